"""Times that are written as numbers, but may not be counts of periods."""

import re
from collections.abc import Mapping

from qcontrol.errors import Fault
from qcontrol.model.log import Clock
from qcontrol.reading.logs.dates import formatted_day, today

AS_NUMBERS = "numbers"  # a --date-format that turns all guessing off
_OR_NUMBERS = f"or --date-format {AS_NUMBERS} if they are counts of periods"
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.]\d{3})+")
_BY_ORDER = {"dmy": ("%d%m%Y", "%d%m%y"), "mdy": ("%m%d%Y", "%m%d%y"), "ymd": ("%Y%m%d", "%y%m%d")}
# Each with its length, and the chance that a number of this length fits it by accident.
_SUSPECTS = [
    ("%Y%m%d%H%M%S", 14, 0.0),
    ("%Y%m%d%H%M", 12, 0.0),
    ("%d%m%Y", 8, 0.001),
    ("%m%d%Y", 8, 0.001),
    ("%Y%j", 7, 0.01),
    ("%m%Y", 6, 0.01),
    ("%y%m%d", 6, 0.04),
    ("%d%m%y", 6, 0.04),
    ("%m%d%y", 6, 0.1),
    ("%Y%V", 6, 0.01),
    ("%y%m", 4, 0.12),
    ("%m%y", 4, 0.3),
]


def certain_format(texts: list[str], date_order: str | None) -> str | None:
    """The format of dates in digits that leave no doubt, such as 20190515 and 201905."""
    candidates = [("%Y%m%d", 8), ("%Y%m", 6)]
    if date_order:
        candidates[:0] = zip(_BY_ORDER[date_order], (8, 6), strict=True)
    return next((each for each, length in candidates if _fit(texts, each, length)), None)


def are_years(numbers: Mapping[str, float], period: str | None) -> bool:
    """Most are calendar years; the rest are then reported as impossible."""
    count = sum(1800 <= value <= 2200 for value in numbers.values())
    if period in ("hour", "day", None):
        return count == len(numbers) and period != "hour"
    strays = [value for value in numbers.values() if not 1800 <= value <= 2200]
    return count > len(strays) and not any(1000 <= value <= 3000 for value in strays)


def doubt_about(numbers: Mapping[str, float], clock: Clock, separator: str) -> Fault | None:
    """Why these numbers cannot safely be taken for counts of periods, or for years."""
    texts, values, period = list(numbers), list(numbers.values()), clock.period
    if text := with_unclear_thousands(numbers, separator):
        message = f"the time '{text}' could have a decimal or a thousands separator"
        return Fault(message, f"remove thousands separators, or add --date-format {AS_NUMBERS}")
    if len(texts) > 1 and all(re.fullmatch(r"\d{4}\.(0[1-9]|1[012]?)", text) for text in texts):
        return _may_be_dates(texts[0], "%Y.%m")
    if max(values) - min(values) > 80 and min(values) > 1800 and _fit(texts, "%y%m", 4):
        return _may_be_dates(texts[0], "%y%m")  # 1912 and 2001 are a month apart
    if are_years(numbers, period):
        return None
    if all(5e8 < value < 2.2e9 for value in values):
        return _may_be_dates(texts[0], "%s")
    if all(5e11 < value < 2.2e12 for value in values):
        message = "the times look like milliseconds since 1970"
        return Fault(message, f"divide them by 1000 and add --date-format %s; {_OR_NUMBERS}")
    if period not in (None, "day", "hour") and all(20_000 < value < 60_000 for value in values):
        message = f"the times look like a spreadsheet's day numbers rather than {period}s"
        return Fault(message, f"format them as dates, {_OR_NUMBERS}")
    is_round = all(value % 10 == 0 or value % 25 == 0 for value in values)
    is_dense = max(values) - min(values) < 2 * len(values)
    has_zeros = any(text.startswith("0") for text in texts)
    for date_format, length, chance in _SUSPECTS:
        is_unlikely = chance ** len(texts) < 0.002 and not (is_round or is_dense)
        is_too_long = period in ("year", "quarter") or (period == "month" and length > 4)
        if (has_zeros or is_unlikely or is_too_long) and _fit(texts, date_format, length):
            return _may_be_dates(texts[0], date_format)
    return None


def _may_be_dates(text: str, date_format: str) -> Fault:
    message = f"times like '{text}' could be dates in digits"
    return Fault(message, f"say how with --date-format, such as {date_format}; {_OR_NUMBERS}")


def _fit(texts: list[str], date_format: str, length: int) -> bool:
    """Whether all are dates in this format, within a span that records can have."""
    days = []
    for text in texts:
        digits = text.removesuffix(".0")
        # A leading zero may have been lost.
        is_long_enough = len(digits) == length or (
            len(digits) == length - 1 and date_format[1] != "Y"
        )
        day = formatted_day(digits.zfill(length), date_format) if is_long_enough else None
        if day is None or not digits.isdecimal() or not -62_000 < day < today() + 36_500:
            return False
        days.append(day)
    return "%Y" in date_format or (max(days) - min(days) < 45 * 365 and max(days) < today() + 365)


def with_unclear_thousands(numbers: Mapping[str, float], separator: str) -> str | None:
    """A number such as 1,200, if the others do not show whether that is a decimal."""
    fractional = [text for text in numbers if "," in text or "." in text]
    if not fractional or not all(map(_THOUSANDS.fullmatch, fractional)):
        return None  # decimals would often start with "0.", or have another length
    whole = [value for text, value in numbers.items() if text.isdecimal()]
    if max(whole, default=0) >= 1000:
        return None
    has_idle_zeros = bool(whole) and any(text.endswith("0") for text in fractional)
    is_foreign = separator == ";" or "," in fractional[0]
    return fractional[0] if has_idle_zeros or is_foreign or max(whole, default=0) >= 100 else None
