"""A log as it stood at an earlier time. Only this reaches the fit and the forecasts."""

from dataclasses import replace

import numpy as np

from qcontrol.fleet.logs.log import BLANK, NO_JOBS, RUNNING, Log
from qcontrol.time.rounding import SAME_TIME


def log_until(log: Log, time: float) -> Log:
    (kept,) = (log.time <= time + SAME_TIME).nonzero()
    past = log.with_only(kept)
    # A unit is not under watch just before a break in its history, such as its age of entry.
    follows_break = log.fresh & (np.diff(log.unit, prepend=-1) == 0)
    awaits_entry = np.roll(follows_break, -1)[kept]
    is_to_come = np.zeros(len(log.unit_names), dtype=bool)
    is_to_come[log.unit] = True
    is_to_come[past.unit[~(past.implied & awaits_entry)]] = False
    if log.until is not None:  # every unit is known to have run until later, so until now too
        is_last = np.diff(past.unit, append=-1) != 0
        (running,) = (is_last & ~awaits_entry & ~past.is_down & (past.time < time)).nonzero()
        until = min(time, log.until)
        past = past.with_implied(running + 1, past.unit[running], until, RUNNING)
        past = replace(past, until=until)
    is_row = ~past.implied
    return replace(
        past,
        units_present=log.units_present[~is_to_come[log.units_present]],
        jobs=log.jobs.take(log.jobs.time <= time + SAME_TIME),
        committed=NO_JOBS,
        rows=int(is_row.sum()),
        blank_rows=0,
        undated_rows=0,
        work_rows=int(np.count_nonzero(is_row & (past.state == BLANK))),
        still_failed=0,
    )
