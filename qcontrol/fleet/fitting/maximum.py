"""The climbs of one fit, and which rows they leave open.

A row is only trusted if the records determine it. Three tests guard that. Climbs from two far-apart
starts must not end equally likely and yet apart. And where a state's wear is not seen directly, the
profile likelihood must fall if that state is left half or twice as fast, and there must be no more
unknowns than frequencies.

Another model of the work is taken only if it passes a likelihood-ratio test: work that is scheduled
in the place of c, V, and W too where wrong ratings could explain the improvements. The symbols are
those of `fitting`.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.em import Estimate
from qcontrol.fleet.fitting.estimator import Estimator
from qcontrol.fleet.fitting.known import Known
from qcontrol.fleet.fitting.pairs import Assumptions, Pairs
from qcontrol.fleet.fitting.parameters import Unrecorded, WorkModel
from qcontrol.fleet.fitting.scheduled import Rival, is_fair_rival, scheduled_work
from qcontrol.fleet.logs.log import Log
from qcontrol.model.arrays import Flags, Floats

AS_LIKELY = 0.01  # a difference in log-likelihood that the records cannot tell apart
PLAUSIBLE = 1.92  # one that is within a 95% interval: half of chi-squared's 3.84
_SAME_MAXIMUM = 6  # decimals of the log-likelihood
_APART = 0.1  # of the chance of moving
_SURE_GAIN = 5.0  # beyond k, for k more chances. Chance alone gains under k / 2
_MOST_STATES = 20  # for V and for the profiles that work asks for, which take many more climbs


class Maximum(NamedTuple):
    """The `best` estimate, and how firm it is.

    Attributes:
        near_best: A start for later climbs.
        left_open: The rows of U that may differ between equally likely estimates.
        work_left_open: The same for W, and then for each treatment's effect.
        losses: For each state, what another pace of wear loses in L; infinity if not tried.
    """

    estimator: Estimator
    best: Estimate
    near_best: Floats
    left_open: Flags
    work_left_open: Flags
    losses: Floats

    @property
    def undetermined(self) -> Flags:
        return self.estimator.indirect & (self.left_open | (self.losses < AS_LIKELY))


def maximum_of(
    log: Log, pairs: Pairs, assumptions: Assumptions, known: Known, given: Floats
) -> Maximum | Estimator:
    """The estimator alone, if some state has neither data nor a `given` row."""

    def estimator_with(model: WorkModel, kept: Flags | bool = False) -> Estimator:
        return Estimator(log, pairs, assumptions, known, given, model, kept)

    def better_of(simpler: Maximum, model: WorkModel, rival: Rival) -> Maximum:
        other = _climbed(estimator_with(model))
        gain = other.best.log_likelihood + rival.log_likelihood - simpler.best.log_likelihood
        return other if gain > rival.unknowns + _SURE_GAIN else simpler

    may_fit_work = not (assumptions.allow_improvement or assumptions.drop_improvements)
    is_proved = may_fit_work and pairs.proves_work
    estimator = estimator_with(WorkModel(Unrecorded.ANY_TIME if is_proved else Unrecorded.NONE))
    if estimator.unseen.any():
        return estimator
    found = _climbed(estimator)
    if found.best.log_likelihood == -np.inf:
        return found
    if estimator.evidence.has_choices and is_fair_rival(pairs):
        rival = scheduled_work(pairs, estimator.evidence.moments, estimator.size)
        found = better_of(found, estimator.work_model._replace(is_scheduled=True), rival)

    working = int(estimator.working.sum())
    more_work = Rival(log_likelihood=0, unknowns=working * (working - 1) // 2)
    model = found.estimator.work_model
    has_readings = ((known.shows > 0) & (known.shows < 1)).any() and pairs.has_uncertain_findings
    may_hide_work = has_readings or (assumptions.misread and pairs.improved > 0)
    if may_fit_work and may_hide_work and not is_proved:
        found = better_of(found, model._replace(unrecorded=Unrecorded.ANY_TIME), more_work)
    # Only gaps of several lengths tell when the work was done.
    lengths = len(np.unique(estimator.evidence.gap))
    if found.estimator.has_unrecorded and lengths > 1 and estimator.size <= _MOST_STATES:
        found = better_of(found, model._replace(unrecorded=Unrecorded.PROMPTED), more_work)
    found = _profiled(found)

    # The user's own row is better than a guess.
    is_guess = found.undetermined
    if len(pairs.jobs.pair):
        is_guess = is_guess | (found.estimator.indirect & (found.losses < PLAUSIBLE))
    kept = is_guess & given.any(axis=1)
    if kept.any():
        found = _profiled(_climbed(estimator_with(found.estimator.work_model, kept)))
    return found


def _climbed(estimator: Estimator) -> Maximum:
    guesses = [estimator.first_guess(pace=1, spread=0), estimator.first_guess(pace=3, spread=3)]
    estimates = [estimator.estimate(estimator.counts, guess) for guess in guesses]
    best, other = sorted(
        estimates, key=lambda estimate: -round(estimate.log_likelihood, _SAME_MAXIMUM)
    )
    # A little of the first guess lets a later fit use a transition that the estimate lacks.
    near_best = 0.99 * best.matrix + 0.01 * guesses[0]
    one, two = (estimator.model(each.matrix) for each in (best, other))
    are_as_likely = best.log_likelihood <= other.log_likelihood + AS_LIKELY
    work_one, work_two = (np.array([each.unrecorded_work, *each.effects]) for each in (one, two))
    return Maximum(
        estimator=estimator,
        best=best,
        near_best=near_best,
        left_open=_differ(one.transitions, two.transitions) & are_as_likely,
        work_left_open=_differ(work_one, work_two) & are_as_likely,
        losses=np.full(estimator.size, np.inf),
    )


def _differ(one: Floats, two: Floats) -> Flags:
    """The rows that differ by much of the chance of moving."""
    staying = np.minimum(*(each.diagonal(axis1=-2, axis2=-1) for each in (one, two)))
    return np.asarray(np.abs(one - two).max(axis=-1) > _APART * (1 - staying) + 1e-9)


def _profiled(found: Maximum) -> Maximum:
    """For each doubtful state, the least log-likelihood that is lost if it is left half or twice
    as fast, and the other rows make up for that."""
    estimator = found.estimator
    doubtful = estimator.indirect
    if estimator.size <= _MOST_STATES:
        doubtful = doubtful | estimator.entangled(found.best.matrix)
    losses = found.losses.copy()
    for state in np.flatnonzero(doubtful).tolist():
        for factor in (0.5, 2.0):
            shifted = estimator.with_pace(found.near_best, state, factor)
            other = estimator.estimate(estimator.counts, shifted, fixed=state)
            losses[state] = min(losses[state], found.best.log_likelihood - other.log_likelihood)
    is_open = doubtful & estimator.has_too_many_unknowns
    return found._replace(losses=losses, left_open=found.left_open | is_open)
