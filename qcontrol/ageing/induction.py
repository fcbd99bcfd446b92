"""Backward induction on the age of a stay, with the clock shown at each inspection.

For a cost per period g, a run from the cell (i, k) is worth the least over n and the endings e of

    T(k, n) + S(k + n) E_e(i, k + n),    T(k, n) = p time(k) + leaving(k) K_e(n) + T(k + 1, n - 1),

all over S(k). Here E_e is the value of a cell as the run ends, with the best choice on finding it,
and K_e(n) that of entering the next state with n cells left. The optimum is the g at which a new
machine is worth 0, which Newton's method finds. That is Dinkelbach's iteration. The value of each
stay that a treatment can begin is one more unknown.

No inspection shows k, and readings may be wrong. To be told can only help, so g is a lower bound.
Nothing is given away in the first state or in one without memory. Nor need anything be in the last:
all that can follow a finding there is a wait and a revision, so each such wait is an ending.
The other symbols are in `ageing`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.ageing.grid import NO_TRACK, AgeGrid, Track
from qcontrol.ageing.replacement import stride_of
from qcontrol.ageing.runs import (
    Prices,
    values_before,
    values_of_entering,
    values_to_the_end,
    values_within,
)
from qcontrol.errors import error
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER, NO_INSPECTION
from qcontrol.solver.dynamics import Work
from qcontrol.time.rounding import whole_part

KEEP, RENEW, FIRST_TREATMENT = range(3)  # the choices as a run ends
FOR_EVER = 0  # as a wait
_DEARER = 1e6  # lives: V of being left alone for ever, which the ceiling covers already
_MOST_ITERATIONS = 60
_NUDGE = 1e-7  # of an unknown, for its derivatives
_SETTLED = 1e-6  # likewise, for a step
_FIRST_REACH = 1.5  # likewise, for the longest step
_QUICK = 0.1  # of the residuals, that a step with old derivatives may leave
_STALE = 1e-2  # a step after which the derivatives are worked out again


class Ending(NamedTuple):
    """`delay` is the wait in cells, from finding the last state to revising it. None leaves that
    choice to the clock."""

    method: int
    delay: float | None = None


class BestRuns(NamedTuple):
    """For each cell: the `value` of running on from it, with the best `wait` and `ending`."""

    value: Floats
    wait: Indices
    ending: Indices


class Options(NamedTuple):
    """At [ending, state, choice]: `fixed`, plus `kept` times the value of running on."""

    fixed: Floats
    kept: Floats


def has_delays(problem: Problem) -> bool:
    """Whether the clock of the last state can stay hidden."""
    last_ages = problem.size > 1 and problem.has_memory[-1]
    return bool(last_ages and problem.revisable[-1]) and not problem.treatments


def shows_clock(problem: Problem) -> Flags:
    """The states in which the induction is told more than an inspection shows."""
    is_told = problem.has_memory.copy()
    is_told[0] = False
    is_told[-1] &= not has_delays(problem)
    return is_told


class Induction:
    """With waits of up to `longest` cells, and these `delays` if the problem `has_delays`.

    If it `is_plain`, it does without the clock: a stay that would show it is revised when found.
    That gives a safe chart, but no bound.

    Attributes:
        unknowns: g, and then the value of each stay that a treatment begins.
    """

    def __init__(
        self, grid: AgeGrid, longest: int, delays: Sequence[float], is_plain: bool = False
    ) -> None:
        problem = grid.problem
        self.grid = grid
        self.longest = longest
        self._is_plain = is_plain
        self._stride = stride_of(grid.length)
        waits = delays if has_delays(problem) else [None]
        self.endings = [Ending(at, wait) for at in range(len(problem.methods)) for wait in waits]
        self._blind_work = [each.blind and not is_plain for each in problem.treatments]
        if problem.blind_revision or any(self._blind_work):
            self.endings.append(Ending(NO_INSPECTION))
        self._targets = list(grid.fresh) if problem.treatments else []

    def solve(self, ceiling: float, scale: float, like: "Induction | None" = None) -> None:
        """g is known to be at most the `ceiling`, and matters on this `scale`. The iteration starts
        where an earlier one ended, if it is `like` that."""
        unknowns = np.append(ceiling, np.zeros(len(self._targets)))
        slopes = None
        if like:
            unknowns = np.append(min(like.unknowns[0], ceiling), like.unknowns[1:])
            slopes = None if self._targets else like.slopes
        scales = scale * np.append(1, np.full(len(self._targets), self.grid.problem.mean_life))
        self._for_ever = _DEARER * scale * self.grid.problem.mean_life
        before = np.inf
        reach = _FIRST_REACH
        too_high = np.inf  # the least g that is known to be
        for _ in range(_MOST_ITERATIONS):
            self.runs, self.options, residuals = self._pass(unknowns)
            is_slow = np.abs(residuals).max() > _QUICK * before
            before = np.abs(residuals).max()
            if slopes is None or is_slow:
                nudged = unknowns - _NUDGE * np.diag(scales)
                changes = [residuals - self._pass(each)[2] for each in nudged]
                slopes = np.transpose(changes) / _NUDGE
            if residuals[0] < 0 and not self._targets:
                too_high = unknowns[0]
            room = min(ceiling - unknowns[0], (too_high - unknowns[0]) / 2)
            step = _newton_step(slopes, residuals, room / scale)
            if np.abs(step).max() > reach:  # a policy that never renews gives wild derivatives
                step *= reach / np.abs(step).max()
                reach *= 2
            unknowns = unknowns + step * scales
            if np.abs(step).max() <= _SETTLED:
                self.unknowns: Floats = unknowns
                self.slopes: Floats = slopes
                return
            if np.abs(step).max() > _STALE or self._targets:
                slopes = None
        hint = "if some costs or times are extreme, round the negligible ones to 0"
        raise error("the search for a schedule did not settle", hint)

    @property
    def average_cost(self) -> float:
        return float(self.unknowns[0])

    def choice(self, ending: int, cell: int) -> int:
        """What is best if a run ends in this cell."""
        fixed, kept = (each[ending, self.grid.state[cell]] for each in self.options)
        return int((fixed + kept * self.runs.value[cell]).argmin())

    def first_choice(self) -> int:
        """For a new machine."""
        return int(self._when_new.argmin())

    def _pass(self, unknowns: Floats) -> tuple[BestRuns, Options, Floats]:
        """Also the residuals: V of a new machine, and how far each other unknown is off."""
        grid = self.grid
        average_cost = float(unknowns[0])
        fresh = np.zeros(grid.problem.size)
        fresh[self._targets] = unknowns[1:]
        on_finding = self._on_finding(average_cost, fresh)
        options = self._with_endings(on_finding, average_cost)
        runs = self._backwards(options, average_cost)
        self._when_new = on_finding.fixed[0] + on_finding.kept[0] * runs.value[0]
        self._when_new[RENEW] = np.inf
        begun = runs.value[[grid.fresh[state].cells.start for state in self._targets]]
        return runs, options, np.append(self._when_new.min(), begun - unknowns[1:])

    def _on_finding(self, average_cost: float, fresh: Floats) -> Options:
        """At [state, choice]."""
        dynamics = self.grid.dynamics
        problem = dynamics.problem
        fixed, kept = np.zeros((2, problem.size, FIRST_TREATMENT + len(problem.treatments)))
        kept[:, KEEP] = 1
        revising = _net(dynamics.revision, average_cost)
        fixed[:, RENEW] = np.where(problem.revision_cost < np.inf, revising, np.inf)
        for at, (treatment, work) in enumerate(
            zip(problem.treatments, dynamics.treatments, strict=True)
        ):
            staying = treatment.matrix.diagonal()
            moved = work.survives * (treatment.matrix @ fresh - staying * fresh)
            value = _net(work, average_cost) + moved
            fixed[:, FIRST_TREATMENT + at] = np.where(treatment.allowed, value, np.inf)
            kept[:, FIRST_TREATMENT + at] = work.survives * staying
        if self._is_plain:
            fixed[shows_clock(problem) & problem.revisable, KEEP] = np.inf
            fixed[:, FIRST_TREATMENT:][kept[:, FIRST_TREATMENT:] > 0] = np.inf
        return Options(fixed, kept)

    def _with_endings(self, on_finding: Options, average_cost: float) -> Options:
        dynamics = self.grid.dynamics
        problem = dynamics.problem
        may_be_blind = [False, problem.blind_revision, *self._blind_work]
        rows = []
        for method, _ in self.endings:
            if method == NO_INSPECTION:
                rows.append((np.where(may_be_blind, on_finding.fixed, np.inf), on_finding.kept))
            else:
                work = dynamics.methods[method]
                fixed, kept = (work.survives[0] * each for each in on_finding)
                rows.append((_net(work, average_cost)[0] + fixed, kept))
        return Options._make(map(np.array, zip(*rows, strict=True)))

    def _backwards(self, options: Options, average_cost: float) -> BestRuns:
        grid = self.grid
        problem = grid.problem
        prices = Prices.at(grid, average_cost)
        alone = values_to_the_end(grid, prices, self._for_ever)
        runs = BestRuns(alone.copy(), *np.zeros((2, grid.size), dtype=np.intp))
        failing = np.full((len(self.endings), self.longest), prices.failure * grid.failure_discount)
        entering = {NO_TRACK: failing}
        delayed = self._delayed(prices, options, alone) if has_delays(problem) else None
        if problem.max_interval[0] < NEVER:
            alone = np.full(grid.size, self._for_ever)
            runs.value[:] = alone
        for at, track in reversed(list(enumerate(grid.tracks))):
            later = entering[track.following]
            if delayed is not None and track.state == problem.size - 1:
                at_end = delayed[:, track.cells]
            else:
                own = Options._make(each[:, track.state] for each in options)
                at_end = self._along(track, prices, later, own, alone[track.cells], runs)
            if at:
                pairs = zip(later, at_end, strict=True)
                entering[at] = np.array(
                    [values_of_entering(track, prices, *each) for each in pairs]
                )
        return runs

    def _delayed(self, prices: Prices, options: Options, alone: Floats) -> Floats:
        """E at [ending, cell], which is of use in the last state."""
        at_end = np.repeat(options.fixed[:, -1:, RENEW], self.grid.size, axis=1)
        for at, (method, delay) in enumerate(self.endings):
            if method != NO_INSPECTION and delay:
                later = alone if delay == NEVER else self._after(int(delay), prices, options)
                at_end[at] = options.fixed[at, -1, KEEP] + options.kept[at, -1, KEEP] * later
        return at_end

    def _after(self, delay: int, prices: Prices, options: Options) -> Floats:
        """V of waiting so long to revise. A limit calls for inspections on the way."""
        grid = self.grid
        limit = int(min(whole_part(grid.problem.max_interval[0] / grid.length), delay))
        inspections, rest = divmod(delay - 1, limit)
        inspecting = options.fixed[:, -1, KEEP]
        cheapest = int(inspecting.argmin())
        values = np.full(grid.size, options.fixed[:, -1, RENEW].min())
        values = values_before(grid, prices, rest + 1, values)
        for _ in range(inspections):
            at_end = inspecting[cheapest] + options.kept[cheapest, -1, KEEP] * values
            values = values_before(grid, prices, limit, at_end)
        return values

    def _along(
        self,
        track: Track,
        prices: Prices,
        later: Floats,
        own: Options,
        alone: Floats,
        runs: BestRuns,
    ) -> Floats:
        """Fills in a track's part of the `runs`, from its last cell to its first. Returns E."""
        value, wait, ending = (each[track.cells] for each in runs)
        last = track.last
        stride = self._stride
        count = len(self.endings)
        within = np.array([values_within(track, last, prices, each) for each in later])
        staying = track.ratio ** np.arange(1.0, self.longest + 1)
        value[last], wait[last], ending[last] = _without_memory(
            within, staying, own, alone[last], stride
        )
        at_end = np.empty((last + 1, count))
        at_end[last] = (own.fixed + own.kept * value[last]).min(axis=1)

        # A row for each cell in which the run may end: T + S E, less this state's running cost.
        there, leaving, time = (each.tolist() for each in track.chances())
        running = prices.running[track.state] * np.append(np.cumsum(time[:last][::-1])[::-1], 0)
        totals = np.empty((last + self.longest + 1, count))
        totals[last] = there[last] * at_end[last]
        totals[last + 1 :] = there[last] * (within.T + np.outer(staying, at_end[last]))
        later = np.ascontiguousarray(later.T)
        for cell in reversed(range(last)):
            reached = totals[cell + 1 : cell + 1 + self.longest]
            reached += leaving[cell] * later
            allowed = reached[stride - 1 :: stride]
            row, column = divmod(int(allowed.argmin()), count)
            best = (allowed[row, column] + running[cell]) / there[cell]
            if best < alone[cell]:
                value[cell], wait[cell], ending[cell] = best, (row + 1) * stride, column
            at_end[cell] = (own.fixed + own.kept * value[cell]).min(axis=1)
            totals[cell] = there[cell] * at_end[cell] - running[cell]
        return at_end.T


