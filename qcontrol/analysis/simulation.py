"""A Monte Carlo check on the exact cost, and the spread of cost over a budget's horizon.

This is the regenerative method. Each of many machines is measured over whole cycles, which gives it
a total cost C and time T. The estimate is the ratio y = mean(C) / mean(T). By the delta method, its
variance is that of the mean of the independent terms y + (C - y T) / mean(T).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qcontrol.analysis import machines as rows
from qcontrol.analysis.machines import COSTS, COUNTS, FAILURES, TIME, Machines
from qcontrol.analysis.run_length import AgeingPreview, Preview, events_per_period
from qcontrol.analysis.solver_choice import solve_with, solver_for
from qcontrol.analysis.solvers import Effort
from qcontrol.analysis.solving import with_doubts
from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.display import Result
from qcontrol.model.limits import MAX_FINE_INTERVAL, MAX_INTERVAL, TINY
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress, silent
from qcontrol.model.refinement import fine_enough, refined
from qcontrol.model.results import Costs, Outcome, Rates
from qcontrol.model.results.doubts import Doubt, NoPresentCost, RareEvents, UnfinishedCycles
from qcontrol.model.results.sentences import warnings_of
from qcontrol.model.strategies import periods_of
from qcontrol.model.strategies.chart import Chart
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.dynamics import Dynamics

MAX_OVERRUN = 30_000  # events that a machine may take to finish its last cycle
_PRESENT_RUNS = 4000
_NEGLIGIBLE_DISCOUNT = 1e-7
_ROUNDING = 1e-11  # of the cost: the margin of a run in which nothing is left to chance
# Enough machines for their variance to be known, and few enough for each to have many cycles.
_FEWEST_MACHINES = 50
_MOST_MACHINES = 4000
_SHORTEST_LIFE = 1e3  # periods that each machine gets at least
_LIVES_TO_SETTLE = 100
_FEWEST_RUNS = 200  # from new
_MOST_HORIZON_RUNS = 20_000
_HORIZON_PERIODS = 10_000_000  # in all those runs together
_PRESENT_EVENTS = 2e6  # likewise
_PERIODS_IN_HORIZON = 1_000  # at least, if qcontrol chooses them


class Spread(NamedTuple):
    """`low` and `high` are the 5% and 95% points."""

    mean: float
    low: float
    median: float
    high: float


class Horizon(NamedTuple):
    """Totals over so many periods from new, across so many runs."""

    periods: int
    runs: int
    total_cost: Spread
    failures: Spread


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """`periods` is how many were measured: each machine finishes the cycle that it is in.

    With a discount, `present_cost` comes from separate runs that start new.
    """

    exact: Outcome
    average_cost: float
    confidence_interval: tuple[float, float]
    costs: Costs
    rates: Rates
    availability: float
    periods: int
    machines: int
    seed: int
    horizon: Horizon | None
    warnings: tuple[str, ...]
    present_cost: float | None = None
    present_cost_interval: tuple[float, float] | None = None
    time_in_state: Mapping[str, float] = field(default_factory=dict)

    @property
    def exact_cost(self) -> float:
        return self.exact.average_cost

    @property
    def time_unit(self) -> str:
        return self.exact.time_unit

    @property
    def cost_per_time_unit(self) -> float:
        return self.average_cost * self.exact.problem.periods_per_time_unit


def simulate(
    problem: Problem,
    policy: Policy | Chart | None = None,
    *,
    periods: int | str | None = None,
    seed: int = 1,
    horizon: int | str | None = None,
    progress: Progress = silent,
    effort: Effort | None = None,
) -> Simulation:
    """Run a policy, and estimate its cost with a 95% interval.

    Args:
        problem: The machine and its costs.
        policy: A policy or a chart; by default the optimal one.
        periods: How many to simulate, at least. By default a million, or as many more as it takes
            to see the rare events that matter.
        seed: The same seed gives the same draws.
        horizon: Add the spread of cost and failures over so many periods from new. This and
            `periods` may have a unit, as in "30 years".
        progress: Called with the work done and the total.
        effort: As for `solve`.

    Returns:
        The simulated costs and rates, beside the `exact` ones.

    Raises:
        QcontrolError: If the problem does not allow the policy, or a number is out of range.
    """
    if seed < 0:
        raise error("the seed must be 0 or more")
    as_given = problem
    problem = fine_enough(problem)
    if isinstance(horizon, str) and problem.has_chosen_period:
        length = periods_of(problem, horizon, option("horizon"))
        problem = refined(problem, length / _PERIODS_IN_HORIZON) if length > 0 else problem
    if policy is not None:
        problem, policy = policy.for_refinement(as_given, problem)
    periods = _length(as_given, problem, periods, "periods", math.inf)
    longest = MAX_FINE_INTERVAL if problem.is_continuous else MAX_INTERVAL
    horizon = _length(as_given, problem, horizon, "horizon", longest)
    dynamics = Dynamics(problem)
    if policy is None:
        exact: Outcome = solve_with(dynamics, effort=effort)
    else:
        exact = solver_for(problem).outcome(dynamics, policy)
    exact = with_doubts(exact)
    preview = (AgeingPreview if problem.ages else Preview)(dynamics.undiscounted, exact)
    periods = periods or preview.periods()
    long_run_rng, horizon_rng, present_rng = np.random.default_rng(seed).spawn(3)
    renewals = exact.rates.revisions + exact.rates.failures
    if problem.is_continuous:  # treatments may keep it from ever being new, for very many periods
        renewals += sum(exact.rates.treatments.values())
    lives = periods * min(renewals or 1, 1 / _SHORTEST_LIFE)
    count = int(np.clip(lives, _FEWEST_MACHINES, _MOST_MACHINES))
    machines = Machines(problem, exact.policy.table(problem), count, long_run_rng)
    totals, classes, unfinished = _measured(machines, preview, periods / count, progress, problem)

    estimates = _per_period(totals, classes)
    means = estimates.mean(axis=1)
    mean, margin = _mean_and_margin(estimates[COSTS].sum(axis=0))
    margin += _ROUNDING * float(np.abs(means[COSTS]).sum())
    measured = round(totals[TIME].sum())
    doubts: list[Doubt] = []
    if unfinished:
        doubts.append(UnfinishedCycles(unfinished))
    elif (rarest := preview.rarest(measured, margin)) is not None:
        doubts.append(RareEvents(rarest))
    present = _present_cost(exact, present_rng, progress) if problem.discount_rate else None
    present_cost = present_interval = None
    if present:
        present_cost, half_width = present
        present_interval = present_cost - half_width, present_cost + half_width
    elif problem.discount_rate:
        doubts.append(NoPresentCost())
    return Simulation(
        exact=exact,
        average_cost=mean,
        confidence_interval=(mean - margin, mean + margin),
        costs=_costs(means),
        rates=_rates(problem, means),
        availability=float(means[rows.UPTIME] - means[-problem.size :] @ problem.is_down),
        periods=measured,
        machines=count,
        seed=seed,
        horizon=_horizon(exact, horizon, horizon_rng, progress) if horizon else None,
        warnings=exact.warnings + warnings_of(problem, doubts),
        present_cost=present_cost,
        present_cost_interval=present_interval,
        time_in_state=dict(zip(problem.states, means[-problem.size :].tolist(), strict=True)),
    )


def _length(
    as_given: Problem, problem: Problem, time: int | str | None, name: str, most: float
) -> int | None:
    """In whole periods of the `problem`, which a policy may have made finer than `as_given`."""
    if time is None:
        return None
    periods = periods_of(as_given, time, option(name)) if isinstance(time, str) else time
    periods *= problem.periods_in_one_of(as_given)
    if not 1 <= round(periods) <= most:
        limit = "1 or more" if most == math.inf else f"from 1 to {most:,}"
        raise error(f"{option(name)} must be {limit} periods")
    return round(periods)


def _costs(means: Floats) -> Costs:
    running, inspection, revision, repair, treatment = means[COSTS].tolist()
    return Costs(running, inspection, revision, repair).with_treatment(treatment)


def _rates(problem: Problem, means: Floats) -> Rates:
    treatments, methods = np.split(means[COUNTS : -problem.size], [len(problem.treatments)])
    rates = Rates(float(methods.sum()), float(means[rows.REVISIONS]), float(means[FAILURES]))
    return rates.with_details(problem, treatments, methods)


def _mean_and_margin(values: Floats) -> tuple[float, float]:
    freedom = len(values) - 1
    student = 1.959964 + 2.372 / freedom + 2.82 / freedom**2  # the 97.5% point of Student's t
    return float(values.mean()), float(student * values.std(ddof=1) / np.sqrt(len(values)))


def _measured(
    machines: Machines, preview: Preview, length: float, progress: Progress, problem: Problem
) -> tuple[Floats, Indices, int]:
    """As `_whole_cycles`. A machine that has no cycles is measured after it has long settled."""
    classes = preview.classes()
    if classes is not None:
        return _whole_cycles(machines, classes, length, progress)
    settled = max(length, _LIVES_TO_SETTLE * problem.mean_life)
    while (machines.totals[TIME] < settled).any():
        machines.advance(settled)
    machines.totals[:] = 0
    totals = _from_new(machines, length, progress)
    return totals, np.zeros(totals.shape[1], dtype=np.intp), 0


def _whole_cycles(
    machines: Machines, classes: Indices, length: float, progress: Progress
) -> tuple[Floats, Indices, int]:
    """Measure each machine from its first recurrent situation, until it is back there after at
    least `length` periods. Returns the totals, the classes, and how many were cut short."""

    def situations() -> Indices:
        step, state = machines.situations()
        return np.asarray(step * classes.shape[1] + state)

    class_of = classes.ravel()
    anchors = situations()  # where each machine's cycles start and end
    finished: list[tuple[Floats, Indices]] = []
    overrun = 0
    while len(anchors) and overrun < MAX_OVERRUN:
        warming_up = class_of[anchors] < 0
        is_late = machines.totals[TIME] >= length
        # A machine that is past its time runs on from event to event, until its cycle ends.
        machines.advance(np.where(is_late | warming_up, np.inf, length))
        now = situations()
        if warming_up.any():
            starting = warming_up & (class_of[now] >= 0)
            anchors[starting] = now[starting]
            machines.totals[:, starting] = 0
        done = (now == anchors) & (machines.totals[TIME] >= length) & ~warming_up
        overrun += bool((is_late | warming_up).all())
        progress(min(machines.totals[TIME].min(), length), length)
        if done.any():
            finished.append((machines.totals[:, done], anchors[done]))
            anchors = anchors[~done]
            machines.keep(~done)
    all_totals, all_anchors = zip(*finished, (machines.totals, anchors), strict=True)
    return np.hstack(all_totals), class_of[np.hstack(all_anchors)], len(anchors)


def _per_period(totals: Floats, classes: Indices) -> Floats:
    """The delta method's term for each machine, with a ratio of its own for each class."""
    terms = np.empty_like(totals)
    for index in np.unique(classes):
        own = totals[:, classes == index]
        time = max(own[TIME].mean(), TINY)
        ratio = own.mean(axis=1, keepdims=True) / time
        terms[:, classes == index] = ratio + (own - ratio * own[TIME]) / time
    return terms


