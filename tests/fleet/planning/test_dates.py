"""A date belongs to the period that holds it."""

from datetime import date, timedelta

import numpy as np
import pytest
from conftest import run, run_json
from pumps import CULVERT, TODAY

THREE = f"A,{TODAY},severe, B,{TODAY},severe, C,{TODAY},fair,"


@pytest.fixture
def arguments(write):
    def for_plan(rows, committed=None):
        log = write("found.csv", "\n".join(["unit,time,state,revised", *rows.split()]))
        if committed:
            agreed = write("agreed.csv", f"unit,time\n{committed}")
            log = write("records.yaml", f"findings: {log}\ncommitted: {agreed}")
        return "plan", write("culvert.yaml", CULVERT), log

    return for_plan


def unit_named(result, name):
    return next(unit for unit in result["units"] if unit["unit"] == name)


def test_a_job_for_august_takes_this_years_money(arguments):
    options = "--today", TODAY, "--budget", 800, "--horizon", 3
    result = run_json(*arguments(THREE, "C,2026-08-01"), *options)
    assert result["forecast"][0]["spending"] == pytest.approx(380 + 180)
    assert unit_named(result, "C")["due"] == "2026-08-01"


def test_years_that_run_from_october_are_named_by_their_first_day(arguments):
    plan = *arguments(THREE, "C,2027-02-01"), "--today", "2026-10-01", "--horizon", 3
    job = unit_named(run_json(*plan), "C")
    assert (job["due"], job["due_in"]) == ("2027-02-01", 0)
    rows = run(*plan).stdout.splitlines()[-3:]
    assert [row.split()[0] for row in rows] == ["2026-10-01", "2027-10-01", "2028-10-01"]


@pytest.mark.parametrize(("period", "months"), [("year", 12), ("quarter", 3), ("month", 1)])
@pytest.mark.parametrize("seed", range(4))
def test_a_committed_job_is_in_the_period_that_holds_its_date(period, months, seed, arguments):
    rng = np.random.default_rng(seed)
    today = date(2027, int(rng.integers(1, 13)), int(rng.integers(1, 29)))
    year, month = divmod(today.month - 1 + months, 12)
    second_period = today.replace(today.year + year, month + 1)
    days = [second_period - timedelta(1), second_period, today + timedelta(int(rng.integers(700)))]
    committed = "\n".join(f"{unit},{day}" for unit, day in zip("ABC", days, strict=True))
    options = "--today", today, "--set", f"period={period}", "--horizon", 30
    found = " ".join(f"{unit},{today},fair," for unit in "ABC")
    result = run_json(*arguments(found, committed), *options)
    for unit, day in zip("ABC", days, strict=True):
        whole_months = (
            12 * (day.year - today.year) + day.month - today.month - (day.day < today.day)
        )
        job = unit_named(result, unit)
        assert (job["due"], job["due_in"]) == (str(day), whole_months // months)


@pytest.mark.parametrize(
    ("done", "is_over"), [("03-05", True), ("02-25", True), ("04-02", True), ("02-24", False)]
)
def test_a_job_is_over_if_it_was_done_up_to_a_period_early(done, is_over, arguments):
    options = "--today", "2026-04-20", "--set", "period=month", "--horizon", 2
    result = run_json(*arguments(f"A,2026-{done},poor,yes", "A,2026-03-25"), *options)
    assert (result["forecast"][0]["spending"] == 0) == is_over


@pytest.mark.parametrize(("today", "spending"), [("02", 380), ("02 23:59", 380), ("01", 0)])
def test_today_is_the_whole_day(today, spending, arguments):
    rows = "A,2025-03-02T09:00,good, A,2026-03-02T09:00,severe,"
    result = run_json(*arguments(rows), "--today", f"2026-03-{today}", "--horizon", 2)
    assert result["forecast"][0]["spending"] == spending
