"""Between the search's controller and the user's chart."""

import numpy as np

from qcontrol.charts.controller import FOR_EVER, Controller, Steps
from qcontrol.charts.pomdp import Pomdp
from qcontrol.errors import error
from qcontrol.model.results import Solution
from qcontrol.model.strategies import LEFT_OUT, NEVER, NO_INSPECTION, REVISE, ChartArrays
from qcontrol.model.strategies.chart import tidied
from qcontrol.solver.dynamics import Dynamics

# A real unit may be better off with a longer wait than any in the chart.
_ROOM_FOR_WAITS = 4
_LEAST_HORIZON = 64


def chart_of(controller: Controller) -> ChartArrays:
    pomdp = controller.pomdp
    steps = controller.steps
    most_readings = pomdp.observations_of.sum(axis=1).max()
    following = np.full((len(controller), most_readings), LEFT_OUT)
    for step, in_use in enumerate(controller.in_use):
        following[step, : in_use.sum()] = steps.following[step, in_use]
    is_endless = steps.ending == FOR_EVER
    inspects = ~is_endless & (steps.ending != pomdp.blind_ending)
    chart = ChartArrays(
        treatment=steps.start - 1,
        interval=np.where(is_endless, NEVER, pomdp.waits[steps.wait] + 1.0),
        method=np.where(inspects, steps.ending, NO_INSPECTION),
        following=following,
    )
    return tidied(pomdp.dynamics.problem, chart)


def controller_of(dynamics: Dynamics, solution: Solution) -> Controller:
    """A finished chart as a controller again, which can price any belief.

    A reading that cannot occur from new may occur in a real unit, so it gets an outcome here.
    """
    if solution.chart is None:
        raise error("this solution has no chart")
    chart = solution.chart.table(dynamics.problem)
    is_endless = chart.interval == NEVER
    wait = np.where(is_endless, 0, chart.interval - 1).astype(np.intp)
    pomdp = Pomdp(dynamics, max(_ROOM_FOR_WAITS * int(wait.max()), _LEAST_HORIZON), also=wait)
    wait = pomdp.index_of(wait)
    ending = np.where(chart.method == NO_INSPECTION, pomdp.blind_ending, chart.method)
    ending[is_endless] = FOR_EVER
    following = np.full((len(wait), len(pomdp.emission)), REVISE)
    for step, in_use in enumerate(pomdp.observations_after(ending)):
        following[step, in_use] = chart.following[step, : in_use.sum()]

    is_open = following == LEFT_OUT
    any_state = np.ones((len(wait), pomdp.size))
    steps = Steps(chart.treatment + 1, wait, ending, np.where(is_open, 0, following), any_state)
    best = Controller(pomdp, steps).best_following(any_state, ending)
    return Controller(pomdp, steps._replace(following=np.where(is_open, best, following)))
