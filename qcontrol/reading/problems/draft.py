"""The values read from either form of the problem file, on their way to a Problem."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qcontrol.caller import either
from qcontrol.errors import Place, QcontrolError
from qcontrol.model.arrays import Floats
from qcontrol.model.machine import keys
from qcontrol.model.machine.checks import Checks, Field
from qcontrol.model.machine.discount import BOTH_GIVEN
from qcontrol.model.machine.terms import Terms
from qcontrol.model.problem import Problem
from qcontrol.reading.documents.document import KeyPath
from qcontrol.reading.documents.fields import Fields
from qcontrol.reading.layout import Layout, Matrix
from qcontrol.reading.problems.matrix import Rows, read_matrix

if TYPE_CHECKING:
    from pathlib import Path

    from qcontrol.model.lives import Law
    from qcontrol.model.lives.stating import StatedLaw

_CONSEQUENCE = Place("")  # marks a fault that only follows from one already reported
_BY_STATE = {key.name for key in keys.WORKING_STATE}
_PLAIN_NUMBERS = _BY_STATE | {key.name for key in keys.FAILURE}
_PLAIN_NUMBERS |= {"transitions", "rates", "inspection_cost", "inspection_time", "discount_rate"}


def or_fit() -> str:
    """Advice on a matrix that is missing. The command `fit` takes such a file as it is."""
    return either("", "; or load the file with to_fit=True, and fit them")


class ProblemDraft:
    """The arguments of a Problem, apart from its matrix, and where each was written."""

    def __init__(self, fields: Fields, layout: Layout, matrix_key: str | None) -> None:
        self.fields = fields
        self.layout = layout
        self.matrix_key = matrix_key
        self.is_paper = layout.failure == 0
        self._best_first = slice(None, None, -1 if self.is_paper else 1)
        self.all_states = layout.names[self._best_first]
        self.states = self.all_states if layout.failure is None else self.all_states[:-1]
        self.arguments: dict[str, Any] = {"states": self.states, "paper_form": self.is_paper}
        self.paths: dict[Field, KeyPath] = {}
        self.matrices: dict[Field, Matrix] = {}
        self.awaits_fit = False
        self.means: list[float] = []  # of the stays, if the file has `lasts`
        self.laws: dict[int, StatedLaw] = {}  # by state, where it has a law
        for key in keys.COMMON:
            if key.name != "format" and fields.has(fields.data, key.name):
                field = "discount_rate" if key.kind is keys.Kind.RATE else key.name
                if field in self.arguments:
                    fields.fault(BOTH_GIVEN.message, BOTH_GIVEN.hint, (key.name,), on_key=True)
                self.put(field, fields.value(fields.data, (), key), (key.name,))

    def put(self, field: str, value: object, path: KeyPath) -> None:
        self.arguments[field] = value
        self.paths[field,] = path

    def append(self, field: str, value: float, path: KeyPath) -> None:
        """Add the next state's value, best first."""
        values = self.arguments.setdefault(field, [])
        self.paths[field, len(values)] = path
        values.append(value)

    @property
    def tables(self) -> list["Path"]:
        """The table files that have been read for this problem."""
        return list(self.fields.tables.values())

    def given_rows(self) -> Floats:
        """The rows that the file has, best first, and zeros for the rest."""
        matrix = self._matrix(Rows.WHATEVER_EXISTS)
        if self.fields.faults:
            raise self.fields.error()
        return matrix.values[self._best_first, self._best_first]

    def problem(self, transitions: Floats | None = None) -> Problem:
        """Validate. `transitions`, best first, stands in for the file's own."""
        if self.laws and not self.fields.faults:
            return self.problem_with_laws(self._stated_laws())
        if transitions is None and not self.fields.is_continuous:
            self.matrices["transitions",] = matrix = self._matrix(Rows.ALL)
            transitions = matrix.values[self._best_first, self._best_first]
        return self._validated(self.arguments | {"transitions": transitions})

    def problem_with_rates(self, rates: Floats) -> Problem:
        """These stand in for the file's own wear, and are per period of its timescale."""
        return self._validated(self.arguments | {"rates": rates})

    def problem_with_laws(self, laws: "Sequence[Law | None]") -> Problem:
        """Likewise. None is for ever."""
        return self._validated(self.arguments | {"rates": None, "laws": laws})

    def _stated_laws(self) -> "list[Law | None]":
        from qcontrol.model.lives.laws import Exponential

        plain = [Exponential(1.0, mean) if mean < np.inf else None for mean in self.means]
        return [self.laws[at].law() if at in self.laws else law for at, law in enumerate(plain)]

    def _validated(self, arguments: dict[str, Any]) -> Problem:
        fields = self.fields
        for field in _BY_STATE & arguments.keys():  # an array need not be searched for labels
            arguments[field] = np.array(arguments[field])
        if self.is_paper and arguments["repair_cost"] is None:
            arguments["repair_cost"] = 0.0
            if np.nansum(arguments["transitions"][:-1, -1]):
                hint = "it may be left out only if no quality leads to 0"
                fields.fault("the repair cost R(0) is missing", hint, self.paths["repair_cost",])
        try:
            problem = Problem(
                **arguments,
                failure_state=self.all_states[-1] if self.layout.failure is not None else "failed",
                warnings=fields.warnings,
                _locate=lambda field: self._place(field, arguments),
            )
        except QcontrolError as failure:
            own = [fault for fault in failure.faults if fault.place is not _CONSEQUENCE]
            raise fields.error(*own) from None
        if fields.faults:
            raise fields.error()
        return problem

    def checks(self, terms: Terms) -> Checks:
        return Checks(terms, lambda field: self._place(field, self.arguments))

    def _matrix(self, rows: Rows) -> Matrix:
        value = self.fields.data[self.matrix_key] if self.matrix_key else None
        return read_matrix(self.fields, value, (self.matrix_key or "",), self.layout, rows)

    def _place(self, field: Field, arguments: dict[str, Any]) -> Place | None:
        name, *indices = field
        if self.fields.faults:
            if name not in _PLAIN_NUMBERS:
                return _CONSEQUENCE
            value = np.asarray(arguments.get(str(name), 0), float)[tuple(map(int, indices))]
            if np.isnan(value).any():
                return _CONSEQUENCE
        order = range(len(self.all_states))[self._best_first]
        for length in range(len(field), 0, -1):
            if field[:length] in self.matrices:
                cell = [int(index) for index in field[length:]]
                in_file = [order[index] for index in cell] if self.is_paper else cell
                return self.matrices[field[:length]].place(tuple(in_file))
            if field[:length] in self.paths:
                return self.fields.place(self.paths[field[:length]])
        return None if name in ("transitions", "rates") else self.fields.place(field)
