"""The work list, the forecast and the budget."""

import csv
import io
import json
import sys
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pytest
from conftest import ROAD, WELD, run, run_json
from fleets import (
    CULVERT_COSTS,
    CULVERT_LOG,
    NO_DOWNTIME,
    TWO_STATES,
    any_units,
    exact_machine,
    plan_for,
    planned,
)
from machines import misread_machine
from oracles.fleet import drawn_fleet, least_fleet_cost
from warned import facts

import qcontrol
from qcontrol.output.views import view_of


@pytest.fixture
def plan(write):
    return partial(plan_for, write)


def assert_drawn_like(forecast, machine, steps, units, repeats):
    rng = np.random.default_rng(0)
    runs = [drawn_fleet(machine, steps, units * repeats, len(forecast), rng) for _ in range(20)]
    expected = [[each.spending, each.failures, *each.states.values()] for each in forecast]
    mean, error = np.mean(runs, axis=0) / repeats, np.std(runs, axis=0) / repeats / np.sqrt(20)
    rare = 0.01 * np.max(expected, axis=0) + 0.005
    assert (np.abs(mean - expected) <= 5 * error + rare).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_simulated_fleet_agrees_with_the_forecast(seed, plan):
    machine = exact_machine(seed)
    result = plan(machine, any_units(seed), horizon=10)
    policy = view_of(result.solutions[0]).fields()["policy"]
    seen = [
        {"reading": each["state"], "revise": each["revise"], "next": 1 if each["revise"] else at}
        for at, each in enumerate(policy, 1)
    ]
    blind = {"inspection": None, "outcomes": [{"reading": None, "revise": True, "next": 1}]}
    endings = {"inspect": {"inspection": "look", "outcomes": seen}, "revise": blind}
    steps = [{"treatment": None} | each | endings[each["then"]] for each in policy]
    units = []
    for unit in result.units:
        chances = [unit.chances.get(state, 0) for state in "123"]
        if unit.action in endings:
            units.append((chances, endings[unit.action], unit.due_in))
        else:
            units.append((chances, steps[int(unit.last_state) - 1], None))
    machine["inspections"] = [qcontrol.Inspection("look", 0.5)]
    assert_drawn_like(result.forecast, machine, steps, units, repeats=25)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 6])
def test_a_simulated_fleet_agrees_with_the_forecast_of_a_chart(seed, plan):
    machine = misread_machine(seed) | NO_DOWNTIME
    for key in ("inspections", "treatments"):
        machine[key] = [replace(each, time=0) for each in machine[key]]
    result = plan(machine, [(0, 0)], revised="yes", horizon=12, effort=qcontrol.Effort(gap=1e-4))
    steps = view_of(result.solutions[0]).fields()["chart"]
    new = np.eye(len(machine["running_cost"]))[0]
    assert_drawn_like(result.forecast, machine, steps, [(new, steps[0], None)], repeats=200)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("is_exact", [True, False])
def test_a_long_forecast_settles_at_the_optimums_cost(seed, is_exact, plan):
    machine = exact_machine(seed, downtime=True) if is_exact else misread_machine(seed + 2)
    result = plan(machine, [(0, 1), (1, 0), (1, 9)], horizon=700)
    costs = [sum(period.costs.values()) / 3 for period in result.forecast[-420:]]
    assert np.mean(costs) == pytest.approx(result.solutions[0].average_cost, rel=5e-3)
    assert sum(result.forecast[-1].states.values()) == pytest.approx(3)


@pytest.mark.parametrize("seed", range(8))
def test_the_extra_cost_is_that_of_a_separate_program(seed, plan):
    """The plan is for many copies of the fleet, so that every cap can pay any job."""
    machine, units, copies = exact_machine(seed), any_units(seed), 40
    free = plan(machine, units, horizon=4)
    wanted = max(period.spending for period in free.forecast)
    least, extra_costs = least_fleet_cost(machine, units, [], 360), []
    for cap in wanted * np.array([0.6, 0.3, 0.1]):
        capped = least_fleet_cost(machine, units, [cap] * 4, 360)
        if capped is None:
            with pytest.raises(qcontrol.QcontrolError, match="would do"):
                plan(machine, units * copies, horizon=4, budget=cap * copies)
            continue
        result = plan(machine, units * copies, horizon=4, budget=cap * copies)
        assert result.budget.extra_cost / copies == pytest.approx(capped - least, abs=1e-3)
        assert result.forecast[0].spending / copies <= cap * (1 + 1e-6)
        extra_costs.append(result.budget.extra_cost)
    assert extra_costs == sorted(extra_costs)


@pytest.mark.parametrize("seed", range(4))
def test_an_ample_budget_changes_nothing(seed, plan):
    machine, units = exact_machine(seed), any_units(seed)
    free, capped = plan(machine, units), plan(machine, units, budget=1e6)
    assert (capped.units, capped.forecast) == (free.units, free.forecast)
    assert capped.budget.extra_cost == 0


