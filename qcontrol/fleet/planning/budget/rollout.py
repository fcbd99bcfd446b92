"""A rollout: the shares of the time-expanded graph, applied to the real units period by period.

On a grid of beliefs, real units may spend a little more than the graph says. A greedy repair then
keeps each cap: the work that loses least for its money, A(wait) / spending, waits first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np

from qcontrol.fleet.planning.budget.column_generation import MasterSolution
from qcontrol.fleet.planning.budget.first_fit import Batch
from qcontrol.fleet.planning.budget.limits import MONEY, TARGETS, TODAY
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.budget.pricing import used_by_period
from qcontrol.fleet.planning.budget.time_expanded import TimeExpandedGraph
from qcontrol.fleet.planning.units.forecast import SIZE, Flow, within_period
from qcontrol.fleet.planning.units.nodes import FOUND, IN_RUN, LISTED, NEW
from qcontrol.fleet.planning.units.operations import FROM_BUDGET
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.arrays import Floats

_ROUNDING = 1e-8  # of a cap


@dataclass(frozen=True, eq=False)
class Rollout:
    """`flows` has one for each block and size class. `bad` has, for each block, a row of flags for
    the states that each target counts."""

    flows: list[list[Flow]]
    bad: list[Floats]

    @property
    def periods(self) -> int:
        return len(self.flows[0][0].amounts)

    @cached_property
    def use(self) -> Floats:
        """What the real units take of each limit, in each period."""
        pairs = zip(self.flows, self.bad, strict=True)
        return np.asarray(sum(flow.use(bad) for flows, bad in pairs for flow in flows))

    @cached_property
    def total_cost(self) -> float:
        return sum(reduce(add, flows).total_cost() for flows in self.flows)

    def supply(self, graph: TimeExpandedGraph) -> Floats:
        """For the periods that follow."""
        supply = np.zeros(graph.node_count)
        for block, flows in enumerate(self.flows):
            for size_class, flow in enumerate(flows):
                graph.put(supply, block, self.periods, size_class, flow.end[:, SIZE].sum(axis=1))
        return supply


def _bad_states(graph: TimeExpandedGraph) -> list[Floats]:
    return [block.uses[block.network.operations.stand, TARGETS] for block in graph.blocks]


def split_today(subproblems: Sequence[Subproblem], graph: TimeExpandedGraph) -> Rollout:
    """Before today, for a plan in which units can be split."""
    flows = []
    for at, (subproblem, block) in enumerate(zip(subproblems, graph.blocks, strict=True)):
        classes = range(len(graph.copies[at][TODAY]))
        members = [np.flatnonzero(graph.classes[at] == each) for each in classes]
        flows.append([subproblem.starting(block.network, block.node, units) for units in members])
    return Rollout(flows, _bad_states(graph))


def whole_today(
    subproblems: Sequence[Subproblem], graph: TimeExpandedGraph, batches: Sequence[Batch]
) -> Rollout:
    """After today, on which each unit takes its own choice."""
    flows: list[list[Flow]] = [[] for _ in subproblems]
    for batch in batches:
        block = graph.blocks[batch.block]
        listed = block.network.layers[LISTED]
        actions = block.network.action[batch.choice]
        own = []
        for rule in np.unique(batch.rule).tolist():
            for action in np.unique(actions[batch.rule == rule]).tolist():
                units = batch.units[(batch.rule == rule) & (actions == action)]
                shares = batch.rules[rule].copy()
                shares[listed] = block.network.action[listed] == action
                start = subproblems[batch.block].starting(block.network, block.node, units)
                own.append(start.continued(shares))
        flows[batch.block].append(reduce(add, own))
    return Rollout(flows, _bad_states(graph))


def planned_later(graph: TimeExpandedGraph, optimum: MasterSolution) -> Floats:
    """For each period, what the later ones that share its cap are to spend."""
    total = used_by_period(graph, optimum.flow)[MONEY].cumsum()
    last = graph.charged_in.searchsorted(graph.charged_in, "right") - 1
    return np.asarray(total[last] - total)


def roll_out(
    master: MasterProblem, start: Rollout, optimum: MasterSolution
) -> tuple[Rollout, Floats]:
    """To the last period, and the shares with which it got there."""
    graph = master.graph

    def a_period_on(rollout: Rollout) -> Rollout:
        period = rollout.periods
        flows = [
            [
                flow.continued(graph.of_network(share, block, period, at))
                for at, flow in enumerate(own)
            ]
            for block, own in enumerate(rollout.flows)
        ]
        return Rollout(flows, start.bad)

    share = optimum.share.copy()
    rollout = start
    reserved = planned_later(graph, optimum)
    for period in range(start.periods, graph.period_count):
        first = graph.charged_in[period]
        cap = master.limits[MONEY, first]
        later = a_period_on(rollout)
        for layer in (LISTED, IN_RUN, FOUND, NEW):
            spent = sum(
                flow.amounts[first:, FROM_BUDGET].sum() for own in later.flows for flow in own
            )
            excess = spent + reserved[period] - cap
            if excess <= _ROUNDING * cap:
                break
            spending, size = _spending(graph, rollout, share, layer)
            _put_off(graph, share, optimum.advantage, size, spending, excess)
            later = a_period_on(rollout)
        rollout = later
    return rollout, share


def _spending(
    graph: TimeExpandedGraph, rollout: Rollout, share: Floats, layer: int
) -> tuple[Floats, Floats]:
    """For each choice of the graph in this layer of the next period: what it and all that follows
    it then take from the budget, and the size that takes it."""
    spending = np.zeros(len(share))
    size = np.zeros(len(share))
    for at, (block, flows) in enumerate(zip(graph.blocks, rollout.flows, strict=True)):
        network = block.network
        within = network.layers.get(layer, slice(0, 0))
        for copy, flow in zip(graph.copies[at][rollout.periods], flows, strict=True):
            shares = np.zeros(len(network.node))
            shares[copy.own] = share[copy.numbers]
            is_within = (within.start <= copy.own) & (copy.own < within.stop)
            is_taken = is_within & (shares[copy.own] > 0)
            choices = copy.own[is_taken]
            taken = flow.passing(shares)[network.node[choices], SIZE] * shares[choices, None]
            by_state = within_period(network, choices, shares, block.uses[:, :1])[:, 0]
            spending[copy.numbers[is_taken]] += (taken * by_state).sum(axis=1)
            size[copy.numbers[is_taken]] += taken.sum(axis=1)
    return spending, size


def _put_off(
    graph: TimeExpandedGraph,
    share: Floats,
    advantage: Floats,
    size: Floats,
    spending: Floats,
    excess: float,
) -> None:
    """Change the shares to save so much, where waiting loses least for the money."""
    (choices,) = (spending > 0).nonzero()
    waiting = graph.node.searchsorted(graph.node[choices])  # a node's first choice
    may_wait = graph.is_idle[waiting]
    choices = choices[may_wait]
    waiting = waiting[may_wait]
    order = (advantage[waiting] * size[choices] / spending[choices]).argsort(kind="stable")
    saved = spending[choices[order]]
    fraction = ((excess - (saved.cumsum() - saved)) / saved).clip(0, 1)
    moved = share[choices[order]] * fraction
    share[choices[order]] -= moved
    np.add.at(share, waiting[order], moved)
