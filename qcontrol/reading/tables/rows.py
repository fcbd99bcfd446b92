"""Lines of text, cut into rows of cells one at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from qcontrol.errors import Place, error
from qcontrol.model.limits import MAX_FILE_SIZE


class Row(NamedTuple):
    """A line that is not empty. Without quotes, its cells are cut from `text` only on request."""

    line: int
    text: str
    given: list[str] | None = None


def is_comment(cells: Sequence[str]) -> bool:
    """A unit may be called #12, but then its row has more to say."""
    first = cells[0]
    return first == "#" or first.startswith("# ") or (first.startswith("#") and not any(cells[1:]))


def split_at(
    separator: str, numbered: Iterator[tuple[int, str]], further: Iterator[str], name: str
) -> Iterator[Row]:
    """A quoted cell may run on over the following lines, and then over the `further` ones."""
    blank = separator + ' \t\xa0"'
    following = chain((line for _, line in numbered), further)
    for number, line in numbered:
        if '"' not in line or line.startswith("# "):
            if line.strip(blank):
                yield Row(number, line)
            continue
        cells = _quoted_cells(separator, line, following)
        if cells is None:
            place = Place(name, number, line.index('"') + 1, line)
            raise error("a quote is opened here and not closed", "close it", place)
        if any(cells):
            yield Row(number, line, cells)


def _quoted_cells(separator: str, line: str, following: Iterator[str]) -> list[str] | None:
    """None if a quote is left open."""
    lines = (f"{each}\n" for each in chain([line], following))
    strict = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(strict)
    except csv.Error:
        # Text may follow a closing quote, as in "Old" bridge, if all quotes close on this line.
        if strict.line_num > 1 or line.count('"') % 2:
            return None
    lenient = csv.reader([line, ""], delimiter=separator, skipinitialspace=True)
    cells = next(lenient)
    return cells if lenient.line_num == 1 else None


@contextmanager
def cells_of_any_length() -> Iterator[None]:
    """An outline from a map fills more than `csv` allows by default."""
    usual_limit = csv.field_size_limit(MAX_FILE_SIZE)
    try:
        yield
    finally:
        csv.field_size_limit(usual_limit)


def split_at_spaces(numbered: Iterator[tuple[int, str]], phrases: Sequence[str]) -> Iterator[Row]:
    spaced = sorted((phrase for phrase in phrases if " " in phrase), key=len, reverse=True)
    whole = "".join(rf"{re.escape(phrase)}(?!\S)|" for phrase in spaced)
    cell = re.compile(rf'{whole}"[^"]*"|\S+(?: %(?!\S))?', re.IGNORECASE)
    for number, line in numbered:
        is_simple = not spaced and '"' not in line and " %" not in line
        cells = line.split() if is_simple else [text.strip('"') for text in cell.findall(line)]
        if cells:
            yield Row(number, line, cells)
