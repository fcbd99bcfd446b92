"""How much the estimate, and the decision that rests on it, depend on which units were seen."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qcontrol.analysis.estimator import Estimator
from qcontrol.analysis.evaluation import evaluate
from qcontrol.analysis.pairs import Pairs
from qcontrol.analysis.progress import Progress
from qcontrol.errors import QcontrolError, counted, error
from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution

_FEW_UNITS = 20
_FEW_RESAMPLES = 100


class Loss(NamedTuple):
    """What the recommended policy costs per period above each resample's own optimum."""

    mean: float
    median: float
    high: float  # the 95% point


class Bootstrap(NamedTuple):
    """`low` and `high` bound each probability at 95%; NaN where no resample had data."""

    resamples: int
    seed: int
    low: Floats
    high: Floats
    optimal_cost: tuple[float, float] | None
    loss: Loss | None
    warnings: list[str]


def resampled_matrices(
    estimator: Estimator, pairs: Pairs, start: Floats, seed: int
) -> Iterator[tuple[Floats, bool]]:
    """Draw whole units with replacement and refit, without end. A row without data is NaN."""
    _, unit = np.unique(pairs.unit, return_inverse=True)
    units, rng = int(unit.max()) + 1, np.random.default_rng(seed)
    if units < 2:
        raise error("the bootstrap draws whole units, but the log has pairs from only one")
    indirect, free = estimator.indirect, estimator.free
    while True:
        draws = np.bincount(rng.integers(units, size=units), minlength=units)
        counts = np.bincount(estimator.group_of_pair, draws[unit]).astype(float)
        estimate = estimator.estimate(counts, start)
        evidence = np.where(indirect, estimator.ends(counts), estimator.starts(counts))
        yield (
            np.where((free & (evidence == 0))[:, None], np.nan, estimate.matrix),
            estimate.converged,
        )


def summarise(
    matrices: Iterator[tuple[Floats, bool]],
    resamples: int,
    seed: int,
    units: int,
    decision: tuple[Solution, Callable[[Floats], Problem]] | None,
    progress: Progress,
) -> Bootstrap:
    drawn, costs, losses, unconverged = [], [], [], 0
    for done, (matrix, converged) in zip(range(resamples), matrices, strict=False):
        drawn.append(matrix)
        unconverged += not converged
        if decision:
            with suppress(QcontrolError):  # a row without data, or a problem that is refused
                evaluation = evaluate(decision[1](matrix), decision[0].policy)
                costs.append(evaluation.optimal_cost)
                losses.append(evaluation.saving)
        progress(done + 1, resamples)
    stack = np.array(drawn)
    low, high = np.full((2, *stack.shape[1:]), np.nan)
    has_data = ~np.isnan(stack).all(axis=0)
    low[has_data], high[has_data] = np.nanquantile(stack[:, has_data], [0.025, 0.975], axis=0)

    unusable = resamples - len(costs) if decision else int(np.isnan(stack).any(axis=(1, 2)).sum())
    doubts = {
        f"the log has only {counted(units, 'unit')}": units < _FEW_UNITS,
        f"{resamples} resamples are few (use 200 or more)": resamples < _FEW_RESAMPLES,
        f"{counted(unconverged, 'resample')} did not converge": unconverged > 0,
        f"{unusable} of the resamples lacked data for a state or could not be solved": unusable > 0,
    }
    return Bootstrap(
        resamples,
        seed,
        low,
        high,
        optimal_cost=tuple(np.quantile(costs, [0.025, 0.975]).tolist()) if costs else None,
        loss=Loss(float(np.mean(losses)), *np.quantile(losses, [0.5, 0.95]).tolist())
        if costs
        else None,
        warnings=[
            f"{doubt}, so the intervals may be too narrow" for doubt in doubts if doubts[doubt]
        ],
    )
