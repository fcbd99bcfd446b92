"""The exact optimum, from a linear program of only the choices that are close: column generation.

Written about prices p, a plan's cost is L(p) plus what is never negative:

    minimise    sum of A(a) x(a)  +  sum of p s  +  sum of (P - p) o
    subject to  in each node, what flows out is its supply and what flows in
                sum of u x + s - o = B,  for each limit and period

A is the advantage at p, s what is left of a limit, and o an overrun, at a price P that rises for as
long as one is bought. That also keeps the new prices near the old: the boxstep method. Most nodes
keep one choice, which presolve removes, so the simplex method has little to do. Its duals are new
prices. If their bound does not meet the plan's cost, the choices that are best at them join the
program. The symbols are in `planning` and `prices`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning.budget.highs import LinearProgram, SparseMatrix
from qcontrol.fleet.planning.budget.passes import Priced, backward, forward
from qcontrol.fleet.planning.budget.prices import Guess, Question
from qcontrol.model.arrays import Flags, Floats, Indices

_MOST_ROUNDS = 100
_EXACT = 1e-9  # of what the limits add
_SMALL_PROGRAM = 20_000  # columns; a larger one is left at the gap below
_CLOSE_ENOUGH = 5e-5
_RIVALS_KEPT = 1_000
_NO_FLOW = 1e-12  # of the fleet
_NO_OVERRUN = 1e-8  # of a usual limit
_FIRST_PENALTY = 0.1  # times the value of a usual job
_FAINTEST_PENALTY = 1e-3  # of that, however far the discount has faded it
_HIGH_PENALTY = 1e3  # from here on, an overrun is only bought if it is needed
_HIGHEST_PENALTY = 1e7
_NUDGE = 1e-6  # of a usual limit
_PROHIBITIVE = 1e9  # times the value of a usual job


class Allocation(NamedTuple):
    """An answer to a `Question`.

    Attributes:
        share: Of each choice in its node. A node that holds nothing takes its best choice.
        cost: Of this plan.
        overrun: At [limit, period]; all 0 if the limits were met.
    """

    guess: Guess
    share: Floats
    flow: Floats
    advantage: Floats
    cost: float
    overrun: Floats


class _Solved(NamedTuple):
    flow: Floats
    prices: Floats
    excess: float  # the objective
    overrun: Floats
    columns: int


def allocate(question: Question, guess: Guess, on_step: Callable[[], None]) -> Allocation:
    graph = question.graph
    prices = _scaled(question, guess.prices * question.is_limited)
    priced = backward(graph, question.costs, prices)
    bound = question.bound(prices, priced.value)
    unlimited = question.bound(np.zeros(prices.shape))
    is_kept = guess.is_close | (priced.share > 0)
    penalty = _FIRST_PENALTY
    for _ in range(_MOST_ROUNDS):
        on_step()
        solved = _solve(question, prices, priced, is_kept, penalty)
        cost = bound + solved.excess
        offered = backward(graph, question.costs, solved.prices)
        offered_bound = question.bound(solved.prices, offered.value)
        is_new = (offered.share > 0) & ~is_kept
        is_kept = is_kept | is_new
        noise = 1e-13 * question.fleet_size * np.abs(priced.value).max()
        if offered_bound >= bound - noise:
            prices = solved.prices
            priced = offered
            bound = offered_bound

        aim = _EXACT if solved.columns <= _SMALL_PROGRAM else _CLOSE_ENOUGH
        is_settled = cost - bound <= aim * abs(cost - unlimited) + noise or not is_new.any()
        if solved.overrun.any() and penalty < _HIGHEST_PENALTY:
            is_needed = penalty >= _HIGH_PENALTY and question.is_refuted_by(prices)
            penalty *= 30 if is_settled else 2
            is_settled = is_settled and is_needed
        if is_settled:
            break
    held = np.bincount(graph.node, solved.flow)[graph.node]
    share = np.divide(solved.flow, held, priced.share.copy(), where=held > 0)
    found = guess._replace(prices=prices, is_close=(solved.flow > 0) | _closest(is_kept, priced))
    return Allocation(found, share, solved.flow, priced.advantage, cost, solved.overrun)


def _closest(is_kept: Flags, priced: Priced) -> Flags:
    """The few rivals that a question like this one is likely to need."""
    (rivals,) = (is_kept & (priced.share == 0)).nonzero()
    is_closest = np.zeros(len(is_kept), dtype=bool)
    is_closest[rivals[priced.advantage[rivals].argsort()[:_RIVALS_KEPT]]] = True
    return is_closest


def _scaled(question: Question, prices: Floats) -> Floats:
    """With a direction, p . d must be 1."""
    if question.direction is None:
        return prices
    total = np.vdot(prices, question.direction)
    return np.asarray(prices / total) if total else question.even_prices


def _solve(
    question: Question, prices: Floats, priced: Priced, is_kept: Flags, penalty: float
) -> _Solved:
    graph = question.graph
    # HiGHS has absolute tolerances, so sizes, limits and costs are each brought near 1.
    size = question.fleet_size / 1e3
    job_value = question.job_value(prices)
    money = job_value / 1e2
    is_limited = question.is_limited
    units = np.broadcast_to(question.usual_use, is_limited.shape)[is_limited]
    is_kept = is_kept & (priced.advantage <= _PROHIBITIVE * job_value)
    most_flow = forward(graph, question.supply, is_kept.astype(float), question.fleet_size)
    (choices,) = (most_flow > _NO_FLOW * question.fleet_size).nonzero()
    nodes = np.unique(graph.node[choices])

    limits = np.arange(len(units))
    left_over = len(choices) + limits
    overrun = left_over + len(units)
    own_prices = prices[is_limited] * units
    fade = np.broadcast_to(np.maximum(graph.fade, _FAINTEST_PENALTY), is_limited.shape)
    costs = [priced.advantage[choices], own_prices, penalty * job_value * fade[is_limited]]
    entries = [
        *_entries_of_choices(question, choices, nodes),
        (limits, left_over, np.ones(len(units))),
        (limits, overrun, -np.ones(len(units))),
    ]
    if question.direction is not None:  # the last two columns are z, if above and if below 0
        direction = question.direction[is_limited] / units
        costs.append(np.zeros(2))
        for column, sign in enumerate((-1, 1), overrun[-1] + 1):
            entries.append(
                (limits, np.full(len(units), column), sign * direction / direction.max())
            )
    totals = np.append(question.bounds[is_limited] / units, question.supply[nodes]) / size
    objective = np.concatenate(costs) / money

    program = LinearProgram(objective, SparseMatrix.of(entries), totals, totals)
    values = program.solve().clip(min=0)

    usual = np.broadcast_to(question.usual_limit, is_limited.shape)[is_limited]
    if is_limited[0, 0] and question.direction is None:  # these prices are shown to the user
        # At a corner, less money loses more than more money saves. The latter is the price.
        program.change_rows(limits, totals[limits] + _NUDGE * usual / (units * size))
        program.solve()
    new_prices = np.zeros(prices.shape)
    new_prices[is_limited] = ((own_prices - program.duals()[limits] * money) / units).clip(min=0)

    flow = np.zeros(len(graph.node))
    flow[choices] = values[: len(choices)] * size
    over = values[overrun] * units * size
    overruns = np.zeros(prices.shape)
    overruns[is_limited] = over * (over > _NO_OVERRUN * usual)
    return _Solved(
        flow,
        _scaled(question, new_prices),
        objective @ values * money * size,
        overruns,
        len(choices),
    )


def _entries_of_choices(
    question: Question, choices: Indices, nodes: Indices
) -> list[tuple[Indices, Indices, Floats]]:
    """Rows, columns and values. The rows of the limits come first, and then those of the nodes."""
    graph = question.graph
    is_limited = graph.by_period(question.is_limited)
    row_of_limit = graph.by_period(np.cumsum(question.is_limited).reshape(is_limited.shape) - 1)
    row_of_node = np.full(graph.node_count, -1)
    row_of_node[nodes] = np.count_nonzero(question.is_limited) + np.arange(len(nodes))
    column_of = np.full(len(graph.node), -1)
    column_of[choices] = np.arange(len(choices))

    period = graph.period[choices]
    use = graph.use[:, choices] / question.usual_use * is_limited[:, period]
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
