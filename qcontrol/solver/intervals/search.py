"""The best interval from each start: the minimum over n of W_n - h, with a floor under it.

Every short interval is looked at. If the limit lies beyond those, `branch_and_bound` searches the
rest. The floor is what the proof needs: no interval, looked at or not, has a lower value.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.solver.intervals.curve import AdvantageCurve


class BestWaits(NamedTuple):
    """For each start: the best wait, its value, and a proved floor under every wait's value."""

    wait: Floats
    value: Floats
    floor: Floats


def best_waits(
    curve: AdvantageCurve,
    weights: Floats | None,
    limits: Floats,
    tolerance: Floats,
    cutoff: Floats | float = np.inf,
) -> BestWaits:
    """Minimise W_n - h over n. A tie goes to the limit, and otherwise to the shortest wait.

    Without `weights`, the starts are the states, and n is 1 or more. Otherwise they are rows of
    chances that have had a period already, and n may be 0. Values above `cutoff` are of no
    interest, and need not be the least.
    """
    by_wait = curve.near().values
    near = by_wait.shape[1] - 1
    shortest = 1 if weights is None else 0
    values = by_wait[:, shortest:] if weights is None else weights @ by_wait
    at_limit = values[:, -1]
    has_other_limits = np.count_nonzero(limits != near)
    if has_other_limits and limits.min() < near:
        last_column = np.minimum(limits, near).astype(np.intp) - shortest
        at_limit = values[np.arange(len(values)), last_column]
        is_allowed = np.arange(values.shape[1]) <= last_column[:, None]
        values = np.where(is_allowed, values, np.inf)

    least = values.min(axis=1)
    floor = least.copy()  # the caller changes each of the two in place
    as_good = least + tolerance
    wait = (values <= as_good[:, None]).argmax(axis=1) + float(shortest)
    takes_limit = at_limit <= as_good
    only_rises_beyond = near < curve.dynamics.near  # or the curve would not have stopped there
    if only_rises_beyond and not np.count_nonzero(takes_limit):
        return BestWaits(wait, least, floor)
    if has_other_limits and limits.max() > near:
        from qcontrol.solver.intervals.branch_and_bound import BranchAndBound

        far = BranchAndBound(curve, weights, limits, tolerance, cutoff).run(wait, least)
        wait = far.wait
        least = far.value
        floor = far.floor
        at_limit = np.where(limits > near, far.at_limit, at_limit)
        takes_limit = at_limit <= least + tolerance
    return BestWaits(
        wait=np.where(takes_limit, limits, wait),
        value=np.where(takes_limit, at_limit, least),
        floor=floor,
    )
