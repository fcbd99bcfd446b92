"""Each result as the figure that its command's --plot would save."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from qcontrol.analysis.rules import Comparison
from qcontrol.analysis.sensitivity import Sweep
from qcontrol.backtesting.results import Backtest
from qcontrol.errors import missing_extra
from qcontrol.estimation.fitting import Fit
from qcontrol.model.results import Solution
from qcontrol.planning.results import Plan
from qcontrol.solver.iteration.trace import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def picture_of(result: object) -> "Figure":
    if not find_spec("matplotlib"):
        raise missing_extra("plot()", "plot", "matplotlib")
    from qcontrol.output.plots.figure import figure_of

    return figure_of(lambda figure: _draw(figure, result))


def _draw(figure: "Figure", result: object) -> None:
    from qcontrol.output.plots import backtest, comparison, plan, records, solution, sweep, trace

    match result:
        case Solution():
            solution.draw_solution(figure, result)
        case Trace():
            trace.draw_trace(figure, result)
        case Comparison():
            comparison.draw_comparison(figure, result)
        case Sweep():
            sweep.draw_sweep(figure, result.keys, result.results)
        case Fit():
            records.draw_fits(figure, {None: result})
        case Backtest():
            backtest.draw_backtests(figure, {None: result})
        case Plan():
            plan.draw_plan(figure, result)
        case _:
            raise TypeError(f"{type(result).__name__} has no picture")
