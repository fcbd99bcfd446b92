"""A plan knows what was done to each unit, and which units there are."""

import csv
import io

import numpy as np
import pytest
from conftest import ROAD, run, run_json

import qcontrol

PROBLEM = qcontrol.load(ROAD)
WEAR = PROBLEM.wear
SEAL, OVERLAY, PATCH = (treatment.matrix[:, :4] for treatment in PROBLEM.treatments)
GOOD, FAIR, POOR, RUTTED = np.eye(4)
# Inspections that are right all but once in a million times make the answer a chart.
NEARLY_EXACT = [
    *("--set", f"readings={(np.eye(4) * (1 - 4e-6) + 1e-6).tolist()}"),
    *("--set", "states.good.revision_cost=240"),
    *("--set", "treatments.seal.cost=[9, 5, 900, 900]"),
    *("--set", "treatments.overlay.cost=[900, 80, 95, 900]"),
    *("--set", "treatments.patch.cost=[900, 900, 60, 150]"),
]
TWO_METHODS = """states:
  - {name: whole, running_cost: 0, revision_cost: 50}
  - {name: cracked, running_cost: 20, revision_cost: 50}
transitions: [[0.95, 0.05], [0, 1]]
inspections:
  - name: eye
    cost: 1
    readings: {whole: {clear: 0.9, seen: 0.1}, cracked: {clear: 0.6, seen: 0.4}}
  - {name: sound, cost: 3, readings: {whole: clear, cracked: {clear: 0.1, seen: 0.9}}}
"""


@pytest.fixture
def planned(write):
    def plan(rows, *options, problem=ROAD, header="unit,time,state,work"):
        log = write("log.csv", "\n".join([header, *rows.split(" / ")]))
        return run_json("plan", problem, log, "--work", "work", "--today", 2026, *options)

    return plan


def chances(unit):
    return np.array([unit["chances"].get(state, 0) for state in PROBLEM.states])


@pytest.mark.parametrize("options", [[], NEARLY_EXACT], ids=["exact", "chart"])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,2025,poor,overlay", POOR @ OVERLAY @ WEAR),
        ("A,2024,fair,seal", FAIR @ SEAL @ WEAR),
        ("A,2022,fair, / A,2024,,overlay", FAIR @ WEAR @ WEAR @ OVERLAY @ WEAR @ WEAR),
        ("A,2025,rutted,revise / A,2025,,seal", GOOD @ SEAL),
        ("A,2025,,seal / A,2025,rutted,revise", GOOD @ SEAL),
        ("A,2025,poor,overlay / A,2025,poor,seal", POOR @ OVERLAY @ SEAL),
        ("A,2026,poor,overlay", POOR @ OVERLAY),
        ("A,2020,poor,overlay / A,2025,poor,", POOR @ WEAR),
        ("A,2025,poor,inspect / A,2027,,overlay", POOR @ WEAR),
        ("A,2024,good, / A,2025,good or fair,", GOOD @ WEAR @ WEAR),
    ],
)
def test_a_unit_has_the_chances_that_its_work_gives_it(rows, expected, options, planned):
    (unit,) = planned(rows, *options)["units"]
    assert chances(unit) == pytest.approx(expected / expected.sum(), abs=1e-4)


@pytest.mark.parametrize("options", [[], NEARLY_EXACT], ids=["exact", "chart"])
@pytest.mark.parametrize(("state", "work"), [("poor", "overlay"), ("fair", "seal")])
def test_to_log_todays_work_leaves_the_rest_of_the_forecast(state, work, options, planned):
    before = planned(f"A,2026,{state},", "--horizon", 6, *options)
    after = planned(f"A,2026,{state},{work}", "--horizon", 6, *options)
    assert (before["units"][0]["action"], before["units"][0]["due_in"]) == (work, 0)
    assert after["forecast"][0]["spending"] == 0
    assert after["units"][0]["due_in"] > 0
    for one, two in zip(before["forecast"][1:], after["forecast"][1:], strict=True):
        assert two["spending"] == pytest.approx(one["spending"], abs=1e-2)
        assert two["states"] == pytest.approx(one["states"], abs=1e-4)


@pytest.mark.parametrize("options", [[], NEARLY_EXACT], ids=["exact", "chart"])
def test_units_with_different_pasts_add_up_under_a_budget(options, planned):
    histories = ["A,2025,poor,overlay", "B,2025,poor,", "C,2026,fair,seal", "D,2026,fair or poor,"]
    together = planned(" / ".join(histories), "--horizon", 5, *options)["forecast"]
    apart = [planned(each, "--horizon", 5, *options)["forecast"] for each in histories]
    for period, *own in zip(together, *apart, strict=True):
        assert period["spending"] == pytest.approx(sum(each["spending"] for each in own))
    capped = planned(" / ".join(histories), "--horizon", 5, "--budget", 20, *options)
    assert max(period["spending"] for period in capped["forecast"]) <= 20 + 1e-6
    assert sum(capped["forecast"][-1]["states"].values()) == pytest.approx(4)


@pytest.mark.parametrize("options", [[], NEARLY_EXACT], ids=["exact", "chart"])
@pytest.mark.parametrize(
    ("setting", "periods_down"),
    [("discount_rate=0", 0), ("inspection_time=0.2", 0), ("treatments.overlay.time=1", 1)],
)
def test_logged_work_has_had_its_downtime(setting, periods_down, options, planned):
    def spending(row):
        result = planned(row, "--horizon", 6, "--set", setting, *options)
        return [period["spending"] for period in result["forecast"]]

    to_come = spending("A,2026,poor,")
    done = spending("A,2026,poor,overlay")
    assert (to_come[0], done[0]) == pytest.approx((95, 0), abs=1e-2)
    assert done[1 : 6 - periods_down] == pytest.approx(to_come[1 + periods_down :], abs=1e-2)


