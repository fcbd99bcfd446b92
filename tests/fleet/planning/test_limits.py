"""The board's questions: other budgets, targets, a budget that goes on, and work that is given."""

import os
import re
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from conftest import ROAD, run, run_json
from fleets import CULVERT_LOG, TWO_STATES, any_units, exact_machine, plan_for, planned
from oracles import beliefs
from oracles.fleet import least_fleet_cost
from owner import CULVERT, PROBLEMS, Owner
from warned import facts, kinds

import qcontrol
from qcontrol.fleet.planning import sentences, tuning

PERIODS = 240  # of the separate program


@pytest.fixture
def plan(write):
    return partial(plan_for, write)


@pytest.fixture
def culverts(write):
    problem = write("culvert.yaml", CULVERT.replace("failed", "collapsed"))

    def plan(*options, status=0):
        if status:
            return run("plan", problem, CULVERT_LOG, *options, status=status).stderr
        return run_json("plan", problem, CULVERT_LOG, *options)

    return plan


def poor_shares(result, states="states_by_size"):
    periods = [period[states] for period in result["forecast"]]
    return np.array([(each["poor"] + each["severe"]) / sum(each.values()) for each in periods])


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_jobs_that_pass_a_cap_are_left_out_as_in_a_separate_program(seed, plan):
    machine = exact_machine(seed) | {"max_interval": 8}
    units = [(state, age + 1) for state, age in any_units(seed)]
    caps = [(machine["revision_cost"][1:].mean() + 0.5) * each for each in (1, 3, 1, 0.5)]
    least = least_fleet_cost(machine, units, [], PERIODS)
    capped, in_pieces = (
        least_fleet_cost(machine, units, caps, PERIODS, whole_jobs=each) for each in (True, False)
    )
    extra_cost = plan(machine, units, horizon=4, budget=caps).budget.extra_cost
    assert extra_cost == pytest.approx(capped - least, rel=1e-3)
    assert capped > in_pieces + 0.01


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_a_target_costs_what_a_separate_program_says(seed, plan):
    machine, units = exact_machine(seed), any_units(seed) * 40
    free = plan(machine, units, horizon=5).forecast
    share = 0.9 * max(period.states["3"] for period in free[1:]) / len(units)
    result = plan(machine, units, horizon=5, at_most={"3": share})
    least, kept = (
        least_fleet_cost(machine, units, [], PERIODS, shares) for shares in ([], [share] * 4)
    )
    assert result.budget.extra_cost == pytest.approx(kept - least, rel=1e-3, abs=0.04)
    assert max(period.states["3"] for period in result.forecast[1:]) <= share * len(units) + 1e-6
    assert result.budget.caps == ()


def test_no_lower_budget_meets_the_target_in_a_separate_program(plan):
    machine, units = exact_machine(0), any_units(0) * 400
    result = plan(machine, units, horizon=4, at_most={"3": 0.2}, budget="least")
    cap = result.budget.caps[0]
    assert least_fleet_cost(machine, units, [cap] * 4, 5, [0.2] * 3) is not None
    assert least_fleet_cost(machine, units, [0.995 * cap] * 4, 5, [0.2] * 3) is None
    assert max(period.states["3"] for period in result.forecast[1:]) <= 0.2 * len(units) + 1e-6


@pytest.mark.parametrize("most_beliefs", [None, 3])
def test_with_readings_the_bound_and_the_plan_enclose_the_optimum(most_beliefs, write, monkeypatch):
    if most_beliefs:  # so that today's units must share nodes
        monkeypatch.setattr(tuning, "STEPS_FOR_TODAY", 0)
        monkeypatch.setattr(tuning, "FEWEST_BELIEFS", most_beliefs)
    problem = qcontrol.loads(beliefs.TEXT)
    rows = [f"{at},{-1 - at % 4},{['alarm', 'quiet', 'quiet'][at % 3]}\n" for at in range(600)]
    log = qcontrol.load_log(
        write("log.csv", "unit,time,state\n" + "".join(rows)), ["quiet", "alarm"]
    )
    caps = [1500, 1000, 1200, 800, 1000]
    plan = qcontrol.plan(
        problem, log, today=0, horizon=5, budget=caps, effort=qcontrol.Effort(1e-5)
    )
    optimum = beliefs.extra_cost([unit.chances["worn"] for unit in plan.units], caps)
    # Both count from the plan without a budget, which follows a chart and so loses a little itself.
    assert plan.budget.extra_cost <= optimum <= 1.02 * plan.budget.whole_units_cost
    assert (plan.budget.gap < 1e-3) == (not plan.budget.is_approximate) == (most_beliefs is None)


