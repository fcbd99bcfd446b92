"""The optimum beside the best policy of each usual rule of thumb."""

from dataclasses import dataclass, replace

import numpy as np

from qcontrol.analysis.evaluation import extra_cost
from qcontrol.analysis.solver_choice import solve_with, solver_for
from qcontrol.analysis.solvers import Effort, Solved
from qcontrol.analysis.solving import with_doubts
from qcontrol.errors import QcontrolError
from qcontrol.model.display import WithPicture
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.model.refinement import fine_enough
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.results.doubts import Doubt, GridOfIntervals, OutsideModel
from qcontrol.model.results.sentences import warnings_of
from qcontrol.model.strategies import NEVER
from qcontrol.solver.dynamics import Dynamics


@dataclass(frozen=True, eq=False, repr=False)
class Rule(Outcome):
    """The best policy of one rule. `extra_cost` is over the optimum's `objective`."""

    rule: str
    extra_cost: float


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(WithPicture):
    """`rules` starts with "optimal"."""

    optimum: Solution
    rules: tuple[Rule, ...]
    warnings: tuple[str, ...]


def compare(
    problem: Problem, *, progress: Progress = silent, effort: Effort | None = None
) -> Comparison:
    """Cost the usual rules of thumb, each at its best.

    Args:
        problem: The machine and its costs.
        progress: Called with the work done and the total.
        effort: As for `solve`.

    Returns:
        The `optimum` and the `rules`: "optimal", "run-to-failure", "fixed-interval", "age-based"
        if every state has a revision cost, and "no-treatments" if there are treatments. With
        imperfect inspection also "only NAME" for each of several methods, "face-value" and
        "perfect-inspection". If a stay ages, "half-pf" inspects at half the P-F interval.

    Raises:
        QcontrolError: If the optimum cannot be proved.
    """
    problem = fine_enough(problem)
    dynamics = Dynamics(problem)
    optimum = with_doubts(solve_with(dynamics, effort=effort))
    doubts: list[Doubt] = []
    solver = solver_for(problem)
    unattended = solver.left_alone(dynamics)
    outcomes = {"optimal": optimum, "run-to-failure": unattended}

    def solved(variant: Problem) -> Outcome:
        return solve_with(Dynamics(variant, like=dynamics), effort=effort)

    if problem.can_inspect:
        fixed, tried_all = solver.best_fixed(dynamics, progress)
        if problem.max_interval[0] == NEVER and extra_cost(unattended, fixed) <= 0:
            fixed = unattended
        if not tried_all:
            doubts.append(GridOfIntervals())
        outcomes["fixed-interval"] = fixed
    if (problem.revision_cost[problem.reachable] < np.inf).all():
        by_age = solver.best_age(dynamics)
        is_no_use = (
            problem.ages
            and problem.max_interval[0] == NEVER
            and extra_cost(unattended, by_age) <= 0
        )
        outcomes["age-based"] = unattended if is_no_use else by_age
    if problem.treatments:
        outcomes["no-treatments"] = _without_treatments(problem, solved, unattended)
    outcomes |= solver.own_rules(dynamics, solved)

    rules = tuple(
        Rule(**outcome.outcome_fields(), rule=name, extra_cost=extra_cost(outcome, optimum))
        for name, outcome in outcomes.items()
    )
    doubts += [OutsideModel(each.rule, each.rule == "age-based") for each in rules if wins(each)]
    return Comparison(optimum, rules, optimum.warnings + warnings_of(problem, doubts))


def wins(rule: Rule) -> bool:
    """Whether a rule beats the optimum by doing what the problem forbids."""
    problem = rule.problem
    if rule.extra_cost >= 0 or rule.rule not in ("run-to-failure", "age-based"):
        return False
    if rule.policy.first_interval < NEVER:
        return not problem.blind_revision
    return bool(problem.max_interval[0] < NEVER)


def _without_treatments(problem: Problem, solved: Solved, unattended: Outcome) -> Outcome:
    """If the machine can then get stuck for good, there is no optimum, and it is left alone."""
    try:
        return solved(replace(problem, treatments=()))
    except QcontrolError:
        return unattended
