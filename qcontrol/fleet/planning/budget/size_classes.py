"""Which choices a unit's size rules out.

A job that costs more than a period's cap is no choice in that period, since it cannot be done in
pieces. Units that can pay for the same jobs form a size class.
"""

import numpy as np

from qcontrol.fleet.planning.units.network import Network
from qcontrol.fleet.planning.units.nodes import FOUND
from qcontrol.fleet.planning.units.operations import FROM_BUDGET, NO_ACTION
from qcontrol.model.arrays import Floats, Indices

FITS = 1 + 1e-9  # of a cap, so that rounding does not rule out a job that just fits


def job_prices(network: Network, keeps_one: bool = True) -> Floats:
    """What each choice takes from one period's budget for a unit of size 1, in its likeliest state.

    Work on a finding needs its inspection in the same period. If a node `keeps_one` choice whatever
    the cap, that gets a price of 0: to run on, or else the cheapest.
    """
    operations = network.operations
    from_budget = operations.amounts[:, FROM_BUDGET]
    likeliest = network.nodes.beliefs.argmax(axis=1)[network.node]
    prices = from_budget[network.operation, likeliest]
    if found := network.layers.get(FOUND):
        prices[found] += from_budget[: operations.actions.revise, 0].min()
    prices[network.action == NO_ACTION] = -np.inf
    if keeps_one:
        cheapest_first = np.lexsort((prices, network.node))
        prices[cheapest_first[np.diff(network.node[cheapest_first], prepend=-1) != 0]] = 0
    return np.asarray(prices.clip(min=0))


def size_classes(prices: Floats, sizes: Floats, caps: Floats) -> tuple[Indices, Floats, Indices]:
    """The class of each unit today, and the largest size in each. Also at [period, class], a number
    that those classes share which can pay for the same jobs from that period on."""
    distinct_sizes, size_of_unit = np.unique(sizes, return_inverse=True)
    distinct_prices = np.unique(prices)

    def payable(cap: float, sizes: Floats) -> Indices:
        most = np.divide(cap * FITS, sizes, np.full(len(sizes), np.inf), where=sizes > 0)
        return np.asarray(distinct_prices.searchsorted(most, "right"))

    # No count rises with the size, so two sizes agree in all of them if they do in their sum.
    total = np.sum([payable(cap, distinct_sizes) for cap in np.unique(caps).tolist()], axis=0)
    is_largest = np.append(np.diff(total) != 0, True)
    largest = distinct_sizes[is_largest]
    counts = np.array([payable(cap, largest) for cap in caps.tolist()])
    return (
        largest.searchsorted(distinct_sizes)[size_of_unit],
        largest,
        counts[::-1].cumsum(axis=0)[::-1],
    )
