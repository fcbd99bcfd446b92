"""A cap holds for its own unit of time, however finely the work is scheduled."""

import re
import shlex

import numpy as np
import pytest
from conftest import run, run_json
from fleets import any_units, exact_machine, plan_for
from oracles.fleet import least_fleet_cost
from pumps import PUMP, PUMPS, TODAY, decisions, found_rows, pump_plan, pump_text, spending

THREE_YEARS = "--today", TODAY, "--horizon", "3 years"


def by_year(result, spans=4):
    return np.array([period["spending"] for period in result["forecast"]]).reshape(-1, spans).sum(1)


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_a_pooled_cap_costs_what_a_separate_program_says(seed, write):
    machine, units, copies = exact_machine(seed), any_units(seed), 40
    quarterly = machine | {"period": "quarter"}
    cap = 0.6 * spending(plan_for(write, quarterly, units, horizon=4)).sum()
    least = least_fleet_cost(machine, units, [], 360)
    pooled = least_fleet_cost(machine, units, [cap] * 2, 360, periods_per_cap=4)
    even = least_fleet_cost(machine, units, [cap / 4] * 8, 360)
    result = plan_for(
        write, quarterly, units * copies, horizon=8, budget=f"{cap * copies} per year"
    )
    assert result.budget.extra_cost / copies == pytest.approx(pooled - least, abs=1e-3)
    assert even is None or even > pooled + 0.01
    assert result.budget.spans_per_cap == 4
    assert result.budget.caps == pytest.approx([cap * copies / 4] * 8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("span", [None, "month"])
def test_more_money_never_costs_more(seed, span, write):
    def plan(**options):
        return pump_plan(write, pump_text(seed), found_rows(seed), span=span, **options)

    free = plan()
    per_year = len(free.forecast) // 3
    wanted = spending(free)[:per_year].sum()
    caps = wanted * np.array([0.3, 0.5, 0.7, 0.72, 0.9, 3])
    plans = [plan(budget=f"{cap} per year") for cap in caps]
    costs = [each.budget.extra_cost for each in plans]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1] == 0
    for cap, each in zip(caps, plans, strict=True):
        assert spending(each).reshape(3, per_year).sum(1).max() <= cap * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_budget_side_by_side_leaves_the_plan_alone(seed, write):
    def plan(budget, **options):
        return pump_plan(write, pump_text(seed), found_rows(seed), budget=budget, **options)

    others = ["9000 per year", "3000 per month", "20000 per 2 years", None]
    alone, beside = plan("30000 per year"), plan("30000 per year", versus=others)
    assert decisions(beside) == decisions(alone)
    assert spending(beside).tolist() == spending(alone).tolist()
    for budget, other in zip(others[:3], beside.versus[-4:], strict=False):
        assert other.budget.extra_cost == pytest.approx(plan(budget).budget.extra_cost, rel=1e-6)


def test_the_span_does_not_follow_from_the_money():
    results = [
        run_json("plan", PUMP, PUMPS, *THREE_YEARS, "--budget", f"{cap} per year")
        for cap in (33_000, 35_000)
    ]
    for cap, result in zip((33_000, 35_000), results, strict=True):
        assert result["forecast"][0]["spending"] == 26_000
        assert by_year(result)[0] == pytest.approx(cap)
    assert results[1]["budget"]["extra_cost"] < results[0]["budget"]["extra_cost"]


def test_the_least_budget_is_for_a_year(write):
    log = write("one.csv", f"unit,time,state\nA,{TODAY},worn")
    arguments = "plan", PUMP, log, *THREE_YEARS, "--at-most", "worn=20%", "--starting", "2028-01-01"
    least = run_json(*arguments, "--budget", "least")["budget"]
    assert sum(least["caps"][:4]) == pytest.approx(5500, rel=0.005)  # an inspection and a revision
    forecast = run_json(*arguments, "--budget", "5504 per year")["forecast"]
    assert min(period["states"]["good"] for period in forecast[8:]) >= 0.8 - 1e-6


@pytest.mark.parametrize(
    "budget",
    [
        "9000",
        "9000 per year",
        "2000 per quarter",
        "500 per month",
        "9000,4000 per year",
        "9000 per 2 years",
    ],
)
@pytest.mark.parametrize("need", [("--at-most", "worn=10%"), ("--set", "max_interval=1 month")])
def test_the_budget_that_an_error_names_works_as_typed(budget, need):
    arguments = "plan", PUMP, PUMPS, *THREE_YEARS, *need
    refusal = run(*arguments, "--budget", budget, status=1, columns=300).stderr
    typed = shlex.split(re.search("(--budget .*) would do", refusal)[1])
    assert run_json(*arguments, *typed)["budget"]["caps"]


def test_a_year_of_weeks_ends_with_the_calendars(write):
    plan = pump_plan(write, PUMP.read_text(), found_rows(0, 6), span="week", budget="9000 per year")
    years = np.add.reduceat(spending(plan), [0, 53, 105])
    assert years[0] == pytest.approx(9000, rel=0.1)
    assert years.max() <= 9000 * (1 + 1e-6)


def test_a_budget_lasts_to_the_end_of_its_last_year():
    arguments = "plan", PUMP, PUMPS, "--today", TODAY, "--budget", "30000 per year"
    short, whole = (run_json(*arguments, "--horizon", each) for each in ("3 months", "1 year"))
    assert short["forecast"][0]["spending"] == 26_000
    assert short["budget"]["extra_cost"] == pytest.approx(whole["budget"]["extra_cost"])


def test_each_year_has_its_own_cap():
    result = run_json("plan", PUMP, PUMPS, *THREE_YEARS, "--budget", "16000,0,12000 per year")
    assert by_year(result) == pytest.approx([16_000, 0, 12_000], abs=0.01)


def test_budgets_for_different_times_each_have_their_unit():
    budgets = "--budget", "20000 per year", "--versus", "9000 per quarter"
    page = run("plan", PUMP, PUMPS, *THREE_YEARS, *budgets, columns=120).stdout
    assert re.findall(r"^([\d,]+ per \w+)", page, re.M) == ["20,000 per year", "9,000 per quarter"]
