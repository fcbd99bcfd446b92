"""What to do when the state is never known for sure: a finite-state controller (see `charts`)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Fault, QcontrolError, error, suggestion
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.limits import MAX_CHART_SITUATIONS
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import (
    LEFT_OUT,
    NEVER,
    NO_INSPECTION,
    NO_WAY_TO_INSPECT,
    REVISE,
    ChartArrays,
    Strategy,
    interval_fault,
    stated_interval,
)
from qcontrol.model.strategies.control_limits import revised_readings


class Branch(NamedTuple):
    """What follows a reading. Steps count from 1, and a revision leads to step 1."""

    reading: str | None
    revise: bool
    next: int


class ChartStep(NamedTuple):
    """Do the treatment, run `interval` periods, then inspect and follow the reading.

    Without an inspection there is one outcome, which is blind work. An interval of infinity is
    for ever, and has no outcome.
    """

    treatment: str | None
    interval: float
    inspection: str | None
    outcomes: tuple[Branch, ...]


ChartFault = tuple[tuple[str | int, ...], Fault]  # the path within the chart, and what is wrong


@dataclass(frozen=True, eq=False)
class Chart(Strategy):
    """A policy for imperfect inspection. A new machine starts at the first step.

    Args:
        steps: Each a `ChartStep`.
        period: What the intervals count, such as "month", if not the problem's own periods.
    """

    steps: tuple[ChartStep, ...]
    period: str | None = None

    @property
    def _key(self) -> tuple[ChartStep, ...]:
        return tuple(step._replace(interval=0) for step in self.steps)

    @classmethod
    def every(
        cls,
        problem: Problem,
        interval: float | str,
        revise_at: str | Sequence[str] | None = None,
        inspection: str | None = None,
    ) -> "Chart":
        """Inspect at a fixed interval; revise at one reading and all that are listed after it.

        For a sample's mean, `revise_at` may be limits instead, as in ["<497", ">503"]. If there
        is no way to inspect, the machine is revised at that age.
        """
        periods, period = stated_interval(problem, interval)
        if not problem.can_inspect:
            return cls((ChartStep(None, periods, None, (Branch(None, True, 1),)),), period)
        methods = [method.name for method in problem.methods]
        if inspection is None and len(methods) > 1:
            raise error(
                "there are several methods",
                f"add {option('inspection')}; {suggestion('', methods)}",
            )
        if inspection not in (None, *methods):
            raise QcontrolError(_unknown("inspection", str(inspection), methods))
        method = methods.index(inspection) if inspection else 0
        readings = problem.readings_of(method)
        revised = revised_readings(readings, revise_at).tolist()
        outcomes = tuple(Branch(*each, 1) for each in zip(readings.names, revised, strict=True))
        return cls((ChartStep(None, periods, methods[method], outcomes),), period)

    @classmethod
    def from_table(cls, problem: Problem, table: ChartArrays) -> "Chart":
        steps = []
        for treatment, interval, method, following in zip(*table, strict=True):
            readings: Sequence[str | None] = [None]
            inspection = None
            if interval == NEVER:
                readings = []
            elif method != NO_INSPECTION:
                readings = problem.readings_of(method).names
                inspection = problem.methods[method].name
            outcomes = tuple(
                Branch(reading, target == REVISE, max(target, 0) + 1)
                for reading, target in zip(readings, following.tolist(), strict=False)
                if target != LEFT_OUT
            )
            work = None if treatment == NO_TREATMENT else problem.treatments[treatment].name
            steps.append(ChartStep(work, float(interval), inspection, outcomes))
        return cls(tuple(steps))

    def table(self, problem: Problem) -> ChartArrays:
        treatments = {each.name: at for at, each in enumerate(problem.treatments)}
        methods = {each.name: at for at, each in enumerate(problem.methods)}
        width = max(len(problem.readings_of(method).names) for method in methods.values())
        following = np.full((len(self.steps), width), LEFT_OUT)
        for row, step in zip(following, self.steps, strict=True):
            names = problem.readings_of(methods[step.inspection]).names if step.inspection else ()
            for branch in step.outcomes:
                column = names.index(str(branch.reading)) if names else 0
                row[column] = REVISE if branch.revise else branch.next - 1
        return ChartArrays(
            np.array([treatments.get(step.treatment or "", NO_TREATMENT) for step in self.steps]),
            self.intervals,
            np.array([methods.get(step.inspection or "", NO_INSPECTION) for step in self.steps]),
            following,
        )

    def check(self, problem: Problem) -> None:
        """Raise unless the chart has the problem's names and keeps to its limits."""
        self._checked_for(problem)

    def _checked_for(self, problem: Problem) -> tuple[Problem, "Chart"]:
        problem, chart = self.on_schedule_of(problem)
        faults = [fault for _, fault in chart.faults(problem)]
        if faults:
            raise QcontrolError(*faults)
        return problem, chart

    def for_problem(self, problem: Problem) -> tuple[Problem, "Chart"]:
        if not problem.needs_chart:
            raise error("inspection is exact in this problem, so it takes a policy and not a chart")
        return self._checked_for(problem)

    def for_any_reading(self, problem: Problem) -> "Chart":
        """A reading that is left out goes the way of the nearest that is not."""
        table = self.table(problem)
        for targets in table.following:
            (given,) = (targets != LEFT_OUT).nonzero()
            if len(given):
                distance = np.abs(np.arange(len(targets))[:, None] - given)
                targets[:] = targets[given[distance.argmin(axis=1)]]
        return replace(Chart.from_table(problem, table), period=self.period)

    @property
    def intervals(self) -> Floats:
        return np.array([step.interval for step in self.steps], dtype=float)

    def with_intervals(self, intervals: Floats, period: str | None = None) -> "Chart":
        pairs = zip(self.steps, intervals.tolist(), strict=True)
        return Chart(tuple(step._replace(interval=interval) for step, interval in pairs), period)

    @property
    def first_interval(self) -> float:
        return self.steps[0].interval

    def faults(self, problem: Problem) -> list[ChartFault]:
        most = MAX_CHART_SITUATIONS // problem.size
        if not 1 <= len(self.steps) <= most:
            return [
                ((), Fault(f"the chart has {len(self.steps):,} steps, but needs 1 to {most:,}"))
            ]
        faults = [
            ((at, *path), fault._replace(message=f"step {at + 1}: {fault.message}"))
            for at, step in enumerate(self.steps)
            for path, fault in self._step_faults(problem, step)
        ]
        if faults:
            return faults
        table = self.table(problem)
        return [*_missing_readings(problem, table), *_forbidden_work(problem, table)]

    def _step_faults(self, problem: Problem, step: ChartStep) -> Iterator[ChartFault]:
        treatments = {each.name: each.blind for each in problem.treatments}
        methods = [each.name for each in problem.methods]
        if step.treatment not in (None, *treatments):
            yield ("treatment",), _unknown("treatment", str(step.treatment), list(treatments))
        if fault := interval_fault(problem, "the interval", step.interval, problem.max_interval[0]):
            yield ("interval",), fault
        if step.inspection not in (None, *methods):
            yield ("inspection",), _unknown("inspection", str(step.inspection), methods)
        elif step.interval == NEVER:
            if step.inspection or step.outcomes:
                fault = Fault("it runs for ever, so nothing can follow", "give an interval")
                yield ("interval",), fault
        elif step.inspection is None:
            yield from self._blind_faults(problem, step, treatments)
        elif not problem.can_inspect:
            yield ("inspection",), NO_WAY_TO_INSPECT
        else:
            yield from _reading_faults(
                step, problem.readings_of(methods.index(step.inspection)).names
            )
        yield from self._target_faults(problem, step)

    def _target_faults(self, problem: Problem, step: ChartStep) -> Iterator[ChartFault]:
        for at, branch in enumerate(step.outcomes):
            if not 1 <= branch.next <= len(self.steps):
                yield ("outcomes", at, "next"), Fault(f"there is no step {branch.next}")
            elif branch.revise and branch.next != 1:
                yield ("outcomes", at, "next"), Fault("a revision leads to step 1", "write next: 1")
            if branch.revise and np.inf in problem.revision_cost and problem.has_hidden_state:
                message = "it revises, but not every state has a revision cost"
                yield ("outcomes", at, "revise"), Fault(message, "give them one")

    def _blind_faults(
        self, problem: Problem, step: ChartStep, is_blind: Mapping[str, bool]
    ) -> Iterator[ChartFault]:
        if len(step.outcomes) != 1:
            yield ("outcomes",), Fault("without an inspection there must be exactly one outcome")
            return
        (branch,) = step.outcomes
        if branch.revise and not problem.blind_revision:
            message = "it revises blind, which the problem forbids"
            yield ("outcomes", 0), Fault(message, "set blind_revision: true in the problem")
        elif not branch.revise and 1 <= branch.next <= len(self.steps):
            treatment = self.steps[branch.next - 1].treatment
            if not is_blind.get(treatment or ""):
                message = "without an inspection, blind work must follow"
                yield ("outcomes", 0), Fault(message, "revise, or lead to a blind treatment")


