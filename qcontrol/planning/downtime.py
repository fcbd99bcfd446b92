"""A forecast moves in whole periods, and downtime need not."""

import math

_LONGEST = 1e9


def whole_periods(time: float) -> list[tuple[int, float]]:
    """Downtime rounded down or up at random, keeping its mean: each length with its chance."""
    whole, fraction = math.floor(min(time, _LONGEST)), time % 1
    return [(whole, 1 - fraction), (whole + 1, fraction)] if fraction else [(whole, 1.0)]
