"""The induction on ever finer grids, each of which is sized by the schedule of the last."""

import math
from typing import NamedTuple

import numpy as np

from qcontrol.ageing import resolution
from qcontrol.ageing.contest import NOISE, Contest, Use
from qcontrol.ageing.conversion import Conversion
from qcontrol.ageing.exact import rough_cost
from qcontrol.ageing.grid import AgeGrid
from qcontrol.ageing.induction import Induction, has_delays, shows_clock
from qcontrol.ageing.replacement import at_corners, stride_of
from qcontrol.ageing.resolution import cell_length, cells_for, rounding_loss
from qcontrol.errors import error
from qcontrol.model.arrays import Floats
from qcontrol.model.results import Outcome
from qcontrol.model.strategies import NEVER, ChartArrays
from qcontrol.time.rounding import whole_part

_NEGLIGIBLE = 1e-6  # a chance
_SHARE_OF_GAP = 0.35  # that the cells may lose
_COARSE_CELLS = 500  # in a life
_CELLS_IN_A_DETAIL = 4
_CHEAP_CELLS = 1_000  # ages, up to which a grid is made finer than the gap asks
_MOST_CELLS = 20_000
_MOST_WORK = 3e7  # ages times waits
_ROOM = 1.6  # times the longest wait and the last age that the coarser schedule has
_MOST_GRIDS = 4
_WORTH_A_GRID = 1.3  # times finer
_DELAYS = 12
_HEADROOM = 0.01  # of the cost: how far above the best chart a grid's own optimum is still sought


class _Stage(NamedTuple):
    """One grid's `induction`, the `outcome` of its chart, and the `delays` in that, in periods."""

    induction: Induction
    outcome: Outcome
    delays: set[float]

    @property
    def length(self) -> float:
        return self.induction.grid.length


