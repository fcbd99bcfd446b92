"""The problem file in words: named states, best first."""

import math

from qcontrol.errors import Fault
from qcontrol.model.limits import MAX_STATES
from qcontrol.reading.document import Data
from qcontrol.reading.draft import COMMON_KEYS, Draft
from qcontrol.reading.fields import NOTHING, Fields, spellings
from qcontrol.reading.matrix import Layout

KEYS = spellings(
    "inspection_cost", "inspection_time", "max_interval", "states", "transitions", *COMMON_KEYS
)
_WORKING_KEYS = ("running_cost", "revision_cost", "revision_time", "max_interval")
_FAILURE_KEYS = ("repair_cost", "repair_time")
STATE_KEYS = spellings("name", *_WORKING_KEYS, *_FAILURE_KEYS)

_State = dict[str, Data]


def read_named_form(fields: Fields, needs_matrix: bool) -> Draft:
    data = fields.data
    required = ["inspection_cost", "states", *["transitions"] * needs_matrix]
    present = fields.keys(data, (), KEYS, required)
    key = "inspection_cost"
    inspection_cost = fields.number(data.get(key), (key,), key)
    states = _states(fields)
    has_failure = _has(states[-1], "repair_cost")
    layout = Layout(_names(fields, states), len(states) - 1 if has_failure else None)
    draft = Draft(fields, layout, present.get("transitions"))
    draft.put(key, inspection_cost, (key,))
    key = "inspection_time"
    draft.put(key, fields.optional(data.get(key), (key,), key, 0), (key,))
    key = "max_interval"
    limit = fields.limit(data.get(key), (key,), key, math.inf)
    for index, state in enumerate(states):
        draft.paths["states", index] = "states", index
        if index == layout.failure:
            _read_failure(draft, index, state)
        else:
            _read_working(draft, index, state, limit)
    return draft


def _has(state: _State, key: str) -> bool:
    """An empty value counts as left out, as a spreadsheet's export would have it."""
    return state.get(key, "") not in NOTHING


def _states(fields: Fields) -> list[_State]:
    value, example = fields.data.get("states"), "- {name: good, running_cost: 0}"
    if value is None:
        raise fields.error()
    if not isinstance(value, list) or not value:
        raise fields.stop("states must be a list, best first", f"write {example}", ("states",))
    states = []
    for index, state in enumerate(value):
        if isinstance(state, dict):
            states.append(state)
        else:
            fields.fault("a state must be a mapping", f"write {example}", ("states", index))
    if len(states) < len(value):
        raise fields.error()
    working = len(states) - (_has(states[-1], "repair_cost"))
    if not 1 <= working <= MAX_STATES:
        message = f"there are {working:,} working states, but must be 1 to {MAX_STATES:,}"
        raise fields.stop(message, "", ("states",))
    for index, state in enumerate(states[:-1]):
        if _has(state, "repair_cost"):
            message = "the state with repair_cost is the failure, and must come last"
            hint = "list the states best first, with one failure at most"
            raise fields.stop(message, hint, ("states", index))
    return states


def _names(fields: Fields, states: list[_State]) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for index, state in enumerate(states):
        path = ("states", index, "name")
        name = fields.text(state.get("name"), path, "a state's name")
        if name in names:
            fields.fault(f"two states are called '{name}'", "rename one", path)
        elif name.strip():
            names[name] = None
        elif isinstance(state.get("name", ""), str):
            fields.fault("this state has no name", "add 'name:'", path)
    if len(names) < len(states):
        raise fields.error()
    return tuple(names)


def _check_keys(
    draft: Draft, index: int, state: _State, misplaced: tuple[str, ...], rule: str
) -> None:
    fields, path = draft.fields, ("states", index)
    required = [] if index == draft.layout.failure else ["running_cost"]
    fields.keys(state, path, STATE_KEYS, required, f" from '{draft.layout.names[index]}'")
    for key in misplaced:
        if _has(state, key):
            fields.fault(f"{key} does not belong here: {rule}", "remove it", (*path, key), True)


def _read_failure(draft: Draft, index: int, state: _State) -> None:
    _check_keys(draft, index, state, _WORKING_KEYS, "a state with repair_cost is repaired at once")
    for key in _FAILURE_KEYS:
        path = ("states", index, key)
        draft.put(key, draft.fields.optional(state.get(key), path, key, 0), path)


def _read_working(draft: Draft, index: int, state: _State, common_limit: float) -> None:
    fields = draft.fields
    _check_keys(
        draft, index, state, ("repair_time",), "only the state with repair_cost is repaired"
    )
    path = ("states", index, key := "running_cost")
    draft.append(key, fields.number(state.get(key), path, key), path)
    for key, default in (("revision_cost", math.inf), ("revision_time", 0)):
        path = ("states", index, key)
        draft.append(key, fields.optional(state.get(key), path, key, default), path)
    if _has(state, key) and not _has(state, "revision_cost"):
        message = "revision_time has no effect without a revision_cost"
        fields.warnings.append(Fault(message, "", fields.place(path)).as_warning())
    path = ("states", index, key := "max_interval")
    limit = fields.limit(state.get(key), path, key, common_limit)
    draft.append(key, limit, path if _has(state, key) else (key,))
