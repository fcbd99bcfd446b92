"""Tables that hold chances, but are no matrix with a row for each state."""

import re
from collections.abc import Sequence
from itertools import islice

from qcontrol.errors import Fault
from qcontrol.reading import sentences
from qcontrol.reading.tables.side_columns import without_titles
from qcontrol.reading.tables.table import Table
from qcontrol.reading.values import Names, cell_number

_ACTION = re.compile(r"action|treatment|decision|activity|intervention|maintenance", re.IGNORECASE)
_ROWS_JUDGED = 200
_COLUMNS_JUDGED = 3


def other_meaning(table: Table, states: Sequence[str]) -> Fault | None:
    """What a table that could not be read as a matrix seems to be instead."""
    table = without_titles(table)
    finder = Names(states)
    place = table.place(table.rows[0])
    body = [table.cells(row) for row in islice(table.rows, 1, _ROWS_JUDGED)]
    body = [cells for cells in body if len(cells) >= _COLUMNS_JUDGED]
    columns = [[cells[at] for cells in body] for at in range(_COLUMNS_JUDGED if body else 0)]

    def names_states(column: list[str]) -> bool:
        return any(column) and all(finder.index(cell) is not None for cell in column if cell)

    def holds_words(column: list[str]) -> bool:
        words = {cell for cell in column if cell.strip("-") and cell_number(cell) is None}
        return len(words) > 1 and not names_states(column)

    repeats = [each for each in columns if names_states(each) and len(set(each)) < len(each)]
    has_action = any(map(_ACTION.search, table.cells(table.rows[0])))
    if repeats and (has_action or any(map(holds_words, columns))):
        return Fault(
            "the table has a row for each state and action", sentences.UNDER_TREATMENTS, place
        )
    is_list = all(len(cells) == _COLUMNS_JUDGED for cells in body) and len(body) > len(states)
    if repeats and is_list and all(map(names_states, columns[:2])):
        hint = "give a row for each state, and a column for each next state, as a pivot table does"
        return Fault("the table has a row for each pair of states", hint, place)
    return None


def action_warnings(table: Table) -> list[str]:
    """For a matrix beside a column that says that its rows are of different actions."""
    table = without_titles(table)
    header, *body = map(table.cells, table.rows)
    for at, heading in enumerate(header):
        actions = {cells[at].casefold() for cells in body if at < len(cells) and cells[at]}
        if _ACTION.search(heading) and len(actions) > 1:
            return [sentences.actions_ignored(heading, table.place(table.rows[0], at))]
    return []
