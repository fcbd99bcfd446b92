"""The interface that a policy and a chart both meet.

A policy decides by the state, which an exact inspection shows. A chart decides by the step that it
is in, and the reading. So a policy is a chart with a step for each state, and `table` gives either
in that form. Code that needs more than this asks `analysis.solver_choice` for a solver, or
`output.views` for a view.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from qcontrol.caller import either
from qcontrol.errors import Fault, QcontrolError, error
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.machine import sentences
from qcontrol.model.problem import Problem
from qcontrol.numerals import parse_number
from qcontrol.time.period import Period
from qcontrol.time.rounding import is_whole, nearest_waits
from qcontrol.time.units import Measure

NEVER = np.inf  # as an interval
NO_INSPECTION = -1  # in place of a method
REVISE = -1  # in place of the next step
LEFT_OUT = -2  # likewise, for a reading that cannot occur
NO_WAY_TO_INSPECT = Fault(
    "the policy inspects, but the problem has no way to", "give it an inspection_cost"
)
_LONGEST_INTERVAL = 1e100
_SAME_WAIT = 1e-12


class ChartArrays(NamedTuple):
    """A chart of S steps in numbers, counted from 0. R is the most readings of any method."""

    treatment: Indices  # (S,), or NO_TREATMENT
    interval: Floats  # (S,)
    method: Indices  # (S,), or NO_INSPECTION, whose one outcome is in column 0
    following: Indices  # (S, R): the next step, REVISE or LEFT_OUT


class Strategy(ABC):
    """`period` is what its intervals count, if that may differ from a problem's own."""

    period: str | None

    @property
    @abstractmethod
    def intervals(self) -> Floats:
        """That of each state or step."""

    @abstractmethod
    def with_intervals(self, intervals: Floats, period: str | None = None) -> Self:
        """The same decisions, at other times."""

    def on_schedule_of(self, problem: Problem) -> tuple[Problem, Self]:
        """In the problem's periods. If qcontrol chose those, they are made fine enough; otherwise
        the intervals are rounded, with a warning."""
        if self.period is None:
            return problem, self
        from qcontrol.model.refinement import refined

        own = Period.of(self.period, problem.time_unit)
        if not own.converts_to(problem.own_period):
            raise QcontrolError(other_units(self.period, problem))
        in_periods = self.intervals * problem.own_period.periods_in(own)
        problem = refined(problem, np.inf, *in_periods.tolist())
        exact = self.intervals * problem.own_period.periods_in(own)
        rounded = nearest_waits(exact)
        is_moved = [each > 0 and not is_whole(each) for each in exact.tolist()]
        if any(is_moved):
            at = is_moved.index(True)
            warning = sentences.interval_rounded(exact[at], rounded[at], problem.period)
            problem = replace(problem, warnings=(*problem.warnings, warning))
        return problem, self.with_intervals(rounded)

    @abstractmethod
    def for_problem(self, problem: Problem) -> tuple[Problem, Self]:
        """The problem with any new warning, and this in its order. Raises unless it is allowed."""

    def for_refinement(self, problem: Problem, finer: Problem) -> tuple[Problem, Self]:
        """As `for_problem(finer)`. Bare intervals still count the periods of the `problem`."""
        if self.period is None and finer.period != problem.period:
            return self.with_intervals(self.intervals, problem.period).for_problem(finer)
        return self.for_problem(finer)

    @abstractmethod
    def table(self, problem: Problem) -> ChartArrays:
        """The decisions in numbers. Any names in them must be the problem's."""

    @abstractmethod
    def for_any_reading(self, problem: Problem) -> Self:
        """With a decision even for what an inspection cannot show in this problem."""

    @property
    @abstractmethod
    def first_interval(self) -> float:
        """The wait of a new machine."""

    def check(self, problem: Problem) -> None:
        """Raise unless the problem allows these decisions."""
        self.for_problem(problem)

    @property
    @abstractmethod
    def _key(self) -> Hashable:
        """Its decisions without the intervals, since equal times may be other numbers."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Strategy) and self._key == other._key and self.waits_as(other)

    def __hash__(self) -> int:
        return hash(self._key)

    def waits_as(self, other: "Strategy") -> bool:
        """Whether their intervals are the same times. Bare ones count the other's periods."""
        if self.period is None or other.period is None or self.period == other.period:
            return self.intervals.tobytes() == other.intervals.tobytes()
        own = Period.of(self.period)
        theirs = Period.of(other.period)
        if not own.converts_to(theirs) or self.intervals.shape != other.intervals.shape:
            return False
        converted = other.intervals * own.periods_in(theirs)
        return np.allclose(self.intervals, converted, rtol=_SAME_WAIT, atol=0)


def other_units(written: str, problem: Problem) -> Fault:
    message = f"the intervals count periods of '{written}', not of '{problem.period}'"
    return Fault(message, "give both a length in the same kind of unit, as in period: week")


def periods_of(problem: Problem, time: str, term: str) -> float:
    """A time that was given as text, in the problem's periods."""
    periods = problem.timescale.read(time, Measure.TIME, term)
    if periods is None:
        raise error(f"cannot read {term}, '{time[:40]}'", "write it like 6, or 3 months")
    return periods


def stated_interval(problem: Problem, interval: float | str) -> tuple[float, str | None]:
    """A number, and the period that it counts. Text may have a unit, as in "3 months"."""
    if not isinstance(interval, str):
        return interval, None
    periods = periods_of(problem, interval, "the interval")
    return periods, None if parse_number(interval) is not None else problem.period


def interval_fault(problem: Problem, term: str, interval: float, limit: float) -> Fault | None:
    if interval != NEVER and not (1 <= interval <= _LONGEST_INTERVAL and interval % 1 == 0):
        return Fault(f"{term} is {interval:.10g}", "use a whole number of periods, 1 or more")
    if interval > limit:
        given = "never" if interval == NEVER else sentences.time_text(problem, interval)
        hint = f"shorten it, or raise {problem.terms.limit_key}{either(' with --set', '')}"
        return Fault(
            f"{term} is {given}, past its limit of {sentences.time_text(problem, limit)}", hint
        )
    return None
