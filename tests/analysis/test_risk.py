"""Limits on risk, against every policy of a small machine and a linear program over their
mixtures."""

import math
import re
from itertools import product

import numpy as np
import pytest
from conftest import DECK, ROAD, ROOT, WELD, run, run_json, run_lines
from machines import misread_machine, solvable, treated_machine, wearing_machine
from scipy.optimize import brentq, linprog
from warned import kinds

import qcontrol
from qcontrol.analysis.risk.adjustment import Trials, adjust
from qcontrol.analysis.risk.limits import RiskLimits

VALVE = ROOT / "problems" / "safety-valve.yaml"
BEARING = ROOT / "problems" / "bearing.yaml"
LONGEST = 6


def long_run(machine, waits):
    """The cost, the time in each state and the failures, one period at a time. A wait of 0
    revises."""
    matrix = machine["transitions"]
    size = len(waits)
    following, totals = np.zeros((size, size)), np.zeros((size, size + 2))
    for state, wait in enumerate(waits):
        alive = np.eye(size)[state]
        for _ in range(wait):
            failed = alive @ matrix[:, size]
            totals[state] += [
                alive @ machine["running_cost"] + failed * machine["repair_cost"],
                *alive,
                failed,
            ]
            alive = alive @ matrix[:, :size]
        following[state] = alive * bool(wait)
        totals[state, 0] += (
            alive.sum() * machine["inspection_cost"] if wait else machine["revision_cost"][state]
        )
        following[state, 0] += 1 - following[state].sum()
    equations = np.vstack([following.T - np.eye(size), totals[:, 1:-1].sum(axis=1)])
    return np.linalg.lstsq(equations, np.eye(size + 1)[-1])[0] @ totals


@pytest.mark.parametrize("seed", range(24))
def test_the_policy_is_the_best_that_keeps_to_the_limits_and_the_bound_that_of_all_mixtures(seed):
    rng = np.random.default_rng([seed, 8])
    machine = wearing_machine(rng, 3) | {
        "max_interval": LONGEST,
        "inspection_cost": rng.uniform(1, 9),
    }
    machine |= {"blind_revision": False, "discount_rate": 0, "revision_time": 0, "repair_time": 0}
    waits = product(range(1, LONGEST + 1), *[range(LONGEST + 1)] * 2)
    table = np.array([long_run(machine, each) for each in waits])
    costs = table[:, 0]
    risks = {"2": table[:, 2] + table[:, 3], "3": table[:, 3], "failures": table[:, 4]}
    names = [["2"], ["3"], ["failures"], ["2", "failures"]][seed % 4]
    chosen = np.array([risks[name] for name in names])
    safest = chosen[:, chosen.sum(axis=0).argmin()].clip(min=0)
    limits = (
        safest
        + rng.uniform(0.1, 0.9, len(names)) * np.abs(chosen[:, costs.argmin()] - safest)
        + 1e-9
    )

    at_most = dict(zip(names, limits.tolist(), strict=True))
    solution = qcontrol.solve(qcontrol.Problem(**machine), at_most=at_most)
    own = long_run(machine, (solution.policy.interval * ~solution.policy.revise).astype(int))
    mixed = linprog(costs, chosen, limits, np.ones((1, len(costs))), [1])
    assert own == pytest.approx(
        [solution.average_cost, *solution.time_in_state.values(), solution.rates.failures], abs=1e-9
    )
    assert all(limit.reached <= limit.at_most for limit in solution.limits)
    assert solution.lower_bound == pytest.approx(mixed.fun, rel=1e-6)
    assert solution.average_cost == pytest.approx(costs[(limits >= chosen.T).all(axis=1)].min())
    assert solution.limit_cost == pytest.approx(solution.average_cost - costs.min(), abs=1e-9)
    assert (solution.gap > 0.001) == ("LimitsLeaveGap" in kinds(solution))


@pytest.mark.parametrize("share", [0.3, 0.01, 1e-4, 1e-7])
def test_a_proof_test_is_as_rare_as_the_limit_allows(share):
    exposure = brentq(lambda x: 1 + math.expm1(-x) / x - share, 1e-9, 9, xtol=1e-18)
    hours = exposure / 1e-5
    result = run_json("solve", VALVE, "--at-most", f"stuck={share}")
    per_hour = result["periods_per_year"] / 8766
    least = (2000 - 5000 * math.expm1(-exposure)) / hours
    assert result["time_in_state"]["stuck"] <= share
    assert result["policy"][0]["interval"] / per_hour == pytest.approx(hours, rel=1e-3)
    assert (
        result["lower_bound"] * per_hour
        <= least * (1 + 1e-6)
        <= result["average_cost"] * per_hour * (1 + 2e-6)
    )
    assert result["gap"] <= 0.001
    if share == 0.01:
        assert (round(hours), round(least, 4)) == (2013, 1.0428)
        assert result["limit_cost"] == result["average_cost"]


def test_failures_are_limited_by_the_year_on_any_period():
    for settings in ([], ["--set", "period=hour"]):
        result = run_json("solve", BEARING, "--at-most", "failures=0.001 per year", *settings)
        assert 0.000995 < result["rates"]["failures"] * result["periods_per_year"] <= 0.001
        assert result["gap"] <= 0.001


