"""The periods that qcontrol picks from, longest first."""

import math
from collections.abc import Iterable, Iterator
from itertools import count, islice

from qcontrol.time.period import DAY, MONTH, QUARTER, SECOND, WEEK, YEAR, Period
from qcontrol.time.rounding import is_whole

CALENDAR_SPANS = (YEAR, QUARTER, MONTH, WEEK, DAY)
_ON_THE_CALENDAR = ("year", "month", "day", "6 hours", "hour", "15 minutes", "5 minutes", "minute")
_IN_SECONDS = ("15 seconds", "5 seconds")
_LONGEST_IN_USE = 1e12
_SPANS_IN_USE = 9  # each about half of the last
_ROUNDING = 1 + 1e-9


def round_period(own: Period, at_most: float, dividing: Iterable[float] = ()) -> Period:
    """The longest of at most so many `own` periods, of which these are whole multiples."""
    times = [time for time in set(dividing) if 0 < time < math.inf]
    for period in _on_the_calendar() if own.is_calendar else _in_use(own, at_most):
        length = own.periods_in(period)
        if length <= at_most * _ROUNDING and all(is_whole(time / length) for time in times):
            break
    return period


def spans_in_use(own: Period, at_most: float) -> list[Period]:
    """For a plan whose clock counts use, of at most so many `own` periods."""
    return list(islice(_in_use(own, at_most), _SPANS_IN_USE))


def _on_the_calendar() -> Iterator[Period]:
    yield from map(Period.of, (*_ON_THE_CALENDAR, *_IN_SECONDS))
    yield from (SECOND.times(10.0**-digits) for digits in count())


def _in_use(own: Period, at_most: float) -> Iterator[Period]:
    """5, 2 and 1 times each power of ten."""
    longest = min(at_most * own.length, _LONGEST_IN_USE) * _ROUNDING
    for power in count(math.floor(math.log10(longest)), -1):
        lengths = (digit * 10.0**power for digit in (5, 2, 1))
        yield from (own.base.times(length) for length in lengths if length <= longest)
