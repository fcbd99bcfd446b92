"""Fitting rates for a problem on the calendar, and planning for one."""

import json
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, run, run_json
from warned import facts

import qcontrol

BEARING = ROOT / "problems" / "bearing.yaml"
GEARBOX = ROOT / "problems" / "gearbox.yaml"
LOG = ROOT / "problems" / "gearbox-log.csv"
COSTS = """# Kept.
inspection_cost: 80
states:
  - {name: good, lasts: 2 years, running_cost: 120 per year}
  - name: worn
    lasts: 1 year
    running_cost: 25 per month
    revision_cost: 1400
  - {name: pitted, running_cost: 90 per month, revision_cost: 1800, lasts: 3 months}
  - {name: failed, repair_cost: 9000}
"""
NEW = "unit,time,state\n" + "".join(f"u{at},2026-01-01,good\n" for at in range(200))
TODAY = "--today", "2026-01-01"


def test_fit_writes_rates_whatever_period_the_costs_are_in(write):
    per_month = np.array(run_json("fit", LOG, "--problem", GEARBOX, "--continuous")["rates"])
    without_lasts = (
        COSTS.replace("lasts: 2 years, ", "")
        .replace("    lasts: 1 year\n", "")
        .replace(", lasts: 3 months", "")
    )
    costs = []
    for problem, options in [
        (GEARBOX, ["--rates"]),
        (write("a.yaml", COSTS), []),
        (write("b.yaml", without_lasts), ["--continuous", "--period", "week"]),
    ]:
        text = run("fit", LOG, "--problem", problem, *options).stdout
        assert text.startswith("#")
        assert "lasts" not in text
        fitted = qcontrol.loads(text, {"period": "month"})
        assert fitted.rates == pytest.approx(per_month[:3].clip(min=0), rel=1e-3, abs=1e-6)
        costs.append(qcontrol.solve(fitted).average_cost)
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-3)


def test_rates_take_the_place_of_transitions_only_on_request(write):
    path = write("whole.yaml", run("fit", LOG, "--problem", GEARBOX, "--continuous").stdout)
    assert not qcontrol.load(path).is_continuous
    assert qcontrol.loads(run("fit", LOG, "--problem", path, "--rates").stdout).is_continuous


def test_a_state_without_records_keeps_how_long_it_lasts(write):
    rows = [
        f"u{at},2020-01-01,good\nu{at},2020-03-01,{'worn' if at < 4 else 'good'}\n"
        for at in range(40)
    ]
    log = write("log.csv", "unit,time,state\n" + "".join(rows))
    fitted = qcontrol.loads(
        run("fit", log, "--problem", write("a.yaml", COSTS), "--max-step", 1).stdout
    )
    assert fitted.rates[2, 3] * fitted.periods_per_year == pytest.approx(4)


def test_a_bootstrap_and_a_backtest_take_it(write):
    path = write("a.yaml", COSTS)
    result = run_json("fit", LOG, "--problem", path, "--bootstrap", 12, "--max-step", 1)[
        "bootstrap"
    ]
    low, high = result["optimal_cost_interval"]
    assert result["optimal_cost"] / 2 < low < high < 2 * result["optimal_cost"]
    assert result["optimal_cost"] * result["periods_per_year"] == pytest.approx(1313.6, rel=1e-3)
    in_years = run_json("backtest", LOG, "--problem", path, "--horizon", "18 months")
    assert (
        in_years["units"] == run_json("backtest", LOG, "--problem", path, "--horizon", 1.5)["units"]
    )


@pytest.mark.parametrize("command", ["fit {log} --problem {problem}", "plan {problem} {log}"])
def test_plain_numbers_need_a_period(command, write):
    log = write("log.csv", "unit,time,state\n" + "a,1,good\na,2,worn\na,3,bad\na,4,failed\n")
    line = command.format(log=log, problem=BEARING).split()
    assert "add --period" in run(*line, status=1).stderr
    run(*line, "--period", "year")


def test_a_long_forecast_costs_what_solve_says(write):
    plan = run_json("plan", BEARING, write("log.csv", NEW), *TODAY, "--horizon", "60 years")
    assert (plan["period"], len(plan["forecast"])) == ("quarter", 240)
    late = [sum(period["costs"].values()) for period in plan["forecast"][120:]]
    assert np.mean(late) * plan["periods_per_year"] / 200 == pytest.approx(2282.27, rel=0.02)
    assert not plan["warnings"]


