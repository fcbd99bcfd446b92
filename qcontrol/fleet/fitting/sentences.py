"""The warnings of a fit. In these, `states` are names that are listed already."""

from collections.abc import Mapping, Sequence

from qcontrol.caller import either, option
from qcontrol.errors import (
    MOST_NAMED,
    Place,
    QcontrolError,
    counted,
    error,
    listing,
    quoted,
    warning,
)
from qcontrol.fleet.logs.log import Log
from qcontrol.model.lives.stating import StatedLaw
from qcontrol.time.period import Period


def revision_cost_borrowed(best: str, cost: float, second: str) -> str:
    message = f"'{best}' had no revision_cost, which a chart needs"
    return warning(message, f"it was given {cost:.15g}, that of '{second}'")


def gaps_rounded(moved: int, gaps: int, by: float) -> str:
    message = f"rounding to whole periods moved {moved:,} of {counted(gaps, 'gap')}"
    hint = f"add {option('continuous', True)}, or use a shorter period and costs to match"
    return warning(f"{message} by more than {by:.0%}", hint)


def gaps_not_whole(period: Period) -> str:
    message = f"the gaps are not whole {period.nouns}, and to round them would distort the wear"
    return warning(message, f"they were fitted as they are, as with {option('continuous', True)}")


def own_row_kept(states: str) -> str:
    return f"there is no data for {states}, so the problem's own row was kept"


def worst_stays_put(states: str) -> str:
    return f"no pair starts in {states}; as the worst state, it stays put"


def estimated_indirectly(states: str) -> str:
    return f"no pair starts in {states}, so its row is estimated only indirectly"


def pace_is_loose(states: str) -> str:
    return f"the pace of leaving {states} could as well be half or twice the estimate"


def little_data(states: str, pairs: int) -> str:
    return f"little data: under {pairs} pairs start in {states}"


def row_left_open(states: str) -> str:
    hint = f"shorter gaps would, or {option('max_step')}"
    return warning(f"the records do not determine the row of {states}", hint)


def always_treated(states: str, is_fitted: bool) -> str:
    message = f"a unit found in {states} is (nearly) always treated"
    consequence = "its wear rests on what the problem says that the treatments do"
    if is_fitted:
        consequence = "a treatment that slows the wear there passes for slow wear"
    return warning(f"{message}, so the records cannot separate wear from treatment", consequence)


def wear_or_work(states: str, may_skip: bool) -> str:
    message = (
        f"the records cannot separate wear from work, and leave open the chances from {states}"
    )
    hint = "shorter gaps would settle them, or a record of the work"
    if may_skip:
        hint += f", or {option('max_step', 1)} if wear skips no state"
    return warning(message, hint)


def unrecorded_work_open(states: str) -> str:
    return f"the records leave open how much unrecorded work is done in {states}"


def time_of_work_assumed() -> str:
    message = "the gaps are all alike, so unrecorded work was taken to be as likely in any period"
    return warning(message, "if it mostly follows on a finding, this overstates the wear")


def effect_unknown(treatment: str, states: str) -> str:
    message = f"no unit was seen again after '{treatment}' in {states}"
    return warning(message, "it was given no effect there")


def effect_open(treatment: str, states: str) -> str:
    return f"the records leave open what '{treatment}' does in {states}"


def effects_on_few(states_by_treatment: Mapping[str, str]) -> list[str]:
    """A line for each treatment, unless those would bury the other warnings."""
    if len(states_by_treatment) <= MOST_NAMED:
        return [
            f"little data: the effect of '{treatment}' in {states} rests on few jobs"
            for treatment, states in states_by_treatment.items()
        ]
    names = quoted(list(states_by_treatment))
    message = f"little data: in some states, the effects of {names} rest on few jobs"
    return [
        warning(message, "give like kinds of work one name, as with 'codes:' in a records file")
    ]


def treatment_contradicted(treatment: str, findings: int, is_given: bool) -> str:
    message = f"after '{treatment}', {counted(findings, 'finding')} cannot be explained"
    hint = "work cannot make a unit worse, so check the times and the order of the rows"
    if is_given:
        hint = "check what the problem says that it does, or leave that out to have it fitted"
    return warning(f"{message}, and did not count", hint)


