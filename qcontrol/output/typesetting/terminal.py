"""Text and tables for a terminal."""

import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qcontrol.errors import visible
from qcontrol.output.typesetting.page import Page

_LEAST_WIDTH = 20
_USUAL_WIDTH = 80


class TerminalPage(Page):
    def __init__(self, title: str | None, plain: bool) -> None:
        self._console = Console(file=sys.stdout, color_system=None if plain else "auto")
        if self._console.width < _LEAST_WIDTH:  # rich takes COLUMNS=0 at its word, and drops text
            self._console.width = _USUAL_WIDTH
        self.width = self._console.width
        super().__init__(title)

    def _paragraph(self, lines: Sequence[str], bold: bool) -> str:
        texts = [self._text(line, bold and not at) for at, line in enumerate(lines)]
        return self._rendered(Text("\n").join(texts))

    def _table(
        self, headings: Sequence[str], align: str, rows: list[Sequence[str]], bold: Sequence[bool]
    ) -> str:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        cells = [[self._text(cell) for cell in row] for row in rows]
        widths = [max((row[at].cell_len for row in cells), default=0) for at in range(len(align))]
        # Older versions of rich pad a least width by a space, so it is set only where it matters.
        titles = [self._text(heading).cell_len for heading in headings]
        is_tight = not self.fits(list(map(max, widths, titles)))
        for heading, side, widest in zip(headings, align, widths, strict=True):
            table.add_column(
                self._text(heading),
                justify="right" if side == "r" else "left",
                overflow="fold",
                min_width=widest if side == "r" and is_tight else None,
            )
        for row, is_bold in zip(cells, bold, strict=True):
            table.add_row(*row, style="bold" if is_bold else None)
        return self._rendered(table)

    def _text(self, text: str, bold: bool = False) -> Text:
        # Escape here what the stream cannot encode, so that the columns still line up.
        encoding = self._console.encoding
        printable = visible(text).encode(encoding, "backslashreplace").decode(encoding)
        return Text(printable, style="bold" if bold else "")

    def _rendered(self, part: Text | Table) -> str:
        with self._console.capture() as capture:
            self._console.print(part, crop=False)
        return "\n".join(line.rstrip() for line in capture.get().splitlines())
