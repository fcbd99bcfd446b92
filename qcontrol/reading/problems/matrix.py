"""The transition matrix of a problem file: a list of rows, a mapping, or a table's path."""

from enum import Enum, auto
from functools import cached_property

import numpy as np

from qcontrol.errors import Fault, Place, QcontrolError, counted, suggestion
from qcontrol.model.arrays import Floats
from qcontrol.model.machine.checks import transposed_fault
from qcontrol.model.machine.keys import Kind
from qcontrol.reading.documents.document import Data, KeyPath
from qcontrol.reading.documents.fields import NOTHING, UNREAD, Fields
from qcontrol.reading.layout import Layout, Matrix
from qcontrol.reading.values import Names, shortened


class Rows(Enum):
    """Which rows a matrix must have."""

    ALL = auto()
    SOME = auto()  # a treatment's, where a state's name may stand for the whole
    WHATEVER_EXISTS = auto()  # that which a fit is about to replace
    RATES = auto()  # any, with a unit of time in each entry


def read_matrix(
    fields: Fields, value: Data | None, path: KeyPath, layout: Layout, rows: Rows
) -> Matrix:
    """A value of None is one that was already reported as missing."""
    reader = _Reader(fields, path, layout, rows)
    if isinstance(value, list):
        reader.read_rows(value)
    elif isinstance(value, dict):
        reader.read_mapping(value)
    elif rows is Rows.RATES:
        hint = "write rates: {good: {worn: 0.2 per year}}"
        reader.give_up(Fault("rates must be a mapping or a list of rows", hint, reader.place(())))
    elif value is None or value in NOTHING:
        if rows is Rows.ALL:
            hint = "give a list of rows, a mapping, or the path of a table file"
            if value is not None:
                fields.faults.append(Fault(f"{path[-1]} is empty", hint, reader.place(())))
            reader.give_up()
    elif rows is Rows.SOME and (target := Names(layout.names).index(value)) is not None:
        reader.values[:, target] = 1
    elif rows is Rows.SOME and not fields.names_table(value, path) and "." not in value:
        fields.fault(f"unknown state '{shortened(value)}'", suggestion(value, layout.names), path)
    elif rows is not Rows.WHATEVER_EXISTS or fields.names_table(value, path):
        from qcontrol.reading.tables.matrix_table import holds_matrix, read_matrix_table

        whole = rows is not Rows.SOME
        try:
            table = fields.table(
                value, path, layout.names, lambda t: holds_matrix(t, layout, whole)
            )
            return read_matrix_table(table, layout, fields.warnings, whole)
        except QcontrolError as failure:
            reader.give_up(*failure.faults)
    return Matrix(reader.values, reader.place)


