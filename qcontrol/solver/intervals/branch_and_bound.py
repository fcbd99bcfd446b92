"""Branch and bound over long intervals, in a number of rounds that grows with their logarithm.

Time is cut into stretches of L = 2^level periods. Take one at whose start the curve has the value g
and the slope s, a vector over the states, and let S = I + Q + ... + Q^(L-1). Q has no negative
entry, so there are two floors under the curve within the stretch:

    g + S min(s, 0)                  only the falling slopes count
    the least of g + t r - b t (1 - t) over t from 0 to 1,
                                     where r = S s is the rise of the chord, and
                                     b = L S max((Q - I) s, 0) is the most that the curve can bend

A stretch is cut again only if the higher floor lies below the best value so far. Each start state
has a search of its own, but all share the stretches.

Reference: the report's section 5 looks at every n instead, in time that grows with T.
"""

import math
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.strategies import NEVER
from qcontrol.solver.intervals.curve import AdvantageCurve

_ROUNDING = 1e-12  # of a value itself
_MOST_VALUES = 1 << 22  # in the stretches of one round; the rest only leave their floor
_MOST_STRETCHES_OF_A_CYCLE = 256  # a cycle defeats both floors, and without a limit has no end


class FarResult(NamedTuple):
    """For each start."""

    wait: Floats  # the best finite one
    value: Floats
    floor: Floats
    at_limit: Floats  # the value at the limit; infinity if that cannot be the best


class _Stretches(NamedTuple):
    """K stretches of one length, with the curve and its slope where each starts."""

    start: Floats  # (K,)
    value: Floats  # (M, K)
    slope: Floats  # (M, K)


