"""One block of the master problem: a problem, with the units that it is for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qcontrol.fleet.logs.filtering import aged
from qcontrol.fleet.planning.units.commitments import Committed
from qcontrol.fleet.planning.units.fleet import Fleet
from qcontrol.fleet.planning.units.forecast import Flow, starting
from qcontrol.fleet.planning.units.network import Network
from qcontrol.fleet.planning.units.operations import FROM_BUDGET, Operations
from qcontrol.fleet.planning.units.policy_values import PolicyValueFunction
from qcontrol.fleet.planning.units.start import Start, merged, own_start
from qcontrol.fleet.planning.units.value_function import Advice, ValueFunction
from qcontrol.model.arrays import Floats, Indices, normalised
from qcontrol.model.limits import MAX_HORIZON
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.solver.dynamics import Dynamics

if TYPE_CHECKING:
    from qcontrol.fleet.planning.units.cells import CellModel


@dataclass(frozen=True, eq=False)
class Subproblem:
    """If the machine ages, its `problem` has `cells` for states, and the `solution` has not."""

    solution: Solution
    value_function: ValueFunction
    operations: Operations
    fleet: Fleet
    committed: Committed
    cells: "CellModel | None" = None

    @property
    def problem(self) -> Problem:
        return self.value_function.problem

    @property
    def stated(self) -> Problem:
        """With the user's own states."""
        return self.cells.stated if self.cells else self.problem

    @property
    def later_cells(self) -> int | None:
        """How many there are past those of the first state."""
        return int(np.count_nonzero(self.cells.state)) if self.cells else None

    def by_stated_state(self, amounts: Floats) -> Floats:
        return self.cells.by_state(amounts) if self.cells else amounts

    @cached_property
    def own_start(self) -> Start:
        return own_start(self.problem, self.fleet, self.committed, self.cells is not None)

    @cached_property
    def advice(self) -> Advice:
        """For each node of `own_start`."""
        return self.value_function.advise(self.own_start.listed)

    @cached_property
    def by_priority(self) -> Indices:
        """The units in the order in which equals get their turn: the worse score, then the
        larger."""
        return np.lexsort((-self.fleet.size, -self.fleet.severity))

    def life(self) -> int:
        """About how many periods a new unit takes to wear out: until, left alone, it has more
        likely than not failed or reached a state that it never leaves."""
        is_passing = ~self.value_function.dynamics.undiscounted.strides.settled
        chances = np.eye(1, self.problem.size)[0]
        periods = 0
        while chances @ is_passing > 0.5 and periods < MAX_HORIZON:
            chances = chances @ self.problem.wear
            periods += 1
        return periods

    def jobs_dearer_than(self, cap: float) -> int:
        """How many of the distinct prices the largest unit cannot pay, though the smallest can."""
        prices = np.unique(self.operations.amounts[:, FROM_BUDGET])
        sizes = self.fleet.size
        return int(np.count_nonzero((prices * sizes.max() > cap) & (prices * sizes.min() <= cap)))

    def uses(self, targeted: Sequence[str]) -> Floats:
        """u, at [operation, limit, true state]."""
        return self.operations.uses([self.problem.states.index(name) for name in targeted])

    def bad_states(self, targeted: Sequence[str]) -> Floats:
        """A row for each target, with 1 for the states that it counts."""
        return self.uses(targeted)[self.operations.stand, 1:]

    def start(self, most: int) -> Start:
        return merged(self.own_start, self.advice, self.fleet.size, most)

    def starting(self, network: Network, nodes: Indices, units: Indices | slice) -> Flow:
        """Some of the units, as they are today. `nodes` has the node of every unit."""
        fleet = self.fleet
        return starting(
            network, nodes[units], fleet.size[units], fleet.chances[fleet.situation[units]]
        )

    def aged(self, beliefs: Floats, pending: Indices, waits: Floats) -> Floats:
        """The chances after so many periods without a failure, the first with a `pending`
        treatment."""
        operations = self.operations
        beliefs = beliefs.copy()
        is_treated = (pending != NO_TREATMENT) & (waits > 0)
        for treatment in np.unique(pending[is_treated]).tolist():
            rows = is_treated & (pending == treatment)
            wear = operations.moves[operations.survival(treatment).move]
            beliefs[rows] = normalised(beliefs[rows] @ wear, beliefs[rows])
        square = self.value_function.dynamics.undiscounted.powers.wear
        return aged(square, beliefs, np.where(waits < np.inf, waits - is_treated, 0))[0]


def value_function_of(dynamics: Dynamics, solution: Solution, fleet: Fleet) -> ValueFunction:
    if solution.chart is None:
        return PolicyValueFunction(dynamics, solution)
    from qcontrol.fleet.planning.units.chart_values import (
        ChartValueFunction,  # only then, to keep the start quick
    )

    return ChartValueFunction(dynamics, solution, fleet.chances)
