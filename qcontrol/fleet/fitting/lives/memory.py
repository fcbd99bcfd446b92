"""Whether survival by age contradicts a fit without laws. The symbols are in `lives`.

In any Markov chain the first stay is exponential. So this is the likelihood-ratio test of that
against a Weibull law, on the lives whose start is known.
"""

import math
from collections.abc import Iterator

import numpy as np

from qcontrol.fleet.fitting import sentences
from qcontrol.fleet.fitting.lives.maximum import StayModel, maximum_of
from qcontrol.fleet.fitting.lives.records import Lives, lives_in
from qcontrol.fleet.logs.log import Log
from qcontrol.model.lives.laws import Exponential, Weibull
from qcontrol.model.lives.stating import StatedLaw

_BEYOND_CHANCE = 7.88  # twice the gain in log-likelihood that chance gives 1 time in 200
_MATTERS = 1.2  # a shape, or its inverse
_FEWEST_EVENTS = 5
_MOST_ENTRIES = 100_000


def about_memory(log: Log, usual_gap: float) -> Iterator[str]:
    """For a log of states that are seen, in which nothing improves but by a revision."""
    if (stride := len(log.unit) // _MOST_ENTRIES + 1) > 1:
        log = log.with_only(np.flatnonzero(log.unit % stride == 0))
    account = lives_in(log, (), drop_improvements=True)
    lives = _first_stays(account.lives.take(account.is_known), usual_gap)
    if lives.weight @ lives.have_left()[:, 0] < _FEWEST_EVENTS:
        return
    rest = [None] * lives.by.shape[1]
    plain, free = (
        maximum_of(StayModel([StatedLaw(family, {}), *rest]), lives)
        for family in (Exponential, Weibull)
    )
    if plain.is_settled and free.laws and (law := free.laws[0]):
        is_contradicted = 2 * (free.log_likelihood - plain.log_likelihood) > _BEYOND_CHANCE
        if is_contradicted and abs(math.log(law.shape)) > math.log(_MATTERS):
            yield sentences.stay_has_memory(log.states[0], law.shape)


def _first_stays(lives: Lives, usual_gap: float) -> Lives:
    """As those of a machine that has no other."""
    none_fails = np.zeros_like(lives.fails)  # a failure becomes a range
    if lives.by.shape[1]:
        # A failure cuts a range short only if it came early, so it counts to the next inspection.
        due = np.where(lives.fails, np.maximum(lives.end, lives.after[:, 0] + usual_gap), np.inf)
        by = np.where(lives.by[:, 0] < np.inf, lives.by[:, 0], due)
        ranges = lives._replace(after=lives.after[:, :1], by=by[:, None], fails=none_fails)
        return ranges.take(lives.entry == 0)
    if (lives.end % 1 > 0).any():
        return lives
    # A failure at a whole age came within the period before it.
    after = np.where(lives.fails, lives.end - 1, lives.end)
    by = np.where(lives.fails, lives.end, np.inf)
    entry = np.minimum(lives.entry, after)
    return lives._replace(after=after[:, None], by=by[:, None], fails=none_fails, entry=entry)
