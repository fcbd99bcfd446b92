"""A matrix whose period is too coarse for its answer gets a warning, with what to write instead."""

import re

import pytest
from conftest import DECK, EXAMPLE, ROAD, ROOT, WELD, run, run_json
from pumps import BY_YEAR
from scipy.linalg import expm
from warned import facts, kinds

import qcontrol

BY_HOUR = """period: hour
states:
  - {name: in control, running_cost: 0, revision_cost: 50}
  - {name: shifted, running_cost: 100, revision_cost: 25}
inspections: [{name: five, cost: 1.5, sample: 5, mean: [0, 2], sd: 1}]
transitions: [[0.95, 0.05], [0, 1]]
"""
BY_MONTH = """period: month
inspection_cost: 2000
states: [{name: working, running_cost: 0}, {name: stuck, running_cost: 0, revision_cost: 5000}]
transitions: [[0.99272162, 0.00727838], [0, 1]]
"""


def coarse(record):
    return [warning for warning in record["warnings"] if "PeriodTooCoarse" in kinds([warning])]


def test_what_the_warning_says_to_write_gives_the_true_answer():
    result = run_json("solve", "-", stdin=BY_YEAR)
    assert result["average_cost"] == pytest.approx(1300)
    (warning,) = coarse(result)
    text = BY_YEAR.removeprefix("period: year").partition("transitions")[0]
    for entry, state in re.findall(r"'(lasts: [^']*)' in (\w+)", warning):
        text = text.replace(f"name: {state},", f"name: {state}, {entry},")
    mended = run_json("solve", "-", stdin=text)
    assert mended["average_cost"] * mended["periods_per_year"] == pytest.approx(2282.27, abs=0.005)
    assert not mended["warnings"]


@pytest.mark.parametrize(
    "command", ["trace", "compare", "simulate", "evaluate --every 1", "sweep --vary J=500,501"]
)
def test_every_command_warns(command):
    name, *options = command.split()
    assert "too coarse" in run(name, "-", *options, stdin=BY_YEAR).stderr


def test_a_plan_warns_too(write):
    log = write("log.csv", "unit,time,state\na,2025,good\n")
    assert coarse(run_json("plan", "-", log, stdin=BY_YEAR))


def test_most_of_a_loss_falls_within_the_first_hour():
    result = run_json("solve", "-", stdin=BY_HOUR)
    assert result["chart"][0]["interval"] == 1
    assert result["average_cost"] == pytest.approx(3.25, abs=0.2)
    (warning,) = coarse(result)
    assert float(re.search(r"would cost ([\d.]+\d)", warning)[1]) > 5
    assert "'lasts: 19.5 hours' in in control" in warning


def test_a_hidden_failure_lasts_longer_than_a_matrix_says():
    result = run_json("evaluate", "-", "--every", 3, "--revise-at", "stuck", stdin=BY_MONTH)
    assert result["time_in_state"]["stuck"] == pytest.approx(0.0073, abs=5e-5)
    assert facts(result, "PeriodTooCoarse").by_rates == pytest.approx(0.01088, abs=5e-6)
    assert coarse(run_json("solve", "-", "--at-most", "stuck=1%", stdin=BY_MONTH))


def test_a_matrix_that_comes_from_rates_gets_those_back():
    generator = [[-0.9, 0.9, 0, 0], [0, -0.5, 0.5, 0], [0, 0, -1, 1], [0, 0, 0, 0]]
    problem = qcontrol.loads(
        BY_YEAR, {"transitions": expm(generator), "states.worn.running_cost": 20_000}
    )
    (warning,) = qcontrol.solve(problem).warnings
    assert re.findall(r"lasts: ([\d.]+)", warning) == ["1.111", "2", "1"]


@pytest.mark.parametrize(
    "path",
    [
        EXAMPLE,
        DECK,
        ROAD,
        WELD,
        *(ROOT / "problems" / name for name in ("cutting-tool.yaml", "standby-pump.yaml")),
    ],
    ids=lambda path: path.stem,
)
def test_a_period_that_is_fine_enough_gets_none(path):
    assert not coarse(run_json("solve", path))
