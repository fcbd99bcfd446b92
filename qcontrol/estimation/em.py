"""Maximum likelihood for the one-period matrix, by EM with quasi-Newton acceleration.

Plain EM crawls where gaps are long and probabilities near 0. So each EM step is bent by the
curvature seen in the last few (L-BFGS), on the square roots of the probabilities, for which 0 is
an ordinary point. Where that does not gain, the plain EM step is taken.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats

MAX_ITERATIONS = 3000
_MEMORY = 20
_PATIENCE = 5  # iterations over which the gain must be negligible
_NO_STEPS = 1e-4  # a transition that is expected less often than this in the whole log is absent

_Curvature = deque[tuple[Floats, Floats]]  # recent moves, and how much each lowered the gradient


class Estimate(NamedTuple):
    matrix: Floats
    log_likelihood: float
    converged: bool
    iterations: int


class _Point(NamedTuple):
    roots: Floats  # their squares, scaled to sum to 1 in each row, are the probabilities
    matrix: Floats
    value: float
    steps: Floats
    gradient: Floats  # in the roots
    em_rate: Floats  # times the gradient, this is the EM step, to first order


def maximise(
    expected_steps: Callable[[Floats], tuple[float, Floats]], start: Floats, free: Flags
) -> Estimate:
    """Climb from `start`, changing only the `free` rows. An entry that is 0 stays 0.

    `expected_steps` gives a matrix's log-likelihood, and the expected count of each entry.
    """

    def scaled(weights: Floats) -> Floats:
        totals = weights.sum(axis=1, keepdims=True)
        usable = free[:, None] & (totals > 0)
        return np.asarray(np.divide(weights, totals, start.copy(), where=usable))

    def expectation(roots: Floats) -> _Point:
        matrix = scaled(roots**2)
        value, steps = expected_steps(matrix)
        visits = steps.sum(axis=1, keepdims=True)
        gradient = 2 * (steps - visits * matrix) * free[:, None] / np.where(roots, roots, 1)
        return _Point(roots, matrix, value, steps, gradient, 0.25 / np.maximum(visits, 1e-3))

    def maximisation(point: _Point, least: float = 0) -> _Point:
        return expectation(np.sqrt(scaled(point.steps * (point.steps >= least))))

    point = expectation(np.sqrt(start))
    point = maximisation(point) if point.value > -np.inf else point
    curvature: _Curvature = deque(maxlen=_MEMORY)
    values, converged = [point.value], False
    while not converged and len(values) < MAX_ITERATIONS and point.value > -np.inf:
        direction = _bent_step(point, curvature)
        trials = (expectation(point.roots + direction / 4**cut) for cut in range(3))
        better = next((trial for trial in trials if trial.value > point.value), None)
        if better:
            move, fall = better.roots - point.roots, point.gradient - better.gradient
            if np.vdot(move, fall) > 0:
                curvature.append((move, fall))
        else:
            curvature.clear()
        point = better or maximisation(point)
        values.append(point.value)
        if len(values) > _PATIENCE:
            converged = point.value - values[-1 - _PATIENCE] <= 1e-9 + 1e-13 * abs(point.value)

    # The climb only approaches 0, and a leftover 1e-12 would be a path that nobody saw.
    point = maximisation(point, _NO_STEPS) if point.value > -np.inf else point
    return Estimate(point.matrix, point.value, converged, len(values))


def _bent_step(point: _Point, curvature: _Curvature) -> Floats:
    """The two-loop recursion of L-BFGS, around the EM step."""
    direction, weights = point.gradient, []
    for move, fall in reversed(curvature):
        weights.append(np.vdot(move, direction) / np.vdot(move, fall))
        direction = direction - weights[-1] * fall
    direction = direction * point.em_rate
    if curvature:
        move, fall = curvature[-1]
        direction *= np.vdot(move, fall) / np.vdot(fall, fall * point.em_rate)
    for (move, fall), weight in zip(curvature, reversed(weights), strict=True):
        direction += (weight - np.vdot(fall, direction) / np.vdot(move, fall)) * move
    return direction
