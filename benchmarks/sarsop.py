"""A discounted problem with imperfect inspection as a POMDP, solved by SARSOP's `pomdpsol`.

Every action takes one period: any work, the period's wear, and any inspection. That is the same
problem if all work may be blind, there is no downtime, and the limit does not bind.
"""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qcontrol


class Result(NamedTuple):
    cost: float
    gap: float
    vectors: int
    seconds: float  # by its own clock, without reading the model


def solve(problem: qcontrol.Problem, precision: float, time_limit: float) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.pomdp").write_text("\n".join(_model(problem)) + "\n")
        command = f"pomdpsol model.pomdp --precision {precision} --timeout {time_limit}".split()
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    last = re.findall(r"^ *\d[-+.e\d ]+$", done.stdout, re.MULTILINE)[-1]
    seconds, _, _, low, high, _, vectors, _ = map(float, last.split())
    return Result(-low, (high - low) / abs(low), int(vectors), seconds)


def _works(problem: qcontrol.Problem) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The cost of each kind of work with its period, and the chances after that period."""
    running, transitions = problem.running_cost, problem.transitions
    yield running, transitions
    yield problem.revision_cost + running[0], transitions[[0] * problem.size]
    for treatment in problem.treatments:
        if treatment.effect is None:
            yield treatment.cost + running, treatment.transitions
        else:
            yield treatment.cost + treatment.effect @ running, treatment.effect @ transitions


def _model(problem: qcontrol.Problem) -> Iterator[str]:
    """The last state is a machine that has just been repaired, which shows by itself."""
    size, discount = problem.size, 1 / (1 + problem.discount_rate)
    looks = [(0.0, np.ones((size, 1)))]
    for index, method in enumerate(problem.methods):
        looks.append((method.cost, problem.readings_of(index).chances))
    actions = [(work, look) for work in _works(problem) for look in looks]
    width = max(shows.shape[1] for _, shows in looks) + 1
    yield f"discount: {discount!r}\nvalues: reward\nstates: {size + 1}"
    yield f"actions: {len(actions)}\nobservations: {width}\nstart: 1{' 0' * size}"
    as_new = [*range(size), 0]
    for action, ((cost, chances), (price, shows)) in enumerate(actions):
        failing = chances[:, -1]
        cost = cost + discount * (failing * problem.repair_cost + (1 - failing) * price)
        readings = np.zeros((size + 1, width))
        readings[:size, : shows.shape[1]], readings[size, -1] = shows, 1
        for key, matrix in (("T", chances[as_new]), ("O", readings)):
            yield f"{key}: {action}"
            yield from (" ".join(f"{chance:.12f}" for chance in row) for row in matrix)
        for state, amount in enumerate(cost[as_new]):
            yield f"R: {action} : {state} : * : * {-amount:.12f}"
