"""The value function without limits, V: what is best for a unit, and what its future then costs.

The solver's answer prices the end of a run. From that, each kind of solver gives V(b): the relative
cost of a unit in the middle of a run, which may end at once or later. The rest follows:

    run on        b (p - y + R(0) f) + V(b Q)
    treat         the same, with the treatment's cost and its own first period
    revise        b R, since a new unit has a relative cost of 0

V is scaled with b, so that V(b Q) includes the chance of getting there. The symbols are in
`planning` and `solver`.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning.units.belief_grid import BeliefGrid
from qcontrol.fleet.planning.units.nodes import FOUND, IN_RUN, NEW, InformationState, Nodes
from qcontrol.fleet.planning.units.operations import NO_ACTION, Actions
from qcontrol.model.arrays import Flags, Floats, Indices, normalised
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.values import NOISE

_TIE = 1e3 * NOISE  # of the size of the values


class Advice(NamedTuple):
    """For each node: the next action, the periods until it is due (infinity if there is none), what
    a period's delay loses (NaN if none is allowed), and the relative cost of the future."""

    action: Indices
    due_in: Floats
    delay_cost: Floats
    value: Floats

    @classmethod
    def nothing(cls, count: int) -> "Advice":
        never = np.full(count, np.inf)
        return cls(np.full(count, NO_ACTION), never, np.full(count, np.nan), never.copy())

    def put(self, rows: Indices | Flags, other: "Advice") -> None:
        self.action[rows] = other.action
        self.due_in[rows] = other.due_in
        self.delay_cost[rows] = other.delay_cost
        self.value[rows] = other.value

    def take(self, rows: Indices | Flags) -> "Advice":
        return Advice(self.action[rows], self.due_in[rows], self.delay_cost[rows], self.value[rows])


