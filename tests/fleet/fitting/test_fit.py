from itertools import pairwise
from pathlib import Path

import families
import numpy as np
import pytest
from conftest import EXAMPLE, ROOT, run, run_json
from logs import GEARBOX, GEARBOX_STATES, as_csv, gearbox_log, simulated_rows
from scipy.optimize import minimize
from scipy.special import softmax
from warned import facts, kinds

import qcontrol

COSTS, LOG = ROOT / "problems" / "gearbox.yaml", ROOT / "problems" / "gearbox-log.csv"
HEADER = "unit,time,state,revised\n"


def pairs_text(*groups):
    """A log with a unit for each pair; a group is (count, start, gap, end)."""
    pairs = [group[1:] for group in groups for _ in range(group[0])]
    return HEADER + "".join(
        f"{at},0,{a},\n{at},{gap},{b},\n" for at, (a, gap, b) in enumerate(pairs)
    )


@pytest.mark.parametrize("revise_chance", [0.5, 1])
def test_a_known_matrix_is_recovered(revise_chance, fit):
    rows = list(simulated_rows(GEARBOX, 300, 1000, seed=0, revise_chance=revise_chance))
    np.random.default_rng(0).shuffle(rows)
    result = fit(
        as_csv(rows, GEARBOX_STATES), "--failure", "failed", states=",".join(GEARBOX_STATES)
    )
    assert result["converged"]
    assert np.array(result["transitions"])[:3] == pytest.approx(GEARBOX, abs=0.01)
    assert ("estimated_indirectly" in kinds(result)) == (revise_chance == 1)


@pytest.mark.parametrize("improves", [False, True])
def test_the_likelihood_is_that_of_a_direct_optimiser(improves, fit):
    truth = np.array([[0.7, 0.2, 0.1], [0.15 * improves, 0.8 - 0.15 * improves, 0.2]])
    rows = list(simulated_rows(truth, 8, 60, seed=2, gaps=(1, 6)))
    allowed = np.array([[1, 1, 1], [improves, 1, 1]], bool)

    def log_likelihood(matrix):
        total = 0
        for (unit, then, start, revised), (same, now, end, _) in pairwise(rows):
            if unit == same:
                before = np.linalg.matrix_power(matrix[:, :2], now - then - 1)
                total += np.log((before @ matrix)[0 if revised or start == 2 else start, end])
        return total

    def as_matrix(logits):
        return softmax(np.where(allowed, logits.reshape(2, 3), -np.inf), axis=1)

    direct = minimize(lambda logits: -log_likelihood(as_matrix(logits)), np.zeros(6))
    result = fit(as_csv(rows, "abx"), "--failure", "x", *["--allow-improvement"] * improves)
    assert result["log_likelihood"] == pytest.approx(-direct.fun, abs=1e-5)
    assert result["log_likelihood"] == pytest.approx(
        log_likelihood(np.array(result["transitions"][:2]))
    )
    assert result["transitions"][:2] == pytest.approx(as_matrix(direct.x), abs=1e-3)


def test_gaps_of_thousands_of_periods(fit):
    result = fit(pairs_text((30, "a", 5000, "a"), (70, "a", 5000, "b")))
    assert result["transitions"][0][0] == pytest.approx(0.3 ** (1 / 5000), abs=1e-9)
    assert result["log_likelihood"] == pytest.approx(30 * np.log(0.3) + 70 * np.log(0.7))


def test_a_pair_whose_chance_underflows(fit):
    result = fit(pairs_text((3000, "a", 1, "b"), (1, "a", 2000, "a")))
    assert result["transitions"][0] == pytest.approx([0.4, 0.6])
    assert result["log_likelihood"] == pytest.approx(2000 * np.log(0.4) + 3000 * np.log(0.6))


