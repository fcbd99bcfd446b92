"""Results say one thing, and all of it, in the format that was promised."""

import copy
import dataclasses
import json
import pickle
import re
from pathlib import Path

import pytest
from conftest import CASES, DECK, ROAD, ROOT, run, run_json

import qcontrol
from qcontrol.numerals import gap_text

COSTS, LOG = ROOT / "problems" / "gearbox.yaml", ROOT / "problems" / "gearbox-log.csv"
STATES = "--states", "good,worn,pitted,failed", "--failure", "failed", "--period", "month"


def test_summing_the_four_costs_warns_of_the_treatments():
    solution = qcontrol.solve(qcontrol.load(ROAD))
    with pytest.warns(UserWarning, match="leave out 6.88.* for treatments"):
        running, inspection, revision, repair = solution.costs
    four = running + inspection + revision + repair
    assert four + solution.costs.treatment == pytest.approx(solution.average_cost)
    assert solution.costs.total == pytest.approx(12.33, abs=0.005)
    assert "treatment=6.88" in repr(solution.costs)


@pytest.mark.filterwarnings("error")
def test_copies_keep_what_stands_beside_the_tuple():
    solution = qcontrol.solve(qcontrol.load(ROAD))
    costs, rates = solution.costs, solution.rates
    assert costs._replace(running=0).total == pytest.approx(costs.total - costs.running)
    assert costs._replace(treatment=0).total == pytest.approx(costs.total - costs.treatment)
    assert rates._replace(failures=1).treatments == rates.treatments != {}
    assert pickle.loads(pickle.dumps(costs)).total == copy.deepcopy(costs).total == costs.total
    plain = qcontrol.solve(qcontrol.load(DECK))
    assert sum(plain.costs) == pytest.approx(plain.average_cost)


def test_an_open_gap_has_one_figure():
    result = run("solve", CASES / "charts" / "deck.yaml", "--max-steps", 1)
    figures = re.findall(r"(?:more than|a gap of|the gap is)\s+([\d.]+%)", result.output)
    assert len(figures) == 3
    assert len(set(figures)) == 1


@pytest.mark.parametrize(
    ("gap", "text"),
    [(0, "0%"), (0.935, "94%"), (0.0011, "0.11%"), (0.001101, "0.12%"), (1, "100%")],
)
def test_a_gap_is_rounded_up(gap, text):
    assert gap_text(gap) == text


@pytest.mark.parametrize(
    ("extra", "columns"),
    [
        ("# owner group: north", 22),
        ("# treatments: none yet\ntreatments: []", 22),
        ("group: north", 29),
        ("? group\n: north", 29),
        ("discount_factor: 0.9", 29),
    ],
)
def test_a_fleets_columns_follow_from_what_is_parsed(extra, columns, write):
    other = write("other.yaml", f"{DECK.read_text()}\n{extra}\n")
    header = run("solve", DECK, DECK, other, "--format", "csv").stdout.partition("\n")[0]
    assert len(header.split(",")) == columns


@pytest.mark.parametrize(
    "options",
    [
        "--output matrix.xlsx",
        "--output matrix.XLSX --format csv",
        "--output matrix.csv --json",
        "--output matrix.json --format table",
        "--output matrix.yaml",
        "--output matrix.csv.gz",
    ],
)
def test_a_name_that_promises_another_format_is_refused(options, write):
    stderr = run("fit", LOG, *STATES, *options.split(), "--plot", "p.png", status=1).stderr
    assert stderr.startswith("--output matrix.")
    assert not list(Path().iterdir())


def test_an_output_has_the_format_of_its_name(write):
    run("fit", LOG, *STATES, "--output", "fit.json")
    assert json.loads(Path("fit.json").read_text())["pairs"] > 0
    for name in ("whole.yaml", "whole.json", "matrix.csv"):
        run("fit", LOG, "--problem", COSTS, "--output", name)
    assert json.loads(Path("whole.json").read_text())["inspection_cost"] > 0
    cost = run_json("solve", "whole.yaml")["average_cost"]
    assert run_json("solve", "whole.json")["average_cost"] == cost
    with_table = write("table.yaml", COSTS.read_text() + "transitions: matrix.csv")
    assert run_json("solve", with_table)["average_cost"] == pytest.approx(cost)


def test_costs_and_rates_cannot_be_changed():
    solution = qcontrol.solve(qcontrol.load(ROAD))
    for record, name in [(solution.costs, "treatment"), (solution.rates, "methods")]:
        with pytest.raises(AttributeError, match="cannot assign"):
            setattr(record, name, 0)
        with pytest.raises(AttributeError, match="cannot delete"):
            delattr(record, name)


@pytest.mark.parametrize(
    "copied", [copy.deepcopy, dataclasses.replace, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_a_discounted_result_that_is_copied_unread_has_its_long_run(copied):
    plain = qcontrol.load(DECK)
    solution = copied(qcontrol.solve(dataclasses.replace(plain, discount_rate=0.04)))
    expected = qcontrol.evaluate(plain, solution.policy)
    assert solution.average_cost == pytest.approx(expected.average_cost)
    assert solution.costs == pytest.approx(expected.costs)
    assert solution.rates == pytest.approx(expected.rates)
    with pytest.raises(AttributeError):
        solution.average_cost = 0
