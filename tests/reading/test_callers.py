"""Advice names an option as the caller at hand would write it."""

import ast
import inspect
import re

import pytest
from conftest import ROOT, run

import qcontrol
from qcontrol.fleet.logs.reading.spec import LogSpec

DATES = "unit,time,state\nu,2020-01-01,a\nu,2021-01-01,b\n"
SCORES = "unit,time,state\n" + "".join(f"{at},1,{40 + at}\n" for at in range(50)) + "x,1,999\n"


def test_an_error_names_the_argument_in_python_and_the_flag_in_a_shell(write):
    log = write("log.csv", DATES)
    assert "add --period hour|day" in run("fit", log, "--states", "a,b", status=1).stderr
    with pytest.raises(qcontrol.QcontrolError) as caught:
        qcontrol.load_log(log, ["a", "b"])
    assert caught.value.faults[0].hint.startswith("add period= one of ['hour', 'day',")


def test_the_advice_of_a_warning_can_be_pasted_into_python(write):
    log = write("log.csv", SCORES)
    (warning,) = qcontrol.load_log(log, ["a", "b"], bands=[60]).warnings
    name, value = re.search(r"add (\w+)=(.*)", warning).groups()
    followed = qcontrol.load_log(log, ["a", "b"], bands=[60], **{name: ast.literal_eval(value)})
    assert (followed.warnings, followed.blank_rows) == ((), 1)


def test_a_fit_warns_in_python_terms():
    states = ["good", "worn", "pitted", "failed"]
    path = ROOT / "problems" / "gearbox-log.csv"
    fit = qcontrol.fit(qcontrol.load_log(path, states, failure="failed", period="month"))
    assert "add until= to load_log, or rows" in "".join(fit.warnings)


@pytest.mark.parametrize("layer", ["reading/logs", "reading/tables", "estimation", "analysis"])
def test_no_message_below_the_commands_spells_a_flag_itself(layer):
    for path in (ROOT / "qcontrol" / layer).glob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        allowed = {
            id(part)
            for node in ast.walk(tree)
            if (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
            or getattr(getattr(node, "func", None), "id", "") == "either"
            for part in ast.walk(node)
        }
        texts = [node for node in ast.walk(tree) if isinstance(node, ast.Constant)]
        flags = [
            node.value for node in texts if id(node) not in allowed and "--" in str(node.value)
        ]
        assert not flags, path.name


def test_load_log_takes_each_field_of_the_spec_with_its_default():
    parameters = inspect.signature(qcontrol.load_log).parameters
    defaults = {name: each.default for name, each in parameters.items() if name != "path"}
    del defaults["progress"]
    assert defaults.pop("where") is defaults.pop("codes") is None
    # A records file, and the problem of a command, fill these in.
    others = {"holds": "findings", "show": (), "readings": None, "timescale": None}
    others |= {"has_matrix": False}
    assert defaults | {"states": (), "where": {}, "codes": {}} | others == vars(LogSpec())
