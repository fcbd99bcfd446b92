"""The upper bound: making a chart cheaper, larger or smaller."""

import numpy as np

from qcontrol.charts.choices import Choices
from qcontrol.charts.draft import Draft, Prices, Steps
from qcontrol.charts.lower import LowerBound, Successors
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.chart import REVISE

_SITUATIONS = 700  # steps times states in a draft, whose cost is one linear system
_MOST_STEPS = 48
_FEWEST_ALLOWED = 12


def first_draft(choices: Choices, lower: LowerBound) -> Draft:
    """One step that repeats, chosen as if what follows it cost no more than the bound."""
    new = np.eye(1, choices.size)
    prices = Prices(choices, lower.gain, lower.values[: choices.size, :1].T, np.zeros(1, np.intp))
    steps, _ = prices.best_steps(new, np.zeros(1, dtype=bool))
    return Draft(choices, steps)


def imitating(lower: LowerBound) -> Draft | None:
    """A fresh start: the bound's own policy, with each outcome sent to the nearest belief."""
    choices = lower.choices
    own = lower.busiest(_most_steps(choices))
    if (own.ending == len(choices.channels)).any():  # a wait beyond the horizon is no step
        return None
    after = own.ends[:, None] * choices.shows
    after /= np.maximum(after.sum(axis=2, keepdims=True), 1e-300)
    distance = np.abs(after[:, :, None] - own.beliefs).sum(axis=3)  # (step, channel, next step)
    distance[:, choices.is_blind[:, None] & ~choices.blind_start[own.start]] = np.inf
    following = np.where(own.going_on, distance.argmin(axis=2), REVISE)
    steps = Steps(own.start, own.wait, own.ending, following, own.beliefs)
    return Draft(choices, steps) if _is_allowed(choices, steps) else None


