"""The report's tables, and the costs that a separate linear program gave for tests/cases."""

import re
from dataclasses import replace

import families
import numpy as np
import pytest
from conftest import CASES, EXAMPLE, EXPECTED, run, run_json
from warned import facts, kinds

import qcontrol

TABLES = EXPECTED["tijms-1971.yaml"]["tables"]


@pytest.mark.parametrize("case", EXPECTED)
def test_case_has_its_expected_cost(case):
    result = run_json("solve", CASES / case)
    expected = EXPECTED[case]["average_cost"]
    assert result["average_cost"] == pytest.approx(expected, abs=1e-9)
    assert result["lower_bound"] == pytest.approx(expected, abs=1e-8)
    assert result["lower_bound"] <= result["average_cost"]
    assert sum(result["costs"].values()) == result["average_cost"]


@pytest.mark.parametrize("case", EXPECTED)
@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_every_command_takes_every_case(case, form):
    policy = run("solve", CASES / case, "--json").stdout
    for command, *options in (
        ["solve"],
        ["check"],
        ["trace", "--detail"],
        ["evaluate", "--policy", "-"],
        ["compare"],
        ["simulate", "--periods", 2000],
        ["sweep", "--vary", "J=1:3"],
    ):
        output = run(command, CASES / case, *options, "--format", form, stdin=policy).stdout
        assert output
        assert not re.search(r"\b(nan|inf|infinity)\b", output, re.IGNORECASE)
        if form == "table":
            assert all(len(line) <= 80 for line in output.splitlines())


def test_printed_tables_are_the_reports():
    _, *steps = run("trace", EXAMPLE).stdout.split("Step ")
    assert len(steps) == len(TABLES)
    for number, (text, table) in enumerate(zip(steps, TABLES, strict=True), 1):
        assert f"y(z_{number}) = {table['y']:.2f}\n" in text
        rows = re.findall(r"^(\d+) +(-\d+\.\d\d) +(\(\*\))? +(\d+)", text, re.MULTILINE)
        assert [value for _, value, _, _ in rows] == [f"{v:.2f}" for v in table["v"]]
        assert [int(i) for i, _, star, _ in rows if star] == table["revise"]
        assert [int(t) for *_, t in rows] == table["t"]
    assert "z_4 = z_3" in steps[-1]


def test_trace_json_holds_the_reports_tables():
    result = run_json("trace", EXAMPLE, "--detail")
    for step, table in zip(result["steps"], TABLES, strict=True):
        assert step["values"] == pytest.approx(table["v"], abs=0.00501)
        assert [entry["interval"] for entry in step["next_policy"]] == table["t"]
        decided = [
            r is not None and r < k for k, r in zip(step["keep"], step["revise"], strict=True)
        ]
        assert decided == [entry["revise"] for entry in step["next_policy"]]
    # Quality 1 costs 10 a period and lasts 2 periods on average; quality 2 follows from (4), (5).
    assert result["functions"]["k_0"][:3] == pytest.approx([0, 20, 32.5])
    assert result["functions"]["t_0"][:3] == pytest.approx([0, 2, 3.5])


@pytest.mark.parametrize("limit", [15, 60, 100, 1100, 1_000_000, None])
def test_a_longer_limit_does_not_move_the_optimum(limit):
    solution = qcontrol.solve(qcontrol.load(EXAMPLE, {"T": limit}))
    assert solution.average_cost == pytest.approx(8.9276508371, abs=1e-9)
    assert solution.policy.interval.tolist() == TABLES[-1]["t"][::-1]
    assert not solution.warnings


@pytest.mark.parametrize(
    ("size", "limit", "cost"),
    [(50, 100, 2.06990919), (200, 200, 1.00651813), (10, 100_000, 0.00225346024)],
)
def test_wear_family(size, limit, cost):
    problem = qcontrol.Problem(**families.wear(size, limit))
    assert qcontrol.solve(problem).average_cost == pytest.approx(cost, rel=1e-8)


