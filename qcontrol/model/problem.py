"""The inspection problem, whichever form it was written in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

from qcontrol.errors import QcontrolError, error
from qcontrol.model import discount
from qcontrol.model.arrays import Floats, per_state
from qcontrol.model.checks import Locator
from qcontrol.model.labels import Values, as_array
from qcontrol.model.limits import MAX_STATES
from qcontrol.model.machine import Machine
from qcontrol.model.matching import Matcher, own_states
from qcontrol.model.validation import checked
from qcontrol.model.work import Inspection, Readings, Treatment


@dataclass(frozen=True, init=False, eq=False)
class Problem(Machine):
    """A machine with M working states, best first, and perhaps a visible failure.

    It is validated once and cannot change; `dataclasses.replace` makes a changed copy. Arrays hold
    one value for each working state, or one for all. A frame, a series or a mapping is matched to
    the states by its labels.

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
        transitions: Values,
        running_cost: Values,
        inspection_cost: float | None = None,
        revision_cost: Values | None = None,
        repair_cost: float | None = None,
        max_interval: Values | None = None,
        blind_revision: bool = False,
        inspection_time: float = 0.0,
        revision_time: Values = 0.0,
        repair_time: float = 0.0,
        states: Sequence[str] | None = None,
        failure_state: str = "failed",
        name: str | None = None,
        period: str = "period",
        paper_form: bool = False,
        warnings: Sequence[str] = (),
        treatments: Sequence[Treatment] = (),
        discount_rate: float = 0.0,
        readings: Readings | Values | None = None,
        inspections: Sequence[Inspection] = (),
        group: str | None = None,
        discount_factor: float | None = None,
        _locate: Locator | None = None,
    ) -> None:
        if _locate is None:  # a file's reader has done this, knowing how the value was written
            discount_rate, doubts = _discount(float(discount_rate), discount_factor)
            warnings = [*warnings, *doubts]
        failure = None if repair_cost is None else failure_state
        matrix = as_array("transitions", transitions)
        labels = own_states(matrix, failure) if states is None else tuple(map(str, states))
        if labels and isinstance(transitions, Mapping):
            states = labels
        match = Matcher(labels or _numbered(_size(matrix, failure)), failure)
        matrix = match.matrix("transitions", matrix, is_whole=True)
        size = _size(matrix, failure)
        names = _numbered(size) if states is None else labels or ()
        if len(names) != size:
            raise error(f"{len(names)} states are named, but transitions has {size} working states")
        if inspection_cost is None and not inspections:
            raise error("the problem needs an inspection_cost, or inspections")

        def by_state(field: str, values: Values | None, default: float | None = None) -> Floats:
            return per_state(field, match.by_state(field, values, default), size)

        given = Machine(
            transitions=matrix,
            running_cost=by_state("running_cost", running_cost),
            inspection_cost=float(inspection_cost or 0),
            revision_cost=by_state("revision_cost", revision_cost, math.inf),
            repair_cost=None if repair_cost is None else float(repair_cost),
            max_interval=by_state("max_interval", max_interval, math.inf),
            blind_revision=bool(blind_revision),
            inspection_time=float(inspection_time),
            revision_time=by_state("revision_time", revision_time, 0),
            repair_time=float(repair_time),
            states=names,
            failure_state=failure_state,
            name=name,
            period=period,
            paper_form=paper_form,
            treatments=tuple(map(match.treatment, treatments)),
            discount_rate=float(discount_rate),
            readings=match.readings(readings),
            inspections=tuple(replace(m, readings=match.readings(m.readings)) for m in inspections),
            group=group,
            warnings=(*warnings, *match.warnings),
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


def _numbered(size: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, size + 1)))


def _size(matrix: Floats, failure: str | None) -> int:
    has_failure = failure is not None
    size = matrix.shape[1] - has_failure if matrix.ndim == 2 else 0
    if size < 1 or len(matrix) not in (size, size + has_failure):
        raise error(
            f"transitions has the shape {matrix.shape}",
            "give M x M, or M x (M + 1) with the failure last together with a repair_cost",
        )
    if size > MAX_STATES:
        raise error(f"there are {size:,} states; the limit is {MAX_STATES:,}")
    return size
