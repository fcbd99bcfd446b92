"""V(b) where inspection is exact: the minimum over n of b W_n, as in the solver's step II."""

from collections.abc import Iterable

import numpy as np

from qcontrol.fleet.planning.units.belief_grid import BeliefGrid, InterpolatingGrid
from qcontrol.fleet.planning.units.nodes import FOUND, InformationState, Nodes
from qcontrol.fleet.planning.units.operations import NO_ACTION, Actions
from qcontrol.fleet.planning.units.value_function import Advice, ValueFunction
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.results import Solution
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.intervals.curve import AdvantageCurve
from qcontrol.solver.intervals.search import best_waits
from qcontrol.solver.values import NOISE, PolicyValues

_MOST_SWEEPS = 100
_DEARER = 1e150  # than any run with an end; infinity would turn a chance of 0 into NaN


class PolicyValueFunction(ValueFunction):
    def __init__(
        self, dynamics: Dynamics, solution: Solution, must_revise: Iterable[int] = ()
    ) -> None:
        self.must_revise = frozenset(must_revise)
        relative = np.nan_to_num(solution.relative_cost)
        super().__init__(dynamics, solution.steps[-1].average_cost, relative)
        self._policy = solution.decisions
        self._is_unpriced = np.isnan(solution.relative_cost)
        self._for_ever = self._running_for_ever(relative, solution)
        self._use(relative)
        if dynamics.closed_classes and self._for_ever is not None:
            self._settle_ties()

    def grid(self) -> BeliefGrid:
        return InterpolatingGrid(np.eye(self.problem.size))

    def preferred(self, beliefs: Floats) -> tuple[Indices, Floats]:
        """The policy's own decision. It always wins in a state that the solver could not price."""
        treatment = self._policy.treatment
        treating = self.actions.first_treatment + treatment
        keeping = np.where(treatment == NO_TREATMENT, NO_ACTION, treating)
        action = np.where(self._policy.revise, self.actions.revise, keeping)
        state = beliefs.argmax(axis=1)
        is_forced = np.isin(state, list(self.must_revise)) & (beliefs.max(axis=1) == 1)
        return action[state], np.where(self._is_unpriced[state] | is_forced, np.inf, self.tolerance)

    def in_run(self, beliefs: Floats, left: Floats) -> Advice:
        """In a tie a run goes on to its limit, and an inspection wins from a blind revision."""
        tolerance = np.full(len(beliefs), self.tolerance)
        found = [best_waits(curve, beliefs, left, tolerance) for curve in self._curves]
        ending = (found[-1].value < found[0].value - tolerance).astype(np.intp)
        wait = np.choose(ending, [each.wait for each in found])
        advantage = np.choose(ending, [each.value for each in found])
        # The optimum was proved, so a run for ever that seems to gain is a tie.
        value = beliefs @ self._relative + np.where(advantage == -np.inf, 0, advantage)
        if self._for_ever is not None:
            for_ever = beliefs @ self._for_ever
            is_left_alone = (left == np.inf) & (for_ever <= value + tolerance)
            wait[is_left_alone] = np.inf
            value[is_left_alone] = for_ever[is_left_alone]

        rows = np.zeros((len(beliefs), self.dynamics.first_rows.shape[1]))
        rows[:, : self.problem.size] = beliefs
        ends = self.dynamics.powers.advance(rows, np.where(wait < np.inf, wait, 0))
        slopes = np.array([curve.slope for curve in self._curves])
        delay_cost = (ends[:, : self.problem.size] * slopes[ending]).sum(axis=1)
        is_blind = np.array([curve.blind for curve in self._curves])[ending]
        action = np.where(is_blind, self.actions.revise, Actions.INSPECT)
        return Advice(np.where(wait < np.inf, action, NO_ACTION), wait, delay_cost, value)

    def _use(self, relative: Floats) -> None:
        self._relative = relative
        never = None if self._for_ever is None else self._for_ever - relative
        differences = relative - relative[:, None]
        values = PolicyValues(self.average_cost, relative, differences, never, relative)
        endings = [False, True] if self.problem.blind_revision else [False]
        endings = endings if self.problem.can_inspect else [True]
        padded = self.dynamics.has_unlimited_waits
        self._curves = [AdvantageCurve(self.dynamics, values, blind, padded) for blind in endings]

    def _running_for_ever(self, relative: Floats, solution: Solution) -> Floats | None:
        """Its relative cost from each state, if the optimum leaves some state alone for good.

        That is the sum of Q^n (p - y + R(0) f), and a constant for what never fails.
        """
        dynamics = self.dynamics
        policy = self._policy
        alone = (policy.interval == np.inf) & (policy.treatment < 0) & ~policy.revise
        if not alone.any():
            return None
        level = dynamics.strides.last_level
        net_cost = dynamics.period.net_cost(self.average_cost)
        net_cost[np.abs(net_cost) <= NOISE * abs(self.average_cost)] = 0
        added = dynamics.powers.sums(level) @ net_cost
        lasting = dynamics.powers.wear(level) @ dynamics.strides.settled
        anchor = int(np.argmax(lasting * (alone & solution.visited)))
        if not (lasting[anchor] and alone[anchor] and solution.visited[anchor]):
            # No closed class sets y, so one that a unit does end in costs more for ever.
            return np.where(alone, relative, np.where(lasting > 0, _DEARER, added))
        return np.asarray(added + lasting * (relative[anchor] - added[anchor]) / lasting[anchor])

    def _settle_ties(self) -> None:
        """If a unit is best left alone for ever, any work costs the same per period in the end, so
        the solver's h need not be the least. Value iteration finds which work pays for itself."""
        size = self.problem.size
        keys = [
            InformationState(FOUND, state, self.problem.max_interval[state])
            for state in range(size)
        ]
        for _ in range(_MOST_SWEEPS):
            value = self.advise(Nodes(keys, np.eye(size))).value
            is_lower = (value < self._relative - self.tolerance) & ~self._is_unpriced
            is_lower[0] = False  # h is counted from a new unit
            if not is_lower.any():
                return
            self._use(np.where(is_lower, value, self._relative))