def _without_memory(
    within: Floats, staying: Floats, own: Options, alone: float, stride: int
) -> tuple[float, int, int]:
    """The value, the wait and the ending in a cell that leads back to itself, so that
    V = T + staying (fixed + kept V)."""
    allowed = slice(stride - 1, None, stride)
    staying = staying[allowed]
    is_allowed = own.fixed[:, :, None] < np.inf
    gained = within[:, None, allowed] + staying * np.where(is_allowed, own.fixed[:, :, None], 0)
    escaping = 1 - staying * own.kept[:, :, None]
    values = np.full(gained.shape, np.inf)
    np.divide(gained, escaping, out=values, where=is_allowed & (escaping > 0))
    ending, _, row = np.unravel_index(values.argmin(), values.shape)
    if alone <= values.min():
        return alone, FOR_EVER, 0
    return float(values.min()), (int(row) + 1) * stride, int(ending)


def _newton_step(slopes: Floats, residuals: Floats, room: float) -> Floats:
    """The first unknown rises by at most the `room`, and the others then make do with that."""
    step = np.linalg.lstsq(slopes, -residuals, rcond=1e-13)[0]
    if step[0] > room:
        step[0] = room
        off = residuals[1:] + slopes[1:, 0] * room
        step[1:] = np.linalg.lstsq(slopes[1:, 1:], -off, rcond=None)[0]
    return np.asarray(step, dtype=float)


def _net(work: Work, average_cost: float) -> Floats:
    return work.cost - average_cost * work.time
