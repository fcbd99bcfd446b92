"""Which columns a log has, and where they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from qcontrol.caller import option
from qcontrol.errors import Fault, QcontrolError, error, listing
from qcontrol.fleet.logs.reading.glance import Glance
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.fleet.logs.reading.times import number
from qcontrol.reading.tables.rows import Row
from qcontrol.reading.tables.table import Table
from qcontrol.time.date_formats import checked_format, formatted_day
from qcontrol.time.dates import day

_HEADER_SEARCH = 100  # rows
_ENDS = {"from": "to", "start": "end", "begin": "end", "beg": "end", "bmp": "emp", "von": "bis"}
_COLUMN_ROLES = (
    *("time", "state", "revised", "work", "method"),
    *("before", "after", "age", "count", "entry", "by", "size"),
)


@dataclass(frozen=True)
class Shape:
    """The column of each role, by name. Some take several, as in "unit" and "unit 2"."""

    required: dict[str, str]
    optional: dict[str, str]
    wide: bool
    date_format: str | None
    states: Sequence[str]
    has_scores: bool
    holds: str
    has_events: bool

    @property
    def names(self) -> dict[str, str]:
        return self.optional | self.required


class LogHeader(NamedTuple):
    row: Row
    cells: list[str]
    positions: dict[str, int]
    times: dict[int, str]  # in a wide table, the time of each column of states
    unused_numbers: list[int]  # the positions of such columns


def shape_of(spec: LogSpec) -> Shape:
    """A column that goes by its usual name is optional, where the shape can do without it."""
    date_format = checked_format(spec.date_format)
    _check_combination(spec)
    is_pairs = spec.gap is not None
    given = {role: getattr(spec, role) for role in _COLUMN_ROLES}
    required = {role: name for role, name in given.items() if name is not None}
    required |= column_roles("unit", spec.unit_columns) | column_roles("built", spec.built_columns)
    required |= column_roles("where", list(spec.where)) | column_roles("show", spec.show)
    if spec.event is not None:
        required["state"] = spec.event
    if is_pairs and number(str(spec.gap)) is None:
        required["gap"] = str(spec.gap)

    if spec.at is not None:
        del required["time"]

    optional = {}
    can_do_without = []
    if spec.wide or is_pairs or spec.holds == "inventory":
        del required["time"], required["state"]
    elif spec.holds == "findings":
        optional["revised"] = "revised"
    else:
        optional["work"] = "work"
        if end := next(filter(None, map(end_heading, spec.unit_columns)), None):
            optional["end"] = end
        others = {_folded(name) for role, name in required.items() if role != "state"}
        if not spec.state or _folded(spec.state) in others:  # as when it is Texas or Ohio
            del required["state"]
        can_do_without = ["state"]
    if spec.age is not None:
        can_do_without = ["unit", "time"]
    elif spec.holds == "findings" and (spec.wide or is_pairs or spec.built_columns):
        can_do_without = ["unit"]
    for role in can_do_without:
        if required.get(role) == role:
            optional[role] = required.pop(role)
    is_life_table = any(name is not None for name in (spec.count, spec.entry, spec.event))
    if is_life_table:  # in which `time` may well be the heading of the ages
        taken = set(map(_folded, required.values()))
        optional = {role: name for role, name in optional.items() if name not in taken}
    has_scores = len(spec.bands) > 0
    return Shape(
        required,
        optional,
        spec.wide,
        date_format,
        spec.all_states,
        has_scores,
        spec.holds,
        spec.event is not None,
    )


def end_heading(start: str) -> str | None:
    """Where a stretch ends, by the heading of where it starts: to_km for from_km."""
    for first, last in _ENDS.items():
        end, count = re.subn(rf"(?<![a-z]){first}(?=km|mp|mile|[^a-z]|$)", last, _folded(start))
        if count:
            return end
    return None


def column_roles(role: str, names: Sequence[str]) -> dict[str, str]:
    return {role if at == 1 else f"{role} {at}": name for at, name in enumerate(names, 1)}


def _check_combination(spec: LogSpec) -> None:
    before = option("before")
    wide = option("wide", True)
    is_pairs = spec.gap is not None
    if any((name is not None) != is_pairs for name in (spec.before, spec.after)):
        raise error(f"{before}, {option('after')} and {option('gap')} go together")
    if spec.age is not None and (spec.built_columns or spec.wide):
        raise error(f"{option('age')} cannot go with {option('built')} or {wide}")
    for role in ("entry", "event"):
        if getattr(spec, role) is not None and spec.age is None:
            hint = "name the column of ages at failure, or so far"
            raise error(f"{option(role)} needs {option('age')}", hint)
    if spec.event is not None and (spec.state != "state" or len(spec.bands) or spec.method):
        others = f"{option('state')}, {option('bands')} or {option('method')}"
        raise error(f"{option('event')} takes the place of a state, so it cannot go with {others}")
    names_a_time = any(name is not None for name in (spec.age, spec.revised, spec.work, spec.at))
    if is_pairs and (spec.wide or names_a_time or spec.built_columns or spec.date_format):
        raise error(f"pairs have no times, so {before} takes no other option for them")
    for role, name in (("time", spec.time), ("state", spec.state)):
        if (spec.wide or is_pairs) and name != role:
            raise error(f"{option(role)} has no use with {wide} or {before}", "leave it out")
    gap = number(str(spec.gap))
    if gap is not None and gap <= 0:
        raise error(f"{option('gap')} must be more than 0")
    if spec.at is not None and (spec.wide or spec.time != "time"):
        raise error(f"{option('at')} gives all rows one time, so no column can", "keep one")
    for role in ("revised", "work"):
        if spec.wide and getattr(spec, role) is not None:
            hint = "an improvement counts as work; a records file can add a table of work"
            raise error(f"{option(role)} has no use with {wide}", hint)


def find_header(table: Table, shape: Shape) -> LogHeader:
    wanted = {role: _folded(name) for role, name in shape.names.items()}
    rows = list(islice(table.each_row(), _HEADER_SEARCH))

    def likeness(row: Row) -> tuple[int, int]:
        names = list(map(_folded, table.cells(row)))
        found = sum(name in names for name in wanted.values())
        filled = sum(map(bool, names))
        return found, min(filled, 3)  # which tells a header from a title

    row = max(rows, key=likeness)
    cells = table.cells(row)
    place = table.place(row)
    names = list(map(_folded, cells))
    faults = []
    body = (table.cells(each) for each in rows if each.line > row.line)
    glance = Glance(
        cells, body, _time_columns(cells, shape.date_format), shape.states, shape.has_scores
    )
    for role, name in wanted.items():
        if role in shape.required and name not in names:
            if (
                role == "state"
                and shape.holds == "findings"
                and (fault := glance.quantities_fault())
            ):
                raise QcontrolError(fault._replace(place=place))
            own_option = option(
                "event" if role == "state" and shape.has_events else role.split()[0]
            )
            hint = f"name it with {own_option}; the columns are {listing(cells, most=12)}"
            may_differ = shape.holds == "findings" and not shape.wide
            if role == "state" and "age" in shape.required and not shape.has_events:
                hint = f"{hint}. Or, if one says whether it failed, add {option('event')}"
            elif may_differ and (other := glance.other_shape(role, shape.required)):
                hint = f"{hint}. Or, {other}"
            elif role == "time":
                hint = f"{hint}. Or, if all rows have one time, give 'at:' in a records file"
            faults.append(Fault(f"there is no column '{shape.names[role]}'", hint, place))
        elif names.count(name) > 1:
            faults.append(Fault(f"two columns are called '{name}'", "rename one", place))
    if faults:
        raise QcontrolError(*faults)
    positions = {role: names.index(name) for role, name in wanted.items() if name in names}
    times = {}
    if shape.wide:
        if fault := glance.quantities_fault():
            raise QcontrolError(fault._replace(place=place))
        times = {at: time for at, time in glance.times.items() if at not in positions.values()}
        if not times:
            wide = option("wide", True)
            hint = f"with {wide}, each column of states is headed by its time, such as 2019"
            raise error("no column is headed by a time", hint, place)
    unused = [at for at in glance.numeric_columns() if at not in {*positions.values(), *times}]
    return LogHeader(row, cells, positions, times, unused)


def has_header(table: Table, shape: Shape) -> bool:
    try:
        find_header(table, shape)
    except QcontrolError:
        return False
    return True


def _folded(name: str) -> str:
    return name.removeprefix("# ").strip().casefold()


def _time_columns(cells: Sequence[str], date_format: str | None) -> dict[int, str]:
    """The headings that are times, or else those that share a word before one: deck_2019."""

    def is_time(text: str) -> bool:
        if date_format and formatted_day(text, date_format) is not None:
            return True
        return number(text) is not None or any(day(text, each, False) for each in ("dmy", "mdy"))

    times = {at: cell for at, cell in enumerate(cells) if is_time(cell)}
    by_prefix: dict[str, dict[int, str]] = {}
    for at, cell in enumerate(cells):
        found = re.fullmatch(r"(\D+?)[ _.]?(\d.*)", cell)
        if found and is_time(found[2]):
            by_prefix.setdefault(found[1], {})[at] = found[2]
    series = [columns for columns in by_prefix.values() if len(columns) > 1]
    return times or (series[0] if len(series) == 1 else {})
