"""A probability plot: the fitted law, against an estimate that assumes none.

Age is on a logarithmic axis. The other axis makes a lognormal law straight if that was fitted, and
otherwise a Weibull one.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from qcontrol.fleet.fitting.lives.estimates import kaplan_meier, turnbull
from qcontrol.fleet.fitting.lives.fit import LawFit
from qcontrol.fleet.fitting.lives.likelihood import Laws
from qcontrol.fleet.fitting.output.laws import unit_of
from qcontrol.model.arrays import Floats
from qcontrol.output import words
from qcontrol.output.plots import colours
from qcontrol.output.plots.figure import percent_tick, short

_MOST_GROUPS = 6
_MOST_POINTS = 300
_MARGIN = 1.4  # times the first and the last age
_SURE = 1e-9  # a share this near 0 or 1 is off the paper
_TICKS = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 0.8, 0.95, 0.999])


def draw_laws(figure: Figure, fits: Mapping[str | None, LawFit]) -> None:
    """It shows the first stay, which alone begins at a known age."""
    shown = dict(list(fits.items())[:_MOST_GROUPS])
    columns = min(len(shown), 2)
    rows = math.ceil(len(shown) / columns)
    figure.set_size_inches(4 + 4 * columns, 1 + 4.4 * rows)
    more = f" (the first {len(shown)} groups)" if len(shown) < len(fits) else ""
    figure.suptitle(f"Probability plot: the records against the fitted law{more}")
    for place, (group, fit) in enumerate(shown.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(short(group or "", 40))
        _draw(axes, fit)


def _draw(axes: Axes, fit: LawFit) -> None:
    unit, count = unit_of(fit)
    law = fit.laws[fit.states[0]].law
    paper = _normal_paper if law.name == "lognormal" else _weibull_paper
    are_exact = len(fit.log.working_states) == 1
    name, ages, shares = kaplan_meier(fit.records) if are_exact else turnbull(fit.records)
    known = ages if len(ages) > 1 else np.append(ages, fit.records.end[fit.records.end > 0])
    along = np.geomspace(known.min() / _MARGIN, known.max() * _MARGIN, 200)

    def hazard(laws: Laws) -> Floats:
        return (laws[0] or law).cumulative_hazard(along).clip(_SURE, 1 / _SURE)

    fitted = -np.expm1(-hazard(fit.maximum.laws))
    label = words.law_text(law, lambda time: f"{time * count:,.4g} {unit.units}")
    axes.plot(along * count, paper(fitted), color=colours.INSPECTION, label=label)
    if fit.maximum.nudged:
        low, high = (paper(-np.expm1(-end)) for end in fit.maximum.interval(hazard))
        band = colours.tint(colours.INSPECTION, 0.18)
        axes.fill_between(
            along * count, low, high, color=band, linewidth=0, label="its 95% interval"
        )

    # An exact failure is drawn halfway up its step, which is where the law should pass.
    heights = (shares + np.append(0, shares[:-1])) / 2 if are_exact else shares
    picked = np.unique(np.geomspace(1, max(len(ages), 1), _MOST_POINTS).astype(int) - 1)
    picked = np.arange(len(ages)) if len(ages) <= _MOST_POINTS else picked
    picked = picked[heights[picked] < 1 - 1e-6]
    size = 4.5 if len(picked) < 100 else 2.5
    points = ages[picked] * count, paper(heights[picked])
    axes.plot(*points, "o", color=colours.INK, markersize=size, label=name)

    seen = np.append(heights[picked], fitted[len(fitted) // 2])
    bottom, top = paper(
        np.array([min(seen.min() / 2, 0.08), max(1 - (1 - seen.max()) / 1.5, 0.12)])
    )
    if along[0] < (b10 := law.quantile(0.1)) < along[-1]:
        tenth = float(paper(np.array([0.1]))[0])
        text = f"B10 life: {_age_tick(float(f'{b10 * count:.3g}'))} {unit.units}"
        corner = [along[0] * count, b10 * count, b10 * count], [tenth, tenth, bottom]
        axes.plot(*corner, color=colours.LIMIT, linestyle="--", linewidth=1, label=short(text, 40))
    subject = "Failed" if are_exact else f"No longer {short(fit.states[0])}"
    axes.set_xscale("log")
    axes.set_yticks(paper(_TICKS), [percent_tick(share, None) for share in _TICKS])
    axes.set(xlim=(along[0] * count, along[-1] * count), ylim=(bottom, top), ylabel=subject)
    axes.set_xlabel(short(f"Age ({unit.units})", 40))
    decades = np.log10(along[-1] / along[0])
    digits = (1,) if decades > 3 else (1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 5, 7)
    axes.xaxis.set_major_locator(LogLocator(subs=digits, numticks=12))
    axes.xaxis.set_major_formatter(FuncFormatter(_age_tick))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")


def _age_tick(age: float, _: object = None) -> str:
    return f"{age:,.10g}"


def _weibull_paper(shares: Floats) -> Floats:
    return np.asarray(np.log(-np.log1p(-shares.clip(_SURE, 1 - _SURE))))


def _normal_paper(shares: Floats) -> Floats:
    return np.array(list(map(NormalDist().inv_cdf, shares.clip(_SURE, 1 - _SURE).tolist())))
