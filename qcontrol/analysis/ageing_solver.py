"""The solver for stays that age, as the analyses ask for it; and the rules to compare it with."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qcontrol.ageing import resolution
from qcontrol.ageing.exact import chain_of, evaluate_schedule
from qcontrol.ageing.optimum import best_schedule
from qcontrol.ageing.replacement import best_age, blind_at
from qcontrol.analysis.solvers import Effort, Solved, Solver
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.results.doubts import FreeDowntime
from qcontrol.model.strategies import NEVER, REVISE, ChartArrays
from qcontrol.model.strategies.chart import Chart, tidied
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.diagnostics import free_downtime_in
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import whole_part

HALF_PF = "half-pf"
_SCAN = 1.6  # from one fixed interval to the next
_CLOSING_IN = 14  # steps of golden-section search
_GOLDEN = (3 - math.sqrt(5)) / 2


class AgeingSolver(Solver[Chart]):
    is_exact = False

    def optimum(self, dynamics: Dynamics, start: Policy | None, effort: Effort | None) -> Solution:
        effort = effort or Effort()
        solution = best_schedule(
            dynamics, effort.gap, effort.max_steps, effort.time_limit, effort.on_round
        )
        return solution.doubting(*self.free_downtime(dynamics, solution))

    def outcome(self, dynamics: Dynamics, strategy: Chart | Policy) -> Outcome:
        if isinstance(strategy, Policy):
            table = tidied(dynamics.problem, strategy.table(dynamics.problem))
            strategy = Chart.from_table(dynamics.problem, table)
        return evaluate_schedule(dynamics, strategy)

    def free_downtime(self, dynamics: Dynamics, outcome: Outcome) -> list[FreeDowntime]:
        problem = dynamics.problem
        rates = outcome.rates
        costs = outcome.costs
        inspecting = sum(rates.methods[each.name] * each.time for each in problem.methods)
        treating = sum(rates.treatments[each.name] * each.time.max() for each in problem.treatments)
        standing_still = 1 - sum(outcome.time_in_state.values())
        revising = standing_still - inspecting - treating - rates.failures * problem.repair_time
        work = [
            (rates.inspections, costs.inspection, inspecting),
            (rates.revisions, costs.revision, revising if problem.revision_time.any() else 0),
            (sum(rates.treatments.values()), costs.treatment, treating),
        ]
        return list(free_downtime_in(work, outcome))

    def every(
        self,
        problem: Problem,
        interval: float | str,
        revise_at: Sequence[str],
        inspection: str | None,
    ) -> Chart:
        return Chart.every(problem, interval, revise_at, inspection)

    def best_fixed(self, dynamics: Dynamics, progress: Progress) -> tuple[Outcome, bool]:
        """The cost is smooth in the interval, so a scan and a search around its best will do."""
        tables = _fixed_rules(dynamics.problem)
        found = []
        for done, table in enumerate(tables, 1):
            found.append(_at_best_interval(dynamics, table))
            progress(done, len(tables))
        _, best = min(found, key=lambda each: each[0])
        return self._outcome_of(dynamics, best), True

    def left_alone(self, dynamics: Dynamics) -> Outcome:
        return self._outcome_of(dynamics, blind_at(NEVER))

    def best_age(self, dynamics: Dynamics) -> Outcome:
        return self._outcome_of(dynamics, blind_at(best_age(dynamics)))

    def own_rules(self, dynamics: Dynamics, solved: Solved) -> dict[str, Outcome]:
        problem = dynamics.problem
        outcomes = {}
        if half := self._half_pf(dynamics):
            outcomes[HALF_PF] = half
        if len(problem.methods) > 1:
            for method in problem.methods:
                outcomes[f"only {method.name}"] = solved(replace(problem, inspections=(method,)))
        return outcomes

    def _half_pf(self, dynamics: Dynamics) -> Outcome | None:
        """Inspect at half the mean time from the first defect to the failure, and revise what is
        found. With readings, that is from the one at which it is cheapest to."""
        problem = dynamics.problem
        delays = [law.mean for law in problem.stays[1:] if law]
        if not (problem.can_inspect and delays):
            return None
        interval = np.clip(whole_part(sum(delays) / 2), 1, problem.max_interval[0])
        tables = _fixed_rules(problem)
        outcomes = [
            self._outcome_of(dynamics, table._replace(interval=np.array([interval])))
            for table in (tables if problem.has_hidden_state else tables[:1])
        ]
        return min(outcomes, key=lambda outcome: outcome.objective)

    def _outcome_of(self, dynamics: Dynamics, table: ChartArrays) -> Outcome:
        return evaluate_schedule(dynamics, Chart.from_table(dynamics.problem, table))


def _fixed_rules(problem: Problem) -> list[ChartArrays]:
    """A step for each method and each reading to revise from, the earliest first."""
    if problem.has_hidden_state:
        from qcontrol.analysis.chart_rules import control_limits

        methods = range(len(problem.methods))
        return [table for method in methods for table in control_limits(problem, method)]
    thresholds = [problem.states[state] for state in np.flatnonzero(problem.revisable)]
    policies = [Policy.every(problem, 1, state) for state in thresholds or [None]]
    never = Chart.every(problem, 1).table(problem)
    return [never._replace(following=np.where(each.revise, REVISE, 0)[None]) for each in policies]


def _at_best_interval(dynamics: Dynamics, table: ChartArrays) -> tuple[float, ChartArrays]:
    """Its cost per period, and the step with that interval."""
    problem = dynamics.problem
    costs: dict[float, float] = {}

    def cost_at(interval: float) -> float:
        whole = max(whole_part(interval), 1)
        if whole not in costs:
            timed = table._replace(interval=np.array([whole]))
            costs[whole] = math.inf
            with suppress(resolution.TooManyAges):
                costs[whole] = chain_of(dynamics, timed, resolution.ROUGH).average_cost
        return costs[whole]

    # Downwards, until the inspections alone cost more than the best so far.
    interval = min(3 * problem.mean_life, float(problem.max_interval[0]))
    price = problem.methods[table.method[0]].cost
    least_running = min(problem.running_cost.min(), 0 if problem.has_downtime else math.inf)
    least = cost_at(interval)
    while interval > 1 and least_running + price / interval < least:
        interval /= _SCAN
        least = min(least, cost_at(interval))
    best = min(costs, key=cost_at)
    low, high = best / _SCAN, min(best * _SCAN, float(problem.max_interval[0]))
    for _ in range(_CLOSING_IN):
        left, right = low + _GOLDEN * (high - low), high - _GOLDEN * (high - low)
        low, high = (low, right) if cost_at(left) <= cost_at(right) else (left, high)
    for corner in problem.fixed_stays:
        cost_at(min(corner, float(problem.max_interval[0])))
    best = min(costs, key=cost_at)
    return costs[best], table._replace(interval=np.array([best]))
