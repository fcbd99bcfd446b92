"""Today's choices in whole units, by first fit.

The linear program may split a node between choices. Each dearer choice is then a bin with room for
its share, and takes every unit that still fits, in order of priority. The cheapest takes the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning.budget.column_generation import MasterSolution
from qcontrol.fleet.planning.budget.limits import MONEY, TODAY
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.units.forecast import within_period
from qcontrol.fleet.planning.units.network import Network
from qcontrol.fleet.planning.units.nodes import LISTED
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.arrays import Flags, Floats, Indices

_NO_SHARE = 1e-9


class Batch(NamedTuple):
    """The units of one block and size class, by priority.

    Attributes:
        choice, rule: For each unit, its choice today and the rule for what follows.
        rules: (rules, choices of the network): shares. The first rule is the program's own.
    """

    block: int
    size_class: int
    units: Indices
    choice: Indices
    rule: Indices
    rules: Floats


def first_fit(
    subproblems: Sequence[Subproblem], master: MasterProblem, optimum: MasterSolution
) -> list[Batch]:
    graph = master.graph
    batches = []
    for at, (subproblem, block) in enumerate(zip(subproblems, graph.blocks, strict=True)):
        for size_class in range(len(graph.copies[at][TODAY])):
            units = subproblem.by_priority[graph.classes[at][subproblem.by_priority] == size_class]
            shares = graph.of_network(optimum.share, at, TODAY, size_class)
            flow = graph.of_network(optimum.flow, at, TODAY, size_class)
            listed = np.arange(block.network.layers[LISTED].stop)
            spending = within_period(block.network, listed, shares, block.uses[:, :1])[:, 0]
            spending = (spending * block.network.nodes.beliefs[block.network.node[listed]]).sum(
                axis=1
            )
            choice = _choices(block.network, shares, spending, block.node[units], block.size[units])
            if block.size[units].any():
                is_short = optimum.dual.prices[MONEY, TODAY] > 0
                _whole_jobs(block.network, shares, flow / block.size[units].mean(), is_short)
            batches.append(
                Batch(at, size_class, units, choice, np.zeros_like(choice), shares[None])
            )
    return batches


def _choices(
    network: Network, shares: Floats, spending: Floats, nodes: Indices, sizes: Floats
) -> Indices:
    """The choice of each unit. Dearer choices get what fits in their share; the cheapest, the
    rest."""
    (in_use,) = (shares[: len(spending)] > _NO_SHARE).nonzero()
    in_use = in_use[np.lexsort((-spending[in_use], network.node[in_use]))]
    is_cheapest = np.diff(network.node[in_use], append=-1) != 0
    choice = in_use[is_cheapest][nodes]
    is_open = np.ones(len(nodes), dtype=bool)
    totals = np.bincount(nodes, sizes, network.listed)
    for dearer in in_use[~is_cheapest].tolist():
        node = network.node[dearer]
        (units,) = (is_open & (nodes == node)).nonzero()
        units = units[_fitting(sizes[units], totals[node] * (shares[dearer] + _NO_SHARE))]
        choice[units] = dearer
        is_open[units] = False
    return np.asarray(choice)


def _fitting(sizes: Floats, room: float) -> Flags:
    """Each in turn, if it still fits."""
    fits = np.zeros(len(sizes), dtype=bool)
    waiting = np.arange(len(sizes))
    while len(waiting := waiting[sizes[waiting] <= room]):
        count = int(np.cumsum(sizes[waiting]).searchsorted(room, "right"))
        fits[waiting[:count]] = True
        room -= sizes[waiting[:count]].sum()
        waiting = waiting[count:]
    return fits


def _whole_jobs(network: Network, shares: Floats, jobs: Floats, is_short: bool) -> None:
    """Where only some of the units with one finding get their work, make that a whole number of
    jobs. If money is short, it is rounded down."""
    first = network.layers[LISTED].stop
    is_split = (shares > _NO_SHARE) & (shares < 1 - _NO_SHARE) & (jobs > 0)
    spending = network.expected(network.operations.uses([])[:, MONEY])
    for node in np.unique(network.node[first:][is_split[first:]]).tolist():
        (choices,) = (is_split & (network.node == node)).nonzero()
        *dearer, cheapest = choices[spending[choices].argsort(kind="stable")[::-1]]
        for choice in dearer:
            whole = np.floor(jobs[choice] + _NO_SHARE) if is_short else np.ceil(jobs[choice])
            change = min(shares[choice] * (whole / jobs[choice] - 1), shares[cheapest])
            shares[choice] += change
            shares[cheapest] -= change
