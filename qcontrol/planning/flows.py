"""Units flowing through a network, period by period: the exact forecast."""

from collections.abc import Callable

import numpy as np

from qcontrol.model.arrays import Floats, Indices
from qcontrol.planning.network import STAGES, Network
from qcontrol.planning.results import FAILURES, STATES

# Given a period and the amount in each node, the share of its node's amount that each choice gets.
Shares = Callable[[int, Floats], Floats]


def best_choices(network: Network) -> Floats:
    """The shares without a budget. A node's best choice is listed first."""
    return np.where(np.diff(network.node, prepend=-1) != 0, 1.0, 0.0)


class Flow:
    """`totals` has a row of amounts for each period, and `regrets` a regret."""

    def __init__(self, network: Network, start: Floats, horizon: int, shares: Shares) -> None:
        """`start` has a row for each of today's situations: its total size, and its units."""
        count = len(network.keys)
        beliefs = np.array(network.beliefs)
        # Sizes and units flow alike: the first give the costs, and the second the counts.
        arrivals = {0: np.zeros((2, count))}
        arrivals[0][:, : len(start)] = start.T
        self.totals = np.zeros((horizon, STATES + beliefs.shape[1]))
        self.regrets = np.zeros(horizon)
        stage = network.stage[network.node[network.source]]
        at_once = [np.flatnonzero((network.delay == 0) & (stage == each)) for each in STAGES]
        delays = np.unique(network.delay[(network.delay > 0) & (network.delay < horizon)]).tolist()
        later = {delay: np.flatnonzero(network.delay == delay) for delay in delays}
        down: dict[int, Floats] = {}

        def moved(edges: Indices, present: Floats, share: Floats) -> Floats:
            choices = network.source[edges]
            amounts = present[:, network.node[choices]] * (share[choices] * network.chance[edges])
            return np.array([np.bincount(network.target[edges], each, count) for each in amounts])

        for period in range(horizon):
            present = arrivals.pop(period, np.zeros((2, count)))
            self.totals[period, STATES:] = present[1] @ beliefs + down.pop(period, 0)
            for edges in at_once:
                if len(edges):
                    present = present + moved(edges, present, shares(period, present[0]))
            share = shares(period, present[0])
            sizes, units = present[:, network.node] * share
            self.totals[period, :FAILURES] = sizes @ network.amounts[:, :FAILURES]
            self.totals[period, FAILURES] = units @ network.amounts[:, FAILURES]
            self.regrets[period] = sizes @ network.regret
            for delay, edges in later.items():
                leaving = moved(edges, present, share)
                arrivals[period + delay] = arrivals.get(period + delay, 0) + leaving
                # A unit that stands still counts in the state in which it will go on.
                for meanwhile in range(period + 1, period + delay):
                    down[meanwhile] = down.get(meanwhile, 0) + leaving[1] @ beliefs
