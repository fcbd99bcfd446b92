"""The problem file as a JSON Schema, for editors."""

from typing import Any

from qcontrol.model.machine import keys
from qcontrol.model.machine.keys import FileKey, Kind

_Schema = dict[str, Any]
_NUMBER: _Schema = {"type": ["number", "string", "null"]}  # a string may be 1/5 or 20%
_WAYS_TO_ACT = ("inspection_cost", "inspections", "blind_revision")
_TEXT: _Schema = {"type": ["string", "number", "boolean", "null"]}


def schema() -> _Schema:
    """The JSON Schema of a problem file. It checks keys and shapes; `check` also checks values."""
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A qcontrol problem",
        "if": {"required": ["M"]},
        "then": _mapping(keys.PAPER),
        "else": _mapping(keys.NAMED) | {"anyOf": [{"required": [name]} for name in _WAYS_TO_ACT]},
    }


def _mapping(known: tuple[FileKey, ...]) -> _Schema:
    # A symbol may go by another spelling.
    required = [key.name for key in known if key.required and not key.spellings]
    properties = {
        spelling: {"description": key.meaning} | _value(key)
        for spelling, key in keys.by_spelling(known).items()
    }
    return {
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


def _value(key: FileKey) -> _Schema:
    if key.kind is Kind.LIST:
        return {"type": ["array", "null"], "items": _mapping(key.entries)}
    if key.kind is Kind.STAY:
        return _mapping(key.entries) | {"type": [*_NUMBER["type"], "object"]}
    if key.kind is Kind.MATRIX:
        return _one_or_many(_one_or_many(_NUMBER))
    if key.kind is Kind.FLAG:
        return {"enum": [True, False, None, "yes", "no", "on", "off", "true", "false"]}
    if key.kind is Kind.TEXT:
        return _TEXT
    return _one_or_many(_NUMBER) if key.by_state else _NUMBER


def _one_or_many(item: _Schema) -> _Schema:
    """A single value, such as a name or a path; or a list or a mapping of items."""
    kinds = [*_NUMBER["type"], "array", "object"]
    return {"type": kinds, "items": item, "additionalProperties": item}
