"""Every command for one machine, with stays that age."""

import csv
import io
import json

import numpy as np
import pytest
from conftest import ROOT, run, run_json, run_lines
from oracles import lives
from oracles.lives import distribution
from stays import fixed, machine, main_ages, part, pf, weibull
from warned import kinds

import qcontrol

FAN = ROOT / "problems" / "fan-shaft.yaml"
PART = ROOT / "problems" / "shock-absorber.yaml"
LIFE = distribution("weibull", shape=3, scale=28_000)


def every(wait):
    ages = wait * np.arange(1, round(25 / wait))
    frozen = distribution(**weibull(3, 5)), distribution(**weibull(2, 0.75))
    return lives.delay_time(*frozen, ages, 100, 2000, 10_000)


def test_the_page_reads_as_a_schedule_by_age():
    page = qcontrol.solve(
        pf(weibull(3, 5), {"law": "exponential", "mean": 0.5}, 20_000)
    )._repr_html_()
    assert "Inspect at 1.70, 2.13, 2.46, 2.75 and 2.99 years, and replace at 3.22." in page
    assert "Replace at 10,710 km" in run("solve", PART).stdout
    assert "Proved" not in run("solve", FAN).stdout


@pytest.mark.parametrize("path", [FAN, PART])
def test_a_saved_schedule_costs_the_same_again(path):
    solved = run("solve", path, "--json").stdout
    again = run_json("evaluate", path, "--policy", "-", stdin=solved)
    assert again["average_cost"] == json.loads(solved)["average_cost"]
    assert again["saving"] == 0


def test_evaluate_takes_an_interval_an_age_or_a_policy_by_state(write):
    own = run_json("evaluate", FAN, "--every", "6 months", "--revise-at", "cracked")
    assert own["cost_per_time_unit"] == pytest.approx(every(0.5), rel=2e-5)
    policy = "policy: [{state: good, interval: 6 months}, {state: cracked, revise: true}]"
    by_state = run_json("evaluate", FAN, "--policy", write("p.yaml", policy))
    assert by_state["cost_per_time_unit"] == pytest.approx(every(0.5), rel=2e-5)
    at_age = run_json("evaluate", PART, "--every", "15000 km")["cost_per_time_unit"]
    assert at_age == pytest.approx(lives.age_replacement(LIFE, 15_000, 100, 1000), rel=1e-7)


def test_compare_adds_half_the_pf_interval():
    rules = {each["rule"]: each["cost_per_time_unit"] for each in run_json("compare", FAN)["rules"]}
    assert list(rules) == ["optimal", "run-to-failure", "fixed-interval", "age-based", "half-pf"]
    assert rules["half-pf"] == pytest.approx(every(0.375), rel=5e-5)
    assert rules["run-to-failure"] == pytest.approx(10_000 / 5.75)
    assert rules["fixed-interval"] == pytest.approx(
        min(map(every, np.linspace(0.3, 0.7, 41))), rel=2e-4
    )
    assert [each["rule"] for each in run_json("compare", PART)["rules"]][2:] == ["age-based"]


def test_sweep_over_a_shape_passes_through_no_memory():
    arguments = "sweep", PART, "--vary", "states.working.lasts.shape=0.5,1,3"
    costs = [each["cost_per_time_unit"] for each in run_lines(*arguments)]
    best = lives.best_age(LIFE, 100, 1000)[1]
    assert costs == pytest.approx([1000 / 56_000, 1000 / 28_000, best], rel=1e-5)
    result = run(*arguments, "--format", "csv")
    assert [row["steps"] for row in csv.DictReader(io.StringIO(result.stdout))] == ["1", "", "1"]
    assert "replace at 10,710 km" in run(*arguments).stdout
    exact = run("sweep", PART, "--vary", "states.failed.repair_cost=500:900", status=1)
    assert "add a step" in exact.stderr


def test_trace_shows_the_two_bounds_closing():
    first, *_, last = run_json("trace", FAN)["rounds"]
    assert first["lower_bound"] < last["lower_bound"] < last["cost"] <= first["cost"]
    assert kinds(run("trace", FAN, "--why", "good")) == ["step_two_does_not_apply"]


@pytest.mark.parametrize(
    "problem",
    [
        part({"law": "gompertz", "hazard": 0.01, "growth": 0.5}, 1, 9, discount_rate="9% per year"),
        part({"law": "lognormal", "sigma": 0.4, "mean": 3}, revision_time="1 month"),
        pf({"law": "gamma", "shape": 4, "mean": 5}, fixed(0.5), inspection_time="2 days"),
        pf(fixed(2), weibull(2, 1), 9_000),
    ],
    ids=["discount", "downtime", "fixed delay", "fixed start"],
)
def test_simulate_draws_the_laws_and_agrees(problem):
    result = qcontrol.simulate(problem, periods="200000 years")
    low, high = result.confidence_interval
    assert abs(result.average_cost - result.exact_cost) < 0.9 * (high - low) < 0.04 * low
    assert result.availability == pytest.approx(result.exact.availability, abs=2e-4)
    if result.present_cost:
        low, high = result.present_cost_interval
        assert abs(result.present_cost - result.exact.present_cost) < 0.9 * (high - low)


def test_a_horizon_counts_a_fixed_life_exactly():
    horizon = qcontrol.simulate(part(fixed(3), 10, 100), horizon="10 years").horizon
    assert (tuple(horizon.total_cost), horizon.failures.high) == ((30, 30, 30, 30), 0)


def test_a_limit_on_failures_shortens_the_age():
    solution = qcontrol.solve(qcontrol.load(PART), at_most={"failures": "1 per 1e6 km"})
    (age,) = main_ages(solution)
    assert lives.age_replacement(LIFE, age, 0, 1) == pytest.approx(1e-6, rel=3e-3)
    assert solution.limits[0].reached <= solution.limits[0].at_most
    assert solution.gap < 2e-3


def test_a_limit_on_downtime_counts_the_test_itself():
    problem = machine(
        weibull(3, 8),
        None,
        down=[False, True],
        inspection_cost=300,
        inspection_time="1 day",
        revision_cost=2000,
        blind_revision=True,
    )
    solution = qcontrol.solve(problem, at_most={"downtime": "1%"})
    testing = solution.rates.inspections * solution.problem.inspection_time
    assert testing + solution.time_in_state["worn"] == pytest.approx(
        1 - solution.availability, rel=1e-3
    )
    assert 0.0098 < 1 - solution.availability <= 0.01
    assert solution.gap < 0.01


@pytest.mark.parametrize(
    "arguments",
    [
        ("solve", FAN),
        ("solve", PART),
        ("solve", PART, "--set", "states.working.lasts.shape=0.7"),
        ("solve", FAN, "--set", "states.cracked.lasts.mean=1 day", "--set", "blind_revision=no"),
        ("compare", FAN),
        ("trace", PART),
        ("sweep", PART, "--vary", "states.working.lasts.shape=1:4:1"),
    ],
    ids=lambda arguments: " ".join(map(str, arguments[::2])),
)
def test_pictures(arguments, tmp_path):
    run(*arguments, "--plot", tmp_path / "picture.svg")
    assert ("Fan shaft" if FAN in arguments else "Shock absorber") in (
        tmp_path / "picture.svg"
    ).read_text()


def test_names_stay_text_in_a_schedule():
    names = {"states.cracked.name": "[bold]<b>$x$"}
    solution = qcontrol.solve(qcontrol.load(FAN, names))
    assert "&lt;b&gt;" in solution._repr_html_()
    legend = solution.plot().legends[0]
    assert "[bold]<b>$x$" in [text.get_text() for text in legend.get_texts()]
