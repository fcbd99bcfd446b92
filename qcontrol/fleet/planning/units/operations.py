"""What each action costs in each true state, and where it takes that state.

A forecast moves in whole periods. A fraction of a period's downtime counts as a whole one with that
chance, which keeps its mean.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem

NO_ACTION = -1
CAUSES = ("running", "inspection", "revision", "repair", "treatment")
# The rows of a table of amounts. FROM_BUDGET is the part of the spending that the caps limit.
RUNNING, INSPECTION, REVISION, REPAIR, TREATMENT, FROM_BUDGET, FAILURES = AMOUNTS = range(7)
COSTS = slice(RUNNING, TREATMENT + 1)
SPENT = [INSPECTION, REVISION, TREATMENT]
_STAY, _RENEW, _FIRST_WEAR = range(3)  # the moves
_LONGEST_DOWNTIME = 1e9


class Actions:
    """A number for each action: the methods come first, then revising, then the treatments."""

    INSPECT = 0  # by the first method, which is the only one where inspection is exact

    def __init__(self, problem: Problem) -> None:
        self.revise = len(problem.methods)
        self.first_treatment = self.revise + 1
        self.when_forced = self.INSPECT if problem.can_inspect else self.revise  # to end a run
        treatments = [treatment.name for treatment in problem.treatments]
        self.names = ("inspect",) * self.revise + ("revise", *treatments)


class Passage(NamedTuple):
    """One way in which an operation can end: b becomes (b * gate) times a move's matrix."""

    gate: int
    move: int
    downtime: int  # in whole periods, after any period that it runs
    share: float = 1.0  # of what passes the gate


