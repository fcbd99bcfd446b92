"""Collecting the faults of a problem, and the checks that several of its parts need."""

from collections.abc import Callable, Sequence

import numpy as np

from qcontrol.errors import Fault, Place, QcontrolError
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.limits import MAX_FAULTS, MAX_MAGNITUDE, NEGLIGIBLE
from qcontrol.model.machine import sentences
from qcontrol.model.machine.terms import Terms

# A value's name and indices, such as ("running_cost", 2) or ("treatments", 0, "effect", 1, 2).
Field = tuple[str | int, ...]
Locator = Callable[[Field], Place | None]  # where the user wrote that value

FLOAT_NOISE = 1e-9  # a sum that is off by less is not mentioned
ROUNDING = 0.01 + FLOAT_NOISE  # and one that is off by less is rescaled, as chances in two decimals
TOO_LARGE = f"must be a finite number, at most {MAX_MAGNITUDE:g} in size"
SWAP_HINT = "swap rows and columns, so that each row says where one state goes next"
_MOST_ROW_WARNINGS = 10


def is_whole(total: Floats | float) -> Flags:
    """Whether chances with this total add up, as fractions or as percentages."""
    return np.asarray((np.abs(total - 1) <= ROUNDING) | (np.abs(total / 100 - 1) <= ROUNDING))


def is_sum_of(totals: Floats, parts: Floats) -> Flags:
    """For each row. Counts must add up exactly, and other numbers but for rounding."""
    slack = ROUNDING if (parts % 1 > 0).any() or is_whole(totals).all() else 0
    return np.asarray(np.abs(parts.sum(axis=1) - totals) <= slack * np.abs(totals))


def transposed_fault(matrix: Floats) -> Fault | None:
    """The fault of a matrix whose columns, rather than its rows, are distributions."""
    for total in (1, 100):
        column_error = np.abs(matrix.sum(axis=0) / total - 1).max()
        row_error = np.abs(matrix.sum(axis=1) / total - 1).max()
        # With slow wear, the rows of a transposed matrix are off by no more than rounding.
        if any(column_error <= slack < row_error for slack in (FLOAT_NOISE, ROUNDING)):
            return Fault(
                f"the columns sum to {total} and the rows do not: the matrix looks transposed",
                SWAP_HINT,
            )
    return None


def without_negligible(chances: Floats) -> Floats:
    """The same array, with 0 for the chances that count as none, and read-only."""
    chances *= chances >= NEGLIGIBLE
    chances.setflags(write=False)
    return chances


def _are_counts(rows: Floats, sums: Floats) -> bool:
    """Whole numbers whose rows are clearly not meant to sum to 1 or to 100."""
    near_percent = np.abs(sums - 100) <= 10
    return bool(
        (rows % 1 == 0).all()
        and (sums > 0).all()
        and 2 * np.count_nonzero(near_percent) <= len(sums)
        and 2 * np.count_nonzero(sums > 2) >= len(sums)
    )