def test_only_a_limit_that_costs_something_is_warned_of():
    (warning,) = run_json("solve", CASES / "binding-limits.yaml")["warnings"]
    assert "T_9 = 4 and T_10 = 6" in warning
    (warning,) = run_json("solve", CASES / "all-ties.yaml")["warnings"]
    assert kinds([warning]) == ["NothingAtStake"]
    assert not run_json("solve", EXAMPLE, "--set", "T.5=1")["warnings"]


@pytest.mark.parametrize("case", ["leave-it.yaml", "run-to-failure.yaml"])
def test_never_inspecting_is_an_answer(case):
    assert "Never inspect" in run("solve", CASES / case).stdout
    assert run_json("solve", CASES / case)["policy"][0]["interval"] is None


def test_blind_revision_mixes_with_inspection():
    policy = run_json("solve", CASES / "blind-and-inspect.yaml")["policy"]
    assert {entry["then"] for entry in policy if not entry["revise"]} == {"inspect", "revise"}


def test_downtime_gives_the_availability():
    result = run_json("solve", CASES / "downtime.yaml")
    assert [entry["state"] for entry in result["policy"] if entry["revise"]] == ["4"]
    down = result["rates"]["revisions"] + 2 * result["rates"]["failures"]
    assert result["availability"] == pytest.approx(1 - down)


@pytest.mark.parametrize(("failure", "reason"), [(0, "does not exist"), (1e-13, "would be noise")])
def test_trace_falls_back_on_relative_costs(failure, reason):
    problem = qcontrol.load(CASES / "hidden-failure.yaml")
    matrix = [[0.99, 0.01, 0], [0, 1 - failure, failure]]
    trace = qcontrol.trace(replace(problem, transitions=matrix, repair_cost=500))
    assert reason in trace.without_values
    assert trace.values[-1].tolist() == [0, 300]


def test_a_slow_hidden_failure_has_its_interval_far_out():
    chance, lengths = 1e-9, np.arange(1, 100_000)
    seized = -np.expm1(lengths * np.log1p(-chance))
    costs = (20 + 300 * seized + 100 * np.cumsum(np.append(0, seized[:-1]))) / lengths
    problem = qcontrol.load(CASES / "hidden-failure.yaml")
    solution = qcontrol.solve(replace(problem, transitions=[[1 - chance, chance], [0, 1]]))
    assert solution.average_cost == pytest.approx(costs.min(), rel=1e-9)
    assert solution.policy.interval[0] == lengths[costs.argmin()]


@pytest.mark.parametrize("cost", [-50, 50])
def test_a_state_that_is_never_reached_does_not_affect_the_cost(cost):
    problem = qcontrol.Problem(
        transitions=[[0.99, 0.01, 0], [0, 1, 0], [0, 0, 1]],
        running_cost=[0, 100, cost],
        revision_cost=[None, 300, None],
        inspection_cost=20,
    )
    solution = qcontrol.solve(problem)
    assert solution.average_cost == pytest.approx(EXPECTED["hidden-failure.yaml"]["average_cost"])
    assert list(facts(solution, "NotOptimised").states) == [2]


def test_failing_to_converge_is_an_error(monkeypatch):
    monkeypatch.setattr("qcontrol.solver.iteration.policy_iteration.MAX_STEPS", -19)
    result = run("solve", EXAMPLE, status=1)
    assert "did not converge" in result.stderr
    assert not result.stdout


def test_an_unproved_search_is_an_error(monkeypatch):
    monkeypatch.setattr(
        "qcontrol.solver.iteration.policy_iteration.acts_the_same", lambda old, new: True
    )
    monkeypatch.setattr("qcontrol.solver.iteration.proof.acts_the_same", lambda old, new: True)
    assert "prove" in run("solve", EXAMPLE, status=1).stderr
