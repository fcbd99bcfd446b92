"""Running a forecast with charts, and keeping it to a budget by putting off the least urgent."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.planning.charted import ChartPlanner, Cohort


class Rationed(NamedTuple):
    extra_cost: float
    prices: Floats  # the urgency of the first work that was put off in each period
    overrun: float  # the most that forced work went over a cap


def forecast(planners: Sequence[ChartPlanner], caps: Floats) -> Rationed:
    """Fill in the planners' totals. A cap may be infinite."""
    extra, prices, overrun = 0.0, np.zeros(len(caps)), 0.0
    for period, cap in enumerate(caps.tolist()):
        offers, room = [], cap
        for planner in planners:
            planner.begin(period)
            room -= planner.committed()
            for cohort in planner.cohorts:
                if cohort.wait == 0:
                    price = float(cohort.amounts[0] @ planner.price(cohort))
                    can_wait = cohort.slack >= 1 and price > 0 and cap < np.inf
                    urgency = planner.postponed(cohort)[1] / price if can_wait else np.inf
                    offers.append((urgency, price, planner, cohort))
            planner.cohorts = [cohort for cohort in planner.cohorts if cohort.wait > 0]
        for urgency, price, planner, cohort in sorted(offers, key=lambda offer: -offer[0]):
            if price > room and urgency < np.inf:
                cohort, rest = _split(planner, cohort, max(room, 0), is_today=period == 0)
                later, loss = planner.postponed(rest)
                planner.cohorts.append(later)
                planner.advice.due_in[rest.units] = period + 1
                extra += loss * planner.discount**period
                prices[period] = max(prices[period], urgency * planner.discount**period)
            room -= float(cohort.amounts[0] @ planner.price(cohort))
            planner.end(cohort, period)
        committed = sum(planner.committed() for planner in planners)
        if room < 0 < committed:
            # All that can wait is waiting, but a treatment can still be left out.
            share = min(-room / committed, 1.0)
            for planner in planners:
                extra += planner.skip_treatments(share, period) * planner.discount**period
            room += share * committed
        overrun = max(overrun, -room - 1e-9 * abs(cap)) if cap < np.inf else overrun
        for planner in planners:
            planner.run(period)
    return Rationed(max(extra, 0.0), prices, overrun)


def _split(
    planner: ChartPlanner, cohort: Cohort, room: float, is_today: bool
) -> tuple[Cohort, Cohort]:
    """The part that the money allows, and the rest. Today's part is in whole units."""
    price, units = planner.price(cohort), cohort.units
    costs = np.cumsum(planner.costs_of(units, price))
    if is_today:
        count = int(costs.searchsorted(room, "right"))
        amounts = planner.amounts_of(units[:count])
    else:
        share = room / float(cohort.amounts[0] @ price)
        count = int(costs.searchsorted(share * costs.max(initial=0), "right"))
        amounts = cohort.amounts * share
    rest = replace(cohort, amounts=(cohort.amounts - amounts).clip(min=0), units=units[count:])
    return replace(cohort, amounts=amounts, units=units[:count]), rest