class Operations:
    """An operation is an action, or a period that passes: running, or standing still.

    Attributes:
        stand: The operation of standing still. Those of running follow it; see `run`.
        amounts: (operations, AMOUNTS, M), for a unit of size 1.
        ends_period: For each operation, whether a period passes.
        gates, moves: What a `Passage` indexes.
        work: For each revision or treatment, its passages.
        readings: For each method, the gate of each reading.
    """

    def __init__(self, problem: Problem, outside_budget: Collection[str] = ()) -> None:
        self.problem = problem
        self.actions = Actions(problem)
        size = problem.size
        self.stand = len(self.actions.names)
        count = self.run(len(problem.treatments))
        self.ends_period: Flags = np.arange(count) >= self.stand
        self.amounts = np.zeros((count, len(AMOUNTS), size))
        self.moves = [np.eye(size), np.eye(1, size).repeat(size, axis=0)]
        self._gates = [np.ones(size)]
        self.unchanged = Passage(gate=0, move=_STAY, downtime=0)
        self.work: dict[int, list[Passage]] = {}
        self.readings: list[Indices] = []
        self._failure_gates: list[int] = []
        self._add_actions(outside_budget)
        for treatment in range(NO_TREATMENT, len(problem.treatments)):
            self._add_run(treatment)
        self.gates = np.array(self._gates)

    def run(self, treatment: int = NO_TREATMENT) -> int:
        """The operation of running for a period, just after this treatment."""
        return self.stand + 1 + treatment - NO_TREATMENT

    def survival(self, treatment: int) -> Passage:
        return Passage(gate=0, move=_FIRST_WEAR + treatment - NO_TREATMENT, downtime=0)

    def failures(self, treatment: int) -> list[Passage]:
        gate = self._failure_gates[treatment - NO_TREATMENT]
        lengths = whole_periods(self.problem.repair_time)
        return [Passage(gate, _RENEW, length, share) for length, share in lengths]

    def inspected(self, method: int) -> list[Passage]:
        """Without the gate of a reading."""
        lengths = whole_periods(self.problem.methods[method].time)
        return [Passage(0, _STAY, length, share) for length, share in lengths]

    def costs(self) -> Floats:
        """(operations, M). A repair is paid as its period ends, and so is discounted."""
        late = self.amounts[:, REPAIR] * (1 - 1 / (1 + self.problem.discount_rate))
        return np.asarray(self.amounts[:, COSTS].sum(axis=1) - late)

    def uses(self, worst_allowed: Collection[int]) -> Floats:
        """(operations, limits, M): money from the budget; and for each of these states, the chance
        of starting the next period in it or worse."""
        uses = np.zeros((len(self.amounts), 1 + len(worst_allowed), self.problem.size))
        uses[:, 0] = self.amounts[:, FROM_BUDGET]
        for limit, state in enumerate(worst_allowed, 1):
            is_bad = np.arange(self.problem.size) >= state
            uses[self.stand, limit] = is_bad
            for operation, wear in enumerate(self.moves[_FIRST_WEAR:], self.run()):
                renewed = self.amounts[operation, FAILURES] * is_bad[0]
                uses[operation, limit] = wear @ is_bad + renewed
        return uses

    def _gate(self, chances: Floats) -> int:
        self._gates.append(chances)
        return len(self._gates) - 1

    def _add_actions(self, outside_budget: Collection[str]) -> None:
        problem = self.problem

        def pay(action: int, cause: int, cost: Floats | float, *names: str) -> None:
            self.amounts[action, cause] = cost
            if not any(name in outside_budget for name in names):
                self.amounts[action, FROM_BUDGET] = cost

        for action, method in enumerate(problem.methods):
            pay(action, INSPECTION, method.cost, "inspection", method.name)
            chances = problem.readings_of(action).chances.T
            self.readings.append(np.array([self._gate(each) for each in chances]))
        revise = self.actions.revise
        pay(revise, REVISION, _in_every_state(problem.revision_cost), "revision")
        self.work[revise] = self._by_downtime(problem.revision_time, _RENEW)
        for action, treatment in enumerate(problem.treatments, self.actions.first_treatment):
            pay(action, TREATMENT, _in_every_state(treatment.cost), treatment.name)
            self.work[action] = self._by_downtime(treatment.time, _STAY)

    def _by_downtime(self, times: Floats, move: int) -> list[Passage]:
        gates: dict[int, Floats] = {}
        for state, time in enumerate(times.tolist()):
            for length, share in whole_periods(time):
                gates.setdefault(length, np.zeros(len(times)))[state] = share
        return [Passage(self._gate(gate), move, length) for length, gate in gates.items()]

    def _add_run(self, treatment: int) -> None:
        problem = self.problem
        transitions = problem.transitions
        running_cost = problem.running_cost
        if treatment != NO_TREATMENT:
            effect = problem.treatments[treatment].effect
            if effect is None:
                transitions = problem.treatments[treatment].matrix
            else:
                transitions = effect @ transitions
                running_cost = effect @ running_cost
        failing = transitions[:, problem.size :].sum(axis=1)
        amounts = self.amounts[self.run(treatment)]
        amounts[RUNNING] = running_cost
        amounts[REPAIR] = failing * (problem.repair_cost or 0)
        amounts[FAILURES] = failing
        self.moves.append(transitions[:, : problem.size])
        self._failure_gates.append(self._gate(failing))


def whole_periods(time: float) -> list[tuple[int, float]]:
    """Downtime rounded down or up at random, keeping its mean: each length with its chance."""
    whole = math.floor(min(time, _LONGEST_DOWNTIME))
    fraction = time % 1
    return [(whole, 1 - fraction), (whole + 1, fraction)] if fraction else [(whole, 1.0)]


def _in_every_state(cost: Floats) -> Floats:
    """Committed work is done in any state. One without a price takes that of the nearest."""
    (priced,) = (cost < np.inf).nonzero()
    if not len(priced):
        return np.zeros(len(cost))
    distance = np.abs(np.arange(len(cost))[:, None] - priced)
    return np.asarray(cost[priced[distance.argmin(axis=1)]])
