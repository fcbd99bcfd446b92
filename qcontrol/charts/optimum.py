"""From a problem with imperfect inspection to a small chart, with a bound on all policies."""

from collections.abc import Callable, Iterator

import numpy as np

from qcontrol.charts.conversion import chart_of
from qcontrol.charts.exact import ChartChain, chart_outcome
from qcontrol.charts.search import Search
from qcontrol.model.results import Round, Solution
from qcontrol.model.results.doubts import ChartLimitBinds, GapOpen
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.chart import Chart
from qcontrol.solver.diagnostics import free_downtime
from qcontrol.solver.dynamics import Dynamics

_ROUNDING = 1e-9  # of the cost


def best_chart(
    dynamics: Dynamics,
    gap: float,
    max_steps: int | None,
    time_limit: float | None,
    on_round: Callable[[Round], None],
) -> Solution:
    search = Search(dynamics, gap, time_limit, on_round)
    search.close()
    cause = "time" if search.is_late else "work"
    if search.is_within_gap(search.best):
        cause = "steps"
    table = chart_of(search.small_chart(max_steps))
    chain = ChartChain(dynamics, table)
    outcome = chart_outcome(chain, Chart.from_table(dynamics.problem, table))
    solution = Solution(
        **outcome.outcome_fields(),
        lower_bound=min(dynamics.objective(search.bound), outcome.objective),
        steps=(),
        rounds=tuple(search.rounds),
    )
    if solution.gap > gap + _ROUNDING:
        solution = solution.doubting(GapOpen(solution.gap, gap, cause))
    return solution.doubting(*_binding_limit(chain), *free_downtime(chain, outcome))


def _binding_limit(chain: ChartChain) -> Iterator[ChartLimitBinds]:
    """The steps that wait as long as they may, if a period more would lower the cost."""
    dynamics = chain.dynamics
    table = chain.table
    at_limit = (table.interval == dynamics.problem.max_interval[0]) & (table.interval < NEVER)
    if at_limit.any():
        longer = ChartChain(dynamics, table._replace(interval=table.interval + at_limit))
        cost = chain.objective
        if longer.objective < cost - _ROUNDING * abs(cost):
            yield ChartLimitBinds(tuple(np.flatnonzero(at_limit).tolist()))
