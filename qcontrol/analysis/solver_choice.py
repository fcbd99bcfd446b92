"""Which solver a problem needs."""

from typing import Any

from qcontrol.analysis.solvers import Effort, ExactSolver, Solver
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.dynamics import Dynamics


def solve_with(
    dynamics: Dynamics, start: Policy | None = None, effort: Effort | None = None
) -> Solution:
    """The bare optimum, for a caller that goes on to use the same powers."""
    return solver_for(dynamics.problem).optimum(dynamics, start, effort)


def solver_for(problem: Problem) -> Solver[Any]:
    if not problem.needs_chart:
        return ExactSolver()
    # Each is imported only then, to keep the start quick.
    if problem.ages:
        from qcontrol.analysis.ageing_solver import AgeingSolver

        return AgeingSolver()
    from qcontrol.analysis.chart_solver import ChartSolver

    return ChartSolver()
