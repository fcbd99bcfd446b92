"""Where the iteration starts."""

import numpy as np

from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.powers import FAILURES, RUNNING_COST, UPTIME

_MANY_STATES = 100
_SLOW_WEAR = 1e-4


def first_policy(problem: Problem) -> Policy:
    """The report's z_1: revise wherever possible, and wait as long as allowed."""
    return Policy(problem.revisable, problem.max_interval)


def is_laborious(dynamics: Dynamics) -> bool:
    """Whether the steps that follow the report's first policy would be dear, or many."""
    has_far_waits = dynamics.problem.max_interval.max() > dynamics.near
    return dynamics.size > _MANY_STATES or (has_far_waits and dynamics.slowest_rate < _SLOW_WEAR)


def quick_start(dynamics: Dynamics) -> Policy:
    """z_1 with the best power of two as its interval, judged as if every run ended as new."""
    problem, size = dynamics.problem, dynamics.size
    ending = dynamics.methods[0].cost + dynamics.revision.cost * problem.revisable
    downtime = dynamics.methods[0].time + dynamics.revision.time * problem.revisable
    interval, least, level = problem.max_interval[0], np.inf, 0
    while 2**level <= min(problem.max_interval[0], 2**62):
        row = dynamics.powers.square(level).dense[0]
        ends, totals = row[:size], row[size:]
        cost = totals[RUNNING_COST] + totals[FAILURES] * dynamics.repair_cost + ends @ ending
        time = totals[UPTIME] + totals[FAILURES] * dynamics.repair_time + ends @ downtime
        if cost / time >= least:
            if totals[FAILURES] < 0.999:  # or else waiting has only stopped mattering
                interval = 2 ** (level - 1)
            break
        least, level = cost / time, level + 1
    return Policy(problem.revisable, np.minimum(problem.max_interval, interval))
