"""A plan keeps apart what is needed, what is funded, and what is only an estimate."""

import csv
import io

import pandas as pd
import pytest
from conftest import ROOT, run, run_json
from pumps import CULVERT, pump_plan
from warned import kinds

RECORDS = ROOT / "tests" / "format-1" / "records"
SEVERE = "A,2025,severe B,2025,severe C,2025,severe"


@pytest.fixture
def arguments(write):
    def for_plan(rows):
        log = write("found.csv", "\n".join(["unit,time,state", *rows.split()]))
        return "plan", write("culvert.yaml", CULVERT), log

    return for_plan


@pytest.mark.parametrize("limit", [[], ["--set", "max_interval=1"]])
def test_what_is_put_off_is_the_work(limit, arguments):
    page = run(*arguments(SEVERE), "--today", 2026, "--budget", 400, "--horizon", 4, *limit).stdout
    assert "revise 2, for about 760" in page


def test_the_need_does_not_depend_on_the_money(arguments):
    options = "--budget", "0,400", "--set", "max_interval=1", "--horizon", 3
    for unit in run_json(*arguments(SEVERE), *options)["units"]:
        assert (unit["work"], unit["need_chance"]) == ("revise", pytest.approx(1))
        # Of the 2.7 that have not failed, what is left after the inspections pays for one.
        assert unit["work_chance"] == pytest.approx((400 - 2.7 * 4) / (2.7 * 380))


def test_unlikely_work_is_not_named(arguments):
    plan = *arguments("A,2026,good"), "--set", "max_interval=2", "--horizon", 1
    (row,) = csv.DictReader(io.StringIO(run(*plan, "--format", "csv").stdout))
    assert (row["work"], float(row["need_chance"])) == ("", pytest.approx(0.08 * 0.1))
    assert "revise" not in run(*plan).stdout


def test_old_findings_give_an_estimate(arguments):
    plan = *arguments("A,2016,fair B,2016,fair C,2016,good"), "--today", 2026, "--horizon", 2
    page = run(*plan, columns=200).stdout
    assert "An estimated 48%" in page
    assert "10 years old, it was 0.0%" in page


def test_a_budget_side_by_side_gets_its_own_warning(arguments):
    plan = *arguments(SEVERE), "--today", 2026, "--horizon", 1
    (alone,) = run_json(*plan, "--budget", 400)["warnings"]
    (beside,) = run_json(*plan, "--budget", 1200, "--versus", 400)["warnings"]
    assert "690" in alone
    assert beside.endswith(alone)


@pytest.mark.parametrize(
    ("left_out", "units"), [([], "ABGN"), (["unrated"], "ABG"), (["gone", "unrated"], "AB")]
)
def test_doubtful_units_can_be_left_out(left_out, units, write):
    records = (
        f"findings: {RECORDS}/rated.csv\ninventory: {{file: {RECORDS}/stock.csv, built: built}}"
    )
    options = [word for kind in left_out for word in ("--leave-out", kind)]
    plan = "plan", "-", write("records.yaml", records), "--budget", 450, "--horizon", 3
    result = run_json(*plan, *options, stdin=CULVERT)
    assert "".join(sorted(unit["unit"] for unit in result["units"])) == units
    assert ("money_for_doubtful" in kinds(result)) == (units != "AB")


def test_a_records_file_leaves_them_out_too():
    result = run_json("plan", "-", RECORDS / "leave-out.yaml", "--budget", 450, stdin=CULVERT)
    assert result["forecast"][0]["spending"] == 2 * 220
    assert {each["unit"]: each["reason"] for each in result["skipped"]} == {
        "G": "gone",
        "N": "unrated",
    }


def test_a_frame_of_the_units_has_every_field(write):
    plan = pump_plan(write, CULVERT, SEVERE.split(), today=2026, budget=400)
    frame = pd.DataFrame(plan.units)
    for name in (
        "due",
        "work",
        "work_chance",
        "need_chance",
        "expected_cost",
        "funded",
        "committed",
    ):
        assert frame[name].tolist() == [getattr(unit, name) for unit in plan.units]
    assert pd.DataFrame(plan.forecast)["spending"].tolist() == [
        each.spending for each in plan.forecast
    ]
