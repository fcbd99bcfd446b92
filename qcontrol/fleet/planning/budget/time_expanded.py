"""The time-expanded graph: a copy of every network for each period, which together are acyclic.

Each subproblem is a block of it, and only the limits join the blocks. Each size class has its own
copy of a network, without the jobs that it cannot pay for. Classes that agree from some period on
share a copy from then on. The symbols are in `planning`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.errors import error
from qcontrol.fleet.planning.budget.limits import MONEY, TARGETS
from qcontrol.fleet.planning.budget.size_classes import FITS, job_prices, size_classes
from qcontrol.fleet.planning.units.network import Network
from qcontrol.fleet.planning.units.nodes import LAYERS
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.limits import MAX_PLAN_STEPS


class NetworkBlock(NamedTuple):
    """The units of one network, each with its listed `node` and its `size`. `uses` is u by
    operation, limit and true state."""

    network: Network
    node: Indices
    size: Floats
    uses: Floats


class Level(NamedTuple):
    """One layer of one period. The indices count from the start of its own slices."""

    period: int
    nodes: slice
    choices: slice
    first_choice: Indices  # of each node
    edge_choice: Indices
    edge_target: Indices  # counted from the end of `nodes`
    edge_chance: Floats


class Copy(NamedTuple):
    """The choices of a network in one period and size class, and their numbers in the graph."""

    own: Indices
    numbers: Indices


@dataclass(frozen=True, eq=False)
class TimeExpandedGraph:
    """Costs are in present value, and a choice of the last period includes h after it.

    Attributes:
        node, period, cost: For each choice; and `is_idle`, whether it only lets time pass.
        use: (limits, choices).
        discount: For each period, the largest discount factor of any group.
        charged_in: For each period, the one whose limit and price its spending comes under.
        classes: For each block, the size class of each unit today.
        copies: For each block, period and size class of today.
    """

    blocks: Sequence[NetworkBlock]
    levels: list[Level]
    node: Indices
    period: Indices
    cost: Floats
    is_idle: Flags
    use: Floats
    discount: Floats
    charged_in: Indices
    classes: list[Indices]
    copies: list[list[list[Copy]]]

    @property
    def node_count(self) -> int:
        return int(self.levels[-1].nodes.stop)

    @property
    def period_count(self) -> int:
        return len(self.discount)

    @cached_property
    def choices_by_period(self) -> Indices:
        return np.bincount(self.period)

    @property
    def edge_count(self) -> int:
        return sum(len(level.edge_choice) for level in self.levels)

    def by_period(self, by_limit: NDArray[Any]) -> NDArray[Any]:
        """From a value for each limit, such as its price, to that of each period under it."""
        return np.vstack([by_limit[MONEY, self.charged_in], by_limit[TARGETS]])

    def of_network(self, values: Floats, block: int, period: int, size_class: int) -> Floats:
        """From a value for each choice of the graph to one for each of a network; 0 if it has
        none."""
        copy = self.copies[block][period][size_class]
        own = np.zeros(len(self.blocks[block].network.node))
        own[copy.own] = values[copy.numbers]
        return own

    def put(
        self, supply: Floats, block: int, period: int, size_class: int, amounts: Floats
    ) -> None:
        """Add an amount for each node of a network to the `supply` of the graph's nodes."""
        copy = self.copies[block][period][size_class]
        nodes, first = np.unique(self.node[copy.numbers], return_index=True)
        supply[nodes] += amounts[self.blocks[block].network.node[copy.own[first]]]


class _Piece(NamedTuple):
    """A copy, while the graph is being built. Its nodes are numbered from `offset` as in the
    network."""

    period: int
    offset: int
    choices: Indices
    next_offset: int


def time_expand(
    blocks: Sequence[NetworkBlock], caps: Floats, charged_in: Indices
) -> TimeExpandedGraph:
    """`caps` has for each period the most that a job may cost, which may be infinite."""
    periods = len(caps)
    classes = []
    pieces_by_block = []
    columns = []
    offset = 0
    first_choice = 0
    steps = 0
    for block in blocks:
        size_class, pieces, piece_of = _pieces(block, caps, offset)
        offset += len(pieces) * len(block.network.nodes.keys)
        classes.append(size_class)
        steps += sum(block.network.count_edges(piece.choices) for piece in pieces)
        if steps > 2 * MAX_PLAN_STEPS:
            raise error(
                f"with a copy for each size that rules out other jobs, the plan has over "
                f"{2 * MAX_PLAN_STEPS / 1e6:,.0f} million steps, which is the limit",
                "give fewer different caps, or a shorter horizon",
            )
        pieces_by_block.append((pieces, piece_of))
        columns.append(_columns(block, pieces, periods, first_choice))
        first_choice += len(columns[-1].level)
    joined = _Columns._make(np.concatenate(each, axis=-1) for each in zip(*columns, strict=True))
    del columns

    order = joined.level.argsort(kind="stable")
    number = np.empty_like(order)
    number[order] = np.arange(len(order))
    loose_node = joined.node[order]
    node = np.cumsum(np.diff(loose_node, prepend=-1) != 0) - 1
    node_number = np.zeros(offset, dtype=np.int32)
    node_number[loose_node] = node
    level = joined.level[order].astype(np.intp)
    by_level = joined.level[joined.edge_choice].argsort(kind="stable")
    edge_choice = number[joined.edge_choice[by_level]]
    edge_target = node_number[joined.edge_target[by_level]].astype(np.intp)

    copies = []
    first_choice = 0
    for pieces, piece_of in pieces_by_block:
        own = []
        for piece in pieces:
            own.append(
                Copy(piece.choices, number[first_choice : first_choice + len(piece.choices)])
            )
            first_choice += len(piece.choices)
        copies.append([[own[at] for at in by_class] for by_class in piece_of.tolist()])
    slowest = min(block.network.value_function.problem.discount_rate for block in blocks)
    return TimeExpandedGraph(
        blocks=blocks,
        levels=_levels(level, node, edge_choice, edge_target, joined.edge_chance[by_level]),
        node=node,
        period=level // len(LAYERS),
        cost=joined.cost[order],
        is_idle=joined.is_idle[order],
        use=joined.use[:, order],
        discount=(1 + slowest) ** -np.arange(periods, dtype=float),
        charged_in=charged_in,
        classes=classes,
        copies=copies,
    )


