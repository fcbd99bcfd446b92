"""Beliefs as mixtures of the grid's, for the highest value. Each is a linear program:

    maximise  sum over k of w_k v(g_k)    subject to  sum over k of w_k g_k = b',  w >= 0.

There are thousands, all small and with the same matrix. So the revised simplex method runs on many
at once, each from the basis that it ended with the last time. A basis has M members, and its
inverse B^-1 gives their weights b' B^-1. Any feasible mixture gives a valid bound, so the search
may stop early. The symbols are those of `lower_bound`.

Reference: SciPy's `_linprog_rs`, after Bertsimas and Tsitsiklis (1997).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.model.arrays import Floats, Indices

NOT_POOLED = -1
_MOST_POOL_VALUES = 1 << 23  # 64 MB of weights
_BATCH_VALUES = 1 << 19
_SMALLEST_PIVOT = 1e-11  # a row that is passed over may end up short by this much
_TIE_BREAK = 1e-14  # added to the weights, so that among those that are 0 the largest pivot wins
_FEASIBLE = 1e-10  # how closely a mixture must give its belief
_PROHIBITIVE = 1e4  # times the range of the values


class Improved(NamedTuple):
    values: Floats
    work: float  # multiplications spent, roughly


class MixturePool:
    """The mixtures that were found so far. Most actions never need one.

    Attributes:
        slots: At [g, t, n, mixed observation], its row in the pool, or NOT_POOLED.
        places: For each row, its index in the flattened `slots`.
        members, weights: For each row, M nodes and their w.
    """

    def __init__(self, size: int, kinds: int, shape_per_belief: tuple[int, int, int]) -> None:
        self._size = size
        self._kinds = kinds
        self.slots: NDArray[Any] = np.empty((0, *shape_per_belief), dtype=np.int32)
        self.places = np.empty(0, dtype=np.intp)
        self.members = np.empty((0, size), dtype=np.intp)
        self.weights = np.empty((0, size))

    def add_beliefs(self, count: int) -> None:
        empty = np.full((count, *self.slots.shape[1:]), NOT_POOLED, dtype=np.int32)
        self.slots = np.concatenate([self.slots, empty])

    def move_waits(self, new_places: Indices, count: int) -> None:
        """For another grid of `count` waits. The mixtures of one without a new place are lost."""
        belief, start, wait, column = np.unravel_index(self.places, self.slots.shape)
        is_kept = new_places[wait] != NOT_POOLED
        beliefs, starts, _, columns = self.slots.shape
        self.slots = np.full((beliefs, starts, count, columns), NOT_POOLED, dtype=np.int32)
        indices = np.array([belief, start, new_places[wait], column])[:, is_kept]
        self.places = np.asarray(np.ravel_multi_index(tuple(indices), self.slots.shape))
        self.slots.ravel()[self.places] = np.arange(len(self.places))
        self.members = self.members[is_kept]
        self.weights = self.weights[is_kept]

    def values(self, of_nodes: Floats) -> Floats:
        """The value of each mixture."""
        return np.asarray(np.einsum("pk,pk->p", of_nodes.ravel()[self.members], self.weights))

    def with_room(self, places: Indices) -> Indices:
        """Those places that are in the pool, or still fit in."""
        is_new = self.slots.ravel()[places] == NOT_POOLED
        room = _MOST_POOL_VALUES // self._size - len(self.places)
        return np.asarray(places[~is_new | (np.cumsum(is_new) <= room)])

    def improve(
        self,
        places: Indices,
        targets: Floats,
        kinds: Indices,
        grid: Floats,
        values: Floats,
        tolerance: float,
    ) -> Improved:
        """Give each place the best mixture for its target b', of nodes of its own kind."""
        slots = self.slots.ravel()
        is_new = slots[places] == NOT_POOLED
        slots[places[is_new]] = len(self.places) + np.arange(np.count_nonzero(is_new))
        certain_nodes = np.arange(self._size) * self._kinds + kinds[is_new, None]
        self.places = np.append(self.places, places[is_new])
        self.members = np.vstack([self.members, certain_nodes])
        self.weights = np.vstack([self.weights, targets[is_new]])

        improved = np.empty(len(places))
        work = 0.0
        for kind in set(kinds.tolist()):
            own = kinds == kind
            rows = slots[places[own]]
            basis = self.members[rows] // self._kinds
            found = best_mixtures(grid, values[:, kind], targets[own], basis, tolerance)
            self.members[rows] = found.members * self._kinds + kind
            self.weights[rows] = found.weights
            improved[own] = (values[found.members, kind] * found.weights).sum(axis=1)
            work += found.work
        return Improved(improved, work)


