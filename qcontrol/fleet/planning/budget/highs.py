"""Running HiGHS, and what each of its statuses means for a budget."""

import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from qcontrol.errors import QcontrolError, error, missing_extra
from qcontrol.fleet.planning import tuning
from qcontrol.model.arrays import Floats, Indices

_DEVEX = 1  # the steepest edge would spend long on its weights when a solved program is changed


def require_solver(task: str = "--budget") -> Any:
    try:
        import highspy
    except ImportError:
        raise missing_extra(task, "budget", "highspy") from None
    return highspy


class SparseMatrix(NamedTuple):
    """Sorted by column, and then by row."""

    row: Indices
    column: Indices
    value: Floats

    @classmethod
    def of(cls, entries: Iterable[tuple[Indices, Indices, Floats]]) -> "SparseMatrix":
        """From rows, columns and values. Entries in one cell add up."""
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        height = row.max() + 1
        cells, index = np.unique(column * height + row, return_inverse=True)
        return cls(cells % height, cells // height, np.bincount(index, value).astype(float))


class LinearProgram:
    """Minimise costs . x, with x >= 0 and each row between its bounds. It must have a solution."""

    def __init__(self, costs: Floats, matrix: SparseMatrix, lower: Floats, upper: Floats) -> None:
        self._highspy = require_solver()
        model = self._highspy.HighsLp()
        model.num_col_ = len(costs)
        model.num_row_ = len(lower)
        model.col_cost_ = costs
        model.col_lower_ = np.zeros(len(costs))
        model.col_upper_ = np.full(len(costs), np.inf)
        model.row_lower_ = lower
        model.row_upper_ = upper
        model.a_matrix_.start_ = matrix.column.searchsorted(np.arange(len(costs) + 1))
        model.a_matrix_.index_ = matrix.row
        model.a_matrix_.value_ = matrix.value

        self._highs = highs = self._highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)  # each run would start them anew
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.setOptionValue("large_matrix_value", 1e20)
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        # A warning only says that entries under small_matrix_value were dropped.
        if highs.passModel(model) == self._highspy.HighsStatus.kError:
            raise unsolved("it did not accept the model")
        self._stop = stop = threading.Event()

        def on_iteration(event: Any) -> None:
            if stop.is_set():
                event.interrupt()

        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
            callback.subscribe(on_iteration)

    def _run(self) -> None:
        """In a thread, so that Ctrl-C is seen at once. Raised within a callback, it would crash."""
        with ThreadPoolExecutor(1) as pool:
            try:
                pool.submit(self._highs.run).result()
            except BaseException:
                self._stop.set()
                raise

    def change_rows(self, rows: Indices, totals: Floats) -> None:
        for row, total in zip(rows.tolist(), totals.tolist(), strict=True):
            self._highs.changeRowBounds(row, total, total)

    def solve(self) -> Floats:
        highs = self._highs
        optimal = self._highspy.HighsModelStatus.kOptimal
        self._run()
        for solver in ("simplex", "ipm"):
            # Tiny chances can mislead presolve, or leave an ill-conditioned basis.
            if highs.getModelStatus() != optimal:
                highs.clearSolver()
                highs.setOptionValue("presolve", "off")
                highs.setOptionValue("solver", solver)
                self._run()
                highs.setOptionValue("solver", "choose")
        if (status := highs.getModelStatus()) != optimal:
            raise unsolved(f"it stopped with the status '{highs.modelStatusToString(status)}'")
        return np.array(highs.getSolution().col_value)

    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def solve_in_integers(self, columns: Indices, gap: float) -> Floats | None:
        """The best solution of a short search, to this absolute gap; None if it finds none."""
        highs = self._highs
        integer = np.full(len(columns), self._highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(columns), columns, integer)
        highs.setOptionValue("mip_abs_gap", gap)
        highs.setOptionValue("mip_max_nodes", tuning.MOST_BRANCHES)
        self._run()
        feasible = self._highspy.SolutionStatus.kSolutionStatusFeasible
        if int(highs.getInfo().primal_solution_status) != int(feasible):
            return None
        return np.array(highs.getSolution().col_value)


def unsolved(reason: str) -> QcontrolError:
    return error(
        f"HiGHS could not solve the budget's linear program: {reason}",
        "this does not show that the budget is too small; look for costs or sizes that are many "
        "orders of magnitude apart, or try a shorter --horizon",
    )
