"""How fine a grid must be: to cost a chart, and to search for one. The symbols are in `ageing`.

The cost is flat around a best wait n, so rounding that to whole cells loses a share of about
c / (8 n^2). The curvature c is 1 where the risk grows evenly, and 4 is allowed for here. That is an
estimate, which the tests hold against searches in continuous time. A fixed stay and a limit are
corners instead, which lose the share by which whole cells fall short of them.
"""

import math
from typing import NamedTuple

import numpy as np

from qcontrol.ageing.grid import AgeGrid, may_begin_anew
from qcontrol.errors import Fault, QcontrolError
from qcontrol.model.arrays import Floats
from qcontrol.model.lives import Law
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER, ChartArrays
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import is_whole

_CURVATURE = 4
_SHORTER = 0.5  # of the length that was asked for, to get near the corners
_LENGTHS = 500  # that are tried for that
_FINER = 4  # times, so that waits are whole cells
_NO_TIME = 1e-3  # of all the waits together
_INTEREST_IN_A_CELL = 0.01
_LAST_HAZARD = 11.5  # at which 1 in 100,000 is left
_MOST_MEANS = 12  # that a long tail is followed for


class Precision(NamedTuple):
    """So many cells in a wait and in a stay, but no more than `most` in a track or a run."""

    cells: int
    most: int
    negligible: float


PRECISE = Precision(cells=100, most=30_000, negligible=1e-10)  # about 5 digits
ROUGH = Precision(cells=12, most=5_000, negligible=1e-6)


def laws_of(problem: Problem) -> list[Law]:
    return [law for law in problem.stays if law]


def _ageing_laws(problem: Problem) -> list[Law]:
    return [law for law in laws_of(problem) if not law.is_memoryless]


def finest_detail(problem: Problem) -> float:
    """The shortest time in which much can happen: a median stay, or the range in which most end."""
    times = []
    for law in laws_of(problem):
        times += [law.quantile(0.5), law.quantile(0.9) - law.quantile(0.1) or math.inf]
    return min(times)


def oldest_stay(problem: Problem) -> float:
    """The age up to which a search follows the stays that age."""
    laws = _ageing_laws(problem)
    return max(min(law.age_at(_LAST_HAZARD), _MOST_MEANS * law.mean) for law in laws)


def longest_life(problem: Problem) -> float:
    """Beyond it, a wait is as good as for ever."""
    return sum(law.age_at(_LAST_HAZARD) for law in laws_of(problem))


def rounding_loss(cells: float) -> float:
    """The share of the cost that a wait of so many cells may lose."""
    return _CURVATURE / (8 * cells**2)


def cells_for(loss: float) -> float:
    return math.sqrt(_CURVATURE / (8 * loss)) if loss else math.inf


def corners_of(problem: Problem) -> list[float]:
    """The waits at which the cost may jump or turn: a limit, and fixed stays alone or together."""
    stays = problem.fixed_stays
    together = [sum(stays[first:end]) for end in range(len(stays) + 1) for first in range(end)]
    return [
        float(math.floor(each))
        for each in (*together, problem.max_interval[0])
        if 1 <= each < NEVER
    ]


def corner_loss(problem: Problem, lengths: Floats) -> Floats:
    """For each length of cell, the share by which whole cells may fall short of a corner."""
    corners = np.array(corners_of(problem))
    return np.asarray((corners % lengths.clip(min=1)[:, None] / corners).max(axis=1, initial=0))


def jump_loss(problem: Problem, length: float) -> float:
    """Per period: what it may cost to come up to a cell late, just after a fixed stay has ended."""
    if length <= 1 or not _ends_on_the_dot(problem):
        return 0.0
    random = [law for law in laws_of(problem) if law.name != "fixed"]
    ending = max((1 - float(law.survival(np.array(length))) for law in random), default=0)
    cost = length * np.ptp(problem.running_cost) + ending * abs(problem.repair_cost or 0)
    return float(cost / min(problem.fixed_stays))


