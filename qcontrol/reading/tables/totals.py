"""A spreadsheet's row and column of totals, which are no part of the matrix."""

import numpy as np

from qcontrol.errors import error
from qcontrol.model.names import is_named_total
from qcontrol.reading.tables.rows import Row
from qcontrol.reading.tables.table import Table
from qcontrol.reading.values import cell_number

_ROUNDING = 0.011  # a little over 1%, as for chances in two decimals


def has_named_totals(table: Table) -> bool:
    """Whether a heading says so, and a fault is better sought in the table without them."""
    rows = (_trimmed(table.cells(row)) for row in table.rows)
    return any(len(cells) > 1 and is_named_total(cells[-1]) for cells in rows)


def without_totals(table: Table) -> Table | None:
    """The table without them, or None if it has none."""
    rows = [row._replace(given=_trimmed(table.cells(row)) or [""]) for row in table.rows]
    body = [row for row in rows if len(_numbers(row)) > 1]
    if body and (is_named_total(table.first_cell(body[-1])) or _adds_up_columns(body)):
        rows.remove(body.pop())
    header = [row for row in rows if row.given and is_named_total(row.given[-1])][:1]
    body = [row for row in body if row not in header]
    wrong = [row for row in body if not _ends_in_its_sum(row)]
    if header and 0 < 2 * len(wrong) <= len(body):
        message = "the numbers in this row do not add up to its total"
        raise error(message, "correct the row", table.place(wrong[0]))
    if body and not wrong:
        cut = {row.line for row in header + body}
        rows = [
            row._replace(given=(row.given or [])[:-1]) if row.line in cut else row for row in rows
        ]
    elif len(rows) == len(table.rows):
        return None
    return table.with_rows(rows)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers(row: Row) -> list[float]:
    return [number for cell in row.given or () if (number := cell_number(cell)) is not None]


def _ends_in_its_sum(row: Row) -> bool:
    *parts, total = _numbers(row)
    # The first number may be the row's label.
    return any(abs(sum(each) - total) <= _ROUNDING * abs(total) for each in (parts, parts[1:]))


def _adds_up_columns(body: list[Row]) -> bool:
    numbers = [_numbers(row) for row in body]
    if len(body) < 3 or len(set(map(len, numbers))) > 1:
        return False
    return bool(np.allclose(np.sum(numbers[:-1], axis=0), numbers[-1], rtol=1e-3))
