"""Running the machine for many periods at once: matrix powers by repeated squaring.

One matrix holds the chances Q together with U, what a period adds to the `TOTALS`:

    A = [[Q, U],        A^n = [[Q^n, (I + Q + ... + Q^(n-1)) U],
         [0, I]]               [0,   I                        ]]

So row i of A^n describes a whole run of n periods from state i. Only the squares A, A^2, A^4, ...
are kept, and a "level" is the exponent of such a power of two. Any other power is a product of
them, by the binary digits of n.

Reference: the report's section 2, whose p_ij^(n) is Q^n.
"""

import math

import numpy as np

from qcontrol.model.arrays import Floats, Indices
from qcontrol.solver.amounts import FAILURES, TOTALS, UPTIME
from qcontrol.solver.intervals.tiles import Tiled

MANY_STATES = 100  # from here on, arithmetic costs more than the calls to numpy

_TABLE_VALUES = 1 << 14  # in all the powers of a tiny problem, which then fit in the cache
_WIDEST_BLOCK = 64  # columns in one product; a wider block is hardly quicker
_DRIFT_LEVEL = 8  # squaring doubles the rounding error in a row's sum; from here on it would show


def all_powers(matrix: Floats, count: int) -> Floats:
    """The powers 0 to `count` of a matrix, stacked."""
    size = len(matrix)
    table = np.empty((count + 1, size, size))
    table[0] = np.eye(size)
    table[1] = matrix
    rows = table[1:].reshape(-1, size)  # a view, so that many powers make one product
    done = 1
    while done < count:
        more = min(done, count - done)
        np.dot(rows[: more * size], table[done], out=rows[done * size : (done + more) * size])
        done += more
    return table


