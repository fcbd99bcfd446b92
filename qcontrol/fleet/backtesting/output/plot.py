"""The picture of a back-test: the forecast shares against the found ones, over time."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qcontrol.fleet.backtesting.output.page import TITLES, share_of
from qcontrol.fleet.backtesting.results import NO_CHANGE, NO_WORK_AT_ALL, USUAL_WORK, Backtest
from qcontrol.output.plots import colours
from qcontrol.output.plots.figure import add_legend, name_ticks, percent_tick, short

_MOST_GROUPS = 6
_MOST_PANELS = 7
_FOUND: dict[str, Any] = {"marker": "o", "ms": 8, "linestyle": "", "mec": colours.INK}
_STYLES: dict[str, dict[str, Any]] = {
    USUAL_WORK: {"color": colours.INK, "linewidth": 2},
    NO_WORK_AT_ALL: {"color": colours.LIMIT, "linestyle": "--"},
    NO_CHANGE: {"color": "#8a8a8a", "linestyle": ":"},
}


def draw_backtests(figure: Figure, tests: Mapping[str | None, Backtest]) -> None:
    """A panel for each state, or for each few neighbours if there are many."""
    shown = dict(list(tests.items())[:_MOST_GROUPS])
    first = next(iter(shown.values()))
    states = list(first.found)
    width = math.ceil(len(states) / _MOST_PANELS)
    panels = [states[at : at + width] for at in range(0, len(states), width)]
    figure.set_size_inches(max(10, 2 * len(panels)), 1.4 + 3 * len(shown))
    more = f" (the first {len(shown)} groups)" if len(shown) < len(tests) else ""
    start = first.clock.text(first.from_)
    is_rated = first.standard_error is None
    finder = "inspections found" if is_rated else "happened"
    figure.suptitle(f"Forecast from {start}, against what {finder} afterwards{more}")
    share = "Share of the units inspected" if is_rated else "Share of the units that still ran"
    grid = figure.subplots(len(shown), len(panels), squeeze=False)
    for row, (group, test) in zip(grid, shown.items(), strict=True):
        for axes, panel in zip(row, panels, strict=True):
            _draw_panel(axes, test, panel, len(panels))
        row[0].set_ylabel(short(group, 30) if group else share)
    forecasts = [(Line2D([], [], **style), TITLES[name]) for name, style in _STYLES.items()]
    found = Line2D([], [], color=colours.FOUND, **_FOUND)
    add_legend(figure, [(found, "Found"), *forecasts], columns=4)


def _draw_panel(axes: Axes, test: Backtest, states: list[str], panels: int) -> None:
    snapshots = test.over_time
    positions = range(len(snapshots))
    found = [share_of(each.found, states) for each in snapshots]
    shades = colours.of_states(len(test.found))
    shade = shades[list(test.found).index(states[0])]
    axes.plot(positions, found, color=shade, zorder=3, clip_on=False, **_FOUND)
    for name, style in reversed(_STYLES.items()):
        shares = [share_of(each.forecasts[name], states) for each in snapshots]
        axes.plot(positions, shares, marker="_" if len(snapshots) == 1 else "", ms=20, **style)
    axes.set_title(short(" to ".join(dict.fromkeys([states[0], states[-1]]))), size=10)
    axes.set_ylim(0, max(1.08 * axes.get_ylim()[1], 0.01))
    axes.yaxis.set_major_formatter(percent_tick)
    name_ticks(axes.xaxis, [test.clock.text(each.time) for each in snapshots], room=72 // panels)
