"""The results for one machine, in a notebook. This module is a `Presenter`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qcontrol.analysis.evaluation import Evaluation
from qcontrol.analysis.rules import Comparison, Rule
from qcontrol.analysis.sensitivity import Piece, Point, Sweep
from qcontrol.analysis.simulation import Simulation
from qcontrol.errors import counted, listing
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.numerals import gap_text
from qcontrol.output import words
from qcontrol.output.json_csv import csv_rows, json_objects
from qcontrol.output.json_csv.json_objects import JsonObject
from qcontrol.output.notebook.showing import frame_from
from qcontrol.output.pages.analyses import comparison_page, simulation_page
from qcontrol.output.pages.problem import problem_page, problem_summary
from qcontrol.output.pages.solution import evaluation_page, solution_page
from qcontrol.output.pages.sweep import sweep_page
from qcontrol.output.pages.trace import trace_page
from qcontrol.output.typesetting import HTML
from qcontrol.output.views import view_of
from qcontrol.solver.iteration.trace import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def gist(result: object) -> str:
    match result:
        case Problem():
            return ", ".join(filter(None, [words.title(result), problem_summary(result)]))
        case Solution() if result.chart or result.limit_cost:
            return f"{_cost(result)}, at a gap of {gap_text(result.gap)}; {_policy(result)}"
        case Evaluation() if result.optimum:
            return f"{_cost(result)}, against {words.cost(result.problem, result.optimal_cost)}"
        case Rule():
            return f"{result.rule}, {_cost(result)}"
        case Outcome():
            return f"{_cost(result)}; {_policy(result)}"
        case Trace():
            steps = counted(result.solution.iterations, "step" if result.values else "round")
            return f"{steps} to {_cost(result.solution)}"
        case Comparison():
            return f"{counted(len(result.rules) - 1, 'rule')}, against {_cost(result.optimum)}"
        case Simulation():
            problem = result.exact.problem
            ends = " to ".join(words.rate(problem, end) for end in result.confidence_interval)
            return f"{words.rate_text(problem, result.average_cost)}, 95% interval {ends}"
        case Sweep():
            return f"over {listing(result.keys)}"  # which solves nothing yet
    raise TypeError(f"{type(result).__name__} has no summary")


def _cost(outcome: Outcome) -> str:
    return words.cost_text(outcome.problem, outcome.objective)


def _policy(outcome: Outcome) -> str:
    return view_of(outcome).summary()


def page(result: object) -> str:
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
    raise TypeError(f"{type(result).__name__} has no page")


def frame(result: object) -> Any:
    return frame_from(_rows(result))


def _rows(result: object) -> Sequence[JsonObject]:
    source = ""  # which no row holds
    match result:
        case Solution():
            return csv_rows.state_rows(json_objects.solution_json(result, source))
        case Evaluation():
            return csv_rows.state_rows(json_objects.evaluation_json(result, source))
        case Outcome():
            return csv_rows.state_rows(json_objects.outcome_json(result, source))
        case Trace():
            return csv_rows.trace_rows(json_objects.trace_json(result, source, detail=True))
        case Comparison():
            step = result.optimum.problem.terms.step
            return csv_rows.comparison_rows(json_objects.comparison_json(result, source), step)
        case Simulation():
            return csv_rows.simulation_rows(json_objects.simulation_json(result, source))
        case Sweep():
            return [_sweep_row(each, result.settings_of(each)) for each in result.results]
    raise TypeError(f"{type(result).__name__} has no rows")


def _sweep_row(result: Point | Piece, settings: dict[str, object]) -> JsonObject:
    data = json_objects.sweep_json(result, settings, source="")
    return csv_rows.sweep_row(data, result.solution.problem.terms.step)


def draw(figure: "Figure", result: object) -> None:
    from qcontrol.output.plots import comparison, solution, sweep, trace

    match result:
        case Solution():
            solution.draw_solution(figure, result)
        case Trace():
            trace.draw_trace(figure, result)
        case Comparison():
            comparison.draw_comparison(figure, result)
        case Sweep():
            sweep.draw_sweep(figure, result.keys, result.results)
        case _:
            raise TypeError(f"{type(result).__name__} has no picture")
