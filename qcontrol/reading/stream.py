"""A file or a pipe, cut into documents as they arrive."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from qcontrol.errors import Place, error
from qcontrol.model.limits import MAX_PROBLEM_SIZE
from qcontrol.reading.document import Document
from qcontrol.reading.text import Source, as_text, mended, open_bytes, source_name

_MARKER = re.compile(r"(---|\.\.\.)(?:\s+|$)(.?)")


def documents(source: Source) -> Iterator[Document]:
    """Each document of a YAML stream, of JSON Lines, or of JSON objects one after another."""
    name = source_name(source)
    folder, is_empty = Path(source).parent, True
    with open_bytes(source) as stream, as_text(stream, name) as text:
        for first_line, raw in _split(iter(partial(text.readline, MAX_PROBLEM_SIZE + 1), ""), name):
            is_empty = False
            content, warnings = mended(raw, name)
            yield Document(content, name, first_line, folder, warnings)
    if is_empty:
        hint = "did the command before this one fail?" if source == "-" else ""
        raise error("the file is empty", hint, Place(name, 1, 1))


def only_document(source: Source) -> Document:
    first, *others = islice(documents(source), 2)
    for second in others:
        raise error(
            "a second document starts here, but one was expected",
            "only solve and check take several",
            Place(second.source, second.first_line, 1),
        )
    return first


def _split(lines: Iterable[str], name: str) -> Iterator[tuple[int, str]]:
    held: list[str] = []
    start, size = 1, 0
    opening = ""  # the first character of the held document; empty while there are only comments
    one_per_line = False
    for number, line in enumerate(lines, 1):
        line = line.lstrip("\ufeff")
        first = line.lstrip()[:1]
        marker = _MARKER.match(line) if first in "-." else None
        if marker or line.rstrip() == "{":
            one_per_line = False
        elif first == "{" and not one_per_line:
            one_per_line = _is_json_line(line, follows_text=bool(opening))
        if opening and (marker or one_per_line):
            yield start, "".join(held)
            held, opening = [], ""
        if marker:
            first = marker[2]
            if marker[1] == "...":
                continue
        if not held:
            start, size = number, 0
        held.append(line)
        size += len(line)
        if size > MAX_PROBLEM_SIZE:
            raise error(
                f"the document is too large; the limit is {MAX_PROBLEM_SIZE // 10**6} MB",
                "put a large matrix in a table file",
                Place(name, start, 1),
            )
        if not opening and first not in "#%":
            opening = first
        closes = opening == "{" and line.rstrip() == "}" and _is_balanced("".join(held))
        if opening and (one_per_line or closes):
            yield start, "".join(held)
            held, opening = [], ""
    if opening:
        yield start, "".join(held)


def _is_json_line(line: str, follows_text: bool) -> bool:
    """After other text, only a whole problem shows that the text was a broken line of its own."""
    is_problem = line[0] == "{" and ('"states"' in line or '"M"' in line)
    return line.rstrip().endswith("}") and (is_problem or not follows_text) and _is_balanced(line)


def _is_balanced(text: str) -> bool:
    unquoted = re.sub(r'"(?:[^"\\\n]|\\.)*+"', "", text)
    return unquoted.count("{") == unquoted.count("}")
