"""The information state of a unit: what is known of it at some moment. Each is a node."""

from collections.abc import Sequence
from typing import NamedTuple

from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.machine.work import NO_TREATMENT

# Within a period, a unit passes through these in order, and may skip any.
#   LISTED    as the log leaves it today. Such a node has the choices of its key's stage
#   IN_RUN    in the middle of a run: it may run on, be inspected, or get blind work
#   FOUND     just inspected: it may be revised or treated
#   NEW       just revised or repaired: it may be treated
#   TREATED   just treated: it must run
#   DOWN      standing still
LISTED, IN_RUN, FOUND, NEW, TREATED, DOWN = LAYERS = range(6)


class Commitment(NamedTuple):
    due_in: int
    action: int


class InformationState(NamedTuple):
    """The key of a node. Its units have the same belief and the same choices.

    Attributes:
        origin: The belief with which the run began: a member of the grid, of which the first M
            are the certain states. Below 0, it is that of node -1 - `origin`.
        left: The periods that max_interval still allows.
        treatment: The one with which the run began.
        age: The periods since it began.
        down: The periods for which it must stand still first.
        is_unseen: Nothing is known of it, so it is due now.
    """

    stage: int
    origin: int
    left: float
    treatment: int = NO_TREATMENT
    age: int = 0
    down: int = 0
    committed: tuple[Commitment, ...] = ()
    is_unseen: bool = False

    def committed_after(self, periods: int) -> tuple[Commitment, ...]:
        if not self.committed:
            return ()
        return tuple(Commitment(max(due - periods, 0), action) for due, action in self.committed)


class Nodes(NamedTuple):
    keys: Sequence[InformationState]
    beliefs: Floats

    def take(self, chosen: Indices) -> "Nodes":
        return Nodes([self.keys[at] for at in chosen.tolist()], self.beliefs[chosen])


def own_origin(node: int) -> int:
    return -1 - node
