"""The exact optimum of the master problem, by column generation. A column is a choice.

1. Solve the restricted master problem, which has only the choices that were kept so far.
2. Its duals are new prices. Pricing gives the best choices at those, and the bound L.
3. Stop if the bound meets the plan's cost. Otherwise keep those choices too, and repeat.

It is stabilised as in the boxstep method. The restricted master may overrun a limit at a penalty,
which keeps its prices near the best so far. The penalty rises for as long as an overrun is bought.
The symbols are in `planning` and `master`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget.dual_ascent import DualPoint
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.budget.pricing import PricedChoices, backward_induction
from qcontrol.fleet.planning.budget.restricted_master import solve_restricted
from qcontrol.model.arrays import Flags, Floats

_ROUNDING = 1e-13  # of a value
_EXACT = 1e-9  # of what the limits add


class MasterSolution(NamedTuple):
    """The optimal flow, with the `dual` that proves it.

    Attributes:
        share: Of each choice in its node. A node that holds nothing takes its best choice.
        advantage: Of each choice, at the prices: its reduced cost.
        cost: Of this plan.
        overrun: At [limit, period]; all 0 if the limits were met.
    """

    dual: DualPoint
    share: Floats
    flow: Floats
    advantage: Floats
    cost: float
    overrun: Floats


def column_generation(
    master: MasterProblem, dual: DualPoint, on_step: Callable[[], None]
) -> MasterSolution:
    graph = master.graph
    prices = master.normalised(dual.prices * master.is_limited)
    priced = backward_induction(graph, master.costs, prices)
    bound = master.bound(prices, priced.value)
    unconstrained = master.bound(np.zeros(prices.shape))
    is_kept = dual.is_close | (priced.share > 0)
    penalty = tuning.FIRST_PENALTY
    for _ in range(tuning.MOST_PRICING_ROUNDS):
        on_step()
        restricted = solve_restricted(master, prices, priced, is_kept, penalty)
        cost = bound + restricted.excess
        repriced = backward_induction(graph, master.costs, restricted.prices)
        new_bound = master.bound(restricted.prices, repriced.value)
        is_new = (repriced.share > 0) & ~is_kept
        is_kept = is_kept | is_new
        noise = _ROUNDING * master.fleet_size * np.abs(priced.value).max()
        if new_bound >= bound - noise:  # the box moves only to better prices
            prices = restricted.prices
            priced = repriced
            bound = new_bound

        is_settled = cost - bound <= _EXACT * abs(cost - unconstrained) + noise or not is_new.any()
        if restricted.overrun.any() and penalty < tuning.HIGHEST_PENALTY:
            is_needed = penalty >= tuning.HIGH_PENALTY and master.is_refuted_by(prices)
            penalty *= 30 if is_settled else 2  # quicker once more columns cannot help
            is_settled = is_settled and is_needed
        if is_settled:
            break
    held = np.bincount(graph.node, restricted.flow)[graph.node]
    share = np.divide(restricted.flow, held, priced.share.copy(), where=held > 0)
    found = dual._replace(prices=prices, is_close=(restricted.flow > 0) | _closest(is_kept, priced))
    return MasterSolution(found, share, restricted.flow, priced.advantage, cost, restricted.overrun)


def _closest(is_kept: Flags, priced: PricedChoices) -> Flags:
    """The few rivals that a master problem like this one is likely to need."""
    (rivals,) = (is_kept & (priced.share == 0)).nonzero()
    is_closest = np.zeros(len(is_kept), dtype=bool)
    is_closest[rivals[priced.advantage[rivals].argsort()[: tuning.RIVALS_KEPT]]] = True
    return is_closest
