"""A log's columns of numbers and dates, with a value for each record."""

import numpy as np

from qcontrol.errors import Fault, Place, error
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.log import Clock
from qcontrol.reading.logs.cells import Cells
from qcontrol.reading.logs.records import Records
from qcontrol.reading.logs.times import option_time, read_times, time_on
from qcontrol.reading.values import UNSAVED_FORMULA, shortened


def times_of(
    records: Records, cells: Cells, used: Flags, asked: Clock, warnings: list[str]
) -> tuple[Floats, Clock]:
    if "time" not in records.texts:
        return cells.amounts("age", used), asked._replace(kind="ages")
    cells.require("time", used)
    texts, codes = records.texts["time"], records.codes["time"]
    in_use = [texts[code] for code in np.flatnonzero(np.bincount(codes[used]))]
    in_use = [text for text in in_use if not cells.lacks_value(text) and text != UNSAVED_FORMULA]
    periods, clock, doubts = read_times(
        in_use, asked, records.separator, lambda text: records.place_of("time", text)
    )
    warnings += doubts
    return np.array([periods.get(text, 0) for text in texts], dtype=float)[codes], clock


def births_of(
    records: Records, cells: Cells, used: Flags, times: Floats, clock: Clock
) -> Floats | None:
    """When each record's unit was new, or NaN."""
    if "age" in records.texts:
        return times - cells.amounts("age", used, may_be_missing=True)
    if "built" not in records.texts:
        return None

    def built(text: str) -> float | None:
        return np.nan if cells.is_missing(text) else time_on(clock, text)

    def fault(text: str) -> Fault:
        hint = "write it like the times, or add it to --missing"
        return Fault(f"cannot read the build date '{shortened(text)}'", hint)

    return records.read("built", built, fault, used)[records.codes["built"]]


def sizes_of(cells: Cells, units: Indices, times: Floats, count: int) -> Floats:
    """Each unit's latest size; NaN if it has none."""
    values = cells.amounts("size", np.ones(len(units), dtype=bool), may_be_missing=True)
    order = times.argsort(kind="stable")
    order = order[~np.isnan(values[order])]
    sizes = np.full(count, np.nan)
    sizes[units[order]] = values[order]
    return sizes


def end_of(
    until: str | float | None, clock: Clock, times: Floats, failure: str | None, warnings: list[str]
) -> float | None:
    if until is None:
        return None
    end, place = option_time(clock, "--until", until), Place(f"--until {until}")
    if end < times.max(initial=end):
        raise error(f"the log goes on until {clock.text(times.max())}", "give a later time", place)
    if failure is None:
        warnings.append("--until has no effect without a failure, since it shows no state")
    return end
