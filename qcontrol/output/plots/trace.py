"""The picture of an iteration: the cost falls to its bound, while the decisions settle."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.policy import Policy
from qcontrol.numerals import gap_text
from qcontrol.output import words
from qcontrol.output.plots import colours, decisions
from qcontrol.output.plots.decisions import MOST_ROWS_WITH_TEXT, decision_of
from qcontrol.output.plots.figure import (
    Thousands,
    add_legend,
    add_title,
    cost_at_a_glance,
    cost_label,
    name_ticks,
    percent_tick,
    short,
)
from qcontrol.output.views import view_of
from qcontrol.output.views.policy import interval_text, treatment_name
from qcontrol.solver.iteration.trace import Trace

_MOST_COLUMNS_WITH_TEXT = 12
_LETTERS_ACROSS = 120
_PALE = 0.3  # the strength of a colour
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def draw_trace(figure: Figure, trace: Trace) -> None:
    solution = trace.solution
    if solution.rounds:
        _draw_rounds(figure, solution)
        return
    problem = solution.problem
    steps = solution.steps
    add_title(figure, problem, "the iteration, step by step")
    map_height = max(0.32 * min(problem.size, 14), 1.2)
    figure.set_figheight(3.8 + map_height)
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[2.2, map_height])
    _draw_costs(top, solution)
    policies = [step.policy for step in steps]
    has_text = problem.size <= MOST_ROWS_WITH_TEXT and len(steps) <= _MOST_COLUMNS_WITH_TEXT
    _draw_policies(bottom, problem, policies, has_text)
    names = [f"z{number}".translate(_SUBSCRIPTS) for number in range(1, len(steps) + 1)]
    name_ticks(bottom.xaxis, names, room=_LETTERS_ACROSS)
    bottom.set_xlabel("The policy of each step")
    entries = decisions.legend_entries(
        decision_of(policy, state) for policy in policies for state in range(problem.size)
    )
    add_legend(figure, entries, columns=len(entries))


def _draw_costs(axes: Axes, solution: Solution) -> None:
    problem = solution.problem
    objectives = [step.objective(problem) for step in solution.steps]
    costs = np.array(objectives) * words.cost_scale(problem)
    axes.plot(costs, "o-", color=colours.INK, markersize=5, label="the cost of the policy")
    if len(costs) <= _MOST_COLUMNS_WITH_TEXT:
        for at, objective in enumerate(objectives):
            text = cost_at_a_glance(problem, objective)
            axes.annotate(text, (at, costs[at]), (4, 6), textcoords="offset points", size=9)
    bound = solution.lower_bound * words.cost_scale(problem)
    label = f"the proved lower bound, {cost_at_a_glance(problem, solution.lower_bound)}"
    axes.axhline(bound, color=colours.LIMIT, linestyle="--", label=label, zorder=1)
    axes.set_ylabel(cost_label(problem))
    axes.yaxis.set_major_formatter(Thousands())
    axes.margins(y=0.2)
    axes.legend(loc="upper right")


def _draw_policies(axes: Axes, problem: Problem, policies: list[Policy], has_text: bool) -> None:
    order = problem.file_order
    strengths = _by_change(problem, policies) if has_text else _by_wait(policies)
    fills = [
        [colours.tint(decision_of(policy, state).colour, own[state]) for state in order]
        for policy, own in zip(policies, strengths, strict=True)
    ]
    decisions.draw_map(axes, problem, np.arange(len(policies) + 1, dtype=np.float64) - 0.5, fills)
    unit = "" if problem.is_timed_in_units else f", in {words.plural_period(problem)}"
    if not has_text:
        axes.set_title("The decision in each state; the stronger its colour, the longer the wait")
        return
    axes.set_title(short(f"The wait in each state{unit}. (*) is revise, and pale is unchanged", 90))
    axes.vlines(np.arange(1, len(policies)) - 0.5, -0.5, problem.size, color="white", linewidth=3)
    for row, state in enumerate(order):
        for column, policy in enumerate(policies):
            is_pale = strengths[column, state] == _PALE
            ink = colours.INK if is_pale else decisions.ink_on(decision_of(policy, state))
            label = short(_cell_text(problem, policy, state), _LETTERS_ACROSS // len(policies) - 1)
            axes.text(column, row, label, ha="center", va="center", size=9, color=ink)


def _cell_text(problem: Problem, policy: Policy, state: int) -> str:
    wait = interval_text(problem, policy, state)
    if treatment := treatment_name(problem, policy, state):
        return f"{treatment}, {wait}"
    return f"(*) {wait}" if policy.revise[state] else wait


def _by_change(problem: Problem, policies: list[Policy]) -> Floats:
    """The strength of each cell's colour."""
    states = range(problem.size)
    texts = np.array([[_cell_text(problem, policy, at) for at in states] for policy in policies])
    strengths = np.ones(texts.shape)
    strengths[1:][texts[1:] == texts[:-1]] = _PALE
    return strengths


def _by_wait(policies: list[Policy]) -> Floats:
    """Likewise, where there is no room for a number."""
    waits = np.log([policy.interval for policy in policies])
    is_wait = (waits < NEVER) & ~np.array([policy.revise for policy in policies])
    shares = waits / (waits.max(where=is_wait, initial=0) or 1)
    return np.where(is_wait, _PALE + (1 - _PALE) * shares, 1)


def _draw_rounds(figure: Figure, solution: Solution) -> None:
    problem = solution.problem
    rounds = solution.rounds
    add_title(figure, problem, "two bounds close in on the least cost")
    left, right = figure.subplots(1, 2, sharex=True)
    numbers = np.arange(1, len(rounds) + 1)
    scale = words.cost_scale(problem)
    costs = [each.cost * scale for each in rounds]
    bounds = [each.lower_bound * scale for each in rounds]
    label = f"the best {view_of(solution).noun} so far"
    left.plot(numbers, costs, "o-", color=colours.INK, markersize=4, label=label)
    left.plot(numbers, bounds, "s--", color=colours.LIMIT, markersize=4, label="the lower bound")
    left.fill_between(numbers, bounds, costs, color=colours.NOTHING, alpha=0.5, linewidth=0)
    left.set(title="The least cost lies between them", xlabel="Round", ylabel=cost_label(problem))
    left.yaxis.set_major_formatter(Thousands())
    left.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(loc="outside lower center", ncols=2)

    gaps = [each.gap for each in rounds]
    right.plot(numbers, gaps, "o-", color=colours.INK, markersize=4)
    if min(gaps) > 0 and max(gaps) > 30 * min(gaps):
        right.set_yscale("log")
    right.yaxis.set_major_formatter(percent_tick)
    when = "in the end" if problem.ages else "after removing steps"
    right.set(title=f"The gap; {gap_text(solution.gap)} {when}", xlabel="Round")
    right.grid(alpha=0.3)
