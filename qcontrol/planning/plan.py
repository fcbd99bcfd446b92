"""From a problem and a fleet's records to a work list, a forecast and a budget."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qcontrol.analysis.solvers import Effort
from qcontrol.analysis.solving import solve_with
from qcontrol.errors import Place, error
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.limits import MAX_HORIZON
from qcontrol.model.log import Log
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.planning import rationing
from qcontrol.planning.budget import keep_to, too_small
from qcontrol.planning.charted import ChartPlanner
from qcontrol.planning.doubts import about_units, stale_units
from qcontrol.planning.exact import ExactPlanner
from qcontrol.planning.fleet import Fleet, fleet_today
from qcontrol.planning.results import (
    CAUSES,
    FAILURES,
    SPENT,
    STATES,
    Actions,
    Advice,
    Budget,
    Period,
    Plan,
    WorkList,
)
from qcontrol.solver.dynamics import Dynamics

_ROUNDING = 1e-8  # by which the linear program may pass a cap
_Case = tuple[Dynamics, Solution, Fleet]


def make_plan(
    problems: Sequence[Problem],
    log: Log,
    today: float,
    horizon: int,
    budget: Sequence[float],
    effort: Effort | None,
) -> Plan:
    """`today` is in the log's periods. See `qcontrol.plan`."""
    if not 1 <= horizon <= MAX_HORIZON or len(budget) > horizon:
        raise error(f"the horizon must be 1 to {MAX_HORIZON:,} periods, and cover the budget")
    if not all(0 <= cap < 1e100 for cap in budget):
        raise error("a budget must be a finite amount, 0 or more")
    cases, skipped = _cases(problems, log, today, effort)
    if not cases:
        raise error("no unit has a finding to plan from", "check --today", Place(log.source))
    caps = np.array(budget, dtype=float)
    if len(caps):
        caps = np.pad(caps, (0, horizon - len(caps)), mode="edge")
    charted = [dynamics.problem.needs_chart for dynamics, _, _ in cases]
    if any(charted) and not all(charted):
        raise error("inspection must be imperfect in all problems of a plan, or in none")
    make = _with_charts if any(charted) else _exactly
    planners, free, account, warnings = make(cases, horizon, caps)

    lists, stale = [], []
    for (dynamics, solution, fleet), planner, wanted in zip(cases, planners, free, strict=True):
        lists.append(_work_list(dynamics.problem, log, fleet, planner.advice, wanted))
        own_log = log.groups.get(dynamics.problem.group or "", log)
        stale += [log.unit_names[at] for at in fleet.unit[stale_units(solution, fleet, own_log)]]
    names = {why: [log.unit_names[unit] for unit in units] for why, units in skipped.items()}
    solutions = tuple(solution for _, solution, _ in cases)
    earlier = [*log.warnings, *(text for solution in solutions for text in solution.warnings)]
    doubts = about_units(log, today, [fleet for _, _, fleet in cases], names, stale)
    return Plan(
        source=log.source,
        log=log,
        clock=log.clock,
        today=today,
        solutions=solutions,
        lists=tuple(lists),
        forecast=_periods(solutions, [planner.totals for planner in planners], caps),
        budget=account,
        skipped=names,
        stale=stale,
        warnings=tuple(dict.fromkeys([*earlier, *doubts, *warnings])),
    )


def _cases(
    problems: Sequence[Problem], log: Log, today: float, effort: Effort | None
) -> tuple[list[_Case], dict[str, list[int]]]:
    if log.clock.kind == "pairs":
        raise error("pairs of findings do not say where a unit stands today", "give dated rows")
    by_group = {problem.group: problem for problem in problems}
    if len(by_group) < len(problems) or (len(problems) > 1 and not log.groups):
        raise error("there are several problems", "give each its own group, and add --by")
    logs: Mapping[str, Log] = log.groups or {"": log}
    cases: list[_Case] = []
    skipped: dict[str, list[int]] = {}
    unlisted = np.empty(0, dtype=np.intp)
    if log.inventory and not log.inventory.is_listed.all():
        unlisted = np.flatnonzero(~log.inventory.is_listed)
        skipped["not in inventory"] = unlisted.tolist()
    for name, part in logs.items():
        problem = by_group.get(name, by_group.get(None)) if log.groups else problems[0]
        moved = np.union1d(_moved_on(part, list(logs.values())), unlisted)
        if problem is None:
            skipped.setdefault("no problem", []).extend(np.setdiff1d(part.units_present, moved))
            continue
        dynamics = Dynamics(replace(problem, group=name) if log.groups else problem)
        fleet = fleet_today(dynamics.undiscounted, part, today, moved)
        for reason, units in fleet.skipped.items():
            skipped.setdefault(reason, []).extend(units.tolist())
        if len(fleet.unit):
            cases.append((dynamics, solve_with(dynamics, effort=effort), fleet))
    return cases, skipped


