"""What the cells of a column of findings mean: a state, one of several, or a method's reading."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Fault, choice_of, did_you_mean, slip_of, suggestion
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.log import BLANK, RUNNING, Finding
from qcontrol.fleet.logs.reading.cells import Cells
from qcontrol.fleet.logs.reading.codes import CodeBook, Meaning
from qcontrol.fleet.logs.reading.measures import measured
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.scores import Scores, checked_bands
from qcontrol.fleet.logs.reading.spec import LogSpec, says_running
from qcontrol.fleet.logs.reading.times import number
from qcontrol.model.arrays import Floats, Indices, numbered
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.model.names import loosely
from qcontrol.reading.values import Names, shortened

_RANGE = re.compile(r"\s*(?:-|\N{EN DASH}|\bto\b)\s*", re.IGNORECASE)
_ALTERNATIVES = re.compile(r"\s*(?:[/|]|\bor\b)\s*", re.IGNORECASE)
_STILL_RUNNING = ("running", "")  # a meaning that no list of names has
_FAILURE_EVENTS = {1, "yes", "y", "true", "f", "fail", "failed", "failure"}
_RUNNING_EVENTS = {0, "no", "n", "false", "s", "censored", "suspended", "suspension", "running"}
_EVENTS = _FAILURE_EVENTS | _RUNNING_EVENTS
_MOST_SCORE_FAULTS = 3


class FindingIndex:
    """Numbers the findings of all tables of a log: the states first, and then any others."""

    def __init__(self, states: Sequence[str]) -> None:
        self._states = len(states)
        self._numbers = {Finding((name,)): at for at, name in enumerate(states)}

    @property
    def others(self) -> tuple[Finding, ...]:
        return tuple(self._numbers)[self._states :]

    def number(self, finding: Finding) -> int:
        return self._numbers.setdefault(finding, len(self._numbers))


class FindingColumn:
    """`state` has each record's number in the `FindingIndex`, or BLANK or RUNNING."""

    def __init__(self, records: Records, role: str, spec: LogSpec, index: FindingIndex) -> None:
        self._records = records
        self._role = role
        self._spec = spec
        self._cells = Cells(records, spec.missing_codes)
        self._states = spec.all_states
        self._names = spec.finding_names if "method" in records.texts else self._states
        self._finder = Names(self._names)
        self._takes_any_reading = "method" in records.texts and spec.readings is None
        self._codes = CodeBook(spec.codes, self._is_code_for_state)
        self._rated = records.tally(role).where(self._is_rating)
        self.bands = checked_bands(spec)
        self.scored = Scores(self._rated.where(self._may_be_score), self.bands, records.separator)
        self._are_scores = (
            not self.bands.cuts
            and self._rated.mostly(self._is_score)
            and len(self._rated.where(self._is_score).texts) > _MOST_SCORE_FAULTS
        )
        records.warnings += self.scored.warnings(self._states, partial(records.place_of, role))
        self.state = self._numbers(self._meanings(), index)

    def scores(self, records: Indices) -> Floats:
        """NaN for a record without one."""
        by_code = [self.scored.values.get(text, np.nan) for text in self._records.texts[self._role]]
        return np.array(by_code)[self._records.codes[self._role][records]]

    def _is_code_for_state(self, meaning: Meaning) -> bool:
        return "work" not in self._records.texts or self._spec.are_findings(meaning)

    def _coded(self, text: str) -> Meaning | None:
        meaning = self._codes.meaning(text)
        # In a table with both, a code that drops some work must not drop a state of that name.
        is_finding = self._finder.index(text) is not None or number(text) is not None
        return None if meaning == () and "work" in self._records.texts and is_finding else meaning

    def _is_rating(self, text: str) -> bool:
        return not self._cells.is_missing(text) and self._coded(text) is None

    def _is_score(self, text: str) -> bool:
        return self._finder.index(text) is None and measured(text) is not None

    def _may_be_score(self, text: str) -> bool:
        """A state called 3a is none, but one called 3 is."""
        return number(text) is not None or self._finder.index(text) is None

    def _meanings(self) -> list[Meaning]:
        """Of each distinct cell."""
        records = self._records
        meanings = {text: self._meaning(text) for text in records.texts[self._role]}
        before = len(records.faults)
        records.read(self._role, lambda text: None if meanings[text] is None else 0, self._fault)
        if self._are_scores:
            del records.faults[before + _MOST_SCORE_FAULTS :]
        several = [text for text in self._rated.texts if len(meanings[text] or ()) > 1]
        if guessed := [text for text in several if meanings[text] != _STILL_RUNNING]:
            place = records.place_of(self._role, guessed[0])
            names = meanings[guessed[0]] or ()
            records.warnings.append(sentences.taken_as_one_of(guessed, names, place))
        return [meaning or () for meaning in meanings.values()]

    def _meaning(self, text: str) -> Meaning | None:
        if text in self.scored.values:
            return (self._states[self.scored.state(text)],)
        if text in self.scored.ranges:
            return self._named([self._states[state] for state in self.scored.ranges[text]])
        coded = self._coded(text)
        if coded is not None:
            named = self._named(coded)
            return _STILL_RUNNING if named is None and says_running(coded) else named
        is_event = self._spec.event is not None and loosely(text) in _EVENTS
        if text and not is_event and (name := self._named([text])):
            return name
        if self._spec.event is not None:
            return self._event(text)
        if self._cells.is_missing(text):
            return ()
        if says_running([text]):
            return _STILL_RUNNING
        return self._one_of_several(text) or ((text,) if self._takes_any_reading else None)

    def _event(self, text: str) -> Meaning | None:
        """A blank is refused: it may mean "no failure", and to leave those out would bias all."""
        if self._cells.is_asked_missing(text):
            return ()
        if loosely(text) in _FAILURE_EVENTS:
            return self._states[-1:]
        return _STILL_RUNNING if loosely(text) in _RUNNING_EVENTS else None

    def _named(self, texts: Sequence[str]) -> Meaning | None:
        """As the log spells them, best first. The failure is always seen, so it stands alone."""
        found = [self._finder.index(text) for text in texts]
        names = tuple(self._names[at] for at in sorted({at for at in found if at is not None}))
        if None in found or (len(names) > 1 and self._spec.failure in names):
            return None
        return names

    def _one_of_several(self, text: str) -> Meaning | None:
        """Such as "fair or poor" and "2/3"; and "2-4", which has 3 in it too."""
        if self.bands.cuts:
            return None
        ends = [self._finder.index(part) for part in _RANGE.split(text)]
        if len(ends) == 2 and ends[0] is not None and ends[1] is not None:
            best = min(ends[0], ends[1])
            worst = max(ends[0], ends[1])
            return self._named(self._names[best : worst + 1])
        return self._named(_ALTERNATIVES.split(text))

    def _fault(self, text: str) -> Fault:
        missing = option("missing")
        hint = (
            f"{choice_of(self._names)}, or add it to the states; "
            f"only if it means no observation, add it to {missing}"
        )
        if coded := self._coded(text):
            message = f"the code '{shortened(text)}' stands for '{', '.join(coded)}'"
            return Fault(f"{message}, which is no finding", choice_of(self._names))
        if self._spec.event is not None:
            hint = (
                "write 1, yes, F or failed for a failure, and 0, no, S or censored for none; "
                f"'codes:' in a records file takes other words, and {missing} leaves a row out"
            )
            return Fault(f"cannot read the event '{shortened(text)}'", hint)
        if text in self.scored.ranges:
            hint = f"say which it is with {option('codes')}"
            return Fault(f"the score '{shortened(text)}' may or may not be the failure", hint)
        if self.bands.cuts and (measure := measured(text)):
            message = f"the score '{shortened(text)}' is in {measure.unit}, unlike the others"
            return Fault(message, "give all scores in the unit of the cuts")
        if self._are_scores:
            hint = f"if the column holds scores, cut them into states with {option('bands')}"
            hint += "; if it mixes kinds of reading, keep one with 'where:' in a records file"
        elif meant := slip_of(text, self._names):
            hint = did_you_mean(meant)
        elif self.scored.values:
            hint = f"give a number; if it means no rating, add it to {missing}"
            if text.startswith(("<", ">")):  # such as <LOD, which is a finding
                hint = "give the limit as a number, or its state with 'codes:' in a records file"
            return Fault(f"cannot read the score '{shortened(text)}'", hint)
        elif self._codes.meanings:
            hint = f"add it to {option('codes')}, with a state or with null to drop it"
            return Fault(f"unknown code or state '{shortened(text)}'", hint)
        if self._spec.holds == "work":
            hint += "; if this column is not the condition after the work, add 'state: null'"
        return Fault(f"unknown state '{shortened(text)}'", hint)

    def _numbers(self, meanings: list[Meaning], index: FindingIndex) -> Indices:
        records = self._records
        codes = records.codes[self._role]

        def number_of(meaning: Meaning, method: str | None = None) -> int:
            if meaning in ((), _STILL_RUNNING):
                return RUNNING if meaning else BLANK
            is_failure = meaning == (self._spec.failure,)
            return index.number(Finding(meaning, None if is_failure else method))

        if "method" not in records.texts:
            return np.array(list(map(number_of, meanings)), dtype=np.intp)[codes]
        methods = self._methods()
        keys, which = numbered(codes.astype(np.intp) * len(methods) + records.codes["method"])
        numbers = []
        for at, key in enumerate(keys.tolist()):
            meaning = meanings[key // len(methods)]
            method = methods[key % len(methods)]
            numbers.append(number_of(meaning, method))
            fault = self._misfit(meaning, method) if numbers[-1] >= len(self._states) else None
            if fault and len(records.faults) <= MAX_FAULTS:
                place = records.place(self._role, int((which == at).argmax()))
                records.faults.append(fault._replace(place=place))
        return np.array(numbers, dtype=np.intp)[which]

    def _methods(self) -> list[str | None]:
        """The method that each distinct cell of that column names, if any."""
        records = self._records
        texts = records.texts["method"]
        known = list(texts if self._spec.readings is None else self._spec.readings)
        finder = Names(known)

        def method(text: str) -> float | None:
            index = finder.index(text) if self._spec.readings else None
            if index is None and self._cells.lacks_value(text):
                return np.nan
            return finder.index(text)

        def fault(text: str) -> Fault:
            return Fault(f"unknown method '{shortened(text)}'", suggestion(text, known))

        indices = records.read("method", method, fault).tolist()
        return [None if np.isnan(at) else known[int(at)] for at in indices]

    def _misfit(self, meaning: Meaning, method: str | None) -> Fault | None:
        """The fault of a reading that its method cannot give."""
        readings = self._spec.readings
        if method is not None and readings is None:
            return None
        possible = readings[method] if readings and method else self._states
        odd = next((name for name in meaning if name not in possible), None)
        if odd is None:
            return None
        if method is None:
            return Fault(f"'{shortened(odd)}' is no state, and this row names no method", "add it")
        return Fault(f"'{shortened(odd)}' is no reading of '{method}'", choice_of(possible))
