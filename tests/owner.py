"""An owner who follows the list: does what it says, logs what was found and done, and plans again.

The true states are drawn here, by the problem's own chances, and no code of the planner is used but
`qcontrol.plan`. There is no downtime.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import qcontrol

CULVERT = """period: year
inspection_cost: 4
states:
  - {name: good, running_cost: 1, revision_cost: 180}
  - {name: fair, running_cost: 3, revision_cost: 180}
  - {name: poor, running_cost: 22, revision_cost: 220}
  - {name: severe, running_cost: 90, revision_cost: 380}
  - {name: failed, repair_cost: 1500}
transitions:
  good: {good: 0.92, fair: 0.08}
  fair: {fair: 0.9, poor: 0.1}
  poor: {poor: 0.85, severe: 0.15}
  severe: {severe: 0.9, failed: 0.1}
"""
READINGS = "[[0.8, 0.2, 0, 0], [0.15, 0.7, 0.15, 0], [0, 0.2, 0.7, 0.1], [0, 0, 0.2, 0.8]]"
METHODS = f"""inspections:
  - {{name: look, cost: 2, readings: {READINGS}}}
  - {{name: probe, cost: 7}}
"""
OVERLAY = """blind_revision: true
treatments:
  - {name: overlay, cost: {fair: 60, poor: 120}, effect: {fair: good, poor: {good: 0.6, fair: 0.4}}}
  - {name: seal, cost: {fair: 4}, transitions: {fair: {fair: 0.98, poor: 0.02}}}
"""
COAT = """treatments:
  - {name: coat, cost: 2, blind: true, transitions: {good: {good: 0.98, fair: 0.02}}}
"""
RECOAT = "treatments: [{name: recoat, cost: 18, blind: true, effect: {fair: good}}]\n"
PROBLEMS = {
    "exact": CULVERT,
    "exact, with a limit": CULVERT + "max_interval: 4\n",
    "fallible": f"{CULVERT}readings: {READINGS}\n",
    "two methods": CULVERT.replace("inspection_cost: 4\n", METHODS),
    "treatments": CULVERT + OVERLAY,
    "blind, slowing the wear": CULVERT + COAT,
    "blind, with an effect": CULVERT + RECOAT,
    "fallible and blind": f"{CULVERT}readings: {READINGS}\n{RECOAT}",
}


class Years(NamedTuple):
    """For each year. A failure's cost is taken at its chance in the true state, to lessen noise."""

    cost: np.ndarray
    spending: np.ndarray


class Owner:
    """Of a fleet that was built over the 30 years before year 0, and seldom inspected."""

    def __init__(self, problem, units, folder, seed=0):
        self.problem = problem
        self.path = Path(folder, "followed.csv")
        self.rng = np.random.default_rng(seed)
        self.rows = ["unit,time,state,how,work"]
        self.state = np.zeros(units, dtype=int)
        self.has_just_failed = np.zeros(units, dtype=bool)
        built = self.rng.integers(-30, 0, units)
        for self.year in range(-30, 0):
            self.log(np.flatnonzero(built == self.year), work="revise")
            is_seen = (built < self.year) & (self.rng.random(units) < 0.2) & ~self.has_just_failed
            self.inspect(np.flatnonzero(is_seen), 0)
            self.wear(problem.transitions[self.state], built <= self.year)
        self.year = 0

    def log(self, units, state="", how="", work="", later=0):
        states = [state] * len(units) if isinstance(state, str) else state
        pairs = zip(units.tolist(), states, strict=True)
        self.rows += [f"{unit},{self.year + later},{found},{how},{work}" for unit, found in pairs]

    def draw(self, chances):
        """Each row has its own chances, but equal rows are stratified, to lessen noise."""
        _, kind, counts = np.unique(chances, axis=0, return_inverse=True, return_counts=True)
        kind = kind.ravel()
        rank = np.lexsort((self.rng.random(len(kind)), kind)).argsort()
        lots = (rank - (counts.cumsum() - counts)[kind] + self.rng.random(len(kind))) / counts[kind]
        below = chances.cumsum(axis=1) < lots[:, None]
        return below.sum(axis=1).clip(max=chances.shape[1] - 1)

    def inspect(self, units, method):
        own = self.problem.methods[method]
        readings = self.problem.readings_of(method)
        found = self.draw(readings.chances[self.state[units]])
        self.log(units, [readings.names[at] for at in found], own.name)
        return own.cost * len(units)

    def wear(self, chances, exists=True):
        after = np.where(exists, self.draw(chances), 0)
        self.has_just_failed = after == self.problem.size
        self.log(np.flatnonzero(self.has_just_failed), self.problem.failure_state, later=1)
        self.state = np.where(self.has_just_failed, 0, after)

    def plan(self, **options):
        problem = self.problem
        self.path.write_text("\n".join(self.rows))
        names = [
            name for at in range(len(problem.methods)) for name in problem.readings_of(at).names
        ]
        states = list(dict.fromkeys([*problem.states, *names]))
        columns = {"work": "work", "method": "how" if problem.inspections else None}
        log = qcontrol.load_log(self.path, states, failure=problem.failure_state, **columns)
        return qcontrol.plan(problem, log, today=self.year, **options)

    def do(self, jobs, treated):
        """Returns what it cost. `treated` gets the treatments that change this year's wear."""
        problem = self.problem
        spent = 0.0

        def units_with(**wanted):
            own = [job for job in jobs if all(getattr(job, key) == wanted[key] for key in wanted)]
            return np.array([int(job.unit) for job in own], dtype=int)

        for at, method in enumerate(problem.methods):
            spent += self.inspect(units_with(action="inspect", inspection=method.name), at)
        revised = units_with(action="revise")
        spent += problem.revision_cost[self.state[revised]].sum()
        self.state[revised] = 0
        self.log(revised, work="revise")
        for treatment in problem.treatments:
            units = units_with(action=treatment.name)
            spent += treatment.cost[self.state[units]].sum()
            self.log(units, work=treatment.name)
            if treatment.effect is None:
                treated.append((units, treatment.transitions))
            else:
                self.state[units] = self.draw(treatment.effect[self.state[units]])
        return spent

    def follow(self, years, horizon, cap=None, rounds=4, **options):
        """The first plan, and what came of it. All plans end in the same year, and there are at
        most so many `rounds` of planning and doing in a year."""
        problem = self.problem
        first = None
        result = Years(np.zeros(years), np.zeros(years))
        for self.year in range(years):
            treated = []
            for _ in range(rounds):
                left = None if cap is None else [max(cap - result.spending[self.year], 0), cap]
                plan = self.plan(horizon=horizon - self.year, budget=left, **options)
                first = first or plan
                jobs = [unit for unit in plan.units if unit.due_in == 0]
                result.spending[self.year] += self.do(jobs, treated)
                # An inspection may lead to work, and a revision to a treatment.
                leads_on = ("inspect", "revise") if problem.treatments else ("inspect",)
                if not any(job.action in leads_on for job in jobs):
                    break
            chances = problem.transitions[self.state]
            for units, transitions in treated:
                chances[units] = transitions[self.state[units]]
            repairs = chances[:, problem.size :].sum() * problem.repair_cost
            running = problem.running_cost[self.state].sum()
            result.cost[self.year] = result.spending[self.year] + running + repairs
            self.wear(chances)
        return first, result


def forecast_cost(plan, years):
    return sum(sum(period.costs.values()) for period in plan.forecast[:years])
