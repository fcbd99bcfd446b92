"""Problem files, in either form."""

from collections.abc import Mapping

from qcontrol.model.machine.keys import NAMED, PAPER, by_spelling
from qcontrol.model.problem import Problem
from qcontrol.reading.documents.document import Document
from qcontrol.reading.documents.fields import Fields
from qcontrol.reading.problems.draft import ProblemDraft

Overrides = Mapping[str, object]
_PAPER_KEYS = by_spelling(PAPER).keys()
_NAMED_KEYS = by_spelling(NAMED).keys()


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
    is_paper = len(keys & _PAPER_KEYS) > len(keys & _NAMED_KEYS)
    if overrides:
        from qcontrol.reading.problems.overrides import apply_overrides

        apply_overrides(fields, overrides, is_paper)
    if is_paper:
        from qcontrol.reading.problems.paper_form import read_paper_form

        return read_paper_form(fields, needs_matrix)
    from qcontrol.reading.problems.named_form import read_named_form

    return read_named_form(fields, needs_matrix, as_rates)