class Refinement:
    """Enters each grid's chart in the contest, and records its bound.

    Attributes:
        relaxed: The last grid's g.
        latest: The outcome of its chart.
        bolder: If that chart plays safe, the one that guesses at the clock.
        is_cut_short: That chart has all the steps that it may have.
    """

    def __init__(self, contest: Contest, gap: float) -> None:
        self._contest = contest
        self._problem = problem = contest.problem
        self._gap = gap
        self._limit = float(problem.max_interval[0])
        self._oldest = resolution.oldest_stay(problem)
        self._life = min(max(self._oldest, 4 * problem.mean_life), resolution.longest_life(problem))
        self._detail = resolution.finest_detail(problem)
        self.bolder: ChartArrays | None = None
        self.is_cut_short = False

    def run(self) -> None:
        stage = self._first_stage()
        for done in range(_MOST_GRIDS + 1):
            use = Use.of(stage.outcome)
            self._record(stage, use)
            reach = min(_ROOM * use.last_age, self._oldest)
            longest = min(_ROOM * use.longest_wait, self._life, self._limit)
            # A first grid may have missed that inspections pay at all.
            wait = use.usual_wait if done else min(use.usual_wait, self._detail)
            length = self._length_for(wait, reach, longest)
            is_finer = max(length, 1) < stage.length / _WORTH_A_GRID
            room = stage.induction.longest * stage.length
            is_cramped = 0.9 * room <= use.longest_wait < NEVER and room < 0.9 * longest
            is_last = done == _MOST_GRIDS or self._contest.is_late
            if is_last or not (is_finer or is_cramped or not done):
                return
            stage = self._stage(length, reach, longest, stage)

    def _first_stage(self) -> _Stage:
        """A short stay may call for far shorter waits than a grid for all waits has."""
        wide = min(self._life / _COARSE_CELLS, self._limit)
        narrow = max(self._detail / _CELLS_IN_A_DETAIL, self._oldest / _MOST_CELLS)
        cheapest = min(method.cost for method in self._problem.methods)
        if narrow > max(self._detail, 1) and cheapest / narrow < self._contest.scale:
            message = "a stay that ages is thousands of times as long as another"
            hint = "give the long one its mean alone, or give a period under which no wait may go"
            raise error(f"{message}, which makes too many ages to search", hint)
        lengths = [min(wide, narrow)] if narrow > wide / 4 else [wide, narrow]
        stages = [self._stage(length, self._oldest, self._life, None) for length in lengths]
        return min(stages, key=lambda stage: stage.induction.average_cost)

    def _length_for(self, wait: float, reach: float, longest: float) -> float:
        needed = wait / cells_for(_SHARE_OF_GAP * self._gap)
        jump = resolution.jump_loss(self._problem, min(needed, self._life))
        if jump > (allowed := _SHARE_OF_GAP * self._gap * self._contest.scale):
            needed = min(needed, self._life) * allowed / jump
        cheap = max(reach / _CHEAP_CELLS, longest / _MOST_CELLS, needed / 10)
        most = max(reach, longest) / _MOST_CELLS, math.sqrt(reach * longest / _MOST_WORK)
        return max(min(needed, cheap), *most)

    def _stage(self, length: float, reach: float, longest: float, coarser: _Stage | None) -> _Stage:
        contest = self._contest
        problem = self._problem
        length = cell_length(problem, min(length, self._limit))
        grid = AgeGrid(contest.dynamics, length, reach, _NEGLIGIBLE)
        waits = whole_part(min(longest + max(length, 1), self._limit) / length)
        waits = max(int(min(waits, _MOST_CELLS, 2 * _MOST_WORK / grid.size)), stride_of(length))
        delays = self._delays(grid, coarser) if has_delays(problem) else []

        def solved(
            delays: list[float], like: Induction | None, is_plain: bool = False
        ) -> Induction:
            induction = Induction(grid, waits, delays, is_plain)
            induction.solve(contest.cost + _HEADROOM * contest.scale, contest.scale, like)
            return induction

        like = coarser.induction if coarser else None
        if like is None and len(delays) > 1:  # most of the iteration can do without the others
            like = solved(delays[:1], None)
        induction = solved(delays, like)
        conversion = Conversion(induction, contest.most_steps)
        if problem.treatments or shows_clock(problem).any():
            plain = Conversion(solved(delays, induction, is_plain=True), contest.most_steps)
            safe, bold = (rough_cost(contest.dynamics, each.table) for each in (plain, conversion))
            is_safer = safe <= bold
            self.bolder = conversion.table if is_safer else None
            conversion = plain if is_safer else conversion
        self.is_cut_short = conversion.is_cut_short
        table = conversion.table
        outcome = contest.enter(table) or contest.best
        rounder = at_corners(problem, table.interval, length)
        if coarser and not np.array_equal(rounder, table.interval):
            contest.enter(table._replace(interval=rounder))
        return _Stage(induction, outcome, {delay * length for delay in conversion.delays})

    def _delays(self, grid: AgeGrid, coarser: _Stage | None) -> list[float]:
        """In cells: of every size at first, and then around those that were of use."""
        spread: Floats = np.geomspace(1, grid.tracks[-1].last, _DELAYS)
        never = [NEVER]
        if self._limit < NEVER:  # to wait for as long as the stay can last then stands in for it
            spread, never = np.append(spread, 2 * spread[-1]), []
        if coarser:
            never = [NEVER] if NEVER in coarser.delays else []
            spread = np.array([0.25, 0.5]) * coarser.length / grid.length
            if used := coarser.delays - {NEVER}:
                # What a delay loses goes with its share of the time from the last inspection.
                wait = min(Use.of(coarser.outcome).usual_wait, self._life)
                ends = wait + min(used) / _ROOM, wait + max(used) * _ROOM
                spread = (np.geomspace(*ends, 2 * _DELAYS) - wait) / grid.length
        stride = stride_of(grid.length)
        return [*np.union1d(0, (spread / stride).round() * stride).tolist(), *never]

    def _record(self, stage: _Stage, use: Use) -> None:
        contest = self._contest
        length = stage.length
        loss = NOISE + (rounding_loss(use.usual_wait / length) if length > 1 else 0)
        loss += float(resolution.corner_loss(self._problem, np.array([length]))[0])
        offered = sorted({each.delay for each in stage.induction.endings if each.delay} - {NEVER})
        if stage.delays - {NEVER}:
            delays = np.array(offered) * length
            apart = np.diff(delays)
            steps = ((use.usual_wait + delays[:-1]) / apart)[apart > 1]
            loss += rounding_loss(float(steps.min(initial=math.inf))) / 4
        self.relaxed = stage.induction.average_cost
        self.latest = stage.outcome
        loss += resolution.jump_loss(self._problem, length) / contest.scale
        bound = self.relaxed - min(loss, 1) * contest.scale
        contest.record(min(bound, contest.cost - NOISE * contest.scale), stage.induction.grid.size)
