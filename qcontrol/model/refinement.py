"""A finer period for a problem whose period qcontrol chose."""

import math
from dataclasses import replace

import numpy as np

from qcontrol.model.problem import Problem
from qcontrol.model.wear.period_choice import longest_period
from qcontrol.time.round_periods import round_period
from qcontrol.time.rounding import WHOLE


def refined(problem: Problem, at_most: float = math.inf, *dividing: float) -> Problem:
    """If qcontrol chose the period: with one of at most so many of its own, that divides these."""
    if not problem.has_chosen_period:
        return problem
    own = problem.own_period
    own_times = [*problem.max_interval.tolist(), *problem.fixed_stays]
    period = round_period(own, min(at_most, 1), [*dividing, *own_times])
    return problem if period == own else replace(problem, period=period.name, _is_chosen=True)


def fine_enough(problem: Problem) -> Problem:
    """A copy keeps the period that was chosen, but its costs may call for a finer one."""
    if not problem.has_chosen_period:
        return problem
    periods = longest_period(problem, np.asarray(problem.rates))
    return problem if periods >= 1 - WHOLE else refined(problem, periods)
