"""The results for a fleet, in a notebook. This module is a `Presenter`."""

from typing import TYPE_CHECKING, Any

from qcontrol.errors import counted
from qcontrol.fleet.backtesting.output.json_csv import backtest_rows
from qcontrol.fleet.backtesting.output.page import backtest_page
from qcontrol.fleet.backtesting.results import NO_CHANGE, USUAL_WORK, Backtest
from qcontrol.fleet.fitting.fit import Fit
from qcontrol.fleet.fitting.lives.fit import LawFit
from qcontrol.fleet.fitting.output.laws import law_fit_page, law_rows
from qcontrol.fleet.fitting.output.page import fit_page
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.planning.output.json_csv import unit_columns
from qcontrol.fleet.planning.output.page import plan_page
from qcontrol.fleet.planning.output.view import PlanView
from qcontrol.fleet.planning.results import Plan, WorkList
from qcontrol.output.notebook.showing import frame_from
from qcontrol.output.typesetting import HTML

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def gist(result: object) -> str:
    match result:
        case Log():
            groups = f" in {counted(len(result.groups), 'group')}" if result.groups else ""
            units = counted(sum(len(part.units_present) for part in result.parts), "unit")
            return f"{counted(result.rows, 'row')} of {units}{groups}"
        case Fit():
            ending = "" if result.converged else ", NOT converged"
            return f"{counted(result.pairs, 'pair')} from {counted(result.units, 'unit')}{ending}"
        case LawFit():
            return "; ".join(f"{state}: {each.law.title}" for state, each in result.laws.items())
        case Backtest():
            model, plain = (result.forecasts[name].score for name in (USUAL_WORK, NO_CHANGE))
            units = counted(result.units, "unit")
            return f'{units}; a score of {model:.3f}, against {plain:.3f} for "no change"'
        case Plan():
            view = PlanView(result)
            return f"{counted(view.units, 'unit')}. {view.decision()[0].removesuffix('.')}"
        case WorkList():
            return counted(len(result), "unit")
    raise TypeError(f"{type(result).__name__} has no summary")


def page(result: object) -> str:
    match result:
        case Fit():
            return fit_page(result, HTML)
        case LawFit():
            return law_fit_page(result, HTML)
        case Backtest():
            return backtest_page(result, HTML)
        case Plan():
            return plan_page(result, HTML)
    raise TypeError(f"{type(result).__name__} has no page")


def frame(result: object) -> Any:
    import pandas as pd  # type: ignore[import-untyped]

    match result:
        case Fit():
            states = pd.Index(result.states)
            return pd.DataFrame(result.transitions, states.rename("from"), states, copy=True)
        case LawFit():
            return frame_from(law_rows({None: result}))
        case Backtest():
            return frame_from(backtest_rows({None: result}))
        case Plan():
            lists = [pd.DataFrame(columns) for columns in unit_columns(result)]
            return pd.concat(lists, ignore_index=True)
    raise TypeError(f"{type(result).__name__} has no rows")


def draw(figure: "Figure", result: object) -> None:
    from qcontrol.fleet.backtesting.output.plot import draw_backtests
    from qcontrol.fleet.fitting.output.plot import draw_fits
    from qcontrol.fleet.fitting.output.probability_plot import draw_laws
    from qcontrol.fleet.planning.output.plot import draw_plan

    match result:
        case Fit():
            draw_fits(figure, {None: result})
        case LawFit():
            draw_laws(figure, {None: result})
        case Backtest():
            draw_backtests(figure, {None: result})
        case Plan():
            draw_plan(figure, result)
        case _:
            raise TypeError(f"{type(result).__name__} has no picture")
