"""The one value that describes a table of records, and the tables that make a log."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import NamedTuple

from qcontrol.caller import in_records_file, option
from qcontrol.errors import Place, QcontrolError, did_you_mean, error, slip_of, suggestion
from qcontrol.fleet.logs.log import REPEAT_RULES, SIDES_OF_A_CUT
from qcontrol.model.limits import MAX_FIT_STATES, MAX_STATES
from qcontrol.reading.text import Source
from qcontrol.reading.values import Names
from qcontrol.time.clock import DATE_ORDERS, Clock
from qcontrol.time.period import YEAR, Period
from qcontrol.time.scale import Timescale
from qcontrol.time.units import SECONDS

_SEPARATOR_NAMES = {"\\t": "\t", "tab": "\t", "space": " "}


def says_running(names: Sequence[str]) -> bool:
    return [name.casefold() for name in names] == ["running"]


class TableFile(NamedTuple):
    path: Source
    time: str | None = None  # of all its rows
    frame: object = None  # a DataFrame in the place of the file, whose name the path then is


@dataclass(frozen=True, kw_only=True)
class LogSpec:
    """What the user says of the table, as it was given. `load_log` explains each field."""

    holds: str = "findings"  # or in a records file "work", "inventory" or "committed"
    # What the problem knows. None allows any name.
    states: Sequence[str] = ()
    failure: str | None = None
    treatments: Sequence[str] | None = None
    readings: Mapping[str, Sequence[str]] | None = None  # by method
    timescale: Timescale | None = None
    has_matrix: bool = False
    # The columns
    unit: str | Sequence[str] = "unit"
    time: str = "time"
    state: str = "state"
    revised: str | None = None
    age: str | None = None
    built: str | Sequence[str] | None = None
    count: str | None = None
    entry: str | None = None
    event: str | None = None
    work: str | None = None
    method: str | None = None
    show: Sequence[str] = ()
    by: str | None = None
    size: str | None = None
    # The shape, if it is not a row for each finding
    wide: bool = False
    before: str | None = None
    after: str | None = None
    gap: str | float | None = None
    # How cells are written
    meter_restarts: bool = False
    period: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    missing: Sequence[str] = ()
    bands: Sequence[float] = ()
    on_cut: str | None = None
    sheet: str | None = None
    separator: str | None = None
    codes: Mapping[str, str | Sequence[str] | None] = field(default_factory=dict)
    # Which rows count
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    repeats: str | None = None
    since: str | float | None = None
    leave_out: str | Sequence[str] = ()
    # What the rows leave unsaid
    at: str | float | None = None
    until: str | float | None = None
    stays_failed: bool = False

    @property
    def has_failure(self) -> bool:
        return self.failure is not None

    @property
    def all_states(self) -> tuple[str, ...]:
        """Best first, and with any failure last."""
        names = tuple(map(str, self.states))
        if self.failure is not None and names[-1:] != (self.failure,):
            return (*names, self.failure)
        return names

    @property
    def only_fails(self) -> bool:
        """There is one working state, so a unit's time at risk is all that it can tell."""
        return self.has_failure and len(self.all_states) == 2

    @property
    def unit_columns(self) -> Sequence[str]:
        return [self.unit] if isinstance(self.unit, str) else self.unit

    @property
    def built_columns(self) -> Sequence[str]:
        return [self.built] if isinstance(self.built, str) else self.built or ()

    @property
    def finding_names(self) -> tuple[str, ...]:
        """The states, and any other readings."""
        readings = [name for names in (self.readings or {}).values() for name in names]
        return tuple(dict.fromkeys([*self.all_states, *readings]))

    def are_findings(self, names: Sequence[str]) -> bool:
        finder = Names(self.finding_names)
        return says_running(names) or all(finder.index(name) is not None for name in names)

    @property
    def missing_codes(self) -> Sequence[str]:
        return self.missing.split(",") if isinstance(self.missing, str) else self.missing

    def asked_period(self) -> Period | None:
        """Raises unless it is on the calendar, or in the problem's own unit."""
        if self.period is None:
            return None
        own = self.timescale.period if self.timescale else YEAR
        asked = Period.of(str(self.period), own.time_unit)
        if own.time_unit:
            own.periods_in(asked, Place(option("period", self.period)))
        elif not (asked.is_calendar or asked.converts_to(own)):
            meant = slip_of(asked.name, SECONDS)
            hint = did_you_mean(meant) if meant else "give a length, such as year or 500 hours"
            raise error(f"unknown period '{asked.name}'", hint)
        return asked

    def clock(self, date_format: str | None) -> Clock:
        """As far as it is known before a cell is read."""
        clock = Clock("numbers", None, self.date_order, date_format)
        own = self.timescale.period if self.timescale else None
        if own and own.time_unit:
            return clock._replace(period=own.base.name, time_unit=own.time_unit)
        if asked := self.asked_period():
            return clock._replace(period=asked.text)
        if own and own.is_calendar and self.has_matrix:
            return clock._replace(period=own.text, is_assumed=True)
        return clock

    @property
    def period_of_dates(self) -> str | None:
        """If none is given, and the problem does not need one."""
        return YEAR.name if self.timescale and not self.has_matrix else None

    def separator_character(self) -> str | None:
        character = _SEPARATOR_NAMES.get(self.separator or "", self.separator)
        if character is not None and (len(character) != 1 or character in '"\n\r'):
            raise error("the separator must be one character", "write tab for a tab")
        return character

    def check(self) -> None:
        """Raise if the states or the period are wrong. `shape_of` checks the columns."""
        names = self.all_states
        if len(set(names)) < len(names) or not all(names):
            raise error("the states must have distinct names, with the failure last")
        if not 1 <= len(names) - self.has_failure <= MAX_STATES:
            message = f"there must be 1 to {MAX_STATES:,} working states ({MAX_FIT_STATES} to fit)"
            raise error(message)
        self.asked_period()
        if self.date_order not in (None, *DATE_ORDERS):
            hint = suggestion(str(self.date_order), DATE_ORDERS)
            raise error(f"unknown date order '{self.date_order}'", hint)
        if self.repeats not in (None, *REPEAT_RULES):
            message = f"unknown rule '{self.repeats}' for repeats"
            raise error(message, suggestion(str(self.repeats), REPEAT_RULES))
        if self.on_cut not in (None, *SIDES_OF_A_CUT):
            message = f"unknown side '{self.on_cut}' of a cut"
            raise error(message, suggestion(str(self.on_cut), SIDES_OF_A_CUT))
        if self.stays_failed and not self.has_failure:
            message = f"{option('stays_failed', True)} needs a failure"
            raise error(message, f"name it with {option('failure')}")
        for name in ("event", "entry"):
            if getattr(self, name) is not None and not self.has_failure:
                hint = f"name it with {option('failure')}, or give a state a repair_cost"
                raise error(f"{option(name)} needs a failure", hint)


