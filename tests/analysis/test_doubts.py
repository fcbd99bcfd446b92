"""Answers that need a word of doubt."""

import math

import pytest
from conftest import run, run_json
from warned import kinds

UNPRICED = """period: year
inspection_cost: 4
states: [{name: good, running_cost: COST}, {name: severe, running_cost: COST, revision_cost: 380}]
transitions: [[0.9, 0.1], [0, 1]]
"""
VALVE = """inspection_cost: 2000
inspection_time: 30 minutes
states: [{name: working, running_cost: 0}, {name: stuck, running_cost: 0, revision_cost: 5000}]
rates: {working: {stuck: 1e-5 per hour}}
"""


@pytest.mark.parametrize("cost", ["0", "70"])
@pytest.mark.parametrize("command", ["solve", "check", "plan"])
def test_bad_condition_without_a_price_is_warned_of(command, cost, write):
    log = [write("log.csv", "unit,time,state\nA,2025,severe")] if command == "plan" else []
    problem = write("problem.yaml", UNPRICED.replace("COST", cost))
    (warning,) = run_json(command, problem, *log)["warnings"]
    assert kinds([warning]) == ["NothingAtStake"]
    if command != "check":
        limited = run_json(command, problem, *log, "--at-most", "severe=50%")
        assert warning not in limited["warnings"]


def test_a_limit_says_what_downtime_adds():
    result = run_json("solve", "-", "--at-most", "stuck=0.1%", stdin=VALVE)
    hours = result["policy"][0]["interval"] * 8766 / result["periods_per_time_unit"]
    cannot_act = 1 + math.expm1(-1e-5 * hours) / (1e-5 * (hours + 0.5))
    (warning,) = result["warnings"]
    assert f"{cannot_act:.3%}" in warning
    at_once = VALVE.replace("30 minutes", "0")
    assert not run_json("solve", "-", "--at-most", "stuck=0.1%", stdin=at_once)["warnings"]


def test_check_shows_the_matrix():
    page = run("check", "-", "--format", "latex", stdin=UNPRICED.replace("COST", "0")).stdout
    assert "good & 0.9 & 0.1" in page