def _most_steps(choices: Choices) -> int:
    return int(np.clip(_SITUATIONS // choices.size, _FEWEST_ALLOWED, _MOST_STEPS))


def polished(draft: Draft, tolerance: float, rounds: int) -> Draft:
    """Give each step the best action for what it meets, while that lowers the cost."""
    for _ in range(rounds):
        better, costs = draft.best_steps(draft.beliefs, draft.is_entered_blind)
        gains = (draft.beliefs * draft.values).sum(axis=1) - costs
        is_idle = ~draft.is_reached & (gains > 0)
        (changes,) = (draft.is_reached & (gains > tolerance)).nonzero()
        changes = changes[np.argsort(-gains[changes])]
        # The changes shift what the other steps meet, so together they may overshoot.
        while True:
            chosen = is_idle.copy()
            chosen[changes] = True
            if not chosen.any():
                return draft
            steps = _replaced(draft, better, chosen)
            trial = Draft(draft.choices, steps) if _is_allowed(draft.choices, steps) else None
            if trial and (trial.gain < draft.gain or not len(changes)):
                break
            if not len(changes):
                return draft
            changes = changes[: len(changes) // 2]
        draft, saved = trial, draft.gain - trial.gain
        if saved <= tolerance:
            break
    return draft


def _replaced(draft: Draft, better: Steps, chosen: Flags) -> Steps:
    count = len(draft)
    return draft.steps.joined(better).take(np.arange(count) + count * chosen)


def _is_allowed(choices: Choices, steps: Steps) -> bool:
    targets = steps.following[steps.ending == choices.blind_ending][:, choices.is_blind]
    return bool(choices.blind_start[steps.start[targets[targets != REVISE]]].all())


def with_own_start(draft: Draft, tolerance: float) -> Draft:
    """Give a new machine a step of its own, if the first step mostly serves other outcomes."""
    first, costs = draft.best_steps(np.eye(1, draft.choices.size), np.zeros(1, dtype=bool))
    if costs[0] * draft.visits[0, 0] >= -tolerance:
        return draft
    steps = first.joined(draft.steps)
    following = np.where(steps.following == REVISE, REVISE, steps.following + 1)
    return Draft(draft.choices, steps._replace(following=following))


def grown(draft: Draft, hints: Successors, tolerance: float) -> Draft:
    """Add steps for the beliefs that gain most by one: the draft's own, and the bound's."""
    choices = draft.choices
    most = _most_steps(choices)
    steps, channels = (draft.in_use & draft.is_reached[:, None]).nonzero()
    beliefs = np.vstack([draft.ends[steps] * choices.shows[channels], hints.beliefs])
    is_blind = np.append(choices.is_blind[channels], hints.is_blind)
    can_go_on = np.append(choices.may_go_on[channels], np.ones(len(hints.beliefs), dtype=bool))
    mass = beliefs.sum(axis=1) * can_go_on
    heaviest = np.argsort(-mass)[: min(3 * most, np.count_nonzero(mass))]
    if not len(heaviest):
        return draft
    beliefs, is_blind = beliefs[heaviest], is_blind[heaviest]

    worth = draft.worth(beliefs, is_blind)
    new, costs = draft.best_steps(beliefs, is_blind)
    gains = np.minimum(worth.min(axis=1) - costs, 1e100)
    distinct: dict[bytes, int] = {}
    actions = np.column_stack([new.start, new.wait, new.ending, new.following])
    for row in np.argsort(-gains).tolist():
        if gains[row] > tolerance:
            distinct.setdefault(actions[row].tobytes(), row)
    added = np.array(list(distinct.values())[: max(4, most // 5)], dtype=np.intp)

    # Steps that neither the chart nor a hint has a use for make room.
    is_useful = draft.is_reached.copy()
    best = worth.argmin(axis=1)
    is_useful[best[best < len(draft)]] = True
    usefulness = np.where(is_useful, _margins(worth)[:-1] + _removal_losses(draft), -1)
    usefulness[0] = np.inf
    count = min(np.count_nonzero(is_useful), most - len(added))
    keep = np.zeros(len(draft) + len(added), dtype=bool)
    keep[np.argsort(-usefulness)[:count]] = keep[len(draft) :] = True
    fresh = new.take(added)
    ends = fresh.belief[:, None] @ choices.first[fresh.start] @ choices.wear[fresh.wait]
    together = draft.steps.joined(fresh)
    return _only(draft, together, np.vstack([draft.ends, ends[:, 0]]), keep) or draft


def _margins(costs: Floats) -> Floats:
    """For each option, the total by which it beats the next best wherever it is best."""
    ranked = np.partition(np.minimum(costs, 1e100), 1, axis=1)
    totals = np.bincount(costs.argmin(axis=1), ranked[:, 1] - ranked[:, 0], costs.shape[1])
    return totals.astype(float)


def _removal_losses(draft: Draft) -> Floats:
    """To first order, what it costs if all outcomes that lead to a step go to the next best."""
    steps, channels = (draft.steps.following != REVISE).nonzero()
    costs = np.minimum(draft.by_option(draft.ends)[steps, channels], 1e100)
    rows, targets = np.arange(len(steps)), draft.steps.following[steps, channels]
    now = costs[rows, targets]
    costs[rows, targets] = np.inf
    losses = np.bincount(targets, costs.min(axis=1) - now, len(draft)).astype(float)
    # Without the first step, a new machine must also start at the best of the others.
    losses[0] += draft.visits[0, 0] * draft.values[1:, 0].min(initial=1e100)
    return np.asarray(np.maximum(losses, 0))


def _only(draft: Draft, steps: Steps, ends: Floats, keep: Flags) -> Draft | None:
    """The steps to keep. An outcome that led to another goes to the best of the draft's rest."""
    choices, count = draft.choices, len(draft)
    order = np.flatnonzero(keep)
    if not keep[0]:
        order = order[np.argsort(draft.values[order, 0])]  # the best for a new machine goes first
    costs = draft.by_option(ends[order])
    costs[..., np.flatnonzero(~keep[:count])] = np.inf
    steps = steps.take(order)
    is_lost = ~np.append(keep, True)[steps.following]
    if (costs.min(axis=2)[is_lost] == np.inf).any():
        return None
    best = costs.argmin(axis=2)
    following = np.where(is_lost, np.where(best == count, REVISE, best), steps.following)
    renumbered = np.full(len(keep) + 1, REVISE)
    renumbered[order] = np.arange(len(order))
    return Draft(choices, steps._replace(following=renumbered[following]))


def without(draft: Draft, keep: Flags) -> Draft | None:
    return _only(draft, draft.steps._replace(belief=draft.beliefs), draft.ends, keep)


def reached_part(draft: Draft) -> Draft:
    return draft if draft.is_reached.all() else without(draft, draft.is_reached) or draft


def smaller(draft: Draft, ceiling: float, tolerance: float) -> Draft | None:
    """The best chart found with fewer steps. It aims to stay under the ceiling, but may not."""
    if len(draft) == 1:
        return None
    losses = _removal_losses(draft)
    order = np.argsort(losses)
    # Steps that matter little go together; the last few are tried one by one.
    cheap = order[np.cumsum(losses[order]) < 0.5 * (ceiling - draft.gain)][: len(draft) // 3]
    removals = [[step] for step in order[:2].tolist()]
    if len(cheap) > 1:
        removals.insert(0, cheap.tolist())
    best = None
    for steps in removals:
        keep = np.ones(len(draft), dtype=bool)
        keep[steps] = False
        trial = without(draft, keep)
        if trial and trial.gain > ceiling:
            trial = polished(trial, tolerance, rounds=4)
        if trial and (best is None or trial.gain < best.gain):
            best = trial
        if best and best.gain <= ceiling:
            break
    return reached_part(best or _single_step(draft))


def _single_step(draft: Draft) -> Draft:
    """The last resort, where blind steps depend on each other: inspect, and start over."""
    steps = draft.steps.take(np.arange(1))
    ending = np.where(steps.ending == draft.choices.blind_ending, 0, steps.ending)
    following = np.where(draft.choices.ending_of == ending[:, None], 0, REVISE)
    return Draft(draft.choices, steps._replace(ending=ending, following=following))
