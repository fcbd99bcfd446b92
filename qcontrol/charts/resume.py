"""A finished chart as a draft again, which can price any belief."""

import numpy as np

from qcontrol.charts.choices import Choices
from qcontrol.charts.draft import FOR_EVER, Draft, Steps
from qcontrol.errors import error
from qcontrol.model.chart import LEFT_OUT, NO_INSPECTION, REVISE
from qcontrol.model.results import Solution
from qcontrol.solver.dynamics import Dynamics


def resumed(dynamics: Dynamics, solution: Solution) -> Draft:
    """A reading that cannot occur from new may occur in a real unit, so it gets an outcome here."""
    if solution.chart is None:
        raise error("this solution has no chart")
    table = solution.chart.table(dynamics.problem)
    is_endless = table.interval == np.inf
    wait = np.where(is_endless, 0, table.interval - 1).astype(np.intp)
    choices = Choices(dynamics, max(4 * int(wait.max()), 64))
    ending = np.where(table.method == NO_INSPECTION, choices.blind_ending, table.method)
    ending[is_endless] = FOR_EVER
    following = np.full((len(wait), len(choices.shows)), REVISE)
    for row, targets, own in zip(following, table.following, ending, strict=True):
        channels = choices.ending_of == own
        row[channels] = targets[: np.count_nonzero(channels)]
    is_open, anything = following == LEFT_OUT, np.ones((len(wait), choices.size))
    steps = Steps(table.treatment + 1, wait, ending, np.where(is_open, 0, following), anything)
    best = Draft(choices, steps).best_following(anything, ending)
    return Draft(choices, steps._replace(following=np.where(is_open, best, following)))
