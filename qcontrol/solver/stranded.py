"""States that a new machine never reaches, and from which it might never come back.

Their long-run cost can differ from that of a new machine, so they stay out of the iteration.
"""

from dataclasses import replace

import numpy as np

from qcontrol.errors import listing
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.policy import NEVER, Policy
from qcontrol.model.problem import Problem
from qcontrol.model.results import Solution, Step
from qcontrol.solver.evaluate import revise_cost
from qcontrol.solver.scan import TOLERANCE


class Stranded:
    def __init__(self, problem: Problem, stranded: Flags) -> None:
        self._problem = problem
        self._inside = inside = ~stranded
        columns = np.append(inside, True)[: problem.transitions.shape[1]]
        self.remaining = replace(
            problem,
            transitions=problem.transitions[np.ix_(inside, columns)],
            running_cost=problem.running_cost[inside],
            revision_cost=problem.revision_cost[inside],
            revision_time=problem.revision_time[inside],
            max_interval=problem.max_interval[inside],
            states=tuple(np.array(problem.states, dtype=object)[inside]),
        )

    @classmethod
    def among(cls, problem: Problem) -> "Stranded | None":
        if not problem.closed_classes or problem.reachable.all():
            return None
        unlimited = problem.max_interval == NEVER
        # An unreached state without a limit could run for ever where a new machine may not.
        has_more_freedom = unlimited[~problem.reachable].any() and not unlimited.all()
        classes = [
            group
            for group in problem.closed_classes
            if has_more_freedom or not problem.reachable[group[0]]
        ]
        stranded = ~problem.reachable & problem.graph.leading_into(classes)
        return cls(problem, stranded) if stranded.any() else None

    def without(self, policy: Policy) -> Policy:
        inside = self._inside
        return Policy(policy.revise[inside], policy.interval[inside], policy.blind[inside])

    def restore(self, solution: Solution) -> Solution:
        """Put the states back: revised if they run above the average cost, and otherwise kept."""
        problem, inside = self._problem, self._inside
        average = solution.average_cost + TOLERANCE * abs(solution.average_cost)
        revise = problem.revisable & (problem.running_cost > average)
        unknown = np.full(problem.size, np.nan)

        def whole(part: Floats | Flags, rest: Floats | Flags) -> Floats:
            values = rest.astype(float)
            values[inside] = part
            return values

        def whole_policy(policy: Policy) -> Policy:
            interval = whole(policy.interval, problem.max_interval)
            return Policy(whole(policy.revise, revise), interval, whole(policy.blind, inside))

        def whole_step(step: Step) -> Step:
            revision = revise_cost(problem, step.average_cost)
            return Step(
                whole_policy(step.policy),
                step.average_cost,
                whole(step.relative_cost, np.where(revise, revision, np.nan)),
                whole(step.keep_cost, unknown),
                whole(step.revise_cost, revision),
                whole_policy(step.next_policy),
            )

        names = listing([problem.label(i) for i in problem.file_order if not inside[i]])
        warning = f"a new machine never reaches {names}; the decision there is not optimised"
        steps = tuple(map(whole_step, solution.steps))
        own_warnings = solution.warnings[len(self.remaining.warnings) :]
        return replace(
            solution,
            problem=problem,
            policy=whole_policy(solution.policy),
            relative_cost=whole(solution.relative_cost, steps[-1].relative_cost),
            visited=whole(solution.visited, inside) > 0,
            warnings=(*problem.warnings, *own_warnings, warning),
            steps=steps,
        )
