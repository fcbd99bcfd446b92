"""The cells of an .xlsx workbook, as the text that a CSV file would hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from itertools import compress, count, repeat
from operator import is_not
from typing import Any, NamedTuple

from qcontrol.errors import Place, error, missing_extra
from qcontrol.model.limits import MAX_FILE_SIZE
from qcontrol.reading import sentences
from qcontrol.reading.values import UNSAVED_FORMULA

_MOST_CELLS = 50_000_000
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_ASKS_CALCULATION = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ZERO = re.compile(r"0%?|0?0:00:00")  # also as a share, a date or a duration
_Lines = dict[int, list[str]]  # the filled rows, by number


class _Cell(NamedTuple):
    row: int  # from 1
    column: int  # from 0


class Sheet(NamedTuple):
    title: str
    among: int  # the sheets that could have been meant
    lines: _Lines
    warnings: list[str]


def read_sheets(data: bytes, name: str, wanted: str | None, fill_merged: bool) -> Iterator[Sheet]:
    """The visible sheets, or the one that is `wanted`."""
    top = Place(name, 1, 1)
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("reading a workbook", "xlsx", "openpyxl", top) from None

    @cache
    def opened(with_values: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=with_values)

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_SIZE:
            raise ValueError(f"it unpacks past the limit of {MAX_FILE_SIZE // 10**6:,} MB")
        book = opened(with_values=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if wanted is not None:
            sheets = [
                each for each in book.worksheets if each.title.casefold() == wanted.casefold()
            ]
            if not sheets:
                raise ValueError(f"it has no sheet '{wanted}', only {', '.join(book.sheetnames)}")
        for sheet in sheets:
            # A read-only sheet tells nothing of merged cells, so they come from its XML.
            with sheet._get_source() as source:
                xml = source.read()
            doubts = []
            with warnings.catch_warnings(action="ignore"):
                lines, empty_results = _lines(sheet)
                if _FORMULA.search(xml):
                    formulas = _formulas(opened(with_values=False)[sheet.title]) - empty_results
                    doubts = _mark_unsaved(lines, formulas, _asks_calculation(archive), name)
            if fill_merged:
                _fill_merged(lines, xml)
            yield Sheet(sheet.title, len(sheets), dict(sorted(lines.items())), doubts)
    except MemoryError:
        raise
    except Exception as failure:  # openpyxl has no error type of its own for a damaged file
        hint = "" if wanted and "no sheet" in str(failure) else "save it again, or as CSV"
        raise error(f"cannot read the workbook: {failure}", hint, top) from None


def _stored_rows(sheet: Any) -> Iterator[tuple[int, dict[int, Any]]]:
    """Each row's cells by column. A formatted cell far to the right must cost no time."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # which some programs write wrongly
    for number, row in enumerate(sheet.iter_rows(), 1):
        is_stored = map(is_not, row, repeat(EMPTY_CELL))  # without a Python loop over 16,384 cells
        yield number, {column: row[column] for column in compress(count(), is_stored)}


def _lines(sheet: Any) -> tuple[_Lines, set[_Cell]]:
    """Also the cells whose formula gave an empty text."""
    from qcontrol.reading.tables.workbook_cells import cell_text

    epoch = sheet.parent.epoch
    lines = {}
    empty_results = set()
    size = 0
    for number, cells in _stored_rows(sheet):
        texts = {}
        for column, cell in cells.items():
            if text := cell_text(cell, epoch):
                texts[column] = text
            elif cell.data_type == "str":
                empty_results.add(_Cell(number, column))
        if texts:
            lines[number] = [texts.get(column, "") for column in range(max(texts) + 1)]
            size += len(lines[number])
            if size > _MOST_CELLS:
                raise ValueError(f"a sheet has over {_MOST_CELLS:,} cells")
    return lines, empty_results


def _formulas(sheet: Any) -> set[_Cell]:
    return {
        _Cell(number, column)
        for number, cells in _stored_rows(sheet)
        for column, cell in cells.items()
        if cell.data_type == "f"
    }


def _asks_calculation(archive: zipfile.ZipFile) -> bool:
    """A program that cannot calculate leaves this request. openpyxl reports it for every file."""
    parts = [part for part in archive.namelist() if part.endswith("workbook.xml")]
    return any(_ASKS_CALCULATION.search(archive.read(part)) for part in parts)


def _mark_unsaved(lines: _Lines, formulas: set[_Cell], may_be_stale: bool, name: str) -> list[str]:
    """A formula that was never calculated stores nothing, or 0. Returns any warning.

    LibreOffice keeps such zeros when it saves, and drops the sign that they `may_be_stale`.
    """
    stored = {cell: _text_at(lines, cell) for cell in formulas}
    unsaved = {cell for cell, text in stored.items() if not text}
    zeros = {cell for cell, text in stored.items() if _ZERO.fullmatch(text)}
    calculated_columns = {cell.column for cell in formulas - unsaved - zeros}
    if may_be_stale and not calculated_columns:
        unsaved |= zeros
    for cell in unsaved:
        _put(lines, cell, UNSAVED_FORMULA)
    doubtful = [cell for cell in zeros - unsaved if cell.column not in calculated_columns]
    if not doubtful or (calculated_columns and not may_be_stale):
        return []
    first = min(doubtful)
    return [sentences.formulas_all_zero(Place(name, first.row, first.column + 1))]


def _fill_merged(lines: _Lines, xml: bytes) -> None:
    from openpyxl.utils import column_index_from_string

    last = max(lines, default=0)
    for letters, first, end in _MERGED.findall(xml):
        top = _Cell(int(first), column_index_from_string(letters.decode()) - 1)
        if text := _text_at(lines, top):
            for row in range(top.row + 1, min(int(end), last) + 1):
                if row in lines:
                    _put(lines, top._replace(row=row), text)


def _text_at(lines: _Lines, cell: _Cell) -> str:
    cells = lines.get(cell.row, [])
    return cells[cell.column] if cell.column < len(cells) else ""


def _put(lines: _Lines, cell: _Cell, text: str) -> None:
    cells = lines.setdefault(cell.row, [])
    cells += [""] * (cell.column + 1 - len(cells))
    cells[cell.column] = text
