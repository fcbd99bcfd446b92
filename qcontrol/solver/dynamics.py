"""What the solver works out about a machine once, and uses for every policy."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.solver.linear import outflow, solve_pinned, solve_system
from qcontrol.solver.powers import FAILURES, TOTALS, UPTIME, Powers, period_totals


class Unattended(NamedTuple):
    """A machine left alone until it fails, or settles in one of K closed classes.

    The totals of n periods are `totals + n * settles @ rates - Q^n @ totals`. Without closed
    classes, `totals` holds the report's k_0 and t_0.
    """

    totals: Floats  # (M, 3)
    settles: Floats  # (M, K): the chance of ending in each class
    rates: Floats  # (K, 3): the totals per period within each class


class Dynamics:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.powers = Powers(problem)
        revision_cost = np.where(problem.revision_cost < np.inf, problem.revision_cost, 0)
        # What a revision in each state adds: one to the count, its cost and its downtime.
        self.revision = np.array([np.ones(problem.size), revision_cost, problem.revision_time]).T
        # What one unit of each of a chain's amounts costs, and how long it takes.
        costs = [1, problem.repair_cost or 0, 0, problem.inspection_cost, 0, 1, 0]
        times = [0, problem.repair_time, 1, problem.inspection_time, 0, 0, 1]
        self.prices = np.array([costs, times], dtype=float)

    @cached_property
    def unattended(self) -> Unattended:
        problem, classes = self.problem, self.problem.closed_classes
        step = period_totals(problem)
        totals = np.zeros_like(step)
        settles = np.zeros((problem.size, len(classes)))
        rates = np.zeros((len(classes), len(TOTALS)))
        for index, group in enumerate(classes):
            within = outflow(problem.wear[np.ix_(group, group)])
            rates[index], totals[group] = solve_pinned(within, step[group, UPTIME], step[group])
            settles[group, index] = 1
        passing = ~settles.any(axis=1)
        if passing.any():
            rows = problem.wear[passing]
            entering = rows @ settles
            leak = problem.failure_chance[passing] + entering.sum(axis=1)
            matrix = outflow(rows[:, passing], leak)
            if classes:
                settles[passing] = solve_system(matrix, entering).clip(min=0)
                for index, group in enumerate(classes):
                    # Rounding must add no paths.
                    settles[:, index] *= problem.graph.leading_into([group])
            right = step[passing] - settles[passing] @ rates + rows @ totals
            totals[passing] = solve_system(matrix, right)
        can_fail = problem.graph.leading_to(problem.failure_chance > 0)
        totals[:, FAILURES] = totals[:, FAILURES].clip(0, 1) * can_fail
        return Unattended(totals, settles, rates)
