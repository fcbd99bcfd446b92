"""`load` and `loads`, which serve both products: a problem to solve, or one to fit."""

from typing import TYPE_CHECKING, Literal, overload

from qcontrol.model.problem import Problem
from qcontrol.reading.documents.document import Document
from qcontrol.reading.documents.stream import only_document
from qcontrol.reading.problems.problem import Overrides, read_problem
from qcontrol.reading.text import Source

if TYPE_CHECKING:
    from qcontrol.fleet.logs.unfitted import Unfitted


@overload
def load(
    path: Source, overrides: Overrides | None = None, *, to_fit: Literal[False] = False
) -> Problem: ...
@overload
def load(
    path: Source, overrides: Overrides | None = None, *, to_fit: Literal[True]
) -> "Unfitted": ...
def load(
    path: Source, overrides: Overrides | None = None, *, to_fit: bool = False
) -> "Problem | Unfitted":
    """Read a problem file.

    Args:
        path: A YAML or JSON file, or "-" for standard input.
        overrides: Values that replace the file's, by the keys of --set.
        to_fit: The file may lack its wear. The result is then only for `load_log`, `fit` and
            `backtest`.

    Returns:
        The validated problem.

    Raises:
        QcontrolError: With every fault, and its line and column.
    """
    return _read(only_document(path), overrides, to_fit)


@overload
def loads(
    text: str, overrides: Overrides | None = None, *, to_fit: Literal[False] = False
) -> Problem: ...
@overload
def loads(
    text: str, overrides: Overrides | None = None, *, to_fit: Literal[True]
) -> "Unfitted": ...
def loads(
    text: str, overrides: Overrides | None = None, *, to_fit: bool = False
) -> "Problem | Unfitted":
    """Read a problem from text.

    Args:
        text: YAML or JSON. A table's path in it starts at the working folder.
        overrides, to_fit: As for `load`.

    Returns:
        The validated problem.

    Raises:
        QcontrolError: With every fault, and its line and column.
    """
    return _read(Document(text, "<text>"), overrides, to_fit)


def _read(document: Document, overrides: Overrides | None, to_fit: bool) -> "Problem | Unfitted":
    if not to_fit:
        return read_problem(document, overrides)
    from qcontrol.fleet.fitting.file_to_fit import FileToFit

    return FileToFit(document, overrides or {})
