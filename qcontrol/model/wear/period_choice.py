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

In a long chain of short stays that is far too careful, and a fine period is then dear. The states
with the largest s are never kept there, and the chain smooths the cost of a wait. With

    y      the cost per unit of time of the best age replacement policy, which no optimum passes

a wait ends where its cost per unit of time has risen to y or less. It lasts at least w = J / y, or
it would not pay for its inspection. Stays that add up to w have a standard deviation of at least
d = sqrt(w times the shortest stay), and a normal tail grows by a factor e in about d / 5.
So K is at most about 5 y / d.
"""

import math

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.machine import Machine

_LOSS = 2.5e-4
_LEAST_PERIODS_IN_A_STAY = 50
_IN_A_STAY_THAT_AGES = 2_000  # whose end may come far more sharply
_MOST_PERIODS_IN_A_STAY = 1e7  # the shortest, which matters only if actions are free
_MOST_PERIODS_IN_A_LIFE = 1e13
_LONG_CHAIN = 100  # states; with fewer, a fine period costs little
_STEEPEST = 5.0
_STEPS_IN_A_STAY = 4  # the shortest, in following a new machine
_MOST_WORK = 2e8  # steps times rates, for that


def longest_period(machine: Machine, rates: Floats) -> float:
    """In the machine's present periods."""
    leaving = rates.sum(axis=1)
    if not leaving.any():
        return math.inf
    shortest_stay = 1 / leaving.max()
    life = (1 / leaving[leaving > 0]).sum()
    if machine.ages:
        shortest_stay = min(law.quantile(0.5) for law in machine.stays if law)
    stakes = _stakes(machine, rates, life)
    curvature = (leaving * stakes + rates[:, : machine.size] @ stakes).max()
    curvature += math.log1p(machine.discount_rate) * stakes.max()
    longest = shortest_stay / (_IN_A_STAY_THAT_AGES if machine.ages else _LEAST_PERIODS_IN_A_STAY)
    if curvature > 0:
        price, has_paying_downtime = _cheapest_action(machine, rates)
        work = _work_costs(machine)
        cheapest_work = work[work > 0].min() if work.any() else abs(machine.repair_cost or 0)
        price_with_work = price if has_paying_downtime else price + cheapest_work
        at_once = _LOSS * price_with_work / stakes.max()
        at_optimum = math.sqrt(8 * _LOSS * price / curvature)
        may_hurry = machine.has_hidden_state or machine.treatments or has_paying_downtime
        longest = min(longest, at_once if may_hurry else max(at_once, at_optimum))
        if machine.size > _LONG_CHAIN and not may_hurry:
            longest = max(longest, _in_a_long_chain(machine, rates, price, life))
    finest = max(shortest_stay / _MOST_PERIODS_IN_A_STAY, life / _MOST_PERIODS_IN_A_LIFE)
    return float(max(longest, finest))


def _in_a_long_chain(machine: Machine, rates: Floats, price: float, life: float) -> float:
    """0 where the argument does not hold: unless the machine can be revised at any wear, for a
    price that does not fall, and its downtime costs nothing."""
    costs = machine.revision_cost[1:]
    has_dear_downtime = machine.has_downtime and machine.running_cost.min() < 0
    if costs.max() == np.inf or costs[0] < 0 or (np.diff(costs) < 0).any() or has_dear_downtime:
        return 0.0
    most = _cost_at_best_age(machine, rates, life) + price / machine.max_interval.min()
    if not 0 < most < np.inf:
        return 0.0
    wait = price / most
    deviation = min(wait, math.sqrt(wait / rates.sum(axis=1).max()))
    growth = _STEEPEST / deviation + math.log1p(machine.discount_rate) if deviation else np.inf
    return math.sqrt(8 * _LOSS * wait / growth)


def _cost_at_best_age(machine: Machine, rates: Floats, life: float) -> float:
    """y, less the running cost that all states share. A new machine is followed in small steps of
    time, by Euler's method. It is infinite if that would take long."""
    leaving = rates.sum(axis=1)
    step = 1 / (_STEPS_IN_A_STAY * leaving.max())
    steps = math.ceil(2 * life / step)
    start, end = rates[:, : machine.size].nonzero()
    if steps * (len(start) + machine.size) > _MOST_WORK:
        return math.inf
    moving = rates[start, end] * step
    running = machine.running_cost - machine.running_cost.min() + _failing(machine, rates)
    ending = machine.methods[0].cost + np.append(0, machine.revision_cost[1:])
    chances = np.eye(1, machine.size)[0]
    cost = time = 0.0
    least = math.inf
    for _ in range(steps):
        cost += chances @ running * step
        time += chances.sum() * step
        arriving = np.bincount(end, chances[start] * moving, machine.size)
        chances = chances * (1 - leaving * step) + arriving
        least = min(least, (cost + chances @ ending) / time)
    return float(least)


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
    looks = [(method.cost, method.time) for method in machine.methods if machine.can_inspect]
    looks += [(each.cost.min(), each.time.max()) for each in machine.treatments if each.blind]
    if machine.blind_revision:
        looks.append((machine.revision_cost.min(), machine.revision_time.max()))
    costs, times = np.nan_to_num(np.array(looks, dtype=float)).T
    dearest_period = (machine.running_cost + _failing(machine, rates)).max()
    lost_profit = max(-machine.running_cost.min(), 0) * times
    is_profitable = machine.running_cost[0] < 0
    may_pay = (dearest_period * times > costs / 2).any() and not is_profitable
    return float(np.maximum(costs + lost_profit, 0).min()), bool(may_pay)
