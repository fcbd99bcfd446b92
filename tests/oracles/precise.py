"""Policy iteration in 80-digit arithmetic, for machines without downtime or treatments."""

from decimal import Decimal, localcontext

import numpy as np

FOR_EVER = 2**90
GRID = sorted({*range(1, 9), *(base * 2**k for k in range(46) for base in (4, 6)), FOR_EVER})


def _exact(values):
    return np.vectorize(Decimal, otypes=[object])(np.asarray(values, dtype=float))


def _solve(matrix, right):
    table = np.column_stack([matrix, right])
    for at in range(len(table)):
        pivot = at + np.argmax(abs(table[at:, at]))
        table[[at, pivot]] = table[[pivot, at]]
        table[at] = table[at] / table[at, at]
        for other in set(range(len(table))) - {at}:
            table[other] = table[other] - table[other, at] * table[at]
    return table[:, -1]


class Precise:
    """An action is a row: the chance of each state being next, then the cost and the time."""

    def __init__(self, machine):
        self.machine, self.size = machine, len(machine["running_cost"])
        with localcontext(prec=80):
            size, chances = self.size, _exact(machine["transitions"])
            chances = chances / chances.sum(axis=1, keepdims=True)
            failing = chances[:, size:].sum(axis=1)
            step = _exact(np.eye(size + 2))
            step[:size, :size], step[:size, -1] = chances[:, :size], Decimal(1)
            repairs = failing * Decimal(machine["repair_cost"] or 0)
            step[:size, -2] = _exact(machine["running_cost"]) + repairs
            self.squares = [step]
            while len(self.squares) <= 100:
                self.squares.append(self.squares[-1] @ self.squares[-1])

    def run(self, state, periods, blind):
        row = _exact(np.eye(self.size + 2)[state])
        for level in range(periods.bit_length()):
            if periods >> level & 1:
                row = row @ self.squares[level]
        if blind:
            row[-2] += row[:-2] @ _exact(self.machine["revision_cost"])
            row[:-2] = Decimal(0)
        row[-2] += row[:-2].sum() * Decimal(self.machine["inspection_cost"])
        row[0] += 1 - row[:-2].sum()
        return row

    def revision(self, state):
        return _exact([*np.eye(self.size)[0], self.machine["revision_cost"][state], 0])

    def values(self, actions):
        """The cost per period, and the relative costs."""
        table = np.array(actions)
        matrix = _exact(np.eye(self.size)) - table[:, :-2]
        matrix[:, 0] = table[:, -1]
        gain, *relative = _solve(matrix, table[:, -2])
        return gain, np.array([Decimal(0), *relative])

    def cost_and_least(self, policy):
        """The policy's cost, and the least over a wide grid and the intervals near its own."""
        own = [int(min(interval, FOR_EVER)) for interval in policy.interval]
        with localcontext(prec=80):
            actions = [
                self.revision(state) if policy.revise[state] else self.run(state, own[state], blind)
                for state, blind in enumerate(policy.blind)
            ]
            options = [self._options(state, own[state]) for state in range(self.size)]
            cost, relative = gain, _ = self.values(actions)
            for _ in range(30):
                prices = np.array([*relative, Decimal(1), -gain])
                actions = [each[np.argmin(each @ prices)] for each in options]
                before, (gain, relative) = gain, self.values(actions)
                if gain == before:
                    break
        return float(cost), float(gain)

    def _options(self, state, own):
        near = [own - 1, own, own + 1, *(int(own * factor) for factor in (0.9, 0.999, 1.001, 1.1))]
        endings = [False, True] if self.machine["blind_revision"] else [False]
        runs = [self.run(state, n, blind) for n in {*GRID, *near} - {0} for blind in endings]
        return np.array([*runs, self.revision(state)] if state else runs)
