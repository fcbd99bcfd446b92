"""A chart in words, as a table and as JSON."""

from collections.abc import Hashable
from typing import Any

from qcontrol.errors import counted, listing
from qcontrol.model.machine.sampling import span_of
from qcontrol.model.machine.work import Inspection
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.results.doubts import GapOpen
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.chart import Branch, Chart, ChartStep
from qcontrol.numerals import gap_text
from qcontrol.output import words
from qcontrol.output.views.view import Grid, View

_MOST_NAMED = 3  # readings; more are given as a range


class ChartView(View):
    noun = "chart"
    best = "The best found chart"
    best_heading = "The best found chart:"

    def __init__(self, outcome: Outcome, chart: Chart) -> None:
        super().__init__(outcome)
        self._chart = chart
        self._steps = list(enumerate(chart.steps, 1))

    def sentences(self, has_table: bool = False) -> list[str]:
        return [self._sentence(number, step) for number, step in self._steps]

    def as_rule(self, is_fixed: bool) -> list[str]:
        return [f"A chart of {self.summary()}."] if len(self._steps) > 1 else self.sentences()

    def summary(self) -> str:
        first = step_action(self.problem, self._chart.steps[0])
        return f"{counted(len(self._steps), 'step')}; first {first}"

    def revised_in_brief(self) -> str:
        return f"by a chart of {counted(len(self._steps), 'step')}"

    def unused_work(self) -> list[str]:
        used = {name for step in self._chart.steps for name in (step.treatment, step.inspection)}
        names = [treatment.name for treatment in self.problem.treatments]
        names += [method.name for method in self.problem.inspections]
        unused = [name for name in names if name not in used]
        return [f"The chart does without {listing(unused)}."] if unused else []

    def grid(self) -> Grid:
        rows = []
        for (number, step), rate in zip(self._steps, self.outcome.rates.steps, strict=True):
            branches = [
                [readings or "(not inspected)", branch_target(branch)]
                for readings, branch in branch_groups(self.problem, step)
            ]
            first, *others = branches or [["", ""]]
            uses = f"{rate * words.rate_unit(self.problem).periods:.4g}"
            rows.append([str(number), step_action(self.problem, step), *first, uses])
            rows += [["", "", *branch, ""] for branch in others]
        headings = ["Step", "Do", "Reading", "Next", f"Uses {words.per_period(self.problem)}"]
        return Grid(headings, "llllr", rows)

    def fields(self, with_values: bool = True) -> dict[str, Any]:
        entries = [
            {
                "step": number,
                "treatment": step.treatment,
                "interval": None if step.interval == NEVER else int(step.interval),
                "inspection": step.inspection,
                "outcomes": [branch._asdict() for branch in step.outcomes],
            }
            for number, step in self._steps
        ]
        return {"chart": entries}

    def key(self) -> Hashable:
        return self._chart

    def answer(self, solution: Solution) -> str:
        is_open = any(isinstance(doubt, GapOpen) for doubt in solution.doubts)
        subject = self.best if is_open else "This chart"
        return f"{subject} costs {words.cost_text(self.problem, solution.objective)}"

    def gap_sentences(self, solution: Solution) -> list[str]:
        return [f"No policy is more than {gap_text(solution.gap)} cheaper."]

    def gap_fields(self, solution: Solution) -> dict[str, float]:
        return {"gap": solution.gap}

    def after_bound(self, solution: Solution) -> str:
        return f"a gap of {gap_text(solution.gap)}, after {counted(solution.iterations, 'round')}"

    def nothing_cheaper(self, solution: Solution) -> str:
        bound = words.cost(self.problem, solution.lower_bound)
        return f"No cheaper chart was found, and none costs under {bound}."

    def comparison_caveats(self, solution: Solution) -> list[str]:
        return [
            f"The chart called optimal is the best found, at a gap of {gap_text(solution.gap)}; "
            "a smaller difference than that says nothing."
        ]

    def _sentence(self, number: int, step: ChartStep) -> str:
        text = f"Step {number}: {step_action(self.problem, step)}"
        if step.outcomes and not step.inspection:
            return f"{text}, then {branch_target(step.outcomes[0])} without inspecting."
        text += "."
        for readings, branch in branch_groups(self.problem, step):
            if readings.endswith(" defective"):  # so that a count does not run into a step's number
                readings = f"with {readings}"
            text += f" {readings[:1].upper()}{readings[1:]}: {branch_target(branch)}."
        return text


def step_action(problem: Problem, step: ChartStep) -> str:
    run = "run for ever" if problem.repair_cost is None else "run until it fails"
    if step.interval < NEVER:
        run = f"run {words.periods(problem, step.interval)}"
    if step.inspection:
        look = _look(problem, step.inspection)
        is_at_once = step.interval == 1 < problem.max_interval[0] and problem.has_chosen_period
        run = f"{look} at once" if is_at_once else f"{run}, then {look}"
    return f"{step.treatment}, {run}" if step.treatment else run


def _method(problem: Problem, name: str | None) -> Inspection | None:
    return next((method for method in problem.inspections if method.name == name), None)


def _look(problem: Problem, name: str) -> str:
    method = _method(problem, name)
    if method is None or not method.sample:
        return name if method else "inspect"
    is_only_one = [each.sample for each in problem.inspections].count(method.sample) == 1
    return f"sample {counted(method.sample, 'item')}" + ("" if is_only_one else f" ({name})")


def branch_target(branch: Branch) -> str:
    return "revise" if branch.revise else f"step {branch.next}"


def branch_groups(problem: Problem, step: ChartStep) -> list[tuple[str, Branch]]:
    """Neighbouring readings that lead to the same place, named together."""
    method = _method(problem, step.inspection)
    possible = [branch.reading or "" for branch in step.outcomes]
    groups = []
    for run in words.runs(range(len(step.outcomes)), lambda at: branch_target(step.outcomes[at])):
        names = [step.outcomes[at].reading or "" for at in run]
        text = f"{names[0]} to {names[-1]}" if len(names) > _MOST_NAMED else listing(names)
        if method and method.sample:
            text = span_of(names, possible) or text
        groups.append((text, step.outcomes[run[0]]))
    return groups
