"""Wear and work, fitted together, on fleets whose owners pick their worse units."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from agency import CHOICES, OVERLAY, SLOWED, STATES, WEAR, History, as_log, drawn, simulated
from conftest import ROAD, WELD, run, run_json, run_lines
from oracles.histories import log_likelihood
from scipy.optimize import minimize
from scipy.special import softmax
from warned import facts, kinds

import qcontrol

NAMES = ",".join(STATES)
IDLE = np.eye(4)[[0, 0, 0, 0]]
ON_FINDING = np.array([[1, 0, 0, 0], [0.8, 0, 0.2, 0], [0.3, 0.1, 0.6, 0], [0.1, 0.9, 0, 0]])
SEALING = np.array([[0.8, 0, 0, 0.2], [0.6, 0, 0.04, 0.36], [0.8, 0.03, 0.17, 0], CHOICES[3]])
MISREAD = np.array([[90, 10, 0, 0], [5, 90, 5, 0], [0, 5, 90, 5], [0, 0, 10, 90]]) / 100
OWNERS = {
    "at any time": {},
    "on findings": {"choices": IDLE, "on_finding": ON_FINDING},
    "both": {"on_finding": ON_FINDING},
}
COSTS = """period: year
inspection_cost: 1
states:
  - {name: good, running_cost: 1, revision_cost: 240}
  - {name: fair, running_cost: 4, revision_cost: 240}
  - {name: poor, running_cost: 20, revision_cost: 260}
  - {name: rutted, running_cost: 60, revision_cost: 300}
treatments:  # kept
"""
TO_FIT = "  - {name: overlay, cost: 80}\n"
SEAL = """  - name: seal
    cost: 5
    transitions: {good: {good: 0.95, fair: 0.05}, fair: {fair: 0.97, poor: 0.03}}
