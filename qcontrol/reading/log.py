"""A table of inspection records, one row for each observation."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from qcontrol.errors import Fault, Place, QcontrolError, counted, error, listing, suggestion
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.limits import MAX_FAULTS, MAX_STATES
from qcontrol.model.log import BLANK, DATE_ORDERS, PERIOD_DAYS, Log
from qcontrol.reading.table import SPACES, Row, Table, read_table
from qcontrol.reading.text import Source
from qcontrol.reading.times import read_times
from qcontrol.reading.values import Names, loosely, shortened

_REVISED = dict.fromkeys(["yes", "y", "true", "1", "1.0"], 1)
_REVISED |= dict.fromkeys(["no", "n", "false", "0", "0.0", "-", ""], 0)
_NO_VALUE = {"", "nan", "n/a", "#n/a", "#ref!", "#value!", "#div/0!", "#name?"}
_HEADER_SEARCH = 100  # rows


def load_log(
    path: Source,
    states: Sequence[str],
    *,
    failure: str | None = None,
    unit: str = "unit",
    time: str = "time",
    state: str = "state",
    revised: str | None = None,
    period: str | None = None,
    date_order: str | None = None,
) -> Log:
    """Read inspection records. `states` are best first; `failure` is the last, or follows them.

    `unit`, `time`, `state` and `revised` name the columns; "revised" is used if it is there.
    """
    names = _state_names(states, failure)
    for value, known in ((period, PERIOD_DAYS), (date_order, DATE_ORDERS)):
        if value is not None and value not in known:
            raise error(f"unknown period or date order '{value}'", suggestion(value, known))
    wanted = {"unit": unit, "time": time, "state": state} | (
        {"revised": revised} if revised else {}
    )
    table = read_table(path, [*names, *wanted.values()])
    records = _Records(table, wanted)
    warnings = list(table.warnings)
    finder = Names(names)

    def unknown_state(text: str) -> Fault:
        hint = f"{suggestion(text, names)} (a blank cell is no observation)"
        return Fault(f"unknown state '{shortened(text)}'", hint)

    def unknown_flag(text: str) -> Fault:
        return Fault(f"'{shortened(text)}' does not say whether it was revised", "write yes or no")

    found = records.coded(
        "state", lambda text: finder.index(text) if text else BLANK, unknown_state
    )
    renewed = records.coded("revised", lambda text: _REVISED.get(text.lower()), unknown_flag) > 0
    used = np.flatnonzero((found != BLANK) | renewed)
    units = records.units(used, warnings)
    times = records.times(used, period, date_order)
    if records.faults:
        raise QcontrolError(*sorted(records.faults, key=lambda fault: fault.place or ()))

    # A revision without a state comes after an observation at the same time.
    order = np.lexsort((found[used] == BLANK, times, units))
    rows, units, times = used[order], units[order], times[order]
    seen = found[rows]
    renewed = renewed[rows] | ((seen == len(names) - 1) & (failure is not None))
    repeats = (
        np.flatnonzero((np.diff(units) == 0) & (np.diff(times) == 0) & (seen[1:] != BLANK)) + 1
    )
    conflicts = repeats[
        (seen[repeats] != seen[repeats - 1]) | (renewed[repeats] != renewed[repeats - 1])
    ]
    if len(conflicts):
        raise QcontrolError(
            *(records.conflict(rows[at], rows[at - 1]) for at in conflicts[: MAX_FAULTS + 1])
        )
    return Log(
        source=table.source,
        states=names,
        has_failure=failure is not None,
        unit=np.delete(units, repeats),
        time=np.delete(times, repeats),
        state=np.delete(seen, repeats),
        revised=np.delete(renewed, repeats),
        rows=len(found),
        blank_rows=int(np.count_nonzero(found == BLANK)),
        warnings=tuple(warnings),
    )


def _state_names(states: Sequence[str], failure: str | None) -> tuple[str, ...]:
    names = tuple(map(str, states))
    if failure is not None and names[-1:] != (failure,):
        names = (*names, failure)
    if len(set(names)) < len(names) or not all(names):
        raise error("the states must have distinct names, with the failure last")
    if not 1 <= len(names) - (failure is not None) <= MAX_STATES:
        raise error(f"there must be 1 to {MAX_STATES:,} working states")
    return names


class _Records:
    """The columns that matter, below the header, and the faults found in them."""

    def __init__(self, table: Table, wanted: Mapping[str, str]) -> None:
        self._table = table
        self.faults: list[Fault] = []
        top, self._positions = self._find_header(wanted)
        header = table.cells(table.rows[top])
        self._rows: list[Row] = []
        self._columns: dict[str, list[str]] = {role: [] for role in self._positions}
        appenders = [(self._columns[role].append, at) for role, at in self._positions.items()]
        for row in table.rows[top + 1 :]:
            cells = table.cells(row)
            if len(cells) != len(header):
                self._check_width(row, cells, len(header))
                cells += [""] * len(header)
            if cells != header:  # files that were joined repeat their header
                self._rows.append(row)
                for append, position in appenders:
                    append(cells[position])
        if not self._rows:
            raise error("the table has no rows below its header", "", table.place(table.rows[top]))

    def _find_header(self, wanted: Mapping[str, str]) -> tuple[int, dict[str, int]]:
        table = self._table
        roles = {
            role: name.strip().casefold() for role, name in {"revised": "revised", **wanted}.items()
        }
        candidates = [table.cells(row) for row in table.rows[:_HEADER_SEARCH]]
        folded = [[cell.casefold() for cell in cells] for cells in candidates]
        top = max(
            range(len(folded)),
            key=lambda at: (
                sum(name in folded[at] for name in roles.values()),
                min(3, sum(map(bool, folded[at]))),
            ),
        )
        header, place, faults = folded[top], table.place(table.rows[top]), []
        for role, name in roles.items():
            if role in wanted and name not in header:
                hint = f"name it with --{role}; the columns are {listing(candidates[top], most=12)}"
                faults.append(Fault(f"there is no column '{wanted[role]}'", hint, place))
            elif header.count(name) > 1:
                faults.append(Fault(f"two columns are called '{name}'", "rename one", place))
        if faults:
            raise QcontrolError(*faults)
        return top, {role: header.index(name) for role, name in roles.items() if name in header}

    def _check_width(self, row: Row, cells: list[str], width: int) -> None:
        """Cells past the header mean that the columns have shifted, as does a gap among spaces."""
        table, last = self._table, width - 1
        may_be_left_off = last in (self._positions["state"], self._positions.get("revised"))
        has_gap = table.separator == SPACES and len(cells) < width - may_be_left_off
        if (has_gap or (any(cells[width:]) and table.separator)) and len(self.faults) <= MAX_FAULTS:
            message = f"this row has {counted(len(cells), 'cell')}, but the header has {width}"
            hint = 'write "" for a blank' if has_gap else "put a cell with the separator in quotes"
            self.faults.append(Fault(message, hint, table.place(row)))

    def _place(self, role: str, row: int) -> Place:
        return self._table.place(self._rows[row], self._positions[role])

    def coded(
        self, role: str, code: Callable[[str], int | None], fault: Callable[[str], Fault]
    ) -> Indices:
        """A column as codes. Each text that has none is one fault, at its first row."""
        column = self._columns.get(role, [""] * len(self._rows))
        codes = {text: code(text) for text in dict.fromkeys(column)}
        for text in [text for text, value in codes.items() if value is None][: MAX_FAULTS + 1]:
            message, hint, _ = fault(text)
            if (count := column.count(text)) > 1:
                message += f", here and in {counted(count - 1, 'later row')}"
            self.faults.append(Fault(message, hint, self._place(role, column.index(text))))
        return np.array([codes[text] or 0 for text in column], dtype=np.intp)

    def _filled(self, role: str, rows: Indices) -> list[str]:
        column = self._columns[role]
        cells = [column[row] for row in rows.tolist()]
        if empty := {text for text in set(cells) if text.casefold() in _NO_VALUE}:
            for at in [at for at, cell in enumerate(cells) if cell in empty][: MAX_FAULTS + 1]:
                place = self._place(role, rows[at])
                self.faults.append(Fault(f"this row has no {role}", "fill it in", place))
        return cells

    def units(self, rows: Indices, warnings: list[str]) -> Indices:
        """Number the units in sorted order, so that the order of the rows changes nothing."""
        cells = self._filled("unit", rows)
        numbers = {text: number for number, text in enumerate(sorted(set(cells)))}
        spellings: dict[str | float, str] = {}
        for text in numbers:
            if (other := spellings.setdefault(loosely(text), text)) != text:
                message = f"'{other}' and '{text}' look alike, but count as different units"
                place = self._place("unit", rows[cells.index(text)])
                warnings.append(Fault(message, "", place).as_warning())
                break
        return np.array([numbers[text] for text in cells], dtype=np.intp)

    def times(self, rows: Indices, period: str | None, date_order: str | None) -> Floats:
        cells = self._filled("time", rows)

        def place(text: str) -> Place:
            return self._place("time", rows[cells.index(text)])

        periods: Mapping[str, float] = {}
        try:
            distinct = [text for text in dict.fromkeys(cells) if text.casefold() not in _NO_VALUE]
            periods = read_times(distinct, period, date_order, place)
        except QcontrolError as failure:
            self.faults += failure.faults
        return np.array([periods.get(text, 0) for text in cells], dtype=float)

    def conflict(self, row: int, other: int) -> Fault:
        unit, time = (self._columns[role][row] for role in ("unit", "time"))
        return Fault(
            f"this row conflicts with line {self._rows[other].line}: "
            f"both are unit '{shortened(unit)}' at time {time}",
            "keep one; after a failure or a revision the unit counts as new without a second row",
            self._place("state", row),
        )
