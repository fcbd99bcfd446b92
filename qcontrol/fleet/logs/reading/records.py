"""The columns of one or more tables as codes, so that each distinct text is read only once."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.caller import option
from qcontrol.errors import Fault, Place, QcontrolError, counted, error, listing
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading.codes import meaning_of
from qcontrol.fleet.logs.reading.majority import Tally
from qcontrol.fleet.logs.reading.shape import LogHeader, Shape, column_roles, find_header
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.model.progress import Progress
from qcontrol.reading.sentences import formula_unsaved
from qcontrol.reading.tables.block import ColumnBatch
from qcontrol.reading.tables.rows import Row, is_comment
from qcontrol.reading.tables.separator import MARKS, SPACES
from qcontrol.reading.tables.table import Table
from qcontrol.reading.values import UNSAVED_FORMULA, Names, trimmed

Codes = NDArray[np.int32]


class _Origin(NamedTuple):
    table: Table
    header: LogHeader
    positions: dict[str, int]
    time: str | None  # of this column of a wide table, or of the whole table


class _Rows(NamedTuple):
    """Rows of equal length, as a `ColumnBatch`."""

    lines: Indices
    cells: list[list[str]]

    def column(self, at: int) -> tuple[list[str], Indices]:
        return [row[at] for row in self.cells], np.arange(len(self.cells))


def _numbering() -> dict[str, int]:
    """A mapping that gives each new text the next number."""
    return defaultdict(count().__next__)


class Records:
    """A record is a row, or in a wide table one cell. `texts[role][codes[role]]` is a column."""

    def __init__(
        self, tables: Sequence[Table], shape: Shape, times: Sequence[str | None], progress: Progress
    ) -> None:
        """`times` has the time of each table whose rows have none."""
        self.tables = tables
        self.source = listing([table.source for table in tables], most=3)
        self.faults: list[Fault] = []
        self.warnings = [warning for table in tables for warning in table.warnings]
        self.separator = tables[0].separator
        headers = [find_header(table, shape) for table in tables]
        roles = {role for header in headers for role in header.positions}
        roles |= {"time", "state"} if shape.wide else set()
        roles |= {"time"} if any(times) else set()
        self._known = {role: _numbering() for role in roles}
        self._origins: list[_Origin] = []
        self._parts: dict[str, list[Codes]] = defaultdict(list)
        lines = [table.line_count for table in tables]
        for at, (table, header, time) in enumerate(zip(tables, headers, times, strict=True)):
            for line in self._read(table, header, time):
                progress(sum(lines[:at]) + line, sum(lines))
        self.codes: dict[str, Codes] = {
            role: np.concatenate([np.empty(0, dtype=np.int32), *self._parts.pop(role, [])])
            for role in ("line", "origin", *roles)
        }
        self.texts: dict[str, list[str]] = {}
        for role in roles:
            self._merge_spacings(role)
        self._drop(self._are_no_data(headers))
        if not len(self) and shape.holds in ("findings", "inventory"):
            raise error("the table has no rows below its header", "", self.header_place())
        self.left_out: dict[str, list[int]] = {}  # by reason, and then by table
        self.rows_by_table = self.count_by_table(np.ones(len(self), dtype=bool))

    def __len__(self) -> int:
        return len(self.codes["line"])

    def roles(self, kind: str) -> list[str]:
        """Such as "unit" and "unit 2", in the order in which the user named them."""
        own = [role for role in self.texts if role.split()[0] == kind]
        return sorted(own, key=lambda role: (len(role), role))

    def has_column(self, role: str) -> bool:
        """Rather than a value for each table, or for each column of a wide one."""
        return role in self._origins[0].positions

    @property
    def time_role(self) -> str:
        return "time" if "time" in self.texts else "age"

    def text(self, role: str, record: int) -> str:
        return self.texts[role][self.codes[role][record]] if role in self.texts else ""

    def line(self, record: int) -> int:
        return int(self.codes["line"][record])

    def are_in_last_line(self) -> Flags:
        origins = self.codes["origin"]
        last = np.zeros(len(self._origins), dtype=np.int32)
        np.maximum.at(last, origins, self.codes["line"])
        return np.asarray(self.codes["line"] == last[origins])

    def rows(self) -> tuple[Indices, list[str]]:
        """The row that each record comes from, and a name for each row."""
        tables = self.tables
        span = int(self.codes["line"].max()) + 1
        keys = self._table_of_origin()[self.codes["origin"]] * span + self.codes["line"]
        distinct, rows = np.unique(keys, return_inverse=True)
        places = (divmod(key, span) for key in distinct.tolist())
        return rows, [tables[at].row_name(line, len(tables) > 1) for at, line in places]

    def lines_through(self, lines_before: Sequence[int]) -> Codes:
        """Each record's line, if so many come before each table."""
        if not any(lines_before):
            return self.codes["line"]
        before = np.array(lines_before, dtype=np.int32)[self._table_of_origin()]
        return np.asarray(before[self.codes["origin"]] + self.codes["line"])

    def count_by_table(self, chosen: Flags) -> list[int]:
        if len(self.tables) == 1:
            return [int(np.count_nonzero(chosen))]
        by_origin = np.bincount(self.codes["origin"][chosen], minlength=len(self._origins))
        by_table = np.bincount(self._table_of_origin(), by_origin, len(self.tables))
        return [int(count) for count in by_table]

    def _table_of_origin(self) -> Indices:
        return np.array([self.tables.index(origin.table) for origin in self._origins])

    def keep_where(self, wanted: Mapping[str, str | Sequence[str]]) -> None:
        """Drop the rows that lack one of the wanted values in one of these columns."""
        if not wanted:
            return
        is_kept = np.ones(len(self), dtype=bool)
        for role, column in column_roles("where", list(wanted)).items():
            self.require_values(role)
            values = meaning_of(wanted[column])
            finder = Names(values)
            found = [finder.index(text) for text in self.texts[role]]
            is_kept &= np.array([at is not None for at in found], dtype=bool)[self.codes[role]]
            absent = [value for at, value in enumerate(values) if at not in found]
            if absent and len(self):
                present = self.tally(role).texts
                place = self.header_place(role)
                self.warnings.append(sentences.wanted_but_absent(absent, column, present, place))
        self.leave_out(~is_kept, "filtered")

    def leave_out(self, records: Flags, reason: str) -> None:
        self.left_out[reason] = self.count_by_table(records)
        self._drop(records)
        for role, texts in self.texts.items():
            kept, self.codes[role][:] = np.unique(self.codes[role], return_inverse=True)
            self.texts[role] = [texts[code] for code in kept.tolist()]

    def unused_numbers(self) -> dict[str, Place]:
        """The columns of numbers that have no role, by their heading."""
        return {
            header.cells[at]: table.place(header.row, at)
            for table, header, *_ in self._origins
            for at in header.unused_numbers
        }

    def header_place(self, role: str = "") -> Place:
        origin = self._origins[0]
        return origin.table.place(origin.header.row, origin.positions.get(role, 0))

    def place(self, role: str, record: int) -> Place:
        origin = self._origins[int(self.codes["origin"][record])]
        if role == "time" and origin.time is not None:
            if not origin.header.times:
                return Place(origin.table.source)
            return origin.table.place(origin.header.row, origin.positions["state"])
        row = next(origin.table.each_row(self.line(record)))
        return origin.table.place(row, origin.positions.get(role, 0))

    def place_of(self, role: str, text: str) -> Place:
        return self.place(role, int((self.codes[role] == self.texts[role].index(text)).argmax()))

    def tally(self, role: str, among: Flags | None = None) -> Tally:
        texts = self.texts[role]
        codes = self.codes[role]
        counts = np.bincount(codes if among is None else codes[among]).tolist()
        return Tally({texts[code]: count for code, count in enumerate(counts) if count})

    def holding(self, role: str, test: Callable[[str], bool]) -> Flags:
        return np.fromiter(map(test, self.texts[role]), bool)[self.codes[role]]

    def read(
        self,
        role: str,
        value: Callable[[str], float | None],
        fault: Callable[[str], Fault],
        among: Flags | None = None,
    ) -> Floats:
        """The value of each distinct text. One that has none is one fault, at its first record."""
        texts = self.texts[role]
        codes = self.codes[role]
        values = [None if text == UNSAVED_FORMULA else value(text) for text in texts]
        unread = [code for code, each in enumerate(values) if each is None]
        counts = np.bincount(codes if among is None else codes[among], minlength=len(texts))
        for code in [code for code in unread if counts[code]][: MAX_FAULTS + 1]:
            is_unsaved = texts[code] == UNSAVED_FORMULA
            message, hint, _ = formula_unsaved() if is_unsaved else fault(texts[code])
            if counts[code] > 1:
                message += f", here and in {counted(counts[code] - 1, 'later row')}"
            matches = codes == code if among is None else (codes == code) & among
            self.faults.append(Fault(message, hint, self.place(role, int(matches.argmax()))))
        return np.array([np.nan if each is None else each for each in values], dtype=float)

    def require_values(self, role: str) -> None:
        """For a column in which any text will do."""
        if UNSAVED_FORMULA in self.texts.get(role, ()):
            self.read(role, lambda _: 0, lambda _: Fault(""))
            self.raise_faults()

    def raise_faults(self) -> None:
        if self.faults:
            raise QcontrolError(*sorted(self.faults, key=lambda fault: fault.place or ()))

    def _merge_spacings(self, role: str) -> None:
        """Texts that differ only in what is unseen around them are one."""
        self.texts[role] = list(self._known.pop(role))
        stripped = trimmed(self.texts[role])
        if stripped == self.texts[role]:
            return
        distinct = _numbering()
        new_code = np.array([distinct[text] for text in stripped], np.int32)
        self.texts[role] = list(distinct)
        self.codes[role] = new_code[self.codes[role]]

    def _read(self, table: Table, header: LogHeader, table_time: str | None) -> Iterator[int]:
        """Yields the line that it has reached."""
        first = len(self._origins)
        for position, time in header.times.items() or [(0, table_time)]:
            positions = header.positions | ({"state": position} if header.times else {})
            self._origins.append(_Origin(table, header, positions, time))
        for part in table.batches(header.row):
            batch = self._regular(table, header, part) if isinstance(part, list) else part
            if len(batch.lines):
                for index in range(first, len(self._origins)):
                    self._add_records(index, batch)
                yield int(batch.lines[-1])

    def _add_records(self, index: int, batch: ColumnBatch) -> None:
        """One for each line of a batch, from the origin with this index."""
        origin = self._origins[index]
        lines = batch.lines.astype(np.int32)
        self._parts["line"].append(lines)
        self._parts["origin"].append(np.full(len(lines), index, dtype=np.int32))
        for role, known in self._known.items():
            if role in origin.positions:
                texts, which = batch.column(origin.positions[role])
            else:
                texts = [origin.time if role == "time" and origin.time else ""]
                which = np.zeros(len(lines), dtype=np.intp)
            codes = np.fromiter(map(known.__getitem__, texts), np.int32, len(texts))
            self._parts[role].append(codes[which])

    def _regular(self, table: Table, header: LogHeader, rows: list[Row]) -> _Rows:
        """Rows of any length as a regular batch, without comments."""
        width = len(header.cells)
        lines = []
        all_cells = []
        for row in rows:
            cells = table.cells(row)
            if row.line <= header.row.line or is_comment(cells):
                continue
            if len(cells) != width:
                self._check_width(table, header, row, cells)
                cells = (cells + [""] * width)[:width]
            lines.append(row.line)
            all_cells.append(cells)
        return _Rows(np.array(lines, dtype=np.intp), all_cells)

    def _check_width(self, table: Table, header: LogHeader, row: Row, cells: list[str]) -> None:
        """Cells past the header mean that the columns have shifted, as does a gap among spaces."""
        width = len(header.cells)
        may_be_blank = [header.positions.get(role) for role in ("state", "revised", "work")]
        fewest = width - 1 if width - 1 in may_be_blank else width
        has_gap = table.separator == SPACES and len(cells) < fewest
        is_too_long = any(cells[width:]) and table.separator
        if (has_gap or is_too_long) and len(self.faults) <= MAX_FAULTS:
            message = f"this row has {counted(len(cells), 'cell')}, but the header has {width}"
            hint = "put a cell with the separator in quotes"
            hint += f", or name another with {option('separator')}"
            if has_gap:
                hint = 'write "" for a blank'
            self.faults.append(Fault(message, hint, table.place(row)))
        elif len(cells) < width and len(self.warnings) <= MAX_FAULTS:
            others = [each for each in MARKS if each != table.separator]
            if other := next((each for each in others if row.text.count(each) >= width - 1), None):
                self.warnings.append(sentences.other_separator(other, table.place(row)))

    def _are_no_data(self, headers: list[LogHeader]) -> Flags:
        """Empty rows, the headers of files that were joined, and rows that are commented out."""
        roles = [role for role in self.texts if role in headers[0].positions]
        empty, repeated = np.ones((2, len(self)), dtype=bool)
        for role in roles:
            names = {header.cells[header.positions.get(role, 0)] for header in headers}
            empty &= self.holding(role, operator.not_)
            repeated &= self.holding(role, names.__contains__)
        if headers[0].times:
            empty &= self.holding("state", operator.not_)
        no_data = empty | (repeated & bool(roles))
        if headers[0].positions.get("unit") == 0 and "#" in "".join(self.texts["unit"]):
            units = set(self.texts["unit"])
            is_struck = self.holding("unit", lambda text: text[:1] == "#" and text[1:] in units)
            if is_struck.any():
                first = int(is_struck.argmax())
                name = self.text("unit", first)
                self.warnings.append(sentences.taken_as_struck_out(name, self.place("unit", first)))
            no_data |= is_struck
        return no_data

    def _drop(self, records: Flags) -> None:
        if records.any():
            self.codes = {role: codes[~records] for role, codes in self.codes.items()}
