"""What the cells of a column of work mean: nothing, a revision or a treatment."""

import numpy as np
from numpy.typing import NDArray

from qcontrol.caller import option
from qcontrol.errors import Fault, choice_of, did_you_mean, slip_of
from qcontrol.fleet.logs.log import NO_WORK, REVISION
from qcontrol.fleet.logs.reading.cells import Cells
from qcontrol.fleet.logs.reading.codes import CodeBook
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.model.limits import MAX_TREATMENTS
from qcontrol.model.names import loosely
from qcontrol.reading.values import Names, shortened

Kinds = NDArray[np.int16]

REVISE = "revise"
_REVISING = (REVISE, "revised", "revision")
_NOTHING_DONE = ("none", "no", "nothing", "inspect", "-")  # a plan's list says "inspect"


class TreatmentIndex:
    """Numbers the treatments of all tables of a log. Without a problem, any name is one."""

    def __init__(self, known: list[str] | None) -> None:
        self.is_open = known is None
        self.names = known or []

    def find(self, name: str) -> int | None:
        index = Names(self.names).index(name)
        return REVISION if index is None and loosely(name) in _REVISING else index

    def add(self, names: list[str]) -> None:
        """In sorted order, so that the order of the rows changes nothing."""
        for name in sorted(names):
            if self.is_open and len(self.names) < MAX_TREATMENTS and self.find(name) is None:
                self.names.append(name)


def kinds_of(records: Records, spec: LogSpec, treatments: TreatmentIndex) -> Kinds:
    """For each record: a treatment's number, REVISION or NO_WORK."""
    if "work" not in records.texts:
        usual = NO_WORK if spec.holds == "findings" else REVISION
        return np.full(len(records), usual, dtype=np.int16)
    cells = Cells(records, ())
    has_states = "state" in records.texts
    codes = CodeBook(spec.codes, lambda each: not (has_states and each and spec.are_findings(each)))

    def is_nothing(text: str) -> bool:
        return cells.is_missing(text) or text.casefold() in _NOTHING_DONE

    coded = [meaning[0] for meaning in codes.meanings.values() if meaning]
    uncoded = [text for text in records.tally("work").texts if codes.meaning(text) is None]
    # Where some work has a code, a word without one has been forgotten.
    treatments.add(coded or [text for text in uncoded if not is_nothing(text)])

    def kind(text: str) -> int | None:
        meaning = codes.meaning(text)
        if meaning is None:
            found = treatments.find(text)
            return NO_WORK if found is None and is_nothing(text) else found
        if len(meaning) > 1:
            return None
        return treatments.find(meaning[0]) if meaning else NO_WORK

    def fault(text: str) -> Fault:
        known = [REVISE, *treatments.names]
        cell = shortened(text)
        if meaning := codes.meaning(text):
            message = f"the code '{cell}' stands for '{', '.join(meaning)}'"
            return Fault(f"{message}, which is no kind of work", choice_of(known))
        if meant := slip_of(text, [*known, *codes.meanings]):
            return Fault(f"unknown kind of work '{cell}'", did_you_mean(meant))
        if codes.meanings:
            hint = f"add it to {option('codes')}, with null to drop it; or {choice_of(known)}"
            return Fault(f"unknown code or kind of work '{cell}'", hint)
        hint = f"{choice_of(known)}; or add it to the problem's treatments"
        if treatments.is_open:
            hint = f"there are over {MAX_TREATMENTS} kinds"
        return Fault(
            f"unknown kind of work '{cell}'", f"{hint}; 'codes:' in a records file renames work"
        )

    kinds = np.nan_to_num(records.read("work", kind, fault), nan=NO_WORK)
    return kinds.astype(np.int16)[records.codes["work"]]
