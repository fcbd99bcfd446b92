"""Many hidden machines under one strategy: a discrete-event simulation, without the solver's
formulas.

A state that is left with chance q in each period lasts a geometric time, ceil(E / -log(1 - q)) for
a standard exponential E. So one draw covers a whole stay, and slow wear costs no more than fast.
The stay has no memory, so it may be drawn again after any interruption. In continuous time,
a state that is left at the rate q lasts E / q, and no chance of a period is used. A stay that ages
is drawn from its law once, as it begins, and what is left of it is remembered.
"""

import math

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.limits import TINY
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER, NO_INSPECTION, REVISE, ChartArrays

# The rows of `Machines.totals`. A count for each treatment follows, then one for each method,
# and last the time in each state.
RUNNING, INSPECTING, REVISING, REPAIRING, TREATING = range(5)
REVISIONS, FAILURES, UPTIME, TIME, PRESENT_COST, COUNTS = range(5, 11)
COSTS = slice(RUNNING, TREATING + 1)

_INSTANT = 1e-6  # of a period, so that every machine gets on
_NOT_BEGUN = -1.0
_BELOW_ONE = 1 - 1e-12  # so that a draw added to its row cannot round up to the next row


class _Sampler:
    """Draws a column for each of some rows of a matrix of chances."""

    def __init__(self, chances: Floats, rng: np.random.Generator) -> None:
        # Row i's cumulative chances, shifted by i, so that one search draws for all machines.
        cumulative = chances.cumsum(axis=1)
        cumulative /= np.maximum(cumulative[:, -1:], TINY)
        self._edges = (cumulative + np.arange(len(chances))[:, None]).ravel()
        self._width = chances.shape[1]
        self._rng = rng

    def __call__(self, rows: Indices) -> Indices:
        draws = rows + self._rng.random(len(rows)) * _BELOW_ONE
        return np.asarray(self._edges.searchsorted(draws, "right") - rows * self._width)


