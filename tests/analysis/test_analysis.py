"""evaluate, compare, simulate, sweep and the plots."""

import itertools
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import CASES, DECK, EXAMPLE, EXPECTED, run, run_json, run_lines
from machines import any_policy, solvable
from oracles import report
from warned import facts, kinds

import qcontrol
from qcontrol.analysis.evaluation import cost_by_first_interval


def test_a_fixed_policy_on_the_example():
    result = run_json("evaluate", EXAMPLE, "--every", 5, "--revise-at", 5)
    assert result["average_cost"] == pytest.approx(12.28688, abs=5e-6)
    assert result["saving"] == pytest.approx(12.28688 - 8.92765, abs=1e-5)
    assert result["saving_percent"] == pytest.approx(27.34, abs=0.01)
    assert not {"lower_bound", "iterations"} & result.keys()


@pytest.mark.parametrize("case", EXPECTED)
def test_the_solvers_own_policy_gives_the_optimum_back(case):
    policy = run("solve", CASES / case, "--json").stdout
    result = run_json("evaluate", CASES / case, "--policy", "-", stdin=policy)
    assert result["average_cost"] == pytest.approx(EXPECTED[case]["average_cost"])
    assert result["saving"] == 0


def test_several_recurrent_classes_are_weighted_from_new():
    result = run_json("evaluate", CASES / "two-closed-classes.yaml", "--every", 4)
    assert result["average_cost"] == pytest.approx(0.25 * 2 + 0.75 * 9 + 4 / 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--every", 26], "past its limit of 25"),
        (["--every", 0], "1 or more"),
        (["--every", 5, "--revise-at", 11], "unknown state '11'"),
        (["--every", 5, "--revise-at", 10], "is the best state"),
        (["--every", 5, "--revise-at", 0], "is the failure"),
    ],
)
def test_a_bad_fixed_policy_is_one_error(options, message):
    errors = run("evaluate", EXAMPLE, *options, status=1).stderr
    assert message in errors
    assert errors.count("error:") == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state": "11"}, "unknown state '11'"),
        ({"state": "9"}, "quality 9 is repeated"),
        ({"revise": True}, "is the best state"),
        ({"interval": 26}, "is 26, past its limit"),
        ({"interval": None}, "is never, past its limit"),
        ({"interval": 1.5}, "is 1.5"),
        ({"then": "revise"}, "blind revision"),
        ({"then": "pray"}, "then must be"),
        ({"intervall": 3}, "unknown key"),
    ],
)
def test_a_bad_policy_file_gets_a_located_error(change, message):
    entries = run_json("solve", EXAMPLE)["policy"]
    entries[-1] |= change
    text = "policy:\n" + "".join(f"- {json.dumps(entry)}\n" for entry in entries)
    first = run("evaluate", EXAMPLE, "--policy", "-", stdin=text, status=1).stderr.splitlines()[0]
    assert first.startswith("<stdin>:11:")
    assert message in first


def test_a_policy_must_cover_every_state():
    result = run(
        "evaluate", DECK, "--policy", "-", stdin="policy: [{state: good, interval: 3}]", status=1
    )
    assert "no decision for 'fair', 'poor' and 'critical'" in result.stderr


def test_the_rules_on_the_example():
    result = run_json("compare", EXAMPLE, "--set", "R.10=35")
    rules = {rule["rule"]: rule for rule in result["rules"]}
    costs = {
        "optimal": 8.92765,
        "run-to-failure": 10.45962,
        "fixed-interval": 8.95687,
        "age-based": 7.00351,
    }
    assert {name: rule["average_cost"] for name, rule in rules.items()} == pytest.approx(
        costs, abs=5e-6
    )
    assert [entry["revise"] for entry in rules["fixed-interval"]["policy"]].count(True) == 8
    assert rules["fixed-interval"]["policy"][-1]["interval"] == 15
    assert rules["age-based"]["policy"][-1]["interval"] == 12
    assert facts(result, "OutsideModel").is_blind
    assert len(run_json("compare", EXAMPLE)["rules"]) == 3


