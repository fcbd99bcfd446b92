"""The charts that a search has found, each at its cost under the laws."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcontrol.ageing.exact import evaluate_schedule
from qcontrol.ageing.resolution import TooManyAges, always_ends
from qcontrol.model.limits import MAX_CHART_SITUATIONS, TINY
from qcontrol.model.results import Outcome, Round
from qcontrol.model.strategies import NEVER, ChartArrays
from qcontrol.model.strategies.chart import Chart
from qcontrol.solver.dynamics import Dynamics

NOISE = 2e-6  # of the cost: the error of the numbers themselves
_TIE = 1e-9  # likewise; the earlier chart wins, which is the simpler


class Use(NamedTuple):
    """What a schedule asks of a grid, in periods."""

    usual_wait: float
    longest_wait: float
    last_age: float

    @classmethod
    def of(cls, outcome: Outcome) -> "Use":
        table = outcome.policy.table(outcome.problem)
        is_timed = table.interval < NEVER
        if not is_timed.any():
            return cls(NEVER, NEVER, NEVER)
        waits = table.interval[is_timed]
        # The loss goes with the inverse square of a wait, for as long as that wait lasts.
        times = np.array(outcome.rates.steps)[is_timed] * waits + TINY
        usual = float(np.average(waits**-2, weights=times)) ** -0.5
        ends = always_ends(table) and not outcome.problem.treatments
        return cls(usual, float(waits.max()), float(waits.sum()) if ends else NEVER)


class Contest:
    """`best` is the cheapest chart so far. `cost` and `bound` are per period."""

    def __init__(
        self,
        dynamics: Dynamics,
        max_steps: int | None,
        time_limit: float | None,
        on_round: Callable[[Round], None],
    ) -> None:
        self.dynamics = dynamics
        self.problem = dynamics.problem
        most = MAX_CHART_SITUATIONS // self.problem.size
        self.most_steps = min(max_steps or most, most)
        self.rounds: list[Round] = []
        self.cost = math.inf
        self.bound = -math.inf
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self._on_round = on_round

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self._deadline

    @property
    def scale(self) -> float:
        """The cost per period, with profits as costs, and without what all states share."""
        shared = float(self.problem.running_cost.min())
        costs = self.best.costs
        own = costs.gross - abs(costs.running) + abs(costs.running - shared)
        least = NOISE * self.dynamics.cost_sizes.min() / self.problem.mean_life
        return float(max(abs(self.cost - shared) if self.dynamics.rate else own, least))

    @property
    def noise(self) -> float:
        """Of the objective."""
        return self.dynamics.objective(NOISE * self.scale)

    def enter(self, table: ChartArrays) -> Outcome | None:
        """None if the problem does not allow that chart, or if it cannot be costed."""
        chart = Chart.from_table(self.problem, table)
        if chart.faults(self.problem):
            return None
        try:
            outcome = evaluate_schedule(self.dynamics, chart)
        except TooManyAges:
            if self.cost == math.inf:
                raise
            return None
        cost = outcome.objective * (self.dynamics.restart or 1)
        if self.cost == math.inf or cost < self.cost - _TIE * self.scale:
            self.best: Outcome = outcome
            self.cost = cost
        return outcome

    def record(self, bound: float, cells: int) -> None:
        self.bound = bound
        bound = min(self.dynamics.objective(bound), self.best.objective)
        steps = len(self.best.policy.intervals)
        self.rounds.append(Round(bound, self.best.objective, cells, steps))
        self._on_round(self.rounds[-1])
