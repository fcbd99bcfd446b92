"""What the picture of a schedule shows: how a machine ages, and how flat the optimum is."""

import numpy as np

from qcontrol.ageing.exact import rough_cost
from qcontrol.ageing.grid import AgeGrid
from qcontrol.ageing.replacement import cost_by_age
from qcontrol.ageing.resolution import ROUGH
from qcontrol.ageing.runs import Run
from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome
from qcontrol.model.strategies import NEVER, NO_INSPECTION
from qcontrol.solver.dynamics import Dynamics

_POINTS = 400
_STRETCHES = np.geomspace(0.4, 2.5, 31)
_MANY_STEPS = 100  # from which a curve gets fewer points


def states_by_age(problem: Problem, oldest: float) -> tuple[Floats, Floats]:
    """Ages, and at [state, age] the chances of a machine that is left alone from new."""
    length = oldest / _POINTS
    grid = AgeGrid(Dynamics(problem, discounted=False), length, oldest, ROUGH.negligible)
    states = Run(grid, grid.certain(0), _POINTS).states()
    return np.linspace(0, oldest, _POINTS + 1), np.hstack([np.eye(problem.size, 1), states])


def cost_by_first_wait(outcome: Outcome, oldest: float) -> tuple[Floats, Floats]:
    """First waits, and the objective if all waits are stretched alike. For a machine that is never
    inspected they are the ages at which it might be revised, up to the `oldest`; or else none."""
    problem = outcome.problem
    dynamics = Dynamics(problem)
    table = outcome.policy.table(problem)
    first = table.interval[0]
    if len(table.method) == 1 and table.method[0] == NO_INSPECTION:
        if not problem.blind_revision:
            return np.empty(0), np.empty(0)
        ages, costs = cost_by_age(dynamics, oldest, _POINTS)
        return ages, costs * dynamics.objective(1)
    if first == NEVER:
        return np.empty(0), np.empty(0)
    longest = table.interval[table.interval < NEVER].max()
    stretches = _STRETCHES[_STRETCHES * longest <= problem.max_interval[0] * (1 + 1e-9)]
    if len(table.method) > _MANY_STEPS:
        stretches = stretches[::5]
    tables = (table._replace(interval=np.ceil(table.interval * each)) for each in stretches)
    averages = np.array([rough_cost(dynamics, each) for each in tables])
    is_costed = averages < np.inf
    return np.ceil(first * stretches)[is_costed], averages[is_costed] * dynamics.objective(1)
