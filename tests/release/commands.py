"""What release 7792b14 offered. Run this file on that release to print recorded.json."""

import inspect
import json
import os
import shlex
from dataclasses import fields, is_dataclass
from pathlib import Path

from click.testing import CliRunner

import qcontrol
from qcontrol.cli import cli

PROBLEMS = Path(__file__).parents[2] / "problems"
THRESHOLDS = {
    "tijms-1971.yaml": "5",
    "bridge-deck.yaml": "poor",
    "cutting-tool.yaml": "dull",
    "standby-pump.yaml": "seized",
}


def command_lines():
    for name, threshold in THRESHOLDS.items():
        yield f"solve {name}"
        yield f"check {name}"
        yield f"trace {name} --detail"
        yield f"evaluate {name} --every 5 --revise-at {threshold}"
        yield f"compare {name}"
        yield f"simulate {name} --periods 2000 --horizon 5"
        yield f"sweep {name} --vary J=10,20"
        yield f"sweep {name} --vary J=28:31"
    yield f"solve {' '.join(THRESHOLDS)}"
    yield "fit gearbox-log.csv --problem gearbox.yaml"
    yield "fit gearbox-log.csv --problem gearbox.yaml --bootstrap 5"


def output(line, form):
    before = os.getcwd()
    os.chdir(PROBLEMS)
    try:
        words = [*shlex.split(line), "--format", form]
        result = CliRunner().invoke(cli, words, catch_exceptions=False)
    finally:
        os.chdir(before)
    assert result.exit_code == 0, result.output
    return result.stdout


def arguments(name):
    """The name and kind of each argument, and whether it is required."""
    parameters = inspect.signature(getattr(qcontrol, name)).parameters.values()
    return [[each.name, each.kind.name, each.default is each.empty] for each in parameters]


def results():
    problem = qcontrol.load(PROBLEMS / "tijms-1971.yaml")
    solution = qcontrol.solve(problem)
    states = ["good", "worn", "pitted"]
    log = qcontrol.load_log(PROBLEMS / "gearbox-log.csv", states, failure="failed", period="month")
    fit = qcontrol.fit(log, bootstrap=2)
    simulation = qcontrol.simulate(problem, periods=100, horizon=2)
    comparison = qcontrol.compare(problem)
    return {
        "Problem": problem,
        "Policy": solution.policy,
        "Solution": solution,
        "Step": solution.steps[0],
        "Costs": solution.costs,
        "Rates": solution.rates,
        "Trace": qcontrol.trace(problem),
        "Evaluation": qcontrol.evaluate(problem, solution.policy),
        "Comparison": comparison,
        "Rule": comparison.rules[0],
        "Simulation": simulation,
        "Horizon": simulation.horizon,
        "Spread": simulation.horizon.failures,
        "Point": next(qcontrol.sweep(lambda _: problem, {"J": [1]})),
        "Piece": next(qcontrol.optimal_ranges(lambda _: problem, 0, 1)),
        "Log": log,
        "Fit": fit,
        "RowCounts": fit.rows,
        "Bootstrap": fit.bootstrap,
    }


def attributes(result):
    names = set(dir(result))
    if is_dataclass(result):
        names |= {field.name for field in fields(result)}
    return sorted(name for name in names if not name.startswith("_"))


def options(command):
    parameters = cli.get_command(None, command).params
    return sorted(flag for each in parameters for flag in each.opts if "-" in flag)


def recording(lines, samples):
    return {
        "version": qcontrol.__version__,
        "json": {line: output(line, "json") for line in lines},
        "csv": {line: output(line, "csv") for line in lines},
        "options": {command: options(command) for command in cli.list_commands(None)},
        "arguments": {name: arguments(name) for name in qcontrol.__all__},
        "attributes": {name: attributes(result) for name, result in samples.items()},
        "tuples": {name: len(each) for name, each in samples.items() if isinstance(each, tuple)},
    }


if __name__ == "__main__":
    print(json.dumps(recording(list(command_lines()), results()), indent=1))