@pytest.mark.parametrize("seed", range(100))
def test_each_rule_is_the_best_of_its_kind_by_brute_force(seed):
    machine, problem = solvable(seed)
    size, limits = problem.size, problem.max_interval
    intervals, nowhere = range(1, int(limits[0]) + 1), np.zeros(size, bool)

    def cost(revise, interval, blind=nowhere):
        return report.policy_rates(machine, revise, np.full(size, interval), blind)[:4].sum()

    thresholds = [problem.revisable & (np.arange(size) >= at) for at in range(1, size + 1)]
    expected = {
        "optimal": report.linear_program(machine),
        "run-to-failure": cost(nowhere, np.inf),
        "fixed-interval": min(
            cost(revise, interval)
            for revise, interval in itertools.product(thresholds, intervals)
            if interval <= limits[~revise & problem.reachable].min()
        ),
    }
    if np.isfinite(problem.revision_cost[problem.reachable]).all():
        expected["age-based"] = min(cost(nowhere, age, ~nowhere) for age in intervals)
    rules = qcontrol.compare(problem).rules
    assert {rule.rule: rule.average_cost for rule in rules} == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_rules_without_a_limit_beat_those_with_one(seed):
    _, problem = solvable(seed, unlimited=True)
    limited = replace(problem, max_interval=np.minimum(problem.max_interval, 200))
    for free, bound in zip(
        qcontrol.compare(problem).rules, qcontrol.compare(limited).rules, strict=True
    ):
        assert free.average_cost <= bound.average_cost + 1e-8


def test_a_refined_grid_finds_a_far_interval_and_says_that_it_is_a_grid():
    problem = replace(
        qcontrol.load(CASES / "hidden-failure.yaml"), transitions=[[1 - 1e-9, 1e-9], [0, 1]]
    )
    comparison = qcontrol.compare(problem)
    assert comparison.rules[2].average_cost == pytest.approx(
        comparison.optimum.average_cost, rel=1e-9
    )
    assert kinds(comparison)[0] == "GridOfIntervals"


@pytest.mark.parametrize("case", ["tijms-1971", "downtime", "hidden-failure", "two-closed-classes"])
def test_the_interval_covers_the_exact_cost_about_95_times_in_100(case):
    problem = qcontrol.load(CASES / f"{case}.yaml")
    policy = (
        qcontrol.Policy.every(problem, 4) if "closed" in case else qcontrol.solve(problem).policy
    )
    runs = [qcontrol.simulate(problem, policy, periods=4000, seed=seed) for seed in range(200)]
    covered = sum(
        low <= runs[0].exact_cost <= high for low, high in (r.confidence_interval for r in runs)
    )
    assert 180 <= covered <= 198


@pytest.mark.parametrize("seed", range(50))
def test_the_simulation_agrees_on_any_machine(seed):
    _, problem = solvable(seed, unlimited=seed % 2)
    result = qcontrol.simulate(problem, any_policy(seed, problem), periods=30_000)
    low, high = result.confidence_interval
    assert abs(result.average_cost - result.exact_cost) <= high - low


def test_a_seed_repeats_a_run():
    first, again, other = (
        run_json("simulate", DECK, "--periods", 5000, "--seed", s) for s in (3, 3, 4)
    )
    assert first == again
    assert first["average_cost"] != other["average_cost"]


def test_a_horizon_with_a_constant_hazard_is_binomial():
    horizon = run_json(
        "simulate", CASES / "run-to-failure.yaml", "--periods", 100, "--horizon", 100
    )["horizon"]
    assert horizon["failures"] == {
        "mean": pytest.approx(5, abs=0.1),
        "p5": 2,
        "median": 5,
        "p95": 9,
    }
    assert [horizon["total_cost"][key] for key in ("p5", "median", "p95")] == [400, 700, 1100]


def test_a_simulation_that_is_too_short_says_so(monkeypatch):
    problem = qcontrol.load(EXAMPLE)
    monkeypatch.setattr("qcontrol.analysis.simulation.MAX_OVERRUN", 2)
    assert kinds(qcontrol.simulate(problem, periods=100))[0] == "UnfinishedCycles"


