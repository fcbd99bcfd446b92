"""What every format offers. Users' text is never markup in any of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

_BETWEEN_COLUMNS = 3


class Page(ABC):
    """Collects paragraphs and tables, with a blank line between them."""

    width: int  # in letters

    def __init__(self, title: str | None = None) -> None:
        self._parts: list[str] = []
        if title:
            self.paragraph(title, bold=True)

    def paragraph(self, *lines: str, bold: bool = False) -> None:
        """With `bold`, the first line stands out."""
        self._parts.append(self._paragraph(lines, bold))

    def table(
        self,
        headings: Sequence[str],
        align: str,
        rows: Iterable[Sequence[str]],
        bold: Sequence[bool] = (),
    ) -> None:
        """`align` has "l" or "r" for each column. Text may be folded, but numbers stay whole.

        The `bold` rows stand out on a screen. A table to paste leaves that to its user.
        """
        body = list(rows)
        self._parts.append(self._table(headings, align, body, bold or [False] * len(body)))

    def fits(self, widths: Sequence[int]) -> bool:
        """Whether a table with such columns fits without folding."""
        return sum(widths) + _BETWEEN_COLUMNS * (len(widths) - 1) <= self.width

    def text(self) -> str:
        return "\n\n".join(self._parts) + "\n"

    @abstractmethod
    def _paragraph(self, lines: Sequence[str], bold: bool) -> str: ...

    @abstractmethod
    def _table(
        self, headings: Sequence[str], align: str, rows: list[Sequence[str]], bold: Sequence[bool]
    ) -> str: ...
