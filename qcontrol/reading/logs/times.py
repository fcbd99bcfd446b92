"""The time column of a log. What it holds is decided here, once, and kept as a `Clock`."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from qcontrol.errors import Fault, Place, QcontrolError, error
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.model.log import DATE_ORDERS, PERIOD_DAYS, Clock
from qcontrol.reading.logs import digits
from qcontrol.reading.logs.dates import day, formatted_day, today
from qcontrol.reading.values import cell_number, shortened

Locate = Callable[[str], Place]  # finds the first cell with some text

_SPACED_THOUSANDS = re.compile(r"\d{1,3}(\s\d{3})+([,.]\d+)?")
_YEAR = PERIOD_DAYS["year"]
_ZERO_DAYS = (0, -24_107, -25_567, -25_568, -25_569)  # 1970, 1904, and 1900 or just before


class Times(NamedTuple):
    periods: Mapping[str, float]  # of each distinct cell
    clock: Clock
    warnings: list[str]


def read_times(texts: list[str], asked: Clock, separator: str, place: Locate) -> Times:
    """`asked` holds the options that the user gave."""
    if not texts:
        return Times({}, asked, [])
    numbers = {text: value for text in texts if (value := number(text)) is not None}
    date_format = asked.date_format
    if date_format and asked.date_order:
        raise error("--date-format and --date-order both say how to read a date", "give one")
    if date_format is None and len(numbers) == len(texts):
        date_format = digits.certain_format(texts, asked.date_order)
    if date_format == digits.AS_NUMBERS or (not date_format and 2 * len(numbers) > len(texts)):
        _require_all(texts, numbers, "a number of periods, as the other times are", place)
        return _read_numbers(numbers, asked, separator, place)

    clock, warnings = asked._replace(kind="dates", date_format=date_format), []
    if date_format:
        days = {text: at for text in texts if (at := formatted_day(text, date_format)) is not None}
        _require_all(texts, days, f"a date in the format {date_format}", place)
    else:
        days, order = _read_dates(texts, asked.date_order, place)
        clock = clock._replace(date_order=order)
        others = [each for each in DATE_ORDERS if each != order]
        if asked.date_order and all(
            day(t, o, True) == days[t] for o in others for t in texts[:500]
        ):
            warnings.append("--date-order has no effect: these dates can be read in one way only")
    if asked.period is None:
        hint = f"add --period {'|'.join(PERIOD_DAYS)}"
        if numbers:
            hint += f", or --date-format {digits.AS_NUMBERS} if they are counts of periods"
        raise error("the times are dates, so the period must be given", hint, place(texts[0]))
    warnings += _check_possible(days, place)
    return Times(
        {text: at / PERIOD_DAYS[asked.period] for text, at in days.items()}, clock, warnings
    )


def time_on(clock: Clock, text: str) -> float | None:
    """One more time, such as an option's or a build date, in the log's own periods."""
    value = number(text)
    if clock.kind not in ("dates", "years"):
        return value
    is_year = value is not None and 1000 <= value <= 2500
    if clock.kind == "years" and value is not None:
        return value * clock.periods_per_year if is_year else None
    found = formatted_day(text, clock.date_format) if clock.date_format else None
    if is_year and value is not None:
        found = day(f"{int(value)}-01-01", "ymd", False)
    elif found is None:
        found = day(text, clock.date_order or "dmy", bool(clock.date_order))
    return None if found is None else on_clock(clock, found)


def option_time(clock: Clock, option: str, value: str | float) -> float:
    """The time that an option gives, in the log's own periods."""
    time = time_on(clock, str(value))
    if time is None or clock.kind == "pairs":
        hint = "write it like the log's own"
        raise error("cannot read this as a time of the log", hint, Place(f"{option} {value}"))
    return time


def on_clock(clock: Clock, days: float) -> float:
    """A day since 1970 in the periods of a log of dates or of years."""
    if clock.kind == "years":
        return float(np.floor((1970 + (days + 0.5) / _YEAR) * clock.periods_per_year))
    return days / PERIOD_DAYS[clock.period or "day"]


