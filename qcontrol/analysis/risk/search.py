"""Column generation on the prices of the limits. The symbols are those of `risk`.

Each round solves the priced problem. That gives a bound, and one more policy for the mixture, whose
duals are the next prices. If no mixture keeps to the limits, the penalty on the excess rises until
one does, or until only the risk counts: the policy is then the safest that there is.
"""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from qcontrol.analysis.risk.adjustment import Trial, Trials, adjust
from qcontrol.analysis.risk.limits import RiskLimits
from qcontrol.analysis.risk.mixture import Mixture, cheapest_mixture
from qcontrol.analysis.solver_choice import solve_with, solver_for
from qcontrol.analysis.solvers import Effort
from qcontrol.caller import option
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.model.refinement import refined
from qcontrol.model.results import RiskLimit, Round, Solution, relative_gap, sentences
from qcontrol.model.results.doubts import LimitsLeaveGap
from qcontrol.solver.dynamics import Dynamics

_MOST_ROUNDS = 60
_FIRST_PENALTY = 3.0  # times the cost, for a risk that is twice its limit
_PENALTY_GROWTH = 30.0
_LAST_PENALTY = 1e9  # times the largest cost in the problem
_MOST_RAISES = 12
_CLOSED = 1e-9  # of the cost
_LOOSEST_GAP = 0.02  # of a chart, while the prices are far off
_BISECTIONS = 12
_PERIODS_IN_A_WAIT = 2_000  # a limit cuts a wait short, and a period more or less then costs 0.05%
_MOST_REFINEMENTS = 4


