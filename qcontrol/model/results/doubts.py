"""Facts that limit what a result can be trusted for. `sentences` puts them into words."""

from typing import NamedTuple

from qcontrol.model.arrays import Floats


class LimitsBind(NamedTuple):
    """One more period than the limit allows would lower the cost, in these states."""

    states: tuple[int, ...]


class ChartLimitBinds(NamedTuple):
    steps: tuple[int, ...]


class FreeDowntime(NamedTuple):
    """The policy gains from work whose downtime saves about what the work costs, or more."""

    work: str
    cost: float
    saved: float


class NotOptimised(NamedTuple):
    """States that stayed out of the iteration."""

    states: tuple[int, ...]
    can_be_reached: bool = False


class GapOpen(NamedTuple):
    gap: float
    asked: float
    cause: str  # "work", "time", "steps" or "clock"


class LimitsLeaveGap(NamedTuple):
    """A policy that keeps to limits on risk is not proved to be the cheapest."""

    gap: float


class PeriodTooCoarse(NamedTuple):
    """A figure by the matrix, and with wear between the ends of periods at these `rates`."""

    risk: str | None  # None is the cost
    by_matrix: float
    by_rates: float
    rates: Floats


class NothingAtStake(NamedTuple):
    """No state costs more to run in than another, and no failure costs anything."""


class DowntimeIgnored(NamedTuple):
    """A limit on the time in a state, which leaves out this share of downtime."""

    state: str
    reached: float
    downtime: float


class NoOptimum(NamedTuple):
    reason: str


class GridOfIntervals(NamedTuple):
    """The best fixed interval comes from a refined grid."""


class OutsideModel(NamedTuple):
    rule: str
    is_blind: bool


class UnfinishedCycles(NamedTuple):
    machines: int


class RareEvents(NamedTuple):
    """The run is expected to see only so many of an event that matters to the cost."""

    expected: float


class NoPresentCost(NamedTuple):
    """The discount is too slow to simulate to its end."""


Doubt = (
    LimitsBind
    | ChartLimitBinds
    | FreeDowntime
    | NotOptimised
    | GapOpen
    | LimitsLeaveGap
    | PeriodTooCoarse
    | NothingAtStake
    | DowntimeIgnored
    | NoOptimum
    | GridOfIntervals
    | OutsideModel
    | UnfinishedCycles
    | RareEvents
    | NoPresentCost
)
