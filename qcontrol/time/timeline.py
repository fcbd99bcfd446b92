"""A plan's timeline. Its periods are called spans here, and run from today."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.numerals import to_digits
from qcontrol.time.clock import Clock
from qcontrol.time.period import DAY, MONTH, QUARTER, YEAR, Period
from qcontrol.time.rounding import SAME_TIME, covering, is_whole

_Floats = NDArray[np.float64]
_LETTERS = {YEAR: len("2026"), QUARTER: len("2026-01"), MONTH: len("2026-01")}  # of a date
_ALMOST_A_SPAN = 0.01
_DIGITS = 12  # of an amount of money


class Sharing(NamedTuple):
    """How a budget's caps, each for its own unit of time, fall on the spans for which it lasts.

    Attributes:
        first: For each span, the first of those that pool their money with it.
        start, end: For each span, its even part of the caps' time, in caps from today.
        spans_per_cap: How many pool their money. It is a mean if that varies.
    """

    first: NDArray[np.intp]
    start: _Floats
    end: _Floats
    spans_per_cap: float

    def shares(self, amounts: _Floats) -> _Floats:
        """The even share of each span. The last of the `amounts` holds for the rest."""
        return _between(self.start, self.end, amounts)

    def pools(self, amounts: _Floats) -> _Floats:
        """For each span, all the money of those that share a cap with it."""
        last = self.first.searchsorted(self.first, "right") - 1
        return _between(self.start[self.first], self.end[last], amounts)

    @property
    def is_cut_short(self) -> bool:
        """Whether the last cap's time goes on after the last span."""
        return bool(self.spans_per_cap > 1 and self.end[-1] % 1)


def _between(start: _Floats, end: _Floats, amounts: _Floats) -> _Floats:
    if not len(start):
        return np.empty(0)
    # By overlap, since a difference of running totals would lose a small cap after a large one.
    begins = np.arange(len(amounts), dtype=float)
    ends = np.append(begins[1:], np.inf)
    overlap = np.minimum(end[:, None], ends) - np.maximum(start[:, None], begins)
    totals = overlap.clip(min=0) @ amounts
    return np.array([to_digits(total, _DIGITS) for total in totals.tolist()])


