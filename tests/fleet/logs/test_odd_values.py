"""Values that lie apart, scores against their bands, and times as other programs export them."""

import io
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from conftest import ROOT, run, run_json
from warned import facts, kinds

import qcontrol
from qcontrol.caller import on_command_line
from qcontrol.time.date_formats import checked_format, formatted_day
from qcontrol.time.dates import day

STATES = ["good", "fair", "poor", "severe"]
MOMENT = datetime(2012, 5, 14, 10, 30, tzinfo=UTC)
MIDNIGHT = datetime(2012, 5, 14, tzinfo=UTC)


@pytest.fixture(autouse=True)
def options_as_on_the_command_line():
    with on_command_line():
        yield


@pytest.fixture
def load(write):
    """Load a log from its columns. Each row is a unit of its own, unless they are given."""

    def load_columns(columns, states=STATES, separator=",", **options):
        count = len(next(iter(columns.values())))
        columns = {"unit": [f"{at:04}" for at in range(count)]} | columns
        columns = {"time": [2020] * count, "state": [states[0]] * count} | columns
        rows = [columns, *zip(*columns.values(), strict=True)]
        text = "\n".join(separator.join(map(str, row)) for row in rows)
        return qcontrol.load_log(write("log.csv", text), states, **options)

    return load_columns


def formatted_workbook(rows, column, number_format):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [("unit", "time", "state"), *rows]:
        book.active.append(row)
    for cell in book.active[column][1:]:
        if isinstance(number_format, int):
            cell.number_format = "0"
            cell._style.numFmtId = number_format  # openpyxl has no other way to write these
        else:
            cell.number_format = number_format
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "2012/05/14 10:30:00+00",
        "2012/05/14 12:30:00+02",
        "2012/05/14 05:00:00.000-05:30",
        "2012-05-14 12:30:00 +0200",
        "2012-05-14 12:30:00.0000000 +02:00",
        "2012-05-14 10:30:00 +0000 UTC",
        "2012-05-14T12:30+02:00[Europe/Paris]",
        "2012-05-14-10.30.00.000000",
        "14-MAY-12 10.30.00.000000 AM",
        "14MAY2012:10:30:00",
        "14/May/2012:10:30:00 +0000",
        "May 14 2012 10:30AM",
        "May 14 2012 10:30:00:000AM",
        "May 14, 2012, 10:30 a.m.",
        "5/14/2012, 10:30:00\N{NARROW NO-BREAK SPACE}AM",
        "Mon, 14 May 2012 10:30:00 GMT",
        "Mon May 14 10:30:00 UTC 2012",
        "Mon May 14 2012 12:30:00 GMT+0200 (Central European Summer Time)",
        "/Date(1336991400000)/",
        "2012年5月14日 10:30",
    ],
)
def test_a_moment_as_programs_export_it(text):
    assert day(text, "mdy", False) * 86_400 == pytest.approx(MOMENT.timestamp(), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2012-05-14Z", MIDNIGHT),
        ("14.05.12", MIDNIGHT),
        ("14. 05. 2012", MIDNIGHT),
        ("Monday 14th May 2012", MIDNIGHT),
        ("2012년 5월 14일", MIDNIGHT),
        ("2012M05", MIDNIGHT.replace(day=1)),
        ("14 OCT 2012", MIDNIGHT.replace(month=10)),
        ("14 AUGUST 2012 00:00 CEST", MIDNIGHT.replace(month=8)),
    ],
)
def test_a_date_as_people_write_it(text, expected):
    assert day(text, "dmy", False) * 86_400 == expected.timestamp()


