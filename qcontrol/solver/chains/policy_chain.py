"""The embedded chain of a policy for exact inspection: the right side of the report's (17).

A run from i ends in state j with chance Q^n(i, j), with n = t_i. The inspection then costs J. If j
is kept, its own run follows. If j is revised, that costs R(j), and the run from new follows.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver import amounts
from qcontrol.solver.chains.embedded import EmbeddedChain
from qcontrol.solver.chains.runs import Runs
from qcontrol.solver.dynamics import Dynamics


class PolicyChain(EmbeddedChain):
    """The nodes are the `kept` states, best first, and then any unattended runs."""

    def __init__(self, dynamics: Dynamics, policy: Policy) -> None:
        self.policy = policy
        (self.kept,) = (~policy.revise).nonzero()
        runs = Runs(dynamics, self.kept, policy.treatment[self.kept], policy.interval[self.kept])
        self.runs = runs
        if_kept, if_revised = dynamics.inspection_amounts
        on_finding = np.where(policy.revise[:, None], if_revised, if_kept)
        runs.amounts[:, amounts.ENDING] = runs.ends @ on_finding
        going_on = runs.ends.take(self.kept, axis=1)
        if dynamics.rate:  # a restart during the inspection cuts off all that would follow
            going_on *= dynamics.methods[0].survives[0]
        if runs.has_unattended or np.count_nonzero(policy.blind):
            self._end_uninspected_runs(going_on)
        super().__init__(runs, going_on)

    def _end_uninspected_runs(self, going_on: Floats) -> None:
        runs = self.runs
        uninspected = self.blind | runs.endless
        going_on[uninspected] = 0
        runs.amounts[uninspected, amounts.ENDING] = 0
        # A blind run ends in a revision, whatever the state.
        revision = runs.dynamics.revision
        runs.amounts[self.blind, amounts.REVISING] = runs.ends[self.blind] @ revision.amounts

    @property
    def blind(self) -> Flags:
        """The nodes whose run ends in a blind revision."""
        blind = np.zeros(len(self.runs.states), dtype=bool)
        blind[: self.runs.decided] = self.policy.blind[self.kept]
        return blind

    def same_decisions(self) -> Callable[[Dynamics], EmbeddedChain]:
        return partial(PolicyChain, policy=self.policy)

    def step_of_node(self) -> Indices:
        size = self.dynamics.size
        return np.append(self.kept, np.full(size, size))

    def inspections_by_method(self) -> Floats:
        by_method = np.zeros(len(self.dynamics.methods))
        by_method[0] = self.visits @ self.amounts[:, amounts.INSPECTIONS]
        return by_method

    def step_rates(self) -> tuple[float, ...]:
        return ()

    def visited_states(self) -> Flags:
        inspected = self.amounts[:, amounts.INSPECTIONS] > 0
        visited: Flags = (self.from_new & inspected) @ self.runs.ends > 0
        visited[0] = True
        return visited
