"""A file or a pipe, cut into documents as they arrive."""

import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from qcontrol.errors import Place, error
from qcontrol.model.limits import MAX_PROBLEM_SIZE
from qcontrol.reading.documents.document import Document
from qcontrol.reading.text import Source, as_text, mended, open_bytes, source_name, unpacked

_MARKER = re.compile(r"(---|\.\.\.)(?:\s+|$)(.?)")
# Each kind starts with one known character, which lets the search skip the numbers quickly.
_TOKENS = re.compile(
    r"""
      \{ | \}
    | "(?:[^"\\\n]|\\.)*+"    # text in double quotes
    | '(?<!\w')[^'\n]*'       # or in single ones, unlike the apostrophe in a word
    | \#(?<!\S\#).*           # a comment
    """,
    re.VERBOSE,
)
_NOT_BETWEEN_OBJECTS = re.compile(r"[^\s,\[\]]")
_OPENS_ARRAY = re.compile(r"\s*\[\s*(\{|$)")
_LONGEST_INDENT = 200


def documents(source: Source) -> Iterator[Document]:
    """Each document of a YAML stream, and each JSON object: in lines, in a row or in an array."""
    name = source_name(source)
    folder = os.path.dirname(source)
    is_empty = True
    with open_bytes(source) as stream, as_text(unpacked(stream, name), name) as text:
        lines = iter(partial(text.readline, MAX_PROBLEM_SIZE + 1), "")
        for first_line, raw in _Splitter(name).split(lines):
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


class _Splitter:
    """Holds lines until a document is whole, and gives each with the number of its first line."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._held: list[str] = []
        self._start = 1
        self._size = 0
        self._has_content = False  # as opposed to comments only
        self._depth: int | None = None  # of braces, if the document started with one
        self._follows_object = False
        self._one_per_line = False

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(lines, 1):
            line = line.lstrip("\ufeff")
            marker = _MARKER.match(line)
            if marker:
                yield from self._release()
                self._follows_object = self._one_per_line = False
                if marker[1] == "---":
                    self._hold(number, line)
                    self._has_content = marker[2] not in ("", "#")
                continue
            if _is_whole_problem(line):
                yield from self._release()  # what came before was a broken line of its own
            if self._has_content and self._depth is None and not self._one_per_line:
                self._hold(number, line)  # YAML goes on until the next marker
            else:
                yield from self._take(number, line)
        yield from self._release()

    def _take(self, number: int, line: str) -> Iterator[tuple[int, str]]:
        start = 0
        while True:
            if not self._has_content:
                opens_array = _OPENS_ARRAY.match(line)
                if self._follows_object or opens_array:
                    content = _NOT_BETWEEN_OBJECTS.search(line, start)
                    start = content.start() if content else len(line)
                    self._follows_object = True
                first = line[start : start + _LONGEST_INDENT].lstrip()[:1]
                self._has_content = first not in ("", "#", "%")
                self._depth = 0 if first == "{" else None
            end = self._end_of_object(line, start)
            self._hold(number, " " * min(start, _LONGEST_INDENT) + line[start:end])
            if end is None:
                if self._one_per_line and self._depth is None:
                    yield from self._release()
                return
            self._one_per_line = self._start == number or not "".join(self._held[:-1]).strip()
            self._follows_object = True
            yield from self._release()
            start = end
            if not line[start : start + _LONGEST_INDENT].strip():
                return

    def _end_of_object(self, line: str, start: int) -> int | None:
        if self._depth is None:
            return None
        for token in _TOKENS.finditer(line, start):
            if token[0] not in "{}":
                continue
            self._depth += 1 if token[0] == "{" else -1
            if self._depth == 0 and token[0] == "}":
                following = line[token.end() : token.end() + _LONGEST_INDENT].lstrip()[:1]
                if following in ("", "{", ",", "]", "#"):
                    return token.end()
                self._depth = None
                break
        return None

    def _hold(self, number: int, text: str) -> None:
        if not self._held and not text.strip() and self._follows_object:
            return
        if not self._held:
            self._start = number
            self._size = 0
        self._held.append(text)
        self._size += len(text)
        if self._size > MAX_PROBLEM_SIZE:
            raise error(
                f"the document is too large; the limit is {MAX_PROBLEM_SIZE // 10**6} MB",
                "put a large matrix in a table file",
                Place(self._name, self._start, 1),
            )

    def _release(self) -> Iterator[tuple[int, str]]:
        if self._has_content:
            text = "".join(self._held)
            self._held = []
            self._has_content = False
            self._depth = None
            yield self._start, text


def _is_whole_problem(line: str) -> bool:
    is_object = line.startswith("{") and line.rstrip().endswith("}")
    return is_object and ('"states"' in line or '"M"' in line)
