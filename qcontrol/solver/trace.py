"""The iteration in the report's own quantities: the k- and t-functions, and v(i; z)."""

from dataclasses import dataclass

import numpy as np

from qcontrol.errors import QcontrolError
from qcontrol.model.arrays import Floats
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iterate import first_policy, solve
from qcontrol.solver.powers import RUNNING_COST, UPTIME

_LONGEST_LIFE = 1e6  # periods; beyond it, k_0 - y t_0 swamps the part of v that decides anything


@dataclass(frozen=True, eq=False)
class Trace:
    """A solution, with `values[n]` for each of its steps.

    These are the report's v(i; z_n). Where `without_values` gives a reason why v cannot be shown,
    they are relative costs, and the cost and time until failure (k_0 and t_0) are None.
    """

    solution: Solution
    start: Policy
    values: tuple[Floats, ...]
    cost_until_failure: Floats | None
    time_until_failure: Floats | None
    without_values: str | None


def trace(problem: Problem, start: Policy | None = None) -> Trace:
    """Solve, and keep every step as in the report's Tabel 1-3."""
    solution = solve(problem, start)
    start = start or first_policy(problem)
    reason = "does not exist, because the machine can run for ever without failing"
    if not problem.closed_classes:
        reason = "would be noise, because the machine can run almost for ever without failing"
        if (totals := _totals_until_failure(problem)) is not None:
            cost, time = totals[:, RUNNING_COST], totals[:, UPTIME]
            repair_cost = problem.repair_cost or 0
            values = tuple(
                step.relative_cost
                - (repair_cost + cost)
                + step.average_cost * (problem.repair_time + time)
                for step in solution.steps
            )
            return Trace(solution, start, values, cost, time, None)
    relative_costs = tuple(step.relative_cost for step in solution.steps)
    return Trace(solution, start, relative_costs, None, None, reason)


def _totals_until_failure(problem: Problem) -> Floats | None:
    """Equations (4) and (5), unless the machine lives too long for them to be of use."""
    try:
        totals = Dynamics(problem).unattended.totals
    except QcontrolError:
        return None
    return totals if np.abs(totals[:, UPTIME]).max() <= _LONGEST_LIFE else None
