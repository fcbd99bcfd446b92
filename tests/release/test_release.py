"""What release 7792b14 offered. Later keys, columns and arguments may be added; none may go."""

import csv
import io
import json
from pathlib import Path

import pytest

from release import commands

RECORDED = json.loads(Path(__file__).with_name("recorded.json").read_text())


# The first iterate of this trace waits until the curve is flat to 13 digits, so rounding picks it.
TIED_STEPS = "trace standby-pump.yaml --detail"


def tolerance_for(line):
    """A fit stops at a tolerance of its own, and a simulation's draws are not promised."""
    return {"simulate": None, "fit": 1e-6}.get(line.split()[0], 1e-9)


def assert_holds(new, old, tolerance):
    if isinstance(old, dict):
        for key in old.keys() - {"warnings"}:
            assert_holds(new[key], old[key], tolerance)
        if "warnings" in old and tolerance:
            assert set(new["warnings"]) >= set(old["warnings"])
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item, tolerance)
    elif isinstance(old, float | int) and not isinstance(old, bool):
        assert isinstance(new, float | int)
        if tolerance:
            assert new == pytest.approx(old, rel=tolerance, abs=tolerance)
    else:
        assert new == old


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


@pytest.mark.parametrize("line", RECORDED["json"])
def test_json(line):
    new, old = commands.output(line, "json"), RECORDED["json"][line]
    new, old = ([json.loads(each) for each in text.splitlines()] for text in (new, old))
    if line == TIED_STEPS:
        assert_holds(new[0]["steps"], old[0]["steps"], tolerance=None)
        del new[0]["steps"][:-1], old[0]["steps"][:-1]
    assert_holds(new, old, tolerance_for(line))


@pytest.mark.parametrize("line", RECORDED["csv"])
def test_csv(line):
    def rows(text):
        return [dict(enumerate(map(typed, row))) for row in csv.reader(io.StringIO(text))]

    new, old = rows(commands.output(line, "csv")), rows(RECORDED["csv"][line])
    if line == TIED_STEPS:
        new, old = ([table[0], *table[-3:]] for table in (new, old))
    assert_holds(new, old, tolerance_for(line))


@pytest.mark.parametrize("command", RECORDED["options"])
def test_options(command):
    assert set(commands.options(command)) >= set(RECORDED["options"][command])


@pytest.mark.parametrize("name", RECORDED["arguments"])
def test_arguments(name):
    now = commands.arguments(name)
    old_required = {argument for argument, _, required in RECORDED["arguments"][name] if required}
    for position, (argument, kind, _) in enumerate(RECORDED["arguments"][name]):
        if kind == "KEYWORD_ONLY":
            assert argument in [each[0] for each in now]
        else:
            assert now[position][:2] == [argument, kind]
    assert {argument for argument, _, required in now if required} <= old_required


def test_results_keep_their_attributes_and_unpack_as_before():
    results = commands.results()
    for name, attributes in RECORDED["attributes"].items():
        assert set(commands.attributes(results[name])) >= set(attributes), name
    assert {name: len(results[name]) for name in RECORDED["tuples"]} == RECORDED["tuples"]
    assert (len(results["Costs"]), len(results["Rates"])) == (4, 3)
