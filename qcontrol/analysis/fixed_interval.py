"""The best policy that inspects at one fixed interval and revises from one threshold on.

By the renewal-reward theorem, such a policy costs (cost of a cycle) / (time of a cycle) per period,
where a cycle runs from new to new. GTH elimination gives the cycles of all thresholds in one pass.
It removes the kept states one by one, best first, and folds what happens in each into the rows that
lead to it. After k of them, the row of a new machine describes the cycle in which those k are kept.

A machine may also settle in kept states for good. Its cost is then that of the loop it ends up in.

Reference: GTH elimination, as in `solver.chains.poisson`.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.progress import Progress
from qcontrol.model.strategies import NEVER
from qcontrol.solver.amounts import FAILURES, RUNNING_COST, UPTIME
from qcontrol.solver.dynamics import Dynamics

_WORK = 4 * 10**9  # intervals tried in one round, times M^3
_BATCH_VALUES = 1 << 20
_FEWEST_INTERVALS = 4
_MOST_INTERVALS = 20_000
_FIRST_LEVEL = 6
_LONGEST_LEVEL = 60
_TIE = 1e-14  # of the cost
_MIXED = 1e-11  # a change in the chances that no cost will show
_NEVER_LEFT = 1e-100
# A row has the chance of each state, new last, and then these columns: the chance of settling, the
# cost, the time, and that chance times the cost per period after it.
_SETTLED, _COST, _TIME, _SETTLED_COST = _EXTRA = range(-4, 0)
_NEW = _SETTLED - 1


class FixedInterval(NamedTuple):
    interval: int
    threshold: int | None  # the best state that is revised
    tried_all: bool  # False: the intervals were too many, and a grid was refined instead


def best_fixed_interval(dynamics: Dynamics, progress: Progress) -> FixedInterval:
    search = _Search(dynamics, progress)
    count = int(np.clip(_WORK // dynamics.size**3, _FEWEST_INTERVALS, _MOST_INTERVALS))
    interval, column, tried_all = best_on_grid(dynamics, search.costs, count, search.limits)
    # On the calendar the periods are themselves such a grid, with no more to tell.
    is_dense = dynamics.problem.has_chosen_period and count == _MOST_INTERVALS
    return FixedInterval(interval, search.thresholds[column], tried_all or is_dense)


def best_on_grid(
    dynamics: Dynamics, costs: Callable[[Indices], Floats], count: int, limits: Floats
) -> tuple[int, int, bool]:
    """The interval and the column with the least cost, and whether every interval was tried.

    `costs` gives a row for each interval. Beyond `count` intervals, a grid is refined.
    """
    longest = _longest_useful(dynamics)
    tried_all = longest <= count
    grid = np.arange(1, longest + 1) if tried_all else np.geomspace(1, longest, count)
    if count < longest.bit_length():
        grid = 2 ** np.arange(longest.bit_length())  # these powers are there already
    # Past the mixing time the cost is monotone in the interval, so only a limit can be best.
    new = np.union1d(grid.round(), [longest, *limits[limits < NEVER]]).astype(np.intp)
    intervals = new
    table = costs(new)
    while True:
        least = table.min()
        best, column = np.argwhere(table <= least + _TIE * abs(least))[0]
        neighbours = intervals[max(best - 1, 0) : best + 2].clip(max=longest)
        parts = max(2, count // 2)
        finer = [np.linspace(*pair, parts + 1) for pair in pairwise(neighbours)]
        new = np.setdiff1d(np.array(finer).round().astype(np.intp), intervals)
        if not len(new):
            return int(intervals[best]), int(column), tried_all
        intervals = np.append(intervals, new)
        table = np.vstack([table, costs(new)])
        order = intervals.argsort()
        intervals = intervals[order]
        table = table[order]


def _longest_useful(dynamics: Dynamics) -> int:
    """The limit, or a number of periods after which waiting no longer changes anything."""
    limit = dynamics.problem.max_interval[0]
    for level in range(_FIRST_LEVEL, _LONGEST_LEVEL):
        if 1 << level >= limit:
            return int(limit)
        now = dynamics.powers.wear(level - 1)
        later = dynamics.powers.wear(level)
        is_mixed = np.abs(later - now).sum(axis=1).max() < _MIXED
        if is_mixed and later.max(where=~dynamics.strides.settled, initial=0) < _MIXED:
            return 1 << level
    return 1 << _LONGEST_LEVEL


class _Search:
    """Costs all thresholds of many intervals at once.

    Attributes:
        thresholds: The best state that each revises; None revises none.
        limits: For each, the longest interval that all its kept states allow.
    """

    def __init__(self, dynamics: Dynamics, progress: Progress) -> None:
        self._dynamics = dynamics
        self._progress = progress
        problem = dynamics.problem
        reachable = problem.graph.reached_from(0)
        always_kept = np.flatnonzero(reachable & ~problem.revisable)
        optional = np.flatnonzero(reachable & problem.revisable)
        self._order = np.concatenate([always_kept[1:], optional, [0]])  # of elimination
        self._always_eliminated = len(always_kept) - 1
        self.thresholds: list[int | None] = [*optional.tolist(), None]
        limits = [problem.max_interval[always_kept].min(), *problem.max_interval[optional]]
        self.limits = np.minimum.accumulate(limits)

    def costs(self, intervals: Indices) -> Floats:
        """For each interval, the cost with each threshold."""
        order = self._order
        powers = self._dynamics.powers
        batch_size = max(1, _BATCH_VALUES // (len(order) * powers.size))
        parts = []
        for start in range(0, len(intervals), batch_size):
            batch = intervals[start : start + batch_size]
            periods = batch.repeat(len(order)).astype(float)
            runs = powers.rows(np.tile(order, len(batch)), periods)
            costs = self._eliminate(self._cycles(runs.reshape(len(batch), len(order), -1)))
            parts.append(np.where(batch[:, None] <= self.limits, costs, np.inf))
            self._progress(start + len(batch), len(intervals))
        return np.vstack(parts)

    def _cycles(self, runs: Floats) -> Floats:
        """Each run with its inspection. The last state's column takes in all renewals."""
        dynamics = self._dynamics
        inspection = self._dynamics.methods[0]
        totals = runs[..., dynamics.size :]
        ends = runs[..., self._order]
        failures = totals[..., FAILURES]
        inspections = ends.sum(axis=2)
        time = totals[..., UPTIME] + inspections * inspection.time[0]
        table = np.zeros((*runs.shape[:2], len(self._order) + len(_EXTRA)))
        table[..., :_SETTLED] = ends * inspection.survives[0]
        table[..., _NEW] += failures + dynamics.restart * time
        table[..., _COST] = totals[..., RUNNING_COST] + failures * dynamics.repair_cost
        table[..., _COST] += inspections * inspection.cost[0]
        table[..., _TIME] = time + failures * dynamics.repair_time
        return table

    def _eliminate(self, table: Floats) -> Floats:
        """From the rows at [interval, state], the costs at [interval, threshold]."""
        new = len(self._order) - 1  # its position
        revision = self._dynamics.revision
        revising = np.column_stack([revision.cost, revision.time])[self._order]
        # Where nothing improves, only the row of a new machine leads to the state that goes next.
        is_triangular = not np.tril(table[:, :new, :new].any(axis=0), -1).any()
        if is_triangular:
            _until_left(table[:, :new], np.arange(new))

        cycles = np.empty((new + 1, len(table), len(_EXTRA)))
        from_new = table[:, new]
        for state in range(new + 1):
            # The states that are not yet eliminated are revised, which ends the cycle.
            cycles[state] = from_new[:, _SETTLED:]
            cycles[state, :, _COST : _TIME + 1] += from_new[:, state:new] @ revising[state:new]
            if state == new:
                break
            if not is_triangular:
                _until_left(table[:, state : state + 1, state:], np.zeros(1, dtype=np.intp))
            others = slice(new if is_triangular else state + 1, None)
            entering = table[:, others, state, None]
            table[:, others, state + 1 :] += entering * table[:, None, state, state + 1 :]
        settled, cost, time, settled_cost = cycles[self._always_eliminated :].transpose(2, 1, 0)
        return np.asarray(np.divide(settled_cost, settled, cost / time, where=settled > 0))


def _until_left(rows: Floats, own_columns: Indices) -> None:
    """Make each row say what happens until its state is left."""
    rows[:, np.arange(len(own_columns)), own_columns] = 0
    leaving = rows[..., :_COST].sum(axis=2)
    trapped = leaving < _NEVER_LEFT
    if trapped.any():
        # A machine that gets here stays for good, at the cost per period of this loop.
        loop = np.zeros((np.count_nonzero(trapped), rows.shape[2]))
        loop[:, _SETTLED] = 1
        loop[:, _SETTLED_COST] = rows[trapped][:, _COST] / rows[trapped][:, _TIME]
        rows[trapped] = loop
        leaving[trapped] = 1
    rows /= leaving[..., None]
