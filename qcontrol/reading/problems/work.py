"""The treatments and the ways to inspect, in the named form."""

from typing import Any

import numpy as np

from qcontrol.errors import QcontrolError, suggestion
from qcontrol.model.arrays import Floats
from qcontrol.model.limits import MAX_READINGS, MAX_TREATMENT_VALUES
from qcontrol.model.machine import keys, sentences
from qcontrol.model.machine.keys import FileKey, Kind
from qcontrol.model.machine.work import Inspection, Readings, Treatment
from qcontrol.numerals import parse_number
from qcontrol.reading.documents.document import Data, KeyPath
from qcontrol.reading.documents.fields import NOTHING, spellings_of
from qcontrol.reading.layout import Layout
from qcontrol.reading.problems.draft import ProblemDraft
from qcontrol.reading.problems.matrix import Rows, read_matrix
from qcontrol.reading.values import Names, shortened

_MOST_GRADES = 10


def read_work(draft: ProblemDraft) -> None:
    fields = draft.fields
    if fields.has(fields.data, "readings"):
        draft.arguments["readings"] = _readings(draft, fields.data["readings"], ("readings",))
    example = "- {name: patch, cost: 20, effect: {poor: fair}}"
    treatments = fields.entries("treatments", "a treatment", example)
    if len(treatments) * len(draft.states) ** 2 > MAX_TREATMENT_VALUES:
        raise fields.stop("there are too many treatments for so many states", "", ("treatments",))
    draft.arguments["treatments"] = [
        Treatment(**_entry(draft, entry, ("treatments", index), keys.TREATMENT))
        for index, entry in enumerate(treatments)
    ]
    methods = fields.entries("inspections", "a method", "- {name: visual, cost: 3}")
    draft.arguments["inspections"] = [
        Inspection(**_entry(draft, entry, ("inspections", index), keys.INSPECTION))
        for index, entry in enumerate(methods)
    ]


def _entry(
    draft: ProblemDraft, entry: dict[str, Data], path: KeyPath, known: tuple[FileKey, ...]
) -> dict[str, Any]:
    fields = draft.fields
    fields.keys(entry, path, spellings_of(known), [key.name for key in known if key.required])
    values: dict[str, Any] = {}
    for key in known:
        value = entry.get(key.name)
        here = (*path, key.name)
        if key in keys.SAMPLING and not fields.has(entry, key.name):
            continue
        if key.by_state and isinstance(value, dict | list):
            values[key.name] = _by_state(draft, value, here, key)
        elif key.kind is not Kind.MATRIX:
            values[key.name] = fields.value(entry, path, key)
        elif value is not None and value not in NOTHING:
            read = _readings if key.name == "readings" else _changes
            values[key.name] = read(draft, value, here)
    return values


def _by_state(
    draft: ProblemDraft, given: dict[str, Data] | list[Data], path: KeyPath, key: FileKey
) -> Floats:
    fields = draft.fields
    states = draft.states
    values = np.full(len(states), key.default, dtype=float)
    seen = set()
    if isinstance(given, list) and len(given) != len(states):
        message = f"{key.name} has {len(given)} entries, but there are {len(states)} working states"
        fields.split_fault(message, "give one for each, or a mapping from the state", path)
        return values
    finder = Names(states)
    entries = enumerate(given) if isinstance(given, list) else given.items()
    for name, value in entries:
        state = name if isinstance(name, int) else finder.index(name)
        if state is None:
            message = f"unknown state '{shortened(str(name))}'"
            hint = suggestion(str(name), states)
            if name in draft.all_states:
                message = f"'{name}' is the failure, which is always repaired"
                hint = "remove it"
            fields.split_fault(message, hint, (*path, name), on_key=True)
        elif state in seen:
            fields.fault(f"the state '{name}' is repeated", "keep one", (*path, name), on_key=True)
        else:
            seen.add(state)
            if key.kind is Kind.TIME:
                values[state] = fields.timed(value, (*path, name), key.name, key.kind, key.default)
            else:
                values[state] = fields.optional(value, (*path, name), key.name, values[state])
            draft.paths[*path, state] = *path, name
    return values


