"""Small fleets to plan for."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from conftest import ROOT, run_json
from machines import any_treatment, wearing_machine

import qcontrol
from qcontrol.fleet.planning import scenarios

CULVERT_COSTS = ROOT / "problems" / "culvert.yaml"
CULVERT_LOG = ROOT / "problems" / "culvert-log.csv"
SIZED = "unit,time,state,size"
WORK = "unit,time,state,work"
NO_DOWNTIME = {"revision_time": 0, "repair_time": 0}
TWO_STATES = """period: year
inspection_cost: 1
states: [{name: a, running_cost: 0}, {name: b, running_cost: 10, revision_cost: 20}]
transitions: [[0.9, 0.1], [0, 1]]
"""


def exact_machine(seed, downtime=False):
    rng = np.random.default_rng([seed, 5])
    machine = wearing_machine(rng, 3, fails=rng.random() < 0.7) | {"inspection_cost": 0.5}
    machine["max_interval"] = 6
    treatments = [any_treatment(rng, "work", machine)] * (seed % 2)
    if downtime:
        return machine | {"treatments": treatments, "inspection_time": 0.1}
    return machine | NO_DOWNTIME | {"treatments": [replace(each, time=0) for each in treatments]}


def plan_for(write, machine, units, revised="", **options):
    """Plan for units that are (state, periods since it was found)."""
    problem = qcontrol.Problem(**machine)
    rows = [f"{at},{-age},{state + 1},{revised}\n" for at, (state, age) in enumerate(units)]
    path = write("log.csv", "unit,time,state,revised\n" + "".join(rows))
    return qcontrol.plan(problem, qcontrol.load_log(path, problem.states), today=0, **options)


def any_units(seed, count=12):
    return np.random.default_rng(seed).integers(0, (3, 5), (count, 2)).tolist()


def planned(write, rows, *options, problem=TWO_STATES, header="unit,time,state,revised"):
    log = write("log.csv", "\n".join([header, *rows.split()]))
    result = run_json("plan", "-", log, *options, stdin=problem)
    return result, {unit["unit"]: unit for unit in result["units"]}


def plan_of(rows, problem=TWO_STATES, header="unit,time,state", log=None, **options):
    """In Python, for rows with spaces between them. `log` has the options of `load_log`."""
    problem = qcontrol.loads(problem) if isinstance(problem, str) else problem
    table = pd.DataFrame([row.split(",") for row in rows.split()], columns=header.split(","))
    roles = {name: name for name in ("size", "work") if name in table}
    first = problem[0] if isinstance(problem, list) else problem
    return qcontrol.plan(problem, qcontrol.load_log(table, first, **roles | (log or {})), **options)


def culvert_rows(seed, count, scale=1):
    """Units that were last seen up to three years before 0, for the header SIZED."""
    rng = np.random.default_rng(seed)
    states = rng.choice(["good", "fair", "poor", "severe"], count, p=[0.4, 0.3, 0.2, 0.1])
    sizes = rng.integers(1, 13, count) / 4 * scale
    columns = range(count), -rng.integers(4, size=count), states, sizes
    return " ".join(",".join(map(str, row)) for row in zip(*columns, strict=True))


def calls_of(module, name, work):
    """The arguments of each call of a module's function, while this work is done."""
    with patch.object(module, name, wraps=getattr(module, name)) as spy:
        work()
    return [call.args for call in spy.call_args_list]


def first_subproblem(work):
    """Of the plan that this work makes."""
    return calls_of(scenarios, "unconstrained_plan", work)[0][0]
