"""A policy as a Markov chain, from one decision to the next."""

from functools import cached_property

import numpy as np

from qcontrol.model.arrays import Flags, Indices
from qcontrol.model.graph import Graph
from qcontrol.model.policy import NEVER, Policy
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.powers import FAILURES, TOTALS

# The columns of `Chain.amounts` that follow those of the powers.
INSPECTIONS, REVISIONS, REVISION_COST, REVISION_TIME, COST = range(len(TOTALS), len(TOTALS) + 5)


class Chain:
    """The nodes are the kept states, best first. A repair or a revision leads to node 0.

    If the policy ever stops inspecting, a node follows for each closed class: the machine that runs
    there for ever, one period at a time. `amounts` is what happens between two nodes.
    """

    def __init__(self, dynamics: Dynamics, policy: Policy) -> None:
        self.problem = problem = dynamics.problem
        self.policy = policy
        (self.kept,) = (~policy.revise).nonzero()
        kept, size, count = self.kept, problem.size, len(self.kept)
        intervals = policy.interval[kept]
        never = intervals == NEVER
        stops = bool(never.any())
        if stops:
            intervals[never] = 1
        rows = dynamics.powers.rows(kept, intervals.astype(np.intp))
        if stops:
            rows[never] = 0
            rows[never, size:] = dynamics.unattended.totals[kept[never]]
        # The state at the end of each run, and the part of that which an inspection sees.
        self.ends = self.seen = rows[:, :size]
        nodes = count + len(problem.closed_classes) * stops
        self.amounts = amounts = np.zeros((nodes, COST + 1))
        amounts[:count, :INSPECTIONS] = rows[:, size:]
        if policy.blind.any():
            blind = policy.blind[kept, None]
            self.seen = self.ends * ~blind
            amounts[:count, REVISIONS:COST] = (self.ends @ dynamics.revision) * blind
        amounts[:count, INSPECTIONS] = self.seen.sum(axis=1)
        amounts[:count, REVISIONS:COST] += self.seen @ (dynamics.revision * policy.revise[:, None])

        self.transitions = self.seen[:, kept]
        if nodes > count:
            settles = dynamics.unattended.settles[kept] * never[:, None]
            for_ever = np.eye(nodes - count, nodes, count)
            self.transitions = np.block([[self.transitions, settles], [for_ever]])
            amounts[count:, :INSPECTIONS] = dynamics.unattended.rates
        self.transitions[:, 0] += amounts[:, FAILURES] + amounts[:, REVISIONS]
        amounts[:, COST], self.time = dynamics.prices @ amounts[:, :COST].T

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.transitions > 0)

    @cached_property
    def from_new(self) -> Flags:
        """The nodes that a new machine can get to."""
        return self.graph.reached_from(0)

    @cached_property
    def classes(self) -> list[Indices]:
        """The recurrent classes."""
        return self.graph.closed_classes()
