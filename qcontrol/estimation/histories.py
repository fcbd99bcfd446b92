"""The likelihood of histories in which the true state is not seen: it is misread, or the unit is
only known to be running. A pair of exact observations is the special case of `likelihood`.

Histories that begin alike share the nodes of a tree, which is filtered forwards and then
differentiated backwards.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.estimation.likelihood import Likelihood
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.log import RUNNING

_IMPOSSIBLE = 1e-300


class Parameters(NamedTuple):
    transitions: Floats  # of one tick; the failure's row is zeros
    readings: Floats
    first: Floats  # the true state of a unit when it is first seen


class _Filtered(NamedTuple):
    ahead: Floats  # the chances at each node before its observation
    beliefs: Floats  # and after it
    chances: Floats  # of the observation
    powers: Floats


class Histories:
    """The first `size` nodes are known true states, and the next `size` are first readings."""

    def __init__(
        self, working: Flags, root: Indices, follows: Flags, gap: Indices, end: Indices
    ) -> None:
        self._working = working
        self._size = size = len(working)
        gaps, gap_index = np.unique(gap, return_inverse=True)
        cells = np.indices((len(gaps), size, size)).reshape(3, -1)
        self._powers = Likelihood(size, cells[1], gaps[cells[0]], cells[2])
        step = gap_index * (size + 1) + np.where(end == RUNNING, size, end)
        steps = len(gaps) * (size + 1)

        self.node_of_pair = np.empty(len(gap), dtype=np.intp)
        (pairs,) = (~follows).nonzero()
        parents, keys, self._bounds = root[pairs], [np.zeros(2 * size, np.intp)], [2 * size]
        goes_on = np.append(follows[1:], False)
        while len(pairs):
            own, nodes = np.unique(parents * steps + step[pairs], return_inverse=True)
            self.node_of_pair[pairs] = nodes = nodes + self._bounds[-1]
            keys.append(own)
            self._bounds.append(self._bounds[-1] + len(own))
            parents, pairs = nodes[goes_on[pairs]], pairs[goes_on[pairs]] + 1
        self._parent, step = np.divmod(np.concatenate(keys), steps)
        self._gap, self._seen = np.divmod(step, size + 1)
        self._levels = [slice(*self._bounds[at : at + 2]) for at in range(len(self._bounds) - 1)]
        # Each level is sorted by parent, so that a parent's children are neighbours.
        self._families = [np.unique(self._parent[each], return_index=True) for each in self._levels]

    def counts(self, weights: Floats | None) -> Floats:
        """How many histories pass each node."""
        counts = np.bincount(self.node_of_pair, weights, len(self._parent)).astype(float)
        top = self._levels[0]
        counts[: 2 * self._size] = np.bincount(self._parent[top], counts[top], 2 * self._size)
        return counts

    def predicted(self, parameters: Parameters) -> Floats:
        """For each node, the chance of each reading, given the history before it."""
        filtered = self._filter(parameters, self._powers.with_derivative(parameters.transitions)[0])
        return filtered.ahead @ parameters.readings

    def expected(self, parameters: Parameters, counts: Floats) -> tuple[float, Parameters]:
        """The log-likelihood, and how often each parameter's event is expected to have occurred."""
        try:
            with np.errstate(over="raise"):
                return self._expected(parameters, counts)
        except FloatingPointError:  # some history is as good as impossible
            return -np.inf, parameters

    def _expected(self, parameters: Parameters, counts: Floats) -> tuple[float, Parameters]:
        size = self._size
        entries, derivative = self._powers.with_derivative(parameters.transitions)
        ahead, beliefs, chances, powers = self._filter(parameters, entries)
        if ((chances <= _IMPOSSIBLE) & (counts > 0)).any():
            return -np.inf, parameters
        shows = self._shows(parameters)[self._seen]
        # The derivative of the log-likelihood in each node's belief, and in its unscaled belief.
        by_belief, by_joint = np.zeros((2, *beliefs.shape))

        def pull_back(nodes: slice) -> None:
            level = counts[nodes] - (by_belief[nodes] * beliefs[nodes]).sum(axis=1)
            by_joint[nodes] = (by_belief[nodes] + level[:, None]) / chances[nodes, None]

        for nodes, (parents, firsts) in zip(self._levels[::-1], self._families[::-1], strict=True):
            pull_back(nodes)
            moved = np.einsum(
                "nij,nj->ni", powers[self._gap[nodes]], by_joint[nodes] * shows[nodes]
            )
            by_belief[parents] = np.add.reduceat(moved, firsts)
        pull_back(slice(size, 2 * size))

        later = slice(2 * size, None)
        before, by_ahead = beliefs[self._parent[later]], by_joint[later] * shows[later]
        by_power = np.empty(powers.shape)
        cells = (self._gap[later, None] * size + np.arange(size)).ravel()
        for state in range(size):
            weights = (before[:, state, None] * by_ahead).ravel()
            by_power[:, state] = np.bincount(cells, weights, by_power[:, state].size).reshape(
                -1, size
            )
        joint = by_joint * ahead
        by_reading = np.array(
            [np.bincount(self._seen[later], each, size + 1) for each in joint[later].T]
        )
        at_first = joint[size : 2 * size].T * parameters.readings
        steps = parameters.transitions * derivative(by_power.ravel())
        readings = by_reading[:, :size] * parameters.readings + at_first
        expected = Parameters(steps.clip(min=0), readings.clip(min=0), at_first.sum(1).clip(min=0))
        return float(counts @ np.log(chances)), expected

    def _shows(self, parameters: Parameters) -> Floats:
        """For each observation, RUNNING last, its chance in each true state."""
        return np.vstack([parameters.readings.T, self._working])

    def _filter(self, parameters: Parameters, entries: Floats) -> _Filtered:
        size, shows = self._size, self._shows(parameters)
        powers = entries.reshape(-1, size, size)
        ahead, beliefs = np.zeros((2, len(self._parent), size))
        chances = np.ones(len(self._parent))

        def observe(nodes: slice, likelihoods: Floats) -> None:
            joint = ahead[nodes] * likelihoods
            chances[nodes] = np.maximum(joint.sum(axis=1), _IMPOSSIBLE)
            beliefs[nodes] = joint / chances[nodes, None]

        beliefs[:size], ahead[size : 2 * size] = np.eye(size), parameters.first
        observe(slice(size, 2 * size), shows[:size])
        for nodes in self._levels:
            earlier = beliefs[self._parent[nodes]]
            ahead[nodes] = np.einsum("ni,nij->nj", earlier, powers[self._gap[nodes]])
            observe(nodes, shows[self._seen[nodes]])
        return _Filtered(ahead, beliefs, chances, powers)
