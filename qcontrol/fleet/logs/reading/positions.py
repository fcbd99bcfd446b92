"""Units that are positions along a road or a pipe. They are matched as names, like any others, so
a job over a stretch misses the sections that it covers."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading.cells import UNIT_PARTS
from qcontrol.fleet.logs.reading.parts import LogPart
from qcontrol.fleet.logs.reading.shape import end_heading
from qcontrol.fleet.logs.reading.times import number
from qcontrol.fleet.logs.reading.units import UNKNOWN
from qcontrol.model.names import loosely

_POSITION = re.compile(r"(?<![a-z])(km|mp|mile|milepost|chainage|station|offset)(?![a-z])")


def position_warnings(work: LogPart, unit_names: Sequence[str]) -> list[str]:
    """The part has the log's own numbers for its units by now."""
    headings = [heading.casefold() for heading in work.spec.unit_columns]
    starts = [at for at, heading in enumerate(headings) if end_heading(heading)]
    starts += [at for at, heading in enumerate(headings) if _POSITION.search(heading)]
    records = work.records
    roles = records.roles("unit")
    if not starts or len(roles) != len(headings) or not work.is_used.any():
        return []
    start = starts[0]
    if not records.tally(roles[start]).mostly(lambda text: number(text) is not None):
        return []
    route = [
        at
        for at, each in enumerate(headings)
        if at != start and each != end_heading(headings[start])
    ]
    sections = _sections(unit_names, len(headings), route, start)

    lost = []
    missed: set[int] = set()
    for record in np.flatnonzero(work.is_used).tolist():
        along = sections[tuple(loosely(records.text(roles[at], record)) for at in route)]
        ends = [number(records.text(role, record)) for role in (roles[start], "end")]
        known = [end for end in ends if end is not None] or [0.0]
        low, high = (bisect_left(along, (end,)) for end in (min(known), max(known)))
        covered = {unit for _, unit in along[low:high]} - {work.unit[record]}
        if covered or (along and work.unit[record] == UNKNOWN):
            lost.append(record)
            missed |= covered
    if not lost:
        return []
    names = [unit_names[unit] for unit in sorted(missed)]
    place = records.place(roles[start], lost[0])
    return [sentences.positions_as_names(len(lost), int(work.is_used.sum()), names, place)]


def _sections(
    unit_names: Sequence[str], width: int, route: list[int], start: int
) -> dict[tuple[object, ...], list[tuple[float, int]]]:
    """For each route, where its units start, in order."""
    sections: dict[tuple[object, ...], list[tuple[float, int]]] = defaultdict(list)
    for unit, name in enumerate(unit_names):
        parts = name.split(UNIT_PARTS)
        if len(parts) == width and (position := number(parts[start])) is not None:
            sections[tuple(loosely(parts[at]) for at in route)].append((position, unit))
    for along in sections.values():
        along.sort()
    return sections
