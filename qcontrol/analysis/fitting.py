"""The one-period transition matrix, from inspection records at uneven intervals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qcontrol.analysis.bootstrap import Bootstrap, resampled_matrices, summarise
from qcontrol.analysis.em import Estimate
from qcontrol.analysis.estimator import FEW_PAIRS, Estimator
from qcontrol.analysis.pairs import RowCounts, pairs_of
from qcontrol.analysis.progress import Progress, silent
from qcontrol.errors import Place, counted, error, listing
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.log import Log
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.validation import is_whole
from qcontrol.solver.iterate import solve

_AS_LIKELY = 0.01  # a difference in log-likelihood that the records cannot tell apart


@dataclass(frozen=True, eq=False)
class Fit:
    """`transitions` is square, in the order of `states`; a failure's row is absorbing.

    `pairs_from` counts the pairs that start in each state. `problem` is there if costs were given,
    and `solution` if there was a bootstrap too.
    """

    source: str
    states: tuple[str, ...]
    transitions: Floats
    log_likelihood: float
    converged: bool
    iterations: int
    rows: RowCounts
    units: int
    pairs_from: Floats
    problem: Problem | None
    solution: Solution | None
    bootstrap: Bootstrap | None
    warnings: tuple[str, ...]

    @property
    def pairs(self) -> int:
        return self.rows.used


def fit(
    log: Log,
    problem_with: Callable[[Floats], Problem] | None = None,
    *,
    allow_improvement: bool = False,
    fallback_rows: Floats | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    progress: Progress = silent,
) -> Fit:
    """Estimate the matrix by maximum likelihood.

    `problem_with` makes a problem from a matrix. A state without data takes its row from
    `fallback_rows`, and is an error if that row is all zeros. `bootstrap` counts the resamples.
    """
    pairs = pairs_of(log, allow_improvement)
    if not pairs.rows.used:
        hint = "each unit needs two observations, at least half a period apart, with no improvement"
        raise error("the log has no pair of observations to fit", hint, Place(log.source))
    estimator = Estimator(log, pairs, allow_improvement)
    unseen = estimator.unseen
    given = _given_rows(log, unseen, fallback_rows)

    # Two far-apart starts guard against a local maximum, and show a row that the data leave open.
    guesses = [
        np.where(unseen[:, None], given, estimator.first_guess(*way)) for way in ((1, 0), (3, 3))
    ]
    estimates = [estimator.estimate(estimator.counts, guess) for guess in guesses]
    best, other = sorted(estimates, key=lambda estimate: -round(estimate.log_likelihood, 6))
    if best.log_likelihood == -np.inf:
        raise error("the log holds a change of state that the given rows make impossible")

    def square(matrix: Floats) -> Floats:
        return np.where(estimator.working[:, None], matrix, np.eye(len(matrix)))

    warnings = [*log.warnings, *pairs.warnings, *_doubts(log, estimator, best, other)]
    problem = problem_with(square(best.matrix)) if problem_with else None
    units, solution, resampled = len(np.unique(pairs.unit)), None, None
    if bootstrap:
        # A little of the first guess lets a resample use a transition that the estimate lacks.
        start = 0.99 * best.matrix + 0.01 * guesses[0]
        refits = resampled_matrices(estimator, pairs, start, seed)
        solution = solve(problem) if problem else None
        decision = (solution, problem_with) if solution and problem_with else None
        matrices = ((square(matrix), converged) for matrix, converged in refits)
        resampled = summarise(matrices, bootstrap, seed, units, decision, progress)
        warnings += resampled.warnings
    if problem:
        warnings += (solution or problem).warnings
    return Fit(
        source=log.source,
        states=log.states,
        transitions=square(best.matrix),
        log_likelihood=best.log_likelihood,
        converged=best.converged,
        iterations=best.iterations,
        rows=pairs.rows,
        units=units,
        pairs_from=estimator.starts(estimator.counts),
        problem=problem,
        solution=solution,
        bootstrap=resampled,
        warnings=tuple(warnings),
    )


def _given_rows(log: Log, unseen: Flags, fallback: Floats | None) -> Floats:
    rows = np.zeros((len(unseen),) * 2) if fallback is None else np.asarray(fallback, dtype=float)
    totals = rows.sum(axis=1)
    usable = is_whole(totals) & (rows >= 0).all(axis=1)
    if missing := _named(log, unseen & ~usable):
        raise error(
            f"there is no data for {counted(len(missing), 'state')}: no pair of observations "
            f"starts in {listing(missing)}",
            "leave such a state out, merge it with a neighbour in the log, or give its row, "
            "summing to 1, under 'transitions' in a --problem file",
            Place(log.source),
        )
    return np.asarray(rows / np.where(usable, totals, 1)[:, None])


def _named(log: Log, states: Flags) -> list[str]:
    return [f"'{log.states[state]}'" for state in np.flatnonzero(states)]


def _doubts(log: Log, estimator: Estimator, best: Estimate, other: Estimate) -> Iterator[str]:
    starts, ends = estimator.starts(estimator.counts), estimator.ends(estimator.counts)
    unstarted, never_left = starts == 0, best.matrix.diagonal() == 1
    doubts = {
        "there is no data for {}, so the problem's own row was kept": estimator.unseen,
        "no pair starts in {}; as the worst state, it stays put": estimator.forced & unstarted,
        "no pair starts in {}, so its row is estimated only indirectly": estimator.indirect,
        f"little data: under {FEW_PAIRS} pairs start in {{}}": (
            estimator.free & ~unstarted & (starts < FEW_PAIRS)
        ),
        "the records do not determine the row of {}; shorter gaps would": _left_open(best, other),
        "no pair ends in {}, so its estimated chance is 0": ~estimator.working & (ends == 0),
        "no unit was seen to leave {}, so the estimate is that none does": (
            estimator.free & never_left
        ),
    }
    for doubt, states in doubts.items():
        if states.any():
            yield doubt.format(listing(_named(log, states)))
    if not best.converged:
        yield f"the fit did not converge in {best.iterations:,} iterations"


def _left_open(best: Estimate, other: Estimate) -> Flags:
    """The rows in which an equally likely estimate differs by much of the chance of moving."""
    moving = np.maximum(1 - best.matrix.diagonal(), 1 - other.matrix.diagonal())
    differs = np.abs(best.matrix - other.matrix).max(axis=1) > 0.1 * moving + 1e-9
    return np.asarray(differs & (best.log_likelihood - other.log_likelihood < _AS_LIKELY))
