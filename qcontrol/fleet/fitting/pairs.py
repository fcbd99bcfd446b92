"""A log as pairs (i, n, j) of successive observations of one unit: the panel data of `fitting`.

A revision or a repair puts the best state in the place of i. The gap n is the time between the two
in ticks, rounded. A pair that took no time is left out, unless it shows the effect of some work.
`RowCounts` says what became of every row.

Work that is done between inspections says something of the state that it met, so a revision without
a finding ends a pair too. But a history ends at its last survey. Beyond that, only the units that
had work would be heard from, which would overstate both the work and the wear.
"""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from qcontrol.extras import WithExtras
from qcontrol.fleet.fitting import sentences
from qcontrol.fleet.fitting.exposure import only_fails, survived_until_renewal
from qcontrol.fleet.fitting.gaps import Spacing, rounded_gaps, rounding_warnings, spacing_of
from qcontrol.fleet.fitting.known import Known, known_of
from qcontrol.fleet.fitting.successive import (
    Meanings,
    Successive,
    entries_to_skip,
    has_had_a_row,
    is_after_last_survey,
    of_previous,
    successive,
    too_good,
)
from qcontrol.fleet.fitting.weights import Weights, among, total, weights_of
from qcontrol.fleet.logs.log import BLANK, REVISION, RUNNING, Log
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.time.rounding import nearest

_Value = TypeVar("_Value", bound=np.generic)


class Assumptions(NamedTuple):
    """The options of `fit` that shape the model."""

    allow_improvement: bool = False
    continuous: bool = False
    max_step: int | None = None
    misread: bool = False
    thin: float | None = None
    drop_improvements: bool = False


class _SevenCounts(NamedTuple):
    total: int
    used: int  # ends a pair that was fitted
    first: int  # a unit's first observation
    improved: int  # ends a pair that was left out by `drop_improvements`
    same_period: int  # follows an observation within half a period
    blank: int
    repeated: int


class RowCounts(WithExtras, _SevenCounts):  # type: ignore[misc]
    """What became of each row of the log. The counts after `total` add up to it, together with
    the `others` that some options bring: "thinned", "still_failed", "running", "work",
    "undated", "before_since" and "after_last_survey"."""

    others: Mapping[str, int] = MappingProxyType({})

    def by_fate(self) -> dict[str, int]:
        return self._asdict() | dict(self.others)


class PairJobs(NamedTuple):
    """The recorded work within pairs, in order. One in the last tick comes before the end."""

    pair: Indices
    tick: Indices
    kind: Indices

    def are_of(self, treatments: Flags) -> Flags:
        """Whether each is one of the flagged treatments. A revision is none."""
        return np.isin(self.kind, np.flatnonzero(treatments))


class Pairs(NamedTuple):
    """A unit was in state `start`, and `gap` ticks later in state `end`.

    Attributes:
        end: May also be RUNNING, or BLANK for a revision without a finding.
        start_finding, end_finding: As `start` and `end`, which give an uncertain finding as its
            likeliest state. Here it is the log's own number, past those of the states.
        entry: The entry of the log at which it starts.
        is_new: It starts at a renewal.
        follows: It starts where the one before it ends.
        is_covered: Its work would have been recorded, unlike that before a unit's first row.
        rise_before: By how many states its start improved on the observation before it.
        weight: How many units it stands for, or None if that is always one.
        improvements: How many pairs, used or not, rise [from, to] without recorded work.
        proves_work: One of those cannot be a misreading either.
        revised_when_found: For each state, the revisions that followed on finding it.
    """

    unit: NDArray[np.int32]
    start: Indices
    gap: Indices
    end: Indices
    start_finding: Indices
    end_finding: Indices
    entry: NDArray[np.int32]
    is_new: Flags
    follows: Flags
    is_covered: Flags
    rise_before: NDArray[np.int16]
    jobs: PairJobs
    weight: Weights
    improvements: Floats
    proves_work: bool
    has_uncertain_findings: bool
    revised_when_found: Floats
    spacing: Spacing
    rows: RowCounts
    warnings: list[str]

    @property
    def ticks(self) -> float:
        return self.spacing.ticks

    @property
    def improved(self) -> int:
        return round(float(self.improvements.sum()))


