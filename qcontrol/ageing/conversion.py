"""From the induction's decisions to a chart, which must do without the clock.

A step stands for a cell. That is exact for as long as the state is one whose stay has a known age,
or has no memory. A stay that began unseen is taken to be halfway, a reading as its likeliest state,
and a treatment as having its likeliest effect. `improvement` can then mend those guesses.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.ageing.grid import Track
from qcontrol.ageing.induction import FIRST_TREATMENT, FOR_EVER, KEEP, RENEW, Induction
from qcontrol.ageing.replacement import in_periods
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import LEFT_OUT, NEVER, NO_INSPECTION, REVISE, ChartArrays
from qcontrol.model.strategies.chart import tidied
from qcontrol.time.rounding import whole_part

_RARE = 1e-3  # once so few are left in a state, its last wait is repeated


class _Place(NamedTuple):
    """What a step stands for. One with a `delay` only waits, and then revises."""

    track: Track
    age: int  # k
    treatment: int = NO_TREATMENT
    delay: float | None = None


class Conversion:
    """With at most so many steps.

    Attributes:
        table: The chart.
        delays: Those that it uses, in cells.
    """

    def __init__(self, induction: Induction, most_steps: int) -> None:
        self._induction = induction
        self._grid = grid = induction.grid
        self._problem = problem = grid.problem
        self._most_steps = most_steps
        self.delays: set[float] = set()
        self._halfway: dict[Track, int] = {}
        self._places = [_Place(grid.tracks[0], 0, _treatment_of(induction.first_choice()))]
        self._numbers = {self._places[0]: 0}
        width = max(len(problem.readings_of(at).names) for at in range(len(problem.methods)))
        rows = []
        for number, place in enumerate(self._places):  # which grows meanwhile
            cells, method, targets = self._step(number, place)
            following = [*targets, *[LEFT_OUT] * (width - len(targets))]
            rows.append((place.treatment, cells, method, following))
        treatment, waits, methods, followings = map(np.array, zip(*rows, strict=True))
        intervals = np.minimum(in_periods(waits, grid.length), problem.max_interval[0])
        self.table = smallest(problem, ChartArrays(treatment, intervals, methods, followings))
        self.is_cut_short = len(self._places) == most_steps

    def _step(self, number: int, place: _Place) -> tuple[float, int, list[int]]:
        """Its wait in cells, its method, and what follows each reading."""
        problem = self._problem
        induction = self._induction
        track, age = self._after_treatment(place)
        wait = int(induction.runs.wait[track.cells][age])
        limit = whole_part(problem.max_interval[0] / self._grid.length)
        if place.delay is not None and limit < place.delay < NEVER:
            method = self._cheapest_method()
            rest = self._number_of(place._replace(delay=place.delay - limit), REVISE)
            return limit, method, [rest] * len(problem.readings_of(method).names)
        if place.delay is not None and place.delay < NEVER:
            method = NO_INSPECTION if problem.blind_revision else self._cheapest_method()
            count = 1 if method == NO_INSPECTION else len(problem.readings_of(method).names)
            return place.delay, method, [REVISE] * count
        if place.delay == NEVER or wait == FOR_EVER:
            if problem.max_interval[0] == NEVER:
                return NEVER, NO_INSPECTION, []
            method = self._cheapest_method()
            return NEVER, method, [number] * len(problem.readings_of(method).names)

        ending = int(induction.runs.ending[track.cells][age])
        method = induction.endings[ending].method
        if method == NO_INSPECTION:
            is_gone = track.chances(wait).there[age + wait] < _RARE * track.there[age]
            states = [min(track.state + int(is_gone), problem.size - 1)]
        else:
            states = problem.readings_of(method).chances.argmax(axis=0).tolist()
        targets = []
        for state in states:
            if state > track.state:
                later = self._track_of(state, track)
                halfway = self._halfway.setdefault(later, min(wait, later.last) // 2 + 1)
                targets.append(self._target(number, ending, later, halfway))
            elif state < track.state and problem.treatments and state in self._grid.fresh:
                targets.append(self._target(number, ending, self._grid.fresh[state], wait))
            else:
                targets.append(self._target(number, ending, track, age + wait))
        return wait, method, targets

    def _after_treatment(self, place: _Place) -> tuple[Track, int]:
        if place.treatment != NO_TREATMENT:
            effect = self._problem.treatments[place.treatment].matrix
            if (state := int(effect[place.track.state].argmax())) != place.track.state:
                return self._grid.fresh[state], 0
        return place.track, place.age

    def _track_of(self, state: int, track: Track) -> Track:
        while track.state < state:
            track = self._grid.tracks[track.following]
        return track

    def _cheapest_method(self) -> int:
        return int(np.argmin([method.cost for method in self._problem.methods]))

    def _target(self, number: int, ending: int, track: Track, age: int) -> int:
        """Where the step of this `number` leads, if its run ends in that cell."""
        age = min(age, track.last)
        delay = self._induction.endings[ending].delay
        if delay is not None and track.state == self._problem.size - 1:
            self.delays |= {delay} - {0}
            return self._number_of(_Place(track, 0, delay=delay), REVISE) if delay else REVISE
        choice = self._induction.choice(ending, track.cells.start + age)
        if choice == RENEW:
            return REVISE
        place = _Place(track, age, _treatment_of(choice))
        own = self._places[number]
        may_repeat = own.track is track and own.treatment == NO_TREATMENT and choice == KEEP
        if may_repeat and track.there[age] < _RARE:
            return number
        if choice != KEEP and self._after_treatment(place)[0] is not track:
            place = place._replace(age=track.last)  # its age is forgotten, so one step will do
        can_revise = self._problem.revision_cost[track.state] < np.inf
        return self._number_of(place, REVISE if can_revise and not may_repeat else number)

    def _number_of(self, place: _Place, if_full: int) -> int:
        if place not in self._numbers and len(self._places) < self._most_steps:
            self._numbers[place] = len(self._places)
            self._places.append(place)
        return self._numbers.get(place, if_full)


def _treatment_of(choice: int) -> int:
    return choice - FIRST_TREATMENT if choice >= FIRST_TREATMENT else NO_TREATMENT


def smallest(problem: Problem, table: ChartArrays) -> ChartArrays:
    """Tidied. A step that acts as one which it leads to, and which repeats, becomes that one."""
    table = tidied(problem, table)
    following = table.following.copy()
    actions = np.column_stack([table.treatment, table.interval, table.method]).tolist()
    for step in reversed(range(len(following))):
        for later in {target for target in following[step].tolist() if target > step}:
            merged = np.where(following[[step, later]] == later, step, following[[step, later]])
            if actions[step] == actions[later] and (merged[0] == merged[1]).all():
                following[following == later] = step
    return tidied(problem, table._replace(following=following))
