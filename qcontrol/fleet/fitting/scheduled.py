"""The rival to c: the owner schedules work from the last finding, and learns nothing in between.

Such work says nothing of the hidden state, so its likelihood stands apart from that of the wear.
The ticks without a finding are counted in cells: by the last finding, by how long ago that was, and
by whether work has followed it. With n(x, k) for the ticks in the cell x that had the package k,

    L = the sum of  n(x, k) log (n(x, k) / n(x)).

The symbols are those of `fitting`.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.legs import NO_PACKAGE, Moments
from qcontrol.fleet.fitting.pairs import Pairs
from qcontrol.fleet.fitting.weights import among, weighted

_DELAYS = (0.25, 0.5, 1.0)  # of the usual gap; they end the first cells
_ON_THE_GRID = 0.02  # periods


class Rival(NamedTuple):
    log_likelihood: float
    unknowns: int


def is_fair_rival(pairs: Pairs) -> bool:
    """In continuous time, the cells would gain just from jobs that are dated in whole periods."""
    periods = pairs.jobs.tick / pairs.ticks
    return bool(pairs.ticks <= 1 or np.abs(periods - periods.round()).max() > _ON_THE_GRID)


def scheduled_work(pairs: Pairs, moments: Moments, size: int) -> Rival:
    edges = np.floor(np.array(_DELAYS) * pairs.spacing.usual_gap * pairs.ticks).astype(np.intp)
    after_work = len(edges) + 1
    counts = np.zeros((size, after_work + 1, len(moments.packages)))
    is_first = np.diff(moments.pair, prepend=-1) != 0
    is_counted = pairs.is_covered[moments.pair] & (moments.tick > 0)
    cell = np.where(is_first, edges.searchsorted(moments.tick), after_work)
    jobs = pairs.start[moments.pair], cell, moments.package
    repeats = weighted(is_counted, among(pairs.weight, moments.pair))
    np.add.at(counts, jobs, repeats)

    # The ticks 1 to `last` could have had work, and up to `waiting` none had come before.
    last = (pairs.gap - 1).clip(min=0)
    np.maximum.at(last, moments.pair, moments.tick)
    last *= pairs.is_covered
    waiting = last.copy()
    first_worked = moments.pair[is_first]
    waiting[first_worked] = np.minimum(moments.tick[is_first], last[first_worked])
    ends = chain((np.minimum(waiting, edge) for edge in edges), (waiting, last))
    up_to = [np.bincount(pairs.start, weighted(each, pairs.weight), size) for each in ends]
    ticks = np.diff(up_to, axis=0, prepend=0).T
    counts[:, :, NO_PACKAGE] = ticks - counts.sum(axis=2)

    occurs = counts > 0
    shares = (counts / np.maximum(ticks, 1)[:, :, None])[occurs]
    # In continuous time a job has a density, as in `estimator`.
    density = repeats.sum() * np.log(pairs.ticks)
    unknowns = occurs.sum() - occurs.any(axis=2).sum()
    return Rival(float(counts[occurs] @ np.log(shares) + density), int(unknowns))
