"""Which rows of the matrix a log can speak for, and their estimate."""

import numpy as np

from qcontrol.analysis.em import Estimate, maximise
from qcontrol.analysis.likelihood import Likelihood
from qcontrol.analysis.pairs import Pairs
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.log import Log

FEW_PAIRS = 30


class Estimator:
    """Pairs are grouped by (gap, start, end); `counts` arguments say how many each group has.

    The failure's row is all zeros, so that P^n[i, failure] is the chance of failing in period n
    exactly, and every other entry implies that there was no failure before.
    """

    def __init__(self, log: Log, pairs: Pairs, allow_improvement: bool) -> None:
        self.size = size = len(log.states)
        keys = (pairs.gap * size + pairs.start) * size + pairs.end
        groups, self.group_of_pair = np.unique(keys, return_inverse=True)
        self._gap, self._start, self._end = groups // size**2, groups // size % size, groups % size
        self.counts = np.bincount(self.group_of_pair).astype(float)
        self._likelihood = Likelihood(size, self._start, self._gap, self._end)
        self.working = np.arange(size) < size - log.has_failure
        allowed = np.ones((size, size), dtype=bool)
        self._allowed = (allowed if allow_improvement else np.triu(allowed)) & self.working[:, None]

        # Each working state's row is forced, free to be estimated, or unseen.
        started, ended = self.starts(self.counts) > 0, self.ends(self.counts) > 0
        # The worst state stays put if it can neither fail nor improve.
        self.forced: Flags = (self._allowed.sum(axis=1) == 1) & (started | ended)
        self.indirect: Flags = self.working & ~self.forced & ~started & self._shows_its_stay()
        self.free: Flags = (started & ~self.forced) | self.indirect
        self.unseen: Flags = self.working & ~self.forced & ~self.free

    def starts(self, counts: Floats) -> Floats:
        """The number of pairs that start in each state."""
        return np.bincount(self._start, counts, self.size).astype(float)

    def ends(self, counts: Floats) -> Floats:
        return np.bincount(self._end, counts, self.size).astype(float)

    def _shows_its_stay(self) -> Flags:
        """States that many pairs end in, after gaps of several lengths.

        How often the machine is still found there after a longer gap shows how fast it leaves.
        """
        lengths = np.unique(self._gap * self.size + self._end) % self.size
        varied = np.bincount(lengths, minlength=self.size) > 1
        return np.asarray(varied & (self.ends(self.counts * (self._gap > 1)) >= FEW_PAIRS))

    def first_guess(self, pace: float, spread: float) -> Floats:
        """A start from crude rates of change, times `pace`; `spread` favours larger jumps."""
        changed = self._start != self._end
        exposure = self.starts(self.counts * self._gap)
        overall = (self.counts @ changed + 0.5) / exposure.sum()
        leaving = (pace * (self.starts(self.counts * changed) + overall) / (exposure + 1)).clip(
            max=0.7
        )
        distance = np.abs(np.subtract.outer(np.arange(self.size), np.arange(self.size)))
        moves = self._allowed * (distance > 0) * np.maximum(distance, 1.0) ** (spread - 3)
        moves *= (leaving / np.maximum(moves.sum(axis=1), 1e-300))[:, None]
        return np.asarray(moves + np.diag((1 - moves.sum(axis=1)) * self.working))

    def estimate(self, counts: Floats, start: Floats) -> Estimate:
        return maximise(self._likelihood, counts, start, self.free)
