"""Many hidden machines under one policy, run period by period, without the solver's formulas."""

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.policy import NEVER, Policy
from qcontrol.model.problem import Problem

# The rows of what `Machines.run_period` returns: four costs, three counts and two times.
COSTS, EVENTS = slice(0, 4), slice(4, 7)
FAILURES, UPTIME, TIME = range(6, 9)


class Machines:
    """All start new."""

    def __init__(
        self, problem: Problem, policy: Policy, count: int, rng: np.random.Generator
    ) -> None:
        self._problem, self._policy, self._rng = problem, policy, rng
        # Row i's cumulative chances, shifted by i, so that one search draws for all machines.
        cumulative = problem.transitions.cumsum(axis=1)
        self._edges = (cumulative / cumulative[:, -1:] + np.arange(problem.size)[:, None]).ravel()
        self._state = np.zeros(count, dtype=np.intp)
        self._known = self._state.copy()  # the state when it was last known
        self._age = self._state.copy()  # the periods since then

    def run_period(self) -> Floats:
        """Run one period, and then whatever repair, inspection or revision is due."""
        problem, policy, state = self._problem, self._policy, self._state
        amounts = np.zeros((TIME + 1, len(state)))
        running, inspecting, revising, repairing, inspections, revisions, failures = amounts[
            :UPTIME
        ]
        running[:] = problem.running_cost[state]
        amounts[UPTIME:] = 1
        draws = state + self._rng.random(len(state)) * (1 - 1e-12)
        columns = problem.transitions.shape[1]
        self._state = state = self._edges.searchsorted(draws, "right") - state * columns
        self._age += 1

        (failed,) = (state == problem.size).nonzero()
        if len(failed):
            failures[failed], repairing[failed] = 1, problem.repair_cost
            amounts[TIME, failed] += problem.repair_time
            state[failed] = self._known[failed] = self._age[failed] = 0
        (due,) = (self._age == policy.interval[self._known]).nonzero()
        if len(due):
            blind = policy.blind[self._known[due]]
            inspected, revised = due[~blind], due[blind | policy.revise[state[due]]]
            inspections[inspected], inspecting[inspected] = 1, problem.inspection_cost
            revisions[revised], revising[revised] = 1, problem.revision_cost[state[revised]]
            amounts[TIME, inspected] += problem.inspection_time
            amounts[TIME, revised] += problem.revision_time[state[revised]]
            state[revised] = self._age[due] = 0
            self._known[due] = state[due]
        return amounts

    def situations(self) -> Indices:
        """Where the past no longer matters: i when state i has just become known, and M + i when
        a machine that is no longer inspected is in state i. Otherwise -1."""
        unattended = self._policy.interval[self._known] == NEVER
        between = np.where(unattended, self._problem.size + self._state, -1)
        return np.where(self._age == 0, self._known, between)

    def keep(self, machines: Flags) -> None:
        self._state, self._known, self._age = (
            values[machines] for values in (self._state, self._known, self._age)
        )
