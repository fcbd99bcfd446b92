"""What 0.3.0 to 0.6.0 added. Run this file on d63b938 to print recorded-d63b938.json."""

import json
from pathlib import Path

import qcontrol
from release import commands, commands_53f6a88
from release.commands import PROBLEMS
from release.commands_53f6a88 import CULVERTS, FILES, RATINGS, REGISTER

PUMPS = f"{FILES}/pump.yaml {FILES}/pumps.csv --today 2026-01-01"
STREETS = f"{FILES}/streets.yaml {FILES}/streets-records.yaml"
AGENCY = "agency/records.yaml --problem agency/costs.yaml"


def command_lines():
    yield from (f"{command} bearing.yaml" for command in ("solve", "check", "trace", "compare"))
    yield "evaluate bearing.yaml --every '3 months' --revise-at worn"
    yield "simulate bearing.yaml --periods '200 years' --horizon '5 years'"
    yield "sweep bearing.yaml --vary 'states.good.lasts=4:5:1 years'"
    yield "solve bearing.yaml --set 'period=2 weeks' --set 'discount_rate=4% per year'"
    yield "solve bearing.yaml tijms-1971.yaml safety-valve.yaml"
    yield "solve ../tests/format-1/rates.yaml"

    yield "check ../tests/format-1/samples.yaml"
    yield "solve filling-line.yaml"
    rule = "--every '1 hour' --inspection ten --revise-at '501.5 to 501.75'"
    yield f"evaluate filling-line.yaml {rule}"

    yield "solve safety-valve.yaml --at-most stuck=1%"
    yield "solve bearing.yaml --at-most 'failures=0.002 per year'"

    yield "trace tijms-1971.yaml --why 9"
    yield "trace tijms-1971.yaml --every 5 --revise-at 6"

    yield f"fit {AGENCY}"
    yield "fit culvert-log.csv --problem culvert.yaml --until 2026 --rates --max-step 1"
    yield f"fit culvert-log.csv {RATINGS} --since 2015 --drop-improvements"
    yield f"backtest {AGENCY} --from 2020 --horizon 4"
    yield f"backtest culvert-log.csv {RATINGS} --until 2026 --bootstrap 5"

    yield f"plan {STREETS} --today 2026 --horizon 4"
    yield f"plan {STREETS} --today 2026 --horizon 4 --budget 900 --outside-budget inspection"
    yield f"plan {CULVERTS} {REGISTER} --horizon 3 --budget 900 --versus 600 --versus none"
    yield f"plan {CULVERTS} {REGISTER} --horizon 3 --budget 900 --budget-lasts 5 --show kind"
    yield f"plan {CULVERTS} {REGISTER} --horizon 4 --at-most poor=20% --budget least"
    yield f"plan {PUMPS} --horizon '1 year'"
    yield f"plan {PUMPS} --horizon 3 --period year --budget '20000 per year'"


def results():
    bearing = qcontrol.load(PROBLEMS / "bearing.yaml")
    safe = qcontrol.solve(bearing, at_most={"bad": 0.001})
    why = qcontrol.trace(qcontrol.load(PROBLEMS / "tijms-1971.yaml"), why=9).why[0]
    costs = qcontrol.load(PROBLEMS / "culvert.yaml", to_fit=True)
    test = qcontrol.backtest(qcontrol.load_log(PROBLEMS / "culvert-log.csv", costs), costs)
    streets = qcontrol.load(PROBLEMS / FILES / "streets.yaml")
    log = qcontrol.load_log(PROBLEMS / FILES / "streets-records.yaml", streets)
    plan = qcontrol.plan(streets, log, horizon=3, budget=900, versus=[None], at_most={"poor": 0.9})
    return commands_53f6a88.results() | {
        "RiskLimit": safe.limits[0],
        "Explanation": why,
        "ExplainedRow": why.rows[0],
        "Sweep": qcontrol.sweep(lambda _: bearing, {"J": [1]}),
        "Backtest": test,
        "Forecast": test.forecasts["usual-work"],
        "Snapshot": test.over_time[0],
        "TableAccount": log.tables[0],
        "Target": plan.targets[0],
        "Alternative": plan.versus[0],
        "WorkList": plan.lists[0],
    }


if __name__ == "__main__":
    assert Path(qcontrol.__file__).parents[1] == PROBLEMS.parent
    print(json.dumps(commands.recording(list(command_lines()), results()), indent=1))