@pytest.mark.parametrize(
    ("date_format", "text", "expected"),
    [
        ("%F %T", "2012-05-14 10:30:00", MOMENT),
        ("%D %R", "05/14/12 10:30", MOMENT),
        ("%-d %h %C%y, %l:%M %P", "14 May 2012, 10:30 am", MOMENT),
        ("%Y/%m/%d %H:%M:%S%z", "2012/05/14 10:30:00+00", MOMENT),
        ("%FT%T.%N%:z", "2012-05-14T12:30:00.000000000+02:00", MOMENT),
        ("%e %b %Y %R %Z", "14 May 2012 10:30 BST", MOMENT),
        ("%s.%N", "1336991400.0", MOMENT),
        ("%s%3N", "1336991400000", MOMENT),
        ("%G-W%V", "2012-W20", MIDNIGHT),
        ("%y%V", "1220", MIDNIGHT),
        ("%Y.%q", "2012.2", datetime(2012, 4, 1, tzinfo=UTC)),
    ],
)
def test_a_format_as_in_strftime(date_format, text, expected):
    found = formatted_day(text, checked_format(date_format))
    assert found * 86_400 == pytest.approx(expected.timestamp(), abs=1e-3)


@pytest.mark.parametrize("date_format", ["YYYY-MM-DD", "%Y-%M-%d", "%F %H:%m", "%Y%K", "%Y%"])
def test_a_format_that_cannot_be_meant_is_named(date_format, load):
    with pytest.raises(qcontrol.QcontrolError, match=r"^--date-format "):
        load({"time": ["2012-05-14"]}, date_format=date_format, period="day")


def test_one_mistyped_date_in_digits_is_named(load):
    with pytest.raises(qcontrol.QcontrolError, match=r"^log.csv:3:\d+: .*'2008115'$"):
        load({"time": [20080115, 2008115, 20090115]}, period="month")


def test_options_take_the_times_of_the_log(load):
    times = {"unit": "AA", "time": [1336953600000, 1337040000000]}
    for until in ("1337126400000", "2012-05-16"):
        log = load(times, failure="x", period="day", until=until)
        assert np.diff(log.time).tolist() == [1, 1]


def test_one_cell_that_settles_the_order_of_day_and_month_is_named(load):
    times = [f"01/{month:02}/2020" for month in range(1, 13)] + ["01/13/2020"]
    (warning,) = load({"time": times}, period="month").warnings
    assert facts([warning], "date_order_guessed").text == "01/13/2020"
    assert not load({"time": times}, period="month", date_order="mdy").warnings


@pytest.mark.parametrize("stray", [1008, 208, 2108, 0])
def test_one_stray_does_not_turn_years_into_counts(stray, load):
    with pytest.raises(qcontrol.QcontrolError, match=f"'{stray}'"):
        load({"time": [2006, 2007, 2008, 2009, stray]}, period="month")


def test_years_with_quarters_are_questioned(load):
    times = {"unit": "AAAAA", "time": [2008.1, 2008.2, 2008.3, 2008.4, 2009.1]}
    assert kinds(load(times, period="quarter"))[0] == "taken_as_decimal_years"
    log = load(times, period="quarter", date_format="%Y.%q")
    assert np.diff(log.time) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("code", "low", "high", "cuts"),
    [
        (-1, 0.3, 1, [0.8, 0.6, 0.4]),
        (-1, 0, 100, [85, 70, 60]),
        (0, 40, 100, [85, 70, 60]),
        (99, 1, 9, [7, 5, 3]),
        (99, 30, 80, [70, 60, 50]),
        (999, 0, 100, [85, 70, 60]),
        (-9999, 1, 5, [2, 3, 4]),
        (9, 1, 5, [2, 3, 4]),
    ],
)
@pytest.mark.parametrize("count", [1, 150])
def test_a_code_among_scores_is_questioned(code, low, high, cuts, count, load):
    scores = np.random.default_rng(0).uniform(low, high, 100).round(2).tolist()
    clean = load({"state": scores}, bands=cuts)
    assert not clean.warnings
    column = {"state": [*scores, *[float(code)] * count]}
    (warning,) = load(column, bands=cuts).warnings
    assert warning.startswith("log.csv:102:")
    assert warning.endswith(f"--missing {float(code)}")
    mended = load(column, bands=cuts, missing=[str(code)])
    assert mended.state.tolist() == clean.state.tolist()
    assert not mended.warnings


