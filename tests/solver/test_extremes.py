"""Slow wear, rare failures and costs of very different sizes."""

import json
from dataclasses import replace

import families
import numpy as np
import pytest
from conftest import CASES, run, run_json, run_lines
from machines import extreme_machine
from oracles.precise import Precise
from warned import kinds

import qcontrol

HARD = CASES / "hard"
EXPECTED = json.loads((HARD / "expected.json").read_text())


@pytest.mark.parametrize("command", ["solve", "trace"])
@pytest.mark.parametrize("case", EXPECTED)
def test_hard_case_is_solved_and_proved(case, command):
    result, expected = run_json(command, HARD / f"{case}.yaml"), EXPECTED[case]["average_cost"]
    assert result["average_cost"] == pytest.approx(expected, rel=1e-11)
    assert result["lower_bound"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_is_that_of_80_digit_arithmetic(seed):
    machine = extreme_machine(seed)
    problem = qcontrol.Problem(**machine)
    solution = qcontrol.solve(problem)
    cost, least = Precise(machine).cost_and_least(solution.policy)
    precision = 1e-8 * solution.costs.gross + 1e-14
    assert solution.average_cost == pytest.approx(cost, abs=precision / 10)
    assert cost - precision <= solution.lower_bound <= least + precision / 10
    assert qcontrol.trace(problem).solution.average_cost == pytest.approx(cost, abs=precision)


@pytest.mark.parametrize("seed", range(40))
def test_no_rule_and_no_shorter_limit_beats_the_optimum(seed):
    problem = qcontrol.Problem(**extreme_machine(seed))
    comparison = qcontrol.compare(problem)
    for rule in comparison.rules:
        assert rule.extra_cost >= 0 or (rule.rule == "age-based" and not problem.blind_revision)
    limited = [qcontrol.solve(replace(problem, max_interval=n)) for n in (10, 1000, 1_000_000)]
    for shorter, longer in zip(limited, [*limited[1:], comparison.optimum], strict=True):
        assert longer.average_cost <= shorter.average_cost + 1e-8 * longer.costs.gross
        assert qcontrol.evaluate(problem, shorter.policy).saving >= 0


def test_a_dear_failure_does_not_blur_the_best_age():
    rules = run_json("compare", HARD / "costly-failure.yaml")["rules"]
    (by_age,) = [rule for rule in rules if rule["rule"] == "age-based"]
    assert by_age["policy"][0]["interval"] == 1414


def test_a_policy_is_costed_even_without_an_optimum(monkeypatch):
    monkeypatch.setattr("qcontrol.solver.iteration.proof.PRECISION", -1)
    result = run_json("evaluate", HARD / "glacial.yaml", "--every", 1000, "--revise-at", "worn")
    assert result["average_cost"] == pytest.approx(0.5, rel=1e-3)
    assert result["optimal_cost"] is None
    assert kinds(result)[0] == "NoOptimum"


def test_an_exact_sweep_of_the_valve_follows_the_closed_form():
    pieces = run_lines("sweep", HARD / "safety-valve.yaml", "--vary", "J=500:503")
    lengths = np.arange(1, 5000)
    failed = -np.expm1(lengths * np.log1p(-1e-6))
    for piece in pieces:
        costs = (piece["set"]["J"] + 2000 * failed + 100 * (failed.cumsum() - failed)) / lengths
        assert piece["policy"][0]["interval"] == lengths[costs.argmin()]


def test_the_limit_that_binds_is_named():
    (warning,) = run_json("solve", HARD / "hidden-limit.yaml")["warnings"]
    assert "of 'c' binds" in warning


def test_free_downtime_is_warned_of():
    assert "FreeDowntime" in kinds(run("solve", HARD / "free-downtime.yaml"))


def test_a_quick_start_ends_where_the_reports_start_does():
    problem = qcontrol.Problem(**families.unlimited(120, 5000))
    quick, slow = qcontrol.solve(problem), qcontrol.trace(problem).solution
    assert quick.average_cost == pytest.approx(slow.average_cost, rel=1e-10)
    assert quick.iterations < slow.iterations


def test_the_simulation_covers_a_rare_event_by_default():
    problem = qcontrol.load(HARD / "safety-valve.yaml")
    policy = qcontrol.solve(problem).policy
    runs = [qcontrol.simulate(problem, policy, seed=seed) for seed in range(60)]
    intervals = [each.confidence_interval for each in runs]
    assert sum(low <= runs[0].exact_cost <= high for low, high in intervals) >= 54
    assert kinds(qcontrol.simulate(problem, periods=10**6))[0] == "RareEvents"


@pytest.mark.parametrize("limit", [None, 1000])
def test_a_discount_that_makes_all_work_too_dear(limit):
    """The valve is left alone, and is failed in period n with the chance 1 - (1 - p)^n."""
    settings = {"discount_rate": 0.04, "max_interval": limit}
    solution = qcontrol.solve(qcontrol.load(HARD / "safety-valve.yaml", settings))
    periods = np.arange(3000)
    least = 100 * -np.expm1(periods * np.log1p(-1e-6)) @ 1.04**-periods
    assert solution.present_cost == pytest.approx(least, rel=1e-10)
    assert solution.lower_bound == pytest.approx(least, rel=1e-8)