@pytest.fixture(scope="module")
def culverts():
    problem = run("fit", CULVERT_LOG, "--problem", CULVERT_COSTS, "--until", 2026).stdout
    return lambda *options: run("plan", "-", CULVERT_LOG, *options, stdin=problem)


def test_a_price_is_what_more_money_saves(culverts):
    def planned(budget):
        return json.loads(culverts("--budget", budget, "--json").stdout)

    result, richer = planned("4000"), planned("4001,4000")
    saved = result["budget"]["extra_cost"] - richer["budget"]["extra_cost"]
    assert saved == pytest.approx(result["budget"]["prices"][0], rel=1e-3)
    assert max(period["spending"] for period in result["forecast"]) <= 4000
    today = [unit["cost"] for unit in result["units"] if unit["due_in"] == 0]
    assert 0 < sum(today) <= result["forecast"][0]["spending"]
    assert any(unit["put_off"] for unit in result["units"])
    nothing, little = planned("0")["budget"], planned("1,0")["budget"]
    assert (little["extra_cost"], nothing["prices"][0]) == (nothing["extra_cost"], 0)  # no job fits


def test_the_page_the_csv_and_the_picture(culverts, tmp_path):
    page = culverts("--budget", 4000, "--plot", tmp_path / "plan.svg").stdout
    assert "this year, for about" in page.splitlines()[2]
    assert ">budget<" in (tmp_path / "plan.svg").read_text()
    assert len(list(csv.DictReader(io.StringIO(culverts("--format", "csv").stdout)))) == 300


def test_only_a_finding_of_this_period_can_be_acted_on(write):
    _, units = planned(write, "now,5,b, old,4,b, done,5,b,yes good,3,a,")
    assert (units["now"]["action"], units["now"]["due_in"]) == ("revise", 0)
    assert (units["old"]["action"], units["old"]["due_in"]) == ("inspect", 0)
    assert units["done"]["chances"] == {"a": 1}
    assert units["good"]["chances"] == pytest.approx({"a": 0.81, "b": 0.19})
    optimum = qcontrol.solve(qcontrol.loads(TWO_STATES))
    assert units["done"]["due_in"] == optimum.policy.interval[0]
    assert units["old"]["delay_cost"] == pytest.approx(10 - optimum.average_cost)


def test_an_overdue_unit_may_be_revised_blind(write):
    problem = TWO_STATES.replace("cost: 0}", "cost: 0, revision_cost: 20}") + "blind_revision: on"
    _, units = planned(write, "A,0,a, B,58,a,", "--today", 60, problem=problem)
    assert (units["A"]["action"], units["B"]["action"]) == ("revise", "inspect")


def test_no_unit_is_dropped_in_silence(write):
    result, units = planned(write, "A,100,a, blank,100,, lost,1,a,")
    assert [each["unit"] for each in result["skipped"]] == ["blank"]
    assert result["stale"] == ["lost"]
    assert set(units) == {"A", "lost"}
    assert facts(result, "units_left_out").names == ["blank"]
    assert facts(result, "units_may_be_gone").names == ["lost"]


def test_a_log_of_dates_has_due_dates_from_today(write):
    result, units = planned(write, f"A,{date.today() - timedelta(days=10)},a,")
    assert result["today"] == str(date.today())
    days = (date.fromisoformat(units["A"]["due"]) - date.today()).days
    assert days == pytest.approx(365.25 * units["A"]["due_in"], abs=2)


def test_a_size_multiplies_the_costs_but_not_the_counts(write):
    header = "unit,time,state,area"
    one, _ = planned(write, "A,0,a,1 B,1,b,1", "--size", "area", header=header)
    three, _ = planned(write, "A,0,a,3 B,1,b,3", "--size", "area", header=header)
    for small, large in zip(one["forecast"], three["forecast"], strict=True):
        assert large["spending"] == pytest.approx(3 * small["spending"])
        assert large["states"] == pytest.approx(small["states"])


def test_groups_share_one_budget(write):
    dear = TWO_STATES.replace("running_cost: 10", "running_cost: 30")
    fleet, options = f"{TWO_STATES}group: x\n---\n{dear}group: y", ["--by", "kind", "--budget", 25]
    rows, header = "A,0,b,x B,0,b,y C,0,b,z", "unit,time,state,kind"
    result, units = planned(write, rows, *options, problem=fleet, header=header)
    assert (units["A"]["put_off"], units["B"]["put_off"]) == (True, False)
    assert [each["unit"] for each in result["skipped"]] == ["C"]


def test_a_unit_may_change_its_group_but_not_be_in_two(write):
    rows, header = "A,0,a,x A,1,a,y B,0,a,x B,1,a,y B,2,a,x", "unit,time,state,kind"
    result, units = planned(write, rows, "--by", "kind", header=header)
    assert units["A"]["group"] == "y"
    assert facts(result, "units_in_several_groups").names == ["B"]


def test_a_small_fleet_gets_the_best_whole_units(write):
    """The money is just enough for the overlay and the seal; split, it would go to all four."""
    rows = "A,9,poor, B,7,fair, C,9,fair, D,1,good,"
    result, units = planned(write, rows, "--budget", 100, problem=ROAD.read_text())
    assert (units["A"]["action"], units["A"]["due_in"]) == ("overlay", 0)
    assert result["forecast"][0]["spending"] <= 100 + 1e-6


