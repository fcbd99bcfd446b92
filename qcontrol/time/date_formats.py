"""--date-format: the notation of `strftime`, of which Python's `strptime` knows only a part."""

import re
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.time.dates import EPOCH, days_of, first_month_of
from qcontrol.time.units import SECONDS_IN_A_DAY

AS_NUMBERS = "numbers"  # a --date-format that turns all guessing off
TICKS_IN_A_SECOND = {"%s": 1, "%s%3N": 10**3, "%s%6N": 10**6, "%s%N": 10**9}  # since 1970

_DIRECTIVE = re.compile(r"%[-_0^#]?\d?:{0,3}[EO]?(.?)")
_KNOWN = "aAbBcdfgGHIjmMpqSuUVwWxXyYzZ%"
_SPELLED_OUT = {
    "F": "%Y-%m-%d",
    "D": "%m/%d/%y",
    "T": "%H:%M:%S",
    "R": "%H:%M",
    "r": "%I:%M:%S %p",
    "e": "%d",
    "k": "%H",
    "l": "%I",
    "h": "%b",
    "P": "%p",
    "N": "%f",
    "L": "%f",
    "n": " ",
    "t": " ",
    "v": "%d-%b-%Y",
    "+": "%a %b %d %H:%M:%S %Z %Y",
}
_OTHER_EPOCHS = {"%s.%N": "%s", "%s.%f": "%s", "%s.%3N": "%s", "%Q": "%s%3N", "%s%f": "%s%6N"}
_ZONE_NAME = re.compile(r"\s*(?<![A-Za-z])(?!OCT|SAT|SEPT)(UTC|Z|[A-Z]{2,4}T|MSK)\b")
_FIRST_DAY = days_of(datetime.min)
_LAST_DAY = days_of(datetime.max)


def checked_format(date_format: str | None) -> str | None:
    """The same format in the directives that `formatted_day` takes."""
    if not date_format or date_format == AS_NUMBERS or date_format in TICKS_IN_A_SECOND:
        return date_format
    if date_format in _OTHER_EPOCHS:
        return _OTHER_EPOCHS[date_format]
    place = Place(option("date_format", date_format))
    usage = "write it as in strftime: %Y year, %m month, %d day, %H hour, %M minute, %S second"

    def spelled_out(found: re.Match[str]) -> str:
        if found[1] in _SPELLED_OUT:
            return _SPELLED_OUT[found[1]]
        if not found[1] or found[1] not in _KNOWN:
            raise error(f"the directive '{found[0]}' cannot be read here", usage, place)
        return f"%{found[1]}"

    plain = _DIRECTIVE.sub(spelled_out, date_format.replace("%C%y", "%Y"))
    used = re.findall("%(.)", plain)
    if not set(used) - {"%"}:
        raise error("this format has no directive", usage, place)
    has_bare_minute = "M" in used and {"Y", "y"} & set(used) and not {"H", "I"} & set(used)
    if has_bare_minute or re.search("%[HI]:%m", plain):
        raise error("%M is the minute, and %m the month", usage, place)
    return plain


def formatted_day(text: str, date_format: str) -> float | None:
    """Days since 1970, by a format from `checked_format`."""
    with suppress(ValueError, OverflowError, re.error):
        if date_format in TICKS_IN_A_SECOND:
            days = float(text.replace(",", ".")) / TICKS_IN_A_SECOND[date_format] / SECONDS_IN_A_DAY
            return days if _FIRST_DAY <= days < _LAST_DAY else None
        return days_of(_parsed(_restored(text, date_format), date_format))
    return None


def _restored(text: str, date_format: str) -> str:
    """The text as `strptime` needs it."""
    # A spreadsheet may have made a number of the date: 0519 becomes 519.0, and 01.2010 is 1.201.
    digits = text.removesuffix(".0")
    if digits.isdecimal():
        return digits.zfill(_length(date_format)) if len(digits) % 2 else digits
    if date_format in ("%m.%Y", "%Y.%m", "%m.%y", "%y.%m"):
        text = text.replace(",", ".")
    if date_format == "%m.%Y" and re.fullmatch(r"[1-9]\d?\.(2|19\d|20\d)", text):
        return text.ljust(text.index(".") + 5, "0")
    if "%f" in date_format:
        text = re.sub(r"(?<=[.,:]\d{6})\d{1,3}(?!\d)", "", text)
    if "%z" in date_format:
        text = re.sub(r"(:\d\d(?:[.,]\d+)? ?[-+]\d\d)(?![\d:])", r"\g<1>00", text)
    return _ZONE_NAME.sub("", text).strip() if "%Z" in date_format else text


@lru_cache
def _length(date_format: str) -> int:
    return len(EPOCH.strftime(date_format.replace("%q", "1")))


def _parsed(text: str, date_format: str) -> datetime:
    date_format = re.sub(r"\s*%Z", "", date_format)  # a name is no offset: CST is three zones
    has_day = re.search("%[aAdjuw]", date_format)
    if "%q" in date_format or ("%V" in date_format and not has_day):
        # The minute's place carries the number of the quarter or the ISO week.
        by_minute = re.sub("%[qV]", "%M", date_format).replace("%G", "%Y").replace("%g", "%y")
        moment = datetime.strptime(text, by_minute)
        if "%q" in date_format:
            return datetime(moment.year, first_month_of(quarter=moment.minute), 1)
        return datetime.fromisocalendar(moment.year, moment.minute, 1)
    if re.search("%[UW]", date_format) and not has_day:  # a week counts only with a day in it
        return datetime.strptime(f"{text} 1", f"{date_format} %u")
    return datetime.strptime(text, date_format)