class Powers:
    """`first_rows` is [Q, U]. A chance below `negligible` is dropped from the squares."""

    def __init__(self, first_rows: Floats, restart: float, negligible: float, near: int) -> None:
        self.size = size = len(first_rows)
        self._restart = restart
        self._negligible = negligible
        one_period = np.eye(size + len(TOTALS))
        one_period[:size] = first_rows
        self._squares = [Tiled(one_period, size)]
        self._sums: list[Floats] = []
        # In a tiny problem each call to numpy costs more than its work, so keep every power.
        is_tiny = near <= min(_TABLE_VALUES // one_period.size, 1 << _DRIFT_LEVEL)
        self._table = all_powers(one_period, near) if is_tiny else None
        if self._table is not None:  # Q^0, Q^1, ... on top of each other
            self._wear_table = self._table[:, :size, :size].reshape(-1, size)
        self._latest_rows = np.empty(first_rows.shape)
        self._latest_periods = np.zeros(size)

    def square(self, level: int) -> Tiled:
        """A to the power 2^level."""
        while len(self._squares) <= level:
            self._squares.append(self._next_square())
        return self._squares[level]

    def _next_square(self) -> Tiled:
        root = self._squares[-1]
        square = root.after(root.dense)
        rows = square[: self.size]
        is_negligible = rows < self._negligible
        is_negligible[:, self.size :] = False  # totals are not chances
        rows[is_negligible] = 0
        if len(self._squares) >= _DRIFT_LEVEL:
            totals = rows[:, self.size :]
            ended = totals[:, FAILURES] + self._restart * totals[:, UPTIME]
            rows /= (rows[:, : self.size].sum(axis=1) + ended)[:, None]
        return Tiled(square, self.size)

    def wear(self, level: int) -> Floats:
        """Q to the power 2^level."""
        return self.square(level).dense[: self.size, : self.size]

    def sums(self, level: int) -> Floats:
        """I + Q + ... + Q^(2^level - 1): the periods that a run spends in each state."""
        if not self._sums:
            self._sums.append(np.eye(self.size))
        while len(self._sums) <= level:
            half = self._sums[-1]
            self._sums.append(half + self.wear(len(self._sums) - 1) @ half)
        return self._sums[level]

    def rows(self, states: Indices, periods: Floats) -> Floats:
        """For each state, its row of A to the power of its own number of periods, at least 1."""
        if self._table is not None and not np.count_nonzero(periods >= len(self._table)):
            return self._table[periods.astype(np.intp), states]
        # Late in the iteration few intervals change, so each state's latest row is remembered.
        rows = self._latest_rows[states]
        (stale,) = (self._latest_periods[states] != periods).nonzero()
        stale_states = states[stale]
        new_rows = self._new_rows(stale_states, periods[stale])
        rows[stale] = new_rows
        self._latest_rows[stale_states] = new_rows
        self._latest_periods[stale_states] = periods[stale]
        return rows

    def _new_rows(self, states: Indices, periods: Floats) -> Floats:
        # The highest binary digit is a mere look-up, and its power has the fewest zeros to skip.
        highest = np.frexp(periods)[1] - 1
        rows = np.empty((len(states), self.size + len(TOTALS)))
        for level in set(highest.tolist()):
            (own,) = (highest == level).nonzero()
            rows[own] = self.square(level).dense.take(states[own], axis=0)
        return self.advance(rows, periods - 2.0**highest)

    def advance(self, rows: Floats, periods: Floats) -> Floats:
        """Each row times A to the power of its own number of periods. Overwrites the rows."""
        for level, moving in _bits(periods):
            rows[moving] = self.square(level).after(rows.take(moving, axis=0))
        return rows

    def periods_in_states(self, starts: Floats, periods: Floats) -> Floats:
        """For runs from these rows of chances, the expected periods in each state."""
        spent = np.zeros(starts.shape)
        chances = starts.copy()
        for level, moving in _bits(periods):
            spent[moving] += chances[moving] @ self.sums(level)
            chances[moving] = chances[moving] @ self.wear(level)
        return spent

    def total_periods(self, starts: Floats, periods: Floats) -> Floats:
        """The sum of the rows of `periods_in_states`, without the matrices of `sums`."""
        if self._table is not None and not np.count_nonzero(periods >= len(self._table)):
            is_running = np.arange(len(self._table))[:, None] < periods
            return np.asarray((is_running @ starts).ravel() @ self._wear_table)
        chances = starts.copy()
        moving_at = dict(_bits(periods))
        total = np.zeros(self.size)
        # Horner's scheme, since sums(level) is (I + Q) (I + Q^2) ... (I + Q^(2^(level - 1))).
        for level in reversed(range(max(moving_at, default=-1) + 1)):
            total += total @ self.wear(level)
            if (moving := moving_at.get(level)) is not None:
                total += chances[moving].sum(axis=0)
                chances[moving] = chances[moving] @ self.wear(level)
        return total

    def added_by_level(self, vector: Floats, highest: int) -> list[Floats]:
        """`sums(level)` times the vector, for the levels 0 to `highest`, without those matrices."""
        added = [vector]
        for level in range(highest):
            added.append(added[-1] + self.wear(level) @ added[-1])
        return added

    def added_up(self, vector: Floats, periods: Floats) -> Floats:
        """(I + Q + ... + Q^(n-1)) times the vector, as a column for each number of periods n."""
        bits = _bits(periods)
        highest = max((level for level, _ in bits), default=0)
        by_level = self.added_by_level(vector, highest)
        totals = np.zeros((self.size, len(periods)))
        for level, own in bits:
            later = self.wear(level) @ totals[:, own] if level < highest else 0  # a dear square
            totals[:, own] = by_level[level][:, None] + later
        return totals

    def columns(self, vector: Floats, count: int) -> Floats:
        """Q^n times the vector, as the columns n = 0 to `count`.

        They may stop early, once no entry can be negative again and each row has been positive.
        """
        size = self.size
        if self._table is not None and count < len(self._table):
            stacked = self._wear_table[: (count + 1) * size]
            return (stacked @ vector).reshape(-1, size).T
        columns = np.zeros((size + len(TOTALS), count + 1))
        columns[:size, 0] = vector
        done = 1
        while done <= count:  # each block is an earlier one, `stride` periods on
            stride = min(done, _WIDEST_BLOCK)
            more = min(stride, count + 1 - done)
            earlier = columns[:, done - stride : done - stride + more]
            level = stride.bit_length() - 1
            columns[:, done : done + more] = self.square(level).before(earlier)
            done += more
            if _WIDEST_BLOCK <= done <= count and _has_risen(columns[:size, :done]):
                break
        return columns[:size, :done]


def _has_risen(columns: Floats) -> bool:
    """Whether no entry of the last column is negative, and each row has been positive."""
    least = columns[:, -1].min()
    return bool(least > 0 or (least == 0 and columns.max(axis=1).min() > 0))


def _bits(periods: Floats) -> list[tuple[int, Indices]]:
    """Each level, highest first, with the entries whose binary digit is set there.

    The periods may exceed 2^63, so this works on floats.
    """
    levels = math.frexp(periods.max(initial=0))[1]
    # Row k holds floor(periods / 2^k), which is odd where digit k is set.
    halved = np.floor(periods * 0.5 ** np.arange(levels + 1.0)[:, None])
    is_set = halved[:-1] > 2 * halved[1:]
    found = []
    for level in reversed(range(levels)):
        (entries,) = is_set[level].nonzero()
        if len(entries):
            found.append((level, entries))
    return found
