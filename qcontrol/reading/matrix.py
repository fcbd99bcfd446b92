"""The transition matrix of a problem file: a list of rows, a mapping, or a table's path."""

import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.errors import Fault, Place, QcontrolError, counted, suggestion
from qcontrol.model.arrays import Floats
from qcontrol.model.validation import transposed_fault
from qcontrol.reading.document import Data, KeyPath
from qcontrol.reading.fields import NOTHING, UNREAD, Fields
from qcontrol.reading.values import Names, shortened


class Layout(NamedTuple):
    """The states in the order in which the file lists them, and which one is the failure."""

    names: tuple[str, ...]
    failure: int | None

    def rows(self, count: int) -> list[int] | None:
        """The states that so many unlabelled rows stand for: the failure's row is optional."""
        states = list(range(len(self.names)))
        if count == len(states) - 1 and self.failure is not None:
            del states[self.failure]
        return states if count == len(states) else None

    def expected_rows(self) -> str:
        size = len(self.names)
        if self.failure is None:
            return counted(size, "row")
        return f"{counted(size - 1, 'row')}, or {size} with the failure's"

    def span(self) -> str:
        return f"'{self.names[0]}' to '{self.names[-1]}'"


class Matrix(NamedTuple):
    """A square matrix in the layout's order, with zeros for a row that was left out.

    `place` takes no index, a row, or a row and a column.
    """

    values: Floats
    place: Callable[[tuple[int, ...]], Place]


def read_matrix(fields: Fields, key: str | None, layout: Layout, whole: bool = True) -> Matrix:
    """Read `fields.data[key]`. Unless it must be `whole`, a mapping may leave any row out."""
    reader = _Reader(fields, key or "", layout)
    value = fields.data[key] if key else None
    if isinstance(value, list):
        reader.read_rows(value)
    elif isinstance(value, dict):
        reader.read_mapping(value, whole)
    elif value is not None and value not in NOTHING:
        from qcontrol.reading.matrix_table import read_matrix_table

        path = fields.document.folder / value
        asked_at = None if os.path.isfile(path) else reader.place(())
        if asked_at and not whole:
            return Matrix(reader.values, reader.place)  # the table that a fit is about to write
        try:
            return read_matrix_table(path, layout, asked_at, fields.warnings)
        except QcontrolError as failure:
            reader.give_up(*failure.faults)
    elif whole:
        hint = "give a list of rows, a mapping, or the path of a table file"
        reader.give_up(*[Fault(f"{key} is empty", hint, reader.place(()))] * bool(key))
    return Matrix(reader.values, reader.place)


class _Reader:
    def __init__(self, fields: Fields, key: str, layout: Layout) -> None:
        self._fields, self._key, self._layout = fields, key, layout
        self._names = Names(layout.names)
        self._paths: dict[tuple[int, ...], KeyPath] = {(): (key,)}
        self.values = np.zeros((len(layout.names),) * 2)

    def place(self, indices: tuple[int, ...]) -> Place:
        row = self._paths.get(indices[:1], (self._key,))
        path = self._paths.get(indices, (*row, *indices[1:]))
        return self._fields.place(path, on_key=len(indices) < 2)

    def give_up(self, *faults: Fault) -> None:
        self._fields.faults += faults
        self.values[:, 0] = UNREAD

    def read_rows(self, rows: list[Data]) -> None:
        states, numbers = self._layout.rows(len(rows)), _plain_numbers(rows)
        size = len(self.values)
        if numbers is not None and numbers.shape == (size, size - 1):
            fault = transposed_fault(numbers)
            if fault:
                return self.give_up(fault._replace(place=self.place(())))
        if states is None:
            message = f"{self._key} has {counted(len(rows), 'row')}"
            message += f", but needs {self._layout.expected_rows()}"
            return self.give_up(Fault(message, "give one row for each state", self.place(())))
        self._paths.update({(state,): (self._key, at) for at, state in enumerate(states)})
        if numbers is not None and numbers.shape[1] == size:
            self.values[states] = numbers
        else:
            for state, row in zip(states, rows, strict=True):
                self._read_row(state, row)
        return None

    def read_mapping(self, rows: dict[str, Data], whole: bool) -> None:
        all_known = True
        for name, row in rows.items():
            state = self._state(name, (self._key,), ())
            if state is None:
                all_known = False
            else:
                self._read_row(state, row)
        for state, name in enumerate(self._layout.names):
            if whole and (state,) not in self._paths and state != self._layout.failure:
                self.values[state, 0] = UNREAD
                if all_known:
                    hint = f"if the machine stays there, write {name}: {{{name}: 1}}"
                    message = f"{self._key} has no row for '{name}'"
                    self._fields.fault(message, hint, (self._key,), on_key=True)

    def _read_row(self, state: int, row: Data) -> None:
        fields, names, path = self._fields, self._layout.names, self._paths[state,]
        entries: list[tuple[int | None, str | int, Data]] = []
        if isinstance(row, dict):
            entries = [(self._state(name, path, (state,)), name, row[name]) for name in row]
        elif isinstance(row, list) and len(row) == len(names):
            entries = [(column, column, value) for column, value in enumerate(row)]
        elif not (state == self._layout.failure and row in NOTHING):
            found = f"has {len(row)} entries" if isinstance(row, list) else "is not a list"
            message = f"the row of '{names[state]}' {found}, but needs {len(names)} entries"
            fields.split_fault(message, f"give one for each state, {self._layout.span()}", path)
            self.values[state, 0] = UNREAD
        for column, step, value in entries:
            if column is not None:
                self.values[state, column] = fields.number(value, (*path, step), "a probability")
        if any(column is None for column, _, _ in entries):
            self.values[state, 0] = UNREAD

    def _state(self, name: str, parent: KeyPath, indices: tuple[int, ...]) -> int | None:
        """The state that a key names, whose place is then remembered."""
        fields, state, path = self._fields, self._names.index(name), (*parent, name)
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
