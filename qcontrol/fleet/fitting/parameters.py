"""What a fit estimates. The symbols are those of `fitting`.

Every row of every parameter sums to 1. So the M step can treat all alike, once they are stacked in
one matrix, with zeros to the right of the narrower ones.
"""

from collections.abc import Collection
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.model.arrays import Flags, Floats


class Parameters(NamedTuple):
    """Also holds the expected count of each entry."""

    wear: Floats  # U
    readings: Floats  # O
    first: Floats  # one row: the chances of a unit's true state when it is first seen
    unrecorded: Floats  # W
    prompted: Floats  # V
    effects: Floats  # E_k, or a treatment's transitions, at [k, from, to]
    choices: Floats  # c, at [state, package]


class Unrecorded(IntEnum):
    """How much unrecorded work a model has. Each holds the one before it."""

    NONE = 0
    ANY_TIME = 1  # W
    PROMPTED = 2  # W and V


class WorkModel(NamedTuple):
    """What is fitted of the owner's work. Work that `is_scheduled` has no c."""

    unrecorded: Unrecorded
    is_scheduled: bool = False


class Stacking:
    """The `fitted` parameters go into the stack, and the others are always as in `fixed`."""

    def __init__(self, fixed: Parameters, fitted: Collection[str]) -> None:
        self.fixed = fixed
        self.fitted = [name for name in Parameters._fields if name in fitted]
        self._width = max(getattr(fixed, name).shape[-1] for name in self.fitted)

    def stack(self, parameters: Parameters) -> Floats:
        blocks = [_as_rows(getattr(parameters, name)) for name in self.fitted]
        stack = np.zeros((sum(map(len, blocks)), self._width))
        top = 0
        for block in blocks:
            stack[top : top + len(block), : block.shape[1]] = block
            top += len(block)
        return stack

    def rows(self, **flags: Flags) -> Flags:
        """A flag for each row of the stack, from those for the rows of each parameter."""
        return np.concatenate([flags[name].ravel() for name in self.fitted])

    def parameters(self, stack: Floats) -> Parameters:
        blocks = {}
        top = 0
        for name in self.fitted:
            fixed = getattr(self.fixed, name)
            rows, width = _as_rows(fixed).shape
            blocks[name] = stack[top : top + rows, :width].reshape(fixed.shape)
            top += rows
        return self.fixed._replace(**blocks)


def _as_rows(block: NDArray[Any]) -> NDArray[Any]:
    return block.reshape(-1, block.shape[-1])
