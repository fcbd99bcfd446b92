"""What to do in each state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qcontrol.errors import Fault, QcontrolError, error, suggestion
from qcontrol.model.arrays import Flags, Floats, frozen
from qcontrol.model.problem import Problem

NEVER = np.inf
_LONGEST_INTERVAL = 10**12


@dataclass(frozen=True, init=False, eq=False)
class Policy:
    """A decision for each working state, in the order of `Problem.states`.

    `revise`: revise when an inspection finds this state. `interval`: the periods to run once the
    state is known and kept; infinity is never. `blind`: end that run with a revision instead of an
    inspection.
    """

    revise: Flags
    interval: Floats
    blind: Flags

    def __init__(self, revise: ArrayLike, interval: ArrayLike, blind: ArrayLike = False) -> None:
        periods = frozen(interval)
        vars(self).update(
            revise=frozen(revise, bool),
            interval=periods,
            blind=frozen(np.logical_and(blind, periods < NEVER), bool),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Policy) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> bytes:
        return self.revise.tobytes() + self.interval.tobytes() + self.blind.tobytes()

    @classmethod
    def every(cls, problem: Problem, interval: float, revise_at: str | None = None) -> "Policy":
        """Inspect at a fixed interval; revise `revise_at` and all worse states that can be."""
        revise = np.zeros(problem.size, dtype=bool)
        if revise_at is not None:
            threshold = state_index(problem, revise_at)
            revise[threshold:] = problem.revisable[threshold:]
            revise[threshold] = True
        return cls(revise, np.full(problem.size, interval))

    def check(self, problem: Problem) -> None:
        """Raise unless the problem allows this policy."""
        if not self.revise.shape == self.interval.shape == (problem.size,):
            raise error(f"a policy needs one decision for each of the {problem.size} states")
        faults = [fault for _, _, fault in self.faults(problem)]
        if faults:
            # A fixed interval past a common limit is one fault, not one for each state.
            raise QcontrolError(*{fault.hint: fault for fault in reversed(faults)}.values())

    def faults(self, problem: Problem) -> Iterator[tuple[int, str, Fault]]:
        """Each state, the key of its decision, and what the problem has against it."""
        for state in range(problem.size):
            label, interval = problem.label(state), self.interval[state]
            limit = problem.max_interval[state]
            if self.revise[state] and not problem.revisable[state]:
                reason = "has no revision cost" if state else "is the best state"
                hint = "keep that state, or give it one" if state else "revise a worse state"
                yield state, "revise", Fault(f"cannot revise {label}, which {reason}", hint)
            if self.revise[state] and state and interval > limit:
                continue  # an interval is only used in a state that is kept
            if interval != NEVER and not (1 <= interval <= _LONGEST_INTERVAL and interval % 1 == 0):
                message = f"the interval of {label} is {interval:.10g}"
                yield state, "interval", Fault(message, "use a whole number of periods, 1 or more")
            elif interval > limit:
                given = "never" if interval == NEVER else f"{interval:.0f}"
                key = "T" if problem.paper_form else "max_interval"
                message = f"the interval of {label} is {given}, past its limit of {limit:.0f}"
                yield state, "interval", Fault(message, f"shorten it, or raise {key} with --set")
            if self.blind[state] and not problem.blind_revision:
                message = f"{label} is followed by a blind revision, which the problem forbids"
                yield state, "then", Fault(message, "set blind_revision: true in the problem")


def unknown_state(name: str, known: Sequence[str]) -> Fault:
    return Fault(f"unknown state '{name}'", suggestion(name, known))


def state_index(problem: Problem, name: str) -> int:
    if name in problem.states:
        return problem.states.index(name)
    if name in problem.all_states:
        raise error(f"'{name}' is the failure, which is always repaired", "name a working state")
    raise QcontrolError(unknown_state(name, problem.states))
