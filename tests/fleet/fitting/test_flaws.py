"""Records with the flaws that real ones have, simulated from a known matrix."""

import numpy as np
import pytest
from conftest import run, run_json
from logs import GEARBOX, GEARBOX_STATES, as_csv, simulated_rows
from scipy.linalg import expm
from warned import facts, kinds

import qcontrol

STATES = "a,b,c,d"
WEAR = np.array([[0.92, 0.08, 0, 0], [0, 0.92, 0.08, 0], [0, 0, 0.92, 0.08], [0, 0, 0, 1]])
MISREAD = np.array([[90, 10, 0, 0], [5, 90, 5, 0], [0, 5, 90, 5], [0, 0, 10, 90]]) / 100
BOOTSTRAP = "--bootstrap", 100
ALARMS = ("ratings_waver", "ratings_carried_forward", "model_misfits")


def drawn(rng, rows):
    return (rng.random((len(rows), 1)) > rows.cumsum(axis=1)).sum(axis=1)


def histories(rng, units, periods, matrix=WEAR):
    states = [np.zeros(units, int)]
    for _ in range(periods):
        states.append(drawn(rng, matrix[states[-1]]))
    return np.transpose(states)


def misread(rng, states):
    return drawn(rng, MISREAD[states.ravel()]).reshape(states.shape)


def as_log(states):
    return as_csv([(*at, state, False) for at, state in np.ndenumerate(states)], "abcd")


def alarms(result):
    return [alarm for alarm in ALARMS if alarm in kinds(result)]


def assert_covered(bounds, truth):
    """One of the 95% intervals may miss, but only just."""
    low, high = (np.array(bounds[side], float)[: len(truth)] for side in ("low", "high"))
    beyond = np.maximum(low - truth, truth - high)[truth > 0] / (high - low + 1e-12)[truth > 0]
    assert beyond.max() < 0.25
    assert np.median(beyond) < 0


def test_ratings_that_waver(fit):
    rng = np.random.default_rng(0)
    text = as_log(misread(rng, histories(rng, 300, 20)))
    naive = fit(text, states=STATES)
    assert naive["transitions"][0][1] > 0.11
    assert alarms(naive) == ["ratings_waver"]
    result = fit(text, "--misread", *BOOTSTRAP, states=STATES)
    assert_covered(result["bootstrap"], WEAR)
    assert_covered(result["bootstrap"]["readings"], MISREAD)
    assert not alarms(result)


def test_the_likelihood_of_misread_ratings_is_that_of_a_plain_filter(fit):
    """Each history starts with a revision, so no first state has to be fitted."""
    rng = np.random.default_rng(1)
    ratings = misread(rng, histories(rng, 60, 8))
    rows = [(unit, at, state, at == 0) for (unit, at), state in np.ndenumerate(ratings)]
    result, total = fit(as_csv(rows, "abcd"), "--misread", states=STATES), 0
    for history in ratings:
        chances = np.eye(4)[0]
        for rating in history[1:]:
            chances = chances @ result["transitions"] * np.array(result["readings"])[:, rating]
        total += np.log(chances.sum())
    assert result["log_likelihood"] == pytest.approx(total)


def test_misread_ratings_end_in_a_chart(write):
    rng = np.random.default_rng(0)
    log = write("log.csv", as_log(misread(rng, histories(rng, 300, 20))))
    costs = zip("abcd", (0, 1, 10, 60), strict=True)
    states = [
        f"- {{name: {name}, running_cost: {cost}, revision_cost: 99}}" for name, cost in costs
    ]
    problem = write("costs.yaml", "\n".join(["inspection_cost: 1", "states:", *states]))
    fitted = run("fit", log, "--problem", problem, "--misread").stdout
    assert run_json("solve", "-", stdin=fitted)["gap"] <= 0.001


@pytest.mark.parametrize(
    ("addition", "line", "words"),
    [
        ("}\ntreatments:\n- {name: seal, cost: {c: 9}, effect: {c: {b: 1}}}", 8, "cost for every"),
        (", max_interval: 1}", 6, "max_interval"),
    ],
)
def test_what_misread_ratings_need_of_the_problem_is_located(write, addition, line, words):
    rng = np.random.default_rng(0)
    log = write("log.csv", as_log(misread(rng, histories(rng, 100, 20))))
    states = [f"- {{name: {name}, running_cost: 1, revision_cost: 99}}" for name in "abc"]
    states.append(f"- {{name: d, running_cost: 9, revision_cost: 99{addition}")
    problem = write("costs.yaml", "\n".join(["inspection_cost: 1", "states:", *states]))
    result = run("fit", log, "--problem", problem, "--misread", status=1)
    assert f"costs.yaml:{line}:" in result.stderr
    assert words in result.stderr
    assert "or leave out --misread" in result.stderr


def test_a_large_improvement_is_maintenance_even_if_ratings_waver(fit):
    rng = np.random.default_rng(0)
    text = as_log(misread(rng, histories(rng, 50, 20))) + "X,0,d,\nX,1,a,\n"
    assert fit(text, "--misread", "--drop-improvements", states=STATES)["rows"]["improved"] == 1
    assert fit(text, "--misread", states=STATES)["unrecorded_work"][3][0] > 0


