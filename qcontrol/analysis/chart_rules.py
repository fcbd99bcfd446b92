"""What a chart is compared with, to show what each method and its errors are worth."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from qcontrol.analysis.fixed_interval import best_on_grid
from qcontrol.analysis.solvers import Solved
from qcontrol.charts.exact import ChartChain, evaluate_chart
from qcontrol.errors import QcontrolError
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress
from qcontrol.model.results import Outcome
from qcontrol.model.strategies import NEVER, NO_INSPECTION, REVISE, ChartArrays
from qcontrol.model.strategies.chart import Chart
from qcontrol.model.strategies.fixed_rules import control_limits
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.dynamics import Dynamics

# In one round of the grid; each chart is a linear system.
_CHARTS_AT_ONCE = 2000
_FEWEST_INTERVALS = 8
_MOST_INTERVALS = 64


def best_fixed_chart(dynamics: Dynamics, progress: Progress) -> tuple[Outcome, bool]:
    """The best single method, interval and reading to revise from, and whether all were tried."""
    problem = dynamics.problem
    tables = control_limits(problem)

    def costs(intervals: Indices) -> Floats:
        rows = []
        for done, interval in enumerate(intervals.tolist(), 1):
            timed = [table._replace(interval=np.array([float(interval)])) for table in tables]
            rows.append([ChartChain(dynamics, table).objective for table in timed])
            progress(done, len(intervals))
        return np.array(rows)

    count = int(np.clip(_CHARTS_AT_ONCE // len(tables), _FEWEST_INTERVALS, _MOST_INTERVALS))
    interval, rule, tried_all = best_on_grid(dynamics, costs, count, problem.max_interval[:1])
    best = tables[rule]._replace(interval=np.array([float(interval)]))
    return evaluate_chart(dynamics, Chart.from_table(problem, best)), tried_all


def chart_rules(dynamics: Dynamics, solved: Solved) -> dict[str, Outcome]:
    problem = dynamics.problem
    methods = dynamics.problem.methods
    # With its methods as a list, so that each variant only has to change that.
    plain = replace(
        problem, inspection_cost=0, inspection_time=0, readings=None, inspections=methods
    )
    outcomes = {}
    if len(methods) > 1:
        for method in methods:
            outcomes[f"only {method.name}"] = solved(replace(plain, inspections=(method,)))
    noisy = [index for index, method in enumerate(methods) if method.readings]
    sighted = tuple(replace(treatment, blind=False) for treatment in problem.treatments)
    trusting = []
    for index in noisy:
        if set(problem.readings_of(index).names) <= set(problem.states):
            exact = replace(methods[index], readings=None, sample=None)
            with suppress(QcontrolError):
                policy = solved(replace(plain, inspections=(exact,), treatments=sighted)).decisions
                trusting.append(evaluate_chart(dynamics, _at_face_value(problem, policy, index)))
    if trusting:
        outcomes["face-value"] = min(trusting, key=lambda outcome: outcome.objective)
    if noisy:
        perfect = [replace(method, readings=None, sample=None) for method in methods]
        if not problem.has_downtime:
            perfect = [min(perfect, key=lambda method: method.cost)]
        outcomes["perfect-inspection"] = solved(replace(plain, inspections=tuple(perfect)))
    return outcomes


def _at_face_value(problem: Problem, policy: Policy, method: int) -> Chart:
    """The policy for exact inspection, followed as if each reading were the true state."""
    kept = np.flatnonzero(~policy.revise)
    step_of = np.where(policy.revise, REVISE, np.cumsum(~policy.revise) - 1)
    targets = step_of[[problem.states.index(name) for name in problem.readings_of(method).names]]
    is_blind = policy.blind[kept]
    following = np.where(is_blind[:, None], REVISE, targets)
    methods = np.where(is_blind | (policy.interval[kept] == NEVER), NO_INSPECTION, method)
    table = ChartArrays(policy.treatment[kept], policy.interval[kept], methods, following)
    return Chart.from_table(problem, table)
