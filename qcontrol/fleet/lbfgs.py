"""The direction of limited-memory BFGS, for a climb.

Reference: the two-loop recursion of Nocedal (1980), as in SciPy's `LbfgsInvHessProduct`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats

MEMORY = 20  # moves


class Move(NamedTuple):
    shift: Floats  # of the point; the literature's s
    fall: Floats  # of the gradient; the literature's y

    @property
    def curvature(self) -> float:
        return float(np.vdot(self.shift, self.fall))


def lbfgs_direction(
    gradient: Floats, scaled: Callable[[Floats], Floats], moves: Sequence[Move]
) -> Floats:
    """The gradient times an estimate of the inverse Hessian. `scaled` multiplies by a first one.

    Each move must have a positive curvature.
    """
    direction = gradient
    weights = []
    for move in reversed(moves):
        weights.append(np.vdot(move.shift, direction) / move.curvature)
        direction = direction - weights[-1] * move.fall
    direction = scaled(direction)
    if moves:
        latest = moves[-1]
        direction *= latest.curvature / np.vdot(latest.fall, scaled(latest.fall))
    for move, weight in zip(moves, reversed(weights), strict=True):
        direction += (weight - np.vdot(move.fall, direction) / move.curvature) * move.shift
    return direction
