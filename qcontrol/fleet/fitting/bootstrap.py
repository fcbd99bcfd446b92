"""How much the estimate, and the decision that rests on it, depend on which units were seen.

This is the percentile bootstrap, with units as clusters: draw as many units as there are, with
replacement, and fit again. The 2.5% and 97.5% points of the results bound a 95% interval. A draw
only changes the weight of each pair, so nothing is read or indexed again.

Reference: SciPy's `stats.bootstrap`, after Efron and Tibshirani (1993).
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from qcontrol.analysis.evaluation import Evaluation, evaluate
from qcontrol.errors import QcontrolError, error
from qcontrol.extras import WithExtras
from qcontrol.fleet.fitting import sentences
from qcontrol.fleet.fitting.estimator import Estimator, Model
from qcontrol.fleet.fitting.pairs import Pairs
from qcontrol.fleet.fitting.parameters import Unrecorded
from qcontrol.fleet.fitting.weights import among, resamples_of
from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.model.progress import Progress
from qcontrol.model.results import Solution

_FEW_UNITS = 20
_FEW_RESAMPLES = 100
INTERVAL = (0.025, 0.975)


class Loss(NamedTuple):
    """What the recommended policy costs per period above each resample's own optimum."""

    mean: float
    median: float
    high: float  # the 95% point


class _Intervals(NamedTuple):
    resamples: int
    seed: int
    low: Floats
    high: Floats
    optimal_cost: tuple[float, float] | None
    loss: Loss | None
    warnings: list[str]


class Bootstrap(WithExtras, _Intervals):  # type: ignore[misc]
    """`low` and `high` bound each probability at 95%; NaN where no resample had data.

    `others` has the same two matrices for "rates", "readings", "unrecorded_work" and
    "prompted_work", if those were fitted. `effects` has them for each treatment whose effect was.
    """

    others: Mapping[str, tuple[Floats, Floats]] = MappingProxyType({})
    effects: Mapping[str, tuple[Floats, Floats]] = MappingProxyType({})


def resample(
    estimator: Estimator,
    pairs: Pairs,
    start: Floats,
    resamples: int,
    seed: int,
    solution: Solution | None,
    problem_for: Callable[[Model], Problem | None],
    progress: Progress,
) -> Bootstrap:
    """Draw whole units with replacement, refit, and try the `solution` on each result."""
    _, first, unit = np.unique(pairs.unit, return_index=True, return_inverse=True)
    weights = among(pairs.weight, first)
    units = len(first) if weights is None else round(weights.sum())
    if units < 2:
        raise error("the bootstrap draws whole units, but the log has pairs from only one")
    models = []
    costs = []
    losses = []
    unconverged = unusable = 0
    for draws in resamples_of(len(first), weights, resamples, seed, progress):
        counts = estimator.evidence.counts(draws[unit].astype(float))
        estimate = estimator.estimate(counts, start)
        support = np.where(
            estimator.indirect, estimator.ends(counts), estimator.untreated_starts(counts)
        )
        lacks_data = (estimator.free & (support == 0))[:, None]
        model = estimator.model(estimate.matrix)
        models.append(model._replace(transitions=np.where(lacks_data, np.nan, model.transitions)))
        unconverged += not estimate.converged
        if solution and (evaluation := _tried_on(models[-1], solution, problem_for)):
            scale = _in_periods_of(solution.problem, evaluation.problem)
            costs.append(evaluation.optimal_cost * scale)
            losses.append(evaluation.saving * scale)
        elif solution or lacks_data.any():
            unusable += 1

    warnings = []
    if units < _FEW_UNITS:
        warnings.append(sentences.few_units(units))
    if resamples < _FEW_RESAMPLES:
        warnings.append(sentences.few_resamples(resamples))
    if unconverged:
        warnings.append(sentences.resamples_not_converged(unconverged))
    if unusable:
        warnings.append(sentences.resamples_unusable(unusable))
    cost_range = None
    loss = None
    if costs:
        cost_range = tuple(np.quantile(costs, INTERVAL).tolist())
        loss = Loss(float(np.mean(losses)), *np.quantile(losses, [0.5, 0.95]).tolist())
    bounds = {
        name: _bounds(np.array([getattr(model, name) for model in models]))
        for name, matrix in models[0]._asdict().items()
        if matrix is not None
    }
    low, high = bounds.pop("transitions")
    if not estimator.has_unrecorded:
        del bounds["unrecorded_work"]
    if estimator.unrecorded != Unrecorded.PROMPTED:
        del bounds["prompted_work"]
    lows, highs = bounds.pop("effects")
    kinds = np.flatnonzero(estimator.fitted_kinds).tolist()
    effects = {estimator.treatments[kind]: (lows[kind], highs[kind]) for kind in kinds}
    return Bootstrap(
        resamples, seed, low, high, cost_range, loss, warnings, others=bounds, effects=effects
    )


def _in_periods_of(problem: Problem, other: Problem) -> float:
    """What turns the other's cost into this one's, where each may have a period chosen for it."""
    return 1.0 if problem.discount_rate else other.periods_in_one_of(problem)


def _tried_on(
    model: Model, solution: Solution, problem_for: Callable[[Model], Problem | None]
) -> Evaluation | None:
    with suppress(QcontrolError):  # a row without data, or a problem that is refused
        problem = problem_for(model)
        # A resample may give a reading that the chart leaves out.
        strategy = solution.policy.for_any_reading(solution.problem)
        evaluation = evaluate(problem, strategy) if problem else None
        if evaluation and evaluation.optimum:
            return evaluation
    return None


def _bounds(stack: Floats) -> tuple[Floats, Floats]:
    low, high = np.full((2, *stack.shape[1:]), np.nan)
    has_data = ~np.isnan(stack).all(axis=0)
    if has_data.any():
        low[has_data], high[has_data] = np.nanquantile(stack[:, has_data], INTERVAL, axis=0)
    return low, high
