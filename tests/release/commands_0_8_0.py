"""What 0.8.0 added. Run this file on that release to print recorded-0.8.0.json."""

import json
from pathlib import Path

import qcontrol
from release import commands, commands_d63b938
from release.commands import PROBLEMS

RECORDS = "../tests/format-1/records"
LIVES = f"{RECORDS}/lives.csv --age age --event event"


def command_lines():
    yield f"fit {RECORDS}/lives.yaml"
    yield f"fit {LIVES}"
    yield f"fit {LIVES} --count count --entry entry --since 12"
    yield f"backtest {LIVES} --count count --entry entry --from 15"
    yield f"fit {RECORDS}/meter.yaml --states good,worn"
    yield "solve bearing.yaml --set 'states.worn.running_cost=90 per thousand hours'"


results = commands_d63b938.results

if __name__ == "__main__":
    assert Path(qcontrol.__file__).parents[1] == PROBLEMS.parent
    print(json.dumps(commands.recording(list(command_lines()), results()), indent=1))
