"""The E step for pairs whose states are seen: L, and the single steps expected behind them.

    L = sum over the distinct pairs of  count(i, n, j) log P^n(i, j)
    expected steps from a to b = P(a, b) dL / dP(a, b)

The rows of P^n come from repeated squaring, by the binary digits of n. The derivative comes from
running that backwards, which is reverse-mode differentiation. So the work grows with the logarithm
of the gap. Below, a name like `by_square` is the derivative of the result in `square`.

Reference: Eisner (2016), "forward-backward is just backprop", as cited in Pyro's manual.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, Indices

_UNDERFLOW = 1e-200  # a smaller chance is worked out again, in logarithms

Derivative = Callable[[Floats], Floats]  # from a weight for each chance, to d(their sum) / dP


class _Semiring(NamedTuple):
    """Arithmetic on chances, or on their logarithms."""

    encode: Callable[[Floats], Floats]
    add: Callable[[Floats, Floats], Floats]
    matmul: Callable[[Floats, Floats], Floats]


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _log_matmul(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.logaddexp.reduce(left[:, :, None] + right, axis=1, initial=-np.inf))


_PLAIN = _Semiring(np.asarray, np.add, np.matmul)
_LOGARITHMS = _Semiring(_log, np.logaddexp, _log_matmul)


class _Level(NamedTuple):
    """Level k has a row of a power for each distinct start and lowest k + 1 digits of a gap.

    First come the rows of the level before that stay as they are. Then come those that are
    multiplied by P^(2^k), because digit k is 1.
    """

    staying: Indices
    moving: Indices


class Likelihood:
    """For distinct pairs (start, gap, end) over `size` states."""

    def __init__(self, size: int, start: Indices, gap: Indices, end: Indices) -> None:
        self._size = size
        self._start = start
        self._gap = gap
        self._end = end
        self._levels: list[_Level] = []
        self._row_of_pair = start
        # A row's key is (the digits of its gap so far) * size + its start.
        earlier_keys = np.arange(size)
        for level in range(int(gap.max(initial=0)).bit_length()):
            digits = gap % 2 ** (level + 1)
            keys, self._row_of_pair = np.unique(digits * size + start, return_inverse=True)
            this_digit = 2**level * size
            parents = earlier_keys.searchsorted(keys % this_digit)
            self._levels.append(_Level(parents[keys < this_digit], parents[keys >= this_digit]))
            earlier_keys = keys

    def with_derivative(self, matrix: Floats) -> tuple[Floats, Derivative]:
        """P^n(i, j) for each pair."""
        return self._chances(_PLAIN, matrix)

    def expected_steps(self, matrix: Floats, counts: Floats) -> tuple[float, Floats]:
        """L for so many of each pair, and the expected steps from each state to each."""
        chances, derivative = self.with_derivative(matrix)
        is_safe = chances > _UNDERFLOW
        chances = np.where(is_safe, chances, 1)
        log_likelihood = counts @ np.log(chances)
        steps = matrix * derivative(is_safe * counts / chances)

        is_tiny = ~is_safe & (counts > 0)
        if is_tiny.any():
            rest = Likelihood(
                self._size, self._start[is_tiny], self._gap[is_tiny], self._end[is_tiny]
            )
            logs, log_derivative = rest._chances(_LOGARITHMS, _log(matrix))
            log_likelihood += counts[is_tiny] @ logs
            if log_likelihood > -np.inf:
                steps += np.exp(_log(matrix) + log_derivative(np.log(counts[is_tiny]) - logs))
        return float(log_likelihood), steps

    def _chances(self, semiring: _Semiring, matrix: Floats) -> tuple[Floats, Derivative]:
        encode, add, matmul = semiring
        zero = encode(np.zeros(1))[0]
        squares = [matrix]
        rows = [encode(np.eye(self._size))]
        for staying, moving in self._levels:
            moved = matmul(rows[-1][moving], squares[-1])
            rows.append(np.concatenate([rows[-1][staying], moved]))
            squares.append(matmul(squares[-1], squares[-1]))

        def derivative(weights: Floats) -> Floats:
            by_row = np.full_like(rows[-1], zero)
            by_row[self._row_of_pair, self._end] = weights
            by_square = np.full_like(matrix, zero)
            for level in reversed(range(len(self._levels))):
                staying, moving = self._levels[level]
                transposed = squares[level].T
                by_moved = by_row[len(staying) :]
                # This square was used twice in the next one, and once in the rows that moved.
                by_square = add(matmul(by_square, transposed), matmul(transposed, by_square))
                by_square = add(by_square, matmul(rows[level][moving].T, by_moved))
                by_parent = np.full_like(rows[level], zero)
                by_parent[staying] = by_row[: len(staying)]
                by_parent[moving] = add(by_parent[moving], matmul(by_moved, transposed))
                by_row = by_parent
            return by_square

        return rows[-1][self._row_of_pair, self._end], derivative
