"""One date, as people write it."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK = re.compile(r"[ T,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$", re.IGNORECASE)
_ZONE = re.compile(r"(?<=[\dm]) (?:UTC|GMT|Z|[A-Z]{1,3}T)$|(?<=:\d\d) [-+]\d\d:?\d\d(?: UTC)?$")
_QUARTER = re.compile(r"(\d{4})[-/ ]?q([1-4])|q([1-4])[-/ ]?(\d{4})", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def days_of(moment: datetime) -> float:
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) / timedelta(days=1)


def today() -> float:
    return days_of(datetime.now().replace(hour=0, minute=0, second=0, microsecond=0))


def formatted_day(text: str, date_format: str) -> float | None:
    """Days since 1970, by a format of `strptime`, or by %s for seconds since 1970."""
    # A spreadsheet may have made a number of the date: 0519 becomes 519, or 519.0.
    digits = text.removesuffix(".0")
    with suppress(ValueError, OverflowError, re.error):
        if date_format == "%s":
            return float(text) / 86_400
        if digits.isdecimal():
            text = digits.zfill(len(_EPOCH.strftime(date_format))) if len(digits) % 2 else digits
        if re.search("%[UVW]", date_format) and not re.search("%[aAdjuw]", date_format):
            # A week counts only together with a day in it, and an ISO week with an ISO year.
            text, date_format = f"{text} 1", f"{date_format} %u"
            date_format = date_format.replace("%Y", "%G") if "%V" in date_format else date_format
        return days_of(datetime.strptime(text, date_format))
    return None


def day(text: str, order: str, is_asked: bool) -> float | None:
    """Days since 1970. Unless `order` was asked for, a month's name overrides it."""
    text = _ZONE.sub("", text)
    with suppress(ValueError):
        return days_of(datetime.fromisoformat(text))
    text, hours = _without_clock(text)
    if quarter := _QUARTER.fullmatch(text):
        text = f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2}"
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()).strip("."))
    named = [at for at, part in enumerate(parts) if _month(part)]
    if len(named) == 1:
        parts[named[0]] = str(_month(parts[named[0]]))
        if not (is_asked and order.index("m") == named[0]):
            order = "mdy" if named[0] == 0 else "dmy"
    if len(parts) == 2 and 4 in map(len, parts):  # a month of a year
        parts = [*sorted(parts, key=len, reverse=True), "1"]
    elif len(parts) == 2 and named == [0]:  # Jun-19
        parts, order = [parts[0], "1", parts[1]], "mdy"
    if len(parts) != 3 or not all(part.isdecimal() and len(part) <= 4 for part in parts):
        return None
    if len(parts[0]) == 4:
        order = "ymd"
    year, month, day_of_month = (parts[order.index(letter)] for letter in "ymd")
    centuries = {4: 0, 2: 1900 if int(year) >= 69 else 2000}
    with suppress(ValueError, KeyError):
        moment = datetime(centuries[len(year)] + int(year), int(month), int(day_of_month))
        return days_of(moment) + hours / 24
    return None


def _month(word: str) -> int | None:
    numbers = [at for at, month in enumerate(_MONTHS, 1) if month.startswith(word)]
    return numbers[0] if numbers and len(word) >= 3 else None


def _without_clock(text: str) -> tuple[str, float]:
    clock = _CLOCK.search(text)
    if not clock:
        return text, 0.0
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].lower() == "pm" else 0)
    return text[: clock.start()], hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