def test_beliefs_that_share_a_node_keep_the_forecast(tmp_path, monkeypatch):
    owner = Owner(qcontrol.loads(PROBLEMS["fallible"]), 400, tmp_path)
    apart = owner.plan(horizon=6)
    monkeypatch.setattr(tuning, "MOST_BELIEFS", 30)
    shared = owner.plan(horizon=6)
    assert shared.forecast[0].states == pytest.approx(apart.forecast[0].states)
    spending = [sum(period.spending for period in each.forecast) for each in (shared, apart)]
    assert spending[0] == pytest.approx(spending[1], rel=0.02)


def test_a_target_holds_by_size_with_downtime_groups_and_readings(write):
    rows = " ".join(
        f"{at},{-(at % 4)},{['good', 'fair', 'poor'][at % 3]},{1 + at % 5},{at % 2}"
        for at in range(200)
    )
    slow = CULVERT.replace("revision_cost: 220", "revision_cost: 220, revision_time: 1.5")
    fleet = f"{slow}group: 0\n---\n{PROBLEMS['fallible']}group: 1\n"
    options = "--size", "len", "--by", "kind", "--horizon", 5, "--budget", 25_000, "--starting", 3
    header = "unit,time,state,len,kind"
    result, _ = planned(
        write, rows, *options, "--at-most", "poor=4.5%", problem=fleet, header=header
    )
    assert result["targets"] == [{"state": "poor", "share": 0.045, "starting": 3}]
    assert poor_shares(result)[3:].max() == pytest.approx(0.045, abs=2e-3)
    assert poor_shares(result)[3:].max() <= 0.045 + 1e-9 < poor_shares(result)[1]
    assert max(period["spending"] for period in result["forecast"]) <= 25_000


def test_a_target_that_cannot_be_met_gets_what_would_do(culverts):
    options = "--horizon", 6, "--starting", 2030
    refusal = culverts(*options, "--budget", 4000, "--at-most", "poor=10%", status=1)
    best, enough = re.search(r"can be met is (\S+); --budget (\d+) would do", refusal).groups()
    for budget, target in ((4000, best), (enough, "poor=10%")):
        result = culverts(*options, "--budget", budget, "--at-most", target)
        assert poor_shares(result)[4:].max() <= float(target[5:-1]) / 100 + 1e-9
    least = culverts(*options, "--budget", "least", "--at-most", "poor=10%")
    assert least["budget"]["caps"] == [float(enough)] * 6
    assert "with any budget" in culverts("--horizon", 3, "--at-most", "fair=1%", status=1)


def test_the_least_budget_can_pay_for_the_job_that_it_needs(write):
    options = "--size", "len", "--at-most", "severe=1%", "--starting", 2030, "--horizon", 5
    rows = "BIG,2026,severe,10 small,2026,good,1"
    result, _ = planned(
        write, rows, *options, "--budget", "least", problem=CULVERT, header="unit,time,state,len"
    )
    assert result["budget"]["caps"][0] == pytest.approx(3800, rel=0.015)
    assert result["budget"]["unaffordable"] == []


def test_other_budgets_are_what_they_would_be_alone(culverts):
    result = culverts(
        "--horizon", 5, "--budget", 4000, "--versus", "6000, 5000", "--versus", "none"
    )
    alone = [culverts("--horizon", 5, *options) for options in (["--budget", "6000, 5000"], [])]
    assert result["versus"] == [
        {key: each[key] for key in ("budget", "forecast")} for each in alone
    ]
    assert result["units"] == culverts("--horizon", 5, "--budget", 4000)["units"]


