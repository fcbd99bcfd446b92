"""Which times, scores and amounts lie apart from the rest of their column."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from qcontrol.errors import Place, error
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading.apart import Apart, is_usual_code, values_apart
from qcontrol.fleet.logs.reading.digits import or_numbers
from qcontrol.fleet.logs.sentences import CORRECT_IT
from qcontrol.reading.values import shortened
from qcontrol.time.dates import today, year_number
from qcontrol.time.period import YEAR

Locate = Callable[[str], Place]  # finds the first cell with some text
Values = Mapping[str, float]  # of each distinct cell
Rows = Mapping[str, int]

_YEAR = YEAR.days
_UNREAL_GAP = 25 * _YEAR  # so long a gap in the records is hardly real
_END_OF_1901 = -25_000
_ZERO_DAYS = (0, -24_107, -25_567, -25_568, -25_569)  # 1970, 1904, and 1900 or just before
_ZERO_YEARS = (1753, 1800, 1850, 1899, 1900, 1901)


def warning(noun: str, apart: Apart, rows: Rows, place: Locate, advice: str) -> str:
    texts = list(map(shortened, apart.texts))
    core = list(map(shortened, apart.core))
    count = sum(rows[text] for text in apart.texts)
    return sentences.lies_apart(noun, texts, core, count, advice, place(apart.texts[0]))


def missing_hint(texts: Sequence[str], meaning: str) -> str:
    """The codes are written as a user would: without a time of day, and with a decimal point."""
    codes = [text.removesuffix(" 00:00:00") for text in texts]
    codes = [re.sub(r"^(-?\d+),(\d+%?)$", r"\1.\2", code) for code in codes]
    return sentences.missing_hint(codes, meaning)


def among_counts(periods: Values, rows: Rows, place: Locate) -> list[str]:
    apart = apart_amounts(periods, rows)
    return [warning("time", apart, rows, place, CORRECT_IT)] if apart else []


def apart_amounts(amounts: Values, rows: Rows) -> Apart | None:
    """Times, ages or gaps. Here 0 and 9 are ordinary."""

    def is_code(text: str) -> bool:
        return abs(amounts[text]) >= 99 and is_usual_code(amounts[text])

    return values_apart(amounts, rows, is_code)


def apart_sizes(sizes: Values, rows: Rows) -> Apart | None:
    """Sizes differ by factors, so it is their logarithms that must lie together."""

    def is_code(text: str) -> bool:
        return sizes[text] >= 99 and is_usual_code(sizes[text])

    logarithms = {text: math.log10(size) for text, size in sizes.items() if size > 0}
    return values_apart(logarithms, rows, is_code, least_span=0.5, least_gap=0.5)


def apart_scores(scores: Values, rows: Rows, cuts: Sequence[float]) -> Apart | None:
    negative = [text for text, score in scores.items() if score < 0]
    if min(cuts) >= 0 and len(negative) < 3 and all(is_usual_code(scores[t]) for t in negative):
        # Without other negative scores, -1 is a code however near it is.
        others = {text: score for text, score in scores.items() if score >= 0}
        if negative and others:
            rest = apart_scores(others, rows, cuts)
            core = min(others, key=others.__getitem__), max(others, key=others.__getitem__)
            return Apart(negative + rest.texts, rest.core) if rest else Apart(negative, core)
    return values_apart(scores, rows, lambda text: is_usual_code(scores[text]), known=cuts)


def among_dates(days: Values, rows: Rows, place: Locate, is_counted: bool) -> list[str]:
    """Refuse a date that stands for "unknown" or has the wrong century; warn of a lonely one.

    Times that are `is_counted` are years in digits, which might have been counts of periods.
    """
    soon = today() + _YEAR
    for text, at in days.items():
        year = math.floor(year_number(at))
        # Only a year in two digits can have been given the wrong century.
        if soon < at < 100 * _YEAR and not _shows_year(text, year):
            message = f"the date '{text}' would be in {year}, which is in the future"
            raise error(message, "write the year in four digits", place(text))
    ordered = np.sort(np.fromiter(days.values(), float, len(days)))
    gaps = np.diff(ordered)
    for at in np.flatnonzero(gaps >= _UNREAL_GAP).tolist():
        before, after = ordered[at : at + 2]
        is_placeholder = before < _END_OF_1901 or (before in _ZERO_DAYS and not is_counted)
        is_minority = 2 * (at + 1) <= len(ordered)
        is_early = is_placeholder and is_minority and after < soon
        is_in_future = after > soon > ordered[0]
        if is_early or is_in_future:
            text = min(days, key=days.__getitem__) if is_early else max(days, key=days.__getitem__)
            message = f"the time '{text}' lies {gaps[at] / _YEAR:,.0f} years from the others"
            hint = missing_hint([text], "unknown")
            hint += f"; {or_numbers()}" if is_counted else ""
            raise error(message, hint, place(text))
    middle = float(np.median(ordered))

    def is_odd(text: str) -> bool:
        return days[text] > soon > middle or abs(days[text] - middle) >= _UNREAL_GAP

    apart = values_apart(days, rows, is_odd, least_span=_YEAR / 12)
    return [warning("time", apart, rows, place, CORRECT_IT)] if apart else []


def apart_births(days: Values, rows: Rows) -> Apart | None:
    """Build dates that lie apart, or that heap up on a day which stands for "unknown"."""

    def is_code(text: str) -> bool:
        year = year_number(days[text])
        is_zero_day = days[text] in _ZERO_DAYS and not _is_year(text)
        return is_zero_day or any(abs(year - each) < 0.01 for each in _ZERO_YEARS)

    def is_heap(text: str) -> bool:
        near = [rows[other] for other in days if 0 < abs(days[other] - days[text]) < 10 * _YEAR]
        return rows[text] >= 3 * max(near, default=1)

    heaps = [text for text in days if is_code(text) and is_heap(text)]
    others = {text: at for text, at in days.items() if text not in heaps}
    apart = values_apart(others, rows, is_code, least_span=_YEAR, least_gap=_UNREAL_GAP)
    if apart:
        return Apart(heaps + apart.texts, apart.core)
    if not heaps or not others:
        return None
    ordered = sorted(others, key=others.__getitem__)
    return Apart(heaps, (ordered[0], ordered[-1]))


def _shows_year(text: str, year: int) -> bool:
    is_epoch = len(text.partition(".")[0]) >= 10 and text[:10].isdecimal()
    return is_epoch or any(str(each) in text for each in (year - 1, year, year + 1))


def _is_year(text: str) -> bool:
    return len(text.removesuffix(".0")) == 4
