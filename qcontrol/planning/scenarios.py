"""One fleet under each of the budgets that are asked about."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_HORIZON
from qcontrol.model.log import Log
from qcontrol.model.progress import Progress
from qcontrol.planning.budget import shortfall
from qcontrol.planning.budget.highs import require_solver
from qcontrol.planning.budget.limits import Limits, most_periods, require_room
from qcontrol.planning.budget.planner import Fitted, Planner
from qcontrol.planning.budget.size_classes import job_prices
from qcontrol.planning.request import Request
from qcontrol.planning.results import Budget, Period
from qcontrol.planning.units.case import Case
from qcontrol.planning.units.forecast import COUNT, SIZE
from qcontrol.planning.units.operations import CAUSES, FAILURES, FROM_BUDGET, SPENT
from qcontrol.planning.units.unlimited import Course, backlog, best_course
from qcontrol.planning.work_list import is_unaffordable

_ROUNDING = 1e-7  # by which a plan may pass a cap
_FIRST_PERIODS = 10
_LONGEST_LIFE = 120  # periods; the time to plan grows with their cube
_STEPS_FOR_EVER = 1e6  # the horizon is not lengthened beyond this size


class Scenario(NamedTuple):
    """`overrun` is at [limit, period], where whole units or a grid of beliefs forced one."""

    limits: Limits
    courses: Sequence[Course]
    forecast: tuple[Period, ...]
    budget: Budget | None
    overrun: Floats


class Scenarios:
    """`unlimited` has each case's course without any limit."""

    def __init__(
        self, cases: Sequence[Case], log: Log, asked: Request, aim: float, progress: Progress
    ) -> None:
        self._cases = cases
        self._log = log
        self._asked = asked
        self._aim = aim
        self._progress = progress
        self._steps = count(1)
        self._lasts = (asked.lasts or _for_ever(cases, asked)) if asked.has_budget else 0
        self._periods = max(asked.horizon, self._lasts)
        if asked.has_budget or asked.targets:
            require_solver(option("budget" if asked.has_budget else "at_most"))
            self._refuse_if_too_large()
        self.unlimited = []
        for case in cases:
            self._on_step()
            self.unlimited.append(best_course(case, self._periods))

    def as_asked(self) -> Scenario:
        asked = self._asked
        limits = self._limits([0.0] if asked.seeks_least else asked.caps)
        self._check_today(limits)
        if not asked.seeks_least or self._is_ample(limits):
            return self._under(limits)
        if least := shortfall.least_budget(self._planner, limits):
            return self._scenario(*least)
        raise self._refusal(replace(limits, caps=limits.caps[:0]))

    def versus(self, caps: Sequence[float]) -> Scenario:
        try:
            return self._under(self._limits(caps).without_targets())
        except QcontrolError as failure:
            place = Place(option("versus", ",".join(f"{cap:.10g}" for cap in caps)))
            faults = (fault._replace(place=place) for fault in failure.faults)
            raise QcontrolError(*faults) from None

    def _refuse_if_too_large(self) -> None:
        """An ample budget needs no planner, however long it lasts. But to forecast all its periods
        takes long too, so the first few must tell."""
        if most_periods(self._cases, self._periods) == self._periods:
            return
        asked = self._asked
        first = [
            best_course(case, _FIRST_PERIODS).flow.amounts[:, FROM_BUDGET] for case in self._cases
        ]
        caps = [cap for each in (asked.caps, *asked.versus) for cap in each]
        if asked.targets or asked.seeks_least or np.sum(first, axis=0).max() > min(caps):
            require_room(self._cases, self._periods)

    def _on_step(self) -> None:
        self._progress(next(self._steps), 0)

    @cached_property
    def _planner(self) -> Planner:
        require_room(self._cases, self._periods)
        return Planner(self._cases, self._limits([]), self.unlimited, self._aim, self._on_step)

    def _limits(self, caps: Sequence[float]) -> Limits:
        padded = np.array(caps, dtype=float)
        if len(caps):
            padded = np.pad(padded, (0, self._lasts - len(caps)), mode="edge")
        size = sum(float(case.fleet.size.sum()) for case in self._cases)
        return Limits(padded, self._asked.targets, size, self._asked.horizon, self._periods)

    def _check_today(self, limits: Limits) -> None:
        """No plan changes the states of today."""
        pairs = zip(self._cases, self.unlimited, strict=True)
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
        pairs = list(zip(self._cases, self.unlimited, strict=True))
        use = np.sum(
            [course.flow.use(case.bad_states(limits.states)) for case, course in pairs], axis=0
        )
        if (use > limits.bounds).any():
            return False
        for case, course in pairs:
            network = course.flow.network
            dearest = job_prices(network, keeps_one=False).max() * case.fleet.size.max()
            if dearest > limits.bounds[0].min():
                return False
        return True

    def _under(self, limits: Limits) -> Scenario:
        if self._is_ample(limits):
            zeros = np.zeros(limits.bounds.shape)
            as_it_is = Fitted(
                self.unlimited, 0.0, 0.0, is_settled=True, prices=zeros, overrun=zeros
            )
            return self._scenario(limits, as_it_is)
        if fitted := self._planner.within(limits.bounds):
            return self._scenario(limits, fitted)
        raise self._refusal(limits)

    def _refusal(self, limits: Limits) -> QcontrolError:
        causes = {
            "max_interval": any(case.problem.max_interval.min() < np.inf for case in self._cases),
            "committed work": any(case.committed.jobs for case in self._cases),
        }
        forces = " with ".join(cause for cause, holds in causes.items() if holds)
        return shortfall.refusal(self._planner, limits, forces)

    def _scenario(self, limits: Limits, fitted: Fitted) -> Scenario:
        forecast = _periods(self._cases, fitted.courses, limits)
        has_limits = np.isfinite(limits.bounds).any()
        budget = self._budget(limits, fitted) if has_limits else None
        return Scenario(limits, fitted.courses, forecast, budget, fitted.overrun)

    def _budget(self, limits: Limits, fitted: Fitted) -> Budget:
        lasts = len(limits.caps)
        wanted = np.sum(
            [each.flow.amounts[:, SPENT].sum(axis=1) for each in self.unlimited], axis=0
        )
        unaffordable = [
            self._log.unit_names[unit]
            for case, course in zip(self._cases, self.unlimited, strict=True)
            for unit in case.fleet.unit[is_unaffordable(course.jobs, limits)].tolist()
        ]
        after = 0.0
        if lasts == self._periods:
            pairs = zip(self._cases, fitted.courses, strict=True)
            after = sum(backlog(case, course.flow) for case, course in pairs)
        elif lasts:
            after = sum(float(course.flow.amounts[lasts, FROM_BUDGET]) for course in fitted.courses)
        extra = fitted.least_extra + fitted.loss
        return Budget(
            caps=tuple(limits.caps.tolist()),
            extra_cost=fitted.least_extra,
            whole_units_cost=extra,
            prices=tuple(fitted.prices[0, :lasts].tolist()),
            is_approximate=not fitted.is_settled,
            wanted=tuple(wanted[: lasts or limits.horizon].tolist()),
            gap=fitted.loss / (extra or 1.0),
            unaffordable=unaffordable,
            backlog=after,
        )


