"""The time column of a log. What it holds is decided here, once, and kept as a `Clock`."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from qcontrol.caller import either, option
from qcontrol.errors import Fault, Place, QcontrolError, error
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading import digits, strays
from qcontrol.fleet.logs.reading.majority import Tally
from qcontrol.fleet.logs.reading.strays import Locate
from qcontrol.fleet.logs.reading.thousands import surely_grouped, with_thousands
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.reading.values import cell_number, shortened, text_of
from qcontrol.time.clock import DATE_ORDERS, Clock
from qcontrol.time.date_formats import AS_NUMBERS, formatted_day
from qcontrol.time.dates import day, day_of_year_number, iso_day, utc_offset
from qcontrol.time.durations import duration_days
from qcontrol.time.period import DAY, HOUR, MONTH, QUARTER, WEEK, YEAR
from qcontrol.time.zones import zone_of

_SPACED_THOUSANDS = re.compile(r"\d{1,3}(\s\d{3})+([,.]\d+)?")
_FEW_DECIDING = 0.1  # of the rows; of dates that are spread evenly, 60% have a day over 12
_MOST_YEARS = 1000


class Times(NamedTuple):
    periods: Mapping[str, float]  # of each distinct cell
    clock: Clock
    warnings: list[str]


def read_times(
    column: Tally, asked: Clock, separator: str, place: Locate, period_of_dates: str | None = None
) -> Times:
    """`asked` holds the options that the user gave."""
    if not column.texts:
        return Times({}, asked, [])
    if asked.date_format and asked.date_order:
        both = f"{option('date_format')} and {option('date_order')}"
        raise error(f"{both} both say how to read a date", "give one")
    if asked.time_unit:
        return _read_use(column, asked, separator, place)
    date_format = asked.date_format or digits.certain_format(column, asked)
    if date_format == "%s":
        date_format = digits.epoch_format(column, asked) or date_format
    are_numbers = not date_format and column.mostly(lambda text: number(text) is not None)
    if are_numbers or date_format == AS_NUMBERS:
        return _read_numbers(column, asked, separator, place)
    asked = asked._replace(period=asked.period or period_of_dates)
    if not date_format and column.mostly(lambda text: duration_days(text) is not None):
        return _read_durations(column, asked, place)

    clock = asked._replace(kind="dates", date_format=date_format)
    warnings: list[str] = []
    if date_format:
        days = _read_formatted(column, date_format, bool(asked.date_format), place)
        if date_format == "%Y%m" and not asked.date_format and asked.counts == WEEK:
            warnings.append(sentences.taken_as_months(column.texts[0]))
    else:
        days, order, warnings = _read_dates(column, asked.date_order, place)
        clock = clock._replace(date_order=order)
    counts = clock.counts
    if counts is None:
        hint = f"{_add_period()}, {digits.or_numbers()}" if date_format else _add_period()
        first = place(column.texts[0])
        raise error("the times are dates, so the period must be given", hint, first)
    if any(utc_offset(text) is not None for text in column.sample):
        clock = clock._replace(zone=clock.zone or zone_of(days, clock.is_under(DAY)))
    if zone := clock.zone:
        days = {text: zone.own_day(text, at) for text, at in days.items()}
    warnings += strays.among_dates(days, column.rows, place, is_counted=False)
    clock.in_periods_of(counts, place(column.texts[0]))  # which checks that dates suit it
    length = counts.days
    return Times({text: at / length for text, at in days.items()}, clock, warnings)


def time_on(clock: Clock, text: str) -> float | None:
    """One more time, such as an option's or a build date, in the log's own periods."""
    value = number(text)
    if not clock.is_calendar:
        return clock.of_duration(text) if value is None else clock.of_number(value)
    is_year = value is not None and 1000 <= value <= 2500
    if clock.kind == "years" and value is not None:
        return clock.of_number(value) if is_year else None
    found = formatted_day(text, clock.date_format) if clock.date_format else None
    is_like_the_times = found is not None and clock.date_format in ("%y%m", "%m%y")
    if is_year and value is not None and not is_like_the_times:
        found = day(f"{int(value)}-01-01", "ymd", False)
    elif found is None:
        found = day(text, clock.date_order or "dmy", bool(clock.date_order))
    return None if found is None else clock.of_date(text, found)


def option_time(clock: Clock, name: str, value: str | float) -> float:
    """The time that an option gives, in the log's own periods."""
    time = time_on(clock, text_of(value))
    if time is None or clock.kind == "pairs":
        hint = "write it like the log's own"
        raise error("cannot read this as a time of the log", hint, Place(option(name, value)))
    return time


