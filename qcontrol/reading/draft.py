"""The values read from either form of the problem file, on their way to a Problem."""

from typing import Any

import numpy as np

from qcontrol.errors import Place, QcontrolError
from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.reading.document import KeyPath
from qcontrol.reading.fields import NOTHING, Fields
from qcontrol.reading.matrix import Layout, read_matrix

COMMON_KEYS = ("format", "name", "period", "blind_revision")

_CONSEQUENCE = Place("")  # marks a fault that only follows from one already reported


class Draft:
    """The arguments of a Problem, apart from its matrix, and where each was written."""

    def __init__(self, fields: Fields, layout: Layout, matrix_key: str | None) -> None:
        self.fields, self.layout, self.matrix_key = fields, layout, matrix_key
        self.paper_form = layout.failure == 0
        self._best_first = slice(None, None, -1 if self.paper_form else 1)
        self.all_states = layout.names[self._best_first]
        self._size = len(layout.names) - (layout.failure is not None)
        self.arguments: dict[str, Any] = {"states": self.all_states[: self._size]}
        self.paths: dict[tuple[str | int, ...], KeyPath] = {}
        data = fields.data
        for key in ("name", "period"):
            if data.get(key, "") not in NOTHING:
                self.arguments[key] = fields.text(data[key], (key,), key)
        key = "blind_revision"
        self.put(key, fields.flag(data.get(key), (key,), key), (key,))

    def put(self, field: str, value: object, path: KeyPath) -> None:
        self.arguments[field], self.paths[field,] = value, path

    def append(self, field: str, value: float, path: KeyPath) -> None:
        """Add the next state's value, best first."""
        values = self.arguments.setdefault(field, [])
        self.paths[field, len(values)] = path
        values.append(value)

    def given_rows(self) -> Floats:
        """The rows that the file has, best first, and zeros for the rest."""
        matrix = read_matrix(self.fields, self.matrix_key, self.layout, whole=False)
        if self.fields.faults:
            raise self.fields.error()
        return matrix.values[self._best_first, self._best_first]

    def problem(self, transitions: Floats | None = None) -> Problem:
        """Validate. `transitions`, best first, stands in for the file's own."""
        fields, order = self.fields, range(len(self.all_states))[self._best_first]
        matrix = None
        if transitions is None:
            matrix = read_matrix(fields, self.matrix_key, self.layout)
            transitions = matrix.values[self._best_first, self._best_first]
        arguments: dict[str, Any] = self.arguments | {"transitions": transitions}
        if self.paper_form and arguments["repair_cost"] is None:
            arguments["repair_cost"] = 0.0
            if np.nansum(transitions[:-1, -1]):
                hint = "it may be left out only if no quality leads to 0"
                fields.fault("the repair cost R(0) is missing", hint, self.paths["repair_cost",])

        def locate(field: str, indices: tuple[int, ...]) -> Place | None:
            if fields.faults and field in ("states", "blind_revision"):
                return _CONSEQUENCE
            if fields.faults and np.isnan(np.asarray(arguments[field], float)[indices]).any():
                return _CONSEQUENCE
            if field == "transitions":
                return matrix.place(tuple(order[index] for index in indices)) if matrix else None
            return fields.place(self.paths.get((field, *indices), ()))

        try:
            problem = Problem(
                **arguments,
                failure_state=self.all_states[-1] if self.layout.failure is not None else "failed",
                paper_form=self.paper_form,
                warnings=fields.warnings,
                _locate=locate,
            )
        except QcontrolError as failure:
            own = [fault for fault in failure.faults if fault.place is not _CONSEQUENCE]
            fields.faults = [*fields.faults, *own]
            raise fields.error() from None
        if fields.faults:
            raise fields.error()
        return problem
