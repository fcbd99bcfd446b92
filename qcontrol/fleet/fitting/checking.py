"""Goodness of fit: what the model predicts for each inspection, against what was found.

The inspections are counted in cells, by the length of the gap, the starting state, the previous
move and the move that was found. A Markov chain has no memory, so the previous move should not
matter. Where it does, ratings waver or are carried forward. Any other misfit shows in Pearson's
statistic

    X^2 = sum over the cells of (found - expected)^2 / expected,

which is about chi-squared with k degrees of freedom. By the approximation of Wilson and Hilferty,
(X^2 / k)^(1/3) is then normal, with variance 2 / (9 k) and a mean of 1 less that variance.

Wear that changes over the years shows in a score test. Each time at which the log could be split
sets the worsenings beyond those expected after it against those before it.

Reference: Pearson's test, as in SciPy's `stats.chisquare`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.extras import WithExtras
from qcontrol.fleet.fitting.estimator import Estimator
from qcontrol.fleet.fitting.evidence import Predictions
from qcontrol.fleet.fitting.pairs import Pairs
from qcontrol.fleet.fitting.parameters import Parameters
from qcontrol.fleet.fitting.weights import among, quantile, weighted
from qcontrol.fleet.logs.log import Log
from qcontrol.model.arrays import Flags, Floats, Indices, normalised, numbered

_MOST_BANDS = 5
_SIGMAS = 4.0  # a clean log is this far off about once in 30,000 times
_FEWEST_EXPECTED = 5  # in a cell, by the usual rule for Pearson's test
_MATERIAL = 0.05  # of the changes; in a large log, a smaller misfit is significant but harmless
_FAR_MORE = 1.3  # times as many as expected
_FAR_FEWER = 0.6
_FEWEST_SMALL_RISES = 10

_FEWEST_SEEN_AGAIN = 10  # after a small rise, to tell whether such rises last
_SIGMAS_IF_SUSPECT = 2.5
_MOST_ERAS = 40
_SIGMAS_OF_ANY_SPLIT = 4.5  # more, since the largest of many is taken
_FEWEST_IN_AN_ERA = 20  # expected worsenings
_OTHER_PACE = 1.25  # times as fast

_NO_PAST, _STAYED, _WORSENED, _ROSE_BY_ONE, _ROSE_MORE, _TREATED = _PASTS = range(6)
_BETTER, _SAME, _ONE_WORSE, _MORE_WORSE = _MOVES = range(4)


class Band(NamedTuple):
    """The inspections after gaps of some lengths, in periods, by the state that they found."""

    shortest: float
    longest: float
    observed: Floats
    predicted: Floats


class Drift(NamedTuple):
    """From this `time` on, units worsen so many times as often as before it."""

    time: float
    ratio: float


class _FourChecks(NamedTuple):
    bands: tuple[Band, ...]
    wavers: bool
    carried_for: float | None
    misfit: float | None


class Check(WithExtras, _FourChecks):  # type: ignore[misc]
    """`carried_for` is the usual time between changes, if ratings look carried forward.
    `misfit` is the share of the changes that the model misplaces, if that is beyond chance."""

    drift: Drift | None = None


def check_fit(
    log: Log, estimator: Estimator, pairs: Pairs, stack: Floats, counts: Parameters
) -> Check:
    """`counts` are those that the E step expects."""
    assumptions = estimator.assumptions
    inspected = (pairs.end >= 0) & estimator.working[pairs.end]
    if not inspected.any():
        return Check(bands=(), wavers=False, carried_for=None, misfit=None)
    lengths, length = numbered(pairs.gap[inspected])
    band_of_length = _bands(np.bincount(length, among(pairs.weight, inspected)))
    band = band_of_length.astype(np.int8)[length]
    del length
    chances, row_of_pair = estimator.evidence.predicted(estimator.parameters(stack))
    prediction = Predictions(chances, row_of_pair[inspected])
    del row_of_pair
    observed, predicted = _tables(pairs, estimator.known.shows, prediction, inspected, band)
    del band

    bands = []
    for index in range(len(observed)):
        own = lengths[band_of_length == index] / pairs.ticks
        by_state = [table[index].sum(axis=(0, 1)) for table in (observed, predicted)]
        working = [totals[estimator.working] for totals in by_state]
        bands.append(Band(float(own[0]), float(own[-1]), *working))
    found = _by_move(observed)
    expected = _by_move(predicted)
    # Over a long gap, a renewal and the wear after it look like a small rise. The fit tells which.
    seen = (
        np.zeros_like(pairs.improvements) if assumptions.allow_improvement else pairs.improvements
    )
    rises = [seen, counts.unrecorded + counts.prompted] if estimator.has_unrecorded else [seen]
    return Check(
        bands=tuple(bands),
        wavers=not assumptions.misread and _wavers(rises, found, expected),
        carried_for=None if assumptions.thin else _carried_for(pairs, found, expected, inspected),
        misfit=_misfit(found, expected),
        drift=_drift(log, pairs, prediction, inspected),
    )


def _bands(counts: Indices | Floats) -> Indices:
    """The band of each length of gap, so that they hold about equally many inspections."""
    if len(counts) <= _MOST_BANDS:
        return np.arange(len(counts))
    share_of_shorter = (np.cumsum(counts) - counts) / counts.sum()
    _, bands = np.unique((share_of_shorter * _MOST_BANDS).astype(np.intp), return_inverse=True)
    return bands


def _tables(
    pairs: Pairs, shows: Floats, prediction: Predictions, inspected: Flags, band: NDArray[np.int8]
) -> tuple[Floats, Floats]:
    """The inspections that were observed, and those predicted, at [band, start, past, end]."""
    chances, row = prediction
    size = chances.shape[1]
    past = np.where(np.roll(pairs.end > pairs.start, 1), _WORSENED, _STAYED).astype(np.int8)
    past[~pairs.follows] = _NO_PAST
    past[pairs.rise_before == 1] = _ROSE_BY_ONE
    past[pairs.rise_before > 1] = _ROSE_MORE
    past[pairs.jobs.pair] = _TREATED
    shape = int(band.max()) + 1, size, len(_PASTS)
    cells = int(np.prod(shape))
    cell = np.ravel_multi_index((band, pairs.start[inspected], past[inspected]), shape)
    found = pairs.end_finding[inspected]
    is_plain = found < size
    weights = among(pairs.weight, inspected)
    plain = cell[is_plain] * size
    plain += found if is_plain.all() else found[is_plain]
    observed = np.bincount(plain, among(weights, is_plain), cells * size).astype(float)
    del plain
    # An uncertain finding is shared among its states, as the prediction makes them likely.
    shares = normalised(chances[row[~is_plain]] * shows[found[~is_plain]])
    shares = weighted(shares.T, among(weights, ~is_plain)).T
    np.add.at(observed.reshape(cells, size), cell[~is_plain], shares)
    del found

    # Many inspections share both a cell and a prediction, so each such couple is added once.
    cell *= len(chances)
    cell += row
    couples, repeats = np.unique(cell, return_counts=True)
    if weights is not None:
        repeats = np.bincount(couples.searchsorted(cell), weights)
    own_cell, own_row = np.divmod(couples, len(chances))
    predicted = np.zeros((cells, size))
    np.add.at(predicted, own_cell, chances[own_row] * repeats[:, None])
    return observed.reshape(*shape, size), predicted.reshape(*shape, size)


def _by_move(table: Floats) -> Floats:
    """With `_MOVES` on the last axis, in place of the state that was found."""
    states = np.arange(table.shape[1])
    move = (_SAME + states - states[:, None]).clip(_BETTER, _MORE_WORSE)  # at [start, end]
    return np.asarray(np.einsum("bspe,sem->bspm", table, np.eye(len(_MOVES))[move]))


def _worsenings(table: Floats, past: int | slice = slice(None)) -> float:
    return float(table[:, :, past, _ONE_WORSE:].sum())


def _wavers(rises: list[Floats], found: Floats, expected: Floats) -> bool:
    """Ratings that go up come straight down again. That takes less proof if they mostly go up by
    one, short of the best. Each of the `rises` counts them at [from, to]."""

    def are_undone(past: int | slice, sigmas: float) -> bool:
        again = _worsenings(found, past)
        usual = _worsenings(expected, past)
        return bool(again > _FAR_MORE * usual and again - usual > sigmas * np.sqrt(usual + 1))

    def are_mostly_small(counts: Floats) -> bool:
        small = counts.diagonal(-1).round(2)
        many = max(_FEWEST_SMALL_RISES, _MATERIAL * _worsenings(found))
        return bool(2 * small.sum() > np.tril(counts, -1).sum() and small[1:].sum() >= many)

    any_rise = slice(_ROSE_BY_ONE, _ROSE_MORE + 1)
    if are_undone(any_rise, _SIGMAS) or are_undone(_ROSE_BY_ONE, _SIGMAS):
        return True
    can_tell = found[:, :, _ROSE_BY_ONE].sum() >= _FEWEST_SEEN_AGAIN
    are_suspect = all(map(are_mostly_small, rises))
    return are_suspect and (not can_tell or are_undone(_ROSE_BY_ONE, _SIGMAS_IF_SUSPECT))


def _carried_for(pairs: Pairs, found: Floats, expected: Floats, inspected: Flags) -> float | None:
    """Right after a change, a rating that is carried forward cannot change again."""
    again = _worsenings(found, _WORSENED)
    usual = _worsenings(expected, _WORSENED)
    if not (again < _FAR_FEWER * usual and usual - again > _SIGMAS * np.sqrt(usual)):
        return None
    changes: Indices = np.flatnonzero((pairs.end != pairs.start) & inspected)
    history = np.cumsum(~pairs.follows)[changes]
    moment = np.cumsum(pairs.gap, dtype=float)[changes]
    is_within = np.diff(history) == 0
    lasted = np.diff(moment)[is_within] / pairs.ticks
    weights = among(pairs.weight, changes[1:][is_within])
    # The shorter stays lasted just one real interval.
    return float(max(2, round(quantile(lasted, 0.2, weights)))) if len(lasted) else 2.0


def _misfit(found: Floats, expected: Floats) -> float | None:
    """Pearson's test, where enough is expected."""
    is_rare = expected < _FEWEST_EXPECTED
    is_commonest = np.eye(len(_MOVES))[expected.argmax(axis=-1)]

    def pooled(table: Floats) -> Floats:
        """What is too rare to judge alone goes with the move that is most expected."""
        rare = (table * is_rare).sum(axis=-1, keepdims=True)
        return np.asarray(table * ~is_rare + is_commonest * rare)

    found = pooled(found)
    expected = pooled(expected)
    is_judged = expected >= _FEWEST_EXPECTED
    freedom = int(is_judged.sum() - is_judged.any(axis=-1).sum())  # each cell's total is given
    if freedom < 1:
        return None
    excess = (found - expected)[is_judged]
    statistic = (excess**2 / expected[is_judged]).sum()
    variance = 2 / (9 * freedom)
    sigmas = ((statistic / freedom) ** (1 / 3) - 1 + variance) / np.sqrt(variance)

    changes = expected.sum() - expected[..., _SAME].sum()
    misplaced = np.abs(excess).sum() / 2  # each is too many in one cell, and lacks in another
    share = float(misplaced / max(changes, 1))
    return min(share, 1.0) if sigmas > _SIGMAS and share > _MATERIAL else None


