"""Wear as a stay in each state in turn. A stay is exponential, so a mean m is a rate of 1 / m."""

import math
from collections.abc import Sequence

import numpy as np

from qcontrol.errors import error
from qcontrol.model.arrays import Floats, per_state
from qcontrol.model.labels import Values, as_array, axes_of
from qcontrol.model.limits import MAX_STATES
from qcontrol.model.machine.matching import Matcher
from qcontrol.model.wear import StatedWear, numbered_states
from qcontrol.model.wear.rates import RateMatrix

_NO_NEXT_STATE_HINT = "leave it out if the machine stays there, or add the failure after it"


class ExponentialStays(RateMatrix):
    argument = "lasts"

    def stated(
        self, given: Values, states: Sequence[str] | None, failure: str | None
    ) -> StatedWear:
        lasts = as_array("lasts", given)
        axis = axes_of(lasts)[0]
        if states is None:
            states = axis.labels if axis and not axis.is_default else numbered_states(lasts.size)
        names = tuple(map(str, states))
        if not 1 <= len(names) <= MAX_STATES:
            raise error(f"there are {len(names):,} states, but must be 1 to {MAX_STATES:,}")
        match = Matcher(names, failure)
        means = per_state("lasts", match.by_state("lasts", lasts, math.inf), len(names))
        for name, mean in zip(names, means.tolist(), strict=True):
            check_stay(mean, name, has_next=name != names[-1] or failure is not None)
        return StatedWear(names, {"rates": rates_of(means, failure is not None)}, match)


LAW = ExponentialStays()


def rates_of(lasts: Floats, has_failure: bool) -> Floats:
    """Each working state leads to the next, after a time with this mean."""
    size = len(lasts)
    rates = np.zeros((size, size + 1))
    rates[np.arange(size), np.arange(size) + 1] = 1 / lasts
    return rates if has_failure else rates[:, :size]


def check_stay(lasts: float, state: str, has_next: bool) -> None:
    if not lasts > 0:
        hint = "give its mean time; leave out a state that takes no time"
        raise error(f"'{state}' must last longer than 0", hint)
    if lasts < np.inf and not has_next:
        raise error(f"'{state}' has lasts, but no state follows it", _NO_NEXT_STATE_HINT)
