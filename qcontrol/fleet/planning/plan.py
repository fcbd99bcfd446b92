"""From a problem and a fleet's records to a list of jobs, a forecast and a budget."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qcontrol.analysis.solver_choice import solve_with
from qcontrol.analysis.solvers import Effort
from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.fleet.logs.log import GONE, UNRATED, Log
from qcontrol.fleet.planning.doubts import (
    about_doubtful_units,
    about_limits,
    about_units,
    stale_units,
    unrated_units,
)
from qcontrol.fleet.planning.request import Request
from qcontrol.fleet.planning.results import Alternative, Plan
from qcontrol.fleet.planning.scenarios import Scenarios
from qcontrol.fleet.planning.units.case import Case, valuation_of
from qcontrol.fleet.planning.units.commitments import committed_work
from qcontrol.fleet.planning.units.fleet import Fleet, fleet_today
from qcontrol.fleet.planning.units.operations import Operations
from qcontrol.fleet.planning.work_list import work_list
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress
from qcontrol.model.results import Solution
from qcontrol.solver.dynamics import Dynamics


def make_plan(
    problems: Sequence[Problem], log: Log, asked: Request, effort: Effort | None, progress: Progress
) -> Plan:
    is_unrated = unrated_units(log, asked.timeline)
    cases, skipped = _cases(problems, log, asked, effort, is_unrated)
    if not cases:
        hint = f"check {option('leave_out' if skipped.keys() & asked.leave_out else 'today')}"
        raise error("no unit has a finding to plan from", hint, Place(log.source))
    scenarios = Scenarios(cases, log, asked, (effort or Effort()).gap, progress)
    own = scenarios.as_asked()
    others = [scenarios.versus(caps) for caps in asked.versus]

    lists = tuple(
        work_list(case, log, asked, own.limits, course.jobs, wanted.jobs, is_unrated)
        for case, course, wanted in zip(cases, own.courses, own.wanted, strict=True)
    )
    stale = []
    for case in cases:
        own_log = log.groups.get(case.problem.group or "", log)
        is_stale = stale_units(case.solution, case.fleet, own_log, asked.timeline)
        stale += [log.unit_names[unit] for unit in case.fleet.unit[is_stale].tolist()]
    names = {why: [log.unit_names[unit] for unit in units] for why, units in skipped.items()}
    warnings = [*log.warnings, *(text for case in cases for text in case.solution.warnings)]
    warnings += about_units(log, asked.timeline, cases, names, stale)
    warnings += about_doubtful_units(own, lists, stale)
    warnings += about_limits(own, asked, is_own=True)
    warnings += [text for other in others for text in about_limits(other, asked, is_own=False)]
    return Plan(
        source=log.source,
        log=log,
        clock=log.clock,
        today=asked.timeline.today,
        timeline=asked.timeline,
        solutions=tuple(case.solution for case in cases),
        lists=lists,
        forecast=own.forecast,
        budget=own.budget,
        skipped=names,
        stale=stale,
        warnings=tuple(dict.fromkeys(warnings)),
        targets=asked.targets,
        versus=tuple(Alternative(other.budget, other.forecast) for other in others),
        outside_budget=asked.outside_budget,
        is_least_budget=asked.seeks_least,
    )


def _cases(
    problems: Sequence[Problem], log: Log, asked: Request, effort: Effort | None, is_unrated: Flags
) -> tuple[list[Case], dict[str, list[int]]]:
    """Also the units that are left out, by reason."""
    if log.clock.kind == "pairs":
        raise error("pairs of findings do not say where a unit stands today", "give dated rows")
    by_group = {problem.group: problem for problem in problems}
    if len(by_group) < len(problems) or (len(problems) > 1 and not log.groups):
        raise error("there are several problems", "give each its own group, and add --by")
    logs: Mapping[str, Log] = log.groups or {"": log}
    cases = []
    skipped: dict[str, list[int]] = {}
    unlisted = np.empty(0, dtype=np.intp)
    if log.inventory and not log.inventory.is_listed.all():
        unlisted = np.flatnonzero(~log.inventory.is_listed)
        skipped["not in inventory"] = unlisted.tolist()
    begins = _latest_beginnings(log)
    for name, part in logs.items():
        problem = by_group.get(name, by_group.get(None)) if log.groups else problems[0]
        moved = np.union1d(_moved_on(part, begins), unlisted)
        if problem is None:
            skipped.setdefault("no problem", []).extend(np.setdiff1d(part.units_present, moved))
            continue
        dynamics = Dynamics(replace(problem, group=name) if log.groups else problem)
        fleet = fleet_today(dynamics.undiscounted, part, asked.timeline, moved)
        for reason, units in fleet.skipped.items():
            skipped.setdefault(reason, []).extend(units.tolist())
        if not len(fleet.unit):
            continue
        solution = solve_with(dynamics, effort=effort)
        if left_out := _left_out(solution, fleet, part, asked, is_unrated):
            for reason, units in left_out.items():
                skipped.setdefault(reason, []).extend(units.tolist())
            moved = np.concatenate([moved, *left_out.values()])
            fleet = fleet_today(dynamics.undiscounted, part, asked.timeline, moved)
        if len(fleet.unit):
            case = Case(
                solution=solution,
                valuation=valuation_of(dynamics, solution, fleet),
                operations=Operations(dynamics.problem, asked.outside_budget),
                fleet=fleet,
                committed=committed_work(part, problem, fleet.unit, asked.timeline),
            )
            cases.append(case)
    return cases, skipped


def _left_out(
    solution: Solution, fleet: Fleet, log: Log, asked: Request, is_unrated: Flags
) -> dict[str, Indices]:
    """The units that the user wants no plan for, by kind."""
    unrated = gone = np.empty(0, dtype=np.intp)
    if UNRATED in asked.leave_out:
        unrated = fleet.unit[is_unrated[fleet.unit]]
    if GONE in asked.leave_out:
        stale = fleet.unit[stale_units(solution, fleet, log, asked.timeline)]
        gone = np.setdiff1d(stale, unrated)
    units = {UNRATED: unrated, GONE: gone}
    return {kind: own for kind, own in units.items() if len(own)}


def _latest_beginnings(log: Log) -> Floats:
    """For each unit, when its records begin in the last group that it came to."""
    begins = np.full(len(log.unit_names), -np.inf)
    for part in log.parts:
        is_first = np.diff(part.unit, prepend=-1) != 0
        np.maximum.at(begins, part.unit[is_first], part.time[is_first])
    return begins


def _moved_on(log: Log, begins: Floats) -> Indices:
    """The units whose records end in this group before they begin in another."""
    last = np.full(len(begins), -np.inf)
    last[log.unit] = log.time
    return np.asarray(log.units_present[begins[log.units_present] > last[log.units_present]])
