import json
from pathlib import Path

import pytest
import warned  # noqa: F401 (it must listen before any sentence is imported by name)
from click.testing import CliRunner

from qcontrol.cli import cli

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
EXAMPLE = ROOT / "problems" / "tijms-1971.yaml"
DECK = ROOT / "problems" / "bridge-deck.yaml"
ROAD = ROOT / "problems" / "road-surface.yaml"
WELD = ROOT / "problems" / "crane-weld.yaml"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def run(*arguments, stdin=None, status=0, columns=80):
    result = CliRunner().invoke(
        cli, list(map(str, arguments)), stdin, env={"COLUMNS": str(columns)}, catch_exceptions=False
    )
    assert result.exit_code == status, result.output
    return result


def run_json(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


def run_lines(*arguments, **options):
    return [json.loads(line) for line in run(*arguments, "--json", **options).stdout.splitlines()]


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file in an empty working folder, and return its name."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write_file


@pytest.fixture
def fit(write):
    """Fit a log's text. Gives the JSON, or the errors if the status is not 0."""

    def fit_text(text, *options, states="a,b", status=0):
        arguments = "fit", write("log.csv", text), "--states", states, *options, "--json"
        result = run(*arguments, status=status)
        return result.stderr if status else json.loads(result.stdout)

    return fit_text