@pytest.mark.parametrize("cuts", [[85, 70, 60], [0.85, 0.7, 0.6]])
def test_percentages_follow_the_scale_of_the_bands(cuts, load, write):
    log = load({"state": ["95%", "85%", "75 %", "40%"]}, bands=cuts)
    assert (log.state.tolist(), log.warnings) == ([0, 0, 1, 3], ())
    rows = [(at, 2020, share) for at, share in enumerate([0.95, 0.85, 0.75, 0.4])]
    book = write("log.xlsx", formatted_workbook(rows, "C", "0.0%"))
    assert qcontrol.load_log(book, STATES, bands=cuts).state.tolist() == [0, 0, 1, 3]


def test_scores_on_another_scale_than_the_bands_are_questioned(load):
    (warning,) = load({"state": [0.95, 0.91, 0.75, 0.4]}, bands=[85, 70, 60]).warnings
    assert "all scores, 0.4 to 0.95, in 'severe'" in warning
    (warning,) = load({"state": ["95%", "91%", "0.75", "40%"]}, bands=[85, 70, 60]).warnings
    assert facts([warning], "odd_percent_sign").score == "0.75"


@pytest.mark.parametrize(
    ("placeholder", "first_year", "pattern"),
    [
        ("1800", 1960, "{}"),
        ("1753", 1880, "{}"),
        ("1900", 1880, "{}"),
        ("1900-01-01", 1960, "{}-06-15"),
        ("1899-12-30", 1905, "{}-06-15"),
        ("1970-01-01", 1950, "{}-06-15"),
    ],
)
def test_a_placeholder_among_build_dates_is_named(placeholder, first_year, pattern, load):
    years = np.random.default_rng(0).integers(first_year, 2019, 300)
    built = [pattern.format(year) for year in years if year != 1900]

    def log(extra, **options):
        columns = {"built": built + extra, "time": [pattern.format(2020)] * len(built + extra)}
        return load(columns, built="built", period="year", **options)

    assert not log([]).warnings
    (warning,) = log([placeholder] * 30).warnings
    assert warning.endswith(f"--missing {placeholder}")
    mended = log([placeholder] * 30, missing=[placeholder])
    assert mended.time.tolist() == log([""] * 30).time.tolist()
    assert not mended.warnings


@pytest.mark.parametrize(("role", "odd"), [("size", 99999), ("size", 1234567), ("age", 999)])
def test_an_amount_that_lies_apart_is_named(role, odd, load):
    amounts = {role: [*np.random.default_rng(0).integers(5, 60, 50), odd]}
    (warning,) = load(amounts, **{role: role}).warnings
    assert warning.endswith(f"--missing {odd}")
    assert not load(amounts, **{role: role}, missing=[str(odd)]).warnings


def test_a_code_for_the_states_leaves_ordinary_sizes_alone(load):
    log = load({"size": [9, 12, 10, -1]}, size="size", missing=["9", "-1"])
    assert log.sizes == pytest.approx([9, 12, 10, np.nan], nan_ok=True)


@pytest.mark.parametrize("seed", range(20))
def test_skewed_amounts_are_not_questioned(seed, load):
    rng = np.random.default_rng(seed)
    sizes, ages = rng.lognormal(3, 1.2, 60).round(1), rng.exponential(15, 60).round()
    assert not load({"size": sizes, "age": ages}, size="size", age="age").warnings


@pytest.mark.parametrize(
    "sizes", [["1500", "950", "1.200", "2300"], ["950", "1.200", "2.350", "3.100", "12.5"]]
)
def test_one_cell_does_not_settle_what_a_separator_means(sizes, load):
    assert facts(load({"size": sizes}, size="size"), "unclear_separator").text == "1.200"


