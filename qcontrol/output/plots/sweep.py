"""Pictures of a sweep: the cost, the waits and the decisions against one key, or a map of two."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from qcontrol.analysis.sensitivity import Piece, Point
from qcontrol.errors import error, visible
from qcontrol.model.arrays import Floats
from qcontrol.model.machine.sentences import time_text
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.results.sentences import setting_text
from qcontrol.model.strategies import NEVER
from qcontrol.output import words
from qcontrol.output.plots import colours, decisions
from qcontrol.output.plots.decisions import MOST_ROWS_WITH_TEXT, NOT_FOUND, REVISE, Decision
from qcontrol.output.plots.figure import (
    Thousands,
    add_legend,
    add_title,
    cost_label,
    name_ticks,
    round_ticks,
    short,
)
from qcontrol.output.views import view_of
from qcontrol.output.views.policy import treatment_name

_WAIT_LINES = ("-", "--", ":", "-.")  # with more states, only the wait from new is drawn
_MOST_MARKERS = 60
_MOST_CELLS_WITH_TEXT = 16  # each way
_LETTERS_ACROSS = 110


def draw_sweep(figure: Figure, keys: Sequence[str], results: Sequence[Any]) -> None:
    """The results are all points, or all pieces."""
    if len(keys) not in (1, 2) or not results:
        raise error("a picture of a sweep takes one or two keys, with at least one value each")
    if isinstance(results[0], Piece):
        _draw_pieces(figure, keys[0], results)
    elif len(keys) == 1:
        _draw_points(figure, keys[0], results)
    else:
        _draw_grid(figure, keys, results)


def _draw_pieces(figure: Figure, key: str, pieces: Sequence[Piece]) -> None:
    edges = np.array([pieces[0].low, *(piece.high for piece in pieces)])
    costs = np.array([pieces[0].cost_at_low, *(piece.cost_at_high for piece in pieces)])
    solutions = [piece.solution for piece in pieces]
    panels = _draw_course(figure, key, edges, solutions)
    panels[0].plot(edges, costs * words.cost_scale(solutions[0].problem), color=colours.INK)


def _draw_points(figure: Figure, key: str, points: Sequence[Point]) -> None:
    values = [point.settings[key] for point in points]
    are_numbers = all(map(_has_place_on_axis, values))
    positions = np.array(values if are_numbers else range(len(points)), dtype=float)
    solutions = [points[at].solution for at in positions.argsort()]
    positions.sort()
    panels = _draw_course(figure, key, _edges_around(positions, are_numbers), solutions)
    costs = [_shown_cost(solution, solutions[0].problem) for solution in solutions]
    line = "-" if are_numbers else ""
    marker = "o" if len(points) <= _MOST_MARKERS or not line else ""
    panels[0].plot(positions, costs, marker + line, color=colours.INK, markersize=4, clip_on=False)
    if not are_numbers:
        name_ticks(panels[-1].xaxis, list(map(setting_text, values)), room=_LETTERS_ACROSS)


def _has_place_on_axis(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        return False
    return bool(np.isfinite(value))


def _edges_around(positions: Floats, are_numbers: bool) -> Floats:
    """Each point stands for the stretch up to halfway to the next."""
    beyond = 0 if are_numbers and positions[-1] > positions[0] else 0.5
    middles = (positions[1:] + positions[:-1]) / 2
    return np.concatenate([positions[:1] - beyond, middles, positions[-1:] + beyond])


def _shown_cost(solution: Solution, like: Problem) -> float:
    return solution.objective * words.cost_scale(solution.problem, like)


def _draw_course(
    figure: Figure, key: str, edges: Floats, solutions: Sequence[Solution]
) -> Sequence[Axes]:
    """All but the cost itself, for which the first panel is ready."""
    problem = solutions[0].problem
    add_title(figure, problem, f"the cost and the policy against {short(key, 40)}")
    has_map = all(not each.chart and each.problem.states == problem.states for each in solutions)
    heights = [2.0, 1.8]
    if has_map:
        heights.append(max(0.24 * min(problem.size, 12), 0.8))
    figure.set_figheight(sum(heights) + 1.3)
    panels: Sequence[Axes] = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights)
    panels[0].set_ylabel(cost_label(problem))
    _draw_waits(panels[1], edges, solutions, by_state=has_map)
    for axes in panels[:2]:
        axes.yaxis.set_major_formatter(Thousands())
        axes.grid(alpha=0.3)
    if has_map:
        _draw_decisions(panels[2], edges, solutions)
    panels[-1].set_xlabel(visible(key))
    panels[-1].xaxis.set_major_formatter(Thousands())
    panels[-1].set_xlim(edges[0], edges[-1] if edges[-1] > edges[0] else edges[0] + 1)
    figure.align_ylabels()
    return panels


def _waits(solution: Solution, like: Problem, by_state: bool) -> Floats:
    """In the periods of the problem that they should be `like`; NaN where nobody waits."""
    waits = np.array([solution.policy.first_interval])
    if by_state:
        policy = solution.decisions
        waits = np.where(solution.visited & ~policy.revise, policy.interval, np.nan)
    length = like.periods_in_one_of(solution.problem) if like.is_timed_in_units else 1
    return np.where(waits < NEVER, waits * length, np.nan)


def _draw_waits(axes: Axes, edges: Floats, solutions: Sequence[Solution], by_state: bool) -> None:
    problem = solutions[0].problem
    waits = np.array([_waits(solution, problem, by_state) for solution in solutions]).T
    states = np.flatnonzero(~np.isnan(waits).all(axis=1)).tolist()
    if len(states) > len(_WAIT_LINES):
        states = states[:1]
    unit = words.wait_unit(problem, np.nanmax(waits, initial=1))
    entries = []
    for state, dashes in zip(states, _WAIT_LINES, strict=False):
        heights = np.repeat(waits[state], 2) / unit.periods
        (line,) = axes.plot(np.repeat(edges, 2)[1:-1], heights, dashes, color=colours.INK, lw=1.3)
        entries.append((line, short(problem.states[state]) if by_state else "from new"))
    if entries:
        add_legend(axes, entries, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=9)
        axes.yaxis.set_major_locator(round_ticks(5, are_whole=not problem.is_timed_in_units))
    else:
        axes.text(0.5, 0.5, "never inspect", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.set_ylabel(short(f"Wait ({unit.plural})", 24))


def _decided(solution: Solution, state: int) -> tuple[Decision, str]:
    """With a word for it, if it is work. What is done in a state that is never found is moot."""
    if not solution.visited[state]:
        return NOT_FOUND, ""
    decision = decisions.decision_of(solution.decisions, state)
    treatment = treatment_name(solution.problem, solution.decisions, state)
    return decision, "revise" if decision == REVISE else treatment or ""


def _draw_decisions(axes: Axes, edges: Floats, solutions: Sequence[Solution]) -> None:
    problem = solutions[0].problem
    cells = [[_decided(solution, state) for state in problem.file_order] for solution in solutions]
    fills = [[to_rgb(decision.colour) for decision, _ in column] for column in cells]
    decisions.draw_map(axes, problem, edges, fills)
    used = (decision for column in cells for decision, _ in column)
    add_legend(axes.figure, decisions.legend_entries(used), columns=6)
    if problem.size > MOST_ROWS_WITH_TEXT:
        return
    letter = (edges[-1] - edges[0]) / _LETTERS_ACROSS
    for row, own in enumerate(zip(*cells, strict=True)):
        for run in words.runs(range(len(solutions)), own.__getitem__):
            decision, word = own[run[0]]
            low = edges[run[0]]
            high = edges[run[-1] + 1]
            if run[0]:
                axes.vlines(low, row - 0.5, row + 0.5, color="white", linewidth=1)
            if word and high - low > letter * len(short(word)):
                style = {"ha": "center", "va": "center", "size": 8}
                text = axes.text((low + high) / 2, row, short(word), style)
                text.set_color(decisions.ink_on(decision))


def _draw_grid(figure: Figure, keys: Sequence[str], points: Sequence[Point]) -> None:
    problem = points[0].solution.problem
    add_title(figure, problem, "the cost, and the wait from new")
    by_place = {tuple(map(setting_text, each.settings.values())): each for each in points}
    across, up = (list(dict.fromkeys(labels)) for labels in zip(*by_place, strict=True))
    grid = [[by_place[x, y].solution for x in across] for y in up]
    axes = figure.subplots()
    costs = [[_shown_cost(solution, problem) for solution in row] for row in grid]
    image = axes.imshow(costs, origin="lower", aspect="auto", cmap="Greys", alpha=0.5)
    figure.colorbar(image, label=cost_label(problem), format=Thousands())
    revised = np.array([[view_of(solution).revised_states() for solution in row] for row in grid])
    border: dict[str, Any] = {"color": colours.REVISION, "linewidth": 3}
    rows, columns = np.nonzero(revised[:, 1:] != revised[:, :-1])
    axes.vlines(columns + 0.5, rows - 0.5, rows + 0.5, **border)
    rows, columns = np.nonzero(revised[1:] != revised[:-1])
    axes.hlines(rows + 0.5, columns - 0.5, columns + 0.5, **border)
    notes = []
    if max(len(across), len(up)) <= _MOST_CELLS_WITH_TEXT:
        unit = "" if problem.is_timed_in_units else f", in {words.plural_period(problem)}"
        notes.append(f"Numbers: the wait from new{visible(unit)}.")
        for (row, column), _ in np.ndenumerate(revised):
            axes.text(column, row, _first_wait(grid[row][column]), ha="center", va="center", size=9)
    if (revised != revised[0, 0]).any():
        notes.append("Across a line, the states to revise change.")
    figure.supxlabel(textwrap.fill(" ".join(notes), 120), fontsize=9)
    name_ticks(axes.xaxis, across, room=_LETTERS_ACROSS)
    name_ticks(axes.yaxis, up)
    axes.set(xlabel=visible(keys[0]), ylabel=visible(keys[1]))


def _first_wait(solution: Solution) -> str:
    wait = solution.policy.first_interval
    return "never" if wait == NEVER else time_text(solution.problem, wait).replace(" ", "\n")
