"""Limits that cannot be met: the least budget that would do, or the best share that can be had.

Phase one of `master` gives the least raise if units can be split. Whole units may need more, so an
exponential search and a bisection follow, and every amount that is named has been planned for.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import QcontrolError, error, listing
from qcontrol.fleet.planning.budget.highs import unsolved
from qcontrol.fleet.planning.budget.limits import MONEY, TARGETS, Limits
from qcontrol.fleet.planning.budget.planner import ConstrainedPlan, Planner
from qcontrol.numerals import to_digits

_DIGITS = 4
_MARGIN = 1e-5  # since the least amount itself leaves no room for rounding
_NEAR = 0.004  # of an amount: two that are closer are not told apart
_MOST_TRIES = 12


class Workable(NamedTuple):
    limits: Limits
    plan: ConstrainedPlan


def least_budget(planner: Planner, limits: Limits) -> Workable | None:
    """With the caps all raised alike, by the least amount that works. None if no amount does."""
    first = float(limits.caps.amounts[0])

    def raised(amount: float) -> Limits:
        return limits.with_more_money(_rounded_up(first + amount) - first)

    least = _least_money(planner, limits)
    if least == np.inf:
        return None
    return _first_workable(planner, raised, least, first + least or planner.dearest_job())


def _least_money(planner: Planner, limits: Limits) -> float:
    """More money also lets dearer jobs in. So this is the least r for which the jobs that fit in
    the caps plus r need no more than that. It is found by bisection."""
    lasts = limits.lasts
    per_raise = limits.with_amounts(np.ones(1)).money[:lasts]
    direction = np.zeros(limits.bounds.shape)
    direction[MONEY, limits.charged_in[:lasts]] = per_raise
    high = max(float(((planner.dearest_job() - limits.money[:lasts]) / per_raise).max()), 0.0)
    low = planner.least_raise(limits, direction, limits.with_more_money(high).money)
    trial = low
    while high > low * (1 + _NEAR) + _MARGIN * high:
        needed = planner.least_raise(limits, direction, limits.with_more_money(trial).money)
        low = max(low, min(needed, trial))
        high = min(high, max(needed, trial))
        trial = (low + high) / 2
    return max(low, high)


def best_targets(planner: Planner, limits: Limits) -> Workable | None:
    """With the targets all loosened alike, by the least share that works."""
    bounds = limits.bounds
    direction = np.where(bounds < np.inf, limits.fleet_size, 0.0)
    direction[MONEY] = 0
    first = limits.targets[0].share

    def loosened(share: float) -> Limits:
        return limits.with_looser_targets(_rounded_up(first + share, digits=3) - first)

    least = planner.least_raise(limits, direction, limits.money)
    if least == np.inf:
        return None
    return _first_workable(planner, loosened, least, first + least or 1.0)


def _first_workable(
    planner: Planner, limits_at: Callable[[float], Limits], least: float, scale: float
) -> Workable | None:
    """Go up from the least raise in growing steps, and then back by bisection."""

    def tried(amount: float) -> Workable | None:
        limits = limits_at(amount)
        plan = planner.within(limits)
        return Workable(limits, plan) if plan and not plan.overrun.any() else None

    low = least
    high = least * (1 + _MARGIN)
    step = _NEAR * scale
    for _ in range(_MOST_TRIES):
        if found := tried(high):
            break
        low = high
        high += step
        step *= 3
    while found and high - low > 1.01 * _NEAR * max(scale, low):
        middle = (low + high) / 2
        if better := tried(middle):
            found = better
            high = middle
        else:
            low = middle
    return found


def refusal(planner: Planner, limits: Limits, forces: str, name: str) -> QcontrolError:
    """Why these limits cannot be met, and what would do. `forces` says what forces spending, and
    `name` is the option that gave the caps."""
    has_caps = limits.lasts > 0
    has_targets = np.isfinite(limits.bounds[TARGETS]).any()
    if has_caps and (not has_targets or not planner.within(limits.without_targets())):
        enough = least_budget(planner, limits.without_targets())
        if enough is None:
            return unsolved("rounding errors made it reject a plan that exists")
        message = f"{forces} forces more spending than the budget allows"
        hint = "or raise the limit" if forces == "max_interval" else "or move that work"
        return error(f"{message}: {_would_do(enough.limits, name)}", hint)

    hints = []
    if best := best_targets(planner, limits):
        shares = [f"{each.state}={100 * each.share:.4g}%" for each in best.limits.targets]
        hints.append(f"the best that can be met is {listing(shares)}")
    enough = least_budget(planner, limits) if has_caps else None
    if enough:
        hints.append(f"{_would_do(enough.limits, name)} for the target as it is")
    hints.append(f"a later {option('starting')} may help")
    wanted = listing(
        [f"{each.state} or worse to {100 * each.share:.4g}%" for each in limits.targets]
    )
    how = "with this budget" if enough else "with any budget"
    return error(f"no plan keeps {wanted} {how}", "; ".join(hints))


def _would_do(enough: Limits, name: str) -> str:
    caps = enough.caps
    amounts = caps.amounts[:1] if (caps.amounts == caps.amounts[0]).all() else caps.amounts
    return f"{option(name, caps.written(amounts), quoted=True)} would do"


def _rounded_up(amount: float, digits: int = _DIGITS) -> float:
    if amount <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(amount)) - digits + 1)
    return to_digits(math.ceil(amount / step) * step, 10)
