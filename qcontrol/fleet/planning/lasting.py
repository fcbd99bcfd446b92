"""For how many periods a budget holds, and so how many are planned."""

from collections.abc import Sequence

from qcontrol.fleet.planning.budget.limits import Limits, most_periods
from qcontrol.fleet.planning.caps import Caps
from qcontrol.fleet.planning.request import Request, spans_listed
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.limits import MAX_HORIZON

_LONGEST_LIFE = 120  # periods; the time to plan grows with their cube
_MOST_ADDED = 120  # periods, to reach the end of a cap's own time
_STEPS_FOR_EVER = 1e6  # the horizon is not lengthened beyond this size


def limits_of(caps: Caps, request: Request, subproblems: Sequence[Subproblem]) -> Limits:
    """These caps, with the request's targets."""
    lasts = _lasts(caps, request, subproblems) if len(caps.amounts) else 0
    return Limits(
        caps=caps,
        sharing=request.timeline.sharing(caps.per, lasts),
        targets=request.targets,
        fleet_size=sum(float(each.fleet.size.sum()) for each in subproblems),
        horizon=request.horizon,
        periods=max(request.horizon, lasts),
    )


def _lasts(caps: Caps, request: Request, subproblems: Sequence[Subproblem]) -> int:
    """Unless the user ended it, a budget lasts to the end of its last cap's own time."""
    if request.is_end_chosen and request.lasts:
        return request.lasts
    asked = request.lasts or _for_ever(request, subproblems)
    lasts = min(max(asked, spans_listed(caps, request.timeline)), MAX_HORIZON)
    whole = request.timeline.to_end_of_cap(caps.per, lasts)
    return whole if whole <= min(lasts + _MOST_ADDED, MAX_HORIZON) else lasts


def _for_ever(request: Request, subproblems: Sequence[Subproblem]) -> int:
    """So many periods that their end hardly shows in the forecast: twice the horizon, or the
    horizon and a unit's whole life, as far as that stays quick. All budgets get the first's."""
    caps = next(each for each in (request.caps, *request.versus) if len(each.amounts))
    least = max(request.horizon, spans_listed(caps, request.timeline))
    life = min(max(each.life() for each in subproblems), _LONGEST_LIFE)
    cap = caps.amounts[-1] * max(caps.per.periods_in(request.timeline.span), 1)
    size_classes = 1 + max(each.jobs_dearer_than(cap) for each in subproblems)
    affordable = most_periods(subproblems, least + life, _STEPS_FOR_EVER / size_classes)
    return min(max(affordable, 2 * least), MAX_HORIZON)
