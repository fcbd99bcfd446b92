"""A chart as a flow chart: one row for each step, with arrows in lanes to either side."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcontrol.model.problem import Problem
from qcontrol.model.strategies.chart import Chart
from qcontrol.output.plots import colours
from qcontrol.output.plots.figure import short
from qcontrol.output.views.chart import branch_groups, branch_target, step_action

_COLOURS = (colours.INSPECTION, colours.INK, "#8a8a8a")  # to follow a line by
# In inches
_LINE = 0.3
_SPACE = 0.42
_LANE = 0.2
_STEP_WIDTH = 2.9
_READING_WIDTH = 3.0


def draw_chart(figure: Figure, problem: Problem, chart: Chart) -> None:
    groups = [branch_groups(problem, step) for step in chart.steps]
    tops = [0.0]
    for branches in groups:
        tops.append(tops[-1] + max(len(branches), 2) * _LINE + _SPACE)
    targets = sorted({branch.next for each in groups for _, branch in each if not branch.revise})
    first_lane = _STEP_WIDTH + 0.35 + _READING_WIDTH + 0.25
    width = max(first_lane + _LANE * len(targets) + 0.5, 7.5)
    figure.set_size_inches(width + 0.4, tops[-1] + 1.3)
    axes = figure.subplots()
    axes.set(xlim=(-0.1, width), ylim=(tops[-1] - 0.2, -0.45))
    axes.set_axis_off()
    renewal = "revision" if problem.repair_cost is None else "revision or a repair"
    figure.supxlabel(f"A new machine starts at step 1, as does one after a {renewal}.", size=9)

    for index, (step, branches) in enumerate(zip(chart.steps, groups, strict=True)):
        top = tops[index]
        bottom = tops[index + 1] - _SPACE
        colour = _COLOURS[index % len(_COLOURS)]
        middle = (top + bottom) / 2
        ground = colours.tint(colours.TREATMENT if step.treatment else colours.INSPECTION, 0.15)
        axes.fill_between([0, _STEP_WIDTH], top, bottom, color=ground, linewidth=0)
        action = textwrap.fill(short(step_action(problem, step), 90), 32)
        axes.text(
            0.22,
            middle,
            str(index + 1),
            size=15,
            weight="bold",
            color=colour,
            ha="center",
            va="center",
        )
        axes.text(0.5, middle, action, size=9.5, va="center")
        for line, (readings, branch) in enumerate(branches):
            height = middle + (line - (len(branches) - 1) / 2) * _LINE
            label = f"{short(readings or 'without inspecting', 30)}: {branch_target(branch)}"
            own = colours.REVISION if branch.revise else _COLOURS[(branch.next - 1) % len(_COLOURS)]
            axes.plot(
                [_STEP_WIDTH, _STEP_WIDTH + 0.3],
                [middle, height],
                color=colours.FAINT_INK,
                linewidth=1,
            )
            fill = own if branch.revise else "white"
            style = {"boxstyle": "round,pad=0.25", "facecolor": fill, "edgecolor": own}
            text = axes.text(_STEP_WIDTH + 0.35, height, label, size=9, va="center", bbox=style)
            if branch.revise:
                text.set(weight="bold")
            else:
                lane = first_lane + _LANE * targets.index(branch.next)
                _connect(axes, height, lane, tops[branch.next - 1], own)


def _connect(axes: Axes, height: float, lane: float, top: float, colour: str) -> None:
    """From a reading, along its target's own lane, and down into the target."""
    above = top - _SPACE / 2
    entry = _STEP_WIDTH / 2
    xs = [_STEP_WIDTH + 0.5, lane, lane, entry]
    ys = [height, height, above, above]
    axes.plot(xs, ys, color=colour, linewidth=1.1, zorder=1)
    axes.plot(lane, height, "o", color=colour, markersize=3.5)
    arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (entry, top), (entry, above), arrowprops=arrow)
