"""Closing the two bounds on each other, and then making the chart small.

Each round adds to the grid the beliefs b with the largest local gap, min over s of b alpha_s -
v(b), solves the lower bound again, and improves the controller at the beliefs that either bound
meets. It ends when (y of the controller - bound) / y is within the gap, or when the work allowed
runs out. The symbols are in `charts` and `lower_bound`.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from qcontrol.charts import improvement
from qcontrol.charts.controller import Controller
from qcontrol.charts.lower_bound import LowerBound, Successors
from qcontrol.charts.pomdp import USUAL_DIGITS, Pomdp
from qcontrol.model.results import Round, relative_gap
from qcontrol.solver.dynamics import Dynamics

MAX_WORK = 4e11  # multiplications, roughly; a bound that does not depend on the clock
_MOST_ROUNDS = 80
_MOST_STALLED_ROUNDS = 5
_MOST_NODES = 2_000  # of the lower bound, whose policy is one dense linear system
_MOST_VALUES = 1 << 24  # in its costs of all actions; 128 MB
_SPARE_WORK = 2e8  # may go into a better bound, so that a step more can go
_MARGIN = 1e-6  # of the gap, so that the exact cost of the chart is within it too
_TOLERANCE = 1e-3  # of the gap: a smaller gain is not pursued
_STALLED = 0.999  # of the gap before the round
_SLOW = 0.95
_WORTH_REPEATING = 0.03  # of the gap
_MOST_REFINEMENTS = 4  # of the waits, in a round
_LOSS_BY_WAITS = 0.1  # of the gap
_SAME_BELIEF = 6  # decimals
_USUAL_GAP = 1e-3
_MOST_DIGITS = 11


def _digits_for(gap: float) -> int:
    """One more binary digit in the waits makes their part of the gap four times smaller."""
    more = math.log(_USUAL_GAP / gap, 4) if gap else math.inf
    return math.ceil(min(USUAL_DIGITS + max(more, 0), _MOST_DIGITS))


class Search:
    """`best` is the cheapest chart so far, and `bound` is under every policy's y."""

    def __init__(
        self,
        dynamics: Dynamics,
        gap: float,
        time_limit: float | None,
        on_round: Callable[[Round], None],
    ) -> None:
        self._dynamics = dynamics
        self._gap = gap
        self._on_round = on_round
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self.rounds: list[Round] = []
        self._lower = LowerBound(Pomdp(dynamics, digits=_digits_for(gap)))
        self._lower.solve(0)
        self._widen_horizon()
        first = improvement.first_controller(self._lower.pomdp, self._lower)
        self._controller = improvement.polished(first, tolerance=0, rounds=3)
        self.best = self._controller
        self._stalled = 0
        self._record()

    @property
    def bound(self) -> float:
        return self._lower.bound

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def is_within_gap(self, controller: Controller) -> bool:
        return relative_gap(controller.average_cost, self.bound) <= self._gap * (1 - _MARGIN)

    def close(self) -> None:
        while not self.is_within_gap(self.best) and self._can_go_on():
            self._round()

    def small_chart(self, max_steps: int | None) -> Controller:
        """Remove steps while the gap allows, and then as many more as `max_steps` demands."""
        controller = improvement.reached_part(self.best)
        allowance = self._lower.work + _SPARE_WORK
        while True:
            ceiling = self._ceiling()
            if not self.is_within_gap(self.best):  # it may then give up a twentieth of its own gap
                own_gap = self.best.average_cost - self.bound
                ceiling = max(ceiling, self.best.average_cost + 0.05 * own_gap)
            is_too_large = max_steps is not None and len(controller) > max_steps
            smaller = improvement.smaller(controller, ceiling, self._tolerance)
            if smaller is None:
                break
            if smaller.average_cost < self.best.average_cost:
                self.best = smaller
            while smaller.average_cost > ceiling and self._is_provable(smaller):
                if self._lower.work > allowance or not self._can_go_on():
                    break
                self._round(with_chart=False)
                ceiling = self._ceiling()
            if smaller.average_cost > ceiling and not is_too_large:
                break
            controller = smaller
        return improvement.reached_part(improvement.polished(controller, self._tolerance, rounds=3))

    def _ceiling(self) -> float:
        """The highest cost that is within the gap."""
        gap = self._gap * (1 - 2 * _MARGIN)
        return self.bound / (1 - gap if self.bound > 0 else 1 + gap)

    def _is_provable(self, controller: Controller) -> bool:
        """Whether the bound could rise enough for this chart, with room to spare."""
        is_near = relative_gap(controller.average_cost, self.best.average_cost) < 0.75 * self._gap
        return is_near and self.is_within_gap(self.best)

    @property
    def _tolerance(self) -> float:
        return max(_TOLERANCE * self._gap, 1e-12) * abs(self._lower.average_cost)

    def _can_go_on(self) -> bool:
        has_work = self._lower.work < MAX_WORK and len(self.rounds) < _MOST_ROUNDS
        return has_work and self._stalled < _MOST_STALLED_ROUNDS and not self.is_late

    def _round(self, with_chart: bool = True) -> None:
        before = self.best.average_cost - self.bound
        self._grow_grid(self._lower.successors())
        self._lower.solve(self._tolerance)
        self._remix()
        if not self._lower.waits.is_whole:
            self._settle_waits()
        self._widen_horizon()
        if with_chart:
            self._improve_chart()
        is_stalled = self.best.average_cost - self.bound > _STALLED * before
        self._stalled = self._stalled + 1 if is_stalled else 0
        self._record()

    def _improve_chart(self) -> None:
        tolerance = self._tolerance
        controller = improvement.with_own_start(self._controller, tolerance)
        controller = improvement.grown(controller, self._lower.successors(), tolerance)
        controller = improvement.polished(controller, tolerance, rounds=2)
        # Small changes cannot leave a local optimum, which shows as a gap that closes slowly.
        if self._is_slow() and (fresh := improvement.imitating(self._lower)):
            fresh = improvement.polished(fresh, tolerance, rounds=4)
            controller = fresh if fresh.average_cost < controller.average_cost else controller
        self._controller = controller
        if controller.average_cost < self.best.average_cost:
            self.best = controller

    def _is_slow(self) -> bool:
        return len(self.rounds) > 1 and self.rounds[-1].gap > _SLOW * self.rounds[-2].gap

    def _grow_grid(self, successors: Successors) -> None:
        """Add the beliefs with the largest rate times local gap."""
        lower = self._lower
        most = min(_MOST_NODES // lower.kinds, _MOST_VALUES // lower.values_per_belief)
        count = min(max(8, len(lower.grid) // 3), most - len(lower.grid))
        worth = self._controller.worth(successors.beliefs, successors.is_blind).min(axis=1)
        mass = successors.beliefs.sum(axis=1)
        # The controller's values count from its own cost, which shifts them all alike.
        gaps = np.maximum(worth - successors.values, 0) + mass * (
            self._controller.average_cost - lower.average_cost
        )
        (rows,) = (gaps > 0).nonzero()
        rows = rows[np.argsort(-gaps[rows], kind="stable")]
        beliefs = successors.beliefs[rows] / mass[rows, None]
        known = {belief.tobytes() for belief in lower.grid.round(_SAME_BELIEF)}
        added: list[int] = []
        for row, rounded in enumerate(beliefs.round(_SAME_BELIEF)):
            if len(added) >= count:
                break
            if rounded.tobytes() not in known:
                known.add(rounded.tobytes())
                added.append(row)
        if added:
            lower.add(beliefs[added])

    def _settle_waits(self) -> None:
        """Among many close waits the bound slips from one to the next, as each gets its mixtures or
        loses its rebate. So this is repeated for as long as it closes a fair part of the gap."""
        for _ in range(_MOST_REFINEMENTS):
            before = self.bound
            is_refined = self._refine_waits()
            self._remix()
            left = self.best.average_cost - self.bound
            if self.is_late or not (is_refined or self.bound - before > _WORTH_REPEATING * left):
                return

    def _remix(self) -> None:
        lower = self._lower
        # What a mixture loses is lost once in a run, however long.
        periods = 1 if lower.waits.is_whole else 1 / lower.visits.sum()
        lower.improve_mixtures(10 * self._tolerance * periods)
        lower.solve(self._tolerance)

    def _refine_waits(self) -> bool:
        """Halve the stretches that cost the bound most, until the rest is a small part of the
        gap."""
        lower = self._lower
        if lower.waits.is_whole or not self._has_room(growth=1.25):
            return False
        losses = lower.losses_by_wait()
        order = np.argsort(losses)
        allowed = _LOSS_BY_WAITS * (self.best.average_cost - self.bound)
        coarse = order[np.cumsum(losses[order]) > allowed]
        if not len(coarse) or len(finer := lower.waits.refined(coarse)) == len(lower.waits):
            return False
        lower.use_waits(finer)
        return True

    def _has_room(self, growth: float) -> bool:
        return growth * len(self._lower.grid) * self._lower.values_per_belief <= _MOST_VALUES

    def _widen_horizon(self) -> None:
        """Look at longer waits for as long as the bound gains by leaving them out."""
        lower = self._lower
        while lower.overruns_horizon() and self._has_room(growth=1):
            old = lower.pomdp
            if old.horizon == old.longest:
                return
            pomdp = old.widened()
            lower.use_waits(lower.waits.widened(pomdp))
            lower.solve(1e-9 * abs(lower.average_cost))
            if self.rounds:
                self._remix()
                steps = self._controller.steps
                waits = pomdp.index_of(old.waits[steps.wait])
                self._controller = Controller(pomdp, steps._replace(wait=waits))

    def _record(self) -> None:
        objective = self._dynamics.objective
        bound = min(self.bound, self.best.average_cost)
        steps = int(self.best.is_reached.sum())
        self.rounds.append(
            Round(objective(bound), objective(self.best.average_cost), len(self._lower.grid), steps)
        )
        self._on_round(self.rounds[-1])
