"""Each result in one line, for its `repr`."""

from qcontrol.analysis.evaluation import Evaluation
from qcontrol.analysis.rules import Comparison, Rule
from qcontrol.analysis.sensitivity import Sweep
from qcontrol.analysis.simulation import Simulation
from qcontrol.backtesting.results import NO_CHANGE, USUAL_WORK, Backtest
from qcontrol.errors import counted, listing, visible
from qcontrol.estimation.fitting import Fit
from qcontrol.model.log import Log
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.sentences import gap_text
from qcontrol.output import words
from qcontrol.output.pages.problem import problem_summary
from qcontrol.output.views import view_of
from qcontrol.output.views.plan import PlanView
from qcontrol.planning.results import Plan, WorkList
from qcontrol.solver.iteration.trace import Trace

_MOST_LETTERS = 160


def summary(result: object) -> str:
    text = visible(_gist(result))
    if len(text) > _MOST_LETTERS:
        text = f"{text[:_MOST_LETTERS]}..."
    warnings = () if isinstance(result, Sweep) else getattr(result, "warnings", ())
    return f"{text}; {counted(len(warnings), 'warning')}" if warnings else text


def _gist(result: object) -> str:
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
        case Log():
            groups = f" in {counted(len(result.groups), 'group')}" if result.groups else ""
            units = counted(sum(len(part.units_present) for part in result.parts), "unit")
            return f"{counted(result.rows, 'row')} of {units}{groups}"
        case Fit():
            ending = "" if result.converged else ", NOT converged"
            return f"{counted(result.pairs, 'pair')} from {counted(result.units, 'unit')}{ending}"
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


def _cost(outcome: Outcome) -> str:
    return words.cost_text(outcome.problem, outcome.objective)


def _policy(outcome: Outcome) -> str:
    return view_of(outcome).summary()
