"""The first policy z_1.

Policy iteration ends at the optimum from any start, and the report starts by revising everywhere.
From there a large or slow machine needs many dear steps. So it gets a warm start instead: the best
that can be found cheaply among the intervals 1, 2, 4, ..., whose runs are a mere look-up.

Reference: the numerical example in the report's section 5.
"""

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.policy import Policy, policy_of_arrays
from qcontrol.solver.amounts import FAILURES, RUNNING_COST, UPTIME
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.intervals.curve import AdvantageCurve
from qcontrol.solver.intervals.powers import MANY_STATES
from qcontrol.solver.iteration.policy_iteration import determine_values

_SLOW_WEAR = 1e-4  # the chance of leaving a state in a period
_ROUGH_STEPS = 3  # by the report's own remark, most of the gain comes in the first two or three
_ROUGH_INTERVALS = 150  # on the calendar, where each exact step is a long search
_ROOM_FOR_WAITS = 8
_LAST_LEVEL = 62
_FLAT = 1e-9  # of the cost
_ALL_HAVE_FAILED = 0.999  # waiting longer has then stopped mattering


def first_policy(problem: Problem) -> Policy:
    """The report's z_1: revise wherever possible, and wait as long as allowed."""
    blind = np.full(problem.size, not problem.can_inspect)
    untreated = np.full(problem.size, NO_TREATMENT, dtype=np.intp)
    return policy_of_arrays(problem.revisable, problem.max_interval, blind, untreated)


def is_laborious(dynamics: Dynamics) -> bool:
    """Whether the steps that follow the report's first policy would be dear, or many."""
    if dynamics.size > MANY_STATES or dynamics.problem.has_chosen_period:
        return True
    return dynamics.longest_wait > dynamics.near and dynamics.slowest_rate < _SLOW_WEAR


def warm_start(dynamics: Dynamics) -> Policy:
    if not dynamics.problem.can_inspect:
        return first_policy(dynamics.problem)
    policy = _revising_all(dynamics)
    can_fail = not dynamics.closed_classes
    if dynamics.size > MANY_STATES and can_fail and policy.interval[0] < NEVER:
        levels = int(policy.interval[0]).bit_length()
        half = 2 ** max(levels - 2, 0)
        policy = Policy(policy.revise, np.minimum(policy.interval, half))
        for _ in range(_ROUGH_STEPS):
            policy = _roughly_improved(dynamics, policy, np.exp2(np.arange(levels, dtype=float)))
    elif dynamics.problem.is_continuous and can_fail and policy.interval[0] < NEVER:
        longest = _ROOM_FOR_WAITS * policy.interval[0]
        intervals = np.unique(np.geomspace(1, longest, _ROUGH_INTERVALS).round())
        for _ in range(_ROUGH_STEPS + 1):
            policy = _roughly_improved(dynamics, policy, intervals)
    return policy


def _roughly_improved(dynamics: Dynamics, policy: Policy, intervals: Floats) -> Policy:
    """Steps I and II, for only these intervals."""
    problem = dynamics.problem
    values = determine_values(PolicyChain(dynamics, policy))
    curve = AdvantageCurve(dynamics, values, blind=False)
    added = dynamics.powers.added_up(curve.slope, intervals).T
    allowed = np.where(intervals[:, None] <= problem.max_interval, added, np.inf)
    keep_cost = curve.ending + allowed.min(axis=0)
    revise = problem.revisable & (dynamics.revising(values.average_cost) < keep_cost)
    return Policy(revise, intervals[allowed.argmin(axis=0)])


def _revising_all(dynamics: Dynamics) -> Policy:
    """z_1 with the best power of two as its interval, judged as if every run ended as new."""
    problem = dynamics.problem
    inspection = dynamics.methods[0]
    ending_cost = inspection.cost + dynamics.revision.cost * problem.revisable
    ending_time = inspection.time + dynamics.revision.time * problem.revisable
    best_interval = 1
    least = np.inf
    row = dynamics.first_rows[0]  # of A^(2^level), for a new machine
    for level in range(_LAST_LEVEL + 1):
        if 2**level > problem.max_interval[0]:
            break
        # Double the run with two quarters, since the square for a half may never be needed.
        for _ in range(min(level, 2)):
            row = row @ dynamics.powers.square(max(level - 2, 0)).dense
        ends = row[: dynamics.size]
        totals = row[dynamics.size :]
        cost = totals[RUNNING_COST] + totals[FAILURES] * dynamics.repair_cost + ends @ ending_cost
        time = totals[UPTIME] + totals[FAILURES] * dynamics.repair_time + ends @ ending_time
        if abs(cost / time - least) < _FLAT * abs(cost / time):
            return first_policy(problem)  # the cost only creeps towards that of never inspecting
        if cost / time >= least:
            break
        if totals[FAILURES] > _ALL_HAVE_FAILED:
            return first_policy(problem)
        best_interval = 2**level
        least = cost / time
    return Policy(problem.revisable, np.minimum(problem.max_interval, best_interval))
