"""Inspection records, ready to be fitted or planned for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.model import sentences
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.display import Brief
from qcontrol.model.machine import Machine
from qcontrol.time.clock import Clock
from qcontrol.time.periods import PERIOD_DAYS, calendar_period
from qcontrol.time.units import NO_UNIT

BLANK = -1
RUNNING = -2  # not failed, but not inspected either
NO_WORK = -1
REVISION = -2  # as a kind of work; the other kinds index a log's `treatments`
REPEAT_RULES = ("mean", "worst", "last")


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


class TableAccount(NamedTuple):
    """What became of the rows of one table of a records file. The `fates` add up to `rows`."""

    source: str
    holds: str  # "findings", "work", "inventory" or "committed"
    rows: int
    fates: Mapping[str, int]


@dataclass(frozen=True, eq=False, repr=False)
class Log(Brief):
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
        rows: Of findings and of work. `blank_rows` have no state, `work_rows` have only work, and
            `still_failed` repeat a failure.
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

    @property
    def working_states(self) -> tuple[str, ...]:
        return self.states[:-1] if self.has_failure else self.states

    @property
    def parts(self) -> list["Log"]:
        """The logs that hold its entries: its groups, or else itself."""
        return list(self.groups.values()) or [self]

    def period_for(self, problem: Machine) -> str:
        """What its times count, for a problem that wears on the calendar."""
        if self.clock.unit is None and problem.has_chosen_period:
            raise error(NO_UNIT, f"add {option('period')}", Place(self.source))
        period: str = self.clock.unit or problem.period
        return period

    def check_period(self, period: str) -> list[str]:
        """A matrix with this period only holds for times that count in it. Returns any warning."""
        own = calendar_period(period)
        if own is None or own == self.clock.unit:
            return []
        if self.clock.period is not None:
            message = f"the costs are per {own}, but the log counts in {self.clock.period}s"
            raise error(message, f"read it with {option('period', own)}", Place(self.source))
        # Numbers that look like years may truly be counts. For hours, the reader takes them so too.
        if self.clock.kind == "years" and own != "hour":
            return [sentences.years_taken_as_counts(own, Place(self.source))]
        return []

    def in_periods_of(self, period: str) -> "Log":
        """For a log of dates or of years."""
        factor = PERIOD_DAYS[self.clock.period or "year"] / PERIOD_DAYS[period]
        return replace(
            self,
            clock=self.clock._replace(period=period),
            time=self.time * factor,
            jobs=self.jobs._replace(time=self.jobs.time * factor),
            committed=self.committed._replace(time=self.committed.time * factor),
            since=None if self.since is None else self.since * factor,
            until=None if self.until is None else self.until * factor,
            groups={name: part.in_periods_of(period) for name, part in self.groups.items()},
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


def require_log(given: object) -> None:
    """A frame or a path is an easy thing to pass instead."""
    if not isinstance(given, Log):
        message = f"a log was expected, but this is of the type {type(given).__name__}"
        raise error(message, "make one with load_log(frame_or_path, problem)")
