"""What the solver returns. Arrays follow `Problem.states`; NaN is a value without meaning."""

from dataclasses import dataclass
from typing import NamedTuple

from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.policy import Policy
from qcontrol.model.problem import Problem


class Costs(NamedTuple):
    """The cost per period, by cause."""

    running: float
    inspection: float
    revision: float
    repair: float


class Rates(NamedTuple):
    """Events per period."""

    inspections: float
    revisions: float
    failures: float


class Step(NamedTuple):
    """One round of the iteration: a policy, what it is worth, and the policy that follows."""

    policy: Policy
    average_cost: float
    relative_cost: Floats
    keep_cost: Floats
    revise_cost: Floats
    next_policy: Policy


@dataclass(frozen=True, eq=False)
class Outcome:
    """The long run of a policy, for a machine that starts new.

    `visited` marks the states in which the policy ever has to decide.
    """

    problem: Problem
    policy: Policy
    average_cost: float
    relative_cost: Floats
    costs: Costs
    rates: Rates
    availability: float
    visited: Flags
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Solution(Outcome):
    """The optimal policy, with the evidence: no policy costs less than `lower_bound`."""

    lower_bound: float
    steps: tuple[Step, ...]

    @property
    def iterations(self) -> int:
        return len(self.steps)