def _from_new(machines: Machines, until: float, progress: Progress) -> Floats:
    """The totals of each machine when it reaches a time."""
    finished = []
    while machines.totals.size:
        machines.advance(until)
        progress(min(machines.totals[TIME].min(), until), until)
        done = machines.totals[TIME] >= until
        if done.any():
            finished.append(machines.totals[:, done])
            machines.keep(~done)
    return np.hstack(finished)


def _present_cost(
    exact: Outcome, rng: np.random.Generator, progress: Progress
) -> tuple[float, float] | None:
    """The mean and its margin, unless the discount takes too many events to die away."""
    problem = exact.problem
    until = -math.log(_NEGLIGIBLE_DISCOUNT) / math.log1p(problem.discount_rate)
    events = until * events_per_period(exact)
    if events > MAX_OVERRUN:
        return None
    runs = int(np.clip(_PRESENT_EVENTS / (events + 1), _FEWEST_RUNS, _PRESENT_RUNS))
    machines = Machines(problem, exact.policy.table(problem), runs, rng, discounted=True)
    mean, margin = _mean_and_margin(_from_new(machines, until, progress)[rows.PRESENT_COST])
    left_out = 10 * _NEGLIGIBLE_DISCOUNT * abs(mean)  # generously, all that comes after `until`
    return mean, margin + left_out


def _horizon(exact: Outcome, periods: int, rng: np.random.Generator, progress: Progress) -> Horizon:
    events = periods * events_per_period(exact)
    if exact.problem.is_continuous and events > MAX_INTERVAL:
        raise error(f"the horizon holds over {MAX_INTERVAL:,} events", "shorten it")
    length = max(events, 1) if exact.problem.is_continuous else periods
    runs = int(np.clip(_HORIZON_PERIODS // length, _FEWEST_RUNS, _MOST_HORIZON_RUNS))
    machines = Machines(exact.problem, exact.policy.table(exact.problem), runs, rng)
    totals = _from_new(machines, periods, progress)

    def spread(values: Floats) -> Spread:
        points = np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf")
        return Spread(float(values.mean()), *points.tolist())

    return Horizon(periods, runs, spread(totals[COSTS].sum(axis=0)), spread(totals[FAILURES]))
