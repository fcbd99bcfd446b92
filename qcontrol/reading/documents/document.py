"""One YAML or JSON document, as plain data that remembers where it came from."""

import json
import re
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import yaml

from qcontrol.errors import Fault, Place, QcontrolError, error
from qcontrol.model.limits import MAX_ALIAS_VALUES, MAX_DEPTH
from qcontrol.reading.values import shortened

if TYPE_CHECKING:
    from pathlib import Path

# Every scalar stays the text that was typed, so that YAML's quirks change no number or name.
Data = str | list["Data"] | dict[str, "Data"]
KeyPath = tuple[str | int, ...]

_Loader = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
_UNPRINTABLE = "[\0-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]"
_TOO_DEEP = f"the nesting is too deep; the limit is {MAX_DEPTH} levels"
_USUAL_SLIPS = [
    (r"^[ -]*\t", "a tab is used for indentation", "YAML needs spaces: replace it"),
    (r"(^[ -]*|:)\xa0", "a no-break space is used for layout", "type an ordinary space"),
    (r"^`(?=``)", "this is the fence of a Markdown code block", "remove it"),
    (r"^ */(?=/)", "a comment starts with //", "start it with # instead"),
]
_JSON_WORDS = {True: "true", False: "false", None: "null"}


class Document:
    """`text` starts at `first_line` of `source`. Paths in it are relative to `folder`."""

    def __init__(
        self,
        text: str,
        source: str,
        first_line: int = 1,
        folder: str = "",
        warnings: Sequence[str] = (),
    ) -> None:
        self.text = text
        self.source = source
        self.first_line = first_line
        self._folder = folder
        self.warnings = tuple(warnings)

    def path_of(self, name: str) -> "Path":
        """The file that the document calls so."""
        from pathlib import Path  # slow to import, and most problems name no file

        return Path(self._folder, name)

    @cached_property
    def parsed(self) -> tuple[Data, list[Fault]]:
        """The data, and the faults that did not stop the parse."""
        if self.text.lstrip().startswith("{"):
            try:
                return _from_json(self.text), []
            except (ValueError, RecursionError):
                pass  # YAML takes over: it reads more, and says where the fault is
        # Most texts need no search, and its pattern is slow to compile.
        is_plain = self.text.replace("\n", "").isprintable()
        if not is_plain and (unprintable := re.search(_UNPRINTABLE, self.text)):
            lines = self.text[: unprintable.start()].split("\n")
            raise error(
                f"the control character U+{ord(unprintable[0]):04X} is not allowed here",
                "this must be a YAML or JSON text file",
                self._at(len(lines) - 1, len(lines[-1])),
            )
        try:
            return self._from_yaml()
        except yaml.MarkedYAMLError as failure:
            raise QcontrolError(self._syntax_fault(failure)) from None
        except (yaml.YAMLError, ValueError) as failure:
            if isinstance(failure, QcontrolError):
                raise
            raise error(f"not valid YAML: {failure}", "", self._at(0, 0)) from None

    def place(self, path: KeyPath, on_key: bool = False) -> Place:
        """Where a value is, or the nearest one around it. This parses again, but only once."""
        node = mark = self.root
        for step in path:
            if isinstance(node, yaml.SequenceNode) and step in range(len(node.value)):
                node = mark = node.value[step]
            elif isinstance(node, yaml.MappingNode):
                pair = next((pair for pair in node.value if pair[0].value == step), None)
                if pair is None:
                    break
                node = pair[1]
                mark = pair[0 if on_key else 1]
            else:
                break
        return self._marked(mark.start_mark) if mark else self._at(0, 0)

    @cached_property
    def root(self) -> yaml.Node | None:
        """The YAML tree, which knows its lines and columns. Use only after `parsed`."""
        try:
            root: yaml.Node | None = yaml.compose(self.text, _Loader)
        except (yaml.YAMLError, ValueError):
            return None  # the few JSON texts that are not YAML
        return root

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    def _at(self, line: int, column: int) -> Place:
        last = len(self._lines) - 1 - self.text.endswith("\n")
        if line > last:
            line = last
            column = len(self._lines[last])
        return Place(self.source, self.first_line + line, column + 1, self._lines[line])

    def _marked(self, mark: Any) -> Place:
        return self._at(mark.line, mark.column)

    def _syntax_fault(self, failure: yaml.MarkedYAMLError) -> Fault:
        place = self._marked(failure.problem_mark)
        if "nesting depth" in (failure.problem or ""):  # libyaml looks ahead, and may see it first
            return Fault(_TOO_DEEP, "", place)
        # YAML often notices such a slip only on the next line, or far below a first line.
        line = failure.problem_mark.line if failure.problem_mark else 0
        for spot in (self._at(at, 0) for at in (line, max(line - 1, 0), 0)):
            for pattern, message, hint in _USUAL_SLIPS:
                if slip := re.search(pattern, spot.text):
                    return Fault(message, hint, spot._replace(column=slip.end()))
        hint = "check the indentation, and put text that holds : # [ or { in quotes"
        if failure.context_mark and "flow" in (failure.context or ""):
            opened = self._marked(failure.context_mark)
            hint = f"check the commas and brackets from line {opened.line}, column {opened.column}"
        if self.warnings and not place.text.isascii():
            hint = "the file is not UTF-8, which may be the cause: save it as UTF-8"
        return Fault(f"not valid YAML: {failure.problem}", hint, place)

    def _from_yaml(self) -> tuple[Data, list[Fault]]:
        builder = _Builder(self)
        return builder.document(), builder.faults