def test_every_row_is_accounted_for(fit):
    rows = [
        *("1,0,a,", "1,1,,", "1,2,a,", "1,2,a,"),  # a gap spans the blank; a repeat counts once
        *("1,3,b,", "1,4,a,no"),  # an unexplained improvement
        *("1,5,b,YES", "1,6,a,", "1,7,x,", "1,8,a,"),  # new after a revision, and after a failure
        *("2,0,b,", "2,0.2,b,", "2,1.2,b,", "2,3,,1", "2,4,a,"),  # a revision with no observation
    ]
    result = fit(
        "UNIT,Time,State,Revised,note\n" + ",x\n".join(rows),
        "--failure",
        "x",
        "--drop-improvements",
    )
    assert result["rows"] == {
        "total": 15,
        "used": 8,
        "first": 2,
        "improved": 1,
        "same_period": 1,
        "blank": 2,
        "repeated": 1,
    }
    assert result["pairs_from"] == [7, 1, 0]


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        (["2020-01-31", "2020-03-31", "2020-04-30"], []),
        (["2020-01-31T08:00:00Z", "2020-03-31 17:30", "2020-04-30 00:00:00"], []),
        (["31/01/2020", "31/03/2020", "30/04/2020"], []),
        (["1/31/20 9:00 AM", "3/31/20 1:00 PM", "4/30/20"], []),
        (["31-Jan-20", '"March 31, 2020"', "30 Apr 2020"], []),
        (["2020-01", "2020-03", "2020-04"], []),
        (["20200131", "20200331", "20200430"], []),
        (["02.01.2020", "02.03.2020", "02.04.2020"], ["--date-order", "dmy"]),
        (["01/02/2020", "03/02/2020", "04/02/2020"], ["--date-order", "mdy"]),
    ],
)
def test_dates(dates, options, fit):
    text = HEADER + "".join(
        f"u,{date},{state},\n" for date, state in zip(dates, "aab", strict=True)
    )
    result = fit(text, "--period", "month", *options)
    assert result["transitions"][0] == pytest.approx([2 / 3, 1 / 3])
    assert "gaps_rounded" not in kinds(result)


def test_times_with_spaces_between_thousands(fit):
    result = fit(HEADER + "u,999,a,\nu,1 000,a,\nu,1\u202f001,b,")
    assert result["transitions"][0] == pytest.approx([0.5, 0.5])


def test_units_that_look_alike_are_warned_of(fit):
    result = fit(HEADER + "P1,0,a,\nP1,1,b,\np1,2,b,")
    assert facts(result, "units_look_alike").other == "p1"


def test_much_rounding_is_warned_of(fit):
    result = fit(pairs_text((5, "a", 1.4, "a"), (5, "a", 0.6, "b")))
    assert facts(result, "gaps_rounded").moved == facts(result, "gaps_rounded").gaps == 10


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            HEADER + "u,0,a,\nu,1,c,\nu,2,c,",
            [],
            "log.csv:3:5: unknown state 'c', here and in 1 later row",
        ),
        (HEADER + "u,0,a,\nv,0,a,\nu,0,b,", [], "log.csv:4:5: this row conflicts with line 2"),
        (HEADER + "u,0,a,\nu,soon,a,\nu,2,a,", [], "log.csv:3:3: cannot read the time 'soon'"),
        (HEADER + "u,0,a,\nu,,a,", [], "log.csv:3:3: this row has no time"),
        (HEADER + "u,0,a,maybe", [], "log.csv:2:7: 'maybe' does not say"),
        (HEADER + "u,0,5,a,no", [], "log.csv:2:1: this row has 5 cells"),
        (HEADER + 'u,900,a,\nu,"1,200",a,', [], "a decimal or a thousands separator"),
        (HEADER + "u,2020-01-01,a,\nu,2021-01-01,b,", [], "--period"),
        (
            HEADER + "u,01/02/2020,a,\nu,03/04/2021,b,",
            ["--period", "day"],
            "--date-order dmy or --date-order mdy",
        ),
        (HEADER + "u,13/02/2020,a,\nu,02/13/2021,b,", ["--period", "day"], "cannot read the time"),
        ("id,time,state\nu,0,a", [], "log.csv:1:1: there is no column 'unit'"),
        (HEADER + "u,44000,a,\nu,44365,b,", ["--period", "year"], "a spreadsheet's day numbers"),
        (HEADER + "u,0,a,\n#N/A,1,b,", [], "log.csv:3:1: this row has no unit"),
        (HEADER, [], "no rows below its header"),
        (HEADER + "u,0,a,\nv,0,b,", [], "no pair of observations"),
        (HEADER + "u,0,a,\nu,1,b,", ["--bootstrap", 5], "only one"),
        (HEADER + "u,0,a,\nu,1,b,", ["--failure", "x"], "no pair of observations starts in 'b'"),
    ],
)
def test_a_bad_log_is_refused(text, options, message, fit):
    assert message in fit(text, *options, status=1)


def test_a_state_without_data_keeps_only_a_row_that_the_user_gave(write):
    log = write(
        "log.csv",
        pairs_text((40, "good", 1, "good"), (9, "good", 1, "worn"), (9, "worn", 1, "failed")),
    )
    assert "starts in 'pitted'" in run("fit", log, "--problem", COSTS, status=1).stderr
    own = "transitions:\n  pitted: {pitted: 75%, failed: 25%}  # a guess\n# the end\n"
    costs = write("costs.yaml", "# Très usé ✓\n" + COSTS.read_text() + own)
    result = run("fit", log, "--problem", costs)
    assert qcontrol.loads(result.stdout).transitions[2].tolist() == [0, 0, 0.75, 0.25]
    assert result.stdout.endswith("}\n# the end\n")
    assert facts(result, "own_row_kept").states == "'pitted'"
    assert facts(result, "little_data").states == "'worn'"


