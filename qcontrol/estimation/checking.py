"""Does it fit? What the fitted model predicts for each inspection, against what was found."""

from typing import NamedTuple

import numpy as np

from qcontrol.estimation.estimator import Estimator
from qcontrol.estimation.pairs import Pairs
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.log import RUNNING

_MOST_BANDS = 5
_SIGMAS = 4.0  # a clean log is this far off about once in 30,000 times
_NO_PAST, _STAYED, _WORSENED, _IMPROVED = range(4)


class Band(NamedTuple):
    """The inspections after gaps of some lengths, in periods, by the state that they found."""

    shortest: float
    longest: float
    observed: Floats
    predicted: Floats


class Check(NamedTuple):
    """`carried_for` is the usual time between changes, if ratings look carried forward.
    `misfit` is the share of the changes that the model misplaces, if that is beyond chance."""

    bands: tuple[Band, ...]
    wavers: bool
    carried_for: float | None
    misfit: float | None


def check_fit(estimator: Estimator, pairs: Pairs, stack: Floats) -> Check:
    chances, row = estimator.evidence.predicted(stack)
    size, assumptions = estimator.size, estimator.assumptions
    inspected = (pairs.end != RUNNING) & estimator.working[pairs.end]
    if not inspected.any():
        return Check((), False, None, None)
    past = np.where(np.roll(pairs.end > pairs.start, 1), _WORSENED, _STAYED).astype(np.int8)
    past[~pairs.follows] = _NO_PAST
    past[pairs.after_improvement] = _IMPROVED
    lengths, counts = np.unique(pairs.gap[inspected], return_counts=True)
    # Bands hold about equally many inspections, and never split one length of gap.
    shares = (np.cumsum(counts) - counts) / counts.sum()
    band_of_length = np.arange(len(lengths))
    if len(lengths) > _MOST_BANDS:
        band_of_length = np.unique((shares * _MOST_BANDS).astype(np.intp), return_inverse=True)[1]
    band = band_of_length[lengths.searchsorted(pairs.gap[inspected])]

    shape = int(band.max()) + 1, size, 4
    cell = np.ravel_multi_index((band, pairs.start[inspected], past[inspected]), shape)
    cells = int(np.prod(shape))
    observed = np.bincount(cell * size + pairs.end[inspected], minlength=cells * size).astype(float)
    keys, repeats = np.unique(cell * len(chances) + row[inspected], return_counts=True)
    predicted: Floats = np.zeros((cells, size))
    np.add.at(predicted, keys // len(chances), chances[keys % len(chances)] * repeats[:, None])
    observed, predicted = observed.reshape(*shape, size), predicted.reshape(*shape, size)

    bands = []
    for index in range(shape[0]):
        own = lengths[band_of_length == index] / pairs.ticks
        totals = (
            table[index].sum(axis=(0, 1))[estimator.working] for table in (observed, predicted)
        )
        bands.append(Band(float(own[0]), float(own[-1]), *totals))
    found, expected = _by_move(observed), _by_move(predicted)
    wavers = not assumptions.misread and _wavers(
        pairs, found, expected, assumptions.allow_improvement
    )
    carried = None if assumptions.thin else _carried_for(pairs, found, expected, inspected)
    return Check(tuple(bands), wavers, carried, _misfit(found, expected))


def _by_move(table: Floats) -> Floats:
    """The last axis as four moves: better, the same, one worse, and more."""
    size = table.shape[1]
    moves = (np.arange(size) - np.arange(size)[:, None] + 1).clip(0, 3)
    return np.asarray(np.einsum("bspe,sem->bspm", table, np.eye(4)[moves]))


def _worsenings(table: Floats, past: int) -> float:
    return float(table[:, :, past, 2:].sum())


def _wavers(pairs: Pairs, found: Floats, expected: Floats, may_improve: bool) -> bool:
    """Ratings that go up come straight down again, or often go up by one short of the best."""
    again, usual = _worsenings(found, _IMPROVED), _worsenings(expected, _IMPROVED)
    if again > 1.3 * usual and again - usual > _SIGMAS * np.sqrt(usual + 1):
        return True
    start, end = pairs.improvements.T
    small = np.count_nonzero((start - end == 1) & (end > 0))
    is_typical = 2 * np.count_nonzero(start - end == 1) > len(start)
    return bool(not may_improve and is_typical and small >= max(10, 0.05 * found[..., 2:].sum()))


def _carried_for(pairs: Pairs, found: Floats, expected: Floats, inspected: Flags) -> float | None:
    """Right after a change, a rating that is carried forward cannot change again."""
    again, usual = _worsenings(found, _WORSENED), _worsenings(expected, _WORSENED)
    if not (again < 0.6 * usual and usual - again > _SIGMAS * np.sqrt(usual)):
        return None
    changes: Indices = np.flatnonzero((pairs.end != pairs.start) & inspected)
    is_same_history = np.diff(np.cumsum(~pairs.follows)[changes]) == 0
    lasted = np.diff(np.cumsum(pairs.gap, dtype=float)[changes])[is_same_history] / pairs.ticks
    return float(max(2, round(np.quantile(lasted, 0.2)))) if len(lasted) else 2.0


def _misfit(found: Floats, expected: Floats) -> float | None:
    """Pearson's test, by gap, starting state and previous move, where enough is expected."""
    small = expected < 5
    # What is too rare to judge alone goes with the move that is most expected.
    largest = np.eye(4)[expected.argmax(axis=-1)]
    found, expected = (
        table * ~small + largest * (table * small).sum(axis=-1, keepdims=True)
        for table in (found, expected)
    )
    judged = expected >= 5
    freedom = int(judged.sum() - judged.any(axis=-1).sum())
    if freedom < 1:
        return None
    statistic = ((found - expected)[judged] ** 2 / expected[judged]).sum()
    spread = 2 / (9 * freedom)  # Wilson and Hilferty's normal approximation
    sigmas = ((statistic / freedom) ** (1 / 3) - 1 + spread) / np.sqrt(spread)
    changes = expected.sum() - expected[..., 1].sum()
    share = float(np.abs(found - expected)[judged].sum() / 2 / max(changes, 1))
    return min(share, 1.0) if sigmas > _SIGMAS and share > 0.05 else None
