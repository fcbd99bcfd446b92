"""What the cells of a log mean: states, flags, units and numbers."""

from collections.abc import Sequence

import numpy as np

from qcontrol.errors import Fault, error, suggestion
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.log import BLANK, RUNNING
from qcontrol.reading.logs.digits import with_unclear_thousands
from qcontrol.reading.logs.records import Records
from qcontrol.reading.logs.times import number
from qcontrol.reading.values import Names, loosely, shortened

_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "\N{CHECK MARK}", "\N{HEAVY CHECK MARK}"}
_NO = {"no", "n", "false", "f", "0", "0.0", "-"}
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", ".")
_NO_VALUES = {"-", "?", "#ref!", "#value!", "#div/0!", "#name?"}


class Cells:
    def __init__(self, records: Records, missing: Sequence[str]) -> None:
        self._records = records
        self._asked = {loosely(code) for code in missing}

    def is_missing(self, text: str) -> bool:
        return text.casefold() in _MISSING or loosely(text) in self._asked

    def lacks_value(self, text: str) -> bool:
        """For a unit or a time, where the user's codes for a missing state do not apply."""
        return text.casefold() in _MISSING or text.casefold() in _NO_VALUES

    def states(self, role: str, names: tuple[str, ...], cuts: Sequence[float]) -> Indices:
        finder = Names(names)

        def state(text: str) -> int | None:
            score = number(text) if cuts else None
            if score is not None and not self.is_missing(text):
                # With one cut, a higher score is taken to be better.
                is_rising = cuts[0] < cuts[-1]
                return sum(score > cut if is_rising else score < cut for cut in cuts)
            index = finder.index(text) if text else None
            if index is None and self.is_missing(text):
                return BLANK
            return RUNNING if index is None and text.casefold() == "running" else index

        scores = [text for text in self._records.texts[role] if finder.index(text) is None]
        are_scores = not cuts and sum(number(text) is not None for text in scores) > 3

        def fault(text: str) -> Fault:
            hint = f"{suggestion(text, names)} (if it means no observation, add it to --missing)"
            if are_scores:
                hint = "if the column holds scores, cut them into states with --bands"
            return Fault(f"unknown state '{shortened(text)}'", hint)

        before = len(self._records.faults)
        values = self._records.read(role, state, fault)
        if are_scores:
            del self._records.faults[before + 3 :]
        return np.nan_to_num(values).astype(np.intp)[self._records.codes[role]]

    def idle_options(self, role: str, names: tuple[str, ...], cuts: Sequence[float]) -> list[str]:
        warnings = []
        if cuts and all(number(text) is None for text in self._records.texts[role]):
            warnings.append("--bands has no effect: the states are not scores")
        for name in names:
            if loosely(name) in self._asked:
                warnings.append(f"--missing has no effect on '{name}', which is a state")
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

    def amounts(self, role: str, among: Flags, may_be_missing: bool = False) -> Floats:
        """Numbers of 0 or more, with NaN for one that is missing."""

        def amount(text: str) -> float | None:
            if may_be_missing and self.lacks_value(text):
                return np.nan
            value = number(text)
            return value if value is not None and 0 <= value < 1e100 else None

        def fault(text: str) -> Fault:
            return Fault(f"cannot read the {role} '{shortened(text)}'", "give a number, 0 or more")

        values = self._records.read(role, amount, fault, among)
        self._refuse_thousands(role)
        return values[self._records.codes[role]]

    def _refuse_thousands(self, role: str) -> None:
        records = self._records
        numbers = {text: value for text in records.texts[role] if (value := number(text))}
        unclear = with_unclear_thousands(numbers, records.separator)
        # Beside decimal points, a comma can only separate thousands.
        if any("." in text for text in numbers):
            unclear = next((text for text in numbers if "," in text), unclear)
        if unclear:
            message = f"the {role} '{unclear}' could have a decimal or a thousands separator"
            hint = "remove thousands separators, and write all decimals alike"
            records.faults.append(Fault(message, hint, records.place_of(role, unclear)))

    def require(self, role: str, among: Flags) -> None:
        def fault(text: str) -> Fault:
            noun = role.split()[0]
            hint = f"'{text}' means that there is none; rename it if it is a real {noun}"
            return Fault(f"this row has no {noun}", hint if text else "fill it in")

        self._records.read(role, lambda text: None if self.lacks_value(text) else 0, fault, among)

    def units(self, among: Flags, warnings: list[str]) -> tuple[Indices, Sequence[str]]:
        """Number the units in sorted order, so that the order of the rows changes nothing."""
        records = self._records
        roles = sorted(role for role in records.texts if role.startswith("unit"))
        if not roles:
            return records.rows()
        units, names = np.zeros(len(records), dtype=np.intp), [""]
        for role in roles:
            self.require(role, among)
            self._warn_of_look_alikes(role, warnings)
            texts = records.texts[role]
            order = sorted(range(len(texts)), key=texts.__getitem__)
            ranks = np.argsort(order)[records.codes[role]]
            if role == roles[0]:
                units, names = ranks, [texts[code] for code in order]
                continue
            pairs, units = np.unique(units * len(texts) + ranks, return_inverse=True)
            parts = (divmod(pair, len(texts)) for pair in pairs.tolist())
            names = [f"{names[first]} / {texts[order[second]]}" for first, second in parts]
        return units, names

    def _warn_of_look_alikes(self, role: str, warnings: list[str]) -> None:
        spellings: dict[str | float, str] = {}
        for text in sorted(self._records.texts[role]):
            other = spellings.setdefault(loosely(text), text)
            if other != text:
                message = f"'{other}' and '{text}' look alike, but count as different units"
                warnings.append(Fault(message, "", self._records.place_of(role, text)).as_warning())
                return


def checked_cuts(bands: Sequence[float], working: int, states: int) -> list[float]:
    cuts = list(map(float, bands))
    if cuts and len(cuts) not in (working - 1, states - 1):
        raise error(f"{working} states need {working - 1} cuts in --bands, not {len(cuts)}")
    if len(set(np.sign(np.diff(cuts)).tolist())) > 1 or len(set(cuts)) < len(cuts):
        raise error("the cuts in --bands must all fall, or all rise", "list them best first")
    return cuts
