"""Moments that come with an offset from UTC, on the log's own clock.

A date is a day on that clock, so a row at midnight in Amsterdam belongs to the day that it shows.
Where hours count, all moments take one offset, so that the time between them stays true.
"""

from collections.abc import Mapping
from typing import NamedTuple

from qcontrol.time.dates import utc_offset
from qcontrol.time.units import SECONDS_IN_A_DAY

_SUMMER_TIME = 1.001 / 24  # days


class Zone(NamedTuple):
    offset: float  # of the latest row, in days
    goes_by_days: bool  # so that a row keeps the time that it shows, in summer as in winter

    def own_day(self, text: str, utc_day: float) -> float:
        """A text without an offset is on this clock already."""
        offset = utc_offset(text)
        if offset is None:
            return utc_day
        shown = _moved(utc_day, offset)
        is_near = abs(offset - self.offset) < _SUMMER_TIME
        if self.goes_by_days and (is_near or shown % 1 == 0):
            return shown
        return _moved(utc_day, self.offset)


def zone_of(utc_days: Mapping[str, float], hours_count: bool) -> Zone | None:
    """Of the texts of a column, or None if none has an offset."""
    offsets = {text: offset for text in utc_days if (offset := utc_offset(text)) is not None}
    if not offsets:
        return None
    latest = max(offsets, key=lambda text: (utc_days[text], offsets[text]))
    are_dates = all(_moved(utc_days[text], offset) % 1 == 0 for text, offset in offsets.items())
    return Zone(offsets[latest], are_dates or not hours_count)


def as_shown(text: str, utc_day: float) -> float:
    return _moved(utc_day, utc_offset(text) or 0.0)


def _moved(day: float, offset: float) -> float:
    """To the millisecond, so that midnight stays a whole day."""
    if not offset:
        return day
    return round((day + offset) * SECONDS_IN_A_DAY, 3) / SECONDS_IN_A_DAY
