"""The plans of all subproblems, added up: the forecast, and the account of the budget."""

from collections.abc import Sequence

import numpy as np

from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.planning.budget.limits import MONEY, OVERSHOOT, Limits
from qcontrol.fleet.planning.budget.planner import ConstrainedPlan
from qcontrol.fleet.planning.results import Budget, PeriodTotals
from qcontrol.fleet.planning.units.forecast import COUNT, MEASURES, SIZE
from qcontrol.fleet.planning.units.operations import CAUSES, FAILURES, FROM_BUDGET, SPENT
from qcontrol.fleet.planning.units.unconstrained import SubproblemPlan, backlog
from qcontrol.fleet.planning.work_list import is_unaffordable
from qcontrol.model.arrays import Floats

_SUMMING = 1e-12  # so that the parts of a cap keep to it in whatever order they are added


def period_totals(subplans: Sequence[SubproblemPlan], limits: Limits) -> tuple[PeriodTotals, ...]:
    problems = [each.subproblem.stated for each in subplans]
    causes = CAUSES if any(problem.treatments for problem in problems) else CAUSES[:-1]
    names = list(dict.fromkeys(name for problem in problems for name in problem.states))
    states = np.zeros((limits.periods, len(MEASURES), len(names)))
    for problem, subplan in zip(problems, subplans, strict=True):
        own = subplan.subproblem.by_stated_state(subplan.flow.states)
        states[..., [names.index(name) for name in problem.states]] += own
    amounts = np.sum([subplan.flow.amounts for subplan in subplans], axis=0)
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


def _keep_to_caps(spending: Floats, limits: Limits) -> None:
    """Where only rounding takes the `spending` past a cap, take that off its largest part."""
    totals = np.bincount(limits.charged_in, spending, limits.periods)
    caps = limits.money
    for first in np.flatnonzero((caps < totals) & (totals < caps * (1 + OVERSHOOT))).tolist():
        (sharing,) = (limits.charged_in == first).nonzero()
        largest = sharing[spending[sharing].argmax()]
        others = spending[sharing[sharing != largest]].sum()
        spending[largest] = caps[first] - others * (1 + _SUMMING)


def budget_account(
    plan: ConstrainedPlan, wanted: Sequence[SubproblemPlan], limits: Limits, log: Log
) -> Budget:
    """`wanted` is the plan without any limit."""
    lasts = limits.lasts
    spending = np.sum([each.flow.amounts[:, SPENT].sum(axis=1) for each in wanted], axis=0)
    unaffordable = [
        log.unit_names[unit]
        for subproblem, _, jobs in wanted
        for unit in subproblem.fleet.unit[is_unaffordable(jobs, limits)].tolist()
    ]
    after = 0.0
    if lasts == limits.periods:
        after = sum(map(backlog, plan.subplans))
    elif lasts:
        after = sum(float(each.flow.amounts[lasts, FROM_BUDGET]) for each in plan.subplans)
    extra = plan.least_extra + plan.loss
    return Budget(
        caps=tuple(limits.sharing.shares(limits.caps.amounts)[:lasts].tolist()),
        extra_cost=plan.least_extra,
        whole_units_cost=extra,
        prices=tuple(plan.prices[MONEY, :lasts].tolist()),
        is_approximate=not plan.is_settled,
        wanted=tuple(spending[: lasts or limits.horizon].tolist()),
        gap=plan.loss / (extra or 1.0),
        unaffordable=unaffordable,
        backlog=after,
        spans_per_cap=limits.sharing.spans_per_cap if lasts else 1,
        amounts=tuple(limits.caps.amounts.tolist()),
        per=limits.caps.per.label if lasts else None,
    )
