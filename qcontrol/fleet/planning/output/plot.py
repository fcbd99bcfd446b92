"""Pictures of a plan: its spending, the fleet's condition, and other budgets beside it."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter

from qcontrol.fleet.planning.output.tables import budgets
from qcontrol.fleet.planning.output.view import PlanView, round_money
from qcontrol.fleet.planning.results import Plan
from qcontrol.output import words
from qcontrol.output.plots import colours
from qcontrol.output.plots.figure import add_legend, percent_tick, round_ticks, short
from qcontrol.time.period import MONTH

_SPENT_ON = ("inspection", "revision", "treatment")
_OTHER_BUDGETS = ("#555555", "#999999")  # no hue, since each hue stands for a kind of work
_DASHES = ("--", ":", "-.")
_MOST_STATES_NAMED = 12
_HEADROOM = 2.5  # times the highest bar or cap; spending without a cap may lie far above
_LETTERS_ALONG_AXIS = 42


def draw_plan(figure: Figure, plan: Plan) -> None:
    view = PlanView(plan)
    figure.suptitle(short(view.title, 80))
    if not (plan.versus or plan.targets):
        draw_course(figure, view)
        return
    figure.set_size_inches(10, 8.5)
    rows = figure.add_gridspec(2, 1)
    draw_course(figure.add_subfigure(rows[0]), view)
    draw_comparison(figure.add_subfigure(rows[1]), view)


def draw_course(figure: FigureBase, view: PlanView) -> None:
    left, right = figure.subplots(1, 2)
    _spending(left, view)
    _condition(right, view)


def draw_comparison(figure: FigureBase, view: PlanView) -> None:
    """The share in bad states under each budget; and if there are several, what each adds."""
    panels = figure.subplots(1, 2 if view.plan.versus else 1, squeeze=False)[0]
    shares = panels[-1]
    lines = []
    names = []
    shades = []
    for at, (name, other) in enumerate(budgets(view)):
        shades.append(_OTHER_BUDGETS[(at - 1) % len(_OTHER_BUDGETS)] if at else colours.INK)
        dashes = _DASHES[(at - 1) % len(_DASHES)] if at else "-"
        lines += shares.plot(view.watched_shares(other.forecast), dashes, color=shades[-1], lw=2)
        names.append(short(name, 40))
    if view.plan.versus:
        added = [other.budget.whole_units_cost if other.budget else 0 for _, other in budgets(view)]
        bars = panels[0].barh(range(len(names)), added, color=shades, tick_label=names)
        panels[0].bar_label(bars, list(map(_amount, added)), padding=3)
        panels[0].set(title="What each budget adds in the long run", xticks=[])
        panels[0].invert_yaxis()
        panels[0].margins(x=0.3)
    for target in view.plan.targets[:1]:
        span = [target.starting, len(view.plan.forecast) - 1]
        lines += shares.plot(span, [target.share] * 2, color=colours.LIMIT, linewidth=2)
        names.append("target")
    by_size = ", by size" if view.has_sizes else ""
    shares.set(title=short(f"Share that is {view.watched_name}{by_size}", 48))
    shares.yaxis.set_major_formatter(percent_tick)
    shares.set_ylim(bottom=0)
    _calendar(shares, view)
    add_legend(figure, list(zip(lines, names, strict=True)), columns=4)


def _spending(axes: Axes, view: PlanView) -> None:
    forecast = view.plan.forecast
    periods = np.arange(len(forecast))
    bottom = np.zeros(len(periods))
    for cause in _SPENT_ON:
        spent = np.array([period.costs.get(cause, 0) for period in forecast])
        if spent.any():
            axes.bar(periods, spent, bottom=bottom, color=colours.CAUSES[cause], label=cause)
            bottom += spent
    top = bottom.max()
    if budget := view.plan.budget:
        caps = budget.caps[: len(periods)]
        wanted = np.array(budget.wanted[: len(periods)])
        if caps:
            edges = np.arange(len(caps) + 1) - 0.5
            label = "mean cap" if budget.spans_per_cap > 1 else "budget"
            axes.stairs(caps, edges, baseline=None, color=colours.INK, linewidth=2, label=label)
        top = max([top, *caps]) or wanted.max()
        is_shown = wanted <= _HEADROOM * top
        hollow: dict[str, Any] = {"color": colours.INK, "mfc": "white", "markersize": 4.5}
        axes.plot(*is_shown.nonzero(), wanted[is_shown], "o", label="without limits", **hollow)
        top = max(top, wanted.max(where=is_shown, initial=0))
        for period in np.flatnonzero(~is_shown).tolist():
            axes.plot(period, 1.06 * top, "^", **hollow)
        if not is_shown.all():
            highest = int(wanted.argmax())
            axes.text(highest, 1.09 * top, _amount(wanted[highest]), size=9)
    axes.set(title=short(f"Expected spending {words.per_period(view.problem)}", 40))
    axes.set_ylim(min(0, bottom.min()), 1.4 * top or 1)
    axes.yaxis.set_major_formatter(FuncFormatter(_amount))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", ncols=3, fontsize=9, columnspacing=1)
    _calendar(axes, view)


def _condition(axes: Axes, view: PlanView) -> None:
    forecast = view.plan.forecast
    states = view.states
    counts = [[period.states[state] for period in forecast] for state in states]
    periods = np.arange(len(forecast), dtype=float)
    if len(forecast) == 1:  # an area needs a width
        counts = [own * 2 for own in counts]
        periods = np.array([-0.5, 0.5])
    shades = colours.of_states(len(states))[: len(states)]
    areas = axes.stackplot(periods, counts[::-1], colors=shades[::-1], edgecolor="white", lw=0.5)
    entries = list(zip(areas[::-1], map(short, states), strict=True))
    step = math.ceil(len(states) / _MOST_STATES_NAMED)
    add_legend(axes, entries[::step], loc="center left", bbox_to_anchor=(1, 0.5))
    axes.set(title="Units in each state")
    axes.yaxis.set_major_formatter(FuncFormatter(_amount))
    axes.margins(0)
    _calendar(axes, view)


def _calendar(axes: Axes, view: PlanView) -> None:
    """Name the periods as the calendar or the log does."""
    periods = len(view.plan.forecast)
    is_calendar = view.plan.clock.is_calendar
    name = view.when if is_calendar else view.plan.when
    room = max(_LETTERS_ALONG_AXIS // (len(name(periods - 1)) + 3), 2)
    ticks = round_ticks(room).tick_values(0, max(periods - 1, 1))
    if is_calendar and view.plan.timeline.span == MONTH and periods > 24:
        ticks = range(0, periods, 12 * math.ceil(periods / 12 / room))
    shown = [int(tick) for tick in ticks if 0 <= tick < periods]
    axes.set_xticks(shown, [name(tick) for tick in shown])
    if not is_calendar:
        axes.set_xlabel(short(view.plan.timeline.counted_in, 40))


def _amount(value: float, _: object = None) -> str:
    for scale, name in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= 0.9995 * scale:
            return f"{value / scale:,.3g} {name}"
    return round_money(value)
