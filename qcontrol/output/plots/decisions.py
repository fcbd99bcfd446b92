"""The kinds of decision, and a map of them with a row for each state."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from qcontrol.model.arrays import Floats
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.policy import Policy
from qcontrol.output.plots import colours
from qcontrol.output.plots.figure import name_ticks

MOST_ROWS_WITH_TEXT = 20


class Decision(NamedTuple):
    label: str
    colour: str


INSPECT = Decision("run, then inspect", colours.INSPECTION)
TREAT = Decision("treat, then run", colours.TREATMENT)
REVISE_BLIND = Decision("run, then revise blind", colours.BLIND_REVISION)
REVISE = Decision("revise now", colours.REVISION)
LEAVE = Decision("never inspect", colours.NOTHING)
NOT_FOUND = Decision("never found", "#ffffff")
_IN_ORDER = INSPECT, TREAT, REVISE_BLIND, REVISE, LEAVE, NOT_FOUND


def decision_of(policy: Policy, state: int) -> Decision:
    if policy.revise[state]:
        return REVISE
    if policy.treatment[state] != NO_TREATMENT:
        return TREAT
    if policy.interval[state] == NEVER:
        return LEAVE
    return REVISE_BLIND if policy.blind[state] else INSPECT


def legend_entries(decisions: Iterable[Decision]) -> list[tuple[Artist, str]]:
    used = set(decisions)
    return [
        (Patch(facecolor=each.colour, edgecolor=colours.FAINT_INK, linewidth=0.4), each.label)
        for each in _IN_ORDER
        if each in used
    ]


def name_states(axes: Axes, problem: Problem) -> None:
    """A row for each, from the top down as in the tables."""
    names = [problem.states[state] for state in problem.file_order]
    name_ticks(axes.yaxis, names, most=MOST_ROWS_WITH_TEXT)
    axes.set_ylim(problem.size - 0.5, -0.5)
    axes.set_ylabel(f"{problem.terms.heading} found")
    axes.tick_params(axis="y", length=0)


def draw_map(
    axes: Axes, problem: Problem, edges: Floats, fills: Sequence[Sequence[object]]
) -> None:
    """`fills` has a colour for each column between two `edges`, and each state in file order."""
    rows = np.arange(problem.size + 1) - 0.5
    axes.pcolormesh(edges, rows, np.array(fills).transpose(1, 0, 2), rasterized=True)
    if problem.size <= MOST_ROWS_WITH_TEXT:
        axes.hlines(rows[1:-1], edges[0], edges[-1], color="white", linewidth=1.5)
    name_states(axes, problem)


def ink_on(decision: Decision) -> str:
    return "white" if decision in (INSPECT, TREAT) else colours.INK
