"""The iteration in the report's own quantities, for display.

    k_0 = p + Q k_0                       (4)  the expected cost until the machine fails
    t_0 = 1 + Q t_0                       (5)  the expected time until then
    k(i; 1) = R(i) + k_0(new) - k_0(i)    (6)  what a revision in i adds to that cost
    t(i; 1) = t_0(new) - t_0(i)           (7)  and to that time
    v(i; z) = h(i) - R(0) - k_0(i) + y t_0(i)

Downtime adds to t(i; 1) as R(i) does to k(i; 1).

Reference: the report's section 2, whose numbers these are.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.display import WithPicture
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.poisson import outflow
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration.start import first_policy
from qcontrol.solver.optimum import optimum

if TYPE_CHECKING:
    from qcontrol.solver.iteration.explanation import Explanation

_LONGEST_LIFE = 1e6  # periods; beyond it, k_0 - y t_0 swamps the part of v that decides anything


@dataclass(frozen=True, eq=False, repr=False)
class Trace(WithPicture):
    """A solution, with the report's v(i; z_n) for each of its steps in `values`.

    `functions` holds "k_0", "t_0", "k" and "t" of section 2, for `Problem.all_states`. Where
    `without_values` says why v cannot be shown, there are none, and `values` are relative costs.
    `why` has step II for `why_state`, once for each step; or none, if a warning says why not.
    """

    solution: Solution
    start: Policy | None
    values: tuple[Floats, ...]
    functions: dict[str, Floats] | None
    without_values: str | None
    why_state: str | None = None
    why: tuple["Explanation", ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.solution.warnings

    def explaining(self, state: int) -> "Trace":
        from qcontrol.solver.iteration.explanation import explain, obstacle

        solution = self.solution
        problem = solution.problem
        asked = replace(self, why_state=problem.states[state])
        if warning := obstacle(problem, state, has_values=self.functions is not None):
            return replace(asked, solution=replace(solution, warnings=(*self.warnings, warning)))
        return replace(asked, why=explain(solution, self.values, state))

    def choices(self, index: int) -> tuple[Floats, Floats]:
        """The cost of keeping and of revising each state in a step, on the scale of `values`."""
        step = self.solution.steps[index]
        shift = self.values[index] - step.relative_cost
        return step.keep_cost + shift, step.revise_cost + shift


def trace_policy(problem: Problem, start: Policy | None) -> Trace:
    start = start or first_policy(problem)
    solution = optimum(Dynamics(problem), start)
    functions = None if problem.closed_classes or problem.discount_rate else _functions(problem)
    if functions is None:
        from qcontrol.model.results.sentences import why_no_values

        reason = why_no_values(problem)
        relative_costs = tuple(step.relative_cost for step in solution.steps)
        return Trace(solution, start, relative_costs, None, reason)
    cost = functions["k_0"][:-1] + (problem.repair_cost or 0)
    time = functions["t_0"][:-1] + problem.repair_time
    values = tuple(step.relative_cost - cost + step.average_cost * time for step in solution.steps)
    return Trace(solution, start, values, functions, None)


def _functions(problem: Problem) -> dict[str, Floats] | None:
    """Equations (3) to (7), unless the machine lives too long for them to be of use."""
    one_period = np.column_stack([problem.running_cost, np.ones(problem.size)])
    if problem.scheduling:
        one_period = problem.scheduling.time_in_states @ one_period
    try:
        until_failure = np.linalg.solve(outflow(problem.wear, problem.failure_chance), one_period)
    except np.linalg.LinAlgError:
        return None
    # The failure comes last in each function.
    cost = np.append(until_failure[:, 0], 0.0)
    time = np.append(until_failure[:, 1], 0.0)
    if not np.abs(time).max() <= _LONGEST_LIFE:
        return None
    can_renew = np.append(problem.revisable, True)
    renewal_cost = np.append(problem.revision_cost, problem.repair_cost or 0)
    renewal_time = np.append(problem.revision_time, problem.repair_time)
    return {
        "k_0": cost,
        "t_0": time,
        "k": np.where(can_renew, renewal_cost + cost[0] - cost, np.nan),
        "t": np.where(can_renew, renewal_time + time[0] - time, np.nan),
    }
