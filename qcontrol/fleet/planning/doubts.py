"""What a plan leaves out, cannot be sure of, or cannot keep to."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from qcontrol.analysis.coarseness import coarse_period
from qcontrol.analysis.solver_choice import solver_for
from qcontrol.fleet.logs.log import GONE, UNRATED, Log
from qcontrol.fleet.planning import sentences
from qcontrol.fleet.planning.budget.limits import Limits
from qcontrol.fleet.planning.request import Request
from qcontrol.fleet.planning.results import Budget, WorkList
from qcontrol.fleet.planning.scenarios import Scenario
from qcontrol.fleet.planning.units.case import Case
from qcontrol.fleet.planning.units.fleet import Fleet
from qcontrol.model.arrays import Flags
from qcontrol.model.results import Solution
from qcontrol.model.results.doubts import Doubt, NothingAtStake
from qcontrol.model.results.sentences import warnings_of
from qcontrol.time.rounding import SAME_TIME
from qcontrol.time.timeline import Timeline

_SURVEY_LASTS = 1 - 1e-6  # periods
_NEARLY_ALL = 0.8
_WIDE_GAP = 0.01  # a smaller one is only on the page
_NOTABLE = 0.01  # of a cap
_LARGE_BACKLOG = 1.5  # times the last cap


def stale_units(solution: Solution, fleet: Fleet, log: Log, timeline: Timeline) -> Flags:
    """Overdue, and unseen for over three of the log's longer gaps; unseen for so long that the unit
    should have failed; or missed by the last survey. In a log without gaps, the policy's longest
    wait stands in for them."""
    if solution.chart:
        longest = max(step.interval for step in solution.chart.steps)
        due_after = np.full(len(fleet.elapsed), longest)
    else:
        waits = np.where(solution.decisions.revise, 0, solution.decisions.interval)
        longest = waits.max()
        due_after = waits[fleet.known]
    is_pair = ~log.fresh[1:] & ~log.implied[1:] & ~log.implied[:-1]
    gaps = np.diff(log.time)[is_pair]
    usual = np.quantile(gaps, 0.9) if len(gaps) else longest
    is_late = (fleet.elapsed > due_after) & (fleet.elapsed > max(3 * usual, 5))
    is_lost = (is_late | (fleet.survival < 0.01))[fleet.situation]
    return np.asarray(is_lost | _missed_by_last_survey(log, timeline.known_until)[fleet.unit])


def unrated_units(log: Log, timeline: Timeline) -> Flags:
    """For each unit of the log: whether it has no finding by today."""
    is_unrated = np.ones(len(log.unit_names), dtype=bool)
    for part in log.parts:
        is_finding = (part.state >= 0) & ~part.implied
        is_unrated[part.unit[is_finding & (part.time <= timeline.known_until + SAME_TIME)]] = False
    return is_unrated


def _missed_by_last_survey(log: Log, known_until: float) -> Flags:
    """For each unit of the log. The last period with findings is a survey if it saw again nearly
    all other units that were seen before. An inventory vouches for its units."""
    is_row = ~log.implied & (log.time <= known_until + SAME_TIME)
    last_found = log.time.max(where=is_row & (log.state >= 0), initial=-np.inf)
    is_recent = log.time > last_found - _SURVEY_LASTS
    seen_before = np.bincount(log.unit[is_row & ~is_recent], minlength=len(log.unit_names)) > 0
    seen_last = np.bincount(log.unit[is_row & is_recent], minlength=len(log.unit_names)) > 0
    again = np.count_nonzero(seen_before & seen_last)
    is_survey = again > 0 and again >= _NEARLY_ALL * (np.count_nonzero(seen_before) - 1)
    return np.asarray(seen_before & ~seen_last & (is_survey and not log.inventory))


def about_problem(solution: Solution, asked: Request, is_own_matrix: bool) -> tuple[str, ...]:
    """The matrix of a span comes with a warning of its own, if it is too coarse."""
    problem = solution.problem
    doubts: list[Doubt] = []
    if is_own_matrix:
        doubts += coarse_period(solution, solver_for(problem), with_risk=False)
    if not (asked.targets or problem.has_stakes):
        doubts.append(NothingAtStake())
    return warnings_of(problem, doubts)


def about_units(
    log: Log,
    timeline: Timeline,
    cases: Sequence[Case],
    skipped: dict[str, list[str]],
    stale: list[str],
) -> list[str]:
    fleets = [case.fleet for case in cases]
    warnings = [sentences.units_left_out(reason, units) for reason, units in skipped.items()]
    if stale:
        warnings.append(sentences.units_may_be_gone(stale))
    if repeated := _in_several_groups(log, fleets, skipped):
        warnings.append(sentences.units_in_several_groups(repeated))
    unseen = [unit for each in fleets for unit in each.unit[each.is_unseen[each.situation]]]
    if unseen:
        warnings.append(sentences.never_inspected([log.unit_names[unit] for unit in unseen]))
    if overdue := [unit for case in cases for unit in case.committed.overdue]:
        warnings.append(sentences.committed_overdue([log.unit_names[unit] for unit in overdue]))
    if len(
        lost := np.setdiff1d(log.committed.unit, np.concatenate([each.unit for each in fleets]))
    ):
        warnings.append(
            sentences.committed_left_out([log.unit_names[unit] for unit in lost.tolist()])
        )
    known_until = timeline.known_until + SAME_TIME
    today = log.clock.text(timeline.today)
    if later := sum(int((part.jobs.time > known_until).sum()) for part in log.parts):
        warnings.append(sentences.jobs_after_today(later, today))
    if later := sum(int((part.time[~part.implied] > known_until).sum()) for part in log.parts):
        warnings.append(sentences.rows_after_today(later, today))
    return warnings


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


def about_limits(scenario: Scenario, asked: Request, is_own: bool) -> list[str]:
    """Unless it `is_own`, the scenario is only set beside the plan's."""
    budget = scenario.budget
    if budget is None:
        return []
    warnings = []
    if budget.is_approximate and budget.gap > _WIDE_GAP:
        warnings.append(sentences.plan_gap_open(budget.gap))
    if scenario.overrun[0].any():
        warnings.append(sentences.caps_overrun(float(scenario.overrun[0].max())))
    for target, overrun in zip(asked.targets, scenario.overrun[1:], strict=True):
        if overrun.any():
            share = target.share + overrun.max() / scenario.limits.fleet_size
            warnings.append(sentences.target_overrun(target.state, share))
    if scenario.limits.lasts:
        warnings += _about_caps(budget, scenario.limits, asked)
    if is_own:
        return warnings
    caps = scenario.limits.caps
    return [sentences.about_other_budget(caps.written(caps.amounts[:1]), text) for text in warnings]


def _about_caps(budget: Budget, limits: Limits, asked: Request) -> list[str]:
    timeline = asked.timeline
    per = limits.caps.per
    last_cap = float(limits.money[limits.lasts - 1])
    warnings = []
    if budget.unaffordable:
        warnings.append(sentences.jobs_unaffordable(budget.unaffordable, limits.largest_cap))
    binds = budget.whole_units_cost > 0
    if binds and not asked.is_end_chosen and budget.backlog > _LARGE_BACKLOG * last_cap:
        end = timeline.in_span(limits.lasts)
        warnings.append(sentences.backlog_after_horizon(end, budget.backlog))
    if per.is_shorter_than(timeline.span):
        warnings.append(sentences.caps_added_up(per, timeline.span))
    if binds and limits.sharing.is_cut_short:
        warnings.append(sentences.cap_cut_short(per, last_cap))
    return warnings
