"""The problem file in the report's notation: quality M is best, and 0 is broken."""

import math
import re

from qcontrol.model.limits import MAX_STATES
from qcontrol.model.machine import keys
from qcontrol.model.machine.keys import Kind
from qcontrol.reading.documents.document import Data, KeyPath
from qcontrol.reading.documents.fields import DECIMAL_COMMA_HINT, NOTHING, Fields, spellings_of
from qcontrol.reading.layout import Layout
from qcontrol.reading.problems.draft import ProblemDraft, or_fit
from qcontrol.reading.values import shortened

KEYS = spellings_of(keys.PAPER)

_Entry = tuple[Data | None, KeyPath]  # None: the fault is already reported


def read_paper_form(fields: Fields, needs_matrix: bool) -> ProblemDraft:
    fields.read_timescale()
    data = fields.data
    required = [key.name for key in keys.PAPER if key.required]
    if needs_matrix:
        required.append("P")
    present = fields.keys(data, (), KEYS, required, ways_out={"P": or_fit()})
    best = fields.number(data.get("M"), ("M",), "M")
    if math.isnan(best):
        raise fields.error()
    if not 1 <= best <= MAX_STATES or best % 1:
        message = f"M is {best:.10g}, but must be a whole number from 1 to {MAX_STATES:,}"
        raise fields.stop(message, "M is the number of qualities", ("M",))
    size = int(best)
    draft = ProblemDraft(fields, Layout(tuple(map(str, range(size + 1))), 0), present.get("P"))
    draft.put("inspection_cost", fields.number(data.get("J"), ("J",), "J"), ("J",))

    running = _by_quality(fields, present.get("p"), range(1, size + 1))
    renewal = _by_quality(fields, present.get("R"), range(size + 1), last_is_optional=True)
    key = present.get("T", "T")
    common = data.get(key, "")
    if isinstance(common, str):
        draft.put(
            "max_interval", [fields.timed(common, (key,), "T", Kind.LIMIT, math.inf)] * size, (key,)
        )
    else:
        limits = _by_quality(fields, key, range(1, size + 1))
        for quality in range(size, 0, -1):
            value, path = limits[quality]
            draft.append(
                "max_interval",
                fields.timed(value, path, f"T_{quality}", Kind.LIMIT, math.inf),
                path,
            )
    for quality in range(size, 0, -1):
        value, path = running[quality]
        draft.append(
            "running_cost", fields.timed(value, path, f"p({quality})", Kind.RUNNING_COST), path
        )
        value, path = renewal[quality]
        cost = math.inf if value in NOTHING else fields.number(value, path, f"R({quality})")
        draft.append("revision_cost", cost, path)
        draft.paths["states", size - quality] = path
    value, path = renewal[0]
    draft.put("repair_cost", None if value in NOTHING else fields.number(value, path, "R(0)"), path)
    return draft


def _by_quality(
    fields: Fields, key: str | None, qualities: range, last_is_optional: bool = False
) -> dict[int, _Entry]:
    """The entries of a list, or of a mapping from the quality. What is left out is empty."""
    if key is None:
        return dict.fromkeys(qualities, (None, ()))
    value = fields.data[key]
    first = qualities[0]
    last = qualities[-1]
    entries: dict[int, _Entry] = dict.fromkeys(qualities, ("", (key,)))
    if isinstance(value, dict):
        for name, item in value.items():
            if not (name.isdecimal() and len(name) < 9 and int(name) in qualities):
                message = f"{key} has no quality '{shortened(name)}'"
                fields.split_fault(message, f"use {first} to {last}", (key, name), on_key=True)
            elif len(entries[int(name)][1]) > 1:
                fields.fault(f"quality {name} is repeated", "keep one", (key, name), on_key=True)
            else:
                entries[int(name)] = item, (key, name)
        return entries
    needed = len(qualities) - last_is_optional
    if isinstance(value, list) and len(value) in (needed, len(qualities)):
        if len(value) > needed and _may_hide_decimal_comma(fields, key):
            message = f"{key} seems to hold a decimal comma, which YAML reads as two numbers"
            fields.fault(message, f"{DECIMAL_COMMA_HINT}; or space all commas alike", (key,))
        return entries | {first + at: (item, (key, at)) for at, item in enumerate(value)}
    found = f"has {len(value)} entries" if isinstance(value, list) else "is not a list"
    hint = f"give {key[0]}({first}) to {key[0]}({last - last_is_optional})"
    if last_is_optional:
        hint += f"; {key[0]}({last}) may follow"
    fields.split_fault(f"{key} {found}, but M = {last} needs {needed} entries", hint, (key,))
    return dict.fromkeys(qualities, (None, (key,)))


def _may_hide_decimal_comma(fields: Fields, key: str) -> bool:
    """[130, 40,5, 35] has a valid length, since R(M) may follow; the uneven spacing betrays it."""

    def is_uneven(text: str) -> bool:
        return bool(re.search(r"\d,\d", text) and re.search(r"\d, +\d", text))

    if not is_uneven(fields.document.text):
        return False
    place = fields.place((key,))
    return is_uneven(place.text[(place.column or 1) - 1 :].partition("]")[0].partition("#")[0])
