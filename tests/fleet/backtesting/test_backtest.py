"""The model against its own past."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from agency import CHOICES, SLOWED, STATES, as_log, drawn, simulated
from conftest import ROOT, run, run_json, run_lines
from logs import CULVERT, CULVERT_STATES, as_csv, simulated_rows
from warned import kinds

import qcontrol

NAMES = "--states", ",".join(STATES)
IDLE = np.eye(4)[[0, 0, 0, 0]]
ON_FINDING = np.array([[1, 0, 0, 0], [0.8, 0, 0.2, 0], [0.3, 0.1, 0.6, 0], [0.1, 0.9, 0, 0]])
RECORDS = ROOT / "problems" / "agency" / "records.yaml"
COSTS = RECORDS.with_name("costs.yaml")


def shares(mapping):
    return np.array(list(mapping.values()))


def test_the_forecasts_and_scores_are_those_worked_out_here(write):
    history = simulated(0, 400, 16)
    state, _, is_seen = history
    result = run_json(
        "backtest", write("log.csv", as_log(history, False)), *NAMES, "--from", 2009, "--horizon", 2
    )
    past = history._replace(is_seen=is_seen & (np.arange(16) <= 9))
    fit = run_json("fit", write("past.csv", as_log(past, False)), *NAMES)
    wear = np.array(fit["transitions"])
    years = {"usual-work": fit["unrecorded_work"] @ wear, "no-work": wear, "no-change": np.eye(4)}

    last = np.where(past.is_seen, np.arange(16), -1).max(axis=1)
    target = np.where(is_seen[:, :12], np.arange(12), -1).max(axis=1)
    (units,) = ((last >= 0) & (target > 9)).nonzero()
    found = np.eye(4)[state[units, target[units]]]
    assert (result["from"], result["units"], result["left_out"]) == (
        "2009",
        len(units),
        400 - len(units),
    )
    assert shares(result["found"]) == pytest.approx(found.mean(axis=0))
    for name, year in years.items():
        chances = np.array(
            [np.linalg.matrix_power(year, target[u] - last[u])[state[u, last[u]]] for u in units]
        )
        score = (((chances - found).cumsum(axis=1)) ** 2).sum(axis=1).mean()
        assert shares(result["forecasts"][name]["states"]) == pytest.approx(chances.mean(axis=0))
        assert result["forecasts"][name]["score"] == pytest.approx(score)


@pytest.mark.parametrize("options", [(), ("--misread",), ("--continuous",), ("--thin", 2)])
def test_nothing_after_the_split_reaches_the_fit_or_the_forecasts(options, write):
    history = simulated(1, 150, 14)
    other = simulated(2, 150, 14)
    is_later = np.arange(14) > 8
    spoiled = history._replace(
        state=np.where(is_later, other.state, history.state),
        work=np.where(is_later, 3 * (other.work > 0), history.work),  # a kind that is new
    )
    arguments = *NAMES, "--work", "work", "--from", 2008, *options
    one, two = (
        run_json("backtest", write("log.csv", as_log(each)), *arguments)
        for each in (history, spoiled)
    )
    assert one["found"] != two["found"]
    for name, forecast in one["forecasts"].items():
        assert two["forecasts"][name]["states"] == pytest.approx(forecast["states"], abs=1e-6)


def test_the_fit_is_that_of_the_earlier_rows_alone(write):
    rows = list(simulated_rows(CULVERT, 200, 30, seed=0))

    def log_of(rows, until):
        path = write("log.csv", as_csv(rows, CULVERT_STATES))
        return qcontrol.load_log(path, CULVERT_STATES, failure="collapsed", until=until)

    inner = qcontrol.backtest(log_of(rows, 30), from_=20).fit
    alone = qcontrol.fit(log_of([row for row in rows if row[1] <= 20], 20))
    assert inner.log_likelihood == alone.log_likelihood
    assert inner.transitions.tolist() == alone.transitions.tolist()


@pytest.mark.parametrize("with_work", [True, False])
@pytest.mark.parametrize(
    "owner", [{}, {"choices": IDLE, "on_finding": ON_FINDING}], ids=["any time", "on findings"]
)
def test_a_true_model_forecasts_the_shares_and_wins(owner, with_work, write):
    path = write("log.csv", as_log(simulated(3, 12_000, 18, **owner), with_work))
    result = qcontrol.backtest(qcontrol.load_log(path, STATES, work="work"), from_=2012)
    usual, no_work, no_change = result.forecasts.values()
    assert shares(usual.states) == pytest.approx(shares(result.found), abs=0.02)
    assert usual.score < min(no_work.score, no_change.score) - result.margin
    assert no_work.states["rutted"] > 2 * result.found["rutted"]


def test_work_on_a_fixed_round_is_forecast_on_that_round(write):
    history = simulated(4, 10_000, 20, (4, 4), IDLE, ON_FINDING)
    log = qcontrol.load_log(write("log.csv", as_log(history)), STATES, work="work")
    result = qcontrol.backtest(log, from_=2011)
    usual = result.forecasts["usual-work"]
    assert shares(usual.states) == pytest.approx(shares(result.found), abs=0.015)


def test_a_given_treatment_that_slows_the_wear_is_forecast(write):
    sealing = np.array([[0.8, 0, 0, 0.2], [0.6, 0, 0.04, 0.36], CHOICES[2], CHOICES[3]])
    log = write("log.csv", as_log(simulated(1, 8000, 18, choices=sealing)))
    seal = f"  - {{name: seal, cost: 5, transitions: {SLOWED.tolist()}}}"
    costs = write("costs.yaml", COSTS.read_text() + seal)
    result = run_json("backtest", log, "--work", "work", "--problem", costs, "--since", 2002)
    usual = result["forecasts"]["usual-work"]
    assert shares(usual["states"]) == pytest.approx(shares(result["found"]), abs=0.015)


@pytest.mark.parametrize("error", [0, 0.1])
def test_a_score_against_readings_that_can_be_wrong_says_so(error, write):
    readings = (1 - 4 * error) * np.eye(4) + error
    history = simulated(1, 200, 10, gaps=(1, 2))
    read = drawn(np.random.default_rng(0), readings[history.state.ravel()])
    history = history._replace(state=read.reshape(history.state.shape))
    log = write("log.csv", as_log(history, extra=lambda _: "inspection"))
    result = run_json(
        *("backtest", log, "--work", "work", "--method", "extra", "--problem", COSTS),
        *("--set", f"readings={readings.tolist()}"),
        *("--set", "states.good.revision_cost=240", "--set", "treatments.overlay.cost=90"),
    )
    assert ("scored_against_readings" in kinds(result)) == (error > 0)


def test_failures_are_renewed_in_the_forecast(write):
    rng = np.random.default_rng(0)
    state = np.zeros(6000, int)
    rows = []
    for year in range(46):
        is_due = (np.arange(6000) + year) % 3 == 0
        rows += [(unit, year, state[unit], False) for unit in np.flatnonzero(is_due | (state == 4))]
        state = drawn(rng, CULVERT[state % 4])
    path = write("log.csv", as_csv(rows, CULVERT_STATES))
    log = qcontrol.load_log(path, CULVERT_STATES, failure="collapsed", until=45)
    result = qcontrol.backtest(log, horizon=3)
    assert (result.from_, list(result.found)) == (30, CULVERT_STATES[:4])
    usual = result.forecasts["usual-work"]
    assert shares(usual.states) == pytest.approx(shares(result.found), abs=0.02)


def test_a_round_that_starts_anew_at_a_failure_is_allowed_for(write):
    """Without that, too many units would be forecast as just repaired: 4.5 points here."""
    rows = simulated_rows(CULVERT, 6000, 45, seed=1, gaps=(2, 6), revise_chance=0.1)
    path = write("log.csv", as_csv(rows, CULVERT_STATES))
    result = qcontrol.backtest(
        qcontrol.load_log(path, CULVERT_STATES, failure="collapsed", until=45)
    )
    usual = result.forecasts["usual-work"]
    assert usual.states["good"] == pytest.approx(result.found["good"], abs=0.025)


def test_a_date_includes_its_whole_day_and_a_horizon_whole_years(write):
    history = simulated(5, 100, 16, gaps=(1, 1))
    by_year = run_json("backtest", write("a.csv", as_log(history)), *NAMES, "--from", 2007)
    dated = write("b.csv", as_log(history, time=lambda year: f"{2000 + year}-06-15 14:00"))
    options = "--period", "year", "--from", "2007-06-15", "--horizon", 8
    result = run_json("backtest", dated, *NAMES, *options)
    assert result["found"] == by_year["found"]
    assert result["forecasts"]["no-work"]["score"] == pytest.approx(
        by_year["forecasts"]["no-work"]["score"]
    )
    assert [each["units"] for each in result["over_time"]] == [100] * 8


def test_the_page_opens_in_words_and_the_csv_has_the_same_figures(write):
    result = run_json("backtest", RECORDS, *NAMES)
    page = " ".join(run("backtest", RECORDS, *NAMES, "--bootstrap", 50).stdout.split())
    assert page.startswith(f"By 2025, {result['found']['rutted']:.1%} of 799 units were found")
    assert 'The model beat "no change": ' in page
    assert "95% interval" in page
    run("backtest", RECORDS, *NAMES, "--output", "test.csv", "--plot", "test.svg")
    found, usual, *_ = csv.DictReader(io.StringIO(Path("test.csv").read_text()))
    assert float(found["share_poor"]) == result["found"]["poor"]
    assert float(usual["score"]) == result["forecasts"]["usual-work"]["score"]
    assert all(word in Path("test.svg").read_text() for word in ("Found", "No work", "2025"))


def test_a_model_that_loses_is_said_to(write):
    """The wear stops, so nothing changes any more."""
    history = simulated(6, 300, 12, (1, 1), IDLE)
    frozen = history._replace(state=history.state[:, np.arange(12).clip(max=7)])
    page = run("backtest", write("log.csv", as_log(frozen)), *NAMES, "--from", 2007).stdout
    assert 'The model did not beat "no change"' in page
    assert "It forecast too many units 'rutted'" in page


def test_each_group_is_tested_from_the_same_time(write):
    log = write("log.csv", as_log(simulated(7, 300, 13), extra=lambda unit: "ab"[unit % 2]))
    a, b = run_lines("backtest", log, *NAMES, "--by", "extra", "--work", "work", "--plot", "t.png")
    assert (a["group"], b["group"], a["from"], b["from"]) == ("a", "b", "2008", "2008")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--from", 2011), "no unit was rated both by 2011 and in the periods after it"),
        (("--from", 1990), "the log runs from 2000 to 2011"),
        (("--from", 2000), "up to 2000, the log has no pair"),
        (("--from", "soon"), "--from soon: cannot read this as a time"),
        (("--horizon", "inf"), "the horizon must be"),
        (("--output", "log.csv"), "would replace the input"),
        (("--output", "test.xlsx"), "cannot write a .xlsx file"),
    ],
)
def test_what_cannot_be_tested_is_refused(options, message, write):
    log = write("log.csv", as_log(simulated(8, 40, 12)))
    assert message in run("backtest", log, *NAMES, *options, status=1).stderr


def test_two_surveys_are_too_few(write):
    log = write("log.csv", as_log(simulated(8, 40, 2, gaps=(1, 1))))
    assert "three times or more" in run("backtest", log, *NAMES, status=1).stderr
