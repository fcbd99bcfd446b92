"""Logs as people keep them: each gives the clean file's result, or an error with the remedy."""

import io
from datetime import date

import numpy as np
import openpyxl
import pytest
from conftest import run, run_json, run_lines
from warned import facts

import qcontrol


def log(rows, header="unit,time,state"):
    return "\n".join([header, *rows.split(" / "), ""])


def at_times(*times):
    """One unit that is good until its last row."""
    states = ["a"] * (len(times) - 1) + ["b"]
    return log(" / ".join(f"A,{time},{state}" for time, state in zip(times, states, strict=True)))


def leaving(result):
    return 1 - result["transitions"][0][0]


def workbook(*sheets, merged=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"sheet {number}")
        for row in rows:
            sheet.append(row)
    if merged:
        sheet.merge_cells(merged)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ("202311 202312 202401", "--period month"),
        ("0519 0520 0521", "--period year --date-format %m%y"),
        ("201951 201952 202001", "--period week --date-format %Y%V"),
        ("201910 201911 201912", "--period week --date-format %Y%W"),
        ("519 520 521", "--period year --date-format %m%y"),
        ("20190515.0 20200515.0 20210615.0", "--period year"),
        ("15052019 15052020 15062021", "--period year --date-order dmy"),
        ("Jun-19 Jul-19 Aug-19", "--period month"),
        ("19-Jan-15 20-Jan-15 21-Jan-15", "--period year --date-order ymd"),
        ("2019Q4 2020Q1 2020Q2", "--period quarter"),
        ("2019 2020 2021", "--period year"),
        ("2019 2020 2021", "--period hour"),
        ("2019 2020 2021", "--period month --date-format numbers"),
        ("1700000000 1700086400 1700172800", "--period day --date-format %s"),
        ("1577836800000 1577923200000 1578009600000", "--period day"),
        ("315532800 347155200 378691200", "--period year"),
        ("-315619200000 -283996800000 -252460800000", "--period year"),
        ("2011/12 2012/13 2013/14", "--period year"),
        ("20084 20091 20092", "--period quarter --date-format %Y%q"),
    ],
)
def test_times_one_period_apart(times, options, fit):
    assert leaving(fit(at_times(*times.split()), *options.split())) == pytest.approx(0.5)


def test_times_with_a_zone(fit):
    text = at_times(*(f"2019-01-{day} 10:00:00 UTC" for day in (15, 16, 17)))
    assert leaving(fit(text, "--period", "day")) == pytest.approx(0.5)


def test_years_are_converted_to_the_period(fit):
    result = fit(at_times(2019, 2020, 2021), "--period", "month")
    assert leaving(result) == pytest.approx(1 - 0.5 ** (1 / 12))


def test_running_hours_stay_numbers(fit):
    result = fit(at_times(1012, 2519, 4026), "--period", "hour")
    assert leaving(result) == pytest.approx(1 - 0.5 ** (1 / 1507), rel=1e-5)


