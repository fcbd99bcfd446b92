"""The argument `lasts` of a `Problem`, where some of its stays have a law."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qcontrol.errors import error
from qcontrol.model.arrays import one_number
from qcontrol.model.lives import Law
from qcontrol.model.lives.laws import Exponential
from qcontrol.model.lives.stating import MEASURES, stated_law
from qcontrol.model.machine.matching import Matcher
from qcontrol.model.wear import is_law
from qcontrol.time.scale import Timescale
from qcontrol.time.units import Measure


def laws_in(lasts: Any, states: Sequence[str] | None, scale: Timescale) -> dict[str, Any]:
    """The arguments that take its place."""
    if is_law(lasts):
        lasts = [lasts] * (1 if states is None else len(states))
    if not isinstance(lasts, Mapping):
        return {"lasts": None, "laws": [_law(each, scale) for each in lasts]}
    laws = [_law(each, scale) for each in lasts.values()]
    names = tuple(map(str, lasts if states is None else states))
    numbers = {state: at for at, state in enumerate(lasts)}
    places = Matcher(names).by_state("lasts", numbers, math.inf)
    in_order = [laws[int(at)] if at < np.inf else None for at in places.tolist()]
    return {"lasts": None, "laws": in_order, "states": names}


def _law(stay: Any, scale: Timescale) -> Law | None:
    if isinstance(stay, Law | None):
        return stay
    if not isinstance(stay, Mapping):
        mean = _in_periods(stay, Measure.TIME, "lasts", scale)
        return None if mean == math.inf else Exponential(1.0, mean)
    if "law" not in stay:
        raise error("a stay with keys needs a law", 'as in {"law": "weibull", "shape": 3, ...}')
    given = {
        key: _in_periods(value, MEASURES.get(key), key, scale)
        for key, value in stay.items()
        if key != "law"
    }
    return stated_law(str(stay["law"]), given).law()


def _in_periods(value: Any, measure: Measure | None, term: str, scale: Timescale) -> float:
    if measure is None:
        return one_number(term, value)
    read = scale.read(value, measure, term) if isinstance(value, str) else None
    return scale.bare(one_number(term, value), measure, term) if read is None else read
