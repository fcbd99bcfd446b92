"""Each result as its command's page in HTML, with its warnings first."""

from collections.abc import Sequence

from qcontrol.analysis.evaluation import Evaluation
from qcontrol.analysis.rules import Comparison
from qcontrol.analysis.sensitivity import Sweep
from qcontrol.analysis.simulation import Simulation
from qcontrol.backtesting.results import Backtest
from qcontrol.estimation.fitting import Fit
from qcontrol.model.display import Result
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.output.pages.analyses import comparison_page, simulation_page
from qcontrol.output.pages.backtest import backtest_page
from qcontrol.output.pages.fit import fit_page
from qcontrol.output.pages.plan import plan_page
from qcontrol.output.pages.problem import problem_page
from qcontrol.output.pages.solution import evaluation_page, solution_page
from qcontrol.output.pages.sweep import sweep_page
from qcontrol.output.pages.trace import trace_page
from qcontrol.output.typesetting import HTML, new_page
from qcontrol.planning.results import Plan
from qcontrol.solver.iteration.trace import Trace


def html_of(result: Result | Problem) -> str:
    warnings: Sequence[str] = getattr(result, "warnings", ())
    if not warnings:
        return _page(result)
    notice = new_page(HTML)
    for warning in warnings:
        notice.paragraph(f"Warning: {warning}", bold=True)
    return notice.text() + _page(result)


def _page(result: object) -> str:
    match result:
        case Problem():
            return problem_page(result, "The problem", HTML)
        case Solution():
            return solution_page(result, HTML)
        case Outcome():
            optimum = result.optimum if isinstance(result, Evaluation) else None
            return evaluation_page(Evaluation(**result.outcome_fields(), optimum=optimum), HTML)
        case Trace():
            return trace_page(result, detail=False, form=HTML)
        case Comparison():
            return comparison_page(result, HTML)
        case Simulation():
            return simulation_page(result, HTML)
        case Sweep():
            return sweep_page(result.results, HTML)
        case Fit():
            return fit_page(result, HTML)
        case Backtest():
            return backtest_page(result, HTML)
        case Plan():
            return plan_page(result, HTML)
    raise TypeError(f"{type(result).__name__} has no page")
