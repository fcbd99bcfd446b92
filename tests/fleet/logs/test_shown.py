"""What a log keeps for a plan's list: the columns to show, the scores, and the calendar."""

import pytest

import qcontrol
from qcontrol.fleet.logs.reading.times import option_time
from qcontrol.time.clock import Clock


def test_a_unit_shows_its_latest_cell_that_is_not_blank(write):
    rows = "A,2,a,New St\nA,1,a,Old St\nA,3,a,\nB,1,b,\n"
    log = qcontrol.load_log(write("log.csv", f"unit,time,state,road\n{rows}"), "ab", show="road")
    assert log.shown == {"road": ["New St", ""]}


def test_a_wide_table_shows_a_column(write):
    path = write("log.csv", "unit,road,2025,2026\nA,High St,a,b\nB,Low St,a,\n")
    assert qcontrol.load_log(path, "ab", wide=True, show=["road"]).shown == {
        "road": ["High St", "Low St"]
    }


def test_a_column_is_shown_from_the_inventory_or_else_the_findings(write):
    write("found.csv", "unit,time,state,by,town\nA,1,a,Kim,wrong\n")
    write("units.csv", "unit,town,road\nA,Ayr,A77\n")
    path = write("records.yaml", "findings: found.csv\ninventory: {file: units.csv, show: road}")
    log = qcontrol.load_log(path, "ab", show=["town", "by", "road"])
    assert log.shown == {"road": ["A77"], "town": ["Ayr"], "by": ["Kim"]}
    with pytest.raises(qcontrol.QcontrolError, match="there is no column 'ward'"):
        qcontrol.load_log(path, "ab", show="ward")


@pytest.mark.parametrize(("rule", "score"), [("mean", 63), ("worst", 58), ("last", 62)])
@pytest.mark.parametrize("sign", [1, -1])
def test_repeated_scores_count_as_their_states_do(rule, score, sign, write):
    rows = "".join(f"A,1,{sign * each}\n" for each in (69, 58, 62))
    path = write("log.csv", f"unit,time,state\n{rows}")
    log = qcontrol.load_log(path, "abc", bands=[sign * 70, sign * 55], repeats=rule)
    assert log.severity.tolist() == [-score]


@pytest.mark.parametrize(
    ("period", "start", "periods", "end"),
    [
        ("year", "2017-06-01", 3, "2020-06-01"),
        ("year", "2024-02-29", 1, "2025-02-28"),
        ("month", "2026-01-31", 13, "2027-02-28"),
        ("quarter", "2026-01-01", 41, "2036-04-01"),
        ("week", "2026-01-01", 2, "2026-01-15"),
        ("year", "2026-01-01", 1e6, "9999-12-01"),
    ],
)
def test_dates_keep_to_the_calendar(period, start, periods, end):
    clock = Clock("dates", period)
    assert clock.text(clock.later(option_time(clock, "today", start), periods)) == end
