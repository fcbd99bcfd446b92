"""A `chart` in a policy file, as `solve --json` writes it."""

from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.chart import Branch, Chart, ChartStep
from qcontrol.reading.documents.document import Data, KeyPath
from qcontrol.reading.documents.fields import Fields, spellings
from qcontrol.reading.problems.intervals import Intervals

_STEP_KEYS = spellings("step", "treatment", "interval", "inspection", "outcomes", "rate")
_OUTCOME_KEYS = spellings("reading", "revise", "next")


def read_chart(fields: Fields, problem: Problem) -> Chart:
    example = "- {interval: 4, inspection: visual, outcomes: [{reading: sound, next: 1}]}"
    entries = fields.entries("chart", "a step", example)
    intervals = Intervals(fields, problem)
    steps = tuple(_step(fields, intervals, entry, at, problem) for at, entry in enumerate(entries))
    chart = Chart(steps, intervals.period)
    if not fields.faults:
        scheduled, in_periods = chart.on_schedule_of(problem)
        for path, fault in in_periods.faults(scheduled):
            fields.fault(fault.message, fault.hint, ("chart", *path))
    if fields.faults:
        raise fields.error()
    return chart


def _step(
    fields: Fields, intervals: Intervals, entry: dict[str, Data], index: int, problem: Problem
) -> ChartStep:
    path = "chart", index
    fields.keys(entry, path, _STEP_KEYS, ["interval"])
    if fields.optional(entry.get("step"), (*path, "step"), "step", index + 1) != index + 1:
        fields.fault(f"this is step {index + 1}", "list the steps in order", (*path, "step"))
    interval = intervals.read(entry.get("interval"), (*path, "interval"))
    inspection = fields.name(entry, path, "inspection", [each.name for each in problem.methods])
    if "inspection" not in entry and len(problem.methods) == 1 and interval != NEVER:
        inspection = problem.methods[0].name
    branches = []
    for at, outcome in enumerate(fields.entries("outcomes", "an outcome", "", entry, path)):
        branches.append(_branch(fields, outcome, (*path, "outcomes", at), inspection))
    treatment = fields.name(entry, path, "treatment", [each.name for each in problem.treatments])
    return ChartStep(treatment, interval, inspection, tuple(branches))


def _branch(
    fields: Fields, entry: dict[str, Data], path: KeyPath, inspection: str | None
) -> Branch:
    revise = fields.flag(entry.get("revise"), (*path, "revise"), "revise")
    required = ["reading"] if inspection else []
    fields.keys(entry, path, _OUTCOME_KEYS, required if revise else [*required, "next"])
    following = fields.optional(entry.get("next"), (*path, "next"), "next", 1)
    if following % 1 > 0:
        fields.fault("next must be the number of a step", "", (*path, "next"))
    reading = (
        fields.text(entry.get("reading"), (*path, "reading"), "reading") if inspection else None
    )
    return Branch(reading, revise, int(following) if following % 1 == 0 else 1)
