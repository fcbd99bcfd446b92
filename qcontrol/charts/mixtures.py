"""Writing beliefs as mixtures of others, for the highest value: many linear programs at once."""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats, Indices

_BATCH_VALUES = 1 << 19
_SMALLEST_PIVOT = 1e-11  # a row that is passed over may end up short by this much


class Mixtures(NamedTuple):
    """For each target, M members of the grid and their weights."""

    members: Indices
    weights: Floats
    work: float  # multiplications spent


def best_mixtures(
    grid: Floats, values: Floats, targets: Floats, members: Indices, tolerance: float
) -> Mixtures:
    """Maximise weights @ values subject to weights @ grid = target and weights >= 0.

    The grid starts with the M certain beliefs. `members` is a feasible basis for each target.
    Any feasible mixture gives a valid bound, so the search may stop within `tolerance`.
    """
    size = grid.shape[1]
    batch = max(16, _BATCH_VALUES // (size**2 + len(grid)))
    mass = targets.sum(axis=1, keepdims=True)
    beliefs = targets / mass
    members, weights, work = members.copy(), np.empty(targets.shape), 0.0
    for start in range(0, len(targets), batch):
        part = slice(start, start + batch)
        work += _simplex(grid, values, beliefs[part], members[part], weights[part], tolerance)
    mixed = np.einsum("pk,pkm->pm", weights, grid[members])
    unsound = ~(np.abs(mixed - beliefs).max(axis=1) <= 1e-10)
    members[unsound], weights[unsound] = np.arange(size), beliefs[unsound]
    return Mixtures(members, weights * mass, work)


def _simplex(
    grid: Floats,
    values: Floats,
    beliefs: Floats,
    members: Indices,
    weights: Floats,
    tolerance: float,
) -> float:
    """Fills in `members` and `weights`. A belief times `inverse` gives its weights."""
    count, size = beliefs.shape
    inverse = np.tile(np.eye(size), (count, 1, 1))
    warm = (members >= size).any(axis=1)
    if warm.any():
        inverse[warm] = np.linalg.inv(grid[members[warm]])
    weights[:] = np.maximum(np.einsum("pm,pmk->pk", beliefs, inverse), 0)
    # A state that the target rules out gets a high price, so that no member with it enters.
    ruled_out = (members == np.arange(size)) & (beliefs == 0)
    own_values = values[members] + 1e4 * (np.ptp(values) + tolerance) * ruled_out
    prices = np.einsum("pmk,pk->pm", inverse, own_values)
    # With the values as a last row, one product gives every member's gain.
    priced = np.vstack([-grid.T, values])
    prices = np.column_stack([prices, np.ones(count)])
    active, amounts, work = np.arange(count), weights.copy(), 0.0
    for _ in range(4 * size + 10):
        gains = prices @ priced
        entering = gains.argmax(axis=1)
        gain = gains[np.arange(len(active)), entering]
        work += gains.size * (size + 20) + 10 * inverse.size
        going = gain > tolerance
        if not going.all():
            weights[active] = amounts
            active, entering, gain = active[going], entering[going], gain[going]
            inverse, prices, amounts = inverse[going], prices[going], amounts[going]
            if not len(active):
                break
        rows = np.arange(len(active))
        direction = (grid[entering][:, None] @ inverse)[:, 0]
        ratios = np.divide(
            amounts + 1e-14,
            direction,
            out=np.full(amounts.shape, np.inf),
            where=direction > _SMALLEST_PIVOT,
        )
        leaving = ratios.argmin(axis=1)
        pivot = direction[rows, leaving]
        share = amounts[rows, leaving] / pivot
        amounts = np.maximum(amounts - share[:, None] * direction, 0)
        amounts[rows, leaving] = share
        column = inverse[rows, :, leaving] / pivot[:, None]
        inverse -= np.einsum("pm,pk->pmk", column, direction)
        inverse[rows, :, leaving] = column
        prices[:, :size] += gain[:, None] * column
        members[active, leaving] = entering
    weights[active] = amounts
    return work
