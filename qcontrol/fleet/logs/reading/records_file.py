"""A records file: which tables make a log, and how to read each."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from qcontrol.caller import option
from qcontrol.errors import Fault, Place, QcontrolError, choice_of, error, suggestion
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading.patterns import is_pattern, matching_files, near_misses
from qcontrol.fleet.logs.reading.records_keys import KEYS, OF_WHOLE_LOG, TABLES, Form
from qcontrol.fleet.logs.reading.spec import Description, LogSpec, TableFile, TableSpec
from qcontrol.fleet.logs.reading.work import REVISE, TreatmentIndex
from qcontrol.reading.documents.document import Data, KeyPath
from qcontrol.reading.documents.fields import NOTHING, Fields, spellings
from qcontrol.reading.documents.stream import only_document
from qcontrol.reading.tables.frame import is_frame
from qcontrol.reading.values import text_of
from qcontrol.time.period import Period

_SUFFIXES = (".yaml", ".yml")
_OF_A_UNIT = ("by", "size", "built")  # columns that the findings or the inventory may have
_OF_THE_PROBLEM = ("states", "failure", "treatments", "readings", "timescale", "has_matrix")
_AS_THE_FINDINGS = ("bands", "on_cut", "missing")  # unless a table of work has its own
_Values = dict[str, Any]


def is_records_file(path: str) -> bool:
    return path.lower().removesuffix(".gz").endswith(_SUFFIXES)


def describe(sources: object, given: LogSpec) -> Description:
    """The tables that these paths or frames are, or that a records file names. What is `given`
    wins."""
    files = _files_of(sources, time=None if given.at is None else text_of(given.at))
    paths = [os.fspath(file.path) for file in files]
    named = [path for path in paths if is_records_file(path)]
    documents = {name: only_document(name) for name in named}
    # To YAML, a table that merely has such a name is one long text.
    named = [name for name in named if not isinstance(documents[name].parsed[0], str)]
    if not named:
        given = _with_states(given, has_events=given.event is not None)
        return Description([TableSpec(given, files)], given)
    if len(paths) > 1:
        hint = "name the other tables in it"
        raise error("a records file is the whole log, and stands alone", hint, Place(named[0]))
    return _RecordsFile(Fields(documents[named[0]], "a records file"), given).description()


class StatesNeeded(QcontrolError):
    """Neither states nor a problem were given, and the log does not bring its own."""


def _with_states(given: LogSpec, has_events: bool) -> LogSpec:
    """A column of events needs no more than working and failed."""
    if len(given.states):
        return given
    if not has_events:
        raise StatesNeeded(
            Fault("the log needs its states", "list them best first, or give the problem")
        )
    return replace(given, states=("working",), failure=given.failure or "failed")


def _files_of(sources: object, time: str | None) -> list[TableFile]:
    is_one = isinstance(sources, str | os.PathLike) or is_frame(sources)
    several = list(sources) if isinstance(sources, Iterable) and not is_one else [sources]
    files = []
    for number, source in enumerate(several, 1):
        if is_frame(source):
            files.append(TableFile("<frame>" if is_one else f"<frame {number}>", time, source))
        elif isinstance(source, str | os.PathLike):
            files.append(TableFile(source, time))
        else:
            message = f"a log cannot be read from the type {type(source).__name__}"
            raise error(message, "give a path or a pandas DataFrame, or a list of those")
    if not files:
        raise error("a log needs at least one table")
    return files


def _meaning(key: str, value: Any) -> object:
    return Period.of(value) if key == "period" else value


class _RecordsFile:
    def __init__(self, fields: Fields, given: LogSpec) -> None:
        self._fields = fields
        self._given = given
        self._source = fields.document.source
        self._patterns: dict[KeyPath, str] = {}
        if "states" in fields.data or "M" in fields.data:
            hint = "a log is a table, or a records file that starts with 'findings:'"
            raise fields.stop("this is a problem file, where a log was expected", hint, ())

    def description(self) -> Description:
        fields = self._fields
        fields.keys(fields.data, (), spellings("format", *TABLES), required=["findings"])
        entries = [
            (holds, path, self._values(holds, entry, path))
            for holds in TABLES
            for path, entry in self._entries(holds)
        ]
        if "findings" in fields.data and not any(holds == "findings" for holds, *_ in entries):
            fields.fault("findings names no table", "add 'file:' under it", ("findings",))
        options = self._options()
        shared = self._of_whole_log(entries, options)
        files = [self._files(values, path) for _, path, values in entries]
        self._warn_of_files_passed_by(files)
        if fields.faults:
            raise fields.error()

        has_events = "event" in options or any("event" in values for *_, values in entries)
        given = _with_states(self._given, has_events)
        problem = {key: getattr(given, key) for key in _OF_THE_PROBLEM}
        whole = LogSpec(**problem, **shared)
        loose = {key: options.pop(key) for key in _OF_A_UNIT if key in options}
        shown = options.pop("show", ())
        tables: list[TableSpec] = []
        for (holds, path, values), own_files in zip(entries, files, strict=True):
            if holds == "findings":
                values |= options
            if holds == "work":
                findings = tables[0].spec
                values = {key: getattr(findings, key) for key in _AS_THE_FINDINGS} | values
            spec = replace(whole, holds=holds, **values | shared)
            tables.append(self._table(spec, own_files, path))
        if fields.faults:
            raise fields.error()
        return Description(tables, whole, self._source, loose, fields.warnings, shown)

    def _options(self) -> _Values:
        """What the caller said of the log."""
        usual = LogSpec()
        given = self._given
        if list(given.unit_columns) == list(usual.unit_columns):
            given = replace(given, unit=usual.unit)
        values = {key: getattr(given, key) for key in KEYS if key != "file"}
        return {
            key: value
            for key, value in values.items()
            if value != getattr(usual, key) and value not in ([], ())
        }

    def _entries(self, holds: str) -> list[tuple[KeyPath, dict[str, Data]]]:
        value = self._fields.data.get(holds, "")
        if isinstance(value, dict):
            return [((holds,), value)]
        if isinstance(value, str):
            return [] if value in NOTHING else [((holds,), {"file": value})]
        tables = self._fields.entries(holds, "a table", "- file: name.csv")
        return [((holds, at), table) for at, table in enumerate(tables)]

    def _values(self, holds: str, entry: dict[str, Data], path: KeyPath) -> _Values:
        present = self._fields.keys(entry, path, spellings(*TABLES[holds]), required=["file"])
        values = {
            key: self._value(key, entry[key], (*path, key))
            for key in present
            if entry[key] not in NOTHING or key == "file"
        }
        if holds == "committed" or (holds == "work" and entry.get("state") in NOTHING):
            values["state"] = ""
        return values

    def _value(self, key: str, value: Data, path: KeyPath) -> Any:
        fields = self._fields
        form, _, choices = KEYS[key]
        if form is Form.FLAG:
            return fields.flag(value, path, key)
        if form is Form.TEXT:
            text = fields.text(value, path, key)
            if choices and text not in choices:
                fields.fault(f"unknown {key} '{text}'", suggestion(text, choices), path)
            return text
        if form is Form.MAPPING:
            if not isinstance(value, dict):
                example = "{surface: asphalt}" if key == "where" else "{Rebuild: revise}"
                raise fields.stop(f"{key} must be a mapping", f"write {example}", path)
            nothing = [""] if key == "where" else []  # a blank cell is wanted, or a cell is dropped
            return {
                name: nothing if each in NOTHING else self._texts(each, (*path, name), key)
                for name, each in value.items()
            }
        if key in ("bands", "missing") and isinstance(value, str):  # as on the command line
            value = [part.strip() for part in value.split(",")]
        texts = self._texts(value, path, key)
        if form is Form.NUMBERS:
            return [fields.number(text, (*path, at), "a cut") for at, text in enumerate(texts)]
        for text in texts if choices else ():
            if text not in choices:
                fields.fault(f"unknown {key} '{text}'", suggestion(text, choices), path)
        if not any(texts) and key in ("file", "unit"):
            fields.fault(f"{key} is empty", "fill it in", path)
        return texts

    def _texts(self, value: Data, path: KeyPath, key: str) -> list[str]:
        if isinstance(value, list):
            return [self._fields.text(each, (*path, at), key) for at, each in enumerate(value)]
        return [self._fields.text(value, path, key)]

    def _of_whole_log(
        self, entries: list[tuple[str, KeyPath, _Values]], options: _Values
    ) -> _Values:
        shared: _Values = {}
        for _, path, values in entries:
            for key in values.keys() & OF_WHOLE_LOG:
                if _meaning(key, shared.setdefault(key, values[key])) != _meaning(key, values[key]):
                    message = f"{key} holds for the whole log, and is '{shared[key]}' above"
                    self._fields.fault(message, "give it once", (*path, key))
                elif key == "period":
                    self._check_period(values[key], options.get(key), (*path, key))
        return shared | {key: options[key] for key in options.keys() & OF_WHOLE_LOG}

    def _check_period(self, period: str, as_option: str | None, path: KeyPath) -> None:
        try:
            replace(self._given, period=period).asked_period()
        except QcontrolError as failure:
            self._fields.unread(failure, path)
            return
        if as_option is not None and Period.of(as_option) != Period.of(period):
            message = f"{option('period')} says that the period is '{as_option}'"
            self._fields.fault(message, "leave one of them out", path)

    def _files(self, values: _Values, path: KeyPath) -> list[TableFile]:
        names = values.pop("file", [])
        folder = os.path.dirname(self._source)
        files: dict[str, TableFile] = {}
        for at, name in enumerate(names):
            matches = matching_files(folder, name) if name and "\0" not in name else []
            matches = [file for file in matches if file.path != self._source]
            if matches and is_pattern(name):
                self._patterns[(*path, "file", at)] = name
            if name and not matches:
                message = "no file matches" if is_pattern(name) else "there is no file"
                hint = f"a relative path starts at this file's folder, '{folder or '.'}'"
                self._fields.fault(f"{message} '{name}'", hint, (*path, "file", at))
            for file in matches:
                files.setdefault(os.path.realpath(file.path), file)
        return list(files.values())

    def _warn_of_files_passed_by(self, files: list[list[TableFile]]) -> None:
        read = [os.fspath(file.path) for table in files for file in table]
        for path, pattern in self._patterns.items():
            if names := near_misses(os.path.dirname(self._source), pattern, read):
                place = self._fields.place(path)
                self._fields.warnings.append(sentences.file_nearly_matches(names, pattern, place))

    def _table(self, spec: LogSpec, files: list[TableFile], path: KeyPath) -> TableSpec:
        self._check_codes(spec, path)
        if spec.time != LogSpec.time or spec.holds == "inventory" or spec.wide:
            files = [TableFile(file.path) for file in files]
        if spec.at is not None:
            files = [file._replace(time=file.time or text_of(spec.at)) for file in files]
        if any(file.time for file in files):
            spec = replace(spec, at=files[0].time or "")
        return TableSpec(spec, files, self._fields.place(path, on_key=True))

    def _check_codes(self, spec: LogSpec, path: KeyPath) -> None:
        has_work = spec.holds != "findings" or spec.work is not None
        treatments = TreatmentIndex(None if spec.treatments is None else list(spec.treatments))
        takes_any_reading = spec.method is not None and spec.readings is None
        for code, meaning in spec.codes.items():
            names = list(meaning or ())
            is_work = len(names) == 1 and (
                treatments.is_open or treatments.find(names[0]) is not None
            )
            if not (spec.are_findings(names) or (has_work and is_work) or takes_any_reading):
                kind = "state or kind of work" if has_work else "state"
                known = [REVISE, *treatments.names] if has_work else []
                known += spec.finding_names if spec.holds == "findings" else []
                message = f"'{', '.join(names)}' is no {kind}"
                hint = suggestion(names[0], known) if len(names) == 1 else choice_of(known)
                self._fields.fault(message, hint, (*path, "codes", code))
