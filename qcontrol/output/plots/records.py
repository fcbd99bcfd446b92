"""The picture of how well a fit agrees with its records."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from qcontrol.estimation.fitting import Fit
from qcontrol.output.pages.fit import band_name
from qcontrol.output.plots.figure import (
    BLUE,
    RED,
    name_ticks,
    short,
)

_MOST_GROUPS = 8


def draw_fits(figure: Figure, fits: Mapping[str | None, Fit]) -> None:
    shown = dict(list(fits.items())[:_MOST_GROUPS])
    columns = max(1, *(len(fit.check.bands) for fit in shown.values()))
    figure.set_size_inches(max(10, 2.6 * columns), 1.2 + 3 * len(shown))
    more = f" (the first {len(shown)} groups)" if len(shown) < len(fits) else ""
    figure.suptitle(f"States found at inspections, against the model's prediction{more}")
    grid = figure.subplots(len(shown), columns, squeeze=False)
    for row, (group, fit) in zip(grid, shown.items(), strict=True):
        for axes in row[len(fit.check.bands) :]:
            axes.set_axis_off()
        for axes, band in zip(row, fit.check.bands, strict=False):
            positions = np.arange(len(band.observed))
            axes.bar(positions, band.observed, color=BLUE, alpha=0.55, label="found")
            axes.plot(positions, band.predicted, "D", color=RED, markersize=5, label="predicted")
            axes.set_title(f"Gap {band_name(band)}", size=10)
            name_ticks(axes.xaxis, fit.states[: len(positions)], room=110 // columns)
        row[0].set_ylabel(short(group, 30) if group else "Inspections")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
