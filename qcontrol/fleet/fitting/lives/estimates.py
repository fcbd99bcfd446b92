"""The share that has left by each age, without assuming any law. The symbols are in `lives`.

Exact ages have the Kaplan-Meier estimate: 1 less the product of (1 - d / n), over the ages at which
d of the n lives under watch failed. Ranges of age have Turnbull's. Its chances lie on the innermost
overlaps of the ranges, and EM shares each life out over those within its own.

Reference: SciPy's `stats.ecdf`, for the first.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.lives.records import Lives
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.limits import TINY

_MOST_RANGES = 20_000
_MOST_ROUNDS = 2_000
_SETTLED = 1e-7
_NO_CHANCE = 1e-4  # of one life


class StepEstimate(NamedTuple):
    """The `shares` that have left by the `ages`, at which they step up."""

    name: str
    ages: Floats
    shares: Floats


def kaplan_meier(lives: Lives) -> StepEstimate:
    ages, failed, watched = risk_sets(lives.entry, lives.end, lives.fails, lives.weight)
    return StepEstimate("Kaplan-Meier", ages, 1 - np.cumprod(1 - failed / watched))


def risk_sets(
    start: Floats, end: Floats, fails: Flags, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The times of failure; and at each, the weight that failed and that was under watch."""
    times, same = np.unique(end[fails], return_inverse=True)
    failed = np.bincount(same, weights[fails], len(times)).astype(float)

    def before(moments: Floats) -> Floats:
        passed = np.bincount(times.searchsorted(moments, "right"), weights, len(times) + 1)
        return np.asarray(passed.cumsum()[:-1])

    return times, failed, np.maximum(before(start) - before(end), failed)


def turnbull(lives: Lives) -> StepEstimate:
    """Of the first stay. A life that came under watch late is left out, unless all did."""
    is_whole = lives.entry == 0
    lives = (lives.take(is_whole) if is_whole.any() else lives).thinned(_MOST_RANGES)
    after = lives.after[:, 0]
    by = np.minimum(lives.by[:, 0], np.where(lives.fails, lives.end, np.inf))
    # An overlap runs from a start of a range to an end, with neither in between.
    starts, ends = np.unique(after), np.unique(by)
    ends = ends[np.diff(starts.searchsorted(ends), prepend=0) > 0]
    first, past = ends.searchsorted(after, "right"), ends.searchsorted(by, "right")
    weight = lives.weight / lives.weight.sum()
    chances = np.full(len(ends), 1 / max(len(ends), 1))
    for _ in range(_MOST_ROUNDS):
        so_far = np.append(0, chances.cumsum())
        shares = weight / np.maximum(so_far[past] - so_far[first], TINY)
        steps = np.bincount(first, shares, len(so_far)) - np.bincount(past, shares, len(so_far))
        before, chances = chances, chances * steps.cumsum()[:-1]
        if np.abs(chances - before).max(initial=0) < _SETTLED:
            break
    is_shown = (ends < np.inf) & (chances > _NO_CHANCE / lives.weight.sum() * len(ends))
    return StepEstimate("Turnbull", ends[is_shown], chances.cumsum()[is_shown])
