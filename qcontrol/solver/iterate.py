"""Policy iteration: the report's section 5."""

from qcontrol.errors import error
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution, Step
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
    while chain.policy not in tried:
        if len(steps) >= MAX_STEPS + 2 * problem.size:
            raise error(f"the iteration did not converge in {len(steps)} steps")
        policy = chain.policy
        tried.add(policy)
        values = relative_values(chain, recurrent)
        improvement = improve(dynamics, chain, values)
        evaluated = chain
        if _acts_the_same(policy, improvement.policy):
            # Only unused intervals moved, so the step that confirms them needs no new work.
            chain.policy = improvement.policy
            steps.append(_step(policy, values, improvement, chain.policy))
            if chain.policy != policy:
                steps.append(_step(chain.policy, values, improvement, chain.policy))
            break
        chain, recurrent = single_class(dynamics, improvement.policy)
        steps.append(_step(policy, values, improvement, chain.policy))

    bound = lower_bound(dynamics, evaluated, values, improvement)
    rates = values.per_period
    if not evaluated.from_new.all():
        # Without the states that play no part, so that not even their rounding gets into the cost.
        rates = class_rates(evaluated, reached_classes(evaluated)[0])
    result = outcome(evaluated, values.relative_cost, rates)
    warnings = result.warnings + binding_limits(dynamics, evaluated, values, improvement)
    return Solution(
        **{**vars(result), "warnings": warnings},
        lower_bound=min(bound, result.average_cost),
        steps=tuple(steps),
    )


def _step(policy: Policy, values: Values, found: Improvement, following: Policy) -> Step:
    cost, relative_cost = values.average_cost, values.relative_cost
    return Step(policy, cost, relative_cost, found.keep_cost, found.revise_cost, following)


def _acts_the_same(old: Policy, new: Policy) -> bool:
    moved = (old.interval != new.interval) | (old.blind != new.blind)
    return not ((old.revise != new.revise) | (moved & ~old.revise)).any()
