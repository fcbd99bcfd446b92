"""Facts that limit what a result can be trusted for. `sentences` puts them into words."""

from typing import NamedTuple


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
    cause: str  # "work", "time" or "steps"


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
    | NoOptimum
    | GridOfIntervals
    | OutsideModel
    | UnfinishedCycles
    | RareEvents
    | NoPresentCost
)
