"""The coupling constraints B of `planning`: caps on the spending, and targets for the condition.

The size of the graph that they call for is estimated here too, in steps, which are its edges.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.planning.caps import Caps
from qcontrol.fleet.planning.results import Target
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.limits import MAX_PLAN_STEPS
from qcontrol.model.problem import Problem
from qcontrol.time.timeline import Sharing

# The rows and the columns of an array at [limit, period].
MONEY, TARGETS = 0, slice(1, None)
TODAY, LATER = 0, slice(1, None)
OVERSHOOT = 1e-7  # of a limit: by so much a plan may pass it, through rounding
_SURE_STEPS = 3  # of a node, besides its findings: to run on, to fail, and one kind of work
_MOST_LISTED = 1_000


@dataclass(frozen=True, eq=False)
class Limits:
    """The `caps` fall on the periods for which the budget lasts as the `sharing` says. The
    `targets` hold up to the `horizon`, and `periods` are planned."""

    caps: Caps
    sharing: Sharing
    targets: tuple[Target, ...]
    fleet_size: float
    horizon: int
    periods: int

    @property
    def states(self) -> list[str]:
        return [target.state for target in self.targets]

    @property
    def lasts(self) -> int:
        return len(self.sharing.first) if len(self.caps.amounts) else 0

    @cached_property
    def charged_in(self) -> Indices:
        """For each period, the one whose limit it comes under: the first that shares its cap."""
        return np.append(self.sharing.first[: self.lasts], np.arange(self.lasts, self.periods))

    @cached_property
    def money(self) -> Floats:
        """For each period, the whole of the cap that it shares in; or infinity."""
        money = np.full(self.periods, np.inf)
        money[: self.lasts] = self.sharing.pools(self.caps.amounts)[: self.lasts]
        return money

    @property
    def largest_cap(self) -> float:
        return float(self.money[: self.lasts].max(initial=0))

    @property
    def bounds(self) -> Floats:
        """B, with infinity where there is none. The choices of a period set the next one's
        states."""
        bounds = np.full((1 + len(self.targets), self.periods), np.inf)
        bounds[MONEY, self.charged_in] = self.money
        for row, target in zip(bounds[TARGETS], self.targets, strict=True):
            row[max(target.starting - 1, 0) : self.horizon - 1] = target.share * self.fleet_size
        return bounds

    def with_amounts(self, amounts: Floats) -> "Limits":
        return replace(self, caps=self.caps._replace(amounts=amounts))

    def with_more_money(self, amount: float) -> "Limits":
        """In each of the caps as they were given."""
        return self.with_amounts(self.caps.amounts + amount)

    def with_looser_targets(self, share: float) -> "Limits":
        looser = (target._replace(share=target.share + share) for target in self.targets)
        return replace(self, targets=tuple(looser))

    def without_targets(self) -> "Limits":
        """They keep their rows, so that one planner serves."""
        return self.with_looser_targets(np.inf)


def pooled(use: Floats, charged_in: Indices) -> Floats:
    """From what each period uses of each limit to what is set against B."""
    spending = np.bincount(charged_in, use[MONEY], len(charged_in))
    return np.vstack([spending, use[TARGETS]])


def steps_of_node(problem: Problem, later_cells: int | None = None) -> float:
    """About how many edges leave a node: half of the states can follow each reading or blind
    work. Of the cells of the first state, only one can."""
    if later_cells is not None:
        return _SURE_STEPS + later_cells * problem.can_inspect / 2
    readings = sum(len(each.readings.names) if each.readings else 1 for each in problem.methods)
    blind = sum(each.blind for each in problem.treatments)
    return _SURE_STEPS + (readings + blind) * problem.size / 2


def steps_needed(subproblems: Sequence[Subproblem], periods: int) -> float:
    """About how many edges the time-expanded graph has, before any size classes or finer grid."""
    steps = 0.0
    for subproblem in subproblems:
        problem = subproblem.problem
        ages = np.minimum(np.arange(periods), problem.max_interval.max()).sum()
        runs = problem.size + sum(np.count_nonzero(each.allowed) for each in problem.treatments)
        listed = min(len(subproblem.fleet.chances), _MOST_LISTED) * min(
            periods, problem.max_interval.max()
        )
        steps += (runs * ages + listed) * steps_of_node(problem, subproblem.later_cells)
    return steps


def most_periods(
    subproblems: Sequence[Subproblem], periods: int, steps: float = MAX_PLAN_STEPS
) -> int:
    """Of so many, those that fit in these steps."""
    while periods > 1 and steps_needed(subproblems, periods) > steps:
        periods = int(periods * 0.95)
    return periods


def require_room(subproblems: Sequence[Subproblem], periods: int) -> None:
    if (steps := steps_needed(subproblems, periods)) > MAX_PLAN_STEPS:
        most = most_periods(subproblems, periods)
        raise error(
            f"a plan under limits for {periods:,} periods would have about {steps / 1e6:,.0f} "
            f"million steps, and the limit is {MAX_PLAN_STEPS / 1e6:,.0f} million",
            f"keep {option('horizon')} and {option('budget_lasts')} to "
            f"{most:,} periods, or use longer periods or fewer groups",
        )