def test_the_summary_says_how_the_times_were_read(write):
    path = write("log.csv", at_times(202311, 202312, 202403))
    summary = run("fit", path, "--states", "a,b", "--period", "month").stderr
    assert "dates, from 2023-11-01 to 2024-03-01" in summary
    assert "the usual gap is 1.988, and the longest 2.9897" in summary


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (at_times("0519", "0520", "0621"), "--period year", "--date-format"),
        (at_times("2019.11", "2019.12", "2020.01"), "--period month", "--date-format"),
        (at_times("1900-01-01", "2019-01-01", "2020-01-01"), "--period year", "'1900-01-01'"),
        (at_times("2019-01-01", "2020-01-01", "9999-12-31"), "--period year", "'9999-12-31'"),
        (at_times("15-Jun-65", "15-Jun-70", "15-Jun-75"), "--period year", "'15-Jun-65'"),
        (log("A;0;a / A;1.000;a / A;3.000;b", "unit;time;state"), "", "thousands"),
        (log("A,0,a / A,1,b / NA,0,a / NA,1,a"), "", "this row has no unit"),
        (log("A,0,a / A,1,a / A,2,x / A,3,x / A,4,x"), "--failure x", "--stays-failed"),
        (log("A,0,b / A,1,b / A,2,a"), "", "reverse order"),
        (log("A,0,a / A,1,99 / A,2,b"), "", "--missing"),
        (log("A,a,a,b", "unit,2019,2020,2021"), "", "--wide"),
        (log("a,b / a,a", "before,after"), "", "--before before --after after"),
        (log("3,a / 9,b", "age,state"), "", "--age age"),
        (log("A,0,91 / A,1,84 / A,2,77 / A,3,61 / A,4,50"), "", "--bands"),
        (log('"1,200",a / 900,b', "age,state"), "--age age", "thousands"),
        (log('"1,200",a / 900.5,b', "age,state"), "--age age", "thousands"),
        (at_times(20084, 20091, 20092), "--period quarter", "%Y%q"),
        (at_times(1911, 1912, 2001), "--period month", "%y%m"),
        (at_times(2019, 2020, 20211), "--period year", "'20211'"),
        (at_times(1577836800000, 1577923200000), "", "the period must be given"),
        (log("A,0,a / A,1,b / -,0,a"), "", "this row has no unit"),
        (at_times(0, 1, 2), "--sheet one", "not a workbook"),
        (at_times(0, 1, 2), "--stays-failed", "needs a failure"),
        (at_times(0, 1, 2), "--until 1", "goes on until 2"),
    ],
)
def test_what_is_unclear_is_refused_with_its_remedy(text, options, message, fit):
    assert message in fit(text, *options.split(), status=1)


@pytest.mark.parametrize(
    "option", ["--date-order dmy", "--until 5", "--seed 3", "--bands 5", "--missing a"]
)
def test_an_option_without_effect_is_named(option, write):
    result = run("fit", write("log.csv", at_times(0, 1, 2)), "--states", "a,b", *option.split())
    assert f"{option.split()[0]} has no effect" in result.stderr


def test_a_repeated_option_is_named(write):
    arguments = "fit", write("log.csv", at_times(0, 1, 2)), "--states", "x", "--states=a,b"
    assert facts(run(*arguments), "option_repeated").flag == "--states"


def test_a_short_gap_does_not_erase_a_worsening(fit):
    first = "A,2020-01-01,a / A,2023-01-01,a / A,2023-04-01,b / A,2026-01-01,b"
    result = fit(log(f"{first} / B,2020-01-01,a / B,2024-01-01,a"), "--period", "year")
    assert 0.12 < leaving(result) < 0.17


def test_a_unit_that_stays_failed(fit):
    text = log("A,0,a / A,1,a / A,2,x / A,3,x / A,4,x")
    result = fit(text, "--failure", "x", "--stays-failed", states="a")
    assert leaving(result) == pytest.approx(0.5)
    assert result["rows"]["still_failed"] == 2


CLEAN = log("A,0,a / A,1,a / A,2,b")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CLEAN + "# A,3,a\n# A,4,a\n", ""),
        (CLEAN + "#A,3,a\n#A,4,a\n", ""),
        (CLEAN + "A,3,NA\nA,4,n/a\nA,5,NULL\nA,6,.\nA,7,NaN\n", ""),
        (CLEAN + "A,3,N\nA,4,99\n", "--missing N,99"),
        (log("A,0,b,X / A,1,a,NA / A,2,b,", "unit,time,state,revised"), ""),
        (log("A,0,a,rust; cracks / A,1,a,a; b; c; d; e / A,2,b,x; y", "unit,time,state,note"), ""),
        ("\ufeff" + log("A,0,a / A,1,a") + "\ufeff" + log("A,2,b"), ""),
        (CLEAN.replace(",", ":"), "--separator :"),
        (log("1,x,0,a / 1,x,1,a / 1,y,0,a / 1,y,1,b", "m,part,time,state"), "--unit m --unit part"),
        (log("A,a,a,b / B,,,b", "unit,2019,2020,2021"), "--wide"),
        (log("a,a,b", "deck_2019,deck_2020,deck_2021"), "--wide"),
        (log("a,a / a,b", "old,new"), "--before old --after new --gap 1"),
        (log("a,a,1 / a,b,1", "old,new,years"), "--before old --after new --gap years"),
        (log("1,a / 1,b", "age,state"), "--age age"),
        (log("A,2020,a,2019 / B,2020,b,2019", "unit,time,state,built"), "--built built"),
        (log("A,0,91 / A,1,70 / A,2,69.5"), "--bands 70"),
    ],
)
def test_other_ways_to_keep_the_same_records(text, options, fit):
    assert leaving(fit(text, *options.split())) == pytest.approx(0.5)