def number(text: str) -> float | None:
    if _SPACED_THOUSANDS.fullmatch(text):
        text = "".join(text.split())
    return None if "/" in text or "_" in text else cell_number(text)


def _read_numbers(numbers: dict[str, float], asked: Clock, separator: str, place: Locate) -> Times:
    first = next(iter(numbers))
    if asked.date_format:
        return Times(numbers, asked, [])
    if doubt := digits.doubt_about(numbers, asked, separator):
        raise QcontrolError(doubt._replace(place=place(first)))
    warnings = ["--date-order has no effect: the times are numbers"] if asked.date_order else []
    if not digits.are_years(numbers, asked.period):
        return Times(numbers, asked, warnings)
    clock = asked._replace(kind="years")
    days = {text: (year - 1970) * _YEAR for text, year in numbers.items()}
    warnings += _check_possible(days, place)
    periods = {text: year * clock.periods_per_year for text, year in numbers.items()}
    return Times(periods, clock, warnings)


def _read_dates(texts: list[str], order: str | None, place: Locate) -> tuple[dict[str, float], str]:
    def reading(each: str) -> dict[str, float]:
        return {text: at for text in texts if (at := day(text, each, bool(order))) is not None}

    readings = {each: reading(each) for each in ([order] if order else DATE_ORDERS)}
    chosen = max(readings, key=lambda each: len(readings[each]))
    best = readings[chosen]
    kind = "a date like the others; 2024-03-31 is always understood, and --date-format takes any"
    _require_all(texts, best, kind, place)
    complete = {each: days for each, days in readings.items() if len(days) == len(texts)}
    for text in texts:
        if any(days[text] != best[text] for days in complete.values()):
            hint = f"settle it with {' or '.join(f'--date-order {each}' for each in complete)}"
            swapped = "month" if "mdy" in complete else "year"
            message = f"the date '{text}' is ambiguous: its day and {swapped} could be swapped"
            raise error(message, hint, place(text))
    return best, chosen


def _check_possible(days: Mapping[str, float], place: Locate) -> list[str]:
    """Refuse a date that stands for "unknown" or has the wrong century; warn of a lonely one."""
    soon = today() + _YEAR
    for text, at in days.items():
        year = 1970 + int(at // _YEAR)
        has_whole_year = any(str(each) in text for each in (year - 1, year, year + 1))
        if at > soon and not has_whole_year:
            message = f"the date '{text}' would be in {year}, which is in the future"
            raise error(message, "write the year in four digits", place(text))
    texts = sorted(days, key=days.__getitem__)
    ordered = np.array([days[text] for text in texts])
    gaps = np.diff(ordered)
    if len(gaps) < 1 or gaps.max() < 25 * _YEAR:
        return []
    cut = int(gaps.argmax()) + 1
    is_early = cut <= len(texts) - cut and ordered[cut] < soon
    text, rest = (texts[0], ordered[cut:]) if is_early else (texts[-1], ordered[:cut])
    message = f"the time '{text}' lies {gaps.max() / _YEAR:,.0f} years from the others"
    fault = Fault(message, "correct it, or leave the row out", place(text))
    is_placeholder = days[text] < -25_000 or (days[text] in _ZERO_DAYS and number(text) is None)
    if is_placeholder or days[text] > soon:
        raise QcontrolError(fault)
    return [fault.as_warning()] if gaps.max() > 3 * np.ptp(rest) else []


def _require_all(texts: list[str], read: Mapping[str, float], kind: str, place: Locate) -> None:
    unread = [text for text in texts if text not in read][: MAX_FAULTS + 1]
    faults = [
        Fault(f"cannot read the time '{shortened(text)}'", f"give {kind}", place(text))
        for text in unread
    ]
    if faults:
        raise QcontrolError(*faults)
