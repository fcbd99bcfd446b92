"""A plan: the list of jobs, the forecast, and what the limits do to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from qcontrol.extras import WithExtras, with_all_fields
from qcontrol.fleet import OfFleet
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.planning.units.operations import NO_ACTION
from qcontrol.fleet.planning.units.schedule import UNLIKELY, NextJobs
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.display import WithPicture
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.time.clock import Clock
from qcontrol.time.timeline import Timeline


class _Line(NamedTuple):
    unit: str
    last_state: str | None
    renewed: bool
    elapsed: int
    chances: dict[str, float]
    action: str | None
    inspection: str | None
    due_in: int | None
    delay_cost: float | None
    cost: float
    size: float
    put_off: bool
    group: str | None


@with_all_fields
class Unit(WithExtras, _Line):  # type: ignore[misc]
    """One line of the list. `last_state` is None after a renewal without a finding, and if the unit
    was never inspected.

    Attributes:
        due: As the log would write it.
        work: What its action is, or what is likeliest to follow that in the same period.
        work_chance: That this work is done.
        need_chance: That it is needed, whether or not there is money for it.
        expected_cost: Of its action, with the work that is expected to follow.
        funded: False if it needs something that does not come for as long as the budget lasts.
        committed: Its action is work that was committed.
        columns: Those that were asked to be shown.
    """

    due: str | None = None
    work: str | None = None
    work_chance: float = 0.0
    expected_cost: float = 0.0
    funded: bool = True
    committed: bool = False
    columns: Mapping[str, str] = MappingProxyType({})
    need_chance: float = 0.0

    @property
    def likely_work(self) -> str | None:
        """The `work`, if it is likely enough to name in a list for people."""
        return self.work if self.need_chance >= UNLIKELY else None


class _Advice(NamedTuple):
    """What a work list offered before it had jobs."""

    action: Indices
    due_in: Floats
    delay_cost: Floats
    cost: Floats


@dataclass(frozen=True, eq=False, repr=False)
class WorkList(OfFleet, Sequence[Unit]):
    """The units of one problem, held as arrays. Index or iterate it to get each `Unit`."""

    problem: Problem
    clock: Clock
    names: Sequence[str]
    findings: tuple[str, ...]
    shown: Mapping[str, Sequence[str]]
    action_names: tuple[str, ...]
    unit: Indices
    last_state: Indices
    last_time: Floats
    renewed: Flags
    size: Floats
    severity: Floats
    situation: Indices
    chances: Floats  # of each situation
    elapsed: Floats  # of each situation
    jobs: NextJobs
    wanted_jobs: NextJobs  # without any limit
    due: Floats  # in the log's own time
    delay_cost: Floats
    put_off: Flags
    funded: Flags
    committed: Flags
    unaffordable: Flags
    unrated: Flags  # it has no finding, though it may have been built or renewed

    @property
    def advice(self) -> _Advice:
        return _Advice(self.jobs.action, self.jobs.due_in, self.delay_cost, self.jobs.cost)

    @property
    def wanted(self) -> Indices:
        """The action without any limit."""
        return self.wanted_jobs.action

    @property
    def put_off_today(self) -> Flags:
        return np.asarray(self.put_off & (self.wanted_jobs.due_in == 0))

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, index: int) -> Unit:  # type: ignore[override]
        return self._unit(index, self.jobs, float(self.due[index]))

    def as_wanted(self, index: int) -> Unit:
        """With the job that it would get without any limit, but no date."""
        return self._unit(index, self.wanted_jobs, np.inf)

    def _unit(self, index: int, jobs: NextJobs, due: float) -> Unit:
        problem = self.problem
        situation = self.situation[index]
        action = int(jobs.action[index])
        acts = action != NO_ACTION
        last_state = self.last_state[index]
        delay_cost = float(self.delay_cost[index])
        chances = zip(problem.states, self.chances[situation].tolist(), strict=True)
        return Unit(
            unit=self.names[self.unit[index]],
            last_state=self.findings[last_state] if last_state >= 0 else None,
            renewed=bool(self.renewed[index]),
            elapsed=int(self.elapsed[situation]),
            chances={state: chance for state, chance in chances if chance > 0},
            action=self.name_of(action),
            inspection=problem.methods[action].name if 0 <= action < len(problem.methods) else None,
            due_in=int(jobs.due_in[index]) if acts else None,
            delay_cost=delay_cost if np.isfinite(delay_cost) else None,
            cost=float(jobs.cost[index]),
            size=float(self.size[index]),
            put_off=bool(self.put_off[index]),
            group=problem.group,
            due=self.clock.start_text(due) if due < np.inf else None,
            work=self.name_of(jobs.work[index]),
            work_chance=float(jobs.work_chance[index]),
            need_chance=float(jobs.need_chance[index]),
            expected_cost=float(jobs.expected_cost[index]),
            funded=bool(self.funded[index]),
            committed=bool(self.committed[index]),
            columns=self.columns(self.unit[index]),
        )

    def name_of(self, action: int) -> str | None:
        return None if action == NO_ACTION else self.action_names[action]

    def columns(self, unit: int) -> dict[str, str]:
        return {heading: cells[unit] for heading, cells in self.shown.items()}


class _Totals(NamedTuple):
    period: int
    spending: float
    costs: dict[str, float]
    failures: float
    states: dict[str, float]


@with_all_fields
class PeriodTotals(WithExtras, _Totals):  # type: ignore[misc]
    """Expected values for the whole fleet. `states` counts the units as the period starts, and
    `states_by_size` adds up their sizes. `from_budget` is the spending that the cap limits."""

    states_by_size: Mapping[str, float] = MappingProxyType({})
    from_budget: float = 0.0


class _Account(NamedTuple):
    caps: tuple[float, ...]
    extra_cost: float
    whole_units_cost: float
    prices: tuple[float, ...]
    is_approximate: bool
    wanted: tuple[float, ...]


class Budget(WithExtras, _Account):  # type: ignore[misc]
    """What the caps and any targets do to a plan.

    Attributes:
        caps: An even share for each period that the budget lasts; none if there are only targets.
        extra_cost: The least that the limits must add to the total cost.
        whole_units_cost: What this plan adds, with today's work in whole units.
        prices: What one more unit of money would save in each period.
        is_approximate: No plan was found that comes close to `extra_cost`, even with split units.
        wanted: The spending without any limit.
        gap: How far the plan may be from the best one, as a share of `whole_units_cost`.
        unaffordable: The units whose wanted work costs more than any period's cap.
        backlog: What the budget would have to pay in the period after its last cap.
        spans_per_cap: How many periods pool their caps. It is a mean if that varies.
        amounts, per: The caps as they were given or found, and the time that each is for.
    """

    gap: float = 0.0
    unaffordable: Sequence[str] = ()
    backlog: float = 0.0
    spans_per_cap: float = 1
    amounts: Sequence[float] = ()
    per: str | None = None


class Target(NamedTuple):
    """At most this share of the fleet, by size, is in this state or worse, from period
    `starting`."""

    state: str
    share: float
    starting: int


class Alternative(NamedTuple):
    """Another budget, set beside a plan's own. `budget` is None if it has no cap."""

    budget: Budget | None
    forecast: tuple[PeriodTotals, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(OfFleet, WithPicture):
    """`lists` and `solutions` have an entry for each problem. `skipped` names the units that are
    in no list, by reason, and `stale` those that are but may no longer exist."""

    source: str
    clock: Clock
    today: float
    solutions: tuple[Solution, ...]
    lists: tuple[WorkList, ...]
    forecast: tuple[PeriodTotals, ...]
    budget: Budget | None
    skipped: dict[str, list[str]]
    stale: list[str]
    warnings: tuple[str, ...]
    log: Log = field(repr=False)
    timeline: Timeline = field(repr=False)
    targets: tuple[Target, ...] = ()
    versus: tuple[Alternative, ...] = ()
    outside_budget: tuple[str, ...] = ()
    is_least_budget: bool = False

    @property
    def units(self) -> list[Unit]:
        return [unit for work in self.lists for unit in work]

    @property
    def unrated(self) -> list[str]:
        """The units that are planned for without any finding."""
        return [
            work.names[unit] for work in self.lists for unit in work.unit[work.unrated].tolist()
        ]

    def when(self, period: int) -> str:
        """The start of a period, as the log would write it."""
        return self.timeline.text(period)
