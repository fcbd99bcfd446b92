"""The restricted master problem: the linear program over some of the choices.

It is written in reduced costs. At any prices p, a plan costs L(p) plus what is never negative:

    minimise    sum of A(a) x(a)  +  sum of p s  +  sum of P o
    subject to  in each node, what flows out is its supply and what flows in
                sum of u x + s - o = B,  for each limit and period

A is the advantage at p, s the slack of a limit, and o an overrun, at a penalty P on top of the
price. In phase one, z d joins B. Most nodes keep one choice, which presolve removes, so the simplex
method has little to do. The symbols are in `planning` and `master`.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget.highs import LinearProgram, SparseMatrix
from qcontrol.fleet.planning.budget.limits import MONEY, TODAY
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.budget.pricing import PricedChoices, forward_flow
from qcontrol.model.arrays import Flags, Floats, Indices

_NO_FLOW = 1e-12  # of the fleet
_NO_OVERRUN = 1e-8  # of a usual limit
_NUDGE = 1e-6  # of a usual limit


class RestrictedSolution(NamedTuple):
    flow: Floats
    prices: Floats  # the duals
    excess: float  # the objective: what the flow costs above L(p)
    overrun: Floats


def solve_restricted(
    master: MasterProblem, prices: Floats, priced: PricedChoices, is_kept: Flags, penalty: float
) -> RestrictedSolution:
    """`priced` is at these `prices`, and the `penalty` is in usual jobs."""
    graph = master.graph
    is_limited = master.is_limited
    job_value = master.job_value(prices)
    choices = _reachable(master, is_kept)
    nodes = np.unique(graph.node[choices])

    def of_limits(values: Floats) -> Floats:
        return np.broadcast_to(values, is_limited.shape)[is_limited]

    # HiGHS has absolute tolerances, so sizes, money and each limit get a unit that is near 1.
    size = master.fleet_size / 1e3
    money = job_value / 1e2
    units = of_limits(master.usual_use)

    # The columns are x, s and o in turn.
    limits = np.arange(len(units))
    slack = len(choices) + limits
    overrun = slack + len(limits)
    slack_cost = of_limits(prices) * units
    overrun_cost = (
        penalty * job_value * of_limits(np.maximum(graph.discount, tuning.FAINTEST_PENALTY))
    )
    costs = [priced.advantage[choices], slack_cost, overrun_cost]
    entries = [
        *_entries_of_choices(master, choices, nodes),
        (limits, slack, np.ones(len(limits))),
        (limits, overrun, -np.ones(len(limits))),
    ]
    if master.direction is not None:  # two more columns are z, if above and if below 0
        direction = of_limits(master.direction) / units
        costs.append(np.zeros(2))
        for column, sign in enumerate((-1, 1), overrun[-1] + 1):
            columns = np.full(len(limits), column)
            entries.append((limits, columns, sign * direction / direction.max()))
    totals = np.append(of_limits(master.bounds) / units, master.supply[nodes]) / size
    objective = np.concatenate(costs) / money

    program = LinearProgram(objective, SparseMatrix.of(entries), totals, totals)
    values = program.solve().clip(min=0)

    usual = of_limits(master.usual_limit)
    if is_limited[MONEY, TODAY] and master.direction is None:  # these prices are shown to the user
        # At a corner, less money loses more than more money saves. The latter is the price.
        program.change_rows(limits, totals[limits] + _NUDGE * usual / (units * size))
        program.solve()
    new_prices = np.zeros(prices.shape)
    new_prices[is_limited] = ((slack_cost - program.duals()[limits] * money) / units).clip(min=0)

    flow = np.zeros(len(graph.node))
    flow[choices] = values[: len(choices)] * size
    over = values[overrun] * units * size
    overruns = np.zeros(prices.shape)
    overruns[is_limited] = over * (over > _NO_OVERRUN * usual)
    return RestrictedSolution(
        flow=flow,
        prices=master.normalised(new_prices),
        excess=objective @ values * money * size,
        overrun=overruns,
    )


def _reachable(master: MasterProblem, is_kept: Flags) -> Indices:
    """The kept choices that any of the supply can get to by such choices."""
    most_flow = forward_flow(master.graph, master.supply, is_kept.astype(float), master.fleet_size)
    return np.flatnonzero(most_flow > _NO_FLOW * master.fleet_size)


def _entries_of_choices(
    master: MasterProblem, choices: Indices, nodes: Indices
) -> list[tuple[Indices, Indices, Floats]]:
    """Rows, columns and values. The rows of the limits come first, and then those of the nodes."""
    graph = master.graph
    is_limited = graph.by_period(master.is_limited)
    row_of_limit = graph.by_period(np.cumsum(master.is_limited).reshape(is_limited.shape) - 1)
    row_of_node = np.full(graph.node_count, -1)
    row_of_node[nodes] = np.count_nonzero(master.is_limited) + np.arange(len(nodes))
    column_of = np.full(len(graph.node), -1)
    column_of[choices] = np.arange(len(choices))

    period = graph.period[choices]
    use = graph.use[:, choices] / master.usual_use * is_limited[:, period]
    limit, column = use.nonzero()
    entries = [
        (row_of_limit[limit, period[column]], column, use[limit, column]),
        (row_of_node[graph.node[choices]], column_of[choices], np.ones(len(choices))),
    ]
    for level in graph.levels:
        columns = column_of[level.choices].take(level.edge_choice)
        rows = row_of_node[level.nodes.stop :].take(level.edge_target)
        is_in = (columns >= 0) & (rows >= 0)
        entries.append((rows[is_in], columns[is_in], -level.edge_chance[is_in]))
    return entries
