"""A discount as a rate r or as a factor 1 / (1 + r), and the doubt that the two were mixed up."""

from qcontrol.errors import Fault, error

BOTH_GIVEN = Fault("discount_rate and discount_factor both give the discount", "keep one")
_HALF = 0.5  # a real rate lies below this, and a real factor above
_LEAST_USUAL_FACTOR = 0.8


def rate_of(factor: float) -> float:
    if not 0 < factor <= 1:
        message = f"discount_factor is {factor:g}, but must be more than 0 and at most 1"
        raise error(message, "it is what 1 is worth a period earlier, such as 0.95")
    return (1 - factor) / factor


def doubt_about_rate(rate: float, is_percent: bool = False) -> Fault | None:
    """A rate with a percent sign is only doubted where factors usually lie."""
    message = f"a discount_rate of {rate:g} is {100 * rate:g}%"
    if (_LEAST_USUAL_FACTOR if is_percent else _HALF) <= rate < 1:
        hint = f"if it is the factor by which a later cost shrinks, give discount_factor: {rate:g}"
        return Fault(message, hint)
    if rate < 1 or is_percent:
        return None
    hint = f"write {rate:g}% if that was meant"
    if 1 < rate < 1 + _HALF:
        hint += f", or {100 * (rate - 1):g}% if money grows by this factor"
    return Fault(message, hint)


def doubt_about_factor(factor: float) -> Fault | None:
    if factor >= _HALF:
        return None
    message = f"a discount_factor of {factor:g} is a rate of {rate_of(factor):.0%}"
    return Fault(message, f"if it is the rate itself, give discount_rate: {factor:g}")
