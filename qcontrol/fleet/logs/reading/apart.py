"""The values that lie apart from the rest of a column: typing errors, and codes for "unknown".

The core is the range that holds most rows. A value beyond it lies apart by

    K = (its distance from the core) / (the core's span),

so that K / (1 + K) is the statistic of Dixon's Q test. If n + 1 values are spread evenly, the last
lies so far out with a chance of

    P = (1 + K) ** -(n - 1).

Repeats say less than new values, so n is at most twice the number of distinct values. A value that
is often used as a code needs less evidence than any other.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats

_CANDIDATES = 3  # the widest gaps on either side are tried as the ends of the core
# K and P, for any value
_FAR = 2.0
_UNLIKELY = 1e-3
# K and P, for a code
_NEAR = 0.1
_SUSPECT = 0.05
_FEW = 0.05  # of the rows; any more are a real group, unless they are codes
_NINES = re.compile(r"-?(9+[78]?|888+|777+)(\.9+)?")


class Apart(NamedTuple):
    texts: list[str]  # the farthest first
    core: tuple[str, str]  # its lowest and its highest cell


def is_usual_code(value: float) -> bool:
    """Such as -1, 0, 99, 998 and -9999."""
    return value in (-1, 0) or bool(_NINES.fullmatch(f"{value:.15g}"))


@np.errstate(over="ignore")  # a gap that overflows is simply very wide
def values_apart(
    values: Mapping[str, float],
    rows: Mapping[str, int],
    is_code: Callable[[str], bool],
    known: Sequence[float] = (),
    least_span: float = 0.0,
    least_gap: float = 0.0,
) -> Apart | None:
    """`known` values lie within the column's range, whether they occur or not."""
    texts = list(values)
    numbers = np.fromiter(values.values(), float, len(texts))
    distinct, first, index = np.unique(numbers, return_index=True, return_inverse=True)
    if len(distinct) < 2:
        return None
    counts = np.bincount(index, np.fromiter(map(rows.__getitem__, texts), float, len(texts)))
    widest = np.argsort(-np.diff(distinct))[: 4 * _CANDIDATES]
    cuts = (widest + 1).tolist()  # each is the first value above a wide gap
    codes = np.zeros(len(distinct), dtype=bool)
    for at in {*widest.tolist(), *cuts}:
        codes[at] = is_code(texts[first[at]])
    column = _Column(distinct, counts.astype(float), codes, known, least_span, least_gap)

    # The core is the narrowest range between such cuts from which all the rest lies apart.
    starts = [cut for cut in cuts if column.is_minority(0, cut)][:_CANDIDATES]
    ends = [cut for cut in cuts if column.is_minority(cut, None)][:_CANDIDATES]
    ranges = product([0, *starts], [len(distinct), *ends])
    cores = [each for each in ranges if column.is_core(*each)]
    start, end = min(cores, key=lambda core: core[1] - core[0], default=(0, len(distinct)))
    distance = np.maximum(distinct[start] - numbers, numbers - distinct[end - 1])
    (outside,) = (distance > 0).nonzero()
    if not len(outside):
        return None
    farthest_first = outside[np.argsort(-distance[outside], kind="stable")]
    return Apart([texts[at] for at in farthest_first], (texts[first[start]], texts[first[end - 1]]))


class _Column(NamedTuple):
    values: Floats  # distinct and rising
    rows: Floats
    codes: Flags
    known: Sequence[float]
    least_span: float
    least_gap: float

    def is_minority(self, start: int, end: int | None) -> bool:
        """A code counts once, since "not rated" may fill most of a column."""
        weights = np.where(self.codes, 1, self.rows)
        return bool(2 * weights[start:end].sum() < weights.sum())

    def is_core(self, start: int, end: int) -> bool:
        """Whether all values outside this range lie apart from it."""
        if start >= end or self.is_minority(start, end):
            return False
        core = self.values[start:end]
        low = min([core[0], *self.known])
        high = max([core[-1], *self.known])
        span = max(high - low, self.least_span)
        evidence = min(self.rows[start:end].sum(), 2 * len(core))
        least_gap = max(2 * np.diff(core).max(initial=0), self.least_gap)

        def lies_apart(gap: float, nearest: int, rows: float) -> bool:
            if gap <= least_gap or not span:
                return False
            ratio = gap / span
            chance = (1 + ratio) ** -(evidence - 1)
            if self.codes[nearest]:
                return bool(ratio >= _FAR or (ratio >= _NEAR and chance < _SUSPECT))
            are_few = rows <= max(_FEW * self.rows.sum(), 1)
            return bool(ratio >= _FAR and chance < _UNLIKELY and are_few)

        if start > 0:
            below = start - 1
            if not lies_apart(low - self.values[below], below, self.rows[:start].sum()):
                return False
        is_last = end == len(self.values)
        return is_last or lies_apart(self.values[end] - high, end, self.rows[end:].sum())
