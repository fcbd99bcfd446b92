"""The same unit in several tables, which may each write its name in their own way."""

from collections.abc import Sequence

import numpy as np

from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading.cells import UNIT_PARTS
from qcontrol.fleet.logs.reading.times import number
from qcontrol.model.arrays import Indices
from qcontrol.model.names import loosely

UNKNOWN = -1


class UnitIndex:
    """A name matches as it is written, or else despite case, spacing and leading zeros."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.warnings: list[str] = []

    def find(self, names: Sequence[str], source: str, may_add: bool = False) -> Indices:
        """In a table that `may_add` units, two names that look alike are two units."""
        numbers = {name: at for at, name in enumerate(self.names)}
        found = np.array([numbers.get(name, UNKNOWN) for name in names], dtype=np.intp)
        unknown = np.flatnonzero(found == UNKNOWN).tolist()
        if not unknown:
            return found

        free = np.setdiff1d(np.arange(len(self.names)), found if may_add else []).tolist()
        ours = _by_likeness(self.names, free)
        alike = [
            (at, ours[key][0])
            for key, theirs in _by_likeness(names, unknown).items()
            if len(ours.get(key, ())) == 1 and (len(theirs) == 1 or not may_add)
            for at in theirs
        ]
        for at, unit in alike:
            found[at] = unit
        if alike:
            at, unit = alike[0]
            self.warnings.append(
                sentences.units_matched_loosely(len(alike), names[at], self.names[unit], source)
            )
        return found

    def add(self, names: Sequence[str], source: str) -> Indices:
        found = self.find(names, source, may_add=True)
        (new,) = (found == UNKNOWN).nonzero()
        found[new] = len(self.names) + np.arange(len(new))
        self.names += [names[at] for at in new.tolist()]
        return found

    def sort(self) -> Indices:
        """Put the names in order, so that the order of the tables changes nothing. Returns the
        new number of each unit."""
        order = sorted(range(len(self.names)), key=self.names.__getitem__)
        self.names = [self.names[at] for at in order]
        return np.argsort(order)


def _by_likeness(names: Sequence[str], among: list[int]) -> dict[object, list[int]]:
    def likeness(part: str) -> str | float:
        value = number(part) if part.replace(".", "", 1).isdecimal() and len(part) < 16 else None
        return loosely(part) if value is None else value

    groups: dict[object, list[int]] = {}
    for at in among:
        groups.setdefault(tuple(map(likeness, names[at].split(UNIT_PARTS))), []).append(at)
    return groups
