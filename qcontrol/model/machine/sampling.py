"""The readings of an inspection that is described by a chance of detection, or by a sample.

detects     two readings, clear and found
defective   the number of defective items among n, which is binomial
mean, sd    the mean of n items, which is normal with the standard error sd / sqrt(n). It is read
            in ranges of at most half that error, to three errors from each state's own mean
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from qcontrol.errors import QcontrolError, error
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_READINGS, MAX_SAMPLE
from qcontrol.model.machine.work import Readings

_RARE = 1e-9  # in a large sample, counts that are rarer than this in every state share a reading
_WIDEST_RANGE = 0.5  # standard errors
_REACH = 3.0
_MOST_ERRORS = 1e12  # from 0 to a mean, or the ranges would be lost in its rounding
_TOO_PRECISE_HINT = "take fewer items; or leave out sample, mean and sd if it shows the state"
_ROUND_STEPS = ("5", "2.5", "2", "1")
_UNDER = "under "
_OR_MORE = " or more"
_OR_FEWER = " or fewer"
_TO = " to "


def detections(chances: Floats) -> Readings:
    return Readings(("clear", "found"), np.column_stack([1 - chances, chances]))


def counts_of_defectives(size: int, defective: Floats) -> Readings:
    if size > MAX_SAMPLE:
        raise _too_large(size, f"over {MAX_READINGS}")
    if size < MAX_READINGS:
        chances = [_binomial(size, each) for each in defective.tolist()]
        return Readings(list(map(str, range(size + 1))), chances)
    at_most = np.array([_binomial(size, each).cumsum() for each in set(defective.tolist())])
    first = int((at_most.max(axis=0) > _RARE).argmax())
    last = int((at_most.min(axis=0) > 1 - _RARE).argmax())
    if last - first >= MAX_READINGS:
        raise _too_large(size, f"{last - first + 1:,}")
    names = list(map(str, range(first, last + 1)))
    if first == last:
        return Readings(names, np.ones((len(defective), 1)))
    if first > 0:
        names[0] += _OR_FEWER
    if last < size:
        names[-1] += _OR_MORE
    starts = [0, *range(first + 1, last + 1)]
    return Readings(
        names, [np.add.reduceat(_binomial(size, each), starts) for each in defective.tolist()]
    )


def _too_large(size: int, readings: str) -> QcontrolError:
    message = f"a sample of {size:,} is too large to tabulate: it gives {readings} likely counts"
    hint = f"the limit is {MAX_READINGS}; take fewer items, or give readings for ranges of counts"
    return error(message, hint)


def _binomial(size: int, chance: float) -> Floats:
    counts = np.arange(size + 1)
    if chance in (0, 1):
        return np.asarray(counts == chance * size, dtype=float)
    # From each count to the next, in logarithms, since the terms themselves overflow.
    steps = np.log((size - counts[:-1]) / counts[1:]) + math.log(chance) - math.log1p(-chance)
    logs = np.append(0, steps.cumsum())
    chances: Floats = np.exp(logs - logs.max())
    return chances / float(chances.sum())


def ranges_of_mean(size: int, means: Floats, deviations: Floats) -> Readings:
    """The readings run from the best state's side towards the worst's."""
    errors = deviations / math.sqrt(size)
    if (np.abs(means) > _MOST_ERRORS * errors).any():
        raise error(f"the mean of {size:.10g} items is too precise to tabulate", _TOO_PRECISE_HINT)
    edges = _edges(means, errors)
    if len(edges) >= MAX_READINGS:
        message = f"a sample of {size:,} is too large to tabulate: its mean needs"
        message += f" {len(edges) + 1:,} ranges, and the limit is {MAX_READINGS}"
        raise error(message, _TOO_PRECISE_HINT)
    texts = [f"{edge.normalize():f}" for edge in edges]
    names = [_UNDER + texts[0], *map(_TO.join, pairwise(texts)), texts[-1] + _OR_MORE]
    bounds = [-math.inf, *map(float, edges), math.inf]
    chances = [
        [
            _normal_between((low - mean) / spread, (high - mean) / spread)
            for low, high in pairwise(bounds)
        ]
        for mean, spread in zip(means.tolist(), errors.tolist(), strict=True)
    ]
    order = -1 if means[-1] < means[0] else 1
    return Readings(names[::order], np.array(chances)[:, ::order])


def _edges(means: Floats, errors: Floats) -> list[Decimal]:
    """Round numbers near each state's mean, and one halfway between those that are far apart."""
    edges: set[Decimal] = set()
    for mean, spread in zip(means.tolist(), errors.tolist(), strict=True):
        step = _round_step(_WIDEST_RANGE * spread)
        first = math.ceil((mean - _REACH * spread) / float(step))
        last = math.floor((mean + _REACH * spread) / float(step))
        edges |= {step * count for count in range(first, last + 1)}
    for low, high in pairwise(sorted(edges)):
        if high - low > _REACH * errors.max():
            edges.add((low + high) / 2)
    return sorted(edges)


def _round_step(at_most: float) -> Decimal:
    exponent = Decimal(at_most).adjusted()
    steps = [Decimal(digits).scaleb(exponent) for digits in _ROUND_STEPS]
    return next(step for step in steps if step <= at_most)


def _normal_between(low: float, high: float) -> float:
    """From the nearer tail, so that a small chance keeps its digits."""
    if high < 0:
        return _normal_between(-high, -low)
    return (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2


def ranges_of(names: Sequence[str]) -> Floats | None:
    """The two ends of each reading of a sample's mean. None if these are other readings."""
    ranges = []
    for name in names:
        ends = name.replace(_UNDER, f"-inf{_TO}").replace(_OR_MORE, f"{_TO}inf").split(_TO)
        try:
            low, high = map(float, ends)
        except ValueError:
            return None
        ranges.append((low, high))
    return np.array(ranges)


def span_of(names: Sequence[str], among: Sequence[str]) -> str | None:
    """Successive readings as one, such as "3 or more defective" or "mean under 501".

    `among` are all that can occur. None if these are not the readings of a sample.
    """
    if len(names) == len(among):
        return "any result"
    if all(name.removesuffix(_OR_MORE).removesuffix(_OR_FEWER).isdecimal() for name in among):
        low = names[0].split()[0]
        high = names[-1].split()[0]
        if names[-1] == among[-1]:
            return f"{low}{_OR_MORE} defective"
        if names[0] == among[0] and low != "0":
            return f"{high}{_OR_FEWER} defective"
        return f"{low if low == high else low + _TO + high} defective"
    if not all(name.startswith(_UNDER) or name.endswith(_OR_MORE) or _TO in name for name in among):
        return None
    order = -1 if among[0].endswith(_OR_MORE) else 1
    lowest = names[::order][0]
    highest = names[::order][-1]
    if highest.endswith(_OR_MORE):
        return f"mean {lowest.split()[0]}{_OR_MORE}"
    if lowest.startswith(_UNDER):
        return f"mean {_UNDER}{highest.split()[-1]}"
    return f"mean {lowest.split()[0]}{_TO}{highest.split()[-1]}"