def test_a_unit_that_dropped_out_of_a_yearly_log_is_named(write):
    rows = " ".join(f"A,{year},a," for year in range(12)) + " gone,2,b,"
    assert planned(write, rows)[0]["stale"] == ["gone"]


def test_a_thousands_separator_is_not_a_second_amount():
    assert (
        "thousands"
        in run("plan", CULVERT_COSTS, CULVERT_LOG, "--budget", "25,000", status=2).stderr
    )


def test_a_wide_log(write):
    _, units = planned(write, "A,a,b B,a,", "--wide", header="unit,2025,2026")
    assert [units[name]["elapsed"] for name in "AB"] == [0, 1]


def test_the_amount_that_would_do_does(write):
    log = write("log.csv", "unit,time,state\n" + "".join(f"{at},0,a\n" for at in range(10)))
    arguments = "plan", write("p.yaml", TWO_STATES + "max_interval: 2"), log, "--budget"
    amount = run(*arguments, 1, status=1).stderr.split("--budget ")[1].split()[0]
    assert float(amount) == pytest.approx(5, rel=1e-3)
    assert run_json(*arguments, amount)["budget"]["extra_cost"] > 0


def test_only_a_budget_needs_the_extra(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    assert planned(write, "A,0,b,")[1]["A"]["action"] == "revise"
    stderr = run("plan", "-", "log.csv", "--budget", 5, stdin=TWO_STATES, status=1).stderr
    assert "qcontrol[budget]" in stderr


def test_with_readings_the_chances_follow_from_the_whole_history(write):
    rows = "A,0,,yes A,10,marked, A,20,clean, B,0,,yes B,10,clean, B,20,clean,"
    _, units = planned(write, rows, "--today", 22, problem=WELD.read_text())
    problem = qcontrol.load(WELD)
    wear, (clean, marked) = (
        np.linalg.matrix_power(problem.wear, 10),
        problem.readings_of(0).chances.T,
    )
    for name, first in (("A", marked), ("B", clean)):
        chances = ((wear[0] * first) @ wear * clean) @ problem.wear @ problem.wear
        assert list(units[name]["chances"].values()) == pytest.approx(chances / chances.sum())


def test_with_readings_a_budget_is_kept_and_has_a_gap(write):
    rows = " ".join(f"{at},{at % 9},{'marked' if at % 3 else 'clean'}," for at in range(90))
    result, _ = planned(write, rows, "--budget", 2500, problem=WELD.read_text())
    assert max(period["spending"] for period in result["forecast"]) == pytest.approx(2500)
    assert result["budget"]["extra_cost"] > 0
    budget = result["budget"]
    assert budget["extra_cost"] == pytest.approx(budget["whole_units_cost"] * (1 - budget["gap"]))
    assert budget["gap"] < 0.02


def test_a_units_cost_and_its_loss_by_delay_go_with_its_size(write):
    problem = qcontrol.loads(TWO_STATES)
    log = write("log.csv", "unit,time,state,area\nsmall,5,b,1\nlarge,5,b,3\n")
    units = qcontrol.plan(problem, qcontrol.load_log(log, problem.states, size="area")).units
    by_name = {unit.unit: unit for unit in units}
    assert (by_name["small"].cost, by_name["large"].cost) == (20, 60)
    assert by_name["large"].delay_cost == pytest.approx(3 * by_name["small"].delay_cost)


@pytest.mark.parametrize(("today", "periods"), [(2.4, 2), (2.6, 3)])
def test_the_time_since_a_finding_is_rounded_to_the_nearest_period(today, periods, write):
    problem = qcontrol.loads(TWO_STATES)
    log = qcontrol.load_log(write("log.csv", "unit,time,state\nu,0,a\n"), problem.states)
    first = qcontrol.plan(problem, log, today=today).forecast[0]
    assert first.states["a"] == pytest.approx(0.9**periods)


def test_with_readings_the_money_goes_to_the_most_urgent_work(write):
    readings = "readings: {a: {a: 0.9, b: 0.1}, b: {a: 0.1, b: 0.9}}\n"
    text = TWO_STATES.replace("running_cost: 0}", "running_cost: 0, revision_cost: 20}") + readings
    problem = qcontrol.loads(text)
    rows = "sure,3,b\nsure,4,b\nsure,5,b\nlikely,5,b\n"
    log = qcontrol.load_log(write("log.csv", f"unit,time,state\n{rows}"), problem.states)
    free = {unit.unit: unit for unit in qcontrol.plan(problem, log).units}
    assert free["sure"].due_in == free["likely"].due_in == 0
    assert free["sure"].delay_cost > free["likely"].delay_cost
    rationed = qcontrol.plan(problem, log, budget=[20, 100]).units
    assert {unit.unit: unit.due_in for unit in rationed} == {"sure": 0, "likely": 1}
