"""Work that is committed: it is done when it is due, whatever would be cheapest."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qcontrol.errors import Place, error
from qcontrol.model.arrays import Flags, Indices
from qcontrol.model.log import REVISION, Jobs, Log
from qcontrol.model.problem import Problem
from qcontrol.planning.units.fleet import kinds_in_problem
from qcontrol.planning.units.nodes import Commitment
from qcontrol.planning.units.operations import Actions
from qcontrol.time.clock import SAME_TIME


class Committed(NamedTuple):
    """The jobs of each unit, by its place in the fleet, and the time of its first. The `overdue`
    units had a job before this period that the log does not show, and that is now due."""

    jobs: dict[int, tuple[Commitment, ...]]
    first_time: dict[int, float]
    overdue: list[int]


def committed_work(log: Log, problem: Problem, units: Indices, today: float) -> Committed:
    """For these units, which are in order."""
    jobs = log.committed.take(np.isin(log.committed.unit, units))
    jobs = jobs.take(~_is_done(jobs, log, today))
    actions = Actions(problem)
    is_revision = jobs.kind == REVISION
    if is_revision.any() and (problem.revision_cost == np.inf).all():
        message = "a revision is committed, but no state has a revision_cost"
        raise error(message, "give one, so that it can be paid for", Place(log.source))
    action = np.full(len(jobs.kind), actions.revise)
    treatments = jobs.kind[~is_revision]
    action[~is_revision] = (
        actions.first_treatment + kinds_in_problem(log, problem, treatments)[treatments]
    )

    due_in = np.floor(jobs.time - today + 0.5).astype(np.intp)
    places = units.searchsorted(jobs.unit)
    by_unit = defaultdict(set)
    first_time: dict[int, float] = {}
    for place, periods, own, time in zip(
        places.tolist(), due_in.tolist(), action.tolist(), jobs.time.tolist(), strict=True
    ):
        by_unit[place].add(Commitment(max(periods, 0), own))
        first_time.setdefault(place, max(time, today))
    in_order = {place: tuple(sorted(own)) for place, own in by_unit.items()}
    return Committed(in_order, first_time, np.unique(jobs.unit[due_in < 0]).tolist())


def _is_done(jobs: Jobs, log: Log, today: float) -> Flags:
    """The log has the same work by today, in the job's own period or later."""
    is_revision = log.revised & (log.time <= today + SAME_TIME)
    revisions = Jobs(log.unit, log.time, np.full(len(log.unit), REVISION)).take(is_revision)
    treatments = log.jobs.take(log.jobs.time <= today + SAME_TIME)
    latest: dict[tuple[int, int], float] = {}
    for done in (revisions, treatments):
        own = done.take(np.isin(done.unit, jobs.unit))
        keys = zip(own.unit.tolist(), own.kind.tolist(), strict=True)
        latest.update(zip(keys, own.time.tolist(), strict=True))
    keys = zip(jobs.unit.tolist(), jobs.kind.tolist(), strict=True)
    return np.array([latest.get(key, -np.inf) for key in keys]) > jobs.time - 0.5
