"""`sweep`, as the lines of a table that grows, or as a page."""

from collections.abc import Sequence
from typing import NamedTuple

from qcontrol.analysis.sensitivity import Piece, Point
from qcontrol.model.problem import Problem
from qcontrol.model.results.sentences import setting_text
from qcontrol.output import words
from qcontrol.output.typesetting import new_page
from qcontrol.output.views import view_of

_MOST_ROWS = 60  # of a page
_LEAST_WIDTH = 8
_LEAST_COST_WIDTH = 15


class SweepLine(NamedTuple):
    """The arguments of `GrowingTable.add`."""

    headings: Sequence[str]
    widths: Sequence[int]
    cells: Sequence[str]


def sweep_line(result: Point | Piece, like: Problem) -> SweepLine:
    """Costs are in the unit of the problem that they should be `like`."""
    problem = result.solution.problem
    scale = words.cost_scale(problem, like)
    if isinstance(result, Point):
        keys = list(result.settings)
        labels = list(map(setting_text, result.settings.values()))
        cost = words.amount(result.solution.objective * scale)
    else:
        keys = ["From", "To"]
        labels = list(words.apart(result.low, result.high, 6))
        cost = " to ".join(words.apart(result.cost_at_low * scale, result.cost_at_high * scale, 5))
    widths = [*(max(len(key), _LEAST_WIDTH) for key in keys), max(len(cost), _LEAST_COST_WIDTH)]
    unit = "" if problem.is_timed_in_units else f" in {words.plural_period(problem)}"
    return SweepLine(
        headings=[*keys, words.cost_heading(problem), f"Policy (waits{unit}, best first)"],
        widths=[-width for width in widths],  # aligned right
        cells=[*labels, cost, view_of(result.solution).in_brief()],
    )


def sweep_page(results: Sequence[Point | Piece], form: str) -> str:
    if not results:
        return new_page(form, "The sweep has no values.").text()
    first = results[0].solution.problem
    page = new_page(form, words.title(first))
    lines = [sweep_line(result, like=first) for result in results[:_MOST_ROWS]]
    headings = lines[0].headings
    page.table(headings, "r" * (len(headings) - 1) + "l", [line.cells for line in lines])
    if len(lines) < len(results):
        page.paragraph(f"These come first; to_frame() has all {len(results):,}.")
    return page.text()
