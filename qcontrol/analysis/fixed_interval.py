"""The best policy that inspects at one fixed interval and revises from one threshold on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qcontrol.analysis.progress import Progress
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.policy import NEVER
from qcontrol.solver.chain import INSPECTIONS
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.powers import FAILURES, TOTALS

_WORK = 4 * 10**9  # intervals tried in one round, times M^3
_BATCH_VALUES = 1 << 20
_LONGEST_LEVEL = 24
# The columns that follow the states, while states are being eliminated.
_SETTLED, _COST, _TIME, _SETTLED_COST = range(-4, 0)


class FixedInterval(NamedTuple):
    interval: int
    threshold: int | None  # the best state that is revised
    tried_all: bool  # False: the intervals were too many, and a grid was refined instead


def best_fixed_interval(dynamics: Dynamics, progress: Progress) -> FixedInterval:
    search = _Search(dynamics)
    limits = dynamics.problem.max_interval
    longest = int(min(limits[0], _mixing_time(dynamics)))
    count = int(np.clip(_WORK // dynamics.problem.size**3, 16, 20_000))
    tried_all = longest <= count
    grid = np.arange(1, longest + 1) if tried_all else np.geomspace(1, longest, count).round()
    # Past the mixing time the cost is monotone in the interval, so only a limit can be best.
    intervals = np.union1d(grid, search.limits[search.limits < NEVER]).astype(np.intp)
    while True:
        costs = np.concatenate(list(search.costs(intervals, progress)))
        least = costs.min()
        best, kept = np.argwhere(costs <= least + 1e-12 * abs(least))[0]
        low, high = (
            intervals[max(best - 1, 0)],
            min(intervals[min(best + 1, len(costs) - 1)], longest),
        )
        if high - low <= 2:
            return FixedInterval(int(intervals[best]), search.thresholds[kept], tried_all)
        finer = np.linspace(low, high, min(count, high - low + 1)).round()
        intervals = np.union1d(finer, intervals[best]).astype(np.intp)


def _mixing_time(dynamics: Dynamics) -> int:
    """A number of periods after which waiting no longer changes where the machine is."""
    size, powers = dynamics.problem.size, dynamics.powers
    for level in range(6, _LONGEST_LEVEL):
        if 1 << level >= dynamics.problem.max_interval[0]:
            return 1 << level
        now, later = (powers.square(at).dense[:size, :size] for at in (level - 1, level))
        if np.abs(later - now).sum(axis=1).max() < 1e-11:
            return 1 << level
    return 1 << _LONGEST_LEVEL


class _Search:
    """Costs all thresholds of one interval at once, by eliminating kept states one by one.

    Eliminating a state folds what happens there into the states that lead to it. The row of the
    best state then describes a whole cycle, for the threshold that has been reached.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        problem = dynamics.problem
        always_kept = np.flatnonzero(problem.reachable & ~problem.revisable)
        optional = np.flatnonzero(problem.reachable & problem.revisable)
        self._order = np.concatenate([always_kept[1:], optional, [0]])
        self._first = len(always_kept) - 1
        self.thresholds: list[int | None] = [*optional.tolist(), None]
        limits = [problem.max_interval[always_kept].min(), *problem.max_interval[optional]]
        self.limits = np.minimum.accumulate(limits)

    def costs(self, intervals: Indices, progress: Progress) -> Iterator[Floats]:
        """Batches of rows: for each interval, the cost with each threshold."""
        order, powers = self._order, self._dynamics.powers
        rows, previous = np.eye(powers.size + len(TOTALS))[order], 0
        batch_size = max(1, _BATCH_VALUES // rows.size)
        for start in range(0, len(intervals), batch_size):
            batch, runs = intervals[start : start + batch_size], []
            for interval in batch.tolist():
                rows, previous = powers.advance(rows, interval - previous), interval
                runs.append(rows)
            costs = self._eliminate(self._cycles(np.array(runs)))
            yield np.where(batch[:, None] <= self.limits, costs, np.inf)
            progress(start + len(batch), len(intervals))

    def _cycles(self, runs: Floats) -> Floats:
        totals = runs[..., self._dynamics.problem.size :]
        table = np.zeros((*runs.shape[:2], len(self._order) + 4))
        table[..., :_SETTLED] = runs[..., self._order]
        amounts = np.dstack([totals, table.sum(axis=2)])  # the totals, and the inspections
        table[..., _SETTLED - 1] += totals[..., FAILURES]
        table[..., [_COST, _TIME]] = amounts @ self._dynamics.prices[:, : INSPECTIONS + 1].T
        return table

    def _eliminate(self, table: Floats) -> Floats:
        last = len(self._order) - 1
        revision = self._dynamics.revision[self._order, 1:]
        costs = []
        for state in range(last + 1):
            if state >= self._first:
                cycle = table[:, last]
                cost, time = (
                    cycle[:, _COST:_SETTLED_COST] + cycle[:, state:last] @ revision[state:last]
                ).T
                settles = cycle[:, _SETTLED] > 0
                costs.append(
                    np.divide(
                        cycle[:, _SETTLED_COST], cycle[:, _SETTLED], cost / time, where=settles
                    )
                )
            if state < last:
                _fold(table[:, state:, state:])
        return np.array(costs).T


def _fold(table: Floats) -> None:
    """Eliminate the first state of each matrix in the batch."""
    row, entering = table[:, 0, 1:], table[:, 1:, 0]
    leaving = row[:, :_COST].sum(axis=1)
    trapped = leaving < 1e-100
    if trapped.any():
        # A machine that gets here stays for good, at the cost per period of this loop.
        rate = row[trapped, _COST] / row[trapped, _TIME]
        row[trapped] = 0
        row[trapped, _SETTLED], row[trapped, _SETTLED_COST], leaving[trapped] = 1, rate, 1
    first = int(entering.any(axis=0).argmax())  # in a triangular matrix, only the last row enters
    table[:, 1 + first :, 1:] += entering[:, first:, None] * (row / leaving[:, None])[:, None]