class Checks:
    """Goes on after a fault, so that one run reports them all."""

    def __init__(self, terms: Terms, locate: Locator | None) -> None:
        self.terms = terms
        self.warnings: list[str] = []
        self._locate = locate
        self.faults: list[Fault] = []

    def fault(self, message: str, hint: str, *field: str | int) -> None:
        self.faults.append(Fault(message, hint, self.place(*field)))

    def place(self, *field: str | int) -> Place | None:
        return self._locate(field) if self._locate else None

    def raise_faults(self) -> None:
        if self.faults:
            raise QcontrolError(*self.faults)

    def amount(self, value: float, term: str, *field: str | int) -> None:
        """One number that cannot be negative."""
        if not abs(value) <= MAX_MAGNITUDE:
            self.fault(f"{term} {TOO_LARGE}", "", *field)
        elif value < 0:
            self.fault(f"{term} is {value:g}, but cannot be negative", "use 0 or more", *field)

    def each(self, values: Floats, valid: Flags, rule: str, *field: str | int) -> None:
        """A value for each state, all of which must be valid."""
        if np.count_nonzero(valid) == len(valid):
            return
        for state in np.flatnonzero(~valid).tolist():
            term = self.terms.field(str(field[-1]), state)
            self.fault(f"{term} is {values[state]:.10g}, but {rule}", "", *field, state)

    def costs(self, values: Floats, *field: str | int) -> None:
        """A cost for each state, where infinity forbids the work."""
        self.each(values, (np.abs(values) <= MAX_MAGNITUDE) | (values == np.inf), TOO_LARGE, *field)

    def times(self, values: Floats, *field: str | int) -> None:
        if not np.count_nonzero(values):
            return
        self.each(values, ~(values < 0), "cannot be negative", *field)
        self.each(values, values <= MAX_MAGNITUDE, TOO_LARGE, *field)

    def chances(self, matrix: Floats, columns: Sequence[str] | None, *field: str | int) -> Floats:
        """The matrix, with NaN for each entry that is no chance. Columns are states by default."""
        if matrix.min() >= 0 and matrix.max() <= MAX_MAGNITUDE:
            return matrix
        sound = (matrix >= 0) & (matrix <= MAX_MAGNITUDE)
        for row, column in np.argwhere(~sound)[: MAX_FAULTS + 1].tolist():
            target = f"'{columns[column]}'" if columns else self.terms.label(column)
            message = f"the probability from {self.terms.label(row)} to {target}"
            hint = "a probability lies between 0 and 1, and cannot be negative"
            self.fault(f"{message} is {matrix[row, column]:g}", hint, *field, row, column)
        return np.where(sound, matrix, np.nan)

    def distributions(self, rows: Floats, *field: str | int, usual: Floats | None = None) -> Floats:
        """The rows, scaled to sum to 1. A row of zeros is taken from `usual`, if that is given."""
        sums = rows.sum(axis=1)
        given = np.ones(len(rows), dtype=bool) if usual is None else sums != 0
        given &= ~np.isnan(sums)  # such a row has been reported, and says nothing of the others
        if not np.abs(sums[given] - 1).max(initial=0) <= FLOAT_NOISE:
            fractions = np.argwhere(rows % 1 > 0)
            if _are_counts(rows[given], sums[given]):
                self._check_counts(rows[given], field)
            elif len(fractions) == 1 and _are_counts(np.floor(rows[given]), sums[given]):
                row, column = fractions[0].tolist()
                message = f"the matrix seems to hold counts, but {rows[row, column]:g} is not whole"
                self.fault(message, "give only counts, or only chances", *field, row, column)
            else:
                self._check_sums(sums, given, field)
        if self.faults:
            return rows
        scaled = rows / np.where(given, sums, 1)[:, None]
        if usual is not None:
            scaled[~given] = usual[~given]
        return without_negligible(scaled)

    def _check_counts(self, counts: Floats, field: Field) -> None:
        self.warnings.append(sentences.taken_as_counts(self.place(*field)))
        for side, lines in (("column", counts), ("row", counts.T)):
            is_large_enough = len(lines) > 1 and lines.shape[1] > 2
            if is_large_enough and (lines[:, :-1].sum(axis=1) == lines[:, -1]).all():
                message = f"the last {side} is the sum of the others, so it seems to hold totals"
                self.fault(message, f"leave totals out, and give a {side} for each state", *field)
                return

    def _check_sums(self, sums: Floats, given: Flags, field: Field) -> None:
        are_most_percentages = 2 * np.count_nonzero(sums > 50) > np.count_nonzero(given)
        total = 100 if are_most_percentages else 1
        errors = np.where(given, np.abs(sums / total - 1), 0)
        hint = "a row holds the chances of all next states, staying put included"
        if field[-1] == "readings":
            hint = "a row holds the chances of all readings in one true state"

        def wrong_sum(row: int) -> str:
            return f"the row of {self.terms.label(row)} sums to {sums[row]:.10g}, not {total}"

        for row in np.flatnonzero(errors > ROUNDING).tolist():
            self.fault(wrong_sum(row), hint, *field, row)
        rounded = np.flatnonzero((errors > FLOAT_NOISE) & (errors <= ROUNDING)).tolist()
        for row in rounded[:_MOST_ROW_WARNINGS]:
            self.warnings.append(sentences.row_rescaled(wrong_sum(row), self.place(*field, row)))
        if len(rounded) > _MOST_ROW_WARNINGS:
            more = len(rounded) - _MOST_ROW_WARNINGS
            self.warnings.append(sentences.more_rows_rescaled(more, self.place(*field)))
