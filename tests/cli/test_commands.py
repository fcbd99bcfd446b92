"""What every command promises: streams, formats, exit statuses and fleets."""

import csv
import io
import json
import os
import re
import signal
import subprocess
import sys

import families
import pytest
import yaml
from conftest import CASES, DECK, EXAMPLE, ROOT, run, run_json, run_lines

import qcontrol
from qcontrol.cli import cli
from qcontrol.output.pages.solution import solution_page

PROBLEM = yaml.safe_load(EXAMPLE.read_text())
PIPES = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)


def start(*arguments, **options):
    def heed_interrupts():  # a background job inherits an ignored SIGINT
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-m", "qcontrol", *arguments]
    return subprocess.Popen(command, text=True, preexec_fn=heed_interrupts, **PIPES | options)


def json_line(**changes):
    return json.dumps(PROBLEM | changes) + "\n"


def test_solve_json_has_the_contracts_shape():
    result = run_json("solve", "-", stdin=EXAMPLE.read_text())
    assert {
        "format": 1,
        "source": "<stdin>",
        "iterations": 3,
        "availability": 1.0,
    }.items() <= result.items()
    first = {"state": "1", "revise": True, "interval": 1, "then": "inspect", "relative_cost": 40.0}
    assert result["policy"][0] == first
    assert list(result["costs"]) == ["running", "inspection", "revision", "repair"]
    assert list(result["rates"]) == ["inspections", "revisions", "failures"]


def test_the_public_names_stay():
    assert all(callable(getattr(qcontrol, name)) for name in qcontrol.__all__)
    assert set(qcontrol.__all__) >= {
        *(
            "Policy",
            "Problem",
            "QcontrolError",
            "Solution",
            "compare",
            "evaluate",
            "example",
            "fit",
        ),
        *("load", "load_log", "load_policy", "loads", "optimal_ranges", "simulate", "solve"),
        *("sweep", "trace"),
    }


@pytest.mark.parametrize("command", cli.list_commands(None))
@pytest.mark.parametrize("option", ["--help", "-h"])
def test_help_has_an_example(command, option):
    assert f"qcontrol {command}" in run(command, option).stdout.partition("Example")[2]


@pytest.mark.parametrize("command", cli.list_commands(None))
def test_help_has_each_option_once_in_a_short_section_of_its_purpose(command):
    sections = re.split(r"^(\w.*):$", run(command, "--help").stdout, flags=re.MULTILINE)
    flags = {
        heading: re.findall(r"^  (?:-h, )?(--[\w-]+)", text, re.MULTILINE)
        for heading, text in zip(sections[1::2], sections[2::2], strict=True)
    }
    own = [each.opts[0] for each in cli.get_command(None, command).params if "-" in each.opts[0]]
    assert sorted(flag for each in flags.values() for flag in each) == sorted([*own, "--help"])
    assert max(map(len, flags.values())) <= 8
    assert flags.get("Other options", ["--help"]) == ["--help"]


def test_version_and_examples():
    assert run("--version").stdout == f"qcontrol {qcontrol.__version__}\n"
    names = [line.split()[0] for line in run("example").stdout.splitlines()]
    assert len(names) == len(list((ROOT / "problems").iterdir()))
    for name in set(names) - {"agency", "gearbox", "gearbox-log.csv", "culvert", "culvert-log.csv"}:
        limit = ["--at-most", "stuck=1%"] if name == "safety-valve" else []  # in place of a price
        assert not run_json("solve", "-", *limit, stdin=run("example", name).stdout)["warnings"]
    assert "did you mean 'tijms-1971'?" in run("example", "tijms", status=1).stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve"],
        ["solve", EXAMPLE, "--set", "J"],
        ["solve", EXAMPLE, "--json", "--format", "csv"],
        ["solve", EXAMPLE, "--plot", "a.gif"],
        ["solve", EXAMPLE, EXAMPLE, "--plot", "a.png"],
        ["evaluate", EXAMPLE],
        ["evaluate", EXAMPLE, "--revise-at", 5],
        ["evaluate", EXAMPLE, "--policy", "a", "--every", 5],
        ["evaluate", "-", "--policy", "-"],
        ["sweep", EXAMPLE, "--vary", "J=1:2", "--vary", "T=5,6"],
        ["fit", "log.csv"],
    ],
)
def test_wrong_usage_exits_with_2(arguments):
    assert not run(*arguments, status=2).stdout


def test_trace_starts_from_another_policy():
    result = run_json(
        "trace", EXAMPLE, "--start", "-", stdin=run("solve", EXAMPLE, "--json").stdout
    )
    assert [step["average_cost"] for step in result["steps"]] == [pytest.approx(8.9276508371)]