def test_a_decimal_comma_in_each_row_is_no_separator(load):
    columns = {"unit": "AAB", "time": ["01.03.2020", "15.03.2024", "01.03.2020"]}
    columns |= {"state": ["good", "poor", "good"], "by": ["Jansen"] * 3, "length": ["12,5"] * 3}
    log = load(columns, separator=";", period="year", size="length")
    assert (log.state.tolist(), log.sizes.tolist()) == ([0, 2, 0], [12.5, 12.5])


def test_a_row_with_another_separator_is_named(write):
    path = write("log.csv", "unit,time,state\nA,0,good\nA;1;poor\nA,2,poor\nA,3,poor")
    assert qcontrol.load_log(path, STATES).warnings[0].startswith("log.csv:3:1: ")


@pytest.mark.parametrize("number_format", ["[h]:mm", "[h]:mm:ss", "h:mm", '[hh]" h"'])
def test_running_hours_in_a_workbook(number_format, write):
    rows = [("A", hours / 24, "good") for hours in (10, 1250.5, 1500, 5000)]
    path = write("log.xlsx", formatted_workbook(rows, "B", number_format))
    log = qcontrol.load_log(path, STATES, period="hour")
    assert (log.time.tolist(), log.clock.kind) == ([10, 1250.5, 1500, 5000], "numbers")
    with pytest.raises(qcontrol.QcontrolError, match="durations"):
        qcontrol.load_log(path, STATES)


def test_the_day_that_1900_did_not_have(write):
    rows = [("A", hours / 24, "good") for hours in (10, 1450, 5000)]
    path = write("log.xlsx", formatted_workbook(rows, "B", "[h]:mm"))
    assert qcontrol.load_log(path, STATES, period="hour").time.tolist() == [10, 1450, 5000]
    path = write("log.xlsx", formatted_workbook(rows, "B", "h:mm"))
    with pytest.raises(qcontrol.QcontrolError, match=r"log.xlsx:3:2: cannot read the time"):
        qcontrol.load_log(path, STATES, period="hour")


@pytest.mark.parametrize("built_in", [14, 22, 27, 31, 36, 55, 58, 71, 81])
def test_the_built_in_date_formats_of_a_workbook(built_in, write):
    rows = [("A", 41043, "good"), ("A", 41408, "fair")]
    log = qcontrol.load_log(
        write("log.xlsx", formatted_workbook(rows, "B", built_in)), STATES, period="day"
    )
    assert [log.clock.text(time) for time in log.time] == ["2012-05-14", "2013-05-14"]


def test_durations_as_ages_and_as_times(load):
    ages = [str(timedelta(days=days, hours=12)).replace(",", "") for days in (1, 3)]
    log = load({"age": ages}, age="age", period="day", date_format="numbers")
    assert np.diff(log.time)[::2].tolist() == [1.5, 3.5]
    assert load({"time": ["P1DT12H", "P3D"]}, period="day").time.tolist() == [1.5, 3]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("unit,time,CS1,CS2,CS3\nB,2020,900,100,0\nB,2022,810,180,10", ""),
        ("unit,time,CS1,CS2,CS3\nB,2020,900,100,0\nC,2022,81,18,1", "--wide --bands 800,50"),
        ("unit,time,c1,c2,c3\nB,2020,90,10,0\nC,2022,81,18,1", "--wide --bands 80,50"),
        ("unit,time,a,b,c\nB,2020,90%,10%,0%\nC,2022,81%,18%,1%", ""),
    ],
)
def test_a_table_of_quantities_is_said_to_be_one(text, options, fit):
    stderr = fit(text, *options.split(), states="a,b,c", status=1)
    assert "how much of each unit is in each state" in stderr
    assert "--wide" not in stderr


@pytest.mark.parametrize(
    ("text", "wrong_way"),
    [
        ("id,FROM_Distance,TO_Distance,grade\n1,0.5,1.5,a", "--before"),
        ("id,from,to,grade\n1,Delft,Gouda,a", "--before"),
        ("id,time,state,construction\n1,2020,a,steel", "--built"),
        ("unit,grade,note_2019,note_2020\n1,a,rusty,leaks", "--wide"),
        ("unit,time,state\nA,0,a\nA,1,91\nA,2,92\nA,3,93\nA,4,94" + "\nA,5,b" * 9, "--bands"),
    ],
)
def test_an_option_is_suggested_only_if_the_cells_fit_it(text, wrong_way, fit):
    assert wrong_way not in fit(text, status=1)


