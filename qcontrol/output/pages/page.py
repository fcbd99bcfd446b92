"""Text and tables for a terminal. Users' text is never markup here."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qcontrol.errors import visible


class Page:
    """Collects paragraphs and tables, with a blank line between them."""

    def __init__(self, title: str | None = None, plain: bool = False) -> None:
        """A `plain` page is for a file, and has no styles even if the output is a terminal."""
        self._console = Console(file=sys.stdout, color_system=None if plain else "auto")
        self._parts: list[str] = []
        if title:
            self.paragraph(title, bold=True)

    def paragraph(self, *lines: str, bold: bool = False) -> None:
        """With `bold`, the first line stands out."""
        texts = [self._text(line, bold and not at) for at, line in enumerate(lines)]
        self._add(Text("\n").join(texts))

    def table(
        self,
        headings: Sequence[str],
        align: str,
        rows: Iterable[Sequence[str]],
        bold: Sequence[bool] = (),
    ) -> None:
        """`align` has "l" or "r" for each column. Text may be folded, but numbers stay whole."""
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
        for at, row in enumerate(cells):
            table.add_row(*row, style="bold" if bold and bold[at] else None)
        self._add(table)

    def fits(self, widths: Sequence[int]) -> bool:
        """Whether a table with such columns fits without folding."""
        return sum(widths) + 3 * (len(widths) - 1) <= self._console.width

    def text(self) -> str:
        return "\n\n".join(self._parts) + "\n"

    def _text(self, text: str, bold: bool = False) -> Text:
        # Escape here what the stream cannot encode, so that the columns still line up.
        encoding = self._console.encoding
        printable = visible(text).encode(encoding, "backslashreplace").decode(encoding)
        return Text(printable, style="bold" if bold else "")

    def _add(self, part: Text | Table) -> None:
        with self._console.capture() as capture:
            self._console.print(part, crop=False)
        self._parts.append("\n".join(line.rstrip() for line in capture.get().splitlines()))
