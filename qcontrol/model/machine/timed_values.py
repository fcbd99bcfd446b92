"""The arguments of a `Problem` that may have a unit, in periods."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qcontrol.model.labels import has_text
from qcontrol.time.scale import Timescale
from qcontrol.time.units import Measure

_MEASURES = {
    "running_cost": Measure.RATE,
    "rates": Measure.RATE,
    "lasts": Measure.TIME,
    "max_interval": Measure.TIME,
    "inspection_time": Measure.TIME,
    "revision_time": Measure.TIME,
    "repair_time": Measure.TIME,
}


def without_units(arguments: dict[str, Any], scale: Timescale) -> dict[str, Any]:
    """Those that change, in periods."""

    def converted(values: Any, measure: Measure, term: str) -> Any:
        if not (scale.is_provisional or has_text(values)):
            return values
        return _mapped(values, partial(_in_periods, scale, measure, term))

    changed = {name: converted(arguments[name], each, name) for name, each in _MEASURES.items()}
    for field in ("treatments", "inspections"):
        changed[field] = list(arguments[field])
        for at, work in enumerate(changed[field]):
            time = converted(work.time, Measure.TIME, f"the time of '{work.name}'")
            if time is not work.time:
                changed[field][at] = replace(work, time=time)
    return changed


def _in_periods(scale: Timescale, measure: Measure, term: str, value: Any) -> Any:
    if not isinstance(value, str):
        return value if value is None else scale.bare(float(value), measure, term)
    read = scale.limit(value, term) if term == "max_interval" else scale.read(value, measure, term)
    return value if read is None else read


def _mapped(values: Any, convert: Callable[[Any], Any]) -> Any:
    """The same shape and labels, with each value converted."""
    if isinstance(values, Mapping):
        return {name: _mapped(value, convert) for name, value in values.items()}
    if hasattr(values, "apply"):  # a frame, whose columns are series; or a series
        return values.apply(_mapped, args=(convert,))
    if isinstance(values, np.ndarray):
        if not has_text(values):
            _mapped(values.tolist(), convert)  # only to check them, which keeps any labels
            return values
        return _mapped(values.tolist(), convert)
    if isinstance(values, list | tuple):
        return [_mapped(value, convert) for value in values]
    return convert(values)