@pytest.mark.parametrize(
    ("budget", "caps", "is_questioned"),
    [
        ("125,500", [125, 500], True),
        ("1,250,500", [1, 250, 500], True),
        ("6.000", [6], True),
        ("6000,50", [6000, 50], True),
        ("6000,5000", [6000, 5000], False),
        ("6000,0", [6000, 0], False),
        ("125, 500", [125, 500], False),
        ("6.5", [6.5], False),
    ],
)
def test_a_list_that_looks_like_one_amount_is_questioned(budget, caps, is_questioned, write):
    log = write("log.csv", "unit,time,state\nA,2020,good")
    problem = ROOT / "problems" / "bridge-deck.yaml"
    plan = run_json("plan", problem, log, "--budget", budget, "--horizon", 3)
    assert plan["budget"]["caps"][: len(caps)] == caps
    assert ("budget_may_be_one_amount" in kinds(plan)) == is_questioned


def test_a_sweep_that_looks_like_one_amount_is_questioned():
    problem = ROOT / "problems" / "bridge-deck.yaml"
    assert "values_may_be_one_amount" in kinds(run("sweep", problem, "--vary", "J=25,000"))
    assert "values_may_be_one_amount" not in kinds(run("sweep", problem, "--vary", "J=100,200,300"))


def test_years_with_a_thousands_point_are_questioned(load):
    assert facts(load({"time": ["2.024", "2.025"]}), "unclear_separator").text == "2.024"


def test_a_score_that_is_no_number_is_called_a_score(load):
    with pytest.raises(qcontrol.QcontrolError, match="cannot read the score 'about 9'"):
        load({"state": ["7", "about 9"]}, bands=[8, 6, 4])


@pytest.mark.parametrize(
    ("times", "period", "doubt"),
    [
        ([2454480.5, 2454511.5], "month", "as counts of months"),
        ([13893, 14300], "year", "as counts of years"),
        ([200801, 200805, 200812], "week", "%Y%V"),
    ],
)
def test_numbers_that_hardly_suit_the_period_are_questioned(times, period, doubt, load):
    assert doubt in load({"time": times}, period=period).warnings[0]


def test_financial_years_are_no_months(load):
    log = load({"time": ["2008/09", "2009/10", "2010/11"]}, period="month")
    assert np.diff(log.time) == pytest.approx(12, abs=0.05)


@pytest.mark.parametrize(
    ("cuts", "states"), [([3, 2, 1], [3, 2, 2, 1, 0, 0]), ([1, 2, 3], [0, 0, 1, 2, 2, 3])]
)
def test_cuts_may_fall_or_rise_and_a_score_on_one_gets_the_better_state(cuts, states, load):
    log = load({"state": [0.5, 1, 1.5, 2.5, 3, 3.5]}, bands=cuts)
    assert log.state.tolist() == states


def test_a_units_size_is_the_latest_that_is_given(load):
    columns = {"unit": ["a"] * 4, "time": [2021, 2023, 2022, 2020], "area": [20, "", 30, 10]}
    assert load(columns, size="area").sizes.tolist() == [30]


@pytest.mark.parametrize(("quarter", "month"), [(1, 1), (2, 4), (3, 7), (4, 10)])
def test_a_quarter_is_its_first_day(quarter, month):
    first_day = (datetime(2021, month, 1) - datetime(1970, 1, 1)).days
    assert day(f"2021-Q{quarter}", "ymd", False) == first_day
    assert day(f"q{quarter} 2021", "dmy", False) == first_day
    assert formatted_day(f"2021.{quarter}", checked_format("%Y.%q")) == first_day
