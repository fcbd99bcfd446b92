"""The picture of a comparison: what each rule costs, and why."""

import numpy as np
from matplotlib.figure import Figure

from qcontrol.analysis.rules import Comparison, Rule
from qcontrol.output import words
from qcontrol.output.plots import colours
from qcontrol.output.plots.figure import Thousands, add_title, cost_at_a_glance, cost_label, short
from qcontrol.output.views import view_of


def draw_comparison(figure: Figure, comparison: Comparison) -> None:
    problem = comparison.optimum.problem
    rules = comparison.rules
    best = (
        f"the best {view_of(comparison.optimum).noun} found"
        if comparison.optimum.chart
        else "the optimum"
    )
    add_title(figure, problem, f"{best} and the usual rules")
    figure.set_figheight(0.6 * len(rules) + 1.8)
    axes = figure.subplots()
    rows = np.arange(len(rules))
    scale = words.cost_scale(problem)
    totals = np.array([rule.objective for rule in rules]) * scale
    above, below = np.zeros((2, len(rules)))
    if problem.discount_rate:  # the split by cause is of the long run, which is another figure
        axes.barh(rows, totals, 0.6, color=colours.FAINT_INK)
        above = totals.clip(min=0)
    else:
        for cause in rules[0].costs.by_cause(problem):
            parts = np.array([rule.costs.by_cause(problem)[cause] for rule in rules]) * scale
            if parts.any():
                starts = np.where(parts < 0, below, above)
                colour = colours.CAUSES[cause]
                axes.barh(rows, parts, 0.6, starts, color=colour, edgecolor="white", label=cause)
            above = above + parts.clip(min=0)
            below = below + parts.clip(max=0)
    if below.any():
        axes.plot(totals, rows, "D", color=colours.INK, markeredgecolor="white", label="total")
        axes.axvline(0, color=colours.INK, linewidth=0.8)
    for row, rule in enumerate(rules):
        text = cost_at_a_glance(problem, rule.objective) + _extra(rule, comparison)
        axes.annotate(text, (above[row], row), (6, 0), textcoords="offset points", va="center")
    axes.use_sticky_edges = not below.any()
    axes.margins(x=0.22)
    axes.set_yticks(rows, [short(rule.rule) for rule in rules])
    axes.invert_yaxis()
    axes.set_xlabel(cost_label(problem))
    axes.xaxis.set_major_formatter(Thousands())
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=6)


def _extra(rule: Rule, comparison: Comparison) -> str:
    least = abs(comparison.optimum.objective)
    if rule is comparison.rules[0] or not least:
        return ""
    share = rule.extra_cost / least
    return f" ({share:+z.1%})" if abs(share) < 0.1 else f" ({share:+,.0%})"
