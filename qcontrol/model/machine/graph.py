"""Which states lead to which: reachability, and the closed communicating classes of a chain."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qcontrol.model.arrays import Flags, Indices


class Graph:
    """A directed graph. A set of nodes is one integer, a bit for each node, for speed."""

    def __init__(self, edges: Flags) -> None:
        self._edges = edges
        self._size = len(edges)

    def reached_from(self, node: int) -> Flags:
        return self._flags(_spread(1 << node, self._successors))

    def leading_to(self, targets: Flags) -> Flags:
        return self._flags(_spread(_bit_sets(targets[None])[0], self._predecessors))

    def leading_into(self, groups: Sequence[Indices]) -> Flags:
        targets = np.zeros(self._size, dtype=bool)
        for group in groups:
            targets[group] = True
        return self.leading_to(targets)

    def closed_classes(self, exits: Flags | None = None) -> list[Indices]:
        """The smallest sets that cannot be left, where the nodes in `exits` also lead outside."""
        undecided = (1 << self._size) - 1
        if exits is not None:
            undecided &= ~_spread(_bit_sets(exits[None])[0], self._predecessors)
        classes = []
        while undecided:
            node = 1 << (undecided.bit_length() - 1)  # the last one
            ahead = _spread(node, self._successors)
            behind = _spread(node, self._predecessors)
            if not ahead & ~behind:  # all that it leads to leads back
                classes.append(np.flatnonzero(self._flags(ahead)))
            undecided &= ~behind  # those are in its class, or in none
        return sorted(classes, key=lambda members: members[0])

    @cached_property
    def _successors(self) -> list[int]:
        return _bit_sets(self._edges)

    @cached_property
    def _predecessors(self) -> list[int]:
        return _bit_sets(self._edges.T)

    def _flags(self, nodes: int) -> Flags:
        packed = np.frombuffer(nodes.to_bytes((self._size + 7) // 8, "little"), np.uint8)
        return np.unpackbits(packed, count=self._size, bitorder="little").view(np.bool_)


def _bit_sets(rows: Flags) -> list[int]:
    packed = np.packbits(rows, axis=1, bitorder="little")
    data = packed.tobytes()
    width = packed.shape[1]
    return [int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]


def _spread(start: int, neighbours: list[int]) -> int:
    """The set of all nodes that can be reached from a set."""
    reached = waiting = start
    while waiting:
        node = waiting.bit_length() - 1
        found = neighbours[node] & ~reached
        reached |= found
        waiting = (waiting | found) & ~(1 << node)
    return reached
