"""`plan`, with its times as a user gives them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcontrol.analysis.solvers import Effort
from qcontrol.errors import error
from qcontrol.model.labels import Values, as_array, axes_of
from qcontrol.model.log import Clock, Log
from qcontrol.model.problem import Problem
from qcontrol.planning.plan import make_plan
from qcontrol.planning.results import Plan
from qcontrol.reading.logs import dates
from qcontrol.reading.logs.times import number, on_clock, option_time, time_on


def plan(
    problem: Problem | Sequence[Problem],
    log: Log,
    *,
    today: str | float | None = None,
    horizon: int = 20,
    budget: Values | None = None,
    effort: Effort | None = None,
) -> Plan:
    """Say what each unit needs next, and what the fleet will cost.

    Args:
        problem: The machine and its costs; or one for each `group`, if the log is split.
        log: From `load_log`, with the problem's states or a method's readings.
        today: Written like the log's times. By default the date, or the log's last time if its
            times are numbers.
        horizon: The periods to forecast.
        budget: A cap on each period's expected spending. The last holds for the rest. A series or
            a mapping is labelled by period from 0, or by time as the log writes it.
        effort: As for `solve`.

    Returns:
        The `units` with their next actions, the `forecast`, and what the `budget` costs.

    Raises:
        QcontrolError: If no unit can be planned for, if max_interval forces more than the budget,
            or if a budget needs the missing extra qcontrol[budget].
    """
    problems = [problem] if isinstance(problem, Problem) else list(problem)
    now = _time(log, today)
    caps, warnings = ([], []) if budget is None else _caps(budget, log.clock, now)
    result = make_plan(problems, log, now, horizon, caps, effort)
    return replace(result, warnings=(*warnings, *result.warnings))


def _caps(budget: Values, clock: Clock, now: float) -> tuple[list[float], list[str]]:
    """By period, and any warning."""
    amounts = as_array("budget", budget)
    caps, axis = np.ravel(amounts).tolist(), axes_of(amounts)[0]
    if axis is None or axis.is_default:
        return caps, []
    times = [time_on(clock, label) for label in axis.labels]
    # The year 2026 has begun by any day in it, so a period is that in which the label comes round.
    by_time = [None if time is None else math.ceil(time - now - 0.01) for time in times]
    for periods in (list(map(number, axis.labels)), by_time):
        if set(periods) == set(range(len(caps))):
            return [caps[periods.index(period)] for period in range(len(caps))], []
    message = f"the labels of the budget are not the periods from 0, or from {clock.text(now)}"
    if not axis.is_ordered:
        raise error(message, "give each period in turn, starting with this one")
    return caps, [f"{message}, so it was taken by position"]


def _time(log: Log, today: str | float | None) -> float:
    if today is None and log.clock.kind == "dates":
        return on_clock(log.clock, dates.today())
    if today is None:
        # A build date may lie in the future.
        times = [part.time[~(part.implied & part.revised)] for part in log.parts]
        times += [part.jobs.time for part in log.parts]
        return max(float(each.max(initial=0)) for each in times)
    return option_time(log.clock, "today", today)
