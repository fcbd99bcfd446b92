"""Numbers as a gauge or a laboratory writes them: 11.4 mm, and <2."""

import re
from collections import Counter
from typing import NamedTuple

from qcontrol.fleet.logs.reading.majority import Tally
from qcontrol.fleet.logs.reading.times import number

_MEASURE = re.compile(
    r"(?P<limit>[<>]=?|[≤≥])?\s*(?P<number>.*?\d(?: ?%)?)\s*(?P<unit>[^\d\s.,<>=+*?/%-]\S{0,11})?"
)
_LONGEST = 60


class Measured(NamedTuple):
    number: str
    limit: str = ""  # such as "<=", if the value is only known to lie beyond the number
    unit: str = ""


def measured(text: str) -> Measured | None:
    if number(text) is not None:
        return Measured(text)
    found = _MEASURE.fullmatch(text) if len(text) <= _LONGEST else None
    if not found or number(found["number"]) is None:
        return None
    limit = (found["limit"] or "").replace("≤", "<=").replace("≥", ">=")
    return Measured(found["number"], limit, found["unit"] or "")


def measures_in(column: Tally) -> dict[str, Measured]:
    """The cells that have no unit, or that of most rows. No unit is converted."""
    measures = {text: each for text in column.texts if (each := measured(text))}
    rows: Counter[str] = Counter()
    for text, each in measures.items():
        rows[each.unit.casefold()] += column.rows[text]
    if len(rows) < 2:
        return measures
    ((usual, count),) = rows.most_common(1)
    units = ("", usual) if 2 * count > rows.total() else ("",)
    return {text: each for text, each in measures.items() if each.unit.casefold() in units}
