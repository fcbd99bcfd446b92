"""Today's choices for the units at the margin: a multiple-choice knapsack, at the later prices.

    minimise    sum of A(option) over those units  +  sum over k of p(k, 0) s(k)
    subject to  sum of u(k, option) + s(k) = what the other units leave of B(k, 0)

An option is a choice with a rule for what follows on each finding, so no job is done in pieces. The
symbols are in `planning` and `restricted_master`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget.first_fit import Batch
from qcontrol.fleet.planning.budget.highs import LinearProgram, SparseMatrix
from qcontrol.fleet.planning.budget.limits import MONEY, TARGETS, TODAY
from qcontrol.fleet.planning.budget.master import MasterProblem
from qcontrol.fleet.planning.budget.pricing import backward_induction
from qcontrol.fleet.planning.units.forecast import within_period
from qcontrol.fleet.planning.units.nodes import LISTED
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.model.arrays import Floats, Indices

_NO_CHANGE = 1e-9  # of a usual use
# The quantities of an option: its advantage, and its use of each limit, money first.
_ADVANTAGE, _SPENDING, _USES = 0, 1, slice(1, None)


class _Margin(NamedTuple):
    """Units of one batch that are alike, by their places in it, and the options of each."""

    batch: int
    places: Indices
    choice: Indices
    rule: Indices
    quantities: Floats  # (options, 1 + limits)
    present: Floats  # what they add up to now


def knapsack_at_margin(
    subproblems: Sequence[Subproblem],
    master: MasterProblem,
    batches: Sequence[Batch],
    used: Floats,
    gap: float,
    prices: Floats,
    waste: float = 1.0,
) -> list[Batch] | None:
    """Better choices for the units at the margin, to this absolute gap. `used` is what the batches
    take of today's limits, and `waste` the share of its price that money loses if it is left. None
    if the search finds no plan."""
    graph = master.graph
    advantage = backward_induction(graph, graph.cost, prices).advantage
    other_shares = []
    for factor in tuning.OTHER_PRICES:
        others = prices.copy()
        others[MONEY, TODAY] *= factor
        others[TARGETS, TODAY] /= factor
        other_shares.append(backward_induction(graph, graph.cost, others).share)

    changed = []
    tables = []
    for batch in batches:
        block = graph.blocks[batch.block]
        where = batch.block, TODAY, batch.size_class
        rules = np.array(
            [batch.rules[0], *(graph.of_network(each, *where) for each in other_shares)]
        )
        own_advantage = graph.of_network(advantage, *where)
        listed = np.arange(block.network.layers[LISTED].stop)
        by_operation = np.insert(block.uses, _ADVANTAGE, 0, axis=1)
        by_rule = [
            within_period(block.network, listed, rule, by_operation, own_advantage)
            for rule in rules
        ]
        tables.append(np.array(by_rule))
        changed.append(
            batch._replace(choice=batch.choice.copy(), rule=batch.rule.copy(), rules=rules)
        )

    margins = _margins(subproblems, master, changed, tables)
    left = master.limits[:, TODAY] - used + sum(margin.present[_USES] for margin in margins)
    counts = _knapsack(master, prices, margins, left, gap, waste) if margins else None
    if counts is None:
        return None
    for margin, own in zip(margins, counts, strict=True):
        changed[margin.batch].choice[margin.places] = margin.choice.repeat(own)
        changed[margin.batch].rule[margin.places] = margin.rule.repeat(own)
    return changed


def _margins(
    subproblems: Sequence[Subproblem],
    master: MasterProblem,
    batches: Sequence[Batch],
    tables: Sequence[Floats],
) -> list[_Margin]:
    """The units whose choice is closest to another. A table is (rules, choices, 1 + limits, M)."""
    graph = master.graph
    ranked = []
    rivals_at = {}
    for at, (batch, table) in enumerate(zip(batches, tables, strict=True)):
        network = graph.blocks[batch.block].network
        is_allowed = (
            graph.of_network(np.ones(len(graph.node)), batch.block, TODAY, batch.size_class) > 0
        )
        beliefs = network.nodes.beliefs[network.node[: table.shape[1]]]
        means = np.einsum("rcqm,cm->rcq", table, beliefs)
        for choice in np.unique(batch.choice).tolist():
            node = int(network.node[choice])
            (rivals,) = (is_allowed & (network.node == node)).nonzero()
            rivals_at[at, node] = rivals
            change = means[:, rivals] - means[0, choice]
            moved = np.abs(change[..., _USES] / master.usual_use.T).sum(axis=2)
            if (differs := moved > _NO_CHANGE).any():
                loss = (change[..., _ADVANTAGE][differs] / moved[differs]).min()
                ranked.append((loss, at, choice, node, change[..., _SPENDING][differs]))

    # Alike units share one margin, so that priority and not rounding decides among them.
    open_places: dict[tuple[int, int], list[Indices]] = {}
    count = 0
    for _, at, choice, node, spending in sorted(ranked, key=lambda each: each[:3]):
        (places,) = (batches[at].choice == choice).nonzero()
        # Those first in line may get more, and those last in line less.
        first = places[: tuning.AT_THE_MARGIN] if (spending >= 0).any() else places[:0]
        last = places[-tuning.AT_THE_MARGIN :] if (spending < 0).any() else places[:0]
        places = np.union1d(first, last)
        open_places.setdefault((at, node), []).append(places)
        count += len(places)
        if count >= tuning.MOST_IN_KNAPSACK:
            break

    margins = []
    for (at, node), each in open_places.items():
        batch = batches[at]
        places = np.sort(np.concatenate(each))
        margins += _alike(
            subproblems[batch.block], at, batch, places, rivals_at[at, node], tables[at]
        )
    return margins


def _alike(
    subproblem: Subproblem, at: int, batch: Batch, places: Indices, rivals: Indices, table: Floats
) -> list[_Margin]:
    fleet = subproblem.fleet
    kinds: dict[tuple[int, float], list[int]] = {}
    for place, unit in zip(places.tolist(), batch.units[places].tolist(), strict=True):
        kinds.setdefault((fleet.situation[unit], fleet.size[unit]), []).append(place)
    margins = []
    for (situation, size), own in kinds.items():
        by_option = size * table @ fleet.chances[situation]
        offered = by_option[:, rivals].reshape(-1, table.shape[2])
        _, distinct = np.unique(offered, axis=0, return_index=True)
        distinct = distinct[
            np.argsort(-offered[distinct, _SPENDING], kind="stable")
        ]  # the dearest first
        rule, rival = np.divmod(distinct, len(rivals))
        present = by_option[0, batch.choice[own]].sum(axis=0)
        margins.append(_Margin(at, np.array(own), rivals[rival], rule, offered[distinct], present))
    return margins


def _knapsack(
    master: MasterProblem,
    prices: Floats,
    margins: Sequence[_Margin],
    left: Floats,
    gap: float,
    waste: float,
) -> list[Indices] | None:
    """For each margin, how many of its units take each option."""
    (limits,) = master.is_limited[:, TODAY].nonzero()
    quantities = np.vstack([margin.quantities for margin in margins])
    uses = quantities[:, 1 + limits]
    units = np.abs(uses).max(axis=0, initial=0)
    units[units == 0] = 1
    job_value = master.job_value(prices) * (units / master.usual_use[limits, 0]).max(initial=0)
    money = job_value / 1e3 or 1.0

    options = np.arange(len(quantities))
    rows = np.arange(len(limits))
    counts = [len(margin.choice) for margin in margins]
    option, row = uses.nonzero()
    entries = [
        (row, option, (uses / units)[option, row]),
        (rows, len(options) + rows, np.ones(len(rows))),
        (rows, len(options) + len(rows) + rows, -np.ones(len(rows))),
        (len(rows) + np.arange(len(margins)).repeat(counts), options, np.ones(len(options))),
    ]
    penalty = np.full(len(rows), tuning.KNAPSACK_PENALTY * job_value)
    advantage = quantities[:, _ADVANTAGE].clip(max=tuning.KNAPSACK_PENALTY * job_value)
    left_over = prices[limits, TODAY] * units * np.where(limits == MONEY, waste, 1)
    costs = np.concatenate([advantage, left_over, penalty]) / money
    totals = np.append(left[limits] / units, [len(margin.places) for margin in margins])
    program = LinearProgram(costs, SparseMatrix.of(entries), totals, totals)
    values = program.solve_in_integers(options, gap / money)
    if values is None:
        return None
    return np.split(np.rint(values[options]).astype(np.intp), np.cumsum(counts)[:-1])
