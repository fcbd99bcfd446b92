"""A machine that ages, as a matrix: its states are the cells of a grid of one span.

A cell is a state with the spans that it has lasted. The age in the first state is known, so an
inspection may show that cell. In a later stay that ages it must not, or the plan would time its
work by a clock that nobody can read. So a unit that will be found there is revised at once. One
that the log has found there gets a belief over those cells, and may wait.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from qcontrol.ageing.grid import AgeGrid
from qcontrol.ageing.resolution import oldest_stay
from qcontrol.ageing.runs import Run
from qcontrol.analysis.solver_choice import solve_with
from qcontrol.errors import error
from qcontrol.fleet.logs.ages import ages_in
from qcontrol.fleet.logs.log import Finding, Log
from qcontrol.model.arrays import Flags, Floats, Indices, normalised
from qcontrol.model.limits import MAX_INTERVAL
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.multichain import unichain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration import policy_iteration
from qcontrol.solver.iteration.start import first_policy
from qcontrol.solver.outcome import outcome_fields
from qcontrol.time.rounding import nearest

MOST_CELLS = 600
_NEGLIGIBLE = 1e-5  # of a stay's chance; its last cell holds what comes later


def require_plannable(problem: Problem) -> None:
    others = {
        "treatments": problem.treatments,
        "readings, or several ways to inspect": problem.has_hidden_state,
    }
    if name := next(filter(others.get, others), None):
        hint = "solve takes them together; for a plan, leave those out or give each stay its mean"
        raise error(f"a plan cannot combine a stay that ages with {name}", hint)
    for state in np.flatnonzero(_hides_clock(problem) & (problem.revision_cost == np.inf)):
        message = f"a plan revises {problem.label(state)} when it is found, since that stay ages"
        raise error(message, "give it a revision_cost")


def _hides_clock(problem: Problem) -> Flags:
    return np.append(False, problem.has_memory[1:] & problem.can_inspect)


class CellModel:
    """For the `stated` problem, whose period is the span.

    Attributes:
        state: That of each cell.
    """

    def __init__(self, stated: Problem) -> None:
        self.stated = stated
        reach = min(oldest_stay(stated), MOST_CELLS + 1)
        self._grid = grid = AgeGrid(Dynamics(stated, discounted=False), 1, reach, _NEGLIGIBLE)
        # Only a new machine is ever found with its stay about to begin.
        self._cells = np.delete(
            np.arange(grid.size), [each.cells.start for each in grid.tracks[1:]]
        )
        self.state: Indices = grid.state[self._cells]

    @property
    def fits(self) -> bool:
        return len(self.state) <= MOST_CELLS

    @cached_property
    def must_revise(self) -> Flags:
        return _hides_clock(self.stated)[self.state]

    @cached_property
    def problem(self) -> Problem:
        """The first cell of each state has that state's name, so that a target finds it."""
        stated = self.stated
        runs = [Run(self._grid, self._grid.certain(cell), 1) for cell in self._cells.tolist()]
        transitions = np.array([np.append(run.end(1)[self._cells], run.failures) for run in runs])
        times = np.array([run.totals().time for run in runs])
        as_new = (1 - times.sum(axis=1)) * (transitions[:, -1] > 0)  # after a failure
        age = np.arange(len(self.state)) - self.state.searchsorted(self.state)
        names = [
            f"{stated.states[state]}\0{spans}" if spans else stated.states[state]
            for state, spans in zip(self.state, age, strict=True)
        ]
        limit = stated.max_interval[0]
        return replace(
            stated,
            rates=None,
            laws=None,
            scheduling=None,
            down=None,
            states=names,
            transitions=normalised(transitions[:, : len(names) + (stated.repair_cost is not None)]),
            running_cost=self._running_cost(times, as_new),
            revision_cost=stated.revision_cost[self.state],
            revision_time=stated.revision_time[self.state],
            max_interval=limit if limit <= MAX_INTERVAL else None,
        )

    def _running_cost(self, times: Floats, as_new: Floats) -> Floats:
        """The shares of a span add up to 1, so a cost that all states share stays just that."""
        times[:, 0] += as_new.clip(min=0)
        return np.asarray(normalised(times, np.eye(1, times.shape[1])) @ self.stated.running_cost)

    def solution(self, dynamics: Dynamics) -> Solution:
        """Policy iteration, over the policies that revise where they must."""
        if not self.must_revise.any():
            return solve_with(dynamics)
        policy = first_policy(self.problem)
        tried: set[Policy] = set()
        while policy not in tried:
            tried.add(policy)
            chain = unichain(dynamics, policy)
            values = policy_iteration.determine_values(chain)
            better = policy_iteration.improve_policy(chain, values)
            policy = replace(better.policy, revise=better.policy.revise | self.must_revise)
        last = policy_iteration.record(policy_iteration.Iterate(chain, values, better), policy)
        fields = outcome_fields(chain, chain.policy, values.relative_cost)
        return Solution(**fields, lower_bound=chain.objective, steps=(last,))

    def by_state(self, by_cell: Floats) -> Floats:
        """Added up along the last axis."""
        return np.add.reduceat(by_cell, self.state.searchsorted(np.unique(self.state)), axis=-1)

    def log_of(self, log: Log) -> tuple[Log, Indices]:
        """With each finding as the cells that it allows; and for each of those, the log's own."""
        stated = self.stated
        names = self.problem.all_states
        own = [*(Finding((name,)) for name in log.states), *log.findings]

        def cells_of(name: str) -> list[str]:
            if name not in stated.states:
                return [name]
            return [names[cell] for cell in np.flatnonzero(self.state == stated.states.index(name))]

        findings = [
            each._replace(names=tuple(cell for name in each.names for cell in cells_of(name)))
            for each in own
        ]
        is_first = [each.names == stated.states[:1] for each in own]
        age = nearest(ages_in(log).age.clip(0, np.count_nonzero(self.state == 0) - 1))
        state = np.where(np.array(is_first)[log.state], age, len(names) + log.state)
        state = np.where(log.state < 0, log.state, state)
        state[log.failed] = len(names) - 1
        back = np.append(np.full(len(names), np.argmax(is_first)), np.arange(len(own)))
        if log.has_failure:
            back[len(names) - 1] = len(log.states) - 1
            findings[len(log.states) - 1] = findings[0]  # which no entry has
        return replace(log, states=names, state=state, findings=tuple(findings)), back
