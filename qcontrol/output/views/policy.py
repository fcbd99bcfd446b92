"""A policy in words, as a table and as JSON."""

import math
from collections.abc import Hashable
from typing import Any

from qcontrol.caller import either
from qcontrol.errors import counted, listing
from qcontrol.model.arrays import Floats
from qcontrol.model.machine.sentences import time_text
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.policy import Policy
from qcontrol.output import words
from qcontrol.output.views.view import Grid, View

_MOST_SENTENCES = 6
_WAITS_WIDTH = 16
_MERGE_FROM = 21  # states
_MOST_ROWS = 40


class PolicyView(View):
    noun = "policy"
    best = "The optimum"
    best_heading = "The optimal policy:"

    def __init__(self, outcome: Outcome, policy: Policy) -> None:
        super().__init__(outcome)
        self._policy = policy

    def sentences(self, has_table: bool = False) -> list[str]:
        problem = self.problem
        if self._never_inspects():
            return [self._without_inspection()]
        sentences = []
        if revised := self.revised_states():
            sentences.append(f"Revise {problem.terms.mention(revised)} on inspection.")
        elif problem.revisable.any() or not problem.treatments:
            sentences.append("Never revise on inspection.")

        groups = words.runs(range(problem.size), self._decision)
        kept = [run[:: problem.terms.step] for run in groups if not self._policy.revise[run[0]]]
        shown = kept if len(kept) <= _MOST_SENTENCES else kept[:1]
        for run in shown:
            states = problem.terms.mention(words.span(problem, run))
            if run == [0] and "new" not in problem.states[0]:
                states += " (as new)"
            sentences.append(f"At {states}: {self.wait_text(run[0])}.")
        if len(shown) < len(kept):
            where = (
                "The table gives"
                if has_table
                else either("Use --json, or solve, for", "See its own page for")
            )
            sentences.append(f"{where} the wait for the other states.")
        return sentences

    def as_rule(self, is_fixed: bool) -> list[str]:
        problem = self.problem
        policy = self._policy
        if not is_fixed or policy.first_interval == NEVER:
            return self.sentences()
        every = words.periods(problem, policy.first_interval).removeprefix("1 ")
        if policy.blind[0]:
            return [f"Revise every {every}, without inspecting."]
        if not policy.revise.any():
            return [f"Inspect every {every}; never revise."]
        states = self.revised_states()
        threshold = int(policy.revise.argmax())
        if policy.revise[threshold:].all() and threshold < problem.size - 1:
            states = f"{problem.states[threshold]} or worse"
        return [f"Inspect every {every}; revise at {problem.terms.mention(states)}."]

    def summary(self) -> str:
        first = self.wait_text(0, is_brief=True)
        revised = self.revised_states()
        return f"{first}; revise {revised}" if revised else first

    def in_brief(self) -> str:
        """With the wait in each state that is kept, best first."""
        if self._never_inspects():
            return self.summary()
        policy = self._policy
        visited = self.outcome.visited
        (kept,) = (visited & ~policy.revise).nonzero()
        waits = ", ".join(interval_text(self.problem, policy, state) for state in kept.tolist())
        width = _WAITS_WIDTH * (2 if self.problem.is_timed_in_units else 1)
        if len(waits) > width:
            waits = f"{waits[: width + 1].rpartition(', ')[0]}, ..."
        parts = [f"wait {waits}"]
        for index, treatment in enumerate(self.problem.treatments):
            is_treated = (visited & (policy.treatment == index)).tolist()
            if states := words.state_set(self.problem, is_treated.__getitem__):
                parts.append(f"{treatment.name} {states}")
        return "; ".join([*parts, f"revise {self.revised_states() or 'nothing'}"])

    def revised_states(self) -> str:
        if self._never_inspects():
            return ""
        return words.state_set(self.problem, lambda state: bool(self._policy.revise[state]))

    def revised_in_brief(self) -> str:
        if self._policy.blind[0]:
            return "blind, after the wait"
        return self.revised_states() or "nothing"

    def unused_work(self) -> list[str]:
        used = set(self._policy.treatment.tolist())
        unused = [each.name for at, each in enumerate(self.problem.treatments) if at not in used]
        return [f"Never worth doing: {listing(unused)}."] if unused else []

    def grid(self) -> Grid:
        problem = self.problem
        groups = [[state] for state in problem.file_order]
        note = ""
        if problem.size >= _MERGE_FROM:
            groups = words.runs(problem.file_order, self._decision)
        if len(groups) > _MOST_ROWS:
            groups = words.runs(problem.file_order, self._band)
            whole = either("--format csv", "to_frame()")
            note = f"Neighbouring states share a row; {whole} gives each its own interval."

        relative_cost = self.outcome.relative_cost
        formatted = words.column_format(relative_cost)
        rows = []
        for group in groups:
            intervals = self._policy.interval[group]
            shortest = group[int(intervals.argmin())]
            decision = "revise"
            if not self._policy.revise[shortest]:
                decision = self.wait_text(shortest, until=intervals.max())
            if not problem.reachable[group].any():
                decision += " (never reached)"
            ends = dict.fromkeys(formatted(relative_cost[state]) for state in (group[0], group[-1]))
            rows.append([words.span(problem, group), decision, " to ".join(ends)])
        return Grid([problem.terms.heading, "Decision", "Relative cost"], "llr", rows, note)

    def fields(self, with_values: bool = True) -> dict[str, Any]:
        values = self.outcome.relative_cost if with_values else None
        return {"policy": policy_entries(self.problem, self._policy, values)}

    def key(self) -> Hashable:
        (visited,) = self.outcome.visited.nonzero()
        return tuple((state, self._decision(state)) for state in visited.tolist())

    def answer(self, solution: Solution) -> str:
        if self.problem.discount_rate:
            return f"The least present cost is {words.amount(solution.objective)}"
        return f"The least long-run cost is {words.cost_text(self.problem, solution.objective)}"

    def after_bound(self, solution: Solution) -> str:
        return f"after {counted(solution.iterations, 'iteration')}"

    def nothing_cheaper(self, solution: Solution) -> str:
        return "It is optimal: switching saves nothing."

    def _never_inspects(self) -> bool:
        return bool(self._policy.first_interval == NEVER or self._policy.blind[0])

    def _decision(self, state: int) -> Hashable:
        policy = self._policy
        if policy.revise[state]:
            return None
        return policy.interval[state], policy.blind[state], policy.treatment[state]

    def _band(self, state: int) -> Hashable:
        """As `_decision`, but equal for some neighbours that differ only in their interval."""
        policy = self._policy
        if policy.revise[state]:
            return None
        width = math.ceil(2 * self.problem.size / _MOST_ROWS)
        never = policy.interval[state] == NEVER
        return state // width, policy.blind[state], policy.treatment[state], never

    def wait_text(self, state: int, until: float | None = None, is_brief: bool = False) -> str:
        """What follows once a state is known and kept. `until` makes the interval a range."""
        interval = self._policy.interval[state]
        treatment = treatment_name(self.problem, self._policy, state)
        time = words.periods(self.problem, interval)
        if until and until != interval:
            first = time if self.problem.is_timed_in_units else f"{interval:,.0f}"
            time = f"{first} to {words.periods(self.problem, until)}"
        if interval == NEVER:
            run = "never inspect"
        elif self._policy.blind[state]:
            run = f"revise blind after {time}"
        else:
            run = (
                f"inspect after {time}" if treatment or is_brief else f"inspect again after {time}"
            )
        return f"{treatment}, then {run}" if treatment else run

    def _without_inspection(self) -> str:
        problem = self.problem
        if treatment_name(problem, self._policy, 0):
            return f"Whenever the machine is new: {self.wait_text(0)}."
        if self._policy.blind[0]:
            renewal = "revision" if problem.repair_cost is None else "revision or repair"
            age = words.periods(problem, self._policy.first_interval)
            return f"Never inspect: revise blind, {age} after the last {renewal}."
        if self.outcome.rates.failures:
            return "Never inspect: run the machine until it fails, and then repair it."
        return "Never inspect, and never revise: let the machine run."


def treatment_name(problem: Problem, policy: Policy, state: int) -> str | None:
    index = policy.treatment[state]
    return None if index == NO_TREATMENT else problem.treatments[index].name


def interval_text(problem: Problem, policy: Policy, state: int) -> str:
    if policy.interval[state] == NEVER:
        return "never"
    periods = time_text(problem, policy.interval[state])
    return f"{periods} blind" if policy.blind[state] else periods


def policy_entries(
    problem: Problem, policy: Policy, relative_cost: Floats | None = None
) -> list[dict[str, Any]]:
    columns = (
        problem.states,
        policy.revise.tolist(),
        policy.interval.tolist(),
        policy.blind.tolist(),
    )
    entries = [
        {
            "state": state,
            "revise": revise,
            "interval": None if interval == NEVER else int(interval),
            "then": "revise" if blind else "inspect",
        }
        for state, revise, interval, blind in zip(*columns, strict=True)
    ]
    if problem.treatments:
        for state, entry in enumerate(entries):
            entry["treatment"] = treatment_name(problem, policy, state)
    if relative_cost is not None:
        for entry, value in zip(entries, words.finite(relative_cost), strict=True):
            entry["relative_cost"] = value
    return entries[:: problem.terms.step]
