"""Pictures of a policy and of a comparison."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qcontrol.analysis.rules import Comparison
from qcontrol.errors import visible
from qcontrol.model.arrays import Floats
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.sentences import time_text
from qcontrol.model.strategy import NEVER
from qcontrol.model.work import NO_TREATMENT
from qcontrol.output import words
from qcontrol.output.plots.figure import (
    BLUE,
    GREEN,
    GREY,
    MOST_LABELS,
    ORANGE,
    PURPLE,
    RED,
    add_title,
    cost_label,
    name_ticks,
    short,
)
from qcontrol.output.views.policy import treatment_name


def draw_solution(figure: Figure, solution: Solution, curve: tuple[Floats, Floats]) -> None:
    problem = solution.problem
    policy = solution.decisions
    add_title(figure, problem, words.cost_text(problem, solution.objective))
    left, right = figure.subplots(1, 2)
    _draw_policy(left, solution)
    unit = words.wait_unit(problem, curve[0][-1] / 2)
    scale = words.cost_scale(problem)
    intervals = curve[0] / unit.periods
    costs = curve[1] * scale
    best = policy.interval[0] / unit.periods
    least = solution.objective * scale
    right.plot(intervals, costs, color=BLUE)
    name = "within the limit" if solution.limit_cost else "optimum"
    if best == NEVER:
        right.axhline(least, color=RED, linestyle="--", label=f"{name}: never inspect")
    else:
        label = f"{name}: {visible(words.periods(problem, policy.interval[0]))}"
        right.plot(best, least, "o", color=RED, label=label)
    # The steep start of the curve would flatten the part around the optimum.
    top = costs[intervals >= min(best, intervals[-1]) / 4].max()
    bottom = min(least, costs.min())  # a limit may rule out the cheapest waits
    if (height := top - bottom) > 1e-6 * abs(top):
        right.set_ylim(bottom - 0.15 * height, top + 0.1 * height)
    elif top:
        right.set_ylim(top - 0.1 * abs(top), top + 0.1 * abs(top))
    action = "a blind revision" if policy.blind[0] else "the first inspection"
    right.set_xlabel(short(f"Wait from new until {action} ({unit.plural})", 64))
    right.set(
        title="The cost of other waits" if solution.limit_cost else "How flat the optimum is",
        ylabel=cost_label(problem),
    )
    right.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    right.grid(alpha=0.3)
    right.legend()


def _draw_policy(axes: Axes, outcome: Outcome) -> None:
    problem = outcome.problem
    policy = outcome.decisions
    order = list(outcome.problem.file_order)
    revise = policy.revise[order]
    interval = policy.interval[order]
    blind = policy.blind[order]
    never = ~revise & (interval == NEVER)
    waits = ~revise & (interval < NEVER)
    treated = policy.treatment[order] != NO_TREATMENT
    unit = words.wait_unit(problem, interval[waits].max(initial=1))
    labels = [time_text(problem, each) if each < NEVER else "" for each in interval]
    top = 1.12 * interval[waits].max(initial=1) / unit.periods
    kinds = [
        ("run, then inspect", waits & ~blind & ~treated, BLUE, 1),
        ("treat, run, then inspect", waits & ~blind & treated, PURPLE, 1),
        ("run, then revise blind", waits & blind, GREEN, 1),
        ("revise at once", revise, RED, 0.25),
        ("never inspect", never, GREY, 0.25),
    ]
    is_few = problem.size <= 20
    for label, states, colour, alpha in kinds:
        heights = np.where(waits, interval / unit.periods, top) * states
        if states.any() and is_few:
            bars = axes.bar(
                np.flatnonzero(states), heights[states], color=colour, alpha=alpha, label=label
            )
            if not waits[states].any():
                axes.bar_label(bars, [label] * len(bars), label_type="center", rotation=90)
            elif problem.is_on_calendar:
                shown = [labels[at].replace(" ", "\n") for at in np.flatnonzero(states)]
                axes.bar_label(bars, shown, size=8)
            elif problem.size <= MOST_LABELS:
                axes.bar_label(bars, fmt="{:,.0f}")
        elif states.any():
            edges = np.arange(problem.size + 1) - 0.5
            axes.stairs(heights, edges, fill=True, color=colour, alpha=alpha, label=label)
    for position, state in enumerate(order if is_few else ()):
        if name := treatment_name(problem, policy, state):
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
            axes.text(
                position, top / 40, short(name), rotation=90, ha="center", va="bottom", bbox=box
            )
    name_ticks(axes.xaxis, [problem.states[state] for state in order])
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(title="What to do in each state", ylim=(0, top))
    axes.set_xlabel(f"{problem.terms.heading} found")
    if waits.any():
        axes.set_ylabel(short(f"Wait ({unit.plural})", 40))
    else:
        axes.set_yticks([])
    axes.figure.legend(loc="outside lower left", ncols=4, frameon=False)


def draw_comparison(figure: Figure, comparison: Comparison) -> None:
    problem = comparison.optimum.problem
    rules = comparison.rules
    add_title(figure, problem, "the optimum and the usual rules")
    axes = figure.subplots()
    causes = list(rules[0].costs.by_cause(problem))
    costs = np.array([list(rule.costs.by_cause(problem).values()) for rule in rules])
    costs *= words.cost_scale(problem)
    if problem.discount_rate:  # the split by cause is of the long run, which is another figure
        causes = ["present cost"]
        costs = np.array([[rule.objective] for rule in rules])
    names = [f"{short(rule.rule)}\n{words.cost(problem, rule.objective)}" for rule in rules]
    figure.set_figheight(max(4.8, 0.6 * len(rules) + 1.2))
    above, below = np.zeros((2, len(rules)))
    for cause, parts, colour in zip(
        causes, costs.T, (BLUE, GREEN, ORANGE, RED, PURPLE), strict=False
    ):
        axes.barh(names, parts, 0.6, np.where(parts < 0, below, above), color=colour, label=cause)
        above = above + parts.clip(min=0)
        below = below + parts.clip(max=0)
    if below.any():
        axes.plot(
            costs.sum(axis=1), names, "D", color="black", markeredgecolor="white", label="total"
        )
        axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = not below.any()
    axes.invert_yaxis()
    axes.set_xlabel(cost_label(problem))
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
