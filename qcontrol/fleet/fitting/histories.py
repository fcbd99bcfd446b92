"""The E step for a hidden Markov model: the scaled forward-backward algorithm.

The true state is hidden if it may be misread, if a finding leaves it open, or if the unit is only
known to be running, as at a job. Along a history, each observation r follows a leg with matrix A,
and has the chance e(i, r) in the true state i:

    a = b_before A           the chances of each state before the observation
    c = a . e(., r)          the chance of the observation, given all earlier ones
    b = a * e(., r) / c      the belief after it

L is the sum of all log c. The expected count of an event is its chance times the derivative of L in
that chance, and the backward pass finds these derivatives: `by_belief` is dL / db, and so on.

Histories that begin alike share the nodes of a prefix tree, and are filtered only once.

Reference: the forward-backward passes in hmmlearn's `base`.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices, numbered

_IMPOSSIBLE = 1e-300


class Hmm(NamedTuple):
    """Also holds the derivative of L in each entry."""

    passages: Floats  # A, for each distinct leg
    emission: Floats  # e, as a row for each observation
    first: Floats  # the chances of a unit's true state when it is first seen


class _Filtered(NamedTuple):
    """The forward pass, with a row for each node."""

    ahead: Floats  # a
    chances: Floats  # c
    beliefs: Floats  # b


class _Generation(NamedTuple):
    """The nodes at one depth. They are sorted by parent, so that siblings are neighbours."""

    nodes: slice
    parents: Indices  # each once
    first_children: Indices  # of each parent, counted within `nodes`


class Histories:
    """The tree's roots are the `size` true states, and then each observation as a first one.

    Every other node is a leg and the observation that ends it.
    """

    def __init__(
        self,
        size: int,
        observations: int,
        root: Indices,
        follows: Flags,
        passage: Indices,
        observation: Indices,
    ) -> None:
        """Each array has an entry for each leg. One that `follows` goes on from the one before it,
        and any other from its `root`."""
        self._size = size
        count = size + observations
        self._first_read = slice(size, count)
        self._observed = slice(count, None)

        # One number stands for a passage and an observation, and one key for that and a parent.
        steps, step = numbered(passage * observations + observation)
        is_followed = np.append(follows[1:], False)
        self.node_of_leg = np.empty(len(step), dtype=np.intp)
        self._generations: list[_Generation] = []
        all_keys = [np.zeros(count, np.intp)]
        (legs,) = (~follows).nonzero()
        parents = root[legs]
        while len(legs):
            keys, nodes = numbered(parents * len(steps) + step[legs])
            nodes += count
            self.node_of_leg[legs] = nodes
            families = np.unique(keys // len(steps), return_index=True)
            self._generations.append(_Generation(slice(count, count + len(keys)), *families))
            all_keys.append(keys)
            count += len(keys)
            parents = nodes[is_followed[legs]]
            legs = legs[is_followed[legs]] + 1
        self._parent, step_of_node = np.divmod(np.concatenate(all_keys), len(steps))
        self._passage, self._observation = np.divmod(steps[step_of_node], observations)
        self._observation[self._first_read] = np.arange(observations)

    def counts(self, weights: Floats) -> Floats:
        """How many histories pass each node, with a weight for each leg."""
        counts = np.bincount(self.node_of_leg, weights, len(self._parent)).astype(float)
        roots = self._observed.start
        children = self._generations[0].nodes
        counts[:roots] = np.bincount(self._parent[children], counts[children], roots)
        return counts

    def ahead(self, hmm: Hmm) -> Floats:
        """For each node, the chance of each true state, given the history before it."""
        return self._forward(hmm).ahead

    def with_derivative(self, hmm: Hmm, counts: Floats) -> tuple[float, Hmm]:
        """L, and its derivatives. Those have no meaning if L is minus infinity."""
        try:
            with np.errstate(over="raise"):
                return self._with_derivative(hmm, counts)
        except FloatingPointError:  # some history is as good as impossible
            return -np.inf, hmm

    def _with_derivative(self, hmm: Hmm, counts: Floats) -> tuple[float, Hmm]:
        filtered = self._forward(hmm)
        if ((filtered.chances <= _IMPOSSIBLE) & (counts > 0)).any():
            return -np.inf, hmm
        emission = hmm.emission[self._observation]
        by_joint = self._backward(filtered, hmm.passages, emission, counts)

        by_ahead = by_joint * emission
        by_passage = self._by_passage(filtered.beliefs, by_ahead[self._observed], len(hmm.passages))
        by_emission = [
            np.bincount(self._observation, column, len(hmm.emission))
            for column in (by_joint * filtered.ahead).T
        ]
        by_first = by_ahead[self._first_read].sum(axis=0)
        log_likelihood = float(counts @ np.log(filtered.chances))
        return log_likelihood, Hmm(by_passage, np.transpose(by_emission), by_first)

    def _forward(self, hmm: Hmm) -> _Filtered:
        ahead, beliefs = np.zeros((2, len(self._parent), self._size))
        chances = np.ones(len(self._parent))

        def observe(nodes: slice) -> None:
            joint = ahead[nodes] * hmm.emission[self._observation[nodes]]
            chances[nodes] = np.maximum(joint.sum(axis=1), _IMPOSSIBLE)
            beliefs[nodes] = joint / chances[nodes, None]

        beliefs[: self._size] = np.eye(self._size)
        ahead[self._first_read] = hmm.first
        observe(self._first_read)
        for nodes, _, _ in self._generations:
            before = beliefs[self._parent[nodes]]
            ahead[nodes] = np.einsum("ni,nij->nj", before, hmm.passages[self._passage[nodes]])
            observe(nodes)
        return _Filtered(ahead, chances, beliefs)

    def _backward(
        self, filtered: _Filtered, passages: Floats, emission: Floats, counts: Floats
    ) -> Floats:
        """For each node, the derivative of L in its joint chances a * e(., r) = c b."""
        by_belief, by_joint = np.zeros((2, *filtered.beliefs.shape))

        def pull_back(nodes: slice) -> None:
            # A joint chance adds to b itself, and through c to log c and to the scale of b.
            through_scale = (by_belief[nodes] * filtered.beliefs[nodes]).sum(axis=1)
            through_c = counts[nodes] - through_scale
            chances = filtered.chances[nodes, None]
            by_joint[nodes] = (by_belief[nodes] + through_c[:, None]) / chances

        for nodes, parents, first_children in reversed(self._generations):
            pull_back(nodes)
            by_ahead = by_joint[nodes] * emission[nodes]
            by_parent = np.einsum("nij,nj->ni", passages[self._passage[nodes]], by_ahead)
            by_belief[parents] = np.add.reduceat(by_parent, first_children)
        pull_back(self._first_read)
        return np.asarray(by_joint)

    def _by_passage(self, beliefs: Floats, by_ahead: Floats, passages: int) -> Floats:
        """dL / dA for each passage: the sum over its nodes of b_before times dL / da."""
        size = self._size
        before = beliefs[self._parent[self._observed]]
        cells = (self._passage[self._observed, None] * size + np.arange(size)).ravel()
        by_passage = np.empty((passages, size, size))
        for row in range(size):
            products = (before[:, row, None] * by_ahead).ravel()
            by_passage[:, row] = np.bincount(cells, products, passages * size).reshape(-1, size)
        return by_passage
