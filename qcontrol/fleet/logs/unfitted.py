"""What a log and a fit need of a problem, whether or not it has any wear yet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qcontrol.errors import Place, error, listing
from qcontrol.fleet.logs.log import Log
from qcontrol.model.arrays import Floats
from qcontrol.model.lives import Law
from qcontrol.model.lives.laws import Exponential
from qcontrol.model.lives.stating import StatedLaw
from qcontrol.model.machine.work import Inspection, Treatment
from qcontrol.model.problem import Problem
from qcontrol.model.wear.continuous import stays_and_moves
from qcontrol.time.scale import Timescale

ProblemWith = Callable[[Floats], Problem]


class LogTerms(NamedTuple):
    """The names that a log for this problem may use, and what its times must count."""

    states: Sequence[str]  # the working ones
    failure: str | None
    timescale: Timescale
    is_continuous: bool
    treatments: Sequence[str]
    methods: Sequence[Inspection]

    @classmethod
    def of(cls, *problems: Problem) -> "LogTerms":
        """The names of the first, with the work of all. The period is that of any matrix."""
        _require_one_clock(problems)
        first = problems[0]
        timed = min(problems, key=lambda each: (each.is_continuous, not each.own_period.has_length))
        scale = timed.timescale
        if timed.is_continuous and any(each.timescale != scale for each in problems):
            scale = scale._replace(is_provisional=True)  # a plain number could count either's
        names = [treatment.name for problem in problems for treatment in problem.treatments]
        return cls(
            states=first.states,
            failure=None if first.repair_cost is None else first.failure_state,
            timescale=scale,
            is_continuous=timed.is_continuous,
            treatments=list(dict.fromkeys(names)),
            methods=first.methods,
        )

    def on_its_clock(self, log: Log) -> Log:
        return log.on_clock_of(self.timescale, has_matrix=not self.is_continuous)

    @property
    def all_states(self) -> tuple[str, ...]:
        return (*self.states, *([] if self.failure is None else [self.failure]))

    @property
    def with_readings(self) -> tuple[str, ...]:
        """For a log that does not name its methods: the states, any other readings, any failure."""
        readings = [name for each in self.methods if each.readings for name in each.readings.names]
        others = [name for name in dict.fromkeys(readings) if name not in self.all_states]
        return (*self.states, *others, *self.all_states[len(self.states) :])


class FitBasis(NamedTuple):
    """The arguments of `fit` that follow from a problem."""

    problem_with: ProblemWith
    fallback_rows: Floats
    treatments: Sequence[Treatment]
    rates: bool


class LawBasis(NamedTuple):
    """What a fit of laws takes from a problem, in the periods of the log.

    Attributes:
        stated: By state, the laws that it has or asks for.
        means: Those of the states that have a mean time alone.
    """

    problem_with: Callable[[Sequence[Law | None]], Problem]
    stated: Mapping[int, StatedLaw]
    means: Mapping[int, StatedLaw]
    methods: Sequence[Inspection]


def scaled(laws: Sequence[Law | None], factor: float) -> list[Law | None]:
    return [law and law.scaled(factor) for law in laws]


def mean_stays(means: Iterable[float], periods: float) -> dict[int, StatedLaw]:
    """From a problem's periods, of which so many make one of the log's."""
    return {
        state: StatedLaw(Exponential, {"mean": mean / periods})
        for state, mean in enumerate(means)
        if mean < np.inf
    }


class Unfitted(ABC):
    """A problem without its wear, for `load_log`, `fit` and `backtest`."""

    @abstractmethod
    def log_terms(self) -> LogTerms: ...

    @abstractmethod
    def fit_basis(self, log: Log, rates: bool, misread: bool) -> FitBasis:
        """With these two arguments of `fit`."""

    @abstractmethod
    def has_laws(self) -> bool:
        """Whether some stay has a law, or asks for one."""

    @abstractmethod
    def law_basis(self, log: Log) -> LawBasis: ...

    def __repr__(self) -> str:
        return f"<A problem to fit, with the states {listing(self.log_terms().all_states)}>"

    # For one that is given to `solve`. A type checker must not take this to mean any attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            raise AttributeError(f"a problem to fit has no {name}; use fit(log, problem).problem")


class _WearLeftOut(Unfitted):
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def log_terms(self) -> LogTerms:
        return LogTerms.of(self._problem)

    def fit_basis(self, log: Log, rates: bool, misread: bool) -> FitBasis:
        problem = self._problem
        given = np.zeros((len(problem.all_states),) * 2)
        if not problem.is_continuous:
            given[: problem.size] = problem.transitions
            return FitBasis(partial(self._with_wear, as_rates=rates), given, (), rates)
        periods = log.clock.length_in(problem.timescale, Place(log.source))
        given[: problem.size] = np.asarray(problem.rates) * periods
        period = None if problem.has_chosen_period else problem.period  # it depends on the wear

        def problem_with(rates_of_log: Floats) -> Problem:
            return replace(problem, rates=rates_of_log / periods, period=period)

        return FitBasis(problem_with, stays_and_moves(given), (), rates=True)

    def has_laws(self) -> bool:
        return self._problem.ages

    def law_basis(self, log: Log) -> LawBasis:
        problem = self._problem
        periods = log.clock.length_in(problem.timescale, Place(log.source))
        period = None if problem.has_chosen_period else problem.period

        def problem_with(laws: Sequence[Law | None]) -> Problem:
            in_periods = tuple(scaled(laws, periods))
            return replace(problem, transitions=None, rates=None, laws=in_periods, period=period)

        stated = {
            state: StatedLaw(type(law), law.parameters())
            for state, law in enumerate(scaled(problem.stays, 1 / periods))
            if law
        }
        leaving = [] if problem.rates is None else problem.rates.sum(axis=1).tolist()
        means = mean_stays((1 / rate if rate else np.inf for rate in leaving), periods)
        return LawBasis(problem_with, stated, means, problem.methods)

    def _with_wear(self, wear: Floats, as_rates: bool) -> Problem:
        problem = self._problem
        if as_rates:
            return replace(problem, transitions=None, rates=wear)
        treatments = [_following_wear(each, problem.transitions) for each in problem.treatments]
        return replace(problem, transitions=wear, treatments=treatments)


def without_wear(problem: Problem | Unfitted) -> Unfitted:
    return problem if isinstance(problem, Unfitted) else _WearLeftOut(problem)


def _following_wear(treatment: Treatment, old_wear: Floats) -> Treatment:
    """Rows that it left out were filled in with the old wear. As zeros, they get the new one."""
    if treatment.transitions is None:
        return treatment
    is_alike = np.isclose(treatment.matrix, old_wear, rtol=1e-12, atol=0)
    is_as_usual = is_alike.all(axis=1, keepdims=True)
    return replace(treatment, transitions=np.where(is_as_usual, 0, treatment.matrix))


def _require_one_clock(problems: Sequence[Problem]) -> None:
    """One log cannot count both kilometres and years."""
    periods = [problem.own_period for problem in problems if problem.own_period.has_length]
    for period in periods[1:]:
        if not period.converts_to(periods[0]):
            units = sorted(each.reporting_unit.described for each in (periods[0], period))
            message = f"the groups count time in {listing(units)}, which cannot be converted"
            raise error(message, "plan them apart, each with its own log")
