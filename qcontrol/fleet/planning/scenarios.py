"""One fleet under each of the budgets that are asked about."""

from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.planning.budget import shortfall
from qcontrol.fleet.planning.budget.highs import require_solver
from qcontrol.fleet.planning.budget.limits import Limits, most_periods, pooled, require_room
from qcontrol.fleet.planning.budget.planner import Fitted, Planner
from qcontrol.fleet.planning.budget.size_classes import job_prices
from qcontrol.fleet.planning.caps import Caps
from qcontrol.fleet.planning.request import Request, spans_listed
from qcontrol.fleet.planning.results import Budget, PeriodTotals
from qcontrol.fleet.planning.units.case import Case
from qcontrol.fleet.planning.units.forecast import COUNT, SIZE
from qcontrol.fleet.planning.units.operations import CAUSES, FAILURES, FROM_BUDGET, SPENT
from qcontrol.fleet.planning.units.unlimited import Course, backlog, best_course
from qcontrol.fleet.planning.work_list import is_unaffordable
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_HORIZON
from qcontrol.model.progress import Progress

_ROUNDING = 1e-7  # by which a plan may pass a cap
_SUMMING = 1e-12  # so that the parts of a cap keep to it in whatever order they are added
_FIRST_PERIODS = 10
_LONGEST_LIFE = 120  # periods; the time to plan grows with their cube
_MOST_ADDED = 120  # periods, to reach the end of a cap's own time
_STEPS_FOR_EVER = 1e6  # the horizon is not lengthened beyond this size


class Scenario(NamedTuple):
    """`wanted` has each case's course without any limit. `overrun` is at [limit, period], where
    whole units or a grid of beliefs forced one."""

    limits: Limits
    courses: Sequence[Course]
    wanted: Sequence[Course]
    forecast: tuple[PeriodTotals, ...]
    budget: Budget | None
    overrun: Floats


