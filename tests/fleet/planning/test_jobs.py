"""The list of jobs: what each row says, and that it can be followed."""

import csv
import io
from datetime import date
from itertools import pairwise

import pytest
from conftest import ROAD, run, run_json
from fleets import TWO_STATES, planned
from owner import CULVERT, PROBLEMS, Owner
from warned import facts, kinds

import qcontrol

NEARLY_EXACT = (
    "readings: {good: {good: 0.999999, fair: 0.000001}, fair: fair, poor: poor, severe: severe}\n"
)
TWO_YEARS = """period: year
inspection_cost: 1
max_interval: 2
states:
  - {name: good, running_cost: 0, revision_cost: 100}
  - {name: fair, running_cost: 2, revision_cost: 100}
  - {name: poor, running_cost: 40, revision_cost: 100}
transitions: [[0.97, 0.03, 0], [0, 0.97, 0.03], [0, 0, 1]]
"""
MISREAD = "readings: [[0.95, 0.05, 0], [0.05, 0.9, 0.05], [0, 0.05, 0.95]]\n"
SIZED = "unit,time,state,len"
ONE_BIG = "BIG,2026,severe,20 " + " ".join(f"S{at},2026,severe,1" for at in range(9))


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("budget", [None, 2500])
def test_todays_rows_add_up_to_todays_spending(name, budget, tmp_path):
    owner = Owner(qcontrol.loads(PROBLEMS[name]), 150, tmp_path)
    plan = owner.plan(horizon=3, budget=budget, effort=qcontrol.Effort(gap=0.03))
    due_now = [unit for unit in plan.units if unit.due_in == 0]
    assert sum(unit.expected_cost for unit in due_now) == pytest.approx(plan.forecast[0].spending)
    assert any(unit.work for unit in due_now)
    assert budget is None or max(period.spending for period in plan.forecast) <= budget


def test_a_row_names_the_work_that_is_likely_to_follow(write):
    rows = "severe,2025,severe, poor,2025,poor, found,2026,poor, new,2026,,yes"
    _, units = planned(write, rows, problem=CULVERT)
    assert [units["severe"][key] for key in ("action", "work", "work_chance")] == [
        "inspect",
        "revise",
        1,
    ]
    assert units["severe"]["expected_cost"] == pytest.approx(4 + 380)
    assert units["poor"]["expected_cost"] == pytest.approx(4 + 0.85 * 220 + 0.15 * 380)
    assert (units["found"]["work"], units["found"]["expected_cost"]) == ("revise", 220)
    assert 0 < units["new"]["work_chance"] < 0.2


def test_the_likeliest_of_several_treatments_is_named(write):
    _, units = planned(write, "A,2025,fair,", "--today", 2026, problem=ROAD.read_text())
    assert (units["A"]["work"], units["A"]["work_chance"]) == ("seal", pytest.approx(0.84))
    assert units["A"]["expected_cost"] == pytest.approx(2 + 0.84 * 5 + 0.16 * 95)


@pytest.mark.parametrize("budget", [200, 383])
def test_a_job_that_no_period_can_pay_is_named_and_not_done(budget, write):
    """At 383 the revision would fit, but not with the inspection that must come first."""
    result, units = planned(
        write, "A,2025,severe,", "--today", 2026, "--budget", budget, problem=CULVERT
    )
    assert result["budget"]["unaffordable"] == ["A"]
    assert (units["A"]["funded"], units["A"]["put_off"]) == (False, True)
    assert [period["spending"] for period in result["forecast"][:2]] == [0, 0]
    assert facts(result, "jobs_unaffordable").cap == budget


def test_a_job_waits_for_the_period_that_can_pay_it(write):
    options = "--today", 2026, "--budget", "200, 200, 400"
    result, units = planned(write, "A,2025,severe,", *options, problem=CULVERT)
    assert (units["A"]["due"], units["A"]["funded"]) == ("2028", True)
    assert result["budget"]["unaffordable"] == []


def test_the_work_after_todays_inspections_is_whole_jobs(write):
    options = "--today", 2026, "--budget", 1000
    result, units = planned(
        write, " ".join(f"{at},2025,severe," for at in range(5)), *options, problem=CULVERT
    )
    assert result["forecast"][0]["costs"]["revision"] == pytest.approx(2 * 380)
    assert sorted(unit["work_chance"] for unit in units.values() if unit["due_in"] == 0) == [1, 1]