class Machines:
    """All start new. `totals` has a column for each; the present cost is kept only on request."""

    def __init__(
        self,
        problem: Problem,
        table: ChartArrays,
        count: int,
        rng: np.random.Generator,
        discounted: bool = False,
    ) -> None:
        self._problem = problem
        self._table = table
        self._rng = rng
        self._force = math.log1p(problem.discount_rate) if discounted else 0.0  # of interest
        moves = problem.transitions * (1 - np.eye(*problem.transitions.shape))
        self._leaving = moves.sum(axis=1).clip(max=1)
        if problem.rates is not None:
            moves = problem.rates
            self._leaving = moves.sum(axis=1)
        self._move = _Sampler(moves, rng)
        self._period = _Sampler(problem.transitions, rng)
        self._treated = [_Sampler(treatment.matrix, rng) for treatment in problem.treatments]
        self._reading = [
            _Sampler(method.readings.chances, rng) if method.readings else None
            for method in problem.methods
        ]
        self._first_method = COUNTS + len(problem.treatments)  # its row in `totals`
        self._first_state = self._first_method + len(problem.methods)
        self.totals = np.zeros((self._first_state + problem.size, count))
        self._state = np.zeros(count, dtype=np.intp)  # the failure is `problem.size`
        self._step = np.zeros(count, dtype=np.intp)
        self._age = np.zeros(count)  # the periods since the step began
        self._left = np.full(count, _NOT_BEGUN)  # of its stay, if the machine ages

    def advance(self, until: Floats | float) -> None:
        """Take each machine to its next event: a change of state, or the end of its step. A
        machine that would pass the time `until` stops there."""
        room = self._in_periods(until - self.totals[TIME])
        is_treated = (self._age == 0) & (self._table.treatment[self._step] != NO_TREATMENT)
        if is_treated.any():
            self._treat(is_treated.nonzero()[0])
        if self._problem.is_continuous:  # a treatment is not followed by a period of its own
            self._stay(np.arange(len(room)), self._in_periods(until - self.totals[TIME]))
        else:
            self._stay((~is_treated).nonzero()[0], room)

        (failed,) = (self._state == self._problem.size).nonzero()
        if len(failed):
            self.totals[FAILURES, failed] += 1
            self._pay(REPAIRING, failed, self._problem.repair_cost or 0, self._problem.repair_time)
            self._state[failed] = self._step[failed] = self._age[failed] = 0
        (due,) = (self._age == self._table.interval[self._step]).nonzero()
        if len(due):
            self._end_steps(due)

    def situations(self) -> tuple[Indices, Indices]:
        """The step and the true state, where the past no longer matters. The step is -1 in the
        middle of a run, and one past the last if the machine is left alone for ever."""
        unattended = self._table.interval[self._step] == NEVER
        between = np.where(unattended, len(self._table.interval), -1)
        steps = np.where(self._age == 0, self._step, between)
        return np.where(self._left == _NOT_BEGUN, steps, -1), self._state

    def keep(self, machines: Flags) -> None:
        self._state = self._state[machines]
        self._step = self._step[machines]
        self._age = self._age[machines]
        self._left = self._left[machines]
        self.totals = self.totals[:, machines]

    def _in_periods(self, time: Floats) -> Floats:
        """How far a machine runs to get so much further."""
        if self._problem.is_continuous:
            return np.maximum(time, 0) + _INSTANT
        return np.maximum(np.ceil(time), 1)

    def _stay(self, machines: Indices, room: Floats) -> None:
        """Run until the state changes, the step ends, or each machine's `room` is used up."""
        interval = self._table.interval[self._step[machines]]
        ages = self._problem.ages
        lasts = self._rest_of_stays(machines) if ages else self._draw_stays(self._state[machines])
        room = room[machines]
        is_stuck = (room == np.inf) & (lasts == np.inf)  # no event will come to end the wait
        room[is_stuck] = np.where(interval[is_stuck] == NEVER, 1, interval[is_stuck])

        # Every stay that outlasts the step goes this way: to pick among them would bias the draw.
        repeats = (self._age[machines] == 0) & (lasts > interval) & (room > 2 * interval)
        repeats &= self._table.treatment[self._step[machines]] == NO_TREATMENT
        if repeats.any() and not self._force:
            before = self.totals[TIME, machines]
            lasts[repeats] -= self._repeat(machines[repeats], lasts[repeats], room[repeats])
            elapsed = self.totals[TIME, machines] - before
            room = self._in_periods(room - elapsed)

        left = interval - self._age[machines]
        periods = np.minimum(np.minimum(lasts, room), left)
        self._run(machines, periods)
        self._age[machines] = np.where(periods == left, interval, self._age[machines])  # exactly
        if ages:
            self._left[machines] = np.where(periods == lasts, _NOT_BEGUN, lasts - periods)
        moving = machines[periods == lasts]
        self._state[moving] = self._move(self._state[moving])

    def _rest_of_stays(self, machines: Indices) -> Floats:
        for state, law in enumerate(self._problem.stays):
            begins = machines[
                (self._left[machines] == _NOT_BEGUN) & (self._state[machines] == state)
            ]
            self._left[begins] = law.draw(self._rng, len(begins)) if law else np.inf
        return self._left[machines]

    def _draw_stays(self, states: Indices) -> Floats:
        leaving = self._leaving[states]
        with np.errstate(divide="ignore", invalid="ignore"):
            draws = self._rng.exponential(size=len(states))
            if self._problem.is_continuous:
                lasts = draws / leaving
            else:
                lasts = np.ceil(draws / -np.log1p(-leaving)).clip(min=1)
        return np.where(leaving > 0, lasts, np.inf)

    def _repeat(self, machines: Indices, lasts: Floats, room: Floats) -> Floats:
        """Skip the whole steps that end just as they began. Returns the periods run.

        Such a step has a sure outcome, and leads to itself or revises a machine that is still new.
        """
        problem = self._problem
        state = self._state[machines]
        step = self._step[machines]
        method = self._table.method[step]
        interval = self._table.interval[step]
        inspects = method != NO_INSPECTION
        # The last entry of each list serves NO_INSPECTION.
        is_sure = np.array([not each.readings for each in problem.methods] + [True])[method]
        inspection_cost = np.array([each.cost for each in problem.methods] + [0])[method]
        inspection_time = np.array([each.time for each in problem.methods] + [0])[method]

        target = self._table.following[step, np.where(is_sure & inspects, state, 0)]
        revises_new = (target == REVISE) & (state == 0) & (step == 0) & (not problem.ages)
        revision_cost = np.where(revises_new, problem.revision_cost[0], 0)
        downtime = inspection_time + revises_new * problem.revision_time[0]
        within_stay = np.ceil(lasts / interval) - 1
        within_room = np.floor(room / (interval + downtime)) - 1
        ends_as_it_began = is_sure & (revises_new | (target == step))
        count = np.minimum(within_stay, within_room).clip(min=0) * ends_as_it_began

        self.totals[self._first_method + method[inspects], machines[inspects]] += count[inspects]
        self.totals[REVISIONS, machines] += count * revises_new
        self._pay(INSPECTING, machines, count * inspection_cost, count * downtime)
        self._pay(REVISING, machines, count * revision_cost, 0)
        self._run(machines, count * interval)
        self._age[machines] = 0
        return np.asarray(count * interval)

    def _treat(self, machines: Indices) -> None:
        """Do the step's treatment, and run the period that follows it."""
        indices = self._table.treatment[self._step[machines]]
        for index in np.unique(indices).tolist():
            own = machines[indices == index]
            treatment = self._problem.treatments[index]
            state = self._state[own]
            self.totals[COUNTS + index, own] += 1
            self._pay(TREATING, own, treatment.cost[state], treatment.time[state])
            drawn = self._treated[index](state)
            if treatment.effect is not None:
                self._left[own[drawn != state]] = _NOT_BEGUN
                self._state[own] = drawn
                if self._problem.is_continuous:
                    continue
                drawn = self._period(drawn)
            self._run(own, np.ones(len(own)))
            self._state[own] = drawn

    def _end_steps(self, machines: Indices) -> None:
        problem = self._problem
        step = self._step[machines]
        methods = self._table.method[step]
        readings = np.zeros(len(machines), dtype=np.intp)
        for index, (method, draw) in enumerate(zip(problem.methods, self._reading, strict=True)):
            uses = methods == index
            own = machines[uses]
            self.totals[self._first_method + index, own] += 1
            self._pay(INSPECTING, own, method.cost, method.time)
            readings[uses] = draw(self._state[own]) if draw else self._state[own]
        target = self._table.following[step, readings]
        revised = machines[target == REVISE]
        state = self._state[revised]
        self.totals[REVISIONS, revised] += 1
        self._pay(REVISING, revised, problem.revision_cost[state], problem.revision_time[state])
        self._state[revised] = 0
        self._left[revised] = _NOT_BEGUN
        self._age[machines] = 0
        self._step[machines] = np.maximum(target, 0)  # a revision leads to the first step

    def _run(self, machines: Indices, periods: Floats) -> None:
        cost = self._problem.running_cost[self._state[machines]]
        if self._force:
            worth = -np.expm1(-self._force * periods) / self._problem.annuity_rate
            self._note_present(machines, cost * worth)
        self.totals[RUNNING, machines] += cost * periods
        self.totals[UPTIME, machines] += periods
        self.totals[self._first_state + self._state[machines], machines] += periods
        self.totals[TIME, machines] += periods
        self._age[machines] += periods

    def _pay(self, row: int, machines: Indices, cost: Floats | float, time: Floats | float) -> None:
        if self._force:
            self._note_present(machines, cost)
        self.totals[row, machines] += cost
        self.totals[TIME, machines] += time

    def _note_present(self, machines: Indices, cost: Floats | float) -> None:
        discount = np.exp(-self._force * self.totals[TIME, machines])
        self.totals[PRESENT_COST, machines] += cost * discount
