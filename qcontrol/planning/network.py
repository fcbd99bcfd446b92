"""The situations that units pass through, and the choices in each, where inspection is exact.

Each choice has a regret: what it adds to the future cost, against the best choice there.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from qcontrol.errors import error
from qcontrol.model.arrays import Floats
from qcontrol.model.work import NO_TREATMENT
from qcontrol.planning import results
from qcontrol.planning.downtime import whole_periods
from qcontrol.planning.fleet import Fleet
from qcontrol.planning.results import NO_ACTION, STATES, Actions
from qcontrol.planning.runs import Valuation

_MOST_NODES = 300_000
# Within a period, units pass through the kinds of node in this order.
LISTED, RUNNING, FOUND, NEW, TREATED = STAGES = range(5)


class Key(NamedTuple):
    """A run's node says in which state it began, with which treatment, and how long ago.

    If that does not fix its chances, `origin` is the situation that it comes from.
    """

    stage: int
    state: int
    treatment: int = NO_TREATMENT
    age: int = 0
    origin: int | None = None


class Choice(NamedTuple):
    node: int
    action: int  # NO_ACTION runs for a period
    regret: float
    amounts: Floats  # by the columns of `results`


class Edge(NamedTuple):
    choice: int
    target: int
    chance: float
    delay: int  # in periods


class Network:
    """Nodes 0, 1, ... are the fleet's situations today, which no unit can enter later.

    Unless it is `complete`, the network holds only the best choice in each node.
    """

    def __init__(self, valuation: Valuation, fleet: Fleet, horizon: int, complete: bool) -> None:
        self._valuation, self._complete = valuation, complete
        self._problem = problem = valuation.dynamics.problem
        self._actions = Actions(problem)
        self._treating = [valuation.treating(index) for index in range(len(problem.treatments))]
        self.keys: list[Key] = []
        self.beliefs: list[Floats] = []
        self._index: dict[Key, int] = {}
        self._first_period: list[int] = []
        self._choices: list[Choice] = []
        self._edges: list[Edge] = []
        self._waiting: dict[int, list[int]] = {}  # by the period in which they can first occur
        self._fleet = fleet
        for at, belief in enumerate(fleet.chances):
            history = int(fleet.known[at]), int(fleet.pending[at]), int(fleet.elapsed[at])
            self._add(Key(LISTED, *history, None if fleet.is_plain[at] else at), belief, 0)
        for period in range(horizon):
            while nodes := self._waiting.pop(period, None):
                self._expand([node for node in nodes if self._first_period[node] == period], period)

        self.stage = np.array([key.stage for key in self.keys])
        self.node, self.action, self.regret, self.amounts = _columns(self._choices)
        self.source, self.target, self.chance, self.delay = _columns(self._edges)

    def _add(self, key: Key, belief: Floats, period: int) -> int:
        node = self._index.get(key, len(self.keys))
        if node == len(self.keys):
            if node >= _MOST_NODES:
                raise error("the plan has too many situations", "shorten the --horizon")
            if key.stage != LISTED:
                self._index[key] = node
            self.keys.append(key)
            self.beliefs.append(belief)
            self._first_period.append(period + 1)
        if period < self._first_period[node]:
            self._first_period[node] = period
            self._waiting.setdefault(period, []).append(node)
        return node

    def _expand(self, nodes: list[int], period: int) -> None:
        if not nodes:
            return
        keys = [self.keys[node] for node in nodes]
        limits = np.array([self._problem.max_interval[key.state] - key.age for key in keys])
        outlook = self._valuation.outlook(np.array([self.beliefs[node] for node in nodes]), limits)
        for node, key, now, later in zip(nodes, keys, outlook.now, outlook.later, strict=True):
            is_listed = key.stage == LISTED
            if key.stage == TREATED or (is_listed and self._fleet.is_treated[node]):
                values = {NO_ACTION: 0.0}
            elif is_listed and self._fleet.is_unseen[node]:
                values = {Actions.INSPECT: min(now[0], later), NO_ACTION: later}
            elif key.age or key.origin is not None:
                # In a tie a run goes on, and an inspection wins from a blind revision.
                values = {NO_ACTION: later, Actions.INSPECT: now[0]}
                if self._problem.blind_revision:
                    values[self._actions.revise] = now[1]
            else:
                values = self._values_when_found(key.state, later)
            least = min(values.values())
            tolerance = self._valuation.tolerance
            best = next(action for action in values if values[action] <= least + tolerance)
            others = [each for each in values if each != best] if self._complete else []
            for action in [best, *others]:
                if values[action] < np.inf:
                    regret = 0.0 if action == best else max(values[action] - least, tolerance)
                    self._choose(node, action, regret, period)

    def _values_when_found(self, state: int, keeping: float) -> dict[int, float]:
        """The policy's own decision comes first, so that it wins a tie."""
        valuation, actions = self._valuation, self._actions
        values = {NO_ACTION: keeping}
        if self._problem.revisable[state]:
            revision = valuation.dynamics.revision
            revising = revision.cost[state] - valuation.gain * revision.time[state]
            values[actions.revise] = revising - valuation.values.relative_cost[state]
        for index, treating in enumerate(self._treating):
            values[actions.first_treatment + index] = treating[state]
        own = decision(valuation, state)
        return {own: min(values.values())} | {each: values[each] for each in values if each != own}

    def _choose(self, node: int, action: int, regret: float, period: int) -> None:
        problem, key, belief = self._problem, self.keys[node], self.beliefs[node]
        amounts = np.zeros(STATES)
        self._choices.append(Choice(node, action, regret, amounts))
        if action == NO_ACTION:
            self._run(key, belief, amounts, period)
        elif action < self._actions.revise:
            amounts[results.INSPECTION] = problem.methods[0].cost
            for state in np.flatnonzero(belief).tolist():
                found = Key(FOUND if state else NEW, state)
                self._lead(found, None, belief[state], problem.methods[0].time, period)
        elif action == self._actions.revise:
            for state in np.flatnonzero(belief).tolist():
                amounts[results.REVISION] += belief[state] * problem.revision_cost[state]
                self._lead(Key(NEW, 0), None, belief[state], problem.revision_time[state], period)
        else:
            index = action - self._actions.first_treatment
            treatment = problem.treatments[index]
            amounts[results.TREATMENT] = treatment.cost[key.state]
            self._lead(Key(TREATED, key.state, index), None, 1, treatment.time[key.state], period)

    def _run(self, key: Key, belief: Floats, amounts: Floats, period: int) -> None:
        problem, size = self._problem, self._problem.size
        transitions = problem.transitions
        if key.stage in (LISTED, TREATED) and key.treatment != NO_TREATMENT:
            treatment = problem.treatments[key.treatment]
            if treatment.effect is None:
                transitions = treatment.matrix
            else:
                belief = belief @ treatment.effect
        ahead = belief @ transitions
        alive, failed = float(ahead[:size].sum()), float(ahead[size:].sum())
        amounts[results.RUNNING] = belief @ problem.running_cost
        amounts[results.REPAIR] = failed * (problem.repair_cost or 0)
        amounts[results.FAILURES] = failed
        if alive:
            following = Key(RUNNING, key.state, key.treatment, key.age + 1, key.origin)
            self._lead(following, ahead[:size] / alive, alive, 1, period)
        self._lead(Key(NEW, 0), None, failed, 1 + problem.repair_time, period)

    def _lead(
        self, key: Key, belief: Floats | None, chance: float, time: float, period: int
    ) -> None:
        """Add an edge from the latest choice. Without a `belief`, the key's state is certain."""
        if belief is None:
            belief = np.eye(1, self._problem.size, key.state)[0]
        for delay, share in whole_periods(time):
            if chance * share > 0:
                target = self._add(key, belief, period + delay)
                self._edges.append(Edge(len(self._choices) - 1, target, chance * share, delay))


def decision(valuation: Valuation, state: int) -> int:
    """What the optimal policy does at once when a state is found."""
    policy, actions = valuation.policy, Actions(valuation.dynamics.problem)
    if policy.revise[state]:
        return actions.revise
    treatment = int(policy.treatment[state])
    return NO_ACTION if treatment == NO_TREATMENT else actions.first_treatment + treatment


def _columns(rows: Iterable[tuple[object, ...]]) -> list[Any]:
    return [np.array(column) for column in zip(*rows, strict=True)]
