"""The one reader of tables: delimited text or a workbook, to rows of cells."""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from qcontrol.errors import Place, error
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_FILE_SIZE
from qcontrol.reading.text import Source, as_text, mended, open_bytes, source_name
from qcontrol.reading.values import parse_number

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # in a tie, the one less likely to be mere text wins
_QUOTED = re.compile(r'"[^"]*"')
_COMMA_DECIMAL = re.compile(r"-?\d*,\d+(?:[eE][-+]?\d*)?%?")
_SAMPLE_LINES, _SAMPLE_LENGTH = 60, 400


class Row(NamedTuple):
    """A line that is not empty. Without quotes, its cells are cut from `text` only on request."""

    line: int
    text: str
    given: list[str] | None = None


class Table(NamedTuple):
    source: str
    separator: str  # empty in a workbook
    rows: list[Row]
    warnings: list[str]

    def cells(self, row: Row) -> list[str]:
        cells = row.text.split(self.separator) if row.given is None else row.given
        return list(map(str.strip, cells))

    def first_cell(self, row: Row) -> str:
        return (
            row.text.partition(self.separator)[0] if row.given is None else row.given[0]
        ).strip()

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

    def place(self, row: Row, cell: int = 0) -> Place:
        """Where a cell starts. In a workbook, the column is the sheet's own."""
        if not self.separator:
            return Place(self.source, row.line, cell + 1)
        start = end = 0
        for text in self.cells(row)[: cell + 1]:
            start = max(row.text.find(text, end), end)
            end = start + len(text) + 1
        return Place(self.source, row.line, min(start, len(row.text)) + 1, row.text)


def cell_number(cell: str) -> float | None:
    """A number in a table, where a decimal comma is allowed too."""
    return parse_number(cell.replace(",", "."))


def read_table(source: Source, phrases: Sequence[str] = (), asked_at: Place | None = None) -> Table:
    """`phrases` are names to expect: they settle a code page, and are not cut at their spaces."""
    name = source_name(source)
    top = Place(name, 1, 1)
    too_large = error(f"the file is too large; the limit is {MAX_FILE_SIZE // 10**6:,} MB", "", top)
    with open_bytes(source, asked_at) as stream:
        if source != "-" and os.fstat(stream.fileno()).st_size > MAX_FILE_SIZE:
            raise too_large
        head = stream.peek(8)
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise error(
                "this is an old .xls or a protected workbook", "save it as .xlsx or CSV", top
            )
        if head.startswith(b"PK\x03\x04") or name.lower().endswith(".xlsx"):
            from qcontrol.reading.workbook import read_workbook

            lines, warnings = read_workbook(stream, name)
            return _filled(Table(name, "", [Row(at, "", cells) for at, cells in lines], warnings))
        if b"\0\0\0\0" in head:
            raise error("this is not a text file", "save the table as CSV or .xlsx", top)
        with as_text(stream, name) as decoder:
            lines_of_text, size = [], 0
            while line := decoder.readline(MAX_FILE_SIZE + 1):
                lines_of_text.append(line.rstrip("\n\x1a"))
                if (size := size + len(line)) > MAX_FILE_SIZE:
                    raise too_large
    warnings = []
    if not all(map(str.isascii, lines_of_text)):
        text, warnings = mended("\n".join(lines_of_text), name, phrases)
        lines_of_text = text.split("\n")
    separator = _separator(lines_of_text)
    if separator == SPACES:
        rows = _split_at_spaces(lines_of_text, phrases)
    else:
        rows = _split_at(separator, lines_of_text, name)
    return _filled(Table(name, separator, list(rows), warnings))


def _filled(table: Table) -> Table:
    if not table.rows:
        raise error("the table is empty", "", Place(table.source, 1, 1))
    return table


def _separator(lines: list[str]) -> str:
    """The first separator that splits at least half as much of a sample as the best one does."""
    scores = dict.fromkeys(_SEPARATORS, 0)
    for whole in lines[:: max(1, len(lines) // _SAMPLE_LINES)]:
        line = _QUOTED.sub("0", whole[:_SAMPLE_LENGTH]).strip(" ")
        # Titles and notes are prose, so a line with many digits counts for more.
        weight = 1 + 9 * (8 * sum(map(str.isdigit, line)) > len(line))
        for separator in _SEPARATORS:
            scores[separator] += weight * _splits(line, separator)
    enough = max(*scores.values(), 1) / 2
    return next((each for each in _SEPARATORS if scores[each] >= enough), SPACES)


def _splits(line: str, separator: str) -> bool:
    words = line.split()
    if separator == "," and len(words) > 1:
        # In "good 0,9 0,1" the commas are decimal, and the spaces separate.
        return any("," in word and not _COMMA_DECIMAL.fullmatch(word) for word in words)
    return separator in line


def _split_at(separator: str, lines: list[str], name: str) -> Iterator[Row]:
    blank = separator + ' \t\xa0"'
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if '"' not in line:
            if line.strip(blank):
                yield Row(number, line)
            continue
        # A quoted cell may run on over the following lines.
        record = chain([f"{line}\n"], (f"{text}\n" for _, text in numbered))
        try:
            cells = next(
                csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True)
            )
        except csv.Error as failure:
            if "expected after" not in str(failure) or line.count('"') % 2:
                place = Place(name, number, line.index('"') + 1, line)
                raise error("a quote is opened here and not closed", "close it", place) from None
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if any(cells):
            yield Row(number, line, cells)


def _split_at_spaces(lines: list[str], phrases: Sequence[str]) -> Iterator[Row]:
    spaced = sorted((phrase for phrase in phrases if " " in phrase), key=len, reverse=True)
    whole = "".join(rf"{re.escape(phrase)}(?!\S)|" for phrase in spaced)
    cell = re.compile(rf'{whole}"[^"]*"|\S+(?: %(?!\S))?', re.IGNORECASE)
    for number, line in enumerate(lines, 1):
        is_simple = not spaced and '"' not in line and " %" not in line
        cells = line.split() if is_simple else [text.strip('"') for text in cell.findall(line)]
        if cells:
            yield Row(number, line, cells)