@dataclass(frozen=True)
class Timeline:
    """Times are moments of the `clock`, which counts in spans.

    Attributes:
        known_until: The last moment that counts as today.
        horizon: The number of spans that are forecast.
    """

    clock: Clock
    span: Period
    today: float
    known_until: float
    horizon: int = 1

    def start(self, span: float) -> float:
        """Spans of whole days start at midnight."""
        clock = self.clock
        if clock.kind == "dates" and not self.span.months and is_whole(self.span.days):
            return clock.of_day(math.floor(clock.day(self.today))) + span
        return clock.later(self.today, span)

    def holding(self, time: float) -> int:
        """The span that holds a time. One before today is negative."""
        about = math.floor(time - self.today)  # real months are a little off their mean length
        begun = (span for span in (about + 1, about) if self.start(span) <= time + SAME_TIME)
        return next(begun, about - 1)

    def early_from(self, time: float) -> float:
        """From when work counts as done a little early for this time: one span before it. A number
        such as 2026 names a whole period, which is then not included."""
        before = self.clock.later(time, -1)
        return before - SAME_TIME if self.clock.kind == "dates" else before + SAME_TIME

    def first_from(self, time: float) -> int:
        """The first span that starts at a time, or after it."""
        return math.ceil(time - self.today - _ALMOST_A_SPAN)

    def covering(self, spans: float) -> int:
        """The whole spans that it takes to cover so many, from today."""
        if self.clock.kind == "dates" and not self.span.months and spans > 0:
            length = self.span.times(spans)
            if length.months:  # as long as they are this time
                spans = self._end_of_first(length) - self.start(0)
        return covering(spans)

    def by(self, unit: Period) -> "Timeline":
        """From the same day, in other spans."""
        factor = unit.periods_in(self.span)
        clock = self.clock.in_periods_of(unit)[0] if self.clock.counts else self.clock
        return Timeline(clock, unit, self.start(0) * factor, self.known_until * factor)

    def _end_of_first(self, unit: Period) -> float:
        return self.by(unit).start(1) * self.span.periods_in(unit)

    def sharing(self, unit: Period, spans: int) -> Sharing:
        """For caps per this unit, that last for so many spans. A span belongs to the cap that holds
        its start, since that is when its work is done."""
        in_a_cap = self.span.periods_in(unit)
        each = np.arange(spans)
        if in_a_cap <= 1:
            return Sharing(each, each / in_a_cap, (each + 1) / in_a_cap, spans_per_cap=1)
        # The first span of each cap, and one past the last.
        by_cap = self.by(unit)
        firsts = [0]
        while firsts[-1] < spans:
            begins = by_cap.start(len(firsts)) * in_a_cap
            span = self.holding(begins)
            span += self.start(span) < begins - SAME_TIME * in_a_cap
            firsts.append(max(span, firsts[-1] + 1))
        cap = np.searchsorted(firsts, each, "right") - 1
        first = np.array(firsts)[cap]
        count = np.diff(firsts)[cap]
        return Sharing(
            first=first,
            start=cap + (each - first) / count,
            end=cap + (each - first + 1) / count,
            spans_per_cap=round(in_a_cap) if is_whole(in_a_cap) else in_a_cap,
        )

    def to_end_of_cap(self, unit: Period, spans: int) -> int:
        """So many spans, and the others that share a cap with the last."""
        sharing = self.sharing(unit, spans)
        if not sharing.is_cut_short:
            return spans
        return int(sharing.first[-1]) + round(1 / float(sharing.end[-1] - sharing.start[-1]))

    def later(self, times: _Floats, spans: _Floats) -> _Floats:
        """So many spans after each time, or infinity. Each distinct pair is worked out once."""
        later = np.full(len(times), np.inf)
        is_finite = spans < np.inf
        pairs, which = np.unique(times[is_finite] + 1j * spans[is_finite], return_inverse=True)
        moments = [self.clock.later(each.real, each.imag) for each in pairs.tolist()]
        later[is_finite] = np.array(moments)[which]
        return later

    # In words

    def text(self, span: int) -> str:
        """The start of a span, as the log would write it."""
        return self.clock.start_text(self.start(span))

    @property
    def keeps_to_calendar(self) -> bool:
        """Whether each span that is as long as a year, a quarter or a month is that very one."""
        if not self.clock.is_calendar or self.span not in _LETTERS:
            return True
        first = self.clock.date(self.today)
        return first.day == 1 and (first.month - 1) % (self.span.months or 1) == 0

    def name(self, span: int) -> str:
        """For a page: "2026" only if it is that year, and otherwise its first day."""
        clock = self.clock
        if clock.kind == "dates" and self.span in (YEAR, MONTH) and self.keeps_to_calendar:
            return self.text(span)[: _LETTERS[self.span]]
        if clock.kind == "dates":
            return clock.exact_text(self.start(span))
        if clock.kind == "years":
            return self.text(span)
        if unit := self._single_unit:
            return f"{float(self.text(span)):,.10g} {unit.units}"
        return f"{'period' if self.span.is_multiple else self.span.noun} {self.text(span)}"

    @property
    def _single_unit(self) -> Period | None:
        """What the log's plain numbers count, if that is a unit of its own."""
        clock = self.clock
        unit = Period.of(clock.written_in or self.span.name, clock.time_unit)
        return unit.base if (clock.written_in or clock.time_unit) and not unit.is_multiple else None

    @property
    def counted_in(self) -> str:
        """For an axis along the plain numbers of `text`."""
        written = Period.of(self.clock.written_in or self.span.name, self.clock.time_unit)
        return written.nouns if self._single_unit else written.noun.capitalize()

    def name_of_past(self, time: float) -> str:
        """In a log of dates or of years: the year or the month, if a span is as long as one."""
        letters = _LETTERS.get(self.span) if self.clock.kind == "dates" else None
        return self.clock.text(time)[:letters]

    @property
    def now(self) -> str:
        """The first span, in a sentence."""
        if not self.keeps_to_calendar:
            return f"in the {self.span.noun} from {self.text(0)}"
        if self.span.is_multiple:
            return f"in the next {self.span.text}"
        return "today" if self.span == DAY else f"this {self.span.noun}"

    def in_span(self, span: int) -> str:
        """Any span, in a sentence."""
        if span == 0:
            return self.now
        is_its_name = self.clock.kind != "dates" or self.name(span) != self.text(span)
        return f"in {self.name(span)}" if is_its_name else f"from {self.name(span)}"
