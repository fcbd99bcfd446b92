"""The occupation measure of a plan, by the forward equation: its exact forecast.

A plan gives each choice a share of its node, in each period. What flows is the expected amount in
each true state, so the forecast holds even where a node's belief is only near the truth. Sizes and
counts of units flow alike: the first give the costs, and the second the counts.
"""

from dataclasses import dataclass

import numpy as np

from qcontrol.fleet.planning.units.network import Network
from qcontrol.fleet.planning.units.nodes import FOUND, Nodes
from qcontrol.fleet.planning.units.operations import AMOUNTS, COSTS, FAILURES, FROM_BUDGET, REPAIR
from qcontrol.model.arrays import Floats, Indices, normalised

SIZE, COUNT = MEASURES = range(2)


@dataclass(frozen=True, eq=False)
class Flow:
    """Of the units in one network, for some periods.

    Attributes:
        amounts: (periods, AMOUNTS).
        states: (periods, MEASURES, M): as each period starts.
        end: (nodes, MEASURES, M): after the last.
    """

    network: Network
    amounts: Floats
    states: Floats
    end: Floats

    def __add__(self, other: "Flow") -> "Flow":
        """With other units, over the same periods."""
        amounts = self.amounts + other.amounts
        return Flow(self.network, amounts, self.states + other.states, self.end + other.end)

    def continued(self, shares: Floats, periods: int = 1) -> "Flow":
        """For so many periods more, in which each choice has this share."""
        amounts = []
        states = []
        present = self.end
        for _ in range(periods):
            states.append(present.sum(axis=0))
            spent, _, present = _one_period(self.network, present, shares)
            amounts.append(spent)
        return Flow(
            self.network,
            np.vstack([self.amounts, amounts]),
            np.vstack([self.states, states]),
            present,
        )

    def passing(self, shares: Floats) -> Floats:
        """What passes through each node within one more period."""
        return _one_period(self.network, self.end, shares)[1]

    def at_end(self) -> tuple[Indices, Nodes]:
        """The nodes that hold any units in the end, each with its true mean belief."""
        held = np.flatnonzero(self.end.any(axis=(1, 2)))
        beliefs = normalised(self.end[held, SIZE], normalised(self.end[held, COUNT]))
        return held, Nodes(self.network.nodes.take(held).keys, beliefs)

    def use(self, bad: Floats) -> Floats:
        """At [limit, period]. `bad` has a row for each target, with 1 for the states that it
        counts."""
        ahead = np.vstack([self.states[1:, SIZE], self.end[:, SIZE].sum(axis=0)])
        return np.vstack([self.amounts[:, FROM_BUDGET], bad @ ahead.T])

    def total_cost(self) -> float:
        """The sum of c x, and h at the end."""
        value_function = self.network.value_function
        discount = 1 / (1 + value_function.problem.discount_rate)
        costs = self.amounts[:, COSTS].sum(axis=1) - (1 - discount) * self.amounts[:, REPAIR]
        costs -= value_function.average_cost * self.states[:, SIZE].sum(axis=1)
        held, nodes = self.at_end()
        later = self.end[held, SIZE].sum(axis=1) @ value_function.advise(nodes).value
        return float(np.append(costs, later) @ discount ** np.arange(len(costs) + 1))


def starting(network: Network, nodes: Indices, sizes: Floats, chances: Floats) -> Flow:
    """No periods yet, for units in these nodes, each with its own size and chances."""
    count = len(network.nodes.keys)
    present = np.empty((count, len(MEASURES), chances.shape[1]))
    for state, column in enumerate(chances.T):
        present[:, SIZE, state] = np.bincount(nodes, sizes * column, count)
        present[:, COUNT, state] = np.bincount(nodes, column, count)
    return Flow(network, np.empty((0, len(AMOUNTS))), present[:0], present)


def _one_period(network: Network, start: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """The amounts of a period, what passes through each node, and what is in it as the next
    starts."""
    operations = network.operations
    edges = network.edges
    count = len(start)
    present = np.concatenate([start, np.zeros_like(start)])  # this period, and the next
    is_held = np.append(start.any(axis=(1, 2)), np.zeros(count, dtype=bool))
    cells = np.arange(start[0].size)
    by_operation = np.zeros((len(operations.amounts), *start.shape[1:]))
    for layer in network.layers.values():
        choices = layer.start + np.flatnonzero(is_held[network.node[layer]] & (shares[layer] > 0))
        if not len(choices):
            continue
        taken = present[network.node[choices]] * shares[choices, None, None]
        np.add.at(by_operation, network.operation[choices], taken)

        own, rows = network.edges_of(choices)
        moved = taken[rows] * (operations.gates[edges.gate[own]] * edges.weight[own, None])[:, None]
        for move in np.flatnonzero(np.bincount(edges.move[own])[1:]) + 1:  # the first is to stay
            has_it = edges.move[own] == move
            moved[has_it] = moved[has_it] @ operations.moves[move]
        targets = edges.target[own] + count * network.ends_period[choices][rows]
        np.add.at(present.ravel(), (targets[:, None] * len(cells) + cells).ravel(), moved.ravel())
        is_held[targets] = True
    amounts = np.einsum("oam,oum->ua", operations.amounts, by_operation)
    amounts[SIZE, FAILURES] = amounts[COUNT, FAILURES]
    return amounts[SIZE], present[:count], present[count:]


def within_period(
    network: Network,
    choices: Indices,
    shares: Floats,
    by_operation: Floats,
    by_choice: Floats | None = None,
) -> Floats:
    """(choices, quantities, M): what each of these choices and all that follows it in the same
    period add up to, in each true state. `by_operation` is (operations, quantities, M), and
    `by_choice` adds to the first quantity."""
    edges = network.edges
    operations = network.operations
    later = [own for layer, own in network.layers.items() if layer >= FOUND]
    first_later = later[0].start if later else len(network.node)
    followers, place = np.unique(network.node[first_later:], return_inverse=True)
    of_followers = np.zeros((len(followers), *by_operation.shape[1:]))

    def added_up(chosen: Indices) -> Floats:
        totals = by_operation[network.operation[chosen]]
        if by_choice is not None:
            totals[:, 0] += by_choice[chosen, None]
        (going_on,) = (~network.ends_period[chosen]).nonzero()
        own, rows = network.edges_of(chosen[going_on])
        after = of_followers[followers.searchsorted(edges.target[own])]
        for move in np.flatnonzero(np.bincount(edges.move[own])[1:]) + 1:
            has_it = edges.move[own] == move
            after[has_it] = after[has_it] @ operations.moves[move].T
        after *= (operations.gates[edges.gate[own]] * edges.weight[own, None])[:, None]
        np.add.at(totals, going_on[rows], after)
        return totals

    for layer in reversed(later):
        taken = layer.start + np.flatnonzero(shares[layer] > 0)
        np.add.at(
            of_followers, place[taken - first_later], added_up(taken) * shares[taken, None, None]
        )
    return added_up(choices)
