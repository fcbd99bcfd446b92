"""The embedded Markov chain of a semi-Markov process: from one decision to the next.

Its nodes are runs, each with an expected cost c and duration tau. If pi is the stationary
distribution of a recurrent class, the renewal-reward theorem gives the long-run cost per period:

    y = (pi . c) / (pi . tau) = visits . c,    with visits = pi / (pi . tau)

With several classes, each counts with the chance that a new machine ends up in it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.graph import Graph
from qcontrol.solver import amounts
from qcontrol.solver.chains.poisson import PoissonSolution, solve_poisson
from qcontrol.solver.chains.runs import Runs
from qcontrol.solver.dynamics import Dynamics


class EmbeddedChain(ABC):
    """A node for each run. A repair, a revision and a restart all lead to node 0.

    A policy and a chart each have a kind of their own, which says how their runs end.
    """

    def __init__(self, runs: Runs, going_on: Floats) -> None:
        """`going_on` holds the chances of the next run that has a decision, without a renewal."""
        self.runs = runs
        self.dynamics = runs.dynamics
        self.amounts = runs.amounts
        priced = self.dynamics.prices @ self.amounts.T
        self.cost: Floats = priced[amounts.COST]
        self.time: Floats = priced[amounts.TIME]
        self.gross_cost: Floats = priced[amounts.GROSS_COST]  # if profits counted as costs
        if self.dynamics.has_paying_work:
            self.gross_cost = np.abs(self.amounts) @ self.dynamics.prices[amounts.GROSS_COST]
        self.transitions = going_on
        if runs.has_unattended:
            self.transitions = np.hstack([going_on, runs.ends * runs.endless[:, None]])
        self.transitions[:, 0] += priced[amounts.RENEWALS]
        self._use_gth = False
        self._whole: PoissonSolution | None = None  # of all the nodes, once it was asked for

    @abstractmethod
    def same_decisions(self) -> Callable[[Dynamics], "EmbeddedChain"]:
        """What builds this chain for other dynamics."""

    @abstractmethod
    def step_of_node(self) -> Indices:
        """The step that each node belongs to; one past the last for an unattended run."""

    @abstractmethod
    def inspections_by_method(self) -> Floats:
        """How often each way to inspect is used, per period."""

    @abstractmethod
    def step_rates(self) -> tuple[float, ...]:
        """How often each step of a chart starts, per period."""

    @abstractmethod
    def visited_states(self) -> Flags:
        """The states in which a decision is ever needed."""

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.transitions > 0)

    @cached_property
    def from_new(self) -> Flags:
        """The nodes that a new machine can get to."""
        at_once: Flags = self.transitions[0] > 0
        at_once[0] = True
        if np.count_nonzero(at_once) == len(at_once):
            return at_once
        return self.graph.reached_from(0)

    @cached_property
    def classes(self) -> list[Indices]:
        """The recurrent classes."""
        return self.graph.closed_classes()

    @cached_property
    def reached_classes(self) -> list[Indices]:
        if self.dynamics.always_renews:
            return [self.from_new.nonzero()[0]]
        return [group for group in self.classes if self.from_new[group[0]]]

    @property
    def is_unichain(self) -> bool:
        return self.dynamics.always_renews or len(self.classes) == 1

    def solve_within(self, nodes: Indices | None = None) -> PoissonSolution:
        """The Poisson equation among nodes that lead to no others; by default all."""
        if nodes is not None and len(nodes) < len(self.time):
            transitions = self.transitions[nodes[:, None], nodes]
            return solve_poisson(transitions, self.cost[nodes], self.time[nodes], self._use_gth)
        if self._whole is None:
            self._whole = solve_poisson(self.transitions, self.cost, self.time, self._use_gth)
        return self._whole

    def with_rebate(self, rebate: Floats | float) -> Self:
        """A copy whose nodes cost so much less, to be solved with all the precision there is."""
        cheaper = copy(self)
        cheaper.cost = self.cost - rebate
        cheaper._use_gth = True
        cheaper._whole = None
        return cheaper

    @cached_property
    def visits(self) -> Floats:
        """How often each node occurs per period, in the long run of a machine that starts new."""
        if self.dynamics.always_renews and self._whole:
            return self._whole.visits() * self.from_new
        visits = np.zeros(len(self.time))
        for group, chance in zip(self.reached_classes, self._absorption_chances(), strict=True):
            visits[group] = chance * self.solve_within(group).visits()
        return visits

    @property
    def objective(self) -> float:
        """The present cost, or the average cost if there is no discount."""
        return self.dynamics.objective(float(self.visits @ self.cost))

    def _absorption_chances(self) -> Floats:
        """The chance of ending in each class: its share, if every class led straight back."""
        classes = self.reached_classes
        if len(classes) == 1:
            return np.ones(1)
        transitions = self.transitions.copy()
        recurrent = np.concatenate(classes)
        transitions[recurrent] = 0
        transitions[recurrent, 0] = 1

        (nodes,) = self.from_new.nonzero()
        ones = np.ones(len(nodes))
        recycled = solve_poisson(transitions[nodes[:, None], nodes], ones, ones, use_gth=True)
        visits = np.zeros(len(transitions))
        visits[nodes] = recycled.visits()
        chances = np.array([visits[group].sum() for group in classes])
        return np.asarray(chances / chances.sum())
