"""One fleet under each of the budgets that are asked about.

If the plan without limits keeps to a budget, all prices are 0 and that plan is optimal. Only
otherwise is the master problem solved.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.planning.budget import shortfall
from qcontrol.fleet.planning.budget.highs import require_solver
from qcontrol.fleet.planning.budget.limits import (
    OVERSHOOT,
    Limits,
    most_periods,
    pooled,
    require_room,
)
from qcontrol.fleet.planning.budget.planner import ConstrainedPlan, Planner
from qcontrol.fleet.planning.budget.size_classes import job_prices
from qcontrol.fleet.planning.caps import Caps
from qcontrol.fleet.planning.lasting import limits_of
from qcontrol.fleet.planning.request import Request
from qcontrol.fleet.planning.results import Budget, PeriodTotals
from qcontrol.fleet.planning.totals import budget_account, period_totals
from qcontrol.fleet.planning.units.forecast import SIZE
from qcontrol.fleet.planning.units.operations import FROM_BUDGET
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.fleet.planning.units.unconstrained import SubproblemPlan, unconstrained_plan
from qcontrol.model.arrays import Floats
from qcontrol.model.progress import Progress

_FIRST_PERIODS = 10  # that are forecast to tell whether a very long budget binds


class Scenario(NamedTuple):
    """`wanted` has the subplans without any limit. `overrun` is at [limit, period], where
    whole units or a grid of beliefs forced one."""

    limits: Limits
    subplans: Sequence[SubproblemPlan]
    wanted: Sequence[SubproblemPlan]
    forecast: tuple[PeriodTotals, ...]
    budget: Budget | None
    overrun: Floats


class Scenarios:
    """The plan's own budget comes first, and nothing about it depends on the others."""

    def __init__(
        self,
        subproblems: Sequence[Subproblem],
        log: Log,
        request: Request,
        aim: float,
        progress: Progress,
    ) -> None:
        self._subproblems = subproblems
        self._log = log
        self._request = request
        self._aim = aim
        self._progress = progress
        self._steps = count(1)
        # Each by the number of periods that are planned.
        self._subplans: dict[int, list[SubproblemPlan]] = {}
        self._planners: dict[int, Planner] = {}
        if request.has_budget or request.targets:
            require_solver(option("budget" if request.has_budget else "at_most"))
        for caps in (request.caps, *request.versus):
            self._refuse_if_too_large(self._limits(caps))

    def as_asked(self) -> Scenario:
        request = self._request
        limits = self._limits(request.caps)
        self._check_today(limits)
        if not request.seeks_least or self._is_ample(limits):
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
        if not is_limited or most_periods(self._subproblems, limits.periods) == limits.periods:
            return
        first = [each.flow.amounts[:, FROM_BUDGET] for each in self._unconstrained(_FIRST_PERIODS)]
        binds = np.sum(first, axis=0).max() > limits.money.min()
        if limits.targets or self._request.seeks_least or binds:
            require_room(self._subproblems, limits.periods)

    def _limits(self, caps: Caps) -> Limits:
        return limits_of(caps, self._request, self._subproblems)

    def _on_step(self) -> None:
        self._progress(next(self._steps), 0)

    def _unconstrained(self, periods: int) -> list[SubproblemPlan]:
        if periods not in self._subplans:
            self._subplans[periods] = []
            for subproblem in self._subproblems:
                self._on_step()
                self._subplans[periods].append(unconstrained_plan(subproblem, periods))
        return self._subplans[periods]

    def _planner(self, limits: Limits) -> Planner:
        periods = limits.periods
        if periods not in self._planners:
            require_room(self._subproblems, periods)
            unconstrained = self._unconstrained(periods)
            self._planners[periods] = Planner(unconstrained, limits, self._aim, self._on_step)
        return self._planners[periods]

    def _check_today(self, limits: Limits) -> None:
        """No plan changes the states of today."""
        bad = np.sum(
            [
                subproblem.bad_states(limits.states) @ flow.states[0, SIZE]
                for subproblem, flow, _ in self._unconstrained(limits.periods)
            ],
            axis=0,
        )
        for target, amount in zip(limits.targets, bad.tolist(), strict=True):
            if target.starting == 0 and amount > target.share * limits.fleet_size * (1 + OVERSHOOT):
                share = f"{amount / limits.fleet_size:.1%}"
                message = f"{share} of the fleet is {target.state} or worse already"
                raise error(message, f"give a later {option('starting')}")

    def _is_ample(self, limits: Limits) -> bool:
        """Whether the plan without limits keeps to these, and has no job that no cap can pay."""
        subplans = self._unconstrained(limits.periods)
        use = np.sum([each.use(limits.states) for each in subplans], axis=0)
        if (pooled(use, limits.charged_in) > limits.bounds).any():
            return False
        dearest_job = max(
            job_prices(flow.network, keeps_one=False).max() * subproblem.fleet.size.max()
            for subproblem, flow, _ in subplans
        )
        return bool(dearest_job <= limits.money.min())

    def _under(self, limits: Limits, name: str) -> Scenario:
        """`name` is the option that gave the caps."""
        if self._is_ample(limits):
            as_it_is = ConstrainedPlan.at_no_cost(self._unconstrained(limits.periods), limits)
            return self._scenario(limits, as_it_is)
        if plan := self._planner(limits).within(limits):
            return self._scenario(limits, plan)
        raise self._refusal(limits, name)

    def _refusal(self, limits: Limits, name: str) -> QcontrolError:
        subproblems = self._subproblems
        causes = {
            "max_interval": any(each.problem.max_interval.min() < np.inf for each in subproblems),
            "committed work": any(each.committed.jobs for each in subproblems),
        }
        forces = " with ".join(cause for cause, holds in causes.items() if holds)
        return shortfall.refusal(self._planner(limits), limits, forces, name)

    def _scenario(self, limits: Limits, plan: ConstrainedPlan) -> Scenario:
        wanted = self._unconstrained(limits.periods)
        forecast = period_totals(plan.subplans, limits)
        has_limits = np.isfinite(limits.bounds).any()
        budget = budget_account(plan, wanted, limits, self._log) if has_limits else None
        return Scenario(limits, plan.subplans, wanted, forecast, budget, plan.overrun)
