"""Times and rates with units: in files, in options, in Python and on the page."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from conftest import DECK, EXAMPLE, ROOT, run, run_json, run_lines
from warned import facts

import qcontrol
from qcontrol.time.period import Period
from qcontrol.time.wording import duration_text

BEARING = ROOT / "problems" / "bearing.yaml"
VALVE = ROOT / "problems" / "safety-valve.yaml"
SAMPLES = ROOT / "tests" / "format-1"
TEXT = BEARING.read_text()


def yearly(record, key="average_cost"):
    return record[key] * record["periods_per_year"]


def test_the_bearing_is_inspected_every_seven_months():
    result = run_json("solve", BEARING)
    per_year = result["periods_per_year"]
    assert yearly(result) == pytest.approx(2282.27, abs=0.005)
    assert result["policy"][0]["interval"] / per_year == pytest.approx(0.6194, abs=0.002)
    assert result["rates"]["failures"] * per_year == pytest.approx(0.004944, rel=0.003)
    page = run("solve", BEARING).stdout
    assert "2,282.27 a year" in page
    assert "after 7.4 months" in page


def test_a_valve_that_is_tested_every_three_months_shows_its_stuck_time():
    options = "evaluate", VALVE, "--every", "3 months", "--revise-at", "stuck"
    assert run_json(*options)["time_in_state"]["stuck"] == pytest.approx(0.01088, abs=5e-6)
    assert "1.088% stuck" in run(*options).stdout


def test_the_samples_of_format_1_are_one_machine():
    policy = "--policy", SAMPLES / "lasts-policy.yaml"
    one, two = (
        run_json("evaluate", SAMPLES / name, *policy) for name in ("lasts.yaml", "rates.yaml")
    )
    assert one["present_cost"] == pytest.approx(two["present_cost"], rel=1e-9)
    assert one["optimal_cost"] == pytest.approx(two["optimal_cost"], rel=1e-4)
    assert one["policy"][1]["interval"] / one["periods_per_year"] == pytest.approx(28 / 365.25)
    assert not one["warnings"] + two["warnings"]


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("5 years", "5 yaers", 8, "unknown unit 'yaers' in '5 yaers'\n"),
        ("5 years", "5 fortnights", 8, "use minutes, hours"),
        ("5 years", "5 ms", 8, "unknown unit 'ms'"),
        ("5 years", "0.2 per year", 8, "lasts must be a time, but '0.2 per year' is a rate"),
        ("5 years", "0", 8, "'good' must last longer than 0"),
        ("5 years", "0 years", 8, "'good' must last longer than 0"),
        ("5 years", "-1 year", 8, "'good' must last longer than 0"),
        ("5 years", "5", 8, "no period to count it in"),
        ("5 years", "soon", 8, "lasts must be a finite number"),
        ("5 years", "1e60 years", 8, "'good' lasts over"),
        ("cost: 0}", "cost: 3 years}", 8, "must be an amount per time, but '3 years' is a time"),
        ("cost: 0}", "cost: 3}", 8, "as in 3 per year"),
        (
            "cost: 500\n\n",
            "cost: 500\ntransitions: [[1]]\n",
            8,
            "lasts cannot stand beside transitions",
        ),
        (
            "cost: 500\n\n",
            "cost: 500\nrates: {good: {bad: 1 a year}}\n",
            8,
            "lasts cannot stand beside rates",
        ),
        ("cost: 500\n\n", "cost: 500\nmax_interval: 2\n", 5, "no period to count it in"),
        ("cost: 500\n\n", "cost: 500\nmax_interval: 0 days\n", 5, "max_interval is 0"),
        ("cost: 500\n\n", "cost: 500\ninspection_time: -1 hour\n", 5, "cannot be negative"),
        ("cost: 500\n\n", "cost: 500\ndiscount_rate: 4%\n", 5, "like 4% per year"),
        (
            "cost: 500\n\n",
            "cost: 500\nperiod: shift\n",
            8,
            "cannot be converted to the period 'shift'",
        ),
        (
            "cost: 500\n\n",
            "cost: 500\ntreatments: [{name: t, cost: 1, transitions: good}]\n",
            5,
            "give an effect",
        ),
        ("repair_cost: 100000", "repair_cost: 1, lasts: 1 day", 11, "lasts does not belong here"),
        ("repair_cost: 100000", "running_cost: 0, lasts: 1 day", 11, "no state follows it"),
    ],
)
def test_a_fault_is_named_and_located(old, new, line, message):
    assert old in TEXT
    stderr = run("solve", "-", stdin=TEXT.replace(old, new, 1), status=1).stderr
    assert stderr.startswith(f"<stdin>:{line}:")
    assert message in stderr


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ("{working: {stuck: 11 years}}", "must be an amount per time"),
        ("{working: {stuck: -1 per year}}", "must be finite, and 0 or more"),
        ("{working: {stuck: 0.1}}", "no period to count it in"),
        ("{working: {stuk: 1 per year}}", "did you mean 'stuck'"),
        ("{working: {working: 9 per year, stuck: 1 per year}}", "has a rate to itself"),
        ("rates.csv", "must be a mapping or a list"),
    ],
)
def test_bad_rates_are_located(rates, message):
    text = VALVE.read_text().partition("rates:")[0] + f"rates: {rates}"
    stderr = run("solve", "-", stdin=text, status=1).stderr
    assert stderr.startswith("<stdin>:10:")
    assert message in stderr


@pytest.mark.parametrize(
    "text", ["60 months", "5y", "5 Yrs", "1826.25 d", "43830h", "20 quarters", "10/2 years"]
)
def test_a_time_may_be_written_in_many_ways(text):
    problem = qcontrol.load(BEARING, {"states.good.lasts": text})
    assert problem.rates == pytest.approx(qcontrol.load(BEARING).rates)


def test_a_generator_may_keep_its_diagonal():
    rows = "[[-1e-5 per hour, 1e-5/h], [0, 0]]"
    assert qcontrol.load(VALVE, {"rates": rows}).rates == pytest.approx(qcontrol.load(VALVE).rates)


def test_python_takes_the_same_text_by_name():
    names = ["good", "worn", "bad"]
    problem = qcontrol.Problem(
        lasts=pd.Series(["1 year", "2 years", "5 years"], index=names[::-1]),
        states=names,
        running_cost={"bad": "2 per day", "worn": "300 per year", "good": 0},
        revision_cost={"worn": 5000, "bad": 8000},
        revision_time={"bad": "3 days"},
        repair_cost=100_000,
        repair_time="2 weeks",
        inspection_cost=500,
        inspection_time="4 hours",
        max_interval="2 years",
        discount_factor=f"{1 / 1.04} per year",
        treatments=[
            qcontrol.Treatment(
                "grease", {"worn": 2500}, "90 minutes", {"worn": {"good": 0.7, "worn": 0.3}}
            )
        ],
    )
    from_file = qcontrol.solve(qcontrol.load(SAMPLES / "lasts.yaml"))
    assert qcontrol.solve(problem).present_cost == pytest.approx(from_file.present_cost)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lasts": [5]}, "no period"),
        ({"lasts": ["0 days"]}, "longer than 0"),
        ({"transitions": [[0.9, 0.1]]}, "lasts cannot stand beside transitions"),
        ({"inspection_time": "3 per day"}, "must be a time"),
        ({"repair_time": "a while"}, "must be a number"),
        ({"lasts": None}, "needs transitions, lasts or rates"),
    ],
)
def test_python_gets_the_same_faults(changes, message):
    arguments = {"lasts": ["5 years"], "running_cost": 0, "inspection_cost": 1, "repair_cost": 9}
    with pytest.raises(qcontrol.QcontrolError, match=message):
        qcontrol.Problem(**arguments | changes)


def test_a_matrix_takes_units_and_keeps_its_period():
    with_units = (
        "states.fair.running_cost=0.5 per month",
        "max_interval=42 months",
        "inspection_time=3 months",
    )
    bare = "states.fair.running_cost=6", "max_interval=3", "inspection_time=0.25"
    one, two = (
        run_json("solve", DECK, *(part for each in settings for part in ("--set", each)))
        for settings in (with_units, bare)
    )
    assert one == two
    assert one["periods_per_year"] == 1
    assert "periods_per_year" not in run_json("solve", EXAMPLE)


def test_an_interval_that_fits_no_whole_periods_is_rounded_aloud():
    result = run_json("evaluate", DECK, "--every", "26 months", "--revise-at", "poor")
    assert result["policy"][0]["interval"] == 2
    assert facts(result, "interval_rounded").rounded == 2
    assert "no period" in run("evaluate", BEARING, "--every", 7, status=1).stderr
    assert "cannot be converted" in run("evaluate", EXAMPLE, "--every", "1 day", status=1).stderr


@pytest.mark.parametrize("setting", ["J=0.01", "J=20000", "period=hour"])
def test_a_saved_policy_keeps_its_times_when_the_period_changes(setting, write):
    saved = run_json("solve", BEARING)
    path = write("policy.json", json.dumps(saved))
    again = run_json("evaluate", BEARING, "--policy", path, "--set", setting)
    years = [each["policy"][0]["interval"] / each["periods_per_year"] for each in (saved, again)]
    assert years[0] == pytest.approx(years[1])
    assert again["time_in_state"] == pytest.approx(saved["time_in_state"])


@pytest.mark.parametrize(
    "path", [SAMPLES / "lasts.yaml", SAMPLES / "samples.yaml", VALVE], ids=lambda path: path.stem
)
@pytest.mark.parametrize("command", ["solve", "trace", "check", "compare", "simulate", "evaluate"])
def test_every_command_takes_it(command, path, write):
    options = [] if command == "check" else ["--gap", "2%"]
    if command == "evaluate":
        options += ["--policy", write("policy.json", run("solve", path, "--json", *options).stdout)]
    if command == "simulate":
        options += ["--periods", "20 years", "--horizon", "1 week"]
    assert "per 15 minutes" not in run(command, path, *options).stdout
    record = run_json(command, path, *options)
    for result in record.get("rules", [record] * (command != "check")):
        assert sum(result["time_in_state"].values()) == pytest.approx(result["availability"])
    rows = list(csv.DictReader(io.StringIO(run(command, path, "--format", "csv", *options).stdout)))
    assert float(rows[0]["periods_per_year"]) == record["periods_per_year"]


def test_a_sweep_keeps_one_period():
    points = run_lines(
        "sweep", BEARING, "--vary", "J=500,1", "--vary", "states.good.lasts=3:5:2 years"
    )
    assert len({point["period"] for point in points}) == 1
    assert yearly(points[1]) == pytest.approx(2282.27, abs=0.005)
    pieces = run_lines("sweep", BEARING, "--vary", "states.worn.running_cost=0:40 per year")
    assert yearly(pieces[0], "cost_from") == pytest.approx(2282.27, abs=0.005)
    assert pieces[-1]["to"] == 40


def test_a_fleet_says_what_each_row_counts_in():
    output = run("solve", DECK, DECK, BEARING, "--format", "csv").stdout
    assert [row["period"] for row in csv.DictReader(io.StringIO(output))] == ["", "", "day"]


@pytest.mark.parametrize(
    ("periods", "period", "text"),
    [
        (226, "day", "7.4 months"),
        (2013, "hour", "2.75 months"),
        (8766, "15 minutes", "3 months"),
        (1461, "12 hours", "2 years"),
        (14, "day", "2 weeks"),
        (32, "week", "32 weeks"),
        (10, "5 minutes", "50 minutes"),
        (40_000, "day", "109 years"),
        (1, "0.1 seconds", "0.1 seconds"),
    ],
)
def test_a_time_reads_in_its_best_unit_and_is_never_rounded_up(periods, period, text):
    assert duration_text(periods, Period.of(period)) == text


@pytest.mark.parametrize("name", ["group", "rates", "at_most"])
def test_a_state_that_is_named_like_a_key_adds_no_columns(write, name):
    text = """inspection_cost: 1
