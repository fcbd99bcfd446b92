"""Policy files: a `policy` list, as `solve --json` writes it."""

import numpy as np

from qcontrol.errors import QcontrolError, listing, suggestion
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import NEVER
from qcontrol.model.strategies.chart import Chart
from qcontrol.model.strategies.policy import Policy, state_index
from qcontrol.reading.documents.document import Data
from qcontrol.reading.documents.fields import NOTHING, Fields, spellings
from qcontrol.reading.documents.stream import only_document
from qcontrol.reading.problems.chart import read_chart
from qcontrol.reading.problems.intervals import Intervals
from qcontrol.reading.text import Source

_KEYS = spellings("state", "revise", "interval", "then", "treatment", "relative_cost")
_HINT = "write one like 'qcontrol solve --json' does"


def load_policy(path: Source, problem: Problem) -> Policy | Chart:
    """Read a policy file, as `solve --json` writes it.

    Args:
        path: A YAML or JSON file, or "-" for standard input.
        problem: The problem that the policy is for.

    Returns:
        A `Policy`, or a `Chart` if the problem's inspection is imperfect. If it ages, either.

    Raises:
        QcontrolError: With each fault and its place, also where the problem forbids a decision.
    """
    fields = Fields(only_document(path), "a policy")
    if problem.needs_chart and fields.has(fields.data, "chart"):
        return read_chart(fields, problem)
    if problem.has_hidden_state:
        message = "inspection is imperfect in this problem, but the file has no 'chart'"
        raise fields.stop(message, _HINT, ())
    return _state_policy(fields, problem)


def _state_policy(fields: Fields, problem: Problem) -> Policy:
    entries = fields.data.get("policy")
    if not isinstance(entries, list):
        raise fields.stop("the file has no 'policy' list", _HINT, ("policy",))
    positions = _positions(fields, entries, problem)
    intervals = Intervals(fields, problem)
    revise, blind = np.zeros((2, problem.size), dtype=bool)
    interval = problem.max_interval.copy()
    treatment = np.full(problem.size, NO_TREATMENT)
    treatments = [each.name for each in problem.treatments]
    for state, (at, entry) in positions.items():
        here = ("policy", at)
        revise[state] = fields.flag(entry.get("revise"), (*here, "revise"), "revise")
        if "interval" in entry:
            interval[state] = intervals.read(entry["interval"], (*here, "interval"))
        elif not revise[state]:
            message = f"{problem.label(state)} is kept, but has no interval"
            fields.fault(message, "add 'interval:', with null for never", here)
        name = fields.name(entry, here, "treatment", treatments)
        if name in treatments:
            treatment[state] = treatments.index(name)
        elif name is not None:
            hint = suggestion(name, treatments) if treatments else "the problem has none"
            fields.fault(f"unknown treatment '{name}'", hint, (*here, "treatment"))
        then = fields.text(entry.get("then"), (*here, "then"), "then").strip().lower()
        blind[state] = then == "revise"
        if then not in ("inspect", "revise", *NOTHING):
            fields.fault("then must be 'inspect' or 'revise'", "", (*here, "then"))
    interval = np.nan_to_num(interval, nan=1, posinf=NEVER)
    policy = Policy(revise, interval, blind, treatment, intervals.period)
    scheduled, in_periods = policy.on_schedule_of(problem)
    for state, key, fault in in_periods.faults(scheduled):
        fields.fault(fault.message, fault.hint, ("policy", positions[state][0], key))
    if fields.faults:
        raise fields.error()
    return policy


def _positions(
    fields: Fields, entries: list[Data], problem: Problem
) -> dict[int, tuple[int, dict[str, Data]]]:
    """For each state, its position in the list and its entry."""
    positions: dict[int, tuple[int, dict[str, Data]]] = {}
    for at, entry in enumerate(entries):
        if not isinstance(entry, dict):
            hint = "write {state: good, revise: false, interval: 5}"
            fields.fault("a decision must be a mapping", hint, ("policy", at))
        elif "state" in fields.keys(entry, ("policy", at), _KEYS, ["state"]):
            path = ("policy", at, "state")
            try:
                state = state_index(problem, fields.text(entry["state"], path, "state"))
            except QcontrolError as failure:
                fields.fault(failure.faults[0].message, failure.faults[0].hint, path)
                continue
            if state in positions:
                fields.fault(f"{problem.label(state)} is repeated", "keep one", path)
            positions[state] = at, entry
    missing = [problem.label(state) for state in problem.file_order if state not in positions]
    if missing and len(entries) < problem.size:
        message = f"the policy has no decision for {listing(missing)}"
        fields.fault(message, "list every working state", ("policy",), on_key=True)
    return positions
