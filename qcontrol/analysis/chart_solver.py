"""The solver for imperfect inspection, as the analyses ask for it."""

from collections.abc import Sequence

from qcontrol.analysis.chart_rules import best_fixed_chart, chart_rules
from qcontrol.analysis.solvers import Effort, Solved, Solver
from qcontrol.charts.exact import ChartChain, evaluate_chart
from qcontrol.charts.optimum import best_chart
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.strategies.chart import Chart
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.embedded import EmbeddedChain
from qcontrol.solver.dynamics import Dynamics


class ChartSolver(Solver[Chart]):
    is_exact = False

    def optimum(self, dynamics: Dynamics, start: Policy | None, effort: Effort | None) -> Solution:
        effort = effort or Effort()
        return best_chart(
            dynamics, effort.gap, effort.max_steps, effort.time_limit, effort.on_round
        )

    def outcome(self, dynamics: Dynamics, strategy: Chart) -> Outcome:
        return evaluate_chart(dynamics, strategy)

    def chain(self, dynamics: Dynamics, strategy: Chart) -> EmbeddedChain:
        return ChartChain(dynamics, strategy.table(dynamics.problem))

    def every(
        self,
        problem: Problem,
        interval: float | str,
        revise_at: Sequence[str],
        inspection: str | None,
    ) -> Chart:
        return Chart.every(problem, interval, revise_at, inspection)

    def best_fixed(self, dynamics: Dynamics, progress: Progress) -> tuple[Outcome, bool]:
        return best_fixed_chart(dynamics, progress)

    def own_rules(self, dynamics: Dynamics, solved: Solved) -> dict[str, Outcome]:
        return chart_rules(dynamics, solved)