def number(text: str) -> float | None:
    if _SPACED_THOUSANDS.fullmatch(text):
        text = "".join(text.split())
    if "/" in text or "_" in text:
        return None
    value = cell_number(text)
    return surely_grouped(text) if value is None and text[-1:].isdecimal() else value


def _numbers(
    column: Tally, asked: Clock, separator: str, place: Locate
) -> tuple[dict[str, float], list[str]]:
    """The cells that are numbers, and any warnings."""
    numbers = {text: value for text in column.texts if (value := number(text)) is not None}
    numbers, unclear = with_thousands(numbers, separator)
    if asked.date_format:
        return numbers, []
    warnings = [sentences.idle_date_order(are_numbers=True)] if asked.date_order else []
    if unclear:
        fault = sentences.unclear_separator("time", unclear.text, place(unclear.text))
        if not unclear.may_be_decimal:
            raise QcontrolError(fault)
        warnings.append(fault.as_warning())
    return numbers, warnings


def _read_use(column: Tally, asked: Clock, separator: str, place: Locate) -> Times:
    """On a clock that counts use, no number is a year or a date."""
    unit = f"the problem's time_unit, '{asked.time_unit}'"
    numbers, warnings = _numbers(column, asked, separator, place)
    others = {text: asked.of_duration(text) for text in column.texts if text not in numbers}
    times = numbers | {text: time for text, time in others.items() if time is not None}
    dated = [text for text in column.sample if text not in times and day(text, "dmy", False)]
    if dated or asked.date_format not in (None, AS_NUMBERS):
        message = f"the times are dates, which cannot be converted to {unit}"
        hint = f"name a column of {asked.time_unit} with {option('time')}"
        raise error(message, hint, place((dated or column.texts)[0]))
    _require_all(column.texts, times, f"a number in {unit}", place)
    if asked.date_format:
        return Times(times, asked, [])
    return Times(times, asked, warnings + strays.among_counts(times, column.rows, place))


def _read_numbers(column: Tally, asked: Clock, separator: str, place: Locate) -> Times:
    numbers, warnings = _numbers(column, asked, separator, place)
    _require_all(column.texts, numbers, "a number of periods, as the other times are", place)
    if asked.date_format:
        return Times(numbers, asked, [])
    digits.require_plain(column, numbers, asked, place)
    if not digits.are_years(column, numbers, asked):
        warnings += strays.among_counts(numbers, column.rows, place) or _too_long(numbers, asked)
        return Times(numbers, asked, warnings)
    if digits.may_be_quarters(column):
        first = column.texts[0]
        warnings.append(sentences.taken_as_decimal_years(first, place(first)))
    clock = asked._replace(kind="years")
    days = {text: day_of_year_number(year) for text, year in numbers.items()}
    warnings += strays.among_dates(days, column.rows, place, is_counted=True)
    periods = {text: clock.of_number(year) for text, year in numbers.items()}
    return Times(periods, clock, warnings)


def _too_long(numbers: Mapping[str, float], clock: Clock) -> list[str]:
    """Catches any unknown way to number the days."""
    years = max(map(abs, numbers.values())) / clock.periods_per_year
    if not (clock.counts and clock.counts.is_calendar) or years < _MOST_YEARS:
        return []
    return [sentences.times_too_long(clock.counts, years)]


def _add_period() -> str:
    names = [period.name for period in (HOUR, DAY, WEEK, MONTH, QUARTER, YEAR)]
    choice = either(f"--period {'|'.join(names)}", f"period= one of {names}")
    return f"add {choice}, or a length such as '500 hours'"


