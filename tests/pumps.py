"""Machines on the calendar and their logs, written in any unit of time."""

import numpy as np
from conftest import ROOT

import qcontrol

FILES = ROOT / "tests" / "release" / "files"
PUMP = FILES / "pump.yaml"
PUMPS = FILES / "pumps.csv"  # six good, two worn and two bad, as found on TODAY
TODAY = "2026-01-01"
IN_A_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 365.25 / 7, "day": 365.25, "hour": 8766}
STATES = ("good", "worn", "bad")
CULVERT = """period: year
inspection_cost: 4
states:
  - {name: good, running_cost: 1}
  - {name: fair, running_cost: 3, revision_cost: 180}
  - {name: poor, running_cost: 22, revision_cost: 220}
  - {name: severe, running_cost: 90, revision_cost: 380}
  - {name: collapsed, repair_cost: 1500}
transitions:
  good: {good: 0.92, fair: 0.08}
  fair: {fair: 0.9, poor: 0.1}
  poor: {poor: 0.85, severe: 0.15}
  severe: {severe: 0.9, collapsed: 0.1}
"""
BY_YEAR = """period: year
inspection_cost: 500
states:
  - {name: good, running_cost: 0}
  - {name: worn, running_cost: 0, revision_cost: 5000}
  - {name: bad, running_cost: 0, revision_cost: 8000}
  - {name: failed, repair_cost: 100000}
transitions: [[4/5, 1/5, 0, 0], [0, 1/2, 1/2, 0], [0, 0, 0, 1]]
"""


def pump_text(seed, unit="year", per_year=None, shared_cost=0.0, first=""):
    """The same pump for the same seed. There are `per_year` of the unit in a year."""
    rng = np.random.default_rng([seed, 30])
    per_year = per_year or IN_A_YEAR[unit]
    lives = rng.uniform([3, 1, 0.5], [8, 3, 1.5]) * per_year
    costs = (np.cumsum([0, *rng.uniform(100, 900, 2)]) + shared_cost) / per_year
    prices = ["none", *np.cumsum(rng.integers(20, 50, 2)) * 100]
    states = [
        f"  - {{name: {name}, lasts: {life!r} {unit}, running_cost: {cost!r} per {unit}"
        + ("}" if price == "none" else f", revision_cost: {price}}}")
        for name, life, cost, price in zip(
            STATES, lives.tolist(), costs.tolist(), prices, strict=True
        )
    ]
    failure = f"  - {{name: failed, repair_cost: {rng.integers(3, 12) * 10_000}}}"
    return "\n".join(
        [first, f"inspection_cost: {rng.integers(2, 9) * 100}", "states:", *states, failure]
    )


def found_rows(seed, count=14):
    """Each unit's last finding, in the year and a half before TODAY."""
    rng = np.random.default_rng([seed, 31])
    days = np.datetime64(TODAY) - rng.integers(0, 500, count)
    states = rng.choice(STATES, count, p=[0.5, 0.3, 0.2])
    return [
        f"U{at},{day},{state}" for at, (day, state) in enumerate(zip(days, states, strict=True))
    ]


def pump_plan(write, text, rows, header="unit,time,state", **options):
    problem = qcontrol.loads(text)
    log = qcontrol.load_log(write("log.csv", "\n".join([header, *rows])), problem)
    return qcontrol.plan(problem, log, **{"today": TODAY, "horizon": "3 years"} | options)


def decisions(plan):
    return {unit.unit: (unit.action, unit.due_in, unit.funded) for unit in plan.units}


def spending(plan):
    return np.array([period.spending for period in plan.forecast])
