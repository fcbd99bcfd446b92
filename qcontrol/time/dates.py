"""One date, as people write it. A day is counted from 1970, and may have a fraction."""

import calendar
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from qcontrol.time.units import DAYS_IN_A_YEAR, SECONDS_IN_A_DAY

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK = re.compile(
    # What sets it off from the date, and then 10:30, or 10.30 as Oracle writes it.
    r"(?:(?<=\d)[T:_ -]|[ ,]+(?:at )?(?=\d\d?:))(?P<hour>\d\d?)(?P<mark>[:.])(?P<minute>\d\d)"
    # Any seconds, any am or pm, and any offset such as +02, -05:30 or GMT+0200.
    r"(?:(?P=mark)(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?(?!\d)"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)?"
    r"(?: ?(?:UTC|GMT)?(?P<sign>[-+])(?P<zone_hour>[01]?\d):?(?P<zone_minute>[0-5]\d)?(?!\d))?",
    re.IGNORECASE,
)
# A zone's name is dropped, since it is no offset: CST is three zones.
_ZONE_NAME = re.compile(
    r"(?<=\d)Z$| (?!OCT|SEPT|AUGUST)(?:UTC|Z|[A-Z]{1,4}T)\b| ?[(\[].*[)\]]$| [A-Z]\w+/[A-Z]\w+$"
)
_UTC = re.compile(r"\dZ$| (?:UTC|GMT|Z)\b")
_INTERVAL = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")  # as pandas writes a week
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_QUARTER = re.compile(r"(\d{4})[-/ ]?q([1-4])|q([1-4])[-/ ]?(\d{4})", re.IGNORECASE)
_MILLISECONDS = re.compile(r"\\?/Date\((-?\d{1,15})(?:[-+]\d{4})?\)\\?/")  # as .NET writes JSON
# Marks, the Chinese and Korean words for year, month and day, and the seams in 2012M05 and 14MAY12.
_BETWEEN_PARTS = re.compile(
    r"[-/., 年月日년월일]+|(?<=^\d{4})m(?=\d)|(?<=\d)(?=[a-z]{3})|(?<=[a-z]{3})(?=\d)"
)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_JUST_PAST_MIDNIGHT = 1e-6  # days, so that rounding cannot give the day before


def days_of(moment: datetime) -> float:
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) / timedelta(days=1)


def day_number(day: date) -> int:
    return (day - EPOCH.date()).days


def date_of(days: float) -> date:
    """The first or the last that there is, for a day beyond those."""
    within = min(max(days + _JUST_PAST_MIDNIGHT, day_number(date.min)), day_number(date.max))
    return EPOCH.date() + timedelta(days=within)


def time_of_day(days: float) -> str:
    seconds = min(round(days % 1 * SECONDS_IN_A_DAY), SECONDS_IN_A_DAY - 1)
    return (EPOCH + timedelta(seconds=seconds)).strftime("%H:%M:%S" if seconds % 60 else "%H:%M")


def days_in(year: int) -> int:
    return 365 + calendar.isleap(year)


def months_later(start: date, months: int) -> date:
    """On the same day of the month, where it can."""
    total = 12 * start.year + start.month - 1 + months
    year, month = divmod(min(max(total, 12), 12 * date.max.year + 11), 12)
    return date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))


def day_of_year_number(year: float) -> float:
    """From a year with a fraction, to within a few days."""
    return (year - EPOCH.year) * DAYS_IN_A_YEAR


def year_number(days: float) -> float:
    """The reverse."""
    return EPOCH.year + days / DAYS_IN_A_YEAR


def first_month_of(quarter: int) -> int:
    return 3 * quarter - 2


def today() -> float:
    return days_of(datetime.now().replace(hour=0, minute=0, second=0, microsecond=0))


def iso_day(text: str) -> float | None:
    """Of a date in the form that has only one order, as 2024-03-31 has."""
    try:
        return days_of(datetime.fromisoformat(text))
    except ValueError:
        return None


def day(text: str, order: str, is_asked: bool) -> float | None:
    """Days since 1970. Unless `order` was asked for, a month's name overrides it."""
    if (found := iso_day(text)) is not None:
        return found
    if milliseconds := _MILLISECONDS.fullmatch(text):
        return int(milliseconds[1]) / (1000 * SECONDS_IN_A_DAY)
    text, hours = _without_clock(" ".join(text.split()))
    midnight = _midnight(text, order, is_asked)
    return None if midnight is None else midnight + hours / 24


def utc_offset(text: str) -> float | None:
    """In days, if the text has one."""
    with suppress(ValueError):
        offset = datetime.fromisoformat(text).utcoffset()
        return None if offset is None else offset.total_seconds() / SECONDS_IN_A_DAY
    clock = _CLOCK.search(text)
    if clock and clock["sign"]:
        return _offset_hours(clock) / 24
    return 0.0 if clock and _UTC.search(text) else None


def _offset_hours(clock: re.Match[str]) -> float:
    hours = int(clock["zone_hour"] or 0) + int(clock["zone_minute"] or 0) / 60
    return -hours if clock["sign"] == "-" else hours


@lru_cache(maxsize=1 << 15)  # many moments share a date
def _midnight(text: str, order: str, is_asked: bool) -> float | None:
    interval = _INTERVAL.fullmatch(text)
    text = interval[1] if interval else _ZONE_NAME.sub("", text)
    if (found := iso_day(text)) is not None:
        return found
    if quarter := _QUARTER.fullmatch(text):
        first_month = first_month_of(int(quarter[2] or quarter[3]))
        text = f"{quarter[1] or quarter[4]}-{first_month}"
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.lower()))
    parts = _BETWEEN_PARTS.split(text.strip(".日일月월"))
    named = [at for at, part in enumerate(parts) if _month(part)]
    if len(named) == 1:
        parts[named[0]] = str(_month(parts[named[0]]))
        if not (is_asked and order.index("m") == named[0]):
            order = "mdy" if named[0] == 0 else "dmy"
    if len(parts) == 2 and 4 in map(len, parts):  # a month of a year
        parts = [*sorted(parts, key=len, reverse=True), "1"]
    elif len(parts) == 2 and named == [0]:  # Jun-19
        parts = [parts[0], "1", parts[1]]
        order = "mdy"
    if len(parts) != 3 or not all(part.isdecimal() and len(part) <= 4 for part in parts):
        return None
    if len(parts[0]) == 4:
        order = "ymd"
    year, month, day_of_month = (parts[order.index(letter)] for letter in "ymd")
    centuries = {4: 0, 2: 1900 if int(year) >= 69 else 2000}  # by its digits, as strptime does
    with suppress(ValueError, KeyError):
        moment = datetime(centuries[len(year)] + int(year), int(month), int(day_of_month))
        return days_of(moment)
    return None


def _month(word: str) -> int | None:
    numbers = [at for at, month in enumerate(_MONTHS, 1) if month.startswith(word)]
    return numbers[0] if numbers and len(word) >= 3 else None


def _without_clock(text: str) -> tuple[str, float]:
    """The date, and the hours since its midnight in UTC."""
    clock = _CLOCK.search(text)
    if not clock:
        return text, 0.0
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    seconds = float(f"{clock['second'] or 0}.{clock['fraction'] or 0}")
    hours = hour + int(clock["minute"]) / 60 + seconds / 3600
    rest = f"{text[: clock.start()].rstrip(', ')} {text[clock.end() :].strip()}".strip()
    return rest, hours - _offset_hours(clock)
