"""What a table seems to be, by its first rows, when it is not what the options say."""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise

from qcontrol.caller import either, option
from qcontrol.errors import Fault, listing
from qcontrol.fleet.logs.reading.times import number
from qcontrol.reading.values import Names
from qcontrol.time.dates import day

_PAIR_WORDS = [
    ("before", "after"),
    ("from", "to"),
    ("prev", "next"),
    ("prev", "curr"),
    ("start", "end"),
]
_NO_RATING = r"dist|km|mile|chain|station|offset|node|date|time|year"
_QUANTITY = r"(?<![a-z])(cs|qty|quantity|pct|percent|share)(?![a-z])"
_MOST_NUMBERED_STATES = 10


class Glance:
    """`times` are the headings that could be times, by their position."""

    def __init__(
        self,
        headings: list[str],
        rows: Iterable[list[str]],
        times: dict[int, str],
        states: Sequence[str],
        has_scores: bool,
    ) -> None:
        self.times = times
        self._headings = headings
        self._rows = [row + [""] * (len(headings) - len(row)) for row in rows]
        self._states = Names(states)
        self._has_scores = has_scores

    def other_shape(self, role: str, named: Collection[str]) -> str | None:
        """The option for a shape that does without a column for this role."""
        if role not in ("unit", "time", "state"):
            return None
        if role != "unit" and len(self.times) > 1:
            wide = option("wide", True)
            if self._mostly(self.times, self._is_rating):
                return f"if the table has a column for each time, add {wide}"
            if self._mostly(self.times, _is_number) and not self._are_numbered_states():
                both = f"{wide} and {option('bands')}"
                return f"if the table has a column of scores for each time, add {both}"
        for words in _PAIR_WORDS:
            before, after = (self._column(_rating_called(word), self._is_rating) for word in words)
            if before and after:
                columns = option("before", before, quoted=True), option("after", after, quoted=True)
                options = either(" ", ", ").join([*columns, either("--gap N", "gap=N")])
                return f"if each row is a pair of findings, add {options}"
        if role == "state":
            return None
        one_survey = "if each unit has one row"
        if age := self._column(r"(?<![a-z])age(?![a-z])", _is_number):
            meaning = f"{shlex.quote(age)} is the time since it was new"
            return f"{one_survey}, and {meaning}, add {option('age', age, quoted=True)}"
        built = self._column("built|build|install|construct", _is_date)
        if built and role == "unit" and "built" not in named:
            meaning = f"{shlex.quote(built)} says when it was new"
            return f"{one_survey}, and {meaning}, add {option('built', built, quoted=True)}"
        return None

    def numeric_columns(self) -> list[int]:
        named = [at for at, heading in enumerate(self._headings) if heading]
        return [at for at in named if self._mostly([at], _is_number)]

    def quantities_fault(self) -> Fault | None:
        """The fault of a table that says how much of each unit is in each state."""
        named = [
            at for at, text in enumerate(self._headings) if self._states.index(text) is not None
        ]
        columns = list(self.times) if self._are_numbered_states() else named
        if len(columns) < 2 or not self._mostly(columns, _is_number):
            return None
        if self._mostly(columns, lambda text: self._states.index(text) is not None):
            return None
        headings = [self._headings[at] for at in columns]
        is_clear = not _is_number(headings[0]) and (
            columns == named or re.search(_QUANTITY, headings[0].casefold())
        )
        if not (is_clear or self._have_fixed_total(columns)):
            return None
        return Fault(
            f"the columns {listing(headings)} seem to say how much of each unit is in each state, "
            "and such a table is not supported",
            "give each unit one state for each inspection, in a column of its own",
        )

    def _are_numbered_states(self) -> bool:
        """CS1 to CS4, rather than 2019 to 2022."""
        numbers = sorted(number(text) or 0 for text in self.times.values())
        counting = [list(range(first, first + len(numbers))) for first in (0, 1)]
        return 1 < len(numbers) <= _MOST_NUMBERED_STATES and numbers in counting

    def _have_fixed_total(self, columns: list[int]) -> bool:
        """Whether rows that differ often add up to the same, as the parts of a whole do."""
        parts = [[number(row[at]) or 0 for at in columns] for row in self._rows]
        changes = [(one, other) for one, other in pairwise(parts) if one != other]
        kept = sum(abs(sum(one) - sum(other)) <= 1e-9 * sum(one) for one, other in changes)
        return kept > 0 and 2 * kept >= len(changes)

    def _is_rating(self, text: str) -> bool:
        return self._states.index(text) is not None or (self._has_scores and _is_number(text))

    def _mostly(self, columns: Iterable[int], test: Callable[[str], bool]) -> bool:
        cells = [row[at] for at in columns for row in self._rows if row[at]]
        return 2 * sum(map(test, cells)) > len(cells)

    def _column(self, pattern: str, test: Callable[[str], bool]) -> str | None:
        """The heading of the first column whose heading and cells both fit."""
        for at, heading in enumerate(self._headings):
            if re.search(pattern, heading.casefold()) and self._mostly([at], test):
                return heading
        return None


def _rating_called(word: str) -> str:
    """A pattern for headings such as prev_rating, but not from_km."""
    return rf"^(?!.*({_NO_RATING})).*(?<![a-z]){word}(ious|ent)?(?![a-z])"


def _is_number(text: str) -> bool:
    return number(text) is not None


def _is_date(text: str) -> bool:
    is_year = 1000 <= (number(text) or 0) <= 2500
    return is_year or any(day(text, order, False) is not None for order in ("dmy", "mdy"))
