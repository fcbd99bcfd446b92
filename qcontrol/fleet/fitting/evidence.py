"""All that a log says, as one likelihood.

L is the sum of two parts. A pair that is seen exactly and is only idle ticks needs one entry of a
power (`likelihood`). All others are cut into legs, and filtered (`histories`).

The symbols are those of `fitting`.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.factors import Expectation, Ticks
from qcontrol.fleet.fitting.histories import Histories, Hmm
from qcontrol.fleet.fitting.known import Known
from qcontrol.fleet.fitting.legs import legs_of, moments_of
from qcontrol.fleet.fitting.likelihood import Likelihood
from qcontrol.fleet.fitting.pairs import Pairs
from qcontrol.fleet.fitting.parameters import Parameters, Unrecorded, WorkModel
from qcontrol.fleet.fitting.passages import IDLE_KINDS, Passages
from qcontrol.fleet.logs.log import BLANK
from qcontrol.model.arrays import Flags, Floats, Indices, normalised, numbered
from qcontrol.model.limits import TINY

# The work in a pair. The first two are the places of their ticks in IDLE_KINDS.
_NONE, _NONE_RECORDED, _LATER, _AT_START = _WORK = range(4)


class Counts(NamedTuple):
    triples: Floats  # of each distinct pair
    nodes: Floats  # of each node of the histories


class Predictions(NamedTuple):
    """Inspections with the same prediction share a row."""

    chances: Floats  # of each rating
    row: Indices  # for each inspection


class Evidence:
    """`start`, `gap` and `end` list the distinct pairs, by gap and then by start.

    Their ends are numbered as the log's findings are, and past those come RUNNING and BLANK.

    Attributes:
        has_choices: Some work was done in a tick without a finding, so that c is fitted.
        findings_differ: A tick with a finding and no recorded work is not as an idle one.
        is_hidden: Some findings are uncertain, so that whole histories are filtered.
    """

    def __init__(
        self, pairs: Pairs, working: Flags, known: Known, misread: bool, model: WorkModel
    ) -> None:
        self.size = len(working)
        self._working = working
        self._shows = known.shows
        findings = len(known.shows)
        self.moments = moments = moments_of(pairs, known.lasts)
        self.packages = moments.packages
        is_unseen = (moments.tick > 0) & pairs.is_covered[moments.pair]
        self.has_choices = bool(is_unseen.any()) and not model.is_scheduled
        self.is_hidden = misread or pairs.has_uncertain_findings

        work = np.where(pairs.is_covered, _NONE, _NONE_RECORDED).astype(np.int8)
        work[moments.pair] = _LATER
        work[moments.pair[moments.tick == 0]] = _AT_START
        # A pair's key has four digits: the rank of its gap, its start, its end and its work.
        gaps, keys = numbered(pairs.gap)
        for digit, base in ((pairs.start_finding, findings), (pairs.end_finding, findings + 2)):
            keys *= base
            keys += digit % base
        keys *= len(_WORK)
        keys += work
        distinct, self.triple_of_pair = numbered(keys)
        del keys
        shape = len(gaps), findings, findings + 2, len(_WORK)
        gap, self.start, self.end, self._work = np.unravel_index(distinct, shape)
        self.gap: Indices = gaps[gap]
        self.is_seen: Flags = self.end != BLANK % (findings + 2)
        self.starts_treated: Flags = self._work == _AT_START
        self.is_untreated: Flags = self._work < _LATER
        self.is_covered: Flags = self._work != _NONE_RECORDED

        self.findings_differ = self.has_choices or model.unrecorded == Unrecorded.PROMPTED
        is_power = self.is_untreated & ~(self.is_covered & self.findings_differ)
        self._is_exact = is_power & (self.end < self.size) & (not self.is_hidden)
        self._exact = {}
        for base in np.unique(self._work[self._is_exact]).tolist():
            own = self._is_exact & (self._work == base)
            likelihood = Likelihood(self.size, self.start[own], self.gap[own], self.end[own])
            self._exact[base] = own, likelihood

        cut = self._choose_pairs_to_cut(work >= _LATER)
        self._histories = None
        kinds = list(IDLE_KINDS)
        if len(cut):
            legs = legs_of(pairs, moments, cut)
            period = max(1, round(pairs.ticks))
            first_ticks = [period if known.any_lasts(each) else 1 for each in self.packages]
            self._passages = Passages(legs, self.size, first_ticks, self.findings_differ)
            kinds = self._passages.kinds
            self._owner = legs.owner
            pair = cut[legs.owner]
            # At a job, as at RUNNING, the unit is only known to be working.
            ends = np.where(legs.is_last, pairs.end_finding[pair], -1)
            root, follows = self._roots(pairs, pair, misread)
            self._histories = Histories(
                self.size,
                findings + 1,
                root,
                follows | ~legs.is_first,
                self._passages.of_leg,
                np.where(ends < 0, findings, ends),
            )
            self._last_node = self._histories.node_of_leg[legs.is_last]
        self.ticks = Ticks(kinds, self.packages, known, working, model.unrecorded)

    def _choose_pairs_to_cut(self, has_work: Flags) -> Indices:
        """Of pairs that stand alone and have no work, one stands in for all that are like it."""
        self._is_cut = ~self._is_exact[self.triple_of_pair]
        (all_cut,) = self._is_cut.nonzero()
        triple = self.triple_of_pair[all_cut]
        example = np.zeros(len(self.gap), dtype=np.intp)
        example[triple] = all_cut
        is_own = self.is_hidden | has_work[all_cut]
        cut, self._stand_in = numbered(np.where(is_own, all_cut, example[triple]))
        return cut

    def _roots(self, pairs: Pairs, pair: Indices, misread: bool) -> tuple[Indices, Flags]:
        """Where each of these pairs starts in the tree, unless it follows the one before it."""
        start = pairs.start_finding[pair]
        # After a state that is known, nothing depends on what came before.
        follows = pairs.follows[pair] & (misread | (start >= self.size))
        is_first_seen = self.is_hidden & ~pairs.is_new[pair] & ~pairs.follows[pair]
        return start + self.size * is_first_seen, follows

    def counts(self, weights: Floats | None = None) -> Counts:
        """With a weight for each pair, as in a resample."""
        triples = np.bincount(self.triple_of_pair, weights).astype(float)
        if self._histories is None:
            return Counts(triples, np.empty(0))
        own = np.bincount(self._stand_in, None if weights is None else weights[self._is_cut])
        return Counts(triples, self._histories.counts(own[self._owner].astype(float)))

    def expected(self, parameters: Parameters, counts: Counts) -> Expectation:
        ticks, counted = self.ticks.with_counts(parameters)
        log_likelihood = 0.0
        by_tick = np.zeros_like(ticks)
        for base, (own, likelihood) in self._exact.items():
            of_own, steps = likelihood.expected_steps(ticks[base], counts.triples[own])
            log_likelihood += of_own
            by_tick[base] += steps / np.maximum(ticks[base], TINY)
        readings = np.zeros_like(parameters.readings)
        first = np.zeros_like(parameters.first)
        if self._histories:
            passages, derivative = self._passages.with_derivative(ticks)
            hmm = self._hmm(parameters, passages)
            of_hidden, by = self._histories.with_derivative(hmm, counts.nodes)
            log_likelihood += of_hidden
            by_tick += derivative(by.passages)
            readings = parameters.readings * (by.emission[:-1].T @ self._shows)
            first = parameters.first * by.first
        expected = counted(by_tick)
        all_counts = expected.counts._replace(readings=readings, first=first)
        return expected._replace(
            log_likelihood=log_likelihood,
            counts=Parameters._make(each.clip(min=0) for each in all_counts),
        )

    def _hmm(self, parameters: Parameters, passages: Floats) -> Hmm:
        emission = np.vstack([self._shows @ parameters.readings.T, self._working])
        return Hmm(passages, emission, parameters.first[0])

    def predicted(self, parameters: Parameters) -> Predictions:
        """For each pair, if it ends in an inspection."""
        ticks, _ = self.ticks.with_counts(parameters)
        tables = [np.empty((0, self.size))]
        row_of_triple = np.zeros(len(self.gap), dtype=np.intp)
        for base, (own, _) in self._exact.items():
            chances, rows = self._rows_of_powers(ticks[base], own)
            row_of_triple[own] = rows + sum(map(len, tables))
            tables.append(chances)
        rows = row_of_triple[self.triple_of_pair]
        if self._histories:
            passages, _ = self._passages.with_derivative(ticks)
            rows[self._is_cut] = (self._last_node + sum(map(len, tables)))[self._stand_in]
            ahead = self._histories.ahead(self._hmm(parameters, passages))
            tables.append(ahead @ parameters.readings)
        # An inspection takes place only if the unit has not failed before it.
        return Predictions(normalised(np.vstack(tables) * self._working), rows)

    def _rows_of_powers(self, matrix: Floats, own: Flags) -> tuple[Floats, Indices]:
        """P^n(i, .) for each distinct gap and start among these pairs, and the row for each."""
        size = self.size
        is_first = np.diff(self.gap[own] * size + self.start[own], prepend=-1) != 0
        start = self.start[own][is_first].repeat(size)
        gap = self.gap[own][is_first].repeat(size)
        every_end = np.arange(len(start)) % size
        chances, _ = Likelihood(size, start, gap, every_end).with_derivative(matrix)
        return chances.reshape(-1, size), np.cumsum(is_first) - 1
