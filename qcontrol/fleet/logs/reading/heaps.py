"""A code for "not rated" that lies right beside the real scores, as 0 does on a scale from 1.

No gap sets it apart, so it must show in another way. Units make a detour through it, and come back
to about where they were. Or it is a heap at the bad end, which units do not reach by wearing.
"""

import numpy as np

from qcontrol.fleet.logs.reading.apart import is_usual_code
from qcontrol.model.arrays import Flags, Floats, Indices

_FEWEST_DETOURS = 3
_FEWEST_IN_A_HEAP = 5
_LEAST_HEAP = 0.05  # of the scores
_NEAR = 0.25  # of their range


@np.errstate(over="ignore", invalid="ignore")  # a map may write 1.8e308 for no data
def heaped_code(unit: Indices, score: Floats, has_work: Flags, sign: float) -> float | None:
    """The scores are in order of unit and time. Times the `sign`, higher is worse."""
    if not len(score):
        return None
    goes_on = (np.diff(unit) == 0) & ~has_work[:-1]
    severity = sign * score
    for end in (severity.max(), severity.min()):
        is_code = severity == end
        if is_code.all() or not is_usual_code(sign * end):
            continue
        is_near = ~is_code & (np.abs(severity - end) <= _NEAR * np.ptp(severity))
        is_heap = end == severity.max() and _is_heap(is_code, is_near, goes_on, has_work)
        if is_heap or _has_detours(severity, is_code, is_near, goes_on):
            return float(sign * end)
    return None


def _has_detours(severity: Floats, is_code: Flags, is_near: Flags, goes_on: Flags) -> bool:
    is_far = ~is_code & ~is_near
    (at,) = (is_far[:-2] & goes_on[:-1] & is_code[1:-1] & goes_on[1:] & ~is_code[2:]).nonzero()
    wear = severity[at + 2] - severity[at]
    leap = np.abs(severity[at + 1] - severity[at])
    detours = np.count_nonzero((wear >= 0) & (2 * wear < leap))
    return bool(detours >= _FEWEST_DETOURS and 2 * detours > len(at))


def _is_heap(is_code: Flags, is_near: Flags, goes_on: Flags, has_work: Flags) -> bool:
    """One that fills most rows, or that is usually followed by work, is a real state."""
    heap = int(is_code.sum())
    least = max(_FEWEST_IN_A_HEAP, _LEAST_HEAP * len(is_code), 2 * int(is_near.sum()))
    enters = goes_on & is_code[1:] & ~is_code[:-1]
    is_worn_into = 4 * np.count_nonzero(enters & is_near[:-1]) > np.count_nonzero(enters)
    is_mended = 2 * np.count_nonzero(is_code & has_work) > heap
    return bool(least <= heap < len(is_code) / 2 and not is_worn_into and not is_mended)
