"""The laws on a grid of cells. The symbols are in `ageing`, and S and A in `model.lives`.

A stay either begins as a cell does, or at a time that is spread evenly over its first cell. Each
state has a track for the kinds of start that it can have. After k cells, the chance of being there:

    S(k h)                          if it began sharply
    (A((k - 1) h) - A(k h)) / h     if it began evenly

So a stay that is far shorter than a cell still counts in full, and the error is of the order h^2.
The last cell of a track holds all later ones. It has no memory, and keeps the time that is left.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.lives import Law
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import is_whole

NO_TRACK = -1  # follows the last state: the failure, or nothing
_LEAST_CHANCE = 1e-200  # of being in a cell, so that it can be divided by
_NO_CHANCE = 1e-14
_DISCOUNTED_AWAY = 100.0  # times the force of interest


class Chances(NamedTuple):
    """For each k: the chance of being `there`; and in the cell that follows, that of `leaving`
    and the `time` spent. All are discounted to the start of the stay's first cell."""

    there: Floats
    leaving: Floats
    time: Floats


class Track:
    """One state, for one kind of start. At k = 0 the stay is about to begin.

    Attributes:
        last: The k of its last cell.
        ratio: The chance of getting from that cell to itself, in one cell of time.
        cells: Its part of a mass.
        following: The index of the next track.
    """

    def __init__(self, state: int, chances: Chances, ratio: float, first_cell: int) -> None:
        self.state = state
        self.last = len(chances.there) - 1
        self.ratio = ratio
        self.cells = slice(first_cell, first_cell + self.last + 1)
        self.following = NO_TRACK
        self._chances = chances

    def chances(self, beyond: int = 0) -> Chances:
        """For k up to at least so many past the last."""
        if len(self._chances.there) <= self.last + beyond:
            fading = self.ratio ** np.arange(2.0 * beyond + 1)
            self._chances = Chances._make(
                np.append(each[: self.last], each[self.last] * fading) for each in self._chances
            )
        return self._chances

    @cached_property
    def there(self) -> Floats:
        return self._chances.there[: self.last + 1]

    @property
    def is_for_ever(self) -> bool:
        return self.ratio == 1

    @cached_property
    def to_the_end(self) -> tuple[Floats, Floats]:
        """From each cell, the time that is left and the chance of leaving, if it ever ends."""
        _, leaving, time = (each[: self.last + 1].copy() for each in self._chances)
        for each in (leaving, time):
            each[-1] /= 1 - self.ratio or 1
        return time[::-1].cumsum()[::-1] / self.there, leaving[::-1].cumsum()[::-1] / self.there


