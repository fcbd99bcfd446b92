"""Values with a unit, such as "4 hours" and "300 per year", turned into a problem's periods."""

import math
from typing import NamedTuple

from qcontrol.errors import did_you_mean, error, slip_of
from qcontrol.numerals import parse_number
from qcontrol.time.period import DAY, UNNAMED, Period
from qcontrol.time.rounding import whole_part
from qcontrol.time.units import SECONDS, Measure, Quantity, is_word, quantity, singular

_UNITS_HINT = "use minutes, hours, days, weeks, months or years; or name it as the time_unit"


def check_time_unit(time_unit: str | None) -> None:
    if time_unit is not None and (not is_word(time_unit) or singular(time_unit.lower()) == UNNAMED):
        message = f"the time_unit is '{time_unit[:40]}', but must be the name of a unit"
        raise error(message, "give one word, in letters, such as km or cycles")


class Timescale(NamedTuple):
    """The period that values are turned into. If the user named none, it is only `provisional`, and
    a bare number means nothing."""

    period: Period
    is_provisional: bool = False

    @classmethod
    def of(cls, name: str | None, is_continuous: bool, time_unit: str | None = None) -> "Timescale":
        """From what a problem says."""
        is_named = (name or UNNAMED) != UNNAMED
        if time_unit is not None:
            check_time_unit(time_unit)
            unit = Period.of(time_unit, time_unit).base
            period = Period.of(name, time_unit) if name and is_named else unit
            if not period.converts_to(unit):
                message = f"the period is {period.described}, but the time_unit is '{time_unit}'"
                raise error(message, f"write it like 1000 {unit.units}, or leave one out")
            return cls(period, is_provisional=is_continuous and not is_named)
        if is_continuous and not is_named:
            return cls(DAY, is_provisional=True)
        return cls(Period.of(UNNAMED if name is None else name))

    def example(self, measure: Measure, number: str = "2") -> str:
        if self.period.time_unit is None:
            return measure.value
        units = self.period.base.units
        return f"5000 {units}" if measure is Measure.TIME else f"{number} per 1000 {units}"

    def read(self, text: str, measure: Measure, term: str) -> float | None:
        """In periods, or per period. None if the text is no number, with or without a unit."""
        if (number := parse_number(text)) is not None:
            return self.bare(number, measure, term)
        given = quantity(text)
        if given is None:
            return None
        periods = self.periods_in(given, text)
        if given.measure is not measure:
            found = "a rate" if given.measure is Measure.RATE else "a time"
            wanted = "a time" if measure is Measure.TIME else "an amount per time"
            hint = f"write it like {self.example(measure)}"
            raise error(f"{term} must be {wanted}, but '{text.strip()}' is {found}", hint)
        return given.number * periods if measure is Measure.TIME else given.number / periods

    def bare(self, number: float, measure: Measure, term: str) -> float:
        if self.is_provisional and number and math.isfinite(number):
            unit = self.period.reporting_unit.base
            example = unit.units if measure is Measure.TIME else f"per {unit.name}"
            hint = f"give it a unit, as in {number:g} {example}; or name the period"
            raise error(f"{term} is {number:g}, but there is no period to count it in", hint)
        return number

    def periods_in(self, given: Quantity, text: str, number: str = "2") -> float:
        """The periods in the time that a quantity's unit stands for. `number` is for a hint."""
        own = self.period
        unit = Period.of(given.unit, own.time_unit)
        if unit.unit == UNNAMED and not self.is_provisional:
            return given.span
        if unit.converts_to(own):
            return given.span * unit.length / own.length
        text = text.strip()
        if own.time_unit:
            message = f"'{text}' cannot be converted to the time_unit '{own.time_unit}'"
            raise error(message, f"write it like {self.example(given.measure, number)}")
        if unit.is_calendar:
            message = f"'{text}' cannot be converted to the period {own.described}"
            raise error(message, "give the period a length, as in period: week or period: 8 hours")
        meant = slip_of(given.unit.lower(), [*SECONDS, *(f"{name}s" for name in SECONDS)])
        hint = did_you_mean(meant) if meant else _UNITS_HINT
        raise error(f"unknown unit '{given.unit}' in '{text}'", hint)

    def limit(self, text: str, term: str) -> float | None:
        """As `read`, for the longest wait. One with a unit keeps to the periods that fit in it."""
        periods = self.read(text, Measure.TIME, term)
        if periods is None or self.is_provisional or parse_number(text) is not None:
            return periods
        if whole_part(periods) < 1:
            raise error(
                f"{term} is {text.strip()}, which is less than a period", "shorten the period"
            )
        return whole_part(periods)
