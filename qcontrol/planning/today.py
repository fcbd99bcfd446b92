"""`plan`, with its options as a user gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from qcontrol.analysis.solvers import Effort
from qcontrol.model import sentences
from qcontrol.model.labels import Values
from qcontrol.model.log import Jobs, Log
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.planning import request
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
    budget: Values | Literal["least"] | None = None,
    effort: Effort | None = None,
    budget_lasts: int | Literal["ever"] | None = None,
    outside_budget: str | Sequence[str] = (),
    versus: float | Sequence[Values | None] = (),
    at_most: Mapping[str, float] | None = None,
    starting: str | float | None = None,
    progress: Progress = silent,
) -> Plan:
    """Say what each unit needs next, and what the fleet will cost.

    Args:
        problem: The machine and its costs; or one for each `group`, if the log is split.
        log: From `load_log`, with the problem's states or a method's readings.
        today: Written like the log's times. By default the date, or the log's last time if its
            times are numbers.
        horizon: The periods to forecast.
        budget: A cap on each period's expected spending. The last holds for the rest. A series or
            a mapping is labelled by period from 0, or by time as the log writes it. "least" is
            the lowest even cap that meets the targets.
        effort: As for `solve`. Its gap is also the one that a budget aims for.
        budget_lasts: The periods that have a cap, or "ever". By default those of the horizon.
        outside_budget: What is paid from elsewhere: "inspection", "revision", or the name of a
            treatment or a method.
        versus: Other budgets to set beside this one, without the targets. None is no cap.
        at_most: Targets: for a state, the share of the fleet, by size, in it or a worse one.
        starting: The time from which they must hold. By default the next period.
        progress: Called with the steps that were taken, and 0, since the total is not known.

    Returns:
        The `units` with their next jobs, the `forecast`, and what the `budget` costs.

    Raises:
        QcontrolError: If no unit can be planned for, if the limits cannot be met, or if they need
            the missing extra qcontrol[budget].
    """
    problems = [problem] if isinstance(problem, Problem) else list(problem)
    warnings: list[str] = []
    if log.clock.kind == "ages" and today is None:
        log = _as_if_seen_now(log)
        warnings.append(sentences.ages_seen_now())
    clock = log.clock
    now = _time(log, today)
    seeks_least = isinstance(budget, str) and budget == request.LEAST
    others = [versus] if isinstance(versus, int | float | str) else versus
    first = request.first_period(starting, clock, now, horizon) if at_most else 1
    asked = request.Request(
        today=now,
        horizon=horizon,
        caps=[] if seeks_least else request.caps_of(budget, clock, now, warnings),
        seeks_least=seeks_least,
        versus=[request.caps_of(other, clock, now, warnings) for other in others],
        lasts=request.periods_lasting(budget_lasts, horizon, clock),
        is_end_chosen=budget_lasts is not None,
        outside_budget=request.paid_from_elsewhere(outside_budget, problems),
        targets=request.targets_of(at_most, first, problems) if at_most else (),
    )
    if starting is not None and not at_most:
        warnings.append(sentences.idle_without("starting", "at_most"))
    for name, value in (("budget_lasts", budget_lasts), ("outside_budget", outside_budget)):
        if value and not asked.has_budget:
            warnings.append(sentences.idle_without(name, "budget"))
    result = make_plan(problems, log, asked, effort, progress)
    return replace(result, warnings=(*warnings, *result.warnings))


def _time(log: Log, today: str | float | None) -> float:
    if today is None and log.clock.kind == "dates":
        return on_clock(log.clock, dates.today())
    if today is None:
        # A build date may lie in the future.
        times = [part.time[~(part.implied & part.revised)] for part in log.parts]
        times += [part.jobs.time for part in log.parts]
        return max(float(each.max(initial=0)) for each in times)
    return option_time(log.clock, "today", today)


def _as_if_seen_now(log: Log) -> Log:
    """Ages are no calendar: each unit has its own. So its last row is put at time 0."""
    latest = np.zeros(len(log.unit_names))
    for part in log.parts:
        np.maximum.at(latest, part.unit, part.time)
        np.maximum.at(latest, part.jobs.unit, part.jobs.time)

    def moved_jobs(jobs: Jobs) -> Jobs:
        return jobs._replace(time=jobs.time - latest[jobs.unit])

    def moved(part: Log) -> Log:
        time = part.time - latest[part.unit]
        return replace(
            part, time=time, jobs=moved_jobs(part.jobs), committed=moved_jobs(part.committed)
        )

    return replace(moved(log), groups={name: moved(part) for name, part in log.groups.items()})
