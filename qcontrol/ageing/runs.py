"""A run of n cells, in which nothing is done. The symbols are in `ageing`.

What leaves a track in each cell of the run enters the next track in that same cell. So the flow out
of a track is the convolution of its chances of leaving with the flow into it, plus what leaves of
the mass that was there. Values go the other way, by the same sums.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.ageing.grid import NO_TRACK, AgeGrid, Track
from qcontrol.model.arrays import Floats

_MOST_PRODUCTS = 300_000  # from here on, a Fourier transform is quicker


class Totals(NamedTuple):
    time: Floats  # in each state
    failures: float


class Prices(NamedTuple):
    """Each is a cost, less g times the time."""

    running: Floats  # a period in each state
    failure: float

    @classmethod
    def at(cls, grid: AgeGrid, average_cost: float) -> "Prices":
        dynamics = grid.dynamics
        failure = dynamics.repair_cost - average_cost * dynamics.repair_time
        return cls(grid.problem.running_cost - average_cost, failure)


class _Flow(NamedTuple):
    """Of one track: the `weights` that began `first` and more cells ago, and what is `entering`."""

    track: Track
    first: int
    weights: Floats
    entering: Floats

    def by_cell(self, chances: Floats) -> Floats:
        """What these chances for each k add up to, in each cell of the run."""
        count = len(self.entering)
        total = np.zeros(count)
        if len(self.weights):
            reached = chances[self.first : self.first + len(self.weights) + count - 1]
            total += correlation(reached, self.weights)
        if self.entering.any():
            total += convolution(self.entering, chances[:count])[:count]
        return np.maximum(total, 0)


class Run:
    """From a mass, for up to so many cells.

    Attributes:
        failures: In each cell.
    """

    def __init__(self, grid: AgeGrid, mass: Floats, cells: int) -> None:
        self._grid = grid
        self._cells = cells
        self._flows = []
        entering = np.zeros((len(grid.tracks) + 1, cells))  # the last row is for NO_TRACK
        for track, own in zip(grid.tracks, entering, strict=False):
            held = mass[track.cells]
            (occupied,) = (held > 0).nonzero()
            span = slice(occupied[0], occupied[-1] + 1) if len(occupied) else slice(0, 0)
            self._flows.append(_Flow(track, span.start, held[span] / track.there[span], own))
            entering[track.following] += self._flows[-1].by_cell(track.chances(cells).leaving)
        self.failures: Floats = entering[NO_TRACK] * grid.failure_discount

    def times(self) -> Floats:
        """At [state, cell]."""
        times = np.zeros((self._grid.problem.size, self._cells))
        for flow in self._flows:
            times[flow.track.state] += flow.by_cell(flow.track.chances(self._cells).time)
        return times

    def states(self) -> Floats:
        """At [state, cell]: the chances as that cell ends."""
        states = np.zeros((self._grid.problem.size, self._cells))
        for flow in self._flows:
            states[flow.track.state] += flow.by_cell(flow.track.chances(self._cells).there[1:])
        return states

    def totals(self) -> Totals:
        return Totals(self.times().sum(axis=1), float(self.failures.sum()))

    def end(self, cells: int) -> Floats:
        """The mass after so many cells."""
        mass = np.zeros(self._grid.size)
        for track, first, weights, entering in self._flows:
            there = track.chances(self._cells).there
            for start, began in ((first + cells, weights), (1, entering[:cells][::-1])):
                _add_within(mass[track.cells], start, began * there[start : start + len(began)])
        return mass


def _add_within(held: Floats, start: int, amounts: Floats) -> None:
    """What lies past the last cell goes into that."""
    fitting = max(min(len(amounts), len(held) - start), 0)
    held[start : start + fitting] += amounts[:fitting]
    held[-1] += amounts[fitting:].sum()


def run_to_the_end(grid: AgeGrid, mass: Floats) -> tuple[Totals, float]:
    """Also the part of the mass that stays in the last state for ever."""
    time = np.zeros(grid.problem.size)
    entering = np.zeros(len(grid.tracks) + 1)
    staying = 0.0
    for at, track in enumerate(grid.tracks):
        held = mass[track.cells].copy()
        held[0] += entering[at]
        if track.is_for_ever:
            staying += float(held.sum())
        else:
            time_left, leaving = track.to_the_end
            time[track.state] += held @ time_left
            entering[track.following] += held @ leaving
    return Totals(time, float(entering[NO_TRACK]) * grid.failure_discount), staying


def values_to_the_end(grid: AgeGrid, prices: Prices, for_ever: float) -> Floats:
    """V of each cell, if nothing is ever done. `for_ever` is that of a state without an end."""
    values = np.zeros(grid.size)
    for track in reversed(grid.tracks):
        later = prices.failure * grid.failure_discount
        if track.following != NO_TRACK:
            later = values[grid.tracks[track.following].cells.start]
        time_left, leaving = track.to_the_end
        own = prices.running[track.state] * time_left + leaving * later
        values[track.cells] = for_ever if track.is_for_ever else own
    return values


def values_before(grid: AgeGrid, prices: Prices, cells: int, at_end: Floats) -> Floats:
    """V of each cell before a run, from that as it ends."""
    values = np.empty(grid.size)
    entering = {NO_TRACK: np.full(cells, prices.failure * grid.failure_discount)}
    for at, track in reversed(list(enumerate(grid.tracks))):
        there, leaving, time = (each[: track.last + cells + 1] for each in track.chances(cells))
        later = entering[track.following]
        ending = at_end[track.cells]
        spent = np.append(time[::-1].cumsum()[::-1], 0)  # from the end, which keeps its digits
        own = prices.running[track.state] * (spent[: track.last + 1] - spent[cells:-1])
        own += correlation(leaving[:-1], later[::-1])
        own += there[cells:] * ending[np.minimum(np.arange(cells, len(there)), track.last)]
        values[track.cells] = own / track.there
        entering[at] = values_of_entering(track, prices, later, ending)
    return values


def values_of_entering(track: Track, prices: Prices, later: Floats, ending: Floats) -> Floats:
    """V of entering a track with 1, 2, ... cells of the run left. `later` is that of the next
    track, and `ending` that of each of its own cells as the run ends."""
    cells = len(later)
    ends_in = np.minimum(np.arange(1, cells + 1), track.last)
    own_ending = track.chances(cells).there[1 : cells + 1] * ending[ends_in]
    return values_within(track, 0, prices, later) + own_ending


def values_within(track: Track, start: int, prices: Prices, later: Floats) -> Floats:
    """The same from the cell k = `start`, without what is still in the track as the run ends."""
    cells = len(later)
    _, leaving, time = (each[start : start + cells] for each in track.chances(cells))
    running = prices.running[track.state] * time.cumsum()
    return np.asarray((running + convolution(leaving, later)[:cells]) / track.there[start])


def convolution(one: Floats, other: Floats) -> Floats:
    if len(one) * len(other) <= _MOST_PRODUCTS:
        return np.convolve(one, other)
    length = len(one) + len(other) - 1
    padded = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(one, padded) * np.fft.rfft(other, padded), padded)[:length]


def correlation(long: Floats, short: Floats) -> Floats:
    """The product of `short` with each stretch of `long` that is as long."""
    if (len(long) - len(short) + 1) * len(short) <= _MOST_PRODUCTS:
        return np.correlate(long, short)
    return convolution(long, short[::-1])[len(short) - 1 : len(long)]
