"""Closing the two bounds on each other, and then making the chart small."""

import math
import time
from collections.abc import Callable

import numpy as np

from qcontrol.charts import upper
from qcontrol.charts.choices import Choices
from qcontrol.charts.draft import Draft
from qcontrol.charts.lower import LowerBound, Successors
from qcontrol.model.arrays import Floats
from qcontrol.model.results import Round, relative_gap
from qcontrol.solver.dynamics import Dynamics

MAX_WORK = 4e11  # multiplications, roughly; a bound that does not depend on the clock
_MOST_ROUNDS = 80
_MOST_NODES = 2_000
_MOST_VALUES = 1 << 24
_SPARE_WORK = 2e8  # may go into a better bound, so that a step more can go


class Search:
    """`best` is the cheapest chart so far, and `bound` is under every policy's y."""

    def __init__(
        self,
        dynamics: Dynamics,
        gap: float,
        time_limit: float | None,
        on_round: Callable[[Round], None],
    ) -> None:
        self._dynamics, self._gap, self._on_round = dynamics, gap, on_round
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self.rounds: list[Round] = []
        self._lower = LowerBound(Choices(dynamics))
        self._lower.solve(0)
        self._widen_horizon()
        self._draft = upper.polished(upper.first_draft(self._lower.choices, self._lower), 0, 3)
        self.best, self._stalled = self._draft, 0
        self._record()

    @property
    def bound(self) -> float:
        return self._lower.bound

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def is_within_gap(self, draft: Draft) -> bool:
        return relative_gap(draft.gain, self.bound) <= self._gap * (1 - 1e-6)

    def close(self) -> None:
        while not self.is_within_gap(self.best) and self._can_go_on():
            self._round()

    def small_chart(self, max_steps: int | None) -> Draft:
        """Remove steps while the gap allows, and then as many more as `max_steps` demands."""
        draft = upper.reached_part(self.best)
        allowance = self._lower.work + _SPARE_WORK
        while True:
            # A chart that is outside the gap anyway may give up a twentieth of its own gap.
            ceiling = max(self._ceiling(), self.best.gain + 0.05 * (self.best.gain - self.bound))
            if self.is_within_gap(self.best):
                ceiling = self._ceiling()
            is_too_large = max_steps is not None and len(draft) > max_steps
            smaller = upper.smaller(draft, ceiling, self._tolerance)
            if smaller is None:
                break
            if smaller.gain < self.best.gain:
                self.best = smaller
            while smaller.gain > ceiling and self._is_provable(smaller):
                if self._lower.work > allowance or not self._can_go_on():
                    break
                self._round(with_chart=False)
                ceiling = self._ceiling()
            if smaller.gain > ceiling and not is_too_large:
                break
            draft = smaller
        return upper.reached_part(upper.polished(draft, self._tolerance, rounds=3))

    def _ceiling(self) -> float:
        """The highest cost that is within the gap."""
        gap = self._gap * (1 - 2e-6)
        return self.bound / (1 - gap if self.bound > 0 else 1 + gap)

    def _is_provable(self, draft: Draft) -> bool:
        """Whether the bound could rise enough for this chart, with room to spare."""
        is_near = relative_gap(draft.gain, self.best.gain) < 0.75 * self._gap
        return is_near and self.is_within_gap(self.best)

    @property
    def _tolerance(self) -> float:
        return max(1e-3 * self._gap, 1e-12) * abs(self._lower.gain)

    def _can_go_on(self) -> bool:
        has_work = self._lower.work < MAX_WORK and len(self.rounds) < _MOST_ROUNDS
        return has_work and self._stalled < 5 and not self.is_late

    def _round(self, with_chart: bool = True) -> None:
        before = self.best.gain - self.bound
        self._grow_grid(self._lower.successors())
        self._lower.solve(self._tolerance)
        self._lower.renew(10 * self._tolerance)
        self._lower.solve(self._tolerance)
        self._widen_horizon()
        if with_chart:
            self._improve_chart()
        is_stalled = self.best.gain - self.bound > 0.999 * before
        self._stalled = self._stalled + 1 if is_stalled else 0
        self._record()

    def _improve_chart(self) -> None:
        tolerance = self._tolerance
        draft = upper.with_own_start(self._draft, tolerance)
        draft = upper.grown(draft, self._lower.successors(), tolerance)
        draft = upper.polished(draft, tolerance, rounds=2)
        # Small changes cannot leave a local optimum, which shows as a gap that closes slowly.
        if self._is_slow() and (fresh := upper.imitating(self._lower)):
            fresh = upper.polished(fresh, tolerance, rounds=4)
            draft = fresh if fresh.gain < draft.gain else draft
        self._draft = draft
        if draft.gain < self.best.gain:
            self.best = draft

    def _is_slow(self) -> bool:
        return len(self.rounds) > 1 and self.rounds[-1].gap > 0.95 * self.rounds[-2].gap

    def _grow_grid(self, successors: Successors) -> None:
        """Add the beliefs with the largest rate times local gap."""
        lower = self._lower
        most = min(_MOST_NODES // lower.kinds, _MOST_VALUES // lower.values_per_belief)
        count = min(max(8, len(lower.grid) // 3), most - len(lower.grid))
        worth = self._draft.worth(successors.beliefs, successors.is_blind).min(axis=1)
        mass = successors.beliefs.sum(axis=1)
        # The draft's values count from its own cost, which shifts them all alike.
        gaps = np.maximum(worth - successors.values, 0) + mass * (self._draft.gain - lower.gain)
        known = {belief.tobytes() for belief in lower.grid.round(6)}
        added: list[Floats] = []
        for row in np.argsort(-gaps).tolist():
            if len(added) >= count or not gaps[row] > 0:
                break
            belief = successors.beliefs[row] / mass[row]
            if belief.round(6).tobytes() not in known:
                known.add(belief.round(6).tobytes())
                added.append(belief)
        if added:
            lower.add(np.array(added))

    def _widen_horizon(self) -> None:
        """Look at longer waits for as long as the bound gains by leaving them out."""
        while self._lower.overruns_horizon():
            old = self._lower
            size = len(old.grid) * old.values_per_belief
            if old.choices.horizon == old.choices.longest or 2 * size > _MOST_VALUES:
                return
            choices = Choices(self._dynamics, 2 * old.choices.horizon)
            self._lower = LowerBound(choices, old.grid)
            self._lower.bound, self._lower.work = old.bound, old.work
            self._lower.solve(1e-9 * abs(old.gain))
            if self.rounds:
                self._lower.renew(10 * self._tolerance)
                self._lower.solve(self._tolerance)
                self._draft = Draft(choices, self._draft.steps)

    def _record(self) -> None:
        objective = self._dynamics.objective
        bound, steps = min(self.bound, self.best.gain), int(self.best.is_reached.sum())
        self.rounds.append(
            Round(objective(bound), objective(self.best.gain), len(self._lower.grid), steps)
        )
        self._on_round(self.rounds[-1])
