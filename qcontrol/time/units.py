"""The units of the calendar, and times and rates as text: "4 hours" and "300 per year"."""

import re
import unicodedata
from enum import Enum
from typing import NamedTuple

from qcontrol.numerals import parse_number

SECONDS_IN_A_DAY = 86_400.0
DAYS_IN_A_YEAR = 365.25
SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3_600.0,
    "day": SECONDS_IN_A_DAY,
    "week": 7 * SECONDS_IN_A_DAY,
    "month": DAYS_IN_A_YEAR * SECONDS_IN_A_DAY / 12,
    "quarter": DAYS_IN_A_YEAR * SECONDS_IN_A_DAY / 4,
    "year": DAYS_IN_A_YEAR * SECONDS_IN_A_DAY,
}

_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day"}
_SHORT |= {"wk": "week", "mo": "month", "y": "year", "yr": "year", "annum": "year"}
_WORD = r"(?P<unit>[^\W\d_]+)\.?"
_TIME = re.compile(rf"(?P<number>.*?[\d.])\s*{_WORD}")
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_COUNT = r"(?P<count>10\^\d\d?|\d{1,3}(?:,\d{3}){2,}|\d[\d.]*(?:e\+?\d\d?)?)"
_MULTIPLE = rf"(?:(?P<multiple>{'|'.join(_MULTIPLES)})\s)"
_PER = rf"(?:/|\b(?:per|an?)\b\s*{_COUNT}?\s*{_MULTIPLE}?)"  # 1/2 year is a time
_HOURS_OF_A_RATE = {"FIT": 1e9, "FITS": 1e9, "FPMH": 1e6}  # failures in so many
_RATE = re.compile(rf"(?P<number>.*?)\s*{_PER}\s*{_WORD}", re.IGNORECASE)
_LONGEST_TEXT = 100


class Measure(Enum):
    """What a value must be, with an example."""

    TIME = "5 years"
    RATE = "0.2 per year"


class Quantity(NamedTuple):
    """So many units of time; or, as a rate, so much in a `span` of so many."""

    number: float
    unit: str  # as it was written
    measure: Measure
    span: float = 1.0
    number_text: str = ""


def quantity(text: str) -> Quantity | None:
    """None unless this is a number with a word after it."""
    text = text.strip()
    if len(text) > _LONGEST_TEXT:
        return None
    for measure, pattern in ((Measure.RATE, _RATE), (Measure.TIME, _TIME)):
        found = pattern.fullmatch(text)
        if found and (number := parse_number(found["number"])) is not None:
            if measure is Measure.TIME and (hours := _HOURS_OF_A_RATE.get(found["unit"].upper())):
                return Quantity(number, "hour", Measure.RATE, hours, found["number"])
            span = _span(found) if measure is Measure.RATE else 1.0
            if span:
                return Quantity(number, found["unit"], measure, span, found["number"])
    return None


def _span(rate: re.Match[str]) -> float | None:
    """As in "per 1000 km", "per 10^9 hours" and "per million hours"."""
    count = parse_number((rate["count"] or "1").replace("10^", "1e").replace(",", ""))
    if count is None:
        return None
    return count * _MULTIPLES.get((rate["multiple"] or "").lower(), 1)


def split_unit(text: str) -> tuple[str, str]:
    """A list or a range, and any unit after its last number, as in "3:7 years"."""
    last = re.split("[,:]", text)[-1].strip()
    given = quantity(last)
    unit = last.removeprefix(given.number_text) if given else ""
    return text.strip().removesuffix(unit), unit.strip()


def unit_named(word: str) -> str | None:
    word = unicodedata.normalize("NFKC", word).strip().lower().removesuffix(".")
    if len(word) > 2:  # "ms" is no plural
        word = word.removesuffix("s")
    name = _SHORT.get(word, word)
    return name if name in SECONDS else None


def is_word(text: str) -> bool:
    """Whether it could be the unit of a `Quantity`."""
    return text.isalpha() and text.lower() not in ("a", "an", "per")


def singular(word: str) -> str:
    if len(word) <= 2 or word.endswith("ss"):
        return word
    if word.endswith(("ches", "shes", "sses", "xes")):
        return word.removesuffix("es")
    return f"{word[:-3]}y" if word.endswith("ies") else word.removesuffix("s")


def plural(word: str) -> str:
    if word.endswith("s") or not word.isascii():
        return word
    if re.search("[^aeiou]y$", word):
        return f"{word[:-1]}ies"
    return word + ("es" if word.endswith(("ch", "sh", "x")) else "s")
