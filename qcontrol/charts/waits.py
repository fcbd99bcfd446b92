"""Waits on a geometric grid, and what a lower bound must give up to hold for those in between.

Take two neighbours a and a + L of the grid. With D = Q - I, the second difference of Q^n is
Q^n D^2. So between them, a curve Q^n x lies below its chord by at most

    K (Q^a D^2 x)^+,    K = min(L^2 / 8 * max over m < L of Q^m,  L / 4 * (I + ... + Q^(L-1))),

entry by entry. That is the usual error of linear interpolation. The cost of an action is a linear
part, as if the state were shown at its end, plus a cost of not knowing it, which is concave and
rises with the scaled belief. So no wait in between is cheaper than both neighbours, once each of
them gets

    a rebate   the most by which the linear part lies below its chord;
    `shown`    the most by which Q^n does. That part of the chances ends with the state shown.

Both shrink with L^2, and are 0 if L is 1. The symbols are in `charts`.
"""

import numpy as np

from qcontrol.charts.pomdp import Pomdp
from qcontrol.model.arrays import Floats, Indices

_BATCH_VALUES = 1 << 20
_ALL_UP_TO = 32  # a horizon this short starts with every wait
_FIRST_DIGITS = 2  # and a longer one with 1, 2, 3, 4, 6, 8, 12, ... periods


class WaitGrid:
    """N of the waits of a `Pomdp`, with its first and its last.

    Attributes:
        indices: (N,): their places in the `Pomdp`.
        wear: (N, M, M): Q^n, which is `hidden` plus `shown`.
        is_whole: Whether no wait is left out, so that nothing is given up.
    """

    def __init__(self, pomdp: Pomdp, indices: Indices) -> None:
        self.pomdp = pomdp
        self.indices = indices
        self.waits = pomdp.waits[indices]
        self.wear = pomdp.wear[indices]
        self.run_cost = pomdp.run_cost[indices]
        self.run_time = pomdp.run_time[indices]
        self.is_whole = len(indices) == pomdp.horizon
        self.hidden = self.wear if self.is_whole else self._hidden()
        self.shown = self.wear - self.hidden

    def __len__(self) -> int:
        return len(self.indices)

    @classmethod
    def first(cls, pomdp: Pomdp) -> "WaitGrid":
        return cls(pomdp, _first_indices(pomdp))

    def widened(self, pomdp: Pomdp) -> "WaitGrid":
        """For the same problem with a longer horizon."""
        added = _first_indices(pomdp)
        added = added[pomdp.waits[added] > self.waits[-1]]
        return WaitGrid(pomdp, np.append(pomdp.index_of(self.waits), added))

    def refined(self, around: Indices) -> "WaitGrid":
        """With the stretches on both sides of some of its waits cut in two."""
        before = self.indices[np.maximum(around - 1, 0)]
        after = self.indices[np.minimum(around + 1, len(self) - 1)]
        middles = (np.array([before, after]) + self.indices[around]) // 2
        return WaitGrid(self.pomdp, np.union1d(self.indices, middles))

    def rebates(self, slopes: Floats) -> Floats:
        """At [n, e, state], for linear parts to which a first period adds these (E, M) slopes."""
        _, by_stretch = self._dips(slopes)
        return _larger_side(by_stretch).swapaxes(1, 2)

    def rebate_weights(
        self, slopes: Floats, started: Floats, waits: Indices, endings: Indices
    ) -> Floats:
        """For runs from rows of chances, the rows w for which the rebate is w times the slope.

        So a rebate is as if the run lacked the periods w, and ended with w D less.
        """
        bends, by_stretch = self._dips(slopes)
        before = np.maximum(waits - 1, 0)
        after = np.minimum(waits, len(self) - 2)
        takes_after = by_stretch[after, :, endings] > by_stretch[before, :, endings]
        weights = np.zeros(started.shape)
        for stretch, states in ((before, ~takes_after), (after, takes_after)):
            spread = rows_times(started * states, self._kernels, stretch)
            weights += rows_times(spread * (bends[stretch, :, endings] > 0), self.wear, stretch)
        return np.asarray(weights @ self._bending)

    def _dips(self, slopes: Floats) -> tuple[Floats, Floats]:
        """At [stretch, state, e], the second difference, and the dip below the chord."""
        bends = self.wear[:-1] @ (self._bending @ slopes.T)
        return bends, self._kernels @ np.maximum(bends, 0)

    def _hidden(self) -> Floats:
        self._bending = self.pomdp.dynamics.strides.bending
        self._kernels = self._interpolation_kernels()
        bends = self.wear[:-1] @ (self._bending @ self._bending)
        dips = np.maximum(bends, 0) @ self._kernels
        # An entry that cannot give up so much at both ends of a stretch is shown whole.
        dips[dips > np.minimum(self.wear[:-1], self.wear[1:])] = np.inf
        return np.asarray(np.maximum(self.wear - _larger_side(dips), 0))

    def _interpolation_kernels(self) -> Floats:
        """K, for each stretch."""
        lengths = np.diff(self.waits)
        levels = np.ceil(np.log2(lengths)).astype(np.intp)
        powers = self.pomdp.dynamics.powers
        sums = np.array([powers.sums(level) for level in levels.tolist()])
        # Q^m = I + (I + ... + Q^(m-1)) D, and only the moves in D are positive.
        largest_power = np.eye(self.pomdp.size) + sums @ np.maximum(self._bending, 0)
        length = np.where(lengths > 1, lengths, 0.0)[:, None, None]
        return np.asarray(np.minimum(length**2 / 8 * largest_power, length / 4 * sums))


def _first_indices(pomdp: Pomdp) -> Indices:
    if pomdp.horizon <= _ALL_UP_TO:
        return np.arange(len(pomdp.waits))
    return pomdp.round_waits(_FIRST_DIGITS)


def _larger_side(by_stretch: Floats) -> Floats:
    """For each wait, the larger of what the stretches before and after it ask."""
    nothing = np.zeros_like(by_stretch[:1])
    before = np.concatenate([nothing, by_stretch])
    after = np.concatenate([by_stretch, nothing])
    return np.asarray(np.maximum(before, after))


def rows_times(rows: Floats, matrices: Floats, chosen: Indices) -> Floats:
    """Each row times its own matrix, in batches so that the matrices are never all copied."""
    products = np.empty(rows.shape)
    batch = _BATCH_VALUES // matrices[0].size
    for start in range(0, len(rows), batch):
        part = slice(start, start + batch)
        products[part] = (rows[part, None] @ matrices[chosen[part]])[:, 0]
    return products