def _read_durations(column: Tally, asked: Clock, place: Locate) -> Times:
    if asked.period is None:
        message = "the times are durations, so the period must be given"
        raise error(message, _add_period(), place(column.texts[0]))
    read = {text: asked.of_duration(text) for text in column.texts}
    periods = {text: value for text, value in read.items() if value is not None}
    _require_all(column.texts, periods, "a duration like the others, such as 1234:30", place)
    clock = asked._replace(is_assumed=False)
    return Times(periods, clock, strays.among_counts(periods, column.rows, place))


def _read_formatted(
    column: Tally, date_format: str, is_asked: bool, place: Locate
) -> dict[str, float]:
    def read(text: str) -> float | None:
        if date_format == "%Y.%m":
            text = digits.with_october(text, column)
        if is_asked:
            return formatted_day(text, date_format)
        if re.match(r"\d{4}-\d\d-\d\d", text):
            return day(text, "ymd", False)
        is_whole = digits.has_all_digits(text, date_format)
        return formatted_day(text, date_format) if is_whole else None

    days = {text: at for text in column.texts if (at := read(text)) is not None}
    kind = f"a date in the format {date_format}"
    if not is_asked:
        kind += f", as the other times are; {digits.or_numbers()}"
    _require_all(column.texts, days, kind, place)
    return days


def _read_dates(
    column: Tally, order: str | None, place: Locate
) -> tuple[dict[str, float], str, list[str]]:
    """The days, the order of their parts, and any warning."""
    texts = column.texts
    in_iso = {text: iso_day(text) for text in texts}  # once, rather than for each order

    def reading(each: str, among: list[str]) -> dict[str, float]:
        days = (in_iso.get(text) or day(text, each, bool(order)) for text in among)
        return {text: at for text, at in zip(among, days, strict=True) if at is not None}

    def rows(among: Mapping[str, float]) -> int:
        return sum(map(column.rows.__getitem__, among))

    readings = {each: reading(each, texts) for each in ([order] if order else DATE_ORDERS)}
    chosen = max(readings, key=lambda each: rows(readings[each]))
    best = readings[chosen]
    kind = "a date like the others; 2024-03-31 is always understood"
    kind += f", and {option('date_format')} takes any"
    _require_all(texts, best, kind, place)
    if order:
        own = {text: best[text] for text in column.sample}
        others = [each for each in DATE_ORDERS if each != order]
        is_idle = all(reading(each, column.sample) == own for each in others)
        return best, chosen, [sentences.idle_date_order(are_numbers=False)] if is_idle else []
    # An order is a rival if it reads some date as another day.
    rivals = {each: days for each, days in readings.items() if not days.items() <= best.items()}
    if complete := [each for each, days in rivals.items() if len(days) == len(texts)]:
        text = next(text for text in texts if readings[complete[0]][text] != best[text])
        orders = [each for each, days in readings.items() if len(days) == len(texts)]
        hint = "settle it with " + " or ".join(option("date_order", each) for each in orders)
        swapped = "month" if "mdy" in orders else "year"
        message = f"the date '{text}' is ambiguous: its day and {swapped} could be swapped"
        raise error(message, hint, place(text))
    for days in rivals.values():
        deciding = rows(best) - rows(days)
        if deciding <= _FEW_DECIDING * rows(best):
            text = next(text for text in texts if text not in days)
            return best, chosen, [sentences.date_order_guessed(chosen, deciding, text, place(text))]
    return best, chosen, []


def _require_all(texts: list[str], read: Mapping[str, float], kind: str, place: Locate) -> None:
    unread = [text for text in texts if text not in read][: MAX_FAULTS + 1]
    hint = f"give {kind}; if it means unknown, add it to {option('missing')}"
    faults = [
        Fault(f"cannot read the time '{shortened(text)}'", hint, place(text)) for text in unread
    ]
    if faults:
        raise QcontrolError(*faults)
