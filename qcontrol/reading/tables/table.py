"""The one reader of tables: delimited text or a workbook, to rows of cells."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.model.arrays import Floats
from qcontrol.reading import sentences
from qcontrol.reading.tables.block import ColumnBatch, block_of, may_hold_comments
from qcontrol.reading.tables.formats import is_workbook, require_delimited
from qcontrol.reading.tables.rows import Row, cells_of_any_length, split_at, split_at_spaces
from qcontrol.reading.tables.separator import SPACES, best_separator
from qcontrol.reading.text import (
    Source,
    as_text,
    mended,
    open_bytes,
    read_all,
    source_name,
    unpacked,
)
from qcontrol.reading.values import UNSAVED_FORMULA, cell_number

_CHUNK = 1 << 20  # characters
_SMALL_CHUNK = 1 << 14  # where only a few rows are wanted
_SAMPLE_LINES = 60
_SAMPLE_LENGTH = 400


class _Position(NamedTuple):
    """The start of a line."""

    offset: int
    line: int

    def after(self, lines: str) -> "_Position":
        return _Position(self.offset + len(lines) + 1, self.line + lines.count("\n") + 1)


_START = _Position(0, 1)


class Expected(NamedTuple):
    """What the caller knows of a table.

    `phrases` are names to expect: they settle the code page and the separator, and are not cut at
    their spaces. `suits` picks the sheet of a workbook, unless `sheet` names it.
    """

    phrases: Sequence[str] = ()
    suits: Callable[["Table"], bool] = lambda _: True
    sheet: str | None = None
    separator: str | None = None
    fill_merged: bool = False  # give each row of a merged cell its value


class Table:
    """Text is cut into rows only on request, so that a long log need not be held as rows."""

    def __init__(
        self,
        source: str,
        separator: str,
        warnings: list[str],
        text: str,
        phrases: Sequence[str] = (),
    ) -> None:
        self.source = source
        self.warnings = warnings
        self.separator = separator  # empty in a workbook
        self._text = text
        self._phrases = phrases
        self._chunk_starts = {_START}  # from which a row can be found again

    def with_rows(self, rows: list[Row]) -> "Table":
        table = Table(self.source, self.separator, self.warnings, "")
        table.rows = rows
        return table

    @cached_property
    def rows(self) -> list[Row]:
        return self._rows_from(_START, len(self._text))[0]

    @cached_property
    def line_count(self) -> int:
        return self._text.count("\n") + 1 if self._text else self.rows[-1].line

    def each_row(self, from_line: int = 1) -> Iterator[Row]:
        if not self._text:
            yield from (row for row in self.rows if row.line >= from_line)
            return
        position = max(each for each in self._chunk_starts if each.line <= from_line)
        while position.offset < len(self._text):
            rows, position = self._rows_from(position, _SMALL_CHUNK)
            yield from (row for row in rows if row.line >= from_line)

    def batches(self, header: Row) -> Iterator[ColumnBatch | list[Row]]:
        """The table in parts. One that is as regular as its header comes as a block, which is many
        times quicker than rows, and has the same cells."""
        if not self._text:
            yield self.rows
        width = len(self.cells(header))
        position = _START
        while position.offset < len(self._text):
            self._chunk_starts.add(position)
            is_body = position.line > header.line
            chunk = self._chunk(position, _CHUNK) if is_body else ""
            block = block_of(chunk, self.separator, width, position.line) if chunk else None
            if block and not ("#" in chunk and may_hold_comments(block, width)):
                yield block
                position = position.after(chunk)
            else:
                rows, position = self._rows_from(position, _CHUNK if is_body else _SMALL_CHUNK)
                yield rows

    def _chunk(self, start: _Position, length: int) -> str:
        """Whole lines, without the end of the last."""
        end = self._text.find("\n", start.offset + length)
        if end < 0:
            return self._text[start.offset :].removesuffix("\n")
        return self._text[start.offset : end]

    def _rows_from(self, start: _Position, length: int) -> tuple[list[Row], _Position]:
        """The rows that start in a chunk, and where the next one does."""
        chunk = self._chunk(start, length)
        end = start.after(chunk)

        def further_lines() -> Iterator[str]:
            nonlocal end
            while end.offset < len(self._text):
                line = self._chunk(end, 0)
                end = end.after(line)
                yield line

        numbered = enumerate(chunk.split("\n"), start.line)
        if self.separator == SPACES:
            return list(split_at_spaces(numbered, self._phrases)), end
        with cells_of_any_length():
            rows = list(split_at(self.separator, numbered, further_lines(), self.source))
        return rows, end

    def cells(self, row: Row) -> list[str]:
        cells = row.text.split(self.separator) if row.given is None else row.given
        return list(map(str.strip, cells))

    def first_cell(self, row: Row) -> str:
        cell = row.text.partition(self.separator)[0] if row.given is None else row.given[0]
        return cell.strip()

    def plain_numbers(self, rows: Sequence[Row]) -> Floats | None:
        """All but the first cell of each row, at numpy's speed, if all are ordinary numbers."""
        separator = self.separator.strip(SPACES) or "\t"

        def line(row: Row) -> str:
            if row.given is not None:
                text = separator.join(cell.replace(",", ".") for cell in row.given[1:])
            else:
                text = row.text.partition(separator)[2]
                text = text if separator == "," else text.replace(",", ".")
            return text.removesuffix(separator) or "none"  # numpy would skip an empty line

        try:
            numbers = np.loadtxt(map(line, rows), delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return numbers if len(numbers) == len(rows) and np.isfinite(numbers).all() else None

    def row_name(self, line: int, among_others: bool = False) -> str:
        return f"{self.source}:{line}" if among_others else f"line {line}"

    def place(self, row: Row, cell: int = 0) -> Place:
        """Where a cell starts. In a workbook, the column is the sheet's own."""
        if not self.separator:
            return Place(self.source, row.line, cell + 1)
        start = end = 0
        for text in self.cells(row)[: cell + 1]:
            start = max(row.text.find(text, end), end)
            end = start + len(text) + 1
        return Place(self.source, row.line, min(start, len(row.text)) + 1, row.text)


def read_table(source: Source, expected: Expected, asked_at: Place | None = None) -> Table:
    """`asked_at` is where another file names this one."""
    name = source_name(source)
    with open_bytes(source, asked_at) as stream:
        data = read_all(unpacked(stream, name), name)
    read = _from_workbook if is_workbook(data, name) else _from_text
    table = read(data, name, expected)
    if not next(table.each_row(), None):
        raise error("the table is empty", "", Place(name, 1, 1))
    return table


def require_stored_numbers(table: Table) -> None:
    """In a matrix, a row that starts with an uncalculated formula could pass for a note."""
    if table.separator:
        return
    rows = [(row, table.cells(row)) for row in table.rows]
    if not any(UNSAVED_FORMULA in cells for _, cells in rows):
        return
    counts = [sum(cell_number(cell) is not None for cell in cells) for _, cells in rows]
    for (row, cells), count in zip(rows, counts, strict=True):
        starts_with_one = next(filter(None, cells), "") == UNSAVED_FORMULA
        if starts_with_one and 0 < count < max(counts):
            place = table.place(row, cells.index(UNSAVED_FORMULA))
            raise QcontrolError(sentences.formula_unsaved()._replace(place=place))


def _from_workbook(data: bytes, name: str, expected: Expected) -> Table:
    """The first sheet that suits, or else the first that holds a table."""
    from qcontrol.reading.tables.workbook import read_sheets

    if expected.separator:
        raise error("a workbook has no separator", f"leave out {option('separator')}", Place(name))
    fallback = None
    for sheet in read_sheets(data, name, expected.sheet, expected.fill_merged):
        warnings = list(sheet.warnings)
        if sheet.among > 1:
            warnings.append(sentences.sheet_chosen(sheet.title, sheet.among, Place(name)))
        rows = [Row(number, "", cells) for number, cells in sheet.lines.items()]
        table = Table(name, "", warnings, "").with_rows(rows)
        if any(len(cells) > 1 for cells in sheet.lines.values()):
            if expected.suits(table):
                return table
            fallback = fallback or table
    return fallback or Table(name, "", [], "")


def _from_text(data: bytes, name: str, expected: Expected) -> Table:
    with as_text(io.BufferedReader(io.BytesIO(data)), name) as decoder:
        text, warnings = mended(decoder.read(), name, expected.phrases)
    # Files that were joined have a byte-order mark at each seam.
    text = text.replace("\ufeff", "").replace("\x1a", "")
    text = _without_fence(text)
    require_delimited(text, name)
    if expected.sheet is not None:
        raise error(
            "this is not a workbook, so it has no sheets",
            f"leave out {option('sheet')}",
            Place(name),
        )
    separator = expected.separator
    if declared := re.match(r'"?sep=(.)"?\n', text):  # a spreadsheet's way of saying it
        separator = separator or declared[1]
        text = text[declared.end() - 1 :]
    separator = separator or best_separator(_sample(text), expected.phrases)
    return Table(name, separator, warnings, text, expected.phrases)


def _without_fence(text: str) -> str:
    """A table that was copied from Markdown. Its lines keep their numbers."""
    opening = re.match(r"\s*```\w*(?=\n)", text)
    if not opening:
        return text
    return "\n" * opening[0].count("\n") + text[opening.end() :].rstrip().removesuffix("```")


def _sample(text: str) -> list[str]:
    """The first lines, and some from all over the text."""
    lines = []
    start = 0
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        lines.append(text[start : min(end, start + _SAMPLE_LENGTH)])
        if len(lines) > _SAMPLE_LINES // 2:
            end = text.find("\n", end + len(text) // _SAMPLE_LINES)
        start = end + 1 if end >= 0 else len(text)
    return lines