class _Builder:
    """Builds the data from YAML's events, within the limits on depth and on aliases."""

    def __init__(self, document: Document) -> None:
        self._next: Any = _Loader(document.text).get_event
        self._marked = document._marked
        self._anchors: dict[str, tuple[Data, int]] = {}
        self._values = self._aliased = 0
        self.faults: list[Fault] = []

    def document(self) -> Data:
        self._next()  # the start of the stream
        if type(self._next()) is yaml.StreamEndEvent:  # or else the start of the document
            return ""
        data = self._value(self._next(), 1)
        self._next()  # the end of the document
        if type(event := self._next()) is not yaml.StreamEndEvent:
            raise self._error("a second document starts here, but one was expected", "", event)
        return data

    def _value(self, event: Any, depth: int) -> Data:
        kind = type(event)
        before = self._values
        if kind is yaml.AliasEvent:
            return self._alias(event)
        if event.tag and not event.tag.removeprefix("tag:yaml.org,2002:").isalpha():
            hint = "put text that starts with ! in quotes"
            raise self._error(f"the tag '{shortened(event.tag)}' is not supported", hint, event)
        self._values += 1
        if kind is yaml.ScalarEvent:
            value: Data = event.value
        elif depth > MAX_DEPTH:
            raise self._error(_TOO_DEEP, "", event)
        else:
            value = self._list(depth) if kind is yaml.SequenceStartEvent else self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _alias(self, event: Any) -> Data:
        if event.anchor not in self._anchors:
            hint = "put text that starts with * in quotes"
            raise self._error(f"the alias *{event.anchor} has no anchor before it", hint, event)
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > MAX_ALIAS_VALUES:
            message = f"aliases expand past the limit of {MAX_ALIAS_VALUES:,} values"
            raise self._error(message, "", event)
        return value

    def _list(self, depth: int) -> Data:
        items: list[Data] = []
        while type(event := self._next()) is not yaml.SequenceEndEvent:
            plain = type(event) is yaml.ScalarEvent and not (event.anchor or event.tag)
            items.append(event.value if plain else self._value(event, depth + 1))
        self._values += len(items)
        return items

    def _mapping(self, depth: int) -> Data:
        pairs: dict[str, Data] = {}
        merged: dict[str, Data] = {}
        while type(event := self._next()) is not yaml.MappingEndEvent:
            key = self._value(event, depth + 1)
            value = self._value(self._next(), depth + 1)
            if not isinstance(key, str):
                raise self._error("a key must be plain text", "put it in quotes", event)
            parents: list[Any] = value if isinstance(value, list) else [value]
            is_merge_key = key == "<<" and not event.style
            if is_merge_key and all(type(parent) is dict for parent in parents):
                for parent in parents:
                    merged = parent | merged
            elif key in pairs:
                message = f"the key '{shortened(key)}' is repeated"
                self.faults.append(Fault(message, "keep one", self._marked(event.start_mark)))
            else:
                pairs[key] = value
        return merged | pairs

    def _error(self, message: str, hint: str, event: Any) -> QcontrolError:
        return error(message, hint, self._marked(event.start_mark))


def _from_json(text: str) -> Data:
    data: Data = _JSON.decode(text)
    could_be_deep = text.count("[") + text.count("{") > MAX_DEPTH
    if could_be_deep and _depth(data) > MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    has_words = "true" in text or "false" in text or "null" in text
    return _with_words_as_text(data) if has_words else data


def _depth(value: object) -> int:
    if not isinstance(value, list | dict):
        return 0
    items = value.values() if isinstance(value, dict) else value
    return 1 + max((_depth(item) for item in items if type(item) is not str), default=0)


def _without_repeats(pairs: list[tuple[str, Data]]) -> dict[str, Data]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError("repeated key")
    return mapping


def _with_words_as_text(value: Any) -> Data:
    if isinstance(value, list):
        return [item if type(item) is str else _with_words_as_text(item) for item in value]
    if isinstance(value, dict):
        return {key: _with_words_as_text(item) for key, item in value.items()}
    return value if isinstance(value, str) else _JSON_WORDS[value]


_JSON = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_without_repeats
)
