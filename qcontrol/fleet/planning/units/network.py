"""The nodes that one problem's units can pass through, the choices in each, and their edges.

An edge stays within its period and leads to a later layer, unless its choice lets the period pass.
The symbols are in `planning`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning.units.nodes import FOUND, Nodes
from qcontrol.fleet.planning.units.operations import NO_ACTION, Operations
from qcontrol.fleet.planning.units.value_function import ValueFunction
from qcontrol.model.arrays import Flags, Floats, Indices

NOWHERE = -1


class Edges(NamedTuple):
    """`chance` goes by the belief of the choice's node. A real unit's true state goes through the
    `gate` and the `move` instead, times the `weight`."""

    choice: Indices
    target: Indices
    chance: Floats
    weight: Floats
    gate: Indices
    move: Indices


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes 0, 1, ... are the `listed` ones. Choices are sorted by layer and node, with running
    first, and edges by choice.

    Attributes:
        node, action, operation: For each choice.
        layers: The choices of each layer that has any.
        first_edge: For each choice, and one past the last.
        waits_to: For each node, the next if it runs on and survives; or NOWHERE.
    """

    value_function: ValueFunction
    operations: Operations
    nodes: Nodes
    listed: int
    node: Indices
    action: Indices
    operation: Indices
    layers: dict[int, slice]
    edges: Edges
    first_edge: Indices
    waits_to: Indices

    @cached_property
    def ends_period(self) -> Flags:
        """For each choice."""
        return self.operations.ends_period[self.operation]

    @cached_property
    def wanted_shares(self) -> Floats:
        """For each choice that can follow on another in a period: 1 if it is the best without any
        limit. A node that lacks that choice takes its first."""
        first_later = min(
            (own.start for layer, own in self.layers.items() if layer >= FOUND),
            default=len(self.node),
        )
        nodes, first, place = np.unique(
            self.node[first_later:], return_index=True, return_inverse=True
        )
        advice = self.value_function.advise(self.nodes.take(nodes))
        wanted = np.where(advice.due_in == 0, advice.action, NO_ACTION)
        is_wanted = self.action[first_later:] == wanted[place]
        is_wanted[first[np.bincount(place, is_wanted, len(nodes)) == 0]] = True
        return np.append(np.zeros(first_later), is_wanted)

    def expected(self, by_operation: Floats) -> Floats:
        """For each choice, the mean of its operation's values over the states of its belief."""
        return np.asarray(
            (by_operation[self.operation] * self.nodes.beliefs[self.node]).sum(axis=1)
        )

    def count_edges(self, choices: Indices) -> int:
        return int((self.first_edge[choices + 1] - self.first_edge[choices]).sum())

    def edges_of(self, choices: Indices) -> tuple[Indices, Indices]:
        """Their edges, and for each the place of its choice among these."""
        counts = self.first_edge[choices + 1] - self.first_edge[choices]
        offsets = self.first_edge[choices] - (np.cumsum(counts) - counts)
        rows = np.arange(len(choices)).repeat(counts)
        return offsets[rows] + np.arange(len(rows)), rows