def _reading_faults(step: ChartStep, names: Sequence[str]) -> Iterator[ChartFault]:
    seen = set()
    for at, branch in enumerate(step.outcomes):
        path = "outcomes", at, "reading"
        if branch.reading not in names:
            yield path, _unknown("reading", str(branch.reading), names)
        elif branch.reading in seen:
            yield path, Fault(f"the reading '{branch.reading}' is repeated", "keep one")
        seen.add(branch.reading)


def _unknown(kind: str, name: str, known: Sequence[str]) -> Fault:
    return Fault(f"unknown {kind} '{name}'", suggestion(name, known) if known else "")


def possible_readings(problem: Problem, table: ChartArrays) -> Flags:
    """At [step, reading], whether a machine that starts new can meet that outcome.

    The true states in which each step can start grow, until none does.
    """
    is_possible = np.zeros(table.following.shape, dtype=bool)
    starts_in = np.zeros((len(is_possible), problem.size), dtype=bool)
    starts_in[0, 0] = True
    waiting = {0}
    while waiting:
        step = waiting.pop()
        if table.interval[step] == NEVER:
            continue
        ends_in = _states_after(
            problem, starts_in[step], table.treatment[step], table.interval[step]
        )
        can_show = np.ones((1, problem.size), dtype=bool)
        if table.method[step] != NO_INSPECTION:
            can_show = problem.readings_of(table.method[step]).chances.T > 0
        for reading, states in enumerate(can_show & ends_in):
            is_possible[step, reading] = states.any()
            target = int(table.following[step, reading])
            if target >= 0 and (states & ~starts_in[target]).any():
                starts_in[target] |= states
                waiting.add(target)
    return is_possible


