"""The values of a problem, and what follows from them.

keys, terms                      how a file names them
work, sampling, discount         treatments and inspections, and the discount
matching, timed_values           arguments with labels or units, as plain arrays
graph                            which states lead to which
checks, sentences                collecting their faults and warnings
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsIndex, TypeAlias, TypeVar

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.graph import Graph
from qcontrol.model.machine.terms import PaperTerms, Terms
from qcontrol.model.machine.work import Inspection, Readings, Treatment
from qcontrol.time.period import UNNAMED, Period
from qcontrol.time.scale import Timescale

if TYPE_CHECKING:
    from qcontrol.model.lives import Law

_SAME_COST = 1e-12  # of a running cost
_Kept = TypeVar("_Kept")
# A field that is kept as this type. With `Any`, a type checker lets it be given in other forms too.
Converted: TypeAlias = _Kept | Any


class Scheduling(NamedTuple):
    """How a machine that wears in continuous time was cut into periods."""

    period: str
    is_chosen: bool  # by qcontrol, which may then choose a finer one
    transitions: Floats
    time_in_states: Floats  # within a period, from each state
    rates: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Machine:
    """The fields of a `Problem`, which explains them. Here they may not have been checked yet."""

    transitions: Converted[Floats] = None
    running_cost: Converted[Floats] = 0.0
    inspection_cost: Converted[float | None] = None
    revision_cost: Converted[Floats] = None
    repair_cost: float | None = None
    max_interval: Converted[Floats] = None
    blind_revision: bool = False
    inspection_time: Converted[float] = 0.0
    revision_time: Converted[Floats] = 0.0
    repair_time: Converted[float] = 0.0
    states: Converted[tuple[str, ...]] = None
    failure_state: str = "failed"
    name: str | None = None
    period: Converted[str] = UNNAMED
    paper_form: bool = False
    warnings: Converted[tuple[str, ...]] = ()
    treatments: Converted[tuple[Treatment, ...]] = ()
    discount_rate: Converted[float] = 0.0
    readings: Converted[Readings | None] = None
    inspections: Converted[tuple[Inspection, ...]] = ()
    group: str | None = None
    rates: Converted[Floats | None] = None
    time_unit: str | None = None
    down: Converted[Flags | None] = None
    laws: "tuple[Law | None, ...] | None" = None
    scheduling: Scheduling | None = field(default=None, repr=False)

    @property
    def is_continuous(self) -> bool:
        """Whether wear and costs go on between the ends of periods."""
        return self.rates is not None

    @property
    def ages(self) -> bool:
        """Whether it matters for how long the machine has been in some state."""
        return self.laws is not None

    @property
    def stays(self) -> "tuple[Law | None, ...]":
        """The `laws`, if it ages. None is for ever."""
        return self.laws or ()

    @property
    def has_memory(self) -> Flags:
        """For each state, whether its stay ages."""
        flags = [law is not None and not law.is_memoryless for law in self.stays]
        return np.array(flags or [False] * self.size)

    @property
    def fixed_stays(self) -> list[float]:
        return [law.mean for law in self.stays if law and law.name == "fixed"]

    @property
    def own_period(self) -> Period:
        return Period.of(self.period, self.time_unit)

    @property
    def timescale(self) -> Timescale:
        """For a time or a rate that the user gives later, as in an option."""
        return Timescale(self.own_period, is_provisional=self.has_chosen_period)

    @property
    def is_timed_in_units(self) -> bool:
        """Whether its period is only a matter of scheduling, so that pages do not count in it."""
        return self.is_continuous and self.own_period.has_length

    @property
    def is_on_calendar(self) -> bool:
        return self.is_continuous and self.own_period.is_calendar

    @property
    def has_chosen_period(self) -> bool:
        return bool(self.scheduling and self.scheduling.is_chosen)

    @property
    def periods_per_year(self) -> float | None:
        """None if the period has no length on the calendar."""
        return self.own_period.per_year

    @property
    def periods_per_time_unit(self) -> float:
        """In a year; or in its `time_unit`; or else 1."""
        return self.own_period.periods_in(self.own_period.reporting_unit)

    def periods_in_one_of(self, other: "Machine") -> float:
        """How many of its periods make one of the other's. It is 1 if they cannot be compared."""
        own = self.own_period
        return own.periods_in(other.own_period) if own.converts_to(other.own_period) else 1.0

    @property
    def mean_life(self) -> float:
        """With rates: the periods that its states last together; infinity if none is ever left."""
        leaving = np.asarray(self.rates).sum(axis=1)
        return float((1 / leaving[leaving > 0]).sum()) or math.inf

    @property
    def annuity_rate(self) -> float:
        """The cost per period that has a present cost of 1."""
        rate: float = self.discount_rate
        return math.log1p(rate) if self.is_continuous else rate / (1 + rate)

    @property
    def size(self) -> int:
        """The number of working states."""
        return len(self.states)

    @property
    def all_states(self) -> tuple[str, ...]:
        """The names of the columns of `transitions`."""
        return self.states if self.repair_cost is None else (*self.states, self.failure_state)

    @cached_property
    def terms(self) -> Terms:
        return PaperTerms(self.all_states) if self.paper_form else Terms(self.all_states)

    def label(self, state: SupportsIndex) -> str:
        """A state as a message names it."""
        return self.terms.label(int(state))

    @property
    def file_order(self) -> range:
        """The working states as the user lists them."""
        return range(self.size)[:: self.terms.step]

    @property
    def wear(self) -> Floats:
        """Q: the transitions among working states."""
        return self.transitions[:, : self.size]

    @property
    def failure_chance(self) -> Floats:
        """f: the chance of failing within one period."""
        return np.zeros(self.size) if self.repair_cost is None else self.transitions[:, -1]

    @cached_property
    def revisable(self) -> Flags:
        """The states that an inspection may send to revision. The best is never one."""
        flags: Flags = self.revision_cost < np.inf
        flags[0] = False
        flags.setflags(write=False)
        return flags

    @cached_property
    def methods(self) -> tuple[Inspection, ...]:
        """The ways to inspect, whether they were given as a list or as one `inspection_cost`."""
        cost = self.inspection_cost or 0.0
        only = Inspection("inspection", cost, self.inspection_time, self.readings)
        return self.inspections or (only,)

    @property
    def can_inspect(self) -> bool:
        """If not, its one method is never used, and every run ends blind."""
        return self.inspection_cost is not None

    def readings_of(self, method: int) -> Readings:
        return self.methods[method].readings or Readings(self.states, np.eye(self.size))

    @property
    def needs_chart(self) -> bool:
        """Whether the answer is a chart, since the state that was found does not tell all."""
        return self.ages or self.has_hidden_state

    @cached_property
    def has_hidden_state(self) -> bool:
        """Whether the state may be unknown when work is done."""
        return (
            len(self.methods) > 1
            or self.methods[0].can_err
            or any(treatment.blind for treatment in self.treatments)
        )

    @cached_property
    def has_downtime(self) -> bool:
        return bool(
            self.repair_time
            or np.count_nonzero(self.revision_time)
            or any(method.time for method in self.methods)
            or any(treatment.time.any() for treatment in self.treatments)
        )

    @property
    def may_be_down(self) -> bool:
        """Whether its availability can be under 1."""
        return self.has_downtime or self.down is not None

    @property
    def is_down(self) -> Flags:
        """`down`, also if no state is."""
        return np.zeros(self.size, dtype=bool) if self.down is None else self.down

    @property
    def has_stakes(self) -> bool:
        """Whether it costs anything to let it wear."""
        running = self.running_cost
        if self.size == 1 or np.ptp(running) > _SAME_COST * abs(running[0]):
            return True
        return bool((self.repair_cost or self.repair_time) and self.failure_chance.any())

    @cached_property
    def never_improves(self) -> bool:
        """Whether no state leads to a better one by itself, so that Q is triangular."""
        best_next = (self.transitions > 0).argmax(axis=1)
        return not np.count_nonzero(best_next < np.arange(self.size))

    @cached_property
    def graph(self) -> Graph:
        """Where wear alone leads."""
        return Graph(self.wear > 0)

    @cached_property
    def treated_steps(self) -> list[Flags]:
        """For each treatment, where a state that has it may be one period later.

        The last column is the failure, if there is one.
        """
        steps = []
        for treatment in self.treatments:
            chances = treatment.matrix
            if treatment.effect is not None:
                chances = treatment.effect @ self.transitions
            steps.append((chances > 0) & treatment.allowed[:, None])
        return steps

    @cached_property
    def steps(self) -> Flags:
        """Where each state may be one period later, with or without a treatment."""
        return np.asarray(np.logical_or.reduce([self.transitions > 0, *self.treated_steps]))

    @cached_property
    def treated_graph(self) -> Graph:
        """Where wear and treatments lead."""
        return Graph(self.steps[:, : self.size]) if self.treatments else self.graph

    @cached_property
    def reachable(self) -> Flags:
        """The states that a new machine can get to."""
        edges = self.wear > 0
        for treatment in self.treatments:
            edges |= (treatment.matrix[:, : self.size] > 0) & treatment.allowed[:, None]
        return Graph(edges).reached_from(0)

    @cached_property
    def closed_classes(self) -> list[Indices]:
        """The sets of states in which a machine that is left alone runs for ever."""
        if self.never_improves and self.transitions.diagonal().max() < 1:
            return []  # every state is left for a worse one, and the worst for the failure
        return self.graph.closed_classes(exits=self.failure_chance > 0)
