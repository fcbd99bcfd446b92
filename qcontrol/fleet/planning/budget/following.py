"""From the shares of the unrolled graph back to real units, and their forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np

from qcontrol.fleet.planning.budget.passes import used_by_period
from qcontrol.fleet.planning.budget.prices import Question
from qcontrol.fleet.planning.budget.program import Allocation
from qcontrol.fleet.planning.budget.unrolled import Unrolled
from qcontrol.fleet.planning.budget.whole_units import Batch
from qcontrol.fleet.planning.units.case import Case
from qcontrol.fleet.planning.units.forecast import SIZE, Flow, within_period
from qcontrol.fleet.planning.units.nodes import FOUND, IN_RUN, LISTED, NEW
from qcontrol.fleet.planning.units.operations import FROM_BUDGET
from qcontrol.model.arrays import Floats

_ROUNDING = 1e-8  # of a cap


@dataclass(frozen=True, eq=False)
class Followed:
    """`flows` has one for each part and size class. `bad` has, for each part, a row of flags for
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

    def supply(self, graph: Unrolled) -> Floats:
        """For the periods that follow."""
        supply = np.zeros(graph.node_count)
        for part, flows in enumerate(self.flows):
            for size_class, flow in enumerate(flows):
                graph.put(supply, part, self.periods, size_class, flow.end[:, SIZE].sum(axis=1))
        return supply


def _bad_states(graph: Unrolled) -> list[Floats]:
    return [part.uses[part.network.operations.stand, 1:] for part in graph.parts]


def split_today(cases: Sequence[Case], graph: Unrolled) -> Followed:
    """Before today, for a plan in which units can be split."""
    flows = []
    for at, (case, part) in enumerate(zip(cases, graph.parts, strict=True)):
        classes = range(len(graph.copies[at][0]))
        members = [np.flatnonzero(graph.classes[at] == each) for each in classes]
        flows.append([case.starting(part.network, part.node, units) for units in members])
    return Followed(flows, _bad_states(graph))


def whole_today(cases: Sequence[Case], graph: Unrolled, batches: Sequence[Batch]) -> Followed:
    """After today, on which each unit takes its own choice."""
    flows: list[list[Flow]] = [[] for _ in cases]
    for batch in batches:
        part = graph.parts[batch.part]
        listed = part.network.layers[LISTED]
        actions = part.network.action[batch.choice]
        own = []
        for rule in np.unique(batch.rule).tolist():
            for action in np.unique(actions[batch.rule == rule]).tolist():
                units = batch.units[(batch.rule == rule) & (actions == action)]
                shares = batch.rules[rule].copy()
                shares[listed] = part.network.action[listed] == action
                start = cases[batch.part].starting(part.network, part.node, units)
                own.append(start.continued(shares))
        flows[batch.part].append(reduce(add, own))
    return Followed(flows, _bad_states(graph))


def planned_later(graph: Unrolled, allocation: Allocation) -> Floats:
    """For each period, what the later ones that share its cap are to spend."""
    total = used_by_period(graph, allocation.flow)[0].cumsum()
    last = graph.charged_in.searchsorted(graph.charged_in, "right") - 1
    return np.asarray(total[last] - total)


def follow(question: Question, start: Followed, allocation: Allocation) -> tuple[Followed, Floats]:
    """To the last period, and the shares with which it got there. On a grid, real units may spend a
    little more than the graph says. The least urgent work then waits, so that each cap is kept."""
    graph = question.graph

    def a_period_on(followed: Followed) -> Followed:
        period = followed.periods
        flows = [
            [
                flow.continued(graph.of_network(share, part, period, at))
                for at, flow in enumerate(own)
            ]
            for part, own in enumerate(followed.flows)
        ]
        return Followed(flows, start.bad)

    share = allocation.share.copy()
    followed = start
    reserved = planned_later(graph, allocation)
    for period in range(start.periods, len(graph.fade)):
        first = graph.charged_in[period]
        cap = question.limits[0, first]
        later = a_period_on(followed)
        for layer in (LISTED, IN_RUN, FOUND, NEW):
            spent = sum(
                flow.amounts[first:, FROM_BUDGET].sum() for own in later.flows for flow in own
            )
            excess = spent + reserved[period] - cap
            if excess <= _ROUNDING * cap:
                break
            spending, size = _spending(graph, followed, share, layer)
            _put_off(graph, share, allocation.advantage, size, spending, excess)
            later = a_period_on(followed)
        followed = later
    return followed, share


def _spending(
    graph: Unrolled, followed: Followed, share: Floats, layer: int
) -> tuple[Floats, Floats]:
    """For each choice of the graph in this layer of the next period: what it and all that follows
    it then take from the budget, and the size that takes it."""
    spending = np.zeros(len(share))
    size = np.zeros(len(share))
    for at, (part, flows) in enumerate(zip(graph.parts, followed.flows, strict=True)):
        network = part.network
        within = network.layers.get(layer, slice(0, 0))
        for copy, flow in zip(graph.copies[at][followed.periods], flows, strict=True):
            shares = np.zeros(len(network.node))
            shares[copy.own] = share[copy.numbers]
            is_within = (within.start <= copy.own) & (copy.own < within.stop)
            is_taken = is_within & (shares[copy.own] > 0)
            choices = copy.own[is_taken]
            taken = flow.passing(shares)[network.node[choices], SIZE] * shares[choices, None]
            by_state = within_period(network, choices, shares, part.uses[:, :1])[:, 0]
            spending[copy.numbers[is_taken]] += (taken * by_state).sum(axis=1)
            size[copy.numbers[is_taken]] += taken.sum(axis=1)
    return spending, size


def _put_off(
    graph: Unrolled, share: Floats, advantage: Floats, size: Floats, spending: Floats, excess: float
) -> None:
    """Change the shares to save so much, where waiting loses least for the money."""
    (choices,) = (spending > 0).nonzero()
    waiting = graph.node.searchsorted(graph.node[choices])  # a node's first choice
    may_wait = graph.is_idle[waiting]
    choices = choices[may_wait]
    waiting = waiting[may_wait]
    order = (advantage[waiting] * size[choices] / spending[choices]).argsort(kind="stable")
    saved = spending[choices[order]]
    part = ((excess - (saved.cumsum() - saved)) / saved).clip(0, 1)
    moved = share[choices[order]] * part
    share[choices[order]] -= moved
    np.add.at(share, waiting[order], moved)
