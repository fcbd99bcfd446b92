"""`plan`, with its times as a user gives them."""

from collections.abc import Sequence

import numpy as np

from qcontrol.analysis.solving import Effort
from qcontrol.model.log import Log
from qcontrol.model.problem import Problem
from qcontrol.planning.plan import make_plan
from qcontrol.planning.results import Plan
from qcontrol.reading.logs import dates
from qcontrol.reading.logs.times import on_clock, option_time


def plan(
    problem: Problem | Sequence[Problem],
    log: Log,
    *,
    today: str | float | None = None,
    horizon: int = 20,
    budget: float | Sequence[float] | None = None,
    effort: Effort | None = None,
) -> Plan:
    """Say what each unit needs next, and what the fleet will cost.

    Args:
        problem: The machine and its costs; or one for each `group`, if the log is split.
        log: From `load_log`, with the problem's states or a method's readings.
        today: Written like the log's times. By default the date, or the log's last time if its
            times are numbers.
        horizon: The periods to forecast.
        budget: A cap on each period's expected spending. The last holds for the rest.
        effort: As for `solve`.

    Returns:
        The `units` with their next actions, the `forecast`, and what the `budget` costs.

    Raises:
        QcontrolError: If no unit can be planned for, if max_interval forces more than the budget,
            or if a budget needs the missing extra qcontrol[budget].
    """
    problems = [problem] if isinstance(problem, Problem) else list(problem)
    caps = [] if budget is None else np.ravel(budget).tolist()
    return make_plan(problems, log, _time(log, today), horizon, caps, effort)


def _time(log: Log, today: str | float | None) -> float:
    if today is None and log.clock.kind == "dates":
        return on_clock(log.clock, dates.today())
    if today is None:
        return max(float(part.time.max(initial=0)) for part in log.groups.values() or [log])
    return option_time(log.clock, "--today", today)
