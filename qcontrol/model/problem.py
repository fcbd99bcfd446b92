"""The inspection problem, whichever form it was written in."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from numpy.typing import ArrayLike

from qcontrol.errors import QcontrolError, error
from qcontrol.model import discount
from qcontrol.model.arrays import Floats, numbers, per_state
from qcontrol.model.checks import Locator
from qcontrol.model.limits import MAX_STATES
from qcontrol.model.machine import Machine
from qcontrol.model.validation import checked
from qcontrol.model.work import Inspection, Readings, Treatment


@dataclass(frozen=True, init=False, eq=False)
class Problem(Machine):
    """A machine with M working states, best first, and perhaps a visible failure.

    It is validated once and cannot change; `dataclasses.replace` makes a changed copy. Arrays hold
    one value for each working state, or one for all.

    Args:
        transitions: M x M, or M x (M + 1) with the failure last if `repair_cost` is given. A last
            row for the failure is allowed.
        running_cost: The cost of a period in each state.
        inspection_cost: The cost of an inspection. Leave it out if there are `inspections`.
        revision_cost: The cost of making the machine new. None or infinity forbids it.
        repair_cost: The cost of a visible failure; None if there is no such failure.
        max_interval: The longest wait from each state. None or infinity is no limit.
        blind_revision: Whether the machine may be revised without an inspection.
        inspection_time, revision_time, repair_time: Downtime, in periods.
        states, failure_state, name, period, group: Names for the output.
        paper_form: Whether messages use the report's notation.
        warnings: Passed on to every result.
        treatments: Other work than a revision.
        discount_rate: Per period; 0 asks for the long-run average cost.
        discount_factor: Instead of the rate: 1 / (1 + rate).
        readings: What the inspection shows, if not the true state.
        inspections: Several ways to inspect.

    Raises:
        QcontrolError: With every fault in the values.
    """

    def __init__(
        self,
        *,
        transitions: ArrayLike,
        running_cost: ArrayLike,
        inspection_cost: float | None = None,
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
        treatments: Sequence[Treatment] = (),
        discount_rate: float = 0.0,
        readings: Readings | None = None,
        inspections: Sequence[Inspection] = (),
        group: str | None = None,
        discount_factor: float | None = None,
        _locate: Locator | None = None,
    ) -> None:
        if _locate is None:  # a file's reader has done this, knowing how the value was written
            discount_rate, doubts = _discount(float(discount_rate), discount_factor)
            warnings = [*warnings, *doubts]
        matrix, size = _matrix_and_size(transitions, has_failure=repair_cost is not None)
        names = tuple(map(str, range(1, size + 1) if states is None else states))
        if len(names) != size:
            raise error(f"{len(names)} states are named, but transitions has {size} working states")
        if inspection_cost is None and not inspections:
            raise error("the problem needs an inspection_cost, or inspections")
        given = Machine(
            transitions=matrix,
            running_cost=per_state("running_cost", running_cost, size),
            inspection_cost=float(inspection_cost or 0),
            revision_cost=per_state("revision_cost", revision_cost, size),
            repair_cost=None if repair_cost is None else float(repair_cost),
            max_interval=per_state("max_interval", max_interval, size),
            blind_revision=bool(blind_revision),
            inspection_time=float(inspection_time),
            revision_time=per_state("revision_time", revision_time, size),
            repair_time=float(repair_time),
            states=names,
            failure_state=failure_state,
            name=name,
            period=period,
            paper_form=paper_form,
            warnings=tuple(warnings),
            treatments=tuple(treatments),
            discount_rate=float(discount_rate),
            readings=readings,
            inspections=tuple(inspections),
            group=group,
        )
        machine = checked(given, _locate)
        super().__init__(**{field.name: getattr(machine, field.name) for field in fields(machine)})


def _discount(rate: float, factor: float | None) -> tuple[float, list[str]]:
    """The rate, and any warning."""
    if factor is None:
        doubt = discount.doubt_about_rate(rate, is_percent=True)
    elif rate:
        raise QcontrolError(discount.BOTH_GIVEN)
    else:
        rate, doubt = discount.rate_of(factor), discount.doubt_about_factor(factor)
    return rate, [doubt.as_warning()] if doubt else []


def _matrix_and_size(transitions: ArrayLike, has_failure: bool) -> tuple[Floats, int]:
    matrix = numbers("transitions", transitions)
    size = matrix.shape[1] - has_failure if matrix.ndim == 2 else 0
    if size < 1 or len(matrix) not in (size, size + has_failure):
        raise error(
            f"transitions has the shape {matrix.shape}",
            "give M x M, or M x (M + 1) with the failure last together with a repair_cost",
        )
    if size > MAX_STATES:
        raise error(f"there are {size:,} states; the limit is {MAX_STATES:,}")
    return matrix, size