def test_a_budget_by_the_year_is_shared_by_the_spans(write):
    options = (
        *TODAY,
        "--budget",
        "200000,320000 per year",
        "--horizon",
        "3 years",
        "--budget-lasts",
        "4 years",
    )
    plan = run_json("plan", BEARING, write("log.csv", NEW), *options, "--versus", "9000 a month")
    caps = plan["budget"]["caps"]
    per_year = round(plan["periods_per_year"])
    assert np.reshape(caps, (4, per_year)).sum(axis=1) == pytest.approx([2e5, 3.2e5, 3.2e5, 3.2e5])
    assert plan["versus"][0]["budget"]["caps"][0] == pytest.approx(9000 * 12 / per_year)
    assert plan["budget"]["spans_per_cap"] == per_year
    spending = np.reshape([period["spending"] for period in plan["forecast"]], (3, per_year))
    assert (spending.sum(axis=1) <= [2e5, 3.2e5, 3.2e5]).all()
    assert spending.max() > max(caps)


def test_a_bare_budget_is_for_a_year_whatever_the_span(write):
    plan = run_json(
        "plan", BEARING, write("log.csv", NEW), *TODAY, "--budget", 12000, "--horizon", 3
    )
    assert (plan["period"], plan["budget"]["caps"]) == ("quarter", [3000] * 12)
    assert facts(plan, "went_by").bare.name == "year"


def test_a_log_in_years_is_planned_by_the_year_unless_told(write):
    log = write("log.csv", NEW.replace("2026-01-01", "2026"))
    assert run_json("plan", BEARING, log)["period"] == "year"
    monthly = run_json("plan", BEARING, log, "--period", "month")
    assert (monthly["period"], monthly["units"][0]["due_in"]) == ("month", 7)
    stderr = run("plan", BEARING, log, "--set", "max_interval=6 months", status=1).stderr
    assert "shorter than the span" in stderr


def test_python_plans_as_the_command_does(write):
    path = write("log.csv", NEW.replace("u1,2026-01-01", "u1,2025-02-10"))
    problem = qcontrol.load(BEARING)
    command = run_json("plan", BEARING, path, *TODAY)
    for period in ("day", "year"):
        log = qcontrol.load_log(path, problem.states, failure="failed", period=period)
        plan = qcontrol.plan(replace(problem, period="hour"), log, today="2026-01-01")
        assert [each.spending for each in plan.forecast] == pytest.approx(
            [each["spending"] for each in command["forecast"]], rel=1e-3
        )


@pytest.mark.parametrize("name", ["lasts.yaml", "samples.yaml"])
def test_a_plan_takes_treatments_downtime_a_discount_and_samples(name, write):
    rows = (
        NEW
        if name == "lasts.yaml"
        else "unit,time,state,how\nline,0,3,count\nline,4,found,glance\n"
    )
    options = (
        [*TODAY, "--budget", "300000 per year"] if name == "lasts.yaml" else ["--method", "how"]
    )
    result = run(
        "plan",
        ROOT / "tests" / "format-1" / name,
        write("log.csv", rows),
        *options,
        "--horizon",
        "2 hours" if "--method" in options else "2 years",
        "--output",
        "plan.html",
        "--json",
    )
    assert len(json.loads(result.stdout)["forecast"]) >= 8


def test_a_matrix_takes_a_budget_and_a_horizon_with_units(write):
    problem = write("whole.yaml", run("fit", LOG, "--problem", GEARBOX).stdout)
    timed = run_json(
        "plan", problem, LOG, *TODAY, "--budget", "36000 per year", "--horizon", "1 year"
    )
    monthly = run_json("plan", problem, LOG, *TODAY, "--budget", 3000, "--horizon", 12)
    assert timed["budget"]["caps"] == monthly["budget"]["caps"] == [3000] * 12
    assert sum(period["spending"] for period in timed["forecast"]) <= 36000
    assert timed["budget"]["whole_units_cost"] < monthly["budget"]["extra_cost"]
