"""The picture of a back-test: the forecast shares against the found ones, over time."""

import math
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcontrol.backtesting.results import NO_CHANGE, NO_WORK_AT_ALL, USUAL_WORK, Backtest
from qcontrol.output.pages.backtest import TITLES, share_of
from qcontrol.output.plots.figure import BLUE, GREY, RED, name_ticks, short

_MOST_GROUPS = 6
_MOST_PANELS = 7
_STYLES = {USUAL_WORK: (BLUE, "-"), NO_WORK_AT_ALL: (RED, "--"), NO_CHANGE: (GREY, ":")}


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
    figure.suptitle(f"Forecast from {start}, against what inspections found afterwards{more}")
    grid = figure.subplots(len(shown), len(panels), squeeze=False)
    for row, (group, test) in zip(grid, shown.items(), strict=True):
        for axes, panel in zip(row, panels, strict=True):
            _draw_panel(axes, test, panel, len(panels))
        row[0].set_ylabel(short(group, 30) if group else "Share of the units inspected")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )


def _draw_panel(axes: Axes, test: Backtest, states: list[str], panels: int) -> None:
    snapshots = test.over_time
    positions = range(len(snapshots))
    found = [share_of(each.found, states) for each in snapshots]
    axes.plot(positions, found, "o", color="black", label="Found", zorder=3, clip_on=False)
    for name, (colour, line) in _STYLES.items():
        shares = [share_of(each.forecasts[name], states) for each in snapshots]
        marker = "_" if len(snapshots) == 1 else ""
        axes.plot(positions, shares, line, marker=marker, ms=20, color=colour, label=TITLES[name])
    axes.set_title(short(" to ".join(dict.fromkeys([states[0], states[-1]]))), size=10)
    axes.set_ylim(0, max(1.08 * axes.get_ylim()[1], 0.01))
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    name_ticks(axes.xaxis, [test.clock.text(each.time) for each in snapshots], room=72 // panels)
