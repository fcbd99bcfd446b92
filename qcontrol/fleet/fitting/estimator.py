"""Which rows a log can speak for, where their climb starts, and what it gives.

In continuous time a tick is so short that U = I + G / ticks, with G for the rates per period, and W
likewise. The matrix of one period is then exp(G). A failure at a known moment adds its density to
L, which is its chance in that tick times `ticks`, and so does a job that no finding led to. The
other symbols are those of `fitting`. exp(G) is found by uniformisation, with scaling and
squaring.

Reference: the manual of the R package msm, whose third type of observation is such a failure.
"""

from typing import NamedTuple

import numpy as np

from qcontrol.fleet.fitting.em import Estimate, maximise
from qcontrol.fleet.fitting.evidence import Counts, Evidence
from qcontrol.fleet.fitting.factors import Expectation
from qcontrol.fleet.fitting.known import Known
from qcontrol.fleet.fitting.legs import NO_PACKAGE
from qcontrol.fleet.fitting.pairs import Assumptions, Pairs
from qcontrol.fleet.fitting.parameters import Parameters, Stacking, Unrecorded, WorkModel
from qcontrol.fleet.fitting.weights import among, total
from qcontrol.fleet.logs.log import Log
from qcontrol.model.arrays import Flags, Floats, normalised
from qcontrol.model.limits import TINY
from qcontrol.model.wear.continuous import one_period

FEW_PAIRS = 30
_FASTEST_GUESS = 0.7  # a chance of leaving; from near 1 the climb is slow
_FIRST_MISREADING = 0.1
_FIRST_PROMPTING = 0.1
NEVER = 1e-3  # a state that is expected to have had some work less often than this never had it
_ONE_MOVE = 0.5  # expected moves; a gap with fewer seldom hides both wear and work


class Model(NamedTuple):
    """Matrices for one period. The first three include any failure, which is absorbing and is
    read as itself. The others are over the working states; `effects` has one for each treatment,
    which means nothing where that is given."""

    transitions: Floats
    rates: Floats | None
    readings: Floats | None
    unrecorded_work: Floats
    prompted_work: Floats
    effects: Floats


