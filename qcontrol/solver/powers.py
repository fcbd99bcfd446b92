"""Running the machine for many periods at once, by repeated squaring."""

from collections.abc import Iterator

import numpy as np

from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.limits import NEGLIGIBLE
from qcontrol.model.problem import Problem
from qcontrol.solver.tiles import Tiled

# The columns that follow the states, and add up over a run.
RUNNING_COST, FAILURES, UPTIME = TOTALS = range(3)

_BLOCK_VALUES = 1 << 16  # a block of this many numbers stays in the processor's cache
_NARROWEST_BLOCK = 63
_TABLE_VALUES = 1 << 14
_DRIFT_LEVEL = 8  # squaring doubles the rounding error in a row's sum; from here on it would show


def period_totals(problem: Problem) -> Floats:
    """What one period adds to the totals, from each state. Shape (M, 3)."""
    totals = np.ones((problem.size, len(TOTALS)))
    totals[:, RUNNING_COST] = problem.running_cost
    totals[:, FAILURES] = problem.failure_chance
    return totals


def _all_powers(matrix: Floats, count: int) -> Floats:
    table, done = np.empty((count, *matrix.shape)), 1
    table[0] = matrix
    while done < count:
        np.matmul(table[: min(done, count - done)], table[done - 1], out=table[done : 2 * done])
        done *= 2
    return table


class Powers:
    """Powers of A = [[Q, U], [0, I]], where U is `period_totals`.

    Row i of A^n holds row i of Q^n, and then the totals of n periods that start in state i.
    """

    def __init__(self, problem: Problem) -> None:
        self.size = size = problem.size
        step = np.eye(size + len(TOTALS))
        step[:size, :size] = problem.wear
        step[:size, size:] = period_totals(problem)
        self._squares = [Tiled(step, size)]
        self._rows = np.empty((size, len(step)))
        self._periods = np.zeros(size, dtype=np.intp)
        # In a tiny problem each call to numpy costs more than its work, so keep every power.
        longest = problem.max_interval.max()
        is_tiny = longest <= min(_TABLE_VALUES // step.size, 1 << _DRIFT_LEVEL)
        self._table = _all_powers(step, int(longest)) if is_tiny else None

    def square(self, level: int) -> Tiled:
        """A to the power 2^level."""
        size = self.size
        while len(self._squares) <= level:
            root = self._squares[-1]
            is_high = len(self._squares) >= _DRIFT_LEVEL
            if is_high and not root.dense[0, :size].any() and not root.dense[:size, :size].any():
                return root  # every machine has failed, so all higher powers are the same
            square = root.after(root.dense)
            chances = square[:size, :size]
            if chances.min() < NEGLIGIBLE:
                chances *= chances >= NEGLIGIBLE
            if is_high:
                square[:size] /= (chances.sum(axis=1) + square[:size, size + FAILURES])[:, None]
            self._squares.append(Tiled(square, size))
        return self._squares[level]

    def advance(self, rows: Floats, periods: int) -> Floats:
        """rows @ A^periods"""
        for level in range(periods.bit_length()):
            if periods >> level & 1:
                rows = self.square(level).after(rows)
        return rows

    def rows(self, states: Indices, periods: Indices) -> Floats:
        """For each state, its row of A to the power of its own number of periods, at least 1."""
        if self._table is not None and periods.max() <= len(self._table):
            return self._table[periods - 1, states]
        # Late in the iteration few intervals change, so each state's latest row is remembered.
        stale = self._periods[states] != periods
        self._compute_rows(states[stale], periods[stale])
        return self._rows[states]

    def _compute_rows(self, states: Indices, periods: Indices) -> None:
        """The highest bit goes first: it is a mere look-up, and its power has the fewest zeros."""
        self._periods[states] = periods
        levels = range(int(periods.max(initial=0)).bit_length())[::-1]
        high = periods >> np.array(levels, dtype=np.intp)[:, None]
        for level, starts, moves in zip(levels, high == 1, (high & 1) * high > 1, strict=True):
            if len(starting := states[starts]):
                self._rows[starting] = self.square(level).dense.take(starting, axis=0)
            if len(moving := states[moves]):
                self._rows[moving] = self.square(level).after(self._rows.take(moving, axis=0))

    def columns(self, vector: Floats, last: int) -> Iterator[Floats]:
        """A^n times the vector for n = 1..last, as the columns of successive blocks."""
        if self._table is not None and last <= len(self._table):
            yield (self._table[:last, : self.size] @ vector).T
            return
        recent, level = vector[:, None], 0  # the latest 2^level columns
        narrowest = last if last * self.size <= _TABLE_VALUES else _NARROWEST_BLOCK
        while last > 0:
            pieces, width = [], 0
            while width < min(last, narrowest):
                pieces.append(self.square(level).before(recent[:, : last - width]))
                width += 1 << level
                if 2 * recent.size <= _BLOCK_VALUES or 1 << level < _NARROWEST_BLOCK:
                    recent, level = np.concatenate([recent, pieces[-1]], axis=1), level + 1
                else:
                    recent = pieces[-1]
            yield (pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1))[: self.size]
            last -= width