def test_a_budget_that_goes_on_does_not_depend_on_the_horizon(culverts):
    results = [
        culverts("--budget", 3000, "--horizon", each, "--budget-lasts", "ever") for each in (10, 40)
    ]
    assert poor_shares(results[0])[9] == pytest.approx(poor_shares(results[1])[9], abs=0.005)
    assert [len(each["forecast"]) for each in results] == [10, 40]
    ending = culverts("--budget", 3000, "--horizon", 10)
    assert poor_shares(ending)[9] > poor_shares(results[0])[9] + 0.05
    assert kinds(ending)[-1] == "backlog_after_horizon"
    assert "backlog_after_horizon" not in kinds(results[0])


def test_a_budget_may_end_before_or_after_the_horizon(culverts):
    whole = culverts("--budget", 3000, "--horizon", 6)
    for horizon in (3, 9):
        result = culverts("--budget", 3000, "--horizon", horizon, "--budget-lasts", 6)
        assert result["budget"]["extra_cost"] == pytest.approx(whole["budget"]["extra_cost"])
        assert len(result["budget"]["caps"]) == 6
    assert result["forecast"][6]["spending"] == result["budget"]["backlog"] > 3000


def test_what_is_never_funded_has_no_date(write):
    _, units = planned(write, "A,0,b,", "--budget", 5, "--budget-lasts", "ever")
    assert [units["A"][key] for key in ("action", "due", "funded")] == [None, None, False]


@pytest.mark.parametrize(
    ("outside", "cause"), [("inspection", "inspection"), ("overlay", "treatment")]
)
def test_what_is_paid_from_elsewhere_is_spent_but_not_capped(outside, cause, write):
    rows = " ".join(f"{at},{-(at % 3)},{['fair', 'poor', 'rutted'][at % 3]}," for at in range(60))
    options = "--budget", 200, "--horizon", 4, "--outside-budget", outside
    result, _ = planned(write, rows, *options, problem=ROAD.read_text())
    first = result["forecast"][0]
    assert 0 < first["spending"] - first["from_budget"] <= first["costs"][cause] + 1e-9
    assert max(period["spending"] for period in result["forecast"]) > 200
    assert max(period["from_budget"] for period in result["forecast"]) <= 200


@pytest.fixture
def committed(write):
    def plan(found, ahead, *options, problem=CULVERT, status=0):
        write("found.csv", "\n".join(["unit,time,state,work", *found.split()]))
        write("ahead.csv", "\n".join(["unit,time,work", *ahead.split()]))
        write("records.yaml", "findings: {file: found.csv, work: work}\ncommitted: ahead.csv")
        arguments = "plan", write("p.yaml", problem), "records.yaml", "--today", 2026, *options
        if status:
            return run(*arguments, status=status).stderr
        result = run_json(*arguments)
        return result, {unit["unit"]: unit for unit in result["units"]}

    return plan


@pytest.mark.parametrize("name", ["exact", "fallible"])
def test_committed_work_is_done_when_due_and_takes_its_money(name, committed):
    found = "A,2026,,revise B,2026,severe, C,2026,severe,"
    options = "--budget", "400, 400", "--horizon", 3
    result, units = committed(found, "A,2027,revise", *options, problem=PROBLEMS[name])
    assert [units["A"][key] for key in ("action", "due", "committed")] == ["revise", "2027", True]
    assert units["A"]["expected_cost"] == pytest.approx(180)
    assert sorted(units[name]["due_in"] for name in "BC") == [0, 2]
    assert 180 <= result["forecast"][1]["spending"] <= 400


def test_committed_treatments_follow_each_other_in_any_state(committed):
    problem = qcontrol.load(ROAD)
    seal, overlay, _ = (treatment.matrix[:, :4] for treatment in problem.treatments)
    ahead = "A,2027,overlay A,2028,seal"
    result, _ = committed("A,2026,good,", ahead, "--horizon", 4, problem=ROAD.read_text())
    expected = problem.wear[0] @ overlay @ problem.wear @ seal
    assert list(result["forecast"][3]["states"].values()) == pytest.approx(expected)
    assert result["forecast"][1]["spending"] == pytest.approx(80)  # as in the nearest state


def test_the_limit_still_holds_before_committed_work(committed):
    result, units = committed("A,2026,fair,", "A,2029,revise", problem=f"{CULVERT}max_interval: 2")
    assert [units["A"][key] for key in ("action", "due", "work")] == ["inspect", "2028", None]
    assert [period["costs"]["revision"] > 0 for period in result["forecast"][:4]] == [0, 0, 0, 1]