def _pieces(
    block: NetworkBlock, caps: Floats, offset: int
) -> tuple[Indices, list[_Piece], Indices]:
    """The size class of each unit; the pieces; and the piece at [period, size class]."""
    network = block.network
    count = len(network.nodes.keys)
    prices = job_prices(network)
    size_class, largest, kinds = size_classes(prices, block.size, caps)
    starts_piece = np.diff(kinds, axis=1, prepend=-1) != 0
    piece_of = np.cumsum(starts_piece).reshape(kinds.shape) - 1
    next_piece_of = np.vstack([piece_of[1:], piece_of[-1:]])

    # Every listed node, since a bound may need those that hold no unit.
    arriving = {piece: np.arange(count) < network.listed for piece in piece_of[0].tolist()}
    pieces: list[_Piece] = []
    for period, example in zip(*starts_piece.nonzero(), strict=True):
        is_allowed = prices * largest[example] <= caps[period] * FITS
        choices, leaving = _reached(network, arriving.pop(len(pieces)), is_allowed)
        following = int(next_piece_of[period, example])
        arriving[following] = arriving.get(following, False) | leaving
        pieces.append(
            _Piece(period, offset + len(pieces) * count, choices, offset + following * count)
        )
    return size_class, pieces, piece_of


def _reached(network: Network, arriving: Flags, is_allowed: Flags) -> tuple[Indices, Flags]:
    """The choices that can occur within a period, and the nodes in which the next can start."""
    count = len(arriving)
    is_reached = np.append(arriving, np.zeros(count, dtype=bool))
    choices = []
    for layer in network.layers.values():
        chosen = layer.start + np.flatnonzero(is_reached[network.node[layer]] & is_allowed[layer])
        edges, rows = network.edges_of(chosen)
        is_reached[network.edges.target[edges] + count * network.ends_period[chosen][rows]] = True
        choices.append(chosen)
    return np.concatenate(choices), is_reached[count:]


class _Columns(NamedTuple):
    """The first five have an entry for each choice, and the others one for each edge."""

    level: Indices
    node: Indices
    cost: Floats
    is_idle: Flags
    use: Floats
    edge_choice: Indices
    edge_target: Indices
    edge_chance: Floats


def _columns(
    block: NetworkBlock, pieces: list[_Piece], periods: int, first_choice: int
) -> _Columns:
    network = block.network
    value_function = network.value_function
    counts = [len(piece.choices) for piece in pieces]
    choice = np.concatenate([piece.choices for piece in pieces])
    period = np.repeat([piece.period for piece in pieces], counts)
    offset = np.repeat([piece.offset for piece in pieces], counts)
    next_offset = np.repeat([piece.next_offset for piece in pieces], counts)
    layer = np.empty(len(network.node), dtype=np.intp)
    for each, own in network.layers.items():
        layer[own] = each

    edges, rows = network.edges_of(choice)
    chance = network.edges.chance[edges]
    target = network.edges.target[edges]
    ends_period = network.ends_period[choice]
    is_last = (ends_period & (period == periods - 1))[rows]
    ending, which = np.unique(target[is_last], return_inverse=True)
    later = chance[is_last] * value_function.advise(network.nodes.take(ending)).value[which]
    discount = 1 / (1 + value_function.problem.discount_rate)
    cost = network.expected(network.operations.costs())[choice]
    cost -= value_function.average_cost * ends_period
    cost += discount * np.bincount(rows[is_last], later, len(choice))

    stays = ~is_last & (chance > 0)
    target += np.where(ends_period, next_offset, offset)[rows]
    use = np.array([network.expected(each) for each in block.uses.swapaxes(0, 1)])
    level = (period * len(LAYERS) + layer[choice]).astype(np.uint16)  # which sorts quickest
    return _Columns(
        level=level,
        node=offset + network.node[choice],
        cost=cost * discount**period,
        is_idle=ends_period,
        use=use[:, choice],
        edge_choice=first_choice + rows[stays],
        edge_target=target[stays],
        edge_chance=chance[stays],
    )


def _levels(
    level: Indices, node: Indices, edge_choice: Indices, edge_target: Indices, edge_chance: Floats
) -> list[Level]:
    bounds = np.flatnonzero(np.diff(level, prepend=-1, append=-1))
    edge_bounds = edge_choice.searchsorted(bounds)
    levels = []
    for at in range(len(bounds) - 1):
        choices = slice(int(bounds[at]), int(bounds[at + 1]))
        edges = slice(edge_bounds[at], edge_bounds[at + 1])
        nodes = slice(int(node[choices.start]), int(node[choices.stop - 1]) + 1)
        levels.append(
            Level(
                period=int(level[choices.start]) // len(LAYERS),
                nodes=nodes,
                choices=choices,
                first_choice=np.flatnonzero(np.diff(node[choices], prepend=-1)),
                edge_choice=edge_choice[edges] - choices.start,
                edge_target=edge_target[edges] - nodes.stop,
                edge_chance=edge_chance[edges],
            )
        )
    return levels
