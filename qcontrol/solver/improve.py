"""Step II of the report's section 5: a better policy, or the proof that there is none."""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.solver.chain import COST, Chain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.evaluate import Values, revise_cost
from qcontrol.solver.scan import TOLERANCE, Best, Terms, scan


class Improvement(NamedTuple):
    policy: Policy
    keep_cost: Floats
    revise_cost: Floats
    floor: Floats  # under the cost of keeping each state, for every interval
    tolerance: Floats


def improve(dynamics: Dynamics, chain: Chain, values: Values) -> Improvement:
    """Change a decision only for a gain above the tolerance, so that ties end the iteration."""
    problem, policy = dynamics.problem, chain.policy
    average_cost, current = values.average_cost, values.relative_cost
    terms = _terms(dynamics, chain, values)
    tolerance = terms.tolerance
    revision = revise_cost(problem, average_cost)

    best, *others = (
        scan(dynamics, terms, ending, problem.max_interval)
        for ending in ending_costs(problem, values)
    )
    blind = np.zeros(problem.size, dtype=bool)
    for unseen in others:
        blind = unseen.value < best.value - tolerance
        best = Best(
            np.where(blind, unseen.interval, best.interval),
            np.where(blind, unseen.value, best.value),
            np.minimum(unseen.floor, best.floor),
        )

    gains = best.value < current - tolerance
    as_before = ~(policy.revise | gains)
    keep_cost = np.where(as_before, current, best.value)
    revision[0] = np.inf
    improved = Policy(
        revise=np.where(policy.revise, ~gains, revision < keep_cost - tolerance),
        interval=np.where(as_before, policy.interval, best.interval),
        blind=np.where(as_before, policy.blind, blind),
    )
    return Improvement(improved, keep_cost, revision, best.floor, tolerance)


def ending_costs(problem: Problem, values: Values) -> list[Floats]:
    """The cost of ending a run in each state: by an inspection, and by a blind revision if any."""
    inspection = problem.inspection_cost - values.average_cost * problem.inspection_time
    endings = [inspection + values.relative_cost]
    if problem.blind_revision:
        endings.append(revise_cost(problem, values.average_cost))
    return endings


def _terms(dynamics: Dynamics, chain: Chain, values: Values) -> Terms:
    """Rounding grows with the sums behind h, before their signs cancel; so does the tolerance."""
    problem, count = chain.problem, len(chain.kept)
    unit_size = np.array([1, abs(values.average_cost)]) @ np.abs(dynamics.prices)
    ahead = np.fmax(np.abs(values.of_nodes), 0)  # NaN in a node that nothing leads to
    of_nodes = np.abs(chain.amounts[:, :COST]) @ unit_size + chain.transitions @ ahead
    gross = np.abs(values.relative_cost)
    of_new = abs(values.average_cost) + problem.wear[0] @ gross
    gross[chain.kept] = of_nodes[:count] + np.abs(problem.running_cost[chain.kept])
    settled_value = values.of_nodes[count:]
    if problem.closed_classes and not len(settled_value):
        settled_value = np.full(len(problem.closed_classes), np.nan)
    return Terms(values.average_cost, TOLERANCE * (gross + (gross[0] + of_new)), settled_value)
