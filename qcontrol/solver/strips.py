"""Matrix products that skip the zeros of a triangular or banded matrix."""

import numpy as np

from qcontrol.model.arrays import Flags, Floats

_HEIGHT = 128


class Strips:
    """A square matrix, cut into strips of rows that are trimmed to their nonzero columns."""

    def __init__(self, dense: Floats) -> None:
        self.dense = dense
        self._strips: list[tuple[slice, slice]] = []
        if len(dense) > 2 * _HEIGHT and not dense[-_HEIGHT:, 0].any():
            for top in range(0, len(dense), _HEIGHT):
                rows = slice(top, top + _HEIGHT)
                self._strips.append((rows, _extent((dense[rows] != 0).any(axis=0))))

    def after(self, rows: Floats) -> Floats:
        """rows @ matrix"""
        if not self._strips:
            return rows @ self.dense
        product, filled = np.zeros(rows.shape), rows != 0
        for inner, columns in self._strips:
            outer = _extent(filled[:, inner].any(axis=1))
            product[outer, columns] += rows[outer, inner] @ self.dense[inner, columns]
        return product

    def before(self, block: Floats) -> Floats:
        """matrix @ block"""
        if not self._strips:
            return self.dense @ block
        return np.vstack([self.dense[rows, inner] @ block[inner] for rows, inner in self._strips])


def _extent(used: Flags) -> slice:
    (indices,) = used.nonzero()
    return slice(indices[0], indices[-1] + 1) if len(indices) else slice(0)
