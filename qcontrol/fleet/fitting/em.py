"""Maximum likelihood for a stochastic matrix, by EM with quasi-Newton (L-BFGS) acceleration.

With N(a, b) for the expected steps from a to b, and N(a) for their sum over b, EM takes

    P(a, b) <- N(a, b) / N(a).

That crawls where gaps are long and chances near 0. So we climb in x = sqrt(P), for which 0 is an
ordinary point. There

    dL / dx = 2 (N(a, b) - N(a) P(a, b)) / x,    and the EM step is about  dL / dx / (4 N(a)).

L-BFGS starts from that scale, and corrects it with the curvature that the last few moves showed.
Where its step does not gain, the plain EM step is taken, which never loses.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.lbfgs import MEMORY, Move, lbfgs_direction
from qcontrol.model.arrays import Flags, Floats

MAX_ITERATIONS = 3000
_STEP_LENGTHS = (1, 1 / 4, 1 / 16)
_PATIENCE = 5  # iterations over which the gain must be negligible
_NEGLIGIBLE_GAIN = 1e-9
_ROUNDING = 1e-13  # of L
_FEWEST_VISITS = 1e-3  # a row with fewer would get a huge step
_NO_STEPS = 1e-4  # a transition that is expected less often than this in the whole log is absent


class Estimate(NamedTuple):
    matrix: Floats
    log_likelihood: float
    converged: bool
    iterations: int


class _Point(NamedTuple):
    roots: Floats  # x. Their squares, scaled to sum to 1 in each row, are the matrix
    matrix: Floats
    log_likelihood: float
    steps: Floats  # N(a, b)
    gradient: Floats  # dL / dx
    em_scale: Floats  # 1 / (4 N(a))

    def scaled(self, gradient: Floats) -> Floats:
        return gradient * self.em_scale


def maximise(
    expected_steps: Callable[[Floats], tuple[float, Floats]], start: Floats, free: Flags
) -> Estimate:
    """Climb from `start`, changing only the `free` rows. An entry that is 0 stays 0.

    `expected_steps` gives a matrix's L and N.
    """

    def stochastic(weights: Floats) -> Floats:
        totals = weights.sum(axis=1, keepdims=True)
        return np.asarray(
            np.divide(weights, totals, start.copy(), where=free[:, None] & (totals > 0))
        )

    def point_at(roots: Floats) -> _Point:
        matrix = stochastic(roots**2)
        log_likelihood, steps = expected_steps(matrix)
        visits = steps.sum(axis=1, keepdims=True)
        gradient = 2 * (steps - visits * matrix) * free[:, None] / np.where(roots, roots, 1)
        em_scale = 0.25 / np.maximum(visits, _FEWEST_VISITS)
        return _Point(roots, matrix, log_likelihood, steps, gradient, em_scale)

    def em_step(point: _Point, least: float = 0) -> _Point:
        if point.log_likelihood == -np.inf:
            return point
        return point_at(np.sqrt(stochastic(point.steps * (point.steps >= least))))

    def line_search(point: _Point, direction: Floats) -> _Point | None:
        trials = (point_at(point.roots + direction * length) for length in _STEP_LENGTHS)
        return next((each for each in trials if each.log_likelihood > point.log_likelihood), None)

    point = em_step(point_at(np.sqrt(start)))
    moves: deque[Move] = deque(maxlen=MEMORY)
    history = [point.log_likelihood]
    while not _has_converged(history) and len(history) < MAX_ITERATIONS and history[-1] > -np.inf:
        if better := line_search(point, lbfgs_direction(point.gradient, point.scaled, moves)):
            move = Move(better.roots - point.roots, point.gradient - better.gradient)
            if move.curvature > 0:
                moves.append(move)
            point = better
        else:
            moves.clear()
            point = em_step(point)
        history.append(point.log_likelihood)

    # The climb only approaches 0, and a leftover 1e-12 would be a path that nobody saw.
    point = em_step(point, least=_NO_STEPS)
    return Estimate(point.matrix, point.log_likelihood, _has_converged(history), len(history))


def _has_converged(history: list[float]) -> bool:
    if len(history) <= _PATIENCE:
        return False
    gain = history[-1] - history[-1 - _PATIENCE]
    return gain <= _NEGLIGIBLE_GAIN + _ROUNDING * abs(history[-1])
