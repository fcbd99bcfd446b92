"""Pricing: the Lagrangian subproblem, which is a shortest-path problem with chances.

At the prices p, backward induction gives each choice and node its value:

    Q(a) = c(a) + sum over k of p(k, t) u(k, a) + sum over its edges of chance V(n')
    V(n) = min over its choices of Q(a)

The advantage A(a) = Q(a) - V(n) is the choice's reduced cost. A forward pass then gives the flow.

At a temperature s, the minimum is the soft one, V(n) = -s log sum exp(-Q(a) / s), and each choice
gets the share exp(-A(a) / s). The symbols are in `planning`.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning.budget.limits import pooled
from qcontrol.fleet.planning.budget.time_expanded import TimeExpandedGraph
from qcontrol.model.arrays import Flags, Floats

_FAINTEST = 1e-12  # of the temperature, however far the discount has faded it
_NO_SHARE = 40  # temperatures above the best choice; beyond this, exp is slow and adds nothing


class PricedChoices(NamedTuple):
    """`value` is V. `advantage` is A, and `share` is that of each choice in its node."""

    value: Floats
    advantage: Floats
    share: Floats


def backward_induction(
    graph: TimeExpandedGraph, costs: Floats, prices: Floats, temperature: float = 0
) -> PricedChoices:
    """Without a temperature, the first of the best choices gets all."""
    softness = temperature * np.maximum(graph.discount, _FAINTEST)
    worth = costs.copy()
    for use, own_prices in zip(graph.use, graph.by_period(prices), strict=True):
        worth += use * own_prices.repeat(graph.choices_by_period)
    value = np.empty(graph.node_count)
    for level in reversed(graph.levels):
        ahead = value[level.nodes.stop :].take(level.edge_target) * level.edge_chance
        own = worth[level.choices]
        own += np.bincount(level.edge_choice, ahead, len(own))
        if len(level.first_choice) == len(own):
            value[level.nodes] = own
        elif temperature:
            scale = -softness[level.period]
            value[level.nodes] = scale * np.logaddexp.reduceat(own / scale, level.first_choice)
        else:
            value[level.nodes] = np.minimum.reduceat(own, level.first_choice)
    advantage = worth - value.take(graph.node)
    if not temperature:
        return PricedChoices(value, advantage, _first_in_node(graph, advantage == 0))
    steps_above = advantage / softness.repeat(graph.choices_by_period)
    return PricedChoices(value, advantage, np.exp(-steps_above.clip(0, _NO_SHARE)))


def _first_in_node(graph: TimeExpandedGraph, is_chosen: Flags) -> Floats:
    (chosen,) = is_chosen.nonzero()
    share = np.zeros(len(is_chosen))
    share[chosen[np.diff(graph.node[chosen], prepend=-1) != 0]] = 1
    return share


def forward_flow(
    graph: TimeExpandedGraph, supply: Floats, share: Floats, most: float | None = None
) -> Floats:
    """x, for each choice. Where shares add up to over 1, none gets more than `most`."""
    held = supply.copy()
    flow = share.copy()
    for level in graph.levels:
        own = flow[level.choices]
        own *= held.take(graph.node[level.choices])
        if most is not None:
            own.clip(max=most, out=own)
        moved = np.bincount(level.edge_target, own.take(level.edge_choice) * level.edge_chance)
        held[level.nodes.stop : level.nodes.stop + len(moved)] += moved
    return flow


def used_by_period(graph: TimeExpandedGraph, flow: Floats) -> Floats:
    """The sum of u x, at [limit, period]."""
    starts = graph.choices_by_period.cumsum() - graph.choices_by_period
    return np.add.reduceat(graph.use * flow, starts, axis=1)


def used(graph: TimeExpandedGraph, flow: Floats) -> Floats:
    """The same, as it is set against B."""
    return pooled(used_by_period(graph, flow), graph.charged_in)
