"""The exact cost of a chart, by the same equations as a policy's.

A finite-state controller and the machine together are a Markov chain on the pairs (step, true
state). From step s and state i, the run ends in state j, the inspection gives reading r with chance
O(j, r), and the chart says which step follows r, or that the machine is revised.

This is the policy evaluation of `controller`, but with the care for rounding and for odd recurrent
classes that a final answer needs.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.results import Outcome
from qcontrol.model.strategies import NEVER, NO_INSPECTION, REVISE, ChartArrays
from qcontrol.model.strategies.chart import Chart
from qcontrol.solver.amounts import INSPECTING, INSPECTIONS, REVISING
from qcontrol.solver.chains.embedded import EmbeddedChain
from qcontrol.solver.chains.runs import Runs
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.outcome import outcome_fields


class ChartChain(EmbeddedChain):
    """A node for each step and true state, and then any unattended runs."""

    def __init__(self, dynamics: Dynamics, table: ChartArrays) -> None:
        self.table = table
        size = dynamics.size
        steps = len(table.interval)
        states = np.tile(np.arange(size), steps)
        runs = Runs(dynamics, states, table.treatment.repeat(size), table.interval.repeat(size))
        going_on = np.zeros((len(runs.ends), steps, size))
        for step in np.flatnonzero(table.interval < NEVER):
            nodes = slice(step * size, (step + 1) * size)
            ends = runs.ends[nodes]
            method = table.method[step]
            readings = np.ones((size, 1))  # blind work has one outcome, which is certain
            if method != NO_INSPECTION:
                inspection = dynamics.methods[method]
                readings = dynamics.problem.readings_of(method).chances * inspection.survives[0]
                runs.amounts[nodes, INSPECTING] = ends @ inspection.amounts
            for chances, target in zip(readings.T, table.following[step], strict=False):
                if target == REVISE:
                    runs.amounts[nodes, REVISING] += (ends * chances) @ dynamics.revision.amounts
                elif target >= 0:
                    going_on[nodes, target] += ends * chances
        super().__init__(runs, going_on.reshape(len(runs.ends), -1))

    def same_decisions(self) -> Callable[[Dynamics], EmbeddedChain]:
        return partial(ChartChain, table=self.table)

    def step_of_node(self) -> Indices:
        return np.arange(len(self.table.interval) + 1).repeat(self.dynamics.size)

    def inspections_by_method(self) -> Floats:
        by_step = self._sum_by_step(self.visits * self.amounts[:, INSPECTIONS])
        inspects = self.table.method != NO_INSPECTION
        methods = len(self.dynamics.methods)
        return np.bincount(self.table.method[inspects], by_step[inspects], methods).astype(float)

    def step_rates(self) -> tuple[float, ...]:
        return tuple(self._sum_by_step(self.visits).tolist())

    def visited_states(self) -> Flags:
        return self.dynamics.problem.reachable

    def _sum_by_step(self, by_node: Floats) -> Floats:
        decided = by_node[: self.runs.decided]
        return np.asarray(decided.reshape(-1, self.dynamics.size).sum(axis=1))


def evaluate_chart(dynamics: Dynamics, chart: Chart) -> Outcome:
    return chart_outcome(ChartChain(dynamics, chart.table(dynamics.problem)), chart)


def chart_outcome(chain: ChartChain, chart: Chart) -> Outcome:
    no_relative_cost = np.full(chain.dynamics.size, np.nan)
    return Outcome(**outcome_fields(chain, chart, no_relative_cost))
