"""A unit's later rating, forecast from its past. The symbols are those of `fitting`.

The history up to the last time that is known gives a belief b, and n ticks later the forecast is

    b F_n ... F_1 O,

with F for the owner's usual tick (see `schedule`), or for the wear U alone. In F a failure leads to
the best state, unless units stay failed: a unit that is inspected has then survived.
"""

from dataclasses import replace

import numpy as np

from qcontrol.fleet.backtesting.schedule import Schedule, renewing
from qcontrol.fleet.fitting.evidence import Predictions
from qcontrol.fleet.fitting.habits import Habits
from qcontrol.fleet.fitting.legs import NO_PACKAGE
from qcontrol.fleet.logs.filtering import Motion, advanced, squares_of, standing_at
from qcontrol.fleet.logs.log import Jobs, Log
from qcontrol.model.arrays import Floats, Indices, numbered
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.time.rounding import SAME_TIME, nearest

_SELDOM = 1e-9  # so that what the habits rule out, but did happen, leaves a belief


def predictions(
    past: Log,
    now: float,
    habits: Habits,
    last: Indices,
    unit: Indices,
    time: Floats,
    with_work: bool,
) -> Predictions:
    """For each `time` and its `unit`, which is a place among the `last` entries."""
    size = len(past.working_states)
    parameters = habits.parameters
    unworked = parameters.unrecorded @ parameters.wear if with_work else parameters.wear
    ticks = habits.ticks
    is_renewed = not past.stays_failed

    # Until now, the records say which units had work, and that none failed unseen.
    idle = unworked
    treated = habits.treated
    lasts = habits.lasts
    if with_work:
        idle = np.maximum(parameters.choices[:, NO_PACKAGE], _SELDOM)[:, None] * unworked
        picked = np.maximum(habits.chances[:-1], _SELDOM * habits.chances.max(initial=_SELDOM))
        treated = np.where(habits.lasts[:, None, None], 1, picked[:, :, None]) * treated
        if np.tril(parameters.prompted, -1).any():
            past = _with_prompted_work(past, ticks)
            treated = np.concatenate([treated, [parameters.prompted]])
            lasts = np.append(lasts, False)
    shows = (habits.shows @ parameters.readings.T)[:, :size]
    known = Motion(squares_of(idle[:size, :size]), treated[:, :size, :size], lasts, ticks)
    standing = standing_at(now, past, last, shows, known, known_until=now)

    began = past.time[last]
    ahead = nearest((time - began[unit]) * ticks) - standing.elapsed[unit]
    # If this tick has begun by now, its recorded work is known too.
    has_begun = (now - began) * ticks + SAME_TIME >= standing.elapsed
    is_pending = standing.pending[standing.belief] != NO_TREATMENT
    first = np.where(is_pending, max(1, round(ticks)), has_begun | standing.is_treated)
    first = np.minimum(first[unit], ahead.clip(min=0))
    waits, which_wait = numbered(ahead.clip(min=0))
    keys, row = numbered((standing.belief[unit] * len(waits) + which_wait) * 2 + (first > 0))
    example = np.empty(len(keys), dtype=np.intp)
    example[row] = np.arange(len(row))

    belief = standing.belief[unit[example]]
    opening = Motion(
        squares_of(renewing(unworked, size, is_renewed)),
        renewing(habits.treated, size, is_renewed),
        habits.lasts,
        ticks,
    )
    started, _ = advanced(
        standing.chances[belief], standing.pending[belief], first[example], opening
    )
    rest = (ahead - first)[example].clip(min=0)
    later = (habits.with_finding, habits.without_finding) if with_work else (unworked, unworked)
    chances = Schedule(habits, is_renewed).at_inspection(started, rest, *later)
    return Predictions(chances @ parameters.readings[:size, :size], row)


def _with_prompted_work(log: Log, ticks: float) -> Log:
    """V as one more treatment, after each finding whose tick has no recorded work."""
    entry = log.entries_before(log.jobs)
    is_at_once = (entry >= 0) & ((log.jobs.time - log.time[entry]) * ticks < 0.5)
    prompts = (log.state >= 0) & ~log.revised
    prompts[entry[is_at_once]] = False
    # Just after the finding, even if that was made after other work.
    times = np.nextafter(log.time[prompts], np.inf)
    prompted = Jobs(log.unit[prompts], times, np.full(len(times), len(log.treatments)))
    jobs = Jobs._make(map(np.append, log.jobs, prompted))
    return replace(log, jobs=jobs.take(np.lexsort((jobs.time, jobs.unit))))
