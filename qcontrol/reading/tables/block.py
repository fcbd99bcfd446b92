"""Lines that all have the same number of cells, cut at numpy's speed."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from qcontrol.model.arrays import Indices
from qcontrol.reading.tables.rows import is_comment
from qcontrol.reading.tables.separator import SPACES

_NEWLINE = ord("\n")
_QUOTE = ord('"')
_WORD = 8  # bytes; a cell that fits in one can be sorted as a number


class ColumnBatch(Protocol):
    """Rows of equal length, which are read a column at a time."""

    @property
    def lines(self) -> Indices: ...

    def column(self, at: int) -> tuple[list[str], Indices]:
        """Some texts, and which one each line has."""


class CellBlock(NamedTuple):
    """`starts` and `ends` place each cell in `data`, at [line, column]."""

    first_line: int
    data: NDArray[np.uint8]
    starts: Indices
    ends: Indices

    @property
    def lines(self) -> Indices:
        return self.first_line + np.arange(len(self.ends))

    def column(self, at: int) -> tuple[list[str], Indices]:
        """Some texts, in the order in which they first occur, and which one each line has."""
        starts = self.starts[:, at]
        lengths = self.ends[:, at] - starts
        if lengths.max() > _WORD:
            return self._texts(starts, lengths), np.arange(len(starts))
        # Most columns repeat a few short cells, and only the distinct ones need to become text.
        words = np.lib.stride_tricks.sliding_window_view(self.data, _WORD)[starts]
        words[np.arange(_WORD) >= lengths[:, None]] = _NEWLINE
        _, first, which = np.unique(
            words.view(np.uint64).ravel(), return_index=True, return_inverse=True
        )
        order = first.argsort()
        return self._texts(starts[first[order]], lengths[first[order]]), order.argsort()[which]

    def _texts(self, starts: Indices, lengths: Indices) -> list[str]:
        """The cells are put on lines of their own, and decoded together."""
        ends = np.cumsum(lengths + 1)
        shifts = np.repeat(starts - (ends - lengths - 1), lengths + 1)
        text = self.data[np.arange(ends[-1]) + shifts]
        text[ends - 1] = _NEWLINE
        return text[:-1].tobytes().decode(errors="surrogatepass").split("\n")


def block_of(text: str, separator: str, width: int, first_line: int) -> CellBlock | None:
    """None unless each line has `width` cells, and any quotes just go round a whole cell."""
    if not separator.isascii() or separator == SPACES:
        return None
    encoded = text.encode(errors="surrogatepass") + b"\n"
    data = np.frombuffer(encoded + bytes(_WORD), dtype=np.uint8)
    (ends,) = ((data == ord(separator)) | (data == _NEWLINE))[: len(encoded)].nonzero()
    lines = encoded.count(b"\n")
    if len(ends) != lines * width or (data[ends[width - 1 :: width]] != _NEWLINE).any():
        return None
    starts = np.append(0, ends[:-1] + 1)
    if quotes := encoded.count(b'"'):
        is_quoted = (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE) & (ends - starts > 1)
        if quotes != 2 * np.count_nonzero(is_quoted):
            return None
        starts += is_quoted
        ends -= is_quoted
    return CellBlock(first_line, data, starts.reshape(lines, width), ends.reshape(lines, width))


def may_hold_comments(batch: ColumnBatch, width: int) -> bool:
    """By the first two cells of each line."""
    firsts, first = batch.column(0)
    if "#" not in "".join(firsts):
        return False
    seconds, second = batch.column(min(1, width - 1))
    is_marked = np.array([text.lstrip().startswith("#") for text in firsts])[first]
    pairs = zip(first[is_marked].tolist(), second[is_marked].tolist(), strict=True)
    openings = ([firsts[one].strip(), seconds[other].strip()] for one, other in pairs)
    return any(is_comment(cells[:width]) for cells in openings)
