"""The span by which a fleet is forecast. It follows from the problems and the log alone.

A matrix has its own. For a machine that wears in continuous time, a plan moves in whole spans, such
as quarters. Within one, wear and costs go on, and a unit that fails runs as new for the rest of it.
That is an ordinary problem with a matrix. Where the log leaves a choice, it gets the longest span
at which that costs about what `solve` finds. `units.cells` has the matrix of one that ages.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcontrol.analysis.solver_choice import solve_with
from qcontrol.analysis.solvers import Effort
from qcontrol.caller import either, option
from qcontrol.errors import Place, error, quoted
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.logs.unfitted import LogTerms
from qcontrol.fleet.planning import sentences
from qcontrol.model.limits import MAX_INTERVAL
from qcontrol.model.problem import Problem
from qcontrol.model.wear.continuous import one_period
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.period import Period
from qcontrol.time.round_periods import CALENDAR_SPANS, spans_in_use
from qcontrol.time.rounding import whole_part

_CLOSE = 0.02  # of the cost
_ROUGH = Effort(gap=0.005)
_FEWEST_SPANS_IN_A_LIFE = 8


class Spanned(NamedTuple):
    """The problems and the log, all in spans.

    Attributes:
        bare: What a budget or a horizon without a unit counts.
        why_bare: The reason to tell the user so, if that is not simply the problem's period.
    """

    problems: list[Problem]
    log: Log
    span: Period
    bare: Period
    why_bare: str | None
    warnings: list[str]


def on_one_span(problems: Sequence[Problem], log: Log, asked: str | None) -> Spanned:
    log = LogTerms.of(*problems).on_its_clock(log)
    for problem in problems:
        log.on_clock_of(problem.timescale, has_matrix=False)  # which checks that they suit
    continuous = [problem for problem in problems if problem.is_continuous]
    matrices = [problem for problem in problems if not problem.is_continuous]
    if asked and not continuous:
        raise error("span= is for a problem with lasts or rates", "a matrix has its own period")
    if matrices:
        spans = [_period_of_matrices(matrices, log)]
    elif asked:
        spans = [_asked_span(asked, continuous[0])]
    else:
        spans = _spans_to_try(continuous, log)
    span, warnings = _longest_that_is_close(spans, continuous)

    bare = span
    why_bare = None
    if not (matrices or asked):
        bare, why_bare = _unit_of_bare_numbers(continuous, log, span)
    if matrices and asked and _asked_span(asked, continuous[0]) != span:
        warnings.append(sentences.idle_span(span))
    if continuous and log.clock.counts is None:
        log = log.on_clock_of(continuous[0].timescale, has_matrix=True)
    if continuous and log.clock.counts is not None:
        log = log.in_periods_of(span)
    spanned = [in_whole_spans(each, span) if each.is_continuous else each for each in problems]
    return Spanned(spanned, log, span, bare, why_bare, warnings)


def in_whole_spans(problem: Problem, span: Period) -> Problem:
    coarse = replace(problem, period=span.name)
    if problem.ages:
        return coarse
    within = one_period(np.asarray(coarse.rates)).time_in_states
    after_failure = 1 - within.sum(axis=1)
    return replace(
        coarse,
        rates=None,
        scheduling=None,
        running_cost=within @ coarse.running_cost + after_failure * coarse.running_cost[0],
        max_interval=np.where(coarse.max_interval > MAX_INTERVAL, np.inf, coarse.max_interval),
    )


def _period_of_matrices(problems: Sequence[Problem], log: Log) -> Period:
    """One that is only a name is taken to be the log's."""
    periods = [problem.own_period for problem in problems if problem.own_period.has_length]
    if len(set(periods)) > 1:
        names = quoted(sorted({period.text for period in periods}))
        hint = "write them all for one period, or with lasts or rates"
        raise error(f"the groups' matrices are for different periods: {names}", hint)
    return periods[0] if periods else log.clock.counts or problems[0].own_period


def _asked_span(name: str, problem: Problem) -> Period:
    span = Period.of(name, problem.time_unit)
    if not (span.has_length or span.converts_to(problem.own_period)):
        raise error(f"unknown span '{name}'", "give a length, such as quarter or 2 weeks")
    problem.own_period.periods_in(span)  # which checks that they suit
    return span


