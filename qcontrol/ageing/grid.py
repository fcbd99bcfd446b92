"""The laws on a grid of cells. The symbols are in `ageing`, and S and A in `model.lives`.

A stay begins at a known offset o into its first cell, as it does after work or after a fixed stay;
or else at a time that is spread evenly over that cell. Each state has a track for each start that
it can have. After k cells, the chance of being there is

    S((k - o) h)                    with an offset
    (A((k - 1) h) - A(k h)) / h     with an even start

So a stay that is far shorter than a cell still counts in full, and the error is of the order h^2.
The last cell of a track holds all later ones. It has no memory, and keeps the time that is left.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.lives import Law
from qcontrol.model.problem import Problem
from qcontrol.solver.dynamics import Dynamics

NO_TRACK = -1  # follows the last state: the failure, or nothing
_LEAST_CHANCE = 1e-200  # of being in a cell, so that it can be divided by
_SAME_AGE = 1e-12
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


class AgeGrid:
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
        earlier: dict[Track, float | None] = {}  # each with the offset at which it ends
        for state, law in enumerate(problem.stays):
            is_fresh = may_begin_anew(problem, state)
            own = {}
            for offset in dict.fromkeys([*earlier.values(), *[0.0] * is_fresh]):
                chances, ratio = _chances(law, offset, length, reach, negligible)
                own[offset] = self._add(state, *_discounted(chances, ratio, force * length))
            for track, offset in earlier.items():
                track.following = self.tracks.index(own[offset])
            if is_fresh:
                self.fresh[state] = own[0.0]
            earlier = {track: _end_offset(law, offset, length) for offset, track in own.items()}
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


def may_begin_anew(problem: Problem, state: int) -> bool:
    """Whether work can lead to that state, whose stay then begins at a known moment."""
    arrivals = (np.delete(each.matrix[:, state], state) for each in problem.treatments)
    return state == 0 or any(each.any() for each in arrivals)


def _end_offset(law: Law | None, offset: float | None, length: float) -> float | None:
    if offset is None or law is None or law.name != "fixed":
        return None
    end = offset + law.mean / length
    return 0.0 if abs(end - round(end)) <= _SAME_AGE * end else end % 1


def _chances(
    law: Law | None, offset: float | None, length: float, reach: float, negligible: float
) -> tuple[Chances, float]:
    """Without an `offset`, the start is even. Also gives the ratio of the last cell."""
    if law is None:
        time = np.array([0.5 if offset is None else 1 - offset, 1]) * length
        return Chances(np.ones(2), np.zeros(2), time), 1.0
    end = law.age_at(-math.log(negligible))
    count = 1 if law.is_memoryless else math.ceil(min(end, reach) / length + (offset or 0))
    edges = np.maximum(np.arange(count + 2, dtype=float) - (offset or 0), 0) * length
    left = law.time_left(edges)
    areas = np.maximum(-np.diff(left), 0)
    there = np.append(1, areas / length) if offset is None else law.survival(edges)
    there = np.minimum.accumulate(there)
    last = int(np.clip(np.count_nonzero(there > negligible) - 1, 1, count))
    is_over = not left[last] or (there[last + 1] <= _NO_CHANCE and not law.is_memoryless)
    there = np.maximum(there[: last + 1], _LEAST_CHANCE)
    if offset is None:
        ratio = 0.0 if is_over else float(left[last] / left[last - 1])
        at_edges = np.concatenate([[0], there[1:], there[-1:] * ratio])
        time = (at_edges[:-1] + at_edges[1:]) / 2 * length
    else:
        ratio = 0.0 if is_over else math.exp(-length * there[last] / left[last])
        time = np.append(areas[:last], left[last] * (1 - ratio))
    return Chances(there, there - np.append(there[1:], there[-1] * ratio), time), ratio


def _discounted(chances: Chances, ratio: float, interest: float) -> tuple[Chances, float]:
    """`interest` is the force of interest over one cell."""
    if not interest:
        return chances, ratio
    factors = np.exp(-interest * np.arange(len(chances.there)))
    within = -math.expm1(-interest) / interest
    there, leaving, time = (each * factors for each in chances)
    return Chances(there, leaving, time * within), ratio * math.exp(-interest)
