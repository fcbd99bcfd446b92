"""A time in the unit that reads best."""

import math

from qcontrol.time.period import DAY, HOUR, MINUTE, MONTH, SECOND, WEEK, YEAR, Period
from qcontrol.time.rounding import is_whole, whole_part

_MOST_WHOLE = {YEAR: math.inf, MONTH: 48, WEEK: 9, DAY: 100, HOUR: 100, MINUTE: 120}  # to read well
_MOST_WEEKS = 100  # for one who counts in weeks
_UNSEEN = 0.01
_LONGEST_STRETCH = 1e12
_SHORTEST_LIFE_IN_DAYS = 5  # for which costs are by the day


def duration_text(periods: float, period: Period) -> str:
    """It is rounded down, by under 1%, so that it keeps to a limit."""
    if whole := _whole_unit(periods, period):
        return _counted(round(periods / period.periods_in(whole)), whole)
    unit = readable_unit(periods, period)
    count = periods / period.periods_in(unit)
    digits = -math.floor(math.log10(count)) if count else 0
    while (shown := whole_part(count * 10.0**digits) / 10.0**digits) < count * (1 - _UNSEEN):
        digits += 1
    return _counted(shown, unit)


def rough_text(periods: float, period: Period) -> str:
    """To about two digits, and in no unit that is shorter than the period's own."""
    if not period.has_length:
        return f"{_rough(periods):,.10g} {period.noun if _rough(periods) == 1 else period.nouns}"
    unit = readable_unit(periods, period)
    if unit.is_shorter_than(period.base) or (period.is_multiple and period.base == HOUR):
        unit = period.base  # "500 hours" are running hours, which make no days
    return _counted(_rough(periods / period.periods_in(unit)), unit)


def _rough(count: float) -> float:
    return round(count, 1 if count < 10 else 0)


def _whole_unit(periods: float, period: Period) -> Period | None:
    most = {period.base: math.inf}
    if period.is_calendar:
        most = _MOST_WHOLE | ({WEEK: _MOST_WEEKS} if period.base == WEEK else {})
    for unit in most:
        count = periods / period.periods_in(unit)
        if 0 < count < most[unit] and is_whole(count):
            return unit
    return None


def readable_unit(periods: float, period: Period) -> Period:
    """The longest usual unit of which this time is two or more."""
    if not period.is_calendar:
        return period.base
    usual = (YEAR, MONTH, DAY, HOUR, MINUTE)
    return next((unit for unit in usual if periods >= 2 * period.periods_in(unit)), SECOND)


def unit_of_rates(life: float, period: Period) -> Period:
    """For the costs and events of a machine that lives for so many periods."""
    if period.is_calendar and life * period.days < _SHORTEST_LIFE_IN_DAYS:
        return HOUR
    unit = readable_unit(life, period)
    return YEAR if unit == MONTH else unit


def round_stretch(periods: float, period: Period) -> Period:
    """For a clock that counts use: the least of 1, 10, 100 and so on units that holds this time."""
    zeros = math.ceil(math.log10(min(periods * period.count, _LONGEST_STRETCH)))
    return period.base.times(10.0 ** max(zeros, 0))


def per_text(unit: Period) -> str:
    """What follows an amount in a sentence."""
    if not unit.is_calendar:
        return f"per {unit.label}"
    return f"{'an' if unit == HOUR else 'a'} {unit.label}"


def _counted(count: float, unit: Period) -> str:
    return f"{count:,.10g} {unit.name if count == 1 else unit.units}"
