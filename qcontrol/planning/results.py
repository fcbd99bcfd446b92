"""A plan: the work list, the forecast, and what the budget does to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.extras import WithExtras
from qcontrol.model.log import Clock, Log
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution

NO_ACTION = -1
CAUSES = ("running", "inspection", "revision", "repair", "treatment")
# The columns of a table of amounts. The expected number of units in each state follows them.
RUNNING, INSPECTION, REVISION, REPAIR, TREATMENT, FAILURES, STATES = range(7)
SPENT = [INSPECTION, REVISION, TREATMENT]


class Actions:
    """A number for each action: the methods come first, then revising, then the treatments."""

    INSPECT = 0  # by the first method, which is the only one where inspection is exact

    def __init__(self, problem: Problem) -> None:
        self.revise = len(problem.methods)
        self.first_treatment = self.revise + 1
        treatments = [treatment.name for treatment in problem.treatments]
        self.names = ("inspect",) * self.revise + ("revise", *treatments)


class Advice(NamedTuple):
    """For each situation or unit: the next action, the periods until it is due (infinity if there
    is none), what a period's delay loses, and what the action is expected to cost."""

    action: Indices
    due_in: Floats
    delay_cost: Floats
    cost: Floats

    def take(self, chosen: Indices) -> "Advice":
        return Advice._make(array[chosen] for array in self)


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


class Unit(WithExtras, _Line):  # type: ignore[misc]
    """One line of the work list. `last_state` is None after a renewal without a finding, and if
    the unit was never inspected. `columns` has what the inventory is asked to show."""

    columns: Mapping[str, str] = MappingProxyType({})


@dataclass(frozen=True, eq=False)
class WorkList(Sequence[Unit]):
    """The units of one problem, held as arrays. Index or iterate it to get each `Unit`."""

    problem: Problem
    names: Sequence[str]
    findings: tuple[str, ...]
    shown: Mapping[str, Sequence[str]]
    unit: Indices
    last_state: Indices
    renewed: Flags
    size: Floats
    situation: Indices
    chances: Floats  # of each situation
    elapsed: Floats  # of each situation
    advice: Advice
    put_off: Flags
    put_off_today: Flags
    wanted: Indices  # the action without a budget
    action_names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, index: int) -> Unit:  # type: ignore[override]
        problem, situation = self.problem, self.situation[index]
        action, due_in, delay_cost, cost = (array[index].item() for array in self.advice)
        acts, last_state = action != NO_ACTION, self.last_state[index]
        chances = zip(problem.states, self.chances[situation].tolist(), strict=True)
        return Unit(
            unit=self.names[self.unit[index]],
            last_state=self.findings[last_state] if last_state >= 0 else None,
            renewed=bool(self.renewed[index]),
            elapsed=int(self.elapsed[situation]),
            chances={state: chance for state, chance in chances if chance > 0},
            action=self.action_names[action] if acts else None,
            inspection=problem.methods[action].name if 0 <= action < len(problem.methods) else None,
            due_in=int(due_in) if acts else None,
            delay_cost=delay_cost + 0.0 if acts and np.isfinite(delay_cost) else None,
            cost=cost,
            size=float(self.size[index]),
            put_off=bool(self.put_off[index]),
            group=problem.group,
            columns=self.columns(self.unit[index]),
        )

    def columns(self, unit: int) -> dict[str, str]:
        return {heading: cells[unit] for heading, cells in self.shown.items()}


class Period(NamedTuple):
    """Expected values for the whole fleet. `states` counts the units as the period starts."""

    period: int
    spending: float
    costs: dict[str, float]
    failures: float
    states: dict[str, float]


class Budget(NamedTuple):
    """`extra_cost` is the least that the caps must add, unless the plan `is_approximate`.

    `whole_units_cost` is what this plan adds, with today's work in whole units. `prices` is what
    one more unit of money would save in each period.
    """

    caps: tuple[float, ...]
    extra_cost: float
    whole_units_cost: float
    prices: tuple[float, ...]
    is_approximate: bool
    wanted: tuple[float, ...]  # the spending without a cap


@dataclass(frozen=True, eq=False)
class Plan:
    """`lists` and `solutions` have an entry for each problem. `skipped` names the units that are
    in no list, by reason, and `stale` those that are but were last seen far too long ago."""

    source: str
    clock: Clock
    today: float
    solutions: tuple[Solution, ...]
    lists: tuple[WorkList, ...]
    forecast: tuple[Period, ...]
    budget: Budget | None
    skipped: dict[str, list[str]]
    stale: list[str]
    warnings: tuple[str, ...]
    log: Log = field(repr=False)

    @property
    def units(self) -> list[Unit]:
        return [unit for work in self.lists for unit in work]
