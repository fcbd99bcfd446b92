"""The cost of any chart under the laws themselves. The symbols are in `ageing`.

A mass is followed through the chart's steps until it is new again. On the way, part of it comes to
a point where its past does not matter: a loop begins in the last cell of a track, or a treatment
begins a stay. Those points are the nodes of a Markov renewal process, whose long run gives the cost
by the renewal-reward theorem. Between two nodes a stay only gets older, so each passage ends.

With a discount, the present cost is C / (d T), for the discounted cost C and time T until the first
renewal and the force of interest d.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qcontrol.ageing.grid import AgeGrid
from qcontrol.ageing.resolution import PRECISE, ROUGH, Precision, TooManyAges, grid_for_chart
from qcontrol.ageing.runs import Run, Totals, run_to_the_end
from qcontrol.model.arrays import Floats, normalised
from qcontrol.model.machine.graph import Graph
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.results import Costs, Outcome, Rates
from qcontrol.model.strategies import NEVER, NO_INSPECTION, REVISE, ChartArrays
from qcontrol.model.strategies.chart import Chart
from qcontrol.solver.dynamics import Dynamics, Work
from qcontrol.time.rounding import is_whole

# What adds up along the way. After these come the time in each state, the count of each method, of
# each treatment and of each step, and what each treatment costs.
_COST, _TIME, _FAILURES, _REVISIONS, _REVISION_COST, _COUNTS = range(6)
_PATIENCE = 20  # rounds of the whole chart, for each loop in it


class Node(NamedTuple):
    step: int
    cell: int
    is_treated: bool = False  # the step's treatment is over


NEW = Node(0, 0)
_FOR_EVER = Node(-1, 0)  # it is left alone in a state that it never leaves


class _Passage:
    """From one node to the next ones. `starts` has the mass with which each step began."""

    def __init__(self, columns: int) -> None:
        self.amounts = np.zeros(columns)
        self.arrivals: dict[Node, float] = defaultdict(float)
        self.waiting: dict[int, Floats] = {}  # for each step, the mass that has yet to take it
        self.starts: dict[int, Floats] = {}


class RenewalChain:
    """The nodes that a new machine can reach. A mass under `negligible` is followed no further."""

    def __init__(
        self, grid: AgeGrid, table: ChartArrays, negligible: float, keeps_starts: bool = False
    ) -> None:
        self.grid = grid
        self.table = table
        self._negligible = negligible
        self._keeps_starts = keeps_starts
        problem = grid.problem
        work = len(problem.treatments)
        edges = np.cumsum(
            [_COUNTS, problem.size, len(problem.methods), work, len(table.method), work]
        )
        self._states, self._methods, self._treatments, self._steps, self._treatment_costs = map(
            slice, edges[:-1], edges[1:]
        )
        self._columns = int(edges[-1])
        leads_back = (table.following >= 0) & (
            table.following <= np.arange(len(table.method))[:, None]
        )
        self._on_a_loop = set(table.following[leads_back].tolist())  # every loop has one of these
        self._shows = [problem.readings_of(at).chances for at in range(len(problem.methods))]

        self.nodes = [NEW]
        self._passages: list[_Passage] = []
        number = {NEW: 0}
        for node in self.nodes:  # which grows meanwhile
            self._passages.append(self._passage_from(node))
            for target in self._passages[-1].arrivals:
                if number.setdefault(target, len(self.nodes)) == len(self.nodes):
                    self.nodes.append(target)
        self._chances = np.zeros((len(self.nodes),) * 2)
        for row, passage in zip(self._chances, self._passages, strict=True):
            row[[number[target] for target in passage.arrivals]] = list(passage.arrivals.values())
        self._amounts = np.array([passage.amounts for passage in self._passages])
        self.visits = self._until_new() if grid.dynamics.rate else self._in_the_long_run()
        self._per_period = self.visits @ self._amounts

    @property
    def average_cost(self) -> float:
        """y, which with a discount is the equivalent cost per period."""
        return float(self._per_period[_COST])

    def starts(self) -> dict[int, Floats]:
        """How often each step begins in each cell."""
        starts: dict[int, Floats] = {}
        for visits, passage in zip(self.visits.tolist(), self._passages, strict=True):
            for step, mass in passage.starts.items():
                starts[step] = starts.get(step, 0) + visits * mass
        return starts

    def values(self) -> Floats:
        """V at each node."""
        net = self._amounts[:, _COST] - self.average_cost * self._amounts[:, _TIME]
        return np.asarray(np.linalg.lstsq(self._outflows(), net, rcond=None)[0], dtype=float)

    def _outflows(self) -> Floats:
        """I - P, up to a renewal."""
        return np.eye(len(self.nodes)) - self._chances * (np.arange(len(self.nodes)) > 0)

    def _until_new(self) -> Floats:
        visits = np.linalg.solve(self._outflows().T, np.eye(1, len(self.nodes))[0])
        return np.asarray(visits / (visits @ self._amounts[:, _TIME]))

    def _in_the_long_run(self) -> Floats:
        """Each closed class has its own long run, and counts by the chance of ending up in it."""
        chances = normalised(self._chances)
        classes = Graph(chances > 0).closed_classes()
        is_passing = np.ones(len(chances), dtype=bool)
        is_passing[np.concatenate(classes)] = False
        shares = np.ones(1)
        if len(classes) > 1:
            outflows = np.eye(len(chances)) - chances * is_passing[:, None]
            ends = np.linalg.solve(outflows.T, np.eye(1, len(chances))[0])
            shares = normalised(np.array([ends[members].sum() for members in classes]))
        visits = np.zeros(len(chances))
        for share, members in zip(shares.tolist(), classes, strict=True):
            balance = np.eye(len(members)) - chances[np.ix_(members, members)]
            balance[:, 0] = self._amounts[members, _TIME]
            visits[members] = share * np.linalg.solve(balance.T, np.eye(1, len(members))[0])
        return np.maximum(visits, 0)

    def _passage_from(self, node: Node) -> _Passage:
        passage = _Passage(self._columns)
        if node == _FOR_EVER:
            self._add_run(passage, Totals(np.eye(self.grid.problem.size)[-1], 0.0))
            passage.arrivals[node] = 1
            return passage
        take = self._run if node.is_treated else self._take_step
        take(passage, node.step, self.grid.certain(node.cell))
        step = node.step
        # Each node takes a passage of its own, so a loop gets one only if it is slow to empty.
        patience = _PATIENCE * len(self._on_a_loop) * len(self.table.method) if node == NEW else 0
        while passage.waiting:
            # In turn, so that what comes to a step by several ways takes it together.
            step = min([each for each in passage.waiting if each > step] or passage.waiting)
            mass = passage.waiting.pop(step)
            patience -= 1
            if patience < 0 and step in self._on_a_loop:
                self._stop_at_nodes(passage, mass, self._without_past(step, mass))
            if mass.sum() > self._negligible:
                self._take_step(passage, step, mass)
        return passage

    def _without_past(self, step: int, mass: Floats) -> list[Node]:
        """The far end of a long stay is a node only once most of the mass has got there."""
        least = mass.sum() / len(self.grid.tracks)
        return [
            Node(step, track.cells.stop - 1)
            for track in self.grid.tracks
            if track.last == 1 or mass[track.cells.stop - 1] >= least
        ]

    def _stop_at_nodes(self, passage: _Passage, mass: Floats, nodes: list[Node]) -> None:
        """Takes what is at these nodes out of the `mass`."""
        for node in nodes:
            if mass[node.cell] > self._negligible**2:
                passage.arrivals[node] += mass[node.cell]
            mass[node.cell] = 0

    def _take_step(self, passage: _Passage, step: int, mass: Floats) -> None:
        passage.amounts[self._steps][step] += mass.sum()
        if self._keeps_starts:
            passage.starts[step] = passage.starts.get(step, 0) + mass
        treatment = int(self.table.treatment[step])
        if treatment != NO_TREATMENT:
            states = self.grid.by_state(mass)
            count, cost = _add_work(passage, self.grid.dynamics.treatments[treatment], states)
            passage.amounts[self._treatments][treatment] += count
            passage.amounts[self._treatment_costs][treatment] += cost
            mass = self.grid.treated(mass, treatment)
            fresh = [Node(step, track.cells.start, True) for track in self.grid.fresh.values()]
            self._stop_at_nodes(passage, mass, fresh)
        self._run(passage, step, mass)

    def _run(self, passage: _Passage, step: int, mass: Floats) -> None:
        grid = self.grid
        if self.table.interval[step] == NEVER:
            totals, staying = run_to_the_end(grid, mass)
            self._add_run(passage, totals)
            if staying:
                passage.arrivals[_FOR_EVER] += staying
            return
        end = np.zeros(grid.size)
        for cells, share in _whole_cells(self.table.interval[step] / grid.length):
            if not cells:
                end += share * mass
                continue
            run = Run(grid, share * mass, cells)
            self._add_run(passage, run.totals())
            end += run.end(cells)
        self._end_run(passage, step, end)

    def _add_run(self, passage: _Passage, totals: Totals) -> None:
        dynamics = self.grid.dynamics
        time, failures = totals
        passage.amounts[self._states] += time
        passage.amounts[_FAILURES] += failures
        passage.amounts[_COST] += time @ dynamics.problem.running_cost
        passage.amounts[_COST] += failures * dynamics.repair_cost
        passage.amounts[_TIME] += time.sum() + failures * dynamics.repair_time
        passage.arrivals[NEW] += failures

    def _end_run(self, passage: _Passage, step: int, end: Floats) -> None:
        grid = self.grid
        states = grid.by_state(end)
        method = int(self.table.method[step])
        shows = np.ones((len(states), 1))  # blind work has one outcome, which is certain
        if method != NO_INSPECTION:
            inspection = grid.dynamics.methods[method]
            passage.amounts[self._methods][method] += _add_work(passage, inspection, states)[0]
            shows = self._shows[method] * inspection.survives[0]
        following = self.table.following[step, : shows.shape[1]]
        for target in set(following.tolist()):
            chances = shows[:, following == target].sum(axis=1)
            if target == REVISE:
                count, cost = _add_work(passage, grid.dynamics.revision, states * chances)
                passage.amounts[[_REVISIONS, _REVISION_COST]] += count, cost
                passage.arrivals[NEW] += count
            elif target >= 0 and states @ chances > 0:
                going_on = end * chances[grid.state]
                passage.waiting[target] = passage.waiting.get(target, 0) + going_on

    def outcome(self, chart: Chart, present_cost: float | None) -> Outcome:
        """For a chain without a discount."""
        problem = self.grid.problem
        amounts = self._per_period
        shares = np.minimum(amounts[self._states], 1)
        methods = amounts[self._methods]
        names = [treatment.name for treatment in problem.treatments]
        by_treatment = dict(zip(names, amounts[self._treatment_costs].tolist(), strict=True))
        costs = Costs(
            running=float(shares @ problem.running_cost) + 0.0,
            inspection=float(methods @ [method.cost for method in problem.methods]),
            revision=float(amounts[_REVISION_COST]) + 0.0,
            repair=float(amounts[_FAILURES]) * (problem.repair_cost or 0.0) + 0.0,
        ).with_treatment(sum(by_treatment.values(), 0.0), by_treatment)
        rates = Rates(float(methods.sum()), float(amounts[_REVISIONS]), float(amounts[_FAILURES]))
        steps = tuple(amounts[self._steps].tolist())
        return Outcome(
            problem=problem,
            policy=chart,
            average_cost=costs.total,
            relative_cost=np.full(problem.size, np.nan),
            costs=costs,
            rates=rates.with_details(problem, amounts[self._treatments], methods, steps),
            availability=min(float(shares @ ~problem.is_down), 1.0) if problem.may_be_down else 1.0,
            visited=problem.reachable,
            warnings=problem.warnings,
            present_cost=present_cost,
            time_in_state=dict(zip(problem.states, shares.tolist(), strict=True)),
        )


def _add_work(passage: _Passage, work: Work, states: Floats) -> tuple[float, float]:
    """Returns how often it is done, and what that costs."""
    count, cost, time = (states @ work.amounts).tolist()
    passage.amounts[[_COST, _TIME]] += cost, time
    return count, cost


def _whole_cells(cells: float) -> list[tuple[int, float]]:
    """A wait that ends within a cell is one of the two around it, so as to keep its mean."""
    if is_whole(cells):
        return [(round(cells), 1.0)]
    return [(math.floor(cells), 1 - cells % 1), (math.ceil(cells), cells % 1)]


def chain_of(dynamics: Dynamics, table: ChartArrays, precision: Precision) -> RenewalChain:
    return RenewalChain(grid_for_chart(dynamics, table, precision), table, precision.negligible)


def rough_cost(dynamics: Dynamics, table: ChartArrays) -> float:
    """Per period. It is quick, and infinite for a chart whose waits are far too short."""
    try:
        return chain_of(dynamics, table, ROUGH).average_cost
    except TooManyAges:
        return math.inf


def evaluate_schedule(dynamics: Dynamics, chart: Chart) -> Outcome:
    table = chart.table(dynamics.problem)
    present_cost = None
    if dynamics.rate:
        present_cost = dynamics.objective(chain_of(dynamics, table, PRECISE).average_cost)
    return chain_of(dynamics.undiscounted, table, PRECISE).outcome(chart, present_cost)
