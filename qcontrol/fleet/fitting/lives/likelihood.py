"""The log-likelihood of some lives. The symbols are in `lives`.

With one stay, a life gives f(t) if it failed at t, S(t) if it ran until then, and S(a) - S(b) if it
was found to have ended between a and b. With more, it gives the integral of

    f_0(T_1) f_1(T_2 - T_1) ...

over the ages that its inspections allow, times the last stay's f or S. Each range is cut into cells
that get finer towards its ends, where a short stay may put all the weight. A cell has its exact
chance, and passes it on from its middle. A life that came under watch late is divided by its
chance of getting so far.
"""

from collections.abc import Sequence

import numpy as np

from qcontrol.fleet.fitting.lives.records import Lives
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import TINY
from qcontrol.model.lives import Law

Laws = Sequence[Law | None]  # for each working state; None is for ever

_CELLS = 48  # in a range
_CELLS_IF_NESTED = 20
_LIVES_IF_NESTED = 400  # in a batch
_BATCH_VALUES = 40_000  # which stay in the processor's cache


class OneStay:
    """For lives in which only the first state has a law. Equal ages are worked out once."""

    def __init__(self, lives: Lives) -> None:
        has_left = lives.have_left()[:, 0]
        is_seen = lives.by[:, :1].min(axis=1, initial=np.inf) < np.inf
        lasted = lives.after[:, 0] if lives.after.size else lives.end
        weight = lives.weight
        self._failures = _pooled(lives.end[has_left & ~is_seen], weight[has_left & ~is_seen])
        # What a late entry divides by is a survival with a negative weight.
        is_late = lives.entry > 0
        ages = np.append(lasted[~has_left], lives.entry[is_late])
        self._survivals = _pooled(ages, np.append(weight[~has_left], -weight[is_late]))
        self._seen = lives.take(is_seen).merged() if is_seen.any() else None

    def __call__(self, laws: Laws) -> float:
        law = laws[0]
        assert law is not None
        total = 0.0
        for ages, weights in _batches(*self._failures):
            total += float(weights @ law.log_density(ages))
        for ages, weights in _batches(*self._survivals):
            total -= float(weights @ law.cumulative_hazard(ages))
        if seen := self._seen:
            before = law.cumulative_hazard(seen.after[:, 0])
            within = -np.expm1(before - law.cumulative_hazard(seen.by[:, 0]))
            total += float(seen.weight @ (np.log(np.maximum(within, TINY)) - before))
        return total


class SeveralStays:
    def __init__(self, lives: Lives) -> None:
        self._lives = lives.merged()
        late = self._lives.take(self._lives.entry > 0)
        self._entries, self._entered = _pooled(late.entry, late.weight)

    def __call__(self, laws: Laws) -> float:
        total = self._lives.weight @ np.log(np.maximum(chances_of(self._lives, laws), TINY))
        surviving = np.maximum(survival(self._entries, laws), TINY)
        return float(total - self._entered @ np.log(surviving))


def log_likelihood_of(lives: Lives, stays: int) -> OneStay | SeveralStays:
    """As a function of the laws, of which there are so many."""
    return OneStay(lives) if stays == 1 else SeveralStays(lives)


def survival(ages: Floats, laws: Laws) -> Floats:
    """The chance of no failure by then."""
    unseen = np.zeros((len(ages), len(laws) - 1))
    nothing = np.zeros(len(ages))
    return chances_of(Lives(unseen, unseen + np.inf, ages, nothing > 0, nothing, nothing), laws)


def chances_of(lives: Lives, laws: Laws) -> Floats:
    is_nested = sum(law is not None for law in laws) > 2
    cells = _CELLS_IF_NESTED if is_nested else _CELLS
    batch = _LIVES_IF_NESTED if is_nested else _BATCH_VALUES // cells
    starts = range(0, len(lives.end), batch)
    parts = [_chances(lives.take(slice(at, at + batch)), laws, cells) for at in starts]
    return np.concatenate([np.empty(0), *parts])


def _chances(lives: Lives, laws: Laws, cells: int) -> Floats:
    """State by state. `mass` is the chance of entering it in each cell between the `edges`."""
    chances = np.zeros(len(lives.end))
    has_left = lives.have_left()
    rows = np.arange(len(chances))  # the lives that may have got this far
    mass = np.ones((len(rows), 1))
    edges = np.zeros((len(rows), 2))
    for state, law in enumerate(laws):
        end = lives.end[rows, None]
        if law is None:
            chances[rows] += mass.sum(axis=1)
            break
        middles = (edges[:, :-1] + edges[:, 1:]) / 2
        stays = ~has_left[rows, state]
        chances[rows[stays]] += (mass[stays] * law.survival(end[stays] - middles[stays])).sum(
            axis=1
        )
        if state == len(laws) - 1:
            fails = lives.fails[rows]
            leaving = _between(law, (end - edges)[fails, ::-1])[:, ::-1]
            widths = np.maximum(np.diff(edges[fails]), TINY)
            chances[rows[fails]] += (mass[fails] * leaving / widths).sum(axis=1)
            break
        after = lives.after[rows, state]
        by = np.minimum(lives.by[rows, state], lives.end[rows])
        goes_on = by > after
        count = 1 if laws[state + 1] is None else cells
        shares = (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
        rows = rows[goes_on]
        edges = after[goes_on, None] + (by - after)[goes_on, None] * shares
        leaving = _between(law, edges[:, None, :] - middles[goes_on, :, None])
        mass = np.einsum("lk,lkc->lc", mass[goes_on], leaving)
    return chances


def _between(law: Law, ages: Floats) -> Floats:
    """The chance of ending between each two of these, which rise along the last axis."""
    hazards = np.minimum(law.cumulative_hazard(ages), 1e3)
    return np.asarray(np.exp(-hazards[..., :-1]) * -np.expm1(-np.diff(hazards)))


def _pooled(ages: Floats, weights: Floats) -> tuple[Floats, Floats]:
    distinct, same = np.unique(ages, return_inverse=True)
    return distinct, np.bincount(same, weights, len(distinct)).astype(float)


def _batches(ages: Floats, weights: Floats) -> list[tuple[Floats, Floats]]:
    starts = range(0, len(ages), _BATCH_VALUES)
    return [(ages[at : at + _BATCH_VALUES], weights[at : at + _BATCH_VALUES]) for at in starts]
