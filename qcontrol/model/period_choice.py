"""A period that is fine enough for a machine that wears in continuous time.

A period t moves each action from its best time to the end of a period. With

    s(i)   what a delay can cost in state i, per unit of time: running, failing and wearing on
    K      the fastest that this can change: the largest sum over j of G(i, j) (s(i) + s(j))
    J      the price of the cheapest action, which is also the least that a run costs
    C      the price of that action and the cheapest work, about the least that a life costs

a wait that has an optimum loses at most K t^2 / 8 of J. An action that would best follow at once,
such as a second look or a look after a treatment, loses about s t of C. Each share is kept to a
quarter of 0.1%. This is an estimate on the safe side, and no proof; the tests hold it against a
search in continuous time.
"""

import math

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.machine import Machine

_LOSS = 2.5e-4
_LEAST_PERIODS_IN_A_STAY = 50
_MOST_PERIODS_IN_A_STAY = 1e7  # the shortest, which matters only if actions are free
_MOST_PERIODS_IN_A_LIFE = 1e13


def longest_period(machine: Machine, rates: Floats) -> float:
    """In the machine's present periods."""
    leaving = rates.sum(axis=1)
    if not leaving.any():
        return math.inf
    shortest_stay = 1 / leaving.max()
    life = (1 / leaving[leaving > 0]).sum()
    stakes = _stakes(machine, rates, life)
    curvature = (leaving * stakes + rates[:, : machine.size] @ stakes).max()
    curvature += math.log1p(machine.discount_rate) * stakes.max()
    longest = shortest_stay / _LEAST_PERIODS_IN_A_STAY
    if curvature > 0:
        price, has_paying_downtime = _cheapest_action(machine, rates)
        work = _work_costs(machine)
        cheapest_work = work[work > 0].min() if work.any() else abs(machine.repair_cost or 0)
        price_with_work = price if has_paying_downtime else price + cheapest_work
        at_once = _LOSS * price_with_work / stakes.max()
        at_optimum = math.sqrt(8 * _LOSS * price / curvature)
        may_hurry = machine.needs_chart or machine.treatments or has_paying_downtime
        longest = min(longest, at_once if may_hurry else max(at_once, at_optimum))
    finest = max(shortest_stay / _MOST_PERIODS_IN_A_STAY, life / _MOST_PERIODS_IN_A_LIFE)
    return float(max(longest, finest))


def _work_costs(machine: Machine) -> Floats:
    costs = np.abs(np.hstack([machine.revision_cost, *(each.cost for each in machine.treatments)]))
    return np.asarray(costs[np.isfinite(costs)])


def _failing(machine: Machine, rates: Floats) -> Floats:
    """What failures cost in each state, with the profit that is lost meanwhile."""
    profit = max(-machine.running_cost.min(), 0)
    repair = abs(machine.repair_cost or 0) + profit * machine.repair_time
    return np.asarray(rates[:, machine.size :].sum(axis=1) * repair)


def _stakes(machine: Machine, rates: Floats, life: float) -> Floats:
    running = machine.running_cost - machine.running_cost.min()
    # What one more step of wear can add to the future's cost.
    step = _work_costs(machine).max(initial=0)
    step += max(-machine.running_cost.min(), 0) * machine.revision_time.max()
    if not (machine.revision_cost[1:] < np.inf).all():
        step = max(step, abs(machine.repair_cost or 0) + running.max() * life)
    wearing = rates[:, : machine.size].sum(axis=1) * step
    return np.asarray(running + _failing(machine, rates) + wearing)


def _cheapest_action(machine: Machine, rates: Floats) -> tuple[float, bool]:
    """Its price, and whether some work's downtime may save enough to repeat it without a pause."""
    looks = [(method.cost, method.time) for method in machine.methods]
    looks += [(each.cost.min(), each.time.max()) for each in machine.treatments if each.blind]
    if machine.blind_revision:
        looks.append((machine.revision_cost.min(), machine.revision_time.max()))
    costs, times = np.nan_to_num(np.array(looks, dtype=float)).T
    dearest_period = (machine.running_cost + _failing(machine, rates)).max()
    lost_profit = max(-machine.running_cost.min(), 0) * times
    is_profitable = machine.running_cost[0] < 0
    may_pay = (dearest_period * times > costs / 2).any() and not is_profitable
    return float(np.maximum(costs + lost_profit, 0).min()), bool(may_pay)
