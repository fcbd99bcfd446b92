"""From a machine that ages to its best schedule, with a bound on all.

The plain rules come first, and give a ceiling. The induction then runs on a coarse grid, whose
schedule shows how fine the next must be. The bound is the finest grid's g, less what its cells may
lose. If the chart's own cost is not within the gap of that, `improvement` takes over.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.ageing import resolution
from qcontrol.ageing.conversion import Conversion
from qcontrol.ageing.exact import chain_of, evaluate_schedule
from qcontrol.ageing.grid import Grid
from qcontrol.ageing.improvement import Improvement
from qcontrol.ageing.induction import Induction, has_delays
from qcontrol.ageing.replacement import best_age, blind_at, stride_of
from qcontrol.ageing.resolution import PRECISE, cell_length, cells_for, rounding_loss
from qcontrol.errors import error
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_CHART_SITUATIONS
from qcontrol.model.results import Outcome, Round, Solution, relative_gap
from qcontrol.model.results.doubts import ChartLimitBinds, Doubt, GapOpen
from qcontrol.model.strategies import NEVER, ChartArrays
from qcontrol.model.strategies.chart import Chart
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import whole_part

_NOISE = 2e-6  # of the cost: the error of the numbers themselves
_TIE = 1e-9  # likewise; the simpler chart wins
_NEGLIGIBLE = 1e-6  # a chance, in a search
_SHARE_OF_GAP = 0.35  # that the cells may lose

# The size of a grid. Its work is its ages times its waits.
_COARSE_CELLS = 500  # in a life
_CELLS_IN_A_DETAIL = 4
_CHEAP_CELLS = 1_000  # ages, up to which a grid is made finer than the gap asks
_MOST_CELLS = 20_000
_MOST_WORK = 3e7
_ROOM = 1.6  # times the longest wait and the last age that the coarser schedule has
_MOST_GRIDS = 4
_WORTH_A_GRID = 1.3  # times finer
_DELAYS = 12

_CELLS_TO_IMPROVE = 24  # in a usual wait
_MOST_CELLS_TO_IMPROVE = 1_500  # in a track
_MOST_STEPS_TO_IMPROVE = 200
_MOST_ROUNDS = 15
_STALLED = 1e-4  # of the cost, in two rounds


class _Use(NamedTuple):
    """What a schedule asks of a grid, in periods."""

    usual_wait: float
    longest_wait: float
    last_age: float


def best_schedule(
    dynamics: Dynamics,
    gap: float,
    max_steps: int | None,
    time_limit: float | None,
    on_round: Callable[[Round], None],
) -> Solution:
    search = _Search(dynamics, gap, max_steps, time_limit, on_round)
    if search.has_only_ages():
        search.record(search.cost - _NOISE * search.scale, cells=0)
    else:
        search.induct()
        search.improve()
    best = search.best
    solution = Solution(
        **best.outcome_fields(),
        lower_bound=search.rounds[-1].lower_bound,
        steps=(),
        rounds=tuple(search.rounds),
    )
    doubts: list[Doubt] = [*_binding_limit(dynamics, best)]
    if solution.gap > max(gap, 2 * _NOISE):
        doubts.append(GapOpen(solution.gap, gap, search.cause()))
    return solution.doubting(*doubts)


class _Search:
    """`best` is the cheapest chart so far. `cost` and `bound` are per period."""

    def __init__(
        self,
        dynamics: Dynamics,
        gap: float,
        max_steps: int | None,
        time_limit: float | None,
        on_round: Callable[[Round], None],
    ) -> None:
        self._dynamics = dynamics
        self._problem = problem = dynamics.problem
        self._limit = float(problem.max_interval[0])
        self._gap = gap
        self._max_steps = max_steps
        self._most_steps = min(max_steps or math.inf, MAX_CHART_SITUATIONS // problem.size)
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self._on_round = on_round
        self.rounds: list[Round] = []
        self.bound = -math.inf
        self.cost = math.inf
        if self._limit == NEVER:
            self._try(blind_at(NEVER))
        elif problem.can_inspect:
            self._try(
                Chart.every(problem, self._limit, None, problem.methods[0].name).table(problem)
            )
        if problem.blind_revision:
            self._try(blind_at(best_age(dynamics)))

    def has_only_ages(self) -> bool:
        """Whether an inspection is of no use at all."""
        problem = self._problem
        shows_nothing = problem.size == 1 and problem.blind_revision and self._limit == NEVER
        is_plain = shows_nothing and not (problem.treatments or problem.methods[0].time)
        return is_plain or not problem.can_inspect

    @property
    def scale(self) -> float:
        """The cost per period, with profits as costs, and without what all states share."""
        best = self.best
        shared = float(self._problem.running_cost.min())
        if self._dynamics.rate:
            return abs(self.cost - shared) or self._least_scale
        own = best.costs.gross - abs(best.costs.running) + abs(best.costs.running - shared)
        return own or self._least_scale

    @property
    def _least_scale(self) -> float:
        return float(self._dynamics.cost_sizes.min() / self._problem.mean_life)

    def _try(self, table: ChartArrays) -> Outcome | None:
        chart = Chart.from_table(self._problem, table)
        if chart.faults(self._problem):
            return None
        outcome = evaluate_schedule(self._dynamics, chart)
        cost = outcome.objective * (self._dynamics.restart or 1)
        if self.cost == math.inf or cost < self.cost - _TIE * self.scale:
            self.best: Outcome = outcome
            self.cost = cost
        return outcome

    def record(self, bound: float, cells: int) -> None:
        self.bound = bound
        bound = min(self._dynamics.objective(bound), self.best.objective)
        steps = len(self.best.policy.intervals)
        self.rounds.append(Round(bound, self.best.objective, cells, steps))
        self._on_round(self.rounds[-1])

    @property
    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def cause(self) -> str:
        """Of a gap that is still open."""
        if self._is_late:
            return "time"
        if self._max_steps and self._is_cut_short:
            return "steps"
        return "clock" if relative_gap(self.cost, self._relaxed) > self._gap / 2 else "work"

    def induct(self) -> None:
        problem = self._problem
        oldest = resolution.oldest_stay(problem)
        life = min(max(oldest, 4 * problem.mean_life), resolution.longest_life(problem))
        detail = resolution.finest_detail(problem)
        wide = min(life / _COARSE_CELLS, self._limit)
        narrow = max(detail / _CELLS_IN_A_DETAIL, oldest / _MOST_CELLS)
        self._require_resolved(narrow, detail)
        # A short stay may call for far shorter waits than a grid for all waits has.
        lengths = [min(wide, narrow)] if narrow > wide / 4 else [wide, narrow]
        first = [self._on_grid(length, oldest, life, None) for length in lengths]
        induction, use, delays = min(first, key=lambda each: each[0].average_cost)
        self._settle_bound(induction, use, delays)
        for done in range(_MOST_GRIDS):
            reach = min(_ROOM * use.last_age, oldest)
            longest = min(_ROOM * use.longest_wait, life, self._limit)
            length = self._finer_length(
                min(use.usual_wait, detail) if not done else use.usual_wait, reach, longest
            )
            is_finer = length < induction.grid.length / _WORTH_A_GRID and induction.grid.length > 1
            is_cramped = use.longest_wait >= 0.9 * induction.longest * induction.grid.length
            is_cramped &= induction.longest * induction.grid.length < 0.9 * min(life, self._limit)
            if self._is_late or not (is_finer or is_cramped or not done):
                return
            induction, use, delays = self._on_grid(length, reach, longest, (induction, delays))
            self._settle_bound(induction, use, delays)

    def _require_resolved(self, length: float, detail: float) -> None:
        """No grid would notice inspections that pay only within a far shorter time than a cell."""
        cheapest = min(method.cost for method in self._problem.methods)
        if length > max(detail, 1) and cheapest / length < self.scale:
            message = f"one stay is over {_MOST_CELLS // 4:,} times as long as another, and it ages"
            hint = (
                "give the long one its mean alone, or give a period so that waits are not shorter"
            )
            raise error(f"{message}: there are too many ages to search", hint)

    def _finer_length(self, wait: float, reach: float, longest: float) -> float:
        needed = wait / cells_for(_SHARE_OF_GAP * self._gap)
        cheap = max(reach / _CHEAP_CELLS, longest / _MOST_CELLS, needed / 10)
        most = max(reach, longest) / _MOST_CELLS, math.sqrt(reach * longest / _MOST_WORK)
        return max(min(needed, cheap), *most)

    def _on_grid(
        self,
        length: float,
        reach: float,
        longest: float,
        coarser: tuple[Induction, set[float]] | None,
    ) -> tuple[Induction, _Use, set[float]]:
        """The induction, what its schedule asks of a grid, and the delays in it, in periods."""
        length = cell_length(self._problem, length)
        grid = Grid(self._dynamics, length, reach, _NEGLIGIBLE)
        waits = min(
            whole_part(min(longest + length, self._limit) / length),
            _MOST_CELLS,
            _MOST_WORK / grid.size,
        )
        waits = max(int(waits), stride_of(length))
        like = coarser[0] if coarser else None
        delays = self._delays(grid, coarser) if has_delays(self._problem) else []
        if like is None and len(delays) > 1:  # most of the iteration can do without the others
            like = Induction(grid, waits, delays[:1])
            like.solve(self.cost, self.scale)
        induction = Induction(grid, waits, delays)
        induction.solve(self.cost, self.scale, like)
        conversion = Conversion(induction, int(self._most_steps))
        self._is_cut_short = len(conversion.table.interval) >= self._most_steps
        self._latest = conversion.table
        outcome = self._try(conversion.table) or self.best
        return induction, _use_of(outcome), {delay * length for delay in conversion.delays}

    def _delays(self, grid: Grid, coarser: tuple[Induction, set[float]] | None) -> list[float]:
        """In cells: of every size at first, and then around those that were of use."""
        spread: Floats = np.geomspace(1, grid.tracks[-1].last, _DELAYS)
        never = [NEVER]
        if coarser:
            used = [delay for delay in coarser[1] if delay < NEVER]
            never = [NEVER] if NEVER in coarser[1] else []
            spread = np.array([0.25, 0.5]) * coarser[0].grid.length / grid.length
            if used:
                spread = (
                    np.linspace(min(used) / _ROOM, max(used) * _ROOM, 2 * _DELAYS) / grid.length
                )
        stride = stride_of(grid.length)
        return [*np.union1d(0, (spread / stride).round() * stride).tolist(), *never]

    def _settle_bound(self, induction: Induction, use: _Use, delays: set[float]) -> None:
        length = induction.grid.length
        loss = _NOISE + (rounding_loss(use.usual_wait / length) if length > 1 else 0)
        offered = sorted({each.delay for each in induction.endings if each.delay} - {NEVER})
        if (used := delays - {NEVER}) and len(offered) > 1:
            apart = float(np.diff(offered).max()) * length
            loss += rounding_loss((use.usual_wait + min(used)) / apart) / 4 if apart > 1 else 0
        self._relaxed = min(induction.average_cost, self.cost)
        self.record(self._relaxed - min(loss, 1) * self.scale, induction.grid.size)

    def improve(self) -> None:
        """From the induction's last chart, even if a plain rule is cheaper as yet."""
        problem = self._problem
        if relative_gap(self.cost, self._relaxed) <= self._gap / 2 or self._is_late:
            return
        table = self._latest
        if len(table.interval) > _MOST_STEPS_TO_IMPROVE or not (outcome := self._try(table)):
            return
        use = _use_of(outcome)
        oldest = resolution.oldest_stay(problem)
        wait = min(use.usual_wait, problem.mean_life)
        length = cell_length(
            problem, max(wait / _CELLS_TO_IMPROVE, oldest / _MOST_CELLS_TO_IMPROVE)
        )
        grid = Grid(self._dynamics, length, oldest, _NEGLIGIBLE)
        longest = min(2 * min(use.longest_wait, oldest) + wait, _MOST_CELLS * length)
        longest_cells = max(math.ceil(longest / length), stride_of(length))
        most_steps = int(min(self._most_steps, _MOST_STEPS_TO_IMPROVE))
        costs = [outcome.objective]
        for _ in range(_MOST_ROUNDS):
            table = Improvement(grid, table, longest_cells, self.scale).improved(most_steps)
            if not (outcome := self._try(table)):
                return
            self.record(self.bound, grid.size)
            costs.append(min(outcome.objective, costs[-1]))
            gain = (costs[-3] - costs[-1]) if len(costs) > 2 else math.inf
            is_stalled = gain < _STALLED * self._dynamics.objective(self.scale)
            if is_stalled or self._is_late or self.rounds[-1].gap <= self._gap:
                return


