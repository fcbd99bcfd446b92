"""What can be done to a machine besides revising it: treatments, and ways to inspect."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcontrol.errors import error
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.labels import Values, as_array, axes_of, has_text, with_axes

NO_TREATMENT = -1
RESERVED_NAMES = ("revise", "inspect")
SAMPLING_BY_STATE = ("detects", "defective", "mean", "sd")


@dataclass(frozen=True, init=False, eq=False)
class Treatment:
    """Work that does not make the machine new.

    Values may be labelled by state, as for a `Problem`. A cost that is left out forbids it there.

    Args:
        name: What the output calls it.
        cost: One number, or one for each working state. None or infinity forbids it there.
        time: The downtime, likewise: in periods, or with a unit as in "4 hours".
        effect: M x M. Where the work moves each state at once; the period's wear follows.
        transitions: Instead of `effect`: the chances of the next period, shaped like the
            problem's own. In either matrix, a row of zeros means no change from the usual.
        blind: Whether it may be done without an inspection first.
    """

    name: str
    cost: Floats
    time: Floats
    effect: Floats | None
    transitions: Floats | None
    blind: bool

    def __init__(
        self,
        name: str,
        cost: Values,
        time: Values | str = 0.0,
        effect: Values | None = None,
        transitions: Values | None = None,
        blind: bool = False,
    ) -> None:
        values = {
            "name": str(name),
            "cost": _kept("a treatment's cost", cost),
            "time": time if has_text(time) else _kept("a treatment's time", time),
            "effect": _optional_matrix("effect", effect),
            "transitions": _optional_matrix("transitions", transitions),
            "blind": bool(blind),
        }
        for field, value in values.items():
            object.__setattr__(self, field, value)

    @property
    def allowed(self) -> Flags:
        """The states that can have it."""
        return self.cost < np.inf

    @property
    def has_no_matrix(self) -> bool:
        """Whether its effect is still to be fitted."""
        return self.effect is None and self.transitions is None

    @property
    def matrix(self) -> Floats:
        """Whichever of `effect` and `transitions` it has."""
        matrix = self.transitions if self.effect is None else self.effect
        if matrix is None:
            raise error(f"the treatment '{self.name}' has no effect and no transitions")
        return matrix


@dataclass(frozen=True, init=False, eq=False)
class Readings:
    """What an inspection shows.

    Args:
        names: The R possible readings.
        chances: M x R. The chance of each reading in each true working state.
    """

    names: tuple[str, ...]
    chances: Floats

    def __init__(self, names: Sequence[str], chances: Values) -> None:
        object.__setattr__(self, "names", tuple(map(str, names)))
        object.__setattr__(self, "chances", _kept("readings", chances))


@dataclass(frozen=True, eq=False)
class Inspection:
    """One way to inspect.

    Args:
        name: What the output calls it.
        cost: The cost of one inspection, 0 or more.
        time: Its downtime: in periods, or with a unit.
        readings: What it shows. None means the true state.
        detects: Instead: for each state, the chance that it reads "found" rather than "clear".
        sample: Instead: the number of items, with `defective`, or with `mean` and `sd`.
        defective: For each state, the chance that an item is defective.
        mean, sd: For each state, the mean and the standard deviation of an item's measure.

    A `Problem` turns the last five into `readings`, and keeps only the size of the `sample`.
    """

    name: str
    cost: float
    time: float | Any = 0.0
    readings: Readings | None = None
    detects: Values | None = None
    sample: int | None = None
    defective: Values | None = None
    mean: Values | None = None
    sd: Values | None = None

    @property
    def can_err(self) -> bool:
        """Whether it shows anything else than the true state."""
        return any(getattr(self, key) is not None for key in ("readings", *SAMPLING_BY_STATE))


def _optional_matrix(field: str, values: Values | None) -> Floats | None:
    return None if values is None else _kept(f"a treatment's {field}", values)


def _kept(field: str, values: object) -> Floats:
    """With any labels, which a `Problem` matches to its states."""
    array = as_array(field, values)
    return with_axes(array, axes_of(array))
