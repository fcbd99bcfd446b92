"""Pictures of a sweep."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from qcontrol.analysis.sensitivity import Piece, Point
from qcontrol.errors import visible
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.sentences import time_text
from qcontrol.output import words
from qcontrol.output.plots.figure import BLUE, GREY, RED, add_title, cost_label, name_ticks, short
from qcontrol.output.views import view_of


def draw_pieces(figure: Figure, key: str, pieces: Sequence[Piece]) -> None:
    axes = _cost_curve(figure, key, pieces[0].solution.problem)
    values = [pieces[0].low, *(piece.high for piece in pieces)]
    costs = np.array([pieces[0].cost_at_low, *(piece.cost_at_high for piece in pieces)])
    axes.plot(values, costs * words.cost_scale(pieces[0].solution.problem), color=BLUE)
    _mark_policies(axes, values, [piece.solution for piece in pieces])


def draw_points(figure: Figure, keys: Sequence[str], points: Sequence[Point]) -> None:
    if len(keys) == 2:
        _draw_map(figure, keys, points)
        return
    problem = points[0].solution.problem
    axes = _cost_curve(figure, keys[0], problem)
    values = [point.settings[keys[0]] for point in points]
    positions = np.arange(len(points), dtype=float)
    if all(type(value) in (int, float) for value in values):
        positions = np.array(values, dtype=float)
        points = [points[at] for at in positions.argsort()]
        positions = np.sort(positions)
    else:
        name_ticks(axes.xaxis, list(map(words.setting, values)))
    solutions = [point.solution for point in points]
    costs = [_shown_cost(solution, problem) for solution in solutions]
    axes.plot(positions, costs, "o-" if len(points) <= 60 else "-", color=BLUE, markersize=4)
    runs = words.runs(range(len(points)), lambda at: view_of(solutions[at]).key())
    changes = [positions[run[0] - 1 : run[0] + 1].mean() for run in runs[1:]]
    _mark_policies(
        axes, [positions[0], *changes, positions[-1]], [solutions[run[0]] for run in runs]
    )


def _shown_cost(solution: Solution, like: Problem) -> float:
    return solution.objective * words.cost_scale(solution.problem, like)


def _cost_curve(figure: Figure, key: str, problem: Problem) -> Axes:
    add_title(figure, problem, f"the best cost against {short(key, 40)}")
    axes = figure.subplots()
    axes.set(xlabel=visible(key), ylabel=cost_label(problem))
    return axes


def _mark_policies(axes: Axes, edges: Sequence[float], solutions: Sequence[Solution]) -> None:
    """A line at each change of policy, and the policy between two lines wherever it fits."""
    for at, edge in enumerate(edges[1:-1]):
        label = None if at else "the policy changes"
        axes.axvline(edge, color=GREY, linestyle=":", linewidth=1, label=label)
    halfway = np.mean(axes.get_ylim())
    for low, high, solution in zip(edges, edges[1:], solutions, strict=False):
        if (high - low) * 45 >= edges[-1] - edges[0]:
            text = textwrap.fill(short(view_of(solution).in_brief(), 70), 36)
            transform = axes.get_xaxis_transform()
            # At the top where the curve is low, and at the bottom where it is high.
            is_low = _shown_cost(solution, solutions[0].problem) < halfway
            height, align = (0.98, "top") if is_low else (0.02, "bottom")
            style = {"rotation": 90, "ha": "center", "va": align, "size": 8, "color": "#444444"}
            axes.text((low + high) / 2, height, text, transform=transform).update(style)
    if len(edges) > 2:
        axes.figure.legend(loc="outside lower center", frameon=False)


def _draw_map(figure: Figure, keys: Sequence[str], points: Sequence[Point]) -> None:
    problem = points[0].solution.problem
    add_title(figure, problem, "the best cost, and the wait from new")
    across, up = (
        list(dict.fromkeys(words.setting(p.settings[key]) for p in points)) for key in keys
    )
    solutions = np.array([point.solution for point in points], dtype=object)
    grid = solutions.reshape(len(across), len(up)).T
    axes = figure.subplots()
    costs = np.vectorize(lambda solution: _shown_cost(solution, problem))(grid)
    image = axes.imshow(costs, origin="lower", aspect="auto", cmap="YlGnBu", alpha=0.6)
    bar = figure.colorbar(image, label=cost_label(problem))
    bar.formatter = FuncFormatter(lambda value, _: f"{value:.5g}")
    revised_in = np.vectorize(lambda solution: view_of(solution).revised_states(), otypes=[object])
    revised = revised_in(grid)
    for row, column in np.argwhere(revised[:, 1:] != revised[:, :-1]):
        axes.plot([column + 0.5] * 2, [row - 0.5, row + 0.5], color=RED, linewidth=2)
    for row, column in np.argwhere(revised[1:] != revised[:-1]):
        axes.plot([column - 0.5, column + 0.5], [row + 0.5] * 2, color=RED, linewidth=2)
    note = "Red lines: the states to revise change."
    if len(across) <= 16 and len(up) <= 16:
        unit = "" if problem.is_on_calendar else f", in {words.plural_period(problem)}"
        note += f" Numbers: the wait from new{visible(unit)}."
        for (row, column), solution in np.ndenumerate(grid):
            first = solution.policy.first_interval
            wait = (
                time_text(solution.problem, first).replace(" ", "\n") if first < np.inf else "never"
            )
            axes.text(column, row, wait, ha="center", va="center", fontsize=8)
    figure.supxlabel(textwrap.fill(note, 120), fontsize=9)
    name_ticks(axes.xaxis, across)
    name_ticks(axes.yaxis, up)
    axes.set(xlabel=visible(keys[0]), ylabel=visible(keys[1]))
