"""An inspection's readings in a table file: the readings on one side, the states on the other."""

from typing import NamedTuple

import numpy as np

from qcontrol.errors import Place, error
from qcontrol.model import names as headings
from qcontrol.model.machine.checks import is_whole
from qcontrol.reading import sentences
from qcontrol.reading.layout import Matrix
from qcontrol.reading.tables.matrix_block import chance_in
from qcontrol.reading.tables.rows import Row
from qcontrol.reading.tables.side_columns import rearranged
from qcontrol.reading.tables.table import Table
from qcontrol.reading.values import Names, shortened

_Read = tuple[tuple[str, ...], Matrix]  # the names of the readings, and their chances


class _Heading(NamedTuple):
    row: Row
    corner: str
    names: tuple[str, ...]


def read_readings_table(table: Table, states: tuple[str, ...], warnings: list[str]) -> _Read:
    table = rearranged(table, states) or table
    finder = Names(states)
    if not any(finder.index(table.first_cell(row)) is not None for row in table.rows[1:]):
        for header in table.rows:
            if set(map(finder.index, table.cells(header))) >= set(range(len(states))):
                warnings.append(sentences.rows_taken_as_readings(table.place(header)))
                return _by_column(table, header, states)
    heading, rows = _heading_and_rows(table, states)
    names, matrix = _by_row(table, heading, rows, states)
    captions = headings.captions_in(heading.corner)
    is_square = set(map(finder.index, names)) >= set(range(len(states)))
    is_transposed = is_square and headings.has_true_states_in_columns(*captions)
    if not (is_transposed or (is_square and headings.has_readings_in_rows(*captions))):
        return names, matrix
    are_chances = is_whole(matrix.values.sum(axis=1)).all()
    side = "columns" if is_transposed and not are_chances else "rows"
    corner = shortened(heading.corner)
    warnings.append(sentences.side_of_true_states(corner, side, table.place(heading.row)))
    return (names, matrix) if side == "rows" else _by_column(table, heading.row, states)


def _heading_and_rows(table: Table, states: tuple[str, ...]) -> tuple[_Heading, dict[int, Row]]:
    finder = Names(states)
    top = table.place(table.rows[0])
    state_of = [finder.index(table.first_cell(row)) for row in table.rows]
    for at, row in enumerate(table.rows):
        if all(chance_in(cell) is None for cell in table.cells(row)[1:] if cell):
            state_of[at] = None  # a header without a corner cell may start with a state's name
    first = next((at for at, state in enumerate(state_of) if state is not None), 0)
    if not first:
        hint = "put the readings in a header, and start each row with its true state"
        raise error("a table of readings needs names on both sides", hint, top)
    rows: dict[int, Row] = {}
    for state, row in zip(state_of, table.rows, strict=True):
        if state is not None and state in rows:
            hint = "keep one row; each way to inspect has its own table, under inspections"
            raise error(f"'{states[state]}' is repeated", hint, table.place(row))
        if state is not None:
            rows[state] = row
    for state, name in enumerate(states):
        if state not in rows:
            pairs = list(zip(state_of, table.rows, strict=True))[max(first - 1, 1) :]
            unnamed = [row for known, row in pairs if known is None and _has_numbers(table, row)]
            place = table.place(unnamed[0]) if unnamed else top
            raise error(
                f"the table has no row for '{name}'", "give one for each working state", place
            )
    header = table.rows[first - 1]
    cells = table.cells(header)
    has_corner = len(cells) >= max(len(table.cells(row)) for row in rows.values())
    names = _distinct(
        [name for name in cells[1 if has_corner else 0 :] if name], table.place(header)
    )
    return _Heading(header, cells[0] if has_corner else "", names), rows


def _by_row(
    table: Table, heading: _Heading, rows: dict[int, Row], states: tuple[str, ...]
) -> _Read:
    values = np.zeros((len(states), len(heading.names)))
    for state, row in rows.items():
        for column in range(len(table.cells(row)) - 1):
            chance = _chance(table, row, column + 1)
            if column < len(heading.names):
                values[state, column] = chance
            elif chance:
                place = table.place(row, column + 1)
                raise error("this column has no name", "name each reading in the header", place)

    def place_of(indices: tuple[int, ...]) -> Place:
        if not indices:
            return table.place(table.rows[0])
        return table.place(rows[indices[0]], indices[1] + 1 if indices[1:] else 0)

    return heading.names, Matrix(values, place_of)


def _by_column(table: Table, header: Row, states: tuple[str, ...]) -> _Read:
    """A row for each reading, as in a confusion matrix."""
    rows = [row for row in table.rows if row.line > header.line and _has_numbers(table, row)]
    names = _distinct([table.first_cell(row) for row in rows], table.place(header))
    labels = table.cells(header)
    has_corner = len(labels) >= max(len(table.cells(row)) for row in rows)
    headed = [None, *map(Names(states).index, labels[1 if has_corner else 0 :])]
    cells = [headed.index(state) for state in range(len(states)) if state in headed]
    if len(cells) < len(states):
        hint = "start each row with its reading, and give it a number for each true state"
        raise error("a table of readings needs names on both sides", hint, table.place(header))
    values = np.array([[_chance(table, row, cell) for row in rows] for cell in cells])

    def place_of(indices: tuple[int, ...]) -> Place:
        row = rows[indices[1]] if indices[1:] else header
        return table.place(row, cells[indices[0]] if indices else 0)

    return names, Matrix(values, place_of)


def _has_numbers(table: Table, row: Row) -> bool:
    return any(cell and chance_in(cell) is not None for cell in table.cells(row)[1:])


def _distinct(names: list[str], place: Place) -> tuple[str, ...]:
    if len(set(names)) < len(names) or not names or not all(names):
        raise error("each reading needs a name of its own", "", place)
    return tuple(names)


def _chance(table: Table, row: Row, cell: int) -> float:
    cells = table.cells(row)
    text = cells[cell] if cell < len(cells) else ""
    chance = chance_in(text)
    if chance is None:
        raise error(
            f"'{shortened(text)}' is not a number", "write it like 0.2", table.place(row, cell)
        )
    return chance