def not_new_after_revision(findings: int, place: Place) -> str:
    message = f"{counted(findings, 'revision')} left the unit short of the best state"
    return warning(message, "if such work does not make a unit new, name it as a treatment", place)


def wear_has_changed(time: str, ratio: float) -> str:
    message = f"the wear has changed: from {time} on, units worsen {ratio:.2g} times as often"
    return warning(
        f"{message} as before", f"add {option('since', time)} to fit only the later wear"
    )


def never_entered(states: str) -> str:
    return f"no pair ends in {states}, so its estimated chance is 0"


def never_left(states: str) -> str:
    return f"no unit was seen to leave {states}, so the estimate is that none does"


def not_converged(iterations: int) -> str:
    return f"the fit did not converge in {iterations:,} iterations"


def survival_not_logged(share: float) -> str:
    message = (
        "failures are logged, but survival after each unit's last row is not (about "
        f"{share:.0%} of the time), which overstates the chance of failure"
    )
    return warning(
        message, f"add {either('--until', 'until= to load_log')}, or rows with the state 'running'"
    )


def until_is_for_running_units() -> str:
    return (
        f"{either('--until', 'until=')} is only for units that ran on after their last row; "
        "if that row is when they left service, no time is missing, and the estimate stands"
    )


def taken_as_in_service(names: Sequence[str], since: str) -> str:
    message = (
        f"{counted(len(names), 'unit')} had no build date and no earlier finding, and were taken "
        f"to be in service from {since} on: {listing(names, MOST_NAMED)}"
    )
    return warning(message, f"if some came later, add {option('built')}")


def time_at_risk_unused(names: Sequence[str], has_one_state: bool) -> str:
    cause = "nothing says when their watch began"
    hint = f"add {option('built')}, or {option('since')} if all were in service then"
    if not has_one_state:
        cause = "their state is unknown where the watch begins"
        hint = "with several working states, a unit counts from its next finding or renewal"
    units = f"{counted(len(names), 'running unit')}, since {cause}: {listing(names, MOST_NAMED)}"
    return warning(f"the fit leaves out {units}", hint)


def end_of_watch_unknown(names: Sequence[str]) -> str:
    message = (
        f"the fit leaves out {counted(len(names), 'unit')} without a finding or a failure, which "
        f"overstates the chance of failure if they ran at all: {listing(names, MOST_NAMED)}"
    )
    return warning(message, f"if they ran all along, say until when with {option('until')}")


def state_at_entry_unknown() -> str:
    message = f"with several working states, the one at {option('entry')} is unknown"
    return warning(message, "such a unit counts from its first finding")


def only_failed_units(units: int, expected: float) -> str:
    message = (
        f"all {units:,} units have failed, where even this estimate expects {expected:,.0f} "
        "not to; if those that never failed are missing, it overstates the chance of failure"
    )
    return warning(message, "give each a row with its build date, or add an inventory")


def work_or_reversed(changes: str) -> str:
    message = f"{changes}, which looks like work that nobody recorded"
    return warning(message, "if it is not, the states are in reverse order: list the best first")


def only_survivors() -> str:
    return (
        "ages and build dates tell only of units that still exist; if worn ones were replaced, "
        "scrapped or repaired without a record, this understates the wear"
    )


def ratings_waver() -> str:
    return warning("the ratings waver, which overstates the wear", f"add {option('misread', True)}")


def ratings_carried_forward(periods: int) -> str:
    return (
        "the ratings look carried forward between inspections, since they seldom change twice "
        f"running; add {option('thin', periods)}, or whatever the real interval is"
    )


def model_misfits(share: float, is_continuous: bool, has_unrecorded_work: bool) -> str:
    message = f"the model does not fit: it misplaces {share:.0%} of the changes"
    hint = f"if units differ, split them with {option('by')}"
    hint += f"; if wear depends on age, use {option('law', 'weibull')}"
    if has_unrecorded_work:
        hint += "; if some rows are jobs rather than surveys, read them as work in a records file"
    if not is_continuous:
        hint += f"; {option('continuous', True)} may help with uneven gaps"
    return warning(f"{message}, far more than chance would", hint)


