"""Step I of the report's section 5: what a policy costs."""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Costs, Outcome, Rates
from qcontrol.solver.chain import COST, INSPECTIONS, REVISION_COST, REVISIONS, Chain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.linear import outflow, solve_pinned, solve_system
from qcontrol.solver.powers import FAILURES, RUNNING_COST, UPTIME


class Values(NamedTuple):
    average_cost: float  # y
    relative_cost: Floats  # h, for each state
    of_nodes: Floats  # h, for each node of the chain
    per_period: Floats  # the long-run rate of each of the chain's amounts


def revise_cost(problem: Problem, average_cost: float) -> Floats:
    """The relative cost of a revision in each state. Downtime d turns a cost c into c - y d."""
    return problem.revision_cost - average_cost * problem.revision_time


def relative_values(chain: Chain, recurrent: Indices | None = None) -> Values:
    """y and h, for a policy under which a new machine ends up in the given recurrent class.

    None stands for a machine that fails in the end wherever it is, and so has one class only.
    h is NaN where the machine could end up in another class.
    """
    if recurrent is None:
        rates, totals = solve_pinned(outflow(chain.transitions), chain.time, chain.amounts)
        gain, values = rates[COST], totals[:, COST]
    else:
        values = np.full(len(chain.time), np.nan)
        rates, totals = _within(chain, recurrent)
        gain, values[recurrent] = rates[COST], totals[:, COST]
        passing = ~chain.graph.leading_into([c for c in chain.classes if c[0] != recurrent[0]])
        passing[recurrent] = False
        if passing.any():
            entering = chain.transitions[np.ix_(passing, recurrent)]
            leak = entering.sum(axis=1)
            matrix = outflow(chain.transitions[np.ix_(passing, passing)], leak)
            excess = chain.amounts[:, COST] - gain * chain.time
            right = excess[passing] + entering @ values[recurrent]
            if passing[0]:
                # Solve for the level of the class: it is vast when the class is hard to reach.
                level, values[passing] = solve_pinned(matrix, -leak, right)
                values[recurrent] += level
            else:
                values[passing] = solve_system(matrix, right)
    relative_cost = revise_cost(chain.problem, float(gain))
    relative_cost[chain.kept] = values[: len(chain.kept)]
    return Values(float(gain), relative_cost, values, rates)


def class_rates(chain: Chain, group: Indices) -> Floats:
    """The long-run rate of each of the chain's amounts, within one recurrent class."""
    return _within(chain, group)[0]


def evaluate_policy(dynamics: Dynamics, policy: Policy) -> Outcome:
    """The long run of any policy, whether or not the problem allows it."""
    chain = Chain(dynamics, policy)
    reached = reached_classes(chain)
    if len(reached) == 1:
        values = relative_values(chain, reached[0])
        return outcome(chain, values.relative_cost, values.per_period)
    undefined = np.full(dynamics.problem.size, np.nan)
    undefined[0] = 0
    return outcome(chain, undefined, _mixed_rates(chain, reached))


def outcome(chain: Chain, relative_cost: Floats, per_period: Floats) -> Outcome:
    problem, amounts = chain.problem, per_period.tolist()
    failures, inspections, revisions = (
        max(0.0, amounts[event]) for event in (FAILURES, INSPECTIONS, REVISIONS)
    )
    costs = Costs(
        running=amounts[RUNNING_COST] + 0.0,
        inspection=inspections * problem.inspection_cost,
        revision=amounts[REVISION_COST] + 0.0,
        repair=failures * (problem.repair_cost or 0) + 0.0,
    )
    has_downtime = problem.inspection_time or problem.repair_time or problem.revision_time.any()
    return Outcome(
        problem=problem,
        policy=chain.policy,
        average_cost=sum(costs),
        relative_cost=relative_cost,
        costs=costs,
        rates=Rates(inspections, revisions, failures),
        availability=min(1.0, amounts[UPTIME]) if has_downtime else 1.0,
        visited=_visited(chain),
        warnings=problem.warnings,
    )


def _within(chain: Chain, group: Indices) -> tuple[Floats, Floats]:
    matrix = outflow(chain.transitions[group[:, None], group])
    return solve_pinned(matrix, chain.time[group], chain.amounts[group])


def reached_classes(chain: Chain) -> list[Indices]:
    if not chain.problem.closed_classes:
        return [chain.from_new.nonzero()[0]]
    return [group for group in chain.classes if chain.from_new[group[0]]]


def _mixed_rates(chain: Chain, classes: list[Indices]) -> Floats:
    """The long-run rates of each class, weighted by the chance that a new machine ends there."""
    rates = [class_rates(chain, group) for group in classes]
    passing = chain.from_new.copy()
    passing[np.concatenate(classes)] = False
    rows = chain.transitions[passing]
    entering = np.array([rows[:, group].sum(axis=1) for group in classes]).T
    leak = entering.sum(axis=1)
    chances, _ = solve_pinned(outflow(rows[:, passing], leak), leak, entering)
    return np.asarray(chances @ rates)


def _visited(chain: Chain) -> Flags:
    visited: Flags = chain.from_new[: len(chain.kept)] @ chain.seen > 0
    visited[0] = True
    return visited
