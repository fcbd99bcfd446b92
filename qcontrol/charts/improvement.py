"""The upper bound: point-based policy iteration on a controller, and making it smaller.

If the backup at the belief b of step s costs less than b alpha_s, that step gets the better action.
If it does so at a belief that no step serves well, it becomes a new step. As b is scaled by how
often it occurs, the difference is, to first order, what y gains. Any controller's cost bounds the
optimum from above, so nothing here has to be exact. The symbols are in `charts`.

Reference: the backup in `controller`. The literature knows the method from Hansen (1998).
"""

import numpy as np

from qcontrol.charts.controller import AlphaVectors, Controller, Steps
from qcontrol.charts.lower_bound import LowerBound, Successors
from qcontrol.charts.pomdp import Pomdp
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.limits import TINY
from qcontrol.model.strategies import REVISE

_SITUATIONS = 700  # steps times states in a controller, whose cost is one linear system
_MOST_STEPS = 48
_FEWEST_ALLOWED = 12
_BARRED = 1e100  # in place of infinity, where costs are subtracted


def first_controller(pomdp: Pomdp, lower: LowerBound) -> Controller:
    """One step that repeats, chosen as if what follows it cost no more than the bound."""
    if_state_were_known = lower.values[: pomdp.size, :1].T
    untreated = np.zeros(1, np.intp)
    step, _ = _backup_at_new(
        AlphaVectors(pomdp, lower.average_cost, if_state_were_known, untreated)
    )
    return Controller(pomdp, step)


def imitating(lower: LowerBound) -> Controller | None:
    """A fresh start: the bound's own policy, with each outcome sent to the nearest belief."""
    pomdp = lower.pomdp
    own = lower.busiest(_most_steps(pomdp))
    if (own.ending == pomdp.endings).any():  # a wait beyond the horizon is no step
        return None
    observed = own.ends[:, None] * pomdp.emission
    observed /= np.maximum(observed.sum(axis=2, keepdims=True), TINY)
    distance = np.abs(observed[:, :, None] - own.beliefs).sum(axis=3)  # at [s, o, next step]
    distance[:, pomdp.is_blind[:, None] & ~pomdp.blind_start[own.start]] = np.inf
    following = np.where(own.going_on, distance.argmin(axis=2), REVISE)
    return _if_allowed(pomdp, Steps(own.start, own.wait, own.ending, following, own.beliefs))


def polished(controller: Controller, tolerance: float, rounds: int) -> Controller:
    """Give each step the best action for what it meets, while that lowers the cost."""
    for _ in range(rounds):
        better = _with_better_actions(controller, tolerance)
        if better is None:
            break
        saved = controller.average_cost - better.average_cost
        controller = better
        if saved <= tolerance:
            break
    return controller


