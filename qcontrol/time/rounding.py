"""From a number of periods to a whole one."""

import math

import numpy as np
from numpy.typing import NDArray

WHOLE = 1e-6  # of a number of periods: one that is closer to a whole number counts as that
SAME_TIME = 1e-9  # periods; times closer than this differ by rounding only


def is_whole(periods: float) -> bool:
    return periods == math.inf or abs(periods - round(periods)) <= WHOLE * periods


def whole_part(periods: float) -> float:
    """Rounded down, unless only rounding keeps it from the next whole number."""
    if not math.isfinite(periods):
        return periods
    return float(round(periods) if is_whole(periods) else math.floor(periods))


def covering(periods: float) -> int:
    """Rounded up, unless only rounding took it past a whole number."""
    return math.ceil(periods * (1 - WHOLE))


def nearest(periods: NDArray[np.float64]) -> NDArray[np.intp]:
    """A half goes up, even if a change of unit has left it just under."""
    return np.floor(periods + (0.5 + SAME_TIME)).astype(np.intp)


def nearest_waits(periods: NDArray[np.float64]) -> NDArray[np.float64]:
    """A wait takes at least one period, and may be endless."""
    return np.where(periods > 0, np.maximum(periods.round(), 1), periods)
