"""Each unit's next job under limits, from a plan that only has shares: systematic sampling.

The units of a node stand in a queue by priority. A unit's turn is the share of that queue, by size,
up to and including itself. A period lays the shares of the node's choices end to end, the dearest
first and running on last, and each unit takes the choice in which its turn falls.
"""

from collections.abc import Sequence

import numpy as np

from qcontrol.fleet.planning.budget.first_fit import Batch
from qcontrol.fleet.planning.budget.time_expanded import TimeExpandedGraph
from qcontrol.fleet.planning.units.network import NOWHERE, Network
from qcontrol.fleet.planning.units.operations import FROM_BUDGET, NO_ACTION
from qcontrol.fleet.planning.units.schedule import NextJobs, enter_best_jobs, enter_jobs
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.arrays import Floats, Indices

_SLIVER = 1e-6  # of a unit, for rounding and for units without a size


def next_jobs(
    subproblem: Subproblem,
    block: int,
    graph: TimeExpandedGraph,
    batches: Sequence[Batch],
    share: Floats,
) -> NextJobs:
    network = graph.blocks[block].network
    jobs = NextJobs.none(len(subproblem.fleet.size))
    node = np.full(len(subproblem.fleet.size), NOWHERE)
    for batch in batches:
        if batch.block == block:
            waits = network.action[batch.choice] == NO_ACTION
            node[batch.units[waits]] = network.waits_to[network.node[batch.choice[waits]]]
            jobs.due_in[batch.units[~waits]] = 0
            for rule in np.unique(batch.rule[~waits]).tolist():
                acts = ~waits & (batch.rule == rule)
                enter_jobs(
                    jobs,
                    subproblem,
                    batch.units[acts],
                    network,
                    batch.choice[acts],
                    batch.rules[rule],
                )

    units = subproblem.by_priority[node[subproblem.by_priority] != NOWHERE]
    node = node[units]
    size_class = graph.classes[block][units]
    copies = graph.copies[block]
    turn = _turns(
        node * len(copies[0]) + _same_future(copies)[size_class], subproblem.fleet.size[units]
    )
    for period in range(1, graph.period_count):
        choice = np.empty(len(units), dtype=np.intp)
        for each in np.flatnonzero(np.bincount(size_class)).tolist():
            (rows,) = (size_class == each).nonzero()
            shares = graph.of_network(share, block, period, each)
            choice[rows], turn[rows] = _taking_turns(network, shares, node[rows], turn[rows])
            acting = rows[network.action[choice[rows]] != NO_ACTION]
            if len(acting):
                jobs.due_in[units[acting]] = period
                enter_jobs(jobs, subproblem, units[acting], network, choice[acting], shares)
        node = network.waits_to[node]
        goes_on = (network.action[choice] == NO_ACTION) & (node != NOWHERE)
        units = units[goes_on]
        node = node[goes_on]
        size_class = size_class[goes_on]
        turn = turn[goes_on]
    if len(units):
        last, which = np.unique(node, return_inverse=True)
        enter_best_jobs(
            jobs, subproblem, units, network.nodes.take(last), which, graph.period_count
        )
    return jobs


def _same_future(copies: Sequence[Sequence[object]]) -> Indices:
    """For each size class of today, the first one that has the same choices from tomorrow on."""
    tomorrow = [id(copy) for copy in copies[min(1, len(copies) - 1)]]
    return np.array([tomorrow.index(each) for each in tomorrow])


def _turns(queue: Indices, sizes: Floats) -> Floats:
    """The share of its queue that must be served before each unit is, itself included. They are in
    order of priority. So a job is dated when the money for all of it has come together."""
    order = queue.argsort(kind="stable")
    weights = sizes[order] + _SLIVER * (sizes.max(initial=0) or 1)
    which = np.cumsum(np.diff(queue[order], prepend=-1) != 0) - 1
    totals = np.bincount(which, weights)
    before = (np.cumsum(totals) - totals)[which]
    turn = np.empty(len(queue))
    turn[order] = (np.cumsum(weights) - _SLIVER * weights - before) / totals[which]
    return turn


def _taking_turns(
    network: Network, shares: Floats, nodes: Indices, turn: Floats
) -> tuple[Indices, Floats]:
    """The choice of each unit, and its turn among those that take the same. Running on comes
    last."""
    in_use = np.flatnonzero(shares > 0)
    spending = network.operations.amounts[network.operation[in_use], FROM_BUDGET, -1]
    in_use = in_use[
        np.lexsort((-spending, network.action[in_use] == NO_ACTION, network.node[in_use]))
    ]
    ends = np.cumsum(shares[in_use])
    starts = ends - shares[in_use]
    first = network.node[in_use].searchsorted(nodes, "left")
    last = network.node[in_use].searchsorted(nodes, "right") - 1
    position = starts[first] + turn
    place = ends.searchsorted(position, "right").clip(first, last)
    return in_use[place], ((position - starts[place]) / shares[in_use[place]]).clip(0, 1)
