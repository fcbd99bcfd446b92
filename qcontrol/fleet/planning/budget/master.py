"""The master problem of `planning`, on the time-expanded graph, and its Lagrangian dual function.

With V for the values that `pricing` finds at any prices p >= 0, no plan within the limits costs
less than

    L(p) = sum over the nodes of supply V  -  sum of p B.

That is weak duality. A subgradient of L is what the best plan at those prices uses, less B.

The same class states a phase-one problem: the least z with which the limits B + z d can be met. In
its dual, the prices keep to p . d = 1. The costs then only break ties, so they get a small weight.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget.limits import MONEY
from qcontrol.fleet.planning.budget.pricing import (
    PricedChoices,
    backward_induction,
    forward_flow,
)
from qcontrol.fleet.planning.budget.time_expanded import TimeExpandedGraph
from qcontrol.model.arrays import Flags, Floats

_SMALLEST_LIMIT = 1e-3  # of a usual job for every unit
_ROUNDING = 1e-9  # of a usual limit


@dataclass(frozen=True, eq=False)
class MasterProblem:
    """The cheapest flow from this `supply` within the `limits`; or with a `direction`, phase one.

    Attributes:
        supply: The size that enters at each node of the graph.
        limits: B, at [limit, period]; infinite where there is none.
        direction: d, likewise.
    """

    graph: TimeExpandedGraph
    supply: Floats
    limits: Floats
    direction: Floats | None = None

    @cached_property
    def costs(self) -> Floats:
        return self.graph.cost if self.direction is None else self.graph.cost * self.cost_weight

    @cached_property
    def cost_weight(self) -> float:
        if self.direction is None:
            return 1.0
        waiting = self._unconstrained.advantage.max(
            where=self.graph.is_idle, initial=self.usual_use[MONEY, 0]
        )
        return tuning.TIE_BREAK * self._priced_job(self.even_prices) / float(waiting)

    @cached_property
    def _unconstrained(self) -> PricedChoices:
        return backward_induction(self.graph, self.graph.cost, np.zeros(self.limits.shape))

    @cached_property
    def even_prices(self) -> Floats:
        """Those with p . d = 1; or all 0."""
        if self.direction is None:
            return np.zeros(self.limits.shape)
        return np.asarray((self.direction > 0) / self.direction.sum())

    @cached_property
    def is_limited(self) -> Flags:
        return self.limits < np.inf

    @cached_property
    def bounds(self) -> Floats:
        """B, with 0 where there is no limit, so that p B is defined."""
        return np.where(self.is_limited, self.limits, 0)

    @cached_property
    def fleet_size(self) -> float:
        return float(self.supply.sum()) or 1.0

    @cached_property
    def usual_use(self) -> Floats:
        """(limits, 1): 1 for a target, and the price of a usual job: one on which money would be
        spent without limits, so that neither inspections nor a prohibitive price set the scale."""
        graph = self.graph
        amounts = np.abs(graph.use[MONEY])
        spent = forward_flow(graph, self.supply, self._unconstrained.share) * amounts
        usual = np.ones((len(self.limits), 1))
        if spent.any():
            usual[MONEY] = spent @ amounts / spent.sum()
        elif amounts.any():
            usual[MONEY] = np.median(amounts[amounts > 0])
        return usual

    @cached_property
    def usual_limit(self) -> Floats:
        """(limits, 1): the scale of each kind of limit, even if it is 0."""
        mean = self.bounds.sum(axis=1) / self.is_limited.sum(axis=1).clip(min=1)
        least = _SMALLEST_LIMIT * self.fleet_size * self.usual_use
        return np.asarray(np.maximum(mean[:, None], least))

    def job_value(self, prices: Floats) -> float:
        """What a usual job weighs at these prices, in the money of today."""
        return self._priced_job(prices) + self.cost_weight * float(self.usual_use[MONEY, 0])

    def _priced_job(self, prices: Floats) -> float:
        return float(
            (self.graph.by_period(prices) * self.usual_use).sum() / self.graph.discount.sum()
        )

    def normalised(self, prices: Floats) -> Floats:
        """In phase one, scaled so that p . d = 1."""
        if self.direction is None:
            return prices
        total = np.vdot(prices, self.direction)
        return np.asarray(prices / total) if total else self.even_prices

    def bound(self, prices: Floats, value: Floats | None = None) -> float:
        """L(p). `value` is V at those prices, if it is known."""
        if value is None:
            value = backward_induction(self.graph, self.costs, prices).value
        return float(self.supply @ value - np.vdot(prices, self.bounds))

    def is_refuted_by(self, prices: Floats) -> bool:
        """Whether these prices are a Farkas certificate that no plan keeps to the limits: even the
        one that uses least at them takes more than p B."""
        if self.direction is not None:
            prices = prices * (self.direction == 0)
        least = (
            self.supply @ backward_induction(self.graph, np.zeros(len(self.costs)), prices).value
        )
        allowed = np.vdot(prices, self.bounds + _ROUNDING * self.usual_limit)
        return bool(least > allowed)