@pytest.mark.parametrize(
    "command", [["solve"], ["trace"], ["check"], ["compare"], ["sweep", "--vary", "J=1,2"]]
)
def test_users_text_stays_text(command):
    text = (
        DECK.read_text().replace("poor", '"[/bold]:smile:\\e[2J"').replace("critical", "=SUM(A1)")
    )
    table = run(*command, "-", "--set", "period=a\x9bb", stdin=text).stdout
    assert "[/bold]:smile:\\x1b[2J" in table
    assert not set(table) & {"\x1b", "\x9b"}
    cells = csv.reader(io.StringIO(run(*command, "-", "--format", "csv", stdin=text).stdout))
    assert not any(cell.startswith("=") or "\x1b" in cell for row in cells for cell in row)


def test_a_formula_is_quoted_but_a_negative_number_is_not():
    text = (CASES / "worst-state-runs.yaml").read_text().replace("worn", "=SUM(A1)")
    rows = list(
        csv.DictReader(io.StringIO(run("solve", "-", "--format", "csv", stdin=text).stdout))
    )
    assert rows[1]["state"] == "'=SUM(A1)"
    assert float(rows[1]["average_cost"]) == pytest.approx(-62.9666666667)


def test_a_large_policy_fits_a_terminal():
    for size in (30, 400):
        page = solution_page(qcontrol.solve(qcontrol.Problem(**families.wear(size, size // 2))))
        assert len(page.splitlines()) < 50
        assert f"to {size} " in page


def test_an_ascii_stream_and_no_needless_imports():
    code = "import sys, qcontrol.__main__ as m\ntry: m.main()\nfinally: print(*sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", code, "solve", DECK, "--set", "name=très"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    ).stdout.decode("ascii")
    assert "tr\\xe8s" in output
    assert not {"matplotlib", "openpyxl", "scipy"} & set(output.split())


@pytest.mark.parametrize(
    "stream",
    [
        json_line(J=10) + json_line(J=-1) + "\n" + json_line(J=30),
        json_line(J=10) + '{"M": 10, "J":\n' + json_line(J=30),
        json_line(J=10) + "not JSON\n" + json_line(J=30),
        "\n".join(json.dumps(PROBLEM | {"J": cost}, indent=2) for cost in (10, -1, 30)),
        yaml.dump_all(PROBLEM | {"J": cost} for cost in (10, -1, 30)),
        f"%YAML 1.1\n---\n{yaml.dump(PROBLEM | {'J': 10})}...\n---\nM: [\n"
        f"--- # last\n{EXAMPLE.read_text()}---\n",
    ],
)
def test_a_bad_problem_keeps_its_place_in_a_fleet(stream):
    first, bad, last = run_lines("solve", "-", stdin=stream, status=1)
    assert first["average_cost"] < last["average_cost"] == pytest.approx(8.9276508371)
    assert first["source_line"] < bad["source_line"] <= bad["error"]["line"] < last["source_line"]
    assert bad["error"]["message"]
    assert len(run("solve", "-", stdin=stream, status=1).stdout.splitlines()) == 4


def test_a_broken_first_line_does_not_swallow_the_fleet():
    bad, good = run_lines("solve", "-", stdin='{"M": 10,\n' + json_line(), status=1)
    assert (bad["error"]["line"], good["iterations"]) == (1, 3)


@pytest.mark.parametrize("command", ["solve", "check"])
def test_files_as_csv_have_a_row_each(command):
    output = run(command, "missing.yaml", EXAMPLE, DECK, "--format", "csv", status=1).stdout
    rows = list(csv.DictReader(io.StringIO(output)))
    assert [bool(row["error"]) for row in rows] == [True, False, False]
    assert [row["name"] for row in rows] == ["", PROBLEM["name"], "Bridge deck"]


def test_results_stream_and_ctrl_c_is_quiet():
    with start("solve", "-", "--json") as process:
        for cost in (10, 20):
            process.stdin.write(json_line(name=cost))
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["name"] == str(cost)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert process.stdout.read() == process.stderr.read() == ""


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_ctrl_c_during_a_long_line_leaves_it_whole(unbuffered, write):
    fleet = write("fleet.jsonl", json_line(name="x" * 500_000) * 3)
    with start(
        "solve", fleet, "--json", env=os.environ | {"PYTHONUNBUFFERED": unbuffered}
    ) as process:
        first = os.read(process.stdout.fileno(), 1).decode()
        process.send_signal(signal.SIGINT)
        assert json.loads(first + process.stdout.read())["iterations"] == 3
        assert process.wait(60) == 130


def test_a_closed_pipe_ends_quietly():
    with start("sweep", EXAMPLE, "--vary", "J=0:5000:1", "--json") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == ""
        assert process.wait(60) == 0


def test_progress_shows_on_a_terminal():
    controller, terminal = os.openpty()
    with start(
        "solve", "-", "--json", stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        process.stdin.write(json_line())
        process.stdin.flush()
        assert b"Working..." in os.read(controller, 100)
        output, _ = process.communicate()
    os.close(controller)
    assert json.loads(output)["iterations"] == 3
