"""The shape of a matrix, whether it stands in a problem file or in a table."""

from collections.abc import Callable
from typing import NamedTuple

from qcontrol.errors import Place, counted
from qcontrol.model.arrays import Floats


class Layout(NamedTuple):
    """The states in the order in which the file lists them, and which one is the failure.

    The columns are the states too, unless they are `readings`.
    """

    names: tuple[str, ...]
    failure: int | None
    readings: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.readings or self.names

    def rows(self, count: int) -> list[int] | None:
        """The states that so many unlabelled rows stand for: the failure's row is optional."""
        states = list(range(len(self.names)))
        if count == len(states) - 1 and self.failure is not None:
            del states[self.failure]
        return states if count == len(states) else None

    def expected_rows(self) -> str:
        size = len(self.names)
        if self.failure is None:
            return counted(size, "row")
        return f"{counted(size - 1, 'row')}, or {size} with the failure's"

    def span(self) -> str:
        return f"'{self.columns[0]}' to '{self.columns[-1]}'"


class Matrix(NamedTuple):
    """A matrix in the layout's order, with zeros for a row that was left out.

    `place` takes no index, a row, or a row and a column.
    """

    values: Floats
    place: Callable[[tuple[int, ...]], Place]
