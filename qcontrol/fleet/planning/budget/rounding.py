"""From the optimum in which units can be split to a plan whose first period is in whole units."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning.budget.following import Followed, follow, planned_later, whole_today
from qcontrol.fleet.planning.budget.knapsack import searched
from qcontrol.fleet.planning.budget.limits import pooled
from qcontrol.fleet.planning.budget.prices import Question
from qcontrol.fleet.planning.budget.program import Allocation, allocate
from qcontrol.fleet.planning.budget.whole_units import Batch, first_fit
from qcontrol.fleet.planning.units.case import Case
from qcontrol.model.arrays import Floats

_MOST_TIGHTENINGS = 6
_MOST_ROUNDINGS = 4
_KEPT = 1e-8  # of a usual limit; an overrun below this is rounding
_STILL_OF_USE = 1e-3  # what is lost of money that today leaves to the rest of its cap's time
_WORTH_A_SEARCH = 0.2  # of the allowance


class Relaxed(NamedTuple):
    """The optimum in which units can be split."""

    question: Question
    allocation: Allocation
    cost: float
    bound: float
    is_settled: bool


class WholePlan(NamedTuple):
    """A plan with today's choices in whole units, and the `share` and `prices` of later ones."""

    batches: list[Batch]
    followed: Followed
    share: Floats
    prices: Floats
    overrun: Floats


def in_whole_units(
    cases: Sequence[Case], relaxed: Relaxed, allowance: float, on_step: Callable[[], None]
) -> WholePlan:
    """It stops looking once the plan costs no more than this `allowance` above the relaxed one."""
    question = relaxed.question
    prices = relaxed.allocation.guess.prices
    rounded = first_fit(cases, question, relaxed.allocation)
    used_today = whole_today(cases, question.graph, rounded).use[:, 0]
    # Later periods may share today's cap. At first they keep what they were to spend.
    taken = used_today.copy()
    taken[0] += planned_later(question.graph, relaxed.allocation)[0]
    is_cap_shared = taken[0] > used_today[0]
    left = question.limits[:, 0] - taken
    slack = _WORTH_A_SEARCH * allowance
    is_tight = prices[:, 0] @ np.nan_to_num(left, posinf=0) <= slack and (left >= 0).all()

    def candidates() -> Iterator[list[Batch] | None]:
        search = partial(searched, cases, question, rounded, taken, slack)
        yield rounded if is_tight else search(prices)
        if is_cap_shared:
            yield searched(cases, question, rounded, used_today, slack, prices, _STILL_OF_USE)
        yield search(prices) if is_tight else rounded
        # The later limits that those choices cannot meet now have a high price.
        while min(tried, key=rank).overrun[:, 1:].any():
            yield search(np.max([prices, *(each.prices for each in tried)], axis=0))

    def rank(each: WholePlan) -> tuple[float, float, float]:
        overrun = each.overrun / question.usual_limit
        return overrun[0, 0], overrun.sum(), each.followed.total_cost

    tried: list[WholePlan] = []
    most_roundings = _MOST_ROUNDINGS + 1 if is_cap_shared else _MOST_ROUNDINGS
    for batches in islice(candidates(), most_roundings):
        if batches:
            tried.append(whole := _after_today(cases, relaxed, batches, on_step))
            loss = whole.followed.total_cost - relaxed.cost
            if loss <= allowance and not whole.overrun.any():
                break
    return min(tried, key=rank)


def _after_today(
    cases: Sequence[Case], relaxed: Relaxed, batches: list[Batch], on_step: Callable[[], None]
) -> WholePlan:
    """Plan the later periods again. On a grid, real units may miss a target that the graph
    meets, and it is then tightened by that error."""
    question = relaxed.question
    graph = question.graph
    today = whole_today(cases, graph, batches)
    limits = question.limits.copy()
    limits[:, 0] = np.inf
    if np.count_nonzero(graph.charged_in == 0) > 1:
        limits[0, 0] = max(question.limits[0, 0] - today.use[0, 0], 0)
    allocation = relaxed.allocation
    tightened = np.zeros(limits.shape)
    for attempt in range(_MOST_TIGHTENINGS):
        if len(graph.fade) > 1:
            later = Question(graph, today.supply(graph), limits - tightened)
            allocation = allocate(later, allocation.guess, on_step)
        followed, share = follow(question, today, allocation)
        overrun = pooled(followed.use, graph.charged_in) - question.limits
        overrun[overrun <= _KEPT * question.usual_limit] = 0
        if allocation.overrun.any() or not overrun[1:, 1:].any():
            break
        tightened[1:] += overrun[1:] + overrun[1:, 1:].max(axis=1, keepdims=True) * attempt / 2
    return WholePlan(batches, followed, share, allocation.guess.prices, overrun)
