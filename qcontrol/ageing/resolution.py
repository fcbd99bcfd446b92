"""How fine a grid must be: to cost a chart, and to search for one. The symbols are in `ageing`.

The cost is flat around a best wait n, so rounding that to whole cells loses a share of about
c / (8 n^2). The curvature c is 1 where the risk grows evenly, and 4 is allowed for here. That is an
estimate, which the tests hold against searches in continuous time. A fixed stay and a limit are
corners instead, so the cells are made to divide them.
"""

import math
from typing import NamedTuple

import numpy as np

from qcontrol.ageing.grid import Grid
from qcontrol.model.lives import Law
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER, ChartArrays
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import is_whole

_CURVATURE = 4
_MANY_PERIODS = 8  # in a cell, so that it need not be a whole number of them
_INTEREST_IN_A_CELL = 0.01
_LAST_HAZARD = 11.5  # at which 1 in 100,000 is left
_MOST_MEANS = 12  # that a long tail is followed for


class Precision(NamedTuple):
    """So many cells in a wait and in a stay, but no more than `most` in a track or a run."""

    cells: int
    most: int
    negligible: float


PRECISE = Precision(cells=100, most=50_000, negligible=1e-11)  # about 5 digits
ROUGH = Precision(cells=12, most=4_000, negligible=1e-6)


def laws_of(problem: Problem) -> list[Law]:
    return [law for law in problem.stays if law]


def finest_detail(problem: Problem) -> float:
    """The shortest time in which much can happen: a median stay, or the range in which most end."""
    times = []
    for law in laws_of(problem):
        times += [law.quantile(0.5), law.quantile(0.9) - law.quantile(0.1) or math.inf]
    return min(times)


def oldest_stay(problem: Problem) -> float:
    """The age up to which a search follows the stays that age."""
    ageing = [law for law in laws_of(problem) if not law.is_memoryless]
    return max(min(law.age_at(_LAST_HAZARD), _MOST_MEANS * law.mean) for law in ageing)


def longest_life(problem: Problem) -> float:
    """Beyond it, a wait is as good as for ever."""
    return sum(law.age_at(_LAST_HAZARD) for law in laws_of(problem))


def rounding_loss(cells: float) -> float:
    """The share of the cost that a wait of so many cells may lose."""
    return _CURVATURE / (8 * cells**2)


def cells_for(loss: float) -> float:
    return math.sqrt(_CURVATURE / (8 * loss)) if loss else math.inf


def cell_length(problem: Problem, at_most: float) -> float:
    """For a search. Its waits are whole periods, so a cell is a part of one or several."""
    if problem.discount_rate:
        at_most = min(at_most, _INTEREST_IN_A_CELL / problem.annuity_rate)
    if at_most < 1:
        return 1 / math.ceil(1 / at_most)
    corners = [each for each in (*problem.fixed_stays, problem.max_interval[0]) if each < NEVER]
    common = _common_part(corners, at_most) or min(corners, default=0)
    if common and at_most >= _MANY_PERIODS:
        return common / math.ceil(common / at_most)
    wholes = range(math.floor(at_most), 0, -1)
    return next((each for each in wholes if is_whole(common / each)), wholes[0])


def _common_part(times: list[float], shortest: float) -> float:
    """Their greatest common divisor, if they are whole periods and it is not far too short."""
    if not times or not all(map(is_whole, times)):
        return 0.0
    common = math.gcd(*map(round, times))
    return float(common) if common >= shortest / 2 else 0.0


def grid_for_chart(dynamics: Dynamics, table: ChartArrays, precision: Precision) -> Grid:
    problem = dynamics.problem
    waits = table.interval[table.interval < NEVER].tolist()
    goes_round = (
        (table.following >= 0) & (np.arange(len(table.method)) >= table.following.T).T
    ).any()
    ageing = [law for law in laws_of(problem) if not law.is_memoryless]
    oldest = max(law.age_at(-math.log(precision.negligible)) for law in ageing)
    if len(waits) == len(table.interval) and not goes_round:
        oldest = min(oldest, sum(waits))

    usual = float(np.median(waits)) if waits else math.inf
    wanted = min(finest_detail(problem), usual) / precision.cells
    if dynamics.rate:
        wanted = min(wanted, _INTEREST_IN_A_CELL / dynamics.restart / 4)
    affordable = max([min(oldest, oldest_stay(problem)), *waits]) / precision.most
    shortest = max(min(waits, default=math.inf), max(waits, default=0) / (4 * precision.most))
    at_most = min(max(wanted, affordable), shortest)
    # Waits are best whole cells. If those would be too short, at least the fixed stays are.
    fixed = problem.fixed_stays
    options = ([*waits, *fixed], waits if not fixed else [], fixed)
    parts = (_common_part(times, at_most) for times in options)
    common = next(filter(None, parts), min(fixed, default=at_most))
    length = common / math.ceil(common / at_most) if common >= at_most / 2 else at_most
    return Grid(dynamics, length, min(oldest, precision.most * length), precision.negligible)
