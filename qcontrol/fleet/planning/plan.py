"""`plan`: from a problem and a fleet's records to a list of jobs, a forecast and a budget."""

from collections.abc import Mapping, Sequence
from typing import Literal

from qcontrol.analysis.solvers import Effort
from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.logs.log import Log, require_log
from qcontrol.fleet.planning import doubts
from qcontrol.fleet.planning.request import PlanOptions, Request, read_request
from qcontrol.fleet.planning.results import Alternative, Plan, WorkList
from qcontrol.fleet.planning.scenarios import Scenario, Scenarios
from qcontrol.fleet.planning.spans import on_one_span
from qcontrol.fleet.planning.subproblems import Decomposition, decompose
from qcontrol.fleet.planning.today import from_today
from qcontrol.fleet.planning.work_list import work_list
from qcontrol.model.labels import Values
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent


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
    _require_named_units(log)
    problems = [problem] if isinstance(problem, Problem) else list(problem)
    options = PlanOptions(
        horizon, budget, budget_lasts, outside_budget, versus, at_most, starting, leave_out
    )

    spanned = on_one_span(problems, log, span)
    log, timeline, about_today = from_today(spanned.log, spanned.span, today)
    request = read_request(options, spanned, timeline)
    fleet = decompose(spanned.problems, log, request, effort)
    scenarios = Scenarios(fleet.subproblems, log, request, (effort or Effort()).gap, progress)
    own = scenarios.as_asked()
    others = [scenarios.versus(caps) for caps in request.versus]
    lists = _work_lists(fleet, log, request, own)

    warnings = [
        *spanned.warnings,
        *about_today,
        *request.warnings,
        *log.warnings,
        *doubts.about_fleet(fleet, log, request.timeline),
        *doubts.about_doubtful_units(own, lists, fleet.stale),
        *doubts.about_limits(own, others, request),
        *doubts.about_problems(fleet.solutions, request, as_given=problems),
    ]
    return Plan(
        source=log.source,
        log=log,
        clock=log.clock,
        today=request.timeline.today,
        timeline=request.timeline,
        solutions=fleet.solutions,
        lists=lists,
        forecast=own.forecast,
        budget=own.budget,
        skipped=fleet.skipped,
        stale=fleet.stale,
        warnings=tuple(dict.fromkeys(warnings)),
        targets=request.targets,
        versus=tuple(Alternative(other.budget, other.forecast) for other in others),
        outside_budget=request.outside_budget,
        is_least_budget=request.seeks_least,
    )


def _require_named_units(log: Log) -> None:
    require_log(log)
    if log.counts is not None:
        message = f"a plan names each unit, so it cannot take {option('count')}"
        raise error(message, "give it a row for each unit; a size makes one stand for more")


def _work_lists(
    fleet: Decomposition, log: Log, request: Request, scenario: Scenario
) -> tuple[WorkList, ...]:
    return tuple(
        work_list(planned, wanted.jobs, log, request, scenario.limits, fleet.is_unrated)
        for planned, wanted in zip(scenario.subplans, scenario.wanted, strict=True)
    )
