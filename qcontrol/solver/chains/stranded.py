"""States that a new machine never reaches, and from which it might never come back.

With them the decision process is not communicating: their long-run cost can differ from that of a
new machine, whatever is done. So they stay out of the iteration.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.work import NO_TREATMENT, Treatment
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution, Step
from qcontrol.model.results.doubts import LimitsBind, NotOptimised
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.values import NOISE


class Stranded:
    """Takes some states out of a problem, and puts them back into the solution of the rest."""

    def __init__(self, problem: Problem, stranded: Flags) -> None:
        self._problem = problem
        self._inside = inside = ~stranded
        self._columns = np.append(inside, True)[: problem.transitions.shape[1]]  # and any failure
        wear = "rates" if problem.is_continuous else "transitions"
        self.remaining = replace(
            problem,
            **{wear: getattr(problem, wear)[np.ix_(inside, self._columns)]},
            running_cost=problem.running_cost[inside],
            revision_cost=problem.revision_cost[inside],
            revision_time=problem.revision_time[inside],
            max_interval=problem.max_interval[inside],
            down=problem.is_down[inside],
            states=tuple(compress(problem.states, inside)),
            treatments=tuple(map(self._restricted, problem.treatments)),
        )

    def _restricted(self, treatment: Treatment) -> Treatment:
        inside = self._inside
        cost = treatment.cost[inside]
        time = treatment.time[inside]
        # Where it is forbidden its row may lead outside, so that row is left empty.
        rows = treatment.matrix[inside] * treatment.allowed[inside, None]
        if treatment.effect is None:
            return Treatment(
                treatment.name, cost, time, transitions=rows.compress(self._columns, 1)
            )
        return Treatment(treatment.name, cost, time, effect=rows.compress(inside, 1))

    @classmethod
    def among(cls, problem: Problem) -> "Stranded | None":
        """None if the problem has no such states."""
        if not (problem.closed_classes or problem.treatments) or problem.reachable.all():
            return None
        unlimited = problem.max_interval == NEVER
        # An unreached state without a limit could run for ever where a new machine may not.
        has_more_freedom = unlimited[~problem.reachable].any() and not unlimited.all()
        classes = [
            group
            for group in problem.closed_classes
            if has_more_freedom or not problem.reachable[group[0]]
        ]
        if problem.treatments:
            classes.append(_held_by_treatments(problem))
        stranded = ~problem.reachable & problem.treated_graph.leading_into(classes)
        return cls(problem, stranded) if stranded.any() else None

    def without(self, policy: Policy) -> Policy:
        inside = self._inside
        return Policy(
            policy.revise[inside],
            policy.interval[inside],
            policy.blind[inside],
            policy.treatment[inside],
        )

    def restore(self, solution: Solution) -> Solution:
        """Put the states back: revised if they run above the average cost, and otherwise kept."""
        problem = self._problem
        inside = self._inside
        average = solution.average_cost + NOISE * abs(solution.average_cost)
        revise = problem.revisable & (problem.running_cost > average)
        unknown = np.full(problem.size, np.nan)

        def whole(part: Floats | Flags | Indices, rest: Floats | Flags | Indices) -> Floats:
            """`part` for the states inside, and `rest` for the others."""
            values = rest.astype(float)
            values[inside] = part
            return values

        def whole_policy(policy: Policy) -> Policy:
            interval = whole(policy.interval, problem.max_interval)
            blind = whole(policy.blind, np.zeros(problem.size))
            treatment = whole(policy.treatment, np.full(problem.size, NO_TREATMENT))
            return Policy(whole(policy.revise, revise), interval, blind, treatment)

        def whole_step(step: Step) -> Step:
            revision = problem.revision_cost - step.average_cost * problem.revision_time
            return Step(
                whole_policy(step.policy),
                step.average_cost,
                whole(step.relative_cost, np.where(revise, revision, np.nan)),
                whole(step.keep_cost, unknown),
                whole(step.revise_cost, revision),
                whole_policy(step.next_policy),
            )

        steps = tuple(map(whole_step, solution.steps))
        restored = replace(
            solution,
            problem=problem,
            policy=whole_policy(solution.decisions),
            relative_cost=whole(solution.relative_cost, steps[-1].relative_cost),
            visited=whole(solution.visited, inside) > 0,
            warnings=problem.warnings,
            doubts=(),
            time_in_state=dict.fromkeys(problem.states, 0.0) | dict(solution.time_in_state),
            steps=steps,
        )
        original = np.flatnonzero(inside).tolist()
        doubts = [
            doubt._replace(states=tuple(original[state] for state in doubt.states))
            if isinstance(doubt, LimitsBind | NotOptimised)
            else doubt
            for doubt in solution.doubts
        ]
        outside = tuple(np.flatnonzero(~inside).tolist())
        return restored.doubting(*doubts, NotOptimised(outside))


def _held_by_treatments(problem: Problem) -> Indices:
    """The unreached states among which some choice of treatments keeps a machine for ever."""
    held = ~problem.reachable
    options = [problem.transitions > 0, *problem.treated_steps]
    while True:
        outside = ~np.append(held, False)[: problem.transitions.shape[1]]
        stays = [steps.any(axis=1) & ~steps[:, outside].any(axis=1) for steps in options]
        still_held = held & np.any(stays, axis=0)
        if (still_held == held).all():
            return np.flatnonzero(held)
        held = still_held
