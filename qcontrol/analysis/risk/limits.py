"""What is limited, and the problem with a price on that. The symbols are those of `risk`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, QcontrolError, error, suggestion
from qcontrol.model.arrays import Floats
from qcontrol.model.problem import Problem
from qcontrol.model.results import DOWNTIME, FAILURES, Outcome
from qcontrol.numerals import parse_number
from qcontrol.time.scale import Timescale
from qcontrol.time.units import Measure

_ROUNDING = 1e-10  # of a limit


class RiskLimits:
    """The limits on one problem.

    Attributes:
        names: A state, which stands for itself and all worse working states; or "failures", or
            "downtime".
        bounds: b, as shares of time, or per period.
    """

    def __init__(self, problem: Problem, at_most: Mapping[str, float | str]) -> None:
        self.problem = problem
        self.names = [str(name) for name in at_most]
        self.bounds = np.zeros(len(at_most))
        self._counts = np.zeros((len(at_most), problem.size + 1))  # the states, and then a failure
        self._counts_work = np.zeros(len(at_most))  # the time for which it stands still
        for row, (name, value) in enumerate(zip(self.names, at_most.values(), strict=True)):
            try:
                self._read(row, name, value)
            except QcontrolError as failure:
                place = Place(option("at_most"))
                raise QcontrolError(failure.faults[0]._replace(place=place)) from None

    def _read(self, row: int, name: str, value: float | str) -> None:
        problem = self.problem
        if name in problem.states:
            self._counts[row, problem.states.index(name) : -1] = 1
            self.bounds[row] = _share(name, value)
        elif name == DOWNTIME and problem.may_be_down:
            self._counts[row, :-1] = problem.is_down
            self._counts_work[row] = 1
            self.bounds[row] = _share(name, value)
        elif name == DOWNTIME:
            hint = "mark a state with down: true, or give the time that work takes"
            raise error("this machine is never down", hint)
        elif name == FAILURES and problem.repair_cost is not None:
            self._counts[row, -1] = 1
            scale = Timescale(
                problem.own_period, problem.has_chosen_period and isinstance(value, str)
            )
            rate = scale.read(str(value), Measure.RATE, "the limit on failures")
            if rate is None or rate < 0:
                message = f"the limit on failures must be a rate of 0 or more, not {value}"
                raise error(message, "write it like 0.01, or 0.01 per year")
            self.bounds[row] = rate
        elif name == FAILURES:
            hint = f"limit the time in a state, as in {problem.states[-1]}=1%"
            raise error("no failure shows by itself in this problem", hint)
        elif name in problem.all_states:
            hint = f"limit how often it occurs, as in {FAILURES}=0.01"
            raise error(f"'{name}' is the failure, which is repaired at once", hint)
        else:
            known = [*problem.states, *([] if problem.repair_cost is None else [FAILURES])]
            known += [DOWNTIME] if problem.may_be_down else []
            raise error(f"unknown state '{name}'", suggestion(name, known))

    @property
    def is_rate(self) -> list[bool]:
        return [bool(each) for each in self._counts[:, -1]]

    def on(self, finer: Problem) -> "RiskLimits":
        """The same limits, for the same machine with another period."""
        ratio = self.problem.periods_in_one_of(finer)
        bounds = np.where(self.is_rate, self.bounds * ratio, self.bounds)
        return RiskLimits(finer, dict(zip(self.names, bounds.tolist(), strict=True)))

    def risks(self, outcome: Outcome) -> Floats:
        """r."""
        return np.array([outcome.risk(name) for name in self.names])

    def are_kept(self, risks: Floats) -> bool:
        return bool((risks <= self.bounds * (1 + _ROUNDING)).all())

    def priced(self, prices: Floats) -> Problem:
        problem = self.problem
        added = prices @ self._counts
        repair_cost = None if problem.repair_cost is None else problem.repair_cost + added[-1]
        problem = replace(
            problem, running_cost=problem.running_cost + added[:-1], repair_cost=repair_cost
        )
        price = float(prices @ self._counts_work)
        return _with_dear_downtime(problem, price) if price else problem


def _share(name: str, value: float | str) -> float:
    share = parse_number(str(value))
    if share is None or not 0 <= share <= 1:
        message = f"the share of time for '{name}' must be from 0 to 100%, not {value}"
        raise error(message, "write it as 1% or as 0.01")
    return share


def _with_dear_downtime(problem: Problem, price: float) -> Problem:
    """All work costs so much more for each period that it takes."""

    def dearer(cost: float | None, time: float) -> float | None:
        return None if cost is None else cost + price * time

    return replace(
        problem,
        inspection_cost=dearer(problem.inspection_cost, problem.inspection_time),
        repair_cost=dearer(problem.repair_cost, problem.repair_time),
        revision_cost=problem.revision_cost + price * problem.revision_time,
        inspections=[replace(x, cost=x.cost + price * x.time) for x in problem.inspections],
        treatments=[replace(x, cost=x.cost + price * x.time) for x in problem.treatments],
    )
