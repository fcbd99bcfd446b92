"""Policies under which the machine can end up in different places."""

import numpy as np

from qcontrol.model.arrays import Indices
from qcontrol.model.graph import Graph
from qcontrol.model.policy import NEVER, Policy
from qcontrol.solver.chain import COST, Chain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.evaluate import class_rates
from qcontrol.solver.scan import TOLERANCE


def single_class(dynamics: Dynamics, policy: Policy) -> tuple[Chain, Indices | None]:
    """The chain of the policy and its one recurrent class, in the form `relative_values` takes.

    If the policy has several, keep the cheapest, and route all other states into it.
    """
    problem, chain = dynamics.problem, Chain(dynamics, policy)
    if not problem.closed_classes:
        return chain, None
    classes = _classes_in_use(chain)
    if len(classes) > 1:
        costs = np.array([class_rates(chain, group)[COST] for group in classes])
        cheapest = classes[np.argmax(costs <= costs.min() + TOLERANCE * np.abs(costs).max())]
        count = len(chain.kept)
        # A state that may be left for ever in some other class has to change, wherever it leads.
        elsewhere = np.setdiff1d(np.arange(count, len(chain.transitions)), cheapest)
        edges = chain.transitions > 0
        edges[edges[:, elsewhere].any(axis=1)] = False
        leading = Graph(edges).leading_into([cheapest])[:count]
        arrives = np.full(problem.size, leading[0])
        arrives[chain.kept] = leading
        interval = np.where(arrives, policy.interval, 1)
        if cheapest[0] >= count and problem.max_interval[0] == NEVER:
            interval[0], arrives[0] = NEVER, True  # the direct way to run for ever
        can_drift_there = problem.graph.leading_to(arrives)
        routed = Policy(
            revise=np.where(arrives, policy.revise, problem.revisable & ~can_drift_there),
            interval=interval,
            blind=policy.blind & arrives,
        )
        chain = Chain(dynamics, routed)
        classes = _classes_in_use(chain)
    return chain, classes[0]


def _classes_in_use(chain: Chain) -> list[Indices]:
    """Leave out running for ever in a closed class, where no decision leads to that."""
    count = len(chain.kept)
    return [c for c in chain.classes if c[0] < count or chain.transitions[:count, c[0]].any()]
