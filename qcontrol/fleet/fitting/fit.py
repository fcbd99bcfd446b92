"""The way in: from a log to a fitted matrix, with all that speaks for and against it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qcontrol.analysis.solving import solve
from qcontrol.caller import either, option
from qcontrol.errors import Place, error, listing
from qcontrol.fleet import OfFleet
from qcontrol.fleet.fitting import diagnostics, sentences
from qcontrol.fleet.fitting.bootstrap import Bootstrap, resample
from qcontrol.fleet.fitting.checking import Check, check_fit
from qcontrol.fleet.fitting.estimator import Estimator, Model
from qcontrol.fleet.fitting.exposure import under_watch
from qcontrol.fleet.fitting.gaps import are_between_periods
from qcontrol.fleet.fitting.habits import Habits, habits_of
from qcontrol.fleet.fitting.known import known_of
from qcontrol.fleet.fitting.lives.fit import fit_laws, refuse_beside_laws
from qcontrol.fleet.fitting.lives.memory import about_memory
from qcontrol.fleet.fitting.maximum import maximum_of
from qcontrol.fleet.fitting.pairs import Assumptions, Pairs, RowCounts, pairs_of
from qcontrol.fleet.fitting.parameters import Unrecorded
from qcontrol.fleet.fitting.weights import among
from qcontrol.fleet.logs.log import RUNNING, Log, require_log
from qcontrol.fleet.logs.unfitted import LawBasis, LogTerms, ProblemWith, Unfitted, without_wear
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.display import WithPicture
from qcontrol.model.labels import Values
from qcontrol.model.limits import MAX_FIT_STATES
from qcontrol.model.machine.checks import is_whole
from qcontrol.model.machine.matching import Matcher
from qcontrol.model.machine.work import Readings, Treatment
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.model.results import Solution
from qcontrol.time.clock import Clock


@dataclass(frozen=True, eq=False)
class Timing:
    """How the times were read, in periods."""

    clock: Clock
    first: float
    last: float
    usual_gap: float
    longest_gap: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit(OfFleet, WithPicture):
    """`transitions` is square, in the order of `states`; a failure's row is absorbing.

    `rates` are there in continuous time, and `readings` if ratings may be misread. `pairs_from`
    counts the pairs that start in each state. `problem` is there if costs were given, and
    `solution` if there was a bootstrap too. `check` sets the model against the records.

    `unrecorded_work` and the fitted `effects` of treatments are over the working states. So is
    `prompted_work`, which is there if more unrecorded work follows on a finding.
    `improvements` counts the pairs whose rise no recorded work explains, and `jobs` the treatments
    that lay within a pair. `running_on` counts the units that ran from their last row `until` the
    end. Where a row stands for many units, all but `rows` count each of them.
    """

    source: str
    states: tuple[str, ...]
    transitions: Floats
    log_likelihood: float
    converged: bool
    iterations: int
    rows: RowCounts
    units: int
    pairs_from: Floats
    problem: Problem | None
    solution: Solution | None
    bootstrap: Bootstrap | None
    warnings: tuple[str, ...]
    rates: Floats | None
    readings: Floats | None
    timing: Timing
    check: Check
    unrecorded_work: Floats | None
    prompted_work: Floats | None
    effects: Mapping[str, Floats]
    improvements: int
    jobs: Mapping[str, int]
    is_work_scheduled: bool
    habits: Habits = field(repr=False)
    log: Log = field(repr=False)
    running_on: int = 0

    @property
    def pairs(self) -> int:
        return round(float(self.pairs_from.sum()))

    @property
    def has_unrecorded_work(self) -> bool:
        work = self.unrecorded_work
        is_fitted = work is not None and bool(np.tril(work, -1).any())
        return is_fitted or self.prompted_work is not None

    @property
    def usual_work(self) -> dict[str, Floats]:
        """For each kind of recorded work, how often a period in each working state had it."""
        working = len(self.log.working_states)
        per_period = self.habits.chances[:, :working] * self.habits.ticks
        by_name = zip((*self.log.treatments, "revise"), per_period, strict=True)
        return {name: chances for name, chances in by_name if chances.any()}


def fit(
    log: Log,
    problem_with: Problem | Unfitted | ProblemWith | None = None,
    *,
    allow_improvement: bool = False,
    fallback_rows: Values | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    progress: Progress = silent,
    continuous: bool = False,
    max_step: int | None = None,
    misread: bool = False,
    thin: float | str | None = None,
    drop_improvements: bool = False,
    treatments: Sequence[Treatment] = (),
    rates: bool = False,
    problem: Problem | Unfitted | None = None,
    law: str | None = None,
    shape: float | None = None,
) -> Fit | Any:
    """Estimate the wear, together with the work that was done, by maximum likelihood.

    Args:
        log: From `load_log`. If it was split with `by`, fit each of its `groups`.
        problem_with: The problem whose costs to keep, or a function that makes one from a matrix.
            Its treatments and methods are kept, and fitted readings are added to it. A problem's
            own wear only serves states without data, and one on the calendar gets `rates`.
        allow_improvement: Units improve by themselves, rather than by work that nobody recorded.
        fallback_rows: Square. A state without data takes its row from here, unless that is zeros.
        bootstrap: The number of resamples of the units, for 95% intervals.
        seed: The same seed gives the same resamples.
        progress: Called with the work done and the total.
        continuous: Fit rates to the exact gaps, and give the matrix that follows from them.
        max_step: Wear moves at most so many states at a time; the failure may follow any.
        misread: A rating may be one state off.
        thin: Use only ratings that are at least so many periods apart, or as in "2 years".
        drop_improvements: Leave out the pairs that improved without recorded work.
        treatments: More than the problem has, or in place of its own. One that has neither an
            effect nor transitions gets a fitted effect.
        rates: Fit in continuous time, and give `problem_with` the rates per period of the log,
            with zeros on their diagonal, in the place of the matrix.
        problem: Another name for `problem_with`.
        law: Fit this law for each stay: "weibull", "lognormal", "gamma", "gompertz" or
            "exponential"; or "best", which picks by AIC. A problem with laws asks for that too.
        shape: Keep each law's shape, or its sigma, at this.

    Returns:
        The estimate, with an account of every row and a check of the model. With laws it is a
        `LawFit` instead, which has `laws` in the place of a matrix.

    Raises:
        QcontrolError: If the records do not determine the row of some state.
    """
    require_log(log)
    if problem is not None and problem_with is not None:
        raise error("problem= is another name for problem_with=", "give one")
    problem_with = problem or problem_with
    if law is not None or shape is not None or _has_laws(problem_with):
        refuse_beside_laws(
            allow_improvement=allow_improvement,
            bootstrap=bootstrap,
            misread=misread,
            thin=thin,
            max_step=max_step,
            treatments=treatments,
            fallback_rows=fallback_rows is not None,
        )
        return fit_laws(*_with_law_basis(log, problem_with), law, shape, drop_improvements)
    if isinstance(problem_with, Problem | Unfitted):
        unfitted = without_wear(problem_with)
        log = suited_log(log, unfitted.log_terms())
        problem_with, own_rows, to_fit, rates = unfitted.fit_basis(log, rates, misread)
        fallback_rows = own_rows if fallback_rows is None else fallback_rows
        by_name = {each.name: each for each in [*to_fit, *treatments]}  # the caller's own win
        treatments = list(by_name.values())
    read = log
    log = under_watch(read)
    warnings = list(log.warnings)
    if not (continuous or rates) and are_between_periods(log) and log.clock.counts:
        continuous = True
        warnings.append(sentences.gaps_not_whole(log.clock.counts))
    thin = log.clock.periods_of(thin, "thin")
    assumptions = Assumptions(
        allow_improvement, continuous or rates, max_step, misread, thin, drop_improvements
    )
    _check_arguments(log, assumptions)
    if rates and problem_with:
        problem_with = _without_diagonal(problem_with)
    known = known_of(log, problem_with, treatments, misread)
    pairs = pairs_of(log, assumptions, known)
    warnings += diagnostics.about_order(log, pairs, assumptions)
    diagnostics.require_pairs(log, pairs)
    match = Matcher(log.states)
    given = np.zeros((len(log.states), len(log.states)))
    if fallback_rows is not None:
        given = _usable_rows(match.matrix("fallback_rows", fallback_rows, is_whole=False))

    found = maximum_of(log, pairs, assumptions, known, given)
    if isinstance(found, Estimator):
        raise diagnostics.no_data(log, found, found.unseen)
    estimator = found.estimator
    best = found.best
    if best.log_likelihood == -np.inf:
        raise diagnostics.impossible(log, pairs, found)
    expected = estimator.expected(best.matrix, estimator.counts)
    # What only work leaves open gets a warning, if the state's wear was at least passed through.
    is_excused = estimator.has_work & (expected.counts.wear.sum(axis=1) >= estimator.ticks)
    if (found.undetermined & ~is_excused).any():
        raise diagnostics.no_data(log, estimator, found.undetermined & ~is_excused)

    def problem_for(model: Model) -> Problem | None:
        if problem_with is None:
            return None
        wear = model.transitions
        if rates and model.rates is not None:
            wear = np.where(np.isnan(wear), np.nan, model.rates)  # a resample may lack a row
        problem = _with_treatments(problem_with(wear), treatments, log, model)
        return with_readings(problem, model.readings)

    model = estimator.model(best.matrix)
    completed = problem_for(model)
    wanted = [each.name for each in treatments if each.has_no_matrix]
    allowed = {each.name: each.allowed for each in completed.treatments} if completed else {}
    allowed = {name: states for name, states in allowed.items() if name in wanted}
    check = check_fit(log, estimator, pairs, best.matrix, expected.counts)
    warnings += [*match.warnings, *pairs.warnings]
    warnings += diagnostics.about_states(log, found)
    warnings += diagnostics.about_work(log, found, expected, allowed)
    warnings += diagnostics.about_records(read, log, pairs, model.transitions)
    is_plain = not (misread or pairs.improved or len(log.jobs.unit) or log.findings)
    if is_plain and log.revised.any() and log.clock.kind != "pairs":
        warnings += about_memory(read, pairs.spacing.usual_gap)
    warnings += diagnostics.about_fit(log, check, assumptions, estimator.has_unrecorded)

    solution = None
    resampled = None
    if bootstrap:
        solution = solve(completed) if completed else None
        resampled = resample(
            estimator, pairs, found.near_best, bootstrap, seed, solution, problem_for, progress
        )
        warnings += resampled.warnings
    if completed:
        warnings += (solution or completed).warnings
    parameters = estimator.parameters(best.matrix)
    habits = habits_of(log, estimator, pairs, parameters, expected)
    has_effect: Flags = estimator.fitted_kinds | np.isin(log.treatments, wanted)
    times = log.time if log.implied.all() else log.time[~log.implied]
    runs_on = read.implied & ~read.fresh & (read.state == RUNNING)
    first = max(float(times.min()), -np.inf if log.since is None else log.since)
    spacing = pairs.spacing
    return Fit(
        source=log.source,
        states=log.states,
        transitions=model.transitions,
        log_likelihood=float(best.log_likelihood),
        converged=bool(best.converged),
        iterations=best.iterations,
        rows=pairs.rows,
        units=log.count_of(np.flatnonzero(np.bincount(pairs.unit))),
        pairs_from=estimator.starts(estimator.counts),
        problem=completed,
        solution=solution,
        bootstrap=resampled,
        warnings=tuple(dict.fromkeys(warnings)),
        rates=model.rates,
        readings=model.readings,
        timing=Timing(log.clock, first, float(times.max()), spacing.usual_gap, spacing.longest_gap),
        check=check,
        unrecorded_work=None if allow_improvement or drop_improvements else model.unrecorded_work,
        prompted_work=model.prompted_work if estimator.unrecorded == Unrecorded.PROMPTED else None,
        effects={log.treatments[k]: model.effects[k] for k in np.flatnonzero(has_effect).tolist()},
        improvements=pairs.improved,
        jobs=_jobs_by_name(log, pairs),
        is_work_scheduled=estimator.work_model.is_scheduled,
        habits=habits,
        log=read,
        running_on=read.count_of(read.unit[runs_on]),
    )


def _has_laws(problem: object) -> bool:
    return isinstance(problem, Problem | Unfitted) and without_wear(problem).has_laws()


def _with_law_basis(log: Log, problem: object) -> tuple[Log, LawBasis | None]:
    if problem is None:
        return log, None
    if not isinstance(problem, Problem | Unfitted):
        raise error("law= needs a problem, not a function that makes one from a matrix")
    unfitted = without_wear(problem)
    log = suited_log(log, unfitted.log_terms())
    return log, unfitted.law_basis(log)


def suited_log(log: Log, terms: LogTerms) -> Log:
    """On the problem's clock. Raises unless it has the problem's states."""
    if (log.states, log.has_failure) != (terms.all_states, terms.failure is not None):
        hint = "read it with load_log(path, problem)"
        has_readings = log.states == terms.with_readings and log.states != terms.all_states
        if has_readings:
            hint = "a fit takes readings only from a log that names their method, with method="
        states = listing(terms.all_states)
        message = f"the log's states and failure are not those of the problem, which has {states}"
        raise error(message, hint, Place(log.source))
    return terms.on_its_clock(log)


def _without_diagonal(problem_with: ProblemWith) -> ProblemWith:
    return lambda matrix: problem_with(matrix - np.diag(matrix.diagonal()))


def _check_arguments(log: Log, assumptions: Assumptions) -> None:
    if log.groups:
        raise error("this log is split into groups", "fit each of log.groups")
    if len(log.states) > MAX_FIT_STATES:
        message = f"there are {len(log.states):,} states; a fit takes at most {MAX_FIT_STATES}"
        raise error(message, f"merge states, as with {option('bands')}", Place(log.source))
    max_step = assumptions.max_step
    thin = assumptions.thin
    if (max_step is not None and max_step < 1) or (thin is not None and not thin > 0):
        raise error("max_step must be 1 or more, and thin more than 0")
    if assumptions.allow_improvement and assumptions.drop_improvements:
        both = f"{option('allow_improvement', True)} and {option('drop_improvements', True)}"
        raise error(f"{both} contradict each other", "give one")


def _jobs_by_name(log: Log, pairs: Pairs) -> dict[str, int]:
    is_treatment = pairs.jobs.kind >= 0
    weights = among(pairs.weight, pairs.jobs.pair[is_treatment])
    counts = np.bincount(pairs.jobs.kind[is_treatment], weights, len(log.treatments)).tolist()
    return {name: round(count) for name, count in zip(log.treatments, counts, strict=True) if count}


def _with_treatments(
    problem: Problem, treatments: Sequence[Treatment], log: Log, model: Model
) -> Problem:
    """The caller's own take the place of the problem's, with a fitted effect if they have none."""
    if not treatments:
        return problem
    by_name = {treatment.name: treatment for treatment in problem.treatments}
    for treatment in treatments:
        if treatment.has_no_matrix and treatment.name in log.treatments:
            effect = model.effects[log.treatments.index(treatment.name)]
            treatment = replace(treatment, effect=effect)
        by_name[treatment.name] = treatment
    return replace(problem, treatments=tuple(by_name.values()))


def with_readings(problem: Problem, chances: Floats | None) -> Problem:
    """The fitted readings take the place of the one method's own."""
    if chances is None:
        return problem
    if len(problem.methods) > 1:
        message = "the problem has several inspections, so it is not clear whose readings these are"
        alone = either("with --states", "without problem_with=")
        raise error(message, f"fit {alone}, and copy the readings to the method that was used")
    readings = Readings(problem.states, chances[: problem.size, : problem.size])
    if problem.inspections:
        method = replace(problem.methods[0], readings=readings, sample=None)
        return replace(problem, inspections=(method,))
    return replace(problem, readings=readings)


def _usable_rows(rows: Floats) -> Floats:
    """Scaled to sum to 1, and with zeros for a row that is no distribution."""
    totals = rows.sum(axis=1, keepdims=True)
    usable = is_whole(totals) & (rows >= 0).all(axis=1, keepdims=True)
    return np.asarray(np.divide(rows, totals, np.zeros_like(rows), where=usable))
