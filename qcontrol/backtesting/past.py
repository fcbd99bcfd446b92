"""A log as it stood at an earlier time. Only this reaches the fit and the forecasts."""

from dataclasses import replace

import numpy as np

from qcontrol.model.log import BLANK, NO_JOBS, RUNNING, Log
from qcontrol.time.rounding import SAME_TIME


def log_until(log: Log, time: float) -> Log:
    (kept,) = (log.time <= time + SAME_TIME).nonzero()
    # If every unit is known to have run until later, it ran until this time too.
    is_last = np.diff(log.unit[kept], append=-1) != 0
    runs_on = is_last & ~log.is_down[kept] & (log.time[kept] < time) & (log.until is not None)
    after = np.flatnonzero(runs_on) + 1

    state = log.state[kept]
    is_row = ~log.implied[kept]
    return replace(
        log,
        unit=np.insert(log.unit[kept], after, log.unit[kept[after - 1]]),
        time=np.insert(log.time[kept], after, min(time, log.until or time)),
        state=np.insert(state, after, RUNNING),
        revised=np.insert(log.revised[kept], after, False),
        fresh=np.insert(log.fresh[kept], after, False),
        implied=np.insert(log.implied[kept], after, True),
        after_work=np.insert(log.after_work[kept], after, False),
        jobs=log.jobs.take(log.jobs.time <= time + SAME_TIME),
        committed=NO_JOBS,
        rows=int(is_row.sum()),
        blank_rows=0,
        undated_rows=0,
        work_rows=int(np.count_nonzero(is_row & (state == BLANK))),
        still_failed=0,
    )
