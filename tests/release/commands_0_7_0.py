"""What 0.7.0 added. Run this file on that release to print recorded-0.7.0.json."""

import json
from pathlib import Path

import qcontrol
from release import commands, commands_d63b938
from release.commands import PROBLEMS
from release.commands_53f6a88 import FILES
from release.commands_d63b938 import PUMPS

SAMPLES = "../tests/format-1"
TRUCK = f"{SAMPLES}/time-unit.yaml"


def command_lines():
    yield from (f"{command} {TRUCK}" for command in ("solve", "check", "compare"))
    yield f"evaluate {TRUCK} --every '20000 km' --revise-at worn"
    yield f"simulate {TRUCK} --periods '5000000 km'"
    yield f"sweep {TRUCK} --vary 'states.good.lasts=80000:100000:20000 km'"
    yield f"solve {TRUCK} bearing.yaml standby-pump.yaml tijms-1971.yaml"
    yield "evaluate filling-line.yaml --every '1 hour' --inspection ten --revise-at '>501.5'"

    yield "fit culvert-log.csv --problem culvert.yaml --set 'period=2 years'"
    yield f"plan {PUMPS} --horizon '2 years' --budget '30000 per year' --versus '9000 per quarter'"
    yield f"plan {FILES}/culvert.yaml {SAMPLES}/records/leave-out.yaml --horizon 3 --budget 450"
    yield f"plan {FILES}/culvert.yaml {SAMPLES}/records/rated.csv --horizon 3 --leave-out gone"


results = commands_d63b938.results

if __name__ == "__main__":
    assert Path(qcontrol.__file__).parents[1] == PROBLEMS.parent
    print(json.dumps(commands.recording(list(command_lines()), results()), indent=1))
