"""Typed values from a document's data, with every fault collected and located."""

import math
import re
from collections.abc import Collection, Mapping

from qcontrol.errors import Fault, Place, QcontrolError, suggestion
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.reading.document import Data, Document, KeyPath
from qcontrol.reading.values import parse_number, shortened

FORMAT = 1
NOTHING = ("", "~", "null", "Null", "NULL")
UNREAD = math.nan  # stands in for a value whose fault has been reported
DECIMAL_COMMA_HINT = "write a decimal comma as a point (0.5, not 0,5), and no thousands separator"

_DECIMAL_COMMA = re.compile(r"\d,\d+%?(?:[,;]? |\s*$)|[ :]-?\d+,\d|\[0,\d+[];]")
_FLAGS = dict.fromkeys(["true", "yes", "on"], True) | dict.fromkeys(["false", "no", "off"], False)


class Fields:
    """Reads on after a fault, so that one run reports them all."""

    def __init__(self, document: Document, what: str) -> None:
        data, faults = document.parsed
        self.document = document
        self.faults = list(faults)
        self.warnings = list(document.warnings)
        self.overridden: dict[KeyPath, Place] = {}
        if not isinstance(data, dict):
            hint = "give several as JSON Lines, or with --- between them" * isinstance(data, list)
            raise self.stop(f"expected {what} as 'key: value' lines, not {_kind(data)}", hint, ())
        self.data = data
        version = data.get("format", "1")
        number = parse_number(version) if isinstance(version, str) else None
        if number is not None and number > FORMAT:
            message = f"this file has format {version}, but this qcontrol reads format {FORMAT}"
            raise self.stop(message, "upgrade qcontrol", ("format",))
        if number != FORMAT:
            self.fault(f"format must be {FORMAT}", "or leave it out", ("format",))

    def place(self, path: KeyPath, on_key: bool = False) -> Place:
        for length in range(len(path), 0, -1):
            if path[:length] in self.overridden:
                return self.overridden[path[:length]]
        return self.document.place(path, on_key)

    def fault(self, message: str, hint: str, path: KeyPath, on_key: bool = False) -> None:
        self.faults.append(Fault(message, hint, self.place(path, on_key)))
        if len(self.faults) > MAX_FAULTS:
            raise self.error()

    def split_fault(self, message: str, hint: str, path: KeyPath, on_key: bool = False) -> None:
        """A fault that a decimal comma would cause, since YAML splits the number there."""
        if self.shows_decimal_commas(path):
            message, hint = f"{message}: is that a decimal comma?", DECIMAL_COMMA_HINT
        self.fault(message, hint, path, on_key)

    def shows_decimal_commas(self, path: KeyPath) -> bool:
        return bool(_DECIMAL_COMMA.search(self.place(path).text[:10_000]))

    def stop(self, message: str, hint: str, path: KeyPath) -> QcontrolError:
        """The error for a fault after which nothing more can be read."""
        self.fault(message, hint, path)
        return self.error()

    def error(self) -> QcontrolError:
        def position(fault: Fault) -> tuple[bool, int, int]:
            source, line, column, _ = fault.place or Place("")
            return source != self.document.source, line or 0, column or 0

        return QcontrolError(*sorted(dict.fromkeys(self.faults), key=position))

    def keys(
        self,
        mapping: dict[str, Data],
        path: KeyPath,
        known: Mapping[str, str],
        required: Collection[str] = (),
        owner: str = "",
    ) -> dict[str, str]:
        """The spelling used for each key that is present. `known` maps spellings to keys."""
        present: dict[str, str] = {}
        mistyped = []
        for spelling in mapping:
            key = known.get(spelling)
            if key is None:
                hint = suggestion(spelling, known)
                mistyped += [known[word] for word in known if hint.endswith(f"'{word}'?")]
                report = self.split_fault if spelling[:1].isdigit() else self.fault
                report(f"unknown key '{shortened(spelling)}'", hint, (*path, spelling), True)
            elif key in present:
                message = f"the key '{spelling}' is repeated: it means the same as '{present[key]}'"
                self.fault(message, "keep one", (*path, spelling), True)
            else:
                present[key] = spelling
        for key in required:
            if key not in present and key not in mistyped:
                self.fault(f"the key '{key}' is missing{owner}", f"add '{key}:'", path)
        return present

    def number(self, value: Data | None, path: KeyPath, term: str) -> float:
        """A value of None is one that was already reported as missing."""
        if value is None:
            return UNREAD
        number = parse_number(value) if isinstance(value, str) else None
        if number is None:
            hint = "write it like 0.2, 2e-1, 1/5 or 20%"
            self.split_fault(f"{term} must be a finite number, not {_kind(value)}", hint, path)
        return UNREAD if number is None else number

    def optional(self, value: Data | None, path: KeyPath, term: str, default: float) -> float:
        return default if value is None or value in NOTHING else self.number(value, path, term)

    def limit(self, value: Data | None, path: KeyPath, term: str, default: float) -> float:
        is_infinite = value in (".inf", ".Inf", ".INF")
        return math.inf if is_infinite else self.optional(value, path, term, default)

    def text(self, value: Data | None, path: KeyPath, term: str) -> str:
        if isinstance(value, list | dict):
            self.fault(f"{term} must be text, not {_kind(value)}", "put it in quotes", path)
        return value if isinstance(value, str) else ""

    def flag(self, value: Data | None, path: KeyPath, term: str) -> bool:
        if value is None or value in NOTHING:
            return False
        if isinstance(value, str) and value.lower() in _FLAGS:
            return _FLAGS[value.lower()]
        self.fault(f"{term} must be true or false, not {_kind(value)}", "", path)
        return False


def spellings(*keys: str) -> dict[str, str]:
    return {key: key for key in keys}


def _kind(value: Data) -> str:
    if isinstance(value, str):
        return f"'{shortened(value)}'" if value else "empty"
    return "a list" if isinstance(value, list) else "a mapping"