def cell_length(problem: Problem, at_most: float) -> float:
    """For a search. Its waits are whole periods, so a cell is a part of one or several."""
    if problem.discount_rate:
        at_most = min(at_most, _INTEREST_IN_A_CELL / problem.annuity_rate)
    if at_most < 1:
        return 1 / math.ceil(1 / at_most)
    lengths = np.floor(np.linspace(at_most, max(at_most * _SHORTER, 1), _LENGTHS))
    return float(lengths[corner_loss(problem, lengths).argmin()])


class TooManyAges(QcontrolError):
    """A chart's waits are so short that its life cannot be followed."""


def grid_for_chart(dynamics: Dynamics, table: ChartArrays, precision: Precision) -> AgeGrid:
    problem = dynamics.problem
    waits = table.interval[table.interval < NEVER].tolist()
    oldest = max(law.age_at(-math.log(precision.negligible)) for law in _ageing_laws(problem))
    if always_ends(table):
        oldest = min(oldest, sum(waits))
    needed = min(oldest, oldest_stay(problem))

    usual = _usual_wait(table)
    wanted = min(finest_detail(problem), max(waits, default=math.inf), 3 * usual) / precision.cells
    if dynamics.rate:
        wanted = min(wanted, _INTEREST_IN_A_CELL / dynamics.restart / 4)
    at_most = max(wanted, max([needed, *waits]) / precision.most)
    # Waits are best whole cells. If those would be too short, at least the fixed stays are.
    fixed = problem.fixed_stays
    length = _dividing([*waits, *fixed], at_most, at_most / 2)
    length = length or _dividing(waits, at_most, at_most / _FINER)
    if waits and not length and _ends_on_the_dot(problem):
        length = _dividing(waits, at_most, max([needed, *waits]) / precision.most / _FINER)
        if not length:
            message = "the policy's waits have too short a common part to cost with a fixed stay"
            raise TooManyAges(Fault(message, "give a longer period"))
    length = length or _dividing(fixed, at_most, at_most / _FINER) or at_most
    fits = all(is_whole(wait / length) for wait in waits)
    if usual < (at_most / 2 if fits else length * precision.cells / 10):
        message = f"a stay that ages may last {needed / usual:,.0f} of the policy's waits"
        raise TooManyAges(Fault(f"{message}, which is too many to cost", "use longer waits"))
    reach = min(oldest, max(needed, precision.most * length))
    return AgeGrid(dynamics, length, reach, precision.negligible)


def _usual_wait(table: ChartArrays) -> float:
    """The median, or that of the quickest loop. A look again at once takes no time to speak of."""
    waits = np.sort(table.interval[table.interval < NEVER])
    if not len(waits):
        return math.inf
    median = np.median(waits[waits.cumsum() > _NO_TIME * waits.sum()])
    loops = [
        table.interval[target : step + 1].max()
        for step, targets in enumerate(table.following.tolist())
        for target in targets
        if 0 <= target <= step
    ]
    return float(min([median, *loops]))


def _ends_on_the_dot(problem: Problem) -> bool:
    """Whether a fixed stay can begin at a known moment. The cost then jumps with the waits."""
    known = (law for state, law in enumerate(problem.stays) if may_begin_anew(problem, state))
    return any(law and law.name == "fixed" for law in known)


def always_ends(table: ChartArrays) -> bool:
    """Whether no step leads back, or runs for ever."""
    steps = np.arange(len(table.interval))[:, None]
    leads_back = (table.following >= 0) & (table.following <= steps)
    return not (leads_back.any() or NEVER in table.interval)


def _dividing(times: list[float], at_most: float, at_least: float) -> float:
    """A length of which all these are multiples; or else 0."""
    common = 0.0
    if len(set(times)) == 1:
        common = times[0]
    elif all(time.is_integer() for time in times):
        common = math.gcd(*map(round, times))
    return common / math.ceil(common / at_most) if common >= at_least else 0.0
