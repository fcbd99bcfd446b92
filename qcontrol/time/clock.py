"""A log's clock."""

import calendar
from datetime import date, timedelta
from typing import NamedTuple

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.time.periods import PERIOD_DAYS
from qcontrol.time.units import Measure, Timescale

SAME_TIME = 1e-9  # periods; times closer than this differ by rounding only
DATE_ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1)
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_JUST_PAST_MIDNIGHT = 1e-6  # days, so that rounding cannot give the day before


class Clock(NamedTuple):
    """How the time column was read. `kind` is "numbers", "years", "dates", "ages" or "pairs".

    Dates count in periods from 1970, and years in periods from the year 0.
    """

    kind: str = "numbers"
    period: str | None = None
    date_order: str | None = None
    date_format: str | None = None

    @property
    def unit(self) -> str | None:
        """What the times count on the calendar, if that is known."""
        return self.period or ("year" if self.kind == "years" else None)

    @property
    def periods_per_year(self) -> float:
        return PERIOD_DAYS["year"] / PERIOD_DAYS[self.period or "year"]

    def periods_of(self, time: float | str | None, name: str) -> float | None:
        """The length of time that an option gives, which may have a unit."""
        if not isinstance(time, str):
            return time
        periods = Timescale.of(self.unit, is_continuous=False).read(
            time, Measure.TIME, option(name)
        )
        if periods is None:
            raise error(f"cannot read {option(name, time)}", "write it like 5, or 5 years")
        return periods

    def day(self, time: float) -> float:
        """A time of a log of dates or of years, in days since 1970."""
        if self.kind == "years":
            return (time / self.periods_per_year - 1970) * PERIOD_DAYS["year"]
        return round(time * PERIOD_DAYS[self.period or "day"], 6)

    def text(self, time: float) -> str:
        """A time as the log would write it."""
        if self.kind == "dates":
            days = time * PERIOD_DAYS[self.period or "day"] + _JUST_PAST_MIDNIGHT
            days = min(max(days, (date.min - _EPOCH).days), (date.max - _EPOCH).days)
            return str(_EPOCH + timedelta(days=days))
        return f"{time / self.periods_per_year if self.kind == 'years' else time:.10g}"

    def later(self, time: float, periods: float) -> float:
        """So many periods after a time. A date keeps its day of the month, where it can."""
        if self.kind != "dates" or self.period not in _MONTHS:
            return time + periods
        start = date.fromisoformat(self.text(time))
        months = 12 * start.year + start.month - 1 + round(periods * _MONTHS[self.period])
        year, month = divmod(min(months, 12 * date.max.year + 11), 12)
        day = min(start.day, calendar.monthrange(year, month + 1)[1])
        return (date(year, month + 1, day) - _EPOCH).days / PERIOD_DAYS[self.period]
