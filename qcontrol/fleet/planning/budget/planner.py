"""The plan with the least total cost within the limits, and the bound that shows how close it is.

1. Solve the linear relaxation, in which units can be split: `dual_ascent` and `column_generation`.
2. With readings or blind work, refine the grid of beliefs and repeat, while the gap is open.
3. Round today's choices to whole units, and solve the later periods again.

The bound is L(p) at the last prices. The plan's cost is that of a rollout in the true states.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget.column_generation import MasterSolution, column_generation
from qcontrol.fleet.planning.budget.dual_ascent import DualPoint, dual_ascent
from qcontrol.fleet.planning.budget.limits import TODAY, Limits, pooled, steps_of_node
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.budget.pricing import used
from qcontrol.fleet.planning.budget.refinement import refined, wide_flow
from qcontrol.fleet.planning.budget.rollout import roll_out, split_today
from qcontrol.fleet.planning.budget.rounding import Relaxation, round_today
from qcontrol.fleet.planning.budget.size_classes import job_prices
from qcontrol.fleet.planning.budget.time_expanded import (
    NetworkBlock,
    TimeExpandedGraph,
    time_expand,
)
from qcontrol.fleet.planning.budget.turns import next_jobs
from qcontrol.fleet.planning.units.belief_grid import InterpolatingGrid
from qcontrol.fleet.planning.units.operations import SPENT
from qcontrol.fleet.planning.units.search import NetworkSearch
from qcontrol.fleet.planning.units.unconstrained import SubproblemPlan
from qcontrol.model.arrays import Floats

_ROUNDING = 1e-12  # of a total cost


class ConstrainedPlan(NamedTuple):
    """A plan under limits.

    Attributes:
        least_extra: The bound on what the limits add to the total cost.
        loss: What this plan adds beyond that.
        is_settled: Whether a plan in which units can be split comes close to the bound.
        prices, overrun: At [limit, period]. Whole units or a grid may force an overrun.
    """

    subplans: list[SubproblemPlan]
    least_extra: float
    loss: float
    is_settled: bool
    prices: Floats
    overrun: Floats

    @classmethod
    def at_no_cost(cls, unconstrained: list[SubproblemPlan], limits: Limits) -> "ConstrainedPlan":
        """For limits that do not bind."""
        zeros = np.zeros(limits.bounds.shape)
        return cls(unconstrained, 0.0, 0.0, is_settled=True, prices=zeros, overrun=zeros)


class Planner:
    """For one fleet and its targeted states. It keeps its networks from one budget to the next."""

    def __init__(
        self,
        unconstrained: Sequence[SubproblemPlan],
        limits: Limits,
        aim: float,
        on_step: Callable[[], None],
    ) -> None:
        """`unconstrained` is the plan without limits, and `aim` the gap to reach."""
        self._subproblems = subproblems = [each.subproblem for each in unconstrained]
        self._aim = aim
        self._on_step = on_step
        self._periods = limits.periods
        self._states = limits.states

        self._unconstrained_cost = sum(each.flow.total_cost() for each in unconstrained)
        ties = sum(
            each.value_function.tolerance * float(each.fleet.size.sum()) for each in subproblems
        )
        self._noise = ties + _ROUNDING * abs(self._unconstrained_cost)
        spending = sum(each.flow.amounts[:, SPENT].sum() for each in unconstrained)
        self._small_extra = tuning.SMALL_EXTRA * abs(spending)

        room = tuning.STEPS_FOR_TODAY / (len(subproblems) * limits.periods)
        steps = [steps_of_node(each.problem, each.later_cells) for each in subproblems]
        self._starts = [
            each.start(max(int(room / own), tuning.FEWEST_BELIEFS))
            for each, own in zip(subproblems, steps, strict=True)
        ]
        self._grids = [InterpolatingGrid(np.eye(each.problem.size)) for each in subproblems]
        self._blocks = [self._block(at) for at in range(len(subproblems))]
        self._sizes_refined: list[int] = []

    def within(self, limits: Limits) -> ConstrainedPlan | None:
        """None if no plan keeps to these limits."""
        relaxation = self._relax(limits, start=None)
        while relaxation and not relaxation.is_settled and self._refine(relaxation):
            relaxation = self._relax(limits, start=relaxation.optimum.dual)
        if relaxation is None:
            return None
        # A plan on a fine grid may beat the chart by a little, but a limit never counts as a gain.
        least_extra = max(relaxation.bound - self._unconstrained_cost, 0.0)
        allowance = self._aim * least_extra / 2 + self._noise
        rounded = round_today(self._subproblems, relaxation, allowance, self._on_step)

        graph = relaxation.master.graph
        loss = rounded.rollout.total_cost - relaxation.bound
        subplans = [
            SubproblemPlan(
                subproblem,
                reduce(add, rounded.rollout.flows[block]),
                next_jobs(subproblem, block, graph, rounded.batches, rounded.share),
            )
            for block, subproblem in enumerate(self._subproblems)
        ]
        return ConstrainedPlan(
            subplans=subplans,
            least_extra=float(least_extra) if least_extra > self._noise else 0.0,
            loss=float(loss) if loss > self._noise else 0.0,
            is_settled=relaxation.is_settled,
            prices=graph.by_period(relaxation.optimum.dual.prices),
            overrun=rounded.overrun,
        )

    def least_raise(self, limits: Limits, direction: Floats, caps: Floats) -> float:
        """Phase one: the least z with which B + z `direction` can be met, by jobs that fit in these
        `caps`, if units can be split. It is infinite if there is none."""
        master = self._master(limits, caps, direction)
        optimum = self._solve(master, start=None)
        if optimum is None:
            return np.inf
        excess = used(master.graph, optimum.flow) - limits.bounds
        return max(float((excess[direction > 0] / direction[direction > 0]).max()), 0.0)

    def dearest_job(self) -> float:
        return max(float(job_prices(each.network).max() * each.size.max()) for each in self._blocks)

    def _relax(self, limits: Limits, start: DualPoint | None) -> Relaxation | None:
        master = self._master(limits, limits.money)
        optimum = self._solve(master, start)
        if optimum is None:
            return None
        graph = master.graph
        prices = optimum.dual.prices
        bound = replace(master, supply=self._supply(graph, is_informed=True)).bound(prices)
        cost = optimum.cost
        if self._is_on_grid():  # the graph's own cost is then only near that of the real units
            rollout, share = roll_out(master, split_today(self._subproblems, graph), optimum)
            missed = (pooled(rollout.use, graph.charged_in) - master.limits).clip(min=0)
            cost = rollout.total_cost + float(np.vdot(prices, missed))
            optimum = optimum._replace(share=share)
        aim = self._aim * max(cost - self._unconstrained_cost, self._small_extra) + self._noise
        return Relaxation(master, optimum, cost, bound, is_settled=bool(cost - bound <= aim))

    def _solve(self, master: MasterProblem, start: DualPoint | None) -> MasterSolution | None:
        dual = dual_ascent(master, self._on_step, start)
        if dual is None:
            return None
        optimum = column_generation(master, dual, self._on_step)
        return None if optimum.overrun.any() else optimum

    def _master(
        self, limits: Limits, caps: Floats, direction: Floats | None = None
    ) -> MasterProblem:
        graph = time_expand(self._blocks, caps, limits.charged_in)
        return MasterProblem(
            graph, self._supply(graph, is_informed=False), limits.bounds, direction
        )

    def _supply(self, graph: TimeExpandedGraph, is_informed: bool) -> Floats:
        """The size in each of today's nodes. If it `is_informed`, merged units are spread as in the
        information relaxation, which gives a bound."""
        supply = np.zeros(graph.node_count)
        for block, subproblem in enumerate(self._subproblems):
            start = self._starts[block]
            count = len(graph.blocks[block].network.nodes.keys)
            for size_class in range(len(graph.copies[block][TODAY])):
                sizes = subproblem.fleet.size * (graph.classes[block] == size_class)
                nodes = start.node
                if is_informed and (mixture := start.information_relaxation):
                    unmerged = subproblem.own_start
                    by_node = np.bincount(unmerged.node, sizes, len(unmerged.listed.keys))
                    nodes = mixture.member
                    sizes = by_node[mixture.row] * mixture.weight
                by_listed_node = np.bincount(nodes, sizes, count).astype(float)
                graph.put(supply, block, TODAY, size_class, by_listed_node)
        return supply

    def _block(self, at: int) -> NetworkBlock:
        self._on_step()
        subproblem = self._subproblems[at]
        start = self._starts[at]
        search = NetworkSearch(subproblem.value_function, subproblem.operations, self._grids[at])
        network = search.network(start.listed, self._periods)
        return NetworkBlock(
            network, start.node, subproblem.fleet.size, subproblem.uses(self._states)
        )

    def _is_on_grid(self) -> bool:
        needs_chart = any(each.problem.needs_chart for each in self._subproblems)
        return needs_chart or any(start.information_relaxation for start in self._starts)

    def _refine(self, relaxation: Relaxation) -> bool:
        """Whether any grid got finer."""
        graph = relaxation.master.graph
        sizes = self._sizes_refined
        sizes.append(graph.edge_count)
        added = sum(size - sizes[0] for size in sizes)
        if len(sizes) > tuning.MOST_REFINEMENTS or added > tuning.STEPS_FOR_GRIDS:
            return False
        flow = wide_flow(relaxation.master, relaxation.optimum)
        is_finer = False
        for at, subproblem in enumerate(self._subproblems):
            if subproblem.problem.needs_chart:
                finer = refined(self._grids[at], graph, at, flow)
                if len(finer.members) > len(self._grids[at].members):
                    self._grids[at] = finer
                    self._blocks[at] = self._block(at)
                    is_finer = True
        return is_finer
