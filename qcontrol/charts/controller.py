"""A finite-state controller, its alpha vectors, and the point-based backup.

Policy evaluation: step s has the action (t, n, e), and goes on to next(s, o) after observation o.
With c and tau for the cost and the duration of that action in each true state,

    alpha_s = c - y tau + F_t Q^n (sum over o of O(o, .) * alpha_next(s, o)),    alpha_0(new) = 0.

A revision counts as one more step, whose vector is R. This is one linear system in S M unknowns.

The point-based backup at a belief b finds the best new step that leads on to the present ones:

    min over (t, n, e) of  b (c - y tau) + sum over o of  min over s of  b' alpha_s,

where b' is the scaled belief after o. The symbols are in `charts`, and the shapes in `pomdp`.

Reference: alpha vectors and policy graphs in pomdp-py's manual.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.charts.pomdp import LEAK, Pomdp
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.limits import TINY
from qcontrol.model.strategies import REVISE
from qcontrol.solver.chains.poisson import DirectSolution

FOR_EVER = -1  # in place of an ending
_BATCH_VALUES = 1 << 21  # 16 MB
_TIE = 1e-9  # of y
_TRACE = 1e-12  # of all visits
_FEW_WAITS = 64  # are all tried. Among more, a backup first tries round ones, and then closes in
_ROUND_DIGITS = 3
_NEIGHBOURS = np.arange(-4, 5)


class Steps(NamedTuple):
    """The S steps of a controller, by the indices of `Pomdp`."""

    start: Indices
    wait: Indices
    ending: Indices
    following: Indices  # (S, O): next(s, o), or REVISE. Other endings' observations have REVISE too
    belief: Floats  # (S, M): the belief that the step was made for

    def take(self, rows: Indices | Flags) -> "Steps":
        return Steps._make(array[rows] for array in self)

    def joined(self, other: "Steps") -> "Steps":
        return Steps(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class AlphaVectors:
    """The vectors of S steps with these `starts`, and the choices that follow from them.

    Below, `ends` holds K scaled beliefs at the end of a run, before the observation.

    Attributes:
        alphas: (S, M).
        options: (S + 1, M): the same, and last R, so that REVISE indexes it.
        barred: (O, S + 1): infinity where an option may not follow an observation, and else 0.
    """

    def __init__(self, pomdp: Pomdp, average_cost: float, alphas: Floats, starts: Indices) -> None:
        self.pomdp = pomdp
        self.average_cost = average_cost
        self.alphas = alphas
        self.options = np.concatenate([alphas, [pomdp.dynamics.revising(average_cost)]])
        self.barred = pomdp.barred[:, [*starts.tolist(), REVISE]]

    def by_option(self, ends: Floats) -> Floats:
        """b' alpha_s, at [k, o, s]."""
        observed = ends[:, None] * self.pomdp.emission
        return np.asarray(observed @ self.options.T + self.barred)

    def best_following(self, ends: Floats, endings: Indices) -> Indices:
        """The best next(., o), for runs with these ends and endings."""
        best = self.by_option(ends).argmin(axis=2)
        is_a_step = best < len(self.alphas)
        return np.where(self.pomdp.observations_after(endings) & is_a_step, best, REVISE)

    def worth(self, beliefs: Floats, is_blind: Flags) -> Floats:
        """b alpha_s at [k, s], for beliefs just after a reading, or after the blind ending."""
        observation = np.where(is_blind, -1, 0)  # all readings allow the same options
        return np.asarray(beliefs @ self.options.T + self.barred[observation])

    def ending_costs(self, ends: Floats) -> Floats:
        """At [k, e], the sum over the observations of e of the least b' alpha_s."""
        pomdp = self.pomdp
        costs = np.zeros((len(ends), pomdp.endings))
        columns = np.ascontiguousarray(ends.T)
        for observation, ending in enumerate(pomdp.ending_of):
            allowed = self.options[self.barred[observation] == 0]
            by_option = (allowed * pomdp.emission[observation]) @ columns
            costs[:, ending] += by_option.min(axis=0, initial=np.inf)
        return costs

    def backup(self, beliefs: Floats, is_blind: Flags) -> tuple[Steps, Floats]:
        """For each belief, the best step that leads on to the present ones, and its cost."""
        pomdp = self.pomdp
        count = len(pomdp.waits)
        waits = np.arange(count) if count <= _FEW_WAITS else pomdp.round_waits(_ROUND_DIGITS)
        start, wait, ending, cost = self._best_actions(beliefs, is_blind, waits)
        reach = int(np.diff(waits).max(initial=1)) - 1  # of the waits that were passed over
        while reach:
            stride = math.ceil(reach / _NEIGHBOURS.max())
            nearby = (wait[:, None] + stride * _NEIGHBOURS).clip(0, count - 1)
            start, wait, ending, cost = self._best_actions(beliefs, is_blind, nearby)
            reach = stride - 1
        following = self.best_following(pomdp.run_ends(beliefs, start, wait), ending)
        return Steps(start, wait, ending, following, beliefs), cost

    def _best_actions(
        self, beliefs: Floats, is_blind: Flags, waits: Indices
    ) -> tuple[Indices, Indices, Indices, Floats]:
        """t, n, e and the cost. The `waits` to try are one list, or a row for each belief."""
        pomdp = self.pomdp
        values_per_wait = pomdp.size if waits.ndim == 1 else pomdp.size**2  # a row, or a matrix
        width = max(*self.options.shape, values_per_wait)
        batch = max(1, _BATCH_VALUES // (len(pomdp.first) * waits.shape[-1] * width))
        parts = []
        for at in range(0, len(beliefs), batch):
            rows = slice(at, at + batch)
            parts.append(
                self._action_costs(beliefs[rows], waits[rows] if waits.ndim > 1 else waits)
            )
        costs = np.concatenate(parts)
        costs[is_blind[:, None] & ~pomdp.blind_start] = np.inf

        by_action = costs.reshape(len(beliefs), -1)
        start, column, ending = np.unravel_index(by_action.argmin(axis=1), costs.shape[1:])
        wait = waits[np.arange(len(beliefs)), column] if waits.ndim > 1 else waits[column]
        is_endless = ending == pomdp.endings
        wait[is_endless] = 0
        return start, wait, np.where(is_endless, FOR_EVER, ending), by_action.min(axis=1)

    def _runs(self, started: Floats, waits: Indices) -> tuple[Floats, Floats]:
        """For rows b F_t, the ends of each wait, and its net cost with each ending."""
        pomdp = self.pomdp
        size = pomdp.size
        if waits.ndim == 1:
            ends = started @ pomdp.wear[waits].swapaxes(0, 1).reshape(size, -1)
            return ends, started @ pomdp.net_rest(self.average_cost, waits).reshape(-1, size).T
        waits = waits.repeat(len(pomdp.first), axis=0)
        net_rest = pomdp.net_rest(self.average_cost, waits.ravel())
        rest = net_rest.reshape(len(started), -1, size) @ started[:, :, None]
        return started[:, None, None] @ pomdp.wear[waits], rest

    def _action_costs(self, beliefs: Floats, waits: Indices) -> Floats:
        """What the backup minimises, at [k, t, n, e]. One more ending is to run for ever."""
        pomdp = self.pomdp
        size = pomdp.size
        # Until the last line, there is a row for each belief and start.
        started = (beliefs @ pomdp.first).swapaxes(0, 1).reshape(-1, size)
        ends, rest = self._runs(started, waits)
        following = self.ending_costs(ends.reshape(-1, size))

        shape = len(started), waits.shape[-1], pomdp.endings
        costs = np.full((*shape[:2], pomdp.endings + 1), np.inf)
        costs[..., : pomdp.endings] = rest.reshape(shape) + following.reshape(shape)
        if pomdp.limit == np.inf:
            for_ever = started @ (pomdp.unattended @ [1, -self.average_cost])
            # A tie goes to running for ever, which is the simpler chart.
            costs[:, 0, FOR_EVER] = for_ever - _TIE * abs(self.average_cost) * started.sum(axis=1)
        first = beliefs @ pomdp.net_first(self.average_cost).T
        return np.asarray(costs.reshape(*first.shape, *costs.shape[1:]) + first[:, :, None, None])


class Controller(AlphaVectors):
    """Steps, evaluated. A new machine starts at step 0.

    Attributes:
        runs: (S, M, M): F_t Q^n for each step.
        in_use: (S, O): the observations of each step's ending.
    """

    def __init__(self, pomdp: Pomdp, steps: Steps) -> None:
        self.pomdp = pomdp
        self.steps = steps
        self.in_use = pomdp.observations_after(steps.ending)
        self.runs = pomdp.first[steps.start] @ pomdp.wear[steps.wait]
        self.runs[steps.ending == FOR_EVER] = 0
        cost, time = self._cost_and_time()
        self._solution = DirectSolution(self._outflows(), cost.ravel(), time.ravel())
        alphas = self._solution.relative_cost.reshape(cost.shape)
        super().__init__(pomdp, self._solution.average_cost, alphas, steps.start)

    def __len__(self) -> int:
        return len(self.alphas)

    def _cost_and_time(self) -> tuple[Floats, Floats]:
        """c and tau at [s, i], with any revision that follows. On the way, both share one array."""
        pomdp = self.pomdp
        steps = self.steps
        revision = pomdp.dynamics.revision
        chance_of_revision = (self.in_use & (steps.following == REVISE)) @ pomdp.emission
        ending_cost = pomdp.ending_cost[steps.ending, None] + chance_of_revision * revision.cost
        ending_time = pomdp.ending_time[steps.ending, None] + chance_of_revision * revision.time
        at_end = np.empty((*ending_cost.shape, 2))
        at_end[..., 0] = ending_cost
        at_end[..., 1] = ending_time

        rest = pomdp.run_totals[steps.wait]
        is_endless = steps.ending == FOR_EVER
        if is_endless.any():
            rest[is_endless] = pomdp.unattended
        totals = pomdp.first[steps.start] @ rest + self.runs @ at_end
        cost = totals[..., 0] + pomdp.first_cost[steps.start]
        time = totals[..., 1] + pomdp.first_time[steps.start]
        return cost, time

    def _outflows(self) -> Floats:
        """I - P, for the chain on the pairs (step, true state)."""
        count = len(self.runs)
        leads_to = self.steps.following[:, None, :] == np.arange(count)[:, None]  # at [s, next, o]
        minus_links = leads_to @ (self.pomdp.emission * (LEAK - 1))  # at [s, next, state]
        matrix = self.runs[:, :, None] * minus_links[:, None]  # at [s, i, next, state]
        matrix = matrix.reshape(count * self.pomdp.size, -1)
        diagonal = np.arange(len(matrix))
        matrix[diagonal, diagonal] += 1
        return np.asarray(matrix)

    @cached_property
    def visits(self) -> Floats:
        """(S, M): how often each step starts in each true state."""
        visits = self._solution.visits().reshape(self.alphas.shape)
        return np.asarray(visits * self.is_reached[:, None])

    @cached_property
    def is_reached(self) -> Flags:
        """The steps that can follow step 0."""
        following = self.steps.following.tolist()
        reached = {0, REVISE}
        waiting = [0]
        while waiting:
            found = set(following[waiting.pop()]) - reached
            reached |= found
            waiting += found
        return np.array([step in reached for step in range(len(following))])

    @cached_property
    def beliefs(self) -> Floats:
        """What each step meets: its visits, or a trace of what it was made for if it has none."""
        made_for = self.steps.belief / (self.steps.belief.sum(axis=1, keepdims=True) + TINY)
        return np.asarray(self.visits + _TRACE * self.visits.sum() * made_for)

    @cached_property
    def ends(self) -> Floats:
        """`beliefs`, at the end of each step's run."""
        return np.asarray((self.beliefs[:, None] @ self.runs)[:, 0])

    @cached_property
    def is_entered_blind(self) -> Flags:
        """The steps that follow a blind ending, and so must start with a blind treatment."""
        targets = self.steps.following[:, self.pomdp.is_blind]
        return np.asarray((targets.reshape(-1, 1) == np.arange(len(self))).any(axis=0))