states:
  - {name: new, running_cost: 0}
  - {name: NAME, running_cost: 5, revision_cost: 9}
transitions: {new: {new: 0.9, NAME: 0.1}, NAME: {NAME: 1}}
"""
    fleet = "solve", *[write("one.yaml", text.replace("NAME", name))] * 2, "--format", "csv"
    assert run(*fleet, "--set", f"transitions.new.{name}=0.1").stdout == run(*fleet).stdout


@pytest.mark.parametrize(
    "rate",
    [
        "500 FIT",
        "500 fits",
        "0.5 FPMH",
        "500 per 1e9 hours",
        "500 per 10^9 h",
        "500 per billion hours",
        "0.5 per million hours",
        "1 per 2 million hours",
        "0.5 per 1,000,000 hours",
    ],
)
def test_rates_as_handbooks_give_them(rate):
    def fitted(text):
        rates = {"working": {"stuck": text}, "stuck": {}}
        costs = {"running_cost": [0, "50 per hour"], "revision_cost": 500, "inspection_cost": 100}
        return qcontrol.Problem(states=["working", "stuck"], rates=rates, period="day", **costs)

    assert fitted(rate).transitions[0, 0] == pytest.approx(np.exp(-24 * 5e-7), rel=1e-12)


@pytest.mark.parametrize("lasts", ["3 hours", "5 years", "900 years"])
@pytest.mark.parametrize("shared", [0, 1000])
@pytest.mark.parametrize("more", [{}, {"period": "minute"}, {"blind_revision": True}])
def test_a_machine_whose_revision_never_pays_is_left_alone(lasts, shared, more):
    problem = qcontrol.Problem(
        states=["good", "poor"],
        lasts=[lasts, None],
        running_cost=[f"{shared} per year", f"{shared + 0.3} per year"],
        revision_cost=500,
        inspection_cost=1,
        **more,
    )
    solution = qcontrol.solve(problem)
    assert solution.policy.interval[0] == np.inf
    assert solution.cost_per_time_unit == pytest.approx(shared + 0.3, rel=1e-13)
