"""The budget as a linear program: the least total regret whose spending keeps to each cap."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.errors import error
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.planning.highs import (
    finds_whole_solution,
    is_feasible,
    loaded,
    require_solver,
    solve_feasible,
)
from qcontrol.planning.network import STAGES, Network
from qcontrol.planning.results import SPENT

_MOST_ENTRIES = 20_000_000
_NUDGE = 1e-5  # in the program's own units, well above its tolerance
_PROHIBITIVE = 1e6  # times the usual spending, or the largest cap for the whole fleet
_MOST_BRANCHES = 200  # a bound on the integer search that does not depend on the clock


class Part(NamedTuple):
    """The units of one problem."""

    network: Network
    amounts: Floats  # the total size in each of today's situations
    discount: float  # the factor per period


class Batch(NamedTuple):
    """Units of one part that stand alike today and have the same size."""

    units: Indices
    size: float
    choices: Indices


class Allocation(NamedTuple):
    regret: float
    flows: list[Floats]  # for each part, the size that takes each choice in each period


class Program:
    """A column for each choice in each period in which it can occur, and last one that raises all
    caps alike. A row for each cap, and then one for each node in each period."""

    def __init__(self, parts: Sequence[Part], caps: Floats) -> None:
        highspy = require_solver()
        self._parts, self._horizon = parts, len(caps)
        # The solver's tolerances are absolute, so sizes, money and regret are each brought near 1.
        self._size = sum(part.amounts.sum() for part in parts) / 1e3 or 1.0
        spending = np.concatenate([part.network.amounts[:, SPENT].sum(axis=1) for part in parts])
        self._money = _usual_size(spending)
        self._regret = _usual_size(np.concatenate([part.network.regret for part in parts]))
        cap_per_size = caps.max() / (1e3 * self._size)
        self._most_spending = _PROHIBITIVE * max(self._money, cap_per_size)
        self._columns: list[tuple[Indices, Indices]] = []
        self._upper: list[Floats] = []
        costs: list[Floats] = []
        entries, supplies = [], [np.full(len(caps), -np.inf)]
        for part in parts:
            rows, columns = sum(map(len, supplies)), sum(map(len, costs))
            entries += self._add(part, rows, columns, costs, supplies)
        self._costs = np.concatenate([*costs, [0]])
        self._raise = len(self._costs) - 1
        entries.append((np.arange(len(caps)), np.full(len(caps), self._raise), -np.ones(len(caps))))
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        cells, index = np.unique(column * sum(map(len, supplies)) + row, return_inverse=True)
        column, row = np.divmod(cells, sum(map(len, supplies)))

        model = highspy.HighsLp()
        lower = np.concatenate(supplies)
        model.num_col_, model.num_row_ = len(self._costs), len(lower)
        model.col_cost_, model.col_lower_ = self._costs, np.zeros(len(self._costs))
        model.col_upper_ = np.concatenate([*self._upper, [0]])
        model.row_lower_ = lower
        model.row_upper_ = np.append(caps / (self._money * self._size), lower[len(caps) :])
        model.a_matrix_.start_ = column.searchsorted(np.arange(len(self._costs) + 1))
        model.a_matrix_.index_, model.a_matrix_.value_ = row, np.bincount(index, value)
        self._highs = loaded(model)

    def _add(
        self,
        part: Part,
        first_row: int,
        first_column: int,
        costs: list[Floats],
        supplies: list[Floats],
    ) -> list[tuple[Indices, Indices, Floats]]:
        network = part.network
        if self._horizon * len(network.source) > _MOST_ENTRIES:
            raise error("the budget's linear program would be too large", "shorten the --horizon")
        occurs = _occurring(network, len(part.amounts), self._horizon)
        row_of = first_row + np.cumsum(occurs).reshape(occurs.shape) - 1
        is_column = occurs[:, network.node]
        column_of = first_column + np.cumsum(is_column).reshape(is_column.shape) - 1
        period, choice = is_column.nonzero()
        self._columns.append((period, choice))
        spending = network.amounts[:, SPENT].sum(axis=1)[choice]
        # A price that is set so high as to forbid a choice would only stall the solver.
        is_open = (spending <= self._most_spending) | (network.regret[choice] <= 0)
        spending = is_open * spending / self._money
        self._upper.append(np.where(is_open, np.inf, 0))
        costs.append(is_open * network.regret[choice] * part.discount**period / self._regret)
        supply = np.zeros(np.count_nonzero(occurs))
        supply[: len(part.amounts)] = part.amounts / self._size
        supplies.append(supply)

        columns = column_of[period, choice]
        arrival = np.arange(self._horizon)[:, None] + network.delay
        left, edge = (is_column[:, network.source] & (arrival < self._horizon)).nonzero()
        entering = row_of[arrival[left, edge], network.target[edge]]
        return [
            (period[spending != 0], columns[spending != 0], spending[spending != 0]),
            (row_of[period, network.node[choice]], columns, np.ones(len(columns))),
            (entering, column_of[left, network.source[edge]], -network.chance[edge]),
        ]

    def solve(self) -> Allocation | None:
        """None if no plan keeps to the caps."""
        if not is_feasible(self._highs):
            return None
        solution, flows, used = self._highs.getSolution(), [], 0
        values = np.array(solution.col_value).clip(min=0)
        for part, (period, choice) in zip(self._parts, self._columns, strict=True):
            flow = np.zeros((self._horizon, len(part.network.node)))
            flow[period, choice] = values[used : used + len(period)] * self._size
            flows.append(flow)
            used += len(period)
        return Allocation(float(self._costs @ values * self._regret * self._size), flows)

    def prices(self) -> Floats:
        """What more money saves in each period. At a cap of 0, or at any other corner, less money
        would lose more than that, so the duals are taken at slightly higher caps."""
        self._highs.changeColBounds(self._raise, _NUDGE, _NUDGE)
        solve_feasible(self._highs)
        duals = np.array(self._highs.getSolution().row_dual[: self._horizon])
        self._highs.changeColBounds(self._raise, 0, 0)
        return np.asarray((-duals).clip(min=0) * self._regret / self._money + 0.0)

    def raise_caps(self) -> float:
        """Raise all caps by the least amount that leaves a plan, and return that amount."""
        highs, columns = self._highs, np.arange(len(self._costs))
        highs.changeColsCost(len(columns), columns, (columns == self._raise).astype(float))
        highs.changeColBounds(self._raise, 0, np.inf)
        solve_feasible(highs)
        needed = highs.getSolution().col_value[self._raise]
        highs.changeColsCost(len(columns), columns, self._costs)
        highs.changeColBounds(self._raise, 0, needed * (1 + 1e-7) + 1e-9)
        return float(needed * self._money * self._size)

    def fix_today(self, amounts: Sequence[Floats]) -> None:
        """For each part, the size that takes each of the first choices, those of its situations."""
        first = 0
        for fixed, (period, _) in zip(amounts, self._columns, strict=True):
            values = fixed / self._size
            upper = np.where(values > 0, values + 1e-9, 0)
            self._highs.changeColsBounds(len(fixed), first + np.arange(len(fixed)), values, upper)
            first += len(period)

    def whole_today(self, batches: Sequence[Sequence[Batch]], gap: float) -> list[Indices] | None:
        """For each part, today's choice for each unit; None if the search finds no plan."""
        highs, first, counts = self._highs, 0, []
        for own, (period, _) in zip(batches, self._columns, strict=True):
            counts.append(self._add_counts(own, first))
            first += len(period)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_max_nodes", _MOST_BRANCHES)
        if not finds_whole_solution(highs):
            return None
        values = np.rint(highs.getSolution().col_value).astype(np.intp)
        chosen = []
        for own, columns_by_batch in zip(batches, counts, strict=True):
            by_unit = np.empty(sum(len(batch.units) for batch in own), dtype=np.intp)
            for batch, columns in zip(own, columns_by_batch, strict=True):
                by_unit[batch.units] = batch.choices.repeat(values[columns])
            chosen.append(by_unit)
        return chosen

    def _add_counts(self, batches: Sequence[Batch], first_column: int) -> list[list[int]]:
        """Add a whole number for each batch and choice: its units that take that choice today.

        Returns these new columns, by batch.
        """
        highs, columns_by_batch = self._highs, []
        terms_by_choice = defaultdict(list)
        for batch in batches:
            counts = [highs.addIntegral(0, len(batch.units)) for _ in batch.choices]
            highs.addConstr(sum(counts) == len(batch.units))
            columns_by_batch.append([count.index for count in counts])
            for choice, count in zip(batch.choices.tolist(), counts, strict=True):
                terms_by_choice[choice].append((count.index, -batch.size / self._size))
        # The size that takes a choice is that of the units counted for it.
        for choice, terms in terms_by_choice.items():
            columns, factors = zip((first_column + choice, 1.0), *terms, strict=True)
            highs.addRow(0, 0, len(columns), np.array(columns), np.array(factors))
        return columns_by_batch


def _usual_size(values: Floats) -> float:
    """The median, since one prohibitive cost must not push all others under the tolerances."""
    return float(np.median(np.abs(values[values != 0]))) if values.any() else 1.0


def _occurring(network: Network, situations: int, horizon: int) -> Flags:
    """(periods, nodes): where units can be."""
    occurs = np.zeros((horizon, len(network.keys)), dtype=bool)
    occurs[0, :situations] = True
    origin = network.node[network.source]
    by_stage = [np.flatnonzero(network.stage[origin] == stage) for stage in STAGES]
    for period in range(horizon):
        for edges in by_stage:
            taken = edges[occurs[period, origin[edges]] & (period + network.delay[edges] < horizon)]
            occurs[period + network.delay[taken], network.target[taken]] = True
    return occurs
