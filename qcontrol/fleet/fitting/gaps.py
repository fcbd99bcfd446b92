"""The time between two observations, in whole ticks. The symbols are those of `fitting`."""

from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.fleet.fitting import sentences
from qcontrol.fleet.fitting.weights import Weights, among, median, total, weights_of
from qcontrol.fleet.logs.log import Log
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.time.rounding import nearest

_LONGEST_GAP = 10**9
_MUCH = 0.2  # of a gap
_SOME = 0.05  # likewise
_MANY = 0.05  # of the pairs
_TICKS_IN_A_GAP = 2**20  # continuous time is taken in ticks this fine
_MOST_SPREAD = 1e8  # the longest gap over the one that sets the tick, so that ticks stay whole


class Spacing(NamedTuple):
    ticks: float  # in a period
    usual_gap: float  # in periods, before rounding
    longest_gap: float


def spacing_of(exact: Floats, weights: Weights, is_continuous: bool, source: str) -> Spacing:
    longest = float(exact.max(initial=0))
    require_countable(longest, source)
    usual = median(exact[exact > 0], among(weights, exact > 0)) if longest else 1.0
    typical = max(usual, longest / _MOST_SPREAD)
    ticks = 2.0 ** round(np.log2(_TICKS_IN_A_GAP / typical)) if is_continuous else 1.0
    return Spacing(float(ticks), usual, longest)


def require_countable(longest: float, source: str) -> None:
    if longest > _LONGEST_GAP:
        message = f"a gap is {longest:.3g} periods long; the limit is {_LONGEST_GAP:,}"
        hint = f"if the times are dates, say how with {option('date_format')}"
        raise error(message, f"{hint}; if not, use a longer period", Place(source))


def are_between_periods(log: Log) -> bool:
    """Whether the period is several of some unit, and many gaps are no whole number of it. Yearly
    surveys in periods of 2 years would all be rounded up."""
    counts = log.clock.counts
    if counts is None or not counts.is_multiple:
        return False
    exact = np.diff(log.time)[~log.fresh[1:]].clip(max=_LONGEST_GAP)
    weights = among(weights_of(log, slice(1, None)), ~log.fresh[1:])
    is_between = np.abs(nearest(exact) - exact) > _SOME * exact
    gaps = len(exact) if weights is None else round(weights.sum())
    return total(is_between, weights) > _MANY * gaps


def rounding_warnings(gap: Indices, exact_gap: Floats, weights: Weights, pairs: int) -> list[str]:
    moved = total(np.abs(gap - exact_gap) > _MUCH * exact_gap, weights)
    return [sentences.gaps_rounded(moved, pairs, _MUCH)] if moved > _MANY * pairs else []


def rounded_gaps(
    exact: Floats, start: Indices, end: Indices, follows: Flags, is_worse: Flags
) -> Indices:
    """Round the gaps so that short ones lose neither their time nor a worsening."""
    gap = nearest(exact)
    if gap.all():
        return gap

    # In a history with a gap that rounds to 0, the time since its start is rounded instead.
    history = np.cumsum(~follows) - 1
    total = np.cumsum(exact)
    total_at_start = (total - exact)[~follows]
    elapsed = nearest(total - total_at_start[history])
    by_elapsed = np.where(follows, np.diff(elapsed, prepend=0), elapsed)
    has_short_gap = np.bincount(history, (gap == 0) & (exact > 0)) > 0
    gap = np.where(has_short_gap[history], by_elapsed, gap)

    # A worsening within a period needs that period. It borrows it from the stay before it, if any.
    (worse,) = ((gap == 0) & is_worse).nonzero()
    gap[worse] = 1
    last_with_time = np.maximum.accumulate(np.where(gap > 0, np.arange(len(gap)), 0))
    lender = last_with_time[np.maximum(worse - 1, 0)]
    is_stay = (start[lender] == end[lender]) & (end[lender] == start[worse])
    gap[lender[is_stay & (history[lender] == history[worse])]] -= 1
    return gap
