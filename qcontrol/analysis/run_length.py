"""What a simulation needs to know beforehand: where its cycles end, and how long it must run.

An event that occurs at the rate r is seen r T times in T periods. If that is few, the run's own
variance says nothing of it, and its interval is too narrow by the cost per period that is at stake.
The events are the entry into each state, and the failure.

The rates come from the solver's chain. No simulated cost does.
"""

import numpy as np

from qcontrol.analysis.solver_choice import solver_for
from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.limits import TINY
from qcontrol.model.results import Outcome
from qcontrol.solver.amounts import INSPECTIONS, REVISION_COST
from qcontrol.solver.dynamics import Dynamics

_USUAL_PERIODS = 1_000_000
_USUAL_EVENTS = 500_000
_MOST_PERIODS = 1e30
_WANTED_EVENTS = 400  # which gives their rate to about 5%
_FEW_EVENTS = 50
_MOST_EVENTS = 1e7  # that a run of the default length may take to draw
_WORTH_WAITING_FOR = 1e-5  # of the cost
_HARMLESS = 0.02  # of the cost


def events_per_period(exact: Outcome) -> float:
    """About how many a simulation has to draw."""
    work = sum(exact.rates) + sum(exact.rates.treatments.values())
    return float(work + (1 - exact.problem.wear[0, 0]))


class Preview:
    def __init__(self, dynamics: Dynamics, exact: Outcome) -> None:
        self._exact = exact
        self._problem = exact.problem
        rates, stakes = self._events(dynamics)
        self._rates = np.append(rates, exact.rates.failures)
        self._stakes = np.append(stakes, abs(exact.costs.repair)) * (self._rates > 0)

    def _events(self, dynamics: Dynamics) -> tuple[Floats, Floats]:
        """The rate of each but the failure, and the cost per period that is at stake in it."""
        self._chain = solver_for(self._problem).chain(dynamics, self._exact.policy)
        time_shares = self._chain.runs.time_in_states(self._chain.visits)
        return self._entering(time_shares), self._at_stake(time_shares)

    def classes(self) -> Indices | None:
        """For each of `Machines.situations`, its recurrent class, or -1.

        This says when to start and stop measuring, so that the start from new does not bias the
        mean. There is a last row for the step -1, in which no cycle ends.
        """
        chain = self._chain
        step_of_node = chain.step_of_node()
        classes = np.full((step_of_node[-1] + 2, self._problem.size), -1, dtype=np.int16)
        for index, nodes in enumerate(chain.reached_classes):
            classes[step_of_node[nodes], chain.runs.states[nodes]] = index
        return classes

    def periods(self) -> int:
        """Enough periods to see each event that matters many times, as far as that is cheap."""
        rates = self._exact.rates
        matters = self._stakes > _WORTH_WAITING_FOR * self._exact.costs.gross
        wanted = _WANTED_EVENTS / self._rates[matters].min(initial=1)
        draws_per_period = 2 * self._rates.sum() + sum(rates.treatments.values())
        if self._problem.needs_chart:  # exact inspections that find no change are skipped
            draws_per_period += rates.inspections
        affordable = _MOST_EVENTS / max(draws_per_period, TINY)
        usual: float = _USUAL_PERIODS
        if self._problem.is_continuous:  # where a million periods may be less than one life
            usual = min(_USUAL_EVENTS / max(events_per_period(self._exact), TINY), _MOST_PERIODS)
        return int(max(usual, min(wanted, affordable, _MOST_PERIODS)))

    def rarest(self, periods: float, margin: float) -> float | None:
        """The count of the rarest event, if the run sees too little of what moves its result."""
        counts = self._rates * periods
        is_rare = (counts < _FEW_EVENTS) & (self._stakes > 0)
        # One chance sighting can make the margin wide, so the cost itself sets a limit too.
        harmless = min(0.5 * margin, _HARMLESS * self._exact.costs.gross)
        if self._stakes[is_rare].sum() <= harmless:
            return None
        return float(counts[is_rare][self._stakes[is_rare].argmax()])

    def _entering(self, time_shares: Floats) -> Floats:
        """The rate of entering each state: by wear, by a renewal, or by a treatment."""
        problem = self._problem
        runs = self._chain.runs
        moves = problem.wear * (1 - np.eye(problem.size))
        entering: Floats = time_shares @ moves
        entering[0] += self._exact.rates.revisions + self._exact.rates.failures
        for index, treatment in enumerate(problem.treatments):
            own = runs.treatments == index
            entering += self._chain.visits[own] @ treatment.matrix[runs.states[own], : problem.size]
        return entering

    def _at_stake(self, time_shares: Floats) -> Floats:
        """What each state adds to the cost per period: by running, and by being revised."""
        chain = self._chain
        running_cost = self._problem.running_cost
        usual = running_cost[time_shares.argmax()]
        stakes: Floats = time_shares * np.abs(running_cost - usual)
        if chain.amounts[:, INSPECTIONS].any():
            worn_ends = chain.runs.ends[:, 1:]
            revising = np.abs(chain.amounts[:, REVISION_COST])
            per_worn_end = revising / np.maximum(worn_ends.sum(axis=1), TINY)
            stakes[1:] += (chain.visits * per_worn_end) @ worn_ends
        return stakes


class AgeingPreview(Preview):
    """Such a machine forgets its past only when it is new."""

    def _events(self, dynamics: Dynamics) -> tuple[Floats, Floats]:
        exact = self._exact
        return np.array([exact.rates.revisions]), np.array([abs(exact.costs.revision)])

    def classes(self) -> Indices | None:
        """None if it is never new again."""
        if not self._rates.any():
            return None
        classes = np.full((len(self._exact.policy.intervals) + 2, self._problem.size), -1)
        classes[0, 0] = 0
        return classes
