"""The span by which a machine that wears on the calendar is forecast.

A plan moves in whole spans, such as quarters. Within one, wear and costs go on as in continuous
time, and a unit that fails runs as new for the rest of it. That is an ordinary problem with a
matrix. A log of dates gets the longest span at which that costs about what `solve` finds.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcontrol.analysis.solvers import Effort
from qcontrol.analysis.solving import solve_with
from qcontrol.caller import either
from qcontrol.errors import choice_of, error
from qcontrol.model import sentences
from qcontrol.model.continuous import one_period
from qcontrol.model.limits import MAX_INTERVAL
from qcontrol.model.log import Log
from qcontrol.model.problem import Problem
from qcontrol.planning.request import Caps
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.periods import PERIOD_DAYS
from qcontrol.time.units import SECONDS, is_whole, seconds_in

_SPANS = ("year", "quarter", "month", "week", "day")
_CLOSE = 0.02  # of the cost
_ROUGH = Effort(gap=0.005)


class Spanned(NamedTuple):
    """The problems and the log, all in spans."""

    problems: list[Problem]
    log: Log
    warnings: list[str]


def on_one_span(
    problems: Sequence[Problem], log: Log, asked: str | None, budgets: Sequence[Caps]
) -> Spanned:
    continuous = [problem for problem in problems if problem.is_continuous]
    if asked not in (None, *PERIOD_DAYS):
        raise error(f"unknown span '{asked}'", choice_of(PERIOD_DAYS))
    if not continuous and asked:
        raise error("span= is for a problem with lasts or rates", "a matrix has its own period")
    if not continuous:
        return Spanned(list(problems), log, [])
    own = log.period_for(continuous[0])
    if len(continuous) < len(problems):  # a matrix has its own period
        asked = log.clock.period
    if log.clock.kind not in ("dates", "years") and asked not in (None, own):
        raise error(f"the log counts in periods of '{own}', and so must the plan")
    spans = [asked or own]
    if asked is None and log.clock.kind == "dates":
        spans = _spans_to_try(continuous, log, budgets)
    spans = [span for span in spans if all(_keeps_limits(each, span) for each in continuous)]
    if not spans:
        hint = f"give a shorter {either('--period', 'span=')}"
        raise error("max_interval is shorter than the span of the forecast", hint)

    optima = [_yearly_cost(problem) for problem in continuous]
    for span in spans:
        costs = [_yearly_cost(in_whole_spans(problem, span)) for problem in continuous]
        off = max(map(_share_off, costs, optima))
        if off <= _CLOSE:
            break
    warnings = [sentences.span_too_long(span, off)] if off > _CLOSE else []
    spanned = [in_whole_spans(each, span) if each.is_continuous else each for each in problems]
    return Spanned(spanned, log if span == own else log.in_periods_of(span), warnings)


def in_whole_spans(problem: Problem, span: str) -> Problem:
    coarse = replace(problem, period=span)
    within = one_period(np.asarray(coarse.rates)).time_in_states
    after_failure = 1 - within.sum(axis=1)
    return replace(
        coarse,
        rates=None,
        scheduling=None,
        running_cost=within @ coarse.running_cost + after_failure * coarse.running_cost[0],
        max_interval=np.where(coarse.max_interval > MAX_INTERVAL, np.inf, coarse.max_interval),
    )


def _spans_to_try(problems: Sequence[Problem], log: Log, budgets: Sequence[Caps]) -> list[str]:
    """Longest first. None is longer than a budget's own, or so short that its cap pays no job."""
    given = [each.period for each in problems if not each.has_chosen_period]
    finest = max((seconds_in(period) or 0 for period in given), default=0)
    budgets = [caps for caps in budgets if caps.amounts]
    longest = min((caps.seconds for caps in budgets), default=math.inf)
    spans = [span for span in _SPANS if finest <= SECONDS[span] or span == _SPANS[0]]
    spans = [span for span in spans if SECONDS[span] <= longest] or spans[-1:]
    usual_size = 1.0 if log.sizes is None else float(np.nanmedian(log.sizes))
    job = usual_size * max(map(_dearest_job, problems))
    per_second = min((max(caps.amounts) / caps.seconds for caps in budgets), default=math.inf)
    fitting = [span for span in spans if all(_keeps_limits(each, span) for each in problems)]
    return [span for span in fitting if per_second * SECONDS[span] >= job] or fitting[:1]


def _dearest_job(problem: Problem) -> float:
    costs = np.hstack([problem.revision_cost, *(each.cost for each in problem.treatments)])
    return float(costs[costs < np.inf].max(initial=0) + min(each.cost for each in problem.methods))


def _keeps_limits(problem: Problem, span: str) -> bool:
    spans = problem.max_interval.min() * (seconds_in(problem.period) or 1) / (seconds_in(span) or 1)
    return bool(spans >= 1 or is_whole(spans))


def _share_off(cost: float, least: float) -> float:
    return abs(cost / least - 1) if least else 0.0


def _yearly_cost(problem: Problem) -> float:
    """Or the present cost."""
    least = solve_with(Dynamics(problem), effort=_ROUGH).objective
    return least if problem.discount_rate else least * (problem.periods_per_year or 1)
