"""The picture of a schedule: its work along the machine's life."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qcontrol.analysis.ageing_curves import states_by_age
from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.model.strategies.chart import Chart
from qcontrol.output import words
from qcontrol.output.plots import colours
from qcontrol.output.plots.figure import Thousands, add_legend, percent_tick, round_ticks, short
from qcontrol.output.views.schedule import main_line

_LIVES = 1.6  # mean ones, that are shown
_MOST_REPEATS = 1_000
_TICK_HEIGHT = 1.04, 1.11  # above the shares


def oldest_shown(problem: Problem, chart: Chart) -> float:
    line = main_line(problem, chart)
    usual = _LIVES * problem.mean_life
    return min(max(usual, 1.2 * line.ages[-1]), 4 * line.ages[-1]) if line.is_replaced else usual


def draw_life(axes: Axes, problem: Problem, chart: Chart) -> None:
    oldest = oldest_shown(problem, chart)
    unit = words.wait_unit(problem, oldest / 2)
    ages, states = states_by_age(problem, oldest)
    shades = list(colours.of_states(problem.size))[: problem.size]
    shares = list(states)
    if problem.repair_cost is not None:
        shades.append(colours.NOTHING)
        shares.append((1 - states.sum(axis=0)).clip(min=0))
    axes.stackplot(ages / unit.periods, shares, colors=shades, linewidth=0)
    entries: list[tuple[Artist, str]] = [
        (Patch(color=shade), short(name))
        for shade, name in zip(shades, problem.all_states, strict=True)
    ]

    line = main_line(problem, chart)
    if len(inspections := _inspections(problem, chart, oldest)):
        axes.vlines(
            inspections / unit.periods, *_TICK_HEIGHT, color=colours.INSPECTION, linewidth=1.2
        )
        mark = Line2D([], [], color=colours.INSPECTION, marker="|", markersize=10, linestyle="")
        entries.append((mark, "inspect"))
    if line.is_replaced:
        axes.axvline(line.ages[-1] / unit.periods, color=colours.REVISION, linewidth=2.5)
        label = f"replace at {words.periods(problem, line.ages[-1])}"
        entries.append((Line2D([], [], color=colours.REVISION, linewidth=2.5), short(label, 40)))
    axes.set(xlim=(0, oldest / unit.periods), ylim=(0, _TICK_HEIGHT[1] + 0.02))
    axes.set(title="The schedule, over the life of a machine", ylabel="Chance, if it is left alone")
    axes.set_xlabel(short(f"Age ({unit.plural})", 40))
    axes.set_yticks(np.linspace(0, 1, 6))
    axes.yaxis.set_major_formatter(percent_tick)
    axes.xaxis.set_major_locator(round_ticks(6, are_whole=False))
    axes.xaxis.set_major_formatter(Thousands())
    add_legend(axes.figure, entries, columns=min(len(entries), 6))


def _inspections(problem: Problem, chart: Chart, oldest: float) -> Floats:
    """The ages, for as long as nothing is found."""
    line = main_line(problem, chart)
    order = line.steps
    if line.repeats is not None:
        order = order + order[order.index(line.repeats) :] * _MOST_REPEATS
    ages = np.cumsum([chart.steps[step].interval for step in order])
    inspects = [chart.steps[step].inspection is not None for step in order]
    return np.asarray(ages[(ages <= oldest) & inspects])
