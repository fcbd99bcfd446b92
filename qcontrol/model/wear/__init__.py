"""The laws of wear: the one place where the user's way to state it becomes what a solver needs.

A solver needs a period, and the matrix of that period. A law is a `WearLaw` in a module of its own,
which is named after the argument of `Problem` that states it.

    transitions     the report's: the matrix itself
    rates           a continuous-time Markov chain. `continuous` gives the matrix of a period,
                    and `period_choice` the period if the user gave none
    lasts           exponential stays in each state in turn, which are such rates
    laws            such stays, but some of them age. `stated_lasts` takes them from `lasts`
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple

from qcontrol.errors import error
from qcontrol.model.arrays import Floats
from qcontrol.model.labels import Values, as_array
from qcontrol.model.limits import MAX_STATES
from qcontrol.model.machine import Machine
from qcontrol.model.machine.checks import Checks
from qcontrol.model.machine.matching import Matcher, own_states
from qcontrol.time.scale import Timescale

LAWS = ("transitions", "rates", "lasts", "laws")


class StatedWear(NamedTuple):
    """The working `states`, the `fields` of a `Machine` that hold the wear in their order, and what
    puts the other arguments in that order too."""

    states: tuple[str, ...]
    fields: dict[str, Any]
    match: Matcher


class WearLaw(ABC):
    argument: str
    is_continuous: bool  # wear goes on within a period, so that a period may be chosen for it

    @abstractmethod
    def stated(
        self, given: Values, states: Sequence[str] | None, failure: str | None
    ) -> StatedWear:
        """From the user's argument, whose times are in periods by now."""

    @abstractmethod
    def discretised(
        self, draft: Machine, scale: Timescale, is_chosen: bool, checks: Checks
    ) -> Machine:
        """With its `period` and `transitions`. Faults in the wear go to the `checks`.

        The draft's values are in periods of the `scale`. The period `is_chosen` if qcontrol
        named it.
        """


def law_of(arguments: Mapping[str, Any]) -> WearLaw:
    """The one law that these arguments of a `Problem` state."""
    given = [name for name in LAWS if arguments[name] is not None]
    if not given:
        raise error("the problem needs transitions, lasts or rates")
    if len(given) > 1:
        raise error(f"{given[1]} cannot stand beside {given[0]}", "each gives the wear; keep one")
    law: WearLaw = import_module(f"{__name__}.{given[0]}").LAW
    return law


def is_law(stay: object) -> bool:
    """Rather than a mean time, or those of some states of which one is called "law"."""
    if isinstance(stay, Mapping):
        return isinstance(name := stay.get("law"), str) and not any(map(str.isdigit, name))
    return hasattr(stay, "cumulative_hazard")


def has_laws(lasts: object) -> bool:
    stays = list(lasts.values()) if isinstance(lasts, Mapping) else lasts
    return is_law(lasts) or (isinstance(stays, list | tuple) and any(map(is_law, stays)))


def stated_matrix(
    field: str, given: Values, states: Sequence[str] | None, failure: str | None
) -> StatedWear:
    """For a law that has a row and a column for each state."""
    matrix = as_array(field, given)
    labels = own_states(matrix, failure) if states is None else tuple(map(str, states))
    match = Matcher(labels or numbered_states(_size(field, matrix, failure)), failure)
    matrix = match.matrix(field, matrix, is_whole=field == "transitions")
    size = _size(field, matrix, failure)

    # The labels of a frame give the order only. A mapping has no other way to name its states.
    is_named = states is not None or (labels and isinstance(given, Mapping))
    names = (labels or ()) if is_named else numbered_states(size)
    if len(names) != size:
        raise error(f"{len(names)} states are named, but {field} has {size} working states")
    return StatedWear(names, {field: matrix}, match)


def numbered_states(size: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, size + 1)))


def _size(field: str, matrix: Floats, failure: str | None) -> int:
    has_failure = failure is not None
    size = matrix.shape[1] - has_failure if matrix.ndim == 2 else 0
    if size < 1 or len(matrix) not in (size, size + has_failure):
        raise error(
            f"{field} has the shape {matrix.shape}",
            "give M x M, or M x (M + 1) with the failure last together with a repair_cost",
        )
    if size > MAX_STATES:
        raise error(f"there are {size:,} states; the limit is {MAX_STATES:,}")
    return size
