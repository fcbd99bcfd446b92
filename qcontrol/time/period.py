"""A period means its length, however it is spelled: a quarter is 3 months."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from qcontrol.errors import Place, error
from qcontrol.numerals import to_digits
from qcontrol.time.units import (
    SECONDS,
    Measure,
    Quantity,
    plural,
    quantity,
    singular,
    unit_named,
)

UNNAMED = "period"
_CALENDAR = ""  # as a unit
_DIGITS = 13  # to which lengths are kept, so that 1/12 year is a month
_LONGEST_ABBREVIATION = 3  # letters; it has no plural
_LONGEST_NAME = 40  # that a message repeats


@dataclass(frozen=True)
class Period:
    """Two are equal if they are as long.

    Attributes:
        name: As it was written.
        unit: The word that it counts, such as "km" or "shift"; empty on the calendar.
        length: In that unit; on the calendar, in seconds.
        time_unit: The unit as the problem declares it, if its clock counts use.
    """

    name: str = field(compare=False)
    unit: str
    length: float
    time_unit: str | None = field(default=None, compare=False)

    @staticmethod
    @lru_cache(maxsize=256)
    def of(name: str, time_unit: str | None = None) -> "Period":
        given = quantity(name)
        if given is None or given.measure is Measure.RATE or not given.number > 0:
            given = Quantity(1.0, name.strip(), Measure.TIME)
        word = _plain(given.unit)
        if time_unit and word == _plain(time_unit):
            return Period(name, word, given.number, time_unit)
        if word in SECONDS:
            return Period(name, _CALENDAR, to_digits(given.number * SECONDS[word], _DIGITS))
        return Period(name, word or UNNAMED, given.number)

    @property
    def is_calendar(self) -> bool:
        return self.unit == _CALENDAR

    @property
    def has_length(self) -> bool:
        """Whether it is more than a name: on the calendar, or in the problem's `time_unit`."""
        return self.is_calendar or self.time_unit is not None

    def converts_to(self, other: "Period") -> bool:
        return self.unit == other.unit

    def periods_in(self, other: "Period", place: Place | None = None) -> float:
        """How many of these make one of the other."""
        if not self.converts_to(other):
            message = f"{other.described} cannot be converted to {self.described}"
            raise error(message, "count both in the same kind of unit", place)
        return other.length / self.length

    def is_shorter_than(self, other: "Period") -> bool:
        return self.converts_to(other) and self.length < other.length

    def times(self, count: float) -> "Period":
        longer = Period(self.name, self.unit, self.length * count, self.time_unit)
        return Period.of(longer.text, self.time_unit)

    @property
    def per_year(self) -> float | None:
        return YEAR.length / self.length if self.is_calendar else None

    @property
    def days(self) -> float:
        return DAY.periods_in(self)

    @property
    def months(self) -> int | None:
        """Its length, if that is a whole number of months."""
        count = self.length / MONTH.length
        return int(count) if self.is_calendar and count.is_integer() else None

    @cached_property
    def base(self) -> "Period":
        """The longest single unit of which it is a whole number, or else the shortest."""
        if not self.is_calendar:
            given = quantity(self.name)
            word = self.time_unit or (given.unit if given else self.name)
            return Period(singular(word), self.unit, 1.0, self.time_unit)
        if self.length == QUARTER.length:
            return QUARTER
        units = (YEAR, MONTH, WEEK, DAY, HOUR, MINUTE)
        return next((unit for unit in units if (self.length / unit.length).is_integer()), SECOND)

    @property
    def count(self) -> float:
        """Of its `base`."""
        return self.length / self.base.length

    @property
    def is_multiple(self) -> bool:
        """As "500 hours" is, and neither "hour" nor "60 minutes"."""
        return self.count != 1

    @cached_property
    def reporting_unit(self) -> "Period":
        """The one in which results can be added up: a year, the `time_unit`, or else itself."""
        if self.time_unit:
            return Period.of(self.time_unit, self.time_unit)
        return YEAR if self.is_calendar else self

    # In words

    @cached_property
    def text(self) -> str:
        """The one spelling of its length."""
        if not self.is_multiple:
            return self.base.name if self.has_length else self.name
        count = np.format_float_positional(self.count, _DIGITS, fractional=False, trim="-")
        return f"{count} {self.base.units}"

    @property
    def units(self) -> str:
        """For a single unit: its name after a number."""
        is_abbreviation = len(self.name) <= _LONGEST_ABBREVIATION and not self.is_calendar
        return self.name if is_abbreviation else plural(self.name)

    @property
    def label(self) -> str:
        """What follows "per"."""
        return self.text if self.has_length else self.name

    @property
    def _is_noun(self) -> bool:
        if self.has_length:
            return not self.is_multiple
        return self.name[:1].isalpha() and self.name[-3:].isalpha() and len(self.name) > 2

    @property
    def noun(self) -> str:
        """One such as "1000 km" cannot be counted as it stands."""
        return self.label if self._is_noun else f"period of {self.label}"

    @property
    def nouns(self) -> str:
        if not self._is_noun:
            return f"periods of {self.label}"
        return self.base.units if self.has_length else plural(self.name)

    @property
    def described(self) -> str:
        """For an error about units."""
        return f"'{self.name[:_LONGEST_NAME]}'" + (" on the calendar" if self.is_calendar else "")


def _plain(word: str) -> str:
    return unit_named(word) or singular(word.lower())


SECOND, MINUTE, HOUR, DAY, WEEK, MONTH, QUARTER, YEAR = map(Period.of, SECONDS)
