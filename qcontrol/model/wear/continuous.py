"""One period of a machine that wears in continuous time.

    G      the generator among the working states: the rates of wear, less on the diagonal the rate
           of leaving, which includes that of a failure
    f      the rate of failure in each state
    d      the force of interest, log(1 + discount rate), or 0

    Q = exp(G)                                      the chances one period later
    S = integral over 0 < t < 1 of exp((G - d) t)   the time in each state meanwhile

A period then costs S p and fails with chance S f. It lasts S 1, which is less than 1 if it may
fail, since a new machine starts at that moment. So the solver's model stays exact.

The method is scaling and squaring: the Taylor series for a short time, and then doubling by S(2t) =
S(t) + Q(t) S(t). A chance of staying is always 1 less the ways out, so slow states keep their
digits beside fast ones.

Reference: Q and S are the top blocks of the exponential of [[G, I], [0, 0]].
"""

import math
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, normalised
from qcontrol.model.limits import NEGLIGIBLE

_SHORT = 0.25  # the fastest rate, times the time that the series is for
_MOST_TERMS = 30


class Passing(NamedTuple):
    transitions: Floats  # Q, and then any column of S f
    time_in_states: Floats  # S


def one_period(rates: Floats, force: float = 0.0) -> Passing:
    """`rates` has a row for each working state, zeros on its diagonal, and any failure last.

    With a `force` of interest, the chances are discounted too.
    """
    size = len(rates)
    identity = np.eye(size)
    lost = rates[:, size:].sum(axis=1) + force
    leaving = rates[:, :size].sum(axis=1) + lost
    doublings = math.ceil(math.log2(max(leaving.max() / _SHORT, 1)))
    time = 0.5**doublings
    generator = (rates[:, :size] - np.diag(leaving)) * time

    series = term = identity
    for order in range(2, _MOST_TERMS):
        term = term @ generator / order
        series = series + term
        if np.abs(term).max() < NEGLIGIBLE:
            break
    spent = np.maximum(series, 0) * time
    wear = _with_staying(np.maximum(identity + generator @ series, 0), spent @ lost)
    for _ in range(doublings):
        spent = spent + wear @ spent
        wear = _with_staying(wear @ wear, spent @ lost)
    return Passing(np.hstack([wear, spent @ rates[:, size:]]), spent)


def _with_staying(wear: Floats, lost: Floats) -> Floats:
    """Changes the diagonal of `wear`, except where it is small and so the more precise."""
    staying = wear.diagonal().copy()
    np.fill_diagonal(wear, 0)
    np.fill_diagonal(wear, np.where(staying > 0.5, 1 - wear.sum(axis=1) - lost, staying))
    return wear


def stays_and_moves(rates: Floats) -> Floats:
    """Rows for a fit to fall back on: each state's chance of staying for a period, and the rest in
    proportion to its rates. A state that is never left has zeros."""
    rates = rates - np.diag(rates.diagonal())
    leaving = rates.sum(axis=1)
    moves = normalised(rates) * -np.expm1(-leaving)[:, None]
    return np.asarray(moves + np.diag(np.exp(-leaving) * (leaving > 0)))