class Estimator:
    """Each working state's row of U is `forced`, `free`, `given` or `unseen`.

    Attributes:
        forced: The state stays put, since it can neither fail nor move.
        free: The row is estimated.
        indirect: It is free although no untreated pair starts there, by those that pass through.
        given: There is no data, so the user's own row is kept.
        unseen: There is neither.
        fitted_kinds: The treatments whose effect is estimated.
    """

    def __init__(
        self,
        log: Log,
        pairs: Pairs,
        assumptions: Assumptions,
        known: Known,
        given: Floats,
        work_model: WorkModel,
        kept: Flags | bool = False,
    ) -> None:
        """`given` has the user's own row for any state, and zeros for the others. Such a row is
        `kept` even though some pairs pass through its state."""
        self.size = size = len(log.states)
        self.assumptions = assumptions
        self.known = known
        self.treatments = log.treatments
        self.ticks = pairs.ticks
        self.work_model = work_model
        self.unrecorded = work_model.unrecorded
        self.has_unrecorded = self.unrecorded != Unrecorded.NONE
        self._given_rows = given
        self.working: Flags = np.arange(size) < len(log.working_states)
        self.evidence = Evidence(pairs, self.working, known, assumptions.misread, work_model)
        self.counts = self.evidence.counts(pairs.weight)
        self.improvements = pairs.improved
        self._unseen_jobs = total(pairs.jobs.tick > 0, among(pairs.weight, pairs.jobs.pair))
        # An uncertain finding counts for each state by its share. RUNNING and BLANK count for none.
        self._shares = np.vstack([normalised(known.shows), np.zeros((2, size))])
        is_done = np.isin(np.arange(len(known.lasts)), np.unique(pairs.jobs.kind))
        self.fitted_kinds: Flags = is_done & ~known.is_given
        self._stacking = self._what_is_fitted()

        self._distance = np.arange(size) - np.arange(size)[:, None]  # j - i, at [i, j]
        is_right_way = (self._distance >= 0) | assumptions.allow_improvement
        is_near = np.abs(self._distance) <= (assumptions.max_step or size)
        self._allowed = is_right_way & (is_near | ~self.working) & self.working[:, None]

        started = self.untreated_starts(self.counts) > 0
        occurs = (self.starts(self.counts) + self.ends(self.counts)) > 0
        self.forced: Flags = (self._allowed.sum(axis=1) == 1) & occurs
        unstarted = self.working & ~self.forced & ~started
        has_row = given.any(axis=1)
        may_show = (occurs & (~has_row | is_done.any())) | self._shows_its_stay()
        self.indirect: Flags = unstarted & may_show & ~np.asarray(kept)
        self.free: Flags = (started & ~self.forced) | self.indirect
        self.given: Flags = unstarted & ~self.indirect & has_row
        self.unseen: Flags = unstarted & ~self.indirect & ~has_row

    @property
    def has_work(self) -> bool:
        """Whether anything about work is estimated together with the wear."""
        return self.has_unrecorded or self.evidence.has_choices or bool(self.fitted_kinds.any())

    def _what_is_fitted(self) -> Stacking:
        identity = np.eye(self.size)
        fixed = Parameters(
            wear=identity,
            readings=identity,
            first=np.zeros((1, self.size)),
            unrecorded=identity,
            prompted=identity,
            effects=self.known.matrices,
            choices=np.ones((self.size, len(self.evidence.packages))),
        )
        is_fitted = {
            "wear": True,
            "readings": self.assumptions.misread,
            "first": self.evidence.is_hidden,
            "unrecorded": self.has_unrecorded,
            "prompted": self.unrecorded == Unrecorded.PROMPTED,
            "effects": self.fitted_kinds.any(),
            "choices": self.evidence.has_choices,
        }
        return Stacking(fixed, [name for name, flag in is_fitted.items() if flag])

    def starts(self, counts: Counts) -> Floats:
        """The number of pairs that start in each state, and end in an observation."""
        return self._by_start(counts.triples)

    def untreated_starts(self, counts: Counts) -> Floats:
        return self._by_start(counts.triples * ~self.evidence.starts_treated)

    def ends(self, counts: Counts) -> Floats:
        by_finding = np.bincount(self.evidence.end, counts.triples, len(self._shares))
        return np.asarray(by_finding @ self._shares)

    def _by_start(self, values: Floats) -> Floats:
        evidence = self.evidence
        by_finding = np.bincount(evidence.start, values * evidence.is_seen, len(self._shares))
        return np.asarray(by_finding @ self._shares)

    def _shows_its_stay(self) -> Flags:
        """States that many pairs end in, after gaps of several lengths.

        How often the machine is still found there after a longer gap shows how fast it leaves.
        """
        gap = self.evidence.gap
        ends = len(self._shares)
        end_of_each_distinct = np.unique(gap * ends + self.evidence.end) % ends
        lengths = np.bincount(end_of_each_distinct, minlength=ends)[: self.size]
        with_long_gaps = self.counts._replace(triples=self.counts.triples * (gap > 1))
        return np.asarray((lengths > 1) & (self.ends(with_long_gaps) >= FEW_PAIRS))

    def entangled(self, stack: Floats) -> Flags:
        """The states with many pairs, but few that show their wear apart from work and error."""
        evidence = self.evidence
        parameters = self.parameters(stack)
        wear = parameters.wear
        is_plain = evidence.is_untreated & (evidence.start < self.size)
        if self.has_unrecorded:
            moving = (1 - (parameters.unrecorded @ wear).diagonal())[self.free].max(initial=0)
            is_plain &= (evidence.gap == 1) | (evidence.gap * moving < _ONE_MOVE)
        are_few = self._by_start(self.counts.triples * is_plain) < FEW_PAIRS
        is_left = wear.diagonal() < 1
        return np.asarray(self.free & is_left & are_few & (self.starts(self.counts) >= FEW_PAIRS))

    @property
    def has_too_many_unknowns(self) -> bool:
        """U and W have more free chances than the pairs have frequencies, as with one long gap."""
        evidence = self.evidence
        if not self.has_unrecorded or evidence.is_hidden:
            return False
        kinds_of_pair = len(np.unique(evidence.gap * self.size + evidence.start))
        working = int(self.working.sum())
        unknowns = (self._allowed.sum(axis=1) - 1)[self.free].sum() + working * (working - 1) / 2
        return bool(unknowns > kinds_of_pair * (self.size - 1))

    def first_guess(self, pace: float, spread: float) -> Floats:
        """A stack from crude rates of change, times `pace`.

        A jump over d states gets a weight of d^(`spread` - 3).
        """
        distance = np.abs(self._distance)
        weights = (distance > 0) * np.maximum(distance, 1.0) ** (spread - 3)
        moves = _scaled(self._allowed * weights, self._crude_leaving(pace))
        moves[self.given] = self._given_moves()[self.given]

        are_neighbours = (distance == 1) & self.working & self.working[:, None]
        readings = np.where(are_neighbours, _FIRST_MISREADING / pace, 0)
        first = (self.starts(self.counts) + 1) * self.working

        exposure = float(self.counts.triples @ self.evidence.gap) + 1
        better = (self._distance < 0) * self.working[:, None] * np.maximum(distance, 1.0) ** spread
        working_at = min(2 * pace * (self.improvements + 1) / exposure, _FASTEST_GUESS / 2)
        effect = _with_rest(_scaled(better, pace / (pace + 1)))
        choices = np.ones(self._stacking.fixed.choices.shape)
        choices[:, NO_PACKAGE] = 0
        choices = _scaled(choices, min(self._unseen_jobs / exposure, _FASTEST_GUESS))
        choices[:, NO_PACKAGE] = 1 - choices.sum(axis=1)
        guess = Parameters(
            wear=self._with_stays(moves),
            readings=_with_rest(readings),
            first=first[None] / first.sum(),
            unrecorded=_with_rest(_scaled(better, working_at)),
            prompted=_with_rest(_scaled(better, _FIRST_PROMPTING * pace)),
            effects=np.where(self.fitted_kinds[:, None, None], effect, self.known.matrices),
            choices=choices,
        )
        return self._stacking.stack(guess)

    def _crude_leaving(self, pace: float) -> Floats:
        """Changes per tick in each state. An added period at the overall rate keeps it above 0."""
        evidence = self.evidence
        counts = self.counts.triples
        changed = (evidence.start != evidence.end) & (evidence.end < len(self.known.shows))
        exposure = self._by_start(counts * evidence.gap)
        overall = (counts @ changed + 0.5) / max(exposure.sum(), 1)
        changes = self._by_start(counts * changed) + overall * self.ticks
        return np.asarray((pace * changes / (exposure + self.ticks)).clip(max=_FASTEST_GUESS))

    def _with_stays(self, moves: Floats) -> Floats:
        return np.asarray(_with_rest(moves) * self.working[:, None])

    def _given_moves(self) -> Floats:
        """The user's rows without their diagonal, for one tick."""
        moves = self._given_rows * (self._distance != 0)
        if not self.assumptions.continuous:
            return np.asarray(moves)
        leaving = moves.sum(axis=1, keepdims=True).clip(TINY, 1 - 1e-9)
        rates = moves * -np.log1p(-leaving) / leaving  # so that a period's stay keeps its chance
        return np.asarray((rates / self.ticks).clip(max=0.5))

    def parameters(self, stack: Floats) -> Parameters:
        return self._stacking.parameters(stack)

    def expected(self, stack: Floats, counts: Counts) -> Expectation:
        return self.evidence.expected(self.parameters(stack), counts)

    def with_pace(self, stack: Floats, state: int, factor: float) -> Floats:
        """The same parameters, but with one state left so many times as fast."""
        parameters = self.parameters(stack)
        moves = parameters.wear * (self._distance != 0)
        leaving = moves[state].sum()
        halfway_to_certain = 0.5 + 0.5 * leaving
        moves[state] *= min(factor, halfway_to_certain / max(leaving, TINY))
        return self._stacking.stack(parameters._replace(wear=self._with_stays(moves)))

    def estimate(self, counts: Counts, start: Floats, fixed: int | None = None) -> Estimate:
        """The maximum that is reached from `start`, with the `fixed` state's wear as it is."""
        free = self._stacking.rows(
            wear=self.free & (np.arange(self.size) != fixed),
            readings=self.working,
            first=np.ones(1, dtype=bool),
            unrecorded=self.working,
            prompted=self.working,
            effects=self.fitted_kinds[:, None] & self.working,
            choices=self.working,
        )

        def expected_steps(stack: Floats) -> tuple[float, Floats]:
            expected = self.expected(stack, counts)
            return expected.log_likelihood, self._stacking.stack(expected.counts)

        found = maximise(expected_steps, start, free)
        # In continuous time an event has a density, which is its chance in a tick over the tick.
        events = self.ends(counts)[~self.working].sum()
        if self.has_work and found.log_likelihood > -np.inf:
            steps = self.expected(found.matrix, counts).counts
            found = found._replace(matrix=self._without_invented_work(found.matrix, steps))
            events += steps.choices[:, NO_PACKAGE + 1 :].sum() * self.evidence.has_choices
        return found._replace(log_likelihood=found.log_likelihood + events * np.log(self.ticks))

    def _without_invented_work(self, stack: Floats, steps: Parameters) -> Floats:
        """A row that nothing happened in is still the first guess. It becomes "no change"."""
        parameters = self.parameters(stack)
        identity = np.eye(self.size)
        no_work = np.eye(1, parameters.choices.shape[1], NO_PACKAGE)

        def is_idle(counts: Floats) -> Flags:
            return np.asarray(counts.sum(axis=-1, keepdims=True) < NEVER)

        is_invented = is_idle(steps.effects) & self.fitted_kinds[:, None, None]
        honest = parameters._replace(
            unrecorded=np.where(is_idle(steps.unrecorded), identity, parameters.unrecorded),
            prompted=np.where(is_idle(steps.prompted), identity, parameters.prompted),
            effects=np.where(is_invented, identity, parameters.effects),
            choices=np.where(is_idle(steps.choices), no_work, parameters.choices),
        )
        return self._stacking.stack(honest)

    def period_of(self, tick: Floats) -> Floats:
        """U or W for a whole period, in which a failure is absorbing."""
        if self.assumptions.continuous:
            return one_period(tick * (self._distance != 0) * self.ticks).transitions
        return np.where(self.working[:, None], tick, np.eye(self.size))

    def _rates(self, tick: Floats) -> Floats:
        rates = tick * (self._distance != 0) * self.ticks
        return np.asarray(rates - np.diag(rates.sum(axis=1)))

    def model(self, stack: Floats) -> Model:
        wear, readings, _, unrecorded, prompted, effects, _ = self.parameters(stack)
        transitions = self.period_of(wear)
        rates = None
        if self.assumptions.continuous:
            rates = self._rates(wear)
            transitions = np.where(self.given[:, None], self._given_rows, transitions)
        working = slice(int(self.working.sum()))
        return Model(
            transitions=transitions,
            rates=rates,
            readings=readings if self.assumptions.misread else None,
            unrecorded_work=self.period_of(unrecorded)[working, working],
            prompted_work=prompted[working, working],
            effects=effects[:, working, working],
        )


def _scaled(weights: Floats, totals: Floats | float) -> Floats:
    """Rows with these sums. A row of zeros stays one."""
    return np.asarray(weights * (totals / np.maximum(weights.sum(axis=1), TINY))[:, None])


def _with_rest(moves: Floats) -> Floats:
    """With what is left of each row on the diagonal."""
    return np.asarray(moves + np.diag(1 - moves.sum(axis=1)))
