"""Results as the JSON objects that scripts read. Keys may be added here, but never changed."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qcontrol.errors import Fault, QcontrolError
from qcontrol.model.machine import keys
from qcontrol.model.machine.work import Readings
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.results.sentences import about_problem
from qcontrol.output.views import view_of
from qcontrol.output.views.policy import policy_entries
from qcontrol.output.words import finite

if TYPE_CHECKING:
    from qcontrol.analysis.evaluation import Evaluation
    from qcontrol.analysis.rules import Comparison
    from qcontrol.analysis.sensitivity import Piece, Point
    from qcontrol.analysis.simulation import Simulation
    from qcontrol.solver.iteration.explanation import Explanation
    from qcontrol.solver.iteration.trace import Trace

JsonObject = dict[str, Any]


def _head(source: str, problem: Problem) -> JsonObject:
    head = {"format": 1, "source": source, "name": problem.name, "period": problem.period}
    head |= period_fields(problem)
    return head if problem.group is None else head | {"group": problem.group}


def period_fields(problem: Problem) -> JsonObject:
    per_year = problem.periods_per_year
    fields: JsonObject = {} if per_year is None else {"periods_per_year": per_year}
    if problem.time_unit:
        fields |= _time_unit_fields(problem)
    return fields | {"continuous": True} if problem.is_continuous else fields


def _time_unit_fields(problem: Problem) -> JsonObject:
    return {
        "time_unit": problem.own_period.reporting_unit.name,
        "periods_per_time_unit": problem.periods_per_time_unit,
    }


def _average_cost(problem: Problem, cost: float) -> JsonObject:
    """Per period, and in a unit in which the costs of a fleet can be added up."""
    unit = _time_unit_fields(problem)
    return {
        "average_cost": cost,
        "cost_per_time_unit": cost * unit["periods_per_time_unit"],
        **unit,
    }


def _split(problem: Problem, run: "Outcome | Simulation") -> JsonObject:
    rates = run.rates
    events: JsonObject = rates._asdict()
    if problem.treatments:
        names = [treatment.name for treatment in problem.treatments]
        events["treatments"] = {name: rates.treatments.get(name, 0.0) for name in names}
    if problem.needs_chart:
        events["methods"] = {
            each.name: rates.methods.get(each.name, 0.0) for each in problem.methods
        }
    if rates.steps:
        events["steps"] = rates.steps
    return {
        "costs": run.costs.by_cause(problem),
        "rates": events,
        "availability": run.availability,
        "time_in_state": dict(list(run.time_in_state.items())[:: problem.terms.step]),
    }


def _outcome(outcome: Outcome, problem: Problem | None = None, **after_cost: object) -> JsonObject:
    """`problem` decides which causes are listed, where the outcome is of a simpler one."""
    data: JsonObject = {}
    if outcome.present_cost is not None:
        data = {"present_cost": outcome.present_cost, "equivalent_cost": outcome.equivalent_cost}
    data |= _average_cost(outcome.problem, outcome.average_cost) | after_cost
    data |= view_of(outcome).fields()
    problem = problem or outcome.problem
    if problem.treatments:
        for entry in data.get("policy", ()):
            entry.setdefault("treatment", None)
    return data | _split(problem, outcome)


def outcome_json(outcome: Outcome, source: str, **after_cost: Any) -> JsonObject:
    body = _outcome(outcome, **after_cost)
    return _head(source, outcome.problem) | body | {"warnings": list(outcome.warnings)}


def solution_json(solution: Solution, source: str) -> JsonObject:
    proof: JsonObject = {"lower_bound": solution.lower_bound, "iterations": solution.iterations}
    proof |= view_of(solution).gap_fields(solution)
    if solution.limits:
        proof["gap"] = solution.gap
        proof["limits"] = [limit._asdict() for limit in solution.limits]
        proof |= {"unlimited_cost": solution.unlimited_cost, "limit_cost": solution.limit_cost}
    return outcome_json(solution, source, **proof)


def error_json(failure: QcontrolError, source: str) -> JsonObject:
    def described(fault: Fault) -> JsonObject:
        file, line, column, _ = fault.place or (source, None, None, "")
        where = {"line": line, "column": column, "source": file}
        return {"message": fault.message, **where, "hint": fault.hint}

    faults = list(map(described, failure.faults))
    return {"format": 1, "source": source, "error": faults[0], "errors": faults}


def problem_json(problem: Problem, source: str) -> JsonObject:
    step = problem.terms.step
    per_state = [key.name for key in keys.WORKING_STATE]
    common = ["inspection_cost", "inspection_time", *(key.name for key in keys.FAILURE)]
    data = _head(source, problem) | {
        "valid": True,
        "form": problem.terms.form,
        "states": problem.states[::step],
        "failure_state": None if problem.repair_cost is None else problem.failure_state,
        **{field: getattr(problem, field) for field in (*common, "blind_revision")},
        **{field: finite(getattr(problem, field), step) for field in per_state},
        "transitions": problem.transitions[::step, ::step].tolist(),
    }
    if problem.inspections:
        data["inspection_cost"] = data["inspection_time"] = None
    if problem.down is not None:
        data["down"] = problem.down.tolist()
    for key in keys.NAMED:
        # The keys that came later are there only if the problem uses them.
        value = getattr(problem, key.name, None)
        if key.name not in data and (isinstance(value, np.ndarray) or value):
            data[key.name] = _plain(value, key)
    if problem.ages:  # which no matrix describes
        stays = zip(problem.states, problem.stays, strict=True)
        data |= {"transitions": None, "rates": None}
        data["laws"] = {state: {"law": law.name, **law.figures()} for state, law in stays if law}
    return data | {"warnings": list(about_problem(problem))}


def _plain(value: Any, key: keys.FileKey) -> object:
    if key.entries:
        return [
            {
                each.name: _plain(getattr(entry, each.name), each)
                for each in key.entries
                if each not in keys.SAMPLING or getattr(entry, each.name) is not None
            }
            for entry in value
        ]
    if isinstance(value, Readings):
        return {"names": value.names, "chances": value.chances.tolist()}
    if value is None or key.is_single:
        return value
    return finite(value) if key.by_state else value.tolist()


def trace_json(trace: "Trace", source: str, detail: bool) -> JsonObject:
    problem = trace.solution.problem
    if trace.solution.rounds:
        rounds = enumerate(trace.solution.rounds, 1)
        entries = [{"round": number, **each._asdict(), "gap": each.gap} for number, each in rounds]
        return solution_json(trace.solution, source) | {"rounds": entries}
    order = problem.terms.step
    steps = []
    for index, step in enumerate(trace.solution.steps):
        entry = {
            "step": index + 1,
            **_average_cost(problem, step.average_cost),
            "values": finite(trace.values[index], order),
            "next_policy": policy_entries(problem, step.next_policy),
        }
        if problem.discount_rate:
            entry["present_cost"] = step.objective(problem)
        if detail:
            entry["keep"], entry["revise"] = (finite(side, order) for side in trace.choices(index))
        if trace.why_state is not None:
            entry |= _why(trace.why[index] if trace.why else None)
        steps.append(entry)
    data = solution_json(trace.solution, source) | {
        "values_are": "relative_cost" if trace.without_values else "v",
        "start_policy": policy_entries(problem, trace.solution.steps[0].policy),
        "steps": steps,
    }
    if trace.why_state is not None:
        data["why_state"] = trace.why_state
    if detail:
        data["functions"] = trace.functions and {
            "states": problem.all_states[::order],
            **{name: finite(values, order) for name, values in trace.functions.items()},
        }
    return data


def _why(explanation: "Explanation | None") -> JsonObject:
    if explanation is None:
        return {"why": None, "why_revise": None}
    names = ("periods", "inspect", "go_on", "as_before", "interval")
    rows = [{name: getattr(row, name) for name in names} for row in explanation.rows]
    test = {"keep": explanation.keep, "revise": explanation.revise, "as_before": explanation.value}
    return {"why": rows, "why_revise": test}


def evaluation_json(evaluation: "Evaluation", source: str) -> JsonObject:
    against: JsonObject = {
        key: getattr(evaluation, key) if evaluation.optimum else None
        for key in ("optimal_cost", "saving", "saving_percent")
    }
    return outcome_json(evaluation, source, **against)


def comparison_json(comparison: "Comparison", source: str) -> JsonObject:
    rules = [
        {
            "rule": rule.rule,
            **_outcome(rule, comparison.optimum.problem, extra_cost=rule.extra_cost),
        }
        for rule in comparison.rules
    ]
    head = _head(source, comparison.optimum.problem)
    return head | {"rules": rules, "warnings": list(comparison.warnings)}


def simulation_json(simulation: "Simulation", source: str) -> JsonObject:
    exact = simulation.exact
    horizon = simulation.horizon
    data = _head(source, exact.problem) | {
        **_average_cost(exact.problem, simulation.average_cost),
        "confidence_interval": list(simulation.confidence_interval),
        "exact_cost": simulation.exact_cost,
        **view_of(exact).fields(with_values=False),
        **_split(exact.problem, simulation),
        "periods": simulation.periods,
        "seed": simulation.seed,
    }
    if exact.present_cost is not None:
        data["present_cost"] = simulation.present_cost
        data["present_cost_interval"] = simulation.present_cost_interval
        data["exact_present_cost"] = exact.present_cost
    if horizon:
        points = ("mean", "p5", "median", "p95")
        data["horizon"] = {
            "periods": horizon.periods,
            "runs": horizon.runs,
            "total_cost": dict(zip(points, horizon.total_cost, strict=True)),
            "failures": dict(zip(points, horizon.failures, strict=True)),
        }
    return data | {"warnings": list(simulation.warnings)}


def sweep_json(result: "Point | Piece", settings: dict[str, object], source: str) -> JsonObject:
    from qcontrol.analysis.sensitivity import Point

    data = solution_json(result.solution, source) | {"set": settings}
    if isinstance(result, Point):
        return data
    return data | {
        "from": result.low,
        "to": result.high,
        "cost_from": result.cost_at_low,
        "cost_to": result.cost_at_high,
    }
