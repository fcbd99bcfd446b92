"""Adaptive refinement of the grid of beliefs.

The bound is loose where the information relaxation of `belief_grid` gives most away. So new members
are drawn from the beliefs that the plan meets, by their flow times their mutual information.
"""

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget.column_generation import MasterSolution
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.budget.pricing import backward_induction, forward_flow
from qcontrol.fleet.planning.budget.time_expanded import TimeExpandedGraph
from qcontrol.fleet.planning.units.belief_grid import InterpolatingGrid, entropy
from qcontrol.fleet.planning.units.operations import Operations
from qcontrol.model.arrays import Floats, Indices, normalised, numbered


def wide_flow(master: MasterProblem, optimum: MasterSolution) -> Floats:
    """The optimum's own flow, and that of a softer plan, so that a grid is ready for its rivals."""
    graph = master.graph
    prices = optimum.dual.prices
    share = backward_induction(
        graph, graph.cost, prices, tuning.RIVALS_SOFTNESS * master.job_value(prices)
    ).share
    return (optimum.flow + forward_flow(graph, master.supply, share)) * graph.discount[graph.period]


def refined(
    grid: InterpolatingGrid, graph: TimeExpandedGraph, block: int, flows: Floats
) -> InterpolatingGrid:
    """Add beliefs in proportion to their flow times their mutual information."""
    network = graph.blocks[block].network
    flow = np.zeros(len(network.node))
    for copies in graph.copies[block]:
        for copy in {id(each): each for each in copies}.values():
            flow[copy.own] += flows[copy.numbers]

    # The edges of one choice and one gate are a mixture, which adds up to its belief.
    edges, rows = network.edges_of(np.flatnonzero((flow > 0) & ~network.ends_period))
    choice = network.edges.choice[edges]
    gates = len(network.operations.gates)
    _, mixture = numbered(rows * gates + network.edges.gate[edges])
    amount = flow[choice] * network.edges.chance[edges]
    members = network.nodes.beliefs[network.edges.target[edges]]
    beliefs = np.zeros((mixture.max(initial=-1) + 1, members.shape[1]))
    np.add.at(beliefs, mixture, amount[:, None] * members)
    totals = beliefs.sum(axis=1)
    beliefs = normalised(beliefs)
    leak = totals * entropy(beliefs) - np.bincount(mixture, amount * entropy(members))
    urgency = leak.clip(min=0)
    action = np.empty(len(beliefs), dtype=np.intp)
    action[mixture] = network.action[choice]
    beliefs, urgency = _with_repeats(
        network.operations, action, beliefs, urgency, graph.period_count
    )
    return grid.refined(
        beliefs, urgency, max(tuning.FEWEST_NEW_MEMBERS, tuning.GRID_GROWTH * len(grid.members))
    )


def _with_repeats(
    operations: Operations, action: Indices, beliefs: Floats, urgency: Floats, periods: int
) -> tuple[Floats, Floats]:
    """Blind work that is done in every period leads to ever new beliefs, of which a round would
    find only the next. So the most urgent ones are followed that way to the end."""
    more = [beliefs]
    urgencies = [urgency]
    for treatment in range(len(operations.problem.treatments)):
        own = np.where(action == operations.actions.first_treatment + treatment, urgency, 0)
        followed = np.argsort(-own)[: min(tuning.MOST_REPEATED, np.count_nonzero(own))]
        wear = operations.moves[operations.survival(treatment).move]
        later = beliefs[followed]
        for _ in range(periods):
            later = normalised(later @ wear, later)
            more.append(later)
            urgencies.append(urgency[followed])
    return np.vstack(more), np.concatenate(urgencies)
