"""Where each unit stands at some time, going by its history: the Bayes filter.

A belief b holds the chance of each true working state. With Q for a tick of wear without a failure,
each thing that happened changes it, after which it is scaled to sum to 1:

    n ticks pass                          b Q^n
    a treatment with the effect E         b E
    a treatment with the transitions T    T takes the place of the next period's wear
    a finding, with the chances e         b * e

A history starts at the last renewal or certain finding, or else with all states equally likely.
Units with the same history are filtered once.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.logs.log import RUNNING, Jobs, Log
from qcontrol.model.arrays import Flags, Floats, Indices, normalised, numbered
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.time.rounding import SAME_TIME, nearest

_LONGEST_WAIT = 1e9  # periods

Square = Callable[[int], Floats]  # from k to Q^(2^k)


class Motion(NamedTuple):
    """`treated` has each of the log's treatments: its transitions if it `lasts`, or its effect."""

    square: Square
    treated: Floats
    lasts: Flags
    ticks: float = 1.0  # in a period


class Standing(NamedTuple):
    """The first five have an entry for each unit, and the others one for each distinct belief.

    Attributes:
        entry: The unit's last finding or renewal in the log.
        elapsed: The ticks since then.
        is_plain: That entry made the state certain, and no work followed.
        is_treated: It had a treatment in this very tick.
        belief: Its row in `chances`.
        survival: The chance that it would have run this long since that entry.
        pending: A treatment whose transitions have yet to come, or NO_TREATMENT.
    """

    entry: Indices
    elapsed: Indices
    is_plain: Flags
    is_treated: Flags
    belief: Indices
    chances: Floats
    survival: Floats
    pending: Indices


class _Events(NamedTuple):
    """What happened to each unit in turn, after a wait. A `code` is a finding, a treatment past
    the findings, or past those the end."""

    wait: Indices
    code: Indices


def last_entries(log: Log, time: float) -> Indices:
    """Each unit's last finding or renewal by then."""
    entries = _entries_until(log, time)
    return np.asarray(entries[np.diff(log.unit[entries], append=-1) != 0])


def _entries_until(log: Log, time: float) -> Indices:
    return np.flatnonzero(((log.state != RUNNING) | log.revised) & (log.time <= time + SAME_TIME))


def standing_at(
    time: float, log: Log, last: Indices, shows: Floats, motion: Motion, known_until: float
) -> Standing:
    """For the units with these `last` entries. `shows` has e for each of the log's findings. What
    the log has up to `known_until` counts, though that may be a little after the `time`."""
    size = shows.shape[1]
    is_certain = (shows > 0).sum(axis=1) == 1
    entries = _entries_until(log, known_until)
    is_known = log.revised[entries] | is_certain[log.state[entries].clip(min=0)]
    starts = is_known | log.fresh[entries] | (np.diff(log.unit[entries], prepend=-1) != 0)
    ends = entries.searchsorted(last)
    firsts = np.maximum.accumulate(np.where(starts, np.arange(len(entries)), 0))[ends]
    jobs = log.jobs.take(log.jobs.time <= known_until + SAME_TIME)
    events, position, elapsed = _events(time, log, jobs, entries, firsts, ends, len(shows), motion)

    chances = np.vstack([np.eye(size), normalised(shows, np.eye(1, size))])
    first_found = np.where(is_certain, shows.argmax(axis=1), size + np.arange(len(shows)))
    began = entries[firsts]
    belief = np.where(log.revised[began], 0, first_found[log.state[began].clip(min=0)])
    survival = np.ones(len(chances))
    pending = np.full(len(chances), NO_TREATMENT)
    end_code = len(shows) + len(motion.lasts)
    is_plain = is_known[ends] & (events.code[position] == end_code)
    is_treated = np.zeros(len(last), dtype=bool)
    going = np.arange(len(last))
    while len(going):
        wait, code = (column[position[going]] for column in events)
        waits, which_wait = numbered(wait)
        keys, which = numbered((belief[going] * len(waits) + which_wait) * (end_code + 1) + code)
        before_and_wait, own_code = np.divmod(keys, end_code + 1)
        before = before_and_wait // len(waits)
        own_wait = waits[before_and_wait % len(waits)]
        ahead, alive = advanced(chances[before], pending[before], own_wait, motion)
        still_pending = np.where(own_wait > 0, NO_TREATMENT, pending[before])
        belief[going] = len(chances) + which
        chances = np.vstack([chances, _after(own_code, ahead, still_pending, shows, motion)])
        survival = np.append(survival, np.where(own_code < len(shows), 1, survival[before] * alive))
        pending = np.append(pending, still_pending)

        is_treated[going] &= wait == 0
        is_treated[going] |= (code >= len(shows)) & (code < end_code)
        position[going] += 1
        going = going[code != end_code]
    used, belief = numbered(belief)
    return Standing(
        last, elapsed, is_plain, is_treated, belief, chances[used], survival[used], pending[used]
    )


