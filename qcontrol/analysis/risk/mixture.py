"""The cheapest mixture of the policies so far, and the prices that go with it:

    minimise  sum over z of w_z c(z) + M . x    subject to  sum over z of w_z r(z) - x <= b,

with weights w >= 0 that sum to 1, and an excess x >= 0 at the penalty M. Its duals are the next
prices u. It has a row for each limit, so the plain revised simplex method will do. The symbols are
those of `risk`.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats

_MOST_PIVOTS = 200
_ROUNDING = 1e-13


class Mixture(NamedTuple):
    weights: Floats
    prices: Floats
    cost: float  # with the penalty
    has_excess: bool


def cheapest_mixture(costs: Floats, risks: Floats, bounds: Floats, penalty: float) -> Mixture:
    """`risks` has a row for each policy. They and the `bounds` should be near 1 in size."""
    policies, limits = risks.shape
    identity = np.eye(limits)
    columns = np.block([[risks.T, identity, -identity], [np.ones(policies), np.zeros(2 * limits)]])
    objective = np.concatenate([costs, np.zeros(limits), np.full(limits, penalty)])
    right_side = np.append(bounds, 1)
    # The first policy alone, with the slack or the excess of each limit.
    basis = np.append(0, policies + np.arange(limits) + limits * (risks[0] > bounds))
    for _ in range(_MOST_PIVOTS):
        inverse = np.linalg.inv(columns[:, basis])
        values = np.maximum(inverse @ right_side, 0)
        duals = objective[basis] @ inverse
        noise = _ROUNDING * (np.abs(objective) + np.abs(duals) @ np.abs(columns))
        reduced_costs = objective - duals @ columns + noise
        reduced_costs[basis] = 0
        entering = int(reduced_costs.argmin())
        direction = inverse @ columns[:, entering]
        if reduced_costs[entering] >= 0 or direction.max() <= _ROUNDING:
            break
        ratios = np.full(limits + 1, np.inf)
        np.divide(values, direction, out=ratios, where=direction > _ROUNDING)
        basis[ratios.argmin()] = entering
    solution = np.zeros(len(objective))
    solution[basis] = values
    has_excess = bool(solution[policies + limits :].any())
    prices = np.clip(-duals[:limits], 0, penalty)
    return Mixture(solution[:policies], prices, float(objective @ solution), has_excess)
