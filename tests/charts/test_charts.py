"""Imperfect inspection: the chart's cost is exact, and the bound is a bound."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from conftest import CASES, WELD, run, run_json
from machines import misread_machine
from oracles.work import chart_cost
from warned import kinds

import qcontrol
from qcontrol import Effort, Inspection, Readings
from qcontrol.output.views import view_of

EXPECTED = json.loads((CASES / "charts" / "expected.json").read_text())


@pytest.mark.parametrize("case", EXPECTED)
def test_case_is_within_its_proved_range(case):
    result = run_json("solve", CASES / "charts" / f"{case}.yaml")
    ((key, (low, high)),) = EXPECTED[case].items()
    assert result["lower_bound"] <= high
    assert result[key] >= low
    assert result["gap"] == pytest.approx(1 - result["lower_bound"] / result[key])
    assert result["gap"] <= 0.001
    assert len(result["chart"]) <= 12
    met = [outcome["next"] for step in result["chart"] for outcome in step["outcomes"]]
    assert list(dict.fromkeys([1, *met])) == [step["step"] for step in result["chart"]]


def chart_of(machine, intervals, targets, method=0, treatments=(None,) * 3):
    """Steps that all use one method. A target of 0 is a revision."""
    look, size = machine["inspections"][method], len(machine["running_cost"])
    names = look.readings.names if look.readings else [str(at + 1) for at in range(size)]
    return [
        {
            "treatment": treatment,
            "interval": interval,
            "inspection": look.name,
            "outcomes": [
                {"reading": name, "revise": not target, "next": target or 1}
                for name, target in zip(names, row, strict=False)
            ],
        }
        for interval, row, treatment in zip(intervals, targets, treatments, strict=False)
    ]


def rival_charts(machine, found, rng):
    """Every chart of one step, random ones of three, and small changes to the one found."""
    limit = machine["max_interval"]
    for interval, row in product(range(1, limit + 1), product((0, 1), repeat=3)):
        yield chart_of(machine, [interval], [row])
    names = [None, *(each.name for each in machine["treatments"])]
    for _ in range(30):
        method, targets = rng.integers(len(machine["inspections"])), rng.integers(0, 4, (3, 4))
        intervals = rng.integers(1, limit + 1, 3)
        yield chart_of(machine, intervals, targets, method, rng.choice(np.array(names), 3))
    for at, change in product(range(min(len(found), 4)), (-1, 1)):
        interval = np.clip(found[at]["interval"] + change, 1, limit)
        yield [*found[:at], found[at] | {"interval": interval}, *found[at + 1 :]]


@pytest.mark.parametrize("seed", range(40))
def test_the_cost_is_exact_and_no_chart_beats_the_bound(seed):
    machine = misread_machine(seed)
    problem = qcontrol.Problem(**machine)
    solution = qcontrol.solve(problem)
    solution.chart.check(problem)
    found = view_of(solution).fields()["chart"]
    assert solution.objective == pytest.approx(chart_cost(machine, found), rel=1e-9)
    assert solution.gap <= 0.001
    rivals = rival_charts(machine, found, np.random.default_rng(seed))
    assert min(chart_cost(machine, chart) for chart in rivals) >= solution.lower_bound - 1e-9


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("unlimited", [False, True])
def test_exact_readings_give_the_exact_solvers_cost(seed, unlimited):
    problem = qcontrol.Problem(**misread_machine(seed))
    look = replace(problem.inspections[0], readings=None)
    sighted = [replace(each, blind=False) for each in problem.treatments]
    limit = None if unlimited else problem.max_interval
    exact = replace(problem, inspections=[look], treatments=sighted, max_interval=limit)
    read = replace(look, readings=Readings(problem.states, np.eye(problem.size)))
    chart = qcontrol.solve(replace(exact, inspections=[read]), effort=Effort(gap=1e-5))
    least = qcontrol.solve(exact).objective
    assert chart.lower_bound - 1e-8 <= least <= chart.objective + 1e-8
    assert chart.objective == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("seed", range(15))
def test_useless_readings_give_the_cost_of_not_inspecting(seed):
    machine = misread_machine(seed) | {"treatments": [], "blind_revision": True}
    size = len(machine["running_cost"])
    machine |= {"max_interval": None, "revision_time": 0, "repair_time": 0}
    useless = Inspection("coin", 0.3, readings=Readings(["a", "b"], np.full((size, 2), 0.5)))
    chart = qcontrol.solve(qcontrol.Problem(**machine | {"inspections": [useless]}))
    unseen = qcontrol.solve(qcontrol.Problem(**machine | {"inspections": [Inspection("x", 1e6)]}))
    assert chart.objective == pytest.approx(unseen.objective, rel=1e-3)
    assert chart.lower_bound <= unseen.objective + 1e-8


@pytest.mark.parametrize("seed", range(15))
def test_added_noise_never_helps(seed):
    problem = qcontrol.Problem(**misread_machine(seed))
    look, *others = problem.inspections
    count = len(look.readings.names)
    blurred = Readings(look.readings.names, 0.7 * look.readings.chances + 0.3 / count)
    noisier = replace(problem, inspections=[replace(look, readings=blurred), *others])
    assert qcontrol.solve(noisier).objective >= qcontrol.solve(problem).lower_bound - 1e-9


@pytest.mark.parametrize("seed", range(15))
def test_the_simulation_agrees(seed):
    result = qcontrol.simulate(qcontrol.Problem(**misread_machine(seed)), periods=30_000)
    assert abs(result.average_cost - result.exact_cost) <= np.ptp(result.confidence_interval)


def test_waits_of_thousands_of_periods():
    text = (CASES / "hard" / "safety-valve.yaml").read_text()
    text = text.replace("running_cost: 0}", "running_cost: 0, revision_cost: 2000}")
    readings = "readings: {ok: {pass: 0.99, fail: 0.01}, failed: {pass: 0.1, fail: 0.9}}"
    solution = qcontrol.solve(qcontrol.loads(text + readings))
    assert solution.gap <= 0.001
    assert 2500 < solution.chart.steps[0].interval < 4000
    assert 0.318 < solution.lower_bound < solution.objective < 0.4


@pytest.mark.parametrize("option", [("--max-steps", 1), ("--time-limit", 0)])
def test_an_open_gap_is_said(option):
    result = run("solve", WELD, *option)
    assert "best found" in result.stdout
    assert "least" not in result.stdout
    assert "GapOpen" in kinds(result)


def test_the_bounds_close_round_by_round():
    rounds = run_json("trace", WELD)["rounds"]
    assert np.diff([each["lower_bound"] for each in rounds]).min() >= 0
    assert np.diff([each["cost"] for each in rounds]).max() <= 0
    assert rounds[-1]["gap"] <= 0.001 < rounds[0]["gap"]


def test_compare_prices_each_method_and_its_errors():
    rules = {rule["rule"]: rule["extra_cost"] for rule in run_json("compare", WELD)["rules"]}
    assert rules["perfect-inspection"] < 0 < min(rules["only visual"], rules["only ultrasound"])
    gauge = run_json("compare", CASES / "charts" / "noisy-gauge.yaml")["rules"]
    assert {rule["rule"]: rule["extra_cost"] for rule in gauge}["face-value"] > 0


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("inspection: xray, outcomes: []", "unknown inspection 'xray'"),
        ("inspection: visual, outcomes: [{reading: clean, next: 1}]", "'marked' can occur"),
        ("inspection: visual, outcomes: [{reading: odd, next: 1}]", "unknown reading 'odd'"),
        ("inspection: visual, outcomes: [{reading: clean, next: 7}]", "there is no step 7"),
        ("inspection: null, outcomes: [{revise: true}]", "revises blind"),
        ("inspection: null, outcomes: [{next: 1}]", "blind work must follow"),
    ],
)
def test_a_bad_chart_is_located(step, message):
    chart = f"chart:\n- {{interval: 3, {step}}}"
    stderr = run("evaluate", WELD, "--policy", "-", stdin=chart, status=1).stderr
    assert stderr.startswith("<stdin>:2:")
    assert message in stderr


@pytest.mark.parametrize("most", [1, 2, 3])
def test_a_chart_has_no_more_steps_than_asked(most):
    problem = qcontrol.load(CASES / "charts" / "deck.yaml")
    assert len(qcontrol.solve(problem).chart.steps) > 4
    assert len(qcontrol.solve(problem, effort=Effort(max_steps=most)).chart.steps) == most


def test_a_limit_is_said_to_bind_only_if_a_longer_wait_is_cheaper():
    def solved(limit):
        problem = qcontrol.load(CASES / "charts" / "wall-loss.yaml", {"max_interval": limit})
        return qcontrol.solve(problem, effort=Effort(max_steps=1))

    def binds(solution):
        return any("max_interval binds in step 1" in warning for warning in solution.warnings)

    free = solved(50)
    best = free.chart.steps[0].interval
    at_best, too_short = solved(best), solved(best - 1)
    assert at_best.chart == free.chart
    assert too_short.objective > free.objective
    assert [binds(each) for each in (free, at_best, too_short)] == [False, False, True]
