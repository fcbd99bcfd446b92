"""Cells and names, as people write them."""

import re
from collections.abc import Sequence

from qcontrol.errors import visible
from qcontrol.model.names import loosely
from qcontrol.numerals import parse_number

UNSAVED_FORMULA = "<a formula with no stored value>"
# The last is a workbook's carriage return, as pandas passes it on.
_UNSEEN = ("\0", "\u200b", "\u200e", "\u200f", "\u2060", "\ufeff", "_x000D_")
_BLANK = "(?:" + "|".join([r"\s", *_UNSEEN]) + ")"
_UNSEEN_ENDS = re.compile(rf"\A{_BLANK}+|{_BLANK}{{1,99}}\Z")
_NAMED_BY_START = re.compile(r"\d*([YAQ]-DEC|M|D)")


def cell_number(cell: str) -> float | None:
    """A number in a table, where a decimal comma is allowed too."""
    return parse_number(cell.replace(",", "."))


def text_of(value: object) -> str:
    """A value from Python, as a cell. A period of pandas is its first day, unless its name says
    that: 2025Q1 may start in April 2024."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    frequency = getattr(value, "freqstr", None)
    if frequency and not _NAMED_BY_START.fullmatch(frequency):
        return str(getattr(value, "start_time", value))
    return str(value)


def trimmed(cells: list[str]) -> list[str]:
    """Without the spaces and other unseen characters around them."""
    whole = "".join(cells)
    if not any(mark in whole for mark in _UNSEEN):
        return list(map(str.strip, cells))
    return [_UNSEEN_ENDS.sub("", cell) for cell in cells]


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


class Names:
    """Finds a name in a list: as typed, or else despite case, spacing, or 7.0 for 7."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: index for index, name in enumerate(names)}
        self._as_written: dict[str, int] = {}  # by our own CSV
        self._loose: dict[str | float, int | None] = {}

    def index(self, text: str) -> int | None:
        if text in self._exact:
            return self._exact[text]
        if not self._loose:
            for name, index in self._exact.items():
                self._as_written[visible(name).strip()] = index
                key = loosely(name)
                self._loose[key] = None if key in self._loose else index
        for written in (text, text.removeprefix("'").strip()):
            if written in self._as_written:
                return self._as_written[written]
        if text.endswith("%") and (share := parse_number(text)) is not None:
            # A workbook's cell may be formatted as a percentage where the name is not.
            return self._loose.get(loosely(text), self._loose.get(loosely(f"{share:.15g}")))
        return self._loose.get(loosely(text))