def _with_better_actions(controller: Controller, tolerance: float) -> Controller | None:
    backed_up, costs = controller.backup(controller.beliefs, controller.is_entered_blind)
    gains = (controller.beliefs * controller.alphas).sum(axis=1) - costs
    is_free_to_change = ~controller.is_reached & (gains > 0)
    (changes,) = (controller.is_reached & (gains > tolerance)).nonzero()
    changes = changes[np.argsort(-gains[changes])]
    old_and_new = controller.steps.joined(backed_up)

    def changed(steps: Indices) -> Controller | None:
        rows = np.arange(len(controller))
        is_changed = is_free_to_change.copy()
        is_changed[steps] = True
        rows[is_changed] += len(controller)
        return _if_allowed(controller.pomdp, old_and_new.take(rows))

    # The changes shift what the other steps meet, so together they may overshoot.
    while len(changes):
        trial = changed(changes)
        if trial and trial.average_cost < controller.average_cost:
            return trial
        changes = changes[: len(changes) // 2]
    return changed(changes) if is_free_to_change.any() else None


def with_own_start(controller: Controller, tolerance: float) -> Controller:
    """Give a new machine a step of its own, if the first step mostly serves other outcomes."""
    first, cost = _backup_at_new(controller)
    if cost * controller.visits[0, 0] >= -tolerance:
        return controller
    steps = first.joined(controller.steps)
    following = np.where(steps.following == REVISE, REVISE, steps.following + 1)
    return Controller(controller.pomdp, steps._replace(following=following))


def grown(controller: Controller, hints: Successors, tolerance: float) -> Controller:
    """Add steps for the beliefs that gain most by one: the controller's own, and the bound's."""
    pomdp = controller.pomdp
    most = _most_steps(pomdp)
    beliefs, is_blind = _commonest_beliefs(controller, hints, 3 * most)
    if not len(beliefs):
        return controller
    worth = controller.worth(beliefs, is_blind)
    backed_up, costs = controller.backup(beliefs, is_blind)
    gains = np.minimum(worth.min(axis=1) - costs, _BARRED)
    added = backed_up.take(_best_distinct(backed_up, gains, tolerance)[: max(4, most // 5)])

    is_kept = np.ones(len(controller) + len(added.start), dtype=bool)
    is_kept[: len(controller)] = _most_useful(controller, worth, most - len(added.start))
    ends = np.vstack([controller.ends, pomdp.run_ends(added.belief, added.start, added.wait)])
    return _only(controller, controller.steps.joined(added), ends, is_kept) or controller


def _commonest_beliefs(
    controller: Controller, hints: Successors, most: int
) -> tuple[Floats, Flags]:
    """Beliefs from which a step may start, and whether each follows the blind ending."""
    pomdp = controller.pomdp
    steps, observations = (controller.in_use & controller.is_reached[:, None]).nonzero()
    beliefs = np.vstack([controller.ends[steps] * pomdp.emission[observations], hints.beliefs])
    is_blind = np.append(pomdp.is_blind[observations], hints.is_blind)
    may_go_on = np.append(pomdp.may_go_on[observations], np.ones(len(hints.beliefs), dtype=bool))
    rate = beliefs.sum(axis=1) * may_go_on
    commonest = np.argsort(-rate)[: min(most, np.count_nonzero(rate))]
    return beliefs[commonest], is_blind[commonest]


def _best_distinct(steps: Steps, gains: Floats, tolerance: float) -> Indices:
    """The steps that gain, best first, and each action only once."""
    actions = np.column_stack([steps.start, steps.wait, steps.ending, steps.following])
    distinct: dict[bytes, int] = {}
    for row in np.argsort(-gains).tolist():
        if gains[row] > tolerance:
            distinct.setdefault(actions[row].tobytes(), row)
    return np.array(list(distinct.values()), dtype=np.intp)


def _most_useful(controller: Controller, worth: Floats, most: int) -> Flags:
    """Steps that are neither reached nor the best for one of the beliefs in `worth` make room."""
    is_useful = controller.is_reached.copy()
    best = worth.argmin(axis=1)
    is_useful[best[best < len(controller)]] = True
    margins = _margins(worth)[: len(controller)]  # without that of a revision
    usefulness = np.where(is_useful, margins + _removal_losses(controller), -1)
    usefulness[0] = np.inf
    is_kept = np.zeros(len(controller), dtype=bool)
    is_kept[np.argsort(-usefulness)[: min(np.count_nonzero(is_useful), most)]] = True
    return is_kept


def _margins(costs: Floats) -> Floats:
    """For each option, the total by which it beats the next best wherever it is best."""
    ranked = np.partition(np.minimum(costs, _BARRED), 1, axis=1)
    totals = np.bincount(costs.argmin(axis=1), ranked[:, 1] - ranked[:, 0], costs.shape[1])
    return totals.astype(float)


def _removal_losses(controller: Controller) -> Floats:
    """To first order, what it costs if all outcomes that lead to a step go to the next best."""
    steps, observations = (controller.steps.following != REVISE).nonzero()
    targets = controller.steps.following[steps, observations]
    costs = np.minimum(controller.by_option(controller.ends)[steps, observations], _BARRED)
    outcomes = np.arange(len(steps))
    now = costs[outcomes, targets]
    costs[outcomes, targets] = np.inf
    losses = np.bincount(targets, costs.min(axis=1) - now, len(controller)).astype(float)
    # Without the first step, a new machine must also start at the best of the others.
    losses[0] += controller.visits[0, 0] * controller.alphas[1:, 0].min(initial=_BARRED)
    return np.asarray(np.maximum(losses, 0))


def reached_part(controller: Controller) -> Controller:
    if controller.is_reached.all():
        return controller
    return _reduced_to(controller, controller.is_reached) or controller


def smaller(controller: Controller, ceiling: float, tolerance: float) -> Controller | None:
    """The best chart found with fewer steps. It aims to stay under the ceiling, but may not."""
    if len(controller) == 1:
        return None
    best = None
    for removed in _removals_to_try(controller, ceiling):
        is_kept = np.ones(len(controller), dtype=bool)
        is_kept[removed] = False
        trial = _reduced_to(controller, is_kept)
        if trial and trial.average_cost > ceiling:
            trial = polished(trial, tolerance, rounds=4)
        if trial and (best is None or trial.average_cost < best.average_cost):
            best = trial
        if best and best.average_cost <= ceiling:
            break
    return reached_part(best or _single_step(controller))


def _removals_to_try(controller: Controller, ceiling: float) -> list[Indices]:
    """Steps that matter little go together. Then the two that matter least are tried alone."""
    losses = _removal_losses(controller)
    order = np.argsort(losses)
    half_the_room = 0.5 * (ceiling - controller.average_cost)
    cheap = order[np.cumsum(losses[order]) < half_the_room][: len(controller) // 3]
    alone = [order[:1], order[1:2]]
    return [cheap, *alone] if len(cheap) > 1 else alone


def _single_step(controller: Controller) -> Controller:
    """The last resort, where blind steps depend on each other: inspect, and start over."""
    pomdp = controller.pomdp
    steps = controller.steps.take(np.arange(1))
    ending = np.where(steps.ending == pomdp.blind_ending, 0, steps.ending)
    following = np.where(pomdp.observations_after(ending), 0, REVISE)
    return Controller(pomdp, steps._replace(ending=ending, following=following))


def _reduced_to(controller: Controller, is_kept: Flags) -> Controller | None:
    steps = controller.steps._replace(belief=controller.beliefs)
    return _only(controller, steps, controller.ends, is_kept)


def _only(old: Controller, steps: Steps, ends: Floats, is_kept: Flags) -> Controller | None:
    """The controller of the `steps` that are kept; these begin with those of the `old` one.

    An outcome that led to a removed step goes to the best of the old ones that remain.
    """
    order = np.flatnonzero(is_kept)
    if not is_kept[0]:
        order = order[np.argsort(old.alphas[order, 0])]  # the best for a new machine goes first
    steps = steps.take(order)
    costs = old.by_option(ends[order])
    costs[..., np.flatnonzero(~is_kept[: len(old)])] = np.inf
    is_lost = (steps.following != REVISE) & ~is_kept[steps.following]
    if (costs.min(axis=2)[is_lost] == np.inf).any():
        return None
    best = costs.argmin(axis=2)
    best[best == len(old)] = REVISE
    following = np.where(is_lost, best, steps.following)
    new_number = np.full(len(is_kept) + 1, REVISE)  # with a last entry for REVISE itself
    new_number[order] = np.arange(len(order))
    return Controller(old.pomdp, steps._replace(following=new_number[following]))


def _backup_at_new(vectors: AlphaVectors) -> tuple[Steps, float]:
    new = np.eye(1, vectors.pomdp.size)
    step, costs = vectors.backup(new, is_blind=np.zeros(1, dtype=bool))
    return step, float(costs[0])


def _if_allowed(pomdp: Pomdp, steps: Steps) -> Controller | None:
    """The controller, unless a blind ending leads to a step that needs an inspection first."""
    targets = steps.following[steps.ending == pomdp.blind_ending][:, pomdp.is_blind]
    starts = steps.start[targets[targets != REVISE]]
    return Controller(pomdp, steps) if pomdp.blind_start[starts].all() else None


def _most_steps(pomdp: Pomdp) -> int:
    return int(np.clip(_SITUATIONS // pomdp.size, _FEWEST_ALLOWED, _MOST_STEPS))
