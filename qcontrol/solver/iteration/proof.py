"""A cost per period that no policy beats, and the one check that the answer meets it.

For any y and h, let the Bellman residual e be the most that a run, with the revision that may
follow it, gains on h:

    e = max(0, h - min over n of W_n) + max(0, h - R),    each over all states.

Every run takes a period or more, so no policy gains more than e in a period, and none costs less
than y - e. (If a failure can cut a period short, e is divided by what is left.) At the optimum, e
is only rounding. The answer is called optimal if the bound is within `PRECISION` of its cost. Where
rounding spoils that, two cheaper problems are tried: their optima are bounds too.

Reference: the optimality equation in QuantEcon's `markov.ddp`, after Puterman (2005).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcontrol.errors import error
from qcontrol.model.arrays import Floats
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.amounts import TREATMENTS
from qcontrol.solver.chains.multichain import unichain
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.intervals.curve import AdvantageCurve
from qcontrol.solver.iteration.policy_iteration import (
    Improvement,
    Iterate,
    acts_the_same,
    determine_values,
    improve_policy,
    most_steps,
    policy_iteration,
)
from qcontrol.solver.iteration.rounding import Rounding
from qcontrol.solver.values import NOISE, PolicyValues

PRECISION = 1e-8  # of the money that changes hands per period, under the policy itself
_REBATE = 2e-12  # of the sums behind a run's value: twenty times their rounding
_LEAST_SCALE = 1e-3  # of the smallest cost in the problem, where next to nothing is paid
_COST_CAP = 1e3  # times the present cost: dearer work is seldom worth doing


class Proof(NamedTuple):
    chain: PolicyChain  # of the policy that meets the bound
    bound: float


def prove(last: Iterate) -> Proof:
    """Prove the policy optimal, or one that rounding had hidden. Raises if neither works."""
    for proof in _attempts(last):
        if _closes(proof):
            return proof
    if last.chain.dynamics.rate:
        cheaper, _ = policy_iteration(_with_capped_costs(last.chain), last.chain.policy)
        for attempt in _attempts(cheaper):
            proof = Proof(last.chain, attempt.bound)
            if _closes(proof):
                return proof
    raise error(
        "the iteration did not converge to a policy that it can prove optimal",
        "if some chances or costs are extreme, round the negligible ones to 0",
    )


def _bellman_residual(values: PolicyValues, improvement: Improvement) -> float:
    by_a_run = max(-improvement.keeping.floor.min(), 0)
    by_a_revision = max((values.relative_cost - improvement.revise_cost).max(), 0)
    shortest_run = improvement.keeping.curves[0].dynamics.shortest_run
    return float(by_a_run + by_a_revision) / shortest_run


def _attempts(last: Iterate) -> Iterator[Proof]:
    """The cheapest first, so that the others are seldom worked out."""
    chain, values, improvement = last
    largest_terms = max(curve.gross_slope.max() for curve in improvement.keeping.curves)
    rounding = float(2 * NOISE * largest_terms) / chain.dynamics.shortest_run
    yield Proof(chain, values.average_cost - _bellman_residual(values, improvement) - rounding)
    rebated = _with_rebates(chain)
    yield Proof(chain, rebated.bound)
    yield rebated


def _closes(proof: Proof) -> bool:
    chain = proof.chain
    dynamics = chain.dynamics
    scale = chain.visits @ chain.gross_cost
    if not scale:  # nothing is paid in the long run
        scale = _LEAST_SCALE * dynamics.cost_sizes.min()
    if dynamics.rate:  # a discount can shrink all that is paid to next to nothing, too
        scale = max(scale, _LEAST_SCALE * dynamics.cost_sizes.min() * dynamics.restart)
    return bool(abs(chain.visits @ chain.cost - proof.bound) <= PRECISION * scale)


def _with_capped_costs(chain: PolicyChain) -> Dynamics:
    """Under a discount, work can cost so much more than the whole future that its rounding drowns
    the proof. With a cap on it the problem is cheaper, but hardly."""
    dynamics = chain.dynamics
    problem = dynamics.problem
    cap = _COST_CAP * dynamics.objective(float(chain.visits @ chain.gross_cost))

    def capped(costs: Floats) -> Floats:
        return np.where(costs < np.inf, np.minimum(costs, cap), np.inf)

    (method,) = problem.methods
    if problem.can_inspect:
        methods = (replace(method, cost=min(method.cost, cap)),)
        problem = replace(problem, inspection_cost=0, inspection_time=0, inspections=methods)
    cheaper = replace(
        problem,
        revision_cost=capped(problem.revision_cost),
        treatments=tuple(replace(each, cost=capped(each.cost)) for each in problem.treatments),
    )
    return Dynamics(cheaper, like=dynamics)


def _with_rebates(chain: PolicyChain) -> Proof:
    """Iterate on, with each run of the policy made cheaper by more than its rounding.

    If no run at its full price gains on the values that result, their y is a bound. A rebate in a
    rare state lowers y only by its share, however large the costs there are.
    """
    dynamics = chain.dynamics
    tried: set[Policy] = set()
    while chain.policy not in tried and len(tried) < most_steps(dynamics):
        tried.add(chain.policy)
        exact = determine_values(chain.with_rebate(0.0))
        values = determine_values(chain.with_rebate(_REBATE * _sums_behind(chain, exact)))
        improvement = improve_policy(chain, values, Rounding.none(dynamics.size))
        if acts_the_same(chain.policy, improvement.policy):
            return Proof(chain, values.average_cost - _bellman_residual(values, improvement))
        chain = unichain(dynamics, improvement.policy)
    return Proof(chain, -np.inf)


def _sums_behind(chain: PolicyChain, values: PolicyValues) -> Floats:
    """For each node, the size of the terms that step II adds up to value its run."""
    dynamics = chain.dynamics
    runs = chain.runs
    sums = chain.gross_cost + abs(values.average_cost) * chain.time

    # Those of `treated_period`.
    first = runs.first_rows()[:, : dynamics.size]
    moved = (first * np.abs(values.differences[runs.states])).sum(axis=1)
    renewed = (1 - first.sum(axis=1)).clip(min=0) * np.abs(values.relative_cost[runs.states])
    sums += (moved + renewed) * chain.amounts[:, TREATMENTS]

    # Those of the curve: a slope for each period, and the ending.
    spent = runs.periods_in_states()
    for blind in (False, True):
        own = chain.blind == blind
        if own.any():
            curve = AdvantageCurve(dynamics, values, blind)
            ending = np.abs(curve.at_once[runs.states]) * ~runs.endless
            sums[own] += (spent @ curve.gross_slope + ending)[own]
    return sums
