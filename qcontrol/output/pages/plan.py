"""`plan`, for a terminal."""

import math
from collections import Counter
from itertools import groupby

import numpy as np

from qcontrol.errors import counted, listing
from qcontrol.model.problem import Problem
from qcontrol.output import words
from qcontrol.output.pages.page import Page
from qcontrol.planning.results import Budget, Plan, Unit

_MOST_UNITS = 15
_MOST_PERIODS = 25


def money(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def plan_page(plan: Plan) -> str:
    problem = plan.solutions[0].problem
    page = Page(problem.name)
    units = sum(map(len, plan.lists))
    source = f"{counted(units, 'unit')} from {plan.source}; today is {plan.clock.text(plan.today)}."
    page.paragraph(*_opening(plan, problem), source, bold=True)
    if plan.budget:
        page.paragraph(*_about_budget(plan, plan.budget, problem))
    _urgent_table(page, plan, problem, units)
    _forecast_table(page, plan, problem)
    if any(solution.problem.has_downtime for solution in plan.solutions):
        page.paragraph(
            "Downtime takes calendar time in the forecast: a fraction of a period counts as a "
            "whole one with that chance. Due dates do not include it."
        )
    return page.text()


def _counts(plan: Plan, put_off: bool) -> str:
    """Today's work, or the work that is put off, as in "revise 41 and inspect 212"."""
    counts: Counter[str] = Counter()
    for work in plan.lists:
        chosen = work.put_off_today if put_off else work.advice.due_in == 0
        actions = (work.wanted if put_off else work.advice.action)[chosen]
        for action, count in enumerate(np.bincount(actions).tolist()):
            counts[work.action_names[action]] += count
    order = sorted(+counts, key=lambda name: (name == "inspect", name != "revise"))
    return listing([f"{name} {counts[name]:,}" for name in order])


def _opening(plan: Plan, problem: Problem) -> list[str]:
    period = words.period_name(problem)
    spending = plan.forecast[0].spending
    work = _counts(plan, put_off=False)
    now = "today" if period == "day" else f"this {period}"
    if not work:
        return [f"Nothing is to be done {now}."]
    lines = [f"{work[:1].upper()}{work[1:]} {now}, for about {money(float(f'{spending:.3g}'))}."]
    listed = sum(each.advice.cost[each.advice.due_in == 0].sum() for each in plan.lists)
    if spending - listed > 0.005 * abs(spending):
        lines.append(
            f"Of that, {money(spending - listed)} is for the work that is expected to follow."
        )
    return lines


def _about_budget(plan: Plan, budget: Budget, problem: Problem) -> list[str]:
    if all(wanted <= cap for wanted, cap in zip(budget.wanted, budget.caps, strict=True)):
        period = words.period_name(problem)
        most = money(max(budget.wanted))
        return [f"The budget is ample: no {period} needs over {most}."]
    total = "present cost" if problem.discount_rate else "total future cost"
    about = "about " if budget.is_approximate else ""
    caps = [money(cap) for cap, _ in groupby(budget.caps)]
    amounts = ", then ".join(caps) if len(caps) <= 3 else f"{caps[0]} at first"
    lines = [
        f"A budget of {amounts} adds {about}{money(budget.extra_cost)} to the fleet's {total}."
    ]
    if budget.whole_units_cost > 1.005 * budget.extra_cost + 1e-9:
        lines.append(f"With today's work in whole units it adds {money(budget.whole_units_cost)}.")
    if put_off := _counts(plan, put_off=True):
        lines.append(f"Put off from today: {put_off}.")
    lines.append(f"Without it, today's spending would be {money(budget.wanted[0])}.")
    best = int(np.argmax(budget.prices))
    if budget.prices[best] > 0:
        saved = f"One more unit of money saves {about}{budget.prices[0]:.3g} today"
        if best:
            saved += f", and most in period {best}: {budget.prices[best]:.3g}"
        lines.append(f"{saved}.")
    return lines


def most_urgent(plan: Plan, count: int) -> list[Unit]:
    """The soonest first, and among those the dearest to delay."""
    units = []
    for work in plan.lists:
        order = np.lexsort((-work.advice.delay_cost, work.advice.due_in))[:count]
        units += [work[index] for index in order.tolist()]
    acting = [unit for unit in units if unit.action]
    return sorted(acting, key=lambda unit: (unit.due_in, -(unit.delay_cost or 0)))[:count]


def _urgent_table(page: Page, plan: Plan, problem: Problem, units: int) -> None:
    rows = []
    for unit in most_urgent(plan, _MOST_UNITS):
        found = "new" if unit.renewed else unit.last_state or ""
        when = f"{words.periods(problem, unit.elapsed)} ago" if unit.elapsed else "now"
        likeliest = max(unit.chances, key=unit.chances.__getitem__)
        action = unit.inspection if len(problem.methods) > 1 and unit.inspection else unit.action
        rows.append(
            [
                unit.unit,
                *unit.columns.values(),
                f"{found}, {when}" if found else "never",
                f"{likeliest} {unit.chances[likeliest]:.0%}",
                action or "",
                plan.clock.text(plan.today + unit.due_in) if unit.due_in else "now",
                "-" if unit.delay_cost is None else money(unit.delay_cost),
            ]
        )
    if rows:
        shown = plan.lists[0].shown
        headings = ["Unit", *shown, "Last found", "Likeliest", "Action", "Due", "Delay costs"]
        page.table(headings, "l" * (len(headings) - 1) + "r", rows)
    if len(rows) < units:
        page.paragraph(f"These are the {len(rows)} most urgent; --format csv lists all {units:,}.")


def _forecast_table(page: Page, plan: Plan, problem: Problem) -> None:
    states = list(plan.forecast[0].states)
    headings = ["When", "Spending", "All costs", "Failures"]
    if not page.fits([10, 9, 10, 8, *(max(len(state), 5) for state in states)]):
        states = []
    step = math.ceil(len(plan.forecast) / _MOST_PERIODS)
    rows = []
    decimals = 0 if sum(map(len, plan.lists)) >= 100 else 1
    for period in plan.forecast[::step]:
        costs = money(period.spending), money(sum(period.costs.values()))
        counts = [f"{period.states[state]:,.{decimals}f}" for state in states]
        when = plan.clock.text(plan.today + period.period)
        rows.append([when, *costs, f"{period.failures:,.2f}", *counts])
    shown = f" (one {words.period_name(problem)} in {step})" if step > 1 else ""
    page.paragraph(f"The forecast{shown}" + (", with the units in each state:" if states else ":"))
    page.table([*headings, *states], "l" + "r" * (3 + len(states)), rows)
