"""Prices that are nearly right, by climbing the Lagrangian dual.

Any prices p >= 0 give a lower bound on the cost of every plan within the limits:

    L(p) = sum over the nodes of supply V  -  sum of p B

Its slope is what the best plan at those prices uses, less B. With soft minima L is smooth, and
L-BFGS climbs it, kept to p >= 0 by projection. Each round is colder than the last, until few
choices are close. This is entropy smoothing; `program` then settles those few exactly.

To find the least z with which the limits B + z d can be met, the prices must keep to p . d = 1, and
z is the multiplier of that constraint: the method of multipliers. The costs then only break ties.
The symbols are in `planning`.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.lbfgs import MEMORY, Move, lbfgs_direction
from qcontrol.fleet.planning.budget.passes import Priced, backward, forward, used
from qcontrol.fleet.planning.budget.unrolled import Unrolled
from qcontrol.model.arrays import Flags, Floats

_FIRST_SOFTNESS = 0.02  # of a usual job, at its price
_LAST_SOFTNESS = 1e-5
_COLDER = 4
_MOST_ROUNDS = 60
_USUAL_STEPS = 25  # in a round
_MOST_STEPS = 80
_NEAR = 0.03  # of a limit
_NEAR_ENOUGH = 0.2  # after the usual steps
_FEW_RIVALS = 3_000  # close choices besides the best
_MOST_RIVALS = 12_000
_TIE_BREAK = 1e-3  # what the dearest delay weighs beside z, against a usual job
_REACH = 0.25  # of the periods: how far the first curvature couples their prices
_LEAST_SHARE = 0.01  # of a node, and
_LEAST_FLOW = 1e-6  # of the fleet, for a choice to be close
_ENOUGH_GAIN = 1e-4  # of what the slope promised; Armijo's condition
_STILL_STEEP = 0.9  # of the slope at the start; Wolfe's condition
_MOST_TRIALS = 8
_RUNAWAY = 100  # times the prices with which a round began
_SMALLEST_LIMIT = 1e-3  # of a usual job for every unit
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Question:
    """The cheapest plan for this `supply` within the `limits`, which are B, or infinite.

    With a `direction` d, it is instead the plan with the least z that keeps within B + z d.
    """

    graph: Unrolled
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
        waiting = self._unlimited.advantage.max(
            where=self.graph.is_idle, initial=self.usual_use[0, 0]
        )
        return _TIE_BREAK * self._priced_job(self.even_prices) / float(waiting)

    @cached_property
    def _unlimited(self) -> Priced:
        return backward(self.graph, self.graph.cost, np.zeros(self.limits.shape))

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
        return np.where(self.is_limited, self.limits, 0)

    @cached_property
    def fleet_size(self) -> float:
        return float(self.supply.sum()) or 1.0

    @cached_property
    def usual_use(self) -> Floats:
        """(limits, 1): 1 for a target, and the price of a usual job: one on which money would be
        spent without limits, so that neither inspections nor a prohibitive price set the scale."""
        graph = self.graph
        amounts = np.abs(graph.use[0])
        spent = forward(graph, self.supply, self._unlimited.share) * amounts
        usual = np.ones((len(self.limits), 1))
        if spent.any():
            usual[0] = spent @ amounts / spent.sum()
        elif amounts.any():
            usual[0] = np.median(amounts[amounts > 0])
        return usual

    @cached_property
    def usual_limit(self) -> Floats:
        """(limits, 1): the scale of each kind of limit, even if it is 0."""
        mean = self.bounds.sum(axis=1) / self.is_limited.sum(axis=1).clip(min=1)
        least = _SMALLEST_LIMIT * self.fleet_size * self.usual_use
        return np.asarray(np.maximum(mean[:, None], least))

    def job_value(self, prices: Floats) -> float:
        """What a usual job weighs at these prices, in the money of today."""
        return self._priced_job(prices) + self.cost_weight * float(self.usual_use[0, 0])

    def _priced_job(self, prices: Floats) -> float:
        return float((self.graph.by_period(prices) * self.usual_use).sum() / self.graph.fade.sum())

    def bound(self, prices: Floats, value: Floats | None = None) -> float:
        """L(p). `value` is V at those prices, if it is known."""
        if value is None:
            value = backward(self.graph, self.costs, prices).value
        return float(self.supply @ value - np.vdot(prices, self.bounds))

    def is_refuted_by(self, prices: Floats) -> bool:
        """Whether even the plan that uses least at these prices passes the limits: Farkas'
        lemma."""
        if self.direction is not None:
            prices = prices * (self.direction == 0)
        least = self.supply @ backward(self.graph, np.zeros(len(self.costs)), prices).value
        allowed = np.vdot(prices, self.bounds + _ROUNDING * self.usual_limit)
        return bool(least > allowed)


class Guess(NamedTuple):
    """Prices, and the choices that are close to the best at them."""

    prices: Floats
    is_close: Flags
    softness: float = _FIRST_SOFTNESS


class _Point(NamedTuple):
    prices: Floats
    height: float
    slope: Floats
    raised: float
    share: Floats
    flow: Floats


def guess_prices(
    question: Question, on_step: Callable[[], None], start: Guess | None = None
) -> Guess | None:
    """None if the limits are proved to be impossible. A `start` may be of another graph."""
    prices = start.prices * question.is_limited if start else question.even_prices
    softness = start.softness if start else _FIRST_SOFTNESS
    raised = 0.0
    for _ in range(_MOST_ROUNDS):
        job_value = question.job_value(prices)
        point = _climb(question, prices, softness * job_value, raised, on_step)
        is_close = (point.share > _LEAST_SHARE) & (point.flow > _LEAST_FLOW * question.fleet_size)
        (rivals,) = (is_close & (point.share <= 0.5)).nonzero()
        if question.job_value(point.prices) <= 2 * job_value:
            prices = point.prices
            raised = point.raised
            if len(rivals) <= _FEW_RIVALS:
                break
        elif question.is_refuted_by(point.prices):
            return None
        elif question.bound(point.prices) > question.bound(prices):
            prices = point.prices  # they are of another scale, so it was colder than was meant
            continue
        # Otherwise they only ran up because soft choices cannot keep to a tight limit.
        if softness < _LAST_SOFTNESS:
            break
        softness /= _COLDER
    is_close[rivals[np.argsort(-point.flow[rivals])[_MOST_RIVALS:]]] = False
    return Guess(prices, is_close, softness)


def _climb(
    question: Question,
    start: Floats,
    temperature: float,
    raised: float,
    on_step: Callable[[], None],
) -> _Point:
    """`raised` is the estimate of z so far."""
    graph = question.graph
    direction = np.zeros(start.shape) if question.direction is None else question.direction
    stiffness = abs(raised) + float((question.even_prices * question.usual_limit).sum())

    def point_at(prices: Floats) -> _Point:
        on_step()
        priced = backward(graph, question.costs, prices, temperature)
        flow = forward(graph, question.supply, priced.share)
        excess = float(np.vdot(prices, direction)) - 1
        height = question.bound(prices, priced.value) - excess * (raised + stiffness * excess / 2)
        own_raise = raised + stiffness * excess
        slope = (used(graph, flow) - question.bounds - own_raise * direction) * question.is_limited
        return _Point(prices, height, slope, own_raise, priced.share, flow)

    # Work moves between neighbouring periods at the least difference in price, so their prices must
    # move together. The scale is right if a tenth of the fleet hesitates over a usual job.
    periods = np.arange(len(graph.fade))
    together = np.exp(-np.abs(periods[:, None] - periods) / (_REACH * len(periods)))
    root = np.sqrt(10 * temperature * graph.fade / question.fleet_size) / question.usual_use

    def scaled(slope: Floats) -> Floats:
        return np.asarray((slope * root) @ together * root * is_free)

    point = point_at(start)
    moves: deque[Move] = deque(maxlen=MEMORY)
    for taken in range(_MOST_STEPS):
        is_free = (point.prices > 0) | (point.slope > 0)
        slope = point.slope * is_free
        distance = (np.abs(slope) / (question.usual_limit + abs(raised) * direction)).max()
        if distance <= (_NEAR if taken < _USUAL_STEPS else _NEAR_ENOUGH):
            break
        if question.job_value(point.prices) > _RUNAWAY * question.job_value(start):
            break
        own = [Move(move.shift * is_free, move.fall * is_free) for move in moves]
        step = lbfgs_direction(slope, scaled, [move for move in own if move.curvature > 0])
        if better := _line_search(point, step, point_at):
            moves.append(Move(better.prices - point.prices, point.slope - better.slope))
            point = better
        elif moves:
            moves.clear()
        else:
            break
    return point


def _line_search(
    point: _Point, step: Floats, point_at: Callable[[Floats], _Point]
) -> _Point | None:
    best = None
    length = 1.0
    for _ in range(_MOST_TRIALS):
        trial = point_at((point.prices + length * step).clip(min=0))
        shift = trial.prices - point.prices
        promised = np.vdot(point.slope, shift)
        if not trial.height > (best or point).height + _ENOUGH_GAIN * abs(promised):
            if best:
                break
            length /= 4
        elif length >= 1 and np.vdot(trial.slope, shift) > _STILL_STEEP * promised:
            best = trial
            length *= 4
        else:
            return trial
    return best
