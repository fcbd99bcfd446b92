"""What the user's own policy costs, against the optimum."""

from dataclasses import dataclass, replace

import numpy as np

from qcontrol.analysis.solver_choice import solve_with, solver_for
from qcontrol.analysis.solvers import Effort
from qcontrol.analysis.solving import with_doubts
from qcontrol.errors import QcontrolError
from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.model.refinement import fine_enough
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.results.doubts import NoOptimum
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.chart import Chart
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration.proof import PRECISION

_CURVE_POINTS = 80
_LONGEST_SHOWN = 1e9
_ROUNDING = 1e-11  # of the cost


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Outcome):
    """With a discount, the comparison is in present cost. If no optimum was proved, `optimum` is
    None, and the figures that rest on it are NaN."""

    optimum: Solution | None

    @property
    def optimal_cost(self) -> float:
        return self.optimum.objective if self.optimum else np.nan

    @property
    def saving(self) -> float:
        """What switching to the optimum saves. A chart may beat the one found, within the gap."""
        return max(extra_cost(self, self.optimum), 0.0) if self.optimum else np.nan

    @property
    def saving_percent(self) -> float | None:
        """The saving against the size of this policy's cost; None if that is 0."""
        return 100 * self.saving / abs(self.objective) if self.objective else None


def evaluate(
    problem: Problem, policy: Policy | Chart, *, effort: Effort | None = None
) -> Evaluation:
    """The exact cost of a policy for a machine that starts new, beside the optimum.

    Args:
        problem: The machine and its costs.
        policy: A `Policy`, or a `Chart` if inspection is imperfect.
        effort: As for `solve`.

    Returns:
        The policy's costs and rates, with the `optimum` and the `saving` that it offers.

    Raises:
        QcontrolError: If the problem does not allow the policy.
    """
    problem, policy = policy.for_refinement(problem, fine_enough(problem))
    dynamics = Dynamics(problem)
    outcome = with_doubts(solver_for(problem).outcome(dynamics, policy))
    try:
        optimum = solve_with(dynamics, effort=effort)
        if not outcome.doubts:  # one such warning says it all
            optimum = with_doubts(optimum, with_risk=False)
    except QcontrolError as failure:
        alone = Evaluation(**outcome.outcome_fields(), optimum=None)
        return alone.doubting(NoOptimum(failure.faults[0].message))
    return Evaluation(**outcome.outcome_fields(), optimum=optimum).doubting(*optimum.doubts)


def extra_cost(outcome: Outcome, other: Outcome) -> float:
    """How much more one outcome costs than another; 0 if that is only rounding.

    An optimum is proved to `PRECISION`, so to be cheaper by less than that is a tie.
    """
    extra = outcome.objective - other.objective
    gross = other.costs.gross if other.present_cost is None else abs(other.present_cost)
    return 0.0 if -PRECISION * gross <= extra <= _ROUNDING * gross else extra


def cost_by_first_interval(solution: Solution) -> tuple[Floats, Floats]:
    """Intervals after a renewal, and the cost with each, if the rest of the policy stays."""
    problem = solution.problem
    policy = solution.decisions
    dynamics = Dynamics(problem)
    best = policy.interval[0]
    if best == NEVER:
        best = min(problem.size / dynamics.slowest_rate, _LONGEST_SHOWN)  # about its whole life
    longest = min(max(3 * best, 10), problem.max_interval[0])
    spread = np.linspace(1, longest, _CURVE_POINTS).round()
    intervals = np.union1d(spread, [min(policy.interval[0], spread[-1])])
    policies = [replace(policy, interval=np.append(n, policy.interval[1:])) for n in intervals]
    return intervals, np.array([PolicyChain(dynamics, each).objective for each in policies])
