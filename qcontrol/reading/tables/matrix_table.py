"""A transition matrix in a table file: which row and column belongs to which state."""

from contextlib import suppress

import numpy as np

from qcontrol.errors import Fault, Place, QcontrolError, counted, error, suggestion
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.model.machine.checks import SWAP_HINT, is_whole
from qcontrol.model.names import captions_in, has_earlier_states_in_columns
from qcontrol.reading import sentences
from qcontrol.reading.layout import Layout, Matrix
from qcontrol.reading.tables.matrix_block import BlockFinder, Header
from qcontrol.reading.tables.other_tables import action_warnings, other_meaning
from qcontrol.reading.tables.rows import Row
from qcontrol.reading.tables.side_columns import rearranged
from qcontrol.reading.tables.table import Table
from qcontrol.reading.tables.totals import has_named_totals, without_totals
from qcontrol.reading.values import Names, shortened

_Order = tuple[list[int], list[int]]  # the state of each row, and of each column


def holds_matrix(table: Table, layout: Layout, whole: bool) -> bool:
    try:
        read_matrix_table(table, layout, [], whole)
    except QcontrolError:
        return False
    return True


def read_matrix_table(
    table: Table, layout: Layout, warnings: list[str], whole: bool = True
) -> Matrix:
    """Unless it must be `whole`, a table with named rows may leave some out."""
    try:
        return _read(table, layout, warnings, whole)
    except QcontrolError:
        if fault := other_meaning(table, layout.names):
            raise QcontrolError(fault) from None
        untotalled = without_totals(table)
        if untotalled and has_named_totals(table):
            return read_matrix_table(untotalled, layout, warnings, whole)
        for tidied in filter(None, [untotalled, rearranged(table, layout.names)]):
            with suppress(QcontrolError):
                matrix = _read(tidied, layout, warnings, whole)
                warnings += action_warnings(table)
                return matrix
        raise


def _read(table: Table, layout: Layout, warnings: list[str], whole: bool) -> Matrix:
    finder = BlockFinder(table, layout)
    header, rows = finder.header_and_rows()
    size = len(layout.names)
    top = table.place(rows[0])
    columns = []
    if header:
        cells = [(header.row, header.start + at) for at in range(len(header.labels))]
        columns = _states_of(header.labels, cells, table, layout)
        if len(header.labels) != size:
            message = f"the header has {counted(len(header.labels), 'label')}, but needs {size}"
            raise error(message, f"name each state, {layout.span()}", table.place(header.row))
    labels, numbers, start = finder.block(header, rows)
    if header and not is_whole(numbers.sum(axis=1)).all():
        _check_corner(table, header)
    states = _states_of(labels, [(row, start - 1) for row in rows], table, layout)
    by_position = layout.rows(len(rows))
    if states and not whole:
        by_position = sorted(states)
    if by_position is None or (states and sorted(states) != by_position):
        raise _missing_row(table, layout, rows, states)

    as_listed = states or by_position, columns or list(range(size))
    mirrored = _mirrored(states, columns, as_listed)
    if mirrored != as_listed:
        side = "columns" if states else "rows"
        fitting = [order for order in (as_listed, mirrored) if _only_wears(numbers, order, layout)]
        if len(fitting) != 1:
            message = f"the labels are not in the order of the states, and the {side} have none"
            raise error(message, f"name the {side} too, so that their order is clear", top)
        warnings.append(sentences.order_guessed(side, top))
        as_listed = fitting[0]
    states, columns = as_listed
    values = np.zeros((size, size))
    values[states] = numbers if columns == sorted(columns) else numbers[:, np.argsort(columns)]

    def place_of(indices: tuple[int, ...]) -> Place:
        if not indices or indices[0] not in states:
            return top
        cell = start + columns.index(indices[1]) if indices[1:] else 0
        return table.place(rows[states.index(indices[0])], cell)

    return Matrix(values, place_of)


def _missing_row(table: Table, layout: Layout, rows: list[Row], states: list[int]) -> QcontrolError:
    if states:
        known = {*states, layout.failure}
        missing = [name for at, name in enumerate(layout.names) if at not in known]
        message = f"the table has no row for '{missing[0]}'"
    else:
        message = f"the table has {counted(len(rows), 'row')}, but needs {layout.expected_rows()}"
    # A last row with a slip in it passes for a note.
    note = next((row for row in table.rows if row.line > rows[-1].line), None)
    suspect = note if note and len(table.cells(note)) >= len(layout.names) else rows[0]
    return error(message, "give one row of numbers for each working state", table.place(suspect))


def _mirrored(named_rows: list[int], named_columns: list[int], as_listed: _Order) -> _Order:
    """The order if a side without names follows the other side, rather than the states."""
    rows, columns = as_listed
    has_row = set(rows)
    if named_rows and named_columns:
        return as_listed
    if named_rows:
        following = iter(rows)
        return rows, [next(following) if state in has_row else state for state in columns]
    return [state for state in columns if state in has_row], columns


def _check_corner(table: Table, header: Header) -> None:
    """Chances show by their sums that they are transposed, but counts do not."""
    corner = " ".join(table.cells(header.row)[: header.start])
    if has_earlier_states_in_columns(*captions_in(corner)):
        message = f"the corner says '{shortened(corner)}': the matrix looks transposed"
        raise error(message, SWAP_HINT, table.place(header.row))


def _states_of(
    labels: list[str], cells: list[tuple[Row, int]], table: Table, layout: Layout
) -> list[int]:
    """The state of each label; nothing if none of them is a state's name."""
    states = list(map(Names(layout.names).index, labels))
    if all(state is None for state in states):
        return []
    faults = []
    seen = set()
    for label, state, cell in zip(labels, states, cells, strict=True):
        if state is None:
            message = f"the label '{shortened(label)}' is not a state's name, though others are"
            faults.append(Fault(message, suggestion(label, layout.names), table.place(*cell)))
        elif state in seen:
            message = f"the label '{label}' is repeated"
            faults.append(Fault(message, "name each state once", table.place(*cell)))
        seen.add(state)
        if len(faults) > MAX_FAULTS:
            break
    if faults:
        raise QcontrolError(*faults)
    return [state for state in states if state is not None]


def _only_wears(numbers: Floats, order: _Order, layout: Layout) -> bool:
    rows, columns = order
    is_to_earlier = np.subtract.outer(rows, columns) > 0
    is_to_later = np.subtract.outer(rows, columns) < 0
    improves = is_to_later if layout.failure == 0 else is_to_earlier  # the paper form is reversed
    improves[[state == layout.failure for state in rows]] = False
    return not numbers[improves].any()
