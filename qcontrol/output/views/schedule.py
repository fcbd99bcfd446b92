"""The chart of a machine that ages, as a schedule by age.

Its main line is the steps that a new machine takes for as long as nothing is found.
"""

import math
from itertools import accumulate
from typing import NamedTuple

from qcontrol.caller import either
from qcontrol.errors import counted, listing
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.results.doubts import GapOpen
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.chart import Branch, Chart, ChartStep
from qcontrol.numerals import gap_text
from qcontrol.output import words
from qcontrol.output.views.chart import ChartView, branch_groups, branch_target, step_action
from qcontrol.output.views.view import Grid
from qcontrol.time.rounding import whole_part

_MOST_AGES = 8  # in a sentence
_FIRST_AGES = 3  # of more than that
_PARTS_OF_A_WAIT = 8  # that an age shows
_ALIKE = 8  # times the usual wait, for a wait to be in its unit
_MANY_PERIODS = 200
_NO_GAP = 1e-5


class MainLine(NamedTuple):
    """Its `steps`, counted from 0, and the `ages` at which they end. After the last, the machine
    `is_replaced`, or goes back to the step `repeats`, or else is left alone."""

    steps: list[int]
    ages: list[float]
    is_replaced: bool
    repeats: int | None


def usual_branch(problem: Problem, step: ChartStep) -> Branch | None:
    """What follows the likeliest reading of a machine that is still in its first state."""
    if not step.inspection:
        return step.outcomes[0] if step.outcomes else None
    readings = problem.readings_of([each.name for each in problem.methods].index(step.inspection))
    usual = readings.names[int(readings.chances[0].argmax())]
    return next((branch for branch in step.outcomes if branch.reading == usual), None)


def main_line(problem: Problem, chart: Chart) -> MainLine:
    steps = {0: None}
    last = 0
    while (branch := usual_branch(problem, chart.steps[last])) and not branch.revise:
        if branch.next - 1 in steps:
            break
        last = branch.next - 1
        steps[last] = None
    ages = list(accumulate(chart.steps[step].interval for step in steps))
    repeats = branch.next - 1 if branch and not branch.revise else None
    return MainLine(list(steps), ages, bool(branch and branch.revise), repeats)


