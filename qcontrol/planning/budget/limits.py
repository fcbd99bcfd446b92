"""What a plan must keep to: caps on its spending, and targets for the fleet's condition."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_PLAN_STEPS
from qcontrol.model.problem import Problem
from qcontrol.planning.results import Target
from qcontrol.planning.units.case import Case

_SURE_STEPS = 3  # of a node, besides its findings: to run on, to fail, and one kind of work
_MOST_LISTED = 1_000


@dataclass(frozen=True, eq=False)
class Limits:
    """`caps` has one for each period that the budget lasts. The `targets` hold up to the `horizon`,
    and `periods` are planned."""

    caps: Floats
    targets: tuple[Target, ...]
    fleet_size: float
    horizon: int
    periods: int

    @property
    def states(self) -> list[str]:
        return [target.state for target in self.targets]

    @property
    def bounds(self) -> Floats:
        """B, with infinity where there is none. The choices of a period set the next one's
        states."""
        bounds = np.full((1 + len(self.targets), self.periods), np.inf)
        bounds[0, : len(self.caps)] = self.caps
        for row, target in zip(bounds[1:], self.targets, strict=True):
            row[max(target.starting - 1, 0) : self.horizon - 1] = target.share * self.fleet_size
        return bounds

    def with_more_money(self, amount: float) -> "Limits":
        return replace(self, caps=self.caps + amount)

    def with_looser_targets(self, share: float) -> "Limits":
        looser = (target._replace(share=target.share + share) for target in self.targets)
        return replace(self, targets=tuple(looser))

    def without_targets(self) -> "Limits":
        """They keep their rows, so that one planner serves."""
        return self.with_looser_targets(np.inf)


def steps_of_node(problem: Problem) -> float:
    """About how many edges leave a node: half of the states can follow each reading or blind
    work."""
    readings = sum(len(each.readings.names) if each.readings else 1 for each in problem.methods)
    blind = sum(each.blind for each in problem.treatments)
    return _SURE_STEPS + (readings + blind) * problem.size / 2


def steps_needed(cases: Sequence[Case], periods: int) -> float:
    """About how many edges the unrolled graph has, before any size classes or finer grid."""
    steps = 0.0
    for case in cases:
        problem = case.problem
        ages = np.minimum(np.arange(periods), problem.max_interval.max()).sum()
        runs = problem.size + sum(np.count_nonzero(each.allowed) for each in problem.treatments)
        listed = min(len(case.fleet.chances), _MOST_LISTED) * min(
            periods, problem.max_interval.max()
        )
        steps += (runs * ages + listed) * steps_of_node(problem)
    return steps


def most_periods(cases: Sequence[Case], periods: int, steps: float = MAX_PLAN_STEPS) -> int:
    """Of so many, those that fit in these steps."""
    while periods > 1 and steps_needed(cases, periods) > steps:
        periods = int(periods * 0.95)
    return periods


def require_room(cases: Sequence[Case], periods: int) -> None:
    if (steps := steps_needed(cases, periods)) > MAX_PLAN_STEPS:
        raise error(
            f"a plan under limits for {periods:,} periods would have about {steps / 1e6:,.0f} "
            f"million steps, and the limit is {MAX_PLAN_STEPS / 1e6:,.0f} million",
            f"keep {option('horizon')} and {option('budget_lasts')} to "
            f"{most_periods(cases, periods):,} periods, or use longer periods or fewer groups",
        )