def _for_ever(cases: Sequence[Case], asked: Request) -> int:
    """So many periods that their end hardly shows in the forecast: twice the horizon, or the
    horizon and a unit's whole life, as far as that stays quick."""
    budgets = [asked.caps, *asked.versus]
    least = max(asked.horizon, *map(len, budgets))
    life = min(max(case.life() for case in cases), _LONGEST_LIFE)
    cap = min((caps[-1] for caps in budgets if caps), default=np.inf)
    size_classes = 1 + max(case.jobs_dearer_than(cap) for case in cases)
    affordable = most_periods(cases, least + life, _STEPS_FOR_EVER / size_classes)
    return min(max(affordable, 2 * least), MAX_HORIZON)


def _periods(
    cases: Sequence[Case], courses: Sequence[Course], limits: Limits
) -> tuple[Period, ...]:
    has_treatments = any(case.problem.treatments for case in cases)
    causes = CAUSES if has_treatments else CAUSES[:-1]
    names = list(dict.fromkeys(name for case in cases for name in case.problem.states))
    states = np.zeros((limits.periods, 2, len(names)))
    for case, course in zip(cases, courses, strict=True):
        states[..., [names.index(name) for name in case.problem.states]] += course.flow.states
    amounts = np.sum([course.flow.amounts for course in courses], axis=0)
    spending = amounts[:, SPENT].sum(axis=1)
    caps = limits.bounds[0]
    for column in (spending, amounts[:, FROM_BUDGET]):
        is_rounding = (caps < column) & (column < caps * (1 + _ROUNDING))
        column[is_rounding] = caps[is_rounding]
    return tuple(
        Period(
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
