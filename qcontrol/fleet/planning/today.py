"""`plan`, with its options as a user gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from qcontrol.analysis.solvers import Effort
from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.logs.log import Jobs, Log, kinds_to_leave_out, require_log
from qcontrol.fleet.logs.reading.times import option_time
from qcontrol.fleet.logs.sentences import idle_without
from qcontrol.fleet.planning import request, sentences
from qcontrol.fleet.planning.caps import Caps, caps_of
from qcontrol.fleet.planning.doubts import about_problem
from qcontrol.fleet.planning.plan import make_plan
from qcontrol.fleet.planning.results import Plan
from qcontrol.fleet.planning.spans import on_one_span
from qcontrol.model.labels import Values
from qcontrol.model.limits import MAX_HORIZON
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.time import dates
from qcontrol.time.period import DAY, Period
from qcontrol.time.rounding import nearest
from qcontrol.time.timeline import Timeline
from qcontrol.time.units import quantity

_USUAL_HORIZON = 20
_HORIZON_RULE = f"the horizon must be 1 to {MAX_HORIZON:,} periods, and cover the budget"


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
    leave_out: str | Sequence[str] = (),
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
            "6000,7000 per year"; the periods within each such year then share its cap.
        effort: As for `solve`. Its gap is also the one that a budget aims for.
        budget_lasts: The periods that have a cap, or "ever". By default those of the horizon.
        outside_budget: What is paid from elsewhere: "inspection", "revision", or the name of a
            treatment or a method.
        versus: Other budgets to set beside this one, without the targets. None is no cap.
        at_most: Targets: for a state, the share of the fleet, by size, in it or a worse one.
        starting: The time from which they must hold. By default the next period.
        progress: Called with the steps that were taken, and 0, since the total is not known.
        span: The period of the forecast for a problem with `lasts` or `rates`, such as "quarter".
            By default one that suits the problem and the log.
        leave_out: "unrated" for the units without a finding, and "gone" for those that may no
            longer exist. They are named in `skipped`.

    Returns:
        The `units` with their next jobs, the `forecast`, and what the `budget` costs.

    Raises:
        QcontrolError: If no unit can be planned for, if the limits cannot be met, or if they need
            the missing extra qcontrol[budget].
    """
    require_log(log)
    if log.counts is not None:
        message = f"a plan names each unit, so it cannot take {option('count')}"
        raise error(message, "give it a row for each unit; a size makes one stand for more")
    problems = [problem] if isinstance(problem, Problem) else list(problem)
    has_matrices = not any(each.is_continuous for each in problems)
    problems, log, span_length, bare, why_bare, warnings = on_one_span(problems, log, span)
    if log.clock.kind == "ages" and today is None:
        log = _as_if_seen_now(log)
        warnings.append(sentences.ages_seen_now())
    timeline = _from_today(log, span_length, today)
    if today is None and _has_several_meters(log, timeline.today):
        warnings.append(sentences.one_meter(timeline.name(0)))

    seeks_least = isinstance(budget, str) and budget == request.LEAST
    others = [versus] if isinstance(versus, int | float | str) else versus
    caps, *other_caps = (
        caps_of(each, bare, timeline, warnings) for each in [0 if seeks_least else budget, *others]
    )
    timeline = replace(timeline, horizon=_horizon(horizon, bare, timeline, caps))
    lasts = request.periods_lasting(budget_lasts, bare, timeline)
    for each in (caps, *other_caps):
        _check_caps_are_used(each, timeline, horizon, budget_lasts, lasts)
    first = request.first_period(starting, timeline) if at_most else 1
    asked = request.Request(
        timeline=timeline,
        caps=caps,
        seeks_least=seeks_least,
        versus=other_caps,
        lasts=lasts,
        is_end_chosen=budget_lasts is not None,
        outside_budget=request.paid_from_elsewhere(outside_budget, problems),
        leave_out={*log.leave_out, *kinds_to_leave_out(leave_out)},
        targets=request.targets_of(at_most, first, problems) if at_most else (),
    )
    if why_bare and (names := _without_unit(horizon, budget_lasts, caps, other_caps)):
        warnings.append(sentences.went_by(why_bare, names, bare))
    if starting is not None and not at_most:
        warnings.append(idle_without("starting", "at_most"))
    for name, value in (("budget_lasts", budget_lasts), ("outside_budget", outside_budget)):
        if value and not asked.has_budget:
            warnings.append(idle_without(name, "budget"))

    result = make_plan(problems, log, asked, effort, progress)
    warnings += result.warnings
    for solution in result.solutions:
        warnings += about_problem(solution, asked, is_own_matrix=has_matrices)
    return replace(result, warnings=tuple(dict.fromkeys(warnings)))


def _from_today(log: Log, span: Period, today: str | float | None) -> Timeline:
    clock = log.clock
    # A build date may lie in the future.
    recorded = [part.time[~(part.implied & part.revised)] for part in log.parts]
    recorded += [part.jobs.time for part in log.parts]
    if today is not None:
        now = option_time(clock, "today", today)
    elif clock.kind == "dates":
        now = clock.of_day(dates.today())
    else:
        now = max(float(each.max(initial=0)) for each in recorded)
    known_until = clock.end_of_day(now, today)
    if clock.kind == "dates" and clock.is_under(DAY):  # the day has got as far as its last row
        now = max(float(each.max(where=each <= known_until, initial=now)) for each in recorded)
    return Timeline(clock, span, now, known_until)


def _has_several_meters(log: Log, today: float) -> bool:
    """Whether the clock counts use, and some unit's rows end before it does."""
    if not log.clock.time_unit or log.clock.kind != "numbers":
        return False
    last_times = (part.time[np.diff(part.unit, append=-1) != 0] for part in log.parts)
    return any(nearest(today - times).any() for times in last_times)


def _horizon(given: int | str | None, bare: Period, timeline: Timeline, caps: Caps) -> int:
    if given is None:
        horizon = max(_USUAL_HORIZON, request.spans_listed(caps, timeline))
    else:
        horizon = request.spans_in(given, bare, timeline, "horizon")
    if not 1 <= horizon <= MAX_HORIZON:
        raise error(_HORIZON_RULE)
    return horizon


def _check_caps_are_used(
    caps: Caps, timeline: Timeline, horizon: object, budget_lasts: object, lasts: int | None
) -> None:
    """`horizon` and `budget_lasts` are as they were given."""
    if budget_lasts is None and horizon is not None:
        if not request.are_all_used(caps, timeline, timeline.horizon):
            raise error(_HORIZON_RULE)
        return
    spans = MAX_HORIZON if budget_lasts is None or lasts is None else lasts
    if not request.are_all_used(caps, timeline, spans):
        raise error(f"the budget has {len(caps.amounts)} caps, but lasts for fewer periods")


def _without_unit(horizon: object, lasts: object, caps: Caps, versus: Sequence[Caps]) -> list[str]:
    """The names of the options that were given as bare numbers."""
    is_bare = {
        "horizon": horizon is not None and not quantity(str(horizon)),
        "budget_lasts": lasts not in (None, request.EVER) and not quantity(str(lasts)),
        "budget": caps.is_bare and caps.amounts.any(),
        "versus": any(each.is_bare and each.amounts.any() for each in versus),
    }
    return [name for name, holds in is_bare.items() if holds]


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
