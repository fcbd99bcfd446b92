"""The picture of how well a fit agrees with its records."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qcontrol.errors import QcontrolError
from qcontrol.fleet.fitting.fit import Fit
from qcontrol.fleet.fitting.lives.fit import LawFit, fit_laws
from qcontrol.fleet.fitting.output.page import band_name
from qcontrol.fleet.fitting.output.probability_plot import draw_laws
from qcontrol.output.plots import colours
from qcontrol.output.plots.figure import Thousands, add_legend, name_ticks, round_ticks, short

_MOST_GROUPS = 8
_PREDICTED: dict[str, Any] = {"marker": "D", "linestyle": "", "color": colours.INK, "mfc": "white"}


def draw_fits(figure: Figure, fits: Mapping[str | None, Fit]) -> None:
    if not any(fit.check.bands for fit in fits.values()) and (lives := _as_lives(fits)):
        draw_laws(figure, lives)
        return
    shown = dict(list(fits.items())[:_MOST_GROUPS])
    columns = max(1, *(len(fit.check.bands) for fit in shown.values()))
    figure.set_size_inches(max(10, 2.6 * columns), 1.2 + 3 * len(shown))
    more = f" (the first {len(shown)} groups)" if len(shown) < len(fits) else ""
    figure.suptitle(f"States found at inspections, against the model's prediction{more}")
    grid = figure.subplots(len(shown), columns, squeeze=False)
    for row, (group, fit) in zip(grid, shown.items(), strict=True):
        shades = colours.of_states(len(fit.log.working_states))
        period = fit.timing.clock.period or "period"
        for axes in row[len(fit.check.bands) :]:
            axes.set_axis_off()
        for axes, band in zip(row, fit.check.bands, strict=False):
            positions = np.arange(len(band.observed))
            unit = period if band_name(band) == "1" else f"{period}s"
            axes.bar(positions, band.observed, color=shades[: len(positions)])
            axes.plot(positions, band.predicted, **_PREDICTED)
            axes.set_title(f"{band_name(band)} {unit} after the last", size=10)
            axes.yaxis.set_major_locator(round_ticks(6))
            axes.yaxis.set_major_formatter(Thousands())
            name_ticks(axes.xaxis, fit.states[: len(positions)], room=110 // columns)
        row[0].set_ylabel(short(group, 30) if group else "Inspections")
    entries = [(Patch(color=colours.FOUND), "found"), (Line2D([], [], **_PREDICTED), "predicted")]
    add_legend(figure, entries, columns=2)


def _as_lives(fits: Mapping[str | None, Fit]) -> dict[str | None, LawFit]:
    """A log without inspections has no states to compare, but its lives show whether they age."""
    lives = {}
    for group, fit in fits.items():
        with suppress(QcontrolError):
            lives[group] = fit_laws(fit.log, None, "exponential", None, drop_improvements=True)
    return lives
