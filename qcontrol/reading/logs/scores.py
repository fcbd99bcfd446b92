"""--bands: a column of scores, cut into states."""

from collections.abc import Sequence

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import error
from qcontrol.model import sentences
from qcontrol.reading.logs import strays
from qcontrol.reading.logs.majority import Tally
from qcontrol.reading.logs.spec import LogSpec
from qcontrol.reading.logs.strays import Locate
from qcontrol.reading.logs.times import number


def checked_cuts(spec: LogSpec) -> list[float]:
    """There may be one more, beyond which a score is the failure."""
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
    return cuts


def is_rising(cuts: Sequence[float]) -> bool:
    """Whether a higher score is worse. With one cut, it is taken to be better."""
    return cuts[0] < cuts[-1]


def band_of(score: float, cuts: Sequence[float]) -> int:
    higher_is_worse = is_rising(cuts)
    return sum(score > cut if higher_is_worse else score < cut for cut in cuts)


class Scores:
    """`values` holds the cells that are numbers, each on the scale of the cuts."""

    def __init__(self, column: Tally, cuts: Sequence[float]) -> None:
        texts = column.texts if cuts else []
        self.values = {text: value for text in texts if (value := number(text)) is not None}
        self._column = column.where(self.values.__contains__)
        self._cuts = cuts
        percentages = self._column.where(_is_percentage)
        largest = max(map(abs, cuts), default=0)
        # 95% is 95 against cuts such as 85; but 120% is 1.2 against cuts such as 1.5.
        if largest > 1 and not percentages.mostly(lambda text: largest <= 2 * self.values[text]):
            self.values |= {text: number(text[:-1].strip()) or 0.0 for text in percentages.texts}

    def state(self, text: str) -> int:
        return band_of(self.values[text], self._cuts)

    def warnings(self, names: Sequence[str], place: Locate) -> list[str]:
        if not self.values:
            return []
        warnings = []
        rows = self._column.rows
        if apart := strays.apart_scores(self.values, rows, self._cuts):
            hint = strays.missing_hint(apart, "no rating")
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
