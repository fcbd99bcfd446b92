"""What 0.9.0 added. Run this file on that release to print recorded-0.9.0.json."""

import json
from pathlib import Path

import qcontrol
from release import commands, commands_d63b938
from release.commands import PROBLEMS
from release.commands_0_8_0 import LIVES, RECORDS
from release.commands_53f6a88 import FILES

COUNTED = f"{LIVES} --count count --entry entry"
DOWN = "--set states.stuck.down=true --set 'inspection_time=4 hours'"


def command_lines():
    yield "check ../tests/format-1/laws.yaml"
    yield from (f"{command} shock-absorber.yaml" for command in ("solve", "trace", "compare"))
    yield "sweep shock-absorber.yaml --vary states.working.lasts.shape=0.8,2"
    yield "simulate shock-absorber.yaml --periods '1e7 km'"
    yield "compare fan-shaft.yaml --set period=month"
    yield "evaluate fan-shaft.yaml --set period=month --every '1 year' --revise-at cracked"
    yield f"plan fan-shaft.yaml {FILES}/shafts.csv --built built --today 2026-01-01 --horizon 4"
    yield f"solve safety-valve.yaml {DOWN} --at-most downtime=1%"
    yield f"fit {COUNTED} --law best"
    yield f"fit {COUNTED} --law weibull --shape 2"


def results():
    path = PROBLEMS / RECORDS / "lives.csv"
    fit = qcontrol.fit(qcontrol.load_log(path, age="age", event="event"), law="weibull", shape=2)
    return commands_d63b938.results() | {"LawFit": fit, "FittedLaw": fit.laws["working"]}


if __name__ == "__main__":
    assert Path(qcontrol.__file__).parents[1] == PROBLEMS.parent
    print(json.dumps(commands.recording(list(command_lines()), results()), indent=1))
