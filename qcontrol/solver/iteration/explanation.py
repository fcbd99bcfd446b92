"""Step II for one quality i, to the letter of the report, so that a student can check it by hand.

    p~_ij^(n) = p_ij^(n) / (1 - p_i0^(n))              (1)  where it is, if it has not failed
    q(i, n) = sum over j of p~_ij^(n) (1 - p_j0)       (2)  and that it lasts one period more

From n = T_i down to 1, with k = T_i - n and the present interval t_i:

    inspect    J + sum over j of p~_ij^(n) v(j)        a_k1, and below t_i b_k2
    go on      q(i, n) alpha_i(n + 1)                  a_k2, and below t_i b_k3
    as before  q(i, n) beta_i(n + 1)                   b_k1, below t_i only

With downtime, J is the inspection's cost less y times its duration.

alpha_i(n) is the lower of the first two. beta_i(n) is the third, and the first at n = t_i. The
solver finds the same minimum in another form; see `policy_iteration`. Nothing here decides.

Reference: the report's section 5.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_EXPLAINED_WAIT
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution, sentences

_TIE = 1e-12  # of the values that are added up


class WaitRow(NamedTuple):
    """The choice at n = `periods`. None is a value that the report does not define."""

    periods: int
    inspect: float
    go_on: float | None
    as_before: float | None
    interval: int  # the best so far: the report's t_i(n)
    q: float


class Explanation(NamedTuple):
    """The rows of one step, and the two sides of its test for a revision.

    Attributes:
        present: t_i, before this step.
        keep: (1 - p_i0) alpha_i(1).
        revise: k(i; 1) - k(0; 1) - y (t(i; 1) - t(0; 1)), or None if it cannot be revised.
        value: v(i; z), under the present policy.
    """

    rows: tuple[WaitRow, ...]
    present: int
    keep: float
    revise: float | None
    value: float


def obstacle(problem: Problem, state: int, has_values: bool) -> str | None:
    """A warning, if the report's step II cannot be shown for this state."""
    limit = problem.max_interval[state]
    survival = problem.wear.sum(axis=1)
    causes = {
        "chart": problem.needs_chart,
        "treatments": problem.treatments,
        "values": not has_values,
        "blind": problem.blind_revision,
        "sure failure": (survival[problem.graph.reached_from(state)] == 0).any(),
        "no limit": limit == np.inf,
    }
    if cause := next((cause for cause, holds in causes.items() if holds), None):
        return sentences.step_two_does_not_apply(problem, cause)
    if limit > MAX_EXPLAINED_WAIT:
        return sentences.step_two_too_long(limit, MAX_EXPLAINED_WAIT)
    return None


def explain(solution: Solution, values: Sequence[Floats], state: int) -> tuple[Explanation, ...]:
    """For each step of the solution, whose `values` are the report's v."""
    problem = solution.problem
    given_alive = _given_alive(problem, state)
    survival = problem.wear.sum(axis=1)
    q = (given_alive @ survival).tolist()
    method = problem.methods[0]
    explanations = []
    for step, v in zip(solution.steps, values, strict=True):
        inspection_cost = method.cost - step.average_cost * method.time
        inspect = inspection_cost + given_alive @ v
        tie = _TIE * (abs(inspection_cost) + np.abs(v).max())
        # A state that is revised may have been given a longer interval, since it is never used.
        present = int(min(step.policy.interval[state], problem.max_interval[state]))
        rows, alpha = _rows(inspect.tolist(), q, present, tie)
        revise = step.revise_cost + (v - step.relative_cost)
        explanations.append(
            Explanation(
                rows=rows,
                present=present,
                keep=float(survival[state] * alpha),
                revise=float(revise[state]) if problem.revisable[state] else None,
                value=float(v[state]),
            )
        )
    return tuple(explanations)


def _given_alive(problem: Problem, state: int) -> Floats:
    """p~_i^(n), in row n. It is scaled in each period, so that it cannot underflow."""
    rows = np.zeros((int(problem.max_interval[state]) + 1, problem.size))
    rows[0, state] = 1
    for n in range(1, len(rows)):
        rows[n] = rows[n - 1] @ problem.wear
        rows[n] /= rows[n].sum()
    return rows


def _rows(
    inspect: list[float], q: list[float], present: int, tie: float
) -> tuple[tuple[WaitRow, ...], float]:
    """The rows from T_i down, and alpha_i(1). Both lists are indexed by n."""
    limit = len(inspect) - 1
    alpha = inspect[limit]
    beta = inspect[present]
    interval = limit
    rows = [WaitRow(limit, alpha, None, None, interval, q[limit])]
    for n in range(limit - 1, 0, -1):
        go_on = q[n] * alpha
        as_before = None
        if n < present:
            as_before = beta = q[n] * beta
        # The report also asks that inspecting beats `as_before`, but that is never below `go_on`.
        if inspect[n] < go_on - tie:
            alpha = inspect[n]
            interval = n
        else:
            alpha = go_on
        rows.append(WaitRow(n, inspect[n], go_on, as_before, interval, q[n]))
    return tuple(rows), alpha