def test_ratings_that_are_carried_forward(fit):
    text = as_log(histories(np.random.default_rng(0), 400, 30)[:, np.arange(31) // 5 * 5])
    naive = fit(text, states=STATES)
    assert facts(naive, "ratings_carried_forward").periods == 5
    result = fit(text, "--thin", 5, *BOOTSTRAP, states=STATES)
    assert_covered(result["bootstrap"], WEAR)
    assert result["rows"]["thinned"] == 400 * 24
    assert not alarms(result)


@pytest.mark.parametrize("says_running", [False, True])
def test_failures_without_survival(says_running, fit):
    failures = np.argwhere(np.random.default_rng(0).random((400, 10)) < 0.2)
    rows = [(unit, 0, 0, False) for unit in range(400)]
    text = as_csv(rows + [(unit, at + 1, 1, False) for unit, at in failures], "ax")
    naive = fit(text, "--failure", "x", states="a")
    assert naive["transitions"][0][1] > 0.26
    assert kinds(naive)[0] == "survival_not_logged"
    options = ["--until", 10]
    if says_running:
        options, text = [], text + "".join(f"{unit},10,running,\n" for unit in range(400))
    result = fit(text, "--failure", "x", *options, *BOOTSTRAP, states="a")
    assert result["transitions"][0][1] == pytest.approx(len(failures) / 4000)
    assert_covered(result["bootstrap"], np.array([[0.8, 0.2]]))
    assert not result["warnings"]
    total = result["rows"].pop("total")
    assert sum(result["rows"].values()) == total


def test_a_log_kept_under_a_policy_that_always_revises_the_worst(fit):
    rows = simulated_rows(GEARBOX, 150, 200, seed=0, gaps=(3, 9), revise_chance=1)
    options = "--failure", "failed", "--max-step", 1, *BOOTSTRAP
    result = fit(as_csv(rows, GEARBOX_STATES), *options, states=",".join(GEARBOX_STATES))
    assert_covered(result["bootstrap"], GEARBOX)


def test_what_the_records_leave_open_is_said(fit):
    rows = simulated_rows(GEARBOX, 50, 200, seed=0, gaps=(1, 2), revise_chance=1)
    text, states = as_csv(rows, GEARBOX_STATES), ",".join(GEARBOX_STATES)
    stderr = fit(text, "--failure", "failed", states=states, status=1)
    assert "leave open" in stderr
    assert "'pitted'" in stderr


def test_rates_from_exact_gaps(fit):
    rng = np.random.default_rng(1)
    rates = np.diag([0.3, 0.5, 0.2], 1) - np.diag([0.3, 0.5, 0.2, 0])
    gaps, starts = rng.uniform(0.05, 6, 1500), rng.integers(3, size=1500)
    ends = drawn(rng, expm(gaps[:, None, None] * rates)[np.arange(1500), starts])
    rows = [(unit, 0, start, False) for unit, start in enumerate(starts)]
    rows += [(unit, gaps[unit], end, False) for unit, end in enumerate(ends)]
    options = "--continuous", "--max-step", 1, "--bootstrap", 40
    result = fit(as_csv(rows, "abcd"), *options, states=STATES)
    assert_covered(result["bootstrap"]["rates"], rates)
    fitted = np.array(result["rates"])
    assert result["transitions"] == pytest.approx(expm(fitted))
    chances = expm(gaps[:, None, None] * fitted)[np.arange(1500), starts, ends]
    assert result["log_likelihood"] == pytest.approx(np.log(chances).sum(), abs=1e-3)


def test_ages_of_units_that_were_seen_once(fit):
    rng = np.random.default_rng(0)
    ages = rng.integers(1, 41, 2000)
    states = histories(rng, 2000, 40)[np.arange(2000), ages]
    rows = [f"{age},{'abcd'[state]}\n" for age, state in zip(ages, states, strict=True)]
    options = "--age", "age", "--max-step", 1, *BOOTSTRAP
    result = fit("age,state\n" + "".join(rows), *options, states=STATES)
    assert_covered(result["bootstrap"], WEAR)
    assert "only_survivors" in kinds(result)


def test_units_that_differ_do_not_fit_one_matrix(fit):
    rng = np.random.default_rng(0)
    fast, slow = np.linalg.matrix_power(WEAR, 8), 0.8 * np.eye(4) + 0.2 * WEAR
    states = np.vstack([histories(rng, 300, 15, matrix) for matrix in (fast, slow)])
    assert alarms(fit(as_log(states), states=STATES)) == ["model_misfits"]


@pytest.mark.parametrize("seed", range(30))
def test_a_clean_log_draws_no_alarm(seed, write):
    rows = simulated_rows(GEARBOX, [15, 60, 200][seed % 3], 80, seed, gaps=(1, 2 + seed % 10))
    path = write("log.csv", as_csv(rows, GEARBOX_STATES))
    log = qcontrol.load_log(path, GEARBOX_STATES, failure="failed", until=80)
    assert not alarms({"warnings": qcontrol.fit(log).warnings})
