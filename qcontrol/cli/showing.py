"""One result, in the format that was asked for."""

from collections.abc import Callable

from qcontrol.cli.streams import emit, emit_page, json_text, warn
from qcontrol.output.json_csv.csv_rows import with_header
from qcontrol.output.json_csv.json_objects import JsonObject


def show(
    form: str,
    data: JsonObject,
    page: Callable[[str], str],
    rows: Callable[[JsonObject], list[JsonObject]],
) -> None:
    """Write one result in the chosen format, and then its warnings."""
    if form == "csv":
        emit(with_header(rows(data)), is_data=True)
    elif form == "json":
        emit(json_text(data))
    else:
        emit_page(page(form), form)
    warn(data["warnings"])
