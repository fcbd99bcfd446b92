"""Whether a matrix's period is too coarse for its answer.

In the model, a state lasts for whole periods, and a period costs what its first state does. A real
machine wears in between. So the answer is costed again on the machine that the matrix describes in
continuous time: the one with the rates log(P), if those are rates at all, and otherwise the one
whose states last as long on average, P - I. If that costs much more or less, the period matters.

The two differ by about one part in n, for waits of n periods; and by more in a chain, where a
failure takes many steps and the matrix allows one in a period. So only short waits are checked.
"""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from qcontrol.analysis.solvers import Solver
from qcontrol.model.arrays import Floats
from qcontrol.model.machine import Machine
from qcontrol.model.problem import Problem
from qcontrol.model.results import Outcome, Solution
from qcontrol.model.results.doubts import PeriodTooCoarse
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver.dynamics import Dynamics

_SHORT_WAIT = 5
_LONG_WAIT = 3  # periods for each state
_CHANCES_IN_A_CHAIN = 2.5  # for each state: staying, the next state, and now and then a skip
_MOST_STATES = 20  # a larger matrix was not typed from lives, and would be slow to check
_MUCH = 0.25  # of the cost, less what all states share
_MUCH_OF_A_RISK = 1 / 3
_NO_RISK = 1e-6
_MOST_TERMS = 400
_CONVERGED = 1e-7  # a term of the series
_DIVERGED = 400
_ROUNDING = 1e-7  # of the cost
_SAME_MATRIX = 2e-3  # as chances are rounded


def coarse_period(
    outcome: Outcome, solver: Solver[Any], with_risk: bool = True
) -> Iterator[PeriodTooCoarse]:
    """`with_risk` also looks at the time in a state that hides a failure, or that has a limit."""
    problem = outcome.problem
    if problem.is_continuous or problem.size > _MOST_STATES or not _may_matter(outcome):
        return
    if any(treatment.transitions is not None for treatment in problem.treatments):
        return  # which ties the problem to its period
    rates = _rates(problem)
    twin = _wearing_within_periods(problem, rates)
    other = solver.outcome(Dynamics(twin), outcome.policy.for_any_reading(problem))

    own_cost = _above_shared(outcome)
    other_cost = _above_shared(other)
    noise = _ROUNDING * abs(other.objective)
    if abs(other_cost - own_cost) > _MUCH * _at_stake(outcome) + noise:
        yield PeriodTooCoarse(None, outcome.objective, other.objective, rates)
        return
    for name, least in _risks(outcome).items() if with_risk else ():
        own = outcome.risk(name)
        if other.risk(name) > max(own * (1 + _MUCH_OF_A_RISK), least):
            yield PeriodTooCoarse(name, own, other.risk(name), rates)
            return


def _wearing_within_periods(problem: Problem, rates: Floats) -> Problem:
    """A problem with a matrix, as if it wore at these rates instead. It is not checked again."""
    from qcontrol.model.wear.rates import with_rates

    as_given = Machine(**{field.name: getattr(problem, field.name) for field in fields(Machine)})
    twin = object.__new__(Problem)
    vars(twin).update(vars(with_rates(as_given, rates, problem.period, is_chosen=False)))
    return twin


def _above_shared(outcome: Outcome) -> float:
    """Without the running cost that all states share, which no decision changes."""
    problem = outcome.problem
    shared = float(problem.running_cost.min())
    return outcome.objective - (shared / problem.annuity_rate if problem.discount_rate else shared)


def _at_stake(outcome: Outcome) -> float:
    """The same, if profits counted as costs."""
    if outcome.present_cost is not None:
        return abs(_above_shared(outcome))
    running = outcome.costs.running
    shared = float(outcome.problem.running_cost.min())
    return outcome.costs.gross - abs(running) + abs(running - shared)


def _may_matter(outcome: Outcome) -> bool:
    """A quick look, which spares most problems the check."""
    problem = outcome.problem
    policy = outcome.policy
    waits = policy.intervals
    if isinstance(policy, Policy):
        waits = waits[outcome.visited & ~policy.revise]
    shortest = min(waits.tolist())
    is_chain = np.count_nonzero(problem.transitions) <= _CHANCES_IN_A_CHAIN * problem.size
    return bool(shortest <= _SHORT_WAIT or (is_chain and shortest <= _LONG_WAIT * problem.size))


def _risks(outcome: Outcome) -> dict[str, float]:
    """Each with the size up to which it does not matter."""
    if isinstance(outcome, Solution) and outcome.limits:
        return {limit.name: min(limit.at_most, _NO_RISK) for limit in outcome.limits}
    problem = outcome.problem
    is_hidden_failure = problem.size > 1 and problem.wear[-1, -1] == 1
    is_real_time = problem.periods_per_year is not None  # and not a count of batches, say
    return {problem.states[-1]: _NO_RISK} if is_hidden_failure and is_real_time else {}


def _rates(problem: Problem) -> Floats:
    from qcontrol.model.wear.continuous import one_period

    chances = problem.transitions
    staying = np.eye(*chances.shape)
    moves = chances * (1 - staying)
    in_two_periods = problem.wear @ chances
    if ((in_two_periods > 0) & (chances == 0)).any() or not chances.diagonal().all():
        return np.asarray(moves)  # in continuous time, what takes two periods can happen in one
    # The Mercator series: log(I + D) = D - D^2 / 2 + D^3 / 3 - ...
    term = logarithm = chances - staying
    change = term[:, : problem.size]
    for order in range(2, _MOST_TERMS):
        term = -change @ term
        logarithm = logarithm + term / order
        if not _CONVERGED < np.abs(term).max() < _DIVERGED:
            break
    rates = np.maximum(logarithm, 0) * (moves > 0)
    rates[rates < _SAME_MATRIX * rates.sum(axis=1, keepdims=True)] = 0
    is_same = np.abs(one_period(rates).transitions - chances).max() <= _SAME_MATRIX
    return np.asarray(rates if is_same else moves)
