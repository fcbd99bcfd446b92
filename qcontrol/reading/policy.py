"""Policy files: a `policy` list, as `solve --json` writes it."""

import numpy as np

from qcontrol.errors import QcontrolError, listing
from qcontrol.model.policy import NEVER, Policy, state_index
from qcontrol.model.problem import Problem
from qcontrol.reading.document import Data
from qcontrol.reading.fields import NOTHING, Fields, spellings
from qcontrol.reading.stream import only_document
from qcontrol.reading.text import Source

_KEYS = spellings("state", "revise", "interval", "then", "relative_cost")


def load_policy(path: Source, problem: Problem) -> Policy:
    """Read a policy for this problem from a YAML or JSON file, or standard input for "-"."""
    fields = Fields(only_document(path), "a policy")
    entries = fields.data.get("policy")
    if not isinstance(entries, list):
        hint = "write one like 'qcontrol solve --json' does"
        raise fields.stop("the file has no 'policy' list", hint, ("policy",))
    positions = _positions(fields, entries, problem)
    revise, blind = np.zeros((2, problem.size), dtype=bool)
    interval = problem.max_interval.copy()
    for state, (at, entry) in positions.items():
        here = ("policy", at)
        revise[state] = fields.flag(entry.get("revise"), (*here, "revise"), "revise")
        if "interval" in entry:
            given = "" if entry["interval"] == "never" else entry["interval"]
            interval[state] = fields.limit(given, (*here, "interval"), "interval", NEVER)
        elif not revise[state]:
            message = f"{problem.label(state)} is kept, but has no interval"
            fields.fault(message, "add 'interval:', with null for never", here)
        then = fields.text(entry.get("then"), (*here, "then"), "then").strip().lower()
        blind[state] = then == "revise"
        if then not in ("inspect", "revise", *NOTHING):
            fields.fault("then must be 'inspect' or 'revise'", "", (*here, "then"))
    policy = Policy(revise, np.nan_to_num(interval, nan=1, posinf=NEVER), blind)
    for state, key, fault in policy.faults(problem):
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
