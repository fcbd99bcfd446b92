"""Multichain policies: those under which a machine can end up in different recurrent classes.

Then y depends on the start, and step I has no single solution. But a machine can be led into the
cheapest class, and that policy is at least as good. So the iteration only ever meets unichain
policies, and needs no multichain optimality equations.

Reference: the report's section 3, whose equation (11) assumes that this case does not occur.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.graph import Graph
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.values import NOISE


class NodeValues(NamedTuple):
    """As a `PoissonSolution`, but with NaN for the nodes that were left out."""

    average_cost: float
    relative_cost: Floats
    differences: Floats | None


def solve_where_new_ends_up(chain: PolicyChain) -> NodeValues:
    """The Poisson equation, without the nodes that may end in a class which a new machine never
    meets. The chain must lead from new to one class."""
    if chain.is_unichain:
        whole = chain.solve_within()
        return NodeValues(whole.average_cost, whole.relative_cost, whole.differences)
    elsewhere = [group for group in chain.classes if not chain.from_new[group[0]]]
    (nodes,) = (~chain.graph.leading_into(elsewhere)).nonzero()
    part = chain.solve_within(nodes)
    relative_cost = np.full(len(chain.time), np.nan)
    relative_cost[nodes] = part.relative_cost
    differences = None
    if part.differences is not None:
        differences = np.full(chain.transitions.shape, np.nan)
        differences[nodes[:, None], nodes] = part.differences
    return NodeValues(part.average_cost, relative_cost, differences)


def unichain(dynamics: Dynamics, policy: Policy) -> PolicyChain:
    """The chain of the policy, with one recurrent class.

    If the policy has several, keep the cheapest, and route all other states into it.
    """
    chain = PolicyChain(dynamics, policy)
    if chain.is_unichain:
        return chain
    # Running for ever in a closed class does not count, where no decision leads to that.
    decided = chain.runs.decided
    classes = [
        group for group in chain.classes if chain.graph.leading_into([group])[:decided].any()
    ]
    if len(classes) == 1:
        return chain
    costs = np.array([chain.solve_within(group).average_cost for group in classes])
    is_cheapest = costs <= costs.min() + NOISE * np.abs(costs).max()
    return PolicyChain(dynamics, _routed_into(chain, classes[is_cheapest.argmax()]))


def _routed_into(chain: PolicyChain, target: Indices) -> Policy:
    """The policy with new decisions in the states that would not arrive in the target class."""
    problem = chain.dynamics.problem
    policy = chain.policy
    arrives = _arriving(chain, target)
    interval = np.where(arrives, policy.interval, 1)
    treatment = np.where(arrives, policy.treatment, NO_TREATMENT)
    blind = np.where(arrives, policy.blind, not problem.can_inspect)

    is_unattended = target[0] >= chain.runs.decided
    can_settle = is_unattended and problem.graph.reached_from(0)[chain.runs.states[target[0]]]
    if can_settle and problem.max_interval[0] == NEVER:  # the direct way to run for ever
        interval[0] = NEVER
        treatment[0] = NO_TREATMENT
        arrives[0] = True
    revise = policy.revise & arrives
    _fill_in_routes(problem, arrives, revise, treatment)
    return Policy(revise, interval, blind, treatment)


def _arriving(chain: PolicyChain, target: Indices) -> Flags:
    """The states whose decision can lead into the target class."""
    decided = chain.runs.decided
    # A state that may be left for ever in some other class has to change, wherever it leads.
    elsewhere = [group for group in chain.classes if decided <= group[0] != target[0]]
    to_unattended = chain.transitions > 0
    to_unattended[:, :decided] = False
    edges = chain.transitions > 0
    edges[Graph(to_unattended).leading_into(elsewhere)] = False

    leading = Graph(edges).leading_into([target])[:decided]
    arrives = np.full(chain.dynamics.size, leading[0])  # a revised state goes as a new one does
    arrives[chain.kept] = leading
    return arrives


def _fill_in_routes(problem: Problem, arrives: Flags, revise: Flags, treatment: Indices) -> None:
    """Set `revise` and `treatment` so that more states arrive, by wear, treatment or renewal."""
    while True:
        arrives = problem.graph.leading_to(arrives)
        before = np.count_nonzero(arrives)
        for index, steps in enumerate(problem.treated_steps):
            with_failure = np.append(arrives, arrives[0])[: steps.shape[1]]
            helped = ~arrives & steps[:, with_failure].any(axis=1)
            treatment[helped] = index
            arrives |= helped
        if np.count_nonzero(arrives) == before and arrives[0]:
            revise |= problem.revisable & ~arrives
            arrives |= problem.revisable | (problem.failure_chance > 0)
        if np.count_nonzero(arrives) in (before, problem.size):
            return
