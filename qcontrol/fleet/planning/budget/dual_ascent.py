"""Prices that are nearly right, by ascent on a smoothed Lagrangian dual.

L(p) of `master` is concave, but piecewise linear. With soft minima in the backward pass it is
smooth: entropy smoothing, at a temperature s. L-BFGS climbs that, kept to p >= 0 by projection.
Each round is colder than the last, until few choices have a share worth the name. Those are the
first columns of `column_generation`, which settles them exactly.

In phase one, the prices must keep to p . d = 1, and z is the multiplier of that constraint. The
method of multipliers climbs the augmented Lagrangian, with a stiffness r:

    L(p) - z e - r e^2 / 2,    with e = p . d - 1;    and then z becomes z + r e.

The symbols are in `planning`.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.lbfgs import MEMORY, Move, lbfgs_direction
from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.budget.pricing import (
    backward_induction,
    forward_flow,
    used,
)
from qcontrol.model.arrays import Flags, Floats


class DualPoint(NamedTuple):
    """Prices, and the choices that are close to the best at them. `softness` is the temperature at
    which they were found, as a share of what a usual job weighs."""

    prices: Floats
    is_close: Flags
    softness: float


class _Iterate(NamedTuple):
    """The smoothed dual at some prices, with the soft plan that gives it."""

    prices: Floats
    value: float
    gradient: Floats
    multiplier: float  # z
    share: Floats
    flow: Floats


def dual_ascent(
    master: MasterProblem, on_step: Callable[[], None], start: DualPoint | None = None
) -> DualPoint | None:
    """None if the limits are proved to be impossible. A `start` may be of another graph."""
    prices = start.prices * master.is_limited if start else master.even_prices
    softness = start.softness if start else tuning.FIRST_SOFTNESS
    multiplier = 0.0
    for _ in range(tuning.MOST_ASCENT_ROUNDS):
        job_value = master.job_value(prices)
        top = _projected_lbfgs(
            _SmoothedDual(master, softness * job_value, multiplier, on_step), prices
        )
        is_close = (top.share > tuning.CLOSE_SHARE) & (
            top.flow > tuning.CLOSE_FLOW * master.fleet_size
        )
        rivals = np.count_nonzero(is_close & (top.share <= 0.5))
        if master.job_value(top.prices) <= 2 * job_value:
            prices = top.prices
            multiplier = top.multiplier
            if rivals <= tuning.FEW_RIVALS:
                break
        elif master.is_refuted_by(top.prices):
            return None
        elif master.bound(top.prices) > master.bound(prices):
            prices = top.prices  # they are of another scale, so it was colder than was meant
            continue
        # Otherwise they only ran up because soft choices cannot keep to a tight limit.
        if softness < tuning.LAST_SOFTNESS:
            break
        softness /= tuning.COLDER
    return DualPoint(prices, is_close, softness)


class _SmoothedDual:
    """The function that one round climbs: at one temperature, and one estimate of z."""

    def __init__(
        self,
        master: MasterProblem,
        temperature: float,
        multiplier: float,
        on_step: Callable[[], None],
    ) -> None:
        self.master = master
        self._temperature = temperature
        self._multiplier = multiplier
        self._on_step = on_step
        no_direction = np.zeros(master.limits.shape)
        self._direction = no_direction if master.direction is None else master.direction
        self._stiffness = abs(multiplier) + float((master.even_prices * master.usual_limit).sum())
        self.limit_scale = master.usual_limit + abs(multiplier) * self._direction

        # Work moves between neighbouring periods at the least difference in price, so their prices
        # must move together. The scale is right if a tenth of the fleet hesitates over a usual job.
        discount = master.graph.discount
        periods = np.arange(len(discount))
        self._coupling = np.exp(-np.abs(periods[:, None] - periods) / (tuning.REACH * len(periods)))
        self._root = np.sqrt(10 * temperature * discount / master.fleet_size) / master.usual_use

    def at(self, prices: Floats) -> _Iterate:
        self._on_step()
        master = self.master
        priced = backward_induction(master.graph, master.costs, prices, self._temperature)
        flow = forward_flow(master.graph, master.supply, priced.share)
        excess = float(np.vdot(prices, self._direction)) - 1
        augmentation = excess * (self._multiplier + self._stiffness * excess / 2)
        multiplier = self._multiplier + self._stiffness * excess
        overuse = used(master.graph, flow) - master.bounds - multiplier * self._direction
        value = master.bound(prices, priced.value) - augmentation
        return _Iterate(prices, value, overuse * master.is_limited, multiplier, priced.share, flow)

    def preconditioned(self, is_free: Flags, gradient: Floats) -> Floats:
        """Times a first estimate of the inverse Hessian."""
        return np.asarray((gradient * self._root) @ self._coupling * self._root * is_free)


def _projected_lbfgs(dual: _SmoothedDual, start: Floats) -> _Iterate:
    """Until the soft plan is near each limit that has a price, and passes no other."""
    job_value = dual.master.job_value
    point = dual.at(start)
    moves: deque[Move] = deque(maxlen=MEMORY)
    for taken in range(tuning.MOST_LBFGS_STEPS):
        is_free = (point.prices > 0) | (point.gradient > 0)
        gradient = point.gradient * is_free
        distance = (np.abs(gradient) / dual.limit_scale).max()
        if distance <= (tuning.NEAR if taken < tuning.USUAL_LBFGS_STEPS else tuning.NEAR_ENOUGH):
            break
        if job_value(point.prices) > tuning.RUNAWAY * job_value(start):
            break
        free_moves = [Move(move.shift * is_free, move.fall * is_free) for move in moves]
        curved = [move for move in free_moves if move.curvature > 0]
        step = lbfgs_direction(gradient, partial(dual.preconditioned, is_free), curved)
        if better := _line_search(dual, point, step):
            moves.append(Move(better.prices - point.prices, point.gradient - better.gradient))
            point = better
        elif moves:
            moves.clear()
        else:
            break
    return point


def _line_search(dual: _SmoothedDual, point: _Iterate, step: Floats) -> _Iterate | None:
    """Shorten the step until it gains, or lengthen it while the slope stays steep."""
    best = None
    length = 1.0
    for _ in range(tuning.MOST_LINE_STEPS):
        trial = dual.at((point.prices + length * step).clip(min=0))
        shift = trial.prices - point.prices
        promised = np.vdot(point.gradient, shift)
        if not trial.value > (best or point).value:
            if best:
                break
            length /= 4
        elif length >= 1 and np.vdot(trial.gradient, shift) > tuning.STILL_STEEP * promised:
            best = trial
            length *= 4
        else:
            return trial
    return best
