"""An inspection's readings in a table file: a header that names them, and a row for each state."""

import numpy as np

from qcontrol.errors import Place, error
from qcontrol.reading.tables.layout import Matrix
from qcontrol.reading.tables.matrix_block import chance_in
from qcontrol.reading.tables.side_columns import rearranged
from qcontrol.reading.tables.table import Row, Table
from qcontrol.reading.values import Names, shortened


def read_readings_table(table: Table, states: tuple[str, ...]) -> tuple[tuple[str, ...], Matrix]:
    table = rearranged(table, states) or table
    finder, top = Names(states), table.place(table.rows[0])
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
            raise error(f"'{states[state]}' is repeated", "keep one row", table.place(row))
        if state is not None:
            rows[state] = row
    header = table.cells(table.rows[first - 1])
    width = max(len(table.cells(row)) for row in rows.values())
    names = tuple(name for name in header[1 if len(header) >= width else 0 :] if name)
    if len(set(names)) < len(names) or not names:
        raise error("each reading needs a name of its own", "", table.place(table.rows[first - 1]))
    values = np.zeros((len(states), len(names)))
    for state, name in enumerate(states):
        if state not in rows:
            raise error(
                f"the table has no row for '{name}'", "give one for each working state", top
            )
        for column, cell in enumerate(table.cells(rows[state])[1:]):
            chance, place = chance_in(cell), table.place(rows[state], column + 1)
            if chance is None:
                raise error(f"'{shortened(cell)}' is not a number", "write it like 0.2", place)
            if column < len(names):
                values[state, column] = chance
            elif chance:
                raise error("this column has no name", "name each reading in the header", place)

    def cell_place(indices: tuple[int, ...]) -> Place:
        if not indices:
            return top
        return table.place(rows[indices[0]], indices[1] + 1 if indices[1:] else 0)

    return names, Matrix(values, cell_place)
