"""The charts of one step that repeats, among which the best fixed interval is sought."""

import numpy as np

from qcontrol.model.limits import TINY
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import REVISE, ChartArrays
from qcontrol.model.strategies.chart import Chart


def control_limits(problem: Problem) -> list[ChartArrays]:
    """Those of every method."""
    methods = range(len(problem.methods))
    return [table for method in methods for table in _limits_of(problem, method)]


def _limits_of(problem: Problem, method: int) -> list[ChartArrays]:
    """A step for each control limit, and one that never revises.

    A sample's readings are ranked by their likelihood ratio against the best state. So if the
    process can shift either way, there is a limit on each side.
    """
    never = Chart.every(problem, 1, None, problem.methods[method].name).table(problem)
    if np.inf in problem.revision_cost:
        return [never]
    chances = problem.readings_of(method).chances
    order = np.arange(chances.shape[1])
    if problem.methods[method].sample:
        order = np.argsort(-chances[0] / np.maximum(chances.sum(axis=0), TINY), kind="stable")
    tables = []
    for first in range(len(order)):
        following = never.following.copy()
        following[0, order[first:]] = REVISE
        tables.append(never._replace(following=following))
    return [*tables, never]
