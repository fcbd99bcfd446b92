"""Maximum likelihood for the one-period matrix, by accelerated EM."""

from typing import NamedTuple

import numpy as np

from qcontrol.analysis.likelihood import Likelihood
from qcontrol.model.arrays import Flags, Floats

MAX_ROUNDS = 1000
_NO_STEPS = 1e-4  # a transition that is expected less often than this in the whole log is absent


class Estimate(NamedTuple):
    matrix: Floats
    log_likelihood: float
    converged: bool
    iterations: int


def maximise(likelihood: Likelihood, counts: Floats, matrix: Floats, free: Flags) -> Estimate:
    """Climb from `matrix`, changing only the `free` rows. An entry that is 0 stays 0.

    Each round extrapolates two EM steps (SQUAREM: Varadhan and Roland, 2008), on the square roots
    so that probabilities stay positive, and falls back on plain EM if that does not gain.
    """
    iterations = 0

    def step(current: Floats, least: float = 0) -> tuple[float, Floats]:
        nonlocal iterations
        iterations += 1
        value, steps = likelihood.expected_steps(current, counts)
        return value, _scaled(steps * (steps >= least), current, free)

    previous, longest_stride, converged = -np.inf, 4.0, False
    for _ in range(MAX_ROUNDS):
        value, first = step(matrix)
        if converged := value - previous <= 1e-9 + 1e-14 * abs(value):
            break
        previous = value
        first_value, second = step(first)
        roots = np.sqrt([matrix, first, second])
        change, bend = roots[1] - roots[0], roots[2] - 2 * roots[1] + roots[0]
        stride = np.clip(np.linalg.norm(change) / (np.linalg.norm(bend) + 1e-30), 1, longest_stride)
        leap = (roots[0] + 2 * stride * change + stride**2 * bend) ** 2
        leap_value, landing = step(_scaled(leap, second, free))
        gained = leap_value >= first_value
        matrix = landing if gained else second
        longest_stride = max(longest_stride, 4 * stride) if gained else max(1.0, stride / 4)

    # EM only approaches 0, and a leftover 1e-12 would give the machine a path that nobody saw.
    _, matrix = step(matrix, _NO_STEPS)
    return Estimate(matrix, step(matrix)[0], converged, iterations)


def _scaled(weights: Floats, otherwise: Floats, free: Flags) -> Floats:
    totals = weights.sum(axis=1, keepdims=True)
    usable = free[:, None] & (totals > 0)
    return np.asarray(np.divide(weights, totals, otherwise.copy(), where=usable))
