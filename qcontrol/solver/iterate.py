"""Policy iteration: the report's section 5."""

from qcontrol.errors import error
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution, Step
from qcontrol.solver.chain import Chain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.evaluate import Values, class_rates, outcome, reached_classes, relative_values
from qcontrol.solver.improve import Improvement, improve
from qcontrol.solver.proof import binding_limits, lower_bound
from qcontrol.solver.routing import single_class
from qcontrol.solver.stranded import Stranded

MAX_STEPS = 200  # and two more for each state: with short limits, a step may settle just one


def first_policy(problem: Problem) -> Policy:
    """The report's z_1: revise wherever possible, and wait as long as allowed."""
    return Policy(problem.revisable, problem.max_interval)


def solve(problem: Problem, start: Policy | None = None) -> Solution:
    """Find the policy with the least long-run cost per period.

    Raises QcontrolError rather than return a policy that is not proved optimal.
    """
    if start is None:
        start = first_policy(problem)
    else:
        start.check(problem)
    if stranded := Stranded.among(problem):
        return stranded.restore(_iterate(stranded.remaining, stranded.without(start)))
    return _iterate(problem, start)


def _iterate(problem: Problem, start: Policy) -> Solution:
    dynamics = Dynamics(problem)
    chain, recurrent = single_class(dynamics, start)
    steps: list[Step] = []
    tried = set()
    for _ in range(MAX_STEPS + 2 * problem.size):
        tried.add(policy := chain.policy)
        values = relative_values(chain, recurrent)  # step I
        found = improve(dynamics, chain, values)  # step II
        if _acts_the_same(policy, found.policy):
            steps.append(_step(policy, values, found, found.policy))
            if found.policy != policy:
                # Only unused intervals moved, so the step that confirms them needs no new work.
                steps.append(_step(found.policy, values, found, found.policy))
            return _solution(dynamics, chain, values, found, steps)
        following, recurrent = single_class(dynamics, found.policy)
        steps.append(_step(policy, values, found, following.policy))
        if following.policy in tried:  # rounding has made a tie look like a gain
            return _solution(dynamics, chain, values, found, steps)
        chain = following
    raise error(f"the iteration did not converge in {len(steps)} steps")


def _solution(
    dynamics: Dynamics, chain: Chain, values: Values, found: Improvement, steps: list[Step]
) -> Solution:
    bound, rates = lower_bound(dynamics, chain, values, found), values.per_period
    if not chain.from_new.all():
        # Without the states that play no part, so that not even their rounding gets into the cost.
        rates = class_rates(chain, reached_classes(chain)[0])
    result = outcome(chain, values.relative_cost, rates)
    warnings = result.warnings + binding_limits(dynamics, chain, values, found)
    return Solution(
        **{**vars(result), "policy": steps[-1].policy, "warnings": warnings},
        lower_bound=min(bound, result.average_cost),
        steps=tuple(steps),
    )


def _step(policy: Policy, values: Values, found: Improvement, following: Policy) -> Step:
    cost, relative_cost = values.average_cost, values.relative_cost
    return Step(policy, cost, relative_cost, found.keep_cost, found.revise_cost, following)


def _acts_the_same(old: Policy, new: Policy) -> bool:
    moved = (old.interval != new.interval) | (old.blind != new.blind)
    return not ((old.revise != new.revise) | (moved & ~old.revise)).any()