@pytest.mark.parametrize("readings", ["", NEARLY_EXACT])
def test_a_unit_that_is_too_large_does_not_hold_up_the_others(readings, write):
    options = "--size", "len", "--budget", 4000, "--horizon", 4
    result, units = planned(write, ONE_BIG, *options, problem=CULVERT + readings, header=SIZED)
    assert [name for name in units if units[name]["due_in"] != 0] == ["BIG"]
    assert result["budget"]["unaffordable"] == ["BIG"]


def test_counts_are_of_the_units_that_are_left(write):
    options = "--size", "len", "--budget", 7600, "--horizon", 4
    this, following = planned(write, ONE_BIG, *options, problem=CULVERT, header=SIZED)[0][
        "forecast"
    ][:2]
    assert (this["failures"], following["states"]["severe"]) == pytest.approx((0.9, 8.1))
    assert following["states_by_size"]["good"] == pytest.approx(20 * 0.92 + 0.9)


def test_nearly_exact_readings_give_nearly_the_exact_plan(write):
    rows = " ".join(
        f"{at},{2026 - at % 5},{['fair', 'poor', 'severe'][at % 3]}," for at in range(90)
    )
    options = "--budget", 3000, "--horizon", 8
    exact, nearly = (
        planned(write, rows, *options, problem=CULVERT + each)[0] for each in ("", NEARLY_EXACT)
    )
    assert nearly["budget"]["extra_cost"] == pytest.approx(exact["budget"]["extra_cost"], rel=1e-3)
    assert nearly["budget"]["gap"] < 0.002
    for one, two in zip(exact["forecast"], nearly["forecast"], strict=True):
        assert two["states"] == pytest.approx(one["states"], abs=0.5)


def test_forced_inspections_are_planned_though_no_revision_can_be_paid(write):
    rows = " ".join(f"{at},2020,poor," for at in range(10))
    result, units = planned(
        write, rows, "--budget", 50, "--horizon", 5, problem=TWO_YEARS + MISREAD
    )
    assert {(unit["action"], unit["due"], unit["work_chance"]) for unit in units.values()} == {
        ("inspect", "2022", 0)
    }
    assert all(unit["work"] == "revise" and unit["need_chance"] > 0.5 for unit in units.values())
    assert result["forecast"][2]["spending"] == pytest.approx(10)


@pytest.mark.parametrize("options", [[], ["--budget", 2], ["--set", MISREAD.replace(": ", "=")]])
def test_no_date_breaks_the_limit(options, write):
    seen = {"A": date(2016, 1, 15), "B": date(2015, 12, 1), "C": date(2017, 2, 28)}
    rows = " ".join(f"{name},{day},good," for name, day in seen.items())
    _, units = planned(write, rows, "--today", "2017-06-01", *options, problem=TWO_YEARS)
    assert units["A"]["due"] == "2018-01-15"
    for name, day in seen.items():
        assert "2017-06-01" <= units[name]["due"] <= str(day.replace(year=day.year + 2))
        assert units[name]["delay_cost"] is None  # none is allowed


def test_blind_work_starts_the_limit_anew(write):
    problem = f"{PROBLEMS['blind, with an effect']}max_interval: 3\n"
    rows = "A,2020,good, A,2023,,recoat A,2025,,recoat"
    options = (
        "--work",
        "work",
        "--today",
        2026,
        "--set",
        "treatments.recoat.cost=500",
        "--set",
        "J=500",
    )
    _, units = planned(write, rows, *options, problem=problem, header="unit,time,state,work")
    assert (units["A"]["elapsed"], units["A"]["due"]) == (6, "2028")


def test_ages_are_not_a_calendar(write):
    rows = "old,68,good old,70,good young,3,good mid,20,fair"
    result, units = planned(write, rows, "--age", "age", problem=TWO_YEARS, header="unit,age,state")
    assert {unit["elapsed"] for unit in units.values()} == {0}
    assert kinds(result)[0] == "ages_seen_now"


