"""`trace --why`, and a first policy that is typed on the command line."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
import yaml
from conftest import CASES, DECK, EXAMPLE, ROAD, ROOT, WELD, run, run_json, run_lines
from machines import any_policy, paper_machine, scaled, solvable
from oracles import report
from warned import kinds

import qcontrol

BEARING = ROOT / "problems" / "bearing.yaml"


def literal_steps(paper, quality):
    """For each step: the rows, what keeping costs, v(i), and the next interval and decision."""
    limits, inspection, _, _, matrix = paper
    present = limits[quality]
    for _, v, revised, waits in report.section_5(*paper):
        rows, keep = report.step_two(inspection, matrix, v, quality, limits[quality], present)
        present = waits[quality - 1]
        yield rows, keep, v[quality - 1], present, quality in revised


def the_example():
    file = yaml.safe_load(EXAMPLE.read_text())
    matrix = np.vstack([np.eye(11)[0], np.array(file["P"], dtype=float)])
    return [file["T"]] * 11, file["J"], np.array([0, *file["p"]]), file["R"], matrix


@pytest.mark.parametrize("quality", range(1, 11))
def test_each_row_of_the_example_follows_from_the_reports_formulas(quality):
    steps = run_json("trace", EXAMPLE, "--why", quality)["steps"]
    literal = literal_steps(the_example(), quality)
    for step, (rows, keep, value, interval, is_revised) in zip(steps, literal, strict=True):
        for shown, row in zip(step["why"], rows, strict=True):
            assert tuple(shown.values()) == pytest.approx(row)
        test = step["why_revise"]
        assert (test["keep"], test["as_before"]) == pytest.approx((keep, value))
        assert step["why"][-1]["interval"] == interval
        assert (test["revise"] is not None and test["revise"] < keep) == is_revised


@pytest.mark.parametrize("seed", range(60))
def test_each_row_of_a_seeded_problem_does_too(seed):
    paper, problem = paper_machine(seed)
    for quality in range(1, problem.size + 1):
        why = qcontrol.trace(problem, why=quality).why
        for step, (rows, keep, value, _, _) in zip(why, literal_steps(paper, quality), strict=True):
            for shown, row in zip(step.rows, rows, strict=True):
                assert shown[:5] == pytest.approx(row)
            assert (step.keep, step.value) == pytest.approx((keep, value))


def test_the_row_that_moves_quality_9_from_11_to_10():
    row = run_json("trace", EXAMPLE, "--why", 9)["steps"][1]["why"][15]
    known = {"periods": 10, "inspect": -44.640, "go_on": -44.618, "as_before": -44.618}
    assert row == pytest.approx(known | {"interval": 10}, abs=5e-4)
    page = " ".join(run("trace", EXAMPLE, "--why", 9).stdout.split())
    assert "10 0.957007 -44.640 -44.618 -44.618 inspect 10 9 0.968276" in page
    assert "Inspecting last wins at n = 10, with -44.640 against -44.618, so t_i = 10." in page
    assert "Keeping is cheaper, so quality 9 is now kept." in page
    assert "Revising is cheaper, so quality 8 is now revised." in (
        run("trace", EXAMPLE, "--why", 8).stdout
    )
    assert "no test for a revision: quality 10 is" in run("trace", EXAMPLE, "--why", 10).stdout


def assert_rows_cost_what_the_solver_found(trace, state):
    for at, explanation in enumerate(trace.why):
        keep, revise = (side[state] for side in trace.choices(at))
        size = np.abs(
            [*trace.values[at], *trace.functions["k_0"], trace.solution.problem.repair_cost]
        ).max()
        assert explanation.keep == pytest.approx(keep, abs=1e-9 * size)
        assert explanation.revise in (None, pytest.approx(revise, abs=1e-9 * size))


def test_with_downtime_ties_and_any_start_the_rows_cost_what_the_solver_found():
    explained = 0
    for seed in range(200):
        machine, _ = solvable(seed)
        machine = scaled(machine, [1, 1e-9, 1e12][seed % 3]) | {"blind_revision": False}
        try:
            problem = qcontrol.Problem(**machine)
        except qcontrol.QcontrolError:
            continue
        for state, name in enumerate(problem.states):
            trace = qcontrol.trace(problem, any_policy(seed, problem), why=name)
            assert bool(trace.why) != ("step_two_does_not_apply" in kinds(trace))
            assert_rows_cost_what_the_solver_found(trace, state)
            explained += bool(trace.why)
    assert explained > 100


@pytest.mark.parametrize(
    ("path", "overrides"),
    [
        (EXAMPLE, {"T": 10_000}),
        (BEARING, {"max_interval": "2 years", "inspection_time": "1 day", "period": "day"}),
    ],
)
def test_a_limit_that_almost_no_machine_lives_to_see(path, overrides):
    problem = qcontrol.load(path, overrides)
    trace = qcontrol.trace(problem, why=problem.states[0])
    assert_rows_cost_what_the_solver_found(trace, 0)
    assert trace.why[-1].rows[-1].interval == trace.solution.policy.interval[0]


def test_a_long_table_is_cut_on_the_page_and_whole_as_csv():
    options = "trace", EXAMPLE, "--why", 9, "--set", "T=400"
    page = run(*options).stdout
    assert "--format csv has all 400 rows." in page
    assert len(page.splitlines()) < 200
    rows = list(csv.DictReader(io.StringIO(run(*options, "--format", "csv").stdout)))
    assert len(rows) == 400 * run_json(*options)["iterations"]
    assert list(rows[0].values())[:3] == ["1", "9", "400"]
    assert (rows[0]["go_on"], rows[-1]["interval"]) == ("", "10")


def test_a_tie_that_the_solver_settles_otherwise_is_called_one():
    problem = qcontrol.load(EXAMPLE, {"J": 1e4, "T": 400})
    start = qcontrol.Policy.every(problem, 399)
    trace = qcontrol.trace(problem, start, why=1)
    assert trace.why[0].rows[-1].interval == 400
    assert trace.solution.steps[0].next_policy.interval[-1] == 399
    page = run("trace", EXAMPLE, "--set", "J=1e4", "--set", "T=400", "--every", 399, "--why", 1)
    assert "qcontrol takes t_i = 399" in page.stdout


@pytest.mark.parametrize(
    ("path", "state", "setting", "reason"),
    [
        (WELD, "intact", "name=x", "the answer is a chart"),
        (ROAD, "good", "name=x", "no treatments"),
        (EXAMPLE, "9", "discount_rate=0.01", "does not exist with a discount"),
        (EXAMPLE, "9", "T=null", "this state has none"),
        (EXAMPLE, "9", "T=20000", "has 20,000 rows"),
        (ROOT / "problems" / "standby-pump.yaml", "ready", "T=9", "can run for ever"),
        (ROOT / "problems" / "cutting-tool.yaml", "sharp", "T=9", "no blind revision"),
        (CASES / "certain-failure.yaml", None, "T=9", "is sure to fail"),
    ],
)
def test_where_the_step_does_not_apply_a_warning_says_so(path, state, setting, reason):
    state = state or qcontrol.load(path).states[0]
    plain = run("trace", path, "--set", setting)
    asked = run("trace", path, "--set", setting, "--why", state)
    assert asked.stdout == plain.stdout
    assert reason in asked.stderr
    record = run_json("trace", path, "--set", setting, "--why", state)
    assert reason in record["warnings"][-1]
    assert all(step["why"] is None for step in record.get("steps", ()))


@pytest.mark.parametrize("unused", [9, np.inf])
def test_a_revised_state_may_start_with_an_interval_past_its_limit(unused):
    problem = qcontrol.load(EXAMPLE, {"T.3": 4})
    start = qcontrol.Policy(problem.revisable, np.where(problem.max_interval == 4, unused, 9))
    trace = qcontrol.trace(problem, start, why=3)
    assert_rows_cost_what_the_solver_found(trace, problem.states.index("3"))
    assert [row.as_before is None for row in trace.why[0].rows] == [True, False, False, False]
    assert "which had t<sub>i</sub> = 4" in trace._repr_html_()


def test_why_needs_a_working_state():
    assert "unknown state '11'" in run("trace", EXAMPLE, "--why", 11, status=1).stderr
    assert "is the failure" in run("trace", EXAMPLE, "--why", 0, status=1).stderr
    assert "did you mean 'good'" in run("trace", DECK, "--why", "Goood", status=1).stderr


GUESS = "--every", 5, "--revise-at", 5


def test_a_typed_first_policy_is_the_first_step():
    trace = run_json("trace", EXAMPLE, *GUESS, "--why", 9)
    guess = run_json("evaluate", EXAMPLE, *GUESS)
    assert trace["steps"][0]["average_cost"] == pytest.approx(guess["average_cost"])
    assert [(each["revise"], each["interval"]) for each in trace["start_policy"]] == [
        (quality <= 5, 5) for quality in range(1, 11)
    ]
    assert [row["as_before"] is None for row in trace["steps"][0]["why"][20:22]] == [True, False]
    solved = run_json("solve", EXAMPLE, *GUESS)
    assert solved["iterations"] == len(trace["steps"]) == 4
    assert solved["average_cost"] == pytest.approx(8.92765, abs=5e-6)
    assert "policy that costs 12.28688 per period" in run("solve", EXAMPLE, *GUESS).stdout


@pytest.mark.parametrize("command", ["solve", "trace"])
@pytest.mark.parametrize("flag", ["--start", "--policy"])
def test_a_first_policy_from_a_pipe(command, flag):
    best = run("solve", EXAMPLE, "--json").stdout
    assert run_json(command, EXAMPLE, flag, "-", stdin=best)["iterations"] == 1


def test_a_first_policy_with_a_unit_a_discount_or_a_fleet():
    guess = "--every", "1 year", "--revise-at", "bad"
    assert "policy that costs 6,165.05 a year" in run("solve", BEARING, *guess).stdout
    present = run_json("evaluate", ROAD, "--every", 3)["present_cost"]
    assert f"costs {present:,.2f} in present cost" in run("solve", ROAD, "--every", 3).stdout
    fleet = run_lines("solve", EXAMPLE, EXAMPLE, *GUESS)
    assert [each["iterations"] for each in fleet] == [4, 4]
    run("solve", EXAMPLE, EXAMPLE, "--start", "-", status=2)


@pytest.mark.parametrize("command", ["solve", "trace"])
def test_a_first_policy_that_cannot_be_used(command):
    assert "no effect on the search for a chart" in run(command, WELD, "--every", 3).stderr
    assert "25" in run(command, EXAMPLE, "--every", 30, status=1).stderr
    assert "need --every" in run(command, EXAMPLE, "--revise-at", 5, status=2).stderr
    run(command, "-", "--start", "-", status=2)


def test_a_first_policy_is_idle_under_a_limit_on_risk():
    result = run("solve", DECK, "--every", 2, "--at-most", "poor=5%")
    assert "no effect with --at-most" in result.stderr
    assert "started from" not in result.stdout


def test_asking_why_changes_nothing_else():
    problem = replace(qcontrol.load(EXAMPLE), inspection_time=0.5)
    plain = qcontrol.trace(problem)
    assert plain.why == ()
    assert qcontrol.trace(problem, why="9").solution.policy == plain.solution.policy
