"""The best chart of one step that repeats. Its cost is smooth in the interval, so a scan and a
golden-section search around the best of that will do."""

import math

import numpy as np

from qcontrol.ageing.exact import rough_cost
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.model.strategies import REVISE, ChartArrays
from qcontrol.model.strategies.chart import Chart
from qcontrol.model.strategies.fixed_rules import control_limits
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import whole_part

_SCAN = 1.6  # from one interval to the next
_CLOSING_IN = 12  # steps
_GOLDEN = (3 - math.sqrt(5)) / 2


def best_fixed(dynamics: Dynamics, progress: Progress = silent) -> ChartArrays:
    tables = fixed_rules(dynamics.problem)
    found = []
    for done, table in enumerate(tables, 1):
        found.append(_at_best_interval(dynamics, table))
        progress(done, len(tables))
    return min(found, key=lambda each: each[0])[1]


def fixed_rules(problem: Problem) -> list[ChartArrays]:
    """A step for each method and each reading to revise from, the earliest first."""
    if problem.has_hidden_state:
        return control_limits(problem)
    thresholds = [problem.states[state] for state in np.flatnonzero(problem.revisable)]
    policies = [Policy.every(problem, 1, state) for state in [*thresholds, None]]
    never = Chart.every(problem, 1).table(problem)
    return [never._replace(following=np.where(each.revise, REVISE, 0)[None]) for each in policies]


def _at_best_interval(dynamics: Dynamics, table: ChartArrays) -> tuple[float, ChartArrays]:
    """Its cost per period, and the step with that interval."""
    problem = dynamics.problem
    costs: dict[float, float] = {}

    def cost_at(interval: float) -> float:
        whole = max(whole_part(interval), 1)
        if whole not in costs:
            costs[whole] = rough_cost(dynamics, table._replace(interval=np.array([whole])))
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
