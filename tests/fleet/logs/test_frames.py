"""A DataFrame as a log, and a problem in the place of its states or of a function that makes it."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import DECK, ROAD, ROOT, WELD, run, run_json
from warned import facts

import qcontrol
from qcontrol import QcontrolError

PROBLEMS = ROOT / "problems"
GEARBOXES = PROBLEMS / "gearbox-log.csv"
CULVERTS = PROBLEMS / "culvert-log.csv"
AGENCY = PROBLEMS / "agency"
STATES = ["good", "worn", "pitted", "failed"]
AS_MONTHS = {"failure": "failed", "period": "month"}


def entries(log):
    names = [log.unit_names[unit] for unit in log.unit]
    columns = log.time.tolist(), log.state.tolist(), log.revised.tolist()
    return sorted(zip(names, *columns, strict=True)), log.rows, log.blank_rows, log.clock.kind


def gearboxes():
    return pd.read_csv(GEARBOXES, comment="#", parse_dates=["time"])


def with_gaps(frame, missing):
    frame = frame.astype({"state": object})
    frame.loc[5::40, "state"] = missing
    return frame


FORMS = {
    "text": lambda frame: frame.assign(time=frame.time.dt.strftime("%Y-%m-%d")),
    "timestamps": lambda frame: frame,
    "hours": lambda frame: frame.assign(time=frame.time + pd.Timedelta("7h 30min 1.5s")),
    "zone": lambda frame: frame.assign(time=frame.time.dt.tz_localize("Europe/Amsterdam")),
    "seconds": lambda frame: frame.astype({"time": "datetime64[s]"}),
    "dates": lambda frame: frame.assign(time=frame.time.dt.date),
    "months": lambda frame: frame.assign(time=frame.time.dt.to_period("M")),
    "durations": lambda frame: frame.assign(time=frame.time - frame.time.min()),
    "categories": lambda frame: frame.astype("category"),
    "unused category": lambda frame: frame.astype({"state": pd.CategoricalDtype(["x", *STATES])}),
    "nullable": lambda frame: with_gaps(frame, None).convert_dtypes(),
    "NaN": lambda frame: with_gaps(frame, np.nan),
    "NA": lambda frame: with_gaps(frame, pd.NA),
    "missing category": lambda frame: with_gaps(frame, None).astype({"state": "category"}),
    "booleans": lambda frame: frame.assign(revised=frame.revised.notna() & (frame.revised != "no")),
    "index": lambda frame: frame.set_index(["unit", "time"]),
    "shuffled": lambda frame: frame.sample(frac=1, random_state=1),
    "odd cells": lambda frame: frame.assign(note='a,"b"\nc', parts=[[1, 2]] * len(frame)),
    "comment": lambda frame: frame.assign(unit=frame.unit.mask(frame.index == 300, "# gone")),
    "empty row": lambda frame: frame.reindex([*range(200), -1, *range(200, len(frame))]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_frame_reads_as_its_csv_does(form, write):
    frame = FORMS[form](gearboxes())
    before = frame.copy()
    path = write("log.csv", frame.to_csv(index=form == "index"))
    of_frame, of_file = (qcontrol.load_log(each, STATES, **AS_MONTHS) for each in (frame, path))
    assert entries(of_frame) == entries(of_file)
    assert len(of_frame.warnings) == len(of_file.warnings)
    assert len(of_frame.time) > 370
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_gives_the_fit_and_the_plan_of_the_file_that_it_came_from():
    costs = qcontrol.load(PROBLEMS / "culvert.yaml", to_fit=True)
    log = qcontrol.load_log(pd.read_csv(CULVERTS, comment="#"), costs, until=2026)
    fitted = run("fit", CULVERTS, "--problem", PROBLEMS / "culvert.yaml", "--until", 2026).stdout
    problem = qcontrol.fit(log, costs).problem
    assert problem.transitions == pytest.approx(qcontrol.loads(fitted).transitions, rel=1e-12)
    units = run_json("plan", "-", CULVERTS, "--until", 2026, stdin=fitted)["units"]
    assert [(each.unit, each.due) for each in qcontrol.plan(problem, log).units] == [
        (each["unit"], each["due"]) for each in units
    ]


def test_whole_numbers_that_a_gap_turned_into_floats(write):
    text = "unit,time,state\n101,2019,9\n101,2020,\n101,2021,8\n,,\n20000000001,2019,9\n"
    frame = pd.read_csv(io.StringIO(text))
    assert (frame.dtypes == "float64").all()
    of_frame, of_file = (qcontrol.load_log(each, [9, 8]) for each in (frame, write("a.csv", text)))
    assert entries(of_frame) == entries(of_file)


@pytest.mark.parametrize("kind", ["float32", "Float32", "float64", "Float64", "category"])
def test_a_score_on_a_cut_stays_there_in_any_precision(kind):
    scores = pd.Series([0.9, 0.7, None, 0.6], dtype="float32" if kind == "category" else kind)
    frame = pd.DataFrame({"unit": "a", "time": range(4), "state": scores.astype(kind)})
    assert qcontrol.load_log(frame, ["x", "y"], bands=[0.7]).state.tolist() == [0, 0, 1]


def test_options_take_pandas_dates_and_a_frame_is_no_log():
    frame = gearboxes()
    problem = qcontrol.loads(SLOWED)
    last = frame.time.max()
    log = qcontrol.load_log(frame, problem, until=last)
    assert (
        log.clock.text(log.until) == qcontrol.plan(problem, log, today=last).when(0) == "2025-01-14"
    )
    for work in (qcontrol.fit, qcontrol.backtest, lambda log, costs: qcontrol.plan(costs, log)):
        with pytest.raises(QcontrolError, match="a log was expected"):
            work(frame, problem)


@pytest.mark.parametrize("values", ["state", ["state"]])
def test_a_pivot_is_a_wide_table(values):
    long = pd.DataFrame(
        {"unit": list("aabb"), "time": [2019, 2021, 2019, 2020], "state": list("xyxx")}
    )
    wide = long.pivot(index="unit", columns="time", values=values)
    log = qcontrol.load_log(wide, ["x", "y"], wide=True)
    assert entries(log)[0] == entries(qcontrol.load_log(long, ["x", "y"]))[0]


def test_frames_and_files_make_one_log(write):
    frame = gearboxes()
    parts = [frame[:150], write("middle.csv", frame[150:300].to_csv(index=False)), frame[300:]]
    whole = qcontrol.load_log(GEARBOXES, STATES, **AS_MONTHS)
    assert entries(qcontrol.load_log(iter(parts), STATES, **AS_MONTHS)) == entries(whole)


def faults_of(source, **options):
    with pytest.raises(QcontrolError) as failure:
        qcontrol.load_log(source, STATES, **AS_MONTHS | options)
    return str(failure.value)


@pytest.mark.parametrize("row", [0, 99, 100, 390])
@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("state", "wron", "unknown state 'wron'"),
        ("time", pd.NaT, "time"),
        ("unit", None, "this row has no unit"),
        ("revised", "perhaps", "perhaps"),
    ],
)
def test_a_bad_cell_is_named_by_its_row_and_column(row, column, cell, message):
    frame = gearboxes()
    frame.index += 1000
    frame.loc[1000 + row, column] = cell
    place, _, fault = faults_of(frame).partition(": ")
    assert place == f"<frame>, row {1000 + row}, column '{column}'"
    assert message in fault


def test_rows_are_named_in_any_index():
    frame = pd.DataFrame({"unit": "a", "time": [1, 2, 2], "state": ["good", "good", "worn"]})
    conflict = faults_of(frame.set_axis(["x", "y", "z"]))
    assert "row z, column 'state'" in conflict
    assert "row y, column 'state'" in conflict
    bad = frame.assign(state=["good", "good", "?!"], time=[1, 2, 3])
    assert "row (a, 3), column 'state'" in faults_of(bad.set_index(["unit", "time"]))
    assert "row 0 (position 2), column" in faults_of(bad.set_axis([0, 1, 0]))
    assert faults_of([frame[:1], bad[1:]]).startswith("<frame 2>, row 2, column 'state'")


def test_what_is_wrong_with_a_whole_frame():
    frame = gearboxes()
    assert faults_of(frame.rename(columns={"state": "grade"})).startswith(
        "<frame>, its columns: there is no column 'state'"
    )
    assert "two columns are called 'state'" in faults_of(pd.concat([frame, frame.state], axis=1))
    assert "a comment for its header" in faults_of(pd.read_csv(CULVERTS))
    assert "no rows" in faults_of(frame[:0])
    assert "no columns" in faults_of(pd.DataFrame())
    assert "a frame has no sheet" in faults_of(frame, sheet="a")
    assert "cannot be read from" in faults_of(42)
    assert "cannot be read from" in faults_of(frame.to_numpy())


def command_fit(log, costs, *options):
    return qcontrol.loads(run("fit", log, "--problem", costs, *options).stdout)


def assert_same_optimum(problem, other):
    assert problem.period == other.period
    assert problem.transitions == pytest.approx(other.transitions, rel=1e-6, abs=1e-12)
    assert qcontrol.solve(problem).objective == pytest.approx(qcontrol.solve(other).objective)


@pytest.mark.parametrize("option", ["rates", "continuous", "misread"])
def test_a_file_to_fit_gives_what_the_command_does(option):
    costs = qcontrol.load(PROBLEMS / "gearbox.yaml", to_fit=True)
    log = qcontrol.load_log(gearboxes(), costs)
    expected = command_fit(GEARBOXES, PROBLEMS / "gearbox.yaml", f"--{option}")
    assert_same_optimum(qcontrol.fit(log, problem=costs, **{option: True}).problem, expected)


def test_a_file_to_fit_gets_its_effects_each_time():
    costs = qcontrol.load(AGENCY / "costs.yaml", to_fit=True)
    log = qcontrol.load_log(AGENCY / "records.yaml", costs)
    first, second = (qcontrol.fit(log, costs) for _ in range(2))
    assert first.effects.keys() == second.effects.keys() != set()
    assert_same_optimum(second.problem, command_fit(AGENCY / "records.yaml", AGENCY / "costs.yaml"))


CALENDAR = """
inspection_cost: 80
inspection_time: 4 hours
max_interval: 2 years
discount_rate: 5% per year
states:
  - {name: good, lasts: 40 years, running_cost: 0}
  - {name: worn, lasts: 30 years, running_cost: 300 per year, revision_cost: 900}
  - {name: pitted, lasts: 20 years, running_cost: 2 per day, revision_cost: 1200}
  - {name: failed, repair_cost: 9000}
