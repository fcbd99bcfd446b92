"""What speaks against following an optimum blindly."""

from collections.abc import Iterator

import numpy as np

from qcontrol.model.results import Outcome
from qcontrol.model.results.doubts import FreeDowntime, LimitsBind
from qcontrol.solver.amounts import INSPECTING, REVISING, TREATING
from qcontrol.solver.chains.embedded import EmbeddedChain
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.intervals.curve import AdvantageCurve

_MATTERS = 1e-11  # of the cost


def binding_limits(chain: PolicyChain, curves: list[AdvantageCurve]) -> Iterator[LimitsBind]:
    """The states that wait as long as they may, where a period more would lower the cost."""
    kept = chain.kept
    limits = chain.dynamics.problem.max_interval[kept]
    at_limit = chain.runs.periods[: len(kept)] == limits  # a run that never ends counts as 1 there
    if not np.count_nonzero(at_limit):
        return
    count = len(kept)
    one_more = np.zeros(count)
    for curve in curves:
        own = chain.policy.blind[kept] == curve.blind
        one_more[own] = chain.runs.ends[:count][own] @ curve.slope
    saved = -one_more * chain.visits[:count]
    binding = at_limit & (saved > _MATTERS * (chain.visits @ chain.gross_cost) / limits)
    if binding.any():
        yield LimitsBind(tuple(kept[binding].tolist()))


def free_downtime(chain: EmbeddedChain, outcome: Outcome) -> Iterator[FreeDowntime]:
    """Work in use whose downtime saves more than it costs.

    For an inspection half is enough, since it can be repeated at will.
    """
    problem = outcome.problem
    if not problem.has_downtime or outcome.average_cost <= 0:
        return
    average_cost = outcome.average_cost
    kinds = [
        ("an inspection", INSPECTING, 0.5),
        ("a revision", REVISING, 1.0),
        ("a treatment", TREATING, 1.0),
    ]
    for work, columns, share in kinds:
        count, cost, time = (chain.visits @ chain.amounts[:, columns]).tolist()
        if time > 0 and average_cost * time > share * cost:
            yield FreeDowntime(work, cost / count, average_cost * time / count)
    saved = average_cost * problem.repair_time
    if outcome.rates.failures and saved > max(problem.repair_cost or 0, 0):
        yield FreeDowntime("a repair", problem.repair_cost or 0, saved)