class TableSpec(NamedTuple):
    """Files of one shape. `place` is where a records file describes them."""

    spec: LogSpec
    files: Sequence[TableFile]
    place: Place | None = None

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Word and locate any fault for the records file, if there is one."""
        try:
            with in_records_file() if self.place else nullcontext():
                yield
        except QcontrolError as failure:
            faults = (fault._replace(place=fault.place or self.place) for fault in failure.faults)
            raise QcontrolError(*faults) from None


class Description(NamedTuple):
    """All that is known of a log before its tables are read. The findings come first.

    `whole` has the options that hold for the log as a whole. `loose_columns` were named by an
    option, by their role, and may be in the findings or in the inventory.
    """

    tables: Sequence[TableSpec]
    whole: LogSpec
    records_file: str | None = None
    loose_columns: Mapping[str, str | Sequence[str]] = {}
    warnings: Sequence[str] = ()
    loose_shown: Sequence[str] = ()  # likewise, for the columns to show

    @property
    def has_groups(self) -> bool:
        return "by" in self.loose_columns or any(table.spec.by for table in self.tables)

    @property
    def paths(self) -> list[Source]:
        """Every file that is read."""
        paths = [file.path for table in self.tables for file in table.files]
        return paths if self.records_file is None else [self.records_file, *paths]
