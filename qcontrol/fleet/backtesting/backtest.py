"""The way in: which findings are forecast, and how well.

With f for the forecast chances and o for the found ones, the ranked probability score is

    the sum over the states s of  (f(s or better) - o(s or better))^2.

It rewards honest chances, and counts a miss by two states for more than a miss by one.

Reference: the manual of the R package s2dv, on its function RPS.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qcontrol.caller import either
from qcontrol.errors import Place, QcontrolError, error
from qcontrol.fleet.backtesting import sentences
from qcontrol.fleet.backtesting.forecasts import predictions
from qcontrol.fleet.backtesting.past import log_until
from qcontrol.fleet.backtesting.results import (
    NO_CHANGE,
    NO_WORK_AT_ALL,
    ONE_IN_TWENTY,
    USUAL_WORK,
    Backtest,
    Forecast,
    Shares,
    Snapshot,
    about_few,
    snapshots_in,
)
from qcontrol.fleet.backtesting.survival import (
    has_only_lives,
    lives_until,
    survival_test,
    watches_after,
)
from qcontrol.fleet.fitting.bootstrap import INTERVAL
from qcontrol.fleet.fitting.evidence import Predictions
from qcontrol.fleet.fitting.fit import Fit, fit, suited_log
from qcontrol.fleet.fitting.gaps import require_countable
from qcontrol.fleet.fitting.weights import Weights, among, resamples_of, total, weights_of
from qcontrol.fleet.logs.filtering import last_entries
from qcontrol.fleet.logs.log import Log, require_log
from qcontrol.fleet.logs.reading.times import option_time
from qcontrol.fleet.logs.unfitted import ProblemWith, Unfitted, without_wear
from qcontrol.model.arrays import Flags, Floats, Indices, normalised, numbered
from qcontrol.model.labels import Values
from qcontrol.model.machine.work import Treatment
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.time.rounding import SAME_TIME

_FITTED_SHARE = 2 / 3  # of the log's time, by default


def backtest(
    log: Log,
    problem_with: Problem | Unfitted | ProblemWith | None = None,
    *,
    from_: str | float | None = None,
    horizon: float | str | None = None,
    allow_improvement: bool = False,
    drop_improvements: bool = False,
    fallback_rows: Values | None = None,
    treatments: Sequence[Treatment] = (),
    continuous: bool = False,
    max_step: int | None = None,
    misread: bool = False,
    thin: float | str | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    progress: Progress = silent,
    rates: bool = False,
    problem: Problem | Unfitted | None = None,
) -> Backtest:
    """Fit the past of a log, and set three forecasts against what was found afterwards.

    For a life table or a log of failures, that is the share of the running units that failed.

    Args:
        log: From `load_log`. If it was split with `by`, test each of its `groups`.
        problem_with: As for `fit`, as are the arguments from `allow_improvement` to `thin`,
            `rates` and `problem`.
        from_: The last time that the fit may know of, written like the log's times. By default it
            leaves the last third of the log.
        horizon: Each unit is forecast to its last finding in so many periods after that. By default
            it is all that remain.
        bootstrap: The number of resamples of the units, for a 95% interval of each score.
        seed: The same seed gives the same resamples.
        progress: Called with the work done and the total.

    Returns:
        What was `found`, and the `forecasts` "usual-work", "no-work" and "no-change".

    Raises:
        QcontrolError: If the past cannot be fitted, or no unit was seen both then and afterwards.
    """
    require_log(log)
    if log.groups:
        raise error("this log is split into groups", "test each of log.groups")
    if isinstance(given := problem or problem_with, Problem | Unfitted):
        if without_wear(given).has_laws():
            raise QcontrolError(sentences.NO_LAWS)
        log = suited_log(log, without_wear(given).log_terms())
    horizon = log.clock.periods_of(horizon, "horizon")
    if horizon is not None and not 0 < horizon < math.inf:
        raise error("the horizon must be a number of periods, more than 0")
    are_lives = has_only_lives(log)
    if log.clock.kind in ("pairs", "ages") and not are_lives:
        hint = "give dated rows"
        raise error("a back-test needs findings with their times", hint, Place(log.source))
    require_countable(float(np.diff(log.time)[~log.fresh[1:]].max(initial=0)), log.source)
    written = usual_split([log]) if from_ is None else from_
    now = option_time(log.clock, either("from", "from_"), written)
    known_until = log.clock.end_of_day(now, written)

    def fit_of(past: Log) -> Fit:
        try:
            return fit(
                past,
                problem_with,
                allow_improvement=allow_improvement,
                drop_improvements=drop_improvements,
                fallback_rows=fallback_rows,
                treatments=treatments,
                continuous=continuous,
                max_step=max_step,
                misread=misread,
                thin=thin,
                rates=rates,
                problem=problem,
            )
        except QcontrolError as failure:
            when = f"up to {log.clock.text(now)}, "
            faults = (fault._replace(message=when + fault.message) for fault in failure.faults)
            raise QcontrolError(*faults) from None

    if are_lives:
        now = float(log.time.max(where=log.time <= known_until, initial=now))  # later that day
        watches = watches_after(log, now)
        fitted = fit_of(lives_until(log, now))
        return survival_test(log, watches, fitted, now, horizon, bootstrap, seed, progress)
    past = log_until(log, known_until)
    ratings = _ratings(log)
    periods = log.time[log.state >= 0].max(initial=now) - now if horizon is None else horizon
    cases = _cases(log, past, ratings, known_until, periods)
    fitted = fit_of(past)

    times = log.time[cases.entry]
    predict = partial(predictions, past, known_until, fitted.habits, cases.last, cases.unit, times)
    forecasts = {
        USUAL_WORK: predict(with_work=True),
        NO_WORK_AT_ALL: predict(with_work=False),
        NO_CHANGE: Predictions(ratings, cases.last_found[cases.unit]),
    }
    found = Predictions(ratings, log.state[cases.entry])
    final = cases.is_final
    scores = {name: _scores(each, found, final) for name, each in forecasts.items()}
    weights = weights_of(log, cases.entry)
    mean = partial(np.average, weights=among(weights, final))
    intervals = _intervals(scores, among(weights, final), bootstrap, seed, progress)
    units = total(final, weights)
    lead = scores[USUAL_WORK] - scores[NO_CHANGE]
    spread = math.sqrt(mean((lead - mean(lead)) ** 2))
    warnings = about_few(units)
    shows = fitted.habits.shows[np.unique(found.row)]
    if ((shows > 0) & (shows < 1)).any():
        warnings.append(sentences.scored_against_readings())

    shares = partial(_shares, log.working_states, weights)

    def snapshot(stretch: int) -> Snapshot:
        within = cases.stretch == stretch
        return Snapshot(
            time=now + (stretch + 1) * cases.step,
            units=total(within, weights),
            found=shares(found, within),
            forecasts={name: shares(each, within) for name, each in forecasts.items()},
        )

    return Backtest(
        source=log.source,
        clock=log.clock,
        from_=now,
        horizon=float(periods),
        units=units,
        left_out=log.count_of(log.units_present) - units,
        found=shares(found, final),
        forecasts={
            name: Forecast(shares(each, final), float(mean(scores[name])), intervals[name])
            for name, each in forecasts.items()
        },
        margin=ONE_IN_TWENTY * spread / math.sqrt(max(units - 1, 1)),
        over_time=tuple(map(snapshot, np.unique(cases.stretch).tolist())),
        fit=fitted,
        warnings=(*fitted.warnings, *warnings),
    )


def usual_split(logs: Sequence[Log]) -> str:
    """The time of the finding that is nearest to two thirds of the way, as the log writes it."""
    times = np.unique(np.concatenate([np.unique(log.time[log.state >= 0]) for log in logs]))
    times = times[times >= (-np.inf if logs[0].since is None else logs[0].since)]
    if len(times) < 3:
        hint = "it takes two to fit the wear, and a third to test it on"
        raise error(
            "a back-test needs findings at three times or more", hint, Place(logs[0].source)
        )
    wanted = times[0] + _FITTED_SHARE * (times[-1] - times[0])
    return logs[0].clock.exact_text(times[1:-1][np.abs(times[1:-1] - wanted).argmin()])


def _ratings(log: Log) -> Floats:
    """For each finding, the share of each working state. A failed unit is renewed, and a reading
    that is no state has zeros."""
    working = log.working_states
    others = [[name in finding.names for name in working] for finding in log.findings]
    rows = np.vstack([np.eye(len(working)), np.eye(int(log.has_failure), len(working)), *others])
    return normalised(rows)


class _Cases(NamedTuple):
    """The findings to forecast: of each unit, the last in each `step` of time."""

    entry: Indices
    unit: Indices  # a place in `last` and `last_found`
    stretch: Indices
    is_final: Flags
    step: float
    last: Indices  # each unit's last entry in the past
    last_found: Indices


def _cases(log: Log, past: Log, ratings: Floats, now: float, periods: float) -> _Cases:
    def are_rated(records: Log) -> Flags:
        return np.isin(records.state, np.flatnonzero(ratings.any(axis=1)))

    last_found = np.full(len(log.unit_names), -1)
    is_rated = are_rated(past)
    last_found[past.unit[is_rated]] = past.state[is_rated]  # the last one that is assigned stays
    last = last_entries(past, now)
    last = last[(last_found[past.unit[last]] >= 0) & ~past.is_down[last]]

    slack = log.clock.slack
    is_within = (log.time > now + SAME_TIME) & (log.time <= now + periods + slack)
    # A failure, or a finding just after work, is seen because of what happened. A survey is not.
    is_survey = are_rated(log) & ~log.failed & ~log.after_work
    is_known = np.zeros(len(log.unit_names), dtype=bool)
    is_known[past.unit[last]] = True
    (entries,) = (is_within & is_survey & is_known[log.unit]).nonzero()
    if not len(entries):
        times = log.time[~log.implied]
        span = (
            f"{log.clock.text(times.min())} to {log.clock.text(times.max())}" if len(times) else ""
        )
        hint = f"the log runs from {span}; choose another time or a longer horizon"
        if log.findings and not ratings[len(log.states) :].any():
            hint = "only a rating can be scored, and not a reading that is no state"
        message = f"no unit was rated both by {log.clock.text(now)} and in the periods after it"
        raise error(message, hint, Place(log.source))

    step = periods / snapshots_in(periods, log.clock)
    stretch = np.ceil((log.time[entries] - now - slack) / step).astype(np.intp).clip(min=1) - 1
    is_final = np.diff(log.unit[entries], append=-1) != 0
    is_kept = is_final | (np.diff(stretch, append=-1) != 0)
    units, unit = numbered(log.unit[entries[is_kept]])
    last = last[past.unit[last].searchsorted(units)]
    return _Cases(
        entries[is_kept], unit, stretch[is_kept], is_final[is_kept], step, last, last_found[units]
    )


def _shares(
    names: Sequence[str], weights: Weights, predicted: Predictions, chosen: Flags
) -> Shares:
    counts = np.bincount(predicted.row[chosen], among(weights, chosen), len(predicted.chances))
    return dict(zip(names, (counts @ predicted.chances / counts.sum()).tolist(), strict=True))


def _scores(forecast: Predictions, found: Predictions, chosen: Flags) -> Floats:
    misses = forecast.chances.cumsum(axis=1)[forecast.row[chosen]]
    misses -= found.chances.cumsum(axis=1)[found.row[chosen]]
    return np.asarray((misses**2).sum(axis=1))


def _intervals(
    scores: dict[str, Floats], weights: Weights, resamples: int, seed: int, progress: Progress
) -> dict[str, tuple[float, float] | None]:
    """The percentile bootstrap, over the units that were forecast. The fit stays as it is."""
    if not resamples:
        return dict.fromkeys(scores)
    table = np.array(list(scores.values()))
    means = [
        table @ draws / draws.sum()
        for draws in resamples_of(table.shape[1], weights, resamples, seed, progress)
    ]
    bounds = np.quantile(means, INTERVAL, axis=0).T.tolist()
    return {name: (low, high) for name, (low, high) in zip(scores, bounds, strict=True)}
