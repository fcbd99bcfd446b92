"""What is asked of a plan: its options as they were given, and then checked and in spans."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, choice_of, error
from qcontrol.fleet.logs.log import kinds_to_leave_out
from qcontrol.fleet.logs.reading.times import option_time
from qcontrol.fleet.logs.sentences import idle_without
from qcontrol.fleet.planning import sentences
from qcontrol.fleet.planning.caps import Caps, caps_of
from qcontrol.fleet.planning.results import Target
from qcontrol.fleet.planning.spans import Spanned
from qcontrol.model.labels import Values
from qcontrol.model.limits import MAX_HORIZON
from qcontrol.model.problem import Problem
from qcontrol.reading.values import Names
from qcontrol.time.period import YEAR, Period
from qcontrol.time.rounding import SAME_TIME
from qcontrol.time.scale import Timescale
from qcontrol.time.timeline import Timeline
from qcontrol.time.units import Measure, quantity

LEAST = "least"
EVER = "ever"
_OTHER_NAMES = {"inspect": "inspection", "revise": "revision"}
_EARLIEST_YEAR = 1900
_USUAL_HORIZON = 20
_HORIZON_RULE = f"the horizon must be 1 to {MAX_HORIZON:,} periods, and cover the budget"


class PlanOptions(NamedTuple):
    """The arguments of `plan`, which explains them."""

    horizon: int | str | None
    budget: Values | Literal["least"] | None
    budget_lasts: int | str | None
    outside_budget: str | Sequence[str]
    versus: float | Sequence[Values | None]
    at_most: Mapping[str, float] | None
    starting: str | float | None
    leave_out: str | Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Request:
    """`lasts` is for how many spans a budget holds, or None for ever. With `seeks_least`, the
    `caps` are 0."""

    timeline: Timeline
    caps: Caps
    seeks_least: bool
    versus: Sequence[Caps]
    lasts: int | None
    is_end_chosen: bool  # the user said how long the budget lasts
    outside_budget: tuple[str, ...]
    leave_out: Collection[str]
    targets: tuple[Target, ...]
    warnings: Sequence[str] = ()

    @property
    def horizon(self) -> int:
        return self.timeline.horizon

    @property
    def has_budget(self) -> bool:
        return any(len(each.amounts) for each in (self.caps, *self.versus))


def read_request(given: PlanOptions, spanned: Spanned, timeline: Timeline) -> Request:
    bare = spanned.bare
    warnings: list[str] = []
    seeks_least = isinstance(given.budget, str) and given.budget == LEAST
    others = [given.versus] if isinstance(given.versus, int | float | str) else given.versus
    caps = caps_of(0 if seeks_least else given.budget, bare, timeline, warnings)
    versus = [caps_of(each, bare, timeline, warnings) for each in others]
    timeline = replace(timeline, horizon=_horizon(given.horizon, bare, timeline, caps))
    lasts = _periods_lasting(given.budget_lasts, bare, timeline)
    for each in (caps, *versus):
        _require_all_used(each, timeline, given, lasts)
    starting = _first_period(given.starting, timeline) if given.at_most else 1
    request = Request(
        timeline=timeline,
        caps=caps,
        seeks_least=seeks_least,
        versus=versus,
        lasts=lasts,
        is_end_chosen=given.budget_lasts is not None,
        outside_budget=_paid_from_elsewhere(given.outside_budget, spanned.problems),
        leave_out={*spanned.log.leave_out, *kinds_to_leave_out(given.leave_out)},
        targets=_targets(given.at_most or {}, starting, spanned.problems),
    )
    if spanned.why_bare and (names := _without_unit(given, request)):
        warnings.append(sentences.went_by(spanned.why_bare, names, bare))
    return replace(request, warnings=[*warnings, *_idle_options(given, request)])


def _horizon(given: int | str | None, bare: Period, timeline: Timeline, caps: Caps) -> int:
    if given is None:
        horizon = max(_USUAL_HORIZON, spans_listed(caps, timeline))
    else:
        horizon = _spans_in(given, bare, timeline, "horizon")
    if not 1 <= horizon <= MAX_HORIZON:
        raise error(_HORIZON_RULE)
    return horizon


def _require_all_used(
    caps: Caps, timeline: Timeline, given: PlanOptions, lasts: int | None
) -> None:
    if given.budget_lasts is None and given.horizon is not None:
        if not _are_all_used(caps, timeline, timeline.horizon):
            raise error(_HORIZON_RULE)
        return
    spans = MAX_HORIZON if given.budget_lasts is None or lasts is None else lasts
    if not _are_all_used(caps, timeline, spans):
        raise error(f"the budget has {len(caps.amounts)} caps, but lasts for fewer periods")


def _without_unit(given: PlanOptions, request: Request) -> list[str]:
    """The names of the options that were given as bare numbers."""
    lasts = given.budget_lasts
    is_bare = {
        "horizon": given.horizon is not None and not quantity(str(given.horizon)),
        "budget_lasts": lasts not in (None, EVER) and not quantity(str(lasts)),
        "budget": request.caps.is_bare and request.caps.amounts.any(),
        "versus": any(each.is_bare and each.amounts.any() for each in request.versus),
    }
    return [name for name, holds in is_bare.items() if holds]


def _idle_options(given: PlanOptions, request: Request) -> list[str]:
    warnings = []
    if given.starting is not None and not given.at_most:
        warnings.append(idle_without("starting", "at_most"))
    if given.budget_lasts and not request.has_budget:
        warnings.append(idle_without("budget_lasts", "budget"))
    if given.outside_budget and not request.has_budget:
        warnings.append(idle_without("outside_budget", "budget"))
    return warnings


def _spans_in(time: int | str, bare: Period, timeline: Timeline, name: str) -> int:
    """A number of periods `bare`, or a time with a unit, in whole spans that cover it."""
    scale = Timescale(bare)
    periods = scale.read(time, Measure.TIME, option(name)) if isinstance(time, str) else time
    if periods is None or (isinstance(time, float) and time % 1):
        hint = f"write it like 10, or {scale.example(Measure.TIME)}"
        raise error(f"cannot read {option(name, time)}", hint)
    spans = periods * timeline.span.periods_in(bare)
    return timeline.covering(min(spans, 2 * MAX_HORIZON))


def spans_listed(caps: Caps, timeline: Timeline) -> int:
    """Those that it takes to use all of a list of caps."""
    count = len(caps.amounts)
    return _spans_in(count, caps.per, timeline, "budget") if count > 1 else 1


def _are_all_used(caps: Caps, timeline: Timeline, spans: int) -> bool:
    """Whether the last of the caps starts within so many spans."""
    count = len(caps.amounts)
    return count <= 1 or bool(count - 1 < timeline.sharing(caps.per, spans).end[-1])


def _periods_lasting(given: int | str | None, bare: Period, timeline: Timeline) -> int | None:
    if given is None or given == EVER:
        return timeline.horizon if given is None else None
    place = Place(option("budget_lasts", given))
    is_time = isinstance(given, int | np.integer) or quantity(str(given))
    lasts = _spans_in(given, bare, timeline, "budget_lasts") if is_time else 0
    if not 1 <= lasts <= MAX_HORIZON:
        raise error(f"give a number of periods from 1 to {MAX_HORIZON:,}, or '{EVER}'", "", place)
    if lasts > _EARLIEST_YEAR and timeline.clock.is_calendar and timeline.span == YEAR:
        raise error("this looks like a year", "give the number of years from today", place)
    return lasts


def _paid_from_elsewhere(
    names: str | Sequence[str], problems: Sequence[Problem]
) -> tuple[str, ...]:
    own = [
        each.name for problem in problems for each in (*problem.treatments, *problem.inspections)
    ]
    known = list(dict.fromkeys(["inspection", "revision", *own]))
    found = []
    for name in [names] if isinstance(names, str) else names:
        at = Names(known).index(_OTHER_NAMES.get(name, name))
        if at is None:
            place = Place(option("outside_budget", name))
            raise error(f"unknown kind of spending '{name}'", choice_of(known), place)
        found.append(known[at])
    return tuple(dict.fromkeys(found))


def _first_period(starting: str | float | None, timeline: Timeline) -> int:
    """Of the targets: the span that holds that time. They count the states as a span starts, so
    today's is only meant by a time that has come."""
    period = 1
    if starting is not None:
        time = option_time(timeline.clock, "starting", starting)
        is_to_come = time > timeline.known_until + SAME_TIME
        period = max(timeline.holding(time), 1) if is_to_come else min(timeline.first_from(time), 0)
    if not 0 <= period < timeline.horizon:
        ends = f"from {timeline.text(0)} to {timeline.text(timeline.horizon - 1)}"
        hint = f"write it like the log's own times, or lengthen {option('horizon')}"
        place = None if starting is None else Place(option("starting", starting))
        raise error(f"a target must start within the forecast, {ends}", hint, place)
    return period


def _targets(
    at_most: Mapping[str, float], starting: int, problems: Sequence[Problem]
) -> tuple[Target, ...]:
    shared = [name for name in problems[0].states if all(name in each.states for each in problems)]
    targets = {}
    for name, share in at_most.items():
        place = Place(option("at_most"))
        at = Names(shared).index(str(name))
        if at is None:
            whose = "every problem" if len(problems) > 1 else "the problem"
            raise error(f"'{name}' is no working state of {whose}", choice_of(shared), place)
        if not isinstance(share, int | float | np.number) or not 0 <= share <= 1:
            hint = "write it as 5% or as 0.05"
            raise error(f"the share for '{name}' must be from 0 to 100%", hint, place)
        targets[shared[at]] = Target(shared[at], float(share), starting)
    return tuple(targets.values())
