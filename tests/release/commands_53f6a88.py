"""What release 53f6a88 added. Run this file on that release to print recorded-53f6a88.json."""

import json
from pathlib import Path

import qcontrol
from release import commands
from release.commands import PROBLEMS

FILES = "../tests/release/files"  # as seen from the bundled problems
CULVERTS = f"{FILES}/culvert.yaml"
CULVERT_STATES = ["good", "fair", "poor", "severe"]
RATINGS = f"--states {','.join(CULVERT_STATES)} --failure collapsed"
REGISTER = f"{FILES}/register.csv --bands 85,70,60 --missing N --state score"


def command_lines():
    for name, rule in [
        ("road-surface.yaml", "--every 3"),
        ("crane-weld.yaml", "--every 6 --revise-at marked --inspection visual"),
    ]:
        yield f"solve {name}"
        yield f"check {name}"
        yield f"trace {name}"
        yield f"evaluate {name} {rule}"
        yield f"compare {name}"
        yield f"simulate {name} --periods 2000 --horizon 5"
    yield "sweep road-surface.yaml --vary treatments.seal.cost.fair=5:6"
    yield "sweep bridge-deck.yaml --vary discount_rate=0,4%"
    yield "solve bridge-deck.yaml road-surface.yaml crane-weld.yaml"
    yield "solve bridge-deck.yaml standby-pump.yaml --set group=north"
    yield "fit culvert-log.csv --problem culvert.yaml --until 2026"
    yield f"fit culvert-log.csv {RATINGS} --until 2026 --continuous --max-step 1"
    yield f"fit culvert-log.csv {RATINGS} --until 2026 --misread"
    yield f"fit {REGISTER} --states {','.join(CULVERT_STATES)} --by kind --built built"
    yield f"fit {FILES}/wide.csv --states a,b --wide --thin 2"
    yield f"fit {FILES}/pairs.csv --states a,b --before old --after new --gap years"
    yield f"plan {CULVERTS} {REGISTER} --size area --horizon 3"
    yield f"plan {CULVERTS} {REGISTER} --size area --horizon 3 --budget 500,900"
    yield f"plan crane-weld.yaml {FILES}/welds.csv --today 2026-06-01 --horizon 3"


def results():
    road = qcontrol.solve(qcontrol.load(PROBLEMS / "road-surface.yaml"))
    weld = qcontrol.solve(qcontrol.load(PROBLEMS / "crane-weld.yaml"))
    log = qcontrol.load_log(PROBLEMS / "culvert-log.csv", CULVERT_STATES, failure="collapsed")
    fit = qcontrol.fit(log)
    plan = qcontrol.plan(qcontrol.load(PROBLEMS / CULVERTS), log, budget=6000, horizon=2)
    return commands.results() | {
        "Treatment": road.problem.treatments[0],
        "Inspection": weld.problem.inspections[0],
        "Readings": weld.problem.inspections[0].readings,
        "Chart": weld.chart,
        "ChartStep": weld.chart.steps[0],
        "Branch": weld.chart.steps[0].outcomes[0],
        "Round": weld.rounds[0],
        "Effort": qcontrol.Effort(),
        "Clock": log.clock,
        "Timing": fit.timing,
        "Check": fit.check,
        "Band": fit.check.bands[0],
        "Plan": plan,
        "Unit": next(iter(plan.units)),
        "Period": plan.forecast[0],
        "Budget": plan.budget,
    }


if __name__ == "__main__":
    assert Path(qcontrol.__file__).parents[1] == PROBLEMS.parent
    lines = [*commands.command_lines(), *command_lines()]
    print(json.dumps(commands.recording(lines, results()), indent=1))
