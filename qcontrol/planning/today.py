"""`plan`, with its options as a user gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from qcontrol.analysis.solvers import Effort
from qcontrol.analysis.solving import with_period_checked
from qcontrol.model import sentences
from qcontrol.model.labels import Values
from qcontrol.model.log import Jobs, Log, require_log
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.planning import request
from qcontrol.planning.plan import make_plan
from qcontrol.planning.results import Plan
from qcontrol.planning.spans import on_one_span
from qcontrol.reading.logs.times import on_clock, option_time
from qcontrol.time import dates
from qcontrol.time.periods import PERIOD_DAYS
from qcontrol.time.units import seconds_in

_USUAL_HORIZON = 20
_CALENDAR = ("dates", "years")


def plan(
    problem: Problem | Sequence[Problem],
    log: Log,
    *,
    today: str | float | None = None,
    horizon: int | str | None = None,
    budget: Values | Literal["least"] | None = None,
    effort: Effort | None = None,
    budget_lasts: int | str | None = None,
    outside_budget: str | Sequence[str] = (),
    versus: float | Sequence[Values | None] = (),
    at_most: Mapping[str, float] | None = None,
    starting: str | float | None = None,
    progress: Progress = silent,
    span: str | None = None,
) -> Plan:
    """Say what each unit needs next, and what the fleet will cost.

    Args:
        problem: The machine and its costs; or one for each `group`, if the log is split.
        log: From `load_log`, with the problem's states or a method's readings.
        today: Written like the log's times. By default the date, or the log's last time if its
            times are numbers.
        horizon: The periods to forecast, or a time such as "10 years". By default 20 periods of the
            forecast, or as many as the budget lists.
        budget: A cap on each period's expected spending. The last holds for the rest. A series or
            a mapping is labelled by period from 0, or by time as the log writes it. "least" is
            the lowest even cap that meets the targets. Text may have a unit, as in
            "6000,7000 per year"; it is then spread evenly over the periods.
        effort: As for `solve`. Its gap is also the one that a budget aims for.
        budget_lasts: The periods that have a cap, or "ever". By default those of the horizon.
        outside_budget: What is paid from elsewhere: "inspection", "revision", or the name of a
            treatment or a method.
        versus: Other budgets to set beside this one, without the targets. None is no cap.
        at_most: Targets: for a state, the share of the fleet, by size, in it or a worse one.
        starting: The time from which they must hold. By default the next period.
        progress: Called with the steps that were taken, and 0, since the total is not known.
        span: The period of the forecast for a problem with `lasts` or `rates`, such as "quarter".
            By default one that suits the log and the budget.

    Returns:
        The `units` with their next jobs, the `forecast`, and what the `budget` costs.

    Raises:
        QcontrolError: If no unit can be planned for, if the limits cannot be met, or if they need
            the missing extra qcontrol[budget].
    """
    require_log(log)
    problems = [problem] if isinstance(problem, Problem) else list(problem)
    warnings: list[str] = []
    for period in dict.fromkeys(each.period for each in problems if not each.is_continuous):
        warnings += log.check_period(period)
    if log.clock.kind == "ages" and today is None:
        log = _as_if_seen_now(log)
        warnings.append(sentences.ages_seen_now())
    seeks_least = isinstance(budget, str) and budget == request.LEAST
    others = [versus] if isinstance(versus, int | float | str) else versus
    bare = _period_of_bare_numbers(problems[0], log, span)
    budgets = _budgets([None if seeks_least else budget, *others], bare, log, today, warnings)
    has_matrices = not any(each.is_continuous for each in problems)
    problems, log, doubts = on_one_span(problems, log, span, budgets)
    warnings += doubts

    # From here on, the problems and the log count in spans.
    clock = log.clock
    now = _time(log, today)
    span = _period_of_bare_numbers(problems[0], log, None)
    length = seconds_in(span) or 1.0
    caps, *other_caps = (each.by_span(length) for each in budgets)
    if any(each.amounts and each.seconds > length for each in budgets):
        warnings.append(sentences.budget_spread(span))
    if horizon is None:
        horizon = max(_USUAL_HORIZON, *map(len, [caps, *other_caps]))
    else:
        horizon = request.spans_in(horizon, bare, span, "horizon")
    first = request.first_period(starting, clock, now, horizon) if at_most else 1
    asked = request.Request(
        today=now,
        horizon=horizon,
        caps=caps,
        seeks_least=seeks_least,
        versus=other_caps,
        lasts=request.periods_lasting(budget_lasts, horizon, clock, bare, span),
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
    warnings += result.warnings
    for solution in result.solutions if has_matrices else ():
        warnings += with_period_checked(solution, with_risk=False).warnings
    return replace(result, warnings=tuple(dict.fromkeys(warnings)))


def _period_of_bare_numbers(problem: Problem, log: Log, span: str | None) -> str:
    own: str = problem.period
    if not problem.is_continuous:
        return own if seconds_in(own) else log.clock.unit or own
    return span or (log.period_for(problem) if problem.has_chosen_period else own)


def _budgets(
    given: Sequence[Values | None],
    bare: str,
    log: Log,
    today: str | float | None,
    warnings: list[str],
) -> list[request.Caps]:
    now = _time(log, today)
    clock = log.clock
    if clock.kind in _CALENDAR and bare in PERIOD_DAYS and bare != clock.unit:
        now *= PERIOD_DAYS[clock.unit or "year"] / PERIOD_DAYS[bare]  # for caps labelled by time
        clock = clock._replace(period=bare)
    return [request.caps_of(each, bare, clock, now, warnings) for each in given]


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