def _spans_to_try(problems: Sequence[Problem], log: Log) -> list[Period]:
    """Longest first. None is shorter than a period that a problem gives."""
    given = {each.own_period for each in problems if not each.has_chosen_period}
    longest_given = max(given, key=lambda period: period.length, default=None)
    if log.clock.kind == "dates":
        finest = longest_given or CALENDAR_SPANS[-1]
        spans = [span for span in CALENDAR_SPANS if not span.is_shorter_than(finest)]
        return spans or [CALENDAR_SPANS[0]]
    if log.clock.time_unit:
        return [longest_given] if longest_given else _spans_in_use(problems)
    if log.clock.counts is None and len(given) > 1:
        message = "the times are plain numbers, and the groups have different periods"
        raise error(message, f"add {option('period')}", Place(log.source))
    for problem in problems:
        log.period_for(problem)  # which checks that the times have a unit
    return [log.clock.counts or problems[0].own_period]


def _spans_in_use(problems: Sequence[Problem]) -> list[Period]:
    unit = problems[0].own_period.base
    lives = [each.mean_life * unit.periods_in(each.own_period) for each in problems]
    limits = [each.max_interval.min() * unit.periods_in(each.own_period) for each in problems]
    return spans_in_use(unit, min(min(lives) / _FEWEST_SPANS_IN_A_LIFE, *limits))


def _longest_that_is_close(
    spans: Sequence[Period], problems: Sequence[Problem]
) -> tuple[Period, list[str]]:
    """Or else the shortest, with a warning."""
    spans = [span for span in spans if all(_keeps_limits(each, span) for each in problems)]
    if not spans:
        hint = f"give a shorter {either('--period', 'span=')}"
        raise error("max_interval is shorter than the span of the forecast", hint)
    problems = list(map(_without_shared_cost, problems))
    ageing = [problem for problem in problems if problem.ages]
    spans = _few_enough_ages(spans, ageing) if ageing else spans
    optima = list(map(_least_cost, problems))
    offs = {}
    for span in spans:
        costs = [_least_in_spans(in_whole_spans(problem, span)) for problem in problems]
        offs[span] = max(map(_share_off, costs, optima), default=0)
        if offs[span] <= _CLOSE:
            return span, []
    if not any(each.has_memory[1:].any() for each in ageing):
        return span, [sentences.span_too_long(span, offs[span])]
    # What it costs to revise at once remains, however short the span.
    span = next(each for each in spans if offs[each] <= min(offs.values()) + _CLOSE / 2)
    return span, [sentences.revised_when_found(span, offs[span])]


def _few_enough_ages(spans: Sequence[Period], problems: Sequence[Problem]) -> list[Period]:
    from qcontrol.fleet.planning.units.cells import MOST_CELLS, CellModel, require_plannable

    for problem in problems:
        require_plannable(problem)
    fitting = [
        span
        for span in spans
        if all(CellModel(in_whole_spans(each, span)).fits for each in problems)
    ]
    if not fitting:
        message = (
            f"by the {spans[0].noun}, the stays have over {MOST_CELLS} ages, which is the limit"
        )
        raise error(message, f"give a longer {either('--period', 'span=')}")
    return fitting


def _unit_of_bare_numbers(
    problems: Sequence[Problem], log: Log, span: Period
) -> tuple[Period, str | None]:
    """The longest of the problems' periods. One that has none goes by the log's."""
    of_log = span if log.clock.time_unit else log.clock.counts or span
    units = {of_log if each.has_chosen_period else each.own_period for each in problems}
    bare = max(units, key=lambda period: period.length)
    if len(units) > 1:
        return bare, "the groups have different periods"
    is_guess = log.clock.kind == "dates" or log.clock.time_unit
    has_no_period = all(each.has_chosen_period for each in problems)
    return bare, "the problem has no period" if is_guess and has_no_period else None


def _keeps_limits(problem: Problem, span: Period) -> bool:
    return whole_part(problem.max_interval.min() / problem.own_period.periods_in(span)) >= 1


def _without_shared_cost(problem: Problem) -> Problem:
    """What every state costs is paid whatever the span, and would only hide what that adds. A
    profit stays if there is downtime, since it is the price of that."""
    shared = problem.running_cost.min()
    if shared == 0 or (shared < 0 and problem.has_downtime):
        return problem
    return replace(problem, running_cost=problem.running_cost - shared)


def _share_off(cost: float, least: float) -> float:
    return abs(cost / least - 1) if least else 0.0


def _least_in_spans(problem: Problem) -> float:
    if not problem.ages:
        return _least_cost(problem)
    from qcontrol.fleet.planning.units.cells import CellModel

    cells = CellModel(problem)
    return _in_shared_unit(problem, cells.solution(Dynamics(cells.problem)).objective)


def _least_cost(problem: Problem) -> float:
    return _in_shared_unit(problem, solve_with(Dynamics(problem), effort=_ROUGH).objective)


def _in_shared_unit(problem: Problem, least: float) -> float:
    """One that all spans share, unless it is a present cost."""
    per_unit = problem.own_period.periods_in(problem.own_period.reporting_unit.base)
    return least if problem.discount_rate else least * per_unit