"""


@pytest.fixture
def fitted(fit):
    def fit_history(history, *options, **written):
        return fit(as_log(history, **written), "--work", "work", *options, states=NAMES)

    return fit_history


def error_of(result):
    return np.abs(np.array(result["transitions"]) - WEAR).max()


@pytest.mark.parametrize("owner", OWNERS)
@pytest.mark.parametrize("with_work", [True, False])
def test_the_wear_is_recovered_without_an_alarm(owner, with_work, fitted):
    result = fitted(simulated(1, 5000, 20, **OWNERS[owner]), with_work=with_work)
    assert error_of(result) < 0.02
    assert set(kinds(result)) <= {"little_data", "effects_on_few"}
    assert ("prompted_work" in result) == (not with_work and owner != "at any time")
    rows = result["rows"]
    assert rows.pop("total") == sum(rows.values())


def test_work_that_is_done_a_year_after_its_finding(write):
    history = simulated(1, 5000, 20, choices=IDLE, on_finding=ON_FINDING, delay=True)
    result = qcontrol.fit(qcontrol.load_log(write("log.csv", as_log(history)), STATES, work="work"))
    assert result.is_work_scheduled
    assert result.transitions == pytest.approx(WEAR, abs=0.012)
    assert result.warnings == ()


@pytest.mark.parametrize("gaps", [(1, 4), (3, 3), (5, 5)])
def test_work_that_is_picked_by_the_hidden_state_is_not_taken_as_scheduled(gaps, write):
    path = write("log.csv", as_log(simulated(2, 5000, 21, gaps)))
    result = qcontrol.fit(qcontrol.load_log(path, STATES, work="work"), max_step=1)
    assert not result.is_work_scheduled
    assert result.transitions == pytest.approx(WEAR, abs=0.02)


def test_dropping_the_improvements_makes_the_wear_too_slow(fitted):
    result = fitted(simulated(1, 5000, 20), "--drop-improvements", with_work=False)
    assert result["transitions"][2][3] < WEAR[2, 3] - 0.02
    assert result["rows"]["improved"] > 1000
    assert "unrecorded_work" not in result


def test_the_work_is_recovered(fitted):
    history = simulated(2, 5000, 20)
    recorded = fitted(history)
    assert recorded["effects"]["overlay"] == pytest.approx(OVERLAY, abs=0.06)
    assert recorded["usual_work"]["revise"] == pytest.approx(CHOICES[:, 1], abs=0.02)
    assert recorded["usual_work"]["overlay"] == pytest.approx(CHOICES[:, 2], abs=0.02)
    assert recorded["unrecorded_work"] == np.eye(4).tolist()
    kinds = [np.eye(4), IDLE, OVERLAY, np.eye(4)]
    unrecorded = np.einsum("ik,kij->ij", CHOICES, kinds)
    assert fitted(history, with_work=False)["unrecorded_work"] == pytest.approx(
        unrecorded, abs=0.03
    )


@pytest.mark.parametrize("owner", ["at any time", "both"])
def test_the_likelihood_of_unrecorded_work_is_that_of_a_plain_filter(owner, fitted):
    history = simulated(3, 1500, 15, **OWNERS[owner])
    result = fitted(history, with_work=False)
    matrices = {key: np.array(result[key]) for key in result if key.endswith("ed_work")}
    own = log_likelihood(
        history,
        np.array(result["transitions"]),
        matrices["unrecorded_work"],
        prompted=matrices.get("prompted_work"),
    )
    assert result["log_likelihood"] == pytest.approx(own, abs=1e-6)


def test_the_maximum_with_recorded_work_is_that_of_a_direct_optimiser(write):
    history = simulated(4, 150, 12, choices=SEALING)
    # Work before a unit's first finding is left out, since a revision there would start a pair.
    history = history._replace(work=history.work * (history.is_seen.cumsum(axis=1) > 0))
    allowed = np.array([np.eye(4) + np.eye(4, k=1), np.tri(4), np.ones((4, 4))]) > 0

    def loss(logits):
        table = np.full(allowed.shape, -np.inf)
        table[allowed] = logits
        wear, overlay, choices = softmax(table, axis=2)
        sealed = np.vstack([SLOWED[:2], wear[2:]])
        treated = [wear, IDLE @ wear, overlay @ wear, sealed]
        return -log_likelihood(history, wear, treated=treated, choices=choices)

    start = np.log(np.array([WEAR, OVERLAY, SEALING])[allowed] + 0.01)
    direct = minimize(loss, start, method="L-BFGS-B", options={"maxiter": 150})
    arguments = (
        "--work",
        "work",
        "--max-step",
        1,
        "--problem",
        write("c.yaml", COSTS + TO_FIT + SEAL),
    )
    result = run_json("fit", write("log.csv", as_log(history)), *arguments)
    assert result["log_likelihood"] == pytest.approx(-direct.fun, abs=0.03)
    assert result["log_likelihood"] >= -direct.fun - 1e-6


def test_a_treatment_that_slows_the_wear_does_not_pass_for_slow_wear(write):
    log = write("log.csv", as_log(simulated(5, 5000, 20, choices=SEALING)))
    result = run_json(
        "fit", log, "--work", "work", "--problem", write("c.yaml", COSTS + TO_FIT + SEAL)
    )
    assert error_of(result) < 0.015
    assert list(result["effects"]) == ["overlay"]


@pytest.mark.parametrize(
    "treatment",
    [TO_FIT, "  - name: overlay\n    cost: 80  # a guess\n", TO_FIT[:-2] + ", effect: }\n"],
)
def test_the_completed_problem_has_the_fitted_effect(treatment, write):
    log = write("log.csv", as_log(simulated(6, 500, 12)))
    arguments = "fit", log, "--work", "work", "--problem", write("c.yaml", COSTS + treatment + SEAL)
    text = run(*arguments).stdout
    overlay, seal = qcontrol.loads(text).treatments
    assert overlay.effect == pytest.approx(np.array(run_json(*arguments)["effects"]["overlay"]))
    assert seal.transitions[:2] == pytest.approx(SLOWED[:2])
    assert ("# kept" in text) == ("effect" not in treatment)


@pytest.mark.parametrize("chance", [0.123456789, 1 / 8, 1 / 4, 0.3])
@pytest.mark.parametrize("way", ["file", "function", "argument"])
def test_a_given_row_of_a_treatment_is_kept_and_one_left_out_is_fitted(chance, way, write):
    """Of 20 good units, 10 were sealed and all wore, as did 2 of the others. Of 20 fair ones, half
    were sealed and 6 wore."""
    rows = ["unit,time,state,work"]
    for at in range(20):
        work = "seal" * (at < 10)
        rows += [f"G{at},0,good,{work}", f"G{at},1,{'fair' if at < 12 else 'good'},"]
        rows += [f"F{at},0,fair,{work}", f"F{at},1,{'poor' if at < 6 else 'fair'},"]
    states = ["good", "fair", "poor"]
    log = qcontrol.load_log(write("log.csv", "\n".join(rows)), states, work="work")
    sealed = [1 - chance, chance, 0]
    costs = {"states": states, "running_cost": [0, 1, 9], "inspection_cost": 1, "revision_cost": 30}

    def problem_with(wear):
        seal = qcontrol.Treatment("seal", 1, transitions=[sealed, *wear[1:]])
        return qcontrol.Problem(transitions=wear, treatments=[seal], **costs)

    seal = {
        "name": "seal",
        "cost": 1,
        "transitions": {"good": {"good": 1 - chance, "fair": chance}},
    }
    named = [{"name": name, "running_cost": 1, "revision_cost": 9} for name in states]
    text = str({"inspection_cost": 1, "states": named, "treatments": [seal]})
    arguments = {
        "file": {"problem": qcontrol.loads(text, to_fit=True)},
        "function": {"problem_with": problem_with},
        "argument": {
            "treatments": [qcontrol.Treatment("seal", 1, transitions=[sealed, [0] * 3, [0] * 3])]
        },
    }
    wear = qcontrol.fit(log, **arguments[way]).transitions
    assert (wear[0, 1], wear[1, 2]) == pytest.approx((2 / 10, 6 / 20), abs=1e-5)


def test_a_treatment_without_an_effect_must_be_in_the_log(write):
    log = write("log.csv", as_log(simulated(6, 100, 12)))
    result = run("fit", log, "--problem", write("c.yaml", COSTS + TO_FIT), status=1)
    assert "c.yaml:9:5: 'overlay' has neither effect nor transitions" in result.stderr


def test_an_effect_that_the_records_do_not_show_is_not_invented(write):
    only_poor = np.array([[1, 0, 0, 0], [1, 0, 0, 0], [0.5, 0, 0.5, 0], [0.5, 0.5, 0, 0]])
    log = write("log.csv", as_log(simulated(6, 500, 12, (1, 1), only_poor)))
    result = run_json("fit", log, "--work", "work", "--problem", write("c.yaml", COSTS + TO_FIT))
    assert np.array(result["effects"]["overlay"])[[1, 3]].tolist() == np.eye(4)[[1, 3]].tolist()
    assert facts(result, "effect_unknown").states == "'fair' and 'rutted'"


def test_in_python_a_problem_keeps_its_treatments_and_gets_the_others(write):
    path = write("log.csv", as_log(simulated(5, 2000, 15, choices=SEALING)))
    costs = write("c.yaml", COSTS + TO_FIT + SEAL)
    expected = run_json("fit", path, "--work", "work", "--problem", costs)

    def problem_with(matrix):
        return qcontrol.loads(COSTS + SEAL, {"transitions": matrix.tolist()})

    log = qcontrol.load_log(path, STATES, work="work")
    with pytest.raises(qcontrol.QcontrolError, match="'overlay' is not the problem's"):
        qcontrol.fit(log, problem_with)
    result = qcontrol.fit(log, problem_with, treatments=[qcontrol.Treatment("overlay", 80)])
    assert result.log_likelihood == pytest.approx(expected["log_likelihood"])
    assert result.problem.treatments[1].effect == pytest.approx(result.effects["overlay"])


def test_a_state_that_is_always_treated_is_named(write):
    always = np.eye(4)[[0, 3, 2, 1]]
    log = write("log.csv", as_log(simulated(7, 600, 20, (1, 1), always)))
    with_problem = run_json("fit", log, "--work", "work", "--problem", ROAD)
    # What follows an overlay shows the wear of 'fair', and the problem's own row fills in the rest.
    assert with_problem["transitions"][1][2] == pytest.approx(WEAR[1, 2], abs=0.04)
    assert with_problem["transitions"][3][3:] == [0.85, 0.15]
    assert facts(with_problem, "always_treated").states == "'fair' and 'poor'"
    alone = run_json("fit", log, "--work", "work", "--states", NAMES, "--failure", "rutted")
    assert facts(alone, "always_treated").is_fitted


def test_findings_that_contradict_a_given_treatment_are_counted(write):
    rows = as_log(simulated(8, 300, 12, choices=SEALING)) + "X,2000,good,seal,\nX,2001,rutted,,\n"
    costs = write("c.yaml", COSTS + TO_FIT + SEAL)
    result = run_json("fit", write("log.csv", rows), "--work", "work", "--problem", costs)
    assert facts(result, "treatment_contradicted").findings == 1


@pytest.mark.parametrize("seed", range(9, 13))
def test_after_one_long_gap_the_wear_is_near_or_said_to_be_open(seed, fitted):
    wear = np.eye(4) - 0.1 * np.diag([1, 1, 1, 0]) + 0.1 * np.eye(4, k=1)
    choices = np.array([[1, 0, 0, 0]] * 3 + [[0.4, 0.6, 0, 0]])
    state, work, _ = simulated(seed, 5000, 11, choices=choices, wear=wear)
    is_seen = np.isin(np.arange(11), [0, 10]) & (state[:, :1] < 3)
    history = History(state, work, is_seen)
    assert "wear_or_work" in kinds(fitted(history, with_work=False))
    result = fitted(history, "--max-step", 1, with_work=False)
    is_near = np.abs(result["transitions"] - wear).max() < 0.03
    assert is_near != (
        "wear_or_work" in kinds(result)
        and facts(result, "wear_or_work").states.startswith("'poor'")
    )
    assert "time_of_work_assumed" in kinds(result)


@pytest.mark.parametrize("with_work", [True, False])
def test_work_and_misread_ratings(with_work, fitted):
    history = simulated(10, 2500, 10, gaps=(1, 2))
    ratings = drawn(np.random.default_rng(0), MISREAD[history.state.ravel()])
    misread = history._replace(state=ratings.reshape(history.state.shape))
    assert "ratings_waver" in kinds(fitted(misread, with_work=with_work))
    result = fitted(misread, "--misread", with_work=with_work)
    assert error_of(result) < 0.025
    assert result["readings"] == pytest.approx(MISREAD, abs=0.04)


@pytest.mark.parametrize(
    ("count", "lines", "words"),
    [(2, 2, "the effect of 'job0' in 'b'"), (12, 1, "and 5 more rest on few jobs; give like")],
)
def test_many_treatments_with_few_jobs_share_one_warning(fit, count, lines, words):
    rows = ["unit,time,state,job"]
    for unit in range(200):
        job = f"job{unit}" if unit < count else ""
        states = "aab" + ("a" if job else "b")
        rows += [f"{unit},{at},{state},{job * (at == 2)}" for at, state in enumerate(states)]
    warnings = fit("\n".join(rows), "--work", "job")["warnings"]
    on_few = [warning for warning in warnings if "effects_on_few" in kinds([warning])]
    assert len(on_few) == lines
    assert words in on_few[0]


def test_small_repairs_are_told_from_misreadings(fit):
    """With three states, no rise is too large to be two misreadings."""
    history = simulated(11, 2000, 12, gaps=(1, 1))
    merged = history._replace(state=history.state.clip(max=2))
    result = fit(as_log(merged, with_work=False), "--misread", states="good,fair,poor")
    assert result["unrecorded_work"][2][0] > 0.1
    assert np.diag(result["readings"]).min() > 0.97


def test_unrecorded_repairs_by_one_state_are_no_wavering(fit):
    rng = np.random.default_rng(0)
    year = (np.eye(4) + 0.1 * (np.eye(4, k=-1) - np.diag([0, 1, 1, 1]))) @ WEAR
    states = [rng.integers(4, size=1000)]
    for _ in range(12):
        states.append(drawn(rng, year[states[-1]]))
    state = np.transpose(states)
    result = fit(as_log(History(state, 0 * state, state >= 0)), states=NAMES)
    assert result["warnings"] == []


@pytest.mark.parametrize("with_work", [True, False])
def test_work_in_continuous_time(with_work, fitted):
    """Weeks stand in for continuous time, and the rates are per year."""
    weekly = np.eye(4) + (WEAR - np.eye(4)) / 52
    choices = IDLE + (CHOICES - IDLE) / 52
    history = simulated(12, 2500, 520, (30, 160), choices, wear=weekly)

    def day(week):
        return date(2005, 1, 3) + timedelta(weeks=week)

    options = "--continuous", "--max-step", 1, "--period", "year"
    result = fitted(history, *options, with_work=with_work, time=day)
    assert result["rates"] == pytest.approx(WEAR - np.eye(4), abs=0.02)
    assert not any("does not fit" in warning for warning in result["warnings"])
    if with_work:
        assert result["usual_work"]["revise"] == pytest.approx(CHOICES[:, 1], abs=0.04)


def test_continuous_time_takes_whole_years_for_no_schedule(write):
    log = qcontrol.load_log(write("log.csv", as_log(simulated(2, 5000, 20))), STATES, work="work")
    assert not qcontrol.fit(log, continuous=True).is_work_scheduled


def test_dated_work_gives_the_fit_of_the_years(fitted):
    history = simulated(13, 400, 12)
    dated = fitted(history, "--period", "year", time=lambda year: f"{2000 + year}-06-15")
    assert dated["log_likelihood"] == pytest.approx(fitted(history)["log_likelihood"])


def test_groups_and_the_bootstrap(write):
    log = write("log.csv", as_log(simulated(14, 800, 12), extra=lambda unit: "ab"[unit % 2]))
    arguments = "fit", log, "--by", "extra", "--bootstrap", 20, "--max-step", 1
    costs = write("c.yaml", COSTS + TO_FIT)
    for result in run_lines(*arguments, "--work", "work", "--problem", costs):
        bounds = result["bootstrap"]["effects"]["overlay"]
        assert bounds["low"][2][0] < result["effects"]["overlay"][2][0] < bounds["high"][2][0]
        assert result["bootstrap"]["loss"]["mean"] >= 0
    for result in run_lines(*arguments, "--states", NAMES):
        bounds = result["bootstrap"]["unrecorded_work"]
        assert bounds["low"][3][0] < result["unrecorded_work"][3][0] < bounds["high"][3][0]
    assert (
        "Unrecorded work, with 95%" in run(*arguments, "--states", NAMES, "--format", "csv").stderr
    )


def test_improvements_cannot_be_both_allowed_and_dropped(fit):
    text = as_log(simulated(0, 50, 10), with_work=False)
    allowed = fit(text, "--allow-improvement", states=NAMES)
    assert allowed["transitions"][3][0] > 0.1
    assert "unrecorded_work" not in allowed
    both = "--allow-improvement", "--drop-improvements"
    assert "contradict" in fit(text, *both, states=NAMES, status=1)


def test_wear_that_has_changed_is_named_with_its_remedy(fit):
    rng = np.random.default_rng(0)
    states = [np.zeros(1000, int)]
    for year in range(16):
        states.append((states[-1] + (rng.random(1000) < (0.09 if year < 8 else 0.03))).clip(max=3))
    state = np.transpose(states)
    text = as_log(History(state, 0 * state, state >= 0))
    assert facts(fit(text, states=NAMES), "wear_has_changed").time == "2008"
    later = fit(text, "--since", 2008, states=NAMES)
    assert later["transitions"][0][1] == pytest.approx(0.03, abs=0.005)
    assert (later["rows"]["before_since"], later["warnings"]) == (8000, [])
    assert "both from 2016 on" in fit(text, "--since", 2016, states=NAMES, status=1)


def test_a_finding_that_is_one_of_several_states(fit):
    history = simulated(15, 3000, 15, choices=IDLE)
    lines = as_log(history).splitlines()
    for at in np.flatnonzero(np.random.default_rng(0).random(len(lines)) < 0.4):
        lines[at] = lines[at].replace("fair", "poor").replace("poor", "fair or poor")
    result = fit("\n".join(lines), states=NAMES)
    assert error_of(result) < 0.012
    (warning,) = result["warnings"]
    assert list(facts([warning], "taken_as_one_of").names) == ["fair", "poor"]


def test_a_set_of_states_counts_by_the_sum_of_their_chances(fit):
    rows = ["0,a / 1,a"] * 6 + ["0,a / 1,b"] + ["0,a / 1,c"] + ["0,a / 1,b-c"] * 2 + ["0,b / 1,b"]
    text = "".join(f"{at},{row}\n" for at, unit in enumerate(rows) for row in unit.split(" / "))
    result = fit("unit,time,state\n" + text, states="a,b,c")
    assert result["transitions"][0] == pytest.approx([0.6, 0.2, 0.2], abs=1e-5)


def test_readings_count_as_their_method_gives_them(write):
    problem = qcontrol.load(WELD)
    wear = np.array([[0.9, 0.1, 0, 0], [0, 0.8, 0.2, 0], [0, 0, 0.7, 0.3], [0.9, 0.1, 0, 0]])
    assert len(problem.all_states) == 4
    rng = np.random.default_rng(0)
    state = np.zeros(5000, int)
    rows = [f"{unit},0,,,revise\n" for unit in range(5000)]
    for time in range(1, 9):
        state = drawn(rng, wear[state])
        for unit, true in enumerate(state.tolist()):
            method = problem.methods[(unit + time) % 2]
            readings = problem.readings_of((unit + time) % 2)
            if true == 3:
                rows.append(f"{unit},{time},{problem.failure_state},,\n")
            else:
                reading = readings.names[readings.chances[true].cumsum().searchsorted(rng.random())]
                rows.append(f"{unit},{time},{reading},{method.name},\n")
    log = write("log.csv", "unit,time,state,how,work\n" + "".join(rows))
    options = "--problem", WELD, "--work", "work", "--method", "how", "--max-step", 1
    result = run_json("fit", log, *options)
    assert np.array(result["transitions"])[:3] == pytest.approx(wear[:3], abs=0.02)
    Path(log).write_text(Path(log).read_text().replace("visual", "visaul", 1))
    assert "unknown method 'visaul'" in run("fit", log, *options, status=1).stderr


@pytest.mark.parametrize("seed", range(12))
def test_a_clean_log_with_work_draws_no_alarm(seed, write):
    owner = list(OWNERS.values())[seed % 3]
    history = simulated(seed, [60, 400][seed % 2], 16, **owner)
    path = write("log.csv", as_log(history, with_work=seed % 4 < 2))
    check = qcontrol.fit(qcontrol.load_log(path, STATES, work="work")).check
    assert not any([*check[1:], check.drift])
