"""A log as pairs of successive observations of one unit."""

from typing import NamedTuple

import numpy as np

from qcontrol.errors import Place, counted, error
from qcontrol.model.arrays import Indices
from qcontrol.model.log import BLANK, Log

_LONGEST_GAP = 10**9
_MUCH = 0.2  # of a gap
_MANY = 0.05  # of the pairs


class RowCounts(NamedTuple):
    """What became of each row of the log. The counts after `total` add up to it."""

    total: int
    used: int  # ends a pair that was fitted
    first: int  # a unit's first observation
    improved: int  # ends a pair that was left out as unrecorded maintenance
    same_period: int  # follows an observation within half a period
    blank: int
    repeated: int


class Pairs(NamedTuple):
    """A unit was in state `start`, and `gap` periods later in state `end`."""

    unit: Indices
    start: Indices
    gap: Indices
    end: Indices
    rows: RowCounts
    warnings: list[str]


def pairs_of(log: Log, allow_improvement: bool) -> Pairs:
    follows = (np.diff(log.unit) == 0) & (log.state[1:] != BLANK)
    start, end = np.where(log.revised, 0, log.state)[:-1][follows], log.state[1:][follows]
    exact = np.diff(log.time)[follows]
    if exact.max(initial=0) > _LONGEST_GAP:
        message = f"a gap is {exact.max():.3g} periods long; the limit is {_LONGEST_GAP:,}"
        raise error(message, "use a longer period", Place(log.source))
    gap = np.floor(exact + 0.5).astype(np.intp)
    if log.has_failure:
        # Leaving out the quickest failures would flatter the machine.
        gap[(gap == 0) & (end == len(log.states) - 1)] = 1
    same_period = gap == 0
    improved = (end < start) & ~same_period & (not allow_improvement)
    used = ~(same_period | improved)
    observations = int(np.count_nonzero(log.state != BLANK))
    rows = RowCounts(
        total=log.rows,
        used=int(used.sum()),
        first=observations - len(gap),
        improved=int(improved.sum()),
        same_period=int(same_period.sum()),
        blank=log.blank_rows,
        repeated=log.rows - log.blank_rows - observations,
    )
    moved = int(np.count_nonzero(np.abs(gap - exact) > _MUCH * exact))
    warnings = []
    if moved > _MANY * len(gap):
        warnings.append(
            f"rounding to whole periods moved {moved:,} of {counted(len(gap), 'gap')} by more than "
            f"{_MUCH:.0%}; use a shorter period"
        )
    return Pairs(log.unit[1:][follows][used], start[used], gap[used], end[used], rows, warnings)
