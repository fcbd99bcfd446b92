"""Numbers, periods and states in the user's own terms."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from qcontrol.errors import listing
from qcontrol.model.arrays import Floats
from qcontrol.model.machine.discount import compounded
from qcontrol.model.problem import Problem
from qcontrol.time import wording
from qcontrol.time.period import YEAR, Period

if TYPE_CHECKING:
    from qcontrol.model.lives import Law

_SHAPES = ("shape", "sigma")
_FEW_STATES = 20
_NOTABLE_DISCOUNT = 0.01


def amount(value: float) -> str:
    """A cost or a rate, to about six digits."""
    size = abs(value)
    if not math.isfinite(value):
        return "-"
    if size >= 1e15 or size < 0.1:
        return f"{value + 0.0:.5g}"
    return f"{value:,.2f}" if size >= 1000 else f"{value:.5f}"


def at_a_glance(value: float) -> str:
    """An amount for a picture: with cents at most, unless it is small."""
    size = abs(value)
    if size >= 1e15 or size < 1:
        return f"{value + 0.0:.3g}"
    return f"{value:,.0f}" if size >= 999.995 else f"{value:.2f}"


def finite(values: Floats, step: int = 1) -> list[float | None]:
    """For JSON, which has no NaN and no infinity."""
    return [value + 0.0 if math.isfinite(value) else None for value in values[::step].tolist()]


def column_format(values: Iterable[float]) -> Callable[[float], str]:
    """Two decimals, as in the report, unless that would hide a column of small values."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    decimals = 2 if largest >= 1 or not largest else 2 - math.floor(math.log10(largest))

    def formatted(value: float) -> str:
        if not math.isfinite(value):
            return "-"
        return f"{value:.3e}" if decimals > 8 or abs(value) >= 1e13 else f"{value:z.{decimals}f}"

    return formatted


def period_name(problem: Problem) -> str:
    return problem.own_period.noun


def plural_period(problem: Problem) -> str:
    return problem.own_period.nouns


def periods(problem: Problem, count: float) -> str:
    if problem.is_timed_in_units and count < math.inf:
        return wording.duration_text(count, problem.own_period)
    return f"{count:,.0f} {period_name(problem) if count == 1 else plural_period(problem)}"


def time_ago(problem: Problem, count: float) -> str:
    return wording.rough_text(count, problem.own_period)


def downtime(problem: Problem, time: float) -> str:
    return (
        periods(problem, time)
        if problem.is_timed_in_units
        else f"{time:g} {plural_period(problem)}"
    )


class TimeUnit(NamedTuple):
    """What a page counts time in, and how many periods that is."""

    name: str
    plural: str
    periods: float = 1.0

    @classmethod
    def of(cls, unit: Period, problem: Problem) -> "TimeUnit":
        return cls(unit.label, unit.nouns, problem.own_period.periods_in(unit))


def _unit_of_rates(problem: Problem) -> Period:
    if not problem.is_timed_in_units:
        return problem.own_period
    return wording.unit_of_rates(problem.mean_life, problem.own_period)


def rate_unit(problem: Problem) -> TimeUnit:
    """For costs and events. On the calendar, it goes by how long the machine lives."""
    return TimeUnit.of(_unit_of_rates(problem), problem)


def wait_unit(problem: Problem, longest: float) -> TimeUnit:
    """For waits of up to so many periods that stand side by side."""
    if not problem.is_timed_in_units:
        return rate_unit(problem)
    return TimeUnit.of(wording.readable_unit(longest, problem.own_period), problem)


def per_period(problem: Problem) -> str:
    return f"per {rate_unit(problem).name}"


def rate(problem: Problem, per_period: float) -> str:
    """An amount per period, as one per `rate_unit`."""
    return amount(per_period * rate_unit(problem).periods)


def rate_text(problem: Problem, per_period: float, written: Callable[[float], str] = amount) -> str:
    unit = rate_unit(problem)
    per = f"per {unit.name}"
    if problem.is_timed_in_units:
        per = wording.per_text(_unit_of_rates(problem))
    return f"{written(per_period * unit.periods)} {per}"


