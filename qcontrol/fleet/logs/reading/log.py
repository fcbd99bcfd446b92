"""The way in: from tables of any shape, or a records file that describes them, to a log."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.logs.reading.assembly import assembled
from qcontrol.fleet.logs.reading.codes import meaning_of
from qcontrol.fleet.logs.reading.findings import FindingIndex
from qcontrol.fleet.logs.reading.for_problem import about_period, for_problem, on_clock_of_problem
from qcontrol.fleet.logs.reading.history_checks import history_warnings
from qcontrol.fleet.logs.reading.inventory import read_inventory
from qcontrol.fleet.logs.reading.joined import main_clock, set_to_clock
from qcontrol.fleet.logs.reading.parts import LogPart, read_part, records_of, tables_of
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.records_file import describe
from qcontrol.fleet.logs.reading.shape import has_header, shape_of
from qcontrol.fleet.logs.reading.spec import Description, LogSpec, TableSpec
from qcontrol.fleet.logs.reading.summary_rows import drop_summary_rows
from qcontrol.fleet.logs.reading.work import TreatmentIndex
from qcontrol.fleet.logs.unfitted import LogTerms, Unfitted, without_wear
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.reading.tables.table import Table
from qcontrol.reading.text import Source
from qcontrol.reading.values import Names

if TYPE_CHECKING:
    from pandas import DataFrame  # type: ignore[import-untyped]


def load_log(
    path: "Source | DataFrame | Sequence[Source | DataFrame]",
    states: Sequence[str] | Problem | Unfitted = (),
    *,
    failure: str | None = None,
    unit: str | Sequence[str] = "unit",
    time: str = "time",
    state: str = "state",
    revised: str | None = None,
    period: str | None = None,
    date_order: str | None = None,
    date_format: str | None = None,
    missing: Sequence[str] = (),
    sheet: str | None = None,
    separator: str | None = None,
    wide: bool = False,
    before: str | None = None,
    after: str | None = None,
    gap: str | float | None = None,
    age: str | None = None,
    built: str | Sequence[str] | None = None,
    bands: Sequence[float] = (),
    by: str | None = None,
    until: str | float | None = None,
    stays_failed: bool = False,
    size: str | None = None,
    work: str | None = None,
    method: str | None = None,
    repeats: str | None = None,
    since: str | float | None = None,
    at: str | float | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    codes: Mapping[str, str | Sequence[str] | None] | None = None,
    treatments: Sequence[str] | None = None,
    show: str | Sequence[str] = (),
    progress: Progress = silent,
    leave_out: str | Sequence[str] = (),
    on_cut: str | None = None,
    meter_restarts: bool = False,
    count: str | None = None,
    entry: str | None = None,
    event: str | None = None,
) -> Log:
    """Read inspection records.

    Args:
        path: A table file, "-" for standard input, a pandas DataFrame, or several of those that
            make one log. Or a records file, whose name ends in .yaml or .yml; the other arguments
            then win over it.
        states: Their names, best first. Or the problem, which also gives the failure, the period,
            and the names of the treatments and the readings. With `event`, they are by default
            "working" and "failed".
        failure: The name of the visible failure: the last of `states`, or one more.
        unit, time, state, revised: The columns. Several may name the unit together, and
            "revised" is used if it is there.
        period: What the times count, such as "month" or "500 hours". Dates and years are converted
            to it. With a problem that has a matrix, the log is then put in that one's periods.
        date_order, date_format: How to read a date: "dmy", "mdy" or "ymd", or as in `strftime`.
        missing: More codes for "no observation".
        sheet, separator: Where the guess is wrong.
        wide: The table has a row for each unit, and a column for each time.
        before, after, gap: Each row is a pair of findings, in these columns, so many periods
            apart. `gap` may be a column too.
        age, built: A column that says how long before, or when, the unit was new. Of several
            `built` columns, the latest counts.
        bands: The state column is a score, cut at these values, best first.
        by: A column that splits the log into `groups`.
        until: Every unit ran until this time, with no failure but those logged.
        stays_failed: A failed unit is not renewed.
        size: A column that multiplies a unit's costs in a plan.
        work: A column that says what was done just after the finding: "revise", or a treatment.
        method: A column that says which of the problem's inspections gave the reading.
        repeats: What counts of several findings at one time: "mean", "worst" or "last".
        since: Fit only the wear from this time on.
        at: The time of all rows, if they have no column for it.
        where: Keep only the rows that have one of these values, in each of these columns.
        codes: What a cell stands for: a state, a list of states, a kind of work, or None.
        treatments: Their names, if any other kind of work is to be an error.
        show: Columns to carry into a plan's list, by each unit's latest cell.
        progress: Called with the lines read and the total.
        leave_out: As for `plan`, which is all that it concerns.
        on_cut: Where a score that equals a cut belongs: "better", as by default, or "worse".
        meter_restarts: The times start again at each renewal, and a unit's rows are oldest first.
        count: A column that says how many alike units a row stands for. Not for `plan`.
        entry: With `age`: a column with the age at which the unit came under watch.
        event: With `age`, in place of `state`: a column that says whether the unit failed then.

    Returns:
        A log for `fit` and `plan`.

    Raises:
        QcontrolError: With each fault and its place, or if the file is ambiguous.
    """
    # This released signature is only a skin on `LogSpec`.
    arguments: dict[str, Any] = dict(locals(), bands=tuple(bands))
    del arguments["path"], arguments["states"], arguments["progress"]
    arguments.update(where=where or {}, codes=codes or {})
    arguments.update(show=(show,) if isinstance(show, str) else tuple(show))
    spec = LogSpec(**arguments)
    if isinstance(states, Problem | Unfitted):
        return _read_for(without_wear(states).log_terms(), path, spec, progress)
    return read_log(describe(path, replace(spec, states=tuple(states))), progress)


def _read_for(terms: LogTerms, sources: object, given: LogSpec, progress: Progress) -> Log:
    if given.failure not in (None, terms.failure):
        raise error("failure= goes with a list of states", "a problem names its own")
    description = describe(sources, for_problem(given, terms))
    opened = _opened(description, progress)
    if any(_has_readings_without_method(table.spec, records) for table, records in opened):
        # They then take a place among the states, as for the command `plan`. No fit takes that.
        widened = partial(replace, states=terms.with_readings)
        description = description._replace(whole=widened(description.whole))
        opened = [(table._replace(spec=widened(table.spec)), records) for table, records in opened]
    return _log_of(description, opened)


def _has_readings_without_method(spec: LogSpec, records: Records) -> bool:
    if "method" in records.texts or len(spec.bands):
        return False
    cells = [text for role in ("state", "before", "after") for text in records.texts.get(role, ())]
    coded = [name for meaning in spec.codes.values() for name in meaning_of(meaning)]
    found = map(Names(spec.finding_names).index, [*cells, *coded])
    return any(at is not None and at >= len(spec.all_states) for at in found)


def read_log(description: Description, progress: Progress = silent) -> Log:
    return _log_of(description, _opened(description, progress))


def _log_of(description: Description, opened: list[tuple[TableSpec, Records]]) -> Log:
    whole = description.whole
    findings = FindingIndex(whole.all_states)
    treatments = TreatmentIndex(None if whole.treatments is None else list(whole.treatments))

    parts: list[LogPart] = []
    zone = None
    for table, records in opened:
        if table.spec.holds == "findings":
            with table.reporting():
                if table.spec.meter_restarts and _has_other_times(opened):
                    message = (
                        f"with {option('meter_restarts', True)}, no other table can have times"
                    )
                    raise error(message, "put the work in a column of the findings")
                drop_summary_rows(records, "findings", known_units=())
                parts.append(read_part(records, table.spec, findings, treatments, zone=zone))
                records.warnings += history_warnings(parts[-1])
                zone = zone or parts[-1].clock.zone
    clock = main_clock(parts)._replace(zone=zone)
    known_units = [name for part in parts for name in part.records.texts.get("unit", ())]
    inventories = []
    for table, records in opened:
        with table.reporting():
            if clock.kind == "pairs" and len(opened) > 1:
                raise error("pairs of findings have no times, so no other table can join them")
            if len(opened) > 1 and not records.roles("unit"):
                raise error("to be joined to another, a table must name its units", "add 'unit:'")
            if table.spec.holds != "findings":
                drop_summary_rows(records, table.spec.holds, known_units)
            if table.spec.holds == "inventory":
                inventories.append(read_inventory(records, table.spec, clock))
            elif table.spec.holds != "findings":
                parts.append(read_part(records, table.spec, findings, treatments, clock, zone))
    for part in parts:
        set_to_clock(part, clock)
    warnings = [*about_period(whole, clock.is_calendar), *description.warnings]
    description = description._replace(warnings=warnings)
    log = assembled(description, parts, inventories, clock, findings.others, treatments.names)
    return on_clock_of_problem(log, whole)


def _has_other_times(opened: list[tuple[TableSpec, Records]]) -> bool:
    return sum(table.spec.holds != "inventory" or bool(table.spec.built) for table, _ in opened) > 1


def _opened(description: Description, progress: Progress) -> list[tuple[TableSpec, Records]]:
    read = []
    for table in description.tables:
        with table.reporting():
            read.append(tables_of(table.files, table.spec))
    described = _with_columns_found(description, read)
    total = sum(each.line_count for tables in read for each in tables)
    done = 0

    def overall(line: float, _: float) -> None:
        progress(done + line, total)

    opened = []
    for table, tables in zip(described, read, strict=True):
        with table.reporting():
            opened.append((table, records_of(tables, table.files, table.spec, overall)))
        done += sum(each.line_count for each in tables)
    return opened


def _with_columns_found(description: Description, read: list[list[Table]]) -> list[TableSpec]:
    """Settle what a records file leaves to the headers."""
    described = list(description.tables)

    def fits(at: int, **changes: Any) -> bool:
        return has_header(read[at][0], shape_of(replace(described[at].spec, **changes)))

    def change(at: int, **changes: Any) -> None:
        described[at] = described[at]._replace(spec=replace(described[at].spec, **changes))

    # A table that does not say how its units are named may follow the findings.
    usual_unit = described[0].spec.unit
    for at, table in enumerate(described):
        if table.spec.unit == LogSpec.unit and not fits(at) and fits(at, unit=usual_unit):
            change(at, unit=usual_unit)
    # A column that an option names is the inventory's, if that has it.
    for role, column in description.loose_columns.items():
        listed = [at for at, table in enumerate(described) if table.spec.holds == "inventory"]
        is_listed = bool(listed) and all(fits(at, **{role: column}) for at in listed)
        for at, table in enumerate(described):
            is_owner = table.spec.holds == ("inventory" if is_listed else "findings")
            change(at, **{role: column if is_owner else None})
    for column in description.loose_shown:
        if not any(column in table.spec.show for table in described):
            having = [at for at in range(len(described)) if fits(at, show=[column])]
            for at in _showing(having, described):
                change(at, show=[*described[at].spec.show, column])
    return described


def _showing(having: list[int], described: list[TableSpec]) -> list[int]:
    """Of the tables that have a column, those that it is shown from. If there is none, the first
    table is made to ask for it, and so reports that."""
    for holds in ("inventory", "findings"):
        if own := [at for at in having if described[at].spec.holds == holds]:
            return own
    return [0]
