"""From a problem to its proved optimum: set aside what is odd, iterate, and prove."""

from qcontrol.model.results import Solution
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.diagnostics import binding_limits, free_downtime
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration.policy_iteration import (
    Iterate,
    determine_values,
    improve_policy,
    policy_iteration,
    record,
)
from qcontrol.solver.iteration.proof import prove
from qcontrol.solver.iteration.start import first_policy, is_laborious, warm_start
from qcontrol.solver.outcome import outcome_fields


def optimum(dynamics: Dynamics, start: Policy | None = None) -> Solution:
    """The best policy. Raises QcontrolError rather than return one that is not proved optimal."""
    problem = dynamics.problem
    if start is None:
        start = warm_start(dynamics) if is_laborious(dynamics) else first_policy(problem)
    # Under a discount, a restart leads back to new from everywhere.
    if dynamics.rate or not (problem.closed_classes or problem.treatments):
        return _proved(dynamics, start)
    return _with_odd_states(dynamics, start)


def _with_odd_states(dynamics: Dynamics, start: Policy) -> Solution:
    """Some states may be out of a new machine's reach, or have no way back to new."""
    from qcontrol.solver.chains import dead_ends
    from qcontrol.solver.chains.stranded import Stranded

    problem = dynamics.problem
    if stranded := Stranded.among(problem):
        remaining = optimum(Dynamics(stranded.remaining), stranded.without(start))
        return stranded.restore(remaining)
    if relaxed := dead_ends.with_way_back(problem):
        return dead_ends.restore(problem, _proved(Dynamics(relaxed), start))
    return _proved(dynamics, start)


def _proved(dynamics: Dynamics, start: Policy) -> Solution:
    last, steps = policy_iteration(dynamics, start)
    chain, bound = prove(last)
    if chain is not last.chain:  # the proof came upon a better policy, which rounding had hidden
        steps[-1] = steps[-1]._replace(next_policy=chain.policy)
        values = determine_values(chain)
        last = Iterate(chain, values, improve_policy(chain, values))
        steps.append(record(last, chain.policy))
    found = outcome_fields(chain, steps[-1].policy, last.values.relative_cost)
    objective = found["present_cost"] if dynamics.rate else found["average_cost"]
    lower_bound = min(dynamics.objective(bound), objective)
    solution = Solution(**found, lower_bound=lower_bound, steps=tuple(steps))
    curves = last.improvement.keeping.curves
    return solution.doubting(*binding_limits(chain, curves), *free_downtime(chain, solution))
