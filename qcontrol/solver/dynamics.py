"""What the solver works out about a machine once, and uses for every policy.

Three extensions are turned into the report's own model here.

Downtime: work that costs c and takes d periods counts as c - y d.

A discount factor b = 1 / (1 + rate) is the same as a free restart with chance 1 - b in each period.
So the discounted problem is an average-cost problem too, in which

    Q and f become b Q and b f,
    a downtime d lasts (1 - b^d) / (1 - b), and passes without a restart with chance b^d,
    y is (1 - b) times the present cost.

Wear in continuous time changes what a period costs and how long it lasts; see `wear.continuous`.
Restarts then come at the rate -log b, which takes the place of 1 - b.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.limits import NEGLIGIBLE
from qcontrol.model.machine.work import Treatment
from qcontrol.model.problem import Problem
from qcontrol.solver import amounts
from qcontrol.solver.amounts import FAILURES, RUNNING_COST, RUNNING_SIZE, TOTALS, UPTIME
from qcontrol.solver.intervals.powers import MANY_STATES, Powers
from qcontrol.solver.intervals.strides import Strides

_MOST_NEAR_VALUES = 1 << 23  # states times intervals that are all looked at; 64 MB
_NEAR_OF_LONG_SEARCH = 64  # intervals that are all looked at, if the limit is too far for that
_UNDERFLOW = 1e-150  # the product of two such chances is not yet subnormal, and so not slow
# Beyond either of these, even a negligible chance could matter.
_SLOW_WEAR = 1e-6  # a period
_WIDE_RANGE_OF_COSTS = 1e8


class Work(NamedTuple):
    """One kind of work in each state. Where it is forbidden, its cost is 0 here."""

    amounts: Floats  # for each state: 1, the cost and the downtime
    cost: Floats
    time: Floats
    survives: Floats  # the chance of no restart meanwhile


class OnePeriod(NamedTuple):
    """One period from each state, with the repair that it may need."""

    cost: Floats
    time: Floats

    def net_cost(self, average_cost: float) -> Floats:
        """p - y + R(0) f."""
        return self.cost - average_cost * self.time


class Dynamics:
    """Unless `discounted` is off, everything here includes the problem's discount.

    Attributes:
        first_rows: For each state, its row of Q, and then what one period adds to the `TOTALS`.
        wear: Q.
        leak: 1 minus the row sums of Q: the chance of a failure or a restart.
        inspection_amounts: The `ENDING` of a run in each state, if that is kept and if revised.
        has_paying_work: Whether a revision or a treatment has a negative cost somewhere.
        always_renews: Whether every policy gets back to new from everywhere, and so is unichain.
        shortest_run: The least time that a run takes on average.
        near: Up to this interval, all are looked at. Beyond it, branch and bound takes over.
    """

    def __init__(
        self, problem: Problem, discounted: bool = True, like: "Dynamics | None" = None
    ) -> None:
        """`like` is a machine whose powers are used, if it runs the same way."""
        self.problem = problem
        self.size = problem.size
        self.rate = problem.discount_rate if discounted else 0.0
        self.restart = problem.annuity_rate if self.rate else 0.0  # 1 - b
        self.closed_classes: list[Indices] = [] if self.rate else problem.closed_classes

        self.repair_cost = problem.repair_cost or 0.0
        self.repair_time = problem.repair_time
        if self.rate:
            self.repair_time = float(self.duration(problem.repair_time))
        self.methods = [self._work(each.cost, each.time) for each in problem.methods]
        self.revision = self._work(problem.revision_cost, problem.revision_time)
        self.treatments = [self._work(each.cost, each.time) for each in problem.treatments]
        self.has_paying_work = any(
            np.count_nonzero(work.cost < 0) for work in (self.revision, *self.treatments)
        )
        self.always_renews = bool(self.rate) or not (self.closed_classes or self.treatments)
        self.inspection_amounts = self._inspection_amounts()
        self.prices = amounts.prices(self.repair_cost, self.repair_time, self.restart)

        self.first_rows = self._rows(problem.transitions)
        self.shortest_run = 1.0
        if problem.scheduling:
            self._add_time_within(problem.scheduling.time_in_states)
        self.wear = self.first_rows[:, : self.size]
        self.period = self.priced(self.first_rows)
        self.leak = self.first_rows[:, self.size + FAILURES]
        if self.rate:
            self.leak = self.leak + self.restart * self.first_rows[:, self.size + UPTIME]

        self.longest_wait = float(problem.max_interval.max())
        self.has_unlimited_waits = self.longest_wait == math.inf
        affordable = min(max(256, 8 * self.size), _MOST_NEAR_VALUES // self.size)
        is_affordable = self.longest_wait <= affordable
        self.near = int(self.longest_wait) if is_affordable else _NEAR_OF_LONG_SEARCH
        if like and np.array_equal(like.first_rows, self.first_rows) and like.near == self.near:
            self.powers: Powers = like.powers
            self.strides: Strides = like.strides
        else:
            self.powers = Powers(self.first_rows, self.restart, self._negligible(), self.near)
            self.strides = Strides(self.powers, self.closed_classes, self.leak)

    @cached_property
    def make_undiscounted(self) -> Callable[[], "Dynamics"]:
        """Builds them once, without keeping these dynamics alive."""
        return cache(partial(Dynamics, self.problem, discounted=False))

    @property
    def undiscounted(self) -> "Dynamics":
        return self.make_undiscounted() if self.rate else self

    def objective(self, cost_per_period: float) -> float:
        """The present cost that goes with y, or y itself without a discount."""
        return cost_per_period / self.restart if self.rate else cost_per_period

    def revising(self, average_cost: float) -> Floats:
        """R(i) - y d(i): the relative cost of a revision in each state that may have one."""
        if not self.problem.has_downtime:
            return self.revision.cost.copy()
        return self.revision.cost - average_cost * self.revision.time

    def priced(self, rows: Floats) -> OnePeriod:
        """The period that rows like `first_rows` describe."""
        totals = self.prices[:, amounts.RUNNING] @ rows[:, self.size :].T
        return OnePeriod(totals[amounts.COST], totals[amounts.TIME])

    def _inspection_amounts(self) -> tuple[Floats, Floats]:
        inspection = self.methods[0]
        if_revised = np.concatenate([inspection.amounts, self.revision.amounts], axis=1)
        if_kept = if_revised.copy()
        revising = slice(inspection.amounts.shape[1], None)
        if_kept[:, revising] = 0
        if self.rate:
            if_revised[:, revising] *= inspection.survives[0]
        return if_kept, if_revised

    @cached_property
    def treated_rows(self) -> list[Floats]:
        """For each treatment, what takes the place of `first_rows` in the period that follows it.

        This is all that the solver needs to know of the two kinds of treatment.
        """
        pairs = zip(self.problem.treatments, self.treatments, strict=True)
        return [self.rows_after(treatment) * work.survives[:, None] for treatment, work in pairs]

    @cached_property
    def slowest_rate(self) -> float:
        """The least chance per period of leaving a state that can be left."""
        leaving = self.strides.leaving
        return float(leaving.min(where=leaving > 0, initial=1))

    @cached_property
    def cost_sizes(self) -> Floats:
        """The size of each cost that is not 0."""
        of_work = [work.cost for work in (*self.methods, self.revision, *self.treatments)]
        costs = np.abs(np.hstack([self.problem.running_cost, self.repair_cost, *of_work]))
        return costs[costs > 0] if costs.any() else np.ones(1)

    def rows_after(self, treatment: Treatment) -> Floats:
        """As `treated_rows`, once the treatment's downtime is over."""
        if treatment.effect is not None:
            return treatment.effect @ self.first_rows
        return self._rows(treatment.matrix)

    def _rows(self, transitions: Floats) -> Floats:
        size = self.size
        rows = np.zeros((size, size + len(TOTALS)))
        np.divide(transitions[:, :size], 1 + self.rate, out=rows[:, :size])
        totals = rows[:, size:]
        totals[:, RUNNING_COST] = self.problem.running_cost
        totals[:, RUNNING_SIZE] = np.abs(self.problem.running_cost)
        totals[:, UPTIME] = 1
        if transitions.shape[1] > size:
            totals[:, FAILURES] = transitions[:, size] / (1 + self.rate)
        return rows

    def _add_time_within(self, time_in_states: Floats) -> None:
        """Costs and failures go on within the period, which a failure cuts short."""
        problem = self.problem
        rates = np.asarray(problem.rates)
        if self.rate:
            from qcontrol.model.wear.continuous import one_period

            time_in_states = one_period(rates, force=self.restart).time_in_states
        totals = self.first_rows[:, self.size :]
        totals[:, FAILURES] = rates[:, self.size :].sum(axis=1)
        totals[:] = time_in_states @ totals
        self.shortest_run = float(totals[:, UPTIME].min())

    def _work(self, cost: Floats | float, time: Floats | float) -> Work:
        table = np.empty((3, self.size))
        table[0] = 1
        table[1] = cost
        table[2] = time
        once = table[0]
        costs = table[1]
        times = table[2]
        costs[costs == np.inf] = 0
        if not self.rate:
            return Work(table.T, costs, times, survives=once)
        survives = np.exp(-math.log1p(self.rate) * times)
        times[:] = self.duration(times)
        return Work(table.T, costs, times, survives)

    def duration(self, downtime: Floats | float) -> Floats:
        """How long a downtime lasts if a restart may end it."""
        return np.asarray(-np.expm1(-math.log1p(self.rate) * downtime) / self.restart)

    def _negligible(self) -> float:
        """Dropping tiny chances keeps large matrices banded, where nothing can depend on them."""
        if self.size < MANY_STATES:
            return _UNDERFLOW
        staying = self.wear.diagonal()
        is_slow = ((staying > 1 - _SLOW_WEAR) & (staying < 1)).any()
        is_spread = self.cost_sizes.max() > _WIDE_RANGE_OF_COSTS * self.cost_sizes.min()
        return _UNDERFLOW if is_slow or is_spread else NEGLIGIBLE
