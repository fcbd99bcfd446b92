"""The work list and the forecast of one problem in which inspection is imperfect.

A unit's first step is the best for its own belief; after that it follows the chart. Units that
share a step and a due date form a cohort, with an expected size in each true state.
"""

from dataclasses import dataclass

import numpy as np

from qcontrol.charts.controller import FOR_EVER
from qcontrol.charts.conversion import controller_of
from qcontrol.charts.pomdp import Pomdp
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.results import Solution
from qcontrol.model.strategy import REVISE
from qcontrol.model.work import NO_TREATMENT
from qcontrol.planning import results
from qcontrol.planning.downtime import whole_periods
from qcontrol.planning.first_steps import AT_ONCE, best_ends, first_steps, period_cost
from qcontrol.planning.fleet import Fleet
from qcontrol.planning.results import FAILURES, STATES
from qcontrol.solver.dynamics import Dynamics


@dataclass(eq=False)
class Cohort:
    """It runs `wait` more periods, and then has its ending. `slack` is what the limit adds."""

    amounts: Floats  # (2, M): sizes, and units
    wait: float
    slack: float
    ending: int
    following: Indices
    units: Indices  # those of the work list that have not yet acted


class ChartPlanner:
    def __init__(self, dynamics: Dynamics, solution: Solution, fleet: Fleet, horizon: int) -> None:
        self._dynamics, self._fleet = dynamics, fleet
        self._problem = dynamics.problem
        self._controller = controller_of(dynamics, solution)
        self._pomdp: Pomdp = self._controller.pomdp
        self.discount = 1 / (1 + dynamics.rate)
        self.totals = np.zeros((horizon, STATES + dynamics.size))
        self.cohorts: list[Cohort] = []
        self._arrivals: dict[int, Floats] = {}  # by period: (steps, 2, M)
        self._returning = np.zeros(
            (len(self._controller), 2, dynamics.size)
        )  # as this period began
        self._treated: dict[int, list[tuple[int, Cohort]]] = {}
        advice, plans = first_steps(self._controller, fleet)
        self.advice = advice.take(fleet.situation)
        # Situations with the same plan, and about the same urgency, go together.
        urgency = np.digitize(
            advice.delay_cost, np.quantile(advice.delay_cost, np.linspace(0, 1, 40))
        )
        _, group = np.unique(
            np.column_stack([plans, urgency, fleet.pending]), axis=0, return_inverse=True
        )
        group = group.ravel()[fleet.situation]
        order = np.lexsort((-self.advice.delay_cost * fleet.size, group))
        for units in np.split(order, np.cumsum(np.bincount(group))[:-1]):
            wait, slack, ending, *following = plans[fleet.situation[units[0]]]
            targets = np.array(following, dtype=np.intp)
            cohort = Cohort(self.amounts_of(units), wait, slack, int(ending), targets, units)
            pending = int(fleet.pending[fleet.situation[units[0]]])
            if pending == NO_TREATMENT:
                self.cohorts.append(cohort)
            else:
                self._treated.setdefault(0, []).append((pending + 1, cohort))

    def amounts_of(self, units: Indices) -> Floats:
        chances = self._fleet.chances[self._fleet.situation[units]]
        return np.array([self._fleet.size[units] @ chances, chances.sum(axis=0)])

    def costs_of(self, units: Indices, price: Floats) -> Floats:
        """What each of these units is expected to cost today, at a price for each true state."""
        return self._fleet.size[units] * (self._fleet.chances[self._fleet.situation[units]] @ price)

    def begin(self, period: int) -> None:
        """Count the units, those that stand still included."""
        present = [cohort.amounts for cohort in self.cohorts]
        present += [each.amounts for waiting in self._treated.values() for _, each in waiting]
        present += [amounts.sum(axis=0) for amounts in self._arrivals.values()]
        self.totals[period, STATES:] = np.sum(present, axis=0)[1]
        self._returning = self._arrivals.get(period, np.zeros_like(self._returning)).copy()

    def committed(self) -> float:
        """What the treatments cost that start the steps of units from earlier periods."""
        return float((self._returning[:, 0] * self._start_costs()[:-1]).sum())

    def skip_treatments(self, share: float, period: int) -> float:
        """Run a share of the `committed` steps untreated. Returns what that loses."""
        loss = 0.0
        for step in np.flatnonzero(self._controller.steps.start).tolist():
            amounts = share * self._returning[step]
            if amounts.any():
                self._arrivals[period][step] -= amounts
                self._start_step(step, amounts, period, is_treated=False)
                loss += float(amounts[0] @ (self._untreated(step) - self._controller.alphas[step]))
        return loss

    def _untreated(self, step: int) -> Floats:
        """For each true state, the relative cost of a step without its treatment."""
        controller, pomdp = self._controller, self._pomdp
        ending = int(controller.steps.ending[step])
        wait = controller.steps.wait[step]
        if ending == FOR_EVER:
            later = pomdp.unattended @ [1, -controller.average_cost]
        else:
            later = pomdp.run_cost[wait] - controller.average_cost * pomdp.run_time[wait]
            later += pomdp.wear[wait] @ self._ending_value(ending, controller.steps.following[step])
        return np.asarray(period_cost(controller) + pomdp.first[0] @ later)

    def _ending_value(self, ending: int, following: Indices) -> Floats:
        """For each true state, the relative cost of an ending and of all that follows it."""
        controller, pomdp = self._controller, self._pomdp
        own = pomdp.observations_of[ending]
        after = (pomdp.emission[own] * controller.options[following[own]]).sum(axis=0)
        own_cost = pomdp.ending_cost[ending] - controller.average_cost * pomdp.ending_time[ending]
        return np.asarray(after + own_cost)

    def _start_costs(self) -> Floats:
        """(S + 1, M): what entering each step costs at once, and last what a revision costs."""
        treatments = np.array(
            [np.zeros(self._pomdp.size), *(t.cost for t in self._dynamics.treatments)]
        )
        by_step = treatments[self._controller.steps.start]
        return np.vstack([by_step, self._dynamics.revision.cost + by_step[0, 0]])

    def _channels(self, cohort: Cohort) -> tuple[Floats, Indices, float, float]:
        """The ending's results, with their chances and targets; and its cost and time."""
        if cohort.ending == AT_ONCE:
            return np.ones((1, self._pomdp.size)), cohort.following[:1], 0.0, 0.0
        own = self._pomdp.observations_of[cohort.ending]
        if cohort.ending == self._pomdp.blind_ending:
            return self._pomdp.emission[own], cohort.following[own], 0.0, 0.0
        method = self._problem.methods[cohort.ending]
        readings = self._problem.readings_of(cohort.ending)
        return readings.chances.T, cohort.following[own], method.cost, method.time

    def price(self, cohort: Cohort) -> Floats:
        """For each true state, the spending that the ending and the work after it take."""
        shows, targets, cost, _ = self._channels(cohort)
        return np.asarray(cost + (shows * self._start_costs()[targets]).sum(axis=0))

    def postponed(self, cohort: Cohort) -> tuple[Cohort, float]:
        """The cohort with its ending a period later, and what that loses."""
        controller, sizes = self._controller, cohort.amounts[:1]
        ending, following = cohort.ending, cohort.following
        if ending == AT_ONCE:
            now = float(sizes[0] @ controller.options[following[0]])
            _, endings, values = best_ends(controller, sizes, np.ones(1), np.ones(1))
            ending, loss = int(endings[0]), float(values[0]) - now
            following = controller.best_following(sizes @ self._dynamics.wear, endings)[0]
        else:
            after = self._ending_value(ending, following)
            loss = float(sizes[0] @ (period_cost(controller) + self._dynamics.wear @ after - after))
        return Cohort(cohort.amounts, 1, cohort.slack - 1, ending, following, cohort.units), loss

    def end(self, cohort: Cohort, period: int) -> None:
        """Carry out a cohort's ending."""
        problem, totals = self._problem, self.totals[period]
        shows, targets, cost, time = self._channels(cohort)
        totals[results.INSPECTION] += cost * cohort.amounts[0].sum()
        if cohort.ending != AT_ONCE and cohort.ending < self._pomdp.blind_ending:
            self.advice.action[cohort.units] = cohort.ending
            self.advice.cost[cohort.units] = cost
        self.advice.due_in[cohort.units] = period
        for chances, target in zip(shows, targets.tolist(), strict=True):
            amounts = cohort.amounts * chances
            if target != REVISE:
                self._send(target, amounts, period, time)
                continue
            totals[results.REVISION] += amounts[0] @ self._dynamics.revision.cost
            for downtime in np.unique(problem.revision_time).tolist():
                own = amounts[:, problem.revision_time == downtime].sum(axis=1)
                self._send(0, np.outer(own, np.eye(1, problem.size)), period, time + downtime)

    def _send(self, step: int, amounts: Floats, period: int, time: float) -> None:
        for delay, share in whole_periods(time):
            shape = len(self._controller), *amounts.shape
            self._arrivals.setdefault(period + delay, np.zeros(shape))[step] += share * amounts

    def _start_step(self, step: int, amounts: Floats, period: int, is_treated: bool = True) -> None:
        """Pay for any treatment. The run begins when its downtime is over."""
        problem, steps = self._problem, self._controller.steps
        start = int(steps.start[step]) if is_treated else 0
        ending = int(steps.ending[step])
        wait, slack, times = np.inf, 0.0, np.zeros(problem.size)
        if ending != FOR_EVER:
            wait = float(steps.wait[step] + 1)
            slack = self._pomdp.limit - wait
        if start:
            treatment = problem.treatments[start - 1]
            self.totals[period, results.TREATMENT] += amounts[0] @ treatment.cost
            times = treatment.time
        for time in np.unique(times).tolist():
            for delay, share in whole_periods(time):
                own, no_units = amounts * (times == time) * share, np.empty(0, dtype=np.intp)
                cohort = Cohort(own, wait, slack, ending, steps.following[step], no_units)
                self._treated.setdefault(period + delay, []).append((start, cohort))

    def run(self, period: int) -> None:
        """Start the steps that are due, and run every cohort for one period."""
        for step, amounts in enumerate(self._arrivals.pop(period, ())):
            if amounts.any():
                self._start_step(step, amounts, period)
        running = [(0, cohort) for cohort in self.cohorts] + self._treated.pop(period, [])
        merged: dict[object, Cohort] = {}
        for start, cohort in running:
            self._run_period(start, cohort, period)
            key = cohort.wait, cohort.slack, cohort.ending, cohort.following.tobytes()
            other = merged.setdefault(id(cohort) if len(cohort.units) else key, cohort)
            if other is not cohort:
                other.amounts = other.amounts + cohort.amounts
        self.cohorts = list(merged.values())

    def _run_period(self, start: int, cohort: Cohort, period: int) -> None:
        problem, totals, amounts = self._problem, self.totals[period], cohort.amounts
        transitions = problem.transitions
        if start and problem.treatments[start - 1].effect is None:
            transitions = problem.treatments[start - 1].matrix
        elif start:
            amounts = amounts @ problem.treatments[start - 1].matrix
        ahead = amounts @ transitions
        failed = ahead[:, problem.size :].sum(axis=1)
        totals[results.RUNNING] += amounts[0] @ problem.running_cost
        totals[results.REPAIR] += failed[0] * (problem.repair_cost or 0)
        totals[FAILURES] += failed[1]
        if failed.any():
            self._send(
                0, np.outer(failed, np.eye(1, problem.size)), period, 1 + problem.repair_time
            )
        cohort.amounts, cohort.wait = ahead[:, : problem.size], cohort.wait - 1
