"""Runs: what happens from one decision until the next inspection or failure.

A run of n periods from state i is row i of A^n (see `powers`). A treatment changes only its first
period, so a treated run is the treatment's own first row times A^(n-1).
"""

import numpy as np

from qcontrol.model.arrays import Floats, Indices
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.strategies import NEVER
from qcontrol.solver import amounts
from qcontrol.solver.dynamics import Dynamics


class Runs:
    """Runs that start in known true states, each with its own treatment and interval.

    A run that never ends counts as one period here. The machine then goes on through "unattended"
    runs of one period, one for each true state, which are added at the end if they are needed.

    Attributes:
        decided: The number of runs before the unattended ones.
        endless: The runs that lead on to unattended ones.
        ends: For each run, the chance of each true state when it ends.
        amounts: For each run, a row of `amounts`. A chain adds the work that ends it.
    """

    def __init__(
        self, dynamics: Dynamics, states: Indices, treatments: Indices, intervals: Floats
    ) -> None:
        self.dynamics = dynamics
        self.states = states
        self.treatments = treatments
        self.periods = intervals
        self.decided = len(states)
        self.endless = intervals == NEVER
        self.has_unattended = np.count_nonzero(self.endless) > 0
        if self.has_unattended:
            self._add_unattended()

        self.amounts = np.zeros((len(self.states), amounts.COLUMNS))
        if dynamics.treatments and self._treatments_in_use():
            self._add_treatment_amounts()
            rows = self._rows_with_treatments()
        else:
            rows = dynamics.powers.rows(self.states, self.periods)
        self.ends = rows[:, : dynamics.size]
        self.amounts[:, amounts.RUNNING] = rows[:, dynamics.size :]

    def first_rows(self) -> Floats:
        """Each run's row of A after its first period."""
        rows = self.dynamics.first_rows[self.states]
        for index in self._treatments_in_use():
            own = self.treatments == index
            rows[own] = self.dynamics.treated_rows[index][self.states[own]]
        return rows

    def periods_in_states(self) -> Floats:
        """The periods that each run spends in each true state; the first counts where it began."""
        following = self.first_rows()[:, : self.dynamics.size]
        spent = self.dynamics.powers.periods_in_states(following, self.periods - 1)
        spent[np.arange(len(spent)), self.states] += 1
        return spent

    def time_in_states(self, visits: Floats) -> Floats:
        """The time in each true state, if each run occurs so often."""
        problem = self.dynamics.problem
        # The chances as each run's first period starts.
        begun = np.zeros((len(visits), problem.size))
        begun[np.arange(len(visits)), self.states] = visits
        if problem.treatments:
            periods = self._periods_with_treatments(begun, visits)
        else:
            periods = self.dynamics.powers.total_periods(begun, self.periods)
        return periods @ problem.scheduling.time_in_states if problem.scheduling else periods

    def _periods_with_treatments(self, begun: Floats, visits: Floats) -> Floats:
        """An effect moves the state before the first period. Changes `begun`."""
        problem = self.dynamics.problem
        for index in self._treatments_in_use():
            if (effect := problem.treatments[index].effect) is not None:
                own = self.treatments == index
                begun[own] = begun[own] @ effect
        following = self.first_rows()[:, : problem.size] * visits[:, None]
        later = self.dynamics.powers.total_periods(following, self.periods - 1)
        return np.asarray(begun.sum(axis=0) + later)

    def _treatments_in_use(self) -> set[int]:
        return set(self.treatments.tolist()) - {NO_TREATMENT}

    def _add_unattended(self) -> None:
        size = self.dynamics.size
        self.states = np.append(self.states, np.arange(size))
        self.treatments = np.append(self.treatments, np.full(size, NO_TREATMENT))
        self.periods = np.append(np.where(self.endless, 1, self.periods), np.ones(size))
        self.endless = np.append(self.endless, np.ones(size, dtype=bool))

    def _add_treatment_amounts(self) -> None:
        for index in self._treatments_in_use():
            own = self.treatments == index
            work = self.dynamics.treatments[index]
            self.amounts[own, amounts.TREATMENTS] = 1
            self.amounts[own, amounts.TREATMENT_COST] = work.cost[self.states[own]]
            self.amounts[own, amounts.TREATMENT_TIME] = work.time[self.states[own]]

    def _rows_with_treatments(self) -> Floats:
        powers = self.dynamics.powers
        rows = self.first_rows()
        treated = self.treatments != NO_TREATMENT
        rows[treated] = powers.advance(rows[treated], self.periods[treated] - 1)
        if not treated.all():
            rows[~treated] = powers.rows(self.states[~treated], self.periods[~treated])
        return rows