def tidied(problem: Problem, chart: ChartArrays) -> ChartArrays:
    """Without what cannot occur, and with the steps in the order in which a machine meets them."""
    can_occur = possible_readings(problem, chart)
    is_blind = (chart.method == NO_INSPECTION) & (chart.interval < NEVER)
    can_occur[is_blind, 0] = True
    following = np.where(can_occur, chart.following, LEFT_OUT)
    order = [0]
    number = {0: 0, REVISE: REVISE, LEFT_OUT: LEFT_OUT}
    for step in order:  # which grows meanwhile
        for target in following[step].tolist():
            if target not in number:
                number[target] = len(order)
                order.append(target)
    return ChartArrays(
        treatment=chart.treatment[order],
        interval=chart.interval[order],
        method=chart.method[order],
        following=np.array([[number[target] for target in following[step]] for step in order]),
    )


def _states_after(problem: Problem, states: Flags, treatment: int, interval: float) -> Flags:
    """Where a run can end, by repeated squaring of the graph."""
    first = (
        problem.transitions > 0 if treatment == NO_TREATMENT else problem.treated_steps[treatment]
    )
    states = states @ first[:, : problem.size]
    edges = problem.wear > 0
    periods = int(interval) - 1
    while periods:
        if periods % 2:
            states = states @ edges
        edges = edges @ edges
        periods //= 2
    return states


def _missing_readings(problem: Problem, table: ChartArrays) -> Iterator[ChartFault]:
    missing = possible_readings(problem, table) & (table.following == LEFT_OUT)
    for step, reading in np.argwhere(missing).tolist():
        name = problem.readings_of(table.method[step]).names[reading]
        message = f"step {step + 1}: the reading '{name}' can occur, but has no outcome"
        yield (step, "outcomes"), Fault(message, "add one")


def _forbidden_work(problem: Problem, table: ChartArrays) -> Iterator[ChartFault]:
    """Where the state is shown, work needs a price only in those that it is done in."""
    if problem.has_hidden_state:
        return

    def is_allowed(state: int, target: int) -> bool:
        if target == REVISE:
            return bool(problem.revision_cost[state] < np.inf)
        treatment = NO_TREATMENT if target == LEFT_OUT else table.treatment[target]
        return treatment == NO_TREATMENT or bool(problem.treatments[treatment].allowed[state])

    if not is_allowed(0, 0):
        yield (0, "treatment"), Fault("step 1: a new machine cannot have this treatment")
    for step in np.flatnonzero(table.method != NO_INSPECTION).tolist():
        for state, target in enumerate(table.following[step].tolist()):
            if not is_allowed(state, target):
                work = "a revision" if target == REVISE else f"the treatment of step {target + 1}"
                message = f"step {step + 1}: {problem.label(state)} has no cost for {work}"
                yield (step, "outcomes"), Fault(message, "give it one, or keep that state")
