"""A cost per period that no policy beats, and the one check that the answer meets it."""

from typing import NamedTuple

import numpy as np

from qcontrol.errors import error
from qcontrol.model.arrays import Floats
from qcontrol.model.policy import Policy
from qcontrol.solver.chain import Chain
from qcontrol.solver.curve import NOISE, Curve
from qcontrol.solver.evaluate import Values, relative_values
from qcontrol.solver.improve import Improvement, improve
from qcontrol.solver.iterate import acts_the_same, most_steps
from qcontrol.solver.routing import single_class

PRECISION = 1e-8  # of the money that changes hands per period, under the policy itself
_REBATE = 2e-12


class Proof(NamedTuple):
    chain: Chain  # of the policy that meets the bound
    bound: float


def prove(chain: Chain, values: Values, found: Improvement) -> Proof:
    """Prove the policy optimal, or one that rounding had hidden. Raises if neither works."""
    # No run gains more than the shortfall, and each takes at least a period.
    rounding = 2 * NOISE * max(curve.gross_slope.max() for curve in found.curves)
    proof = Proof(chain, values.average_cost - found.shortfall - float(rounding))
    if is_proved(proof):
        return proof
    best, bound = _with_rebates(chain)
    for proof in (Proof(chain, bound), Proof(best, bound)):
        if is_proved(proof):
            return proof
    raise error(
        "the iteration did not converge to a policy that it can prove optimal",
        "if some chances or costs are extreme, round the negligible ones to 0",
    )


def is_proved(proof: Proof) -> bool:
    chain = proof.chain
    cost, gross = chain.visits @ chain.cost, chain.visits @ chain.gross_cost
    if not gross:  # nothing is paid in the long run, so the smallest cost sets the scale
        gross = 1e-3 * chain.dynamics.cost_sizes.min()
    return bool(abs(cost - proof.bound) <= PRECISION * gross)


def _with_rebates(chain: Chain) -> tuple[Chain, float]:
    """Iterate on, with each run of the policy made cheaper by more than its rounding.

    If no run at its full price gains on the values that result, their y is a bound. A rebate in a
    rare state lowers y only by its share, however large the costs there are.
    """
    tried: set[Policy] = set()
    while chain.policy not in tried and len(tried) < most_steps(chain.dynamics):
        tried.add(chain.policy)
        exact = relative_values(chain, np.zeros(len(chain.time)))
        values = relative_values(chain, _REBATE * _sums_behind(chain, exact))
        found = improve(chain, values, strict=True)
        if acts_the_same(chain.policy, found.policy):
            return chain, values.average_cost - found.shortfall
        chain = single_class(chain.dynamics, found.policy)
    return chain, -np.inf


def _sums_behind(chain: Chain, values: Values) -> Floats:
    """For each node, the size of the terms that step II adds up to value its run."""
    dynamics, runs = chain.dynamics, chain.runs
    spent = runs.periods_in_states()
    first = runs.first_rows()[:, : dynamics.size]
    sums = chain.gross_cost + abs(values.average_cost) * chain.time
    moved = (first * np.abs(values.differences[runs.states])).sum(axis=1)
    renewed = (1 - first.sum(axis=1)).clip(min=0) * np.abs(values.relative_cost[runs.states])
    sums += (moved + renewed) * runs.treating.number
    for blind in (False, True):
        own = chain.blind == blind
        if own.any():
            curve = Curve(dynamics, values, blind)
            at_once = np.abs(curve.at_once[runs.states]) * ~runs.endless
            sums[own] += (spent @ curve.gross_slope + at_once)[own]
    return sums
