"""The maximum of the likelihood, and how sure it is.

The unknowns are the logarithms of the keys that were not given. Newton's method climbs, with
derivatives by central differences. The inverse of the curvature at the top is their covariance, and
the delta method carries that to the logarithm of any other figure: these are Wald intervals.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.lives.likelihood import Laws, log_likelihood_of
from qcontrol.fleet.fitting.lives.records import Lives
from qcontrol.model.arrays import Floats
from qcontrol.model.lives.stating import SHAPE_RANGES, StatedLaw, law_with, shape_of

Z_95 = 1.959964
_NUDGE = 1e-4
_LONGEST_STEP = 1.0
_MOST_STEPS = 100
_MOST_HALVINGS = 25
_SETTLED = 1e-5  # a step, after which the next would be about its square
_FLATTEST = 1e-3  # curvature: a standard error of 30 in a logarithm
_FIRST_LIVES = 20_000, 500  # that give a start: with one stay, and with several


class LawMaximum(NamedTuple):
    """`nudged` has the laws for a small step in each independent direction of doubt. There are none
    unless it `is_settled`."""

    laws: Laws
    log_likelihood: float
    unknowns: int
    iterations: int
    is_settled: bool
    nudged: Sequence[Laws] = ()

    @property
    def aic(self) -> float:
        return 2 * self.unknowns - 2 * self.log_likelihood

    def interval(self, figure: Callable[[Laws], Floats | float]) -> tuple[Floats, Floats]:
        """The 95% interval of a positive figure."""
        own = np.log(figure(self.laws))
        slopes = [(np.log(figure(laws)) - own) / _NUDGE for laws in self.nudged]
        margin = Z_95 * np.sqrt(sum(slope**2 for slope in slopes))
        return np.exp(own - margin), np.exp(own + margin)


class StayModel:
    """A stated law for each working state, or None for one that is never left."""

    def __init__(self, stated: Sequence[StatedLaw | None]) -> None:
        self.stated = stated
        self.missing = [(at, key) for at, each in enumerate(stated) if each for key in each.missing]

    def laws(self, unknowns: Floats) -> Laws | None:
        """None if a shape is out of its range."""
        keys = [dict(each.given) if each else {} for each in self.stated]
        for (at, key), value in zip(self.missing, np.exp(unknowns).tolist(), strict=True):
            keys[at][key] = value
        for each, own in zip(self.stated, keys, strict=True):
            low, high = SHAPE_RANGES.get(each.family, (1, 1)) if each else (1, 1)
            if each and not low <= shape_of(each.family, own) <= high:
                return None
        return [
            each and law_with(each.family, own) for each, own in zip(self.stated, keys, strict=True)
        ]

    def first_guess(self, lives: Lives) -> Floats:
        means = _rough_means(lives)
        guesses = []
        for at, key in self.missing:
            usual = {"shape": 1.2, "sigma": 1.0, "hazard": 0.5 / means[at]}
            usual["growth"] = 1 / min(means[at], lives.end.max())
            guesses.append(usual.get(key, means[at]))
        return np.log(guesses)


def maximum_of(model: StayModel, lives: Lives) -> LawMaximum:
    stays = sum(each is not None for each in model.stated)
    start = model.first_guess(lives)
    if len(lives.end) > 2 * (most := _FIRST_LIVES[stays > 1]):
        rough = _climb(_objective(model, lives.thinned(most), stays), start)
        start = rough.unknowns if rough.is_settled else start
    top = _climb(_objective(model, lives, stays), start)
    laws = model.laws(top.unknowns) or []
    found = LawMaximum(laws, top.value, len(start), top.iterations, top.is_settled)
    if not top.is_settled:
        return found
    curvatures, directions = np.linalg.eigh(top.curvature)
    steps = _NUDGE * directions / np.sqrt(curvatures)
    return found._replace(nudged=[model.laws(top.unknowns + step) or laws for step in steps.T])


def at_least(model: StayModel, lives: Lives, chance: float) -> LawMaximum:
    """For one stay that was never left, and lacks only its scale: the shortest life that would
    leave it so with this chance. That is a lower confidence bound, known as Weibayes."""
    objective = _objective(model, lives, stays=1)
    low, high = math.log(lives.end.max()) - 50, math.log(lives.end.max()) + 50
    for _ in range(60):
        middle = (low + high) / 2
        is_long_enough = objective(np.array([middle])) >= math.log(chance)
        low, high = (low, middle) if is_long_enough else (middle, high)
    return LawMaximum(model.laws(np.array([high])) or [], math.log(chance), 1, 0, is_settled=True)


def _objective(model: StayModel, lives: Lives, stays: int) -> Callable[[Floats], float]:
    log_likelihood = log_likelihood_of(lives, stays)

    def objective(unknowns: Floats) -> float:
        laws = model.laws(unknowns)
        with np.errstate(all="ignore"):
            value = log_likelihood(laws) if laws else -math.inf
        return value if math.isfinite(value) else -math.inf

    return objective


class _Top(NamedTuple):
    unknowns: Floats
    value: float
    curvature: Floats
    iterations: int
    is_settled: bool


def _climb(objective: Callable[[Floats], float], unknowns: Floats) -> _Top:
    value = objective(unknowns)
    for iteration in range(1, _MOST_STEPS + 1):
        slope, curvature = _derivatives(objective, unknowns, value)
        if not np.isfinite(curvature).all():
            break
        sizes, directions = np.linalg.eigh(curvature)
        step = directions @ (directions.T @ slope / np.maximum(np.abs(sizes), _FLATTEST))
        longest = np.abs(step).max()
        step /= max(longest / _LONGEST_STEP, 1)
        for _ in range(_MOST_HALVINGS if longest > _SETTLED else 1):
            if (higher := objective(unknowns + step)) >= value:
                unknowns, value = unknowns + step, higher
                break
            step /= 2
        if np.abs(step).max() <= _SETTLED:
            is_top = sizes.min() > _FLATTEST and longest < 100 * _SETTLED
            return _Top(unknowns, value, curvature, iteration, bool(is_top))
    return _Top(unknowns, value, curvature, iteration, is_settled=False)


def _derivatives(
    objective: Callable[[Floats], float], at: Floats, value: float
) -> tuple[Floats, Floats]:
    """The slope, and minus the second derivatives."""
    steps = _NUDGE * np.eye(len(at))
    above, below = (np.array([objective(at + each) for each in side]) for side in (steps, -steps))
    with np.errstate(invalid="ignore"):
        bends = 2 * value - above - below
        curvature = np.diag(bends)
        for one, other in combinations(range(len(at)), 2):
            both = steps[one] + steps[other]
            along = 2 * value - objective(at + both) - objective(at - both)
            curvature[one, other] = curvature[other, one] = (along - bends[one] - bends[other]) / 2
        return (above - below) / (2 * _NUDGE), curvature / _NUDGE**2


def _rough_means(lives: Lives) -> Floats:
    """The time in each state over the number that left it, with each change halfway its range."""
    has_left = lives.have_left()
    ends = lives.end[:, None]
    changes = np.where(has_left[:, :-1], (lives.after + np.minimum(lives.by, ends)) / 2, ends)
    times = np.diff(np.column_stack([0 * lives.end, changes, lives.end]))
    spent = np.maximum(lives.weight @ times, lives.weight @ lives.end / 100)
    return np.asarray(spent / np.maximum(lives.weight @ has_left, 1))
