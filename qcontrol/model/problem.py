"""The inspection problem, whichever form it was written in."""

import math
from dataclasses import InitVar, dataclass, fields
from typing import Any

from qcontrol.errors import QcontrolError, error
from qcontrol.model.arrays import frozen, one_number, per_state
from qcontrol.model.display import WithPage
from qcontrol.model.labels import Values
from qcontrol.model.machine import Machine, discount
from qcontrol.model.machine.checks import Locator
from qcontrol.model.validation import validated
from qcontrol.model.wear import WearLaw, has_laws, law_of
from qcontrol.time.scale import Timescale

_FIELDS = [field.name for field in fields(Machine)]
# The fields with a value for each state, and what a state gets if their labels leave it out.
_BY_STATE = {
    "running_cost": None,
    "revision_cost": math.inf,
    "max_interval": math.inf,
    "revision_time": 0.0,
    "down": 0.0,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem(WithPage, Machine):
    """A machine with M working states, best first, and perhaps a visible failure.

    It is validated once and cannot change; `dataclasses.replace` makes a changed copy. Arrays hold
    one value for each working state, or one for all. A frame, a series or a mapping is matched to
    the states by its labels. A time, a rate or a running cost may have a unit, as in "4 hours" and
    "300 per year". It is kept in periods, and so a copy keeps the period unless it is given
    another.

    Args:
        transitions: M x M, or M x (M + 1) with the failure last if `repair_cost` is given. A last
            row for the failure is allowed.
        lasts: Instead of `transitions`: the mean time until each state gives way to the next. None
            is for ever. It is kept as `rates`. A stay that ages has a law instead, as in
            {"law": "weibull", "shape": 3, "mean": "5 years"}. They are then all kept as `laws`, and
            `rates` and `transitions` only describe the mean stays.
        rates: Instead of those: the rate from each state to each other, shaped like `transitions`.
            With either, wear and costs go on within a period.
        period: Its name, or its length as in "15 minutes". With `lasts` or `rates` it only says how
            finely to schedule, and qcontrol picks one if it is left out or None.
        time_unit: What its clock counts, if that is use: "km" makes "5000 km" a time.
        running_cost: The cost of a period in each state.
        inspection_cost: The cost of an inspection. Leave it out if there are `inspections`, or if
            the machine is only ever revised blind.
        revision_cost: The cost of making the machine new. None or infinity forbids it.
        repair_cost: The cost of a visible failure; None if there is no such failure.
        max_interval: The longest wait from each state. None or infinity is no limit.
        blind_revision: Whether the machine may be revised without an inspection.
        inspection_time, revision_time, repair_time: Downtime, in periods.
        states, failure_state, name, group: Names for the output.
        paper_form: Whether messages use the report's notation.
        warnings: Passed on to every result.
        treatments: Other work than a revision.
        discount_rate: Per period; 0 asks for the long-run average cost.
        discount_factor: Instead of the rate: 1 / (1 + rate). It is kept as a `discount_rate`.
        readings: What the inspection shows, if not the true state.
        inspections: Several ways to inspect.
        down: Whether the machine fails to do its job in each state, which lowers its availability.

    Raises:
        QcontrolError: With every fault in the values.
    """

    discount_factor: InitVar[float | str | None] = None
    lasts: InitVar[Values | None] = None
    _locate: InitVar[Locator | None] = None  # from a file's reader, for the place of each fault
    _is_chosen: InitVar[bool] = False  # the period comes from qcontrol, which may refine it again

    def __post_init__(
        self,
        discount_factor: float | str | None,
        lasts: Values | None,
        _locate: Locator | None,
        _is_chosen: bool,
    ) -> None:
        values = vars(self) | {"lasts": lasts}
        _drop_derived_wear(values)
        law = law_of(values)
        scale = Timescale.of(self.period, law.is_continuous, self.time_unit)
        if law.is_continuous and self.scheduling:
            scale = Timescale.of(self.scheduling.period, False, self.time_unit)
        elif not law.is_continuous:
            values |= {"period": scale.period.name, "scheduling": None}
        if _locate is None:  # a file's reader has done this, knowing where each value was written
            from qcontrol.model.machine.timed_values import without_units

            if has_laws(lasts):
                from qcontrol.model.wear.stated_lasts import laws_in

                values |= laws_in(lasts, self.states, scale)
                law = law_of(values)
            values |= _discount(values, discount_factor, scale) | without_units(values, scale)
        machine = validated(Machine(**_converted(values, law)), law, _locate, scale, _is_chosen)
        vars(self).update(vars(machine))  # the one time that its fields are set


def _drop_derived_wear(values: dict[str, Any]) -> None:
    """A copy comes with the transitions and rates that were worked out, which then give way."""
    scheduling = values["scheduling"]
    if scheduling and values["transitions"] is scheduling.transitions:
        values["transitions"] = None
        has_own_rates = values["rates"] is scheduling.rates
        if values["lasts"] is not None or (has_own_rates and values["laws"]):
            values["rates"] = None
    if scheduling and any(values[name] is not None for name in ("transitions", "rates", "lasts")):
        values["laws"] = None


def _converted(arguments: dict[str, Any], law: WearLaw) -> dict[str, Any]:
    """Each argument in the type of its field, and in the order of the states."""
    failure = None if arguments["repair_cost"] is None else arguments["failure_state"]
    states, wear, match = law.stated(arguments[law.argument], arguments["states"], failure)
    values = {field: arguments[field] for field in _FIELDS}
    values.update(wear, states=states)
    if values["inspection_cost"] is None and values["inspections"]:
        values["inspection_cost"] = 0
    if values["inspection_cost"] is not None:
        values["inspection_cost"] = one_number("inspection_cost", values["inspection_cost"])
    elif not values["blind_revision"]:
        raise error("the problem needs an inspection_cost, or inspections", "or blind_revision")
    if values["down"] is None:
        values["down"] = False
    for field, if_left_out in _BY_STATE.items():
        in_order = match.by_state(field, values[field], if_left_out)
        values[field] = per_state(field, in_order, len(values["states"]))
    values["down"] = frozen(values["down"], bool) if values["down"].any() else None
    for field in ("inspection_time", "repair_time", "discount_rate"):
        values[field] = one_number(field, values[field])
    if values["repair_cost"] is not None:
        values["repair_cost"] = float(values["repair_cost"])
    values["blind_revision"] = bool(values["blind_revision"])
    values["treatments"] = tuple(map(match.treatment, values["treatments"]))
    values["readings"] = match.readings(values["readings"])
    values["inspections"] = tuple(map(match.inspection, values["inspections"]))
    values["warnings"] = (*values["warnings"], *match.warnings)
    return values


def _discount(
    values: dict[str, Any], factor: float | str | None, scale: Timescale
) -> dict[str, Any]:
    """The rate per period, and the warnings with any about it."""
    if factor is not None and values["discount_rate"]:
        raise QcontrolError(discount.BOTH_GIVEN)
    stated = values["discount_rate"] if factor is None else factor
    given = discount.with_unit(stated)
    number = given.number if given else one_number("the discount", stated)
    if factor is None:
        rate = number
        warnings = discount.rate_warnings(rate, is_percent=True)
    else:
        rate = discount.rate_of(number)
        warnings = discount.factor_warnings(number)
    rate = discount.per_period(rate, given, scale)
    return {"discount_rate": rate, "warnings": (*values["warnings"], *warnings)}
