"""Which columns a log has, and where they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from qcontrol.errors import Fault, QcontrolError, error, listing
from qcontrol.reading.logs.dates import day, formatted_day
from qcontrol.reading.logs.times import number
from qcontrol.reading.tables.table import Row, Table

_HEADER_SEARCH = 100  # rows
_PAIR_WORDS = [
    ("before", "after"),
    ("from", "to"),
    ("prev", "next"),
    ("prev", "curr"),
    ("start", "end"),
]


@dataclass(frozen=True)
class Shape:
    """The column of each role, by name. A unit may take several: "unit", "unit 2" and so on."""

    required: dict[str, str]
    optional: dict[str, str]
    wide: bool
    date_format: str | None

    @property
    def names(self) -> dict[str, str]:
        return self.optional | self.required


class Header(NamedTuple):
    row: Row
    cells: list[str]
    positions: dict[str, int]
    times: dict[int, str]  # in a wide table, the time of each column of states


def shape_of(
    units: Sequence[str],
    columns: dict[str, str | None],
    wide: bool,
    gap: str | float | None,
    date_format: str | None,
) -> Shape:
    """A column that goes by its usual name is optional, where the shape can do without it."""
    named = {role: name for role, name in columns.items() if name is not None}
    named |= {f"unit {at + 1}" if at else "unit": name for at, name in enumerate(units)}
    pair = [named.get("before"), named.get("after"), gap]
    if None in pair and pair != [None] * 3:
        raise error("--before, --after and --gap go together")
    if "age" in named and ("built" in named or wide):
        raise error("--age cannot go with --built or --wide")
    is_pairs = gap is not None
    if is_pairs and (wide or named.keys() & {"age", "built", "revised"} or date_format):
        raise error("pairs have no times, so --before takes no other option for them")
    if wide or is_pairs:
        for role in ("time", "state"):
            if named.pop(role) != role:
                raise error(f"--{role} has no use with --wide or --before", "leave it out")
    if is_pairs and number(str(gap)) is None:
        named["gap"] = str(gap)
    elif is_pairs and not (number(str(gap)) or 0) > 0:
        raise error("--gap must be more than 0")
    if wide and "revised" in named:
        raise error("--revised has no use with --wide", "an improvement counts as maintenance")
    optional = {} if wide or is_pairs else {"revised": "revised"}
    can_do_without = []
    if "age" in named:
        can_do_without = ["unit", "time"]
    elif wide or is_pairs or "built" in named:
        can_do_without = ["unit"]
    for role in can_do_without:
        if named[role] == role:
            optional[role] = named.pop(role)
    return Shape(named, optional, wide, date_format)


def find_header(table: Table, shape: Shape) -> Header:
    wanted = {role: _folded(name) for role, name in shape.names.items()}
    rows = list(islice(table.each_row(), _HEADER_SEARCH))

    def likeness(row: Row) -> tuple[int, int]:
        names = list(map(_folded, table.cells(row)))
        return sum(name in names for name in wanted.values()), min(3, sum(map(bool, names)))

    row = max(rows, key=likeness)
    cells, place = table.cells(row), table.place(row)
    names, faults = list(map(_folded, cells)), []
    for role, name in wanted.items():
        if role in shape.required and name not in names:
            option = role.split()[0]
            hint = f"name it with --{option}; the columns are {listing(cells, most=12)}"
            hint = _other_shape(cells, role, shape) or hint
            faults.append(Fault(f"there is no column '{shape.names[role]}'", hint, place))
        elif names.count(name) > 1:
            faults.append(Fault(f"two columns are called '{name}'", "rename one", place))
    if faults:
        raise QcontrolError(*faults)
    positions = {role: names.index(name) for role, name in wanted.items() if name in names}
    times = {}
    if shape.wide:
        times = _time_columns(cells, shape.date_format)
        times = {at: time for at, time in times.items() if at not in positions.values()}
        if not times:
            hint = "with --wide, each column of states is headed by its time, such as 2019"
            raise error("no column is headed by a time", hint, place)
    return Header(row, cells, positions, times)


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


def _other_shape(cells: list[str], role: str, shape: Shape) -> str | None:
    """A hint that names the option for the shape which this header suggests."""

    def column(*words: str) -> str | None:
        matches = (cell for cell in cells for word in words if re.search(word, _folded(cell)))
        return next(matches, None)

    if role not in ("unit", "time", "state") or shape.wide:
        return None
    if len(_time_columns(cells, shape.date_format)) > 1 and role != "unit":
        return "the table seems to have a column for each time: add --wide"
    for words in _PAIR_WORDS:
        before, after = (column(rf"(?<![a-z]){word}(ious|ent)?(?![a-z])") for word in words)
        if before and after:
            return (
                f"if each row is a pair of findings, add --before {before} --after {after} --gap N"
            )
    age = column(r"(?<![a-z])age(?![a-z])")
    built = column("built", "build", "install", "construct")
    if age and role != "state":
        return f"if '{age}' is the time since the unit was new, add --age {age}"
    if built and role != "state" and "built" not in shape.required:
        return (
            f"name it with --{role}; if '{built}' says when the unit was new, add --built {built}"
        )
    return None
