"""Tables that are written a row at a time."""

from collections.abc import Sequence

from qcontrol.output.typesetting import TO_PASTE, new_page
from qcontrol.output.typesetting.lines import padded


class GrowingTable:
    """A terminal gets each row at once. A table to paste is set whole, when its last row is in."""

    def __init__(self, form: str) -> None:
        self._form = form
        self._headings: Sequence[str] = ()
        self._align = ""
        self._rows: list[list[str]] = []

    def add(self, headings: Sequence[str], widths: Sequence[int], cells: Sequence[str]) -> str:
        """What to write now. The `widths` are as for `padded`, and the first row's headings count.

        A row may have fewer cells than there are headings, if its last one is a remark.
        """
        is_first = not self._headings
        self._headings = self._headings or headings
        if self._form not in TO_PASTE:
            return (padded(headings, widths) if is_first else "") + padded(cells, widths)
        self._align = "".join("r" if width < 0 else "l" for width in widths) + "l"
        blanks = [""] * (len(headings) - len(cells))
        self._rows.append([*cells[:-1], *blanks, cells[-1]])
        return ""

    def rest(self) -> str:
        """What is left to write at the end."""
        if not self._rows:
            return ""
        page = new_page(self._form)
        page.table(self._headings, self._align, self._rows)
        return page.text()
