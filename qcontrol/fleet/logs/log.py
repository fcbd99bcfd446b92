"""Inspection records, ready to be fitted or planned for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.caller import option
from qcontrol.errors import Place, error, suggestion
from qcontrol.fleet import OfFleet
from qcontrol.fleet.logs import sentences
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine import Machine
from qcontrol.time.clock import Clock
from qcontrol.time.period import DAY, YEAR, Period
from qcontrol.time.scale import Timescale

BLANK = -1
RUNNING = -2  # not failed, but not inspected either
NO_WORK = -1
REVISION = -2  # as a kind of work; the other kinds index a log's `treatments`
REPEAT_RULES = ("mean", "worst", "last")
SIDES_OF_A_CUT = ("better", "worse")
UNRATED, GONE = DOUBTFUL_UNITS = ("unrated", "gone")  # which a plan may leave out
_BY_ENTRY = (
    *("unit", "time", "state", "revised", "fresh", "implied", "after_work"),
    *("severity", "line"),
)
_LIKE_THE_UNIT = 0.25  # of the 500 in a period of 500 hours: a gap so large may well be hours


class Finding(NamedTuple):
    """A finding that is not simply a state: one of several `names`, or a reading by a `method`."""

    names: tuple[str, ...]
    method: str | None = None


class Jobs(NamedTuple):
    """Work, sorted by unit and then by time."""

    unit: Indices
    time: Floats
    kind: Indices

    def take(self, chosen: Indices | Flags) -> "Jobs":
        return Jobs._make(array[chosen] for array in self)


NO_JOBS = Jobs(np.empty(0, dtype=np.intp), np.empty(0), np.empty(0, dtype=np.intp))


class Inventory(NamedTuple):
    """For each unit: whether it is listed, and its cell in each column that a plan shows."""

    is_listed: Flags
    shown: Mapping[str, Sequence[str]]


class LogFile(NamedTuple):
    source: str
    lines_before: int
    has_lines: bool  # unlike a frame


class TableAccount(NamedTuple):
    """What became of the rows of one table of a records file. The `fates` add up to `rows`."""

    source: str
    holds: str  # "findings", "work", "inventory" or "committed"
    rows: int
    fates: Mapping[str, int]


@dataclass(frozen=True, eq=False, repr=False)
class Log(OfFleet):
    """Entries sorted by unit and then by time: one for each row that says something new.

    A log that is split by a column has no entries itself, but `groups`.

    Attributes:
        states: Best first, and with the failure last if there is one.
        unit: Indexes `unit_names` and `sizes`.
        time: In periods, as are `since` and `until`.
        state: Indexes `states` and, past their end, `findings`. Or it is BLANK or RUNNING.
        fresh: The entry does not follow from the one before.
        implied: It comes from an age, a build date or an option instead of a row.
        after_work: It was found just after the work of that time, rather than before it.
        severity: The score, if states were cut from scores, signed so that higher is worse.
        shown: For each column that a plan shows, the cell of each unit.
        jobs: The treatments that were done. A revision is an entry that is `revised`.
        committed: The work that is still to come.
        rows: Of findings and of work. `blank_rows` have no state, `work_rows` have only work,
            `undated_rows` have no time, and `still_failed` repeat a failure.
        on_cut: The number of scores that equal a cut, by the side that they went to.
        counts: For each unit, how many alike ones it stands for. None if each is one.
        unused_columns: Those of numbers, in a table that might need a count or an age at entry.
        line: Of the entry's row, counted through all the `files`; 0 if it has none.
        leave_out: The kinds of unit that no plan is for.
        tables: The account of a records file, with its `unmatched` units by reason.
    """

    source: str
    states: tuple[str, ...]
    has_failure: bool
    unit: Indices
    time: Floats
    state: Indices
    revised: Flags
    rows: int
    blank_rows: int
    warnings: tuple[str, ...]
    fresh: Flags
    implied: Flags
    clock: Clock
    unit_names: Sequence[str]
    units_present: Indices  # with or without an entry
    sizes: Floats | None = None
    still_failed: int = 0
    stays_failed: bool = False
    groups: Mapping[str, "Log"] = field(default_factory=dict)
    after_work: Flags = field(default_factory=lambda: np.empty(0, dtype=bool))
    findings: tuple[Finding, ...] = ()
    treatments: tuple[str, ...] = ()
    jobs: Jobs = NO_JOBS
    committed: Jobs = NO_JOBS
    work_rows: int = 0
    since: float | None = None
    until: float | None = None
    inventory: Inventory | None = None
    tables: tuple[TableAccount, ...] = ()
    unmatched: Mapping[str, Sequence[str]] = field(default_factory=dict)
    severity: Floats | None = None
    shown: Mapping[str, Sequence[str]] = field(default_factory=dict)
    leave_out: tuple[str, ...] = ()
    undated_rows: int = 0
    on_cut: Mapping[str, int] = field(default_factory=dict)
    counts: Floats | None = None
    unused_columns: tuple[str, ...] = ()
    line: NDArray[np.int32] | None = None
    files: tuple[LogFile, ...] = ()

    @property
    def working_states(self) -> tuple[str, ...]:
        return self.states[:-1] if self.has_failure else self.states

    @property
    def parts(self) -> list["Log"]:
        """The logs that hold its entries: its groups, or else itself."""
        return list(self.groups.values()) or [self]

    def period_for(self, problem: Machine) -> str:
        """What its times count, for a problem that wears between the ends of periods."""
        self.clock.length_in(problem.timescale, Place(self.source))  # which checks that they suit
        period: str = self.clock.unit or problem.period
        return period

    def check_period(self, period: str) -> list[str]:
        """Any warning that comes of using it with a matrix that has this period."""
        suited = self.on_clock_of(Timescale(Period.of(period)), has_matrix=True)
        return list(suited.warnings[len(self.warnings) :])

    def on_clock_of(self, scale: Timescale, has_matrix: bool) -> "Log":
        """Ready for a problem. A matrix needs it in its own periods, and rates take any."""
        period = scale.period
        log = self._with_unit_from(scale, has_matrix)
        counts = log.clock.counts
        if counts is None:
            return log
        if not (period.has_length or counts.time_unit or counts.converts_to(period)):
            return log  # a period that is only a name is taken to be the log's
        log.clock.in_periods_of(period, Place(log.source))  # which checks that they suit
        return log.in_periods_of(period) if has_matrix else log

    def _with_unit_from(self, scale: Timescale, has_matrix: bool) -> "Log":
        """Where nothing else says what its plain numbers count, the problem does."""
        clock = self.clock
        period = scale.period
        if clock.period is not None and not clock.is_assumed:
            return self
        if period.time_unit:
            meter = clock.as_numbers()._replace(period=None)
            return self._on(meter.in_periods_of(period.base)[0])
        if clock.kind == "dates" or (clock.kind == "years" and (clock.period or not has_matrix)):
            return self
        # Numbers near 2000 are years, unless the period is so short that they may be hours.
        if clock.kind == "years" and not period.is_shorter_than(DAY):
            return self._taken_as_years(period)
        if not scale.is_provisional and (period.is_multiple or (has_matrix and period.is_calendar)):
            return self._taken_as_periods(period)
        return self

    def _taken_as_years(self, period: Period) -> "Log":
        if not period.is_calendar or period == YEAR:
            return self
        return self._on(self.clock, [sentences.taken_as_years(period, Place(self.source))])

    def _taken_as_periods(self, period: Period) -> "Log":
        name = self.clock.period or period.text
        clock = self.clock.as_numbers()._replace(period=name, is_assumed=False)
        if period.is_multiple and (gap := self._usual_gap()) >= _LIKE_THE_UNIT * period.count:
            return self._on(clock, [sentences.taken_as_periods(gap, period, Place(self.source))])
        return self._on(clock)

    def _usual_gap(self) -> float:
        gaps = np.concatenate([np.diff(part.time)[~part.fresh[1:]] for part in self.parts])
        return float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0

    def in_periods_of(self, period: Period | str) -> "Log":
        period = Period.of(period, self.clock.time_unit) if isinstance(period, str) else period
        clock, factor = self.clock.in_periods_of(period, Place(self.source))
        return self._on(clock, factor=factor)

    def _on(self, clock: Clock, warnings: Sequence[str] = (), factor: float = 1.0) -> "Log":
        """With another clock, on which its times are so many times as large."""
        groups = {name: part._on(clock, warnings, factor) for name, part in self.groups.items()}
        log = replace(self, clock=clock, groups=groups, warnings=(*self.warnings, *warnings))
        if factor == 1:
            return log
        return replace(
            log,
            time=self.time * factor,
            jobs=self.jobs._replace(time=self.jobs.time * factor),
            committed=self.committed._replace(time=self.committed.time * factor),
            since=None if self.since is None else self.since * factor,
            until=None if self.until is None else self.until * factor,
        )

    @property
    def failed(self) -> Flags:
        return np.asarray((self.state == len(self.states) - 1) & self.has_failure)

    @property
    def is_down(self) -> Flags:
        """The entries at which a unit failed, and was not renewed."""
        return self.failed & ~self.revised

    @property
    def finding_names(self) -> tuple[str, ...]:
        """A name for each value of `state`."""
        return (*self.states, *(" or ".join(finding.names) for finding in self.findings))

    def count_of(self, units: Indices) -> int:
        """How many units these stand for."""
        return len(units) if self.counts is None else round(self.counts[units].sum())

    def place_of(self, entry: int) -> Place:
        line = 0 if self.line is None else int(self.line[entry])
        files = [file for file in self.files if file.lines_before < line]
        if not files:
            return Place(self.source)
        source, lines_before, has_lines = files[-1]
        return Place(source, line - lines_before, 1) if has_lines else Place(source)

    def with_only(self, entries: Indices) -> "Log":
        return replace(self, **{name: values[entries] for name, values in self._by_entry().items()})

    def with_implied(
        self, before: Indices, unit: Indices, time: float, state: int, fresh: bool = False
    ) -> "Log":
        """With entries that have no row, each put `before` one of the present ones."""
        if not len(before):
            return self
        new: dict[str, Any] = {"unit": unit, "time": time, "state": state, "fresh": fresh}
        new |= {"implied": True, "severity": np.nan}
        columns: dict[str, Any] = {
            name: np.insert(values, before, new.get(name, 0))
            for name, values in self._by_entry().items()
        }
        return replace(self, **columns)

    def _by_entry(self) -> dict[str, Any]:
        return {name: each for name in _BY_ENTRY if (each := getattr(self, name)) is not None}

    def entries_before(self, jobs: Jobs) -> Indices:
        """For each job, the last entry of its unit that comes before it; -1 if there is none."""
        first = self.unit.searchsorted(jobs.unit, "left")
        # A binary search within each unit's entries, for all jobs at once.
        low = first.copy()
        high = self.unit.searchsorted(jobs.unit, "right")
        while len(searching := np.flatnonzero(low < high)):
            middle = (low[searching] + high[searching]) // 2
            lead = jobs.time[searching] - self.time[middle]
            is_before = (lead > 0) | ((lead == 0) & ~self.after_work[middle])
            low[searching[is_before]] = middle[is_before] + 1
            high[searching[~is_before]] = middle[~is_before]
        return np.where(low > first, low - 1, -1)


def kinds_to_leave_out(given: str | Sequence[str]) -> tuple[str, ...]:
    kinds = (given,) if isinstance(given, str) else tuple(given)
    for kind in kinds:
        if kind not in DOUBTFUL_UNITS:
            hint = suggestion(str(kind), DOUBTFUL_UNITS)
            raise error(f"cannot leave out '{kind}'", hint, Place(option("leave_out")))
    return kinds


def require_log(given: object) -> None:
    """A frame or a path is an easy thing to pass instead."""
    if not isinstance(given, Log):
        message = f"a log was expected, but this is of the type {type(given).__name__}"
        raise error(message, "make one with load_log(frame_or_path, problem)")