def _use_of(outcome: Outcome) -> _Use:
    table = outcome.policy.table(outcome.problem)
    is_timed = table.interval < NEVER
    if not is_timed.any():
        return _Use(NEVER, NEVER, NEVER)
    waits = table.interval[is_timed]
    # A step counts by the time that is spent in it.
    weights = np.array(outcome.rates.steps)[is_timed] * waits + 1e-300
    usual = float(np.average(waits**-2, weights=weights)) ** -0.5
    steps = np.arange(len(table.interval))[:, None]
    ends = is_timed.all() and not ((table.following >= 0) & (table.following <= steps)).any()
    last_age = float(waits.sum()) if ends and not outcome.problem.treatments else NEVER
    return _Use(usual, float(waits.max()), last_age)


def _binding_limit(dynamics: Dynamics, best: Outcome) -> list[ChartLimitBinds]:
    """The steps that wait as long as they may, if a little longer would lower the cost."""
    table = best.policy.table(dynamics.problem)
    limit = dynamics.problem.max_interval[0]
    at_limit = (table.interval >= limit * (1 - 1e-3)) & (table.interval < NEVER)
    if not at_limit.any():
        return []
    longer = table._replace(interval=table.interval + at_limit * math.ceil(limit / 50))
    cost = dynamics.objective(chain_of(dynamics, longer, PRECISE).average_cost)
    binds = cost < best.objective - 10 * _NOISE * abs(best.objective)
    return [ChartLimitBinds(tuple(np.flatnonzero(at_limit).tolist()))] if binds else []
