"""What a back-test gives."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from qcontrol.fleet import OfFleet
from qcontrol.fleet.backtesting import sentences
from qcontrol.fleet.fitting.fit import Fit
from qcontrol.model.display import WithPicture
from qcontrol.time.clock import Clock

USUAL_WORK = "usual-work"
NO_WORK_AT_ALL = "no-work"
NO_CHANGE = "no-change"
_MOST_SNAPSHOTS = 20
ONE_IN_TWENTY = 1.96  # standard errors
_FEW_UNITS = 30
Shares = dict[str, float]  # of the units, by state


class Forecast(NamedTuple):
    """`score` is the mean ranked probability score, and lower is better. With a bootstrap,
    `interval` bounds it at 95%."""

    states: Shares
    score: float
    interval: tuple[float, float] | None = None


class Snapshot(NamedTuple):
    """The units that were inspected in the stretch up to this `time`."""

    time: float
    units: int
    found: Shares
    forecasts: dict[str, Shares]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(OfFleet, WithPicture):
    """The times are in the log's periods.

    Attributes:
        from_: The last time that the `fit` knew of.
        horizon: The periods after it in which findings were forecast.
        units: Those that were inspected both by `from_` and within the horizon.
        left_out: The number of other units.
        found: What the units were last found to be within the horizon.
        margin: A difference between the scores of "usual-work" and "no-change" that chance alone
            would exceed once in twenty times.
        standard_error: Of the share that failed, if that is what was forecast, for lack of ratings.
    """

    source: str
    clock: Clock
    from_: float
    horizon: float
    units: int
    left_out: int
    found: Shares
    forecasts: dict[str, Forecast]
    margin: float
    over_time: tuple[Snapshot, ...]
    fit: Fit
    warnings: tuple[str, ...]
    standard_error: float | None = None


def snapshots_in(periods: float, clock: Clock) -> int:
    """One for each period, within limits."""
    return min(math.ceil(periods - clock.slack) or 1, _MOST_SNAPSHOTS)


def about_few(units: int) -> list[str]:
    return [sentences.few_forecasts(units)] if units < _FEW_UNITS else []
