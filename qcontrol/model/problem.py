"""The inspection problem, whichever form it was written in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qcontrol.errors import Place, error
from qcontrol.model.arrays import Flags, Floats, Indices, frozen
from qcontrol.model.graph import Graph
from qcontrol.model.limits import MAX_STATES
from qcontrol.model.validation import Validator

# Given a field's name and up to two indices, where the user wrote that value.
Locator = Callable[[str, tuple[int, ...]], Place | None]


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """A machine with M working states, best first, and perhaps a visible failure.

    `transitions` is M x M, or M x (M + 1) with the failure last if `repair_cost` is given; a last
    row for the failure is allowed. The other arrays hold one value for each working state, or one
    for all. A `revision_cost` of infinity or None means that the state cannot be revised, and such
    a `max_interval` means no limit. `dataclasses.replace` makes a changed copy.
    """

    transitions: Floats
    running_cost: Floats
    inspection_cost: float
    revision_cost: Floats
    repair_cost: float | None
    max_interval: Floats
    blind_revision: bool
    inspection_time: float
    revision_time: Floats
    repair_time: float
    states: tuple[str, ...]
    failure_state: str
    name: str | None
    period: str
    paper_form: bool
    warnings: tuple[str, ...]

    def __init__(
        self,
        *,
        transitions: ArrayLike,
        running_cost: ArrayLike,
        inspection_cost: float,
        revision_cost: ArrayLike | Sequence[float | None] | None = None,
        repair_cost: float | None = None,
        max_interval: ArrayLike | Sequence[float | None] | None = None,
        blind_revision: bool = False,
        inspection_time: float = 0.0,
        revision_time: ArrayLike = 0.0,
        repair_time: float = 0.0,
        states: Sequence[str] | None = None,
        failure_state: str = "failed",
        name: str | None = None,
        period: str = "period",
        paper_form: bool = False,
        warnings: Sequence[str] = (),
        _locate: Locator | None = None,
    ) -> None:
        matrix = _matrix(transitions, has_failure=repair_cost is not None)
        size = matrix.shape[1] - (repair_cost is not None)
        names = tuple(map(str, range(1, size + 1) if states is None else states))
        if len(names) != size:
            raise error(f"{len(names)} states are named, but transitions has {size} working states")
        vars(self).update(
            running_cost=_per_state("running_cost", running_cost, size),
            inspection_cost=float(inspection_cost),
            revision_cost=_per_state("revision_cost", revision_cost, size),
            repair_cost=None if repair_cost is None else float(repair_cost),
            max_interval=_per_state("max_interval", max_interval, size),
            blind_revision=bool(blind_revision),
            inspection_time=float(inspection_time),
            revision_time=_per_state("revision_time", revision_time, size),
            repair_time=float(repair_time),
            states=names,
            failure_state=failure_state,
            name=name,
            period=period,
            paper_form=paper_form,
        )
        validator = Validator(self, _locate)
        vars(self)["transitions"] = validator.check_values(matrix)
        validator.check_structure()
        vars(self)["warnings"] = tuple(dict.fromkeys([*warnings, *validator.warnings]))

    @property
    def size(self) -> int:
        """The number of working states."""
        return len(self.states)

    @property
    def all_states(self) -> tuple[str, ...]:
        """The names of the columns of `transitions`."""
        return self.states if self.repair_cost is None else (*self.states, self.failure_state)

    @property
    def file_order(self) -> range:
        """The working states as the user lists them: the paper form has the best last."""
        return range(self.size)[:: -1 if self.paper_form else 1]

    @property
    def wear(self) -> Floats:
        """Q: the transitions among working states."""
        return self.transitions[:, : self.size]

    @cached_property
    def failure_chance(self) -> Floats:
        """f: the chance of failing within one period."""
        return np.zeros(self.size) if self.repair_cost is None else self.transitions[:, -1]

    @cached_property
    def revisable(self) -> Flags:
        """The states that an inspection may send to revision. The best is never one."""
        flags: Flags = self.revision_cost < np.inf
        flags[0] = False
        return flags

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.wear > 0)

    @cached_property
    def reachable(self) -> Flags:
        """The states that a new machine can get to."""
        return self.graph.reached_from(0)

    @cached_property
    def closed_classes(self) -> list[Indices]:
        """The sets of states in which a machine that is left alone runs for ever."""
        return self.graph.closed_classes(exits=self.failure_chance > 0)

    def label(self, state: int) -> str:
        """A state as a message names it."""
        name = self.all_states[state]
        return f"quality {name}" if self.paper_form else f"'{name}'"


def _numbers(field: str, values: object) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise error(f"{field} must be a regular array of numbers") from None


def _matrix(transitions: ArrayLike, has_failure: bool) -> Floats:
    matrix = _numbers("transitions", transitions)
    size = matrix.shape[1] - has_failure if matrix.ndim == 2 else 0
    if size < 1 or len(matrix) not in (size, size + has_failure):
        raise error(
            f"transitions has the shape {matrix.shape}",
            "give M x M, or M x (M + 1) with the failure last together with a repair_cost",
        )
    if size > MAX_STATES:
        raise error(f"there are {size:,} states; the limit is {MAX_STATES:,}")
    return matrix


def _per_state(field: str, values: object, size: int) -> Floats:
    if isinstance(values, list | tuple) and any(value is None for value in values):
        values = [np.inf if value is None else value for value in values]
    array = _numbers(field, np.inf if values is None else values)
    if array.shape not in ((), (size,)):
        raise error(f"{field} has the shape {array.shape}, but there are {size} working states")
    return frozen(array if array.ndim else array.repeat(size))
