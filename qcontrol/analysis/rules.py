"""The optimum beside the best policy of each usual rule of thumb."""

from dataclasses import dataclass

import numpy as np

from qcontrol.analysis.evaluation import extra_cost
from qcontrol.analysis.fixed_interval import best_fixed_interval
from qcontrol.analysis.progress import Progress, silent
from qcontrol.model.policy import NEVER, Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.evaluate import evaluate_policy
from qcontrol.solver.iterate import solve
from qcontrol.solver.scan import Terms, scan


@dataclass(frozen=True, eq=False)
class Rule(Outcome):
    """The best policy of one rule. `extra_cost` is per period, over the optimum."""

    rule: str
    extra_cost: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """`rules` starts with "optimal". "age-based" needs a revision cost in every state."""

    optimum: Solution
    rules: tuple[Rule, ...]
    warnings: tuple[str, ...]


def compare(problem: Problem, *, progress: Progress = silent) -> Comparison:
    """Cost the rules "run-to-failure", "fixed-interval" and "age-based", each at its best."""
    optimum, dynamics = solve(problem), Dynamics(problem)
    warnings = list(optimum.warnings)
    unattended = evaluate_policy(dynamics, Policy.every(problem, NEVER))

    interval, threshold, tried_all = best_fixed_interval(dynamics, progress)
    revise_at = None if threshold is None else problem.states[threshold]
    fixed = evaluate_policy(dynamics, Policy.every(problem, interval, revise_at))
    if problem.max_interval[0] == NEVER and extra_cost(unattended, fixed) <= 0:
        fixed = unattended
    if not tried_all:
        warnings.append(
            "there are too many fixed intervals to try them all, so a grid was refined around its "
            "best; the cost shown is exact, but another fixed interval might be cheaper"
        )

    outcomes = {"optimal": optimum, "run-to-failure": unattended, "fixed-interval": fixed}
    if (problem.revision_cost[problem.reachable] < np.inf).all():
        outcomes["age-based"] = _best_age(dynamics)
    rules = tuple(
        Rule(
            **{field: getattr(outcome, field) for field in Outcome.__dataclass_fields__},
            rule=name,
            extra_cost=extra_cost(outcome, optimum),
        )
        for name, outcome in outcomes.items()
    )
    warnings += [_why_it_wins(rule) for rule in rules if rule.extra_cost < 0]
    return Comparison(optimum, rules, tuple(warnings))


def _why_it_wins(rule: Rule) -> str:
    if rule.policy.blind.any():
        reason = "it revises without inspecting; allow that with blind_revision: true"
    else:
        key = "T (max_interval)" if rule.problem.paper_form else "max_interval"
        reason = f"it never inspects; allow that by leaving {key} out"
    return f"{rule.rule} beats the optimum because it is outside this file's model: {reason}"


def _best_age(dynamics: Dynamics) -> Outcome:
    """Policy iteration over the one decision that this rule has: the age at which to revise."""
    problem = dynamics.problem
    limits = np.where(np.arange(problem.size), 1, problem.max_interval[0])
    _, revision_cost, revision_time = dynamics.revision.T
    unknown = np.full(len(problem.closed_classes), np.nan)

    def at_age(age: float) -> Outcome:
        return evaluate_policy(
            dynamics, Policy(problem.revisable, np.full(problem.size, age), True)
        )

    best = at_age(limits[0])
    while True:
        cost = best.average_cost
        scale = abs(cost) + abs(revision_cost[0]) + abs(problem.repair_cost or 0)
        terms = Terms(cost, np.full(problem.size, 1e-11 * scale), unknown)
        found = scan(dynamics, terms, revision_cost - cost * revision_time, limits)
        candidate = at_age(found.interval[0])
        if extra_cost(candidate, best) >= 0:
            return best
        best = candidate
