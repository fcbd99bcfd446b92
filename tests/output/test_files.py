"""Nothing is lost: no output replaces an input, and whatever is written reads back."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import CASES, DECK, EXAMPLE, ROAD, ROOT, WELD, run, run_json

import qcontrol

LOG = "unit,time,state\nA,0,a\nA,1,a\nA,2,b\n"
COSTS = """inspection_cost: 1
states: [{name: a, running_cost: 0}, {name: b, running_cost: 9, revision_cost: 5}]
"""
FIT = "fit log.csv --problem costs.yaml"
ODD_NAMES = [
    *("100%", "75%", "0%", "1", "0", "0.5", "1/2", "-1", "1e3", "007", "2024-13-45", "12:30"),
    *("no", "null", "~", "NA", "from", "total", "a: b", "x # y", "[c]", "*d", "'e", 'f"g', "h;i"),
    *("=1+1", "@j", "-", "k\\l", "zużyty", "磨耗", "two words", "m,n", "$5", "<<"),
]


@pytest.fixture
def shell(write):
    write("log.csv", LOG)
    write("costs.yaml", COSTS)

    def run_shell(command, **environment):
        line = f"'{sys.executable}' -m qcontrol {command}"
        return subprocess.run(line, shell=True, capture_output=True, env=os.environ | environment)

    return run_shell


@pytest.mark.parametrize(
    "command",
    [
        f"{FIT} --output log.csv",
        f"{FIT} --output ./link.csv",
        f"{FIT} --output hard.csv",
        "fit - --problem costs.yaml --output log.csv < log.csv",
        f"{FIT} --json --output costs.yaml",
        "fit log.csv --problem whole.yaml --output m.csv",
        "fit log.csv --states a,b --plot link.png",
        "plan whole.yaml log.csv --plot link.png",
    ],
)
def test_no_output_replaces_an_input(command, shell, write):
    write("m.csv", "0.9,0.1\n0,1\n")
    write("whole.yaml", COSTS + "transitions: m.csv\n")
    os.symlink("log.csv", "link.csv")
    os.symlink("log.csv", "link.png")
    os.link("log.csv", "hard.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert b"would replace" in shell(command).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "matrix",
    [
        "transitions:\n  a: &row {b: 1}\n  b: *row\n",
        "transitions: [[&p 0.5, *p], [0, 1]]\nname: *p\n",
        "transitions:\n- [1, 0]\n- [0, 1]\n...\n",
    ],
)
def test_a_problem_completed_in_place_reads_back(matrix, write):
    write("log.csv", LOG)
    run(*FIT.split(), "--output", write("costs.yaml", COSTS + matrix))
    assert qcontrol.load("costs.yaml").transitions == pytest.approx(np.array([[0.5, 0.5], [0, 1]]))


def test_a_device_is_written_to_and_not_replaced(shell, write):
    write("all", "kept\n")
    shell(f"{FIT} --output /dev/stdout >> all")
    assert Path("all").read_text().startswith(f"kept\n{COSTS}")


@pytest.mark.parametrize(
    ("command", "path"),
    [
        (f"sweep '{EXAMPLE}' --vary J=1:60:1 --plot s.png | head -1", "s.png"),
        (f"{FIT} --output g.yaml 2>&1 | true", "g.yaml"),
    ],
)
def test_a_closed_pipe_does_not_skip_the_file(command, path, shell):
    shell(command)
    assert Path(path).stat().st_size > 100


def test_data_is_utf8_whatever_the_terminal(shell, write):
    write("log.csv", LOG.replace(",b", ",zużyty"))
    result = shell("fit log.csv --states a,zużyty --format csv", PYTHONIOENCODING="cp1252")
    assert result.stdout.decode().startswith("from,a,zużyty\n")


def test_no_traceback_from_a_notebooks_backend_or_a_full_disk(shell):
    backend = "module://matplotlib_inline.backend_inline"
    assert shell(f"solve '{DECK}' --plot d.png", MPLBACKEND=backend).returncode == 0
    if os.path.exists("/dev/full"):
        assert shell("--help > /dev/full").stderr.startswith(b"error: cannot write")


@pytest.mark.parametrize("seed", range(80))
def test_odd_names_read_back(seed, write):
    names = np.random.default_rng(seed).choice(ODD_NAMES, 3, replace=False).tolist()
    states = [{"name": name, "running_cost": 1, "revision_cost": 5} for name in names]
    write("costs.yaml", f"inspection_cost: 1\nstates: {json.dumps(states, ensure_ascii=False)}\n")
    cells = ['"' + name.replace('"', '""') + '"' for name in names]
    rows = [f"A,{time},{cells[at]}\n" for time, at in enumerate([0, 0, 1, 1, 1, 1, 2])]
    write("log.csv", "unit,time,state\n" + "".join(rows))
    run(*FIT.split(), "--output", "whole.yaml")
    run(*FIT.split(), "--format", "csv", "--output", "m.csv")
    fitted = np.array([[0.5, 0.5, 0], [0, 0.75, 0.25], [0, 0, 1]])
    from_table = qcontrol.load("costs.yaml", {"transitions": "m.csv"})
    for problem in (qcontrol.load("whole.yaml"), from_table):
        assert problem.states == tuple(names)
        assert problem.transitions == pytest.approx(fitted)
    policy = run("solve", "whole.yaml", "--json").stdout
    assert run_json("evaluate", "whole.yaml", "--policy", "-", stdin=policy)["saving"] == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", ROAD],
        ["solve", WELD],
        ["compare", ROAD],
        ["compare", CASES / "charts" / "noisy-gauge.yaml"],
        ["sweep", WELD, "--vary", "inspections.visual.cost=10,40"],
        ["fit", ROOT / "problems" / "gearbox-log.csv", "--problem", ROOT / "problems/gearbox.yaml"],
    ],
)
def test_a_picture_is_drawn_with_its_text(arguments, tmp_path):
    run(*arguments, "--plot", tmp_path / "picture.svg")
    assert (tmp_path / "picture.svg").read_text().count("<text") > 10


def test_a_legend_keeps_a_name_that_starts_with_an_underscore(write):
    states = "[{name: _new, running_cost: 0}, {name: old, running_cost: 9, revision_cost: 20}]"
    text = f"inspection_cost: 1\nstates: {states}\ntransitions: [[0.9, 0.1], [0, 1]]"
    log = write("log.csv", "unit,time,state\nA,0,old")
    run("plan", write("p.yaml", text), log, "--plot", "plan.svg")
    assert ">_new<" in Path("plan.svg").read_text()
