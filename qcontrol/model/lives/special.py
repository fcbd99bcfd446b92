"""The logarithms of two upper tails, which keep their digits at both ends.

For the gamma distribution with shape a, the lower tail has a series that is quick for x < a + 1,
and the upper one a continued fraction that is quick elsewhere:

    P(a, x) = x^a e^-x / Gamma(a + 1) * (1 + x / (a + 1) + x^2 / ((a + 1) (a + 2)) + ...)
    Q(a, x) = x^a e^-x / Gamma(a) / (x + 1 - a - 1 (1 - a) / (x + 3 - a - 2 (2 - a) / ...))

Reference: SciPy's `special.log_ndtr` and `special.gammaincc`, which the tests compare with.
"""

import math

import numpy as np

from qcontrol.model.arrays import Floats

_PRECISION = 1e-16
_MOST_TERMS = 2_000
_FAR = 35.0  # standard deviations, where erfc is about to underflow
_LARGEST = 1e300


def log_normal_tail(z: Floats) -> Floats:
    size = np.abs(z)
    smaller = np.fromiter(map(math.erfc, (size / math.sqrt(2)).ravel().tolist()), float, z.size)
    smaller = smaller.reshape(z.shape) / 2
    far = np.maximum(size, _FAR)
    asymptotic = -(far**2) / 2 - np.log(far * math.sqrt(2 * math.pi)) + np.log1p(-1 / far**2)
    with np.errstate(divide="ignore"):
        above = np.where(z < _FAR, np.log(smaller), asymptotic)
    return np.asarray(np.where(z < 0, np.log1p(-smaller), above))


def log_gamma_tail(shape: float, x: Floats) -> Floats:
    x = np.minimum(x, _LARGEST)
    with np.errstate(divide="ignore"):
        lead = shape * np.log(x) - x - math.lgamma(shape)
    is_low = x < shape + 1
    tail = np.empty(x.shape)
    tail[is_low] = np.log1p(-np.exp(lead[is_low]) * _series(shape, x[is_low]))
    tail[~is_low] = lead[~is_low] + np.log(_continued_fraction(shape, x[~is_low]))
    return tail


def _series(shape: float, x: Floats) -> Floats:
    term = np.full(x.shape, 1 / shape)
    total = term.copy()
    for order in range(1, _MOST_TERMS):
        term *= x / (shape + order)
        total += term
        if term.max(initial=0) * shape < _PRECISION:
            break
    return total


def _continued_fraction(shape: float, x: Floats) -> Floats:
    """By Lentz's method."""
    denominator = x + 1 - shape
    upper = np.full(x.shape, np.inf)
    lower = 1 / denominator
    value = lower.copy()
    for order in range(1, _MOST_TERMS):
        numerator = -order * (order - shape)
        denominator = denominator + 2
        lower = 1 / (denominator + numerator * lower)
        upper = denominator + numerator / upper
        change = upper * lower
        value *= change
        if np.abs(change - 1).max(initial=0) < 10 * _PRECISION:
            break
    return value