class BranchAndBound:
    """The arguments are those of `best_waits`."""

    _wait: Floats  # for each start, the best finite wait so far
    _least: Floats  # its value
    _incumbent: Floats  # the lower of that and the value at the limit
    _reach: Floats  # the longest wait that is still worth searching
    _unsearched: Floats  # the lowest floor among the stretches that were given up

    def __init__(
        self,
        curve: AdvantageCurve,
        weights: Floats | None,
        limits: Floats,
        tolerance: Floats,
        cutoff: Floats | float,
    ) -> None:
        self._curve = curve
        self._weights = weights
        self._limits = limits
        self._tolerance = tolerance
        self._cutoff = cutoff
        self._near = curve.near().values.shape[1] - 1
        self._powers = curve.dynamics.powers
        self._strides = curve.dynamics.strides

    def run(self, near_wait: Floats, near_value: Floats) -> FarResult:
        """Go on from the best of the near waits."""
        limits = self._limits
        is_open = (limits > self._near) & self._may_still_fall()
        is_flat = (
            self._from_starts(self._curve.near().values[:, -1]) <= near_value + self._tolerance
        )
        if not (is_open | is_flat).any():
            return FarResult(near_wait, near_value, near_value, np.full(len(limits), np.inf))

        at_limit = self._at_limits()
        self._wait = near_wait.copy()
        self._least = near_value.copy()
        self._incumbent = np.minimum(near_value, at_limit)
        self._unsearched = np.full(len(limits), np.inf)
        self._reach = np.where(is_open & (at_limit > -np.inf), limits, 0)
        if NEVER in self._reach:
            self._end_reach_where_all_have_settled()
        if self._reach.any() and self._strides.has_cycles:
            self._shorten_reach()
        if self._reach.any():
            self._descend()
        floor = np.minimum(np.minimum(self._threshold(), self._incumbent), self._unsearched)
        return FarResult(self._wait, self._least, floor, at_limit)

    def _may_still_fall(self) -> Flags:
        """Q cannot turn slopes that all rise into one that falls."""
        falling = self._curve.near().last_slope < 0
        if falling.any() and not falling.all():
            falling = self._curve.dynamics.problem.graph.leading_to(falling)
        return self._from_starts(falling.astype(float)) > 0

    def _from_starts(self, by_state: Floats) -> Floats:
        return by_state if self._weights is None else self._weights @ by_state

    def _threshold(self) -> Floats:
        """What a stretch's floor must be under to matter."""
        margin = self._tolerance + _ROUNDING * np.abs(self._incumbent)
        return np.minimum(self._incumbent - margin, self._cutoff)

    def _at_limits(self) -> Floats:
        curve = self._curve
        weights = np.eye(self._powers.size) if self._weights is None else self._weights
        values = np.zeros(len(self._limits))
        finite = self._limits < NEVER
        if finite.any():
            distinct, column = np.unique(self._limits[finite], return_inverse=True)
            by_state = curve.at_once + self._powers.added_up(curve.slope, distinct).T[column]
            values[finite] = (weights[finite] * by_state).sum(axis=1)
        if not finite.all():
            values[~finite] = curve.never(weights[~finite])
        return values

    def _end_reach_where_all_have_settled(self) -> None:
        """From there on the curve is a line, which has no floor if it falls."""
        endless = self._reach == NEVER
        self._reach[endless] = 2.0 ** (self._strides.last_level + 1)
        keeps_falling = self._from_starts(self._curve.far_end.drift) < 0
        self._unsearched[endless & keeps_falling] = -np.inf

    def _levels_in_reach(self) -> int:
        """The number of binary digits of the longest wait."""
        return math.frexp(self._reach.max())[1]

    def _descend(self) -> None:
        """From one stretch that covers all the reach, down to single periods."""
        bits = self._strides.bits
        stretches = _Stretches(
            np.zeros(1), self._curve.at_once[:, None], self._curve.slope[:, None]
        )
        rounds = math.ceil(self._levels_in_reach() / bits)
        for level in range((rounds - 1) * bits, -1, -bits):
            stretches = self._branch(stretches, level)
            values = self._from_starts(stretches.value)
            in_reach = stretches.start <= self._reach[:, None]
            is_wait = in_reach & (stretches.start > 0)
            self._update_incumbent(stretches.start, np.where(is_wait, values, np.inf))
            if level == 0:
                return
            floors = np.where(in_reach, self._bound(stretches, values, level), np.inf)
            was_looked_at = stretches.start + 2.0**level <= self._near
            floors[:, was_looked_at] = np.inf
            stretches = self._prune(stretches, floors)
            if not len(stretches.start):
                return

    def _branch(self, whole: _Stretches, level: int) -> _Stretches:
        """Cut each stretch into parts of 2^level periods."""
        wear, sums = self._strides.tables(level)
        size = len(whole.value)
        start = whole.start + 2.0**level * np.arange(len(wear) + 1)[:, None]  # (parts, K)
        value = np.empty((size, *start.shape))
        value[:, 0] = whole.value
        value[:, 1:] = (whole.value + sums @ whole.slope).swapaxes(0, 1)
        slope = np.empty((size, *start.shape))
        slope[:, 0] = whole.slope
        slope[:, 1:] = (wear @ whole.slope).swapaxes(0, 1)
        return _Stretches(start.ravel(), value.reshape(size, -1), slope.reshape(size, -1))

    def _update_incumbent(self, waits: Floats, values: Floats) -> None:
        least = values.min(axis=1)
        # A near wait keeps its place in a tie.
        margin = np.where(self._wait <= self._near, self._tolerance, 0)
        is_better = least < self._least - margin
        self._wait[is_better] = waits[values[is_better].argmin(axis=1)]
        self._least[is_better] = least[is_better]
        self._incumbent = np.minimum(self._incumbent, least)

    def _bound(self, stretches: _Stretches, at_start: Floats, level: int) -> Floats:
        """The higher of the two floors, for each start and stretch."""
        slope = stretches.slope
        sums = self._from_starts(self._powers.sums(level))
        by_falling_slopes = sums @ np.minimum(slope, 0)

        rise = sums @ slope
        bend = (2.0**level * sums) @ np.maximum(self._strides.bending @ slope, 0)
        by_parabola = np.minimum(rise, 0)
        # The parabola dips under its lower end only if bend > |rise|.
        dips = bend > np.abs(rise)
        excess = bend[dips] - np.abs(rise[dips])
        by_parabola[dips] -= excess * (excess / (4 * bend[dips]))
        return np.asarray(at_start + np.maximum(by_falling_slopes, by_parabola))

    def _prune(self, stretches: _Stretches, floors: Floats) -> _Stretches:
        """The stretches that may hold a better wait; the earliest, if they are too many."""
        chosen = np.flatnonzero((floors < self._threshold()[:, None]).any(axis=0))
        parts = 1 << self._strides.bits
        most = _MOST_VALUES // parts // max(len(floors), len(stretches.value))
        if self._strides.has_cycles and NEVER in self._limits:
            most = min(most, _MOST_STRETCHES_OF_A_CYCLE)
        if len(chosen) > most:
            chosen = chosen[stretches.start[chosen].argsort()]
            self._unsearched = np.minimum(self._unsearched, floors[:, chosen[most:]].min(axis=1))
            chosen = chosen[:most]
        return _Stretches(*(array.take(chosen, axis=-1) for array in stretches))

    def _shorten_reach(self) -> None:
        """A third floor, for curves that go up and down for ever: between L and 2L periods, no
        run beats one that is told its state at L."""
        threshold = self._threshold()
        added = self._curve.slope  # by L periods
        lowest = np.minimum(added, 0)  # the least that up to L periods can add
        needed = np.zeros(len(self._reach))
        for level in range(self._levels_in_reach()):
            wear = self._powers.wear(level)
            second_half = added + wear @ lowest
            may_be_better = self._from_starts(self._curve.at_once + second_half) < threshold
            needed[may_be_better] = 2.0 ** (level + 1)
            lowest = np.minimum(lowest, second_half)
            added = added + wear @ added
        self._reach = np.minimum(self._reach, needed)
