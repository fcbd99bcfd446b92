"""The rows of the list: each unit's next job and its date, against what it wants."""

import numpy as np

from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.planning.budget.limits import Limits
from qcontrol.fleet.planning.budget.size_classes import FITS
from qcontrol.fleet.planning.request import Request
from qcontrol.fleet.planning.results import WorkList
from qcontrol.fleet.planning.units.operations import NO_ACTION
from qcontrol.fleet.planning.units.schedule import LIKELY, NextJobs
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.fleet.planning.units.unconstrained import SubproblemPlan
from qcontrol.model.arrays import Flags, Floats
from qcontrol.time.timeline import Timeline


def is_unaffordable(wanted: NextJobs, limits: Limits) -> Flags:
    is_wanted = (wanted.work_chance >= LIKELY) & (wanted.due_in < limits.lasts)
    return np.asarray(is_wanted & (wanted.job_cost > limits.largest_cap * FITS))


def work_list(
    plan: SubproblemPlan,
    wanted: NextJobs,
    log: Log,
    request: Request,
    limits: Limits,
    is_unrated: Flags,
) -> WorkList:
    """`wanted` are the jobs without any limit, and `is_unrated` is for each unit of the log."""
    subproblem, _, jobs = plan
    fleet = subproblem.fleet
    lasts = limits.lasts
    unaffordable = is_unaffordable(wanted, limits)
    is_left_undone = (wanted.due_in < lasts) & (jobs.due_in >= lasts)
    gets_work = (jobs.due_in < lasts) & (jobs.work_chance >= LIKELY)
    funded = ~is_left_undone & (gets_work | ~unaffordable)
    if request.lasts is None and lasts:  # the caps never end, so what comes after them never does
        jobs = jobs.without(is_left_undone)
    loses_work = (wanted.work_chance >= LIKELY) & (jobs.work_chance == 0)
    is_changed = (wanted.due_in == 0) & ((jobs.action != wanted.action) | loses_work)
    delay_cost = subproblem.advice.delay_cost[subproblem.own_start.node] * fleet.size
    due = _due_times(subproblem, request.timeline, jobs.due_in)
    committed = np.zeros(len(due), dtype=bool)
    for unit, time in subproblem.committed.first_time.items():
        if jobs.action[unit] >= subproblem.operations.actions.revise:
            committed[unit] = True
            due[unit] = time
    return WorkList(
        problem=subproblem.stated,
        clock=log.clock,
        names=log.unit_names,
        findings=log.finding_names,
        shown=log.shown,
        action_names=subproblem.operations.actions.names,
        unit=fleet.unit,
        last_state=fleet.last_state,
        last_time=fleet.last_time,
        renewed=fleet.was_renewed,
        size=fleet.size,
        severity=fleet.severity,
        situation=fleet.situation,
        chances=subproblem.by_stated_state(fleet.chances),
        elapsed=fleet.elapsed,
        jobs=jobs,
        wanted_jobs=wanted,
        due=due,
        delay_cost=np.where(jobs.action == NO_ACTION, np.nan, delay_cost + 0.0),
        put_off=(jobs.due_in > wanted.due_in) | is_changed,
        funded=funded,
        committed=committed,
        unaffordable=unaffordable,
        unrated=is_unrated[fleet.unit],
    )


def _due_times(subproblem: Subproblem, timeline: Timeline, due_in: Floats) -> Floats:
    """The time since a finding is rounded to whole periods, but a date must not pass
    max_interval."""
    fleet = subproblem.fleet
    today = timeline.today
    due = timeline.later(np.full(len(due_in), today), due_in)
    limit = subproblem.problem.max_interval[fleet.known[fleet.situation]]
    deadline = timeline.later(fleet.run_began, limit)
    return np.where(due < np.inf, np.minimum(due, deadline).clip(min=today), np.inf)
