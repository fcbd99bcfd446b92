"""What the optimality equations say about the final policy."""

import numpy as np

from qcontrol.errors import error, listing
from qcontrol.model.policy import NEVER
from qcontrol.solver.chain import Chain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.evaluate import Values
from qcontrol.solver.improve import Improvement, ending_costs, improve
from qcontrol.solver.powers import period_totals
from qcontrol.solver.scan import total_prices

_SLACK = 10_000  # how many tolerances the optimality equations may be off by
_TIGHT = 1e-9  # a relative gap between cost and bound that is not worth narrowing


def lower_bound(dynamics: Dynamics, chain: Chain, values: Values, found: Improvement) -> float:
    """A cost per period that no policy beats. Raises unless this policy attains it."""
    least = np.minimum(found.floor, found.revise_cost)
    if not (values.relative_cost - least <= _SLACK * found.tolerance).all():
        raise error(
            "the iteration did not converge to a policy that it can prove optimal",
            "if the machine wears very slowly, use a longer period or set max_interval",
        )
    bound = _residual_bound(values, found)
    target = values.average_cost - _TIGHT * abs(values.average_cost)
    if bound < target:
        # The residual of a long run is spread over many periods, so a slightly lower y covers it.
        lowered = values._replace(average_cost=target)
        bound = max(bound, _residual_bound(lowered, improve(dynamics, chain, lowered)))
    return bound


def _residual_bound(values: Values, found: Improvement) -> float:
    """No run saves more than the largest residual, and each takes at least one period."""
    by_keeping = (values.relative_cost - found.floor).max(initial=0)
    by_revising = (values.relative_cost - found.revise_cost).max(initial=0)
    return float(values.average_cost - by_keeping - by_revising)


def binding_limits(
    dynamics: Dynamics, chain: Chain, values: Values, improvement: Improvement
) -> tuple[str, ...]:
    """Warn where a visited state waits as long as it may, and one period more would pay."""
    problem, policy, kept = chain.problem, chain.policy, chain.kept
    limits = problem.max_interval[kept]
    at_limit = (policy.interval[kept] == limits) & (limits < NEVER)
    if not at_limit.any():
        return ()
    period = period_totals(problem) @ total_prices(dynamics, values.average_cost)
    binding = np.zeros(len(kept), dtype=bool)
    for blind, ending in enumerate(ending_costs(problem, values)):
        one_more = chain.ends @ (period + problem.wear @ ending - ending)
        binding |= (policy.blind[kept] == blind) & (one_more < -improvement.tolerance[kept])
    states = kept[binding & at_limit & chain.from_new[: len(kept)]]
    if not len(states):
        return ()
    if problem.paper_form:
        names = [f"T_{problem.states[i]} = {problem.max_interval[i]:.0f}" for i in states[::-1]]
    else:
        names = [
            f"max_interval {problem.max_interval[i]:.0f} of {problem.label(i)}" for i in states
        ]
    verb = "limit {} binds" if len(names) == 1 else "limits {} bind"
    return (f"the {verb.format(listing(names))}; a longer interval would cost less",)
