"""Why a fit is refused, or how far it can be trusted."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from qcontrol.caller import either, option
from qcontrol.errors import Place, QcontrolError, counted, error, quoted
from qcontrol.fleet.fitting import sentences
from qcontrol.fleet.fitting.checking import Check
from qcontrol.fleet.fitting.estimator import FEW_PAIRS, NEVER, Estimator
from qcontrol.fleet.fitting.exposure import have_all_failed, only_fails, units_without_entries
from qcontrol.fleet.fitting.factors import Expectation
from qcontrol.fleet.fitting.maximum import PLAUSIBLE, Maximum
from qcontrol.fleet.fitting.pairs import Assumptions, Pairs
from qcontrol.fleet.fitting.parameters import Unrecorded
from qcontrol.fleet.fitting.successive import are_before_since
from qcontrol.fleet.fitting.weights import total, weighted, weights_of
from qcontrol.fleet.logs.log import BLANK, RUNNING, Log
from qcontrol.model.arrays import Flags, Floats
from qcontrol.time.rounding import SAME_TIME

_SOME = 0.02  # of the pairs
_SURELY_SOME = 5  # expected; to find none then has a chance of under 1%
_SOME_JOBS = 0.5  # expected; a state with fewer is not worth a warning


def _named(log: Log, states: Flags) -> str:
    return quoted([log.states[state] for state in np.flatnonzero(states)])


def about_order(log: Log, pairs: Pairs, assumptions: Assumptions) -> list[str]:
    """Far more improvements than wear are refused, unless they are renewals by the look of it."""
    is_worse = (pairs.end > pairs.start) & (pairs.end < len(log.working_states))
    worse = total(is_worse, pairs.weight)
    better = pairs.improved
    if not better or (worse and better <= 2 * worse + 10) or assumptions.allow_improvement:
        return []
    changes = f"units improve {counted(better, 'time')} and worsen {counted(worse, 'time')}"
    # Wear that is read backwards goes up by one state, and seldom straight to the best.
    are_renewals = worse and 2 * pairs.improvements[2:, 0].sum() > better
    if are_renewals or (worse and assumptions.drop_improvements):
        return [sentences.work_or_reversed(changes)]
    raise error(
        f"{changes}, as if the states are in reverse order, or much work is not recorded",
        f"list the best state first, and with {option('bands')} its cut. If it is work, mark it "
        f"with {option('revised')}, or add {option('drop_improvements', True)}. "
        f"Only if units improve by themselves, add {option('allow_improvement', True)}",
        Place(log.source),
    )


def require_pairs(log: Log, pairs: Pairs) -> None:
    if not pairs.gap[pairs.end != BLANK].any():
        hint = "each unit needs two observations, at least half a period apart"
        if log.since is not None:
            hint += f", and both from {log.clock.text(log.since)} on"
        hint += f"; for units that were seen once, add {option('age')} or {option('built')}"
        if _has_entries_of_unknown_state(log):
            hint = f"with several working states, the one at {option('entry')} is unknown; keep one"
        raise error("the log has no pair of observations to fit", hint, Place(log.source))


def _has_entries_of_unknown_state(log: Log) -> bool:
    return bool((log.implied & log.fresh & (log.state == RUNNING)).any())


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


def impossible(log: Log, pairs: Pairs, found: Maximum) -> QcontrolError:
    estimator = found.estimator
    cause = "impossible by the given rows"
    hint = ""
    if estimator.assumptions.max_step:
        cause = f"too fast for {option('max_step')}"
        hint = f"raise it, or add {option('continuous', True)}"
    chances, row = estimator.evidence.predicted(estimator.parameters(found.best.matrix))
    (inspected,) = ((pairs.end >= 0) & estimator.working[pairs.end]).nonzero()
    is_possible = chances @ estimator.known.shows.T > 0
    culprits = inspected[~is_possible[row[inspected], pairs.end_finding[inspected]]]
    if not len(culprits):
        return error(f"the log holds a change of state that is {cause}", hint, Place(log.source))
    pair = culprits[0]
    began = int(pairs.entry[pair])
    later = slice(began + 1, None)
    ended = began + 1 + int((log.state[later] == pairs.end_finding[pair]).argmax())
    start, end = (
        log.finding_names[each[pair]] for each in (pairs.start_finding, pairs.end_finding)
    )
    since, until = (log.clock.text(log.time[entry]) for entry in (began, ended))
    message = (
        f"'{log.unit_names[pairs.unit[pair]]}' goes from '{start}' at {since} "
        f"to '{end}' at {until}, which is {cause}"
    )
    if len(culprits) > 1:
        message += f"; and likewise {counted(len(culprits) - 1, 'more pair')}"
    return error(message, hint, log.place_of(ended))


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


def about_records(read: Log, log: Log, pairs: Pairs, transitions: Floats) -> Iterator[str]:
    """What the way of keeping the records does to the estimate. `log` is `read` under watch."""
    failed = log.failed
    if failed.any() and log.clock.kind != "pairs":
        yield from _about_survival(read, pairs)
        yield from _about_units_at_risk(read, pairs)
    if only_fails(log) and log.until is not None and not log.stays_failed:
        yield from _about_survivors(read, log.until, transitions[0, 0])
    if _has_entries_of_unknown_state(log):
        yield sentences.state_at_entry_unknown()
    if (log.implied & log.revised)[pairs.entry[~pairs.is_covered]].any() and not failed.any():
        yield sentences.only_survivors()


def _about_survival(log: Log, pairs: Pairs) -> Iterator[str]:
    is_life_table = log.clock.kind == "ages" and np.bincount(log.unit[~log.implied]).max() == 1
    if RUNNING in log.state or is_life_table:
        return
    # Had the log been closed by a round of inspections, nothing would be missing.
    is_last = np.append(np.diff(log.unit) != 0, True) & ~(log.failed & log.stays_failed)
    after = np.minimum(log.time.max() - log.time[is_last], pairs.spacing.longest_gap)
    unseen = weighted(after, weights_of(log, is_last)).sum()
    if unseen > 0:
        seen = weighted(pairs.gap, pairs.weight).sum() / pairs.ticks
        yield sentences.survival_not_logged(unseen / (seen + unseen))
        yield sentences.until_is_for_running_units()


def _about_units_at_risk(log: Log, pairs: Pairs) -> Iterator[str]:
    """Those that are known to have run, and are in no pair."""
    is_late = ~are_before_since(log)
    is_lost = np.zeros(len(log.unit_names), dtype=bool)
    is_lost[log.unit[is_late & (log.state == RUNNING)]] = True
    is_lost[units_without_entries(log)] = log.until is not None
    if is_lost.any():
        is_lost[log.unit[is_late & ((log.state >= 0) | log.revised)]] = False
        is_lost[pairs.unit] = False
    if names := [log.unit_names[unit] for unit in np.flatnonzero(is_lost).tolist()]:
        yield sentences.time_at_risk_unused(names, only_fails(log))
    if only_fails(log) and log.until is None:
        # No time is missing for a unit that has an entry at the very end, as in a back-test.
        is_accounted_for = ~log.implied | (log.time >= log.time.max() - SAME_TIME)
        unseen = np.setdiff1d(log.units_present, log.unit[is_accounted_for]).tolist()
        if unseen:
            yield sentences.end_of_watch_unknown([log.unit_names[unit] for unit in unseen])


def _about_survivors(log: Log, until: float, survival: float) -> Iterator[str]:
    """A list of failures with build dates has no rows for the units that never failed."""
    if not have_all_failed(log):
        return
    is_built = (np.diff(log.unit, prepend=-1) != 0) & log.implied
    began = np.maximum(log.time[is_built], -np.inf if log.since is None else log.since)
    expected = weighted(survival ** (until - began).clip(min=0), weights_of(log, is_built)).sum()
    if expected >= _SURELY_SOME:
        yield sentences.only_failed_units(log.count_of(log.units_present), expected)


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