class Scenarios:
    """The plan's own budget comes first, and nothing about it depends on the others."""

    def __init__(
        self, cases: Sequence[Case], log: Log, asked: Request, aim: float, progress: Progress
    ) -> None:
        self._cases = cases
        self._log = log
        self._asked = asked
        self._aim = aim
        self._progress = progress
        self._steps = count(1)
        # Each by the number of periods that are planned.
        self._courses: dict[int, list[Course]] = {}
        self._planners: dict[int, Planner] = {}
        if asked.has_budget or asked.targets:
            require_solver(option("budget" if asked.has_budget else "at_most"))
        for caps in (asked.caps, *asked.versus):
            self._refuse_if_too_large(self._limits(caps))

    def as_asked(self) -> Scenario:
        asked = self._asked
        limits = self._limits(asked.caps)
        self._check_today(limits)
        if not asked.seeks_least or self._is_ample(limits):
            return self._under(limits, "budget")
        if least := shortfall.least_budget(self._planner(limits), limits):
            return self._scenario(*least)
        raise self._refusal(limits.with_amounts(np.empty(0)), "budget")

    def versus(self, caps: Caps) -> Scenario:
        try:
            return self._under(self._limits(caps).without_targets(), "versus")
        except QcontrolError as failure:
            place = Place(option("versus", str(caps.written(caps.amounts)), quoted=True))
            faults = (fault._replace(place=place) for fault in failure.faults)
            raise QcontrolError(*faults) from None

    def _refuse_if_too_large(self, limits: Limits) -> None:
        """An ample budget needs no planner, however long it lasts. But to forecast all its periods
        takes long too, so the first few must tell."""
        is_limited = limits.lasts or limits.targets
        if not is_limited or most_periods(self._cases, limits.periods) == limits.periods:
            return
        first = [course.flow.amounts[:, FROM_BUDGET] for course in self._unlimited(_FIRST_PERIODS)]
        binds = np.sum(first, axis=0).max() > limits.money.min()
        if limits.targets or self._asked.seeks_least or binds:
            require_room(self._cases, limits.periods)

    def _on_step(self) -> None:
        self._progress(next(self._steps), 0)

    def _unlimited(self, periods: int) -> list[Course]:
        if periods not in self._courses:
            self._courses[periods] = []
            for case in self._cases:
                self._on_step()
                self._courses[periods].append(best_course(case, periods))
        return self._courses[periods]

    def _planner(self, limits: Limits) -> Planner:
        periods = limits.periods
        if periods not in self._planners:
            require_room(self._cases, periods)
            unlimited = self._unlimited(periods)
            self._planners[periods] = Planner(
                self._cases, limits, unlimited, self._aim, self._on_step
            )
        return self._planners[periods]

    def _limits(self, caps: Caps) -> Limits:
        asked = self._asked
        lasts = self._lasts(caps) if len(caps.amounts) else 0
        sharing = asked.timeline.sharing(caps.per, lasts)
        size = sum(float(case.fleet.size.sum()) for case in self._cases)
        return Limits(caps, sharing, asked.targets, size, asked.horizon, max(asked.horizon, lasts))

    def _lasts(self, caps: Caps) -> int:
        """Unless the user ended it, a budget lasts to the end of its last cap's own time."""
        asked = self._asked
        if asked.is_end_chosen and asked.lasts:
            return asked.lasts
        lasts = min(
            max(asked.lasts or self._for_ever, spans_listed(caps, asked.timeline)), MAX_HORIZON
        )
        whole = asked.timeline.to_end_of_cap(caps.per, lasts)
        return whole if whole <= min(lasts + _MOST_ADDED, MAX_HORIZON) else lasts

    @cached_property
    def _for_ever(self) -> int:
        """So many periods that their end hardly shows in the forecast: twice the horizon, or the
        horizon and a unit's whole life, as far as that stays quick. All budgets get the first's."""
        asked = self._asked
        cases = self._cases
        caps = next(each for each in (asked.caps, *asked.versus) if len(each.amounts))
        least = max(asked.horizon, spans_listed(caps, asked.timeline))
        life = min(max(case.life() for case in cases), _LONGEST_LIFE)
        cap = caps.amounts[-1] * max(caps.per.periods_in(asked.timeline.span), 1)
        size_classes = 1 + max(case.jobs_dearer_than(cap) for case in cases)
        affordable = most_periods(cases, least + life, _STEPS_FOR_EVER / size_classes)
        return min(max(affordable, 2 * least), MAX_HORIZON)

    def _check_today(self, limits: Limits) -> None:
        """No plan changes the states of today."""
        pairs = zip(self._cases, self._unlimited(limits.periods), strict=True)
        bad = np.sum(
            [case.bad_states(limits.states) @ each.flow.states[0, SIZE] for case, each in pairs],
            axis=0,
        )
        for target, amount in zip(limits.targets, bad.tolist(), strict=True):
            if target.starting == 0 and amount > target.share * limits.fleet_size * (1 + _ROUNDING):
                share = f"{amount / limits.fleet_size:.1%}"
                message = f"{share} of the fleet is {target.state} or worse already"
                raise error(message, f"give a later {option('starting')}")

    def _is_ample(self, limits: Limits) -> bool:
        """Whether the plan without limits keeps to these, and has no job that no cap can pay."""
        pairs = list(zip(self._cases, self._unlimited(limits.periods), strict=True))
        use = np.sum(
            [course.flow.use(case.bad_states(limits.states)) for case, course in pairs], axis=0
        )
        if (pooled(use, limits.charged_in) > limits.bounds).any():
            return False
        for case, course in pairs:
            network = course.flow.network
            dearest = job_prices(network, keeps_one=False).max() * case.fleet.size.max()
            if dearest > limits.money.min():
                return False
        return True

    def _under(self, limits: Limits, name: str) -> Scenario:
        if self._is_ample(limits):
            zeros = np.zeros(limits.bounds.shape)
            as_it_is = Fitted(
                self._unlimited(limits.periods),
                0.0,
                0.0,
                is_settled=True,
                prices=zeros,
                overrun=zeros,
            )
            return self._scenario(limits, as_it_is)
        if fitted := self._planner(limits).within(limits):
            return self._scenario(limits, fitted)
        raise self._refusal(limits, name)

    def _refusal(self, limits: Limits, name: str) -> QcontrolError:
        causes = {
            "max_interval": any(case.problem.max_interval.min() < np.inf for case in self._cases),
            "committed work": any(case.committed.jobs for case in self._cases),
        }
        forces = " with ".join(cause for cause, holds in causes.items() if holds)
        return shortfall.refusal(self._planner(limits), limits, forces, name)

    def _scenario(self, limits: Limits, fitted: Fitted) -> Scenario:
        forecast = _periods(self._cases, fitted.courses, limits)
        has_limits = np.isfinite(limits.bounds).any()
        budget = self._budget(limits, fitted) if has_limits else None
        wanted = self._unlimited(limits.periods)
        return Scenario(limits, fitted.courses, wanted, forecast, budget, fitted.overrun)

    def _budget(self, limits: Limits, fitted: Fitted) -> Budget:
        lasts = limits.lasts
        unlimited = self._unlimited(limits.periods)
        wanted = np.sum([each.flow.amounts[:, SPENT].sum(axis=1) for each in unlimited], axis=0)
        unaffordable = [
            self._log.unit_names[unit]
            for case, course in zip(self._cases, unlimited, strict=True)
            for unit in case.fleet.unit[is_unaffordable(course.jobs, limits)].tolist()
        ]
        after = 0.0
        if lasts == limits.periods:
            pairs = zip(self._cases, fitted.courses, strict=True)
            after = sum(backlog(case, course.flow) for case, course in pairs)
        elif lasts:
            after = sum(float(course.flow.amounts[lasts, FROM_BUDGET]) for course in fitted.courses)
        extra = fitted.least_extra + fitted.loss
        return Budget(
            caps=tuple(limits.sharing.shares(limits.caps.amounts)[:lasts].tolist()),
            extra_cost=fitted.least_extra,
            whole_units_cost=extra,
            prices=tuple(fitted.prices[0, :lasts].tolist()),
            is_approximate=not fitted.is_settled,
            wanted=tuple(wanted[: lasts or limits.horizon].tolist()),
            gap=fitted.loss / (extra or 1.0),
            unaffordable=unaffordable,
            backlog=after,
            spans_per_cap=limits.sharing.spans_per_cap if lasts else 1,
            amounts=tuple(limits.caps.amounts.tolist()),
            per=limits.caps.per.label if lasts else None,
        )


