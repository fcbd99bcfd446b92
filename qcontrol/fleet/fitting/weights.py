"""Counting, where a row may stand for many units. Weights of None are all 1, and take no memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcontrol.fleet.logs.log import Log
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.progress import Progress

Weights = Floats | None


def weights_of(log: Log, entries: NDArray[Any] | slice) -> Weights:
    return None if log.counts is None else log.counts[log.unit[entries]]


def among(weights: Weights, chosen: Flags | Indices) -> Weights:
    return None if weights is None else weights[chosen]


def weighted(values: NDArray[Any], weights: Weights) -> NDArray[Any]:
    return values if weights is None else values * weights


def total(chosen: Flags, weights: Weights) -> int:
    return int(np.count_nonzero(chosen)) if weights is None else round(weights[chosen].sum())


def quantile(
    values: Floats, shares: Floats | float, weights: Weights, is_lower: bool = False
) -> Any:
    """As numpy's, with each value repeated. One that `is_lower` is never between two values."""
    if weights is None:
        return np.quantile(values, shares, method="lower" if is_lower else "linear")
    order = values.argsort()
    ends = weights[order].cumsum()
    rank = (ends[-1] - 1) * np.asarray(shares)
    low, high = (
        values[order[ends.searchsorted(each, "right")]] for each in (np.floor(rank), np.ceil(rank))
    )
    return low if is_lower else low + (high - low) * (rank % 1)


def median(values: Floats, weights: Weights) -> float:
    """It may reorder the values."""
    if weights is None:
        return float(np.median(values, overwrite_input=True))
    return float(quantile(values, 0.5, weights))


def resamples_of(
    units: int, weights: Weights, resamples: int, seed: int, progress: Progress
) -> Iterator[Indices]:
    """The bootstrap: how many of each unit are drawn, with replacement, in each resample."""
    rng = np.random.default_rng(seed)
    for done in range(1, resamples + 1):
        if weights is None:
            yield np.bincount(rng.integers(units, size=units), minlength=units)
        else:
            yield rng.multinomial(round(weights.sum()), weights / weights.sum())
        progress(done, resamples)