def _moved_on(log: Log, logs: list[Log]) -> Indices:
    """The units whose records end in this group before they begin in another."""
    if len(logs) == 1:
        return np.empty(0, dtype=np.intp)
    last, begins = np.full((2, len(log.unit_names)), -np.inf)
    last[log.unit] = log.time
    for other in logs:
        is_first = (np.diff(other.unit, prepend=-1) != 0) & (other is not log)
        np.maximum.at(begins, other.unit[is_first], other.time[is_first])
    return np.asarray(log.units_present[(begins > last)[log.units_present]])


def _spending(planners: Sequence[ExactPlanner | ChartPlanner]) -> Floats:
    return np.asarray(
        np.sum([planner.totals[:, SPENT].sum(axis=1) for planner in planners], axis=0)
    )


def _ample(caps: Floats, wanted: Floats) -> Budget | None:
    if not len(caps):
        return None
    return Budget(tuple(caps.tolist()), 0.0, 0.0, (0.0,) * len(caps), False, tuple(wanted.tolist()))


_Planned = tuple[Sequence[ExactPlanner | ChartPlanner], list[Advice], Budget | None, list[str]]


def _exactly(cases: list[_Case], horizon: int, caps: Floats) -> _Planned:
    planners = [ExactPlanner(*case, horizon, complete=False) for case in cases]
    free, wanted = [planner.advice for planner in planners], _spending(planners)
    if not len(caps) or (wanted <= caps).all():
        return planners, free, _ample(caps, wanted), []
    planners = [ExactPlanner(*case, horizon, complete=True) for case in cases]
    account, overrun = keep_to(planners, caps, wanted)
    warnings = []
    if overrun > 1e-6 * caps.max():
        warnings.append(
            f"with today's work in whole units, max_interval forces up to {overrun:.4g} more "
            "than the budget in some periods"
        )
    return planners, free, account, warnings


def _with_charts(cases: list[_Case], horizon: int, caps: Floats) -> _Planned:
    def planned(limits: Floats) -> tuple[list[ChartPlanner], rationing.Rationed]:
        planners = [ChartPlanner(*case, horizon) for case in cases]
        return planners, rationing.forecast(planners, limits)

    planners, _ = planned(np.full(horizon, np.inf))
    free, wanted = [planner.advice for planner in planners], _spending(planners)
    if not len(caps) or (wanted <= caps).all():
        return planners, free, _ample(caps, wanted), []
    planners, rationed = planned(caps)
    if rationed.overrun > 0:
        low, high = 0.0, float((wanted - caps).max())
        for _ in range(10):
            middle = (low + high) / 2
            low, high = (middle, high) if planned(caps + middle)[1].overrun > 0 else (low, middle)
        raise too_small(caps, high)
    extra, prices = rationed.extra_cost, tuple(rationed.prices.tolist())
    account = Budget(tuple(caps.tolist()), extra, extra, prices, True, tuple(wanted.tolist()))
    warning = (
        "with imperfect inspection the budget's plan is approximate: it keeps to the cap by "
        "putting off the least urgent work, and a cheaper plan may exist"
    )
    return planners, free, account, [warning]


def _work_list(problem: Problem, log: Log, fleet: Fleet, advice: Advice, free: Advice) -> WorkList:
    put_off = (advice.due_in > free.due_in) | ((free.due_in == 0) & (advice.action != free.action))
    return WorkList(
        problem=problem,
        names=log.unit_names,
        findings=log.finding_names,
        shown=log.shown,
        unit=fleet.unit,
        last_state=fleet.last_state,
        renewed=fleet.was_renewed,
        size=fleet.size,
        situation=fleet.situation,
        chances=fleet.chances,
        elapsed=fleet.elapsed,
        advice=advice._replace(
            delay_cost=free.delay_cost * fleet.size, cost=advice.cost * fleet.size
        ),
        put_off=put_off,
        put_off_today=put_off & (free.due_in == 0),
        wanted=free.action,
        action_names=Actions(problem).names,
    )


def _periods(
    solutions: Sequence[Solution], totals: list[Floats], caps: Floats
) -> tuple[Period, ...]:
    has_treatments = any(solution.problem.treatments for solution in solutions)
    causes = CAUSES if has_treatments else CAUSES[:-1]
    periods = []
    for period, rows in enumerate(zip(*totals, strict=True)):
        states: dict[str, float] = {}
        for solution, row in zip(solutions, rows, strict=True):
            for name, units in zip(solution.problem.states, row[STATES:].tolist(), strict=True):
                states[name] = states.get(name, 0.0) + units
        amounts = np.sum([row[:STATES] for row in rows], axis=0)
        costs = dict(zip(causes, amounts.tolist(), strict=False))
        spending = float(amounts[SPENT].sum())
        if len(caps) and caps[period] < spending < caps[period] * (1 + _ROUNDING):
            spending = float(caps[period])
        periods.append(Period(period, spending, costs, float(amounts[FAILURES]), states))
    return tuple(periods)