def test_a_state_may_be_called_na(fit):
    assert leaving(fit(CLEAN.replace(",b", ",NA"), states="a,NA")) == pytest.approx(0.5)


def test_several_files_are_one_log(write):
    first = write("1.csv", log("A,0,a / A,1,a"))
    second = write("2.csv", log("b;2;A", "state;time;unit"))
    assert leaving(run_json("fit", first, second, "--states", "a,b")) == pytest.approx(0.5)


def test_a_group_without_enough_data_is_named_and_the_others_go_ahead(write):
    rows = "A,0,a,steel / A,1,a,steel / A,2,b,steel / B,0,a,wood / C,0,a,iron / C,1,b,iron"
    arguments = "fit", write("log.csv", log(rows, "unit,time,state,kind")), "--by", "kind"
    assert "group wood" in run(*arguments, "--states", "a,b", status=1).stderr
    states = "[{name: a, running_cost: 0}, {name: b, running_cost: 9, revision_cost: 5}]"
    costs = write("costs.yaml", f"inspection_cost: 1\nstates: {states}")
    fleet = run(*arguments, "--problem", costs, status=1).stdout
    iron, steel = run_lines("solve", "-", stdin=fleet)
    assert (iron["group"], steel["group"]) == ("iron", "steel")
    assert steel["average_cost"] == pytest.approx(1 + 5 / 2)


def test_a_workbook_with_a_cover_sheet_and_merged_units(fit):
    days = [date(2020, 1, day) for day in (1, 2, 3)]
    rows = [["unit", "time", "state"], ["A", days[0], "a"], [None, days[1], "a"]]
    cover = [["Inspections"], ["Author", "Maintenance"]]
    book = workbook(cover, [*rows, [None, days[2], "b"]], merged="A2:A4")
    assert leaving(fit(book, "--period", "day")) == pytest.approx(0.5)
    assert "no column" in fit(book, "--sheet", "sheet 0", status=1)


def test_a_formula_without_a_stored_value_is_named(fit):
    rows = [["unit", "time", "state", "revised"], ["A", 0, "b", '=IF(C2="b","yes","no")']]
    assert "log.csv:2:4: this cell is a formula" in fit(workbook([*rows, ["A", 1, "a"]]), status=1)


@pytest.mark.parametrize("name", ["{}", "é{}", "{:08}", "{:09}", "a long name, №{}"])
@pytest.mark.parametrize("separator", [";", "§"])
def test_cells_of_any_length_are_read_alike_far_down_a_log(name, separator, write):
    rows = [(name.format(unit), time, "ab"[time]) for unit in range(3000) for time in (0, 1)]
    lines = [("unit", "time", "state"), *rows, ("", "", "")]
    path = write("log.csv", "\n".join(separator.join(map(str, line)) for line in lines))
    log = qcontrol.load_log(path, ["a", "b"], separator=separator)
    assert list(log.unit_names)[-3000:] == sorted({unit for unit, _, _ in rows})
    assert log.state.tolist() == [0, 1] * 3000


def test_a_long_log_is_read_in_parts(fit):
    units = np.arange(60_000)
    rows = [
        f'"unit {unit}",0,a\n"unit {unit}",1,{"ab"[unit % 4 == 0]}\n' for unit in units.tolist()
    ]
    text = "unit,time,state\n" + "".join(rows)
    assert leaving(fit(text)) == pytest.approx(0.25)
    assert "log.csv:120002:5: unknown state" in fit(text + "A,0,c\n", status=1)
