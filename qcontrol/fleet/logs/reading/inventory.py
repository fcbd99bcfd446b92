"""An inventory: a row for each unit, with its size, its group and when it was built."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcontrol.errors import Fault, QcontrolError
from qcontrol.fleet.logs.reading.cells import Cells
from qcontrol.fleet.logs.reading.columns import amounts_of, build_dates
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.reading.values import shortened
from qcontrol.time.clock import Clock


@dataclass(eq=False)
class InventoryPart:
    """Each array has a value for each record. `unit` indexes this part's own `unit_names`."""

    spec: LogSpec
    records: Records
    unit: Indices
    unit_names: Sequence[str]
    size: Floats | None
    built: list[Floats]  # for each such column


def read_inventory(records: Records, spec: LogSpec, clock: Clock) -> InventoryPart:
    cells = Cells(records, spec.missing_codes)
    every = np.ones(len(records), dtype=bool)
    unit, names = cells.units(every)
    size = amounts_of(records, cells, "size", every, may_be_missing=True) if spec.size else None
    if spec.date_order or spec.date_format:
        clock = clock._replace(date_order=spec.date_order, date_format=spec.date_format)
    built = [
        build_dates(records, cells, role, every, clock, zero_is_none=True)
        for role in records.roles("built")
    ]
    records.raise_faults()
    return InventoryPart(spec, records, unit, names, size, built)


def require_each_unit_once(parts: Sequence[InventoryPart]) -> None:
    """The parts have the log's own numbers for their units by now."""
    units = np.concatenate([part.unit for part in parts])
    starts = np.cumsum([0, *(len(part.unit) for part in parts)])
    order = units.argsort(kind="stable")
    (again,) = (np.diff(units[order]) == 0).nonzero()

    def fault(first: int, second: int) -> Fault:
        places = []
        for row in (first, second):
            part = int(starts.searchsorted(row, "right")) - 1
            places.append(parts[part].records.place("unit", row - starts[part]))
        name = shortened(parts[part].unit_names[units[second]])
        first_place = places[0].seen_from(places[1])
        return Fault(
            f"the unit '{name}' is in the inventory twice: here and in {first_place}",
            "keep one row; if they are different units, name each of their columns in 'unit:'",
            places[1],
        )

    if len(again):
        raise QcontrolError(*(fault(*order[at : at + 2]) for at in again[: MAX_FAULTS + 1]))


def cells_by_unit(parts: Sequence[InventoryPart], units: int) -> dict[str, list[str]]:
    """The columns to `show`."""
    shown: dict[str, list[str]] = {}
    for part in parts:
        records = part.records
        for role, heading in zip(records.roles("show"), part.spec.show, strict=True):
            cells = shown.setdefault(heading, [""] * units)
            for unit, code in zip(part.unit.tolist(), records.codes[role].tolist(), strict=True):
                cells[unit] = records.texts[role][code]
    return shown
