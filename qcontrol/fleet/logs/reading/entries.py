"""From records in any order to each unit's history."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.log import BLANK, RUNNING, Jobs, Log
from qcontrol.fleet.logs.reading.inventory import InventoryPart
from qcontrol.fleet.logs.reading.joined import Joined
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.time.rounding import SAME_TIME

IMPLIED = -1  # in place of a record
# What happens at one time, in this order. A treatment comes just before AFTER_WORK.
BUILT, FOUND, STILL_RUNNING, REVISED, AFTER_WORK = _TURNS = range(5)
ENTERED = len(_TURNS)  # under watch; such an entry is put in its place after the sorting


class Entries(NamedTuple):
    record: NDArray[np.int32]
    unit: Indices
    time: Floats
    state: Indices
    revised: Flags
    turn: NDArray[np.int8]

    @property
    def columns(self) -> tuple[NDArray[Any], ...]:
        """The fields under one type. Left to itself, mypy infers another from run to run."""
        return self

    def take(self, chosen: Indices | Flags) -> "Entries":
        return Entries._make(array[chosen] for array in self.columns)

    def without(self, spare: Flags) -> "Entries":
        """In the same memory, which millions of rows fill. These entries are spoiled by it."""
        (kept,) = (~spare).nonzero()
        for column in self.columns:
            column[: len(kept)] = column[kept]
        return Entries._make(column[: len(kept)] for column in self.columns)

    def inserted(self, before: Indices, other: "Entries") -> "Entries":
        """`before` is in rising order. One mask serves all columns, which `np.insert` cannot do."""
        is_new = np.zeros(len(self.unit) + len(before), dtype=bool)
        is_new[before + np.arange(len(before))] = True
        is_old = ~is_new
        merged = Entries._make(np.empty(len(is_new), old.dtype) for old in self.columns)
        for column, old, new in zip(merged.columns, self.columns, other.columns, strict=True):
            column[is_old] = old
            column[is_new] = new
        return merged

    def followed_by(self, other: "Entries") -> "Entries":
        if not len(other.unit):
            return self
        return self.inserted(np.full(len(other.unit), len(self.unit)), other)

    def implied(self, at: Indices, time: Floats | float, state: Indices | int) -> "Entries":
        """Entries without a row, for the units of some others. A blank state is a renewal."""
        return _without_rows(self.unit[at], time, state)

    @property
    def starts_unit(self) -> Flags:
        starts = np.ones(len(self.unit), dtype=bool)
        starts[1:] = self.unit[1:] != self.unit[:-1]
        return starts

    @property
    def is_at_same_time(self) -> Flags:
        """As the entry before it, of the same unit."""
        is_same = ~self.starts_unit
        is_same[1:] &= self.time[1:] == self.time[:-1]
        return is_same


def _without_rows(units: Indices, time: Floats | float, state: Indices | int) -> Entries:
    count = len(units)
    states = np.full(count, state)
    times = np.full(count, time, dtype=float)
    turns = np.full(count, BUILT, dtype=np.int8)
    return Entries(
        np.full(count, IMPLIED, dtype=np.int32), units, times, states, states == BLANK, turns
    )


def entries_of(joined: Joined, members: Flags) -> Entries:
    """One for each of these records that has a state or a revision, in any order."""
    (chosen,) = (members & joined.is_used & ((joined.state != BLANK) | joined.revised)).nonzero()
    state = joined.state[chosen]
    turn = np.full(len(chosen), FOUND, dtype=np.int8)
    turn[state == RUNNING] = STILL_RUNNING
    turn[state == BLANK] = REVISED
    turn[(state >= 0) & joined.is_job[chosen]] = AFTER_WORK
    entries = Entries(
        chosen.astype(np.int32),
        joined.unit[chosen],
        joined.time[chosen],
        state,
        joined.revised[chosen],
        turn,
    )
    # A job's row may have both a revision, and what was found after it.
    (both,) = ((turn == AFTER_WORK) & entries.revised).nonzero()
    revisions = entries.implied(both, entries.time[both], BLANK)
    revisions.record[:] = entries.record[both]
    revisions.turn[:] = REVISED
    entries.revised[both] = False
    return entries.followed_by(revisions)


def spare_builds(joined: Joined, members: Flags, all_ran_on: bool) -> tuple[Indices, Floats]:
    """The units and times of the build dates in these records that `with_births` passes by. One
    alone says nothing of a unit, unless `all_ran_on` to the end."""
    records, times = joined.builds
    units = joined.unit[records]
    is_kept = members[records]
    if len(records) and not all_ran_on:
        is_kept &= np.isin(units, joined.unit[joined.is_used])
    distinct = np.unique(np.column_stack([units, times])[is_kept], axis=0)  # rows repeat them
    return distinct[:, 0].astype(np.intp), distinct[:, 1]


def build_entries(
    inventories: Sequence[InventoryPart],
    units: Flags,
    spare: tuple[Indices, Floats],
    entries: Entries,
) -> Entries:
    """The build dates of these `units` of the inventory, and the `spare` ones. One after a unit's
    first finding is a revision."""
    columns = [spare]
    for part in inventories:
        is_own = units[part.unit]
        columns += [(part.unit[is_own], times[is_own]) for times in part.built]
    unit, time = map(np.concatenate, zip(*columns, strict=True))
    is_known = ~np.isnan(time)
    builds = _without_rows(unit[is_known], time[is_known], BLANK)
    if is_known.any():
        first_found = np.full(len(units), np.inf)
        is_finding = entries.state >= 0
        np.minimum.at(first_found, entries.unit[is_finding], entries.time[is_finding])
        builds.turn[builds.time > first_found[builds.unit]] = REVISED
    return builds


def in_order(entries: Entries) -> Entries:
    """Sorts them, by unit, time and turn. What ties keeps the order of its rows."""
    is_later = (entries.unit[1:] == entries.unit[:-1]) & (entries.time[1:] > entries.time[:-1])
    if (is_later | (entries.unit[1:] > entries.unit[:-1])).all():
        return entries
    # One key sorts many times faster than three.
    times = np.unique(entries.time)
    key = entries.unit * len(times) + times.searchsorted(entries.time)
    order = (key * len(_TURNS) + entries.turn).argsort(kind="stable")
    del key
    for column in entries.columns:  # one at a time, since this is the peak of memory
        column[:] = column[order]
    return entries


def jobs_in_order(unit: Indices, time: Floats, kind: Indices) -> Jobs:
    """The same work twice at one time counts once."""
    jobs = Jobs(unit, time, kind.astype(np.intp)).take(np.lexsort((kind, time, unit)))
    is_new = np.ones(len(unit), dtype=bool)
    is_new[1:] = np.any([column[1:] != column[:-1] for column in jobs], axis=0)
    return jobs.take(is_new)


def with_births(
    entries: Entries, joined: Joined, born: Floats, only_fails: bool, warnings: list[str]
) -> Entries:
    """Add a renewal wherever a row's age or build date says that the unit is newer than its
    previous row. `born` has a time for each record."""
    birth = np.where(entries.record == IMPLIED, np.nan, born[entries.record])
    too_early = entries.record[birth > entries.time]
    if len(too_early):
        place = joined.place("built", int(too_early[0]))
        warnings.append(sentences.built_too_late(len(too_early), place))
    # A unit's first entry may be a job, which has no build date. The earliest then holds for it.
    (firsts,) = entries.starts_unit.nonzero()
    if only_fails and len(firsts):
        earliest = np.fmin.reduceat(birth, firsts)
        birth[firsts] = np.where(earliest < entries.time[firsts], earliest, birth[firsts])
    is_newer = entries.starts_unit | (birth > np.roll(entries.time, 1))
    (at,) = (is_newer & (birth <= entries.time)).nonzero()
    return entries.inserted(at, entries.implied(at, birth[at], BLANK))


def with_watch_starts(entries: Entries, entered: Floats) -> Entries:
    """Add an entry wherever a row says that its watch began after the entry before it."""
    (later,) = (~entries.starts_unit & (entries.record != IMPLIED)).nonzero()
    at = later[entered[entries.record[later]] > entries.time[later - 1] + SAME_TIME]
    starts = entries.implied(at, entered[entries.record[at]], RUNNING)
    starts.turn[:] = ENTERED
    return entries.inserted(at, starts)


def history(entries: Entries, blank: Log, joined: Joined) -> Log:
    """`blank` holds all that does not depend on the entries."""
    until = blank.until
    are_pairs = blank.clock.kind == "pairs"
    failure = len(blank.states) - 1 if blank.has_failure else np.nan  # which equals no state
    failed = entries.state == failure
    after_failure = np.roll(failed & ~entries.revised, 1) & ~entries.starts_unit
    still_failed = after_failure & failed & blank.stays_failed
    if blank.stays_failed:
        # Such a row is left out, unless it is marked revised: then it says when the unit was new.
        is_renewal = still_failed & entries.revised
        entries = entries._replace(state=np.where(is_renewal, BLANK, entries.state))
        entries = entries.take(~still_failed | is_renewal)
    else:
        if not are_pairs:
            _check_renewed(entries, failed, after_failure, joined)
        entries = entries._replace(revised=entries.revised | failed)

    is_down = (entries.state == failure) & ~entries.revised
    if until is not None:
        # Only a build date can come later.
        is_last = np.roll(entries.starts_unit | (entries.time > until), -1)
        (last,) = (is_last & ~is_down & (entries.time < until)).nonzero()
        entries = entries.inserted(last + 1, entries.implied(last, until, RUNNING))
        is_down = np.insert(is_down, last + 1, False)
    implied = entries.record == IMPLIED
    fresh = entries.starts_unit | np.roll(is_down, 1) | (implied & are_pairs)
    fresh |= entries.turn == ENTERED
    line = joined.line[entries.record]
    line[implied] = 0
    return replace(
        blank,
        unit=entries.unit,
        time=entries.time,
        state=entries.state,
        revised=entries.revised,
        fresh=fresh,
        implied=implied,
        after_work=entries.turn == AFTER_WORK,
        still_failed=int(still_failed.sum()),
        severity=_severity_of(entries, joined),
        line=line,
        files=joined.files,
    )


def _severity_of(entries: Entries, joined: Joined) -> Floats | None:
    if joined.severity is None:
        return None
    return np.where(entries.record == IMPLIED, np.nan, joined.severity[entries.record])


def _check_renewed(entries: Entries, failed: Flags, after_failure: Flags, joined: Joined) -> None:
    """Refuse a log in which failed units are reported again at their next inspections."""
    again = after_failure & failed
    if not again.any():
        return
    follows = ~entries.starts_unit
    inspected = follows & ~failed & (entries.state >= 0)
    if not inspected.any():
        return  # a log of failures alone

    # Do these failures come at the times of inspections?
    gaps = np.diff(entries.time, prepend=0)
    shortest, longest = np.quantile(gaps[inspected], [0.02, 0.98])
    is_routine = (gaps[again] >= 0.8 * shortest) & (gaps[again] <= 1.2 * longest)
    # And do they follow a failure far more often than they follow a state as good as new?
    from_best = follows & np.roll((entries.state == 0) | (entries.revised & ~failed), 1)
    usual_chance = failed[from_best].mean() if from_best.any() else 0.0
    occasions = np.count_nonzero(after_failure)
    count = np.count_nonzero(again)
    expected = usual_chance * occasions
    is_always = count == occasions and (count > 1 or usual_chance < 0.6)
    is_beyond_chance = count > 1.5 * expected + 4 * expected**0.5 + 2
    if is_routine.mean() > 0.8 and (is_always or is_beyond_chance):
        raise error(
            f"a failed unit is failed again in its next row, here and {count - 1:,} more times, "
            "as if it stayed failed",
            f"add {option('stays_failed', True)}; "
            "or if each is a new failure, mark the failures as revised",
            joined.place("state", int(entries.record[again][0])),
        )
