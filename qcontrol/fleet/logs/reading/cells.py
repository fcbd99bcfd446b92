"""What the cells of a log mean: blanks, flags and units."""

from collections.abc import Sequence

import numpy as np

from qcontrol.errors import Fault
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading.measures import measured
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.fleet.logs.reading.times import number
from qcontrol.model.arrays import Flags, Indices, numbered
from qcontrol.model.names import loosely
from qcontrol.reading.values import UNSAVED_FORMULA, shortened

UNIT_PARTS = " / "  # between the cells that name a unit together
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "\N{CHECK MARK}", "\N{HEAVY CHECK MARK}"}
_NO = {"no", "n", "false", "f", "0", "0.0", "-"}
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", ".")
_NO_VALUES = {*_MISSING, "-", "?", "#ref!", "#value!", "#div/0!", "#name?"}


class Cells:
    def __init__(self, records: Records, missing: Sequence[str]) -> None:
        self._records = records
        self.missing_codes = [str(code) for code in missing]
        self._asked = {loosely(code) for code in self.missing_codes}
        self._asked_numbers = {number(code) for code in self.missing_codes} - {None}

    def is_missing(self, text: str) -> bool:
        if text.casefold() in _MISSING:
            return True
        return self.is_asked_missing(text)

    def is_asked_missing(self, text: str) -> bool:
        if not self._asked:
            return False
        return loosely(text) in self._asked or number(text) in self._asked_numbers

    def lacks_value(self, text: str) -> bool:
        """For a unit or a time, where the user's codes for a missing state do not apply."""
        return text.casefold() in _NO_VALUES

    def idle_options(self, role: str, spec: LogSpec) -> list[str]:
        warnings = []
        if len(spec.bands) and not any(map(measured, self._records.texts[role])):
            warnings.append(sentences.idle_bands())
        if spec.on_cut and not len(spec.bands):
            warnings.append(sentences.idle_without("on_cut", "bands"))
        for name in spec.all_states:
            if loosely(name) in self._asked:
                warnings.append(sentences.idle_missing(name))
        return warnings

    def revised(self) -> Flags:
        if "revised" not in self._records.texts:
            return np.zeros(len(self._records), dtype=bool)

        def flag(text: str) -> bool | None:
            if text.lower() in _YES:
                return True
            return False if text.lower() in _NO or self.is_missing(text) else None

        def fault(text: str) -> Fault:
            message = f"'{shortened(text)}' does not say whether it was revised"
            return Fault(message, "write yes or no")

        return (self._records.read("revised", flag, fault) > 0)[self._records.codes["revised"]]

    def require(self, role: str, among: Flags) -> None:
        def fault(text: str) -> Fault:
            noun = role.split()[0]
            hint = f"'{text}' means that there is none; rename it if it is a real {noun}"
            return Fault(f"this row has no {noun}", hint if text else "fill it in")

        records = self._records
        if (
            any(map(self.lacks_value, records.texts[role]))
            or UNSAVED_FORMULA in records.texts[role]
        ):
            records.read(role, lambda text: None if self.lacks_value(text) else 0, fault, among)

    def units(self, among: Flags) -> tuple[Indices, Sequence[str]]:
        """Number the units in sorted order, so that the order of the rows changes nothing."""
        records = self._records
        roles = records.roles("unit")
        if not roles:
            return records.rows()
        units = np.zeros(len(records), dtype=np.intp)
        names = [""]
        for role in roles:
            self.require(role, among)
            texts = records.texts[role]
            order = sorted(range(len(texts)), key=texts.__getitem__)
            self._warn_of_look_alikes(role, order)
            ranks = np.argsort(np.array(order, dtype=np.intp))[records.codes[role]]
            if role == roles[0]:
                units = ranks
                names = [texts[code] for code in order]
                continue
            pairs, units = numbered(units * len(texts) + ranks)
            parts = (divmod(pair, len(texts)) for pair in pairs.tolist())
            names = [names[first] + UNIT_PARTS + texts[order[second]] for first, second in parts]
        return units, names

    def _warn_of_look_alikes(self, role: str, order: list[int]) -> None:
        texts = self._records.texts[role]
        if len(set(map(loosely, texts))) == len(texts):
            return
        spellings: dict[str | float, str] = {}
        for text in map(texts.__getitem__, order):
            other = spellings.setdefault(loosely(text), text)
            if other != text:
                place = self._records.place_of(role, text)
                self._records.warnings.append(sentences.units_look_alike(other, text, place))
                return
