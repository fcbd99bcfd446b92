"""Each result as a pandas DataFrame, with the rows and columns of its command's CSV."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from qcontrol.analysis.evaluation import Evaluation
from qcontrol.analysis.rules import Comparison
from qcontrol.analysis.sensitivity import Piece, Point, Sweep
from qcontrol.analysis.simulation import Simulation
from qcontrol.backtesting.results import Backtest
from qcontrol.errors import missing_extra
from qcontrol.estimation.fitting import Fit
from qcontrol.model.results import Outcome, Solution
from qcontrol.output.records import csv_rows, results
from qcontrol.output.records.backtest import backtest_rows
from qcontrol.output.records.plan import unit_columns
from qcontrol.output.records.results import Record
from qcontrol.planning.results import Plan
from qcontrol.solver.iteration.trace import Trace


def frame_of(result: object) -> Any:
    if not find_spec("pandas"):
        raise missing_extra("to_frame()", "pandas", "pandas")
    import pandas as pd  # type: ignore[import-untyped]

    if isinstance(result, Fit):
        states = pd.Index(result.states)
        return pd.DataFrame(result.transitions, states.rename("from"), states, copy=True)
    if isinstance(result, Plan):
        lists = [pd.DataFrame(columns) for columns in unit_columns(result)]
        return pd.concat(lists, ignore_index=True)
    # A column that has only None would not be one of numbers.
    rows = [{key: math.nan if x is None else x for key, x in row.items()} for row in _rows(result)]
    return pd.DataFrame(rows, columns=csv_rows.columns_of(rows))


def _rows(result: object) -> Sequence[Record]:
    source = ""  # which no row holds
    match result:
        case Solution():
            return csv_rows.state_rows(results.solution_record(result, source))
        case Evaluation():
            return csv_rows.state_rows(results.evaluation_record(result, source))
        case Outcome():
            return csv_rows.state_rows(results.outcome_record(result, source))
        case Trace():
            return csv_rows.trace_rows(results.trace_record(result, source, detail=True))
        case Comparison():
            step = result.optimum.problem.terms.step
            return csv_rows.comparison_rows(results.comparison_record(result, source), step)
        case Simulation():
            return csv_rows.simulation_rows(results.simulation_record(result, source))
        case Sweep():
            return [_sweep_row(each, result.settings_of(each)) for each in result.results]
        case Backtest():
            return backtest_rows({None: result})
    raise TypeError(f"{type(result).__name__} has no rows")


def _sweep_row(result: Point | Piece, settings: dict[str, object]) -> Record:
    record = results.sweep_record(result, settings, source="")
    return csv_rows.sweep_row(record, result.solution.problem.terms.step)
