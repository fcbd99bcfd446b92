"""The matrix of a whole leg: its first tick F, and then n idle ticks Q, which makes F Q^n.

The symbols are those of `fitting`, and `factors` has F and Q. As in `likelihood`, a name like
`by_power` is the derivative of L in `power`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from qcontrol.errors import error
from qcontrol.fleet.fitting.factors import IDLE, IDLE_UNCOVERED, TickKind
from qcontrol.fleet.fitting.legs import NO_PACKAGE, ON_FINDING, UNCOVERED, Legs
from qcontrol.fleet.fitting.likelihood import Likelihood
from qcontrol.model.arrays import Floats, Indices, numbered

_MOST_VALUES = 60_000_000  # in the matrices of all distinct legs
_NOTHING = TickKind(UNCOVERED, NO_PACKAGE, takes_time=False)  # the identity
IDLE_KINDS = (IDLE, IDLE_UNCOVERED)


class Passages:
    """The distinct legs. `kinds` lists the ticks that they need, and starts with IDLE_KINDS."""

    def __init__(
        self, legs: Legs, size: int, first_ticks: Sequence[int], findings_differ: bool
    ) -> None:
        """`first_ticks` says for each package how many ticks its F stands for. Unless
        `findings_differ`, a tick with a finding and no work is as any idle one."""
        self._size = size
        lengths, length = numbered(legs.ticks)
        sort = legs.occasion * len(first_ticks) + legs.package
        keys, self.of_leg = numbered(sort * len(lengths) + length)
        if len(keys) * size**2 > _MOST_VALUES:
            raise error("there are too many states and lengths of gap", "use fewer states")

        numbers = {kind: at for at, kind in enumerate(IDLE_KINDS)}
        firsts = []
        idle = []  # one number for n and for the place of Q in IDLE_KINDS
        for key in keys.tolist():
            occasion, package = divmod(key // len(lengths), len(first_ticks))
            ticks = int(lengths[key % len(lengths)])
            first = TickKind(occasion, package, takes_time=ticks > 0)
            starts_idle = package == NO_PACKAGE and not (occasion == ON_FINDING and findings_differ)
            firsts.append(numbers.setdefault(_NOTHING if starts_idle else first, len(numbers)))
            rest = ticks if starts_idle else max(ticks - first_ticks[package], 0)
            idle_kind = IDLE_UNCOVERED if occasion == UNCOVERED else IDLE
            idle.append(rest * len(IDLE_KINDS) + IDLE_KINDS.index(idle_kind))
        self.kinds = list(numbers)
        self._first: Indices = np.array(firsts, dtype=np.intp)

        # Q^n whole, for each distinct n, and for either Q.
        powers, self._power = numbered(np.array(idle, dtype=np.intp))
        self._power_count = len(powers)
        self._powers = {}
        exponents, bases = np.divmod(powers, len(IDLE_KINDS))
        for base in np.unique(bases).tolist():
            (own,) = (bases == base).nonzero()
            which, row, column = np.indices((len(own), size, size)).reshape(3, -1)
            self._powers[base] = own, Likelihood(size, row, exponents[own][which], column)

    def with_derivative(self, ticks: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """From the matrix of each of the `kinds`, that of each distinct leg."""
        size = self._size
        powers = np.empty((self._power_count, size, size))
        derivatives = {}
        for base, (own, likelihood) in self._powers.items():
            entries, derivatives[base] = likelihood.with_derivative(ticks[base])
            powers[own] = entries.reshape(-1, size, size)
        firsts = ticks[self._first]
        rests = powers[self._power]

        def derivative(by_passage: Floats) -> Floats:
            by_tick = np.zeros_like(ticks)
            np.add.at(by_tick, self._first, by_passage @ rests.swapaxes(1, 2))
            by_power = np.zeros_like(powers)
            np.add.at(by_power, self._power, firsts.swapaxes(1, 2) @ by_passage)
            for base, (own, _) in self._powers.items():
                by_tick[base] += derivatives[base](by_power[own].ravel())
            return by_tick

        return firsts @ rests, derivative
