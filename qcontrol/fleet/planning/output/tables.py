"""The tables of a plan, as text for people to read."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qcontrol.fleet.planning.output.view import PlanView, Row, money, percent, round_money
from qcontrol.fleet.planning.results import Alternative, PeriodTotals, Unit, WorkList
from qcontrol.output import words

NOT_FUNDED = "not funded"
NEVER_RATED = "never rated"
_MOST_PERIODS = 25
_UNSEEN = 0.005  # of a chance that is shown in whole percents
_SCALES = {1e9: "billions", 1e6: "millions", 1e3: "thousands"}
_LONGEST_AMOUNT = 1e7  # from here on, a column counts in thousands or more


class TextTable(NamedTuple):
    """`align` has "l" or "r" for each column."""

    caption: str
    headings: list[str]
    align: str
    rows: list[list[str]]

    def without(self, heading: str) -> "TextTable":
        """The last column of that name, since one that the user shows may have it too."""
        at = len(self.headings) - 1 - self.headings[::-1].index(heading)
        headings, *rows = (row[:at] + row[at + 1 :] for row in (self.headings, *self.rows))
        return TextTable(self.caption, headings, self.align[:at] + self.align[at + 1 :], rows)

    def narrowed(self, first: int, last: int) -> "TextTable":
        """With its first column, and those from `first` up to `last`."""
        headings, *rows = ([row[0], *row[first:last]] for row in (self.headings, *self.rows))
        return TextTable(self.caption, headings, self.align[0] + self.align[first:last], rows)


def action_text(work: WorkList, unit: Unit) -> str:
    has_methods = len(work.problem.methods) > 1
    return unit.inspection if has_methods and unit.inspection else unit.action or ""


def jobs_table(view: PlanView, places: Sequence[Row], caption: str) -> TextTable:
    """A unit that is left undone shows what it would get without a cap."""
    rows = []
    for work, at in places:
        unit = work[at]
        is_now = unit.due_in == 0 and work.due[at] <= view.plan.timeline.known_until
        due = "now" if is_now else unit.due or "never"
        if not unit.funded and work.jobs.due_in[at] >= view.lasts:
            unit = work.as_wanted(at)
            due = NOT_FUNDED
        likeliest = max(unit.chances, key=unit.chances.__getitem__)
        follows = ""
        if unit.likely_work and unit.work != unit.action:
            follows = ", ".join(
                filter(None, [f"{unit.work} {unit.need_chance:.0%}", funding(unit)])
            )
        rows.append(
            [
                f"{unit.unit} (gone?)" if unit.unit in view.may_be_gone else unit.unit,
                *unit.columns.values(),
                _last_found(view, work, at, unit),
                f"{likeliest} ({_chance(unit.chances[likeliest])})",
                due,
                action_text(work, unit),
                "committed" if unit.committed else follows,
                money(unit.expected_cost) if unit.action else "",
            ]
        )
    shown = view.plan.lists[0].shown
    headings = ["Unit", *shown, "Last found", "Likeliest", "Due", "Action", "Then", "Cost"]
    return TextTable(caption, headings, "l" * (len(headings) - 1) + "r", rows)


def funding(unit: Unit) -> str:
    """How much of the work that it needs there is money for; empty if that is all."""
    if not unit.likely_work or unit.work_chance > unit.need_chance - _UNSEEN:
        return ""
    share = unit.work_chance / unit.need_chance
    return f"{share:.0%} funded" if share >= _UNSEEN else NOT_FUNDED


def _chance(chance: float) -> str:
    return "<1%" if chance < _UNSEEN else f"{chance:.0%}"


def last_found(work: WorkList, at: int, unit: Unit) -> str:
    if work.unrated[at]:
        return f"{NEVER_RATED}; new" if unit.renewed else NEVER_RATED
    return "new" if unit.renewed else unit.last_state or "never"


def _last_found(view: PlanView, work: WorkList, at: int, unit: Unit) -> str:
    found = last_found(work, at, unit)
    if not (unit.renewed or unit.last_state):
        return found
    if not unit.elapsed:
        return f"{found}, now"
    if view.plan.clock.is_calendar:
        return f"{found}, {view.plan.timeline.name_of_past(work.last_time[at])}"
    return f"{found}, {view.time(unit.elapsed)} ago"


def _some_periods(view: PlanView) -> tuple[Sequence[PeriodTotals], str]:
    step = math.ceil(len(view.plan.forecast) / _MOST_PERIODS)
    return view.plan.forecast[::step], f" (one {view.period} in {step})" if step > 1 else ""


def forecast_table(view: PlanView) -> TextTable:
    periods, remark = _some_periods(view)
    columns = {"Spending": [period.spending for period in periods]}
    if view.lasts and view.plan.outside_budget:
        columns["From budget"] = [period.from_budget for period in periods]
    columns["All costs"] = [sum(period.costs.values()) for period in periods]
    largest = max(abs(amount) for column in columns.values() for amount in column)
    scale = next((each for each in _SCALES if largest >= each * _LONGEST_AMOUNT / 1e3), 1)
    rows = [
        [
            view.when(period.period),
            *(money(amount / scale) for amount in amounts),
            f"{period.failures:,.2f}",
        ]
        for period, *amounts in zip(periods, *columns.values(), strict=True)
    ]
    caption = f"The forecast{remark}" + (f", with money in {_SCALES[scale]}" if scale > 1 else "")
    table = TextTable(caption, ["When", *columns, "Failures"], "l" + "r" * (len(columns) + 1), rows)
    return table if view.has_failures else table.without("Failures")


def states_table(view: PlanView) -> TextTable:
    periods, remark = _some_periods(view)
    decimals = 0 if view.units >= 100 else 1
    rows = [
        [view.when(period.period), *(f"{count:,.{decimals}f}" for count in period.states.values())]
        for period in periods
    ]
    caption = f"The units in each state{remark}"
    return TextTable(caption, ["When", *view.states], "l" + "r" * len(view.states), rows)


def budgets(view: PlanView) -> list[tuple[str, Alternative]]:
    """The plan's own and the others, each with its name."""
    plan = view.plan
    own = Alternative(plan.budget, plan.forecast)
    names = [view.budget_name(each.budget) for each in (own, *plan.versus)]
    names[0] += " (this plan)"
    return list(zip(names, (own, *plan.versus), strict=True))


def comparison_table(view: PlanView) -> TextTable:
    horizon = len(view.plan.forecast)
    rows = []
    for name, (budget, forecast) in budgets(view):
        rows.append(
            [
                name,
                round_money(sum(period.spending for period in forecast) / horizon),
                round_money(budget.whole_units_cost if budget else 0),
                f"{sum(period.failures for period in forecast):,.1f}",
                percent(view.watched_shares(forecast)[-1]),
            ]
        )
    spending = "Mean spending"
    if view.has_other_units:
        spending = f"Spending {words.per_period(view.problem)}"
    headings = ["Budget", spending, "Adds", "Failures", view.watched_name]
    caption = (
        "What each budget adds to the cost in the long run, and where it leaves the fleet in "
        f"{view.when(horizon - 1)}"
    )
    table = TextTable(caption, headings, "lrrrr", rows)
    return table if view.has_failures else table.without("Failures")
