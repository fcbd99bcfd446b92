"""All that a log says, as one likelihood in one stacked matrix of parameters.

The stack holds the transitions of a tick. If ratings may be misread, the readings and the chances
of a unit's first state follow. The failure's row is all zeros, so that P^n[i, failure] is the
chance of failing in tick n exactly, and every other entry implies that there was no failure before.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.errors import error
from qcontrol.estimation.histories import Histories, Parameters
from qcontrol.estimation.likelihood import Likelihood
from qcontrol.estimation.pairs import Pairs
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.log import RUNNING

_MOST_VALUES = 60_000_000  # in the powers that hidden states need


class Counts(NamedTuple):
    triples: Floats  # of each distinct (gap, start, end)
    nodes: Floats  # of each node of the histories


class Evidence:
    def __init__(self, pairs: Pairs, working: Flags, misread: bool) -> None:
        self.size = size = len(working)
        self._misread, self._working = misread, working
        gaps = np.unique(pairs.gap)
        keys = (gaps.searchsorted(pairs.gap) * size + pairs.start) * (size + 1)
        keys += np.where(pairs.end == RUNNING, size, pairs.end)
        triples = np.unique(keys)
        self.triple_of_pair: Indices = triples.searchsorted(keys)
        rest, self.end = np.divmod(triples, size + 1)  # `size` stands for RUNNING
        self.gap, self.start = gaps[rest // size], rest % size

        self._is_exact = (self.end < size) & (not misread)
        exact = self._is_exact
        self._exact = Likelihood(size, self.start[exact], self.gap[exact], self.end[exact])
        self._is_hidden = hidden = ~exact[self.triple_of_pair]
        self._histories = None
        if hidden.any():
            if len(np.unique(self.gap[~exact])) * size**2 > _MOST_VALUES:
                raise error("there are too many states and lengths of gap", "use fewer states")
            is_read = misread & ~pairs.is_new[hidden]
            follows = pairs.follows[hidden] & misread
            root = pairs.start[hidden] + size * is_read
            self._histories = Histories(
                working, root, follows, pairs.gap[hidden], pairs.end[hidden]
            )

    def counts(self, weights: Floats | None = None) -> Counts:
        """With a weight for each pair, as in a resample."""
        triples = np.bincount(self.triple_of_pair, weights).astype(float)
        if self._histories is None:
            return Counts(triples, np.empty(0))
        own = None if weights is None else weights[self._is_hidden]
        return Counts(triples, self._histories.counts(own))

    def parameters(self, stack: Floats) -> Parameters:
        size = self.size
        if self._misread:
            return Parameters(stack[:size], stack[size:-1], stack[-1])
        return Parameters(stack, np.eye(size), np.zeros(size))

    def expected_steps(self, stack: Floats, counts: Counts) -> tuple[float, Floats]:
        """The log-likelihood, and the expected count of each entry of the stack."""
        value, steps = 0.0, np.zeros(stack.shape)
        if self._is_exact.any():
            value, steps = self._exact.expected_steps(stack, counts.triples[self._is_exact])
        if self._histories:
            more, expected = self._histories.expected(self.parameters(stack), counts.nodes)
            value += more
            steps += np.vstack(expected) if self._misread else expected.transitions
        return value, steps

    def predicted(self, stack: Floats) -> tuple[Floats, Indices]:
        """Rows with the chance of each rating at an inspection, and the row for each pair."""
        size = self.size
        if self._misread and self._histories:
            chances = self._histories.predicted(self.parameters(stack))
            rows = self._histories.node_of_pair
        else:
            is_first = np.diff(self.gap * size + self.start, prepend=-1) != 0
            start, gap = self.start[is_first].repeat(size), self.gap[is_first].repeat(size)
            every_end = Likelihood(size, start, gap, np.arange(len(start)) % size)
            chances = every_end.with_derivative(stack)[0].reshape(-1, size)
            rows = (np.cumsum(is_first) - 1)[self.triple_of_pair]
        # An inspection takes place only if the unit has not failed before it.
        chances = chances * self._working
        return chances / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300), rows
