"""Typed values from a document's data, with every fault collected and located."""

import math
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from qcontrol.errors import Fault, Place, QcontrolError, choice_of, did_you_mean, slip_of
from qcontrol.model.limits import MAX_FAULTS
from qcontrol.model.machine import discount
from qcontrol.model.machine.keys import TIMED, FileKey, Kind, by_spelling
from qcontrol.numerals import parse_number
from qcontrol.reading.documents.document import Data, Document, KeyPath
from qcontrol.reading.values import shortened
from qcontrol.time.scale import Timescale, check_time_unit
from qcontrol.time.units import Measure

if TYPE_CHECKING:
    from pathlib import Path

    from qcontrol.reading.tables.table import Table

FORMAT = 1
NOTHING = ("", "~", "null", "Null", "NULL")
UNREAD = math.nan  # stands in for a value whose fault has been reported
DECIMAL_COMMA_HINT = "write a decimal comma as a point (0.5, not 0,5), and no thousands separator"

_DECIMAL_COMMA = re.compile(r"\d,\d+%?(?:[,;]? |\s*$)|[ :]-?\d+,\d|\[0,\d+[];]")
_INFINITY = (".inf", ".Inf", ".INF")
_FLAGS = dict.fromkeys(["true", "yes", "on"], True) | dict.fromkeys(["false", "no", "off"], False)


