"""A log's clock: how what a cell says becomes a moment, and a moment a text."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.extras import WithExtras
from qcontrol.time import dates
from qcontrol.time.durations import duration_days
from qcontrol.time.period import DAY, MONTH, UNNAMED, YEAR, Period
from qcontrol.time.rounding import SAME_TIME, is_whole
from qcontrol.time.scale import Timescale
from qcontrol.time.units import SECONDS_IN_A_DAY, Measure, quantity
from qcontrol.time.zones import Zone, as_shown

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MILLISECOND = 1e-3 / SECONDS_IN_A_DAY  # in days
_DAYS_OF_SLACK = 2
_DECIMALS_OF_A_YEAR = 5  # that a log may have; a longer tail comes from dividing the year


class _AsRead(NamedTuple):
    kind: str = "numbers"
    period: str | None = None
    date_order: str | None = None
    date_format: str | None = None


class Clock(WithExtras, _AsRead):  # type: ignore[misc]
    """How the time column was read. `kind` is "numbers", "years", "dates", "ages" or "pairs".

    A moment is a number of periods: from 1970 for dates, and from the year 0 for years.

    Attributes:
        time_unit: The problem's, if the clock counts use.
        written_in: What a plain number counts, if that is not the period.
        is_assumed: Only the problem says what a plain number counts.
        zone: If the times came with offsets from UTC.
    """

    time_unit: str | None = None
    written_in: str | None = None
    is_assumed: bool = False
    zone: Zone | None = None

    @property
    def unit(self) -> str | None:
        """The name of what the moments count, if that is known."""
        return self.period or (YEAR.name if self.kind == "years" else None)

    @property
    def counts(self) -> Period | None:
        return None if self.unit is None else Period.of(self.unit, self.time_unit)

    @property
    def is_calendar(self) -> bool:
        return self.kind in ("dates", "years")

    @property
    def periods_per_year(self) -> float:
        return (self.counts or YEAR).per_year or 1.0

    def is_under(self, unit: Period) -> bool:
        """Whether it was given a period that is shorter than this."""
        return self.period is not None and Period.of(self.period).is_shorter_than(unit)

    def is_at_least(self, unit: Period) -> bool:
        is_comparable = self.period is not None and Period.of(self.period).converts_to(unit)
        return is_comparable and not self.is_under(unit)

    def as_numbers(self) -> "Clock":
        """For times that only looked like years."""
        return self._replace(kind="numbers") if self.kind == "years" else self

    def in_periods_of(self, period: Period, place: Place | None = None) -> tuple["Clock", float]:
        """The same clock with other periods, and what its moments must be multiplied by."""
        if self.kind == "dates" and not period.is_calendar:
            message = f"the log's times are dates, which cannot be converted to {period.described}"
            raise error(message, f"give each time in {period.base.units}", place)
        counts = self.counts or period
        written = None if self.is_calendar else self.written_in or counts.text
        clock = self._replace(
            period=period.text,
            time_unit=period.time_unit,
            written_in=None if written == period.text else written,
            is_assumed=False,
        )
        return clock, period.periods_in(counts, place)

    def length_in(self, scale: Timescale, place: Place) -> float:
        """How many of a problem's periods make one of its own."""
        if self.counts is None and scale.is_provisional:
            message = "the times are plain numbers, and the problem has no period to count them in"
            raise error(message, f"add {option('period')}", place)
        return scale.period.periods_in(self.counts or scale.period, place)

    # From what is written to periods

    def periods_of(self, time: float | str | None, name: str) -> float | None:
        """The length of time that an option gives, which may have a unit."""
        if not isinstance(time, str):
            return time
        scale = Timescale(self.counts or Period.of(UNNAMED))
        periods = scale.read(time, Measure.TIME, option(name))
        if periods is None:
            hint = f"write it like 5, or {scale.example(Measure.TIME)}"
            raise error(f"cannot read {option(name, time)}", hint)
        return periods

    def of_number(self, number: float) -> float:
        return number * self.periods_per_year if self.kind == "years" else number * self._in_one

    @property
    def _in_one(self) -> float:
        """The periods in a plain number."""
        if self.written_in is None or self.counts is None:
            return 1.0
        return self.counts.periods_in(Period.of(self.written_in, self.time_unit))

    def of_duration(self, text: str) -> float | None:
        """From 1234:30, or from "5000 km". None unless it can be converted."""
        counts = self.counts
        if counts is None:
            return None
        days = duration_days(text)
        as_named = Period.of(counts.text)  # an hour of use is as long as any other
        if days is not None and as_named.is_calendar:
            return round(days / as_named.days, 9)  # so that a whole number of hours stays one
        given = quantity(text)
        if given is None or given.measure is Measure.RATE:
            return None
        unit = Period.of(given.unit, self.time_unit)
        return given.number * counts.periods_in(unit) if counts.converts_to(unit) else None

    def of_day(self, days: float) -> float:
        """From days since 1970. In a log of years, a date counts as the start of its year, or of
        its month or quarter if that is the period."""
        counts = self.counts or DAY
        if self.kind != "years":
            return days / counts.days
        day = dates.date_of(days)
        if not counts.is_shorter_than(YEAR):
            return self.of_number(day.year)
        if counts.months:
            return self.of_number(day.year + (day.month - 1) // counts.months * counts.months / 12)
        return self.of_number(
            day.year + (day - date(day.year, 1, 1)).days / dates.days_in(day.year)
        )

    def of_date(self, text: str, utc_day: float) -> float:
        """As `of_day`, for a text that may have an offset."""
        if self.zone:
            return self.of_day(self.zone.own_day(text, utc_day))
        return self.of_day(utc_day if self.is_under(DAY) else as_shown(text, utc_day))

    def taken_over(self, time: float, other: "Clock") -> float:
        """A moment of a log of years on one of dates, or the reverse. A year is its 1 January."""
        if other.kind == "years":
            return self.of_day(dates.day_number(other.date(time).replace(month=1, day=1)))
        return self.of_day(dates.day_number(other.date(time)))

    # Along the calendar

    def day(self, time: float) -> float:
        """A time of a log of dates or of years, in days since 1970."""
        if self.kind == "years":
            return dates.day_of_year_number(time / self.periods_per_year)
        return round(time * (self.counts or DAY).days, 6)

    def date(self, time: float) -> date:
        if self.kind == "dates":
            return dates.date_of(time * (self.counts or DAY).days)
        years = min(max(time / self.periods_per_year, date.min.year), date.max.year - 1)
        year, month = divmod(round(12 * years), 12)
        if abs(12 * years - round(12 * years)) < 12 * SAME_TIME:
            return date(year, month + 1, 1)
        return date(int(years), 1, 1) + timedelta(round(years % 1 * dates.days_in(int(years))))

    def later(self, time: float, periods: float) -> float:
        """So many periods after a time. A date keeps its day of the month, where it can."""
        months = self.counts.months if self.kind == "dates" and self.counts else None
        if months is None:
            return time + periods
        day = dates.months_later(self.date(time), round(periods * months))
        return self.of_day(dates.day_number(day))

    def end_of_day(self, time: float, written: object = "") -> float:
        """The last moment that a time includes: a date is its whole day."""
        has_time_of_day = self.is_under(DAY) and re.search(r"\d:\d\d", str(written))
        if self.kind != "dates" or self.day(time) % 1 or has_time_of_day:
            return time
        return time + self.of_day(1) - max(self.of_day(_MILLISECOND), 2 * SAME_TIME)

    @property
    def slack(self) -> float:
        """In periods: real months and years differ from their mean length by so much."""
        is_uneven = self.kind == "dates" and self.counts and self.counts.months
        return self.of_day(_DAYS_OF_SLACK) if is_uneven else SAME_TIME

    # From a moment to text

    def text(self, time: float) -> str:
        """A time as the log would write it."""
        if self.kind == "dates":
            return str(self.date(time))
        number = time / self.of_number(1)
        if self.kind == "years" and abs(number - round(number, _DECIMALS_OF_A_YEAR)) > SAME_TIME:
            return self.start_text(time)
        return f"{number:.10g}"

    def start_text(self, time: float) -> str:
        """As `text`, for the start of a period. A year is too coarse for that of a shorter one."""
        counts = self.counts
        if self.kind == "years" and counts and not is_whole(YEAR.periods_in(counts)):
            is_by_month = is_whole(MONTH.periods_in(counts))
            return str(self.date(time))[: len("2026-01") if is_by_month else None]
        return f"{time / self.of_number(1):.10g}" if self.kind != "dates" else self.text(time)

    def exact_text(self, time: float) -> str:
        """As `text`, with the time of day if a period is shorter than a day."""
        if self.kind != "dates" or not self.is_under(DAY):
            return self.text(time)
        return f"{self.text(time)} {dates.time_of_day(self.day(time))}"
