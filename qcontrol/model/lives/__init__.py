"""How long a stay lasts: a law of life, with a shape and a scale.

A law gives its cumulative hazard H and its density f, for a scale of 1. The rest follows here:

    S(t) = exp(-H(t / scale))                  the chance of lasting beyond the age t
    A(t) = the integral of S from t on         the time that is left, so that A(0) is the mean

A comes from Gauss-Legendre quadrature between knots that are evenly spread in log t.

    laws       the laws themselves
    special    the tails of the normal and the gamma distribution
    stating    a law from its keys, as a file or a caller gives them
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qcontrol.model.arrays import Floats

_KNOTS = 400
_FIRST_HAZARD, _LAST_HAZARD = 1e-13, 100.0  # between which the knots lie
_LOG_RANGE = 700.0  # of a float
_PROBES, _ROUNDS = 64, 10
# The four-point Gauss-Legendre rule, from 0 to 1.
_NODES = 0.5 + np.array([-0.8611363115940526, -0.3399810435848563]) / 2
_NODES = np.append(_NODES, 1 - _NODES)
_WEIGHTS = np.tile([0.3478548451374538, 0.6521451548625461], 2) / 2


@dataclass(frozen=True)
class Law(ABC):
    """Ages are in the unit of the `scale`, which in a `Problem` is its period."""

    shape: float
    scale: float

    name: ClassVar[str]  # in a file
    title: ClassVar[str]  # in a sentence
    key_sets: ClassVar[tuple[tuple[str, ...], ...]]  # each states it in full; the first is usual

    @abstractmethod
    def unit_hazard(self, ages: Floats) -> Floats:
        """H, for a scale of 1."""

    @abstractmethod
    def unit_log_density(self, ages: Floats) -> Floats:
        """log f, for a scale of 1."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Random lives. They do not come from H, so that a simulation checks it."""

    @classmethod
    def shape_for(cls, variation: float) -> float:
        """From the standard deviation as a share of the mean, if its keys allow those two."""
        raise NotImplementedError

    @property
    def is_memoryless(self) -> bool:
        return False

    @property
    def wears_out(self) -> bool:
        """Whether its hazard ever rises."""
        return True

    def parameters(self) -> dict[str, float]:
        """By its usual keys."""
        return {"mean": self.mean}

    def figures(self) -> dict[str, float]:
        return {**self.parameters(), "mean": self.mean, "b10": self.quantile(0.1)}

    def cumulative_hazard(self, ages: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return self.unit_hazard(np.maximum(ages, 0) / self.scale)

    def survival(self, ages: Floats) -> Floats:
        return np.exp(-self.cumulative_hazard(ages))

    def log_density(self, ages: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return self.unit_log_density(ages / self.scale) - math.log(self.scale)

    def age_at(self, hazard: float) -> float:
        """The age at which H gets so large."""
        return root_of(self.cumulative_hazard, hazard)

    def quantile(self, share: float) -> float:
        """The age by which this share has left: 0.1 gives the B10 life."""
        return self.age_at(-math.log1p(-share))

    @property
    def mean(self) -> float:
        return float(self._areas[1][0])

    def time_left(self, ages: Floats) -> Floats:
        """A."""
        knots, areas = self._areas
        following = knots.searchsorted(ages).clip(max=len(knots) - 1)
        return np.asarray(areas[following] + self._area_between(ages, knots[following]).clip(min=0))

    @cached_property
    def _areas(self) -> tuple[Floats, Floats]:
        """The knots, and A at each."""
        spread = np.geomspace(self.age_at(_FIRST_HAZARD), self.age_at(_LAST_HAZARD), _KNOTS)
        knots = np.append(0, spread)
        pieces = self._area_between(knots[:-1], knots[1:])
        return knots, np.append(pieces[::-1].cumsum()[::-1], 0)

    def _area_between(self, starts: Floats, ends: Floats) -> Floats:
        widths = ends - starts
        heights = self.survival(starts[..., None] + widths[..., None] * _NODES)
        return np.asarray(heights @ _WEIGHTS * widths)

    def scaled(self, factor: float) -> Self:
        """The same life, counted in units of which it takes so many times more."""
        return replace(self, scale=self.scale * factor)


def root_of(rising: Callable[[Floats], Floats], value: float) -> float:
    """The least positive number at which a rising function gets to the value. This is bisection on
    its logarithm, with many probes at once."""
    low, high = -_LOG_RANGE, _LOG_RANGE
    for _ in range(_ROUNDS):
        probes = np.linspace(low, high, _PROBES + 1)
        below = int(np.count_nonzero(rising(np.exp(probes[1:-1])) < value))
        low, high = probes[below], probes[below + 1]
    return math.exp(high)
