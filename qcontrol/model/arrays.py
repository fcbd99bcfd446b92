"""The array types that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcontrol.errors import error
from qcontrol.model.limits import TINY

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

_SMALL_KEY = 1 << 16


def frozen(values: object, dtype: type = float) -> NDArray[Any]:
    """A read-only copy, so that nothing changes after it was validated."""
    array: NDArray[Any] = np.array(values, dtype=dtype)
    array.setflags(write=False)
    return array


def numbers(field: str, values: object) -> Floats:
    """The values as an array, in which None is infinity."""
    if isinstance(values, list | tuple) and any(value is None for value in values):
        values = [np.inf if value is None else value for value in values]
    try:
        return np.asarray(np.inf if values is None else values, dtype=float)
    except (TypeError, ValueError):
        raise error(f"{field} must be a regular array of numbers") from None


def one_number(field: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise error(f"{field} must be a number, not {value!r}") from None


def per_state(field: str, values: object, size: int) -> Floats:
    """A value for each working state, from those or from one for all."""
    array = numbers(field, values)
    if array.shape not in ((), (size,)):
        raise error(f"{field} has the shape {array.shape}, but there are {size} working states")
    return frozen(array if array.ndim else array.repeat(size))


def normalised(weights: Floats, fallback: Floats | float = 0.0) -> Floats:
    """Each row scaled to sum to 1. A row of zeros becomes the `fallback`."""
    totals = weights.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, weights / np.maximum(totals, TINY), fallback)


def numbered(keys: Indices) -> tuple[Indices, Indices]:
    """The distinct keys in order, and the place of each key among them. No key is negative.

    This is `np.unique` with its inverse, in far less time and memory if the keys are small.
    """
    if keys.max(initial=0) > _SMALL_KEY + len(keys):
        distinct = np.unique(keys)
        return distinct, distinct.searchsorted(keys)
    is_present = np.zeros(keys.max(initial=0) + 1, dtype=bool)
    is_present[keys] = True
    return np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[keys]