def test_a_row_that_the_records_leave_open_is_named(fit):
    result = fit(
        pairs_text((50, "a", 40, "c"), (50, "b", 1, "c"), (50, "b", 1, "b")), states="a,b,c"
    )
    assert facts(result, "row_left_open").states.startswith("'a'")


def test_many_states_with_long_gaps_converge(fit):
    """Plain EM needs many thousands of iterations here."""
    truth, names = families.banded(15, 100)["transitions"], list(map(str, range(16)))
    text = as_csv(simulated_rows(truth, 100, 1000, seed=0, gaps=(5, 20)), names)
    result = fit(text, "--failure", "15", states=",".join(names))
    assert result["converged"]
    assert np.array(result["transitions"])[:15] == pytest.approx(truth, abs=0.06)


def test_not_converging_is_reported(monkeypatch):
    monkeypatch.setattr("qcontrol.fleet.fitting.em.MAX_ITERATIONS", 2)
    assert "NOT converged" in run("fit", LOG, "--problem", COSTS).stderr


@pytest.mark.parametrize("options", [[], ["--set", "inspection_cost=81"]])
def test_the_completed_problem_has_the_fitted_matrix(options, write):
    names = {"good": "no", "worn": "-1", "pitted": "très: usé"}
    log, costs = LOG.read_text(), COSTS.read_text()
    for old, new in names.items():
        log, costs = log.replace(old, new), costs.replace(f"name: {old}", f"name: '{new}'")
    arguments = "fit", write("log.csv", log), "--problem", write("costs.yaml", costs), *options
    fitted = np.array(run_json(*arguments)["transitions"])[:3]
    assert not run(*arguments, "--output", "whole.yaml").stdout
    run(*arguments, "--set", "transitions=m.csv", "--format", "csv", "--output", "m.csv")
    for problem in (
        qcontrol.load("whole.yaml"),
        qcontrol.load("costs.yaml", {"transitions": "m.csv"}),
    ):
        assert problem.states == tuple(names.values())
        assert problem.transitions == pytest.approx(fitted, abs=1e-15)
    assert ("# The numbers are illustrative." in Path("whole.yaml").read_text()) == (not options)


def test_the_paper_form_is_completed_too(write):
    truth = qcontrol.load(EXAMPLE)
    rows = simulated_rows(truth.transitions, 40, 1000, seed=0, gaps=(1, 4), revise_chance=0)
    fitted = run("fit", "-", "--problem", EXAMPLE, stdin=as_csv(rows, truth.all_states)).stdout
    assert run_json("solve", "-", stdin=fitted)["average_cost"] == pytest.approx(8.93, abs=0.15)


def test_dates_are_fitted_in_the_problems_period():
    plain = run_json("fit", LOG, "--problem", COSTS)
    asked = run_json("fit", LOG, "--problem", COSTS, "--period", "year")
    assert np.allclose(asked["transitions"], plain["transitions"], rtol=1e-9)
    assert len(asked["warnings"]) == len(plain["warnings"]) + 1


def test_the_bootstrap_matches_a_binomial_interval(fit):
    text = pairs_text((320, "a", 1, "a"), (80, "a", 1, "b"))
    bootstrap = fit(text, "--bootstrap", 400)["bootstrap"]
    margin = 1.96 * np.sqrt(0.8 * 0.2 / 400)
    assert bootstrap["low"][0][0] == pytest.approx(0.8 - margin, abs=0.008)
    assert bootstrap["high"][0][0] == pytest.approx(0.8 + margin, abs=0.008)


def test_the_bootstrap_draws_whole_units(fit):
    """Each unit is either steady or not, so its ten pairs tell no more than one would."""
    rows = [(unit, time, unit % 2 * (time > 0), True) for unit in range(20) for time in range(11)]
    bootstrap = fit(as_csv(rows, "ab"), "--bootstrap", 200)["bootstrap"]
    assert bootstrap["high"][0][0] - bootstrap["low"][0][0] > 0.3


def test_the_bootstrap_bounds_the_cost_and_the_loss():
    first, again = (run_json("fit", LOG, "--problem", COSTS, "--bootstrap", 30) for _ in range(2))
    assert first == again
    low, high = first["bootstrap"]["optimal_cost_interval"]
    assert low < first["bootstrap"]["optimal_cost"] < high
    assert 0 < first["bootstrap"]["loss"]["mean"] < first["bootstrap"]["loss"]["p95"] < high - low


def test_the_bundled_log_is_the_simulated_one():
    assert LOG.read_text() == gearbox_log()
