"""A finer period for a problem whose period qcontrol chose."""

import math
from dataclasses import replace

import numpy as np

from qcontrol.model.period_choice import longest_period, round_period
from qcontrol.model.problem import Problem
from qcontrol.time.units import WHOLE, seconds_in


def refined(problem: Problem, at_most: float = math.inf, *dividing: float) -> Problem:
    """If qcontrol chose the period: with one of at most so many seconds, that divides these."""
    if not problem.has_chosen_period:
        return problem
    length = seconds_in(problem.period) or 0.0
    limits = (problem.max_interval * length).tolist()
    period = round_period(min(at_most, length), [*dividing, *limits])
    return problem if period == problem.period else replace(problem, period=period, _is_chosen=True)


def fine_enough(problem: Problem) -> Problem:
    """A copy keeps the period that was chosen, but its costs may call for a finer one."""
    if not problem.has_chosen_period:
        return problem
    periods = longest_period(problem, np.asarray(problem.rates))
    if periods >= 1 - WHOLE:
        return problem
    return refined(problem, periods * (seconds_in(problem.period) or 0))
