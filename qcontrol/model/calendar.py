"""A machine that wears on the calendar, turned into the one model: a period, and its matrix."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from qcontrol.model import discount
from qcontrol.model.arrays import Floats, frozen
from qcontrol.model.checks import Checks, without_negligible
from qcontrol.model.continuous import one_period
from qcontrol.model.limits import MAX_FAULTS, MAX_MAGNITUDE
from qcontrol.model.machine import Machine, Scheduling, forget, settle
from qcontrol.model.period_choice import longest_period, round_period
from qcontrol.time.units import WHOLE, Timescale, seconds_in, whole_part

_Machine = TypeVar("_Machine", bound=Machine)
_ROUNDING = 0.01  # of the rate of leaving, if the diagonal gives it
_SLOWEST = 1e-18  # per period: a slower rate would be lost among the negligible chances


def put_on_schedule(machine: Machine, scale: Timescale, checks: Checks) -> None:
    """Give it its period and its transitions. Until now, its values are in those of the `scale`."""
    rates = _checked_rates(machine, checks)
    _check_treatments(machine, checks)
    checks.raise_faults()
    earlier = machine.scheduling
    period = machine.period
    is_chosen = Timescale.of(period, is_continuous=True).is_provisional
    length = seconds_in(scale.period)
    if is_chosen and length:
        longest = longest_period(machine, rates) * length
        period = round_period(longest, (machine.max_interval * length).tolist())
    elif earlier and period == earlier.period:
        is_chosen = earlier.is_chosen
    factor = 1.0
    if period != scale.period:
        new_length = seconds_in(period)
        if not (length and new_length):
            message = f"periods of '{scale.period}' cannot be converted to '{period}'"
            checks.fault(message, "both need a length, such as week or 8 hours", "period")
            checks.raise_faults()
        factor = (new_length or 1) / (length or 1)
    if is_chosen or factor != 1:
        _rescale(machine, factor)
    rates = frozen(rates * factor)
    _check_range(rates, checks)
    transitions, time_in_states = one_period(rates)
    scheduling = Scheduling(period, is_chosen, without_negligible(transitions), time_in_states)
    settle(machine, period=period, rates=rates, transitions=transitions, scheduling=scheduling)
    forget(machine)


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


def _rescale(machine: Machine, factor: float) -> None:
    """For periods that are so many times as long."""
    limits = [whole_part(limit / factor) for limit in machine.max_interval.tolist()]
    settle(
        machine,
        running_cost=frozen(machine.running_cost * factor),
        max_interval=frozen(limits),
        inspection_time=machine.inspection_time / factor,
        revision_time=frozen(machine.revision_time / factor),
        repair_time=machine.repair_time / factor,
        discount_rate=discount.compounded(machine.discount_rate, factor),
        treatments=tuple(replace(each, time=each.time / factor) for each in machine.treatments),
        inspections=tuple(replace(each, time=each.time / factor) for each in machine.inspections),
    )


def refined(machine: _Machine, at_most: float = math.inf, *dividing: float) -> _Machine:
    """If qcontrol chose the period: with one of at most so many seconds, that divides these."""
    scheduling = machine.scheduling
    if not (scheduling and scheduling.is_chosen):
        return machine
    length = seconds_in(machine.period) or 0.0
    limits = (machine.max_interval * length).tolist()
    period = round_period(min(at_most, length), [*dividing, *limits])
    if period == machine.period:
        return machine
    finer = replace(machine, period=period)
    settle(finer, scheduling=finer.scheduling and finer.scheduling._replace(is_chosen=True))
    return finer


def fine_enough(machine: _Machine) -> _Machine:
    """A copy keeps the period that was chosen, but its costs may call for a finer one."""
    if not machine.has_chosen_period:
        return machine
    periods = longest_period(machine, np.asarray(machine.rates))
    if periods >= 1 - WHOLE:
        return machine
    return refined(machine, periods * (seconds_in(machine.period) or 0))
