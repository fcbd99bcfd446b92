"""A unit's later rating, forecast from its past. The symbols are those of `estimation`.

The history up to the last time that is known gives a belief b, and n ticks later the forecast is

    b F^n O,

with F for the owner's usual tick, or for the wear U alone. In F a failure leads to the best state,
unless units stay failed: a unit that is inspected has then survived.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from qcontrol.analysis.filtering import Motion, advanced, aged, standing_at
from qcontrol.estimation.habits import Habits
from qcontrol.model.arrays import Floats, Indices, numbered
from qcontrol.model.log import SAME_TIME, Log
from qcontrol.model.work import NO_TREATMENT

_SELDOM = 1e-9  # so that what the habits rule out, but did happen, leaves a belief


class Predictions(NamedTuple):
    chances: Floats  # of each rating
    row: Indices  # for each time that was asked for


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
    size = len(past.states) - past.has_failure
    parameters = habits.parameters
    unworked = parameters.unrecorded @ parameters.wear if with_work else parameters.wear
    ticks = habits.ticks

    def renewing(matrices: Floats) -> Floats:
        working = matrices[..., :size, :size].copy()
        working[..., 0] += matrices[..., :size, size:].sum(axis=-1) * (not past.stays_failed)
        return working

    # Until now, the records say which units had work, and that none failed unseen.
    idle = unworked
    treated = habits.treated
    if with_work:
        idle = np.maximum(habits.idle_chance, _SELDOM)[:, None] * unworked
        picked = np.maximum(habits.chances[:-1], _SELDOM * habits.chances.max(initial=_SELDOM))
        treated = np.where(habits.lasts[:, None, None], 1, picked[:, :, None]) * treated
    shows = (habits.shows @ parameters.readings.T)[:, :size]
    known = Motion(_squares(idle[:size, :size]), treated[:, :size, :size], habits.lasts, ticks)
    standing = standing_at(now, past, last, shows, known)

    began = past.time[last]
    ahead = np.floor((time - began[unit]) * ticks + 0.5).astype(np.intp) - standing.elapsed[unit]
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
    opening = Motion(_squares(renewing(unworked)), renewing(habits.treated), habits.lasts, ticks)
    started, _ = advanced(
        standing.chances[belief], standing.pending[belief], first[example], opening
    )
    later = _squares(renewing(habits.usual if with_work else parameters.wear))
    chances, _ = aged(later, started, (ahead - first)[example].clip(min=0))
    return Predictions(chances @ parameters.readings[:size, :size], row)


def _squares(matrix: Floats) -> Callable[[int], Floats]:
    @cache
    def square(level: int) -> Floats:
        return matrix if level == 0 else square(level - 1) @ square(level - 1)

    return square
