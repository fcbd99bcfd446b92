"""A discount as a rate r or as a factor 1 / (1 + r), and the doubt that the two were mixed up."""

import math

from qcontrol.errors import Fault, Place, error
from qcontrol.model.machine import sentences
from qcontrol.time.scale import Timescale
from qcontrol.time.units import Measure, Quantity, quantity

BOTH_GIVEN = Fault("discount_rate and discount_factor both give the discount", "keep one")
_HALF = 0.5  # a real rate lies below this, and a real factor above
_LEAST_USUAL_FACTOR = 0.8
_LARGEST_EXPONENT = 700  # whose exponential is still a float


def compounded(rate: float, periods: float) -> float:
    return math.expm1(min(math.log1p(rate) * periods, _LARGEST_EXPONENT)) if rate > 0 else rate


def with_unit(value: object) -> Quantity | None:
    """A discount such as "4% per year"."""
    given = quantity(value) if isinstance(value, str) else None
    return given if given and given.measure is Measure.RATE else None


def per_period(rate: float, given: Quantity | None, scale: Timescale) -> float:
    """The `rate` is for the unit that it was `given` with, if any."""
    if not rate > 0:
        return rate
    if given is None:
        if scale.is_provisional:
            hint = f"write it like 4% per {scale.period.reporting_unit.label}"
            raise error("the discount has no period to count it in", hint)
        return rate
    periods = scale.periods_in(given, f"{given.number_text} per {given.unit}", number="0.2%")
    return rate if periods == 1 else compounded(rate, 1 / periods)


def rate_of(factor: float) -> float:
    if not 0 < factor <= 1:
        message = f"discount_factor is {factor:g}, but must be more than 0 and at most 1"
        raise error(message, "it is what 1 is worth a period earlier, such as 0.95")
    return (1 - factor) / factor


def rate_warnings(rate: float, is_percent: bool, place: Place | None = None) -> list[str]:
    """A rate with a percent sign is only doubted where factors usually lie."""
    if (_LEAST_USUAL_FACTOR if is_percent else _HALF) <= rate < 1:
        return [sentences.rate_may_be_factor(rate, place)]
    if rate >= 1 and not is_percent:
        return [sentences.rate_may_be_percent(rate, 1 < rate < 1 + _HALF, place)]
    return []


def factor_warnings(factor: float, place: Place | None = None) -> list[str]:
    return [sentences.factor_may_be_rate(factor, rate_of(factor), place)] if factor < _HALF else []
