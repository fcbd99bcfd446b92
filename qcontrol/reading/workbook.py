"""The cells of an .xlsx workbook, as the text that a CSV file would hold."""

import io
import warnings
import zipfile
from typing import BinaryIO

from qcontrol.errors import Fault, Place, error, missing_extra
from qcontrol.model.limits import MAX_FILE_SIZE

_Lines = list[tuple[int, list[str]]]


def read_workbook(stream: BinaryIO, name: str) -> tuple[_Lines, list[str]]:
    """The numbered rows of the first visible sheet that holds a table, and any warning."""
    top = Place(name, 1, 1)
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("reading a workbook", "xlsx", "openpyxl", top) from None
    data = io.BytesIO(stream.read(MAX_FILE_SIZE))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_FILE_SIZE:
            raise ValueError(f"it unpacks past the limit of {MAX_FILE_SIZE // 10**6:,} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in sheets:
                sheet.reset_dimensions()
                rows = (
                    [_text(value) for value in row] for row in sheet.iter_rows(values_only=True)
                )
                lines = [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]
                if any(any(cells[1:]) for _, cells in lines):
                    message = f"the workbook has {len(sheets)} sheets; '{sheet.title}' was read"
                    return lines, [Fault(message, "", Place(name)).as_warning()] * (len(sheets) > 1)
    except Exception as failure:  # openpyxl has no error type of its own for a damaged file
        raise error(
            f"cannot read the workbook: {failure}", "save it again, or as CSV", top
        ) from None
    return [], []


def _text(value: object) -> str:
    return "" if value is None else str(value)
