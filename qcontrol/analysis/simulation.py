"""A Monte Carlo check on the exact cost, and the spread of cost over a budget's horizon."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcontrol.analysis.machines import COSTS, EVENTS, FAILURES, TIME, UPTIME, Machines
from qcontrol.analysis.progress import Progress, silent
from qcontrol.errors import error
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Costs, Outcome, Rates
from qcontrol.solver.chain import Chain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.evaluate import evaluate_policy, reached_classes
from qcontrol.solver.iterate import solve

MAX_OVERRUN = 400_000  # periods that a machine may take to finish its last cycle
_FEW_EVENTS = 50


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


@dataclass(frozen=True, eq=False)
class Simulation:
    """`periods` is how many were measured: each machine finishes the cycle that it is in."""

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

    @property
    def exact_cost(self) -> float:
        return self.exact.average_cost


def simulate(
    problem: Problem,
    policy: Policy | None = None,
    *,
    periods: int = 1_000_000,
    seed: int = 1,
    horizon: int | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Run a policy, by default the optimal one, and estimate its cost with a 95% interval."""
    if periods < 1 or seed < 0 or (horizon is not None and horizon < 1):
        raise error("periods and horizon must be 1 or more, and seed 0 or more")
    dynamics = Dynamics(problem)
    if policy is not None:
        policy.check(problem)
    exact = solve(problem) if policy is None else evaluate_policy(dynamics, policy)
    long_run_rng, horizon_rng = np.random.default_rng(seed).spawn(2)
    renewals = exact.rates.revisions + exact.rates.failures
    count = int(np.clip(periods * min(renewals or 1, 1e-3), 50, 4000))
    machines = Machines(problem, exact.policy, count, long_run_rng)
    classes = _classes_of_situations(Chain(dynamics, exact.policy))
    totals, ended_in, unfinished = _whole_cycles(machines, classes, periods / count, progress)

    estimates = _per_period(totals, ended_in)
    means, costs = estimates.mean(axis=1), estimates[COSTS].sum(axis=0)
    student = 1.959964 + 2.372 / (count - 1) + 2.82 / (count - 1) ** 2  # t's 97.5% point
    rounding = 1e-11 * np.abs(means[COSTS]).sum()
    margin = float(student * costs.std(ddof=1) / np.sqrt(count) + rounding)
    mean, measured = float(means[COSTS].sum()), round(totals[TIME].sum())
    return Simulation(
        exact=exact,
        average_cost=mean,
        confidence_interval=(mean - margin, mean + margin),
        costs=Costs(*means[COSTS].tolist()),
        rates=Rates(*means[EVENTS].tolist()),
        availability=float(means[UPTIME]),
        periods=measured,
        machines=count,
        seed=seed,
        horizon=_horizon(exact, horizon, horizon_rng, progress) if horizon else None,
        warnings=exact.warnings + _doubts(exact, measured, unfinished),
    )


def _classes_of_situations(chain: Chain) -> Indices:
    """For each of `Machines.situations`, its recurrent class, or -1. This says when to start and
    stop measuring, so that the start from new does not bias the mean; no cost comes from it."""
    problem, count = chain.problem, len(chain.kept)
    classes = np.full(2 * problem.size + 1, -1)
    for index, nodes in enumerate(reached_classes(chain)):
        if nodes[0] < count:
            classes[chain.kept[nodes]] = index
        else:
            classes[problem.size + problem.closed_classes[nodes[0] - count]] = index
    return classes


def _whole_cycles(
    machines: Machines, classes: Indices, length: float, progress: Progress
) -> tuple[Floats, Indices, int]:
    """Measure each machine from its first recurrent situation, until it is back there after at
    least `length` periods. Returns the totals, the classes, and how many were cut short."""
    anchors = machines.situations()
    totals = np.zeros((TIME + 1, len(anchors)))
    finished: list[tuple[Floats, Indices]] = []
    for period in range(int(length) + MAX_OVERRUN):
        totals += machines.run_period()
        situations, warming_up = machines.situations(), classes[anchors] < 0
        if warming_up.any():
            starting = warming_up & (classes[situations] >= 0)
            anchors[starting], totals[:, starting] = situations[starting], 0
        done = (situations == anchors) & (totals[TIME] >= length) & ~warming_up
        if done.any():
            finished.append((totals[:, done], anchors[done]))
            totals, anchors = totals[:, ~done], anchors[~done]
            machines.keep(~done)
            if not len(anchors):
                break
        progress(min(period, length), length)
    all_totals, all_anchors = zip(*finished, (totals, anchors), strict=True)
    return np.hstack(all_totals), classes[np.hstack(all_anchors)], len(anchors)


def _per_period(totals: Floats, classes: Indices) -> Floats:
    """One independent term for each machine, whose mean is the ratio of totals in each class."""
    terms = np.empty_like(totals)
    for index in np.unique(classes):
        own = totals[:, classes == index]
        time = max(own[TIME].mean(), 1e-300)
        ratio = own.mean(axis=1, keepdims=True) / time
        terms[:, classes == index] = ratio + (own - ratio * own[TIME]) / time
    return terms


def _doubts(exact: Outcome, periods: int, unfinished: int) -> tuple[str, ...]:
    if unfinished:
        return (
            f"{unfinished} machines had not finished a cycle or settled after {MAX_OVERRUN:,} more "
            "periods, so the simulated cost is biased; use a longer period",
        )
    failures = exact.rates.failures * periods
    if exact.costs.repair and failures < _FEW_EVENTS:
        return (
            f"only about {failures:.2g} failures are expected in this run, so the interval may be "
            "too narrow; simulate more periods",
        )
    return ()


def _horizon(exact: Outcome, periods: int, rng: np.random.Generator, progress: Progress) -> Horizon:
    runs = int(np.clip(10_000_000 // periods, 200, 20_000))
    machines = Machines(exact.problem, exact.policy, runs, rng)
    totals = np.zeros((TIME + 1, runs))
    while (running := totals[TIME] < periods).any():
        totals += machines.run_period() * running
        progress(totals[TIME, 0], periods)

    def spread(values: Floats) -> Spread:
        points = np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf")
        return Spread(float(values.mean()), *points.tolist())

    return Horizon(periods, runs, spread(totals[COSTS].sum(axis=0)), spread(totals[FAILURES]))
