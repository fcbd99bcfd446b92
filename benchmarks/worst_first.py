"""The usual way to spend a short budget: on the units that were last found worst.

It wants the same work as the optimum without a budget, and differs only in what it puts off. It
inspects a unit only if it can also pay for the revision that may follow. No treatments or limits.
"""

import numpy as np

import qcontrol
from qcontrol.planning.fleet import fleet_today
from qcontrol.planning.flows import Flow, best_choices
from qcontrol.planning.network import RUNNING, Network
from qcontrol.planning.results import NO_ACTION, SPENT
from qcontrol.planning.runs import Valuation
from qcontrol.solver.dynamics import Dynamics


def extra_cost(problem: qcontrol.Problem, log, today: float, cap: float, horizon: int) -> float:
    """What this rule adds to the fleet's total future cost."""
    dynamics, solution = Dynamics(problem), qcontrol.solve(problem)
    fleet = fleet_today(dynamics.undiscounted, log, today, np.empty(0, dtype=int))
    network = Network(Valuation(dynamics, solution), fleet, horizon, complete=True)
    best = best_choices(network)
    wanted = np.flatnonzero(
        best * (network.action != NO_ACTION) * (network.stage[network.node] <= RUNNING)
    )
    beliefs, states = np.array(network.beliefs)[network.node[wanted]], np.arange(problem.size)
    last_found = [network.keys[node].state for node in network.node[wanted]]
    order = np.lexsort((beliefs @ states, last_found))[::-1]
    follow_up = beliefs @ np.where(solution.policy.revise, problem.revision_cost, 0)
    price = network.amounts[wanted][:, SPENT].sum(axis=1) + follow_up * (
        network.action[wanted] == 0
    )
    wanted, price = wanted[order], price[order]
    running = {
        network.node[choice]: choice for choice in np.flatnonzero(network.action == NO_ACTION)
    }
    waiting = [running[node] for node in network.node[wanted]]

    def shares(period: int, present: np.ndarray) -> np.ndarray:
        asked = present[network.node[wanted]] * price
        left = cap - (asked.cumsum() - asked)
        funded = (left / np.maximum(asked, 1e-9)).clip(0, 1)
        result = best.copy()
        result[wanted], result[waiting] = funded, 1 - funded
        return result

    start = np.column_stack([fleet.amounts, fleet.amounts])
    flow = Flow(network, start, horizon, shares)
    assert flow.totals[:, SPENT].sum(axis=1).max() <= cap * (1 + 1e-9)
    return float(flow.regrets @ (1 + problem.discount_rate) ** -np.arange(horizon))
