"""The listed nodes: one for each distinct situation of the fleet, or fewer by state aggregation.

Readings can give every unit a belief of its own. Close ones then share a node, with their mean
belief. The forecast stays exact, but the plan can no longer tell them apart, so its optimum is no
lower bound. For that, each original belief b is interpolated between the listed ones g, as

    b = sum of w_k g_k,

and its units enter the nodes k in the shares w: the information relaxation of `belief_grid`.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.units.belief_grid import InterpolatingGrid, Interpolation
from qcontrol.fleet.planning.units.commitments import Committed
from qcontrol.fleet.planning.units.fleet import Fleet
from qcontrol.fleet.planning.units.nodes import (
    FOUND,
    IN_RUN,
    NEW,
    TREATED,
    InformationState,
    Nodes,
    own_origin,
)
from qcontrol.fleet.planning.units.value_function import Advice
from qcontrol.model.arrays import Floats, Indices, normalised
from qcontrol.model.limits import TINY
from qcontrol.model.problem import Problem


class Start(NamedTuple):
    """`node` has the listed node of each unit. Where nodes were merged, the
    `information_relaxation` has the w of each original node."""

    listed: Nodes
    node: Indices
    information_relaxation: Interpolation | None = None


def own_start(problem: Problem, fleet: Fleet, committed: Committed, has_cells: bool) -> Start:
    is_new = fleet.is_plain & (fleet.elapsed == 0) & ~fleet.is_open
    # Where inspection is exact, work waits until the state is known for sure. A cell never is.
    is_found = fleet.is_open & (fleet.is_plain | problem.needs_chart | has_cells)
    stage = np.select([fleet.is_treated, is_new, is_found], [TREATED, NEW, FOUND], IN_RUN)
    left = problem.max_interval[fleet.known] - fleet.age
    left = np.maximum(left, stage != IN_RUN)
    origin = np.where(fleet.is_plain, fleet.known, -1 - np.arange(len(stage)))
    columns = stage, origin, left, fleet.pending, fleet.age.astype(np.intp)
    keys = [
        InformationState(*row) for row in zip(*(column.tolist() for column in columns), strict=True)
    ]
    for at in np.flatnonzero(fleet.is_unseen & problem.can_inspect).tolist():
        keys[at] = keys[at]._replace(is_unseen=True)

    node = fleet.situation.copy()
    situations = list(range(len(keys)))
    added: dict[InformationState, int] = {}
    for unit, jobs in committed.jobs.items():
        situation = int(node[unit])
        key = keys[situation]._replace(committed=jobs, is_unseen=False)
        if key not in added:
            added[key] = len(keys)
            keys.append(key)
            situations.append(situation)
        node[unit] = added[key]
    return Start(Nodes(keys, fleet.chances[situations]), node)


def merged(start: Start, advice: Advice, sizes: Floats, most: int) -> Start:
    """With about so many beliefs of their own. Only nodes with the same `advice` are merged."""
    keys = start.listed.keys
    beliefs = start.listed.beliefs
    is_own = np.array([key.origin < 0 and not key.committed for key in keys])
    if np.count_nonzero(is_own) <= most:
        return start
    # Nodes of one kind have the same choices.
    kinds: dict[InformationState, int] = {}
    shared = [
        key._replace(origin=0, age=0) if own else key for key, own in zip(keys, is_own, strict=True)
    ]
    kind = np.array([kinds.setdefault(key, len(kinds)) for key in shared])
    alike = np.column_stack([kind, is_own, advice.action, advice.due_in])
    alike[~is_own, 1] = -np.flatnonzero(~is_own)
    examples, node = _cells(alike, beliefs, most + int(np.count_nonzero(~is_own)))

    weights = np.bincount(start.node, sizes, len(keys)) + TINY**0.5
    means = np.zeros((len(examples), beliefs.shape[1]))
    np.add.at(means, node, weights[:, None] * beliefs)
    new_keys = [keys[example] for example in examples.tolist()]
    new_beliefs = [normalised(means)]

    pieces = [
        Interpolation(np.flatnonzero(~is_own), node[~is_own], np.ones(np.count_nonzero(~is_own)))
    ]
    for each in np.unique(kind[is_own]).tolist():
        (rows,) = (is_own & (kind == each)).nonzero()
        certain = np.eye(beliefs.shape[1])
        members = np.append(len(new_keys) + np.arange(len(certain)), np.unique(node[rows]))
        new_keys += [keys[rows[0]]] * len(certain)
        new_beliefs.append(certain)
        found = InterpolatingGrid(np.vstack(new_beliefs)[members]).interpolate(beliefs[rows])
        pieces.append(Interpolation(rows[found.row], members[found.member], found.weight))
    # An origin is a node's number, and those have changed.
    for at, key in enumerate(new_keys):
        new_keys[at] = key._replace(origin=own_origin(at)) if key.origin < 0 else key
    information_relaxation = Interpolation._make(map(np.concatenate, zip(*pieces, strict=True)))
    return Start(Nodes(new_keys, np.vstack(new_beliefs)), node[start.node], information_relaxation)


def _cells(alike: Floats, beliefs: Floats, most: int) -> tuple[Indices, Indices]:
    """An example of each cell, and the cell of each belief, on the finest lattice with few
    enough."""
    steps = float(tuning.FINEST_LATTICE)
    while True:
        rows = np.column_stack([alike, np.rint(np.sqrt(beliefs) * steps)])
        as_bytes = np.ascontiguousarray(rows + 0.0).view(f"V{rows.itemsize * rows.shape[1]}")
        _, examples, cell = np.unique(as_bytes.ravel(), return_index=True, return_inverse=True)
        if len(examples) <= most or steps < 1:
            return examples, cell
        steps *= tuning.COARSER_LATTICE