class Grid:
    """Cells of `length` periods. A track ends at the age `reach`, or where its chance falls under
    `negligible`.

    Attributes:
        tracks: In the order of the states. The first is that of a new machine.
        fresh: For each state that work can lead to, the track on which its stay then begins.
        state: For each cell.
        failure_discount: From the start of a cell to its middle, where a failure is on average.
    """

    def __init__(self, dynamics: Dynamics, length: float, reach: float, negligible: float) -> None:
        self.dynamics = dynamics
        self.problem = problem = dynamics.problem
        self.length = length
        force = dynamics.restart
        reach = min(reach, _DISCOUNTED_AWAY / force) if force else reach
        self.failure_discount = math.exp(-force * length / 2)
        self.tracks: list[Track] = []
        self.fresh: dict[int, Track] = {}
        self.size = 0
        earlier: list[tuple[Track, bool]] = []  # each with whether it ends sharply
        for state, law in enumerate(problem.stays):
            is_target = any(_leads_to(each.matrix, state) for each in problem.treatments)
            starts = {is_sharp for _, is_sharp in earlier}
            starts |= {True} if state == 0 or is_target else set()
            own = {}
            for is_sharp in sorted(starts):
                chances, ratio = _chances(law, is_sharp, length, reach, negligible)
                own[is_sharp] = self._add(state, *_discounted(chances, ratio, force * length))
            for track, is_sharp in earlier:
                track.following = self.tracks.index(own[is_sharp])
            if state == 0 or is_target:
                self.fresh[state] = own[True]
            fits = law is not None and law.name == "fixed" and is_whole(law.mean / length)
            earlier = [(track, is_sharp and fits) for is_sharp, track in own.items()]
        sizes = [track.last + 1 for track in self.tracks]
        self.state: Indices = np.repeat([track.state for track in self.tracks], sizes)

    def _add(self, state: int, chances: Chances, ratio: float) -> Track:
        self.tracks.append(Track(state, chances, ratio, self.size))
        self.size += len(chances.there)
        return self.tracks[-1]

    def certain(self, cell: int) -> Floats:
        """The mass that is all in one cell. A new machine is in cell 0."""
        mass = np.zeros(self.size)
        mass[cell] = 1
        return mass

    def by_state(self, mass: Floats) -> Floats:
        totals = np.zeros(self.problem.size)
        for track in self.tracks:
            totals[track.state] += mass[track.cells].sum()
        return totals

    def treated(self, mass: Floats, treatment: int) -> Floats:
        """A stay begins anew where the work moves the machine, and goes on where it does not."""
        moves = self._moves(treatment)
        after = mass * moves.diagonal()[self.state]
        arriving = self.by_state(mass) @ (moves - np.diag(moves.diagonal()))
        for state, track in self.fresh.items():
            after[track.cells.start] += arriving[state]
        return np.asarray(after)

    def before_treatment(self, values: Floats, treatment: int) -> Floats:
        """The same backwards: from the value of each cell after the work, to that before it."""
        moves = self._moves(treatment)
        fresh = np.zeros(len(moves))
        for state, track in self.fresh.items():
            fresh[state] = values[track.cells.start]
        moved = (moves - np.diag(moves.diagonal())) @ fresh
        return np.asarray(values * moves.diagonal()[self.state] + moved[self.state])

    def _moves(self, treatment: int) -> Floats:
        effect = self.problem.treatments[treatment].matrix
        return effect * self.dynamics.treatments[treatment].survives[:, None]


def _leads_to(effect: Floats, state: int) -> bool:
    return bool(np.delete(effect[:, state], state).any())


def _chances(
    law: Law | None, is_sharp: bool, length: float, reach: float, negligible: float
) -> tuple[Chances, float]:
    if law is None:
        time = np.array([1 if is_sharp else 0.5, 1]) * length
        return Chances(np.ones(2), np.zeros(2), time), 1.0
    end = law.age_at(-math.log(negligible))
    count = 1 if law.is_memoryless else math.ceil(min(end, reach) / length)
    edges = np.arange(count + 2, dtype=float) * length
    left = law.time_left(edges)
    areas = np.maximum(-np.diff(left), 0)
    there = law.survival(edges) if is_sharp else np.append(1, areas / length)
    there = np.minimum.accumulate(there)
    last = int(np.clip(np.count_nonzero(there > negligible) - 1, 1, count))
    is_over = there[last + 1] <= _NO_CHANCE and not law.is_memoryless
    there = np.maximum(there[: last + 1], _LEAST_CHANCE)
    if is_sharp:
        ratio = 0.0 if is_over or not left[last] else math.exp(-length * there[last] / left[last])
        time = np.append(areas[:last], left[last] * (1 - ratio))
    else:
        ratio = 0.0 if is_over or not left[last] else float(left[last] / left[last - 1])
        at_edges = np.concatenate([[0], there[1:], there[-1:] * ratio])
        time = (at_edges[:-1] + at_edges[1:]) / 2 * length
    return Chances(there, there - np.append(there[1:], there[-1] * ratio), time), ratio


def _discounted(chances: Chances, ratio: float, interest: float) -> tuple[Chances, float]:
    """`interest` is the force of interest over one cell."""
    if not interest:
        return chances, ratio
    factors = np.exp(-interest * np.arange(len(chances.there)))
    within = -math.expm1(-interest) / interest
    there, leaving, time = (each * factors for each in chances)
    return Chances(there, leaving, time * within), ratio * math.exp(-interest)
