"""From the linear relaxation to a plan whose first period is in whole units: relax and fix.

Today's choices are rounded and fixed, and the later periods are solved again for the units as that
leaves them. A few roundings are tried in turn: `first_fit`, and `knapsack` at various prices. The
first that keeps to the limits and costs little more than the relaxation is taken, or else the best.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget.column_generation import MasterSolution, column_generation
from qcontrol.fleet.planning.budget.first_fit import Batch, first_fit
from qcontrol.fleet.planning.budget.knapsack import knapsack_at_margin
from qcontrol.fleet.planning.budget.limits import LATER, MONEY, TARGETS, TODAY, pooled
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.budget.rollout import Rollout, planned_later, roll_out, whole_today
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.arrays import Floats

_KEPT = 1e-8  # of a usual limit; an overrun below this is rounding


class Relaxation(NamedTuple):
    """The `optimum` in which units can be split, what it `cost`s the real units, and the `bound`.
    It `is_settled` if those two are within the aim."""

    master: MasterProblem
    optimum: MasterSolution
    cost: float
    bound: float
    is_settled: bool


class RoundedPlan(NamedTuple):
    """A plan with today's choices in whole units, and the `share` and `prices` of later ones."""

    batches: list[Batch]
    rollout: Rollout
    share: Floats
    prices: Floats
    overrun: Floats


def round_today(
    subproblems: Sequence[Subproblem],
    relaxation: Relaxation,
    allowance: float,
    on_step: Callable[[], None],
) -> RoundedPlan:
    """It stops looking once the plan costs no more than this `allowance` above the relaxed one."""
    master = relaxation.master
    prices = relaxation.optimum.dual.prices
    rounded = first_fit(subproblems, master, relaxation.optimum)
    used_today = whole_today(subproblems, master.graph, rounded).use[:, TODAY]
    # Later periods may share today's cap. At first they keep what they were to spend.
    taken = used_today.copy()
    taken[MONEY] += planned_later(master.graph, relaxation.optimum)[TODAY]
    is_cap_shared = taken[MONEY] > used_today[MONEY]
    left = master.limits[:, TODAY] - taken
    slack = tuning.WORTH_A_SEARCH * allowance
    is_tight = prices[:, TODAY] @ np.nan_to_num(left, posinf=0) <= slack and (left >= 0).all()

    def candidates() -> Iterator[list[Batch] | None]:
        search = partial(knapsack_at_margin, subproblems, master, rounded, taken, slack)
        yield rounded if is_tight else search(prices)
        if is_cap_shared:
            yield knapsack_at_margin(
                subproblems, master, rounded, used_today, slack, prices, tuning.STILL_OF_USE
            )
        yield search(prices) if is_tight else rounded
        # The later limits that those choices cannot meet now have a high price.
        while min(tried, key=rank).overrun[:, LATER].any():
            yield search(np.max([prices, *(each.prices for each in tried)], axis=0))

    def rank(each: RoundedPlan) -> tuple[float, float, float]:
        overrun = each.overrun / master.usual_limit
        return overrun[MONEY, TODAY], overrun.sum(), each.rollout.total_cost

    tried: list[RoundedPlan] = []
    most_roundings = tuning.MOST_ROUNDINGS + 1 if is_cap_shared else tuning.MOST_ROUNDINGS
    for batches in islice(candidates(), most_roundings):
        if batches:
            tried.append(whole := _after_today(subproblems, relaxation, batches, on_step))
            loss = whole.rollout.total_cost - relaxation.cost
            if loss <= allowance and not whole.overrun.any():
                break
    return min(tried, key=rank)


def _after_today(
    subproblems: Sequence[Subproblem],
    relaxation: Relaxation,
    batches: list[Batch],
    on_step: Callable[[], None],
) -> RoundedPlan:
    """Plan the later periods again. On a grid, real units may miss a target that the graph
    meets, and it is then tightened by that error."""
    master = relaxation.master
    graph = master.graph
    today = whole_today(subproblems, graph, batches)
    limits = master.limits.copy()
    limits[:, TODAY] = np.inf
    if np.count_nonzero(graph.charged_in == TODAY) > 1:  # later periods share today's cap
        limits[MONEY, TODAY] = max(master.limits[MONEY, TODAY] - today.use[MONEY, TODAY], 0)
    optimum = relaxation.optimum
    tightened = np.zeros(limits.shape)
    for attempt in range(tuning.MOST_TIGHTENINGS):
        if graph.period_count > 1:
            later = MasterProblem(graph, today.supply(graph), limits - tightened)
            optimum = column_generation(later, optimum.dual, on_step)
        rollout, share = roll_out(master, today, optimum)
        overrun = pooled(rollout.use, graph.charged_in) - master.limits
        overrun[overrun <= _KEPT * master.usual_limit] = 0
        worst_miss = overrun[TARGETS, LATER].max(axis=1, keepdims=True, initial=0)
        if optimum.overrun.any() or not worst_miss.any():
            break
        tightened[TARGETS] += overrun[TARGETS] + worst_miss * attempt / 2
    return RoundedPlan(batches, rollout, share, optimum.dual.prices, overrun)
