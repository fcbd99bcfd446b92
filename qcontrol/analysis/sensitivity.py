"""How the optimum moves with the inputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from qcontrol.errors import error
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.evaluate import evaluate_policy
from qcontrol.solver.iterate import solve

_TIE = 1e-11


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


class _Line(NamedTuple):
    """One policy's cost, against the distance from the low end of the range."""

    start: float
    slope: float
    gross: float  # the size of the costs that add up to it
    policy: Policy

    def at(self, distance: float) -> float:
        return self.start + self.slope * distance


def sweep(
    problem_with: Callable[[dict[str, object]], Problem], values: Mapping[str, Sequence[object]]
) -> Iterator[Point]:
    """Solve each point of a grid, the last key changing fastest."""
    for combination in product(*values.values()):
        settings = dict(zip(values, combination, strict=True))
        yield Point(settings, solve(problem_with(settings)))


def optimal_ranges(
    problem_at: Callable[[float], Problem], low: float, high: float
) -> Iterator[Piece]:
    """The exact ranges, from low to high, over which each policy is optimal.

    `problem_at` must vary costs only, linearly. Each policy's cost is then a line and the optimum
    is the lowest of them: where two lines cross, either a third is lower or the policy changes.
    """
    if not low < high:
        raise error(f"the range from {low:g} to {high:g} is empty", "put the lower end first")
    width = high - low
    ends = Dynamics(problem_at(low)), Dynamics(problem_at(high))

    def optimal_line(value: float, near: Policy | None = None) -> _Line:
        solution = solve(problem_at(value), near)
        first, last = (evaluate_policy(end, solution.policy).average_cost for end in ends)
        gross = sum(map(abs, solution.costs)) + abs(first)
        return _Line(first, (last - first) / width, gross, solution.policy)

    def piece(line: _Line, start: float, end: float) -> Piece:
        middle = solve(problem_at((start + end) / 2))
        return Piece(start, end, line.at(start - low), line.at(end - low), middle)

    start, left, pending = low, optimal_line(low), [optimal_line(high)]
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
                start, left = low + crossing, pending.pop()
    yield piece(left, start, high)
