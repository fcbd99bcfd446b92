"""From a mixture of policies to one policy that keeps to the limits: a local search.

The mixture's members lie on both sides of a limit. The best single policy is near them, with waits
that are as long as the limits allow. Any policy that keeps to them is an upper bound, so nothing
here has to be exact.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from qcontrol.analysis.risk.limits import RiskLimits
from qcontrol.analysis.solver_choice import solver_for
from qcontrol.model.arrays import Flags, Floats
from qcontrol.model.limits import MAX_FINE_INTERVAL
from qcontrol.model.results import Outcome
from qcontrol.model.strategies import NEVER, Strategy
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.dynamics import Dynamics

_MOST_TRIALS = 1_500  # for a machine of a few states; fewer for a larger one
_FEWEST_TRIALS = 60
_FEW_SITUATIONS = 30
_SHORTER = (0.97, 0.8)


class Trial(NamedTuple):
    """A policy at the problem's own costs."""

    outcome: Outcome
    cost: float  # c
    risks: Floats  # r
    is_allowed: bool

    @property
    def strategy(self) -> Strategy:
        return self.outcome.policy

    @property
    def waits_in_use(self) -> Flags:
        policy = self.outcome.policy
        if isinstance(policy, Policy):
            return np.asarray(self.outcome.visited & ~policy.revise)
        return np.asarray(policy.intervals < NEVER)


class Trials:
    """Costs policies, each once, and keeps the `best` of those that keep to the limits."""

    def __init__(self, limits: RiskLimits) -> None:
        self.limits = limits
        self.problem = limits.problem
        self.dynamics = Dynamics(self.problem)
        self.best: Trial | None = None
        self._tried: dict[Strategy, Trial] = {}

    def __len__(self) -> int:
        return len(self._tried)

    def of(self, strategy: Strategy) -> Trial:
        if strategy not in self._tried:
            outcome = solver_for(self.problem).outcome(self.dynamics, strategy)
            risks = self.limits.risks(outcome)
            cost = outcome.objective * (self.dynamics.restart or 1)
            trial = Trial(outcome, cost, risks, self.limits.are_kept(risks))
            if trial.is_allowed and (self.best is None or cost < self.best.cost):
                self.best = trial
            self._tried[strategy] = trial
        return self._tried[strategy]


def adjust(trials: Trials, members: Sequence[Trial], good_enough: float) -> None:
    """Improve `trials.best`, until it costs no more than is `good_enough`."""
    chart = members[0].outcome.chart
    situations = trials.problem.size * (len(chart.steps) if chart else 1)
    allowed = max(_MOST_TRIALS * min(_FEW_SITUATIONS / situations, 1), _FEWEST_TRIALS)
    last_trial = len(trials) + (_FEWEST_TRIALS if trials.problem.ages else allowed)
    for strategy, chosen in _moves(trials, members):
        if len(trials) > last_trial or (trials.best and trials.best.cost <= good_enough):
            return
        _stretch(trials, strategy, chosen)


def _moves(trials: Trials, members: Sequence[Trial]) -> Iterator[tuple[Strategy, Flags]]:
    """Policies to start from, each with the waits that are to be as long as the limits allow."""
    for member in members:
        yield member.strategy, member.waits_in_use
    before = None
    while (best := trials.best) is not before and best:
        before = best
        for member in [best, *members]:
            yield from ((member.strategy, one) for one in _each_alone(member.waits_in_use))
        for other in _other_decisions(trials, best, members):
            in_use = trials.of(other).waits_in_use
            yield from ((other, chosen) for chosen in [in_use, *_each_alone(in_use)])
        # One wait gives way, so that another may be longer.
        intervals = best.strategy.intervals
        for shorter, longer in permutations(_each_alone(best.waits_in_use), 2):
            for share in _SHORTER:
                less = np.where(shorter, np.floor(np.maximum(intervals * share, 1)), intervals)
                yield best.strategy.with_intervals(less), longer


def _each_alone(flags: Flags) -> list[Flags]:
    return [np.arange(len(flags)) == at for at in np.flatnonzero(flags)]


def _other_decisions(trials: Trials, best: Trial, members: Sequence[Trial]) -> Iterator[Policy]:
    """A policy with one or two states decided as a member has them, or with a revision more or
    less."""
    policy = best.outcome.policy
    if not isinstance(policy, Policy):
        return
    others = [each.outcome.decisions for each in members]
    others.append(Policy(trials.problem.revisable & ~policy.revise, policy.interval, policy.blind))
    for other in others:
        pairs = list(zip(_arrays(policy), _arrays(other), strict=True))
        differs = np.any([own != theirs for own, theirs in pairs], axis=0)
        alone = _each_alone(differs)
        for states in [*alone, *(one | two for one, two in combinations(alone, 2))]:
            revise, interval, blind, treatment = (
                np.where(states, theirs, own) for own, theirs in pairs
            )
            yield Policy(revise, interval, blind, treatment)


def _arrays(policy: Policy) -> tuple[Any, ...]:
    return policy.revise, policy.interval, policy.blind, policy.treatment


def _stretch(trials: Trials, strategy: Strategy, chosen: Flags) -> None:
    """Scale some waits together, by bisection, to the longest that keep to the limits."""
    strategy = strategy.for_any_reading(trials.problem)  # another wait may give other readings
    intervals = strategy.intervals
    limits = trials.problem.max_interval
    if not isinstance(strategy, Policy):
        limits = limits[:1]  # a chart has one for all
    lifetime = trials.problem.size / trials.dynamics.slowest_rate
    base = np.where(chosen, np.where(intervals < NEVER, intervals, np.ceil(lifetime)), 0)
    longest = base.max()
    if not longest:
        return

    def trial_at(wait: float) -> Trial:
        scaled = np.clip(np.floor(base * wait / longest), 1, limits)
        return trials.of(strategy.with_intervals(np.where(chosen, scaled, intervals)))

    # Growing steps find the other side of the limit, and bisection closes in on it.
    low = high = float(longest)
    step = 1.0
    if trial_at(low).is_allowed:
        while trial_at(high := low + step).is_allowed:
            if trial_at(high).cost >= trial_at(low).cost or high > MAX_FINE_INTERVAL:
                return
            low = high
            step *= 4
    else:
        while not trial_at(low := max(high - step, 1)).is_allowed:
            if low == 1:
                return
            high = low
            step *= 4
    while high - low > 1:
        middle = (low + high) // 2
        if trial_at(middle).is_allowed:
            low = middle
        else:
            high = middle