def pairs_of(log: Log, assumptions: Assumptions, known: Known | None = None) -> Pairs:
    known = known or known_of(log)
    meanings = Meanings(known.shows)
    log = replace(log, state=meanings.simplified(log.state))
    revises_unseen = survived_until_renewal(log) if only_fails(log) else None
    log, skipped = entries_to_skip(log, assumptions.thin)
    every = successive(log, skipped)
    if revises_unseen is not None:
        every.end[revises_unseen[every.later]] = RUNNING
    weight = weights_of(log, every.later)
    are_plain = max(every.start.max(initial=0), every.end.max(initial=0)) < len(log.states)
    start = meanings.likeliest(every.start)
    end = meanings.likeliest(every.end)

    # Their gaps. A finding just after work shows no wear, even if it is worse.
    is_worse = meanings.best(every.end) > meanings.worst(every.start)
    is_no_wear = is_worse & log.after_work[every.later] & (every.exact_gap == 0)
    gap, spacing, warnings = _gaps(
        log, every, weight, start, end, is_worse & ~is_no_wear, assumptions
    )
    takes_time = gap > 0

    # Their work. If improvements are dropped, revisions alone say nothing of the state.
    is_covered = has_had_a_row(log)[every.earlier]
    is_trailing = is_after_last_survey(log, every)
    ends_in_revision = (every.end < 0) & log.revised[every.later] & is_covered & ~is_trailing
    heeds_choice = not assumptions.drop_improvements or bool(len(log.jobs.kind))
    ends_in_job = ends_in_revision & takes_time & heeds_choice
    jobs = _jobs_within(log, every, gap, spacing.ticks, ends_in_job)
    has_job, is_explained = np.zeros((2, len(gap)), dtype=bool)
    has_job[jobs.pair] = True
    is_explained[jobs.pair[jobs.are_of(known.can_improve)]] = True
    if len(not_new := every.later[is_no_wear & every.is_new & ~has_job]):
        warnings.append(sentences.not_new_after_revision(len(not_new), log.place_of(not_new[0])))

    # Their improvements.
    is_better = meanings.worst(every.end) < meanings.best(every.start)
    is_better &= (end >= 0) & ~is_explained
    rise = np.zeros(len(gap), dtype=np.int16)
    rise[is_better] = start[is_better] - end[is_better]
    shows_work = is_better & takes_time
    if assumptions.misread or not are_plain:
        shows_work = too_good(every, meanings, is_explained, assumptions.misread) & takes_time

    # Which of them are used.
    is_dropped = shows_work & assumptions.drop_improvements
    is_unconfirmed = is_trailing & takes_time & (every.end != RUNNING)
    is_used = takes_time | has_job | _agree(log, known, every, ~takes_time)
    is_used &= ((every.end != BLANK) | ends_in_job) & ~is_dropped & ~is_unconfirmed
    # A pair that is left out for taking no time breaks no history, unless its ratings differ.
    breaks_history = ~is_used & (takes_time | (every.end != every.start))
    history = np.cumsum(~every.follows | of_previous(breaks_history), dtype=np.int32)[is_used]

    # The revisions that are no job of a pair count as following on the last finding.
    renewals = every.earlier[every.is_new & is_used & ~log.failed[every.earlier]]
    found = meanings.likeliest(log.state[renewals])
    ends_unchosen = ends_in_revision & ~ends_in_job
    revised = np.append(found[found >= 0], start[ends_unchosen])
    revising = weights_of(log, np.append(renewals[found >= 0], every.later[ends_unchosen]))
    size = len(log.states)
    rises = start[is_better] * size + end[is_better]
    improvements = np.bincount(rises, among(weight, is_better), size**2)

    rows = _row_counts(log, skipped, every, is_used, is_dropped, is_unconfirmed)
    del skipped, is_dropped, is_unconfirmed, breaks_history  # the copies below are the peak

    def used(values: NDArray[_Value]) -> NDArray[_Value]:
        return values if is_used.all() else values[is_used]

    is_in_use = is_used[jobs.pair]
    place_among_used = np.cumsum(is_used, dtype=np.int32)[jobs.pair[is_in_use]] - 1
    used_start = used(start)
    used_end = used(end)
    return Pairs(
        unit=log.unit.astype(np.int32)[used(every.later)],
        start=used_start,
        gap=used(gap),
        end=used_end,
        start_finding=used_start if are_plain else used(every.start),
        end_finding=used_end if are_plain else used(every.end),
        entry=used(every.earlier),
        is_new=used(_starts_new(every, is_used)),
        follows=np.diff(history, prepend=np.int32(-1)) == 0,
        is_covered=used(is_covered),
        rise_before=used(np.roll(rise, 1) * every.follows),
        jobs=PairJobs(place_among_used.astype(np.intp), jobs.tick[is_in_use], jobs.kind[is_in_use]),
        weight=among(weight, is_used),
        improvements=improvements.reshape(size, size).astype(float),
        proves_work=bool((shows_work & is_used).any()),
        has_uncertain_findings=not are_plain,
        revised_when_found=np.bincount(revised, revising, size).astype(float),
        spacing=spacing,
        rows=rows,
        warnings=warnings,
    )


