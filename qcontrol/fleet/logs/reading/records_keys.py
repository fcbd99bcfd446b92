"""Each key of a records file, once. Its reader and its JSON Schema follow from this."""

from enum import Enum, auto
from typing import Any, NamedTuple

from qcontrol.fleet.logs.log import DOUBTFUL_UNITS, REPEAT_RULES, SIDES_OF_A_CUT
from qcontrol.time.clock import DATE_ORDERS


class Form(Enum):
    TEXT = auto()
    TEXTS = auto()  # one, or a list
    NUMBERS = auto()
    FLAG = auto()
    MAPPING = auto()  # to TEXTS


class TableKey(NamedTuple):
    form: Form
    meaning: str
    choices: tuple[str, ...] = ()


KEYS = {
    "file": TableKey(Form.TEXTS, "Relative to this file; it may be a pattern with * or {time}"),
    "sheet": TableKey(Form.TEXT, "The sheet of a workbook"),
    "separator": TableKey(Form.TEXT, "What separates the cells"),
    "where": TableKey(Form.MAPPING, "Keep the rows with one of these values in each such column"),
    "unit": TableKey(Form.TEXTS, "The columns that name the unit"),
    "time": TableKey(Form.TEXT, "The column of periods, years or dates"),
    "at": TableKey(Form.TEXT, "The time of all rows"),
    "date_order": TableKey(Form.TEXT, "How to read a date like 03/04/2024", DATE_ORDERS),
    "date_format": TableKey(Form.TEXT, "Any other way to write a date, as in '%m%y'"),
    "state": TableKey(Form.TEXT, "The column of findings; in a table of work, those after it"),
    "bands": TableKey(Form.NUMBERS, "Cut a score into states, best first"),
    "on_cut": TableKey(Form.TEXT, "Where a score that equals a cut belongs", SIDES_OF_A_CUT),
    "missing": TableKey(Form.TEXTS, "More codes for no observation"),
    "codes": TableKey(Form.MAPPING, "What a cell stands for. null drops it; a code may end in *"),
    "work": TableKey(Form.TEXT, "The column that says what was done"),
    "revised": TableKey(Form.TEXT, "The column that says yes if a revision followed"),
    "method": TableKey(Form.TEXT, "The column that says which inspection gave the reading"),
    "wide": TableKey(Form.FLAG, "A row for each unit, and a column for each time"),
    "before": TableKey(Form.TEXT, "A row for each pair of findings: the first"),
    "after": TableKey(Form.TEXT, "The second finding of a pair"),
    "gap": TableKey(Form.TEXT, "The periods between them, or their column"),
    "age": TableKey(Form.TEXT, "The column that says how long before the unit was new"),
    "event": TableKey(Form.TEXT, "With age: the column that says whether the unit failed then"),
    "entry": TableKey(Form.TEXT, "With age: the column of ages at which the watch began"),
    "count": TableKey(Form.TEXT, "The column that says how many units a row stands for"),
    "built": TableKey(Form.TEXTS, "The columns that say when the unit was built or rebuilt"),
    "by": TableKey(Form.TEXT, "The column that splits the units into groups"),
    "size": TableKey(Form.TEXT, "The column that multiplies a unit's costs"),
    "show": TableKey(Form.TEXTS, "The columns to carry into a plan's list"),
    "period": TableKey(Form.TEXT, "What the times count, such as month or 500 hours"),
    "repeats": TableKey(Form.TEXT, "What counts of several findings at one time", REPEAT_RULES),
    "since": TableKey(Form.TEXT, "Fit only the wear from then on"),
    "until": TableKey(Form.TEXT, "Every unit ran until then"),
    "stays_failed": TableKey(Form.FLAG, "A failed unit is not renewed"),
    "meter_restarts": TableKey(Form.FLAG, "The times start again at each renewal"),
    "leave_out": TableKey(Form.TEXTS, "The units that a plan is not for", DOUBTFUL_UNITS),
}
# Whichever table has one of these, it holds for all.
OF_WHOLE_LOG = ("period", "repeats", "since", "until", "stays_failed", "leave_out")

_OF_ANY_TABLE = ("file", "sheet", "separator", "where", "unit", "date_order", "date_format")
_OF_JOBS = (*_OF_ANY_TABLE, "time", "at", "work", "codes", "missing", "period")
TABLES = {
    "findings": tuple(key for key in KEYS if key != "show"),
    "work": (*_OF_JOBS, "state", "bands", "on_cut", "repeats"),
    "inventory": (*_OF_ANY_TABLE, "missing", "size", "by", "built", "show"),
    "committed": _OF_JOBS,
}
_TABLE_MEANINGS = {
    "findings": "What inspections found",
    "work": "The work that was done",
    "inventory": "A row for each unit that exists",
    "committed": "The work that is still to come",
}

_Schema = dict[str, Any]
_SCALAR = ["string", "number", "boolean", "null"]
_TEXTS: _Schema = {"type": [*_SCALAR, "array"], "items": {"type": _SCALAR}}
_FORMS: dict[Form, _Schema] = {
    Form.TEXT: {"type": _SCALAR},
    Form.TEXTS: _TEXTS,
    Form.NUMBERS: {"type": ["string", "number", "null", "array"], "items": {"type": _SCALAR[:2]}},
    Form.FLAG: {"enum": [True, False, None, "yes", "no", "on", "off", "true", "false"]},
    Form.MAPPING: {"type": ["object", "null"], "additionalProperties": _TEXTS},
}


def records_schema() -> _Schema:
    """The JSON Schema of a records file. It checks keys and shapes, but opens no table."""
    tables = {}
    for holds, meaning in _TABLE_MEANINGS.items():
        table = {
            "type": "object",
            "properties": {key: _value(KEYS[key]) for key in TABLES[holds]},
            "required": ["file"],
            "additionalProperties": False,
        }
        forms = [table, {"type": "array", "items": table}, {"type": "string"}]
        forms += [] if holds == "findings" else [{"type": "null"}]
        tables[holds] = {"description": meaning, "anyOf": forms}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "qcontrol records",
        "type": "object",
        "properties": {"format": {"description": "The version of the format", "const": 1}} | tables,
        "required": ["findings"],
        "additionalProperties": False,
    }


def _value(key: TableKey) -> _Schema:
    form = {"enum": [*key.choices, None]} if key.choices else _FORMS[key.form]
    if key.choices and key.form is Form.TEXTS:
        form = {"anyOf": [form, {"type": "array", "items": form}]}
    return {"description": key.meaning} | form
