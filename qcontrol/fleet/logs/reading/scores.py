"""--bands: a column of scores, cut into states."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading import strays
from qcontrol.fleet.logs.reading.apart import Apart
from qcontrol.fleet.logs.reading.majority import Tally
from qcontrol.fleet.logs.reading.measures import measures_in
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.fleet.logs.reading.strays import Locate
from qcontrol.fleet.logs.reading.thousands import with_thousands
from qcontrol.fleet.logs.reading.times import number
from qcontrol.numerals import to_digits

_DIGITS = 12  # so that 0.1 + 0.7, as a program writes it, lies on the cut 0.8
_HUNDREDS = 100  # against smaller cuts, 1,200 is no thousand


class Bands(NamedTuple):
    """The cuts, best first, and the side to which a score on one belongs."""

    cuts: Sequence[float]
    on_cut_is_worse: bool

    @property
    def is_rising(self) -> bool:
        """Whether a higher score is worse. With one cut, it is taken to be better."""
        return self.cuts[0] < self.cuts[-1]

    def state(self, score: float) -> int:
        is_rising = self.is_rising
        passed = sum(score > cut if is_rising else score < cut for cut in self.cuts)
        return passed + (self.on_cut_is_worse and score in self.cuts)


def checked_bands(spec: LogSpec) -> Bands:
    """There may be one more cut, beyond which a score is the failure."""
    cuts = list(map(float, spec.bands))
    states = len(spec.all_states)
    working = states - spec.has_failure
    if cuts and len(cuts) not in (working - 1, states - 1):
        raise error(
            f"{working} states need {working - 1} cuts in {option('bands')}, not {len(cuts)}"
        )
    if len(set(np.sign(np.diff(cuts)).tolist())) > 1 or len(set(cuts)) < len(cuts):
        raise error(
            f"the cuts in {option('bands')} must all fall, or all rise", "list them best first"
        )
    return Bands(cuts, spec.on_cut == "worse")


class Scores:
    """`values` holds the cells that are numbers, each on the scale of the cuts. `ranges` holds
    the states of those such as <2."""

    def __init__(self, column: Tally, bands: Bands, separator: str) -> None:
        self._bands = bands
        self._measures = measures_in(column) if bands.cuts else {}
        scores, self._unclear = self._on_scale(column, separator)
        limits = {text: each.limit for text, each in self._measures.items() if each.limit}
        self.values = {text: score for text, score in scores.items() if text not in limits}
        self.ranges = {text: self._beyond(limit, scores[text]) for text, limit in limits.items()}
        self._column = column.where(self.values.__contains__)

    def _on_scale(self, column: Tally, separator: str) -> tuple[dict[str, float], str | None]:
        """Also any cell that could have a decimal or a thousands separator."""
        bare = {text: each.number for text, each in self._measures.items()}
        numbers = {text: number(text) or 0.0 for text in bare.values()}
        numbers, unclear = with_thousands(numbers, separator)
        scores = {text: numbers[own] for text, own in bare.items()}
        percentages = column.where(lambda text: _is_percentage(bare.get(text, "")))
        largest = max(map(abs, self._bands.cuts), default=0)
        # 95% is 95 against cuts such as 85; but 120% is 1.2 against cuts such as 1.5.
        if largest > 1 and not percentages.mostly(lambda text: largest <= 2 * scores[text]):
            scores |= {text: number(bare[text][:-1].strip()) or 0.0 for text in percentages.texts}
        doubted = unclear.text if unclear and largest >= _HUNDREDS else None
        return (
            {text: to_digits(score, _DIGITS) for text, score in scores.items()},
            next((text for text, own in bare.items() if own == doubted), None),
        )

    def _beyond(self, limit: str, score: float) -> range:
        far = -math.inf if limit.startswith("<") else math.inf
        near = score if limit.endswith("=") else math.nextafter(score, far)
        best, worst = sorted(map(self._bands.state, (near, far)))
        return range(best, worst + 1)

    def state(self, text: str) -> int:
        return self._bands.state(self.values[text])

    @cached_property
    def rows_on_cut(self) -> int:
        return sum(
            rows
            for text, rows in self._column.rows.items()
            if self.values[text] in self._bands.cuts
        )

    @cached_property
    def apart(self) -> Apart | None:
        return strays.apart_scores(self.values, self._column.rows, self._bands.cuts)

    def warnings(self, names: Sequence[str], place: Locate) -> list[str]:
        if not self.values:
            return []
        warnings = []
        rows = self._column.rows
        if text := self._unclear:
            warnings.append(sentences.unclear_separator("score", text, place(text)).as_warning())
        if apart := self.apart:
            hint = strays.missing_hint(apart.texts, "no rating")
            advice = sentences.counts_as(apart.texts[0], names[self.state(apart.texts[0])], hint)
            warnings.append(strays.warning("score", apart, rows, place, advice))
        outside = set(apart.texts if apart else ())
        core = [text for text in rows if text not in outside]
        low = min(core, key=self.values.__getitem__)
        high = max(core, key=self.values.__getitem__)
        if low != high and self.state(low) == self.state(high):
            warnings.append(
                sentences.scores_in_one_band(low, high, names[self.state(low)], place(low))
            )
        are_percentages = self._column.mostly(_is_percentage)
        if odd := next((text for text in core if _is_percentage(text) != are_percentages), None):
            state = names[self.state(odd)]
            warnings.append(sentences.odd_percent_sign(odd, not are_percentages, state, place(odd)))
        return warnings


def _is_percentage(text: str) -> bool:
    return text.endswith("%")
