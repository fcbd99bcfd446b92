"""How the optimum moves with the inputs: on a grid, or exactly for one cost.

The exact ranges are parametric programming. A policy's cost is linear in any one cost x of the
problem, so the optimum is the lower envelope of lines. Solve at both ends of the range, and then
where their two lines cross. Either a third line is lower there, or that is where the policy
changes.
"""

import math
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from typing import Any, NamedTuple, TypeVar

from qcontrol.analysis.solver_choice import solve_with, solver_for
from qcontrol.analysis.solvers import Effort
from qcontrol.analysis.solving import with_doubts
from qcontrol.errors import QcontrolError, error
from qcontrol.model.display import WithPicture
from qcontrol.model.limits import MAX_SWEEP_POINTS
from qcontrol.model.problem import Problem
from qcontrol.model.refinement import fine_enough, refined
from qcontrol.model.results import Solution, sentences
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration.start import is_laborious
from qcontrol.time.period import Period

_Value = TypeVar("_Value")
_TIE = 1e-11  # of the costs that add up to a line


class Point(NamedTuple):
    settings: dict[str, object]
    solution: Solution


class Piece(NamedTuple):
    """A range of one cost over which one policy is optimal. `solution` is that at `middle`."""

    low: float
    high: float
    cost_at_low: float
    cost_at_high: float
    solution: Solution

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


_Found = TypeVar("_Found", Point, Piece)


class Sweep(WithPicture, Generator[_Found, None, None]):
    """A generator, which solves as it goes and keeps nothing, so that a large grid fits in memory.

    Its frame, page and picture are of all its `results`, which are solved once and then kept.
    """

    def __init__(
        self, keys: Sequence[str], run: Callable[[], Generator[_Found, None, None]]
    ) -> None:
        self.keys = tuple(keys)
        self._run: Callable[[], Generator[_Found, None, None]] = run
        self._stream: Generator[_Found, None, None] = run()

    @cached_property
    def results(self) -> tuple[_Found, ...]:
        return tuple(self._run())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each distinct one once."""
        first: dict[str, _Found] = {}
        for result in self.results:
            for text in result.solution.warnings:
                first.setdefault(text, result)
        return tuple(sentences.first_at(self.settings_of(at), text) for text, at in first.items())

    def settings_of(self, result: _Found) -> dict[str, object]:
        """Where its solution was found."""
        return result.settings if isinstance(result, Point) else {self.keys[0]: result.middle}

    def send(self, value: None) -> _Found:
        return self._stream.send(value)

    def throw(self, *failure: Any) -> _Found:
        return self._stream.throw(*failure)


class _Line(NamedTuple):
    """One policy's cost, against the distance from the low end of the range."""

    start: float
    slope: float
    gross: float  # the size of the costs that add up to it
    policy: Policy

    def at(self, distance: float) -> float:
        return self.start + self.slope * distance


def sweep(
    problem_with: Callable[[dict[str, object]], Problem],
    values: Mapping[str, Sequence[object]],
    *,
    effort: Effort | None = None,
) -> Sweep[Point]:
    """Solve each point of a grid, the last key changing fastest.

    Args:
        problem_with: Makes the problem from one value for each key.
        values: The values of each key.
        effort: As for `solve`.

    Yields:
        Each point's `settings` and `solution`.

    Raises:
        QcontrolError: If the grid is too large, or at the first point that cannot be solved.
    """
    return Sweep(list(values), partial(_points, problem_with, dict(values), effort))


def _points(
    problem_with: Callable[[dict[str, object]], Problem],
    values: Mapping[str, Sequence[object]],
    effort: Effort | None,
) -> Generator[Point, None, None]:
    count = math.prod(map(len, values.values()))
    if count > MAX_SWEEP_POINTS:
        message = f"the grid has {count:,} points; the limit is {MAX_SWEEP_POINTS:,}"
        raise error(message, "use larger steps")

    def problem_at(combination: Sequence[object]) -> Problem:
        return problem_with(dict(zip(values, combination, strict=True)))

    finest = None
    for combination in product(*values.values()):
        problem = fine_enough(problem_at(combination))
        if problem.has_chosen_period:
            corners = product(*((each[0], each[-1]) for each in values.values()))
            finest = finest or _finest_period(problem, problem_at, corners)
            problem = _as_fine_as(problem, finest)
        settings = dict(zip(values, combination, strict=True))
        solution = solve_with(Dynamics(problem), effort=effort)
        yield Point(settings, with_doubts(solution, with_risk=False))


