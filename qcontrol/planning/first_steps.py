"""The best next step for a unit with a belief of its own, after which it follows the chart."""

import numpy as np

from qcontrol.charts.controller import FOR_EVER, Controller, some_waits
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.strategy import REVISE
from qcontrol.planning.fleet import Fleet
from qcontrol.planning.results import NO_ACTION, Actions, Advice

AT_ONCE = -2  # in place of an ending: work on a finding of this period
_BATCH = 2_000


def first_steps(controller: Controller, fleet: Fleet) -> tuple[Advice, Floats]:
    """For each situation, the advice, and a row that holds the wait, the periods that the limit
    leaves after it, the ending, and what follows in each channel."""
    pomdp = controller.pomdp
    count = len(fleet.chances)
    dynamics, actions = pomdp.dynamics, Actions(pomdp.dynamics.problem)
    beliefs, is_pending = fleet.after_pending(dynamics.problem)
    is_fresh = (fleet.elapsed == 0) & ~fleet.is_treated & ~fleet.is_unseen
    shortest = (is_fresh | (fleet.is_treated & ~is_pending)).astype(float)
    remaining = np.maximum(pomdp.limit - fleet.elapsed - is_pending, shortest)
    longest = np.where(fleet.is_unseen, 0, remaining)
    wait, ending, value = best_ends(controller, beliefs, shortest, longest)
    periods = np.where(wait < np.inf, wait, 0)
    rows = np.zeros((count, dynamics.first_rows.shape[1]))
    rows[:, : pomdp.size] = beliefs
    ends = dynamics.powers.advance(rows, periods)[:, : pomdp.size]
    parts = [slice(at, at + _BATCH) for at in range(0, count, _BATCH)]
    following = np.vstack([controller.best_following(ends[part], ending[part]) for part in parts])
    later = ends @ period_cost(controller) + _ending_costs(controller, ends @ dynamics.wear).min(
        axis=1
    )
    delay = later - _ending_costs(controller, ends).min(axis=1)

    # The action that starts each step, and last that of a revision.
    work = actions.revise + np.append(controller.steps.start, 0)
    action = np.where(ending == pomdp.blind_ending, work[following[:, -1]], ending)
    action[wait == np.inf] = NO_ACTION
    options = controller.worth(beliefs, np.zeros(count, dtype=bool))
    options[:, np.flatnonzero(controller.steps.start == 0)] = np.inf
    options[~fleet.is_open, -1] = np.inf
    at_once = is_fresh & (options.min(axis=1) < value)
    if at_once.any():
        option, one = options[at_once].argmin(axis=1), np.ones(np.count_nonzero(at_once))
        *_, after_a_period = best_ends(controller, beliefs[at_once], one, one)
        delay[at_once] = after_a_period - options[at_once].min(axis=1)
        action[at_once], ending[at_once], ends[at_once] = work[option], AT_ONCE, beliefs[at_once]
        wait[at_once] = periods[at_once] = 0
        following[at_once] = np.where(option == len(controller), REVISE, option)[:, None]

    works = [*dynamics.methods, dynamics.revision, *dynamics.treatments]
    prices = np.array([*(each.cost for each in works), np.zeros(pomdp.size)])
    cost = (ends * prices[action]).sum(axis=1) / np.maximum(ends.sum(axis=1), 1e-300)
    wait = wait + is_pending
    plans = np.column_stack([wait, remaining - periods, ending, following])
    return Advice(action, wait, delay, cost), plans


def best_ends(
    controller: Controller, beliefs: Floats, shortest: Floats, longest: Floats
) -> tuple[Floats, Indices, Floats]:
    """For each belief, the best wait within its bounds, the best ending then, and their cost."""
    pomdp, count = controller.pomdp, len(beliefs)
    wait, ending, least = np.full(count, np.inf), np.full(count, FOR_EVER), np.full(count, np.inf)
    if pomdp.limit == np.inf:
        for_ever = beliefs @ (pomdp.unattended @ [1, -controller.average_cost])
        least = np.where(longest == np.inf, for_ever, np.inf)
    waits = some_waits(pomdp.horizon)
    for periods in np.union1d(waits, waits + 1).tolist():
        (rows,) = ((shortest <= periods) & (periods <= longest)).nonzero()
        ends, running = beliefs[rows], np.zeros(len(rows))
        if periods:
            started = ends @ pomdp.first[0]
            later = (
                pomdp.run_cost[periods - 1] - controller.average_cost * pomdp.run_time[periods - 1]
            )
            running = ends @ period_cost(controller) + started @ later
            ends = started @ pomdp.wear[periods - 1]
        costs = running[:, None] + _ending_costs(controller, ends)
        better = costs.min(axis=1) < least[rows]
        rows, costs = rows[better], costs[better]
        wait[rows], ending[rows], least[rows] = periods, costs.argmin(axis=1), costs.min(axis=1)
    return wait, ending, least


def period_cost(controller: Controller) -> Floats:
    """What one period without a treatment costs in each state, less its share of y."""
    return np.asarray(
        controller.pomdp.first_cost[0] - controller.average_cost * controller.pomdp.first_time[0]
    )


def _ending_costs(controller: Controller, ends: Floats) -> Floats:
    own = controller.pomdp.ending_cost - controller.average_cost * controller.pomdp.ending_time
    return np.asarray(controller.ending_costs(ends) + ends.sum(axis=1, keepdims=True) * own)