def test_an_inventory_with_groups_and_sizes_adds_up_and_keeps_to_a_budget(write):
    write("found.csv", "unit,time,state,work\nA,2025,poor,overlay\nB,2026,poor,\n")
    write("units.csv", "unit,kind,km\nA,x,2\nB,y,3\n")
    inventory = "inventory: {file: units.csv, by: kind, size: km}"
    records = write("records.yaml", "findings: {file: found.csv, work: work}\n" + inventory)

    def spending(log, *options):
        result = run_json("plan", ROAD, log, "--today", 2026, "--horizon", 4, *options)
        return np.array([period["spending"] for period in result["forecast"]])

    a, b = (
        spending(write("one.csv", f"unit,time,state,work\n{row}"), "--work", "work")
        for row in ("A,2025,poor,overlay", "B,2026,poor,")
    )
    assert spending(records) == pytest.approx(2 * a + 3 * b)
    assert spending(records).max() > 100 + 1e-6 >= spending(records, "--budget", 100).max()


def test_a_reading_belongs_to_the_method_in_the_log(write):
    write("weld.yaml", TWO_METHODS)
    rows = "A,0,clear,eye\nB,0,clear,sound\nC,0,clear,eye\nC,0,clear,sound\n"
    log = write("log.csv", "unit,time,state,how\n" + rows)
    units = run_json("plan", "weld.yaml", log, "--method", "how")["units"]
    cracked = [unit["chances"]["cracked"] for unit in units]
    assert cracked == pytest.approx([0.6 / 1.5, 0.1 / 1.1, 0.06 / 0.96])
    write("log.csv", "unit,time,state,how\nA,0,whole,eye\n")
    stderr = run("plan", "weld.yaml", log, "--method", "how", status=1).stderr
    assert "log.csv:2:5: 'whole' is no reading of 'eye'" in stderr


def test_work_that_the_problem_lacks_is_refused(write):
    log = write("log.csv", "unit,time,state,work\nA,2025,poor,overlya\n")
    stderr = run("plan", ROAD, log, "--work", "work", status=1).stderr
    assert "log.csv:2:13: unknown kind of work 'overlya'" in stderr
    assert "did you mean 'overlay'?" in stderr
    with pytest.raises(qcontrol.QcontrolError, match="'overlya' is not the problem's"):
        qcontrol.plan(PROBLEM, qcontrol.load_log(log, PROBLEM.states, work="work"))


def test_plan_takes_the_options_of_the_fit(planned):
    rows = "A,2020,poor, / A,2020,fair,"
    (unit,) = planned(rows, "--repeats", "worst", "--since", 2024, "--drop-improvements")["units"]
    assert unit["last_state"] == "poor"


@pytest.fixture
def register(write):
    write("found.csv", "unit,time,state\nA,2026,good\nB,2020,poor\nGone,2026,rutted\n")
    write("units.csv", "unit,km,built,name\nA,2,1990,=1+1\nB,3,2024,\nNew,1,2023,x\nOdd,4,0,y\n")
    write("ahead.csv", "unit,time\nA,2028\n")
    inventory = "inventory: {file: units.csv, size: km, built: built, show: name}"
    return write("records.yaml", f"findings: found.csv\ncommitted: ahead.csv\n{inventory}")


@pytest.mark.parametrize("options", [[], NEARLY_EXACT], ids=["exact", "chart"])
def test_the_plan_is_for_exactly_the_inventory(options, register):
    result = run_json("plan", ROAD, register, *options)
    units = {unit["unit"]: unit for unit in result["units"]}
    sizes = {"A": 2, "B": 3, "New": 1, "Odd": 4}
    assert {name: unit["size"] for name, unit in units.items()} == sizes
    assert result["skipped"] == [{"unit": "Gone", "reason": "not in inventory"}]
    assert chances(units["B"]) == pytest.approx(GOOD @ WEAR @ WEAR)
    assert (units["New"]["renewed"], units["New"]["elapsed"]) == (True, 3)
    assert (units["Odd"]["action"], units["Odd"]["due_in"]) == ("inspect", 0)
    assert result["forecast"][0]["costs"]["inspection"] >= 4 * 2
    assert units["A"]["columns"] == {"name": "=1+1"}
    warnings = " ".join(result["warnings"])
    assert (units["A"]["action"], units["A"]["due"], units["A"]["committed"]) == (
        "revise",
        "2028",
        True,
    )
    assert "due now, with the chances of the others: Odd" in warnings


def test_a_budget_may_put_off_a_unit_that_was_never_inspected(register):
    units = run_json("plan", ROAD, register, "--budget", "0, 500")["units"]
    assert [(unit["due_in"], unit["put_off"]) for unit in units if unit["unit"] == "Odd"] == [
        (1, True)
    ]


def test_shown_columns_keep_their_place_in_the_csv_and_stay_text(register):
    rows = list(csv.reader(io.StringIO(run("plan", ROAD, register, "--format", "csv").stdout)))
    assert [row[-2] for row in rows] == ["name", "'=1+1", "", "x", "y", ""]
    assert rows[-1][rows[0].index("note")] == "left out: not in inventory"
    assert "never" in run("plan", ROAD, register).stdout