def _changes(draft: ProblemDraft, value: Data, path: KeyPath) -> Floats:
    """A treatment's effect, which leads to working states, or its transitions."""
    layout = Layout(draft.states, None) if path[-1] == "effect" else draft.layout
    draft.matrices[path] = read_matrix(draft.fields, value, path, layout, Rows.SOME)
    return draft.matrices[path].values[: len(draft.states)]


def _readings(draft: ProblemDraft, value: Data, path: KeyPath) -> Readings:
    fields = draft.fields
    states = draft.states
    if isinstance(value, str):
        from qcontrol.reading.tables.readings_table import read_readings_table

        try:
            table = fields.table(value, path, states)
            names, matrix = read_readings_table(table, states, fields.warnings)
        except QcontrolError as failure:
            raise fields.error(*failure.faults) from None
    else:
        size = len(draft.all_states)
        if isinstance(value, list) and len(value) == size > len(states):
            # Square like the transitions: the failure always shows as itself.
            value = [
                row[:-1] if isinstance(row, list) and len(row) == size else row
                for row in value[:-1]
            ]
        _check_names_are_no_chances(draft, value, path)
        names = _reading_names(value, states)
        if not 1 <= len(names) <= MAX_READINGS:
            message = f"there are {len(names):,} readings, but must be 1 to {MAX_READINGS}"
            raise fields.stop(message, "write good: {sound: 0.8, cracked: 0.2}", path)
        matrix = read_matrix(fields, value, path, Layout(states, None, names), Rows.ALL)
    draft.matrices[path] = matrix
    return Readings(names, matrix.values)


def _check_names_are_no_chances(
    draft: ProblemDraft, rows: dict[str, Data] | list[Data], path: KeyPath
) -> None:
    """A row that is one word names a reading. One number may be a chance of detection."""
    named = dict(zip(draft.states, rows, strict=False)) if isinstance(rows, list) else rows
    finder = Names(draft.all_states)
    numbers = {
        state: number
        for state, row in named.items()
        if isinstance(row, str) and finder.index(row) is None and (number := parse_number(row))
    }
    if not numbers or not all(0 < number <= 100 for number in numbers.values()):
        return
    state = max(numbers, key=numbers.__getitem__)
    are_chances = numbers[state] <= 1 and min(numbers.values()) < 1
    if are_chances:
        state = max(numbers, key=lambda each: numbers[each] % 1)  # the largest below 1
        message = "a single number for a state would be the name of a reading, not a chance"
        raise draft.fields.stop(message, sentences.one_chance_hint(state, numbers[state]), path)
    if numbers[state] > max(len(named), _MOST_GRADES):
        place = draft.fields.place(path)
        draft.fields.warnings.append(
            sentences.number_taken_as_reading(named[state], state, numbers[state] / 100, place)
        )


def _reading_names(rows: dict[str, Data] | list[Data], states: tuple[str, ...]) -> tuple[str, ...]:
    """In the order in which the states, best first, show them. Lists of chances have no names."""
    if isinstance(rows, dict):
        finder = Names(states)
        by_name = rows
        rows = [by_name[name] for name in sorted(rows, key=lambda name: finder.index(name) or 0)]
    names: dict[str, None] = {}
    for row in rows:
        if not isinstance(row, list) and row not in NOTHING:
            names |= dict.fromkeys(row if isinstance(row, dict) else [row])
    width = max((len(row) for row in rows if isinstance(row, list)), default=0)
    if names.keys() <= set(states) and width in (0, len(states)):
        return tuple(state for state in states if state in names or width)
    return tuple(names) or tuple(map(str, range(1, width + 1)))
