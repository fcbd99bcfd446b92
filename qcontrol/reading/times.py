"""The time column of a log: numbers of periods, or dates."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from qcontrol.errors import Fault, Place, QcontrolError, error
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.model.log import DATE_ORDERS, PERIOD_DAYS
from qcontrol.reading.table import cell_number
from qcontrol.reading.values import shortened

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK = re.compile(r"[ T,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$", re.IGNORECASE)
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.]\d{3})+")
_SPACED_THOUSANDS = re.compile(r"\d{1,3}(\s\d{3})+([,.]\d+)?")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def read_times(
    texts: list[str],
    period: str | None,
    date_order: str | None,
    place: Callable[[str], Place],
) -> Mapping[str, float]:
    """The time in periods of each distinct cell. `place` finds the first cell with some text."""
    numbers = {text: value for text in texts if (value := _number(text)) is not None}
    if 2 * len(numbers) > len(texts) and not all(map(_COMPACT_DATE.fullmatch, numbers)):
        _require_all(texts, numbers, "a number of periods, as the other times are", place)
        _check_numbers(numbers, period, place)
        return numbers
    days = _read_dates(texts, date_order, place)
    if texts and period is None:
        hint = f"add --period {'|'.join(PERIOD_DAYS)}"
        raise error("the times are dates, so the period must be given", hint, place(texts[0]))
    return {text: day / PERIOD_DAYS[period or "day"] for text, day in days.items()}


def _check_numbers(
    numbers: dict[str, float],
    period: str | None,
    place: Callable[[str], Place],
) -> None:
    fractional = [text for text in numbers if "," in text or "." in text]
    if fractional and all(map(_THOUSANDS.fullmatch, fractional)):
        # Decimals would as often be followed by larger whole numbers, or start with "0.".
        whole = [value for text, value in numbers.items() if text not in fractional]
        if max(whole, default=0) < 1000 and ("," in fractional[0] or max(whole, default=0) >= 100):
            message = f"the time '{fractional[0]}' could have a decimal or a thousands separator"
            hint = "write it without a thousands separator, or with another number of decimals"
            raise error(message, hint, place(fractional[0]))
    if period not in (None, "day") and all(30_000 < value < 60_000 for value in numbers.values()):
        message = f"the times look like a spreadsheet's day numbers rather than {period}s"
        hint = f"format them as dates; if they are {period}s, count from a later start"
        raise error(message, hint, place(next(iter(numbers))))


def _number(text: str) -> float | None:
    if _SPACED_THOUSANDS.fullmatch(text):
        text = "".join(text.split())
    return None if "/" in text else cell_number(text)


def _read_dates(
    texts: list[str], order: str | None, place: Callable[[str], Place]
) -> dict[str, float]:
    def reading(order: str) -> dict[str, float]:
        return {text: day for text in texts if (day := _day(text, order)) is not None}

    readings = {each: reading(each) for each in ([order] if order else DATE_ORDERS)}
    best = max(readings.values(), key=len)
    _require_all(texts, best, "a date like the others; 2024-03-31 is always understood", place)
    complete = {each: days for each, days in readings.items() if len(days) == len(texts)}
    for text in texts:
        if any(days[text] != best[text] for days in complete.values()):
            hint = f"settle it with {' or '.join(f'--date-order {each}' for each in complete)}"
            message = f"the date '{text}' is ambiguous: its day and month could be swapped"
            if "mdy" not in complete:
                message = f"the date '{text}' is ambiguous: its day and year could be swapped"
            raise error(message, hint, place(text))
    return best


def _require_all(
    texts: list[str], read: Mapping[str, float], kind: str, place: Callable[[str], Place]
) -> None:
    unread = [text for text in texts if text not in read][: MAX_FAULTS + 1]
    if unread:
        raise QcontrolError(
            *(
                Fault(f"cannot read the time '{shortened(text)}'", f"give {kind}", place(text))
                for text in unread
            )
        )


def _day(text: str, order: str) -> float | None:
    """Days since 1970. `order` applies only where the text leaves it open."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) / timedelta(days=1)
    hours = 0.0
    if clock := _CLOCK.search(text):
        text, hour = text[: clock.start()], int(clock[1])
        hour = hour % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else hour
        hours = hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()).strip("."))
    months = [
        (at, number)
        for at, part in enumerate(parts)
        for number, month in enumerate(_MONTHS, 1)
        if len(part) >= 3 and month.startswith(part)
    ]
    if len(months) == 1:
        at, number = months[0]
        parts[at] = str(number)
        order = "mdy" if at == 0 else "dmy"
    if len(parts) == 2 and 4 in map(len, parts):  # a month of a year
        parts = [*sorted(parts, key=len, reverse=True), "1"]
    if len(parts) != 3 or not all(part.isdecimal() and len(part) <= 4 for part in parts):
        return None
    order = "ymd" if len(parts[0]) == 4 else order
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return (
            datetime(century + int(year), int(month), int(day), tzinfo=UTC) - _EPOCH
        ).days + hours / 24
    except ValueError:
        return None
