"""The owner's usual work, recorded or not. The symbols are those of `fitting`.

The E step counts the ticks N(i, k) that started in the true state i and had the package k. If the
work goes on as before, a tick is the mixture

    sum over k of  N(i, k) / N(i)  times row i of that package's tick,

in which a revision starts the tick anew from the best state. There is one such mixture for the
ticks with a finding, and one for those without.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.estimator import Estimator
from qcontrol.fleet.fitting.factors import Expectation, TickKind, Ticks
from qcontrol.fleet.fitting.legs import NO_PACKAGE, UNCOVERED
from qcontrol.fleet.fitting.pairs import Pairs
from qcontrol.fleet.fitting.parameters import Parameters, Unrecorded
from qcontrol.fleet.fitting.weights import among, weighted
from qcontrol.fleet.logs.log import REVISION, Log
from qcontrol.model.arrays import Flags, Floats, Indices, normalised
from qcontrol.model.limits import TINY


class Habits(NamedTuple):
    """All that a forecast needs. Matrices are square, and include any failure.

    Attributes:
        ticks: In a period.
        shows, lasts: As they are `Known`.
        treated: Each treatment's effect, or its transitions for a whole period.
        chances: Of each kind of work in a tick, by state: the treatments, and last a revision.
        with_finding, without_finding: Such a tick, in which the owner works as before.
        finding_chance: The share of the ticks in each state that have a finding.
        gaps, gap_counts: The ticks from one finding to the next, and how often each occurred.
        gaps_after_failure, counts_after_failure: Those from a failure to the next finding.
    """

    parameters: Parameters
    ticks: float
    shows: Floats
    lasts: Flags
    treated: Floats
    chances: Floats
    with_finding: Floats
    without_finding: Floats
    finding_chance: Floats
    gaps: Indices
    gap_counts: Floats
    gaps_after_failure: Indices
    counts_after_failure: Floats


def habits_of(
    log: Log, estimator: Estimator, pairs: Pairs, parameters: Parameters, expected: Expectation
) -> Habits:
    evidence = estimator.evidence
    packages = evidence.packages
    known = estimator.known
    found, unseen = _ticks_by_package(estimator, expected)
    is_revision = np.array([REVISION in package for package in packages])
    revised_unseen = unseen[:, is_revision].sum(axis=1)
    unseen[:, is_revision] = 0

    kinds = [TickKind(UNCOVERED, at, takes_time=True) for at in range(len(packages))]
    ticks = Ticks(kinds, packages, known, estimator.working, Unrecorded.ANY_TIME)
    matrices, _ = ticks.with_counts(parameters)
    idle = matrices[NO_PACKAGE].copy()
    if estimator.assumptions.continuous:
        # Transitions hold a whole period's wear, so only their difference from that counts.
        period = estimator.period_of(parameters.wear) * estimator.working[:, None]
        matrices[[known.any_lasts(package) for package in packages]] += idle - period

    def mixture(counts: Floats, revisions: Floats, without_record: Floats) -> Floats:
        matrices[NO_PACKAGE] = without_record
        rows = np.einsum("ik,kij->ij", counts, matrices).clip(min=0)
        new = rows[0] / rows[0].sum() if rows[0].any() else idle[0]
        rows += np.outer(revisions, new)
        return normalised(rows, idle)

    with_finding = found.sum(axis=1) + pairs.revised_when_found
    every_tick = np.maximum(with_finding + unseen.sum(axis=1) + revised_unseen, TINY)
    holds = np.array([[kind in each for each in packages] for kind in range(len(known.lasts))])
    treating = holds.reshape(-1, len(packages)) @ (found + unseen).T
    is_survey = (evidence.end < len(known.shows)) & (evidence.gap > 0)
    is_survey &= ~np.isin(evidence.end, np.flatnonzero(~estimator.working)) & evidence.is_covered
    (after_failure,) = log.failed[pairs.entry].nonzero()
    ends = pairs.end[after_failure]
    after_failure = after_failure[estimator.working[ends] & (ends >= 0)]
    return Habits(
        parameters=parameters,
        ticks=estimator.ticks,
        shows=known.shows,
        lasts=known.lasts,
        treated=ticks.treatment_matrices(parameters),
        chances=np.vstack([treating, pairs.revised_when_found + revised_unseen]) / every_tick,
        with_finding=mixture(found, pairs.revised_when_found, parameters.prompted @ idle),
        without_finding=mixture(unseen, revised_unseen, idle),
        finding_chance=with_finding / every_tick,
        gaps=evidence.gap[is_survey],
        gap_counts=estimator.counts.triples[is_survey],
        gaps_after_failure=pairs.gap[after_failure],
        counts_after_failure=weighted(
            np.ones(len(after_failure)), among(pairs.weight, after_failure)
        ),
    )


def _ticks_by_package(estimator: Estimator, expected: Expectation) -> tuple[Floats, Floats]:
    """N for the ticks with a finding, and for those without."""
    evidence = estimator.evidence
    found = expected.on_finding.clip(min=0)
    unseen = expected.counts.choices.copy()
    if not evidence.findings_differ:
        # The likelihood took the first tick of an untreated pair for an idle one.
        is_idle = evidence.is_covered & ~evidence.starts_treated & (evidence.gap > 0)
        starts = estimator.starts(
            estimator.counts._replace(triples=estimator.counts.triples * is_idle)
        )
        found[:, NO_PACKAGE] = np.minimum(starts, unseen[:, NO_PACKAGE])
        unseen[:, NO_PACKAGE] -= found[:, NO_PACKAGE]
    return found, unseen