def few_units(units: int) -> str:
    return _too_narrow(f"the log has only {counted(units, 'unit')}")


def few_resamples(resamples: int) -> str:
    return _too_narrow(f"{resamples} resamples are few (use 200 or more)")


def resamples_not_converged(count: int) -> str:
    return _too_narrow(f"{counted(count, 'resample')} did not converge")


def resamples_unusable(count: int) -> str:
    return _too_narrow(f"{count} of the resamples lacked data for a state or could not be solved")


def _too_narrow(reason: str) -> str:
    return f"{reason}, so the intervals may be too narrow"


# A fit of laws


def stay_has_memory(state: str, shape: float) -> str:
    message = (
        f"survival by age contradicts this fit: the chance of leaving '{state}' "
        f"{'rises' if shape > 1 else 'falls'} with age, as for a Weibull shape of {shape:.2g}"
    )
    return warning(message, f"fit a law that ages, with {option('law', 'weibull')}")


def _left(log: Log, state: int, count: int) -> str:
    if log.has_failure and len(log.states) == 2:
        return f"the log has {counted(count, 'failure') if count else 'no failures'}"
    return f"{counted(count, 'unit') if count else 'no unit'} left '{log.states[state]}'"


def _with_shape_given() -> str:
    return f"fit with a shape that is known from such parts, as in {option('shape', 2)}"


def too_few_left(log: Log, state: int, count: int) -> QcontrolError:
    message = f"{_left(log, state, count)}, which is too few to settle a shape"
    hint = _with_shape_given()
    if not count:
        message = f"{_left(log, state, count)}, so it does not say how long that lasts"
        if len(log.states) > 2:
            hint = "give that state its lasts in the problem"
        else:
            hint = f"for a lower bound, {hint}"
    return error(message, hint, Place(log.source))


def law_not_settled(log: Log, state: int, count: int, stated: StatedLaw | None) -> QcontrolError:
    title = f"the shape of a {stated.family.title} law" if stated else "any law"
    message = f"{_left(log, state, count)}, and the ages do not settle {title}"
    hint = _with_shape_given()
    if stated and (stated.given or "growth" in stated.missing or len(stated.missing) < 2):
        message = f"{_left(log, state, count)}, and no such {stated.family.title} law fits best"
        hint = f"give fewer of its keys, or try {option('law', 'best')}"
    return error(message, hint, Place(log.source))


def life_is_lower_bound(state: str) -> str:
    message = f"no unit has left '{state}', so its life is no estimate but a lower bound"
    return warning(
        message, "it is as if one were about to (Weibayes), and holds with 63% confidence"
    )


def stay_kept(state: str) -> str:
    return f"no unit left '{state}', so it keeps how long it lasts in the problem"


def idle_law() -> str:
    return f"{option('law')} and {option('shape')} have no effect: each stay has its own law"


def left_at_age_zero(count: int) -> str:
    message = f"{counted(count, 'unit')} failed or was found worn at age 0, which no law allows"
    return warning(message, "that was taken as half the least other age")


def lives_cut_off(count: int) -> str:
    return f"{counted(count, 'time')}, a life was ended where it improved without recorded work"


def running_lives_missing() -> str:
    message = "no life in this log is still running, so the laws are too short if some are"
    return warning(message, f"give {option('until')}, for the time up to which the units ran")


def every_unit_has_failed() -> str:
    message = "every unit in this log has failed, so the laws are too short if others have not"
    return warning(message, "add those, with their build dates")


def few_have_left(state: str, count: int) -> str:
    message = f"only {counted(count, 'unit')} left '{state}', so its intervals may be too narrow"
    return warning(message, "try their ends with sweep")


def may_not_age(state: str, low: float, high: float) -> str:
    return (
        f"the log does not show that '{state}' ages: its shape may be from {low:.2g} to {high:.2g}"
    )


def other_laws_as_good(state: str, names: Sequence[str]) -> str:
    message = f"for '{state}', the log cannot tell this law from {listing(names)}"
    return warning(message, "their AIC is within 2, so see whether they give the same decision")