def _keep_to_caps(spending: Floats, limits: Limits) -> None:
    """Where only rounding takes the `spending` past a cap, take that off its largest part."""
    totals = np.bincount(limits.charged_in, spending, limits.periods)
    caps = limits.money
    for first in np.flatnonzero((caps < totals) & (totals < caps * (1 + _ROUNDING))).tolist():
        (sharing,) = (limits.charged_in == first).nonzero()
        largest = sharing[spending[sharing].argmax()]
        others = spending[sharing[sharing != largest]].sum()
        spending[largest] = caps[first] - others * (1 + _SUMMING)


def _periods(
    cases: Sequence[Case], courses: Sequence[Course], limits: Limits
) -> tuple[PeriodTotals, ...]:
    has_treatments = any(case.problem.treatments for case in cases)
    causes = CAUSES if has_treatments else CAUSES[:-1]
    names = list(dict.fromkeys(name for case in cases for name in case.problem.states))
    states = np.zeros((limits.periods, 2, len(names)))
    for case, course in zip(cases, courses, strict=True):
        states[..., [names.index(name) for name in case.problem.states]] += course.flow.states
    amounts = np.sum([course.flow.amounts for course in courses], axis=0)
    spending = amounts[:, SPENT].sum(axis=1)
    for column in (spending, amounts[:, FROM_BUDGET]):
        _keep_to_caps(column, limits)
    return tuple(
        PeriodTotals(
            period=period,
            spending=float(spending[period]),
            costs=dict(zip(causes, amounts[period].tolist(), strict=False)),
            failures=float(amounts[period, FAILURES]),
            states=dict(zip(names, states[period, COUNT].tolist(), strict=True)),
            states_by_size=dict(zip(names, states[period, SIZE].tolist(), strict=True)),
            from_budget=float(amounts[period, FROM_BUDGET]),
        )
        for period in range(limits.horizon)
    )
