"""Problem files, in either form."""

from qcontrol.model.problem import Problem
from qcontrol.reading.documents.document import Document
from qcontrol.reading.documents.fields import Fields
from qcontrol.reading.documents.stream import only_document
from qcontrol.reading.problems import named_form, paper_form
from qcontrol.reading.problems.draft import ProblemDraft
from qcontrol.reading.problems.overrides import Overrides, apply_overrides
from qcontrol.reading.problems.rates import awaits_rates, has_continuous_wear
from qcontrol.reading.text import Source


def load(path: Source, overrides: Overrides | None = None) -> Problem:
    """Read a problem file.

    Args:
        path: A YAML or JSON file, or "-" for standard input.
        overrides: Values that replace the file's, by the keys of --set.

    Returns:
        The validated problem.

    Raises:
        QcontrolError: With every fault, and its line and column.
    """
    return read_problem(only_document(path), overrides)


def loads(text: str, overrides: Overrides | None = None) -> Problem:
    """Read a problem from text.

    Args:
        text: YAML or JSON. A table's path in it starts at the working folder.
        overrides: As for `load`.

    Returns:
        The validated problem.

    Raises:
        QcontrolError: With every fault, and its line and column.
    """
    return read_problem(Document(text, "<text>"), overrides)


def read_problem(document: Document, overrides: Overrides | None = None) -> Problem:
    return read_draft(document, overrides).problem()


def read_draft(
    document: Document,
    overrides: Overrides | None,
    needs_matrix: bool = True,
    as_rates: bool = False,
) -> ProblemDraft:
    """`as_rates` says that a fit will give it rates, in the place of any wear that it has."""
    fields = Fields(document, "a problem")
    keys = fields.data.keys()
    if "findings" in keys and "states" not in keys:
        hint = "it takes the place of a log, in fit, backtest and plan"
        raise fields.stop("this is a records file, where a problem was expected", hint, ())
    is_paper = len(keys & paper_form.KEYS.keys()) > len(keys & named_form.KEYS.keys())
    apply_overrides(fields, overrides or {}, is_paper)
    # Costs with units, and no period, are waiting for rates.
    as_rates = as_rates or (not needs_matrix and awaits_rates(fields))
    fields.is_continuous = not is_paper and (as_rates or has_continuous_wear(fields))
    read = paper_form.read_paper_form if is_paper else named_form.read_named_form
    return read(fields, needs_matrix)