class ValueFunction(ABC):
    """`average_cost` is y. Values that differ by less than the `tolerance` are tied. A unit
    that is found in one of the states of `must_revise` has no other choice."""

    must_revise: frozenset[int] = frozenset()

    def __init__(self, dynamics: Dynamics, average_cost: float, relative_costs: Floats) -> None:
        self.dynamics = dynamics
        self.problem = dynamics.problem
        self.actions = Actions(self.problem)
        self.average_cost = average_cost
        self.tolerance = _TIE * (abs(average_cost) + np.abs(relative_costs).max())

    @abstractmethod
    def in_run(self, beliefs: Floats, left: Floats) -> Advice:
        """For runs that may end at once, and must end within `left` periods."""

    @abstractmethod
    def grid(self) -> BeliefGrid:
        """Where a reading leads, in a plan without limits."""

    def preferred(self, beliefs: Floats) -> tuple[Indices, Floats]:
        """On a finding, the action that wins a tie, and by what margin."""
        return np.full(len(beliefs), NO_ACTION), np.full(len(beliefs), self.tolerance)

    def may_follow_finding(self, beliefs: Floats, stages: Indices) -> Flags:
        """At [node, action]: the work that is allowed, in every state that the unit may be in."""
        problem = self.problem
        is_possible = beliefs > 0
        allowed = np.zeros((len(beliefs), len(self.actions.names)), dtype=bool)
        may_revise = ~(is_possible & (problem.revision_cost == np.inf)).any(axis=1)
        is_worn = is_possible[:, 1:].any(axis=1)
        allowed[:, self.actions.revise] = (stages == FOUND) & may_revise & is_worn
        for action, treatment in enumerate(problem.treatments, self.actions.first_treatment):
            may_treat = ~(is_possible & ~treatment.allowed).any(axis=1)
            allowed[:, action] = ((stages == FOUND) | (stages == NEW)) & may_treat
        return allowed

    def advise(self, nodes: Nodes) -> Advice:
        """Due dates count running periods only."""
        keys = nodes.keys
        stage = np.array([key.stage for key in keys], dtype=np.intp)
        left = np.array([0 if key.is_unseen else key.left for key in keys], dtype=float)
        treatment = np.array([key.treatment for key in keys], dtype=np.intp)
        advice = Advice.nothing(len(keys))
        if (rows := stage == IN_RUN).any():
            advice.put(rows, self.in_run(nodes.beliefs[rows], left[rows]))
        for each in np.unique(treatment[stage != IN_RUN]).tolist():
            rows = (stage != IN_RUN) & (treatment == each)
            advice.put(rows, self._after_a_period(nodes.beliefs[rows], left[rows], each))
        advice.delay_cost[advice.due_in >= left] = np.nan
        if (rows := (stage == FOUND) | (stage == NEW)).any():
            keeping = advice.take(rows)
            advice.put(
                rows, self._on_finding(nodes.beliefs[rows], stage[rows], left[rows], keeping)
            )
        for at, key in enumerate(keys):
            if key.is_unseen or key.committed or key.down:
                self._apply_forced(advice, at, key)
        return advice._replace(delay_cost=advice.delay_cost.clip(min=0))

    def _after_a_period(self, beliefs: Floats, left: Floats, treatment: int) -> Advice:
        """For runs that begin now. Any treatment has been paid for, and has had its downtime."""
        dynamics = self.dynamics
        rows = dynamics.first_rows
        if treatment != NO_TREATMENT:
            rows = dynamics.rows_after(self.problem.treatments[treatment])
        ahead = beliefs @ rows[:, : dynamics.size]
        alive = ahead.sum(axis=1)
        later = self.in_run(normalised(ahead, beliefs), left - 1)
        first = beliefs @ dynamics.priced(rows).net_cost(self.average_cost)
        value = first + alive * later.value
        return Advice(later.action, later.due_in + 1, alive * later.delay_cost, value)

    def _on_finding(
        self, beliefs: Floats, stages: Indices, left: Floats, keeping: Advice
    ) -> Advice:
        allowed = self.may_follow_finding(beliefs, stages)
        values = np.full((len(beliefs), len(self.actions.names) + 1), np.inf)
        values[:, NO_ACTION] = keeping.value
        for work in np.flatnonzero(allowed.any(axis=0)).tolist():
            rows = allowed[:, work]
            values[rows, work] = self._work_value(beliefs[rows], left[rows], work)
        every = np.arange(len(beliefs))
        preferred, margin = self.preferred(beliefs)
        is_as_good = values[every, preferred] <= values.min(axis=1) + margin
        is_allowed = values[every, preferred] < np.inf
        action = np.where(is_as_good & is_allowed, preferred, values.argmin(axis=1))

        works = (action != NO_ACTION) & (action < len(self.actions.names))
        if count := np.count_nonzero(works):
            value = values[every, action][works]
            # A period later the finding is stale, so the work needs a new look first.
            delayed = self._after_a_period(beliefs[works], np.ones(count), NO_TREATMENT).value
            keeping.put(works, Advice(action[works], np.zeros(count), delayed - value, value))
        return keeping

    def _work_value(self, beliefs: Floats, left: Floats, action: int) -> Floats:
        if action == self.actions.revise:
            return np.asarray(beliefs @ self.dynamics.revising(self.average_cost))
        treatment = action - self.actions.first_treatment
        work = self.dynamics.treatments[treatment]
        after = beliefs * work.survives
        later = self._after_a_period(normalised(after, beliefs), left, treatment)
        own = beliefs @ (work.cost - self.average_cost * work.time)
        return np.asarray(own + after.sum(axis=1) * later.value)

    def _apply_forced(self, advice: Advice, at: int, key: InformationState) -> None:
        """What the key settles, whatever is cheapest. The value leaves committed work out."""
        if key.is_unseen:
            advice.action[at] = Actions.INSPECT
        if key.committed:
            due_in, action = key.committed[0]
            follows_work = key.stage not in (IN_RUN, FOUND)
            may_follow = key.stage == NEW and action != self.actions.revise
            due_in = max(due_in, int(follows_work and not may_follow))
            advice.action[at] = action if due_in <= key.left else self.actions.when_forced
            advice.due_in[at] = min(due_in, key.left)
            advice.delay_cost[at] = np.nan
        if key.down:
            duration = self.dynamics.duration(key.down) if self.dynamics.rate else key.down
            discount = (1 + self.dynamics.rate) ** -float(key.down)
            advice.value[at] = discount * advice.value[at] - self.average_cost * duration
