"""One problem or many: each result as soon as it is there, and no stop at a bad one."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import NamedTuple

import click

from qcontrol.cli import sentences
from qcontrol.cli.streams import emit, emit_page, json_text, progress, report, warn
from qcontrol.errors import Place, QcontrolError
from qcontrol.model.machine import keys
from qcontrol.output.json_csv import csv_rows
from qcontrol.output.json_csv.json_objects import JsonObject, error_json
from qcontrol.output.typesetting.growing import GrowingTable
from qcontrol.reading.documents.document import Document
from qcontrol.reading.documents.fields import NOTHING
from qcontrol.reading.documents.stream import documents
from qcontrol.reading.text import source_name

_Entry = tuple[str, Document | QcontrolError]
_NAME_WIDTH = 27
_EXTENDING_KEYS = {"treatments", "readings", "inspections", "group", "law", *keys.DISCOUNTS}
_CALENDAR_KEYS = {"lasts", "rates"}


@contextmanager
def growing_table(form: str) -> Iterator[GrowingTable]:
    """Its rows are written even if the work stops early."""
    table = GrowingTable(form)
    try:
        yield table
    finally:
        emit_page(table.rest(), form)


class Summary(NamedTuple):
    """One problem's result. `cells` and `row` give its line in a table and in CSV."""

    data: JsonObject
    cells: Callable[[], Sequence[str]]
    row: Callable[[], JsonObject]


class Columns(NamedTuple):
    """The table's columns after the problem's name, and the CSV row of a problem that failed."""

    headings: Sequence[str]
    widths: Sequence[int]
    empty_row: JsonObject


class ProblemQueue:
    def __init__(self, sources: Sequence[str]) -> None:
        self._entries = _entries(sources)
        self._sources = sources
        self._files = len(sources)

    def only_document(self) -> Document | None:
        """The problem, if there is just one. In a pipe this waits for a second, or the end."""
        if self._files > 1:
            return None
        first_two = self._peek(2)
        if len(first_two) > 1:
            return None
        _, content = first_two[0]
        if isinstance(content, QcontrolError):
            raise content
        return content

    def run(
        self,
        form: str,
        summarise: Callable[[Document], Summary],
        columns: Columns,
        settings: Iterable[str] = (),
        last_columns: Sequence[str] = (),
    ) -> None:
        """`last_columns` are those that an option adds to the CSV."""
        failed = False
        done = 0
        self._peek(1)  # waiting for the first problem is not yet work
        extra = self._extra_columns(settings) if form == "csv" else []
        rows = csv_rows.Stream([*extra, *last_columns])
        with growing_table(form) as table, progress("Working") as update:
            while entry := next(self._entries, None):
                source, content = entry
                line = content.first_line if isinstance(content, Document) else 1
                try:
                    if isinstance(content, QcontrolError):
                        raise content
                    summary = summarise(content)
                except QcontrolError as failure:
                    if not done and not self._peek(1):
                        raise
                    failed = True
                    summary = _failed(failure, Place(source, line, 1), columns)
                summary.data["source_line"] = line
                warnings = [*summary.data.get("warnings", ())]
                warnings += _write(form, summary, columns, rows, table)
                is_alone = self._files == 1 and line == 1
                warn(
                    text if is_alone or text.startswith(source) else f"{source}:{line}: {text}"
                    for text in warnings
                )
                done += 1
                update(done, self._files if self._files > 1 and line == 1 else 0)
        if failed:
            click.get_current_context().exit(1)

    def _extra_columns(self, settings: Iterable[str]) -> list[str]:
        """What more the CSV needs, going by the files or by the start of a pipe."""
        files = [source for source in self._sources if os.path.isfile(source)]
        entries = chain(self._peek(2), _entries(files))
        return extra_columns((each for _, each in entries if isinstance(each, Document)), settings)

    def _peek(self, count: int) -> list[_Entry]:
        following = list(islice(self._entries, count))
        self._entries = chain(following, self._entries)
        return following


def extra_columns(problems: Iterable[Document], settings: Iterable[str]) -> list[str]:
    """Those that the keys of any problem or setting bring."""
    used = {key for setting in settings for key in _keys_of(setting)}
    for problem in problems:
        used |= _keys_with_columns(problem)
    columns = list(csv_rows.EXTENSIONS) if used & _EXTENDING_KEYS else []
    return [*columns, *csv_rows.CALENDAR] if used & _CALENDAR_KEYS else columns


def _keys_of(setting: str) -> list[str]:
    """The key of the problem or of a state. Any other part may be the name of a state."""
    parts = setting.split(".")
    if parts[0] == "states" and parts[-2:-1] == ["lasts"]:
        return ["lasts", "law"]
    return parts[-1:] if parts[0] == "states" else parts[:1]


def _keys_with_columns(problem: Document) -> set[str]:
    wanted = {key for key in _EXTENDING_KEYS | _CALENDAR_KEYS if key in problem.text}
    if not wanted:
        return set()  # which saves parsing most problems twice
    try:
        data, _ = problem.parsed
    except QcontrolError:
        return set()
    given = data if isinstance(data, dict) else {}
    states = given.get("states")
    mappings = [given, *(states if isinstance(states, list) else [])]
    mappings += [each.get("lasts", "") for each in mappings if isinstance(each, dict)]
    return {
        key
        for mapping in mappings
        for key in wanted
        if isinstance(mapping, dict) and mapping.get(key) and mapping[key] not in NOTHING
    }


def _entries(sources: Sequence[str]) -> Iterator[_Entry]:
    """Each document, or the reason why a file gave no more of them."""
    for source in sources:
        try:
            for document in documents(source):
                yield document.source, document
        except QcontrolError as failure:
            yield source_name(source), failure


def _failed(failure: QcontrolError, start: Place, columns: Columns) -> Summary:
    failure = QcontrolError(
        *(fault._replace(place=fault.place or start) for fault in failure.faults)
    )
    report(failure)
    cells = [f"error: {failure.faults[0].message}"]
    return Summary(error_json(failure, start.source), lambda: cells, lambda: columns.empty_row)


def _write(
    form: str, summary: Summary, columns: Columns, rows: csv_rows.Stream, table: GrowingTable
) -> list[str]:
    """Returns any warning."""
    data = summary.data
    if form == "json":
        emit(json_text(data))
    elif form == "csv":
        row = csv_rows.fleet_row(data, summary.row())
        emit(rows.text(row), is_data=True)
        if lost := rows.lost(row):
            return [sentences.columns_lost(lost)]
    else:
        widths = [_NAME_WIDTH, *columns.widths]
        line = data["source_line"]
        name = ": ".join(data[key] for key in ("name", "group") if data.get(key))
        name = name or (f"{data['source']}:{line}" if line > 1 else data["source"])
        emit_page(table.add(["Problem", *columns.headings], widths, [name, *summary.cells()]), form)
    return []
