"""The report's law of wear: the chances p_ij of one period, which a solver takes as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.labels import Values
from qcontrol.model.machine import Machine
from qcontrol.model.machine.checks import (
    FLOAT_NOISE,
    Checks,
    is_whole,
    transposed_fault,
    without_negligible,
)
from qcontrol.model.wear import StatedWear, WearLaw, stated_matrix
from qcontrol.time.scale import Timescale


class TransitionMatrix(WearLaw):
    argument = "transitions"
    is_continuous = False

    def stated(
        self, given: Values, states: Sequence[str] | None, failure: str | None
    ) -> StatedWear:
        return stated_matrix(self.argument, given, states, failure)

    def discretised(
        self, draft: Machine, scale: Timescale, is_chosen: bool, checks: Checks
    ) -> Machine:
        return replace(draft, transitions=_working_rows(draft, checks))


LAW = TransitionMatrix()


def _working_rows(machine: Machine, checks: Checks) -> Floats:
    matrix = checks.chances(machine.transitions, None, "transitions")
    rows = matrix[: machine.size]
    sums = rows.sum(axis=1)
    largest_error = np.abs(sums - 1).max()  # NaN if an entry is no chance
    if largest_error > FLOAT_NOISE and (transposed := transposed_fault(matrix)):
        checks.fault(transposed.message, transposed.hint, "transitions")
        return rows
    if len(matrix) > machine.size:
        _check_failure_row(machine.transitions[-1], machine, checks)
    if largest_error <= FLOAT_NOISE:
        return without_negligible(rows / sums[:, None])
    return checks.distributions(rows, "transitions")


def _check_failure_row(row: Floats, machine: Machine, checks: Checks) -> None:
    total = row.sum()
    leads_elsewhere = np.count_nonzero(row[1:-1]) or (row[0] and row[-1])
    if leads_elsewhere or not (total % 1 == 0 or is_whole(total)):
        checks.fault(
            f"the row of the failure, {machine.label(machine.size)}, must be absorbing "
            "or lead to the best state",
            "leave this row out, or check that the states are not in reverse order",
            "transitions",
            machine.size,
        )
