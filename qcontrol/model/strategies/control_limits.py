"""Which readings lead to a revision, in a chart that inspects at a fixed interval."""

import re
from collections.abc import Sequence

import numpy as np

from qcontrol.caller import either, option
from qcontrol.errors import error, listing, suggestion
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.machine.sampling import ranges_of
from qcontrol.model.machine.work import Readings
from qcontrol.numerals import parse_number

_LIMIT = re.compile(r"\s*(?P<side>[<>])=?(?P<number>.+)")
_SHIFTED = 0.01  # readings; a state whose mean one is nearer to the best state's has not shifted


def _limit_in(text: str) -> tuple[str, float] | None:
    """The side and the value of a control limit, such as "<497"."""
    found = _LIMIT.fullmatch(text)
    value = parse_number(found["number"]) if found else None
    return None if found is None or value is None else (found["side"], value)


def revised_readings(readings: Readings, revise_at: str | Sequence[str] | None) -> Flags:
    """From one reading on, or beyond any of some limits on a sample's mean."""
    names = readings.names
    given = [revise_at] if isinstance(revise_at, str) else list(revise_at or ())
    ranges = ranges_of(names)
    if len(given) == 1 and given[0] in names:
        first = names.index(given[0])
        if ranges is not None:
            _refuse_if_two_sided(readings, ranges, first)
        return np.arange(len(names)) >= first
    revised = np.zeros(len(names), dtype=bool)
    for text in given:
        if text in names:
            raise error(f"'{text}' is a reading, which cannot stand beside other limits")
        limit = _limit_in(text)
        if limit is None:
            raise error(f"unknown reading '{text}'", suggestion(text, names))
        if ranges is None:
            message = f"'{text}' is a limit on a sample's mean, but this inspection has none"
            raise error(message, suggestion(text, names))
        revised |= _beyond(text, *limit, ranges)
    return revised


def _beyond(text: str, side: str, value: float, ranges: Floats) -> Flags:
    edges = _edges(ranges)
    if value not in edges:
        nearest = np.sort(edges[np.abs(edges - value).argsort(kind="stable")[:2]])
        hint = f"the nearest are {listing([f'{side}{edge:.15g}' for edge in nearest])}"
        raise error(f"'{text}' is not where one range of the mean ends and the next begins", hint)
    return np.asarray(ranges[:, 1] <= value if side == "<" else ranges[:, 0] >= value)


def _edges(ranges: Floats) -> Floats:
    return np.unique(ranges[np.isfinite(ranges)])


def _refuse_if_two_sided(readings: Readings, ranges: Floats, first: int) -> None:
    """The readings run from one side to the other, so none is the start of all that are worse."""
    usual = readings.chances @ np.arange(len(ranges))
    if not usual.min() + _SHIFTED < usual[0] < usual.max() - _SHIFTED:
        return
    edges = _edges(ranges)
    middles = ranges.clip(edges[0], edges[-1]).mean(axis=1)
    centre = readings.chances[0] @ middles
    distance = np.abs(ranges[first] - centre).min()
    low, high = (edges[np.abs(edges - centre - side * distance).argmin()] for side in (-1, 1))
    limits = [f"<{low:.15g}", f">{high:.15g}"]
    flags = " ".join(option("revise_at", limit, quoted=True) for limit in limits)
    message = f"the mean can shift either way, so '{readings.names[first]}' is no single limit"
    raise error(message, f"give one for each side, as in {either(flags, f'revise_at={limits}')}")
