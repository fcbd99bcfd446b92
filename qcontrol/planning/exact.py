"""The work list and the forecast of one problem in which inspection is exact."""

from collections.abc import Iterator

import numpy as np

from qcontrol.analysis.filtering import aged
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.results import Solution
from qcontrol.planning.fleet import Fleet
from qcontrol.planning.flows import Flow, best_choices
from qcontrol.planning.network import RUNNING, Network, decision
from qcontrol.planning.program import Batch, Part
from qcontrol.planning.results import NO_ACTION, SPENT, Actions, Advice
from qcontrol.planning.runs import Valuation
from qcontrol.solver.dynamics import Dynamics


class ExactPlanner:
    """`advice` is for each unit and `totals` for each period; `follow` changes both."""

    def __init__(
        self, dynamics: Dynamics, solution: Solution, fleet: Fleet, horizon: int, complete: bool
    ) -> None:
        self._dynamics, self._fleet, self._horizon = dynamics, fleet, horizon
        self._valuation, self._actions = Valuation(dynamics, solution), Actions(dynamics.problem)
        self.network = Network(self._valuation, fleet, horizon, complete)
        self.part = Part(self.network, fleet.amounts, 1 / (1 + dynamics.rate))
        self._start = np.column_stack([fleet.amounts, np.bincount(fleet.situation)])
        best = best_choices(self.network)
        self.totals = Flow(self.network, self._start, horizon, lambda *_: best).totals
        self.advice = self._advice_today().take(fleet.situation)
        self._units = np.split(*self._by_situation())
        starts = np.flatnonzero(best)
        choices = np.split(np.arange(len(best)), starts[1:])
        self._choices_by_node = dict(zip(self.network.node[starts].tolist(), choices, strict=True))

    def _by_situation(self) -> tuple[Indices, Indices]:
        """The units, largest first within a situation, and where each next situation starts."""
        fleet = self._fleet
        order = np.lexsort((-fleet.size, fleet.situation))
        return order, np.cumsum(np.bincount(fleet.situation))[:-1]

    def _advice_today(self) -> Advice:
        """For each situation."""
        fleet = self._fleet
        problem = self._dynamics.problem
        beliefs, is_pending = fleet.after_pending(problem)
        remaining = problem.max_interval[fleet.known] - fleet.elapsed - is_pending
        is_found = (fleet.elapsed == 0) & fleet.is_plain
        must_run = is_found | (fleet.is_treated & ~is_pending)
        remaining = np.where(fleet.is_treated & must_run, remaining.clip(min=1), remaining)
        found = np.where(is_found, fleet.known, -1)
        advice = self._advise(beliefs, np.where(fleet.is_unseen, 0, remaining), must_run, found)
        advice.action[fleet.is_unseen] = Actions.INSPECT
        advice.cost[fleet.is_unseen] = problem.methods[0].cost
        advice.delay_cost[fleet.is_unseen] = advice.delay_cost[fleet.is_unseen].clip(min=0)
        return advice._replace(due_in=advice.due_in + is_pending)

    def _advise(
        self, beliefs: Floats, remaining: Floats, must_run: Flags, found: Indices
    ) -> Advice:
        """Without a budget. `found` is the state that can be acted on at once, or -1."""
        valuation, actions, problem = self._valuation, self._actions, self._dynamics.problem
        outlook = valuation.outlook(beliefs, remaining)
        ending = (outlook.now[:, -1] < outlook.now[:, 0] - valuation.tolerance).astype(np.intp)
        is_due = ~must_run & (outlook.now.min(axis=1) + valuation.tolerance < outlook.later)
        wait, ending = np.where(is_due, 0, outlook.wait), np.where(is_due, ending, outlook.ending)
        action = np.where(ending, actions.revise, Actions.INSPECT)
        action[wait == np.inf] = NO_ACTION
        delay = valuation.delay(beliefs, wait, ending)
        for index in np.flatnonzero(found >= 0).tolist():
            if (work := decision(valuation, found[index])) != NO_ACTION:
                # A period later the finding is stale, so the work needs a new look first.
                after_one = [beliefs[index] @ (c.at_once + c.slope) for c in valuation.curves]
                action[index], wait[index], delay[index] = work, 0, min(after_one)
        then, _ = aged(
            self._dynamics.undiscounted.powers.wear, beliefs, np.where(wait < np.inf, wait, 0)
        )
        works = [*self._dynamics.methods, self._dynamics.revision, *self._dynamics.treatments]
        prices = np.array([*(work.cost for work in works), np.zeros(problem.size)])
        return Advice(action, wait, delay, (then * prices[action]).sum(axis=1))

    def _choices(self, node: int) -> Indices:
        """A node beyond the horizon has none."""
        return self._choices_by_node.get(node, np.empty(0, dtype=np.intp))

    def rounded(self, flow: Floats) -> Indices:
        """Today's choice for each unit.

        Dearer choices get as many whole units as fit in their share, and the cheapest the rest.
        """
        network, sizes = self.network, self._fleet.size
        spending = network.amounts[:, SPENT].sum(axis=1)
        chosen = np.empty(len(sizes), dtype=np.intp)
        for situation, units in enumerate(self._units):
            choices = self._choices(situation)
            total = sizes[units].sum()
            in_use = choices[flow[0, choices] > 1e-9 * total] if total else choices[:1]
            *dearer, cheapest = in_use[np.argsort(-spending[in_use], kind="stable")]
            for choice in dearer:
                fits = _fitting(sizes[units], flow[0, choice] + 1e-9 * total)
                chosen[units[fits]], units = choice, units[~fits]
            chosen[units] = cheapest
        return chosen

    def sizes_by_choice(self, chosen: Indices) -> Floats:
        """The total size that takes each of today's choices."""
        count = np.count_nonzero(self.network.node < len(self._units))
        return np.bincount(chosen, self._fleet.size, count).astype(float)

    def batches(self) -> Iterator[Batch]:
        """The units that can stand in for each other today."""
        sizes = self._fleet.size
        for situation, units in enumerate(self._units):
            for size in np.unique(sizes[units]).tolist():
                yield Batch(units[sizes[units] == size], size, self._choices(situation))

    def follow(self, flow: Floats, chosen: Indices) -> None:
        """Take a budget's plan, in which each unit has its `chosen` choice today."""
        network, best = self.network, best_choices(self.network)
        at_node = np.array([np.bincount(network.node, each)[network.node] for each in flow])
        shares = np.where(at_node > 0, flow / np.maximum(at_node, 1e-300), best)
        self.totals = Flow(network, self._start, self._horizon, lambda t, _: shares[t]).totals
        advice = Advice._make(array.copy() for array in self.advice)
        for units in self._units:
            self._schedule(units, chosen[units], shares, advice)
        self.advice = advice

    def _schedule(self, units: Indices, chosen: Indices, shares: Floats, advice: Advice) -> None:
        """Follow the units of one situation until each has acted, in turn as the shares say."""
        network, sizes = self.network, self._fleet.size
        node, period = int(network.node[chosen[0]]), 0
        while True:
            for choice in np.unique(chosen[network.action[chosen] != NO_ACTION]).tolist():
                acting = units[chosen == choice]
                advice.action[acting], advice.due_in[acting] = network.action[choice], period
                advice.cost[acting] = network.amounts[choice, SPENT].sum()
            waiting = network.action[chosen] == NO_ACTION
            if not waiting.any():
                return
            first_edge = network.source.searchsorted(chosen[waiting][0])
            units, node, period = units[waiting], int(network.target[first_edge]), period + 1
            key, choices = network.keys[node], self._choices(node)
            if key.stage != RUNNING:  # it is sure to fail first
                advice.action[units], advice.due_in[units] = NO_ACTION, np.inf
                return
            if period == self._horizon:
                remaining = self._dynamics.problem.max_interval[[key.state]] - key.age
                beliefs = network.beliefs[node][None]
                action, wait, _, cost = self._advise(
                    beliefs, remaining, np.zeros(1, dtype=bool), np.full(1, -1)
                )
                advice.action[units], advice.due_in[units] = action, period + wait
                advice.cost[units] = cost
                return
            weights = sizes[units] + 1e-12
            middles = (np.cumsum(weights) - weights / 2) / weights.sum()
            turn = np.cumsum(shares[period, choices]).searchsorted(middles)
            chosen = choices[turn.clip(max=len(choices) - 1)]


def _fitting(sizes: Floats, room: float) -> Flags:
    """As much as fits, of sizes that are sorted from large to small."""
    fits = np.zeros(len(sizes), dtype=bool)
    first = 0
    while first < len(sizes):
        count = int(np.cumsum(sizes[first:]).searchsorted(room, "right"))
        fits[first : first + count] = True
        room -= sizes[first : first + count].sum()
        first = max(first + count + 1, int((-sizes).searchsorted(-room)))
    return fits
