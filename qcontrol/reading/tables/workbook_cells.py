"""A cell of a workbook as text, in the meaning that its number format gives it."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from openpyxl.utils.datetime import from_excel, to_excel

from qcontrol.numerals import to_digits

# Built-in East Asian and Thai formats of dates and times, which a file gives only by number.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_TWO_DAYS = date(1900, 2, 28)  # openpyxl gives this for both day 59 and day 60
_DIGITS = 15  # that a spreadsheet shows and compares, although it stores 17
_ESCAPE = re.compile("_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)  # a control character, or _
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)


def cell_text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if isinstance(value, str):
        return _unescaped(value)
    if isinstance(value, float):
        value = to_digits(value, _DIGITS)
    if value is None or isinstance(value, bool) or not cell.has_style:
        return "" if value is None else str(value)
    codes = _format_codes(cell.number_format)
    shows_only_hours = "h" in codes and not set(codes) & set("dy")
    is_early = isinstance(value, datetime) and value.year < 1950 and value.date() != _TWO_DAYS
    if is_early and shows_only_hours:
        # Hours past 24 under h:mm come back as a day in 1900.
        value = timedelta(days=to_excel(value, epoch))  # type: ignore[no-untyped-call]
    if isinstance(value, int | float):
        if "%" in codes:
            return f"{(Decimal(repr(value)) * 100).normalize():f}%"
        if cell.style_array.numFmtId in _LOCAL_DATES:
            with suppress(OverflowError, ValueError):
                value = from_excel(value, epoch)
    return _hours(value) if isinstance(value, timedelta) else str(value)


def _unescaped(text: str) -> str:
    """openpyxl leaves these as they are stored. A line ends as in any other table."""
    if "_x00" not in text and "\r" not in text:
        return text
    plain = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return re.sub("\r\n?", "\n", plain)


@lru_cache
def _format_codes(number_format: str | None) -> str:
    """The format of a positive number, without its literal text, colours and locale."""
    return _LITERALS.sub("", number_format or "").partition(";")[0].lower()


def _hours(duration: timedelta) -> str:
    minutes, seconds = divmod(round(abs(duration.total_seconds())), 60)
    sign = "-" if duration.days < 0 else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
