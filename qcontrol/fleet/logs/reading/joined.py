"""The parts of a log as one, on one clock and with one number for each unit."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcontrol.errors import Place, error
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.log import BLANK, LogFile
from qcontrol.fleet.logs.reading.cells import UNIT_PARTS
from qcontrol.fleet.logs.reading.columns import Builds
from qcontrol.fleet.logs.reading.inventory import InventoryPart, require_each_unit_once
from qcontrol.fleet.logs.reading.parts import LogPart
from qcontrol.fleet.logs.reading.units import UNKNOWN, UnitIndex
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.reading.tables.frame import FrameTable
from qcontrol.reading.values import shortened
from qcontrol.time.clock import Clock

NO_GROUP = -1
_CLOCK_NAMES = {"numbers": "counts of periods", "pairs": "pairs of findings"}


def main_clock(findings: Sequence[LogPart]) -> Clock:
    """Dates, if any table has them, since they say more than years."""
    clocks = [part.clock for part in findings]
    return next((clock for clock in clocks if clock.kind == "dates"), clocks[0])


def set_to_clock(part: LogPart, clock: Clock) -> None:
    own = part.clock
    if not part.is_used.any() or own.kind == clock.kind:
        return
    if not (own.is_calendar and clock.is_calendar):
        theirs, ours = (_CLOCK_NAMES.get(each.kind, each.kind) for each in (own, clock))
        place = part.records.place("time", int(part.is_used.argmax()))
        message = f"the times here are {theirs}, but those of the findings are {ours}"
        raise error(message, "write them alike", place)

    def converted(times: Floats) -> Floats:
        distinct, which = np.unique(times, return_inverse=True)
        on_clock = [at if np.isnan(at) else clock.taken_over(at, own) for at in distinct.tolist()]
        return np.array(on_clock, dtype=float)[which]

    part.time = np.nan_to_num(converted(part.time))
    part.born = None if part.born is None else converted(part.born)
    part.entered = None if part.entered is None else converted(part.entered)
    part.builds = part.builds._replace(time=converted(part.builds.time))
    if part.spec.holds != "committed":
        part.records.warnings.append(sentences.years_beside_dates(own.kind, part.records.source))


def number_units(
    findings: Sequence[LogPart], inventories: Sequence[InventoryPart], work: Sequence[LogPart]
) -> tuple[UnitIndex, dict[str, list[str]]]:
    """Give all parts the log's own numbers. Work for a unit that is in no other table gets
    UNKNOWN, and the names of such units are returned, by what their table holds."""
    index = UnitIndex(findings[0].unit_names)
    adding: list[LogPart | InventoryPart] = [*findings, *inventories]
    if len(adding) > 1:
        numbers = [np.arange(len(index.names))]
        numbers += [index.add(part.unit_names, part.records.source) for part in adding[1:]]
        in_order = index.sort()
        for part, own in zip(adding, numbers, strict=True):
            part.unit = in_order[own][part.unit]
            part.unit_names = index.names
    if inventories:
        require_each_unit_once(inventories)

    strangers: dict[str, list[str]] = {}
    for part in work:
        units = index.find(part.unit_names, part.records.source)[part.unit]
        unknown = np.unique(part.unit[(units == UNKNOWN) & part.is_used]).tolist()
        strangers.setdefault(part.spec.holds, []).extend(part.unit_names[at] for at in unknown)
        part.unit = units
    return index, {holds: sorted(set(names)) for holds, names in strangers.items() if names}


class Joined:
    """The records of the tables of findings, and then those of work, in one row."""

    def __init__(self, parts: Sequence[LogPart], unit_names: Sequence[str]) -> None:
        self.parts = parts
        self.unit_names = unit_names
        self._starts = np.cumsum([0, *(len(part.unit) for part in parts)])
        self.unit: Indices = _in_a_row([part.unit for part in parts])
        self.time: Floats = _in_a_row([part.time for part in parts])
        self.state: Indices = _in_a_row([part.state for part in parts])
        # The parts need no copies of their own, which may have millions of rows.
        for part, start in zip(parts, self._starts, strict=False):
            own = slice(start, start + len(part.unit))
            part.unit = self.unit[own]
            part.time = self.time[own]
            part.state = self.state[own]
        self.work = _in_a_row([part.work for part in parts])
        self.revised: Flags = _in_a_row([part.revised for part in parts])
        self.is_job: Flags = np.repeat(
            [part.spec.holds == "work" for part in parts], np.diff(self._starts)
        )
        self.is_used: Flags = _in_a_row([part.is_used for part in parts]) & (self.unit != UNKNOWN)
        self.born = self._optional([part.born for part in parts])
        self.entered = self._optional([part.entered for part in parts])
        self.size = self._optional([part.size for part in parts])
        self.severity = self._optional([_severity(part) for part in parts])
        self.names_work = any(part.spec.work or part.spec.holds == "work" for part in parts)

    @cached_property
    def is_undated(self) -> Flags:
        flags = [
            np.zeros(len(each.unit), bool) if each.is_undated is None else each.is_undated
            for each in self.parts
        ]
        return _in_a_row(flags)

    def _optional(self, columns: list[Floats | None]) -> Floats | None:
        if all(column is None for column in columns):
            return None
        lengths = np.diff(self._starts)
        pairs = zip(columns, lengths, strict=True)
        return _in_a_row([np.full(size, np.nan) if each is None else each for each, size in pairs])

    @cached_property
    def is_nameless(self) -> Flags:
        """For each unit. A row without a finding may lack a name, as a row of units does."""
        is_nameless = np.zeros(len(self.unit_names), dtype=bool)
        idle = np.unique(self.unit[~self.is_used & (self.unit != UNKNOWN)])
        is_nameless[idle] = [not self.unit_names[unit].strip(UNIT_PARTS) for unit in idle.tolist()]
        return is_nameless

    @cached_property
    def builds(self) -> Builds:
        records = [
            part.builds.record + start
            for part, start in zip(self.parts, self._starts, strict=False)
        ]
        return Builds(_in_a_row(records), _in_a_row([part.builds.time for part in self.parts]))

    @cached_property
    def files(self) -> tuple[LogFile, ...]:
        tables = [table for part in self.parts for table in part.records.tables]
        before = accumulate((table.line_count for table in tables), initial=0)
        return tuple(
            LogFile(table.source, lines, not isinstance(table, FrameTable))
            for table, lines in zip(tables, before, strict=False)
        )

    @cached_property
    def line(self) -> NDArray[np.int32]:
        """Of each record, counted through all the `files`."""
        before = (file.lines_before for file in self.files)
        records = [part.records for part in self.parts]
        return _in_a_row(
            [each.lines_through([next(before) for _ in each.tables]) for each in records]
        )

    def counts(self) -> Floats | None:
        """How many units each stands for."""
        by_record = self._optional([part.count for part in self.parts])
        if by_record is None:
            return None
        (given,) = (~np.isnan(by_record)).nonzero()
        counts = np.ones(len(self.unit_names))
        counts[self.unit[given[::-1]]] = by_record[given[::-1]]  # the first of each unit
        differing = given[by_record[given] != counts[self.unit[given]]]
        if len(differing):
            record = int(differing[0])
            unit = self.unit[record]
            message = (
                f"'{shortened(self.unit_names[unit])}' stands for {by_record[record]:,.0f} units "
                f"here, and for {counts[unit]:,.0f} in an earlier row"
            )
            hint = "the rows of a unit are one history; give other units another name"
            raise error(message, hint, self.place("count", record))
        return counts

    def _part_of(self, record: int) -> tuple[LogPart, int]:
        at = int(self._starts.searchsorted(record, "right")) - 1
        return self.parts[at], int(record - self._starts[at])

    def place(self, role: str, record: int) -> Place:
        part, own = self._part_of(record)
        return part.records.place(role, own)

    def text(self, role: str, record: int) -> str:
        part, own = self._part_of(record)
        return part.records.text(role, own)

    def bands_of_means(self, records: NDArray[Any], group: Indices) -> Indices:
        """For each group of records, the state of their mean score. It is BLANK unless all are
        scores of one part."""
        sizes = np.bincount(group)
        states = np.full(len(sizes), BLANK)
        for part, start in zip(self.parts, self._starts, strict=False):
            if part.findings and part.findings.bands.cuts:
                is_own = (records >= start) & (records < start + len(part.unit))
                scores = part.findings.scores(records[is_own] - start)
                # Rounded, so that 1.45 and 1.55 meet a cut at 1.5 exactly.
                means = (np.bincount(group[is_own], scores, len(sizes)) / sizes).round(10)
                is_whole = np.bincount(group[is_own], ~np.isnan(scores), len(sizes)) == sizes
                distinct, which = np.unique(means[is_whole], return_inverse=True)
                bands = [part.findings.bands.state(mean) for mean in distinct.tolist()]
                states[is_whole] = np.array(bands, dtype=np.intp)[which]
        return states

    def sizes(self, inventories: Sequence[InventoryPart]) -> Floats | None:
        """Each unit's size in the inventory, or else its latest; NaN if it has none."""
        listed = [(part.unit, part.size) for part in inventories if part.size is not None]
        if self.size is not None:
            order = self.time.argsort(kind="stable")
            listed.insert(0, (self.unit[order], self.size[order]))
        sizes = np.full(len(self.unit_names), np.nan)
        for units, values in listed:
            is_known = ~np.isnan(values)
            sizes[units[is_known]] = values[is_known]  # the last one that is assigned stays
        return sizes if listed else None

    def shown(self) -> dict[str, list[str]]:
        """For each column to `show`, each unit's latest cell that is not blank."""
        shown: dict[str, list[str]] = {}
        for heading in dict.fromkeys(name for part in self.parts for name in part.spec.show):
            cells = _in_a_row([_cells_of(part, heading) for part in self.parts])
            (filled,) = ((cells != "") & (self.unit != UNKNOWN)).nonzero()
            order = filled[self.time[filled].argsort(kind="stable")]
            latest = np.full(len(self.unit_names), "", dtype=object)
            latest[self.unit[order]] = cells[order]  # the last one that is assigned stays
            shown[heading] = latest.tolist()
        return shown

    def groups(self, inventories: Sequence[InventoryPart]) -> tuple[list[str], Indices, Indices]:
        """The names of the groups, the group of each record, and that of each unit."""
        names: dict[str, int] = {}

        def numbers(part: LogPart | InventoryPart) -> Indices:
            if not part.spec.by:
                return np.full(len(part.unit), NO_GROUP)
            texts = part.records.texts["by"]
            own = [names.setdefault(text or "(blank)", len(names)) for text in texts]
            return np.array(own)[part.records.codes["by"]]

        of_unit = np.full(len(self.unit_names), NO_GROUP)
        if any(part.spec.by for part in inventories):
            for part in inventories:
                of_unit[part.unit] = numbers(part)
            return list(names), of_unit[self.unit], of_unit

        of_record = _in_a_row([numbers(part) for part in self.parts])
        if len(self.parts) > 1 or inventories:
            # A unit may move to another group, so a row without one gets that of the row before.
            order = np.lexsort((self.time, self.unit))
            order = order[self.unit[order] != UNKNOWN]
            named = order[of_record[order] != NO_GROUP]
            of_unit[self.unit[named[::-1]]] = of_record[named[::-1]]  # its first
            position = np.where(of_record[order] != NO_GROUP, np.arange(len(order)), 0)
            before = order[np.maximum.accumulate(position)]
            follows = (self.unit[before] == self.unit[order]) & (of_record[before] != NO_GROUP)
            of_record[order] = np.where(follows, of_record[before], of_unit[self.unit[order]])
        return list(names), of_record, of_unit


def _severity(part: LogPart) -> Floats | None:
    if not (part.findings and part.findings.bands.cuts):
        return None
    scores = part.findings.scores(np.arange(len(part.unit)))
    return scores if part.findings.bands.is_rising else -scores


def _cells_of(part: LogPart, heading: str) -> NDArray[Any]:
    if heading not in part.spec.show:
        return np.full(len(part.unit), "", dtype=object)
    role = part.records.roles("show")[list(part.spec.show).index(heading)]
    return np.array(part.records.texts[role], dtype=object)[part.records.codes[role]]


def _in_a_row(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    """Without a copy if there is only one, which may have millions of rows."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
