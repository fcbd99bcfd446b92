"""The owner's usual work, recorded or not. The symbols are those of `estimation`.

The E step counts the ticks N(i, k) that started in the true state i and had the package k, with or
without a finding. If the work goes on as before, a tick is the mixture

    sum over k of  N(i, k) / N(i)  times row i of that package's tick,

in which a revision starts the tick anew from the best state.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.estimation.estimator import Estimator
from qcontrol.estimation.factors import Expected, TickKind, Ticks
from qcontrol.estimation.legs import NO_PACKAGE, UNCOVERED
from qcontrol.estimation.parameters import Parameters
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.limits import TINY
from qcontrol.model.log import REVISION


class Habits(NamedTuple):
    """All that a forecast needs, for one tick. Matrices are square, and include any failure.

    Attributes:
        ticks: In a period.
        shows, lasts: As they are `Known`.
        idle_chance: c(., no work).
        usual: A tick in which the owner works as before.
        treated: Each treatment's effect, or its transitions for a whole period.
        chances: Of each kind of work in each state: the treatments, and last a revision.
    """

    parameters: Parameters
    ticks: float
    shows: Floats
    lasts: Flags
    idle_chance: Floats
    usual: Floats
    treated: Floats
    chances: Floats


def habits_of(
    estimator: Estimator, parameters: Parameters, expected: Expected, revised_when_found: Floats
) -> Habits:
    packages = estimator.evidence.packages
    known = estimator.known
    counts = expected.counts.choices + expected.on_finding.clip(min=0)
    is_revision = np.array([REVISION in package for package in packages])
    revisions = revised_when_found + counts[:, is_revision].sum(axis=1)
    counts[:, is_revision] = 0
    counts[:, NO_PACKAGE] += TINY  # a state that never occurred is left alone
    kept = counts.sum(axis=1)
    revising = revisions / (revisions + kept)
    shares = counts / kept[:, None]

    kinds = [TickKind(UNCOVERED, at, takes_time=True) for at in range(len(packages))]
    ticks = Ticks(kinds, packages, known, estimator.working, has_unrecorded=True)
    matrices, _ = ticks.with_counts(parameters)
    if estimator.assumptions.continuous:
        # Transitions hold a whole period's wear, so only their difference from that counts.
        period = estimator.period_of(parameters.wear) * estimator.working[:, None]
        lasting = [ticks.lasts(at) for at in range(len(packages))]
        matrices[lasting] += matrices[NO_PACKAGE] - period
    unrevised = np.einsum("ik,kij->ij", shares, matrices).clip(min=0)
    unrevised /= np.maximum(unrevised.sum(axis=1, keepdims=True), TINY)
    usual = (1 - revising[:, None]) * unrevised + np.outer(revising, unrevised[0])

    holds = np.array([[kind in each for each in packages] for kind in range(len(known.lasts))])
    treating = holds.reshape(-1, len(packages)) @ shares.T * (1 - revising)
    return Habits(
        parameters=parameters,
        ticks=estimator.ticks,
        shows=known.shows,
        lasts=known.lasts,
        idle_chance=parameters.choices[:, NO_PACKAGE],
        usual=usual,
        treated=ticks.treatment_matrices(parameters),
        chances=np.vstack([treating, revising]),
    )
