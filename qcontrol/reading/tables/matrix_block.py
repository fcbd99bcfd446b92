"""Finding the block of a table that holds a matrix: its header, its labels and its numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.errors import Fault, QcontrolError, counted, error
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.model.machine.checks import is_whole, transposed_fault
from qcontrol.reading.layout import Layout
from qcontrol.reading.tables.rows import Row
from qcontrol.reading.tables.separator import SPACES
from qcontrol.reading.tables.table import Table
from qcontrol.reading.values import Names, cell_number, shortened

_DASHES = "-\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}"


class Header(NamedTuple):
    row: Row
    start: int  # the cell that holds the first label
    labels: list[str]
    names: int  # how many of the labels are states' names


class Block(NamedTuple):
    labels: list[str]  # of the rows; empty if they have none
    numbers: Floats  # one column for each state
    start: int  # the cell that holds a row's first number


def chance_in(cell: str) -> float | None:
    """A blank or a dash is 0."""
    return cell_number(cell) if cell.strip(_DASHES) else 0.0


def _extent(cells: Sequence[str]) -> tuple[int, int]:
    """Where the filled cells start and end."""
    filled = [at for at, cell in enumerate(cells) if cell] or [0]
    return filled[0], filled[-1] + 1


def _are_labels(firsts: list[str], rest: Floats, size: int) -> bool:
    """Whether the first cells are words, or row numbers without which the rows add up."""
    values = [chance_in(cell) for cell in firsts]
    if 2 * values.count(None) > len(values):
        return True
    are_whole_or_words = all(
        value is None or (cell and value % 1 == 0)
        for cell, value in zip(firsts, values, strict=True)
    )
    if len(set(firsts)) < len(firsts) or not are_whole_or_words:
        return False
    without = rest.sum(axis=1)
    including = without + [value or 0 for value in values]
    return rest.shape[1] >= size or bool(is_whole(without).sum() > is_whole(including).sum())


class BlockFinder:
    def __init__(self, table: Table, layout: Layout) -> None:
        self._table = table
        self._layout = layout
        self._names = Names(layout.names)
        self._size = len(layout.names)
        # With names on both sides and nothing else, no name can be mistaken for a number.
        corner, *labels = table.cells(table.rows[0])
        self._is_named_throughout = (
            len(labels) == self._size
            and len(table.rows) > 1
            and cell_number(corner) is None
            and (self._names.index(corner) is None or corner == "from")
            and all(self._names.index(label) is not None for label in labels)
            and all(self._names.index(table.first_cell(row)) is not None for row in table.rows[1:])
        )

    def header_and_rows(self) -> tuple[Header | None, list[Row]]:
        """Titles go before the rows of numbers, and notes after them."""
        if self._is_named_throughout:
            top, *others = self._table.rows
            return Header(top, 1, self._table.cells(top)[1:], self._size), others
        rows = [row for row in self._table.rows if not row.text.startswith("# ")]
        header = None
        for at, row in enumerate(rows):
            holds_numbers = self._holds_numbers(row)
            found = None if header and holds_numbers else self._as_header(row, len(rows) - at - 1)
            if found:
                # Of two header rows, the one with the states' names says what the order is.
                header = header if header and header.names > found.names else found
            elif holds_numbers:
                while not self._holds_numbers(rows[-1]):
                    rows.pop()
                return header, rows[at:]
        hint = "separate the cells by commas, semicolons, tabs or spaces"
        raise error(
            "the table has no rows of numbers", hint, self._table.place(self._table.rows[0])
        )

    def _holds_numbers(self, row: Row) -> bool:
        """Tell a row of the matrix, even one with a mistake in it, from prose."""
        all_cells = self._table.cells(row)
        cells = [cell for cell in all_cells if cell.strip(_DASHES)]
        numbers = [number for cell in cells if (number := cell_number(cell)) is not None]
        chances = sum(abs(number) <= 100 for number in numbers)
        words = len(cells) - len(numbers)
        if len(numbers) >= self._size and all(number % 1 == 0 for number in numbers):
            chances = len(numbers)  # counts may be of any size
        if not chances:
            return False
        if not words or self._names.index(cells[0]) is not None:
            return True
        # "Table 3" is a title; "S3 100" is a row.
        is_wide = len(all_cells) > self._size
        return chances > words or (words == 1 and is_wide and bool(is_whole(sum(numbers))))

    def _as_header(self, row: Row, rows_below: int) -> Header | None:
        cells = self._table.cells(row)
        start, end = _extent(cells)
        is_name = [self._names.index(cell) is not None for cell in cells[:end]]
        # A caption such as "from/to" may fill the corner; between spaces it takes several cells.
        surplus = max(end - start - self._size, 0)
        caption = is_name.index(True) - start if any(is_name) else int(surplus == 1)
        start += min(caption, surplus)
        if surplus == 1 and cells[start] in cells[start + 1 :]:
            start += 1  # the caption is a state's name too
        header = Header(row, start, cells[start:end], sum(is_name[start:]))
        return header if self._is_header(header, cells, rows_below) else None

    def _is_header(self, header: Header, cells: list[str], rows_below: int) -> bool:
        labels = header.labels
        are_all_names = header.names == len(labels)
        are_most_names = 2 * header.names > len(labels) > 1
        has_one_for_each = len(labels) == self._size
        numbers = [number for label in labels if (number := cell_number(label)) is not None]

        has_blank = not all(label.strip(_DASHES) for label in labels)
        if has_blank or len(set(labels)) < len(labels):
            # Repeated names still make a header, so that the repeat is reported.
            return are_all_names and len(labels) > 1 and not any(numbers) and "0" not in labels
        if is_whole(sum(numbers)):
            # The states 0 and 1 look like chances. They are a header if a row is to spare.
            may_lack_failure = header.start > 0 and self._layout.failure is not None
            return (
                are_all_names and has_one_for_each and self._size <= rows_below + may_lack_failure
            )
        if numbers:
            is_counting = len(numbers) == len(labels) > 1 and set(np.diff(numbers)) in ({1}, {-1})
            return is_counting or (are_most_names and not self._is_labelled_row(cells))
        if header.names:
            return has_one_for_each or are_most_names
        # Between spaces a title reads like this too, and labels that are no names go unused.
        return has_one_for_each and self._table.separator != SPACES

    def _is_labelled_row(self, cells: list[str]) -> bool:
        return bool(is_whole(sum(chance_in(cell) or 0 for cell in cells[_extent(cells)[0] + 1 :])))

    def block(self, header: Header | None, rows: list[Row]) -> Block:
        return self._plain_block(rows) or self._any_block(header, rows)

    def _plain_block(self, rows: list[Row]) -> Block | None:
        """The quick way, for rows that are full of ordinary numbers."""
        firsts = [self._table.first_cell(row) for row in rows]
        rest = self._table.plain_numbers(rows) if all(firsts) else None
        if rest is None:
            return None
        if self._is_named_throughout or _are_labels(firsts, rest, self._size):
            block = Block(firsts, rest, 1)
        else:
            leading = np.array([chance_in(cell) for cell in firsts], dtype=float)
            block = Block([], np.column_stack([leading, rest]), 0)
        is_sound = block.numbers.shape[1] == self._size and not np.isnan(block.numbers[:, 0]).any()
        return block if is_sound else None

    def _any_block(self, header: Header | None, rows: list[Row]) -> Block:
        table = self._table
        size = self._size
        grid = [table.cells(row) for row in rows]
        starts, ends = zip(*map(_extent, grid), strict=True)
        margin = min(starts)
        longest = max(map(len, grid))
        values = np.zeros((len(rows), max(longest, margin + size + 1)))
        for at, cells in enumerate(grid):
            values[at, : len(cells)] = [chance_in(cell) for cell in cells]
        firsts = [cells[margin] if margin < len(cells) else "" for cells in grid]
        is_labelled = _are_labels(firsts, np.nan_to_num(values[:, margin + 1 : max(ends)]), size)
        is_labelled |= self._is_named_throughout
        start = margin + is_labelled
        if margin and not is_labelled and max(ends) - margin < size:
            # A column is empty, but is it the first or the last?
            if not header and not (table.separator and longest == size):
                message = "a whole column is empty, so it is not clear where the matrix starts"
                raise error(message, "write a 0 in it, or add a header", table.place(rows[0]))
            start = min(header.start, margin) if header else 0

        lacks_only_a_column = longest - start == size - 1 and len(rows) == size
        if lacks_only_a_column and (transposed := transposed_fault(values[:, start:longest])):
            raise QcontrolError(transposed._replace(place=table.place(rows[0])))
        self._check_rows(rows, grid, values, start)
        return Block(firsts if is_labelled else [], values[:, start : start + size], start)

    def _check_rows(
        self, rows: list[Row], grid: list[list[str]], values: Floats, start: int
    ) -> None:
        """Raise for each row of the wrong length, and each cell that is no number."""
        filled = [cells[start : _extent(cells)[1]] for cells in grid]
        # A short row has lost blanks at its end, provided that the table uses blanks for zero.
        has_blanks = not self._table.separator or any("" in cells for cells in filled)
        faults: list[Fault] = []
        for row, cells, numbers in zip(rows, grid, values, strict=True):
            if len(faults) > MAX_FAULTS:
                break
            length = _extent(cells)[1] - start
            is_short = len(cells) - start < self._size and not has_blanks
            if length > self._size or is_short:
                faults.append(self._wrong_length(row, length))
                continue
            for cell in start + np.flatnonzero(np.isnan(numbers[start:]))[:MAX_FAULTS]:
                message = f"'{shortened(cells[cell])}' is not a number"
                hint = "write it like 0.2, 1/5 or 20%; a blank or a dash is 0"
                faults.append(Fault(message, hint, self._table.place(row, cell)))
        if faults:
            raise QcontrolError(*faults)

    def _wrong_length(self, row: Row, count: int) -> Fault:
        hint = f"give one for each state, {self._layout.span()}, with 0 or a dash for no chance"
        if count > self._size and self._table.separator == "," and "." not in row.text:
            hint = "if these are decimal commas, separate the cells by semicolons"
        message = f"this row has {counted(count, 'number')}, but needs {self._size}"
        return Fault(message, hint, self._table.place(row))
