"""One part of a log: the tables that one `LogSpec` describes, with a meaning for each cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.logs.log import BLANK, NO_WORK, REVISION
from qcontrol.fleet.logs.reading.cells import Cells
from qcontrol.fleet.logs.reading.columns import (
    NO_BUILDS,
    Builds,
    amounts_of,
    births_of,
    for_column,
    gaps_of,
    times_of,
)
from qcontrol.fleet.logs.reading.digits import or_numbers
from qcontrol.fleet.logs.reading.findings import FindingColumn, FindingIndex
from qcontrol.fleet.logs.reading.life_tables import (
    about_events,
    lives_of,
    row_counts,
    unused_columns,
    watch_starts,
)
from qcontrol.fleet.logs.reading.meters import running_totals
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.scores import checked_bands
from qcontrol.fleet.logs.reading.shape import has_header, shape_of
from qcontrol.fleet.logs.reading.spec import LogSpec, TableFile
from qcontrol.fleet.logs.reading.undated import undated_rows
from qcontrol.fleet.logs.reading.work import Kinds, TreatmentIndex, kinds_of
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.progress import Progress
from qcontrol.reading.tables.frame import FrameTable
from qcontrol.reading.tables.table import Expected, Table, read_table
from qcontrol.time.clock import Clock
from qcontrol.time.zones import Zone


@dataclass(eq=False)
class LogPart:
    """Each array has a value for each record. `unit` indexes this part's own `unit_names`."""

    spec: LogSpec
    records: Records
    clock: Clock
    unit: Indices
    unit_names: Sequence[str]
    time: Floats
    state: Indices
    work: Kinds
    revised: Flags
    is_used: Flags  # it has a state, or work
    findings: FindingColumn | None = None
    earlier_state: Indices | None = None  # of a pair
    gap: Floats | None = None  # of a pair
    born: Floats | None = None
    size: Floats | None = None
    is_undated: Flags | None = None  # it would have been used, if its time were known
    count: Floats | None = None
    entered: Floats | None = None  # when its watch began
    builds: Builds = NO_BUILDS  # that `born` leaves out
    are_lives: bool = False  # each row is one, which a failure ends
    unused_columns: Sequence[str] = ()

    @property
    def renews(self) -> Flags:
        return _renewals(self.spec, self.state, self.revised)


def _renewals(spec: LogSpec, state: Indices, revised: Flags) -> Flags:
    if not spec.has_failure or spec.stays_failed:
        return revised
    return np.asarray(revised | (state == len(spec.all_states) - 1))


def tables_of(files: Sequence[TableFile], spec: LogSpec) -> list[Table]:
    spec.check()
    checked_bands(spec)
    shape = shape_of(spec)
    expected = Expected(
        phrases=[*spec.finding_names, *shape.names.values(), *map(str, spec.codes)],
        suits=lambda table: has_header(table, shape),
        sheet=spec.sheet,
        separator=spec.separator_character(),
        fill_merged=True,
    )
    return [
        read_table(file.path, expected)
        if file.frame is None
        else FrameTable(file.frame, str(file.path), expected)
        for file in files
    ]


def records_of(
    tables: Sequence[Table], files: Sequence[TableFile], spec: LogSpec, progress: Progress
) -> Records:
    records = Records(tables, shape_of(spec), [file.time for file in files], progress)
    records.keep_where(spec.where)
    records.require_values("by")
    if not len(records) and spec.holds in ("findings", "inventory"):
        raise error("no row has the values that 'where:' asks for", "", records.header_place())
    return records


def read_part(
    records: Records,
    spec: LogSpec,
    findings: FindingIndex,
    treatments: TreatmentIndex,
    clock: Clock | None = None,
    zone: Zone | None = None,
) -> LogPart:
    """A table of findings, or of work. Work gets the `clock` of the findings, and each table the
    `zone` of those before it."""
    count = row_counts(records)
    cells = Cells(records, spec.missing_codes)
    work = kinds_of(records, spec, treatments)
    role = "after" if spec.before else "state"
    column = None
    state = np.full(len(records), BLANK)
    if role in records.texts:
        column = FindingColumn(records, role, spec, findings)
        state = column.state
        records.warnings += cells.idle_options(role, spec)
    earlier_state = None
    if spec.before:
        earlier_state = FindingColumn(records, "before", spec, findings).state
        state[earlier_state < 0] = BLANK
        if spec.stays_failed:
            state[earlier_state == len(spec.all_states) - 1] = BLANK
    if spec.holds != "findings":
        state[work == NO_WORK] = BLANK
    revised = (cells.revised() & (spec.before is None)) | (work == REVISION)
    is_used = (state != BLANK) | revised | (work != NO_WORK)
    is_undated = undated_rows(records, cells, is_used)
    if is_undated is not None:
        state[is_undated] = BLANK
        work[is_undated] = NO_WORK
        revised &= ~is_undated
        is_used &= ~is_undated
    if spec.event is not None:
        records.warnings += about_events(records, spec, state)
    are_lives = spec.event is not None and "time" not in records.texts and not spec.meter_restarts
    unit, unit_names = lives_of(records, cells, is_used) if are_lives else cells.units(is_used)

    asked = spec.clock(shape_of(spec).date_format)._replace(zone=zone)
    gap = born = size = entered = None
    builds = NO_BUILDS
    if spec.before:
        gap = gaps_of(records, cells, is_used, spec, asked)
        time = np.cumsum(np.ceil(gap) + 1)  # each pair gets a stretch of time to itself
        own_clock = for_column(asked, records, "gap", is_used)._replace(kind="pairs")
    else:
        time, own_clock = times_of(records, cells, is_used, asked, clock, spec.period_of_dates)
        if spec.meter_restarts:
            _require_meter(own_clock)
            records.raise_faults()
            renews = _renewals(spec, state, revised)
            time = running_totals(records, unit, time, renews, state != BLANK, is_used)
        born, builds = births_of(records, cells, spec, is_used, time, own_clock)
        entered = watch_starts(records, cells, is_used, time, born, own_clock)
    if spec.size:
        size = amounts_of(records, cells, "size", np.ones(len(records), bool), may_be_missing=True)
    records.raise_faults()
    return LogPart(
        spec=spec,
        records=records,
        clock=own_clock,
        unit=unit,
        unit_names=unit_names,
        time=time,
        state=state,
        work=work,
        revised=revised,
        is_used=is_used,
        findings=column,
        earlier_state=earlier_state,
        gap=gap,
        born=born,
        size=size,
        is_undated=is_undated,
        count=count,
        entered=entered,
        builds=builds,
        are_lives=are_lives,
        unused_columns=unused_columns(records, spec) if spec.holds == "findings" else [],
    )


def _require_meter(clock: Clock) -> None:
    if clock.is_calendar:
        message = f"the times are {clock.kind}, which {option('meter_restarts', True)} cannot take"
        raise error(message, f"leave it out; {or_numbers()}")
