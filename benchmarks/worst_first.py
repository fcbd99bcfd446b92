"""The usual way to spend a short budget: on the units that were last found worst.

It wants the same work as the optimum without a budget, and differs only in what it puts off. It
inspects a unit only if it can also pay for the revision that may follow. No treatments or limits.
"""

import numpy as np

import qcontrol
from qcontrol.fleet.planning.units.commitments import committed_work
from qcontrol.fleet.planning.units.fleet import fleet_today
from qcontrol.fleet.planning.units.forecast import SIZE, within_period
from qcontrol.fleet.planning.units.nodes import FOUND
from qcontrol.fleet.planning.units.operations import FROM_BUDGET, NO_ACTION, Operations
from qcontrol.fleet.planning.units.search import NetworkSearch
from qcontrol.fleet.planning.units.subproblem import Subproblem, value_function_of
from qcontrol.fleet.planning.units.unconstrained import unconstrained_plan
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.timeline import Timeline


def extra_cost(problem: qcontrol.Problem, log, today: float, cap: float, horizon: int) -> float:
    """What this rule adds to the fleet's total future cost."""
    dynamics, solution = Dynamics(problem), qcontrol.solve(problem)
    timeline = Timeline(log.clock, problem.own_period, today, today)
    fleet = fleet_today(dynamics.undiscounted, log, timeline, np.empty(0, dtype=int))
    value_function, operations = value_function_of(dynamics, solution, fleet), Operations(problem)
    committed = committed_work(log, problem, fleet.unit, timeline)
    subproblem = Subproblem(solution, value_function, operations, fleet, committed)
    search = NetworkSearch(value_function, operations, value_function.grid())
    network = search.network(subproblem.own_start.listed, horizon)

    advice = value_function.advise(network.nodes)
    best = network.action == np.where(advice.due_in, NO_ACTION, advice.action)[network.node]
    wanted = np.flatnonzero(best & (network.action != NO_ACTION))
    wanted = wanted[wanted < network.layers[FOUND].start]
    beliefs = network.nodes.beliefs[network.node[wanted]]
    last_found = [network.nodes.keys[node].origin for node in network.node[wanted]]
    order = np.lexsort((beliefs @ np.arange(problem.size), last_found))[::-1]
    wanted = wanted[order]
    price = within_period(network, wanted, best * 1.0, operations.amounts[:, [FROM_BUDGET]])[:, 0]
    running = np.flatnonzero(network.action == NO_ACTION)
    waiting = dict(zip(network.node[running], running, strict=True))

    flow = subproblem.starting(network, subproblem.own_start.node, slice(None))
    for _ in range(horizon):
        asked = (flow.end[network.node[wanted], SIZE] * price).sum(axis=1)
        funded = ((cap - (asked.cumsum() - asked)) / np.maximum(asked, 1e-9)).clip(0, 1)
        shares = best * 1.0
        shares[wanted] = funded
        shares[[waiting[node] for node in network.node[wanted]]] = 1 - funded
        flow = flow.continued(shares)
    assert flow.amounts[:, FROM_BUDGET].max() <= cap * (1 + 1e-9)
    return flow.total_cost() - unconstrained_plan(subproblem, horizon).flow.total_cost()
