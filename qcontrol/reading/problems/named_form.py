"""The problem file in words: named states, best first."""

from qcontrol.model.limits import MAX_STATES
from qcontrol.model.machine import keys, sentences
from qcontrol.model.machine.keys import FileKey
from qcontrol.reading.documents.document import Data
from qcontrol.reading.documents.fields import Fields, spellings_of
from qcontrol.reading.layout import Layout
from qcontrol.reading.problems.draft import ProblemDraft, or_fit
from qcontrol.reading.problems.rates import awaits_rates, has_continuous_wear, read_wear
from qcontrol.reading.problems.work import read_work

KEYS = keys.by_spelling(keys.NAMED)
_TOP_SPELLINGS = spellings_of(keys.NAMED)
_STATE_SPELLINGS = spellings_of(keys.STATE)

_WITHOUT_INSPECTION = "; or 'blind_revision: true', if it is never inspected"
_State = dict[str, Data]


def read_named_form(fields: Fields, needs_matrix: bool, as_rates: bool) -> ProblemDraft:
    # Costs with units, and no period, are waiting for rates.
    as_rates = as_rates or (not needs_matrix and awaits_rates(fields))
    fields.is_continuous = as_rates or has_continuous_wear(fields)
    fields.read_timescale()
    data = fields.data
    has_methods = bool(data.get("inspections")) and fields.has(data, "inspections")
    required = ["states"]
    may_be_blind = fields.value(data, (), KEYS["blind_revision"])
    if not (has_methods or may_be_blind):
        required.insert(0, "inspection_cost")
    if needs_matrix and not fields.is_continuous:
        required.append("transitions")
    ways_out = {"transitions": or_fit(), "inspection_cost": _WITHOUT_INSPECTION}
    present = fields.keys(data, (), _TOP_SPELLINGS, required, ways_out=ways_out)
    inspection = {
        name: fields.value(data, (), KEYS[name])
        for name in ("inspection_cost", "inspection_time")
        if fields.has(data, name) or name in required
    }
    states = _states(fields)
    has_failure = fields.has(states[-1], "repair_cost")
    layout = Layout(_names(fields, states), len(states) - 1 if has_failure else None)
    draft = ProblemDraft(fields, layout, present.get("transitions"))
    draft.awaits_fit = not needs_matrix
    for name, value in inspection.items():
        draft.put(name, value, (name,))
    limit = fields.value(data, (), KEYS["max_interval"])
    for index, state in enumerate(states):
        if index == layout.failure:
            _read_failure(draft, index, state)
        else:
            _read_working(draft, index, state, limit)
    _warn_of_missing_cost(draft, states)
    if fields.is_continuous:
        read_wear(draft, states)
    read_work(draft)
    return draft


def _states(fields: Fields) -> list[_State]:
    if "states" not in fields.data:
        raise fields.error()
    states = fields.entries("states", "a state", "- {name: good, running_cost: 0}")
    if not states:
        hint = "write - {name: good, running_cost: 0}"
        raise fields.stop("states must be a list, best first", hint, ("states",))
    working = len(states) - fields.has(states[-1], "repair_cost")
    if not 1 <= working <= MAX_STATES:
        message = f"there are {working:,} working states, but must be 1 to {MAX_STATES:,}"
        raise fields.stop(message, "", ("states",))
    for index, state in enumerate(states[:-1]):
        if fields.has(state, "repair_cost"):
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
    draft: ProblemDraft, index: int, state: _State, misplaced: tuple[FileKey, ...], rule: str
) -> None:
    fields = draft.fields
    path = ("states", index)
    fields.keys(state, path, _STATE_SPELLINGS)
    for key in misplaced:
        if fields.has(state, key.name):
            message = f"{key.name} does not belong here: {rule}"
            fields.fault(message, "remove it", (*path, key.name), on_key=True)


def _read_failure(draft: ProblemDraft, index: int, state: _State) -> None:
    rule = "a state with repair_cost is repaired at once"
    _check_keys(draft, index, state, (*keys.WORKING_STATE, keys.DOWN, keys.LASTS), rule)
    path = "states", index
    for key in keys.FAILURE:
        draft.put(key.name, draft.fields.value(state, path, key), (*path, key.name))


def _read_working(draft: ProblemDraft, index: int, state: _State, common_limit: float) -> None:
    fields = draft.fields
    path = ("states", index)
    _check_keys(draft, index, state, keys.FAILURE, "only the state with repair_cost is repaired")
    for key in (*keys.WORKING_STATE, keys.DOWN):
        if key.name == "max_interval" and not fields.has(state, key.name):
            draft.append(key.name, common_limit, (key.name,))
        else:
            draft.append(key.name, fields.value(state, path, key), (*path, key.name))
    if fields.has(state, "revision_time") and not fields.has(state, "revision_cost"):
        place = fields.place((*path, "revision_time"))
        fields.warnings.append(sentences.idle_revision_time(place))


def _warn_of_missing_cost(draft: ProblemDraft, states: list[_State]) -> None:
    """It is 0, which is likely to be a slip if a better state has a cost."""
    fields = draft.fields
    priced = None
    for index, cost in enumerate(draft.arguments["running_cost"]):
        if cost:
            priced = draft.states[index]
        elif priced and not fields.has(states[index], "running_cost"):
            place = fields.place(("states", index))
            fields.warnings.append(sentences.no_running_cost(draft.states[index], priced, place))
            return
