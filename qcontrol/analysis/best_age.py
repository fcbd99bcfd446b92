"""The best age replacement policy, for a machine whose stays have no memory."""

import numpy as np

from qcontrol.model.results import Outcome
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.intervals.curve import AdvantageCurve
from qcontrol.solver.intervals.search import best_waits
from qcontrol.solver.outcome import evaluate_policy
from qcontrol.solver.values import PolicyValues

_TIE = 1e-14  # of the cost


def best_age(dynamics: Dynamics) -> Outcome:
    """Age replacement, by policy iteration over its one decision: the age at which to revise."""
    problem = dynamics.problem
    size = dynamics.size
    new = dynamics.wear[:1]
    limit = problem.max_interval[:1]

    def at_age(age: float) -> Policy:
        return Policy(np.arange(size) > 0, np.full(size, age), True)

    def cost(age: float) -> float:
        chain = PolicyChain(dynamics, at_age(age))
        return float(chain.visits @ chain.cost)

    age = float(limit[0])
    least = cost(limit[0])
    while True:
        # Every run starts new and ends as new, so h plays no part.
        values = PolicyValues(least, np.zeros(size), np.zeros((size, size)), None, np.zeros(size))
        curve = AdvantageCurve(dynamics, values, blind=True, padded=limit[0] == NEVER)
        after_first_period = best_waits(curve, new, limit - 1, tolerance=np.zeros(1))
        better = float(after_first_period.wait[0] + 1)
        if cost(better) >= least - _TIE * abs(least):
            return evaluate_policy(dynamics, at_age(age))
        age = better
        least = cost(better)
