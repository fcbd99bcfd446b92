"""Results as the JSON objects that scripts read. Keys may be added here, but never changed."""

import math
from typing import TYPE_CHECKING, Any

from qcontrol.errors import Fault, QcontrolError
from qcontrol.model.arrays import Floats
from qcontrol.model.policy import NEVER, Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution

if TYPE_CHECKING:
    from qcontrol.analysis.evaluation import Evaluation
    from qcontrol.analysis.fitting import Fit
    from qcontrol.analysis.rules import Comparison
    from qcontrol.analysis.sensitivity import Piece, Point
    from qcontrol.analysis.simulation import Simulation
    from qcontrol.solver.trace import Trace

Record = dict[str, Any]


def _head(source: str, problem: Problem) -> Record:
    return {"format": 1, "source": source, "name": problem.name, "period": problem.period}


def _finite(values: Floats, step: int = 1) -> list[float | None]:
    return [value + 0.0 if math.isfinite(value) else None for value in values[::step].tolist()]


def _policy(problem: Problem, policy: Policy, relative_cost: Floats | None = None) -> list[Record]:
    columns = (
        problem.states,
        policy.revise.tolist(),
        policy.interval.tolist(),
        policy.blind.tolist(),
    )
    entries = [
        {
            "state": state,
            "revise": revise,
            "interval": None if interval == NEVER else int(interval),
            "then": "revise" if blind else "inspect",
        }
        for state, revise, interval, blind in zip(*columns, strict=True)
    ]
    if relative_cost is not None:
        for entry, value in zip(entries, _finite(relative_cost), strict=True):
            entry["relative_cost"] = value
    return entries[:: problem.file_order.step]


def _outcome(outcome: Outcome, **after_cost: object) -> Record:
    return {
        "average_cost": outcome.average_cost,
        **after_cost,
        "policy": _policy(outcome.problem, outcome.policy, outcome.relative_cost),
        "costs": outcome.costs._asdict(),
        "rates": outcome.rates._asdict(),
        "availability": outcome.availability,
    }


def solution_record(solution: Solution, source: str) -> Record:
    body = _outcome(solution, lower_bound=solution.lower_bound, iterations=solution.iterations)
    return _head(source, solution.problem) | body | {"warnings": list(solution.warnings)}


def error_record(failure: QcontrolError, source: str) -> Record:
    def described(fault: Fault) -> Record:
        file, line, column, _ = fault.place or (source, None, None, "")
        where = {"line": line, "column": column, "source": file}
        return {"message": fault.message, **where, "hint": fault.hint}

    faults = list(map(described, failure.faults))
    return {"format": 1, "source": source, "error": faults[0], "errors": faults}


def problem_record(problem: Problem, source: str) -> Record:
    step = problem.file_order.step
    per_state = ("running_cost", "revision_cost", "revision_time", "max_interval")
    common = ("inspection_cost", "inspection_time", "repair_cost", "repair_time", "blind_revision")
    return _head(source, problem) | {
        "valid": True,
        "form": "paper" if problem.paper_form else "named",
        "states": problem.states[::step],
        "failure_state": None if problem.repair_cost is None else problem.failure_state,
        **{field: getattr(problem, field) for field in common},
        **{field: _finite(getattr(problem, field), step) for field in per_state},
        "transitions": problem.transitions[::step, ::step].tolist(),
        "warnings": list(problem.warnings),
    }


def trace_record(trace: "Trace", source: str, detail: bool) -> Record:
    problem = trace.solution.problem
    order, steps = problem.file_order.step, []
    for index, step in enumerate(trace.solution.steps):
        entry = {
            "step": index + 1,
            "average_cost": step.average_cost,
            "values": _finite(trace.values[index], order),
            "next_policy": _policy(problem, step.next_policy),
        }
        if detail:
            entry["keep"], entry["revise"] = (_finite(side, order) for side in trace.choices(index))
        steps.append(entry)
    record = solution_record(trace.solution, source) | {
        "values_are": "relative_cost" if trace.without_values else "v",
        "start_policy": _policy(problem, trace.solution.steps[0].policy),
        "steps": steps,
    }
    if detail:
        record["functions"] = trace.functions and {
            "states": problem.all_states[::order],
            **{name: _finite(values, order) for name, values in trace.functions.items()},
        }
    return record


def evaluation_record(evaluation: "Evaluation", source: str) -> Record:
    body = _outcome(
        evaluation,
        optimal_cost=evaluation.optimal_cost,
        saving=evaluation.saving,
        saving_percent=evaluation.saving_percent,
    )
    return _head(source, evaluation.problem) | body | {"warnings": list(evaluation.warnings)}


def comparison_record(comparison: "Comparison", source: str) -> Record:
    rules = [
        {"rule": rule.rule, **_outcome(rule, extra_cost=rule.extra_cost)}
        for rule in comparison.rules
    ]
    head = _head(source, comparison.optimum.problem)
    return head | {"rules": rules, "warnings": list(comparison.warnings)}


def simulation_record(simulation: "Simulation", source: str) -> Record:
    exact, horizon = simulation.exact, simulation.horizon
    record = _head(source, exact.problem) | {
        "average_cost": simulation.average_cost,
        "confidence_interval": list(simulation.confidence_interval),
        "exact_cost": simulation.exact_cost,
        "policy": _policy(exact.problem, exact.policy),
        "costs": simulation.costs._asdict(),
        "rates": simulation.rates._asdict(),
        "availability": simulation.availability,
        "periods": simulation.periods,
        "seed": simulation.seed,
    }
    if horizon:
        keys = ("mean", "p5", "median", "p95")
        record["horizon"] = {
            "periods": horizon.periods,
            "runs": horizon.runs,
            "total_cost": dict(zip(keys, horizon.total_cost, strict=True)),
            "failures": dict(zip(keys, horizon.failures, strict=True)),
        }
    return record | {"warnings": list(simulation.warnings)}


def point_record(point: "Point", source: str) -> Record:
    return solution_record(point.solution, source) | {"set": point.settings}


def piece_record(piece: "Piece", key: str, source: str) -> Record:
    return solution_record(piece.solution, source) | {
        "set": {key: piece.middle},
        "from": piece.low,
        "to": piece.high,
        "cost_from": piece.cost_at_low,
        "cost_to": piece.cost_at_high,
    }


def fit_record(fit: "Fit") -> Record:
    record = {
        "format": 1,
        "source": fit.source,
        "states": fit.states,
        "transitions": fit.transitions.tolist(),
        "log_likelihood": fit.log_likelihood,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "pairs": fit.pairs,
        "pairs_from": fit.pairs_from.astype(int).tolist(),
        "units": fit.units,
        "rows": fit.rows._asdict(),
    }
    if bootstrap := fit.bootstrap:
        resampled: Record = {
            "resamples": bootstrap.resamples,
            "seed": bootstrap.seed,
            "low": list(map(_finite, bootstrap.low)),
            "high": list(map(_finite, bootstrap.high)),
        }
        if fit.solution and bootstrap.loss:
            resampled["optimal_cost"] = fit.solution.average_cost
            resampled["optimal_cost_interval"] = bootstrap.optimal_cost
            resampled["policy"] = _policy(fit.solution.problem, fit.solution.policy)
            resampled["loss"] = dict(zip(("mean", "median", "p95"), bootstrap.loss, strict=True))
        record["bootstrap"] = resampled
    return record | {"warnings": list(fit.warnings)}
