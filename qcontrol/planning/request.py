"""What is asked of a plan, checked, and with its times in periods from today."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, choice_of, error
from qcontrol.model import sentences
from qcontrol.model.labels import Values, as_array, axes_of
from qcontrol.model.limits import MAX_HORIZON, MAX_MAGNITUDE
from qcontrol.model.problem import Problem
from qcontrol.numerals import parse_number
from qcontrol.planning.results import Target
from qcontrol.reading.logs.times import number, option_time, time_on
from qcontrol.reading.values import Names
from qcontrol.time.clock import Clock
from qcontrol.time.units import WHOLE, Measure, Timescale, quantity, seconds_in

LEAST = "least"
EVER = "ever"
NO_CAP = "none"
_OTHER_NAMES = {"inspect": "inspection", "revise": "revision"}
_ALMOST_A_PERIOD = 0.01


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each budget is a list of caps, of which the last holds for the rest, and which is empty if
    there is none. `lasts` is for how many periods, or None for ever."""

    today: float
    horizon: int
    caps: Sequence[float]
    seeks_least: bool
    versus: Sequence[Sequence[float]]
    lasts: int | None
    is_end_chosen: bool  # the user said how long the budget lasts
    outside_budget: tuple[str, ...]
    targets: tuple[Target, ...]

    def __post_init__(self) -> None:
        budgets = [self.caps, *self.versus]
        most = max(map(len, budgets))
        if not 1 <= self.horizon <= MAX_HORIZON or (most > self.horizon and not self.is_end_chosen):
            raise error(f"the horizon must be 1 to {MAX_HORIZON:,} periods, and cover the budget")
        if most > (self.lasts or MAX_HORIZON):
            raise error(f"the budget has {most} caps, but lasts for fewer periods")
        if not all(0 <= cap < MAX_MAGNITUDE for caps in budgets for cap in caps):
            raise error("a budget must be a finite amount, 0 or more")

    @property
    def has_budget(self) -> bool:
        return self.seeks_least or any(map(len, [self.caps, *self.versus]))


class Caps(NamedTuple):
    """A budget as it was given: each amount is for so many seconds, and the last holds on."""

    amounts: list[float]
    seconds: float

    def by_span(self, span: float) -> list[float]:
        """Spread evenly over spans of so many seconds, or added up."""
        if span == self.seconds or not self.amounts:
            return self.amounts
        caps_in_span = span / self.seconds
        spans = math.ceil((len(self.amounts) - 1) / caps_in_span - WHOLE) + 1
        if spans > MAX_HORIZON:
            raise error(f"the budget runs over {MAX_HORIZON:,} periods of the forecast")
        ends = np.arange(spans + 1) * caps_in_span
        listed = np.interp(ends, range(len(self.amounts) + 1), np.cumsum([0, *self.amounts]))
        beyond = np.maximum(ends - len(self.amounts), 0) * self.amounts[-1]
        return [float(f"{cap:.12g}") for cap in np.diff(listed + beyond)]


def caps_of(
    budget: Values | None, bare: str, clock: Clock, now: float, warnings: list[str]
) -> Caps:
    """Amounts without a unit are for the period `bare`."""
    length = seconds_in(bare) or 1.0
    if budget is None or (isinstance(budget, str) and budget == NO_CAP):
        return Caps([], length)
    if isinstance(budget, str):
        *first, last = budget.split(",")
        if given := quantity(last):
            Timescale(bare).read(last, Measure.RATE, "a budget")  # which checks the unit
            amounts = as_array("budget", [*map(_amount, first), given.number]).tolist()
            return Caps(amounts, Timescale(bare).periods_in(given, last) * length)
    return Caps(_by_period(budget, clock, now, warnings), length)


def _amount(text: str) -> float | str:
    number = parse_number(text)
    return text if number is None else number


def spans_in(time: int | str, bare: str, span: str, name: str) -> int:
    """A number of periods `bare`, or a time with a unit, in whole spans that cover it."""
    periods: float | None = (
        time
        if not isinstance(time, str)
        else Timescale(bare).read(time, Measure.TIME, option(name))
    )
    if periods is None or (isinstance(time, float) and time % 1):
        raise error(f"cannot read {option(name, time)}", "write it like 10, or 10 years")
    return math.ceil(periods * (seconds_in(bare) or 1) / (seconds_in(span) or 1) * (1 - WHOLE))


def _by_period(budget: Values, clock: Clock, now: float, warnings: list[str]) -> list[float]:
    amounts = as_array("budget", budget)
    caps: list[float] = np.ravel(amounts).tolist()
    axis = axes_of(amounts)[0]
    if axis is None or axis.is_default:
        return caps
    times = [time_on(clock, label) for label in axis.labels]
    by_time = [None if time is None else _period_of(time, now) for time in times]
    for periods in (list(map(number, axis.labels)), by_time):
        if set(periods) == set(range(len(caps))):
            return [caps[periods.index(period)] for period in range(len(caps))]
    message = f"the labels of the budget are not the periods from 0, or from {clock.text(now)}"
    if not axis.is_ordered:
        raise error(message, "give each period in turn, starting with this one")
    warnings.append(sentences.taken_by_position(message))
    return caps


def _period_of(time: float, now: float) -> int:
    """The year 2026 has begun by any day in it, so this is the period in which a time comes
    round."""
    return math.ceil(time - now - _ALMOST_A_PERIOD)


def periods_lasting(
    given: int | str | None, horizon: int, clock: Clock, bare: str, span: str
) -> int | None:
    if given is None or given == EVER:
        return horizon if given is None else None
    place = Place(option("budget_lasts", given))
    is_time = isinstance(given, int | np.integer) or quantity(str(given))
    lasts = spans_in(given, bare, span, "budget_lasts") if is_time else 0
    if not 1 <= lasts <= MAX_HORIZON:
        raise error(f"give a number of periods from 1 to {MAX_HORIZON:,}, or '{EVER}'", "", place)
    if lasts > 1900 and clock.kind in ("years", "dates") and clock.periods_per_year == 1:
        raise error("this looks like a year", "give the number of years from today", place)
    return lasts


def paid_from_elsewhere(names: str | Sequence[str], problems: Sequence[Problem]) -> tuple[str, ...]:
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


def first_period(starting: str | float | None, clock: Clock, now: float, horizon: int) -> int:
    """Of the targets."""
    period = 1 if starting is None else _period_of(option_time(clock, "starting", starting), now)
    if not 0 <= period < horizon:
        last = clock.text(clock.later(now, horizon - 1))
        message = f"a target must start within the forecast, from {clock.text(now)} to {last}"
        hint = f"write it like the log's own times, or lengthen {option('horizon')}"
        raise error(
            message, hint, None if starting is None else Place(option("starting", starting))
        )
    return period


def targets_of(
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
