"""The lower bound of Yu and Bertsekas: the optimum of someone who is told more than a reading.

Take a grid of beliefs g_1, g_2, ... that starts with the M certain ones. Each belief b' after an
observation is a mixture of them: b' = sum over k of w_k g_k. Whoever is also told which k the
machine came from can only do better, and faces a finite semi-Markov decision process on the grid:

    v(g) = min over (t, n, e) of  g (c - y tau) + sum over o of  min(b' R, sum over k of w_k v(g_k))

Policy iteration solves that. For any v, and any mixtures, y less the Bellman residual is a lower
bound on the cost of every policy. Better mixtures and a finer grid raise it. The waits n are on a
grid too, and `waits` says how that covers the others. The symbols are in `charts`, c and tau in
`controller`, and the shapes in `pomdp`.

Reference: the approach is that of Yu and Bertsekas (2004); see docs/method.md.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.charts.mixtures import NOT_POOLED, MixturePool
from qcontrol.charts.pomdp import LEAK, Pomdp
from qcontrol.charts.waits import WaitGrid, rows_times
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.solver.chains.poisson import DirectSolution, outflow

_MOST_ITERATIONS = 30
_ROUNDING = 1e-12  # of y
_NOISE = 1e-14  # of v
_IN_USE = 1e-6  # of all visits
_NEVER_OCCURS = 1e-30
_RIVALS = (3, 12, 48, None)  # how many actions of a node get new mixtures, pass by pass
# `work` counts multiplications. To gather an entry, or to compare and copy it, counts as so many.
_WORK_TO_GATHER = 20
_WORK_TO_COMPARE = 100
_AFTER_READING, _AFTER_BLIND_ENDING = range(2)  # the kinds of node


class Successors(NamedTuple):
    """Beliefs that the bound's own policy goes on from, scaled by how often they occur."""

    beliefs: Floats
    is_blind: Flags
    values: Floats


class Decisions(NamedTuple):
    """What the bound's own policy does in K nodes, by the indices of `Pomdp`."""

    beliefs: Floats
    start: Indices
    wait: Indices
    ending: Indices
    ends: Floats  # (K, M): the chances when the run ends
    going_on: Flags  # (K, O): the observations that do not lead to a revision


