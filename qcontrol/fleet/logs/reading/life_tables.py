"""A row for a life, or for so many alike: its end, and when it was watched."""

import re

import numpy as np

from qcontrol.errors import Fault, error
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.log import RUNNING
from qcontrol.fleet.logs.reading.cells import Cells
from qcontrol.fleet.logs.reading.columns import amounts_of, numbers_of
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.limits import MAX_COUNT, MAX_FAULTS
from qcontrol.reading.values import shortened
from qcontrol.time.clock import Clock
from qcontrol.time.rounding import SAME_TIME

_LIKE_A_COUNT = re.compile(r"^(n|no|num|nr|units|qty)$|count(?![yr])|quantity|number (of|in)|freq")
_LIKE_AN_ENTRY = re.compile(r"entry|enter|start|trunc")
_INITIALS_OF_RUNNING = ("s", "c", "r")  # suspended, censored, running


def row_counts(records: Records) -> Floats | None:
    """How many units each record stands for. Those that stand for none are left out."""
    if "count" not in records.texts:
        return None
    numbers = numbers_of(records, "count", records.tally("count"), are_whole=True)

    def count(text: str) -> float | None:
        value = numbers.get(text, -1.0)
        return value if 0 <= value <= MAX_COUNT and value.is_integer() else None

    def fault(text: str) -> Fault:
        hint = f"give a whole number of units, from 0 to {MAX_COUNT:,}"
        return Fault(f"cannot read the count '{shortened(text)}'", hint)

    counts = records.read("count", count, fault)[records.codes["count"]]
    records.raise_faults()
    if not counts.any():
        raise error("every count is 0", "", records.header_place("count"))
    if not counts.all():
        records.leave_out(counts == 0, "no_units")
    return counts[counts > 0]


def watch_starts(
    records: Records, cells: Cells, used: Flags, times: Floats, born: Floats | None, clock: Clock
) -> Floats | None:
    """When each record's unit came under watch; NaN if that was when it was new."""
    if "entry" not in records.texts or born is None:
        return None
    ages = amounts_of(records, cells, "entry", used, clock)
    starts = np.where(ages > 0, born + ages, np.nan)
    for record in np.flatnonzero(used & (starts > times + SAME_TIME))[:MAX_FAULTS].tolist():
        entry, age = (shortened(records.text(role, record)) for role in ("entry", "age"))
        hint = "give the age at which the unit came under watch, in the same unit"
        place = records.place("entry", record)
        records.faults.append(Fault(f"the entry {entry} comes after the age {age}", hint, place))
    return np.asarray(np.minimum(starts, times))


def lives_of(records: Records, cells: Cells, used: Flags) -> tuple[Indices, list[str]]:
    """Each row is a life of its own, even if its unit has had others."""
    units, names = cells.units(used)
    (repeated,) = (np.bincount(units[used]) > 1).nonzero()
    if not len(repeated):
        return units, list(names)
    if "entry" not in records.texts:
        place = records.place("unit", int(np.flatnonzero(units == repeated[0])[-1]))
        records.warnings.append(sentences.several_lives(names[repeated[0]], place))
    rows, row_names = records.rows()
    return rows, [
        f"{names[units[record]]} ({row_names[rows[record]]})" for record in rows.argsort()
    ]


def about_events(records: Records, spec: LogSpec, state: Indices) -> list[str]:
    """Some tables say whether a life was cut short, which is the reverse."""
    heading = spec.event or ""
    if not re.search("cens|suspen|surviv|alive|running", heading, re.IGNORECASE) or spec.codes:
        return []
    running = {
        records.texts["state"][code] for code in np.unique(records.codes["state"][state == RUNNING])
    }
    if any(text.casefold().startswith(_INITIALS_OF_RUNNING) for text in running):
        return []  # the cells say it in words
    return [sentences.events_may_be_reversed(heading, records.header_place("state"))]


def unused_columns(records: Records, spec: LogSpec) -> list[str]:
    """Those of numbers, where a row may stand for many units. A telling name gets a warning."""
    is_grouped = spec.age is not None or spec.before is not None or not records.roles("unit")
    unused = records.unused_numbers() if is_grouped else {}
    for heading, place in unused.items():
        words = heading.casefold().replace("_", " ")
        if spec.count is None and _LIKE_A_COUNT.search(words):
            records.warnings.append(sentences.column_unused(heading, "count", place))
        elif spec.entry is None and spec.age and spec.has_failure and _LIKE_AN_ENTRY.search(words):
            records.warnings.append(sentences.column_unused(heading, "entry", place))
    return list(unused)
