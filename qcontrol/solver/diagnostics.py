"""What speaks against following an optimum blindly."""

from collections.abc import Iterator, Sequence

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
    if outcome.problem.has_downtime:
        kinds = (INSPECTING, REVISING, TREATING)
        work = [(chain.visits @ chain.amounts[:, columns]).tolist() for columns in kinds]
        yield from free_downtime_in(work, outcome)


def free_downtime_in(work: Sequence[Sequence[float]], outcome: Outcome) -> Iterator[FreeDowntime]:
    """Work in use whose downtime saves more than it costs. `work` has the count, the cost and the
    time per period: of inspections, of revisions and of treatments.

    For an inspection half is enough, since it can be repeated at will.
    """
    problem = outcome.problem
    average_cost = outcome.average_cost
    if average_cost <= 0:
        return
    kinds = [("an inspection", 0.5), ("a revision", 1.0), ("a treatment", 1.0)]
    for (name, share), (count, cost, time) in zip(kinds, work, strict=True):
        if time > 0 and count and average_cost * time > share * cost:
            yield FreeDowntime(name, cost / count, average_cost * time / count)
    saved = average_cost * problem.repair_time
    if outcome.rates.failures and saved > max(problem.repair_cost or 0, 0):
        yield FreeDowntime("a repair", problem.repair_cost or 0, saved)
