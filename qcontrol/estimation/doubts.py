"""What to tell the user about a fit: why it is refused, or how far it can be trusted."""

from collections.abc import Iterator

import numpy as np

from qcontrol.errors import Place, QcontrolError, counted, error, listing
from qcontrol.estimation.checking import Check
from qcontrol.estimation.em import Estimate
from qcontrol.estimation.estimator import FEW_PAIRS, Estimator
from qcontrol.estimation.pairs import Assumptions, Pairs
from qcontrol.model.arrays import Flags
from qcontrol.model.log import RUNNING, Log


def named(log: Log, states: Flags) -> str:
    return listing([f"'{log.states[state]}'" for state in np.flatnonzero(states)])


def require_pairs(log: Log, pairs: Pairs, assumptions: Assumptions) -> None:
    worse = np.count_nonzero(
        (pairs.end > pairs.start) & (pairs.end < len(log.states) - log.has_failure)
    )
    better = len(pairs.improvements)
    if better and (not worse or better > 2 * worse + 10) and not assumptions.allow_improvement:
        raise error(
            f"units improve {counted(better, 'time')} and worsen {counted(int(worse), 'time')}, "
            "as if the states are in reverse order",
            "list the best state first, and with --bands its cut; "
            "only if units do improve by themselves, add --allow-improvement",
            Place(log.source),
        )
    if not len(pairs.gap):
        hint = "each unit needs two observations, at least half a period apart, with no improvement"
        raise error(
            "the log has no pair of observations to fit",
            f"{hint}; for units that were seen once, add --age or --built",
            Place(log.source),
        )


def no_data(log: Log, estimator: Estimator, states: Flags) -> QcontrolError:
    own_row = "give its row, summing to 1, under 'transitions' in a --problem file"
    if not estimator.indirect[states].all():
        message = f"there is no data for {counted(states.sum(), 'state')}"
        hint = f"leave such a state out, merge it with a neighbour in the log, or {own_row}"
    else:
        message = "the records leave open how fast a state is left, and for where"
        hint = f"add records with longer gaps or of units that were kept there, or {own_row}"
        if estimator.assumptions.max_step is None:
            hint = f"try --max-step 1 if wear skips no state; or {hint}"
    message += f": no pair of observations starts in {named(log, states)}"
    return error(message, hint, Place(log.source))


def impossible(log: Log, assumptions: Assumptions) -> QcontrolError:
    if assumptions.max_step:
        message = "the log holds a change of state that is too fast for --max-step"
        return error(message, "raise it, or add --continuous", Place(log.source))
    message = "the log holds a change of state that the given rows make impossible"
    return error(message, "", Place(log.source))


def about_states(
    log: Log, estimator: Estimator, best: Estimate, left_open: Flags, loose: Flags
) -> Iterator[str]:
    starts, ends = estimator.starts(estimator.counts), estimator.ends(estimator.counts)
    unstarted, never_left = starts == 0, best.matrix.diagonal() == 1
    doubts = {
        "there is no data for {}, so the problem's own row was kept": estimator.given,
        "no pair starts in {}; as the worst state, it stays put": estimator.forced & unstarted,
        "no pair starts in {}, so its row is estimated only indirectly": estimator.indirect,
        "the pace of leaving {} could as well be half or twice the estimate": loose,
        f"little data: under {FEW_PAIRS} pairs start in {{}}": (
            estimator.free & ~unstarted & (starts < FEW_PAIRS)
        ),
        "the records do not determine the row of {}; shorter gaps would, or --max-step": left_open,
        "no pair ends in {}, so its estimated chance is 0": ~estimator.working & (ends == 0),
        "no unit was seen to leave {}, so the estimate is that none does": (
            estimator.free & never_left
        ),
    }
    for doubt, states in doubts.items():
        if states.any():
            yield doubt.format(named(log, states))
    if not best.converged:
        yield f"the fit did not converge in {best.iterations:,} iterations"


def about_records(log: Log, pairs: Pairs) -> Iterator[str]:
    """What the way of keeping the records does to the estimate."""
    failed = (log.state == len(log.states) - 1) & log.has_failure
    if failed.any() and RUNNING not in log.state and log.clock.kind != "pairs":
        # Had the log been closed by a round of inspections, nothing would be missing.
        is_last = np.append(np.diff(log.unit) != 0, True) & ~(failed & log.stays_failed)
        unseen = np.minimum(log.time.max() - log.time[is_last], pairs.longest_gap).sum()
        share = unseen / (pairs.gap.sum() / pairs.ticks + unseen)
        if unseen > 0:
            yield (
                "failures are logged, but survival after each unit's last row is not (about "
                f"{share:.0%} of the time), which overstates the chance of failure; add --until, "
                "or rows with the state 'running'"
            )
    if (log.implied & log.revised).any() and not failed.any():
        yield (
            "ages and build dates tell only of units that still exist; if worn ones were replaced, "
            "scrapped or repaired without a record, this understates the wear"
        )


def about_fit(check: Check, assumptions: Assumptions) -> Iterator[str]:
    if check.wavers:
        yield "the ratings waver, which overstates the wear; add --misread"
    if check.carried_for:
        yield (
            "the ratings look carried forward between inspections, since they seldom change twice "
            f"running; add --thin {check.carried_for:g}, or whatever the real interval is"
        )
    if check.misfit and not (check.wavers or check.carried_for):
        remedies = "if units differ, split them with --by; if wear depends on age, use more states"
        if not assumptions.continuous:
            remedies += "; --continuous may help with uneven gaps"
        yield (
            f"the model does not fit: it misplaces {check.misfit:.0%} of the changes, far more "
            f"than chance would; {remedies}"
        )
