"""What the user's own policy costs, against the optimum."""

from dataclasses import dataclass

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.policy import NEVER, Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.evaluate import evaluate_policy
from qcontrol.solver.iterate import solve

_CURVE_POINTS = 80


@dataclass(frozen=True, eq=False)
class Evaluation(Outcome):
    optimum: Solution

    @property
    def optimal_cost(self) -> float:
        return self.optimum.average_cost

    @property
    def saving(self) -> float:
        """What switching to the optimum saves per period."""
        return extra_cost(self, self.optimum)

    @property
    def saving_percent(self) -> float | None:
        """The saving against the size of this policy's cost; None if that is 0."""
        return 100 * self.saving / abs(self.average_cost) if self.average_cost else None


def evaluate(problem: Problem, policy: Policy) -> Evaluation:
    """The exact long-run cost of a policy for a machine that starts new, beside the optimum."""
    policy.check(problem)
    optimum = solve(problem)
    outcome = evaluate_policy(Dynamics(problem), policy)
    return Evaluation(**{**vars(outcome), "warnings": optimum.warnings}, optimum=optimum)


def extra_cost(outcome: Outcome, other: Outcome) -> float:
    """How much more one outcome costs per period than another; 0 if that is only rounding."""
    extra = outcome.average_cost - other.average_cost
    return extra if abs(extra) > 1e-11 * sum(map(abs, other.costs)) else 0.0


def cost_by_first_interval(solution: Solution) -> tuple[Floats, Floats]:
    """Intervals after a renewal, and the cost with each, if the rest of the policy stays."""
    problem, policy = solution.problem, solution.policy
    best = policy.interval[0]
    if best == NEVER:
        slowest = (1 - problem.wear.diagonal()).min(where=problem.wear.diagonal() < 1, initial=1)
        best = min(problem.size / slowest, 1e9)
    longest = min(max(3 * best, 10), problem.max_interval[0])
    spread = np.linspace(1, longest, _CURVE_POINTS).round()
    intervals = np.union1d(spread, [min(policy.interval[0], spread[-1])])
    dynamics = Dynamics(problem)
    costs = [
        evaluate_policy(
            dynamics, Policy(policy.revise, [first, *policy.interval[1:]], policy.blind)
        )
        for first in intervals
    ]
    return intervals, np.array([outcome.average_cost for outcome in costs])