def _finest_period(
    first: Problem, problem_at: Callable[[_Value], Problem], values: Iterable[_Value]
) -> Period:
    """With that one for all, their figures per period can stand side by side."""
    finest = first.own_period
    for value in values:
        with suppress(QcontrolError):  # which is raised when its turn comes
            period = fine_enough(problem_at(value)).own_period
            finest = period if period.is_shorter_than(finest) else finest
    return finest


def _as_fine_as(problem: Problem, finest: Period) -> Problem:
    own = problem.own_period
    return refined(problem, own.periods_in(finest)) if finest.is_shorter_than(own) else problem


def _with_period(problem_at: Callable[[float], Problem], period: str) -> Callable[[float], Problem]:
    return lambda value: replace(problem_at(value), period=period)


def optimal_ranges(
    problem_at: Callable[[float], Problem], low: float, high: float, *, key: str = "value"
) -> Sweep[Piece]:
    """The exact ranges, from low to high, over which each policy is optimal.

    Args:
        problem_at: Makes the problem for one value. It must vary costs only, linearly.
        low, high: The ends of the range.
        key: What to call the value, in a frame and in a picture.

    Yields:
        A `Piece` for each policy. With a discount, its costs are present costs.

    Raises:
        QcontrolError: If the range is empty, or inspection is imperfect.
    """
    return Sweep([key], partial(_pieces, problem_at, low, high))


def _pieces(
    problem_at: Callable[[float], Problem], low: float, high: float
) -> Generator[Piece, None, None]:
    if not low < high:
        raise error(f"the range from {low:g} to {high:g} is empty", "put the lower end first")
    width = high - low
    first = problem_at(low)
    if first.has_chosen_period:
        period = _as_fine_as(first, _finest_period(first, problem_at, [low, high])).period
        problem_at = _with_period(problem_at, period)
        first = problem_at(low)
    at_low = Dynamics(first)
    if not solver_for(at_low.problem).is_exact:
        raise error(
            "exact ranges need an exact optimum, but a chart is only proved to within a gap",
            "add a step to make a grid, as in LOW:HIGH:STEP",
        )
    at_high = Dynamics(problem_at(high), like=at_low)

    def solved(value: float, near: Policy | None) -> Solution:
        return solve_with(Dynamics(problem_at(value), like=at_low), near)

    def optimal_line(value: float, near: Policy | None = None) -> _Line:
        solution = solved(value, near)
        # The farther end of the range gives the line its second point.
        end, at_end = (high, at_high) if value - low < high - value else (low, at_low)
        cost_at_end = PolicyChain(at_end, solution.decisions).objective
        slope = (cost_at_end - solution.objective) / (end - value)
        start = cost_at_end if end == low else solution.objective - slope * (value - low)
        gross = at_low.objective(solution.costs.gross) + abs(start)
        return _Line(start, slope, gross, solution.decisions)

    def piece(line: _Line, start: float, end: float) -> Piece:
        middle = solved((start + end) / 2, line.policy if is_laborious(at_low) else None)
        middle = with_doubts(middle, with_risk=False)
        return Piece(start, end, line.at(start - low), line.at(end - low), middle)

    start = low  # of the piece that is being found
    left = optimal_line(low)  # its line
    pending = [optimal_line(high)]  # lines that are optimal further on, the nearest last
    while pending:
        right = pending[-1]
        tolerance = _TIE * left.gross
        if left.at(width) <= right.at(width) + tolerance:
            pending.pop()  # it is nowhere lower than the current line
        elif right.at(start - low) <= left.at(start - low) + tolerance:
            left = pending.pop()  # the current line was optimal in one point only
        else:
            crossing = (right.start - left.start) / (left.slope - right.slope)
            between = optimal_line(low + crossing, left.policy)
            if between.at(crossing) < left.at(crossing) - tolerance:
                pending.append(between)
            else:
                yield piece(left, start, low + crossing)
                start = low + crossing
                left = pending.pop()
    yield piece(left, start, high)
