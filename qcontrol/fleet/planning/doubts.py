"""What a plan leaves out, cannot be sure of, or cannot keep to."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qcontrol.analysis.coarseness import coarse_period
from qcontrol.analysis.solver_choice import solver_for
from qcontrol.fleet.logs import sentences as about_logs
from qcontrol.fleet.logs.ages import ages_in
from qcontrol.fleet.logs.log import GONE, UNRATED, Log
from qcontrol.fleet.planning import sentences
from qcontrol.fleet.planning.budget.limits import MONEY, TARGETS, Limits
from qcontrol.fleet.planning.request import Request
from qcontrol.fleet.planning.results import Budget, WorkList
from qcontrol.fleet.planning.scenarios import Scenario
from qcontrol.fleet.planning.subproblems import Decomposition
from qcontrol.fleet.planning.units.fleet import Fleet
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.results.doubts import Doubt, NothingAtStake
from qcontrol.model.results.sentences import warnings_of
from qcontrol.time.rounding import SAME_TIME
from qcontrol.time.timeline import Timeline

_WIDE_GAP = 0.01  # a smaller one is only on the page
_NOTABLE = 0.01  # of a cap
_LARGE_BACKLOG = 1.5  # times the last cap


def about_problems(
    solutions: Sequence[Solution], request: Request, as_given: Sequence[Problem]
) -> Iterator[str]:
    # The matrix of a span comes with a warning of its own, if it is too coarse.
    are_own_matrices = not any(problem.is_continuous for problem in as_given)
    for solution in solutions:
        problem = solution.problem
        doubts: list[Doubt] = []
        if are_own_matrices:
            doubts += coarse_period(solution, solver_for(problem), with_risk=False)
        if not (request.targets or problem.has_stakes):
            doubts.append(NothingAtStake())
        yield from warnings_of(problem, doubts)


def about_fleet(fleet: Decomposition, log: Log, timeline: Timeline) -> list[str]:
    def names_of(units: Iterable[int]) -> list[str]:
        return [log.unit_names[unit] for unit in units]

    fleets = [each.fleet for each in fleet.subproblems]
    warnings = [text for solution in fleet.solutions for text in solution.warnings]
    warnings += [sentences.units_left_out(reason, units) for reason, units in fleet.skipped.items()]
    if guessed := _of_unknown_age(fleet, log):
        warnings.append(about_logs.taken_as_new(guessed))
    if fleet.stale:
        warnings.append(sentences.units_may_be_gone(fleet.stale))
    if repeated := _in_several_groups(log, fleets, fleet.skipped):
        warnings.append(sentences.units_in_several_groups(repeated))
    if unseen := [unit for each in fleets for unit in each.unit[each.is_unseen[each.situation]]]:
        warnings.append(sentences.never_inspected(names_of(unseen)))
    if overdue := [unit for each in fleet.subproblems for unit in each.committed.overdue]:
        warnings.append(sentences.committed_overdue(names_of(overdue)))
    planned = np.concatenate([each.unit for each in fleets])
    if lost := np.setdiff1d(log.committed.unit, planned).tolist():
        warnings.append(sentences.committed_left_out(names_of(lost)))
    known_until = timeline.known_until + SAME_TIME
    today = log.clock.text(timeline.today)
    if later := sum(int((part.jobs.time > known_until).sum()) for part in log.parts):
        warnings.append(sentences.jobs_after_today(later, today))
    if later := sum(int((part.time[~part.implied] > known_until).sum()) for part in log.parts):
        warnings.append(sentences.rows_after_today(later, today))
    return warnings


def _of_unknown_age(fleet: Decomposition, log: Log) -> list[str]:
    """The units whose age counts, and whose present life has no known start."""
    names = []
    for subproblem in fleet.subproblems:
        problem = subproblem.stated
        if problem.has_memory[0]:
            own = log.groups.get(problem.group or "", log)
            is_last = np.diff(own.unit, append=-1) != 0
            guessed = own.unit[is_last & ~ages_in(own).is_known & ~own.revised]
            units = np.intersect1d(guessed, subproblem.fleet.unit)
            names += [log.unit_names[unit] for unit in units.tolist()]
    return names


def _in_several_groups(log: Log, fleets: list[Fleet], skipped: dict[str, list[str]]) -> list[str]:
    if not log.groups:
        return []
    planned = np.bincount(np.concatenate([fleet.unit for fleet in fleets]))
    counts = Counter({log.unit_names[unit]: 1 for unit in np.flatnonzero(planned).tolist()})
    counts.update(log.unit_names[unit] for unit in np.flatnonzero(planned > 1).tolist())
    for names in skipped.values():
        counts.update(names)
    return [name for name, count in counts.items() if count > 1]


def about_doubtful_units(
    scenario: Scenario, lists: Sequence[WorkList], stale: Sequence[str]
) -> list[str]:
    """What a short budget holds for units that nobody has seen, or not for long."""
    limits = scenario.limits
    if not (limits.lasts and scenario.budget and scenario.budget.whole_units_cost > 0):
        return []
    stale_names = set(stale)
    names: dict[str, list[str]] = {UNRATED: [], GONE: []}
    amounts = {kind: np.zeros(2) for kind in names}  # now, and later
    for work in lists:
        jobs = work.jobs
        is_doubtful = work.unrated.copy()
        if stale_names:
            is_doubtful |= [work.names[unit] in stale_names for unit in work.unit.tolist()]
        for at in np.flatnonzero(is_doubtful & (jobs.due_in < limits.lasts)).tolist():
            kind = UNRATED if work.unrated[at] else GONE
            names[kind].append(work.names[work.unit[at]])
            amounts[kind][int(jobs.due_in[at] > 0)] += jobs.expected_cost[at]
    return [
        sentences.money_for_doubtful(kind, names[kind], *amounts[kind].tolist())
        for kind in names
        if amounts[kind].sum() > _NOTABLE * limits.largest_cap
    ]


def about_limits(own: Scenario, others: Sequence[Scenario], request: Request) -> Iterator[str]:
    yield from _about_scenario(own, request)
    for other in others:
        caps = other.limits.caps
        for text in _about_scenario(other, request):
            yield sentences.about_other_budget(caps.written(caps.amounts[:1]), text)


def _about_scenario(scenario: Scenario, request: Request) -> list[str]:
    budget = scenario.budget
    if budget is None:
        return []
    warnings = []
    if budget.is_approximate and budget.gap > _WIDE_GAP:
        warnings.append(sentences.plan_gap_open(budget.gap))
    if scenario.overrun[MONEY].any():
        warnings.append(sentences.caps_overrun(float(scenario.overrun[MONEY].max())))
    for target, overrun in zip(request.targets, scenario.overrun[TARGETS], strict=True):
        if overrun.any():
            share = target.share + overrun.max() / scenario.limits.fleet_size
            warnings.append(sentences.target_overrun(target.state, share))
    if scenario.limits.lasts:
        warnings += _about_caps(budget, scenario.limits, request)
    return warnings


def _about_caps(budget: Budget, limits: Limits, request: Request) -> list[str]:
    timeline = request.timeline
    per = limits.caps.per
    last_cap = float(limits.money[limits.lasts - 1])
    warnings = []
    if budget.unaffordable:
        warnings.append(sentences.jobs_unaffordable(budget.unaffordable, limits.largest_cap))
    binds = budget.whole_units_cost > 0
    if binds and not request.is_end_chosen and budget.backlog > _LARGE_BACKLOG * last_cap:
        end = timeline.in_span(limits.lasts)
        warnings.append(sentences.backlog_after_horizon(end, budget.backlog))
    if per.is_shorter_than(timeline.span):
        warnings.append(sentences.caps_added_up(per, timeline.span))
    if binds and limits.sharing.is_cut_short:
        warnings.append(sentences.cap_cut_short(per, last_cap))
    return warnings
