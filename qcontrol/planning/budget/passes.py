"""The two passes over the unrolled graph: values backward in time, and flows forward.

At the prices p, backward induction gives each choice and node its value:

    Q(a) = c(a) + sum over k of p(k, t) u(k, a) + sum over its edges of chance V(n')
    V(n) = min over its choices of Q(a)

At a temperature s, the minimum is the soft one, V(n) = -s log sum exp(-Q(a) / s), and each choice
gets the share exp((V(n) - Q(a)) / s). The symbols are in `planning`.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats
from qcontrol.planning.budget.unrolled import Unrolled

_FAINTEST = 1e-12  # of the temperature, however far the discount has faded it
_NO_SHARE = 40  # temperatures above the best choice; beyond this, exp is slow and adds nothing


class Priced(NamedTuple):
    """`value` is V. `advantage` is Q less the least Q of its node, and `share` is for each
    choice."""

    value: Floats
    advantage: Floats
    share: Floats


def backward(graph: Unrolled, costs: Floats, prices: Floats, temperature: float = 0) -> Priced:
    """Without a temperature, the first of the best choices gets all."""
    value = np.empty(graph.node_count)
    advantage = np.zeros(len(costs))
    share = np.ones(len(costs))
    for level in reversed(graph.levels):
        own = level.choices
        ahead = value[level.nodes.stop :].take(level.edge_target) * level.edge_chance
        worth = costs[own] + np.dot(prices[:, level.period], graph.use[:, own])
        worth += np.bincount(level.edge_choice, ahead, len(worth))
        if len(level.first_choice) == len(worth):
            value[level.nodes] = worth
            continue
        least = np.minimum.reduceat(worth, level.first_choice)
        advantage[own] = worth - least.take(level.owner)
        if temperature:
            softness = temperature * max(graph.fade[level.period], _FAINTEST)
            weights = np.exp(-np.minimum(advantage[own] / softness, _NO_SHARE))
            totals = np.bincount(level.owner, weights)
            share[own] = weights / totals.take(level.owner)
            least -= softness * np.log(totals)
        value[level.nodes] = least
    if not temperature:
        share = first_in_node(graph, advantage == 0).astype(float)
    return Priced(value, advantage, share)


def first_in_node(graph: Unrolled, is_chosen: Flags) -> Flags:
    (chosen,) = is_chosen.nonzero()
    is_first = np.zeros(len(is_chosen), dtype=bool)
    is_first[chosen[np.diff(graph.node[chosen], prepend=-1) != 0]] = True
    return is_first


def forward(graph: Unrolled, supply: Floats, share: Floats, most: float = np.inf) -> Floats:
    """x, for each choice. No node holds more than `most`."""
    held = supply.copy()
    flow = np.empty(len(share))
    for level in graph.levels:
        own = np.minimum(held[level.nodes], most).take(level.owner) * share[level.choices]
        flow[level.choices] = own
        moved = np.bincount(level.edge_target, own.take(level.edge_choice) * level.edge_chance)
        held[level.nodes.stop : level.nodes.stop + len(moved)] += moved
    return flow


def used(graph: Unrolled, flow: Floats) -> Floats:
    """The sum of u x, at [limit, period]."""
    starts = graph.period.searchsorted(np.arange(len(graph.fade)))
    return np.add.reduceat(graph.use * flow, starts, axis=1)
