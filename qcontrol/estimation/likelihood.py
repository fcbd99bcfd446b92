"""The E step: the likelihood of pairs with any gaps, and the single steps expected behind them.

The expected number of steps from i to j is P_ij times the derivative of the log-likelihood in
P_ij. Powers come from repeated squaring and the derivative from running that backwards, so the
work grows with the logarithm of the gap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, Indices

_UNDERFLOW = 1e-200


class _Arithmetic(NamedTuple):
    encode: Callable[[Floats], Floats]
    add: Callable[[Floats, Floats], Floats]
    matmul: Callable[[Floats, Floats], Floats]


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _log_matmul(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.logaddexp.reduce(left[:, :, None] + right, axis=1, initial=-np.inf))


_PLAIN = _Arithmetic(np.asarray, np.add, np.matmul)
_LOGARITHMS = _Arithmetic(_log, np.logaddexp, _log_matmul)


class Likelihood:
    """For distinct (start, gap, end) triples over `size` states."""

    def __init__(self, size: int, start: Indices, gap: Indices, end: Indices) -> None:
        self._size, self._start, self._gap, self._end = size, start, gap, end
        # Level k has a row of a power for each distinct start and lowest k + 1 bits of a gap. Each
        # is a row of the level before, as it is or, if bit k is set, times P^(2^k).
        self._levels: list[tuple[Indices, Indices]] = []
        keys = np.arange(size)
        self._rows = start
        for level in range(int(gap.max(initial=0)).bit_length()):
            span = size << level
            own, self._rows = np.unique((gap % (2 << level)) * size + start, return_inverse=True)
            parents = keys.searchsorted(own % span)
            self._levels.append((parents[own < span], parents[own >= span]))
            keys = own

    def with_derivative(self, matrix: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The chance of each triple, and the derivative in the matrix of a weighted sum of them."""
        return self._chances(_PLAIN, matrix)

    def expected_steps(self, matrix: Floats, counts: Floats) -> tuple[float, Floats]:
        """The log-likelihood of so many of each triple, and the steps from each state to each."""
        chances, derivative = self.with_derivative(matrix)
        safe = chances > _UNDERFLOW
        chances = np.where(safe, chances, 1)
        value, steps = counts @ np.log(chances), matrix * derivative(safe * counts / chances)
        tiny = ~safe & (counts > 0)
        if tiny.any():
            rest = Likelihood(self._size, self._start[tiny], self._gap[tiny], self._end[tiny])
            logs, derivative = rest._chances(_LOGARITHMS, _log(matrix))
            value += counts[tiny] @ logs
            if value > -np.inf:
                steps += np.exp(_log(matrix) + derivative(np.log(counts[tiny]) - logs))
        return float(value), steps

    def _chances(
        self, arithmetic: _Arithmetic, matrix: Floats
    ) -> tuple[Floats, Callable[[Floats], Floats]]:
        encode, add, matmul = arithmetic
        squares, rows = [matrix], [encode(np.eye(self._size))]
        for still, moving in self._levels:
            rows.append(np.concatenate([rows[-1][still], matmul(rows[-1][moving], squares[-1])]))
            squares.append(matmul(squares[-1], squares[-1]))
        zero = encode(np.zeros(1))[0]

        def derivative(weights: Floats) -> Floats:
            by_row, by_square = np.full_like(rows[-1], zero), np.full_like(matrix, zero)
            by_row[self._rows, self._end] = weights
            for level, (still, moving) in reversed(list(enumerate(self._levels))):
                square, moved = squares[level].T, by_row[len(still) :]
                by_square = add(matmul(by_square, square), matmul(square, by_square))
                by_square = add(by_square, matmul(rows[level][moving].T, moved))
                by_parent = np.full_like(rows[level], zero)
                by_parent[still] = by_row[: len(still)]
                by_parent[moving] = add(by_parent[moving], matmul(moved, square))
                by_row = by_parent
            return by_square

        return rows[-1][self._rows, self._end], derivative
