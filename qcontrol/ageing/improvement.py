"""Point-based policy iteration on a chart, whose hidden states are the cells of a grid.

Each step s has an alpha vector: V in each cell, if the chart is followed from s. The backup at a
mass x finds the best wait and ending, where each reading leads to the option with the least
x' alpha. A round backs up what each reading leaves, as a new step, and then each step at the mass
that it meets. This finds a local optimum, and a round may even lose, so the best is kept.
The symbols are in `ageing`; `charts.controller` does the same for a matrix.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qcontrol.ageing.conversion import smallest
from qcontrol.ageing.exact import NEW, RenewalChain
from qcontrol.ageing.grid import AgeGrid
from qcontrol.ageing.replacement import in_periods, stride_of
from qcontrol.ageing.runs import Prices, Run, values_before, values_to_the_end
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.strategies import LEFT_OUT, NEVER, NO_INSPECTION, REVISE, ChartArrays
from qcontrol.time.rounding import whole_part

_NEGLIGIBLE = 1e-8
_TRACE = 1e-12  # of each cell in every mass, so that a reading which is not expected has an answer
_SETTLED = 1e-6  # of an alpha vector, against the cost of a life
_MOST_RUNS = 4_000  # to settle them all
_WORTH_A_STEP = 1e-4  # of the cost
_NEAR_TIE = 5e-4  # of what a run costs
_MOST_NEW_STEPS = 30  # that are tried in a round
_WIDE_WAITS = 16  # that a backup tries first, before it closes in
_NEAR_WAITS = 9
_FOR_EVER = 0  # as a wait
_DEARER = 1e4  # lives: the value of being left alone for ever, which a simpler rule covers


class _Step(NamedTuple):
    treatment: int
    wait: int
    method: int
    following: Indices


class ChartImprovement:
    """One round, for a chart whose costs matter on this `scale`, per period. `average_cost` is
    that of the chart as it came, on this grid."""

    def __init__(self, grid: AgeGrid, table: ChartArrays, longest: int, scale: float) -> None:
        self._grid = grid
        self._problem = problem = grid.problem
        self._stride = stride_of(grid.length)
        self._longest = int(min(longest, whole_part(problem.max_interval[0] / grid.length)))
        self._scale = scale
        self._width = table.following.shape[1]
        waits = np.where(table.interval < NEVER, (table.interval / grid.length).round(), 0)
        waits = np.where(table.interval < NEVER, waits.clip(min=1), _FOR_EVER).astype(int)
        # A reading that cannot occur yet may do so once other steps lead to this one.
        following = np.where(
            table.following == LEFT_OUT, np.arange(len(waits))[:, None], table.following
        )
        self._steps = list(map(_Step, table.treatment, waits, table.method, following))
        on_grid = table._replace(interval=np.where(waits == _FOR_EVER, NEVER, waits * grid.length))
        self._chain = RenewalChain(grid, on_grid, _NEGLIGIBLE, keeps_starts=True)
        self.average_cost = average_cost = self._chain.average_cost
        self._prices = Prices.at(grid, average_cost)
        for_ever = _DEARER * scale * problem.mean_life
        self._alone = values_to_the_end(grid, self._prices, for_ever)
        self._revising = grid.dynamics.revising(average_cost)[grid.state]
        self._treating = [each.cost - average_cost * each.time for each in grid.dynamics.treatments]
        # For each ending: its own cost, and the chance of each reading in each state.
        self._endings = {
            at: (
                float(work.cost[0] - average_cost * work.time[0]),
                problem.readings_of(at).chances.T * work.survives[0],
            )
            for at, work in enumerate(grid.dynamics.methods)
        }
        self._endings[NO_INSPECTION] = 0.0, np.ones((1, problem.size))
        self._alphas = [self._revising.copy() for _ in self._steps]

    def improved(self, most_steps: int) -> ChartArrays:
        self._settle()
        starts = self._chain.starts()
        self._traffic = {number: float(mass.sum()) for number, mass in starts.items()}
        for mass in self._after_readings(starts):
            if len(self._steps) < most_steps:
                self._try_new_step(mass)
        for number in sorted(starts, reverse=True):
            step, _ = self._backup(starts[number], self._steps[number].treatment)
            self._steps[number] = step
            self._alphas[number] = self._alpha(step)
        treatment, wait, method, following = map(np.array, zip(*self._steps, strict=True))
        intervals = np.where(wait == _FOR_EVER, NEVER, in_periods(wait, self._grid.length))
        return smallest(self._problem, ChartArrays(treatment, intervals, method, following))

    def _settle(self) -> None:
        """The alpha vectors, by Gauss-Seidel. Where a cell can lead back to itself that would be
        slow, but there the chain knows the value."""
        known: dict[int, dict[int, float]] = {}
        for node, value in zip(self._chain.nodes, self._chain.values().tolist(), strict=True):
            if node != NEW and not node.is_treated:
                known.setdefault(node.step, {})[node.cell] = value
        leading_to: dict[int, set[int]] = {}
        for number, step in enumerate(self._steps):
            for target in step.following.tolist():
                leading_to.setdefault(target, set()).add(number)
        tolerance = _SETTLED * self._scale * self._problem.mean_life
        stale = set(range(len(self._steps)))
        number = len(self._steps)
        for _ in range(_MOST_RUNS):
            if not stale:
                return
            # A step that leads to itself settles first, and the others go from last to first.
            number = max([each for each in stale if each <= number] or stale)
            stale.remove(number)
            alpha = self._alpha(self._steps[number])
            for cell, value in known.get(number, {}).items():
                alpha[cell] = value
            if np.abs(alpha - self._alphas[number]).max() > tolerance:
                stale |= leading_to.get(number, set())
            self._alphas[number] = alpha

    def _alpha(self, step: _Step) -> Floats:
        grid = self._grid
        values = self._alone.copy()
        if step.wait != _FOR_EVER:
            cost, shows = self._endings[step.method]
            at_end = np.full(grid.size, cost)
            for chances, target in zip(shows, step.following.tolist(), strict=False):
                at_end += chances[grid.state] * (
                    self._alphas[target] if target >= 0 else self._revising
                )
            values = values_before(grid, self._prices, step.wait, at_end)
        if step.treatment == NO_TREATMENT:
            return values
        before = grid.before_treatment(values, step.treatment)
        return np.asarray(self._treating[step.treatment][grid.state] + before)

    def _after_readings(self, starts: dict[int, Floats]) -> Iterator[Floats]:
        """The masses for which a new step may pay: each reading's from all steps together, and then
        the largest from single steps."""
        grid = self._grid
        together: dict[tuple[int, int], Floats] = {}
        apart = []
        for number, mass in starts.items():
            treatment, wait, method, _ = self._steps[number]
            if wait != _FOR_EVER and method != NO_INSPECTION:
                mass = mass if treatment == NO_TREATMENT else grid.treated(mass, treatment)
                end = Run(grid, mass, wait).end(wait)
                for reading, chances in enumerate(self._endings[method][1]):
                    apart.append(end * chances[grid.state])
                    together[method, reading] = together.get((method, reading), 0) + apart[-1]
        masses = [*together.values(), *sorted(apart, key=lambda mass: -mass.sum())]
        yield from (mass for mass in masses[:_MOST_NEW_STEPS] if mass.any())

    def _try_new_step(self, mass: Floats) -> None:
        is_possible = self._grid.by_state(mass) > 0
        options = np.array([*self._alphas, self._revising]) @ mass
        present = options[self._may_follow(is_possible, is_blind=False)].min()
        work = [
            at
            for at, each in enumerate(self._problem.treatments)
            if each.allowed[is_possible].all()
        ]
        found = [self._backup(mass, treatment) for treatment in (NO_TREATMENT, *work)]
        step, value = min(found, key=lambda each: each[1])
        if present - value > _WORTH_A_STEP * self._scale:
            self._alphas.append(self._alpha(step))
            self._steps.append(step)

    def _may_follow(self, is_possible: Flags, is_blind: bool) -> Indices:
        """For a machine that may be in these states. The last option is a revision."""
        problem = self._problem
        by_treatment = [
            each.allowed[is_possible].all() and (each.blind or not is_blind)
            for each in problem.treatments
        ]
        is_allowed = np.array([*by_treatment, not is_blind])[
            [step.treatment for step in self._steps]
        ]
        may_revise = (problem.revision_cost[is_possible] < np.inf).all()
        may_revise &= problem.blind_revision or not is_blind
        return np.flatnonzero(np.append(is_allowed, may_revise))

    def _backup(self, mass: Floats, treatment: int) -> tuple[_Step, float]:
        grid = self._grid
        paid = 0.0
        if treatment != NO_TREATMENT:
            paid = float(grid.by_state(mass) @ self._treating[treatment])
            mass = grid.treated(mass, treatment)
        run = Run(grid, mass, self._longest)
        running = self._prices.running @ run.times() + self._prices.failure * run.failures
        so_far = np.append(0, running.cumsum())

        waits = self._allowed(np.geomspace(1, self._longest, _WIDE_WAITS))
        while True:
            step, value = self._best_of(run, waits, so_far, _TRACE * mass.sum())
            at = int(waits.searchsorted(step.wait))
            low, high = waits[max(at - 1, 0)], waits[min(at + 1, len(waits) - 1)]
            if high - low <= 2 * self._stride:
                break
            waits = self._allowed(np.append(np.linspace(low, high, _NEAR_WAITS), step.wait))
        if self._problem.max_interval[0] == NEVER and mass @ self._alone <= value:
            step = _Step(treatment, _FOR_EVER, NO_INSPECTION, np.full(self._width, LEFT_OUT))
            value = float(mass @ self._alone)
        return step._replace(treatment=treatment), paid + value

    def _allowed(self, waits: Floats) -> Indices:
        strides = (waits / self._stride).round().clip(1, self._longest // self._stride)
        return np.unique(strides).astype(np.intp) * self._stride

    def _best_of(
        self, run: Run, waits: Indices, so_far: Floats, trace: float
    ) -> tuple[_Step, float]:
        grid = self._grid
        ends = np.array([run.end(wait) for wait in waits.tolist()]) + trace
        options = np.array([*self._alphas, self._revising])
        by_state = np.zeros((self._problem.size, len(waits), len(options)))
        for track in grid.tracks:
            by_state[track.state] += ends[:, track.cells] @ options[:, track.cells].T
        # A near tie goes to the option that is used most, which keeps the chart small. But the
        # usual reading of a machine whose age counts leads on to the very best.
        traffic = np.array([*(self._traffic.get(at, 0) for at in range(len(self._alphas))), np.inf])
        slack = _NEAR_TIE * self._scale * grid.length * (waits * ends.sum(axis=1))[:, None]
        found = []
        for method, (cost, shows) in self._endings.items():
            values = so_far[waits] + cost * ends.sum(axis=1)
            following = np.full((len(waits), self._width), LEFT_OUT)
            usual = shows[:, 0].argmax() if self._grid.tracks[0].last > 1 else None
            for reading, chances in enumerate(shows):
                allowed = self._may_follow(chances > 0, method == NO_INSPECTION)
                if not len(allowed):
                    values += np.inf
                    continue
                costs = np.tensordot(chances, by_state[:, :, allowed], 1)
                values += costs.min(axis=1)
                is_close = costs <= costs.min(axis=1, keepdims=True) + slack * (reading != usual)
                following[:, reading] = allowed[
                    np.where(is_close, traffic[allowed], -1).argmax(axis=1)
                ]
            following[following == len(self._alphas)] = REVISE
            best = int(values.argmin())
            step = _Step(NO_TREATMENT, int(waits[best]), method, following[best])
            found.append((step, float(values[best])))
        return min(found, key=lambda each: each[1])