class Mixtures(NamedTuple):
    """For each target, M members of the grid and their weights."""

    members: Indices
    weights: Floats
    work: float


def best_mixtures(
    grid: Floats, values: Floats, targets: Floats, basis: Indices, tolerance: float
) -> Mixtures:
    """`basis` must be feasible for each target."""
    size = grid.shape[1]
    mass = targets.sum(axis=1, keepdims=True)
    beliefs = targets / mass
    batch = max(16, _BATCH_VALUES // (size**2 + len(grid)))
    parts = [slice(at, at + batch) for at in range(0, len(targets), batch)]
    found = [_simplex(grid, values, beliefs[part], basis[part], tolerance) for part in parts]
    members = np.vstack([each.members for each in found])
    weights = np.vstack([each.weights for each in found])

    # Where rounding has spoiled a mixture, the certain beliefs still give a valid one.
    mixed = np.einsum("pk,pkm->pm", weights, grid[members])
    is_spoiled = ~(np.abs(mixed - beliefs).max(axis=1) <= _FEASIBLE)
    members[is_spoiled] = np.arange(size)
    weights[is_spoiled] = beliefs[is_spoiled]
    return Mixtures(members, weights * mass, sum(each.work for each in found))


def _simplex(
    grid: Floats, values: Floats, beliefs: Floats, basis: Indices, tolerance: float
) -> Mixtures:
    """In the subscripts, p is a program, k a member of its basis, and m a true state."""
    count, size = beliefs.shape
    members = basis.copy()
    inverse = np.tile(np.eye(size), (count, 1, 1))
    is_warm = (members >= size).any(axis=1)
    if is_warm.any():
        inverse[is_warm] = np.linalg.inv(grid[members[is_warm]])
    final_weights = np.maximum(np.einsum("pm,pmk->pk", beliefs, inverse), 0)

    # A state that the target rules out gets a high price, so that no member with it enters.
    is_ruled_out = (members == np.arange(size)) & (beliefs == 0)
    own_values = values[members] + _PROHIBITIVE * (np.ptp(values) + tolerance) * is_ruled_out
    # With a last entry of 1 in the duals, one product gives all reduced costs v(g) - g . duals.
    duals = np.column_stack([np.einsum("pmk,pk->pm", inverse, own_values), np.ones(count)])
    columns = np.vstack([-grid.T, values])

    active = np.arange(count)  # the programs that are not yet solved; the arrays shrink with it
    weights = final_weights.copy()
    work = 0.0
    for _ in range(4 * size + 10):  # a few pivots for each member, which also stops any cycling
        # Pricing: the belief with the largest reduced cost enters.
        reduced_costs = duals @ columns
        entering = reduced_costs.argmax(axis=1)
        gain = reduced_costs[np.arange(len(active)), entering]
        work += reduced_costs.size * (size + 20) + 10 * inverse.size
        (unsolved,) = (gain > tolerance).nonzero()
        if len(unsolved) < len(active):
            final_weights[active] = weights
            active, entering, gain, inverse, duals, weights = (
                array.take(unsolved, axis=0)
                for array in (active, entering, gain, inverse, duals, weights)
            )
            if not len(active):
                break

        # The ratio test: the member whose weight runs out first leaves.
        rows = np.arange(len(active))
        direction = np.einsum("pm,pmk->pk", grid.take(entering, axis=0), inverse)
        ratios = np.full(weights.shape, np.inf)
        np.divide(weights + _TIE_BREAK, direction, out=ratios, where=direction > _SMALLEST_PIVOT)
        leaving = ratios.argmin(axis=1)

        # The pivot.
        pivot = direction[rows, leaving]
        share = weights[rows, leaving] / pivot
        weights = np.maximum(weights - share[:, None] * direction, 0)
        weights[rows, leaving] = share
        column = inverse[rows, :, leaving] / pivot[:, None]
        inverse -= np.einsum("pm,pk->pmk", column, direction)
        inverse[rows, :, leaving] = column
        duals[:, :size] += gain[:, None] * column
        members[active, leaving] = entering
    final_weights[active] = weights
    return Mixtures(members, final_weights, work)
