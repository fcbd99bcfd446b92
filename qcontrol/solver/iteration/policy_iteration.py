"""Section 5 of the report: policy iteration on a semi-Markov decision process.

A policy z is a set R_z of states to revise, and an interval t_i for each state. Step I determines
its values, and step II improves it with them, until it no longer changes.

The report works with v(i; z), and with the functions k and t of its section 2, which run until the
machine fails. We work with the relative cost

    h(i) = v(i; z) + R(0) + k_0(i) - y t_0(i)

instead. The decisions are the same, but h also exists for a machine that never fails, and loses no
digits if it seldom does. `trace` turns h back into v. The other symbols are those of `solver`.

Reference: H.C. Tijms, Een kwaliteitscontrole probleem, BN 5/71, 1971, sections 3 to 5.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.results import Step
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.multichain import solve_where_new_ends_up, unichain
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration.keeping import Keeping, best_way_to_keep
from qcontrol.solver.iteration.rounding import Rounding, with_differences
from qcontrol.solver.values import PolicyValues

MAX_STEPS = 200  # and two more for each state: with short limits, a step may settle just one


class Improvement(NamedTuple):
    """The next policy, and what step II compared to find it."""

    policy: Policy
    keeping: Keeping
    revise_cost: Floats


class Iterate(NamedTuple):
    """One policy z_n, as its chain, with what steps I and II found."""

    chain: PolicyChain
    values: PolicyValues
    improvement: Improvement


def policy_iteration(dynamics: Dynamics, first: Policy) -> tuple[Iterate, list[Step]]:
    """The last iterate, and a record of each step."""
    steps: list[Step] = []
    chain = unichain(dynamics, first)
    while True:
        values = determine_values(chain)  # step I
        improvement = improve_policy(chain, values)  # step II
        iterate = Iterate(chain, values, improvement)
        if acts_the_same(chain.policy, improvement.policy):  # z_(n+1) = z_n
            return iterate, steps + closing_steps(iterate)
        chain = unichain(dynamics, improvement.policy)
        steps.append(record(iterate, chain.policy))
        if _goes_nowhere(dynamics, steps):
            return iterate, steps
        del iterate, values, improvement  # they hold several M x M arrays


def determine_values(chain: PolicyChain) -> PolicyValues:
    """Step I: the average cost y and the relative costs h of a policy.

    The report solves its equation (17) for the states that are kept, with n = t_i,

        v(i) = (1 - p_i0^(n)) J + sum over j of p_ij^(n) v(j),

    and gives a revised state, by its equation (14),

        v(i) = k(i; 1) - k(0; 1) - y (t(i; 1) - t(0; 1)).

    In h these read h(i) = W_n(i) and h(i) = R(i), and its (13) becomes h(new) = 0. So k and t,
    which are as large as the machine's life is long, drop out.
    """
    kept = solve_where_new_ends_up(chain)  # h(i) = W_n(i)
    relative_cost = chain.dynamics.revising(kept.average_cost)  # h(i) = R(i)
    relative_cost[chain.kept] = kept.relative_cost[: len(chain.kept)]
    return with_differences(chain, kept, relative_cost)


def improve_policy(
    chain: PolicyChain, values: PolicyValues, rounding: Rounding | None = None
) -> Improvement:
    """Step II: give each state its best interval, and revise it if that is cheaper still.

    The report goes back from T_i to 1, and each time takes the cheaper of inspecting and waiting:

        alpha_i(n) = min(J + sum over j of p~_ij^(n) v(j),  q(i, n) alpha_i(n + 1)).

    Its (1 - p_i0) alpha_i(1) is then the cost of keeping i, which in h is the least W_n(i). We
    minimise W_n itself, because p~ and q divide by the chance of surviving n periods. For a long T
    that chance underflows, and the answer would be wrong without a sign.

    The report's tests follow. (a) A revised state stays so, unless keeping it is cheaper. (b) A
    kept state is revised if that is cheaper than its best run. Each side is taken less h(i).
    """
    rounding = rounding or Rounding.of(chain, values)
    keeping = best_way_to_keep(chain, values, rounding)  # the least W_n(i) - h(i)
    revising = chain.dynamics.revising(values.average_cost)
    revise_cost = np.where(chain.dynamics.problem.revisable, revising, np.inf)

    test_a = ~rounding.is_gain(keeping.advantage)
    test_b = rounding.is_less(revise_cost - values.relative_cost, keeping.advantage)
    revise = np.where(chain.policy.revise, test_a, test_b)
    return Improvement(keeping.policy(revise), keeping, revise_cost)


def acts_the_same(old: Policy, new: Policy) -> bool:
    """Whether two policies differ only in the runs of revised states, which are never made."""
    if np.count_nonzero(old.revise != new.revise):
        return False
    differs = old.interval != new.interval
    differs |= old.blind != new.blind
    differs |= old.treatment != new.treatment
    return not np.count_nonzero(differs & ~old.revise)


def record(iterate: Iterate, following: Policy) -> Step:
    chain, values, improvement = iterate
    return Step(
        policy=chain.policy,
        average_cost=values.average_cost,
        relative_cost=values.relative_cost,
        keep_cost=values.relative_cost + improvement.keeping.advantage,
        revise_cost=improvement.revise_cost,
        next_policy=following,
    )


def closing_steps(iterate: Iterate) -> list[Step]:
    """If only unused intervals moved, the report takes one more step, which needs no new work."""
    last = record(iterate, iterate.improvement.policy)
    if last.next_policy == last.policy:
        return [last]
    return [last, last._replace(policy=last.next_policy)]


def most_steps(dynamics: Dynamics) -> int:
    return MAX_STEPS + 2 * dynamics.size


def _goes_nowhere(dynamics: Dynamics, steps: list[Step]) -> bool:
    """Rounding can make a tie look like a gain, and lead in a circle. The proof then decides."""
    following = steps[-1].next_policy
    return len(steps) >= most_steps(dynamics) or following in [step.policy for step in steps]
