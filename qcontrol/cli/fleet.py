"""One problem or many: each result as soon as it is there, and no stop at a bad one."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import click

from qcontrol.cli.streams import emit, json_text, progress, report, warn
from qcontrol.errors import Place, QcontrolError
from qcontrol.output import csv_rows
from qcontrol.output.records import Record, error_record
from qcontrol.reading.document import Document
from qcontrol.reading.stream import documents
from qcontrol.reading.text import source_name

_Entry = tuple[str, Document | QcontrolError]
_NAME_WIDTH = 27


class Summary(NamedTuple):
    """One problem's result. `cells` and `row` give its line in a table and in CSV."""

    record: Record
    cells: Callable[[], Sequence[str]]
    row: Callable[[], Record]


class Columns(NamedTuple):
    """The table's columns after the problem's name, and the CSV row of a problem that failed."""

    headings: Sequence[str]
    widths: Sequence[int]
    empty_row: Record


class Fleet:
    def __init__(self, sources: Sequence[str]) -> None:
        self._entries = _entries(sources)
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

    def run(self, form: str, summarise: Callable[[Document], Summary], columns: Columns) -> None:
        failed = False
        self._peek(1)  # waiting for the first problem is not yet work
        with progress("Working") as update:
            for done, (source, content) in enumerate(iter(lambda: next(self._entries, None), None)):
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
                summary.record["source_line"] = line
                emit(_text(form, summary, columns, is_first=not done))
                is_alone = self._files == 1 and line == 1
                warn(
                    text if is_alone or text.startswith(source) else f"{source}:{line}: {text}"
                    for text in summary.record.get("warnings", ())
                )
                update(done + 1, self._files if self._files > 1 and line == 1 else 0)
        if failed:
            click.get_current_context().exit(1)

    def _peek(self, count: int) -> list[_Entry]:
        following = list(islice(self._entries, count))
        self._entries = chain(following, self._entries)
        return following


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
    return Summary(error_record(failure, start.source), lambda: cells, lambda: columns.empty_row)


def _text(form: str, summary: Summary, columns: Columns, is_first: bool) -> str:
    record = summary.record
    if form == "json":
        return json_text(record)
    if form == "csv":
        return csv_rows.streamed(csv_rows.fleet_row(record, summary.row()), is_first)
    from qcontrol.output.lines import padded

    widths, line = [_NAME_WIDTH, *columns.widths], record["source_line"]
    name = record.get("name") or record["source"] + f":{line}" * (line > 1)
    header = padded(["Problem", *columns.headings], widths) if is_first else ""
    return header + padded([name, *summary.cells()], widths)
