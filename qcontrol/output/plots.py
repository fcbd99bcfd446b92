"""Pictures of a solution and of a comparison. Import this only when one is asked for."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qcontrol.model.arrays import Floats
from qcontrol.model.policy import NEVER
from qcontrol.model.problem import Problem
from qcontrol.model.results import Costs, Outcome, Solution
from qcontrol.output import words
from qcontrol.output.files import write_whole
from qcontrol.output.words import amount, visible

if TYPE_CHECKING:
    from qcontrol.analysis.rules import Comparison

# Colours that stay apart for the colour-blind (Okabe and Ito).
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#888888"
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name stays a $
    "text.usetex": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.fonttype": "none",
}
_MOST_LABELS = 13


def save_plot(path: str, draw: Callable[[Figure], None]) -> list[str]:
    """Draw and write a picture. Returns any warning."""
    image = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings(record=True, action="always") as caught:
        figure = Figure(figsize=(10, 4.8), dpi=120, layout="constrained")
        draw(figure)
        figure.savefig(image, format=Path(path).suffix[1:].lower())
    write_whole(path, image.getvalue())
    lacks_letters = any("Glyph" in str(warning.message) for warning in caught or ())
    if lacks_letters and not path.lower().endswith(".svg"):
        return ["the plot's font lacks some letters of the names; an SVG plot keeps them"]
    return []


def short(text: str, most: int = 24) -> str:
    text = visible(text)
    return text if len(text) <= most else f"{text[: most - 1]}\N{HORIZONTAL ELLIPSIS}"


def add_title(figure: Figure, problem: Problem, subject: str) -> None:
    figure.suptitle(
        f"{short(problem.name, 60)}: {subject}"
        if problem.name
        else subject[0].upper() + subject[1:]
    )


def cost_label(problem: Problem) -> str:
    return short(f"Cost {words.per_period(problem)}", 40)


def name_ticks(axis: Axis, names: Sequence[str]) -> None:
    """Label the positions 0, 1, ... with names: all of them, or as many as fit."""
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_LABELS))
    labels = [short(names[tick]) for tick in ticks]
    is_crowded = isinstance(axis, XAxis) and len(labels) * max(map(len, labels)) > 44
    slant: Any = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(ticks, labels, **slant)


def draw_solution(figure: Figure, solution: Solution, curve: tuple[Floats, Floats]) -> None:
    problem, policy = solution.problem, solution.policy
    add_title(
        figure, problem, f"{amount(solution.average_cost)} {visible(words.per_period(problem))}"
    )
    left, right = figure.subplots(1, 2)
    _draw_policy(left, solution)
    right.plot(*curve, color=BLUE)
    if policy.interval[0] == NEVER:
        right.axhline(
            solution.average_cost, color=RED, linestyle="--", label="optimum: never inspect"
        )
    else:
        label = f"optimum: {visible(words.periods(problem, policy.interval[0]))}"
        right.plot(policy.interval[0], solution.average_cost, "o", color=RED, label=label)
    # The steep start of the curve would flatten the part around the optimum.
    intervals, costs = curve
    top = costs[intervals >= min(policy.interval[0], intervals[-1]) / 4].max()
    if (height := top - solution.average_cost) > 1e-6 * abs(top):
        right.set_ylim(solution.average_cost - 0.15 * height, top + 0.1 * height)
    elif top:
        right.set_ylim(top - 0.1 * abs(top), top + 0.1 * abs(top))
    action = "a blind revision" if policy.blind[0] else "the first inspection"
    right.set_xlabel(short(f"Wait from new until {action} ({words.plural_period(problem)})", 64))
    right.set(title="How flat the optimum is", ylabel=cost_label(problem))
    right.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    right.grid(alpha=0.3)
    right.legend()


def _draw_policy(axes: Axes, outcome: Outcome) -> None:
    problem, policy, order = outcome.problem, outcome.policy, list(outcome.problem.file_order)
    revise, interval, blind = policy.revise[order], policy.interval[order], policy.blind[order]
    never, waits = ~revise & (interval == NEVER), ~revise & (interval < NEVER)
    top = 1.12 * interval[waits].max(initial=1)
    kinds = [
        ("run, then inspect", waits & ~blind, BLUE, 1),
        ("run, then revise blind", waits & blind, GREEN, 1),
        ("revise at once", revise, RED, 0.25),
        ("never inspect", never, GREY, 0.25),
    ]
    is_few = problem.size <= 20
    for label, states, colour, alpha in kinds:
        heights = np.where(waits, interval, top) * states
        if states.any() and is_few:
            bars = axes.bar(
                np.flatnonzero(states), heights[states], color=colour, alpha=alpha, label=label
            )
            if not waits[states].any():
                axes.bar_label(bars, [label] * len(bars), label_type="center", rotation=90)
            elif problem.size <= _MOST_LABELS:
                axes.bar_label(bars, fmt="{:,.0f}")
        elif states.any():
            edges = np.arange(problem.size + 1) - 0.5
            axes.stairs(heights, edges, fill=True, color=colour, alpha=alpha, label=label)
    name_ticks(axes.xaxis, [problem.states[state] for state in order])
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(title="What to do in each state", ylim=(0, top))
    axes.set_xlabel(f"{words.state_heading(problem)} found")
    if waits.any():
        axes.set_ylabel(short(f"Wait ({words.plural_period(problem)})", 40))
    else:
        axes.set_yticks([])
    axes.figure.legend(loc="outside lower left", ncols=4, frameon=False)


def draw_comparison(figure: Figure, comparison: "Comparison") -> None:
    problem, rules = comparison.optimum.problem, comparison.rules
    add_title(figure, problem, "the optimum and the usual rules")
    axes = figure.subplots()
    costs = np.array([rule.costs for rule in rules])
    names = [f"{rule.rule}\n{amount(rule.average_cost)}" for rule in rules]
    above, below = np.zeros((2, len(rules)))
    for cause, parts, colour in zip(
        Costs._fields, costs.T, (BLUE, GREEN, ORANGE, RED), strict=True
    ):
        axes.barh(names, parts, 0.6, np.where(parts < 0, below, above), color=colour, label=cause)
        above, below = above + parts.clip(min=0), below + parts.clip(max=0)
    if below.any():
        axes.plot(
            costs.sum(axis=1), names, "D", color="black", markeredgecolor="white", label="total"
        )
        axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = not below.any()
    axes.invert_yaxis()
    axes.set_xlabel(cost_label(problem))
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
