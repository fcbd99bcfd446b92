"""A problem file whose wear is still to be fitted."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place
from qcontrol.fleet.fitting import sentences
from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.logs.unfitted import FitBasis, LawBasis, LogTerms, Unfitted, mean_stays, scaled
from qcontrol.model.arrays import Floats
from qcontrol.model.machine.terms import Terms
from qcontrol.model.machine.work import Inspection
from qcontrol.model.problem import Problem
from qcontrol.model.validation.sampling import tabulated
from qcontrol.model.validation.work import check_for_chart
from qcontrol.model.wear.continuous import stays_and_moves
from qcontrol.reading.documents.document import Document
from qcontrol.reading.problems.draft import ProblemDraft
from qcontrol.reading.problems.problem import Overrides, read_draft


class FileToFit(Unfitted):
    """For any number of fits."""

    def __init__(self, document: Document, overrides: Overrides) -> None:
        self._draft_with = partial(DraftToFit, document, dict(overrides))
        first = self._draft_with(rates=False, misread=False)
        if first.draft.fields.faults:
            raise first.draft.fields.error()
        self._terms = first.terms()
        self._has_laws = bool(first.draft.laws)

    def log_terms(self) -> LogTerms:
        return self._terms

    def fit_basis(self, log: Log, rates: bool, misread: bool) -> FitBasis:
        return self._draft_with(rates=rates, misread=misread).basis(log)

    def has_laws(self) -> bool:
        return self._has_laws

    def law_basis(self, log: Log) -> LawBasis:
        return self._draft_with(rates=True, misread=False).law_basis(log)


class DraftToFit:
    """For one fit, whose options `rates` and `misread` change how the file is read."""

    def __init__(
        self, document: Document, overrides: Overrides, rates: bool, misread: bool
    ) -> None:
        self.draft = _draft(document, overrides, rates, misread)
        self._misread = misread
        self._given_rows = None if self.draft.fields.is_continuous else self.draft.given_rows()

    def terms(self) -> LogTerms:
        draft = self.draft
        names = [treatment.name for treatment in draft.arguments.get("treatments", [])]
        return LogTerms(
            states=draft.states,
            failure=None if draft.layout.failure is None else draft.all_states[-1],
            timescale=draft.fields.timescale,
            is_continuous=draft.fields.is_continuous,
            treatments=list(dict.fromkeys(names)),
            methods=_methods(draft),
        )

    def law_basis(self, log: Log) -> LawBasis:
        draft = self.draft
        if draft.fields.faults:
            raise draft.fields.error()
        periods = log.clock.length_in(draft.fields.timescale, Place(log.source))
        return LawBasis(
            problem_with=lambda laws: draft.problem_with_laws(scaled(laws, periods)),
            stated={state: each.scaled(1 / periods) for state, each in draft.laws.items()},
            means=mean_stays(draft.means, periods),
            methods=_methods(draft),
        )

    def basis(self, log: Log) -> FitBasis:
        draft = self.draft
        is_continuous = draft.fields.is_continuous
        scale = draft.fields.timescale
        periods = log.clock.length_in(scale, Place(log.source)) if is_continuous else 1.0
        given = _given_stays(draft, periods) if self._given_rows is None else self._given_rows

        # A treatment that was done gets its effect from the fit. Until then it changes nothing.
        done = {log.treatments[kind] for part in log.parts for kind in np.unique(part.jobs.kind)}
        treatments = draft.arguments.get("treatments", [])
        to_fit = [each for each in treatments if each.has_no_matrix and each.name in done]
        for treatment in to_fit:
            unchanged = replace(treatment, effect=np.eye(len(draft.states)))
            treatments[treatments.index(treatment)] = unchanged

        def problem_with(wear: Floats) -> Problem:
            problem = (
                draft.problem_with_rates(wear / periods) if is_continuous else draft.problem(wear)
            )
            return _to_be_misread(draft, problem) if self._misread else problem

        return FitBasis(problem_with, given, to_fit, is_continuous)


def _draft(document: Document, overrides: Overrides, as_rates: bool, misread: bool) -> ProblemDraft:
    draft = read_draft(document, overrides, needs_matrix=False, as_rates=as_rates)
    if as_rates and draft.is_paper:
        raise draft.fields.stop("rates need the named form", "write the states by name", ())
    if misread and draft.is_paper:
        raise draft.fields.stop("readings need the named form", "write the states by name", ())
    costs = draft.arguments["revision_cost"]
    if misread and len(costs) > 1 and math.isinf(costs[0]) and math.isfinite(costs[1]):
        # A misreading can send the best state to revision, which then needs a price.
        guess = {f"states.{draft.states[0]}.revision_cost": f"{costs[1]:.15g}"}
        draft = read_draft(document, {**overrides, **guess}, needs_matrix=False, as_rates=as_rates)
        draft.fields.warnings.append(
            sentences.revision_cost_borrowed(draft.states[0], costs[1], draft.states[1])
        )
    return draft


def _given_stays(draft: ProblemDraft, periods: float) -> Floats:
    """As `ProblemDraft.given_rows`, for rates, over so many periods."""
    if draft.fields.faults:
        raise draft.fields.error()
    size = len(draft.all_states)
    rates = np.zeros((size, size))
    rates[: len(draft.states)] = draft.arguments["rates"][: len(draft.states)] * periods
    return stays_and_moves(rates)


def _methods(draft: ProblemDraft) -> list[Inspection]:
    """The ways to inspect, with the readings that `detects` or a sample stand for."""
    given: list[Inspection] = draft.arguments.get("inspections", [])
    if not given:
        return [Inspection("inspection", 0, readings=draft.arguments.get("readings"))]
    if draft.fields.faults:
        raise draft.fields.error()
    checks = draft.checks(Terms(tuple(draft.all_states)))
    methods = []
    for at, method in enumerate(given):
        readings = tabulated(method, len(draft.states), checks, "inspections", at)
        methods.append(Inspection(method.name, method.cost, method.time, readings))
    if checks.faults:
        raise draft.fields.error(*checks.faults)
    return methods


def _to_be_misread(draft: ProblemDraft, problem: Problem) -> Problem:
    """For a fit that adds readings to this problem. What those need is asked of the file."""
    checks = draft.checks(problem.terms)
    check_for_chart(problem, checks)
    if checks.faults:
        way_out = f", or leave out {option('misread', True)}"
        faults = [fault._replace(hint=fault.hint + way_out) for fault in checks.faults]
        raise draft.fields.error(*faults)
    return problem
