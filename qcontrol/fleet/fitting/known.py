"""What a fit takes from the problem as it is: the methods' readings, and the treatments that have
an effect or transitions. The symbols are those of `fitting`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcontrol.errors import Place, choice_of, error
from qcontrol.fleet.logs.findings import finding_chances
from qcontrol.fleet.logs.log import REVISION, Log
from qcontrol.fleet.logs.unfitted import ProblemWith
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.work import Inspection, Treatment
from qcontrol.model.problem import Problem


class Known(NamedTuple):
    """Square matrices include any failure. The last three have an entry for each treatment.

    Attributes:
        shows: For each finding, its chance in each state; or its ratings, if those may be misread.
        matrices: A given effect, or given transitions with zeros where the wear is as usual. An
            effect that is to be fitted has the identity.
        is_given: It is kept as it is.
        lasts: It has transitions, which take the place of a period's wear.
    """

    shows: Floats
    matrices: Floats
    is_given: Flags
    lasts: Flags

    @property
    def can_improve(self) -> Flags:
        return np.asarray(np.tril(self.matrices, -1).any(axis=(1, 2)) | ~self.is_given)

    def any_lasts(self, kinds: Sequence[int]) -> bool:
        return any(kind != REVISION and self.lasts[kind] for kind in kinds)


def known_of(
    log: Log,
    problem_with: ProblemWith | None = None,
    treatments: Sequence[Treatment] = (),
    misread: bool = False,
) -> Known:
    size = len(log.states)
    working = len(log.working_states)
    names_methods = any(finding.method for finding in log.findings)
    methods: Sequence[Inspection] = ()
    if problem_with and names_methods and not misread:
        methods = problem_with(_any_wear(size)).methods

    def treatments_with(wear: Floats) -> dict[str, Treatment]:
        offered = problem_with(wear).treatments if problem_with and log.treatments else ()
        return {each.name: each for each in [*offered, *_checked(treatments, log, wear)]}

    by_name = treatments_with(_any_wear(size))
    to_fit = {treatment.name for treatment in treatments if treatment.has_no_matrix}

    matrices = np.tile(np.eye(size), (len(log.treatments), 1, 1))
    is_given, lasts = np.zeros((2, len(log.treatments)), dtype=bool)
    for kind, name in enumerate(log.treatments):
        if name in to_fit:
            continue
        if name not in by_name and problem_with and kind in log.jobs.kind:
            hint = f"{choice_of(['revise', *by_name])}; or add it to treatments="
            raise error(f"the log's work '{name}' is not the problem's", hint, Place(log.source))
        if name in by_name:
            given = by_name[name].matrix
            is_given[kind] = True
            lasts[kind] = by_name[name].effect is None
            matrices[kind] = 0
            matrices[kind, :working, : given.shape[1]] = given
            if lasts[kind]:
                matrices[kind, _rows_left_out(name, treatments_with, size)] = 0

    shows = np.zeros((size + len(log.findings), size))
    shows[:, :working] = finding_chances(log, log.working_states, methods, are_readings=False)
    shows[:size] = np.eye(size)
    return Known(shows, matrices, is_given, lasts)


def _any_wear(size: int, chance: float = 1 / 8) -> Floats:
    """A problem cannot be built without some wear. In this, each state leads to the next."""
    wear = (1 - chance) * np.eye(size) + chance * np.eye(size, k=1)
    wear[-1, -1] = 1
    return wear


def _rows_left_out(
    name: str, treatments_with: Callable[[Floats], dict[str, Treatment]], size: int
) -> Indices:
    """The rows of a treatment's transitions that are the problem's own, whatever those are. A row
    that was given may happen to equal one wear, but not two."""
    follows = []
    for wear in (_any_wear(size, 1 / 8), _any_wear(size, 1 / 4)):
        rows = treatments_with(wear)[name].matrix
        follows.append(np.isclose(rows, wear[: len(rows)], rtol=1e-12).all(axis=1))
    return np.flatnonzero(np.all(follows, axis=0))


def _checked(treatments: Sequence[Treatment], log: Log, wear: Floats) -> Sequence[Treatment]:
    """Those that have a matrix, validated and matched to the states as a problem does it."""
    given = [replace(each, blind=False) for each in treatments if not each.has_no_matrix]
    if not given:
        return []
    problem = Problem(
        states=log.working_states,
        failure_state=log.states[-1] if log.has_failure else "failed",
        transitions=wear,
        running_cost=0,
        inspection_cost=1,
        repair_cost=0 if log.has_failure else None,
        treatments=given,
    )
    checked: tuple[Treatment, ...] = problem.treatments
    return checked
