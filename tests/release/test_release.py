"""What each release offered. Later keys, columns and arguments may be added; none may go."""

import csv
import io
import json
from pathlib import Path

import pytest

import qcontrol
from release import commands, commands_0_9_0

FILES = {
    "7792b14": "recorded.json",
    "53f6a88": "recorded-53f6a88.json",
    "d63b938": "recorded-d63b938.json",
    "0.7.0": "recorded-0.7.0.json",
    "0.8.0": "recorded-0.8.0.json",
    "0.9.0": "recorded-0.9.0.json",
}
RECORDED = {
    release: json.loads(Path(__file__).with_name(name).read_text())
    for release, name in FILES.items()
}

# The first iterate of this trace waits until the curve is flat to 13 digits, so rounding picks it.
TIED_STEPS = "trace standby-pump.yaml --detail"


def pinned(part):
    return [(release, key) for release, recorded in RECORDED.items() for key in recorded[part]]


def tolerance_for(line):
    """A fit and a budget stop at tolerances of their own; a simulation's draws are not promised."""
    tolerances = {"simulate": None, "fit": 1e-6, "backtest": 1e-6, "plan": 1e-6}
    return tolerances.get(line.split()[0], 1e-9)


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


@pytest.mark.parametrize(("release", "line"), pinned("json"))
def test_json(release, line):
    new, old = commands.output(line, "json"), RECORDED[release]["json"][line]
    new, old = ([json.loads(each) for each in text.splitlines()] for text in (new, old))
    if line == TIED_STEPS:
        assert_holds(new[0]["steps"], old[0]["steps"], tolerance=None)
        del new[0]["steps"][:-1], old[0]["steps"][:-1]
    assert_holds(new, old, tolerance_for(line))


@pytest.mark.parametrize(("release", "line"), pinned("csv"))
def test_csv(release, line):
    def rows(text):
        return [dict(enumerate(map(typed, row))) for row in csv.reader(io.StringIO(text))]

    new, old = rows(commands.output(line, "csv")), rows(RECORDED[release]["csv"][line])
    if line == TIED_STEPS:
        new, old = ([table[0], *table[-3:]] for table in (new, old))
    assert_holds(new, old, tolerance_for(line))


@pytest.mark.parametrize(("release", "command"), pinned("options"))
def test_options(release, command):
    assert set(commands.options(command)) >= set(RECORDED[release]["options"][command])


@pytest.mark.parametrize(("release", "name"), pinned("arguments"))
def test_arguments(release, name):
    now = commands.arguments(name)
    old = RECORDED[release]["arguments"][name]
    old_required = {argument for argument, _, required in old if required}
    for position, (argument, kind, _) in enumerate(old):
        if kind == "KEYWORD_ONLY":
            assert argument in [each[0] for each in now]
        else:
            assert now[position][:2] == [argument, kind]
    assert {argument for argument, _, required in now if required} <= old_required


def test_this_version_has_pins():
    assert qcontrol.__version__ in [recorded.get("version") for recorded in RECORDED.values()]


@pytest.fixture(scope="module")
def results():
    return commands_0_9_0.results()


@pytest.mark.parametrize("release", RECORDED)
def test_results_keep_their_attributes_and_unpack_as_before(release, results):
    for name, attributes in RECORDED[release]["attributes"].items():
        assert set(commands.attributes(results[name])) >= set(attributes), name
    lengths = RECORDED[release]["tuples"]
    assert {name: len(results[name]) for name in lengths} == lengths
    assert (len(results["Costs"]), len(results["Rates"])) == (4, 3)
