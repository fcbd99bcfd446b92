"""What should not matter does not: a unit, a spelling, an order, or a shared cost."""

import numpy as np
import pytest
from conftest import run, run_json
from fleets import CULVERT_COSTS, CULVERT_LOG
from pumps import (
    CULVERT,
    IN_A_YEAR,
    STATES,
    TODAY,
    decisions,
    found_rows,
    pump_plan,
    pump_text,
    spending,
)
from warned import kinds

import qcontrol

SITES = "north", "south"
SPELLINGS = [
    ("quarter", "1 quarter", "3 months", "0.25 years", "1/4 year", "Quarter", "3 mo"),
    ("year", "1 year", "12 months", "4 quarters", "365.25 days", "8766 h"),
    ("2 years", "24 months", "2 yr", "730.5 days"),
    ("week", "7 days", "168 hours"),
]


def assert_same_plan(one, other):
    assert decisions(one) == decisions(other)
    assert spending(one) == pytest.approx(spending(other), rel=1e-5, abs=0.01)
    if one.budget:
        assert one.budget.extra_cost == pytest.approx(other.budget.extra_cost, rel=1e-4, abs=0.01)


def wanted_in_a_year(write, seed):
    return round(
        spending(pump_plan(write, pump_text(seed), found_rows(seed), horizon="1 year")).sum()
    )


@pytest.mark.parametrize("names", SPELLINGS, ids=lambda names: names[0])
def test_a_period_is_its_length_in_a_fit(names):
    fits = [
        run_json("fit", CULVERT_LOG, "--problem", CULVERT_COSTS, "--set", f"period={name}")
        for name in names
    ]
    for fit in fits[1:]:
        assert np.array(fit["transitions"]) == pytest.approx(np.array(fits[0]["transitions"]))


@pytest.mark.parametrize("names", SPELLINGS, ids=lambda names: names[0])
@pytest.mark.parametrize("times", [("2023", "2025", "2026"), ("2023-05-17", "2025-11-30", TODAY)])
def test_a_period_is_its_length_in_a_plan(names, times, write):
    rows = [f"A,{times[0]},fair", f"B,{times[1]},poor", f"C,{times[2]},severe"]
    options = {"today": times[2], "horizon": 4, "budget": 400}
    plans = [pump_plan(write, CULVERT.replace("year", name), rows, **options) for name in names]
    for plan in plans[1:]:
        assert_same_plan(plan, plans[0])
        assert [unit.due for unit in plan.units] == [unit.due for unit in plans[0].units]


@pytest.mark.parametrize("seed", range(5))
def test_the_units_of_a_machine_and_its_budget_change_nothing(seed, write):
    rows, cap = found_rows(seed), 0.7 * wanted_in_a_year(write, seed)
    plan = pump_plan(write, pump_text(seed), rows, budget=f"{cap} per year")
    assert plan.budget.extra_cost > 0
    cost = qcontrol.solve(qcontrol.loads(pump_text(seed))).cost_per_time_unit
    for unit, year in [("month", "12 months"), ("week", "4 quarters"), ("hour", "8766 hours")]:
        text = pump_text(seed, unit)
        assert qcontrol.solve(qcontrol.loads(text)).cost_per_time_unit == pytest.approx(cost)
        horizon = f"{3 * IN_A_YEAR[unit]} {unit}s"
        assert_same_plan(
            pump_plan(write, text, rows, budget=f"{cap} per {year}", horizon=horizon), plan
        )


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_rows_changes_nothing(seed, write):
    rows, budget = found_rows(seed), f"{0.7 * wanted_in_a_year(write, seed)} per year"
    one, other = (
        pump_plan(write, pump_text(seed), each, budget=budget) for each in (rows, rows[::-1])
    )
    assert_same_plan(one, other)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shared_cost", [1e5, 1e8])
def test_a_cost_that_all_states_share_changes_no_decision(seed, shared_cost, write):
    texts = pump_text(seed), pump_text(seed, shared_cost=shared_cost)
    plain, dearer = (qcontrol.solve(qcontrol.loads(text)) for text in texts)
    assert plain.policy == dearer.policy
    assert dearer.cost_per_time_unit - shared_cost == pytest.approx(
        plain.cost_per_time_unit, rel=1e-6
    )
    budget = f"{0.7 * wanted_in_a_year(write, seed)} per year"
    assert_same_plan(*(pump_plan(write, text, found_rows(seed), budget=budget) for text in texts))


@pytest.mark.parametrize("shared_cost", [0, 20_000, 1e7])
def test_a_shared_cost_does_not_hide_a_coarse_period(shared_cost):
    problem = qcontrol.Problem(
        period="year",
        inspection_cost=500,
        running_cost=[shared_cost] * 3,
        revision_cost=[None, 5000, 8000],
        repair_cost=100_000,
        transitions=[[0.8, 0.2, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 0, 1]],
    )
    assert "PeriodTooCoarse" in kinds(qcontrol.solve(problem))


