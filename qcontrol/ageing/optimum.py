"""From a machine that ages to its best schedule, with a bound on all.

The plain rules come first, and give a ceiling. The induction then runs on a coarse grid, whose
schedule shows how fine the next must be. The bound is the finest grid's g, less what its cells may
lose. If the chart's own cost is not within the gap of that, `improvement` takes over.
"""

import math
from collections.abc import Callable

from qcontrol.ageing import resolution
from qcontrol.ageing.contest import NOISE, Contest, Use
from qcontrol.ageing.exact import chain_of
from qcontrol.ageing.fixed_interval import best_fixed
from qcontrol.ageing.grid import AgeGrid
from qcontrol.ageing.improvement import ChartImprovement
from qcontrol.ageing.refinement import Refinement
from qcontrol.ageing.replacement import best_age, blind_at, stride_of
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Round, Solution, relative_gap
from qcontrol.model.results.doubts import ChartLimitBinds, Doubt, GapOpen
from qcontrol.model.strategies import NEVER, ChartArrays
from qcontrol.model.strategies.chart import Chart
from qcontrol.solver.dynamics import Dynamics

# The grid on which a chart is improved.
_CELLS_IN_A_WAIT = 24
_MOST_CELLS = 1_500  # in a track, and in a wait
_NEGLIGIBLE = 1e-6
_MOST_STEPS = 200
_MOST_ROUNDS = 15
_SOONER = 0.5  # a second look at a doubtful reading may pay only with shorter waits
_FAR = 0.05  # a gap
_STALLED = 1e-4  # of the cost, in two rounds


def best_schedule(
    dynamics: Dynamics,
    gap: float,
    max_steps: int | None,
    time_limit: float | None,
    on_round: Callable[[Round], None],
) -> Solution:
    contest = Contest(dynamics, max_steps, time_limit, on_round)
    _enter_plain_rules(contest)
    cause = "work"
    if _has_only_ages(dynamics.problem):
        contest.record(contest.cost - NOISE * contest.scale, cells=0)
    else:
        refinement = Refinement(contest, gap)
        refinement.run()
        if relative_gap(contest.cost, refinement.relaxed) > gap / 2:
            _improve_from_each_start(contest, refinement)
            if contest.best.objective < contest.rounds[-1].cost:
                contest.record(contest.bound, cells=0)
        if relative_gap(contest.cost, refinement.relaxed) > gap / 2:
            cause = "steps" if max_steps and refinement.is_cut_short else "clock"
    solution = Solution(
        **contest.best.outcome_fields(),
        lower_bound=contest.rounds[-1].lower_bound,
        steps=(),
        rounds=tuple(contest.rounds),
    )
    doubts: list[Doubt] = [*_binding_limit(dynamics, solution)]
    if solution.gap > gap and solution.objective - solution.lower_bound > 2 * contest.noise:
        doubts.append(GapOpen(solution.gap, gap, "time" if contest.is_late else cause))
    return solution.doubting(*doubts)


def _enter_plain_rules(contest: Contest) -> None:
    """Doing as little as is allowed, and age replacement."""
    problem = contest.problem
    limit = float(problem.max_interval[0])
    if limit == NEVER:
        contest.enter(blind_at(NEVER))
    elif problem.can_inspect:
        contest.enter(Chart.every(problem, limit, None, problem.methods[0].name).table(problem))
    if problem.blind_revision:
        contest.enter(blind_at(best_age(contest.dynamics)))


def _has_only_ages(problem: Problem) -> bool:
    """Whether an inspection is of no use at all."""
    shows_nothing = (
        problem.size == 1 and problem.blind_revision and problem.max_interval[0] == NEVER
    )
    has_other_use = problem.treatments or any(method.time for method in problem.methods)
    return bool(shows_nothing and not has_other_use) or not problem.can_inspect


def _improve_from_each_start(contest: Contest, refinement: Refinement) -> None:
    """The search is local, so a start that is dear as yet may lead to the best chart."""
    fixed = None if contest.is_late else contest.enter(best_fixed(contest.dynamics))
    starts = [refinement.latest, fixed or refinement.latest]
    _improve(contest, min(starts, key=lambda outcome: outcome.objective))
    if fixed and contest.problem.has_hidden_state:
        _improve(contest, fixed, _SOONER)
    is_far = relative_gap(contest.cost, refinement.relaxed) > _FAR
    if is_far and refinement.bolder and (bolder := contest.enter(refinement.bolder)):
        _improve(contest, bolder)


def _improve(contest: Contest, start: Outcome, share: float = 1) -> None:
    """From a chart that inspects, with this share of its waits, even if a plain rule is cheaper."""
    problem = contest.problem
    table = start.policy.table(problem)
    table = table._replace(interval=table.interval * share)
    most_steps = min(contest.most_steps, _MOST_STEPS)
    if len(table.interval) > most_steps:
        return
    use = Use.of(start)
    oldest = resolution.oldest_stay(problem)
    wait = min(use.usual_wait, problem.mean_life)
    longest = 2 * min(use.longest_wait, problem.mean_life) + wait
    at_most = max(wait / _CELLS_IN_A_WAIT, max(oldest, longest) / _MOST_CELLS)
    length = resolution.cell_length(problem, min(at_most, problem.max_interval[0]))
    grid = AgeGrid(contest.dynamics, length, oldest, _NEGLIGIBLE)
    waits = max(math.ceil(longest / length), stride_of(length))
    tried: list[tuple[float, ChartArrays]] = []
    while len(tried) < _MOST_ROUNDS and not contest.is_late:
        improvement = ChartImprovement(grid, table, waits, contest.scale)
        tried.append((improvement.average_cost, table))
        least_before = min((cost for cost, _ in tried[:-2]), default=math.inf)
        if least_before - min(cost for cost, _ in tried) < _STALLED * contest.scale:
            break
        table = improvement.improved(most_steps)
    if tried:
        contest.enter(min(tried, key=lambda each: each[0])[1])
        contest.record(contest.bound, grid.size)


def _binding_limit(dynamics: Dynamics, best: Outcome) -> list[ChartLimitBinds]:
    """The steps that wait as long as they may, if a little longer would lower the cost."""
    table = best.policy.table(dynamics.problem)
    limit = dynamics.problem.max_interval[0]
    at_limit = (table.interval >= 0.99 * limit) & (table.interval < NEVER)
    if not at_limit.any():
        return []
    longer = table._replace(interval=table.interval + at_limit * math.ceil(limit / 50))
    try:
        cost = dynamics.objective(chain_of(dynamics, longer, resolution.PRECISE).average_cost)
    except resolution.TooManyAges:
        return []
    binds = cost < best.objective - 10 * NOISE * abs(best.objective)
    return [ChartLimitBinds(tuple(at_limit.nonzero()[0].tolist()))] if binds else []