def test_a_limit_that_does_not_bind_changes_nothing():
    free, limited = run_json("solve", DECK), run_json("solve", DECK, "--at-most", "fair=90%")
    assert limited["limit_cost"] == 0
    assert {key: limited[key] for key in free} == free
    assert "costs nothing extra" in run("solve", DECK, "--at-most", "fair=90%").stdout


@pytest.mark.parametrize(
    ("path", "setting", "limit"),
    [
        (VALVE, "period=week", "stuck=0.01%"),
        (BEARING, "period=month", "failures=0"),
        (VALVE, "J=9", "stuck=0"),
    ],
)
def test_a_limit_that_cannot_be_met_gets_the_best_that_can(path, setting, limit):
    stderr = run("solve", path, "--set", setting, "--at-most", limit, status=1).stderr
    best = re.search(r"the best that can be met is (.*)", stderr)[1]
    (kept,) = run_json("solve", path, "--set", setting, "--at-most", best)["limits"]
    assert 0.98 * kept["at_most"] <= kept["reached"] <= kept["at_most"]


@pytest.mark.parametrize("seed", range(2, 16))
def test_with_readings_treatments_downtime_and_a_discount(seed):
    problem = qcontrol.Problem(**(misread_machine if seed % 2 else treated_machine)(seed))
    effort = qcontrol.Effort(gap=0.01)
    free = qcontrol.solve(problem, effort=effort)
    name = problem.states[min(1, problem.size - 1)]
    try:
        solution = qcontrol.solve(problem, effort=effort, at_most={name: 0.8 * free.risk(name)})
    except qcontrol.QcontrolError as failure:
        least = float(re.search(r"=([\d.e-]+)%", str(failure))[1]) / 100
        assert 0.8 * free.risk(name) < least <= 1.01 * free.risk(name)
        return
    again = qcontrol.evaluate(problem, solution.policy, effort=qcontrol.Effort(gap=0.5))
    assert again.objective == pytest.approx(solution.objective)
    assert again.risk(name) <= 0.8 * free.risk(name) + 1e-12
    assert free.lower_bound - 1e-9 <= solution.lower_bound <= solution.objective + 1e-9


def test_a_longer_wait_may_give_readings_that_a_shorter_one_could_not():
    problem = qcontrol.Problem(
        transitions=[[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]],
        running_cost=[0, 0, 3],
        revision_cost=20,
        inspection_cost=4,
        readings=qcontrol.Readings("abc", [[0.9, 0.1, 0], [0, 1, 0], [0, 0, 1]]),
    )
    without_c = qcontrol.Branch("a", False, 1), qcontrol.Branch("b", True, 1)
    every_period = qcontrol.Chart((qcontrol.ChartStep(None, 1, "inspection", without_c),))
    trials = Trials(RiskLimits(problem, {"3": 0.05}))
    adjust(trials, [trials.of(every_period)], good_enough=0)
    assert trials.best.strategy.first_interval > 1
    checked = qcontrol.evaluate(problem, trials.best.strategy)
    assert checked.average_cost == pytest.approx(trials.best.cost)


def test_a_limit_is_met_however_dear_that_is():
    result = run_json("solve", VALVE, "--set", "J=1e40", "--at-most", "stuck=1%")
    assert 0.00999 < result["time_in_state"]["stuck"] <= 0.01


def test_with_a_discount_the_bound_claims_no_more_than_it_knows():
    result = run_json("solve", ROAD, "--at-most", "fair=5%")
    assert result["lower_bound"] == pytest.approx(result["unlimited_cost"])
    assert any("with a discount" in warning for warning in result["warnings"])


def test_a_fleet_has_the_limits_cost_in_each_row():
    assert all(
        "limits" in each for each in run_lines("solve", DECK, WELD, "--at-most", "failures=0.0003")
    )
    header = run("solve", DECK, DECK, "--at-most", "poor=0.1%", "--format", "csv").stdout
    assert header.partition("\n")[0].split(",")[-4] == "limit_cost"


@pytest.mark.parametrize(
    ("path", "limit", "message"),
    [
        (VALVE, "stuk=1%", "did you mean 'stuck'"),
        (VALVE, "stuck=5", "from 0 to 100%"),
        (VALVE, "failures=0.1", "no failure shows by itself"),
        (BEARING, "failed=1%", "failures=0.01"),
        (BEARING, "failures=0.01", "no period to count it in"),
        (BEARING, "failures=3 years", "is a time"),
    ],
)
def test_a_bad_limit_is_named(path, limit, message):
    stderr = run("solve", path, "--at-most", limit, status=1).stderr
    assert stderr.startswith("--at-most")
    assert message in stderr


@pytest.mark.parametrize("seed", range(30))
def test_the_time_in_each_state_gives_the_running_cost(seed):
    problem = [
        solvable(seed)[1],
        qcontrol.Problem(**treated_machine(seed)),
        qcontrol.Problem(**misread_machine(seed)),
    ][seed % 3]
    solution = qcontrol.solve(problem, effort=qcontrol.Effort(gap=0.05))
    shares = np.array([solution.time_in_state[state] for state in problem.states])
    assert shares.sum() == pytest.approx(solution.availability)
    assert shares @ problem.running_cost == pytest.approx(solution.costs.running, abs=1e-9)
