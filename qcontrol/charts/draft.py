"""A chart while it is being searched for, and what each of its steps is worth."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.charts.choices import LEAK, Choices
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.chart import REVISE

FOR_EVER = -1  # in place of an ending
_BATCH_VALUES = 1 << 21


class Steps(NamedTuple):
    """S steps, by the indices of `Choices`. `wait` counts the periods after the first."""

    start: Indices
    wait: Indices
    ending: Indices
    following: Indices  # (S, C): the next step or REVISE; REVISE too in other endings' channels
    belief: Floats  # (S, M): what the step is meant for

    def take(self, rows: Indices | Flags) -> "Steps":
        return Steps._make(array[rows] for array in self)

    def joined(self, other: "Steps") -> "Steps":
        return Steps(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class Prices:
    """The relative cost of each step in each true state, and the choices that follow from it."""

    def __init__(self, choices: Choices, gain: float, values: Floats, starts: Indices) -> None:
        self.choices, self.gain, self.values = choices, gain, values
        # The options after a reading: each step, and last a revision, so that REVISE indexes it.
        self.options = np.vstack([values, choices.revising(gain)])
        allowed = ~choices.is_blind[:, None] | choices.blind_start[starts]
        self.barred = np.where(np.column_stack([allowed, choices.may_revise]), 0, np.inf)

    def by_option(self, ends: Floats) -> Floats:
        """(K, C, S + 1): what each option costs in each channel, after runs with these ends."""
        return np.asarray((ends[:, None] * self.choices.shows) @ self.options.T + self.barred)

    def best_following(self, ends: Floats, endings: Indices) -> Indices:
        best = self.by_option(ends).argmin(axis=2)
        in_use = self.choices.ending_of == endings[:, None]
        return np.where(in_use & (best < len(self.values)), best, REVISE)

    def worth(self, beliefs: Floats, is_blind: Flags) -> Floats:
        """(K, S + 1): each option's cost for beliefs just after a reading, or after none."""
        barred = self.barred[np.where(is_blind, -1, 0)]
        return np.asarray(beliefs @ self.options.T + barred)

    def ending_costs(self, ends: Floats) -> Floats:
        """(K, E): the cost of what follows each ending, without the ending's own."""
        choices = self.choices
        costs = np.zeros((len(ends), len(choices.channels)))
        columns = np.ascontiguousarray(ends.T)
        for shows, barred, ending in zip(
            choices.shows, self.barred, choices.ending_of, strict=True
        ):
            by_option = (self.options[barred == 0] * shows) @ columns
            costs[:, ending] += by_option.min(axis=0, initial=np.inf)
        return costs

    def best_steps(self, beliefs: Floats, is_blind: Flags) -> tuple[Steps, Floats]:
        """For each belief, the best step that leads on to the present ones, and its cost."""
        choices, waits = self.choices, some_waits(self.choices.horizon)
        batch = max(1, _BATCH_VALUES // (len(choices.first) * len(waits) * max(self.options.shape)))
        parts = range(0, len(beliefs), batch)
        costs = np.concatenate([self._step_costs(beliefs[at : at + batch], waits) for at in parts])
        costs[is_blind[:, None] & ~choices.blind_start] = np.inf
        flat = costs.reshape(len(beliefs), -1)
        start, wait, ending = np.unravel_index(flat.argmin(axis=1), costs.shape[1:])
        wait = waits[wait]
        ending = np.where(ending == len(choices.channels), FOR_EVER, ending)
        ends = (beliefs[:, None] @ choices.first[start] @ choices.wear[wait])[:, 0]
        steps = Steps(start, wait, ending, self.best_following(ends, ending), beliefs)
        return steps, flat.min(axis=1)

    def _step_costs(self, beliefs: Floats, waits: Indices) -> Floats:
        """(K, T, N, E + 1), where the last ending is to run for ever."""
        choices, size, gain = self.choices, self.choices.size, self.gain
        started = (beliefs @ choices.first).swapaxes(0, 1).reshape(-1, size)
        ends = started @ choices.wear[waits].swapaxes(0, 1).reshape(size, -1)
        costs = np.full((len(started), len(waits), len(choices.channels) + 1), np.inf)
        shape = costs[..., :-1].shape
        running = started @ choices.running(gain, waits).reshape(-1, size).T
        following = self.ending_costs(ends.reshape(-1, size))
        costs[..., :-1] = running.reshape(shape) + following.reshape(shape)
        if choices.limit == np.inf:
            # A tie goes to running for ever, which is the simpler chart.
            for_ever = started @ (choices.unattended @ [1, -gain])
            costs[:, 0, -1] = for_ever - 1e-9 * abs(gain) * started.sum(axis=1)
        first = beliefs @ (choices.first_cost - gain * choices.first_time).T
        return np.asarray(costs.reshape(*first.shape, *costs.shape[1:]) + first[:, :, None, None])


def some_waits(horizon: int) -> Indices:
    """Every short wait, and long ones 1.5% apart: the cost is flat around its optimum."""
    if horizon <= 64:
        return np.arange(horizon)
    count = int(np.log(horizon / 64) / 0.015) + 2
    return np.union1d(np.arange(64), np.geomspace(64, horizon - 1, count).round().astype(np.intp))


class Draft(Prices):
    """Steps with their cost per period, `gain`. A new machine starts at step 0."""

    def __init__(self, choices: Choices, steps: Steps) -> None:
        self.steps = steps
        count, size, revision = len(steps.start), choices.size, choices.dynamics.revision
        first, endless = choices.first[steps.start], steps.ending == FOR_EVER
        self.runs = first @ choices.wear[steps.wait]  # (S, M, M)
        self.in_use = choices.ending_of == steps.ending[:, None]  # (S, C)
        revised = (self.in_use & (steps.following == REVISE)) @ choices.shows
        at_end = np.stack(
            [
                choices.ending_cost[steps.ending, None] + revised * revision.cost,
                choices.ending_time[steps.ending, None] + revised * revision.time,
            ],
            axis=2,
        )
        later = np.stack([choices.run_cost[steps.wait], choices.run_time[steps.wait]], axis=2)
        if endless.any():
            later[endless], self.runs[endless] = choices.unattended, 0
        totals = first @ later + self.runs @ at_end
        cost = totals[..., 0] + choices.first_cost[steps.start]
        time = totals[..., 1] + choices.first_time[steps.start]

        leads_to = steps.following[:, None, :] == np.arange(count)[:, None]  # (S, S, C)
        links = leads_to @ (choices.shows * (LEAK - 1))
        self._matrix = (self.runs[:, :, None] * links[:, None]).reshape(count * size, -1)
        np.einsum("ii->i", self._matrix)[:] += 1
        self._matrix[:, 0] = time.ravel()
        values = np.linalg.solve(self._matrix, cost.ravel()).astype(float)
        gain, values[0] = float(values[0]), 0
        super().__init__(choices, gain, values.reshape(count, size), steps.start)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def visits(self) -> Floats:
        """(S, M): how often each step starts in each true state."""
        unit = np.zeros(len(self._matrix))
        unit[0] = 1
        visits = np.maximum(np.linalg.solve(self._matrix.T, unit), 0.0).reshape(self.values.shape)
        return np.asarray(visits * self.is_reached[:, None])

    @cached_property
    def is_reached(self) -> Flags:
        following = self.steps.following.tolist()
        reached, waiting = {0, REVISE}, [0]
        while waiting:
            found = set(following[waiting.pop()]) - reached
            reached |= found
            waiting += found
        return np.array([step in reached for step in range(len(following))])

    @cached_property
    def beliefs(self) -> Floats:
        """What each step meets: its visits, or a trace of what it is meant for if it has none."""
        meant = self.steps.belief / (self.steps.belief.sum(axis=1, keepdims=True) + 1e-300)
        return np.asarray(self.visits + 1e-12 * self.visits.sum() * meant)

    @cached_property
    def ends(self) -> Floats:
        return np.asarray((self.beliefs[:, None] @ self.runs)[:, 0])

    @cached_property
    def is_entered_blind(self) -> Flags:
        targets = self.steps.following[:, self.choices.is_blind]
        return np.asarray((targets.reshape(-1, 1) == np.arange(len(self))).any(axis=0))
