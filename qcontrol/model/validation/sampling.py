"""The rules for an inspection that gives `detects` or a `sample`, in the place of readings."""

import numpy as np

from qcontrol.errors import QcontrolError
from qcontrol.model.arrays import Floats, per_state
from qcontrol.model.limits import MAX_MAGNITUDE
from qcontrol.model.machine import sampling
from qcontrol.model.machine.checks import TOO_LARGE, Checks, Field
from qcontrol.model.machine.work import SAMPLING_BY_STATE, Inspection, Readings

_WAYS = ("readings", "detects", "defective", "mean")
_NEEDS = {"defective": ("sample",), "mean": ("sample", "sd"), "sd": ("mean",)}


def tabulated(method: Inspection, size: int, checks: Checks, *where: str | int) -> Readings | None:
    """Its readings, however they were given. None if it has none, or after a fault."""
    before = len(checks.faults)
    _check_keys(method, checks, where)
    values = {
        key: per_state(f"{key} of '{method.name}'", getattr(method, key), size)
        for key in SAMPLING_BY_STATE
        if getattr(method, key) is not None
    }
    for key, by_state in values.items():
        _check_values(key, by_state, checks, (*where, key))
    if len(checks.faults) > before:
        return None
    try:
        return _readings(method, values)
    except QcontrolError as failure:
        checks.fault(failure.faults[0].message, failure.faults[0].hint, *where, "sample")
        return None


def _check_keys(method: Inspection, checks: Checks, where: Field) -> None:
    given = [key for key in (*_WAYS, "sample", "sd") if getattr(method, key) is not None]
    ways = [key for key in _WAYS if key in given]
    if len(ways) > 1:
        message = f"{ways[1]} cannot stand beside {ways[0]}"
        checks.fault(message, "each says what the inspection shows; keep one", *where, ways[1])
    for key in given:
        for needed in _NEEDS.get(key, ()):
            if needed not in given:
                checks.fault(f"{key} needs {needed} beside it", f"add '{needed}:'", *where, key)
    if method.sample is None:
        return
    if ways in ([], ["detects"]):
        message = "a sample needs what it measures"
        checks.fault(message, "give defective, or mean and sd, for each state", *where, "sample")
    elif not (1 <= method.sample <= MAX_MAGNITUDE and method.sample % 1 == 0):
        message = f"sample is {method.sample:g}, but must be a whole number of items, 1 or more"
        checks.fault(message, "", *where, "sample")


def _check_values(key: str, values: Floats, checks: Checks, field: Field) -> None:
    for state in np.flatnonzero(values == np.inf).tolist():
        message = f"{key} has nothing for {checks.terms.label(state)}"
        checks.fault(message, "give it for every working state", *field)
    is_missing = values == np.inf
    if key == "mean":
        checks.each(values, is_missing | (np.abs(values) <= MAX_MAGNITUDE), TOO_LARGE, *field)
    elif key == "sd":
        is_valid = (values > 1 / MAX_MAGNITUDE) & (values <= MAX_MAGNITUDE)
        checks.each(values, is_missing | is_valid, "must be more than 0", *field)
    else:
        is_valid = (values >= 0) & (values <= 1)
        checks.each(values, is_missing | is_valid, "must be a chance, such as 0.4 or 40%", *field)


def _readings(method: Inspection, values: dict[str, Floats]) -> Readings | None:
    size = int(method.sample or 1)
    if "detects" in values:
        return sampling.detections(values["detects"])
    if "defective" in values:
        return sampling.counts_of_defectives(size, values["defective"])
    if "mean" in values:
        return sampling.ranges_of_mean(size, values["mean"], values["sd"])
    return method.readings