MATRIX = """period: year
inspection_cost: 4
states: [{name: good, running_cost: 1}, {name: worn, running_cost: 20, revision_cost: 100}]
transitions: [[0.9, 0.1], [0, 1]]
"""
RATES = """inspection_cost: 500
states:
  - {name: good, lasts: 5 years, running_cost: 0}
  - {name: worn, running_cost: 6000 per year, revision_cost: 5000}
"""


@pytest.mark.parametrize(
    ("north", "south", "options", "first_year"),
    [
        (f"period: year\n{RATES}", f"period: month\n{RATES}", [TODAY, "--budget", 6000], 5000),
        (MATRIX, RATES, ["2027-01-01"], 5604),
    ],
    ids=["two periods", "a matrix and rates"],
)
def test_the_order_of_the_groups_changes_nothing(north, south, options, first_year, write):
    log = write("log.csv", f"unit,time,state,site\nN,{TODAY},worn,north\nS,{TODAY},worn,south")
    groups = [f"group: north\n{north}", f"group: south\n{south}"]
    arguments = "plan", "-", log, "--by", "site", "--horizon", 4, "--today", *options
    for order in (groups, groups[::-1]):
        result = run_json(*arguments, stdin="---\n".join(order))
        assert len(result["forecast"]) == 4
        assert result["forecast"][0]["spending"] == pytest.approx(first_year)


@pytest.mark.parametrize("seed", range(3))
def test_a_clock_of_use_gives_the_answers_of_the_calendar(seed, write):
    """At 12,000 km a year, 1000 km are a month."""
    by_date = pump_text(seed, first="period: month")
    by_use = pump_text(seed, "km", 12_000, first="time_unit: km\nperiod: 1000 km")
    monthly, driven = (qcontrol.solve(qcontrol.loads(text)) for text in (by_date, by_use))
    assert driven.cost_per_time_unit * 12_000 == pytest.approx(monthly.cost_per_time_unit)
    assert driven.policy.interval.tolist() == monthly.policy.interval.tolist()
    found = [(f"U{at}", at % 5, ("good", "worn", "bad")[at % 3]) for at in range(12)]
    months = [f"{unit},{100 - age},{state}" for unit, age, state in found]
    meters = [f"{unit},{1000 * (100 - age)},{state}" for unit, age, state in found]
    by_month = {"today": 100, "horizon": 24, "budget": "30000 per 12 months", "span": "month"}
    by_meter = {"today": 100_000, "horizon": 24, "budget": "30000 per 12000 km", "span": "1000 km"}
    plan = pump_plan(write, by_use, meters, **by_meter)
    assert plan.budget.extra_cost > 0
    assert_same_plan(plan, pump_plan(write, by_date, months, **by_month))


def test_a_backtest_of_a_period_is_the_same_in_any_spelling():
    def page(period):
        costs = "--problem", CULVERT_COSTS, "--set", f"period={period}"
        return run("backtest", CULVERT_LOG, *costs, "--from", 2020, "--format", "csv").stdout

    assert page("2 years") == page("24 months") != page("year")


def _with_more(text, span):
    """Readings, a treatment, a discount and downtime, in two groups."""
    text += f"""
readings: [[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0.1, 0.9]]
treatments: [{{name: grease, cost: 1500, effect: {{worn: {{good: 0.7, worn: 0.3}}}}}}]
discount_rate: 1% per {span}
inspection_time: 0.1
"""
    text = text.replace("{name: good,", "{name: good, revision_cost: 4000,")
    return "---\n".join(f"group: {site}\n{text}" for site in SITES)


def test_a_clock_of_use_and_a_pooled_cap_go_with_the_other_keys(write):
    """A span is 3 months, or 3000 km."""

    def plan(text, span, in_a_span, year):
        rows = [
            f"U{at},{in_a_span * (40 - at % 4)},{STATES[at % 3]},{SITES[at % 2]},{1 + at % 5}"
            for at in range(12)
        ]
        write("found.csv", "\n".join(["unit,time,state,site,area", *rows]))
        records = write("records.yaml", "findings: {file: found.csv, by: site, size: area}")
        limits = "--budget", f"40000 per {year}", "--outside-budget", "inspection"
        times = "--today", 40 * in_a_span, "--horizon", 8, "--period", span
        return run_json("plan", "-", records, *limits, *times, stdin=_with_more(text, span))

    by_date = plan(pump_text(0, first="period: quarter"), "quarter", 1, "year")
    by_use = pump_text(0, "km", 12_000, first="time_unit: km\nperiod: 3000 km")
    driven = plan(by_use, "3000 km", 3000, "12000 km")
    spent = [[period["from_budget"] for period in each["forecast"]] for each in (by_date, driven)]
    assert np.reshape(spent, (4, 4)).sum(axis=1).max() == pytest.approx(40_000, rel=1e-6)
    assert driven["budget"]["extra_cost"] == pytest.approx(
        by_date["budget"]["extra_cost"], rel=1e-4
    )
