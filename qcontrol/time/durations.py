"""A length of time, as spreadsheets and databases write it."""

import re

from qcontrol.time.period import DAY, HOUR, MINUTE, MONTH, SECOND, YEAR, Period
from qcontrol.time.units import Measure, quantity, unit_named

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
_DAYS_IN_PART = [unit.days for unit in (YEAR, MONTH, DAY, HOUR, MINUTE, SECOND)]


def duration_days(text: str) -> float | None:
    """Read 1234:30 as hours and minutes; or "500 hours", "3 days 04:00:00" or P3DT4H."""
    found = _IN_WORDS.fullmatch(text) or _ISO.fullmatch(text)
    if not found:
        return _in_one_unit(text)
    if not any(found.groups()) or len(text) > 60:
        return None
    parts = zip(found.groups(), _DAYS_IN_PART, strict=True)
    return sum(float(amount) * days for amount, days in parts if amount)


def _in_one_unit(text: str) -> float | None:
    given = quantity(text)
    if given and given.measure is Measure.TIME and given.number >= 0 and unit_named(given.unit):
        return given.number * Period.of(given.unit).days
    return None
