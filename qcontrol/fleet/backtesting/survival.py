"""The back-test of a life table, or of a log of failures, which have no ratings to forecast.

What is forecast is the share of the running units that fails within t periods. With p for the
fitted chance of failing in one, that is f = 1 - (1 - p)^t. Units come under watch and leave it, so
the share that did fail is the Kaplan-Meier estimate

    F = 1 - the product of (1 - d / n),    with the variance  (1 - F)^2 sum of d / (n (n - d)),

over the times at which d of the n units under watch failed. That variance is Greenwood's. For two
states the ranked probability score is the Brier score, whose mean is F (1 - f)^2 + (1 - F) f^2.

Reference: SciPy's `stats.ecdf`, for right-censored data.
"""

import math
from typing import NamedTuple

import numpy as np

from qcontrol.errors import Place, error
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
from qcontrol.fleet.fitting.bootstrap import INTERVAL
from qcontrol.fleet.fitting.exposure import (
    only_fails,
    survived_until_renewal,
    under_watch,
    with_entries_at,
)
from qcontrol.fleet.fitting.fit import Fit
from qcontrol.fleet.fitting.lives.estimates import risk_sets
from qcontrol.fleet.fitting.successive import entries_to_skip, successive
from qcontrol.fleet.fitting.weights import quantile, resamples_of
from qcontrol.fleet.logs.log import BLANK, RUNNING, Log
from qcontrol.model.arrays import Flags, Floats, Indices, numbered
from qcontrol.model.progress import Progress
from qcontrol.time.rounding import SAME_TIME

_MOST_WATCHES = 0.9  # by default the test ends when so many have, since the rest say little


class Watches(NamedTuple):
    """The stretches after some time in which a unit ran, up to its first failure."""

    unit: Indices  # a place in `counts`
    start: Floats
    end: Floats
    fails: Flags
    counts: Floats

    def failed_share(self, time: float, counts: Floats) -> tuple[float, float]:
        """F by that time, and its standard error."""
        weights = counts[self.unit]
        has_failed = self.fails & (self.end <= time + SAME_TIME) & (weights > 0)
        _, failed, watched = risk_sets(self.start, self.end, has_failed, weights)
        survival = float(np.prod(1 - failed / watched))
        variance = np.sum(failed / (watched * np.maximum(watched - failed, 1)))
        return 1 - survival, survival * math.sqrt(variance)

    def units(self, after: float, until: float) -> int:
        is_watched = (self.start < until) & (self.end > after)
        return round(float(self.counts[np.unique(self.unit[is_watched])].sum()))


def has_only_lives(log: Log) -> bool:
    if not only_fails(log):
        return False
    return log.clock.kind == "ages" or len(np.unique(log.time[log.state == 0])) < 2


def lives_until(log: Log, time: float) -> Log:
    """A life that ends later was still running then."""
    return log_until(with_entries_at(under_watch(log), time, RUNNING), time)


def watches_after(log: Log, now: float) -> Watches:
    log, skipped = entries_to_skip(under_watch(log), thin=None)
    every = successive(log, skipped)
    start = np.maximum(log.time[every.earlier], now)
    is_later = log.time[every.later] > start + SAME_TIME
    # As in the fit, a renewal ends a watch only if the unit is known to have run until then.
    is_later &= ((log.state != BLANK) | survived_until_renewal(log))[every.later]
    later = every.later[is_later]
    first_failure = np.full(len(log.unit_names), np.inf)
    failures = later[log.failed[later]]
    np.minimum.at(first_failure, log.unit[failures], log.time[failures])
    is_kept = log.time[later] <= first_failure[log.unit[later]]
    later = later[is_kept]
    if not len(later):
        message = f"no unit was under watch after {log.clock.text(now)}"
        raise error(message, "choose an earlier time", Place(log.source))
    units, unit = numbered(log.unit[later])
    counts = np.ones(len(units)) if log.counts is None else log.counts[units]
    return Watches(unit, start[is_later][is_kept], log.time[later], log.failed[later], counts)


def survival_test(
    log: Log,
    watches: Watches,
    fitted: Fit,
    now: float,
    horizon: float | None,
    resamples: int,
    seed: int,
    progress: Progress,
) -> Backtest:
    last = float(quantile(watches.end, _MOST_WATCHES, watches.counts[watches.unit], is_lower=True))
    periods = (last if horizon is None else min(now + horizon, watches.end.max())) - now
    end = now + periods
    units = watches.units(now, end)
    if not units:
        message = f"no unit was under watch from {log.clock.text(now)} to {log.clock.text(end)}"
        raise error(message, "choose another time or a longer horizon", Place(log.source))

    def shares(failed: float) -> Shares:
        return dict(zip(log.states, (1 - failed, failed), strict=True))

    def forecasts(time: float) -> dict[str, float]:
        failed = 1 - float(fitted.transitions[0, 0]) ** (time - now)
        return {USUAL_WORK: failed, NO_WORK_AT_ALL: failed, NO_CHANGE: 0.0}

    def snapshot(start: float, time: float) -> Snapshot:
        found, _ = watches.failed_share(time, watches.counts)
        by_name = {name: shares(each) for name, each in forecasts(time).items()}
        return Snapshot(time, watches.units(start, time), shares(found), by_name)

    found, standard_error = watches.failed_share(end, watches.counts)
    resampled = [
        watches.failed_share(end, draws.astype(float))[0]
        for draws in resamples_of(len(watches.counts), watches.counts, resamples, seed, progress)
    ]

    def scored(failed: float) -> Forecast:
        interval = None
        if resamples:
            low, high = np.quantile([_brier(failed, each) for each in resampled], INTERVAL).tolist()
            interval = low, high
        return Forecast(shares(failed), _brier(failed, found), interval)

    times = np.linspace(now, end, snapshots_in(periods, log.clock) + 1).tolist()
    return Backtest(
        source=log.source,
        clock=log.clock,
        from_=now,
        horizon=float(periods),
        units=units,
        left_out=log.count_of(log.units_present) - units,
        found=shares(found),
        forecasts={name: scored(each) for name, each in forecasts(end).items()},
        # The Brier scores of f and of 0 differ by f^2 - 2 f F, in which only F is uncertain.
        margin=ONE_IN_TWENTY * 2 * forecasts(end)[USUAL_WORK] * standard_error,
        over_time=tuple(map(snapshot, times, times[1:])),
        fit=fitted,
        warnings=(*fitted.warnings, *about_few(units)),
        standard_error=standard_error,
    )


def _brier(forecast: float, found: float) -> float:
    return found * (1 - forecast) ** 2 + (1 - found) * forecast**2