def _drift(log: Log, pairs: Pairs, prediction: Predictions, inspected: Flags) -> Drift | None:
    is_judged = inspected & pairs.is_covered
    is_judged[pairs.jobs.pair] = False
    is_judged &= pairs.end_finding < len(log.states)
    if not is_judged.any():
        return None
    began = log.time[pairs.entry[is_judged]]
    weights = among(pairs.weight, is_judged)
    sample = np.arange(0, len(began), len(began) // 100_000 + 1)
    shares = np.linspace(0, 1, _MOST_ERAS + 1)
    eras = np.unique(quantile(began[sample], shares, among(weights, sample), is_lower=True))
    era = eras[1:].searchsorted(began, "right")
    del began
    start = pairs.start[is_judged].astype(np.int16)
    worse_than = 1 - prediction.chances.cumsum(axis=1)
    chance = worse_than.clip(0, 1)[prediction.row[is_judged[inspected]], start]

    def before_and_after(values: Floats | Flags) -> Floats:
        """Their sums on either side of each split."""
        before = np.bincount(era, weighted(values, weights), len(eras)).cumsum()
        return np.array([before[:-1], before[-1] - before[:-1]])

    found = before_and_after(pairs.end[is_judged] > start)
    expected = before_and_after(chance)
    variance = before_and_after(chance * (1 - chance))
    (splits,) = (np.minimum(expected, variance).min(axis=0) >= _FEWEST_IN_AN_ERA).nonzero()
    if not len(splits):
        return None
    excess = ((found - expected) / np.maximum(variance, 1))[:, splits]
    sigmas = np.abs(excess[1] - excess[0]) / np.sqrt((1 / variance[:, splits]).sum(axis=0))
    split = splits[sigmas.argmax()]
    before, after = np.maximum(found[:, split], 1) / expected[:, split]
    ratio = float(after / before)
    if sigmas.max() < _SIGMAS_OF_ANY_SPLIT or 1 / _OTHER_PACE < ratio < _OTHER_PACE:
        return None
    return Drift(float(eras[split + 1]), ratio)
