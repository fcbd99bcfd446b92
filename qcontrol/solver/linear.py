"""The linear systems of a Markov chain, set up so that rare transitions keep their digits."""

import numpy as np

from qcontrol.errors import error
from qcontrol.model.arrays import Floats


def outflow(transitions: Floats, leak: Floats | float = 0.0) -> Floats:
    """I - P, for a P whose rows sum to 1 - leak.

    The diagonal is the sum of the ways out of a state, since 1 - p_ii would cancel.
    """
    matrix = -transitions
    diagonal = np.einsum("ii->i", matrix)
    diagonal[:] = 0
    diagonal[:] = leak - matrix.sum(axis=1)
    return matrix


def solve_system(matrix: Floats, right: Floats) -> Floats:
    try:
        solution: Floats = np.linalg.solve(matrix, right).astype(float, copy=False)
        if np.isfinite(solution).all():
            return solution
    except np.linalg.LinAlgError:
        pass
    raise error(
        "some transitions are too rare to compute the long-run cost reliably",
        "set negligible probabilities to 0",
    )


def solve_pinned(matrix: Floats, column: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Solve matrix @ h + column * y = right for y and h, with h[0] = 0. Overwrites the matrix."""
    matrix[:, 0] = column
    values = solve_system(matrix, right)
    pinned = values[0].copy()
    values[0] = 0
    return pinned, values
