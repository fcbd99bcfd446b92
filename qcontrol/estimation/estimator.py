"""Which rows of the matrix a log can speak for, and their estimate."""

from typing import NamedTuple

import numpy as np

from qcontrol.estimation.em import Estimate, maximise
from qcontrol.estimation.evidence import Counts, Evidence
from qcontrol.estimation.pairs import Assumptions, Pairs
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.log import Log

FEW_PAIRS = 30


class Model(NamedTuple):
    """Square matrices for one period, in which a failure is absorbing and is read as itself."""

    transitions: Floats
    rates: Floats | None
    readings: Floats | None


class Estimator:
    """Each working state's row is `forced`, `free` to be estimated, `given` or `unseen`."""

    def __init__(self, log: Log, pairs: Pairs, assumptions: Assumptions, given: Floats) -> None:
        """`given` has the user's own row for any state, and zeros for the others."""
        self.size = size = len(log.states)
        self.assumptions, self.ticks, self._given_rows = assumptions, pairs.ticks, given
        self.working: Flags = np.arange(size) < size - log.has_failure
        self.evidence = Evidence(pairs, self.working, assumptions.misread)
        self.counts = self.evidence.counts()
        self._distance = np.arange(size) - np.arange(size)[:, None]
        allowed = (self._distance >= 0) | assumptions.allow_improvement
        allowed &= (np.abs(self._distance) <= (assumptions.max_step or size)) | ~self.working
        self._allowed = allowed & self.working[:, None]

        started, ended = self.starts(self.counts) > 0, self.ends(self.counts) > 0
        # The worst state stays put if it can neither fail nor improve.
        self.forced: Flags = (self._allowed.sum(axis=1) == 1) & (started | ended)
        unstarted = self.working & ~self.forced & ~started
        has_row = given.any(axis=1)
        self.indirect: Flags = unstarted & ((ended & ~has_row) | self._shows_its_stay())
        self.free: Flags = (started & ~self.forced) | self.indirect
        self.given: Flags = unstarted & ~self.indirect & has_row
        self.unseen: Flags = unstarted & ~self.indirect & ~has_row

    def starts(self, counts: Counts) -> Floats:
        """The number of pairs that start in each state."""
        return self._by_start(counts.triples)

    def ends(self, counts: Counts) -> Floats:
        return np.bincount(self.evidence.end, counts.triples, self.size + 1)[:-1].astype(float)

    def _by_start(self, values: Floats) -> Floats:
        return np.bincount(self.evidence.start, values, self.size).astype(float)

    def _shows_its_stay(self) -> Flags:
        """States that many pairs end in, after gaps of several lengths.

        How often the machine is still found there after a longer gap shows how fast it leaves.
        """
        gap, end, width = self.evidence.gap, self.evidence.end, self.size + 1
        lengths = np.bincount(np.unique(gap * width + end) % width, minlength=width)
        after_long_gaps = self.ends(self.counts._replace(triples=self.counts.triples * (gap > 1)))
        return np.asarray((lengths[:-1] > 1) & (after_long_gaps >= FEW_PAIRS))

    def first_guess(self, pace: float, spread: float) -> Floats:
        """A start from crude rates of change, times `pace`; `spread` favours larger jumps."""
        evidence, counts = self.evidence, self.counts.triples
        changed = (evidence.start != evidence.end) & (evidence.end < self.size)
        exposure = self._by_start(counts * evidence.gap)
        overall = (counts @ changed + 0.5) / exposure.sum()
        leaving = pace * (self._by_start(counts * changed) + overall * self.ticks)
        leaving = (leaving / (exposure + self.ticks)).clip(max=0.7)
        distance = np.abs(self._distance)
        moves = self._allowed * (distance > 0) * np.maximum(distance, 1.0) ** (spread - 3)
        moves *= (leaving / np.maximum(moves.sum(axis=1), 1e-300))[:, None]
        moves[self.given] = self._given_moves()[self.given]
        transitions = self._with_stays(moves)
        if not self.assumptions.misread:
            return transitions
        both_work = self.working & self.working[:, None]
        readings = np.where((distance == 1) & both_work, 0.1 / pace, 0)
        readings += np.diag(1 - readings.sum(axis=1))
        first = (self.starts(self.counts) + 1) * self.working
        return np.vstack([transitions, readings, first / first.sum()])

    def _with_stays(self, moves: Floats) -> Floats:
        return np.asarray(moves + np.diag((1 - moves.sum(axis=1)) * self.working))

    def _given_moves(self) -> Floats:
        moves = self._given_rows * (self._distance != 0)
        if not self.assumptions.continuous:
            return np.asarray(moves)
        leaving = moves.sum(axis=1, keepdims=True).clip(1e-300, 1 - 1e-9)
        return np.asarray((moves * -np.log1p(-leaving) / leaving / self.ticks).clip(max=0.5))

    def with_pace(self, stack: Floats, state: int, factor: float) -> Floats:
        """The same parameters, but with one state left so many times as fast."""
        moves = stack[: self.size] * (self._distance != 0)
        leaving = moves[state].sum()
        moves[state] *= min(factor, (0.5 + 0.5 * leaving) / max(leaving, 1e-300))
        return np.vstack([self._with_stays(moves), stack[self.size :]])

    def estimate(self, counts: Counts, start: Floats, fixed: int | None = None) -> Estimate:
        free = self.free & (np.arange(self.size) != fixed)
        if self.assumptions.misread:
            free = np.concatenate([free, self.working, [True]])
        found = maximise(lambda stack: self.evidence.expected_steps(stack, counts), start, free)
        # In continuous time a failure has a density, which is its chance in a tick over the tick.
        failures = self.ends(counts)[~self.working].sum()
        return found._replace(log_likelihood=found.log_likelihood + failures * np.log(self.ticks))

    def model(self, stack: Floats) -> Model:
        tick, readings, _ = self.evidence.parameters(stack)
        transitions, rates = np.where(self.working[:, None], tick, np.eye(self.size)), None
        if self.assumptions.continuous:
            rates = tick * (self._distance != 0) * self.ticks
            rates -= np.diag(rates.sum(axis=1))
            transitions = np.where(self.given[:, None], self._given_rows, _exponential(rates))
        return Model(transitions, rates, readings if self.assumptions.misread else None)


def _exponential(rates: Floats) -> Floats:
    """exp(rates), from a series without negative terms over a short time, and squaring."""
    fastest = max(-rates.diagonal().min(), 1e-300)
    halvings = max(0, int(np.ceil(np.log2(fastest))) + 1)
    shifted = (rates + fastest * np.eye(len(rates))).clip(min=0) / 2**halvings
    total = term = np.eye(len(rates))
    for order in range(1, 25):
        term = term @ shifted / order
        total = total + term
    for _ in range(halvings):
        total = total / total.sum(axis=1, keepdims=True)
        total = total @ total
    return np.asarray(total / total.sum(axis=1, keepdims=True))
