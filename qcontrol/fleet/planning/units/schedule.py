"""Each unit's next job: when it is due, what is likely to follow it, and what that will cost.

The chance and the cost of what follows are expectations over the unit's own belief on that day.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcontrol.fleet.planning.units.forecast import within_period
from qcontrol.fleet.planning.units.network import Network
from qcontrol.fleet.planning.units.nodes import (
    IN_RUN,
    LISTED,
    TREATED,
    InformationState,
    Nodes,
    own_origin,
)
from qcontrol.fleet.planning.units.operations import FROM_BUDGET, NO_ACTION, SPENT
from qcontrol.fleet.planning.units.search import NetworkSearch
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.arrays import Flags, Floats, Indices, numbered
from qcontrol.model.machine.work import NO_TREATMENT

LIKELY = 0.5  # the chance from which work that may follow an inspection counts as wanted
UNLIKELY = 0.05  # work with less chance than this is not worth naming to people
_NO_CHANCE = 1e-12
_SPENDING, _FROM_BUDGET, _FIRST_WORK = range(3)  # what is added up after a choice


class NextJobs(NamedTuple):
    """For each unit of a subproblem. The amounts include its size.

    Attributes:
        due_in: Infinity if there is no action.
        cost: Of the action itself.
        work: The action if that is work, or else the work that is likeliest to follow it.
        work_chance, need_chance: That this work is done; and that it would be if money allowed.
        expected_cost: With the work that is expected to follow.
        job_cost: What the budget must pay in that period if work does follow.
    """

    action: Indices
    due_in: Floats
    cost: Floats
    work: Indices
    work_chance: Floats
    expected_cost: Floats
    job_cost: Floats
    need_chance: Floats

    @classmethod
    def none(cls, count: int) -> "NextJobs":
        nothing = np.full(count, NO_ACTION)
        cost, *others = np.zeros((5, count))
        never = np.full(count, np.inf)
        return cls(nothing, never, cost, nothing.copy(), *others)

    def without(self, dropped: Flags) -> "NextJobs":
        pairs = zip(self.columns, NextJobs.none(len(dropped)).columns, strict=True)
        return NextJobs._make(np.where(dropped, none, own) for own, none in pairs)

    @property
    def columns(self) -> tuple[NDArray[Any], ...]:
        """The fields under one type."""
        return self


def enter_jobs(
    jobs: NextJobs,
    subproblem: Subproblem,
    units: Indices,
    network: Network,
    choices: Indices,
    shares: Floats | None,
) -> None:
    """These units, whose `due_in` is known, then take these choices, and the `shares` hold. Without
    those there is no limit, and each node has one choice."""
    is_limited = shares is not None
    shares = np.ones(len(network.node)) if shares is None else shares
    operations = subproblem.operations
    revise = operations.actions.revise
    works = np.arange(revise, len(operations.actions.names))
    by_operation = np.zeros(
        (len(operations.amounts), _FIRST_WORK + len(works), subproblem.problem.size)
    )
    by_operation[:, _SPENDING] = operations.amounts[:, SPENT].sum(axis=1)
    by_operation[:, _FROM_BUDGET] = operations.amounts[:, FROM_BUDGET]
    by_operation[works, _FIRST_WORK + works - revise] = 1

    # Units that stand alike, and take the same choice at the same time, are worked out once.
    fleet = subproblem.fleet
    distinct, place = numbered(choices)
    _, kind = numbered(place * len(fleet.chances) + fleet.situation[units])
    example = np.empty(kind.max(initial=-1) + 1, dtype=np.intp)
    example[kind] = np.arange(len(kind))
    situation = fleet.situation[units[example]]
    chances = subproblem.aged(
        fleet.chances[situation], fleet.pending[situation], jobs.due_in[units[example]]
    )
    by_state = within_period(network, distinct, shares, by_operation)
    totals = np.einsum("kqm,km->kq", by_state[place[example]], chances)
    action = network.action[choices[example]]
    own = np.einsum("kqm,km->kq", by_operation[action], chances)

    work_chances = totals[:, _FIRST_WORK:].clip(max=1)
    need_chances = work_chances
    if is_limited and (action < revise).any():
        wanted = within_period(
            network, distinct, network.wanted_shares, by_operation[:, _FIRST_WORK:]
        )
        needs = np.einsum("kqm,km->kq", wanted[place[example]], chances)
        need_chances = needs.clip(work_chances, 1)
    # The work that is done; or, if hardly any is, the work that is needed.
    is_done = work_chances.max(axis=1) >= UNLIKELY
    likeliest = np.where(is_done, work_chances.argmax(axis=1), need_chances.argmax(axis=1))
    work = np.where(action >= revise, action, revise + likeliest)
    work_chance, need_chance = (
        np.where(action >= revise, 1.0, each[np.arange(len(each)), likeliest])
        for each in (work_chances, need_chances)
    )
    has_work = need_chance > _NO_CHANCE
    any_work = work_chances.sum(axis=1).clip(_NO_CHANCE, 1)
    job_cost = own[:, _FROM_BUDGET] + (totals - own)[:, _FROM_BUDGET] / any_work
    size = fleet.size[units]
    jobs.action[units] = action[kind]
    jobs.cost[units] = own[kind, _SPENDING] * size
    jobs.work[units] = np.where(has_work, work, NO_ACTION)[kind]
    jobs.work_chance[units] = (work_chance * (work_chance > _NO_CHANCE))[kind]
    jobs.need_chance[units] = (need_chance * has_work)[kind]
    jobs.expected_cost[units] = totals[kind, _SPENDING] * size
    jobs.job_cost[units] = job_cost[kind] * size


def enter_best_jobs(
    jobs: NextJobs,
    subproblem: Subproblem,
    units: Indices,
    nodes: Nodes,
    node: Indices,
    period: int = 0,
) -> None:
    """These units are each in a `node` as this period starts, and no limit holds from then on."""
    advice = subproblem.value_function.advise(nodes)
    pending = [key.treatment if key.stage == TREATED else NO_TREATMENT for key in nodes.keys]
    beliefs = subproblem.aged(nodes.beliefs, np.array(pending, dtype=np.intp), advice.due_in)
    pairs = zip(nodes.keys, advice.due_in.tolist(), strict=True)
    keys = [_when_due(key, at, wait) for at, (key, wait) in enumerate(pairs)]
    search = NetworkSearch(subproblem.value_function, subproblem.operations)
    network = search.network(Nodes(keys, beliefs), periods=1, given=advice.action)
    acts = advice.action[node] != NO_ACTION
    jobs.due_in[units[acts]] = period + advice.due_in[node[acts]]
    choices = network.layers[LISTED].start + node[acts]  # each node has one
    enter_jobs(jobs, subproblem, units[acts], network, choices, shares=None)


def _when_due(key: InformationState, node: int, wait: float) -> InformationState:
    stage = IN_RUN if wait else key.stage
    return key._replace(stage=stage, origin=own_origin(node), left=max(key.left, 1))
