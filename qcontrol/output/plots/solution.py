"""The picture of a solution: what to do in each state, and what another first wait would cost."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcontrol.analysis.evaluation import cost_by_first_interval
from qcontrol.model.arrays import Floats
from qcontrol.model.results import Solution
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.chart import Chart
from qcontrol.output import words
from qcontrol.output.plots import colours, decisions
from qcontrol.output.plots.chart import draw_chart
from qcontrol.output.plots.decisions import MOST_ROWS_WITH_TEXT, REVISE, Decision, decision_of
from qcontrol.output.plots.figure import (
    Thousands,
    add_legend,
    add_title,
    cost_label,
    round_ticks,
    short,
)
from qcontrol.output.views.policy import PolicyView

_ENDLESS = 1.15  # a run without an inspection is drawn so many times the longest wait
_REVISION_MARK = 0.04  # likewise, and to the left of 0, since a revision is no wait
_LETTERS_ACROSS = 76


def draw_solution(figure: Figure, solution: Solution) -> None:
    problem = solution.problem
    cost = words.cost_text(problem, solution.objective, words.at_a_glance)
    add_title(figure, problem, cost if words.title(problem) else f"the cost is {cost}")
    if solution.chart and problem.ages:
        _draw_schedule(figure, solution, solution.chart)
        return
    if solution.chart:
        draw_chart(figure, problem, solution.chart)
        return
    intervals, costs = cost_by_first_interval(solution)
    has_choice = len(intervals) > 1
    panels = figure.subplots(1, 2, width_ratios=[5, 4]) if has_choice else [figure.subplots()]
    _draw_policy(panels[0], solution)
    if has_choice:
        _draw_curve(panels[1], solution, intervals, costs)


def _draw_schedule(figure: Figure, solution: Solution, chart: Chart) -> None:
    from qcontrol.analysis.ageing_curves import cost_by_first_wait
    from qcontrol.output.plots.schedule import draw_life, oldest_shown

    intervals, costs = cost_by_first_wait(solution, oldest_shown(solution.problem, chart))
    has_choice = len(intervals) > 1
    panels = figure.subplots(1, 2, width_ratios=[5, 4]) if has_choice else [figure.subplots()]
    draw_life(panels[0], solution.problem, chart)
    if has_choice:
        _draw_curve(panels[1], solution, intervals, costs)
        panels[1].xaxis.set_major_formatter(Thousands())
        if len(chart.steps) > 1:
            panels[1].set_title("If all waits are stretched alike")


def _draw_policy(axes: Axes, solution: Solution) -> None:
    """A line of time for each state, from the inspection that finds it to the next one."""
    problem = solution.problem
    policy = solution.decisions
    order = list(problem.file_order)
    kinds = [decision_of(policy, state) for state in order]
    revise = policy.revise[order]
    interval = policy.interval[order]
    waits = ~revise & (interval < NEVER)
    unit = words.wait_unit(problem, interval[waits].max(initial=1))
    longest = interval[waits].max(initial=1) / unit.periods
    lengths = np.where(waits, interval / unit.periods, _ENDLESS * longest)
    lengths[revise] = -_REVISION_MARK * longest
    has_text = problem.size <= MOST_ROWS_WITH_TEXT
    rows = np.arange(problem.size)
    thickness = min(0.7, problem.size / 8) if has_text else 1
    axes.barh(rows, lengths, thickness, color=[kind.colour for kind in kinds], antialiased=has_text)

    view = PolicyView(solution, policy)
    for row, state in enumerate(order if has_text else ()):
        text = REVISE.label if revise[row] else view.wait_text(state, is_brief=True)
        _label(axes, text, row, max(lengths[row], 0), _ENDLESS * longest, kinds[row])
    decisions.name_states(axes, problem)
    axes.set_title("What to do in each state")
    axes.set_xlim(-_REVISION_MARK * longest, _ENDLESS * longest)
    axes.spines["left"].set_visible(False)
    if waits.any():
        axes.axvline(0, color=colours.INK, linewidth=0.8)
        axes.set_xlabel(short(f"Wait ({unit.plural})", 40))
        axes.xaxis.set_major_locator(round_ticks(6, are_whole=not problem.is_timed_in_units))
        axes.xaxis.set_major_formatter(Thousands())
    else:
        axes.set_xticks([])
    if not has_text:
        add_legend(axes.figure, decisions.legend_entries(kinds), columns=5)


def _label(axes: Axes, text: str, row: int, end: float, width: float, kind: Decision) -> None:
    """Inside a bar with this `end` or after it, wherever there is more room."""
    is_inside = end > width / 2
    room = _LETTERS_ACROSS * max(end, width - end) / width
    label = axes.annotate(
        short(text, int(room)),
        (end, row),
        (-6 if is_inside else 6, 0),
        textcoords="offset points",
        ha="right" if is_inside else "left",
        va="center",
        size=9,
        color=decisions.ink_on(kind) if is_inside else colours.INK,
        annotation_clip=False,
    )
    label.set_in_layout(False)


def _draw_curve(axes: Axes, solution: Solution, periods: Floats, objectives: Floats) -> None:
    problem = solution.problem
    first = solution.policy.first_interval
    unit = words.wait_unit(problem, periods[-1] / 2)
    scale = words.cost_scale(problem)
    intervals = periods / unit.periods
    costs = objectives * scale
    best = first / unit.periods
    least = solution.objective * scale
    axes.plot(intervals, costs, color=colours.INK)
    name = "best" if solution.chart else "optimum"
    name = "within the limit" if solution.limit_cost else name
    if best == NEVER:
        axes.axhline(least, color=colours.LIMIT, linestyle="--")
        _remark(
            axes,
            f"{name}: {'run to failure' if solution.chart else 'never inspect'}",
            (intervals.mean(), least),
            is_least=True,
        )
    else:
        colour = colours.INSPECTION if solution.rates.inspections else colours.REVISION
        colour = colour if solution.chart else decision_of(solution.decisions, 0).colour
        axes.plot(best, least, "o", color=colour, markersize=9)
        wait = short(words.periods(problem, first))
        _remark(axes, f"{name}: {wait}", (best, least), is_least=not solution.limit_cost)
    # The steep start of the curve would flatten the part around the optimum.
    top = costs[intervals >= min(best, intervals[-1]) / 4].max()
    bottom = min(least, costs.min())  # a limit may rule out the cheapest waits
    if (height := top - bottom) > 1e-6 * abs(top):
        axes.set_ylim(bottom - 0.15 * height, top + 0.1 * height)
    elif top:
        axes.set_ylim(top - 0.1 * abs(top), top + 0.1 * abs(top))
    axes.set_xlabel(short(f"Wait from new ({unit.plural})", 40))
    axes.set(
        title="The cost of other waits" if solution.limit_cost else "How flat the optimum is",
        ylabel=cost_label(problem),
    )
    axes.xaxis.set_major_locator(round_ticks(6, fewest=1))
    axes.yaxis.set_major_formatter(Thousands())
    axes.grid(alpha=0.3)


def _remark(axes: Axes, text: str, point: tuple[float, float], is_least: bool) -> None:
    """Clear of the curve, and turned away from a near edge."""
    along = np.interp(point[0], axes.get_xlim(), [0, 1])
    side = "center" if is_least else "left"
    if not 0.25 < along < 0.75:
        side = "left" if along < 0.5 else "right"
    offset = (0, -20) if is_least else (4, 10)
    axes.annotate(text, point, offset, textcoords="offset points", ha=side)
