"""Machines whose stays age, for the package and for the oracle alike. Times are in years."""

import numpy as np
from oracles import lives

import qcontrol

_TIMES = ("scale", "mean", "median", "b10", "sd")
_RATES = ("hazard", "growth")


def weibull(shape, mean):
    return {"law": "weibull", "shape": shape, "mean": mean}


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def fixed(mean):
    return {"law": "fixed", "mean": float(mean)}


def in_years(stay):
    units = dict.fromkeys(_TIMES, " years") | dict.fromkeys(_RATES, " per year")
    return stay and {key: f"{x!r}{units[key]}" if key in units else x for key, x in stay.items()}


def machine(*stays, **arguments):
    names = ["good", "worn", "bad", "worst"][: len(stays)]
    return qcontrol.Problem(lasts=list(map(in_years, stays)), states=names, **arguments)


def part(stay, planned=1, failure=5, **arguments):
    costs = {"revision_cost": planned, "repair_cost": failure, "blind_revision": True}
    return machine(stay, **costs | arguments)


def pf(good, delay, repair=50_000, **arguments):
    costs = {"inspection_cost": 100, "revision_cost": 2000, "repair_cost": repair}
    return machine(good, delay, **costs | {"blind_revision": True} | arguments)


def years(outcome, periods):
    return np.asarray(periods) / outcome.problem.periods_per_time_unit


def main_ages(outcome, until=0.0):
    """Those at which a machine that stays good is seen; a last wait that repeats, up to `until`."""
    steps = outcome.chart.steps
    ages, step = [0.0], 0
    while True:
        ages.append(ages[-1] + float(years(outcome, steps[step].interval)))
        branch = steps[step].outcomes[0]
        if branch.revise or (branch.next - 1 <= step and ages[-1] > until):
            return np.array(ages[1:])
        step = branch.next - 1


def simulated_cost(outcome, stays, count=20_000):
    """By the oracle, for the chart as it is printed. Also the standard error."""
    problem = outcome.problem
    treatments = {each.name: (each.cost[0], each.effect) for each in problem.treatments}
    steps = []
    for step in outcome.chart.steps:
        method, names = None, [None]
        if step.inspection:
            at = [each.name for each in problem.methods].index(step.inspection)
            method = problem.methods[at].cost, problem.readings_of(at).chances
            names = problem.readings_of(at).names
        targets = {names.index(x.reading): None if x.revise else x.next - 1 for x in step.outcomes}
        wait = float(years(outcome, step.interval))
        steps.append((treatments.get(step.treatment), wait, method, targets))
    running = problem.running_cost * problem.periods_per_time_unit
    costs = running, problem.revision_cost, problem.repair_cost
    frozen = [stay and lives.distribution(**stay) for stay in stays]
    return lives.simulated(frozen, steps, costs, count, seed=1)
