"""The solver for stays that age, as the analyses ask for it; and the rules to compare it with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcontrol.ageing.exact import evaluate_schedule
from qcontrol.ageing.fixed_interval import best_fixed, fixed_rules
from qcontrol.ageing.optimum import best_schedule
from qcontrol.ageing.replacement import best_age, blind_at
from qcontrol.analysis.solvers import Effort, Solved, Solver
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.results.doubts import FreeDowntime
from qcontrol.model.strategies import NEVER, ChartArrays
from qcontrol.model.strategies.chart import Chart, tidied
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.diagnostics import free_downtime_in
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import whole_part

HALF_PF = "half-pf"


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
        return self._outcome_of(dynamics, best_fixed(dynamics, progress)), True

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
        tables = fixed_rules(problem)
        outcomes = [
            self._outcome_of(dynamics, table._replace(interval=np.array([interval])))
            for table in (tables if problem.has_hidden_state else tables[:1])
        ]
        return min(outcomes, key=lambda outcome: outcome.objective)

    def _outcome_of(self, dynamics: Dynamics, table: ChartArrays) -> Outcome:
        return evaluate_schedule(dynamics, Chart.from_table(dynamics.problem, table))
