"""A budget as it was given: amounts of money, each for its own unit of time."""

import math
from typing import NamedTuple

import numpy as np

from qcontrol.errors import error
from qcontrol.fleet.logs.reading.times import number, time_on
from qcontrol.fleet.planning import sentences
from qcontrol.model.arrays import Floats
from qcontrol.model.labels import Values, as_array, axes_of
from qcontrol.model.limits import MAX_MAGNITUDE
from qcontrol.numerals import parse_number
from qcontrol.time.period import Period
from qcontrol.time.scale import Timescale
from qcontrol.time.timeline import Timeline
from qcontrol.time.units import Measure, quantity

NO_CAP = "none"


class Caps(NamedTuple):
    """The last of the `amounts` holds on, and there are none without a budget. `is_bare` if the
    user did not say what they are `per`."""

    amounts: Floats
    per: Period
    is_bare: bool = True

    def written(self, amounts: Floats) -> str | float:
        """Other amounts, as this user would have to give them."""
        listed = ", ".join(f"{amount:.10g}" for amount in amounts.tolist())
        if not self.is_bare:
            return f"{listed} per {self.per.text}"
        if len(amounts) > 1:
            return listed
        return int(float(listed)) if float(listed).is_integer() else float(listed)


def caps_of(budget: Values | None, bare: Period, timeline: Timeline, warnings: list[str]) -> Caps:
    """Amounts without a unit are for the period `bare`."""
    caps = _read(budget, bare, timeline, warnings)
    if not all(0 <= amount < MAX_MAGNITUDE for amount in caps.amounts.tolist()):
        raise error("a budget must be a finite amount, 0 or more")
    return caps


def _read(budget: Values | None, bare: Period, timeline: Timeline, warnings: list[str]) -> Caps:
    if budget is None or (isinstance(budget, str) and budget == NO_CAP):
        return Caps(np.empty(0), bare)
    if not isinstance(budget, str):
        return Caps(_in_order(budget, timeline.by(bare), warnings), bare)
    *first, last = budget.split(",")
    given = quantity(last)
    if given is None:
        return Caps(_amounts([*first, last]), bare)
    scale = Timescale(bare)
    scale.read(last, Measure.RATE, "a budget")  # which checks the unit
    periods = scale.periods_in(given, last)
    if not 1 / MAX_MAGNITUDE < periods < MAX_MAGNITUDE:
        raise error(f"the time in '{last.strip()}' is out of range", "write it like 6000 per year")
    return Caps(_amounts([*first, given.number_text]), bare.times(periods), is_bare=False)


def _amounts(texts: list[str]) -> Floats:
    numbers = [text if (amount := parse_number(text)) is None else amount for text in texts]
    return np.array(as_array("budget", numbers))


def _in_order(budget: Values, timeline: Timeline, warnings: list[str]) -> Floats:
    """Any labels are periods from 0, or times. The `timeline` has a span for each amount."""
    given = as_array("budget", budget)
    amounts = np.array(given).ravel()
    axis = axes_of(given)[0]
    if axis is None or axis.is_default:
        return amounts
    times = [time_on(timeline.clock, label) for label in axis.labels]
    # The year 2026 stands for the span that starts in it, and a date for the span that holds it.
    readings = [
        [math.nan if (period := number(label)) is None else period for label in axis.labels],
        [math.nan if time is None else timeline.first_from(time) for time in times],
        [math.nan if time is None else timeline.holding(time) for time in times],
    ]
    for periods in readings:
        if set(periods) == set(range(len(amounts))):
            return amounts[np.argsort(periods)]
    today = timeline.clock.text(timeline.today)
    message = f"the labels of the budget are not the periods from 0, or from {today}"
    if not axis.is_ordered:
        raise error(message, "give each period in turn, starting with this one")
    warnings.append(sentences.taken_by_position(message))
    return amounts
