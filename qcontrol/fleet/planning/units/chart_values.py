"""V(b) where inspection can be wrong: the best end of this run, after which the chart is followed.

That is a point-based backup on the chart's alpha vectors. The symbols are in `charts`.
"""

import numpy as np

from qcontrol.charts.controller import FOR_EVER, Controller, Steps
from qcontrol.charts.conversion import controller_of
from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.units.belief_grid import BeliefGrid, Interpolation
from qcontrol.fleet.planning.units.operations import NO_ACTION
from qcontrol.fleet.planning.units.value_function import Advice, ValueFunction
from qcontrol.model.arrays import Floats, Indices, normalised
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.results import Solution
from qcontrol.solver.dynamics import Dynamics


class ChartValueFunction(ValueFunction):
    def __init__(self, dynamics: Dynamics, solution: Solution, beliefs: Floats) -> None:
        """`beliefs` are those of the units that it is for."""
        self._controller = _with_steps_for(controller_of(dynamics, solution), beliefs)
        super().__init__(dynamics, self._controller.average_cost, self._controller.alphas)

    def grid(self) -> BeliefGrid:
        return ChartGrid(self._controller)

    def in_run(self, beliefs: Floats, left: Floats) -> Advice:
        controller = self._controller
        pomdp = controller.pomdp
        wait, ending, value = self._best_ends(beliefs, left)
        ends = np.empty(beliefs.shape)
        places = pomdp.index_of(np.where(wait < np.inf, wait, 0).astype(np.intp))
        for each in np.unique(places).tolist():
            ends[places == each] = beliefs[places == each] @ pomdp.wear[each]
        one_more = ends @ self.dynamics.period.net_cost(self.average_cost)
        later = one_more + self._ending_costs(ends @ self.dynamics.wear).min(axis=1)
        delay_cost = later - self._ending_costs(ends).min(axis=1)

        action = np.where(ending == FOR_EVER, NO_ACTION, ending)
        is_blind = ending == pomdp.blind_ending
        # The action that starts each step, and last that of a revision.
        work = self.actions.revise + np.append(controller.steps.start, 0)
        action[is_blind] = work[controller.worth(ends[is_blind], is_blind[is_blind]).argmin(axis=1)]
        return Advice(action, wait, delay_cost, value)

    def _best_ends(self, beliefs: Floats, left: Floats) -> tuple[Floats, Indices, Floats]:
        """For each belief, the best wait, the best ending then, and their cost."""
        pomdp = self._controller.pomdp
        wait = np.full(len(beliefs), np.inf)
        ending = np.full(len(beliefs), FOR_EVER)
        least = np.full(len(beliefs), np.inf)
        if pomdp.limit == np.inf:
            for_ever = beliefs @ (pomdp.unattended @ [1, -self.average_cost])
            least = np.where(left == np.inf, for_ever, np.inf)
        for at, periods in enumerate(pomdp.waits.tolist()):
            (rows,) = (periods <= left).nonzero()
            if not len(rows):
                break
            running = pomdp.run_cost[at] - self.average_cost * pomdp.run_time[at]
            ends = beliefs[rows] @ pomdp.wear[at]
            costs = (beliefs[rows] @ running)[:, None] + self._ending_costs(ends)
            is_better = costs.min(axis=1) < least[rows]
            rows = rows[is_better]
            wait[rows] = periods
            ending[rows] = costs[is_better].argmin(axis=1)
            least[rows] = costs[is_better].min(axis=1)
        return wait, ending, least

    def _ending_costs(self, ends: Floats) -> Floats:
        pomdp = self._controller.pomdp
        own = pomdp.ending_cost - self.average_cost * pomdp.ending_time
        return np.asarray(self._controller.ending_costs(ends) + ends.sum(axis=1)[:, None] * own)


def _with_steps_for(controller: Controller, beliefs: Floats) -> Controller:
    """A chart is made for a unit that starts new, and may have no good step for where a neglected
    one gets to. So point-based backups add steps for these beliefs, and for what follows them."""
    pomdp = controller.pomdp
    rng = np.random.default_rng(0)

    def some_after_readings(ends: Floats) -> Floats:
        after = (ends[:, None] * pomdp.emission).reshape(-1, pomdp.size)
        after = after[after.any(axis=1)]
        return normalised(after[rng.permutation(len(after))[: tuning.MOST_BACKUP_POINTS]])

    beliefs = beliefs[rng.permutation(len(beliefs))[: tuning.MOST_BACKUP_POINTS]]
    first = some_after_readings(beliefs)
    points = first
    for _ in range(tuning.MOST_BACKUPS):
        is_blind = np.zeros(len(points), dtype=bool)
        steps, costs = controller.backup(points, is_blind)
        gain = controller.worth(points, is_blind).min(axis=1) - costs
        gaining = np.count_nonzero(gain > tuning.LEAST_BACKUP_GAIN * abs(controller.average_cost))
        steps_by_gain = steps.take(np.argsort(-gain)[:gaining])
        _, distinct = np.unique(_actions(steps_by_gain), axis=0, return_index=True)
        room = min(tuning.MOST_CHART_SIZE // pomdp.size - len(controller), tuning.MOST_NEW_STEPS)
        if not gaining or room <= 0:
            break
        added = steps_by_gain.take(np.sort(distinct)[:room])
        controller = Controller(pomdp, controller.steps.joined(added))
        later = some_after_readings(pomdp.run_ends(points, steps.start, steps.wait))
        points = np.vstack([first, later])
    return controller


def _actions(steps: Steps) -> Indices:
    return np.column_stack([steps.start, steps.wait, steps.ending, steps.following])


class ChartGrid(BeliefGrid):
    """Each belief goes to the chart's best step for it, and takes on that step's mean belief.

    After the M certain beliefs come the steps, and last a member that is always revised.
    """

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        size = controller.pomdp.size
        any_state = np.full((1, size), 1 / size)
        of_steps = normalised(controller.beliefs, any_state)
        self.members = np.vstack([np.eye(size), of_steps, any_state])
        self.revised = len(self.members) - 1

    def interpolate(self, beliefs: Floats, treatment: int = NO_TREATMENT) -> Interpolation:
        controller = self._controller
        costs = controller.worth(beliefs, np.zeros(len(beliefs), dtype=bool))
        if treatment != NO_TREATMENT:
            costs[:, np.append(controller.steps.start, 0) != treatment + 1] = np.inf
        member = controller.pomdp.size + costs.argmin(axis=1)
        is_certain = np.count_nonzero(beliefs, axis=1) == 1
        member[is_certain] = beliefs[is_certain].argmax(axis=1)
        return Interpolation(np.arange(len(beliefs)), member, np.ones(len(beliefs)))
