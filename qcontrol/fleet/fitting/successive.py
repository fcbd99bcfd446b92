"""Every two successive entries of a unit's life, and what their findings allow.

`pairs` chooses among these.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.fleet.fitting.thinning import thinned
from qcontrol.fleet.logs.findings import worst_states
from qcontrol.fleet.logs.log import BLANK, RUNNING, Log
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.time.rounding import SAME_TIME

_LARGEST_MISREAD_RISE = 2  # one rating a state too bad, and the next a state too good


class Successive(NamedTuple):
    """Every two successive entries of one life, before any is left out."""

    earlier: NDArray[np.int32]  # indices in the log
    later: NDArray[np.int32]
    start: Indices  # as the log numbers its findings
    end: Indices
    exact_gap: Floats  # in periods
    is_new: Flags
    follows: Flags


class Meanings:
    """The states that each finding allows. BLANK and RUNNING stand for themselves."""

    def __init__(self, shows: Floats) -> None:
        self._shows = shows
        self._size = shows.shape[1]

    def likeliest(self, findings: Indices) -> Indices:
        return self._looked_up(self._shows.argmax(axis=1), findings)

    def best(self, findings: Indices) -> Indices:
        return self._looked_up((self._shows > 0).argmax(axis=1), findings)

    def worst(self, findings: Indices) -> Indices:
        return self._looked_up(worst_states(self._shows), findings)

    def simplified(self, findings: Indices) -> Indices:
        """With its state in the place of each finding that leaves no doubt."""
        shows = self._shows
        is_certain = (shows.max(axis=1) == 1) & (shows.sum(axis=1) == 1)
        table = np.where(is_certain, shows.argmax(axis=1), np.arange(len(shows)))
        return self._looked_up(table, findings)

    def _looked_up(self, table: Indices, findings: Indices) -> Indices:
        if findings.max(initial=0) < self._size:  # all are states, and millions need no copy
            return findings
        return np.asarray(np.append(table, [RUNNING, BLANK])[findings])


def are_before_since(log: Log) -> Flags:
    return log.time < (-np.inf if log.since is None else log.since - SAME_TIME)


def entries_to_skip(log: Log, thin: float | None) -> tuple[Log, dict[str, Flags]]:
    """The log to use, and the entries that are left out of it, by the name of their fate."""
    is_early = are_before_since(log)
    is_thinned = thinned(log, thin)
    next_is_finding = np.append(~log.fresh[1:] & (log.state[1:] != BLANK), False)
    if log.has_failure and is_thinned.any():
        # A copied rating at the end of a history still shows that the unit had not failed.
        log = replace(log, state=np.where(is_thinned & ~next_is_finding, RUNNING, log.state))
        is_thinned &= next_is_finding
    # To be running adds nothing if the same life is observed again later.
    is_idle = (log.state == RUNNING) & ~log.revised & (next_is_finding | log.fresh)
    skipped = {"thinned": is_thinned & ~is_early, "running": is_idle & ~is_early}
    return log, skipped | {"before_since": is_early}


def successive(log: Log, skipped: dict[str, Flags]) -> Successive:
    kept = np.flatnonzero(~np.any(list(skipped.values()), axis=0)).astype(np.int32)
    life = np.cumsum(log.fresh, dtype=np.int32)[kept]
    starts_known = ((log.state >= 0) | log.revised)[kept[:-1]]
    is_pair = (np.diff(life) == 0) & starts_known
    earlier = kept[:-1][is_pair]
    later = kept[1:][is_pair]
    is_new = log.revised[earlier]
    start = log.state[earlier]
    start[is_new] = 0
    follows = np.zeros(len(later), dtype=bool)
    follows[1:] = earlier[1:] == later[:-1]
    exact_gap = log.time[later]
    exact_gap -= log.time[earlier]
    end = log.state[later]
    return Successive(earlier, later, start, end, exact_gap, is_new, follows & ~is_new)


def has_had(log: Log, entries: Flags) -> Flags:
    """For each entry, whether its unit has had one of these by then."""
    return np.asarray(np.maximum.accumulate(np.where(entries, log.unit, -1)) == log.unit)


def has_had_a_row(log: Log) -> Flags:
    if not log.implied.any():
        return np.ones(len(log.implied), dtype=bool)
    return has_had(log, ~log.implied)


def is_after_last_survey(log: Log, every: Successive) -> Flags:
    """The pairs that end at some work, after which that life is not seen again for its own sake."""
    is_survey = ((log.state >= 0) & ~log.after_work) | ((log.state == RUNNING) & ~log.revised)
    if is_survey[every.later].all():
        return np.zeros(len(every.later), dtype=bool)
    life = np.cumsum(log.fresh, dtype=np.int32)
    last_survey = np.full(life[-1] + 1, -1, dtype=np.int32)
    last_survey[life[is_survey]] = np.flatnonzero(is_survey)  # the last one that is assigned stays
    return np.asarray(every.later > last_survey[life[every.later]])


def too_good(every: Successive, meanings: Meanings, is_explained: Flags, misread: bool) -> Flags:
    """The findings that are too good to follow from the earlier ones by wear alone.

    An uncertain one may contradict one further back, since no true state is near both.
    """
    at_best = meanings.best(every.start)
    at_worst = meanings.worst(every.end)
    can_show = (every.end >= 0) & ~is_explained
    tolerance = _LARGEST_MISREAD_RISE if misread else 0
    found = np.zeros(len(at_best), dtype=bool)
    span = int(at_best.max(initial=0)) + 1
    while True:
        history = np.cumsum(~every.follows | of_previous(found | is_explained))
        # With a higher offset for each history, a running maximum starts anew in each.
        offset = history * span
        worst_so_far = np.maximum.accumulate(offset + at_best) - offset
        (new,) = (can_show & (at_worst < worst_so_far - tolerance) & ~found).nonzero()
        if not len(new):
            return found
        # Only the first in each history is sure, since work wipes out what came before.
        found[new[np.diff(history[new], prepend=-1) > 0]] = True


def of_previous(flags: Flags) -> Flags:
    """For each pair, the flag of the one before it. That of the first has no meaning."""
    return np.roll(flags, 1)