"""
SLOWED = """
period: month
inspection_cost: 80
states:
  - {name: good, running_cost: 0}
  - {name: worn, running_cost: 20, revision_cost: 900}
  - {name: pitted, running_cost: 60, revision_cost: 1200}
  - {name: failed, repair_cost: 9000}
transitions: [[.5, .5, 0, 0], [0, .5, .5, 0], [0, 0, .5, .5]]
treatments:
  - {name: oil, cost: 1, transitions: {worn: {worn: .99, pitted: .01}}}
"""


@pytest.mark.parametrize("text", [CALENDAR, CALENDAR + "period: week", SLOWED])
def test_a_whole_problem_keeps_its_costs_and_none_of_its_wear(text, write):
    problem = qcontrol.loads(text)
    fit = qcontrol.fit(qcontrol.load_log(gearboxes(), problem), problem)
    expected = command_fit(GEARBOXES, write("costs.yaml", text))
    assert_same_optimum(fit.problem, expected)
    for own, other in zip(fit.problem.treatments, expected.treatments, strict=True):
        assert own.transitions == pytest.approx(other.transitions)


@pytest.mark.parametrize("text", [CALENDAR, SLOWED])
def test_a_state_without_data_keeps_the_problems_row(text, write):
    frame = gearboxes().query("state in ['good', 'worn']").assign(revised=None)
    frame = frame[frame.state.eq("worn").groupby(frame.unit).cumsum() <= 1]
    problem = qcontrol.loads(text)
    fit = qcontrol.fit(qcontrol.load_log(frame, problem), problem)
    path = write("log.csv", frame.to_csv(index=False))
    assert_same_optimum(fit.problem, command_fit(path, write("costs.yaml", text)))
    assert facts(fit, "own_row_kept").states == "'pitted'"


def test_a_problem_names_the_work_that_a_log_may_hold():
    frame = pd.DataFrame({"unit": "a", "time": [1, 2], "state": "fair", "job": ["sael", None]})
    road = qcontrol.load(ROAD)
    with pytest.raises(QcontrolError, match="row 0, column 'job'"):
        qcontrol.load_log(frame, road, work="job")
    assert "sael" in qcontrol.load_log(frame, road, work="job", treatments=["sael"]).treatments


def test_readings_without_a_method_serve_a_plan_but_no_fit(write):
    frame = pd.DataFrame(
        {"unit": list("aab"), "time": [1, 7, 7], "state": ["clean", "marked", "clean"]}
    )
    weld = qcontrol.load(WELD)
    log = qcontrol.load_log(frame, weld)
    expected = run_json("plan", WELD, write("log.csv", frame.to_csv(index=False)))["units"]
    assert [each.chances for each in qcontrol.plan(weld, log).units] == [
        each["chances"] for each in expected
    ]
    with pytest.raises(QcontrolError) as failure:
        qcontrol.fit(log, weld)
    assert "method=" in failure.value.faults[0].hint


def test_a_log_for_a_problem_with_readings_is_read_once(monkeypatch):
    weld = qcontrol.load(WELD)
    text = b"unit time state\na 1 clean\na 7 marked\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text)))
    log = qcontrol.load_log("-", weld)
    assert [log.states[state] for state in log.state] == ["clean", "marked"]
    frame = pd.DataFrame({"unit": "a", "time": [1, 7], "state": ["C", "M"]})
    coded = qcontrol.load_log(frame, weld, codes={"C": "clean", "M": "marked"})
    assert coded.state.tolist() == log.state.tolist()
    assert qcontrol.load_log(frame.assign(state="intact"), weld).states == weld.all_states
    with pytest.raises(QcontrolError, match="row 1, column 'unit': this row has no unit"):
        qcontrol.load_log(frame.assign(unit=["a", None], state=[90, 60]), weld, bands=[85, 70])


def test_a_log_that_does_not_suit_the_problem_is_refused():
    problem = qcontrol.loads(SLOWED)
    weekly = qcontrol.load_log(GEARBOXES, STATES, failure="failed", period="week")
    by_the_km = replace(problem, period="1000 km", time_unit="km")
    for work in (qcontrol.fit, qcontrol.backtest, lambda log, costs: qcontrol.plan(costs, log)):
        with pytest.raises(QcontrolError, match=r"dates.*km"):
            work(weekly, by_the_km)
    with pytest.raises(QcontrolError, match="not those of the problem"):
        qcontrol.fit(weekly, qcontrol.load(DECK))
    with pytest.raises(QcontrolError, match="goes with a list of states"):
        qcontrol.load_log(GEARBOXES, problem, failure="broken")
    log = qcontrol.load_log(GEARBOXES, replace(problem, period="shift"), period="month")
    assert facts(log, "period_assumed").own == "shift"


@pytest.mark.parametrize(
    "work", [qcontrol.fit, qcontrol.backtest, lambda log, costs: qcontrol.plan(costs, log)]
)
@pytest.mark.parametrize(
    ("period", "is_read_for_it", "warnings"),
    [("month", False, 1), ("month", True, 0), ("year", False, 0), ("hour", False, 0)],
)
def test_years_are_not_taken_for_shorter_periods_in_silence(work, period, is_read_for_it, warnings):
    problem = replace(qcontrol.loads(SLOWED), period=period, treatments=())
    history = ["good", "good", "worn", "worn", "pitted", "pitted", "pitted", "failed"]
    rows = [
        (f"G{unit}", 2000 + unit + age, state)
        for unit in range(12)
        for age, state in enumerate(history)
    ]
    frame = pd.DataFrame(rows, columns=["unit", "time", "state"])
    log = qcontrol.load_log(frame, problem if is_read_for_it else STATES, failure="failed")
    about_years = [text for text in work(log, problem).warnings if "look like years" in text]
    assert len(about_years) == warnings
    assert all("reading the log with period='month'" in text for text in about_years)


def test_a_file_without_wear_says_how_to_fit_it():
    with pytest.raises(QcontrolError) as failure:
        qcontrol.load(PROBLEMS / "gearbox.yaml")
    assert "to_fit=True" in failure.value.faults[0].hint
    with pytest.raises(AttributeError, match=r"use fit\(log, problem\).problem"):
        qcontrol.solve(qcontrol.load(PROBLEMS / "gearbox.yaml", to_fit=True))
    with pytest.raises(QcontrolError, match="<text>:3:18"):
        qcontrol.loads(SLOWED.replace("80", "eighty"), to_fit=True)


def two_units(**columns):
    frame = pd.DataFrame({"unit": list("AAABB"), "time": [2020, 2021, 2022, 2020, 2022]})
    return frame.assign(state=["good", "good", "poor", "good", "good"]).assign(**columns)


def wear(frame, period="year", **options):
    log = qcontrol.load_log(frame, ["good", "poor"], period=period, **options)
    return qcontrol.fit(log).transitions[0][1]


STEPS = [0, 1, 2, 0, 2]


@pytest.mark.parametrize(
    "columns",
    [
        {"photo": b"\x89PNG"},
        {"photo": pd.Categorical([b"\xff"] * 5)},
        {"photo": [bytearray(b"\xff"), np.eye(2), {1}, 1j, object()]},
        {"small": np.ones(5, dtype=np.float16), "band": pd.interval_range(0, 5)},
        {"state": [b"good", b"good", b"poor", b"good", b"good"], "unit": np.array([*"AAABB"], "S")},
    ],
)
def test_bytes_and_other_objects(columns):
    assert wear(two_units(**columns)) == pytest.approx(0.25)


@pytest.mark.parametrize(
    "frequency", ["W", "W-WED", "D", "h", "M", "Q", "Q-MAR", pd.offsets.YearEnd(month=6)]
)
@pytest.mark.parametrize("kind", [None, object, "category"])
def test_a_period_is_its_start(frequency, kind):
    periods = pd.Series(pd.period_range("2024-05-01", periods=3, freq=frequency)[STEPS])
    given = periods.astype(kind) if kind else periods
    logs = [
        qcontrol.load_log(two_units(time=times), ["good", "poor"], period="day", since=since)
        for times, since in ((given, periods[1]), (periods.dt.start_time, periods[1].start_time))
    ]
    assert entries(logs[0]) == entries(logs[1])
    assert logs[0].since == logs[1].since


@pytest.mark.parametrize("kind", [float, object, "Float64", "Int64"])
@pytest.mark.parametrize("index", [None, ["a", "b", "c"]])
def test_none_in_a_series_is_none(kind, index):
    problem = qcontrol.Problem(
        states=["a", "b", "c"],
        transitions=[[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]],
        running_cost=[0, 5, 50],
        inspection_cost=5,
        revision_cost=pd.Series([None, 100, 200], index, kind),
        max_interval=pd.Series([None, 50, None], index, kind),
    )
    assert problem.revision_cost.tolist() == [np.inf, 100, 200]
    assert problem.max_interval.tolist() == [np.inf, 50, np.inf]
    assert qcontrol.solve(problem).average_cost == pytest.approx(13.25, abs=0.005)


def test_none_in_a_series_on_the_calendar():
    def cost(kind):
        problem = qcontrol.Problem(
            states=["a", "b"],
            lasts=kind(["2 years", None]),
            running_cost=kind([0, "900 per year"]),
            inspection_cost=5,
            revision_cost=kind([None, 100]),
            max_interval=kind([None, None]),
        )
        return qcontrol.solve(problem).average_cost

    assert cost(pd.Series) == cost(list)