def discount_text(problem: Problem, digits: int) -> str:
    """On the calendar it is by the year, as people know it, unless that is beyond words."""
    unit = rate_unit(problem)
    if problem.is_on_calendar:
        year = TimeUnit.of(YEAR, problem)
        unit = year if compounded(problem.discount_rate, year.periods) < 1 else unit
    elif problem.is_timed_in_units:
        stretch = wording.round_stretch(
            _NOTABLE_DISCOUNT / problem.discount_rate, problem.own_period
        )
        unit = TimeUnit.of(stretch, problem)
    return f"{100 * compounded(problem.discount_rate, unit.periods):.{digits}g}% per {unit.name}"


def cost_scale(problem: Problem, like: Problem | None = None) -> float:
    """What turns an amount of what is minimised into the one that is shown, `like` another's."""
    if problem.discount_rate:
        return 1.0
    if like and like.is_on_calendar and problem.is_on_calendar:
        return TimeUnit.of(_unit_of_rates(like), problem).periods
    return rate_unit(problem).periods


def cost(problem: Problem, objective: float) -> str:
    """An amount of what is minimised, as `cost_heading` announces it."""
    return amount(objective * cost_scale(problem))


def has_few_states(problem: Problem) -> bool:
    """Whether a figure for each is worth its room."""
    return 1 < problem.size <= _FEW_STATES


def runs(states: Iterable[int], key: Callable[[int], Hashable]) -> list[list[int]]:
    """Successive states for which the key is the same."""
    return [list(group) for _, group in groupby(states, key)]


def span(problem: Problem, run: Sequence[int]) -> str:
    first = problem.states[run[0]]
    last = problem.states[run[-1]]
    return first if len(run) == 1 else f"{first}{problem.terms.range_mark}{last}"


def state_set(problem: Problem, is_member: Callable[[int], Hashable]) -> str:
    """Name some states, such as "1-5 and 8"; empty if there are none."""
    parts: list[str] = []
    for run in runs(problem.file_order, is_member):
        if is_member(run[0]):
            is_long = len(run) >= problem.terms.shortest_range
            parts += [span(problem, run)] if is_long else [problem.states[state] for state in run]
    return listing(parts)


def cost_heading(problem: Problem) -> str:
    """What is minimised."""
    return "Present cost" if problem.discount_rate else f"Cost {per_period(problem)}"


def cost_text(problem: Problem, objective: float, written: Callable[[float], str] = amount) -> str:
    """An amount of what is minimised, with its unit."""
    if problem.discount_rate:
        return f"{written(objective)} in present cost"
    return rate_text(problem, objective, written)


def percent(value: float) -> str:
    """A share to four digits, however small, that shows as 100% only if it is."""
    return share(value) if 0.9999 < value < 1 else f"{100 * value:.4g}%"


def share(value: float) -> str:
    """A percentage that shows as 100% only if it is."""
    nines = 0 if value >= 1 else math.ceil(-math.log10(1 - value))
    decimals = min(max(3, nines), 14)
    return f"{value:.{decimals}%}"


def apart(low: float, high: float, digits: int) -> tuple[str, str]:
    """Two numbers, with so many digits or as many more as it takes to tell them apart."""
    while digits < 15 and low != high and f"{low:.{digits}g}" == f"{high:.{digits}g}":
        digits += 1
    return f"{low:.{digits}g}", f"{high:.{digits}g}"


def title(problem: Problem) -> str | None:
    return ": ".join(part for part in (problem.name, problem.group) if part) or None


def law_text(law: "Law", time: Callable[[float], str]) -> str:
    """Such as "Weibull, shape 3". `time` puts a number of periods into words."""
    if law.name == "gompertz":
        return f"{law.title}, doubling in {time(law.scale * math.log(2))}"
    shapes = [f"{key} {value:.4g}" for key, value in law.parameters().items() if key in _SHAPES]
    return ", ".join([law.title, *shapes])
