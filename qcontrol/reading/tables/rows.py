"""Lines of text, cut into rows of cells one at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from qcontrol.errors import Place, error


class Row(NamedTuple):
    """A line that is not empty. Without quotes, its cells are cut from `text` only on request."""

    line: int
    text: str
    given: list[str] | None = None


def split_at(separator: str, numbered: Iterator[tuple[int, str]], name: str) -> Iterator[Row]:
    blank = separator + ' \t\xa0"'
    for number, line in numbered:
        if '"' not in line or line.startswith("# "):
            if line.strip(blank):
                yield Row(number, line)
            continue
        # A quoted cell may run on over the following lines.
        record = chain([f"{line}\n"], (f"{text}\n" for _, text in numbered))
        try:
            cells = next(
                csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True)
            )
        except csv.Error as failure:
            if "expected after" not in str(failure) or line.count('"') % 2:
                place = Place(name, number, line.index('"') + 1, line)
                raise error("a quote is opened here and not closed", "close it", place) from None
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if any(cells):
            yield Row(number, line, cells)


def split_at_spaces(numbered: Iterator[tuple[int, str]], phrases: Sequence[str]) -> Iterator[Row]:
    spaced = sorted((phrase for phrase in phrases if " " in phrase), key=len, reverse=True)
    whole = "".join(rf"{re.escape(phrase)}(?!\S)|" for phrase in spaced)
    cell = re.compile(rf'{whole}"[^"]*"|\S+(?: %(?!\S))?', re.IGNORECASE)
    for number, line in numbered:
        is_simple = not spaced and '"' not in line and " %" not in line
        cells = line.split() if is_simple else [text.strip('"') for text in cell.findall(line)]
        if cells:
            yield Row(number, line, cells)
