"""--thin: the ratings that were copied between real inspections."""

import numpy as np

from qcontrol.fleet.logs.log import Log
from qcontrol.model.arrays import Flags

_ON_TIME = 0.98  # of the spacing: dates a year apart may be a few days short of it
_BATCH = 1 << 16  # entries at a time as Python numbers, which take much memory


def thinned(log: Log, spacing: float | None) -> Flags:
    """The ratings between inspections that are `spacing` apart. Events always count.

    Some owners inspect by the calendar, and others count from each renewal. A copied rating never
    changes, so the schedule that meets more of the changes is taken to be theirs.
    """
    if not spacing:
        return np.zeros(len(log.time), dtype=bool)
    is_event = log.fresh | log.revised | log.failed | log.after_work | (log.state < 0)
    by_calendar = _off_schedule(log, spacing, restarts=log.fresh) & ~is_event
    if not (log.revised & ~log.fresh).any():
        return np.asarray(by_calendar)
    by_renewal = _off_schedule(log, spacing, restarts=log.fresh | log.revised) & ~is_event
    has_changed = log.state != np.roll(np.where(log.revised, 0, log.state), 1)
    misses_more = (by_calendar & has_changed).sum() > (by_renewal & has_changed).sum()
    return np.asarray(by_renewal if misses_more else by_calendar)


def _off_schedule(log: Log, spacing: float, restarts: Flags) -> Flags:
    """The entries that come less than `spacing` after the last inspection, or restart."""
    is_off = np.zeros(len(log.time), dtype=bool)
    due = -np.inf
    for first in range(0, len(is_off), _BATCH):
        part = slice(first, first + _BATCH)
        columns = log.time[part], log.state[part] >= 0, restarts[part]
        entries = zip(*(column.tolist() for column in columns), strict=True)
        for at, (time, has_rating, is_restart) in enumerate(entries, first):
            if is_restart or (has_rating and time >= due):
                due = time + _ON_TIME * spacing
            else:
                is_off[at] = True
    return is_off
