"""Where each unit stands today: the Bayes filter of its records, with alike units merged."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcontrol.errors import Place, choice_of, error
from qcontrol.fleet.logs.filtering import Motion, Standing, last_entries, standing_at
from qcontrol.fleet.logs.findings import finding_chances, worst_states
from qcontrol.fleet.logs.log import BLANK, Log
from qcontrol.model.arrays import Flags, Floats, Indices, numbered
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.reading.values import Names
from qcontrol.solver.dynamics import Dynamics
from qcontrol.time.rounding import SAME_TIME, nearest
from qcontrol.time.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Fleet:
    """The units that can be planned for. Units that stand alike share a situation.

    The first eight fields have an entry for each unit, and the other arrays one for each situation.

    Attributes:
        unit: Indexes the log's `unit_names`.
        last_state: As found; or BLANK after a renewal without a finding, or if it was never seen.
        severity: The last score, signed so that higher is worse; 0 if there is none.
        run_began: The time from which max_interval counts.
        chances: Of each state today, given that no failure was logged.
        elapsed: The periods since the last finding or renewal.
        age: The periods since then, or since any blind work after it.
        known: The true state then, or the worst that it may have been.
        is_plain: That state was certain, and no work followed.
        is_open: It was found this period, and can still be acted on.
        is_treated: It had a treatment this period, and must now run.
        pending: That treatment, if it changes this period's wear; or NO_TREATMENT.
        is_unseen: Nothing is known of it, so it is due now.
        survival: The chance that the unit would have run this long.
    """

    unit: Indices
    size: Floats
    last_state: Indices
    last_time: Floats
    was_renewed: Flags
    severity: Floats
    run_began: Floats
    situation: Indices
    chances: Floats
    elapsed: Floats
    age: Floats
    known: Indices
    is_plain: Flags
    is_open: Flags
    is_treated: Flags
    pending: Indices
    is_unseen: Flags
    survival: Floats
    skipped: dict[str, Indices]  # by reason


def fleet_today(dynamics: Dynamics, log: Log, timeline: Timeline, left_out: Indices) -> Fleet:
    """`dynamics` has no discount. Some units are `left_out`, as when they went to another group."""
    problem = dynamics.problem
    shows = finding_chances(log, problem.states, problem.methods, are_readings=True)
    today = timeline.today
    known_until = timeline.known_until
    last = last_entries(log, known_until)
    last = last[~np.isin(log.unit[last], left_out)]
    sizes = np.ones(len(log.unit_names)) if log.sizes is None else log.sizes
    unseen = np.setdiff1d(log.units_present, np.union1d(log.unit[last], left_out))
    is_down = log.is_down[last]
    skipped = {}
    if not log.inventory:  # which vouches that such a unit exists
        skipped["no finding"] = unseen
        unseen = unseen[:0]
    skipped["failed"] = log.unit[last[is_down]]
    last = last[~is_down]
    units = np.append(log.unit[last], unseen)
    skipped["no size"] = np.sort(units[np.isnan(sizes[units])])
    last = last[~np.isnan(sizes[log.unit[last]])]
    unseen = unseen[~np.isnan(sizes[unseen])]

    kinds = kinds_in_problem(log, problem, log.jobs.kind)
    standing = standing_at(today, log, last, shows, _motion(dynamics, kinds), known_until)
    renewed = log.revised[last]
    is_open = (standing.elapsed == 0) & ~renewed & ~standing.is_treated
    run_began = np.maximum(
        log.time[last], _last_blind_work(log, problem, kinds, known_until)[log.unit[last]]
    )
    age = standing.elapsed - nearest(run_began - log.time[last]).clip(max=standing.elapsed)
    _, elapsed_rank = numbered(standing.elapsed)
    ages, age_rank = numbered(age)
    _, timing = numbered(elapsed_rank * len(ages) + age_rank)
    keys = (timing * len(standing.chances) + standing.belief) * 2 + is_open
    _, example, situation = np.unique(keys, return_index=True, return_inverse=True)
    belief = standing.belief[example]
    known = np.where(renewed, 0, worst_states(shows)[log.state[last].clip(min=0)])[example]

    def with_unseen(values: NDArray[Any], value: object) -> NDArray[Any]:
        """Those units have the last situation, if there are any."""
        if not len(unseen):
            return values
        return np.concatenate([values, np.array([value], dtype=values.dtype)])

    severity = np.zeros(len(last)) if log.severity is None else log.severity[last]
    units = np.append(log.unit[last], unseen)
    in_order = units.argsort()
    units = units[in_order]

    def by_unit(values: NDArray[Any], value: object) -> NDArray[Any]:
        return np.append(values, np.full(len(unseen), value, dtype=values.dtype))[in_order]

    return Fleet(
        unit=units,
        size=sizes[units],
        last_state=by_unit(np.where(log.state[last] < 0, BLANK, log.state[last]), BLANK),
        last_time=by_unit(log.time[last], today),
        was_renewed=by_unit(renewed, False),
        severity=by_unit(np.nan_to_num(severity), 0),
        run_began=by_unit(run_began, today),
        situation=by_unit(situation, len(example)),
        chances=with_unseen(standing.chances[belief], _like_the_others(standing)),
        elapsed=with_unseen(standing.elapsed[example].astype(float), 0),
        age=with_unseen(age[example].astype(float), 0),
        known=with_unseen(known, problem.size - 1),
        is_plain=with_unseen(standing.is_plain[example], False),
        is_open=with_unseen(is_open[example], False),
        is_treated=with_unseen(standing.is_treated[example], False),
        pending=with_unseen(np.append(kinds, NO_TREATMENT)[standing.pending[belief]], NO_TREATMENT),
        is_unseen=with_unseen(np.zeros(len(example), dtype=bool), True),
        survival=with_unseen(standing.survival[belief], 1),
        skipped={reason: units for reason, units in skipped.items() if len(units)},
    )


def _like_the_others(standing: Standing) -> Floats:
    """The chances of a unit that was never seen."""
    size = standing.chances.shape[1]
    if not len(standing.belief):
        return np.full(size, 1 / size)
    return np.asarray(np.bincount(standing.belief) @ standing.chances / len(standing.belief))


def _last_blind_work(log: Log, problem: Problem, kinds: Indices, known_until: float) -> Floats:
    """Its time, for each unit of the log. Such work ends a run, as an inspection does."""
    blind = [at for at, treatment in enumerate(problem.treatments) if treatment.blind]
    jobs = log.jobs.take(
        np.isin(kinds[log.jobs.kind], blind) & (log.jobs.time <= known_until + SAME_TIME)
    )
    latest = np.full(len(log.unit_names), -np.inf)
    np.maximum.at(latest, jobs.unit, jobs.time)
    return latest


def kinds_in_problem(log: Log, problem: Problem, in_use: Indices) -> Indices:
    """For each of the log's treatments, the problem's. Only one that is not `in_use` may lack it,
    and then has NO_TREATMENT."""
    names = [treatment.name for treatment in problem.treatments]
    found = [Names(names).index(name) for name in log.treatments]
    for kind in np.unique(in_use).tolist():
        if found[kind] is None:
            message = f"the log's work '{log.treatments[kind]}' is not the problem's"
            raise error(message, choice_of(["revise", *names]), Place(log.source))
    return np.array([NO_TREATMENT if at is None else at for at in found], dtype=np.intp)


def _motion(dynamics: Dynamics, kinds: Indices) -> Motion:
    size = dynamics.size
    treated = np.zeros((len(kinds), size, size))
    lasts = np.zeros(len(kinds), dtype=bool)
    for at in np.flatnonzero(kinds != NO_TREATMENT).tolist():
        treatment = dynamics.problem.treatments[kinds[at]]
        treated[at] = treatment.matrix[:, :size]
        lasts[at] = treatment.effect is None
    return Motion(dynamics.powers.wear, treated, lasts)
