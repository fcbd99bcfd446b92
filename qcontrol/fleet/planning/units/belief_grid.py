"""From the endless beliefs that readings give to a finite grid of them: an information relaxation.

Under limits, a belief b is interpolated between the grid's members g:

    b = sum of w_k g_k,    with weights w >= 0 that add up to 1.

Suppose that the planner were shown k, drawn with the chances w. It could only do better, so the
optimum on the grid is a lower bound, as in `charts.lower_bound`. What it would learn is the mutual
information

    H(b) - sum of w_k H(g_k),    with H for the entropy,

and w is chosen to make that least. The real plan learns nothing: it draws k by lot.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, Indices, normalised
from qcontrol.model.limits import TINY
from qcontrol.model.machine.work import NO_TREATMENT

_NO_WEIGHT = 1e-10
_NO_GAIN = 1e-7  # of entropy
_SAME_BELIEF = 7  # decimals


class Interpolation(NamedTuple):
    """An entry for each belief and member that it leads to. A belief's weights add up to 1."""

    row: Indices
    member: Indices
    weight: Floats


class BeliefGrid(ABC):
    """`members` starts with the M certain beliefs. One of them may stand for all that is
    `revised`."""

    members: Floats
    revised: int | None = None

    @abstractmethod
    def interpolate(self, beliefs: Floats, treatment: int = NO_TREATMENT) -> Interpolation:
        """For beliefs just after a reading, or just before this blind treatment."""


class InterpolatingGrid(BeliefGrid):
    def __init__(self, members: Floats) -> None:
        self.members = members
        self._entropy = entropy(members)

    def interpolate(self, beliefs: Floats, treatment: int = NO_TREATMENT) -> Interpolation:
        size = beliefs.shape[1]
        members = np.tile(np.arange(size), (len(beliefs), 1))
        weights = beliefs
        if len(self.members) > size and len(beliefs):
            from qcontrol.charts.mixtures import best_mixtures  # only then, to start quickly

            members, weights, _ = best_mixtures(
                self.members, self._entropy, beliefs, members, _NO_GAIN
            )
        weights = normalised(weights * (weights > _NO_WEIGHT))
        rows, columns = weights.nonzero()
        return Interpolation(rows, members[rows, columns], weights[rows, columns])

    def refined(self, beliefs: Floats, urgency: Floats, count: int) -> "InterpolatingGrid":
        """With up to so many of these beliefs more. They are drawn by lot, since the most urgent
        ones lie close together: each with the root of its urgency as its weight."""
        _, examples, same = np.unique(
            beliefs.round(_SAME_BELIEF), axis=0, return_index=True, return_inverse=True
        )
        weights = np.sqrt(np.bincount(same.ravel(), urgency))
        lots = weights / np.random.default_rng(0).exponential(size=len(weights))
        drawn = np.argsort(-lots)[: min(count, np.count_nonzero(weights))]
        return InterpolatingGrid(np.vstack([self.members, beliefs[examples[drawn]]]))


def entropy(beliefs: Floats) -> Floats:
    return np.asarray(-(beliefs * np.log(np.maximum(beliefs, TINY))).sum(axis=1))
