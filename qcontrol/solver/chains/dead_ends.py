"""States from which nothing leads back to new, in a machine that has treatments.

This is the big-M method. They get a revision so dear that only a machine which would otherwise be
stuck at a higher cost takes it. That relaxation can only lower the optimum, so an optimum which
does without it is the true one.
"""

from dataclasses import replace

import numpy as np

from qcontrol.errors import error, listing
from qcontrol.model.limits import MAX_MAGNITUDE
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.results.doubts import NotOptimised
from qcontrol.model.results.sentences import warnings_of
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.dynamics import Dynamics

_BIG_M = 1e9  # times what the largest cost adds up to in the slowest state


def with_way_back(problem: Problem) -> Problem | None:
    """The relaxed problem; None if there is no dead end."""
    if not problem.treatments:
        return None
    can_fail = problem.steps[:, problem.size :].any(axis=1)
    renews = problem.revisable | can_fail
    renews[0] = True
    stuck = ~problem.treated_graph.leading_to(renews)
    if not stuck.any():
        return None
    dynamics = Dynamics(problem)
    price = min(_BIG_M * dynamics.cost_sizes.max() / dynamics.slowest_rate, MAX_MAGNITUDE)
    return replace(problem, revision_cost=np.where(stuck, price, problem.revision_cost))


def restore(problem: Problem, solution: Solution) -> Solution:
    """Take the made-up revisions out again. Raises if a new machine would need one."""
    made_up = solution.decisions.revise & ~problem.revisable
    if (made_up & solution.visited).any():
        names = listing([problem.label(state) for state in np.flatnonzero(made_up)])
        raise error(
            f"there is no single least cost: by chance the machine can get stuck in {names}, "
            "and then costs more for ever",
            "give a revision_cost there, however high, or a discount_rate",
        )

    def allowed(policy: Policy) -> Policy:
        return replace(policy, revise=policy.revise & problem.revisable)

    steps = tuple(
        step._replace(
            policy=allowed(step.policy),
            next_policy=allowed(step.next_policy),
            revise_cost=np.where(problem.revisable, step.revise_cost, np.inf),
        )
        for step in solution.steps
    )
    stuck = problem.graph.leading_to(made_up) & ~solution.visited
    restored = replace(
        solution,
        problem=problem,
        policy=allowed(solution.decisions),
        relative_cost=np.where(stuck, np.nan, solution.relative_cost),
        steps=steps,
        warnings=problem.warnings + warnings_of(problem, solution.doubts),
    )
    if not stuck.any():
        return restored
    states = tuple(np.flatnonzero(stuck).tolist())
    return restored.doubting(NotOptimised(states, can_be_reached=True))
