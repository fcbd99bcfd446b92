"""Age replacement: revise at one age without looking, unless the machine fails first.

One run from new gives the cost C(n) and the time T(n) of a life that is cut off after n cells, for
every n at once. The best age has the least C(n) / T(n). The symbols are in `ageing`.
"""

import math

import numpy as np

from qcontrol.ageing.grid import AgeGrid
from qcontrol.ageing.resolution import cell_length, corners_of, longest_life
from qcontrol.ageing.runs import Run
from qcontrol.model.arrays import Floats
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NO_INSPECTION, REVISE, ChartArrays
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import whole_part

_CELLS = 1_000  # in each scan
_ZOOM = 20  # from one scan to the next
_LAST_CELLS = 4_000
_NEGLIGIBLE = 1e-14


def blind_at(age: float) -> ChartArrays:
    """The chart. An age of NEVER is running to failure."""
    return ChartArrays(
        treatment=np.array([NO_TREATMENT]),
        interval=np.array([age], dtype=float),
        method=np.array([NO_INSPECTION]),
        following=np.array([[REVISE]]),
    )


def best_age(dynamics: Dynamics) -> float:
    """The best of the finite ones, in whole periods. Each scale of age is scanned in turn."""
    limit = float(dynamics.problem.max_interval[0])
    horizon = min(longest_life(dynamics.problem), limit)
    scans = [cost_by_age(dynamics, horizon, _CELLS)]
    while horizon > _CELLS:
        horizon /= _ZOOM
        scans.append(cost_by_age(dynamics, horizon, _CELLS))
    ages, costs = map(np.concatenate, zip(*scans, strict=True))
    ages, costs = cost_by_age(dynamics, min(1.1 * ages[costs.argmin()] + 1, limit), _LAST_CELLS)
    best = float(ages[costs.argmin()])
    return float(at_corners(dynamics.problem, np.array([best]), ages[0])[0])


def cost_by_age(dynamics: Dynamics, oldest: float, cells: int) -> tuple[Floats, Floats]:
    """About so many ages in whole periods, and the cost per period with each."""
    problem = dynamics.problem
    limit = float(problem.max_interval[0])
    oldest = max(oldest, 1)
    length = cell_length(problem, oldest / cells)
    count = int(min(math.ceil(oldest / length), whole_part(limit / length), 10 * cells))
    grid = AgeGrid(dynamics, length, count * length, _NEGLIGIBLE)
    run = Run(grid, grid.certain(0), count)
    times = run.times().cumsum(axis=1)
    failures = run.failures.cumsum()
    states = run.states()
    revision = dynamics.revision
    cost = problem.running_cost @ times + dynamics.repair_cost * failures + revision.cost @ states
    time = times.sum(axis=0) + dynamics.repair_time * failures + revision.time @ states
    allowed = slice(stride_of(length) - 1, None, stride_of(length))
    return in_periods(np.arange(1.0, count + 1)[allowed], length), (cost / time)[allowed]


def at_corners(problem: Problem, waits: Floats, length: float) -> Floats:
    """A wait that cells of this length left just short of a corner is taken all the way."""
    for corner in sorted(corners_of(problem), reverse=True):
        is_short = (
            (corner - length < waits) & (waits < corner) & (corner <= problem.max_interval[0])
        )
        waits = np.where(is_short, corner, waits)
    return waits


def stride_of(length: float) -> int:
    """The cells from one moment at which work can be done to the next."""
    return max(round(1 / length), 1)


def in_periods(cells: Floats, length: float) -> Floats:
    return np.maximum((cells * length).round(), 1)
