"""The plan with the least total cost within the limits, and the bound that shows how close it is.

1. Find the prices, and the optimum in which units can be split.
2. With readings or blind work, refine the grid of beliefs and repeat, while the gap is open.
3. Settle today in whole units, and solve the later periods again.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning.budget.following import follow, split_today
from qcontrol.fleet.planning.budget.limits import Limits, pooled, steps_of_node
from qcontrol.fleet.planning.budget.passes import used
from qcontrol.fleet.planning.budget.prices import Guess, Question, guess_prices
from qcontrol.fleet.planning.budget.program import Allocation, allocate
from qcontrol.fleet.planning.budget.refinement import refined, wide_flow
from qcontrol.fleet.planning.budget.rounding import Relaxed, in_whole_units
from qcontrol.fleet.planning.budget.size_classes import job_prices
from qcontrol.fleet.planning.budget.turns import next_jobs
from qcontrol.fleet.planning.budget.unrolled import Part, Unrolled, unroll
from qcontrol.fleet.planning.units.case import Case
from qcontrol.fleet.planning.units.operations import SPENT
from qcontrol.fleet.planning.units.routing import MixtureRouting
from qcontrol.fleet.planning.units.search import NetworkSearch
from qcontrol.fleet.planning.units.unlimited import Course
from qcontrol.model.arrays import Floats

_STEPS_FOR_TODAY = 150_000  # for the beliefs that today's units have of their own
_FEWEST_BELIEFS = 50  # of those, in a group
_STEPS_FOR_GRIDS = 700_000  # once the rounds have added so many, there is none more
_MOST_REFINEMENTS = 3  # each about triples a grid
_SMALL_EXTRA = 0.01  # of all spending; a smaller extra cost is not worth a finer grid
_ROUNDING = 1e-12  # of a total cost


class Fitted(NamedTuple):
    """A plan under limits.

    Attributes:
        least_extra: The bound on what the limits add to the total cost.
        loss: What this plan adds beyond that.
        is_settled: Whether a plan in which units can be split comes close to the bound.
        prices, overrun: At [limit, period]. Whole units or a grid may force an overrun.
    """

    courses: list[Course]
    least_extra: float
    loss: float
    is_settled: bool
    prices: Floats
    overrun: Floats


class Planner:
    """For one fleet and its targeted states. It keeps its networks between questions."""

    def __init__(
        self,
        cases: Sequence[Case],
        limits: Limits,
        unlimited: Sequence[Course],
        aim: float,
        on_step: Callable[[], None],
    ) -> None:
        """`unlimited` is the plan without limits, and `aim` the gap to reach."""
        self._unlimited_cost = sum(course.flow.total_cost() for course in unlimited)
        ties = sum(case.valuation.tolerance * float(case.fleet.size.sum()) for case in cases)
        self._noise = ties + _ROUNDING * abs(self._unlimited_cost)
        spending = sum(course.flow.amounts[:, SPENT].sum() for course in unlimited)
        self._small_extra = _SMALL_EXTRA * abs(spending)
        self._cases = cases
        self._aim = aim
        self._on_step = on_step
        self._periods = limits.periods
        self._states = limits.states
        room = _STEPS_FOR_TODAY / (len(cases) * limits.periods)
        self._starts = [
            case.start(max(int(room / steps_of_node(case.problem)), _FEWEST_BELIEFS))
            for case in cases
        ]
        self._routings = [MixtureRouting(np.eye(case.problem.size)) for case in cases]
        self._parts = [self._part(at) for at in range(len(cases))]
        self._sizes_refined: list[int] = []

    def dearest_job(self) -> float:
        return max(float(job_prices(part.network).max() * part.size.max()) for part in self._parts)

    def least_raise(self, limits: Limits, direction: Floats, caps: Floats) -> float:
        """The least z with which B + z `direction` can be met, by jobs that fit in these `caps`, if
        units can be split. It is infinite if there is none."""
        question = self._question(limits, caps, direction)
        allocation = self._allocation(question, None)
        if allocation is None:
            return np.inf
        excess = used(question.graph, allocation.flow) - limits.bounds
        return max(float((excess[direction > 0] / direction[direction > 0]).max()), 0.0)

    def within(self, limits: Limits) -> Fitted | None:
        """None if no plan keeps to these limits."""
        relaxed = self._relaxed(limits, None)
        while relaxed and not relaxed.is_settled and self._refine(relaxed):
            relaxed = self._relaxed(limits, relaxed.allocation.guess)
        if relaxed is None:
            return None
        # A plan on a fine grid may beat the chart by a little, but a limit never counts as a gain.
        least_extra = max(relaxed.bound - self._unlimited_cost, 0.0)
        allowance = self._aim * least_extra / 2 + self._noise
        whole = in_whole_units(self._cases, relaxed, allowance, self._on_step)
        loss = whole.followed.total_cost - relaxed.bound
        courses = [
            Course(
                reduce(add, whole.followed.flows[at]),
                next_jobs(case, at, relaxed.question.graph, whole.batches, whole.share),
            )
            for at, case in enumerate(self._cases)
        ]
        return Fitted(
            courses=courses,
            least_extra=float(least_extra) if least_extra > self._noise else 0.0,
            loss=float(loss) if loss > self._noise else 0.0,
            is_settled=relaxed.is_settled,
            prices=relaxed.question.graph.by_period(relaxed.allocation.guess.prices),
            overrun=whole.overrun,
        )

    def _relaxed(self, limits: Limits, start: Guess | None) -> Relaxed | None:
        question = self._question(limits, limits.money)
        allocation = self._allocation(question, start)
        if allocation is None:
            return None
        graph = question.graph
        prices = allocation.guess.prices
        told = replace(question, supply=self._supply(graph, is_told=True))
        bound = told.bound(prices)
        cost = allocation.cost
        if self._is_on_grid():
            followed, share = follow(question, split_today(self._cases, graph), allocation)
            missed = (pooled(followed.use, graph.charged_in) - question.limits).clip(min=0)
            cost = followed.total_cost + float(np.vdot(prices, missed))
            allocation = allocation._replace(share=share)
        aim = self._aim * max(cost - self._unlimited_cost, self._small_extra) + self._noise
        return Relaxed(question, allocation, cost, bound, is_settled=bool(cost - bound <= aim))

    def _part(self, at: int) -> Part:
        self._on_step()
        case = self._cases[at]
        search = NetworkSearch(case.valuation, case.operations, self._routings[at])
        network = search.network(self._starts[at].listed, self._periods)
        return Part(network, self._starts[at].node, case.fleet.size, case.uses(self._states))

    def _is_on_grid(self) -> bool:
        needs_chart = any(case.problem.needs_chart for case in self._cases)
        return needs_chart or any(start.told for start in self._starts)

    def _question(self, limits: Limits, caps: Floats, direction: Floats | None = None) -> Question:
        graph = unroll(self._parts, caps, limits.charged_in)
        return Question(graph, self._supply(graph, is_told=False), limits.bounds, direction)

    def _supply(self, graph: Unrolled, is_told: bool) -> Floats:
        """Today's. If units share a node, a bound takes each as the mixture that it `is_told`."""
        supply = np.zeros(graph.node_count)
        for at, (case, start) in enumerate(zip(self._cases, self._starts, strict=True)):
            count = len(graph.parts[at].network.nodes.keys)
            for size_class in range(len(graph.copies[at][0])):
                sizes = case.fleet.size * (graph.classes[at] == size_class)
                nodes = start.node
                if is_told and (told := start.told):
                    own = np.bincount(case.own_start.node, sizes, len(case.own_start.listed.keys))
                    nodes = told.member
                    sizes = own[told.row] * told.weight
                graph.put(supply, at, 0, size_class, np.bincount(nodes, sizes, count).astype(float))
        return supply

    def _allocation(self, question: Question, start: Guess | None) -> Allocation | None:
        guess = guess_prices(question, self._on_step, start)
        if guess is None:
            return None
        allocation = allocate(question, guess, self._on_step)
        return None if allocation.overrun.any() else allocation

    def _refine(self, relaxed: Relaxed) -> bool:
        """Whether any grid got finer."""
        graph = relaxed.question.graph
        sizes = self._sizes_refined
        sizes.append(graph.edge_count)
        if len(sizes) > _MOST_REFINEMENTS or sum(sizes) - len(sizes) * sizes[0] > _STEPS_FOR_GRIDS:
            return False
        flow = wide_flow(relaxed.question, relaxed.allocation)
        is_finer = False
        for at, case in enumerate(self._cases):
            if case.problem.needs_chart:
                finer = refined(self._routings[at], graph, at, flow)
                if len(finer.members) > len(self._routings[at].members):
                    self._routings[at] = finer
                    self._parts[at] = self._part(at)
                    is_finer = True
        return is_finer