def _events(
    time: float,
    log: Log,
    jobs: Jobs,
    entries: Indices,
    firsts: Indices,
    ends: Indices,
    findings: int,
    motion: Motion,
) -> tuple[_Events, Indices, Indices]:
    """Also where each unit's events begin, and the ticks since its last entry.

    A stretch runs from an entry to the next, or to the end. Its jobs are timed from its start, so
    that they do not change how its length is rounded.
    """

    def in_ticks(periods: Floats) -> Indices:
        return nearest(periods.clip(0, _LONGEST_WAIT) * motion.ticks)

    counts = ends - firsts + 1
    own_first = np.cumsum(counts) - counts
    opening = entries[np.repeat(firsts - own_first, counts) + np.arange(counts.sum())]
    is_last = np.zeros(len(opening), dtype=bool)
    is_last[own_first + counts - 1] = True
    closing = np.roll(opening, -1)
    closes_at = np.where(is_last, time, log.time[closing])
    length = in_ticks(closes_at - log.time[opening])
    code = np.where(is_last, findings + len(motion.lasts), log.state[closing])

    stretch = opening.searchsorted(log.entries_before(jobs), "right") - 1
    is_own = stretch >= 0
    is_own[is_own] = log.unit[opening[stretch[is_own]]] == jobs.unit[is_own]
    jobs = jobs.take(is_own)
    stretch = stretch[is_own]
    # Work is done as a tick starts, so the tick of the next finding is not yet this stretch's.
    is_before_finding = ~is_last[stretch] & (jobs.time < closes_at[stretch])
    latest = (length[stretch] - is_before_finding).clip(min=0)
    tick = np.minimum(in_ticks(jobs.time - log.time[opening[stretch]]), latest)

    ticks = np.insert(length, stretch, tick)
    of_stretch = np.insert(np.arange(len(opening)), stretch, stretch)
    starts_stretch = np.diff(of_stretch, prepend=-1) != 0
    wait = np.where(starts_stretch, ticks, np.diff(ticks, prepend=0))
    events = _Events(wait, np.insert(code, stretch, findings + jobs.kind))
    return events, of_stretch.searchsorted(own_first), length[is_last]


def _after(code: Indices, ahead: Floats, pending: Indices, shows: Floats, motion: Motion) -> Floats:
    """The beliefs after these events. A treatment that lasts is entered in `pending`."""
    beliefs = ahead.copy()
    is_finding = code < len(shows)
    seen = shows[code[is_finding]]
    # A rating that the history rules out means unrecorded work, so only the rating counts.
    beliefs[is_finding] = normalised(ahead[is_finding] * seen, normalised(seen, ahead[is_finding]))
    for kind, (matrix, lasts) in enumerate(zip(motion.treated, motion.lasts, strict=True)):
        has_it = code == len(shows) + kind
        if lasts:
            pending[has_it] = kind
        else:
            beliefs[has_it] = normalised(ahead[has_it] @ matrix, ahead[has_it])
    return beliefs


def advanced(
    beliefs: Floats, pending: Indices, ticks: Indices, motion: Motion
) -> tuple[Floats, Floats]:
    """As `aged`, where a `pending` treatment takes the place of the first period's wear."""
    (treated,) = ((pending != NO_TREATMENT) & (ticks > 0)).nonzero()
    after = np.einsum("ni,nij->nj", beliefs[treated], motion.treated[pending[treated]])
    started = beliefs.copy()
    started[treated] = normalised(after, beliefs[treated])
    rest = ticks.copy()
    rest[treated] = (ticks[treated] - max(1, round(motion.ticks))).clip(min=0)
    chances, survival = aged(motion.square, started, rest)
    survival[treated] *= after.sum(axis=1)
    return chances, survival


def aged(square: Square, beliefs: Floats, ticks: Floats | Indices) -> tuple[Floats, Floats]:
    """The chances after so many ticks without a failure, and the chance of that.

    Where the model rules out such survival, the chances stay the last that were possible.
    """
    chances = beliefs.copy()
    survival = np.ones(len(beliefs))
    for level in range(math.frexp(ticks.max(initial=0))[1]):
        (moving,) = (ticks // 2**level % 2).nonzero()
        later = chances[moving] @ square(level)
        alive = later.sum(axis=1)
        survival[moving] *= alive
        chances[moving[alive > 0]] = later[alive > 0] / alive[alive > 0, None]
    return chances, survival


def squares_of(matrix: Floats) -> Square:
    @cache
    def square(level: int) -> Floats:
        return matrix if level == 0 else square(level - 1) @ square(level - 1)

    return square
