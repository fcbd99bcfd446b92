"""Finding the best interval from each state, and proving when the search may stop."""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.policy import NEVER
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.powers import RUNNING_COST, UPTIME

TOLERANCE = 1e-13  # relative to the sums that are being compared


class Terms(NamedTuple):
    """What W_n depends on, apart from the action that ends the run."""

    average_cost: float  # y
    tolerance: Floats  # (M,): a smaller difference is a tie
    settled_value: Floats  # (K,): h of running for ever in each closed class; NaN if unknown


class Best(NamedTuple):
    """For each state: the best interval, its W_n, and a proved floor under all W_n."""

    interval: Floats
    value: Floats
    floor: Floats


def total_prices(dynamics: Dynamics, average_cost: float) -> Floats:
    """What each of the powers' totals adds to W_n."""
    problem = dynamics.problem
    repair = (problem.repair_cost or 0) - average_cost * problem.repair_time
    return np.array([1, repair, -average_cost])


def scan(dynamics: Dynamics, terms: Terms, ending: Floats, limits: Floats) -> Best:
    """Minimise W_n = sum over m < n of Q^m (p - y + f R(0)) + Q^n ending, over n <= limit.

    A tie goes to the limit, and otherwise to the shortest interval.
    """
    size, tolerance = dynamics.problem.size, terms.tolerance
    vector = np.concatenate([ending, total_prices(dynamics, terms.average_cost)])
    shortest, longest = limits.min(), limits.max()
    last = int(longest if longest < NEVER else _search_horizon(limits))
    value = floor = interval = np.full(size, np.inf)
    at_limit, scanned, tail = value.copy(), 0, None
    for block in dynamics.powers.columns(vector, last):
        start, scanned = scanned, scanned + block.shape[1]
        allowed = block
        if scanned == shortest == longest:
            at_limit = block[:, -1]
        elif scanned >= shortest:
            (ended,) = ((limits > start) & (limits <= scanned)).nonzero()
            at_limit[ended] = block[ended, limits[ended].astype(np.intp) - start - 1]
            allowed = np.where(np.arange(start, scanned) < limits[:, None], block, np.inf)
        least = allowed.min(axis=1)
        if not start:
            interval, value = _first_within(allowed, least + tolerance), least
        elif (better := least < value - tolerance).any():
            interval = np.where(better, start + _first_within(allowed, least + tolerance), interval)
            value = np.where(better, least, value)
        floor = np.minimum(floor, least)
        if scanned == longest:
            break
        tail = tail or _Tail(dynamics, terms, limits)
        tail_floor, limit_ceiling = tail.bounds(block, scanned, floor)
        if scanned == last or (np.minimum(floor, limit_ceiling) <= tail_floor + tolerance).all():
            at_limit = np.minimum(at_limit, limit_ceiling)
            floor = np.minimum(floor, np.minimum(tail_floor, limit_ceiling))
            break
    to_limit = at_limit <= value + tolerance
    return Best(np.where(to_limit, limits, interval), np.where(to_limit, at_limit, value), floor)


def _first_within(block: Floats, bounds: Floats) -> Floats:
    """For each row, the first column that is within its bound, counted from 1."""
    return np.asarray((block <= bounds[:, None]).argmax(axis=1) + 1.0)


def _search_horizon(limits: Floats) -> float:
    """Where to give up on an unlimited search. The floor then shows what was not proved."""
    affordable = min(20_000_000, 10**12 // len(limits) ** 2)
    return float(limits.max(where=limits < NEVER, initial=affordable))


class _Tail:
    """Bounds on the W_n that have not been computed."""

    def __init__(self, dynamics: Dynamics, terms: Terms, limits: Floats) -> None:
        self._dynamics, self._terms, self._limits = dynamics, terms, limits
        self._unlimited = limits == NEVER

    def bounds(self, block: Floats, scanned: int, best: Floats) -> tuple[Floats, Floats]:
        """A floor under every later W_n, and a ceiling over W at the limit."""
        latest, left = block[:, -1], self._limits - scanned
        # W_(n+1) - W_n = Q (W_n - W_(n-1)), so no later step falls faster than the steepest now.
        fall = max(0.0, (block[:, -2] - latest).max()) if block.shape[1] > 1 else np.inf
        floor = latest - fall * np.maximum(left, 1) if fall else latest
        ceiling = np.full(len(latest), np.inf)
        unproved = (best > floor + self._terms.tolerance) & (left > 0)
        # The second proof needs a linear system, which pays only if there is far to go.
        if self._unlimited.any() or left.max(where=unproved, initial=0) > len(latest):
            second_floor, ceiling = self._around_unattended(latest, scanned)
            floor = np.maximum(floor, second_floor)
        return np.where(left > 0, floor, np.inf), np.where(left > 0, ceiling, np.inf)

    def _around_unattended(self, latest: Floats, scanned: int) -> tuple[Floats, Floats]:
        """W_(n+m) = base + (n + m) slope + Q^m gap, and Q^m cannot widen the range of the gap."""
        terms, unlimited = self._terms, self._unlimited
        totals, settles, rates = self._dynamics.unattended
        base = totals @ total_prices(self._dynamics, terms.average_cost)
        excess = rates[:, RUNNING_COST] - terms.average_cost * rates[:, UPTIME]
        slope = settles @ excess
        gap = latest - base - scanned * slope
        classes = self._dynamics.problem.closed_classes
        low = settles @ np.array([gap[group].min() for group in classes])
        high = settles @ np.array([gap[group].max() for group in classes])
        low += min(0, (gap - low).min())
        high += max(0, (gap - high).max())
        at_limit = np.where(unlimited, scanned, self._limits) * slope
        floor = base + low + np.minimum(scanned * slope, at_limit)

        # Running for ever in a class is infinitely good or bad, unless the class costs just y.
        cheaper = excess < -TOLERANCE * abs(terms.average_cost)
        unknown = np.isnan(terms.settled_value)
        never = base + settles @ np.where(unknown, 0, terms.settled_value)
        never[settles @ (unknown & ~cheaper) > 0] = np.inf
        never[settles @ (unknown & cheaper) > 0] = -np.inf
        return floor, np.where(unlimited, never, base + high + at_limit)
