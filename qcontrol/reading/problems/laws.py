"""A state's `lasts`, where that is a law with its keys."""

from qcontrol.model.lives.stating import LawError, stated_law
from qcontrol.model.machine import keys
from qcontrol.reading.documents.document import Data
from qcontrol.reading.documents.fields import UNREAD, spellings_of
from qcontrol.reading.problems.draft import ProblemDraft

_KEYS = keys.by_spelling(keys.LAW)


def read_law(draft: ProblemDraft, stay: dict[str, Data], state: int) -> float:
    """Adds it to the draft's `laws`, and gives its mean. One that a fit is to complete has 1."""
    fields = draft.fields
    path = "states", state, "lasts"
    faults = len(fields.faults)
    present = fields.keys(stay, path, spellings_of(keys.LAW), ["law"], " from lasts")
    given = {key: fields.value(stay, path, _KEYS[key]) for key in present if fields.has(stay, key)}
    if len(fields.faults) > faults:
        return UNREAD
    try:
        draft.laws[state] = stated = stated_law(given.pop("law", ""), given)
        return 1.0 if stated.missing and draft.awaits_fit else stated.law().mean
    except LawError as failure:
        return fields.unread(failure, (*path, failure.key) if failure.key else path)
