"""Wear as a continuous-time Markov chain, with a rate from each state to each other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qcontrol.model.arrays import Floats, frozen
from qcontrol.model.labels import Values
from qcontrol.model.limits import MAX_FAULTS, MAX_MAGNITUDE
from qcontrol.model.machine import Machine, Scheduling, discount
from qcontrol.model.machine.checks import Checks, without_negligible
from qcontrol.model.wear import StatedWear, WearLaw, stated_matrix
from qcontrol.model.wear.continuous import one_period
from qcontrol.model.wear.period_choice import longest_period
from qcontrol.time.round_periods import round_period
from qcontrol.time.rounding import is_whole, whole_part
from qcontrol.time.scale import Timescale

if TYPE_CHECKING:
    from qcontrol.model.lives import Law

_ROUNDING = 0.01  # of the rate of leaving, if the diagonal gives it
_SLOWEST = 1e-18  # per period: a slower rate would be lost among the negligible chances


class RateMatrix(WearLaw):
    argument = "rates"
    is_continuous = True

    def stated(
        self, given: Values, states: Sequence[str] | None, failure: str | None
    ) -> StatedWear:
        return stated_matrix(self.argument, given, states, failure)

    def discretised(
        self, draft: Machine, scale: Timescale, is_chosen: bool, checks: Checks
    ) -> Machine:
        rates = _checked_rates(draft, checks)
        _check_treatments(draft, checks)
        checks.raise_faults()
        earlier = draft.scheduling
        named = Timescale.of(draft.period, is_continuous=True, time_unit=draft.time_unit)
        period = named.period
        if named.is_provisional:
            is_chosen = True
            period = scale.period
            if period.has_length:
                dividing = [*draft.max_interval.tolist(), *draft.fixed_stays]
                period = round_period(period, longest_period(draft, rates), dividing)
        elif earlier and draft.period == earlier.period:
            is_chosen = earlier.is_chosen
        if not period.converts_to(scale.period):
            message = f"periods of '{scale.period.name}' cannot be converted to '{period.name}'"
            checks.fault(message, "both need a length, such as week or 8 hours", "period")
            checks.raise_faults()
        factor = scale.period.periods_in(period)
        rescaled = _rescaled(draft, factor) if is_chosen or factor != 1 else draft
        rates = frozen(rates * factor)
        _check_range(rates, checks)
        return with_rates(rescaled, rates, period.name, is_chosen)


LAW = RateMatrix()


def with_rates(machine: Machine, rates: Floats, period: str, is_chosen: bool) -> Machine:
    """The rates, and the machine's other values, are per such a period."""
    transitions, time_in_states = one_period(rates)
    scheduling = Scheduling(
        period, is_chosen, without_negligible(transitions), time_in_states, rates
    )
    return replace(
        machine, period=period, rates=rates, transitions=transitions, scheduling=scheduling
    )


def _checked_rates(machine: Machine, checks: Checks) -> Floats:
    """The working rows. A diagonal may be left out, or be that of a generator."""
    given = np.asarray(machine.rates)
    label = machine.label
    is_diagonal = np.eye(len(given), given.shape[1], dtype=bool)
    rates = np.where(is_diagonal, 0, given)
    is_sound = (rates >= 0) & (rates <= MAX_MAGNITUDE)
    for row, column in np.argwhere(~is_sound)[: MAX_FAULTS + 1].tolist():
        message = f"the rate from {label(row)} to {label(column)} must be finite, and 0 or more"
        checks.fault(message, "", "rates", row, column)
    leaving = rates.sum(axis=1)
    own = given.diagonal()
    for state in np.flatnonzero((own != 0) & ~(np.abs(own + leaving) <= _ROUNDING * leaving)):
        hint = "leave it out: a state is kept until one of its other rates takes it away"
        checks.fault(f"{label(state)} has a rate to itself", hint, "rates", int(state), int(state))
    if rates[machine.size :].any():
        message = f"{label(machine.size)} is the failure, which is repaired at once"
        checks.fault(message, "leave its rates out, and give a repair_time", "rates", machine.size)
    return rates[: machine.size]


def _check_treatments(machine: Machine, checks: Checks) -> None:
    for index, treatment in enumerate(machine.treatments):
        if treatment.transitions is not None:
            checks.fault(
                f"'{treatment.name}' has the transitions of one period, but this machine wears "
                "between the ends of periods",
                "give an effect; to slow the wear, let it lead to a state that lasts longer",
                "treatments",
                index,
                "transitions",
            )


def _check_range(rates: Floats, checks: Checks) -> None:
    leaving = rates.sum(axis=1)
    for state in np.flatnonzero((leaving > 0) & (leaving < _SLOWEST)).tolist():
        message = f"{checks.terms.label(state)} lasts over {1 / _SLOWEST:g} periods"
        checks.fault(message, "lengthen the period, or let the state last for ever", "rates", state)
    checks.raise_faults()


def _in_periods_of(law: "Law | None", factor: float) -> "Law | None":
    """A fixed stay that is all but whole periods becomes so, since work at its end is in time."""
    law = law and law.scaled(1 / factor)
    if law and law.name == "fixed" and is_whole(law.scale):
        return replace(law, scale=whole_part(law.scale))
    return law


def _rescaled(machine: Machine, factor: float) -> Machine:
    """For periods that are so many times as long."""
    limits = [whole_part(limit / factor) for limit in machine.max_interval.tolist()]
    return replace(
        machine,
        laws=machine.laws and tuple(_in_periods_of(law, factor) for law in machine.laws),
        running_cost=frozen(machine.running_cost * factor),
        max_interval=frozen(limits),
        inspection_time=machine.inspection_time / factor,
        revision_time=frozen(machine.revision_time / factor),
        repair_time=machine.repair_time / factor,
        discount_rate=discount.compounded(machine.discount_rate, factor),
        treatments=tuple(replace(each, time=each.time / factor) for each in machine.treatments),
        inspections=tuple(replace(each, time=each.time / factor) for each in machine.inspections),
    )
