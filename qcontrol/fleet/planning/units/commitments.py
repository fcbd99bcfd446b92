"""Work that is committed: it is done when it is due, whatever would be cheapest."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qcontrol.errors import Place, error
from qcontrol.fleet.logs.log import REVISION, Jobs, Log
from qcontrol.fleet.planning.units.fleet import kinds_in_problem
from qcontrol.fleet.planning.units.nodes import Commitment
from qcontrol.fleet.planning.units.operations import Actions
from qcontrol.model.arrays import Flags, Indices
from qcontrol.model.problem import Problem
from qcontrol.time.rounding import SAME_TIME
from qcontrol.time.timeline import Timeline


class Committed(NamedTuple):
    """The jobs of each unit, by its place in the fleet, and the time of its first. The `overdue`
    units had a job before this period that the log does not show, and that is now due."""

    jobs: dict[int, tuple[Commitment, ...]]
    first_time: dict[int, float]
    overdue: list[int]


def committed_work(log: Log, problem: Problem, units: Indices, timeline: Timeline) -> Committed:
    """For these units, which are in order."""
    jobs = log.committed.take(np.isin(log.committed.unit, units))
    jobs = jobs.take(~_is_done(jobs, log, timeline))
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

    times, which = np.unique(jobs.time, return_inverse=True)
    due_in = np.array(list(map(timeline.holding, times.tolist())), dtype=np.intp)[which]
    places = units.searchsorted(jobs.unit)
    by_unit = defaultdict(set)
    first_time: dict[int, float] = {}
    for place, periods, own, time in zip(
        places.tolist(), due_in.tolist(), action.tolist(), jobs.time.tolist(), strict=True
    ):
        by_unit[place].add(Commitment(max(periods, 0), own))
        first_time.setdefault(place, max(time, timeline.today))
    in_order = {place: tuple(sorted(own)) for place, own in by_unit.items()}
    return Committed(in_order, first_time, np.unique(jobs.unit[due_in < 0]).tolist())


def _is_done(jobs: Jobs, log: Log, timeline: Timeline) -> Flags:
    """The log has the same work by today, from one span before the job's time on. Work that stands
    for an earlier job does not also bring a later one forward."""
    known_until = timeline.known_until + SAME_TIME
    is_revision = log.revised & (log.time <= known_until)
    revisions = Jobs(log.unit, log.time, np.full(len(log.unit), REVISION)).take(is_revision)
    treatments = log.jobs.take(log.jobs.time <= known_until)
    logged = defaultdict(list)
    for done in (revisions, treatments):
        for unit, time, kind in _rows(done.take(np.isin(done.unit, jobs.unit))):
            logged[unit, kind].append(time)

    is_done = np.zeros(len(jobs.unit), dtype=bool)
    used: set[tuple[int, float, int]] = set()
    outcomes: dict[tuple[int, float, int], bool] = {}  # a job may be listed twice
    for at, job in enumerate(_rows(jobs)):
        unit, time, kind = job
        if job not in outcomes:
            earliest = timeline.early_from(time)
            fitting = [(unit, each, kind) for each in logged[unit, kind] if each >= earliest]
            unused = [work for work in fitting if work not in used]
            used.update(unused[:1])
            outcomes[job] = bool(unused) or any(each >= time - SAME_TIME for _, each, _ in fitting)
        is_done[at] = outcomes[job]
    return is_done


def _rows(jobs: Jobs) -> Iterator[tuple[int, float, int]]:
    return zip(jobs.unit.tolist(), jobs.time.tolist(), jobs.kind.tolist(), strict=True)
