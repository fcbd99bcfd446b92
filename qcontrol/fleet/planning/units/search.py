"""Building a network: a breadth-first search from today's nodes, by period and by layer."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.planning.units.belief_grid import BeliefGrid
from qcontrol.fleet.planning.units.network import NOWHERE, Edges, Network
from qcontrol.fleet.planning.units.nodes import (
    DOWN,
    FOUND,
    IN_RUN,
    LAYERS,
    LISTED,
    NEW,
    TREATED,
    InformationState,
    Nodes,
    own_origin,
)
from qcontrol.fleet.planning.units.operations import NO_ACTION, Operations, Passage
from qcontrol.fleet.planning.units.value_function import ValueFunction
from qcontrol.model.arrays import Flags, Floats, Indices, normalised
from qcontrol.model.machine.work import NO_TREATMENT

# A member of a grid may rule out a state that a real unit is in, so its edges are kept.
_DOUBT = 1e-12
_MOST_NODES = 500_000
_MOST_VALUES = 20_000_000  # nodes times states


class NetworkSearch:
    """Without a `grid`, it takes only the best choice in each node, as no limit binds."""

    def __init__(
        self, value_function: ValueFunction, operations: Operations, grid: BeliefGrid | None = None
    ) -> None:
        self._value_function = value_function
        self._operations = operations
        self._problem = value_function.problem
        self._takes_all = grid is not None
        self._grid = grid or value_function.grid()
        self._doubt = _DOUBT * self._problem.needs_chart
        self._keys: list[InformationState] = []
        self._beliefs: list[Floats] = []
        self._index: dict[InformationState, int] = {}
        self._is_expanded: list[bool] = []
        self._due: dict[int, tuple[int, float]] = {}  # the best action of a node, and when
        self._reached: list[list[set[int]]] = []  # this period and the next, by layer
        self._choices: list[tuple[Indices, ...]] = []
        self._choice_count = 0
        self._edges: list[tuple[Any, ...]] = []
        self._waits_to: dict[int, int] = {}

    def network(self, listed: Nodes, periods: int, given: Indices | None = None) -> Network:
        """`given` has an action that each listed node takes at once."""
        self._listed = len(listed.keys)
        self._keys += listed.keys
        self._beliefs += list(listed.beliefs)
        self._is_expanded += [False] * self._listed
        if given is not None:
            self._due.update({node: (action, 0) for node, action in enumerate(given.tolist())})
        self._reached = [[set() for _ in LAYERS] for _ in range(2)]
        self._reached[0][LISTED].update(range(self._listed))
        for _ in range(periods):
            for reached in self._reached[0]:
                if nodes := sorted(node for node in reached if not self._is_expanded[node]):
                    self._expand(np.array(nodes))
            self._reached = [self._reached[1], [set() for _ in LAYERS]]
            if len(self._keys) > min(_MOST_NODES, _MOST_VALUES // self._problem.size):
                message = (
                    f"the plan has over {len(self._keys) - 1:,} situations, which is the limit"
                )
                raise error(message, f"shorten {option('horizon')}")
        return self._sorted()

    def _take(self, nodes: Indices) -> Nodes:
        numbers = nodes.tolist()
        return Nodes(
            [self._keys[at] for at in numbers], np.array([self._beliefs[at] for at in numbers])
        )

    def _layer(self, node: int) -> int:
        key = self._keys[node]
        if node < self._listed:
            return LISTED
        return DOWN if key.down else key.stage

    def _node(self, key: InformationState, belief: Floats, is_next_period: bool) -> int:
        node = self._index.setdefault(key, len(self._keys))
        if node == len(self._keys):
            self._keys.append(key)
            self._beliefs.append(belief)
            self._is_expanded.append(False)
        self._reached[is_next_period][DOWN if key.down else key.stage].add(node)
        return node

    def _expand(self, nodes: Indices) -> None:
        for node in nodes.tolist():
            self._is_expanded[node] = True
        batch = self._take(nodes)
        offers = self._offers(nodes, batch)
        is_down = np.array([key.down > 0 for key in batch.keys])
        if is_down.any():
            self._stand_still(nodes[is_down])
        offers[is_down] = False
        if offers[:, NO_ACTION].any():
            self._run(nodes[offers[:, NO_ACTION]])
        for action in np.flatnonzero(offers[:, :NO_ACTION].any(axis=0)).tolist():
            acting = nodes[offers[:, action]]
            if action < self._operations.actions.revise:
                self._inspect(acting, action)
            else:
                self._work(acting, action)

    def _offers(self, nodes: Indices, batch: Nodes) -> Flags:
        """At [node, action], with NO_ACTION last: the choices to take."""
        actions = self._operations.actions
        offers = np.zeros((len(nodes), len(actions.names) + 1), dtype=bool)
        has_choice = np.array([self._takes_all and not self._is_bound(key) for key in batch.keys])
        if has_choice.any():
            stage = np.array([key.stage for key in batch.keys])
            is_running = stage == IN_RUN
            offers[:, :NO_ACTION] = self._value_function.may_follow_finding(batch.beliefs, stage)
            offers[:, NO_ACTION] = [key.left >= 1 for key in batch.keys]
            offers[is_running, : actions.revise] = self._problem.can_inspect
            offers[is_running, actions.revise] = self._problem.blind_revision
            is_blind = [treatment.blind for treatment in self._problem.treatments]
            offers[is_running, actions.first_treatment : NO_ACTION] = is_blind
            offers[~has_choice] = False
        offers[~has_choice, self._best_actions(nodes[~has_choice])] = True
        return offers

    def _is_bound(self, key: InformationState) -> bool:
        must_revise = key.stage == FOUND and key.origin in self._value_function.must_revise
        return must_revise or bool(key.committed)

    def _best_actions(self, nodes: Indices) -> Indices:
        unknown = []
        for node in nodes.tolist():
            key = self._keys[node]
            if key.stage == FOUND and key.origin == self._grid.revised:
                self._due[node] = self._operations.actions.revise, 0
            elif node not in self._due:
                unknown.append(node)
        if unknown:
            advice = self._value_function.advise(self._take(np.array(unknown)))
            pairs = zip(advice.action.tolist(), advice.due_in.tolist(), strict=True)
            self._due.update(zip(unknown, pairs, strict=True))
        due = [self._due[node] for node in nodes.tolist()]
        return np.array([NO_ACTION if wait else action for action, wait in due], dtype=np.intp)

    def _choose(self, nodes: Indices, action: int, operation: int) -> Indices:
        """Add a choice to each of these nodes."""
        self._choices.append((nodes, np.full(len(nodes), action), np.full(len(nodes), operation)))
        self._choice_count += len(nodes)
        return np.arange(self._choice_count - len(nodes), self._choice_count)

    def _lead(
        self,
        choices: Indices,
        targets: Iterable[int],
        passing: Floats | float,
        passage: Passage,
        weights: Floats | float = 1.0,
        gates: Indices | None = None,
    ) -> None:
        """Add an edge to each choice. `passing` is the chance of getting through its gate."""
        weight = np.full(len(choices), passage.share) * weights
        gates = np.full(len(choices), passage.gate) if gates is None else gates
        moves = np.full(len(choices), passage.move)
        self._edges.append(
            (choices, np.fromiter(targets, np.intp), weight * passing, weight, gates, moves)
        )

    def _members(self, members: Indices, stage: int, downtime: int, treatment: int) -> Indices:
        """The nodes of these members of the grid."""
        distinct, which = np.unique(members, return_inverse=True)
        nodes = []
        for member in distinct.tolist():
            belief = self._grid.members[member]
            key = InformationState(stage, member, self._limit(belief), treatment, down=downtime)
            nodes.append(self._node(key, belief, is_next_period=False))
        return np.array(nodes, dtype=np.intp)[which]

    def _limit(self, belief: Floats) -> float:
        return float(self._problem.max_interval[belief > 0].min())

    def _stand_still(self, nodes: Indices) -> None:
        batch = self._take(nodes)
        targets = [
            self._node(
                key._replace(down=key.down - 1, committed=key.committed_after(1)), belief, True
            )
            for key, belief in zip(batch.keys, batch.beliefs, strict=True)
        ]
        choices = self._choose(nodes, NO_ACTION, self._operations.stand)
        self._lead(choices, targets, 1.0, self._operations.unchanged)

    def _run(self, nodes: Indices) -> None:
        keys = [self._keys[node] for node in nodes.tolist()]
        treatments = np.array(
            [key.treatment if key.stage == TREATED else NO_TREATMENT for key in keys]
        )
        for treatment in np.unique(treatments).tolist():
            running = nodes[treatments == treatment]
            choices = self._choose(running, NO_ACTION, self._operations.run(treatment))
            beliefs = self._take(running).beliefs
            self._survive(running, choices, beliefs, self._operations.survival(treatment))
            for passage in self._operations.failures(treatment):
                gate = self._operations.gates[passage.gate]
                (failing,) = ((beliefs + self._doubt) @ gate).nonzero()
                if len(failing):  # any committed work then lapses
                    new = self._grid.members[0]
                    key = InformationState(NEW, 0, self._limit(new), down=passage.downtime)
                    targets = [self._node(key, new, is_next_period=True)] * len(failing)
                    self._lead(choices[failing], targets, beliefs[failing] @ gate, passage)

    def _survive(self, nodes: Indices, choices: Indices, beliefs: Floats, passage: Passage) -> None:
        wear = self._operations.moves[passage.move]
        ahead = beliefs @ wear
        plausible = (beliefs + self._doubt) @ wear
        (alive,) = plausible.sum(axis=1).nonzero()
        later = normalised(ahead, normalised(plausible))[alive]
        targets = []
        for node, belief in zip(nodes[alive].tolist(), later, strict=True):
            key = self._keys[node]
            committed = key.committed_after(1)
            older = InformationState(
                IN_RUN, key.origin, key.left - 1, key.treatment, key.age + 1, 0, committed
            )
            targets.append(self._node(older, belief, is_next_period=True))
            self._waits_to[node] = targets[-1]
            if node in self._due:
                action, due_in = self._due[node]
                self._due.setdefault(targets[-1], (action, due_in - 1))
        self._lead(choices[alive], targets, ahead[alive].sum(axis=1), passage)

    def _inspect(self, nodes: Indices, method: int) -> None:
        choices = self._choose(nodes, method, method)
        batch = self._take(nodes)
        is_committed = np.array([bool(key.committed) for key in batch.keys])
        if is_committed.any():  # it is only for the limit, and the finding changes nothing
            for passage in self._operations.inspected(method):
                self._go_on(nodes[is_committed], choices[is_committed], passage, NO_TREATMENT)
        choices = choices[~is_committed]
        beliefs = batch.beliefs[~is_committed]

        gates = self._operations.readings[method]
        emission = self._operations.gates[gates]
        row, reading = ((beliefs + self._doubt) @ emission.T).nonzero()
        passing = (beliefs @ emission.T)[row, reading]
        is_certain = (np.count_nonzero(emission, axis=1) == 1)[reading]
        (certain,) = is_certain.nonzero()
        (open_,) = (~is_certain).nonzero()
        shown = emission[reading[open_]]
        mixture = self._grid.interpolate(normalised(beliefs[row[open_]] * shown, normalised(shown)))
        pair = np.append(certain, open_[mixture.row])
        members = np.append(emission.argmax(axis=1)[reading[certain]], mixture.member)
        weights = np.append(np.ones(len(certain)), mixture.weight)
        for passage in self._operations.inspected(method):
            targets = self._members(members, FOUND, passage.downtime, NO_TREATMENT)
            self._lead(
                choices[row[pair]], targets, passing[pair], passage, weights, gates[reading[pair]]
            )

    def _work(self, nodes: Indices, action: int) -> None:
        operations = self._operations
        choices = self._choose(nodes, action, action)
        batch = self._take(nodes)
        treatment = action - operations.actions.first_treatment
        is_blind = np.array([key.stage == IN_RUN and not key.committed for key in batch.keys])
        for passage in operations.work[action]:
            gate = operations.gates[passage.gate]
            is_open = (batch.beliefs + self._doubt) @ gate > 0
            if action == operations.actions.revise:
                self._renew(nodes[is_open], choices[is_open], passage)
                continue
            known = is_open & ~is_blind
            self._go_on(nodes[known], choices[known], passage, treatment)
            if (blind := is_open & is_blind).any():
                mixture = self._grid.interpolate(batch.beliefs[blind], treatment)
                targets = self._members(mixture.member, TREATED, passage.downtime, treatment)
                passing = (batch.beliefs[blind] @ gate)[mixture.row]
                self._lead(choices[blind][mixture.row], targets, passing, passage, mixture.weight)

    def _renew(self, nodes: Indices, choices: Indices, passage: Passage) -> None:
        new = self._grid.members[0]
        key = InformationState(NEW, 0, self._limit(new), down=passage.downtime)
        gate = self._operations.gates[passage.gate]
        targets = []
        passing = []
        for node in nodes.tolist():
            committed = self._keys[node].committed[1:]
            targets.append(self._node(key._replace(committed=committed), new, False))
            passing.append(self._beliefs[node] @ gate)
        self._lead(choices, targets, np.array(passing), passage)

    def _go_on(self, nodes: Indices, choices: Indices, passage: Passage, treatment: int) -> None:
        """A run begins, in which the unit keeps its belief."""
        gate = self._operations.gates[passage.gate]
        targets = []
        passing = []
        for node in nodes.tolist():
            key = self._keys[node]
            belief = self._beliefs[node]
            committed = key.committed if treatment == NO_TREATMENT else key.committed[1:]
            origin = own_origin(node) if key.stage == IN_RUN else key.origin
            limit = self._limit(belief)
            started = InformationState(
                TREATED, origin, limit, treatment, 0, passage.downtime, committed
            )
            targets.append(self._node(started, belief, is_next_period=False))
            passing.append(belief @ gate)
        self._lead(choices, targets, np.array(passing), passage)

    def _sorted(self) -> Network:
        node, action, operation = map(np.concatenate, zip(*self._choices, strict=True))
        layer = np.array([self._layer(each) for each in range(len(self._keys))])[node]
        order = np.lexsort((action, node, layer))
        bounds = layer[order].searchsorted([*LAYERS, len(LAYERS)]).tolist()
        slices = {each: slice(bounds[each], bounds[each + 1]) for each in LAYERS}

        choice, *others = map(np.concatenate, zip(*self._edges, strict=True))
        choice = order.argsort()[choice]
        by_choice = choice.argsort(kind="stable")
        edges = Edges._make(column[by_choice] for column in (choice, *others))
        waits_to = np.full(len(self._keys), NOWHERE)
        waits_to[list(self._waits_to)] = list(self._waits_to.values())
        return Network(
            value_function=self._value_function,
            operations=self._operations,
            nodes=Nodes(self._keys, np.array(self._beliefs)),
            listed=self._listed,
            node=node[order],
            action=action[order],
            operation=operation[order],
            layers={each: own for each, own in slices.items() if own.stop > own.start},
            edges=edges,
            first_edge=edges.choice.searchsorted(np.arange(len(node) + 1)),
            waits_to=waits_to,
        )
