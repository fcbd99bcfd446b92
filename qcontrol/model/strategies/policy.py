"""What to do in each state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from qcontrol.errors import Fault, QcontrolError, error, suggestion
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.labels import Values, as_array, axes_of, may_have_labels, with_axes
from qcontrol.model.machine.matching import Matcher
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.problem import Problem
from qcontrol.model.strategies import (
    NEVER,
    NO_INSPECTION,
    NO_WAY_TO_INSPECT,
    REVISE,
    ChartArrays,
    Strategy,
    interval_fault,
    stated_interval,
)

_KINDS = (bool, float, bool, np.intp)  # of the fields of a policy


@dataclass(frozen=True, init=False, eq=False)
class Policy(Strategy):
    """A decision for each working state, in the order of `Problem.states`.

    A series or a mapping is matched to the states by its labels, when the policy is used.

    Args:
        revise: Revise when an inspection finds this state.
        interval: The periods to run once the state is known and kept; infinity is never.
        blind: End that run with a revision instead of an inspection.
        treatment: Start that run with this one of `Problem.treatments`, by index; -1 is none.
        period: What the intervals count, such as "month", if not the problem's own periods.
    """

    revise: Flags
    interval: Floats
    blind: Flags
    treatment: Indices
    period: str | None = None

    def __init__(
        self,
        revise: Values,
        interval: Values,
        blind: Values = False,
        treatment: Values = NO_TREATMENT,
        period: str | None = None,
    ) -> None:
        vars(self)["period"] = period
        given = {"revise": revise, "interval": interval, "blind": blind, "treatment": treatment}
        if any(map(may_have_labels, given.values())):
            vars(self).update(_with_labels(given))
            return
        periods = np.array(interval, dtype=float)
        treatments = np.full(periods.shape, treatment, dtype=np.intp)
        is_blind = np.asarray(blind, dtype=bool) | np.zeros(periods.shape, dtype=bool)  # one or all
        _keep(self, np.array(revise, dtype=bool), periods, np.asarray(is_blind), treatments)

    @property
    def _key(self) -> tuple[bytes, ...]:
        return self.revise.tobytes(), self.blind.tobytes(), self.treatment.tobytes()

    @classmethod
    def every(
        cls, problem: Problem, interval: float | str, revise_at: str | None = None
    ) -> "Policy":
        """Inspect at a fixed interval; revise `revise_at` and all worse states that can be.

        The interval is in periods, or has a unit as in "3 months". If there is no way to inspect,
        the machine is revised at that age.
        """
        periods, period = stated_interval(problem, interval)
        revise = np.zeros(problem.size, dtype=bool)
        if revise_at is not None:
            threshold = state_index(problem, revise_at)
            revise[threshold:] = problem.revisable[threshold:]
            revise[threshold] = True
        return cls(revise, np.full(problem.size, periods), not problem.can_inspect, period=period)

    def for_problem(self, problem: Problem) -> tuple[Problem, "Policy"]:
        """The problem with any warning about labels, and the checked policy in its order."""
        policy = self
        match = Matcher(problem.states)
        if any(may_have_labels(getattr(self, field.name)) for field in fields(self)):
            policy = Policy(
                match.by_state("revise", self.revise, False),
                match.by_state("interval", self.interval),
                match.by_state("blind", self.blind, False),
                match.by_state("treatment", self.treatment, NO_TREATMENT),
                self.period,
            )
        problem, policy = policy.on_schedule_of(problem)
        policy._check(problem)
        if match.warnings:
            problem = replace(problem, warnings=(*problem.warnings, *match.warnings))
        return problem, policy

    def table(self, problem: Problem) -> ChartArrays:
        # Small integers, since this has M x M entries.
        by_finding = np.where(self.revise, REVISE, np.arange(problem.size)).astype(np.int16)
        following = np.where(self.blind[:, None], REVISE, by_finding)
        method = np.where(self.blind, NO_INSPECTION, 0)
        return ChartArrays(self.treatment, self.interval, method, following)

    def for_any_reading(self, problem: Problem) -> "Policy":
        return self

    @property
    def intervals(self) -> Floats:
        return self.interval

    def with_intervals(self, intervals: Floats, period: str | None = None) -> "Policy":
        return Policy(self.revise, intervals, self.blind, self.treatment, period)

    @property
    def first_interval(self) -> float:
        return float(self.interval[0])

    def _check(self, problem: Problem) -> None:
        if problem.has_hidden_state:
            raise error("with imperfect inspection, a policy must be a chart")
        if not self.revise.shape == self.interval.shape == (problem.size,):
            raise error(f"a policy needs one decision for each of the {problem.size} states")
        faults = [fault for _, _, fault in self.faults(problem)]
        if faults:
            # A fixed interval past a common limit is one fault, not one for each state.
            first_by_hint: dict[str, Fault] = {}
            for fault in faults:
                first_by_hint.setdefault(fault.hint, fault)
            raise QcontrolError(*first_by_hint.values())

    def faults(self, problem: Problem) -> Iterator[tuple[int, str, Fault]]:
        """Each state, the key of its decision, and what the problem has against it."""
        for state in range(problem.size):
            label = problem.label(state)
            interval = self.interval[state]
            limit = problem.max_interval[state]
            if self.revise[state] and not problem.revisable[state]:
                reason = "has no revision cost" if state > 0 else "is the best state"
                hint = "keep that state, or give it one" if state > 0 else "revise a worse state"
                yield state, "revise", Fault(f"cannot revise {label}, which {reason}", hint)
            if fault := self._treatment_fault(problem, state):
                yield state, "treatment", fault
            if self.revise[state] and state > 0 and interval > limit:
                continue  # an interval is only used in a state that is kept
            if fault := interval_fault(problem, f"the interval of {label}", interval, limit):
                yield state, "interval", fault
            if self.blind[state] and not problem.blind_revision:
                message = f"{label} is followed by a blind revision, which the problem forbids"
                yield state, "then", Fault(message, "set blind_revision: true in the problem")
            if state == 0 and interval < NEVER and not (self.blind[0] or problem.can_inspect):
                yield state, "then", NO_WAY_TO_INSPECT

    def _treatment_fault(self, problem: Problem, state: int) -> Fault | None:
        index = self.treatment[state]
        label = problem.label(state)
        if index == NO_TREATMENT:
            return None
        if not 0 <= index < len(problem.treatments):
            return Fault(f"{label} has treatment number {index}, which does not exist")
        treatment = problem.treatments[index]
        if self.revise[state]:
            return Fault(f"{label} is both revised and treated", "choose one")
        if not treatment.allowed[state]:
            message = f"{label} cannot have '{treatment.name}'"
            return Fault(message, "give the treatment a cost in that state")
        return None


def policy_of_arrays(revise: Flags, interval: Floats, blind: Flags, treatment: Indices) -> Policy:
    """For the solver, whose arrays need no conversion and no copy. They become read-only."""
    policy = Policy.__new__(Policy)
    _keep(policy, revise, interval, blind, treatment)
    return policy


def _keep(
    policy: Policy, revise: Flags, interval: Floats, blind: Flags, treatment: Indices
) -> None:
    if np.count_nonzero(blind):
        blind = np.asarray(blind & (interval < NEVER))  # nothing follows a run that never ends
    for array in (revise, interval, blind, treatment):
        array.setflags(write=False)
    vars(policy).update(revise=revise, interval=interval, blind=blind, treatment=treatment)


def _with_labels(given: dict[str, Values]) -> dict[str, object]:
    """The arrays as they were given, to be matched to the states when the policy is used."""
    size = np.size(as_array("interval", given["interval"]))
    arrays: dict[str, object] = {}
    for (field, values), kind in zip(given.items(), _KINDS, strict=True):
        array = as_array(field, values)
        whole = array if array.ndim else np.full(size, array)
        arrays[field] = with_axes(whole.astype(kind), axes_of(array))
    return arrays


def unknown_state(name: str, known: Sequence[str]) -> Fault:
    return Fault(f"unknown state '{name}'", suggestion(name, known))


def state_index(problem: Problem, name: str) -> int:
    if name in problem.states:
        return problem.states.index(name)
    if name in problem.all_states:
        raise error(f"'{name}' is the failure, which is always repaired", "name a working state")
    raise QcontrolError(unknown_state(name, problem.states))
