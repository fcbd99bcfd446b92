"""What the solvers return. Arrays follow `Problem.states`; NaN is a value without meaning."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Self
from warnings import warn

from qcontrol.errors import error
from qcontrol.extras import WithExtras
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.display import Result, WithPicture
from qcontrol.model.problem import Problem
from qcontrol.model.results.deferred import may_defer
from qcontrol.model.results.doubts import Doubt
from qcontrol.model.strategies.policy import Policy

if TYPE_CHECKING:
    from qcontrol.model.strategies.chart import Chart

FAILURES, DOWNTIME = "failures", "downtime"  # as the names of risks


class _FourCosts(NamedTuple):
    running: float
    inspection: float
    revision: float
    repair: float


class Costs(WithExtras, _FourCosts):  # type: ignore[misc]
    """The cost per period, by cause. It unpacks as four values; `treatment` comes beside them.

    Unpacking or summing warns if that leaves a cost out. Use `total` or `by_cause` instead.
    """

    treatment: float = 0.0
    treatments: Mapping[str, float] = MappingProxyType({})  # its parts by name, if they are known

    def with_treatment(self, cost: float, parts: Mapping[str, float] | None = None) -> "Costs":
        return self._replace(treatment=cost, treatments=dict(parts or {}))

    def by_cause(self, problem: Problem) -> dict[str, float]:
        """The causes that this problem has."""
        causes = self._named()
        if problem.treatments:
            causes["treatment"] = self.treatment
        return causes

    @property
    def total(self) -> float:
        return float(self.running + self.inspection + self.revision + self.repair + self.treatment)

    @property
    def gross(self) -> float:
        """The total, if profits counted as costs."""
        return float(sum(map(abs, self._named().values())) + abs(self.treatment))

    def __iter__(self) -> Iterator[float]:
        if self.treatment:
            message = f"these four costs leave out {self.treatment:.6g} for treatments"
            warn(f"{message}; use .total, or .treatment beside them", stacklevel=2)
        return super().__iter__()


class _ThreeRates(NamedTuple):
    inspections: float
    revisions: float
    failures: float


class Rates(WithExtras, _ThreeRates):  # type: ignore[misc]
    """Events per period. It unpacks as three values.

    Beside them, `treatments` and `methods` give a rate by name, and `steps` one for each step of
    a chart.
    """

    treatments: Mapping[str, float] = MappingProxyType({})
    methods: Mapping[str, float] = MappingProxyType({})
    steps: tuple[float, ...] = ()

    def with_details(
        self, problem: Problem, treatments: Floats, methods: Floats, steps: tuple[float, ...] = ()
    ) -> "Rates":
        treatment_names = [treatment.name for treatment in problem.treatments]
        method_names = [method.name for method in problem.methods]
        return self._replace(
            treatments=dict(zip(treatment_names, treatments.tolist(), strict=True)),
            methods=dict(zip(method_names, methods.tolist(), strict=True)),
            steps=steps,
        )


class Step(NamedTuple):
    """One round of the iteration: a policy, what it is worth, and the policy that follows.

    With a discount, `average_cost` is the equivalent cost per period.
    """

    policy: Policy
    average_cost: float
    relative_cost: Floats
    keep_cost: Floats
    revise_cost: Floats
    next_policy: Policy

    def objective(self, problem: Problem) -> float:
        """The present cost if there is a discount, or else the average."""
        return (
            self.average_cost / problem.annuity_rate if problem.discount_rate else self.average_cost
        )


class Round(NamedTuple):
    """One round of the search for a chart: the two bounds, and what each rests on."""

    lower_bound: float
    cost: float
    beliefs: int
    steps: int

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.lower_bound)


def relative_gap(cost: float, bound: float) -> float:
    """How far the bound is below the cost, as a share of the cost."""
    return max(cost - bound, 0.0) / (abs(cost) or abs(bound) or 1.0)


class RiskLimit(NamedTuple):
    """A limit on the share of time in a state and all worse ones, or on that of downtime; or on
    the failures per period.

    `price` is what the objective would gain for each unit that the limit gave way, at the margin.
    """

    name: str
    is_rate: bool
    at_most: float
    reached: float
    price: float


class LongRun(NamedTuple):
    """The fields of an `Outcome` that leave the discount out."""

    average_cost: float
    costs: Costs
    rates: Rates
    availability: float


class TimeShares(NamedTuple):
    time_in_state: Mapping[str, float]


@may_defer(*LongRun._fields, *TimeShares._fields)
@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Result):
    """What a policy or a chart does to a machine that starts new.

    `average_cost`, `costs` and `rates` are the undiscounted long run; `present_cost` is None
    without a discount. `time_in_state` is the share of that long run for which the machine runs in
    each working state, and those that are not `down` add up to the `availability`. `visited` marks
    the states in which a policy ever has to decide. `doubts` are the facts behind those `warnings`
    that do not come from the problem.
    """

    problem: Problem
    policy: "Policy | Chart"
    average_cost: float
    relative_cost: Floats
    costs: Costs
    rates: Rates
    availability: float
    visited: Flags
    warnings: tuple[str, ...]
    present_cost: float | None = field(default=None, kw_only=True)
    doubts: tuple[Doubt, ...] = field(default=(), kw_only=True)
    time_in_state: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        # Another problem for the same machine may have another period.
        if self.problem.is_continuous and self.policy.period is None:
            vars(self)["policy"] = replace(self.policy, period=self.problem.period)

    @property
    def chart(self) -> "Chart | None":
        return None if isinstance(self.policy, Policy) else self.policy

    @property
    def decisions(self) -> Policy:
        """The policy, where it is known not to be a chart."""
        if not isinstance(self.policy, Policy):
            raise error("this result has a chart, not a decision for each state")
        return self.policy

    @property
    def objective(self) -> float:
        """What is minimised: the present cost if there is a discount, or else the average."""
        return self.average_cost if self.present_cost is None else self.present_cost

    @property
    def time_unit(self) -> str:
        """A year; or else the problem's own `time_unit`, or else its period."""
        return self.problem.own_period.reporting_unit.name

    @property
    def cost_per_time_unit(self) -> float:
        """The `average_cost`, in a unit that does not depend on how finely work is scheduled."""
        return self.average_cost * self.problem.periods_per_time_unit

    @property
    def equivalent_cost(self) -> float | None:
        """The constant cost per period that has the same present cost."""
        return None if self.present_cost is None else self.present_cost * self.problem.annuity_rate

    def risk(self, name: str) -> float:
        """The share of time in this working state or a worse one, or of "downtime"; or the
        "failures" per period."""
        states = self.problem.states
        if name == FAILURES and name not in states:
            return self.rates.failures
        if name == DOWNTIME and name not in states:
            return 1 - self.availability
        return sum(self.time_in_state[state] for state in states[states.index(name) :])

    def outcome_fields(self) -> dict[str, Any]:
        """The arguments with which a subclass takes this outcome over, still deferred if they
        are."""
        return {name: vars(self)[name] for name in Outcome.__dataclass_fields__}

    def doubting(self, *doubts: Doubt) -> Self:
        if not doubts:
            return self
        from qcontrol.model.results.sentences import warnings_of

        warnings = self.warnings + warnings_of(self.problem, doubts)
        changed: dict[str, Any] = dict(vars(self), doubts=self.doubts + doubts, warnings=warnings)
        return type(self)(**changed)  # unlike `replace`, this leaves deferred fields unread


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Outcome, WithPicture):
    """The answer, with the evidence: no policy has an `objective` below `lower_bound`.

    A policy comes with the `steps` of the iteration, and a chart with the `rounds` of its search.
    Under `limits` on risk, the bound is over the policies that keep to them, the rounds are those
    of the search for their prices, and `unlimited_cost` is the objective without them.
    """

    lower_bound: float
    steps: tuple[Step, ...]
    rounds: tuple[Round, ...] = ()
    limits: tuple[RiskLimit, ...] = ()
    unlimited_cost: float | None = None

    @property
    def limit_cost(self) -> float | None:
        """What the limits add to the objective."""
        return (
            None if self.unlimited_cost is None else max(self.objective - self.unlimited_cost, 0.0)
        )

    @property
    def iterations(self) -> int:
        return len(self.steps or self.rounds)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.lower_bound)