def test_a_unit_that_the_last_survey_missed_is_named(write):
    rows = "A,2007,fair, GONE,2007,poor, A,2017,fair,"
    assert planned(write, rows, problem=TWO_YEARS)[0]["stale"] == ["GONE"]
    assert "GONE (gone?)" in run("plan", "-", "log.csv", stdin=TWO_YEARS).stdout
    in_turns = " ".join(f"{at},{year + at % 2},good," for at in range(8) for year in (2014, 2016))
    assert planned(write, in_turns, problem=TWO_YEARS)[0]["stale"] == []


@pytest.mark.parametrize("options", [[], ["--budget", 150]])
def test_a_unit_that_is_best_left_alone_gets_nothing(options, write):
    """A new unit saves 9 a year for 1 / 0.15 years, which is 60: less than 100."""
    problem = TWO_STATES.replace("0.9, 0.1", "0.85, 0.15").replace("cost: 0}", "cost: 9}")
    problem = problem.replace("10, revision_cost: 20", "18, revision_cost: 100")
    result, units = planned(write, "A,2025,a, B,2026,b,", *options, problem=problem)
    assert [unit["action"] for unit in units.values()] == [None, None]
    assert {period["spending"] for period in result["forecast"]} == {0}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_worse_score_goes_first_and_the_rest_is_not_funded(sign, write):
    problem = TWO_YEARS.replace("max_interval: 2", "discount_rate: 3%").replace(
        "cost: 2,", "cost: 15,"
    )
    scores = {"A": 69, "B": 68, "C": 55, "D": 56}
    rows = " ".join(f"{name},2023,{sign * score}," for name, score in scores.items())
    bands = "--bands", f"{sign * 70},{sign * 55}"
    _, units = planned(write, rows, *bands, "--budget", "200, 0", problem=problem)
    assert [name for name in units if units[name]["funded"]] == ["C", "D"]
    page = run("plan", "-", "log.csv", *bands, "--budget", "100, 0", stdin=problem).stdout
    assert [line[0] for line in page.splitlines() if "not funded" in line] == ["D", "B", "A"]
    assert "Not funded in 20 years: 3 units." in page


def test_a_forecast_keeps_its_dates_and_all_its_states(write):
    names = [f"condition-{at}" for at in range(8)]
    states = [
        {"name": name, "running_cost": 1e9 * at, "revision_cost": 1e10}
        for at, name in enumerate(names)
    ]
    wear = {name: {name: 0.5, worse: 0.5} for name, worse in pairwise(names)}
    write(
        "p.yaml",
        str(
            {
                "period": "year",
                "inspection_cost": 1,
                "states": states,
                "transitions": wear | {names[-1]: {names[-1]: 1}},
            }
        ),
    )
    arguments = (
        "plan",
        "p.yaml",
        write("log.csv", f"unit,time,state\nA,2017-06-01,{names[0]}\n"),
        "--today",
        "2017-06-01",
    )
    page = run(*arguments).stdout
    assert all(f" {name}" in page.partition("The forecast")[2] for name in names)
    assert "The forecast, with money in thousands:" in page
    assert "\n2036-06-01 " in page
    assert run_json(*arguments)["units"][0]["due"].endswith("-06-01")


def test_new_csv_columns_follow_the_old_and_agree_with_the_json(write):
    rows = "A,2025,severe,2 B,2026,good,3 C,2026,,1"
    _, units = planned(write, rows, "--size", "len", "--show", "len", problem=CULVERT, header=SIZED)
    text = run(
        "plan", "-", "log.csv", "--size", "len", "--show", "len", "--format", "csv", stdin=CULVERT
    ).stdout
    assert text.splitlines()[0].endswith(
        ",note,work,work_chance,funded,committed,expected_cost,len,need_chance"
    )
    *listed, left_out = csv.DictReader(io.StringIO(text))
    for row in listed:
        unit = units[row["unit"]]
        assert row["len"] == unit["columns"]["len"]
        for key in ("delay_cost", "cost", "size", "work_chance", "expected_cost", "need_chance"):
            assert float(row[key]) == unit[key]
    assert (left_out["note"], left_out["len"]) == ("left out: no finding", "")