class ScheduleView(ChartView):
    noun = "schedule"
    best = "The best schedule"
    best_heading = "The best schedule:"

    def __init__(self, outcome: Outcome, chart: Chart) -> None:
        super().__init__(outcome, chart)
        self._line = main_line(self.problem, chart)
        self._main = [chart.steps[step] for step in self._line.steps]

    def sentences(self, has_table: bool = False) -> list[str]:
        if self._main[0].interval == NEVER and not self._main[0].treatment:
            return self._left_alone()
        if not self._is_plain():
            sentences = super().sentences()
            return sentences if len(sentences) <= _MOST_AGES else [self._see_table(has_table)]
        sentences = [f"{self._by_age()}.", *self._on_findings()]
        if len(self._main) > _MOST_AGES or len(self._main) < len(self._steps):
            sentences.append(self._see_table(has_table))
        return sentences

    def as_rule(self, is_fixed: bool) -> list[str]:
        if self._main[0].interval == NEVER:
            return self._left_alone()[:1]
        return self.sentences() if len(self._steps) == 1 else [f"A schedule: {self.summary()}."]

    def summary(self) -> str:
        first = self._main[0]
        if first.interval == NEVER or not self._is_plain():
            return super().summary().removeprefix("1 step; first ")
        if len(self._main) > 2:
            last = self._time(self._line.ages[-1])
            ending = f"; replace at {last}" if self._line.is_replaced else ""
            return f"inspect from {self._time(first.interval)} on{ending}"
        by_age = self._by_age().removesuffix(", or when it fails")
        return by_age[0].lower() + by_age[1:]

    def revised_in_brief(self) -> str:
        if len(self._steps) > 1 or self._main[0].inspection:
            return f"by a schedule of {counted(len(self._steps), 'step')}"
        return "blind, after the wait" if self._line.is_replaced else "nothing"

    def grid(self) -> Grid:
        """Steps of the main line that act alike share a row."""
        line = self._line

        def action(at: int) -> tuple[str, str]:
            step = self._main[at]
            goes_on = at + 1 < len(self._main)
            return self._action(step), self._branches(step, hides_usual=goes_on)

        rows = []
        for run in words.runs(range(len(self._main)), action):
            numbers = _spans([line.steps[at] + 1 for at in run])
            ages = self._ages([line.ages[run[0]], line.ages[run[-1]]])
            rows.append([numbers, " to ".join(dict.fromkeys(ages)), *action(run[0])])
        for number, step in self._steps:
            if number - 1 not in line.steps:
                rows.append([str(number), "", self._action(step), self._branches(step)])
        unit = words.wait_unit(self.problem, self._oldest())
        note = ""
        if len(self._main) > 1:
            note = (
                "A machine goes down the ages until something is found. A new one starts at step 1."
            )
        return Grid(["Step", f"Age in {unit.plural}", "Do", "Then"], "lrll", rows, note)

    def answer(self, solution: Solution) -> str:
        is_open = any(isinstance(doubt, GapOpen) for doubt in solution.doubts)
        subject = "The best schedule found" if is_open else "This schedule"
        return f"{subject} costs {words.cost_text(self.problem, solution.objective)}"

    def gap_sentences(self, solution: Solution) -> list[str]:
        return super().gap_sentences(solution) if solution.gap > _NO_GAP else []

    def bound_sentence(self, bound: str, after_bound: str) -> str:
        return f"Lower bound, worked out on a grid of ages: {bound}, {after_bound}."

    def nothing_cheaper(self, solution: Solution) -> str:
        return super().nothing_cheaper(solution).replace("chart", self.noun)

    def comparison_caveats(self, solution: Solution) -> list[str]:
        caveat = (
            f"The schedule called optimal is the best found, at a gap of {gap_text(solution.gap)}."
        )
        return [caveat] if solution.gap > _NO_GAP else []

    def _is_plain(self) -> bool:
        """Whether its main line only inspects, in one way, and repeats at most its last step."""
        methods = {step.inspection for step in self._main} - {None}
        has_work = any(step.treatment for step in self._main)
        return (
            len(methods) <= 1
            and not has_work
            and self._line.repeats in (None, self._line.steps[-1])
        )

    def _by_age(self) -> str:
        line = self._line
        first, last = self._main[0], self._main[-1]
        is_named = len(self.problem.methods) > 1
        inspect = f"Inspect by {first.inspection}" if is_named else "Inspect"
        if len(self._main) == 1 and line.repeats is not None:
            return f"{inspect} every {self._time(first.interval).removeprefix('1 ')}"
        if len(self._main) == 1:
            verb = f"{inspect} and replace" if first.inspection else "Replace"
            or_sooner = "" if self.problem.repair_cost is None else ", or when it fails"
            return f"{verb} at {self._time(first.interval)}{or_sooner}"
        unit = words.wait_unit(self.problem, self._oldest()).plural
        *ages, last_age = self._ages(line.ages)
        waits = [step.interval for step in self._main[_FIRST_AGES:-1]]
        text = f"{inspect} at {listing(ages)} {unit}"
        if len(self._main) > _MOST_AGES:
            ends = dict.fromkeys(self._time(each) for each in (waits[0], waits[-1]))
            how = "every {}" if len(ends) == 1 else "after waits that go from {}"
            first_ages = f"{listing(ages[:_FIRST_AGES])} {unit}"
            text = f"{inspect} at {first_ages}, then {how.format(' to '.join(ends))}"
        if line.is_replaced:
            verb = "inspect and replace" if last.inspection else "replace"
            return f"{text}, and {verb} at {last_age}"
        if line.repeats is None:
            return f"{text}, and then run it until it fails"
        return f"{text}, and from {ages[-1]} {unit} on every {self._time(last.interval)}"

    def _on_findings(self) -> list[str]:
        """What follows each other reading, if that is the same at every age."""
        by_reading: dict[str, set[str]] = {}
        for step in self._main:
            for branch in step.outcomes if step.inspection else ():
                if branch != usual_branch(self.problem, step):
                    sequels = by_reading.setdefault(str(branch.reading), set())
                    sequels.add(self._sequel(step, branch))
        by_sequel: dict[str, list[str]] = {}
        for reading, sequels in by_reading.items():
            sequel = next(iter(sequels)) if len(sequels) == 1 else "what follows depends on its age"
            by_sequel.setdefault(sequel, []).append(reading)
        verb = "reads" if self.problem.has_hidden_state else "is found"
        return [
            f"If it {verb} {listing(readings).replace(' and ', ' or ')}, {sequel}."
            for sequel, readings in by_sequel.items()
        ]

    def _sequel(self, step: ChartStep, branch: Branch) -> str:
        if branch.revise:
            return "replace it at once"
        usual = usual_branch(self.problem, step)
        if usual and (usual.revise, usual.next) == (False, branch.next):
            return "go on as before"
        following = self._chart.steps[branch.next - 1]
        ends = following.outcomes and all(each.revise for each in following.outcomes)
        if ends and following.inspection:
            return f"{self._action(following)}, and replace it then"
        return self._action(following) + ("" if ends else f" (step {branch.next})")

    def _action(self, step: ChartStep) -> str:
        """With its wait in the unit of all the others."""
        if step.interval == NEVER or not (step.inspection or step.outcomes[0].revise):
            return step_action(self.problem, step)
        verb = "inspect" if step.inspection else "replace"
        verb += (
            f" by {step.inspection}" if step.inspection and len(self.problem.methods) > 1 else ""
        )
        action = f"{verb} after {self._time(step.interval)}"
        return f"{step.treatment}, then {action}" if step.treatment else action

    def _left_alone(self) -> list[str]:
        if self.problem.repair_cost is None:
            return ["Never inspect, and never replace: let the machine run."]
        sentences = ["Run the machine until it fails, and then repair it."]
        first, *later = self.problem.stays
        # After several stays in a row, the hazard of failure rises at first whatever their laws.
        if first and not first.wears_out and not later:
            sentences.append(
                f"Its hazard falls with age, since a shape of {first.shape:.3g} is under 1. A new "
                "one is likelier to fail than an old one, so replacing it by age cannot pay."
            )
        elif isinstance(self.outcome, Solution):
            sentences.append("No planned work was found that saves as much as it costs.")
        return sentences

    def _see_table(self, has_table: bool) -> str:
        where = (
            "The table gives"
            if has_table
            else either("Use --json, or solve, for", "See its own page for")
        )
        return f"{where} all {len(self._steps)} steps."

    def _branches(self, step: ChartStep, hides_usual: bool = False) -> str:
        usual = usual_branch(self.problem, step) if hides_usual else None
        if not step.inspection and step.outcomes and step.outcomes[0].revise:
            return ""
        parts = []
        for readings, branch in branch_groups(self.problem, step):
            if not usual or branch_target(branch) != branch_target(usual):
                target = "replace" if branch.revise else branch_target(branch)
                parts.append(f"{readings}: {target}" if readings else target)
        return "; ".join(parts)

    def _time(self, periods: float) -> str:
        """To three digits, rounded down so that it keeps within a fixed stay or a limit."""
        problem = self.problem
        if len(self._steps) == 1 or not problem.has_chosen_period:
            return words.periods(problem, periods)
        waits = sorted(step.interval for step in self._chart.steps if step.interval < NEVER)
        usual = waits[len(waits) // 2]
        unit = words.wait_unit(
            problem, usual if usual / _ALIKE < periods < usual * _ALIKE else periods
        )
        # Whole periods may have left it just short of a round number.
        is_corner = periods in (*map(whole_part, problem.fixed_stays), problem.max_interval[0])
        count = (periods + (periods > _MANY_PERIODS and not is_corner)) / unit.periods
        scale = 10.0 ** (2 - math.floor(math.log10(count)))
        shown = whole_part(count * scale) / scale
        return f"{shown:,.10g} {unit.name if shown == 1 else unit.plural}"

    def _oldest(self) -> float:
        return max([age for age in self._line.ages if age < NEVER], default=self.problem.mean_life)

    def _ages(self, ages: list[float]) -> list[str]:
        """In one unit, with the digits that the shortest wait needs."""
        unit = words.wait_unit(self.problem, self._oldest())
        shortest = min(*(step.interval for step in self._main), self._oldest())
        decimals = math.ceil(-math.log10(shortest / unit.periods / _PARTS_OF_A_WAIT))
        decimals = max(decimals, 0) if self.problem.is_timed_in_units else 0
        return [f"{age / unit.periods:,.{decimals}f}" if age < NEVER else "" for age in ages]


def _spans(numbers: list[int]) -> str:
    if len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]}-{numbers[-1]}"
    return (
        ", ".join(map(str, numbers))
        if len(numbers) <= _FIRST_AGES
        else f"{numbers[0]}, ..., {numbers[-1]}"
    )
