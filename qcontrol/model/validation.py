"""The rules that a problem must meet, checked once, when it is built."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from qcontrol.errors import Fault, QcontrolError, listing
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.limits import MAX_FAULTS, MAX_INTERVAL, MAX_MAGNITUDE, NEGLIGIBLE

if TYPE_CHECKING:
    from qcontrol.model.problem import Locator, Problem

FLOAT_NOISE = 1e-9
ROUNDING = 0.01 + FLOAT_NOISE
_MOST_ROW_WARNINGS = 10
_SYMBOLS = {
    "inspection_cost": "J",
    "repair_cost": "R(0)",
    "running_cost": "p({})",
    "revision_cost": "R({})",
    "max_interval": "T_{}",
}


def is_whole(total: Floats | float) -> Flags:
    """Whether chances with this total add up, as fractions or as percentages."""
    return np.asarray((np.abs(total - 1) <= ROUNDING) | (np.abs(total / 100 - 1) <= ROUNDING))


def transposed_fault(matrix: Floats) -> Fault | None:
    """The fault of a matrix whose columns, rather than its rows, are distributions."""
    for total in (1, 100):
        column_error = np.abs(matrix.sum(axis=0) / total - 1).max()
        row_error = np.abs(matrix.sum(axis=1) / total - 1).max()
        # With slow wear, the rows of a transposed matrix are off by no more than rounding.
        if any(column_error <= slack < row_error for slack in (FLOAT_NOISE, ROUNDING)):
            return Fault(
                f"the columns sum to {total} and the rows do not: the matrix looks transposed",
                "swap rows and columns, so that each row says where one state goes next",
            )
    return None


class Validator:
    """Collects every fault of a problem under construction, in the terms of its form."""

    def __init__(self, problem: "Problem", locate: "Locator | None") -> None:
        self._problem = problem
        self._locate = locate
        self._faults: list[Fault] = []
        self.warnings: list[str] = []

    def check_values(self, matrix: Floats) -> Floats:
        """Check each number, and return the working rows of the matrix, scaled to sum to 1."""
        self._check_names()
        self._check_amounts()
        self._check_limits()
        rows = self._checked_rows(matrix)
        self._raise_faults()
        rows *= rows >= NEGLIGIBLE
        rows.setflags(write=False)
        return rows

    def check_structure(self) -> None:
        """Refuse the two corners in which there is no single optimal cost to give."""
        problem = self._problem
        self._warn_if_reversed()
        classes = [group for group in problem.closed_classes if problem.reachable[group[0]]]
        for group in classes:
            if group[0] != 0 and not problem.revisable[group].any():
                names = listing([problem.label(state) for state in group])
                self._fault(
                    f"a machine that reaches {names} never gets back to the best state: "
                    "it cannot fail there, and cannot be revised",
                    f"give {self._term('revision_cost', group[0])}, or make it the failure",
                    "states",
                    group[0],
                )
        if len(classes) > 1:
            unlimited = problem.reachable & (problem.max_interval == np.inf)
            if (unlimited & problem.graph.leading_into(classes)).any():
                names = listing([problem.label(group[0]) for group in classes])
                self._fault(
                    f"the machine can run for ever in several separate closed classes ({names}), "
                    "so the intervals need a limit",
                    "set T, the max_interval" if problem.paper_form else "set max_interval",
                    "states",
                    classes[1][0],
                )
        self._raise_faults()

    def _check_names(self) -> None:
        names = self._problem.all_states
        if len(set(names)) < len(names):
            for name, count in Counter(names).items():
                if count > 1:
                    second = names.index(name, names.index(name) + 1)
                    self._fault(f"two states are called '{name}'", "rename one", "states", second)

    def _check_amounts(self) -> None:
        problem = self._problem
        too_large = f"must be a finite number, at most {MAX_MAGNITUDE:g} in size"
        for field in ("inspection_cost", "repair_cost", "inspection_time", "repair_time"):
            value = getattr(problem, field) or 0.0
            if not abs(value) <= MAX_MAGNITUDE:
                self._fault(f"{self._term(field)} {too_large}", "", field)
            elif value < 0 and field != "repair_cost":
                message = f"{self._term(field)} is {value:g}, but cannot be negative"
                self._fault(message, "use 0 or more", field)
        missing = problem.revision_cost == np.inf
        self._require("running_cost", np.abs(problem.running_cost) <= MAX_MAGNITUDE, too_large)
        usable = np.abs(problem.revision_cost) <= MAX_MAGNITUDE
        self._require("revision_cost", usable | missing, too_large)
        times = problem.revision_time
        self._require("revision_time", ~(times < 0), "cannot be negative")
        self._require("revision_time", times <= MAX_MAGNITUDE, too_large)
        if problem.blind_revision and missing.any():
            states = np.flatnonzero(missing).tolist()
            self._fault(
                "blind_revision needs a revision cost for every working state, the best included",
                f"add {listing([self._term('revision_cost', state) for state in states])}",
                "blind_revision",
            )

    def _check_limits(self) -> None:
        limits = self._problem.max_interval
        allowed = (limits >= 1) & (limits <= MAX_INTERVAL) & (limits == np.floor(limits))
        rule = f"must be a whole number from 1 to {MAX_INTERVAL:,}"
        valid = allowed | (limits == np.inf)
        if not valid[0] and (limits == limits[0]).all():
            term = "T" if self._problem.paper_form else "max_interval"
            message = f"{term} is {limits[0]:.10g}, but {rule}"
            self._fault(message, "leave it out for no limit", "max_interval", 0)
        else:
            self._require("max_interval", valid, rule)

    def _checked_rows(self, matrix: Floats) -> Floats:
        problem = self._problem
        rows = matrix[: problem.size]
        if not (matrix.min() >= 0 and matrix.max() <= MAX_MAGNITUDE):
            sound = (matrix >= 0) & (matrix <= MAX_MAGNITUDE)
            for row, column in np.argwhere(~sound)[: MAX_FAULTS + 1]:
                self._fault(
                    f"the probability from {problem.label(row)} to {problem.label(column)} "
                    f"is {matrix[row, column]:g}",
                    "a probability lies between 0 and 1, and cannot be negative",
                    "transitions",
                    row,
                    column,
                )
            rows = np.where(sound[: problem.size], rows, np.nan)
        sums = rows.sum(axis=1)
        if not np.abs(sums - 1).max() <= FLOAT_NOISE:
            if transposed := transposed_fault(matrix):
                self._fault(transposed.message, transposed.hint, "transitions")
                return rows
            self._check_sums(sums)
        if len(matrix) > problem.size:
            self._check_failure_row(matrix[-1])
        return rows if self._faults else rows / sums[:, None]

    def _check_sums(self, sums: Floats) -> None:
        total = 100 if 2 * np.count_nonzero(sums > 50) > len(sums) else 1
        errors = np.abs(sums / total - 1)

        def wrong_sum(row: int) -> str:
            return f"the row of {self._problem.label(row)} sums to {sums[row]:.10g}, not {total}"

        for row in np.flatnonzero(errors > ROUNDING).tolist():
            hint = "a row holds the chances of all next states, staying put included"
            self._fault(wrong_sum(row), hint, "transitions", row)
        rounded = np.flatnonzero((errors > FLOAT_NOISE) & (errors <= ROUNDING))
        for row in rounded[:_MOST_ROW_WARNINGS]:
            self._warn(wrong_sum(row), "it was rescaled", "transitions", row)
        if len(rounded) > _MOST_ROW_WARNINGS:
            message = f"{len(rounded) - _MOST_ROW_WARNINGS} more rows were rescaled"
            self._warn(message, "", "transitions")

    def _check_failure_row(self, row: Floats) -> None:
        if row[1:-1].any() or (row[0] and row[-1]) or (row.any() and not is_whole(row.sum())):
            failure = self._problem.size
            self._fault(
                f"the row of the failure, {self._problem.label(failure)}, must be absorbing "
                "or lead to the best state",
                "leave this row out, or check that the states are not in reverse order",
                "transitions",
                failure,
            )

    def _warn_if_reversed(self) -> None:
        problem = self._problem
        states = np.arange(problem.size)
        # Rows that drift toward the best state, against rows that drift away from it.
        drift = problem.wear @ states - states * (1 - problem.failure_chance)
        if np.count_nonzero(drift < -FLOAT_NOISE) > 2 * np.count_nonzero(drift > FLOAT_NOISE):
            order = "quality M is the best" if problem.paper_form else "list the best state first"
            message = "the machine mostly improves by itself, as if the states are in reverse order"
            self._warn(message, order, "transitions")

    def _require(self, field: str, valid: Flags, rule: str) -> None:
        if not valid.all():
            for state in np.flatnonzero(~valid).tolist():
                value = getattr(self._problem, field)[state]
                message = f"{self._term(field, state)} is {value:.10g}, but {rule}"
                self._fault(message, "", field, state)

    def _term(self, field: str, state: int | None = None) -> str:
        problem = self._problem
        if problem.paper_form and field in _SYMBOLS:
            return _SYMBOLS[field].format(problem.states[state or 0])
        return field if state is None else f"the {field} of {problem.label(state)}"

    def _placed(self, message: str, hint: str, field: str, indices: tuple[int, ...]) -> Fault:
        place = self._locate(field, tuple(map(int, indices))) if self._locate else None
        return Fault(message, hint, place)

    def _fault(self, message: str, hint: str, field: str, *indices: int) -> None:
        self._faults.append(self._placed(message, hint, field, indices))

    def _warn(self, message: str, hint: str, field: str, *indices: int) -> None:
        self.warnings.append(self._placed(message, hint, field, indices).as_warning())

    def _raise_faults(self) -> None:
        if self._faults:
            raise QcontrolError(*self._faults)