def solve_within(
    problem: Problem, at_most: Mapping[str, float | str], effort: Effort | None
) -> Solution:
    """If qcontrol chose the period, the solution's problem may have a finer one."""
    effort = effort or Effort()
    deadline = math.inf if effort.time_limit is None else time.monotonic() + effort.time_limit
    search = _Search(RiskLimits(problem, at_most), effort, deadline)
    for done in range(_MOST_REFINEMENTS):
        finer = search.finer_problem(may_seek_safety=done < _MOST_REFINEMENTS // 2)
        if finer is search.problem:
            break
        search = _Search(search.limits.on(finer), effort, deadline)
    return search.solution()


class _Search:
    def __init__(self, limits: RiskLimits, effort: Effort, deadline: float) -> None:
        self.limits = limits
        self.problem = limits.problem
        self._effort = effort
        self._deadline = deadline
        self._trials = Trials(limits)
        dynamics = self._trials.dynamics
        self._per_period = dynamics.restart or 1.0  # turns an objective into c
        self._unlimited = solve_with(dynamics, effort=effort)
        self._columns = [self._trials.of(self._unlimited.policy)]
        self._members = self._columns[:1]
        self._bound = self._unlimited.lower_bound * self._per_period
        self._prices = np.zeros(len(limits.bounds))
        self._rounds: list[Round] = []
        # The mixture works with risks and costs of about 1.
        first = self._columns[0]
        unlimited_risks = np.where(first.risks > 0, first.risks, 1)
        self._risk_scale = np.where(limits.bounds > 0, limits.bounds, unlimited_risks)
        least_cost = dynamics.cost_sizes.min() * dynamics.slowest_rate
        self._cost_scale = max(first.outcome.costs.gross, least_cost)
        largest_cost = max(dynamics.cost_sizes.max(), self._cost_scale)
        self._last_penalty = float(_LAST_PENALTY * largest_cost / self._cost_scale)
        self._has_seen_safest = False
        self.binds = not first.is_allowed
        if self.binds:
            self._generate_columns()
            if dynamics.rate:
                self._bisect_prices()
            room = _CLOSED if solver_for(self.problem).is_exact else effort.gap
            adjust(self._trials, self._members, good_enough=self._bound + room * abs(self._bound))

    def _mixture(self, penalty: float) -> Mixture:
        costs = np.array([each.cost for each in self._columns]) / self._cost_scale
        risks = np.array([each.risks for each in self._columns]) / self._risk_scale
        mixture = cheapest_mixture(costs, risks, self.limits.bounds / self._risk_scale, penalty)
        prices = mixture.prices * self._cost_scale / self._risk_scale
        return mixture._replace(prices=prices, cost=mixture.cost * self._cost_scale)

    def _generate_columns(self) -> None:
        is_exact = solver_for(self.problem).is_exact
        wanted = _CLOSED if is_exact else self._effort.gap / 2
        penalty = _FIRST_PENALTY
        for _ in range(_MOST_ROUNDS):
            mixture = self._mixture(penalty)
            self._members = list(compress(self._columns, mixture.weights))
            self._prices = mixture.prices
            gap = relative_gap(mixture.cost, self._bound)
            is_late = time.monotonic() > self._deadline and self._trials.best is not None
            if is_late or (gap <= wanted and not mixture.has_excess):
                return
            # A chart need not be precise while the prices are far off.
            asked = max(min(gap / 10, _LOOSEST_GAP), wanted / 2)
            before = self._bound
            trial = self._priced_optimum(mixture.prices, asked * self._unpriced_share(mixture))
            if trial is None:
                return
            excess = float(mixture.prices @ (trial.risks - self.limits.bounds))
            if trial.cost + excess < mixture.cost - _CLOSED * abs(mixture.cost):
                continue  # it makes the mixture cheaper
            if mixture.has_excess and penalty < self._last_penalty:
                penalty *= max(_PENALTY_GROWTH, self._last_penalty ** (1 / _MOST_RAISES))
            elif mixture.has_excess:
                self._has_seen_safest = is_exact and not self.problem.discount_rate
                return
            elif asked == wanted / 2 or self._bound <= before:
                return

    def _unpriced_share(self, mixture: Mixture) -> float:
        """A chart's gap is one of the priced cost, which holds u . b as well."""
        priced = abs(mixture.cost) + float(mixture.prices @ self.limits.bounds)
        return abs(mixture.cost) / priced if mixture.cost else 1.0

    def _priced_optimum(self, prices: Floats, gap: float) -> Trial | None:
        """Adds its column and its bound. None if the prices are too extreme to solve with."""
        left = None if self._deadline == math.inf else max(self._deadline - time.monotonic(), 0)
        effort = Effort(gap, self._effort.max_steps, left)
        with suppress(QcontrolError):
            dynamics = Dynamics(self.limits.priced(prices))
            priced = solve_with(dynamics, effort=effort)
            if not dynamics.rate:
                bound = priced.lower_bound - float(prices @ self.limits.bounds)
                self._bound = max(self._bound, bound)
            trial = self._trials.of(priced.policy)
            self._columns.append(trial)
            if best := self._trials.best:
                self._record(best)
            return trial
        return None

    def _record(self, best: Trial) -> None:
        bound = min(self._bound, best.cost) / self._per_period
        steps = len(best.strategy.intervals)
        self._rounds.append(Round(bound, best.outcome.objective, 0, steps))
        self._effort.on_round(self._rounds[-1])

    def _bisect_prices(self) -> None:
        """With a discount the duals are only of the right proportions, so their size is sought."""
        low = high = None
        factor = 1.0
        for _ in range(_BISECTIONS):
            trial = self._priced_optimum(factor * self._prices, self._effort.gap)
            if trial is None:
                break
            if trial.is_allowed:
                high = factor, trial
            else:
                low = factor, trial
            if low and high:
                factor = math.sqrt(low[0] * high[0])
            else:
                factor *= 1 / 4 if trial.is_allowed else 4
        self._members = [*self._members, *(side[1] for side in (low, high) if side)]

    def finer_problem(self, may_seek_safety: bool) -> Problem:
        """The problem itself, unless a finer period is open to it and would help."""
        best = self._trials.best
        if not self.binds or not (best or (may_seek_safety and self._safest_has_no_room())):
            return self.problem
        wait = best.strategy.first_interval if best else 1
        return refined(self.problem, wait / _PERIODS_IN_A_WAIT)

    def _safest(self) -> Trial:
        return min(self._columns, key=lambda each: (each.risks / self._risk_scale).max())

    def _safest_has_no_room(self) -> bool:
        """Whether it waits only one period somewhere, so that a shorter one would be safer."""
        safest = self._safest()
        return bool((safest.strategy.intervals[safest.waits_in_use] == 1).any())

    def solution(self) -> Solution:
        best = self._trials.best
        if best is None:
            raise self._refusal()
        limits = self.limits
        prices = (self._prices / self._per_period).tolist()
        rows = zip(
            limits.names,
            limits.is_rate,
            limits.bounds.tolist(),
            best.risks.tolist(),
            prices,
            strict=True,
        )
        kept = tuple(RiskLimit(*row) for row in rows)
        if not self.binds:
            return replace(self._unlimited, limits=kept, unlimited_cost=self._unlimited.objective)
        self._record(best)
        solution = Solution(
            **best.outcome.outcome_fields(),
            lower_bound=self._rounds[-1].lower_bound,
            steps=(),
            rounds=tuple(self._rounds),
            limits=kept,
            unlimited_cost=self._unlimited.objective,
        )
        solver = solver_for(self.problem)
        solution = solution.doubting(*solver.free_downtime(self._trials.dynamics, solution))
        if solution.gap > max(self._effort.gap, _CLOSED):
            return solution.doubting(LimitsLeaveGap(solution.gap))
        return solution

    def _refusal(self) -> QcontrolError:
        safest = self._safest()
        limits = self.limits
        reached = zip(limits.names, limits.is_rate, safest.risks.tolist(), strict=True)
        message, hint = sentences.limits_out_of_reach(
            self.problem, list(reached), self._has_seen_safest, self._safest_has_no_room()
        )
        return error(message, hint, Place(option("at_most")))