def test_a_grid_is_solved_point_by_point():
    points = run_lines(
        "sweep", EXAMPLE, "--vary", "J=0.1:0.3:0.1", "--vary", "R.0=100,130", "--set", "T=9"
    )
    assert [point["set"] for point in points] == [
        {"J": cost, "R.0": repair} for cost in (0.1, 0.2, 0.3) for repair in (100, 130)
    ]
    alone = run_json("solve", EXAMPLE, "--set", "J=0.3", "--set", "T=9")
    assert points[-1]["average_cost"] == alone["average_cost"]
    flags = run_lines("sweep", CASES / "blind-revision.yaml", "--vary", "blind_revision=false,true")
    assert [point["average_cost"] for point in flags] == pytest.approx([8.9276508371, 7.003507392])


def test_the_range_in_which_the_reports_policy_holds():
    pieces = run_lines("sweep", EXAMPLE, "--vary", "J=20:40")
    (own,) = [piece for piece in pieces if piece["from"] < 30 < piece["to"]]
    assert (own["from"], own["to"]) == pytest.approx((28.683, 30.697), abs=1e-3)
    assert own["policy"][-1]["interval"] == 15
    assert [piece["from"] for piece in pieces] == [20, *(piece["to"] for piece in pieces[:-1])]
    assert pieces[-1]["to"] == 40


@pytest.mark.parametrize("seed", range(40))
def test_each_piece_is_optimal_up_to_its_ends(seed):
    machine, problem = solvable(seed)
    pieces = list(
        qcontrol.optimal_ranges(lambda cost: replace(problem, inspection_cost=cost), 0, 12)
    )
    for piece in pieces:
        assert piece.high - piece.low > 1e-9
        for end, cost in ((piece.low, piece.cost_at_low), (piece.high, piece.cost_at_high)):
            at_end = machine | {"inspection_cost": end}
            assert report.linear_program(at_end) == pytest.approx(cost, abs=1e-7)
            assert report.policy_cost(at_end, piece.solution.policy) == pytest.approx(
                cost, abs=1e-7
            )
    slopes = [piece.solution.rates.inspections for piece in pieces]
    assert all(np.diff(slopes) < 0)


@pytest.mark.parametrize(
    ("variation", "message"),
    [
        ("K=1,2", "unknown key 'K'"),
        ("T=5:10", "single cost"),
        ("J=40:20", "empty"),
        ("J=0:10:0", "never gets"),
        ("J=0:1:1e-9", "larger step"),
        ("J=a:b", "cannot read"),
        ("J=-5:5", "cannot be negative"),
    ],
)
def test_a_bad_variation_is_named(variation, message):
    result = run("sweep", EXAMPLE, "--vary", variation, status=1)
    assert message in result.stderr
    assert not result.stdout


def test_the_curve_after_a_renewal_has_its_minimum_at_the_optimum():
    intervals, costs = cost_by_first_interval(qcontrol.solve(qcontrol.load(EXAMPLE)))
    assert (intervals[costs.argmin()], costs.min()) == (15, pytest.approx(8.9276508371))


@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["compare"],
        ["sweep", "--vary", "J=5:40"],
        ["sweep", "--vary", "J=5,40"],
        ["sweep", "--vary", "T=5,null"],
        ["sweep", "--vary", "J=5,40", "--vary", "T=2,9"],
    ],
)
def test_a_plot_keeps_the_users_words(command, write):
    run(*command, DECK, "--set", "name=From $5 to $\\x", "--plot", "p.svg")
    picture = Path("p.svg").read_text()
    assert "From $5 to $\\x" in picture
    assert "Cost per year" in picture


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_plot_formats(suffix, mark, write):
    run("solve", CASES / "leave-it.yaml", "--plot", f"p.{suffix}")
    assert Path(f"p.{suffix}").read_bytes().startswith(mark)


def test_a_failed_write_leaves_the_old_file(write, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    assert "no space" in run("solve", DECK, "--plot", write("p.png", "old"), status=1).stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"p.png": "old"}


def test_a_plot_without_the_extra_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "qcontrol[plot]" in run("solve", DECK, "--plot", "p.png", status=1).stderr
