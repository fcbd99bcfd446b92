"""A length of time, as spreadsheets and databases write it."""

import re

from qcontrol.time.periods import PERIOD_DAYS

_AMOUNT = r"(\d+(?:\.\d+)?)"
_IN_WORDS = re.compile(
    rf"(?:{_AMOUNT} ?years?,? ?)?(?:{_AMOUNT} ?mon(?:th)?s?,? ?)?(?:{_AMOUNT} ?d(?:ays?)?,? ?)?"
    rf"(?:(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?",
    re.IGNORECASE,
)
_ISO = re.compile(
    rf"P(?:{_AMOUNT}Y)?(?:{_AMOUNT}M)?(?:{_AMOUNT}D)?"
    rf"(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?"
)
_DAYS_IN_PART = (PERIOD_DAYS["year"], PERIOD_DAYS["month"], 1, 1 / 24, 1 / 1440, 1 / 86_400)


def duration_days(text: str) -> float | None:
    """Read 1234:30 as hours and minutes; or "3 days 04:00:00", "1 year 2 mons" or P3DT4H."""
    found = _IN_WORDS.fullmatch(text) or _ISO.fullmatch(text)
    if not found or not any(found.groups()) or len(text) > 60:
        return None
    parts = zip(found.groups(), _DAYS_IN_PART, strict=True)
    return sum(float(amount) * days for amount, days in parts if amount)


def duration_periods(text: str, period: str | None) -> float | None:
    days = duration_days(text) if period else None
    # Rounded, so that a whole number of hours stays one.
    return None if days is None else round(days / PERIOD_DAYS[period or "day"], 9)
