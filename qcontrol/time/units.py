"""Times and rates with a unit, such as "4 hours" and "300 per year", turned into periods."""

import math
import re
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from qcontrol.errors import did_you_mean, error, slip_of
from qcontrol.numerals import parse_number

SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3_600.0,
    "day": 86_400.0,
    "week": 604_800.0,
    "month": 2_629_800.0,
    "quarter": 7_889_400.0,
    "year": 31_557_600.0,  # 365.25 days
}
YEAR = SECONDS["year"]
UNNAMED_PERIOD = "period"
NO_UNIT = "the times are plain numbers, and the problem has no period to count them in"
WHOLE = 1e-6  # of a number of periods: one that is closer to a whole number counts as that

_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day"}
_SHORT |= {"wk": "week", "mo": "month", "y": "year", "yr": "year", "annum": "year"}
_WORD = r"(?P<unit>[^\W\d_]+)\.?"
_TIME = re.compile(rf"(?P<number>.*?[\d.])\s*{_WORD}")
_PER = r"(?:/|\b(?:per|an?)\b\s*(?P<count>\d[\d.]*)?)"  # 1/2 year is a time
_RATE = re.compile(rf"(?P<number>.*?)\s*{_PER}\s*{_WORD}", re.IGNORECASE)
_LONGEST_TEXT = 100
_MOST_WHOLE = {"month": 48, "week": 9, "day": 100, "hour": 100, "minute": 120}  # that read well
_UNSEEN = 0.01
_UNITS_HINT = "use minutes, hours, days, weeks, months or years"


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
            span = parse_number(found.groupdict().get("count") or "1")
            if span:
                return Quantity(number, found["unit"], measure, span, found["number"])
    return None


def split_unit(text: str) -> tuple[str, str]:
    """A list or a range, and any unit after its last number, as in "3:7 years"."""
    last = re.split("[,:]", text)[-1].strip()
    given = quantity(last)
    unit = last.removeprefix(given.number_text) if given else ""
    return text.strip().removesuffix(unit), unit.strip()


def unit_named(word: str) -> str | None:
    word = word.strip().lower()
    if len(word) > 2:  # "ms" is no plural
        word = word.removesuffix("s")
    name = _SHORT.get(word, word)
    return name if name in SECONDS else None


@lru_cache(maxsize=256)
def seconds_in(period: str) -> float | None:
    """The length of a period such as "year" or "15 minutes"; None for one such as "shift"."""
    given = quantity(period) or Quantity(1, period, Measure.TIME)
    unit = unit_named(given.unit)
    if unit is None or given.measure is Measure.RATE or not given.number > 0:
        return None
    return given.number * SECONDS[unit]


def is_whole(periods: float) -> bool:
    return periods == math.inf or abs(periods - round(periods)) <= WHOLE * periods


def whole_part(periods: float) -> float:
    """Rounded down, unless only rounding keeps it from the next whole number."""
    if not math.isfinite(periods):
        return periods
    return float(round(periods) if is_whole(periods) else math.floor(periods))


def duration_text(periods: float, period: str) -> str:
    """In the unit that reads best. It is rounded down, by under 1%, so that it keeps to a limit."""
    seconds = periods * (seconds_in(period) or 0)
    most_whole = _MOST_WHOLE | ({"week": 100} if "week" in period.lower() else {})
    for unit in ("year", "month", "week", "day", "hour", "minute"):
        count = seconds / SECONDS[unit]
        if count < most_whole.get(unit, math.inf) and count and is_whole(count):
            return _counted(round(count), unit)
    unit = readable_unit(seconds)
    count = seconds / SECONDS[unit]
    digits = -math.floor(math.log10(count)) if count else 0
    while (shown := whole_part(count * 10.0**digits) / 10.0**digits) < count * (1 - _UNSEEN):
        digits += 1
    return _counted(shown, unit)


def readable_unit(seconds: float) -> str:
    """The longest usual unit of which this time is two or more."""
    usual = ("year", "month", "day", "hour", "minute")
    return next((unit for unit in usual if seconds >= 2 * SECONDS[unit]), "second")


def _counted(count: float, unit: str) -> str:
    return f"{count:,.10g} {unit}{'' if count == 1 else 's'}"


class Timescale(NamedTuple):
    """The period that values are turned into. If the user named none, it is only `provisional`, and
    a bare number means nothing."""

    period: str
    is_provisional: bool = False

    @classmethod
    def of(cls, period: str | None, is_continuous: bool) -> "Timescale":
        if is_continuous and (period or UNNAMED_PERIOD) == UNNAMED_PERIOD:
            return cls("day", is_provisional=True)
        return cls(UNNAMED_PERIOD if period is None else period)

    def read(self, text: str, measure: Measure, term: str) -> float | None:
        """In periods, or per period. None if the text is no number, with or without a unit."""
        if (number := parse_number(text)) is not None:
            return self.bare(number, measure, term)
        given = quantity(text)
        if given is None:
            return None
        periods = self.periods_in(given, text)
        if given.measure is not measure:
            found = "a rate" if given.measure is Measure.RATE else "a time"
            wanted = "a time" if measure is Measure.TIME else "an amount per time"
            hint = f"write it like {measure.value}"
            raise error(f"{term} must be {wanted}, but '{text.strip()}' is {found}", hint)
        return given.number * periods if measure is Measure.TIME else given.number / periods

    def length_of(self, period: str) -> float:
        """How many of its periods make that of a log."""
        if period == self.period:
            return 1.0
        return self.read(f"1 {period}", Measure.TIME, "the log's period") or 1.0

    def bare(self, number: float, measure: Measure, term: str) -> float:
        if self.is_provisional and number and math.isfinite(number):
            example = "years" if measure is Measure.TIME else "per year"
            hint = f"give it a unit, as in {number:g} {example}; or name the period"
            raise error(f"{term} is {number:g}, but there is no period to count it in", hint)
        return number

    def periods_in(self, given: Quantity, text: str) -> float:
        """The periods in the time that a quantity's unit stands for."""
        own_names = {UNNAMED_PERIOD, self.period.lower()}
        word = given.unit.lower()
        if own_names & {word, word.removesuffix("s")} and not self.is_provisional:
            return given.span
        unit = unit_named(word)
        if unit is None:
            meant = slip_of(word, [*SECONDS, *(f"{name}s" for name in SECONDS)])
            hint = did_you_mean(meant) if meant else _UNITS_HINT
            raise error(f"unknown unit '{given.unit}' in '{text.strip()}'", hint)
        length = seconds_in(self.period)
        if length is None:
            message = f"'{text.strip()}' cannot be converted to the period '{self.period[:40]}'"
            raise error(message, "give the period a length, as in period: week or period: 8 hours")
        return given.span * SECONDS[unit] / length

    def limit(self, text: str, term: str) -> float | None:
        """As `read`, for the longest wait. One with a unit keeps to the periods that fit in it."""
        periods = self.read(text, Measure.TIME, term)
        if periods is None or self.is_provisional or parse_number(text) is not None:
            return periods
        if whole_part(periods) < 1:
            raise error(
                f"{term} is {text.strip()}, which is less than a period", "shorten the period"
            )
        return whole_part(periods)
