"""Why a fit is refused, or how far it can be trusted."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from qcontrol.caller import either, option
from qcontrol.errors import Place, QcontrolError, counted, error
from qcontrol.estimation.checking import Check
from qcontrol.estimation.estimator import FEW_PAIRS, NEVER, Estimator
from qcontrol.estimation.factors import Expectation
from qcontrol.estimation.maximum import PLAUSIBLE, Maximum
from qcontrol.estimation.pairs import Assumptions, Pairs
from qcontrol.estimation.parameters import Unrecorded
from qcontrol.model import sentences
from qcontrol.model.arrays import Flags
from qcontrol.model.log import BLANK, RUNNING, Log

_SOME = 0.02  # of the pairs
_SOME_JOBS = 0.5  # expected; a state with fewer is not worth a warning


def _named(log: Log, states: Flags) -> str:
    return sentences.quoted([log.states[state] for state in np.flatnonzero(states)])


def require_pairs(log: Log, pairs: Pairs, assumptions: Assumptions) -> None:
    worse = np.count_nonzero((pairs.end > pairs.start) & (pairs.end < len(log.working_states)))
    better = len(pairs.improvements)
    if better and (not worse or better > 2 * worse + 10) and not assumptions.allow_improvement:
        raise error(
            f"units improve {counted(better, 'time')} and worsen {counted(int(worse), 'time')}, "
            "as if the states are in reverse order",
            f"list the best state first, and with {option('bands')} its cut; "
            f"only if units do improve by themselves, add {option('allow_improvement', True)}",
            Place(log.source),
        )
    if not pairs.gap[pairs.end != BLANK].any():
        hint = "each unit needs two observations, at least half a period apart"
        if log.since is not None:
            hint += f", and both from {log.clock.text(log.since)} on"
        raise error(
            "the log has no pair of observations to fit",
            f"{hint}; for units that were seen once, add {option('age')} or {option('built')}",
            Place(log.source),
        )


def no_data(log: Log, estimator: Estimator, states: Flags) -> QcontrolError:
    where = either("under 'transitions' in a --problem file", "in fallback_rows=")
    own_row = f"give its row, summing to 1, {where}"
    if not estimator.indirect[states].all():
        message = f"there is no data for {counted(states.sum(), 'state')}"
        hint = f"leave such a state out, merge it with a neighbour in the log, or {own_row}"
    else:
        message = "the records leave open how fast a state is left, and for where"
        hint = f"add records with longer gaps or of units that were kept there, or {own_row}"
        if estimator.assumptions.max_step is None:
            hint = f"try {option('max_step', 1)} if wear skips no state; or {hint}"
    untreated = " without a treatment" if estimator.starts(estimator.counts)[states].any() else ""
    message += f": no pair of observations starts in {_named(log, states)}{untreated}"
    return error(message, hint, Place(log.source))


def impossible(log: Log, assumptions: Assumptions) -> QcontrolError:
    if assumptions.max_step:
        message = f"the log holds a change of state that is too fast for {option('max_step')}"
        return error(message, f"raise it, or add {option('continuous', True)}", Place(log.source))
    message = "the log holds a change of state that the given rows make impossible"
    return error(message, "", Place(log.source))


def about_states(log: Log, found: Maximum) -> Iterator[str]:
    estimator = found.estimator
    best = found.best
    left_open = found.left_open
    starts = estimator.starts(estimator.counts)
    untreated = estimator.untreated_starts(estimator.counts)
    ends = estimator.ends(estimator.counts)
    is_treated = (untreated < FEW_PAIRS) & (starts > 2 * untreated) & ~estimator.forced
    has_little_data = estimator.free & (untreated > 0) & (untreated < FEW_PAIRS)
    is_loose = found.losses < PLAUSIBLE
    is_mixed_up = (is_loose | left_open) & estimator.has_work
    wear = estimator.parameters(best.matrix).wear
    fits_effects = bool(estimator.fitted_kinds.any())
    max_step = estimator.assumptions.max_step
    findings: list[tuple[Callable[[str], str], Flags]] = [
        (sentences.own_row_kept, estimator.given),
        (sentences.worst_stays_put, estimator.forced & (starts == 0)),
        (sentences.estimated_indirectly, estimator.indirect & ~is_treated),
        (partial(sentences.always_treated, is_fitted=fits_effects), is_treated),
        (partial(sentences.wear_or_work, may_skip=max_step is None), is_mixed_up),
        (sentences.pace_is_loose, is_loose & ~is_mixed_up),
        (partial(sentences.little_data, pairs=FEW_PAIRS), has_little_data & ~is_treated),
        (sentences.row_left_open, left_open & ~is_mixed_up),
        (
            sentences.never_entered,
            ~estimator.working & (ends == 0) & ~wear[estimator.given].any(axis=0),
        ),
        (sentences.never_left, estimator.free & (wear.diagonal() == 1)),
    ]
    for sentence, states in findings:
        if states.any():
            yield sentence(_named(log, states))
    if not best.converged:
        yield sentences.not_converged(best.iterations)


def about_work(
    log: Log, found: Maximum, expected: Expectation, allowed: Mapping[str, Flags]
) -> Iterator[str]:
    """`allowed` has the states that can have each treatment whose effect a problem leaves out."""
    estimator = found.estimator
    is_open_unrecorded, *open_effects = found.work_left_open
    if is_open_unrecorded.any():
        yield sentences.unrecorded_work_open(_named(log, is_open_unrecorded))
    if estimator.unrecorded == Unrecorded.ANY_TIME and _hides_when_work_was_done(estimator):
        yield sentences.time_of_work_assumed()
    jobs = expected.counts.effects.sum(axis=2)[:, estimator.working]
    on_few_jobs = {}
    for kind, name in enumerate(log.treatments):
        if (contradictions := round(expected.contradictions[kind])) > 0:
            is_given = bool(estimator.known.is_given[kind])
            yield sentences.treatment_contradicted(name, contradictions, is_given)
        if not (estimator.fitted_kinds[kind] or name in allowed):
            continue
        is_wanted = allowed.get(name, jobs[kind] >= _SOME_JOBS).copy()
        is_wanted[0] = False  # the best state can only stay as it is
        is_unknown = is_wanted & (jobs[kind] < NEVER)
        is_open = open_effects[kind] & is_wanted & ~is_unknown
        is_on_few = is_wanted & (jobs[kind] < FEW_PAIRS) & ~is_unknown & ~is_open
        if is_unknown.any():
            yield sentences.effect_unknown(name, _named(log, is_unknown))
        if is_open.any():
            yield sentences.effect_open(name, _named(log, is_open))
        if is_on_few.any():
            on_few_jobs[name] = _named(log, is_on_few)
    yield from sentences.effects_on_few(on_few_jobs)


def _hides_when_work_was_done(estimator: Estimator) -> bool:
    """Nearly all gaps are equally long, and longer than a period."""
    gaps, which = np.unique(estimator.evidence.gap / estimator.ticks, return_inverse=True)
    pairs = np.bincount(which, estimator.counts.triples)
    usual = gaps[pairs.argmax()]
    alike = pairs[np.abs(gaps - usual) < 0.5].sum()
    is_material = estimator.improvements > _SOME * pairs.sum()
    return bool(is_material and usual > 1.5 and alike > (1 - _SOME) * pairs.sum())


def about_records(log: Log, pairs: Pairs) -> Iterator[str]:
    """What the way of keeping the records does to the estimate."""
    failed = log.failed
    if failed.any() and RUNNING not in log.state and log.clock.kind != "pairs":
        # Had the log been closed by a round of inspections, nothing would be missing.
        is_last = np.append(np.diff(log.unit) != 0, True) & ~(failed & log.stays_failed)
        unseen = np.minimum(log.time.max() - log.time[is_last], pairs.spacing.longest_gap).sum()
        share = unseen / (pairs.gap.sum() / pairs.ticks + unseen)
        if unseen > 0:
            yield sentences.survival_not_logged(share)
    if (log.implied & log.revised)[pairs.entry[~pairs.is_covered]].any() and not failed.any():
        yield sentences.only_survivors()


def about_fit(
    log: Log, check: Check, assumptions: Assumptions, has_unrecorded: bool
) -> Iterator[str]:
    if check.wavers:
        yield sentences.ratings_waver()
    if check.carried_for:
        yield sentences.ratings_carried_forward(round(check.carried_for))
    if check.drift and not check.carried_for:
        yield sentences.wear_has_changed(log.clock.text(check.drift.time), check.drift.ratio)
    if check.misfit and not (check.wavers or check.carried_for):
        yield sentences.model_misfits(check.misfit, assumptions.continuous, has_unrecorded)