class _Reader:
    def __init__(self, fields: Fields, path: KeyPath, layout: Layout, rows: Rows) -> None:
        self._fields = fields
        self._path = path
        self._layout = layout
        self._rows = rows
        self._key = path[-1]
        self._paths: dict[tuple[int, ...], KeyPath] = {(): path}
        self.values = np.zeros((len(layout.names), len(layout.columns)))

    @cached_property
    def _names(self) -> Names:
        return Names(self._layout.names)

    @cached_property
    def _columns(self) -> Names:
        return Names(self._layout.columns)

    def place(self, indices: tuple[int, ...]) -> Place:
        row = self._paths.get(indices[:1], self._path)
        path = self._paths.get(indices, (*row, *indices[1:]))
        return self._fields.place(path, on_key=len(indices) < 2)

    def give_up(self, *faults: Fault) -> None:
        self._fields.faults += faults
        self.values[:, 0] = UNREAD

    def read_rows(self, rows: list[Data]) -> None:
        states = self._layout.rows(len(rows))
        numbers = None if self._rows is Rows.RATES else _plain_numbers(rows)
        size = len(self._layout.columns)
        if numbers is not None and numbers.shape == (size, size - 1):
            fault = transposed_fault(numbers)
            if fault:
                return self.give_up(fault._replace(place=self.place(())))
        if states is None:
            message = f"{self._key} has {counted(len(rows), 'row')}"
            message += f", but needs {self._layout.expected_rows()}"
            return self.give_up(Fault(message, "give one row for each state", self.place(())))
        self._paths.update({(state,): (*self._path, at) for at, state in enumerate(states)})
        if numbers is not None and numbers.shape[1] == size:
            self.values[states] = numbers
        else:
            for state, row in zip(states, rows, strict=True):
                self._read_row(state, row)
        return None

    def read_mapping(self, rows: dict[str, Data]) -> None:
        all_known = True
        whole = self._rows is Rows.ALL
        for name, row in rows.items():
            state = self._state(name, self._path, ())
            if state is None:
                all_known = False
            else:
                self._read_row(state, row)
                if self._rows is Rows.SOME and row not in NOTHING and not self.values[state].any():
                    message = f"the row of '{name}' sums to 0, not 1"
                    self._fields.fault(message, "leave it out for no change", self._paths[state,])
        for state, name in enumerate(self._layout.names):
            if whole and (state,) not in self._paths and state != self._layout.failure:
                self.values[state, 0] = UNREAD
                if all_known:
                    hint = f"if the machine stays there, write {name}: {{{name}: 1}}"
                    if self._layout.readings:
                        hint = "say what an inspection shows in each working state"
                    message = f"{self._key} has no row for '{name}'"
                    self._fields.fault(message, hint, self._path, on_key=True)

    def _read_row(self, state: int, row: Data) -> None:
        fields = self._fields
        names = self._layout.columns
        path = self._paths[state,]
        may_be_empty = state == self._layout.failure or self._rows in (Rows.SOME, Rows.RATES)
        may_be_name = self._rows is Rows.SOME or self._layout.readings
        if may_be_name and isinstance(row, str) and row not in NOTHING:
            row = {row: "1"}  # a name stands for certainty
        entries: list[tuple[int | None, str | int, Data]] = []
        if isinstance(row, dict):
            entries = [(self._state(name, path, (state,)), name, row[name]) for name in row]
        elif isinstance(row, list) and len(row) == len(names):
            entries = [(column, column, value) for column, value in enumerate(row)]
        elif not (may_be_empty and row in NOTHING):
            found = f"has {len(row)} entries" if isinstance(row, list) else "is not a list"
            message = f"the row of '{self._layout.names[state]}' {found}"
            message += f", but needs {len(names)} entries"
            fields.split_fault(message, f"give one for each state, {self._layout.span()}", path)
            self.values[state, 0] = UNREAD
        for column, step, value in entries:
            if column is not None:
                self.values[state, column] = self._entry(value, (*path, step))
        if any(column is None for column, _, _ in entries):
            self.values[state, 0] = UNREAD

    def _entry(self, value: Data, path: KeyPath) -> float:
        if self._rows is not Rows.RATES:
            return self._fields.number(value, path, "a probability")
        return self._fields.timed(value, path, "a rate", Kind.RUNNING_COST, default=0)

    def _state(self, name: str, parent: KeyPath, indices: tuple[int, ...]) -> int | None:
        """The state that a key names, whose place is then remembered."""
        fields = self._fields
        path = (*parent, name)
        state = (self._columns if indices else self._names).index(name)
        if state is None:
            report = fields.split_fault if name[:1].isdigit() else fields.fault
            hint = suggestion(name, self._layout.names)
            report(f"unknown state '{shortened(name)}'", hint, path, True)
        elif (*indices, state) in self._paths:
            fields.fault(f"the state '{name}' is repeated", "keep one", path, True)
        else:
            self._paths[*indices, state] = path
        return state


def _plain_numbers(rows: list[Data]) -> Floats | None:
    """All rows at once, if they hold nothing but ordinary numbers."""
    try:
        numbers = np.array(rows, dtype=float)
    except (ValueError, TypeError):
        return None
    return numbers if numbers.ndim == 2 and numbers.size and np.isfinite(numbers).all() else None