class LowerBound:
    """A node is a grid belief at the start of a step. Node 0 is a new machine.

    With blind treatments there are two `kinds` of node for each belief, since after the blind
    ending the step must start with one. An action is (t, n, e), flattened. One more ending stands
    for all waits beyond the horizon: it shows the true state for free.

    Attributes:
        grid: (G, M).
        waits: The N that an action chooses from.
        values: (G, kinds): v. Flattened, it has an entry for each node.
        bound: The best bound so far.
        work: The multiplications spent so far, roughly.
    """

    def __init__(self, pomdp: Pomdp) -> None:
        size = pomdp.size
        starts = len(pomdp.first)
        self.waits = WaitGrid.first(pomdp)
        self.kinds = 2 if pomdp.blind_start.any() else 1
        self.average_cost = 0.0
        self.bound = -np.inf
        self.work = 0.0
        self.grid = np.empty((0, size))
        self.values = np.empty((0, self.kinds))

        # An observation that shows one state needs no mixture.
        is_mixed = np.count_nonzero(pomdp.emission, axis=1) > 1
        (self._mixed,) = is_mixed.nonzero()
        (self._certain,) = (~is_mixed).nonzero()
        leads_on_blind = pomdp.is_blind & pomdp.may_go_on
        self._kind_after = np.where(leads_on_blind, _AFTER_BLIND_ENDING, _AFTER_READING)
        self._started = np.empty((0, starts, size))  # g F_t
        self._pool = MixturePool(size, self.kinds, (starts, len(self.waits), len(self._mixed)))
        self._action = np.empty(0, dtype=np.intp)  # of each node
        self.add(np.eye(size))

    @property
    def pomdp(self) -> Pomdp:
        return self.waits.pomdp

    @property
    def _action_shape(self) -> tuple[int, int, int]:
        return len(self.pomdp.first), len(self.waits), self.pomdp.endings + 1

    @property
    def values_per_belief(self) -> int:
        starts, waits, endings = self._action_shape
        return starts * waits * (endings + len(self._mixed))

    def add(self, beliefs: Floats) -> None:
        """Add beliefs to the grid, at the values that the certain ones give them."""
        size = self.pomdp.size
        certain = self.values[:size] if len(self.values) else np.zeros((size, self.kinds))
        self.grid = np.vstack([self.grid, beliefs])
        self.values = np.vstack([self.values, beliefs @ certain])
        started = (beliefs @ self.pomdp.first).swapaxes(0, 1)
        self._started = np.concatenate([self._started, started])
        self._pool.add_beliefs(len(beliefs))
        self._action = np.append(self._action, np.zeros(len(beliefs) * self.kinds, dtype=np.intp))
        self._price_actions()

    def use_waits(self, waits: WaitGrid) -> None:
        """Go over to a grid that has more waits. `solve` must follow."""
        old = self.waits
        new_places = np.searchsorted(waits.waits, old.waits)
        is_same = (waits.hidden[new_places] == old.hidden).all(axis=(1, 2))
        self._pool.move_waits(np.where(is_same, new_places, NOT_POOLED), len(waits))
        self.waits = waits
        self._price_actions()

    def losses_by_wait(self) -> Floats:
        """About how much the bound gives up for the stretches around each wait that it uses."""
        pomdp = self.pomdp
        start, wait, ending = np.unravel_index(self._action, self._action_shape)
        started = self._started[np.arange(len(start)) // self.kinds, start]
        is_priced = ending < pomdp.endings
        rebate = (started * self.waits.rebates(self._slopes)[wait, ending * is_priced]).sum(axis=1)
        shown = (started * self.waits.shown.sum(axis=2)[wait]).sum(axis=1)
        is_mixed = pomdp.observations_after(ending)[:, self._mixed].any(axis=1)
        at_stake = np.ptp(self.values[: pomdp.size])
        losses = self.visits * (rebate + at_stake * shown * is_mixed) * is_priced
        return np.bincount(wait, losses, len(self.waits)).astype(float)

    def solve(self, tolerance: float) -> None:
        """Policy iteration, with the mixtures as they are."""
        for _ in range(_MOST_ITERATIONS):
            self._action = self._costs.argmin(axis=1)
            solution = self._evaluate_policy()
            self._price_actions()
            residual = float((self.values.ravel() - self._costs.min(axis=1)).max())
            per_period = max(residual, 0) / self.pomdp.dynamics.shortest_run
            bound = self.average_cost - per_period - _ROUNDING * abs(self.average_cost)
            self.bound = max(self.bound, bound)
            if residual <= max(tolerance, _NOISE * np.abs(self.values).max()):
                break
        self.visits = solution.visits()

    def improve_mixtures(self, tolerance: float) -> None:
        """For each node's best action, and then for the rivals that undercut it as a result."""
        is_done = np.zeros(self._costs.shape, dtype=bool)
        is_done[np.arange(len(is_done)), self._costs.argmin(axis=1)] = True
        self._mix(is_done, tolerance)
        for most in _RIVALS:
            least = np.where(is_done, self._costs, np.inf).min(axis=1, keepdims=True)
            is_rival = (self._costs < least - tolerance) & ~is_done
            if most and most < is_rival.shape[1]:
                is_rival &= self._costs <= np.partition(self._costs, most, axis=1)[:, [most]]
            if not is_rival.any():
                break
            is_done |= is_rival
            self._mix(is_rival, tolerance)

    def overruns_horizon(self) -> bool:
        """Whether the bound's policy makes use of the waits beyond the horizon."""
        _, _, ending = np.unravel_index(self._action, self._action_shape)
        beyond = self.visits[ending == self.pomdp.endings]
        return bool(beyond.sum() > _IN_USE * self.visits.sum())

    def successors(self) -> Successors:
        nodes, observations = (self._going_on & (self.visits > 0)[:, None]).nonzero()
        visits = self.visits[nodes]
        return Successors(
            beliefs=self._ends[nodes] * self.pomdp.emission[observations] * visits[:, None],
            is_blind=self._kind_after[observations] == _AFTER_BLIND_ENDING,
            values=self._value_after[nodes, observations] * visits,
        )

    def busiest(self, most: int) -> Decisions:
        """A new machine's node, and then those that are visited most."""
        others = 1 + np.argsort(-self.visits[1:])[: most - 1]
        nodes = np.append(0, others[self.visits[others] > 0])
        start, wait, ending = np.unravel_index(self._action[nodes], self._action_shape)
        beliefs = self.grid[nodes // self.kinds]
        wait = self.waits.indices[wait]
        return Decisions(beliefs, start, wait, ending, self._ends[nodes], self._going_on[nodes])

    def _after_observations(self) -> tuple[Floats, Floats]:
        """At [o, i], O(o, i) times the cost of going on with i known, and of a revision."""
        pomdp = self.pomdp
        with_state_known = self.values[: pomdp.size].T[self._kind_after]
        revising = pomdp.dynamics.revising(self.average_cost)
        return pomdp.emission * with_state_known, pomdp.emission * revising

    def _price_actions(self) -> None:
        """The right side of the equation, for each node and action, with the present values."""
        pomdp = self.pomdp
        going_on, revised = self._after_observations()
        self._linear = self._linear_part(going_on, revised)
        # The two terms of the inner minimum, at [g, t, n, mixed observation].
        self._if_revised = self._after_runs(revised[self._mixed])
        self._if_revised[..., ~pomdp.may_revise[self._mixed]] = np.inf
        self._if_kept = self._after_runs(going_on[self._mixed])  # as mixtures of certain beliefs
        self._if_kept[..., ~pomdp.may_go_on[self._mixed]] = np.inf
        self._if_kept.ravel()[self._pool.places] = self._pool.values(self.values)
        self.work += _WORK_TO_GATHER * self._pool.members.size
        self._sum_actions()

    def _linear_part(self, going_on: Floats, revised: Floats) -> Floats:
        """At [g, t, n, e], all that is linear in g: the run, and what ends with the state known."""
        pomdp = self.pomdp
        waits = self.waits
        size = pomdp.size
        cheaper = np.minimum(
            np.where(pomdp.may_go_on[:, None], going_on, np.inf),
            np.where(pomdp.may_revise[:, None], revised, np.inf),
        )
        by_ending = pomdp.observations_of[:, self._certain] @ cheaper[self._certain]
        within = pomdp.net_rest(self.average_cost, waits.indices)
        within += (waits.wear @ by_ending.T).swapaxes(1, 2)
        if not waits.is_whole:
            if_shown = pomdp.observations_of[:, self._mixed] @ cheaper[self._mixed]
            self._slopes = self._slopes_before(by_ending + if_shown)
            within += (waits.shown @ if_shown.T).swapaxes(1, 2) - waits.rebates(self._slopes)
        running = waits.run_cost - self.average_cost * waits.run_time
        beyond = running + waits.wear @ self.values[:size, _AFTER_READING]
        after_first = np.concatenate([within, beyond[:, None]], axis=1)  # at [n, e, state]

        linear: Floats = self._started.reshape(-1, size) @ after_first.reshape(-1, size).T
        linear = linear.reshape(-1, *self._action_shape)
        linear += (self.grid @ pomdp.net_first(self.average_cost).T)[:, :, None, None]
        # The free ending can only follow the last wait, and only if the problem allows longer ones.
        first_free = len(waits) - 1 if pomdp.horizon < pomdp.limit else len(waits)
        linear[:, :, :first_free, pomdp.endings] = np.inf
        return linear

    def _slopes_before(self, after_endings: Floats) -> Floats:
        """(E, M): what a period more adds, if each ending is followed by these costs."""
        pomdp = self.pomdp
        dynamics = pomdp.dynamics
        own = pomdp.ending_cost - self.average_cost * pomdp.ending_time
        moved = (after_endings + own[:, None]) @ dynamics.strides.bending.T
        return np.asarray(dynamics.period.net_cost(self.average_cost) + moved)

    def _rebated_periods(self, started: Floats, wait: Indices, ending: Indices) -> Floats:
        """The rebates depend on v, so a policy is evaluated with the runs that they amount to."""
        periods = np.zeros(started.shape)
        own = ending < self.pomdp.endings
        periods[own] = self.waits.rebate_weights(self._slopes, started[own], wait[own], ending[own])
        return periods

    def _after_runs(self, vectors: Floats) -> Floats:
        """g F_t Q^n times a vector for each mixed observation, at [g, t, n, observation]."""
        size = self.pomdp.size
        columns = (self.waits.hidden @ vectors.T).swapaxes(0, 1).reshape(size, -1)
        products = self._started.reshape(-1, size) @ columns
        return np.asarray(products.reshape(self._pool.slots.shape))

    def _sum_actions(self) -> None:
        cheaper = np.minimum(self._if_revised, self._if_kept)
        costs = self._linear.copy()
        for column, observation in enumerate(self._mixed):
            costs[..., self.pomdp.ending_of[observation]] += cheaper[..., column]
        if self.kinds == 2:
            if_blind = np.where(self.pomdp.blind_start[:, None, None], costs, np.inf)
            costs = np.stack([costs, if_blind], axis=1)
        self._costs = costs.reshape(self.values.size, -1)  # at [node, action]
        self.work += _WORK_TO_COMPARE * (costs.size + cheaper.size)

    def _evaluate_policy(self) -> DirectSolution:
        """Find y and v for the present actions."""
        pomdp = self.pomdp
        waits = self.waits
        dynamics = pomdp.dynamics
        start, wait, ending = np.unravel_index(self._action, self._action_shape)
        belief = np.arange(self.values.size) // self.kinds
        started = self._started[belief, start]
        self._ends = hidden = rows_times(started, waits.hidden, wait)
        beliefs = self.grid[belief]
        cost = (beliefs * pomdp.first_cost[start] + started * waits.run_cost[wait]).sum(axis=1)
        time = (beliefs * pomdp.first_time[start] + started * waits.run_time[wait]).sum(axis=1)

        # Each observation of the chosen ending either leads to a revision, or goes on.
        going_on, revised = self._after_observations()
        self._value_after = hidden @ going_on.T
        self._value_after[:, self._mixed] = self._if_kept[belief, start, wait]
        in_use = pomdp.observations_after(ending)
        revises = in_use & self._revises(hidden @ revised.T, self._value_after)
        self._going_on = in_use & ~revises
        to_revision = hidden * (revises @ pomdp.emission)
        is_free = ending == pomdp.endings
        transitions = self._transitions(self._pool.slots[belief, start, wait], is_free)
        survives = hidden.sum(axis=1)

        if not waits.is_whole:  # the part that is shown is decided state by state
            rebated = self._rebated_periods(started, wait, ending)
            shown = rows_times(started, waits.shown, wait) - rebated @ dynamics.strides.bending
            cost -= rebated @ dynamics.period.cost
            time -= rebated @ dynamics.period.time
            survives += shown.sum(axis=1)
            is_revised = self._revises(revised.T, going_on.T).T
            to_revision += shown * (in_use @ (pomdp.emission * is_revised))
            self._lead_to_certain(transitions, shown, in_use, pomdp.emission * ~is_revised, is_free)

        cost += survives * np.append(pomdp.ending_cost, 0)[ending]
        time += survives * np.append(pomdp.ending_time, 0)[ending]
        cost += to_revision @ dynamics.revision.cost
        time += to_revision @ dynamics.revision.time
        renewed = np.maximum(1 - transitions.sum(axis=1), LEAK)
        solution = DirectSolution(outflow(transitions, renewed), cost, time)
        self.average_cost = solution.average_cost
        self.values = solution.relative_cost.reshape(-1, self.kinds)
        self.work += len(cost) ** 3
        return solution

    def _revises(self, if_revised: Floats, if_kept: Floats) -> Flags:
        """For costs with a column for each observation."""
        pomdp = self.pomdp
        return np.asarray(pomdp.may_revise & ((if_revised <= if_kept) | ~pomdp.may_go_on))

    def _transitions(self, slots_of_mixed: Indices, is_free: Flags) -> Floats:
        """From node to node, for what stays hidden and is not renewed."""
        count = len(is_free)
        slots = np.full(self._going_on.shape, NOT_POOLED)
        slots[:, self._mixed] = slots_of_mixed

        # An observation with a mixture leads to its members.
        nodes, observations = (self._going_on & (slots != NOT_POOLED)).nonzero()
        pooled = slots[nodes, observations]
        cells = nodes[:, None] * count + self._pool.members[pooled]
        chances = np.bincount(cells.ravel(), self._pool.weights[pooled].ravel(), count**2)
        transitions = chances.astype(float, copy=False).reshape(count, count)

        is_unmixed = self._going_on & (slots == NOT_POOLED)
        self._lead_to_certain(transitions, self._ends, is_unmixed, self.pomdp.emission, is_free)
        return transitions

    def _lead_to_certain(
        self, transitions: Floats, ends: Floats, observed: Flags, emission: Floats, is_free: Flags
    ) -> None:
        """Add the way to the certain beliefs, after these observations and the free ending."""
        for kind in range(self.kinds):
            share = (observed & (self._kind_after == kind)) @ emission
            if kind == _AFTER_READING:
                share[is_free] += 1
            transitions[:, kind : self.pomdp.size * self.kinds : self.kinds] += ends * share

    def _mix(self, is_chosen: Flags, tolerance: float) -> None:
        """Find the best mixtures for these actions, after the observations that would go on."""
        pomdp = self.pomdp
        places = self._pool.with_room(self._places_in_use(is_chosen))
        belief, start, wait, column = np.unravel_index(places, self._pool.slots.shape)
        observation = self._mixed[column]
        targets = rows_times(self._started[belief, start], self.waits.hidden, wait)
        targets *= pomdp.emission[observation]
        occurs = targets.sum(axis=1) > _NEVER_OCCURS
        places = places[occurs]

        kinds = self._kind_after[observation[occurs]]
        found = self._pool.improve(
            places, targets[occurs], kinds, self.grid, self.values, tolerance
        )
        self._if_kept.ravel()[places] = found.values
        self.work += found.work
        self._sum_actions()

    def _places_in_use(self, is_chosen: Flags) -> Indices:
        nodes, actions = is_chosen.nonzero()
        start, wait, ending = np.unravel_index(actions, self._action_shape)
        belief = nodes // self.kinds
        goes_on = self._if_kept[belief, start, wait] < self._if_revised[belief, start, wait]
        in_use = self.pomdp.observations_after(ending)[:, self._mixed]
        rows, columns = (in_use & goes_on).nonzero()
        indices = belief[rows], start[rows], wait[rows], columns
        return np.unique(np.ravel_multi_index(indices, self._pool.slots.shape))
