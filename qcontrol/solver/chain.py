"""A policy as a Markov chain, from one decision to the next."""

import numpy as np

from qcontrol.model.policy import Policy
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.runs import RunChain, Runs, Spent


class Chain(RunChain):
    """The nodes are the kept states, best first, and then any unattended runs."""

    def __init__(self, dynamics: Dynamics, policy: Policy) -> None:
        self.dynamics, self.policy = dynamics, policy
        (self.kept,) = (~policy.revise).nonzero()
        kept, inspection, revision = self.kept, dynamics.methods[0], dynamics.revision
        runs = Runs(dynamics, kept, policy.treatment[kept], policy.interval[kept])
        self.blind = np.zeros(len(runs.ends), dtype=bool)
        self.blind[: len(kept)] = policy.blind[kept]

        inspected = runs.ends * ~(self.blind | runs.endless)[:, None]
        count = inspected.sum(axis=1)
        inspecting = Spent(count, count * inspection.cost[0], count * inspection.time[0])
        self.found = inspected * inspection.survives
        revised = self.found * policy.revise
        revised[self.blind] = runs.ends[self.blind]
        revising = Spent(revised.sum(axis=1), revised @ revision.cost, revised @ revision.time)
        super().__init__(runs, self.found[:, kept], inspecting, revising)