class Fields:
    """Reads on after a fault, so that one run reports them all."""

    def __init__(self, document: Document, what: str) -> None:
        data, faults = document.parsed
        self.document = document
        self.faults = list(faults)
        self.warnings = list(document.warnings)
        self.overridden: dict[KeyPath, Place] = {}
        self.tables: dict[KeyPath, Path] = {}  # the files that values name
        self.is_continuous = False  # the wear of the problem that this is
        self.timescale = Timescale.of(None, is_continuous=False)
        if not isinstance(data, dict):
            hint = "put --- between several" if isinstance(data, list) else ""
            raise self.stop(f"expected {what} as 'key: value' lines, not {_kind(data)}", hint, ())
        self.data = data
        version = data.get("format", "1")
        number = parse_number(version) if isinstance(version, str) else None
        if number is not None and number > FORMAT:
            message = f"this file has format {version}, but this qcontrol reads format {FORMAT}"
            raise self.stop(message, "upgrade qcontrol", ("format",))
        if number != FORMAT:
            self.fault(f"format must be {FORMAT}", "or leave it out", ("format",))

    def read_timescale(self) -> None:
        """For a problem, before any of its values."""
        period, time_unit = (self.data.get(key, "") for key in ("period", "time_unit"))
        name = period if isinstance(period, str) and period not in NOTHING else None
        unit = time_unit if isinstance(time_unit, str) and time_unit not in NOTHING else None
        key = "time_unit"
        try:
            check_time_unit(unit)
            key = "period"
            self.timescale = Timescale.of(name, self.is_continuous, unit)
        except QcontrolError as failure:
            raise self.stop(failure.faults[0].message, failure.faults[0].hint, (key,)) from None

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
            message = f"{message}: is that a decimal comma?"
            hint = DECIMAL_COMMA_HINT
        self.fault(message, hint, path, on_key)

    def shows_decimal_commas(self, path: KeyPath) -> bool:
        return bool(_DECIMAL_COMMA.search(self.place(path).text[:10_000]))

    def stop(self, message: str, hint: str, path: KeyPath) -> QcontrolError:
        """The error for a fault after which nothing more can be read."""
        self.fault(message, hint, path)
        return self.error()

    def error(self, *more: Fault) -> QcontrolError:
        def position(fault: Fault) -> tuple[bool, int, int]:
            source, line, column, _ = fault.place or Place("")
            return source != self.document.source, line or 0, column or 0

        return QcontrolError(*sorted(dict.fromkeys([*self.faults, *more]), key=position))

    def keys(
        self,
        mapping: dict[str, Data],
        path: KeyPath,
        known: Mapping[str, str],
        required: Collection[str] = (),
        owner: str = "",
        ways_out: Mapping[str, str] | None = None,
    ) -> dict[str, str]:
        """The spelling used for each key that is present. `known` maps spellings to keys.

        `ways_out` has more advice for a required key that is missing.
        """
        present: dict[str, str] = {}
        mistyped = []
        for spelling in mapping:
            key = known.get(spelling)
            if key is None:
                meant = slip_of(spelling, [word for word in known if word not in mapping])
                mistyped += [known[meant]] if meant else []
                hint = did_you_mean(meant) if meant else choice_of(known)
                report = self.split_fault if spelling[:1].isdigit() else self.fault
                report(f"unknown key '{shortened(spelling)}'", hint, (*path, spelling), True)
            elif key in present:
                message = f"the key '{spelling}' is repeated: it means the same as '{present[key]}'"
                self.fault(message, "keep one", (*path, spelling), True)
            else:
                present[key] = spelling
        for key in required:
            if key not in present and key not in mistyped:
                hint = f"add '{key}:'" + (ways_out or {}).get(key, "")
                self.fault(f"the key '{key}' is missing{owner}", hint, path)
        return present

    def has(self, mapping: dict[str, Data], name: str) -> bool:
        """An empty value counts as left out, as a spreadsheet's export would have it."""
        return mapping.get(name, "") not in NOTHING

    def value(self, mapping: dict[str, Data], parent: KeyPath, key: FileKey) -> Any:
        """The single value of a key, or its default."""
        value = mapping.get(key.name)
        path = (*parent, key.name)
        if key.kind is Kind.TEXT:
            return self.text(value, path, key.name)
        if key.kind is Kind.FLAG:
            return self.flag(value, path, key.name)
        if key.kind is Kind.RATE:
            return self._rate(value, path)
        if key.kind in TIMED:
            kind = Kind.TIME if key.kind is Kind.STAY else key.kind
            return self.timed(value, path, key.name, kind, key.default)
        if key.required or key.default is None:
            return self.number(value, path, key.name)
        return self.optional(value, path, key.name, key.default)

    def entries(
        self,
        name: str,
        what: str,
        example: str,
        mapping: dict[str, Data] | None = None,
        parent: KeyPath = (),
    ) -> list[dict[str, Data]]:
        """A list of mappings, at the top unless another `mapping` holds it."""
        value = (self.data if mapping is None else mapping).get(name, "")
        path = (*parent, name)
        hint = f"write {example}" if example else ""
        if value in NOTHING:
            return []
        if not isinstance(value, list):
            raise self.stop(f"{name} must be a list", hint, path)
        entries = [entry for entry in value if isinstance(entry, dict)]
        for index, entry in enumerate(value):
            if not isinstance(entry, dict):
                self.fault(f"{what} must be a mapping", hint, (*path, index))
        if len(entries) < len(value):
            raise self.error()
        return entries

    def names_table(self, value: str, path: KeyPath) -> bool:
        """Whether a value is the path of a file that exists."""
        self.tables[path] = self.document.path_of(value)
        return os.path.isfile(self.tables[path])

    def table(
        self,
        value: str,
        path: KeyPath,
        names: Sequence[str],
        suits: "Callable[[Table], bool]" = lambda _: True,
    ) -> "Table":
        from qcontrol.reading.tables.table import Expected, read_table, require_stored_numbers

        asked_at = None if self.names_table(value, path) else self.place(path, on_key=True)
        table = read_table(self.tables[path], Expected(names, suits), asked_at)
        require_stored_numbers(table)
        self.warnings += table.warnings
        return table

    def name(
        self, mapping: dict[str, Data], parent: KeyPath, key: str, known: Sequence[str]
    ) -> str | None:
        """The name of something, or None for nothing."""
        text = self.text(mapping.get(key), (*parent, key), key)
        return None if text in NOTHING and text not in known else text

    def timed(
        self, value: Data | None, path: KeyPath, term: str, kind: Kind, default: float | None = None
    ) -> float:
        """A time, a limit or an amount per time, in periods. Without a default it is required."""
        number = parse_number(value) if isinstance(value, str) else None
        if number is not None and not self.timescale.is_provisional:
            return number
        if default is not None and (value is None or value in NOTHING):
            return default
        if kind in (Kind.LIMIT, Kind.TIME) and default == math.inf and value in _INFINITY:
            return math.inf
        periods = None
        try:
            if isinstance(value, str) and kind is Kind.LIMIT:
                periods = self.timescale.limit(value, term)
            elif isinstance(value, str):
                measure = Measure.TIME if kind is Kind.TIME else Measure.RATE
                periods = self.timescale.read(value, measure, term)
        except QcontrolError as failure:
            return self.unread(failure, path)
        if periods is not None:
            return periods
        example = self.timescale.example(
            Measure.RATE if kind is Kind.RUNNING_COST else Measure.TIME
        )
        return self.number(value, path, term, f"; or with a unit, as in {example}")

    def unread(self, failure: QcontrolError, path: KeyPath) -> float:
        """Report a fault that knows no place, at this one."""
        self.fault(failure.faults[0].message, failure.faults[0].hint, path)
        return UNREAD

    def _rate(self, value: Data | None, path: KeyPath) -> float:
        """A discount as a rate per period. One per other unit of time is compounded."""
        given = discount.with_unit(value)
        rate = self._stated_rate(given.number_text if given else value, path)
        try:
            return discount.per_period(rate, given, self.timescale)
        except QcontrolError as failure:
            return self.unread(failure, path)

    def _stated_rate(self, value: Data | None, path: KeyPath) -> float:
        if path[-1] == "discount_rate":
            rate = self.optional(value, path, "discount_rate", 0)
            warnings_at = partial(discount.rate_warnings, rate, str(value).endswith("%"))
        else:
            factor = self.optional(value, path, "discount_factor", 1)
            try:
                rate = discount.rate_of(factor)
            except QcontrolError as failure:
                return UNREAD if math.isnan(factor) else self.unread(failure, path)
            warnings_at = partial(discount.factor_warnings, factor)
        if warnings_at():  # finding the place is slow
            self.warnings += warnings_at(self.place(path))
        return rate

    def number(self, value: Data | None, path: KeyPath, term: str, more_hint: str = "") -> float:
        """A value of None is one that was already reported as missing."""
        if value is None:
            return UNREAD
        number = parse_number(value) if isinstance(value, str) else None
        if number is None:
            hint = f"write it like 0.2, 2e-1, 1/5 or 20%{more_hint}"
            self.split_fault(f"{term} must be a finite number, not {_kind(value)}", hint, path)
        return UNREAD if number is None else number

    def optional(self, value: Data | None, path: KeyPath, term: str, default: float) -> float:
        return default if value is None or value in NOTHING else self.number(value, path, term)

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


def spellings_of(keys: tuple[FileKey, ...]) -> dict[str, str]:
    return {spelling: key.name for spelling, key in by_spelling(keys).items()}


def _kind(value: Data) -> str:
    if isinstance(value, str):
        return f"'{shortened(value)}'" if value else "empty"
    return "a list" if isinstance(value, list) else "a mapping"
