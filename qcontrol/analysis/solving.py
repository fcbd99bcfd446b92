"""`solve` and `trace`: the optimum, with any doubts about it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from qcontrol.analysis.coarseness import coarse_period
from qcontrol.analysis.solver_choice import solve_with, solver_for
from qcontrol.analysis.solvers import Effort
from qcontrol.errors import error
from qcontrol.model.problem import Problem
from qcontrol.model.results import DOWNTIME, Outcome, Solution
from qcontrol.model.results.doubts import Doubt, DowntimeIgnored, NothingAtStake
from qcontrol.model.strategies.policy import Policy, state_index
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration.trace import Trace

_Outcome = TypeVar("_Outcome", bound=Outcome)
_ROUNDING = 1e-14


def solve(
    problem: Problem,
    start: Policy | None = None,
    *,
    effort: Effort | None = None,
    at_most: Mapping[str, float | str] | None = None,
) -> Solution:
    """Find the policy with the least long-run cost per period, or the least present cost.

    Args:
        problem: The machine and its costs.
        start: A policy to start the iteration from. It changes the steps, not the optimal cost.
        effort: With imperfect inspection: the gap to reach, and other limits.
        at_most: Limits on risk. For a state, the long-run share of time in it or a worse one; for
            "failures", their number per period, or as in "0.01 per year"; for "downtime", the share
            of time for work and in states that are `down`.

    Returns:
        The policy with its costs and rates, and a `lower_bound` on the cost of every policy. With
        imperfect inspection the policy is a `Chart`, and the bound may lie a `gap` below its cost.
        So it may with limits on risk, for which the solution's problem may get a finer period.

    Raises:
        QcontrolError: If the problem does not allow `start`, the optimum cannot be proved, or the
            limits cannot be met.

    Example:
        >>> import qcontrol
        >>> problem = qcontrol.loads(qcontrol.example("tijms-1971"))
        >>> round(qcontrol.solve(problem).average_cost, 5)
        8.92765
    """
    problem, start = _checked_start(problem, start)
    if not at_most:
        return with_doubts(solve_with(Dynamics(problem), start, effort))
    from qcontrol.analysis.risk.search import solve_within

    return with_doubts(solve_within(problem, at_most, effort))


def trace(
    problem: Problem,
    start: Policy | None = None,
    *,
    effort: Effort | None = None,
    why: str | int | None = None,
) -> Trace:
    """Solve, and keep every step as in the report's Tabel 1-3.

    Args:
        problem, start, effort: As for `solve`. The default start is the report's.
        why: The name of a state for which to give the report's step II, row by row.

    Returns:
        The `solution`, with the report's `values` for each of its steps. For a chart there are no
        values, and the solution's `rounds` show the two bounds.

    Raises:
        QcontrolError: As `solve` does, or if `why` is no working state.
    """
    state = None if why is None else state_index(problem, str(why))
    problem, start = _checked_start(problem, start)
    steps = solver_for(problem).trace(problem, start, effort)
    steps = replace(steps, solution=with_doubts(steps.solution))
    return steps if state is None else steps.explaining(state)


def with_doubts(outcome: _Outcome, with_risk: bool = True) -> _Outcome:
    """With any warning that its problem does not say what the user may think it does."""
    problem = outcome.problem
    limits = outcome.limits if isinstance(outcome, Solution) else ()
    doubts: list[Doubt] = [*coarse_period(outcome, solver_for(problem), with_risk)]
    if not (limits or problem.has_stakes):
        doubts.append(NothingAtStake())
    limits_downtime = DOWNTIME in {each.name for each in limits} - set(problem.states)
    for limit in limits:
        if limit.name in problem.states and problem.has_downtime and not limits_downtime:
            standing_still = 1 - sum(outcome.time_in_state.values())
            if standing_still > _ROUNDING:
                doubts.append(DowntimeIgnored(limit.name, limit.reached, standing_still))
    return outcome.doubting(*doubts)


def _checked_start(problem: Problem, start: Policy | None) -> tuple[Problem, Policy | None]:
    finer = problem
    if problem.has_chosen_period:
        from qcontrol.model.refinement import fine_enough

        finer = fine_enough(problem)
    if start is None:
        return finer, None
    if not solver_for(problem).is_exact:
        raise error("the search for a chart takes no first policy")
    return start.for_refinement(problem, finer)
