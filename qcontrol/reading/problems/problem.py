"""Problem files, in either form."""

from qcontrol.model.problem import Problem
from qcontrol.reading.documents.document import Document
from qcontrol.reading.documents.fields import Fields
from qcontrol.reading.problems import named_form, paper_form
from qcontrol.reading.problems.draft import ProblemDraft
from qcontrol.reading.problems.overrides import Overrides, apply_overrides
from qcontrol.reading.problems.rates import awaits_rates, has_continuous_wear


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
    fields.read_timescale()
    read = paper_form.read_paper_form if is_paper else named_form.read_named_form
    return read(fields, needs_matrix)
