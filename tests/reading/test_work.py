"""Treatments, discounts and readings in a problem file, and the schema."""

import json

import jsonschema
import numpy as np
import pytest
import yaml
from conftest import CASES, EXAMPLE, ROAD, ROOT, WELD, run, run_json, run_lines

import qcontrol

BASE = """inspection_cost: 1
states:
  - {name: a, running_cost: 0, revision_cost: 20}
  - {name: b, running_cost: 9, revision_cost: 20}
transitions: [[0.9, 0.1], [0, 1]]
"""
SAMPLES = ROOT / "tests" / "format-1"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("treatments: [{name: t, cost: {c: 1}, effect: a}]", "unknown state 'c'"),
        ("treatments: [{name: t, cost: 1, effect: {b: c}}]", "unknown state 'c'"),
        ("treatments: [{name: t, cost: 1, effect: {b: {a: 0.5}}}]", "sums to 0.5"),
        ("treatments: [{name: t, cost: 1, effect: a, transitions: a}]", "both effect and"),
        ("treatments: [{name: t, cost: 1}]", "neither effect nor"),
        ("treatments: [{name: t, effect: a}]", "'cost' is missing"),
        ("treatments: [{name: t, cost: 1, time: -1, effect: a}]", "cannot be negative"),
        ("treatments: [{name: revise, cost: 1, effect: a}]", "reserved"),
        ("treatments: [&t {name: t, cost: 1, effect: a}, *t]", "two treatments"),
        ("treatments: [{name: t, cost: {b: 1}, effect: a, blind: true}]", "every state"),
        ("discount_rate: -1%", "cannot be negative"),
        ("discount_rate: 4% per year", "cannot be converted"),
        ("readings: {a: {ok: 0.5}, b: bad}", "sums to 0.5"),
        ("readings: {a: ok}", "no row for 'b'"),
        ("readings: {a: {ok: 1.1, bad: -0.1}, b: bad}", "cannot be negative"),
        ("inspections: [{name: look, cost: 1}]", "cannot stand beside"),
    ],
)
def test_bad_work_is_located(line, message):
    stderr = run("check", "-", stdin=BASE + line, status=1).stderr
    assert stderr.startswith("<stdin>:1:" if "beside" in message else "<stdin>:6:")
    assert message in stderr


def test_a_rate_of_4_is_warned_of():
    assert "write 4%" in qcontrol.loads(BASE + "discount_rate: 4").warnings[0]


def test_work_comes_from_table_files(write):
    write("effect.csv", "from,a,b\nb,70%,30%\n")
    write("look.csv", "true;ok;bad\na;0,8;0,2\nb;-;1\n")
    work = "treatments: [{name: t, cost: 1, effect: effect.csv}]\nreadings: look.csv"
    problem = qcontrol.load(write("problem.yaml", BASE + work))
    assert problem.treatments[0].effect == pytest.approx(np.array([[1, 0], [0.7, 0.3]]))
    assert problem.readings.names == ("ok", "bad")
    assert problem.readings.chances == pytest.approx(np.array([[0.8, 0.2], [0, 1]]))


@pytest.mark.parametrize(
    "table",
    [
        "from,a,b\na,450,50\nb,0,70\n",
        "from,a,b,note\na,0.9,0.1,from the maker\nb,0,1,\n",
        "b,a,from\n0.1,0.9,a\n1,0,b\n",
        "from,a,b,Total\na,0.9,0.1,1\nb,0,1,1\n",
        "from,a,b,All\na,450,50,500\nb,0,70,70\nAll,450,120,570\n",
    ],
)
def test_a_matrix_of_counts_or_with_other_columns(table, write):
    problem = qcontrol.loads(BASE, {"transitions": write("m.csv", table), "J": "$6000"})
    assert problem.transitions == pytest.approx(np.array([[0.9, 0.1], [0, 1]]))
    assert problem.inspection_cost == 6000


@pytest.mark.parametrize("indent", [None, 2])
def test_json_objects_in_a_row_or_in_an_array(indent):
    problems = [yaml.safe_load(BASE) | {"name": name} for name in ("x {", "y")]
    in_a_row = "\n".join(json.dumps(problem, indent=indent) for problem in problems)
    for text in (in_a_row, json.dumps(problems, indent=indent)):
        assert [result["name"] for result in run_lines("solve", "-", stdin=text)] == ["x {", "y"]


def test_a_grid_and_a_fit_have_limits():
    grid = ["--vary", "J=1:2000:1", "--vary", "R.0=1:2000:1"]
    assert "the limit is" in run("sweep", EXAMPLE, *grid, status=1).stderr
    states, log = ",".join(map(str, range(600))), "unit,time,state\nA,0,0\nA,1,1"
    assert "at most 500" in run("fit", "-", "--states", states, stdin=log, status=1).stderr


def test_the_schema_takes_every_bundled_problem_and_no_typo():
    validator = jsonschema.Draft7Validator(json.loads(run("schema").stdout))
    validator.check_schema(validator.schema)
    for path in [*(ROOT / "problems").glob("*.yaml"), *CASES.rglob("*.yaml")]:
        validator.validate(yaml.safe_load(path.read_text()))
    for typo in ("discount: 4%", "treatments: [{name: t, price: 1}]"):
        assert not validator.is_valid(yaml.safe_load(BASE + typo))


@pytest.mark.parametrize("path", [ROAD, WELD, CASES / "charts" / "deck-treated.yaml"])
@pytest.mark.parametrize("command", ["solve", "trace", "check", "compare", "simulate", "evaluate"])
def test_every_command_takes_them_in_every_format(command, path, write):
    options = ["--periods", 2000] if command == "simulate" else []
    if command == "evaluate":
        options = ["--policy", write("policy.json", run("solve", path, "--json").stdout)]
    outputs = [run(command, path, *options, "--format", form).stdout for form in ("table", "csv")]
    assert all(text.count("\n") > 1 and "nan" not in text.split() for text in outputs)
    assert run_json(command, path, *options).get("saving", 0) == 0


def test_the_samples_of_the_later_keys_stay_readable():
    """Their costs are simple enough to work out by hand, as their comments do."""
    treated = SAMPLES / "treatments.yaml", "--policy", SAMPLES / "treatments-policy.yaml"
    assert run_json("evaluate", *treated)["average_cost"] == pytest.approx(3 / 1.5)
    assert run_json("solve", SAMPLES / "discount.yaml")["present_cost"] == pytest.approx(26)
    for name in ("readings.yaml", "inspections.yaml"):
        result = run_json("evaluate", SAMPLES / name, "--policy", SAMPLES / "chart.yaml")
        assert result["average_cost"] == pytest.approx(1 + 20 * 0.2)
        assert result["group"] == "north"
