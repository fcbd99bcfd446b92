"""Wear in continuous time, in the named form: `lasts` in each state, or `rates`."""

import numpy as np

from qcontrol.errors import QcontrolError
from qcontrol.model.machine import keys
from qcontrol.model.wear.lasts import check_stay, rates_of
from qcontrol.reading.documents.document import Data
from qcontrol.reading.documents.fields import Fields
from qcontrol.reading.problems.draft import ProblemDraft
from qcontrol.reading.problems.matrix import Rows, read_matrix
from qcontrol.time.period import UNNAMED
from qcontrol.time.units import quantity

_TIMED_KEYS = {key.name for key in (*keys.NAMED, *keys.STATE) if key.kind in keys.TIMED}
_TIMED_KEYS |= set(keys.DISCOUNTS)


def has_continuous_wear(fields: Fields) -> bool:
    has_lasts = any(fields.has(state, "lasts") for state in _states(fields))
    return has_lasts or fields.has(fields.data, "rates")


def awaits_rates(fields: Fields) -> bool:
    """Whether a file for a fit has units, but neither a period nor a matrix."""
    if fields.has(fields.data, "period") or fields.has(fields.data, "transitions"):
        return False
    if fields.has(fields.data, "time_unit"):
        return True
    values = [
        value
        for mapping in (fields.data, *_states(fields))
        for name, value in mapping.items()
        if name in _TIMED_KEYS and isinstance(value, str)
    ]
    return any(given.unit.lower() != UNNAMED for given in map(quantity, values) if given)


def _states(fields: Fields) -> list[dict[str, Data]]:
    states = fields.data.get("states", "")
    return [each for each in states if isinstance(each, dict)] if isinstance(states, list) else []


def read_wear(draft: ProblemDraft, states: list[dict[str, Data]]) -> None:
    fields = draft.fields
    with_lasts = [at for at in range(len(draft.states)) if fields.has(states[at], "lasts")]
    others = [name for name in ("transitions", "rates") if fields.has(fields.data, name)]
    hint = "each gives the wear; keep one"
    if with_lasts and others:
        message = f"lasts cannot stand beside {others[0]}"
        fields.fault(message, hint, ("states", with_lasts[0], "lasts"), on_key=True)
    elif len(others) > 1:
        fields.fault("rates cannot stand beside transitions", hint, ("rates",), on_key=True)
    if "rates" in others:
        matrix = read_matrix(fields, fields.data["rates"], ("rates",), draft.layout, Rows.RATES)
        draft.matrices["rates",] = matrix
        draft.arguments["rates"] = matrix.values
    else:
        means = [_lasts(draft, states[at], at) for at in range(len(draft.states))]
        draft.means = means
        draft.arguments["rates"] = rates_of(np.array(means), draft.layout.failure is not None)


def _lasts(draft: ProblemDraft, state: dict[str, Data], index: int) -> float:
    path = "states", index, "lasts"
    draft.paths["rates", index] = path
    stay = state.get("lasts")
    if isinstance(stay, dict):
        from qcontrol.reading.problems.laws import read_law  # only then, to keep the start quick

        mean = read_law(draft, stay, index)
    else:
        mean = draft.fields.value(state, path[:2], keys.LASTS)
    try:
        if not np.isnan(mean):
            check_stay(mean, draft.states[index], has_next=index + 1 < len(draft.all_states))
    except QcontrolError as failure:
        return draft.fields.unread(failure, path)
    return mean