def _gaps(
    log: Log,
    every: Successive,
    weights: Weights,
    start: Indices,
    end: Indices,
    is_worse: Flags,
    assumptions: Assumptions,
) -> tuple[Indices, Spacing, list[str]]:
    """A revision without a finding changes neither the tick, nor how other gaps are rounded."""
    (unseen,) = (end == BLANK).nonzero()
    exact = np.where(end == BLANK, 0, every.exact_gap) if len(unseen) else every.exact_gap
    spacing = spacing_of(exact, weights, assumptions.continuous, log.source)
    if assumptions.continuous:
        return np.ceil(every.exact_gap * spacing.ticks - 0.5).astype(np.intp), spacing, []
    gap = rounded_gaps(exact, start, end, every.follows, is_worse)
    warnings = rounding_warnings(gap, exact, weights, total(end != BLANK, weights))
    gap[unseen] = nearest(every.exact_gap[unseen])
    return gap, spacing, warnings


def _jobs_within(
    log: Log, every: Successive, gap: Indices, ticks: float, ends_in_revision: Flags
) -> PairJobs:
    entry = log.entries_before(log.jobs)
    pair = every.earlier.searchsorted(entry, "right") - 1
    is_within = pair >= 0
    is_within[is_within] = entry[is_within] < every.later[pair[is_within]]
    pair = pair[is_within]
    _, time, kind = log.jobs.take(is_within)
    # Work is done as a tick starts, so the tick of the next finding is not yet this pair's.
    tick = nearest((time - log.time[every.earlier[pair]]) * ticks)
    tick = np.minimum(tick, np.maximum(gap[pair] - 1, 0))
    tick = np.where(time == log.time[every.later[pair]], gap[pair], tick)

    (revised,) = ends_in_revision.nonzero()
    at = pair.searchsorted(revised, "right")
    return PairJobs(
        np.insert(pair, at, revised),
        np.insert(tick, at, gap[revised]),
        np.insert(kind, at, REVISION),
    )


def _agree(log: Log, known: Known, every: Successive, is_at_once: Flags) -> Flags:
    """Two readings within one tick, of which the second adds to the first."""
    agree = np.zeros(len(is_at_once), dtype=bool)
    is_reading = np.array([False] * len(log.states) + [bool(each.method) for each in log.findings])
    if is_reading.any():
        (at,) = (is_at_once & (every.end >= 0)).nonzero()
        start = every.start[at]
        end = every.end[at]
        can_both_hold = (known.shows[start] * known.shows[end]).any(axis=1)
        agree[at] = can_both_hold & (is_reading[start] | is_reading[end])
    return agree


def _row_counts(
    log: Log,
    skipped: dict[str, Flags],
    every: Successive,
    is_used: Flags,
    is_dropped: Flags,
    is_unconfirmed: Flags,
) -> RowCounts:
    """The last three arguments have an entry for each pair."""

    def count(flags: Flags) -> int:
        return int(np.count_nonzero(flags))

    is_row = (log.state != BLANK) & ~log.implied
    ends_in_row = is_row[every.later]
    others = {fate: count(flags & is_row) for fate, flags in skipped.items()}
    first = count(is_row) - count(ends_in_row) - sum(others.values())
    others["after_last_survey"] = count(ends_in_row & is_unconfirmed & ~is_dropped)
    others |= {"still_failed": log.still_failed, "work": log.work_rows}
    others["undated"] = log.undated_rows
    without_finding = log.blank_rows + log.work_rows + log.undated_rows
    return RowCounts(
        total=log.rows,
        used=count(ends_in_row & is_used),
        first=first,
        improved=count(ends_in_row & is_dropped),
        same_period=count(ends_in_row & ~is_used & ~is_dropped & ~is_unconfirmed),
        blank=log.blank_rows,
        repeated=log.rows - without_finding - count(is_row) - log.still_failed,
        others={fate: rows for fate, rows in others.items() if rows},
    )


def _starts_new(every: Successive, is_used: Flags) -> Flags:
    """A renewal also starts the pair after one that only confirmed it."""
    is_confirmed = every.is_new & ~is_used & (every.end == every.start)
    return np.asarray(every.is_new | (every.follows & of_previous(is_confirmed)))
