"""The actions and observations of the POMDP, as arrays over the true states.

An action takes a whole run, so the process is semi-Markov, and slow wear costs no more than fast.
It has one of T starts, N waits and E endings. An ending is a way to inspect, or blind work. Each of
the O observations belongs to one ending: it is a reading, or the one result of not looking. From
the belief b, an action leads to observation o with the scaled belief

    b' = (b F_t Q^n) * O(o, .),

and the chance that is missing from all these is that of a failure. The symbols are in `charts`.
"""

import math
from functools import cached_property

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.solver.amounts import FAILURES, RUNNING_COST, TOTALS, UPTIME
from qcontrol.solver.chains.poisson import outflow
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.intervals.powers import all_powers

LEAK = 1e-11  # a chance of starting anew that keeps the search's equations regular
_TABLE_VALUES = 1 << 23  # in all the powers of Q; 64 MB
_LONGEST_RUN = 1 << 50
_SHORTEST_HORIZON = 8
_WORN_BY_HORIZON = 1 / 3  # of the new machines, at first; the search doubles it as needed
USUAL_DIGITS = 7  # the runs are then under 1.6% apart, and the cost is flat around its optimum
_FEWEST_DIGITS = 2
_SLOW_WEAR = 1e-3


class Pomdp:
    """With runs of up to `horizon` periods. A wait of n is a run of n + 1 periods.

    The runs are those whose length has at most so many binary `digits` before its zeros, so their
    number grows with the logarithm of the horizon.

    Attributes:
        limit: The longest run that the problem allows.
        longest: The largest horizon that is of use.
        waits: (N,): in rising order. Elsewhere a wait goes by its place in here.
        first: (T, M, M): F_t. Start 0 is no treatment.
        first_cost, first_time: (T, M): of the treatment and the first period.
        blind_start: (T,): the starts that may follow an ending without an inspection.
        wear: (N, M, M): Q^n.
        run_cost, run_time: (N, M): of the n periods after the first.
        run_totals: (N, M, 2): those two side by side.
        ending_cost, ending_time: (E,).
        blind_ending: The index of the ending without an inspection, if the problem has one.
        emission: (O, M): O(o, i).
        ending_of: (O,): the ending that each observation belongs to.
        observations_of: (E, O): the same, as flags.
        is_blind: (O,): the observation of the blind ending.
        may_revise, may_go_on: (O,): whether a revision, and whether a step, may follow.
        barred: (O, T + 1): infinity where a start, or last a revision, may not follow; else 0.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        horizon: int | None = None,
        digits: int = USUAL_DIGITS,
        also: Indices | None = None,
    ) -> None:
        """`also` are waits that it must have."""
        self.dynamics = dynamics
        self.size = dynamics.size
        self.limit = float(dynamics.problem.max_interval[0])
        self.longest = int(min(self.limit, _LONGEST_RUN))
        self.horizon = min(horizon or _first_horizon(dynamics), self.longest)
        self.digits = digits
        self.waits = self._waits_that_fit(digits)
        if also is not None:
            self.waits = np.union1d(self.waits, also)
        self._add_starts()
        self._add_waits()
        self._add_endings()

    def _waits_that_fit(self, digits: int) -> Indices:
        most = _TABLE_VALUES // (self.size + len(TOTALS)) ** 2
        lengths = _round_lengths(self.horizon, digits)
        while len(lengths) > most and digits > _FEWEST_DIGITS:
            digits -= 1
            lengths = _round_lengths(self.horizon, digits)
        return lengths - 1

    def _add_starts(self) -> None:
        dynamics = self.dynamics
        rows = np.array([dynamics.first_rows, *dynamics.treated_rows])
        self.first, self.first_cost, self.first_time = self._split(rows)
        for start, work in enumerate(dynamics.treatments, 1):
            self.first_cost[start] += work.cost
            self.first_time[start] += work.time
        self.blind_start = np.array([False, *(each.blind for each in dynamics.problem.treatments)])

    def _add_waits(self) -> None:
        powers = self.dynamics.powers
        size = self.size
        successive = int(np.count_nonzero(self.waits == np.arange(len(self.waits))))
        rows = all_powers(powers.square(0).dense, max(successive - 1, 1))[:successive, :size]
        if len(later := self.waits[successive:]):
            unmoved = np.tile(rows[0], (len(later), 1))
            moved = powers.advance(unmoved, later.repeat(size).astype(float))
            rows = np.concatenate([rows, moved.reshape(len(later), size, -1)])
        wear, self.run_cost, self.run_time = self._split(rows)
        self.wear = np.ascontiguousarray(wear)
        self.run_totals = np.stack([self.run_cost, self.run_time], axis=2)

    def _add_endings(self) -> None:
        problem = self.dynamics.problem
        methods = self.dynamics.methods
        emissions = [
            problem.readings_of(index).chances.T * method.survives
            for index, method in enumerate(methods)
        ]
        costs = [method.cost[0] for method in methods]
        times = [method.time[0] for method in methods]
        self.blind_ending = len(methods)
        if problem.blind_revision or self.blind_start.any():
            emissions.append(np.ones((1, self.size)))
            costs.append(0.0)
            times.append(0.0)
        self.ending_cost = np.array(costs)
        self.ending_time = np.array(times)

        endings = np.arange(len(emissions))
        self.emission = np.vstack(emissions)
        self.ending_of = np.repeat(endings, [len(each) for each in emissions])
        self.observations_of = self.observations_after(endings)
        self.is_blind = self.ending_of == self.blind_ending
        can_revise = np.inf not in problem.revision_cost
        self.may_revise = np.where(self.is_blind, problem.blind_revision, can_revise)
        self.may_go_on = ~self.is_blind | self.blind_start.any()
        may_start = ~self.is_blind[:, None] | self.blind_start
        self.barred = np.where(np.column_stack([may_start, self.may_revise]), 0, np.inf)

    def _split(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Rows like `Dynamics.first_rows` as chances, cost and time."""
        totals = rows[..., self.size :]
        cost = totals[..., RUNNING_COST] + totals[..., FAILURES] * self.dynamics.repair_cost
        time = totals[..., UPTIME] + totals[..., FAILURES] * self.dynamics.repair_time
        return rows[..., : self.size], cost, time

    @property
    def endings(self) -> int:
        """E."""
        return len(self.ending_cost)

    def widened(self) -> "Pomdp":
        return Pomdp(self.dynamics, 2 * self.horizon, self.digits, also=self.waits)

    def index_of(self, waits: Indices) -> Indices:
        """Where these waits are, or else the next longer ones."""
        return np.searchsorted(self.waits, waits)

    def round_waits(self, digits: int) -> Indices:
        """The places of the longest run, and of those with so few digits."""
        return np.unique(self.index_of(_round_lengths(self.horizon, digits) - 1))

    def observations_after(self, endings: Indices) -> Flags:
        """For each of these endings, a flag for each observation that it can give."""
        return np.asarray(self.ending_of == endings[:, None])

    def run_ends(self, beliefs: Floats, starts: Indices, waits: Indices) -> Floats:
        """b F_t Q^n, for each belief with its own start and wait."""
        return np.asarray((beliefs[:, None] @ self.first[starts] @ self.wear[waits])[:, 0])

    @cached_property
    def unattended(self) -> Floats:
        """(M, 2): the cost and the time of running on until a failure."""
        _, cost, time = self._split(self.dynamics.first_rows)
        leak = LEAK * min(1, self.dynamics.slowest_rate / _SLOW_WEAR)  # in every period
        matrix = outflow(self.dynamics.wear, self.dynamics.leak + leak)
        return np.linalg.solve(matrix, np.column_stack([cost, time])).astype(float)

    # A net cost is a cost less y times its duration.

    def net_first(self, average_cost: float) -> Floats:
        """(T, M): the net cost of each start, with its first period."""
        return self.first_cost - average_cost * self.first_time

    def net_rest(self, average_cost: float, waits: slice | Indices = slice(None)) -> Floats:
        """(N, E, M): the net cost of the periods after the first, and of the ending itself."""
        run = self.run_cost[waits] - average_cost * self.run_time[waits]
        survives = self.wear[waits].sum(axis=2)
        ending = self.ending_cost - average_cost * self.ending_time
        return np.asarray(run[:, None] + ending[:, None] * survives[:, None])


def _first_horizon(dynamics: Dynamics) -> int:
    """The power of two in which a fair share of new machines wears, if any does."""
    leaving = dynamics.strides.leaving[0]
    periods = -math.log1p(-_WORN_BY_HORIZON) / leaving if leaving else 1
    horizon = 1 << math.ceil(math.log2(max(periods, _SHORTEST_HORIZON)))
    is_limit_near = dynamics.problem.max_interval[0] <= 2 * horizon
    return 2 * horizon if is_limit_near else horizon


def _round_lengths(horizon: int, digits: int) -> Indices:
    """The horizon, and the whole numbers below it that have so many binary digits, and then 0s."""
    leading = np.arange(1, min(1 << digits, horizon))
    shifts = np.arange(max(horizon.bit_length() - digits, 0) + 1)
    lengths = (leading << shifts[:, None]).ravel()
    return np.append(np.unique(lengths[lengths < horizon]), horizon)