def test_committed_work_that_is_logged_is_over_and_any_other_is_due(committed):
    result, units = committed("A,2026,poor,revise B,2024,good,", "A,2026,revise B,2025,revise")
    assert (units["A"]["committed"], units["B"]["committed"], units["B"]["due"]) == (
        False,
        True,
        "2026",
    )
    assert facts(result, "committed_overdue").names == ["B"]


def test_committed_work_that_the_budget_cannot_pay(committed):
    refusal = committed("A,2026,good,", "A,2027,revise", "--budget", 100, status=1)
    assert "committed work forces more spending than the budget allows: --budget 180" in refusal


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--at-most", "por=5%"], 1, "'por' is no working state"),
        (["--at-most", "poor=5"], 1, "from 0 to 100%"),
        (["--at-most", "poor"], 2, "STATE=SHARE"),
        (["--at-most", "poor=5%", "--at-most", "poor=6%"], 2, "two targets"),
        (["--at-most", "poor=5%", "--starting", 2026], 1, "is poor or worse already"),
        (["--at-most", "poor=5%", "--starting", 2046], 1, "from 2026 to 2045"),
        (["--budget", 5, "--budget-lasts", 2040], 1, "looks like a year"),
        (["--budget", 5, "--budget-lasts", "always"], 2, "or ever"),
        (["--budget", "5, 6, 7", "--budget-lasts", 2], 1, "has 3 caps"),
        (["--budget", 5, "--outside-budget", "paint"], 1, "unknown kind of spending 'paint'"),
        (["--versus", "-1"], 1, "0 or more"),
        (["--versus", 1, "--set", "max_interval=2", "--horizon", 3], 1, "--versus 1: max_interval"),
        (["--budget", 5, "--horizon", 5000], 1, "the limit is 15 million"),
        (["--show", "street"], 1, "there is no column 'street'"),
    ],
)
def test_a_question_that_cannot_be_asked(options, status, message, culverts):
    assert message in culverts(*options, status=status)


def test_an_ample_budget_is_never_too_large(plan):
    machine = exact_machine(0) | {"max_interval": None}
    result = plan(machine, any_units(0), horizon=2000, budget=1e6)
    assert result.budget.extra_cost == 0
    assert result.lists[0].advice.cost.tolist() == [unit.cost for unit in result.units]


def test_an_option_without_its_subject_is_remarked(write):
    options = "--starting", 1, "--budget-lasts", 3, "--outside-budget", "revise"
    warnings = planned(write, "A,0,b,", *options, problem=TWO_STATES)[0]["warnings"]
    assert [text.split()[0] for text in warnings] == [
        "--starting",
        "--budget-lasts",
        "--outside-budget",
    ]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_highs():
    """Left alone, this program would take minutes."""
    script = """
import numpy as np
from qcontrol.fleet.planning.budget.highs import LinearProgram, SparseMatrix
rng = np.random.default_rng(0)
rows, columns = rng.integers(20_000, size=600_000), np.arange(600_000) // 10
matrix = SparseMatrix.of([(rows, columns, rng.random(600_000))])
program = LinearProgram(rng.random(60_000), matrix, np.ones(20_000), np.full(20_000, np.inf))
import signal
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.2)
program.solve()
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert done.returncode in (1, -signal.SIGINT)
    assert "KeyboardInterrupt" in done.stderr


def test_a_large_overrun_is_written_in_full():
    assert "up to 123,500 more" in sentences.caps_overrun(123_456.7)


def test_the_least_budget_that_goes_on_with_a_discount(write):
    rows = " ".join(f"{at},{-(at % 3)},{['good', 'fair', 'poor'][at % 3]}," for at in range(90))
    options = "--horizon", 5, "--starting", 3, "--at-most", "poor=12%", "--budget-lasts", "ever"
    problem = f"{CULVERT}discount_rate: 0.04\n"
    result, _ = planned(
        write, rows, *options, "--budget", "least", "--versus", "none", problem=problem
    )
    (cap,) = set(result["budget"]["caps"])
    assert poor_shares(result, "states")[3:].max() <= 0.12 + 1e-9
    assert 0 < max(period["spending"] for period in result["forecast"]) <= cap
