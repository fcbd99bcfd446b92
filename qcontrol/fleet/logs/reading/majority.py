"""What holds for most of a column, so that no single cell decides how the rest is read."""

from collections.abc import Callable, Mapping

import numpy as np

_SAMPLE = 500  # cells are enough to judge by


class Tally:
    """The distinct cells of a column, with the number of `rows` of each."""

    def __init__(self, rows: Mapping[str, int]) -> None:
        self.rows = rows
        self.texts = list(rows)
        self.sample = self.texts[:: len(rows) // _SAMPLE + 1]
        self._by_row = rows
        if len(rows) > _SAMPLE:  # take evenly spaced rows instead
            ends = np.cumsum(list(rows.values()))
            picked = ends.searchsorted(np.linspace(1, ends[-1], _SAMPLE))
            chosen, counts = np.unique(picked, return_counts=True)
            self._by_row = {self.texts[at]: int(n) for at, n in zip(chosen, counts, strict=True)}

    def where(self, test: Callable[[str], object]) -> "Tally":
        passing = list(filter(test, self.texts))
        if len(passing) == len(self.texts):
            return self
        return Tally({text: self.rows[text] for text in passing})

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the rows that pass."""
        passing = sum(count for text, count in self._by_row.items() if test(text))
        return passing / max(sum(self._by_row.values()), 1)

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Over half of the rows pass; or most distinct cells, as when one placeholder abounds."""
        if self.share(test) > 0.5:
            return True
        passing = sum(bool(test(text)) for text in self.sample)
        return passing > 2 * (len(self.sample) - passing)
