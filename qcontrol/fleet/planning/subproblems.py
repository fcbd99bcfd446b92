"""The decomposition of a fleet: a subproblem for each group, with the units that it is for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qcontrol.analysis.solver_choice import solve_with
from qcontrol.analysis.solvers import Effort
from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.fleet.logs.log import GONE, UNRATED, Log
from qcontrol.fleet.planning.request import Request
from qcontrol.fleet.planning.units.commitments import committed_work
from qcontrol.fleet.planning.units.doubtful import stale_units, unrated_units
from qcontrol.fleet.planning.units.fleet import Fleet, fleet_today
from qcontrol.fleet.planning.units.operations import Operations
from qcontrol.fleet.planning.units.policy_values import PolicyValueFunction
from qcontrol.fleet.planning.units.subproblem import Subproblem, value_function_of
from qcontrol.fleet.planning.units.value_function import ValueFunction
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.solver.dynamics import Dynamics


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A fleet as subproblems. `skipped` names the units that are in none, by reason, and `stale`
    those that are but may no longer exist. `is_unrated` is for each unit of the log."""

    subproblems: list[Subproblem]
    skipped: dict[str, list[str]]
    stale: list[str]
    is_unrated: Flags

    @property
    def solutions(self) -> tuple[Solution, ...]:
        return tuple(each.solution for each in self.subproblems)


def decompose(
    problems: Sequence[Problem], log: Log, request: Request, effort: Effort | None
) -> Decomposition:
    is_unrated = unrated_units(log, request.timeline)
    subproblems = []
    skipped: dict[str, list[str]] = {}
    stale = []

    def names_of(units: Indices) -> list[str]:
        return [log.unit_names[unit] for unit in units.tolist()]

    def skip(units_by_reason: Mapping[str, Indices]) -> None:
        for reason, units in units_by_reason.items():
            skipped.setdefault(reason, []).extend(names_of(units))

    unlisted = np.empty(0, dtype=np.intp)
    if log.inventory and not log.inventory.is_listed.all():
        unlisted = np.flatnonzero(~log.inventory.is_listed)
        skip({"not in inventory": unlisted})
    begins = _latest_beginnings(log)
    for problem, own_log in _groups(problems, log):
        elsewhere = np.union1d(_moved_on(own_log, begins), unlisted)
        if problem is None:
            skip({"no problem": np.setdiff1d(own_log.units_present, elsewhere)})
            continue
        group = _Group(problem, own_log, request, effort)
        fleet = group.fleet_without(elsewhere)
        skip(fleet.skipped)
        if not len(fleet.unit):
            continue
        if left_out := _left_out(group.solution, fleet, own_log, request, is_unrated):
            skip(left_out)
            fleet = group.fleet_without(np.concatenate([elsewhere, *left_out.values()]))
        if len(fleet.unit):
            subproblems.append(group.subproblem(fleet))
            is_stale = stale_units(group.solution, fleet, own_log, request.timeline)
            stale += names_of(fleet.unit[is_stale])
    if not subproblems:
        hint = f"check {option('leave_out' if skipped.keys() & request.leave_out else 'today')}"
        raise error("no unit has a finding to plan from", hint, Place(log.source))
    return Decomposition(subproblems, skipped, stale, is_unrated)


def _groups(problems: Sequence[Problem], log: Log) -> Iterator[tuple[Problem | None, Log]]:
    """Each group's problem, if there is one, and its part of the log."""
    if log.clock.kind == "pairs":
        raise error("pairs of findings do not say where a unit stands today", "give dated rows")
    by_group = {problem.group: problem for problem in problems}
    if len(by_group) < len(problems) or (len(problems) > 1 and not log.groups):
        raise error("there are several problems", "give each its own group, and add --by")
    if not log.groups:
        yield problems[0], log
    for name, own_log in log.groups.items():
        problem = by_group.get(name, by_group.get(None))
        yield None if problem is None else replace(problem, group=name), own_log


class _Group:
    """One problem and its log, as the planner needs them: in cells, if the machine ages."""

    def __init__(self, problem: Problem, log: Log, request: Request, effort: Effort | None) -> None:
        self._log = log
        self._request = request
        self._effort = effort
        self._cells = None
        if problem.ages:
            # Only then, for a quick start.
            from qcontrol.fleet.planning.units.cells import CellModel

            self._cells = CellModel(problem)
        self._dynamics = Dynamics(self._cells.problem if self._cells else problem)

    @cached_property
    def solution(self) -> Solution:
        if self._cells:
            return self._cells.solution(self._dynamics)
        return solve_with(self._dynamics, effort=self._effort)

    def fleet_without(self, left_out: Indices) -> Fleet:
        dynamics = self._dynamics.undiscounted
        if not self._cells:
            return fleet_today(dynamics, self._log, self._request.timeline, left_out)
        log, own_finding = self._cells.log_of(self._log)
        fleet = fleet_today(dynamics, log, self._request.timeline, left_out)
        found = fleet.last_state
        return replace(fleet, last_state=np.where(found < 0, found, own_finding[found]))

    def subproblem(self, fleet: Fleet) -> Subproblem:
        dynamics = self._dynamics
        solution = self.solution
        if cells := self._cells:
            must_revise = np.flatnonzero(cells.must_revise).tolist()
            values: ValueFunction = PolicyValueFunction(dynamics, solution, must_revise)
            solution = solve_with(Dynamics(cells.stated), effort=self._effort)
        else:
            values = value_function_of(dynamics, solution, fleet)
        return Subproblem(
            solution=solution,
            value_function=values,
            operations=Operations(dynamics.problem, self._request.outside_budget),
            fleet=fleet,
            committed=committed_work(
                self._log, dynamics.problem, fleet.unit, self._request.timeline
            ),
            cells=cells,
        )


def _left_out(
    solution: Solution, fleet: Fleet, log: Log, request: Request, is_unrated: Flags
) -> dict[str, Indices]:
    """The units that the user wants no plan for, by kind."""
    unrated = gone = np.empty(0, dtype=np.intp)
    if UNRATED in request.leave_out:
        unrated = fleet.unit[is_unrated[fleet.unit]]
    if GONE in request.leave_out:
        stale = fleet.unit[stale_units(solution, fleet, log, request.timeline)]
        gone = np.setdiff1d(stale, unrated)
    units = {UNRATED: unrated, GONE: gone}
    return {kind: own for kind, own in units.items() if len(own)}


def _latest_beginnings(log: Log) -> Floats:
    """For each unit, when its records begin in the last group that it came to."""
    begins = np.full(len(log.unit_names), -np.inf)
    for part in log.parts:
        is_first = np.diff(part.unit, prepend=-1) != 0
        np.maximum.at(begins, part.unit[is_first], part.time[is_first])
    return begins


def _moved_on(log: Log, begins: Floats) -> Indices:
    """The units whose records end in this group before they begin in another."""
    last = np.full(len(begins), -np.inf)
    last[log.unit] = log.time
    return np.asarray(log.units_present[begins[log.units_present] > last[log.units_present]])
