"""The best way to keep each state: which treatment, how long a run, and how to end it.

The report has one kind of run, so there this is the least W_n(i) - h(i), which the literature calls
the advantage. A blind revision gives a second W_n, with R in the place of J + h. A treatment
changes only the first period. If that period leads on with the chances Q', keeping i for n periods
has the advantage

    (what the treatment and its period add to h)(i) + Q'(i, .) (W_(n-1) - h).
"""

from typing import NamedTuple

import numpy as np

from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.strategies.policy import Policy, policy_of_arrays
from qcontrol.solver.amounts import FAILURES, UPTIME
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.intervals.curve import AdvantageCurve
from qcontrol.solver.intervals.search import BestWaits, best_waits
from qcontrol.solver.iteration.rounding import Rounding
from qcontrol.solver.values import PolicyValues


class Keeping(NamedTuple):
    """A run for each state, with its `advantage`. No run has an advantage below `floor`."""

    interval: Floats
    blind: Flags
    treatment: Indices
    advantage: Floats
    floor: Floats
    curves: list[AdvantageCurve]

    def policy(self, revise: Flags) -> Policy:
        """These runs, and a revision in some states."""
        treatment = self.treatment
        if self.curves[0].dynamics.treatments:
            treatment = np.where(revise, NO_TREATMENT, treatment)
        return policy_of_arrays(revise, self.interval, self.blind, treatment)


class _Offer(NamedTuple):
    """Runs of one kind, for some of the states."""

    states: Indices
    runs: BestWaits
    blind: bool
    treatment: int


def best_way_to_keep(chain: PolicyChain, values: PolicyValues, rounding: Rounding) -> Keeping:
    """In a tie the present run wins, and otherwise the one with the least work."""
    dynamics = chain.dynamics
    policy = chain.policy
    can_inspect = dynamics.problem.can_inspect
    curve = AdvantageCurve(dynamics, values, blind=not can_inspect, padded=rounding.pads_curves)
    wait, advantage, floor = _untreated(curve, rounding)
    # Without other work on offer, no policy has any.
    best = Keeping(wait, policy.blind, policy.treatment, advantage, floor, [curve])
    if not can_inspect:
        best = best._replace(blind=np.ones(dynamics.size, dtype=bool))
    has_other_work = can_inspect and (dynamics.problem.blind_revision or dynamics.treatments)
    if has_other_work:
        best = _with_other_work(best, values, rounding)

    stays = ~(policy.revise | rounding.is_gain(best.advantage))
    best.advantage[stays] = 0
    best.interval[stays] = policy.interval[stays]
    if has_other_work:
        best.blind[stays] = policy.blind[stays]
        best.treatment[stays] = policy.treatment[stays]
    return best


def treated_period(dynamics: Dynamics, values: PolicyValues, treatment: int) -> Floats:
    """What a treatment and the period after it add to h, if the state were then shown for free."""
    work = dynamics.treatments[treatment]
    rows = dynamics.treated_rows[treatment]
    wear = rows[:, : dynamics.size]
    totals = rows[:, dynamics.size :]
    renewed = totals[:, FAILURES] + dynamics.restart * (totals[:, UPTIME] + work.time)
    own = work.cost - values.average_cost * work.time
    moved = np.einsum("ij,ij->i", wear, values.differences) - renewed * values.relative_cost
    return np.asarray(own + dynamics.priced(rows).net_cost(values.average_cost) + moved)


def _untreated(curve: AdvantageCurve, rounding: Rounding) -> BestWaits:
    limits = curve.dynamics.problem.max_interval
    return best_waits(curve, None, limits, rounding.tolerance, rounding.cutoff)


def _with_other_work(inspected: Keeping, values: PolicyValues, rounding: Rounding) -> Keeping:
    """Offer blind revisions and treatments, against the best runs that end in an inspection."""
    dynamics = inspected.curves[0].dynamics
    best = inspected._replace(
        blind=np.zeros(dynamics.size, dtype=bool), treatment=np.full(dynamics.size, NO_TREATMENT)
    )
    if dynamics.problem.blind_revision:
        curve = AdvantageCurve(dynamics, values, blind=True, padded=rounding.pads_curves)
        best.curves.append(curve)
        offer = _Offer(np.arange(dynamics.size), _untreated(curve, rounding), True, NO_TREATMENT)
        _take_where_better(best, offer, rounding)
    for treatment in range(len(dynamics.treatments)):
        first_period = treated_period(dynamics, values, treatment)
        for curve in best.curves:
            if offer_of_treatment := _treated(best, curve, treatment, first_period, rounding):
                _take_where_better(best, offer_of_treatment, rounding)
    return best


def _treated(
    best: Keeping, curve: AdvantageCurve, treatment: int, first_period: Floats, rounding: Rounding
) -> _Offer | None:
    """The best runs that start with a treatment, in the states where they might win."""
    dynamics = curve.dynamics
    wear = dynamics.treated_rows[treatment][:, : dynamics.size]
    # To change anything, it must beat the best so far and the state's present decision.
    to_beat = np.minimum(best.advantage, 0) + rounding.tolerance
    worth_trying = dynamics.problem.treatments[treatment].allowed
    if dynamics.longest_wait <= dynamics.near:
        worth_trying &= first_period + wear @ curve.lowest_near <= to_beat
    (states,) = worth_trying.nonzero()
    if not len(states):
        return None
    first = first_period[states]
    cutoff = np.minimum(to_beat[states], rounding.cutoff) - first
    limits = dynamics.problem.max_interval[states] - 1
    rest = best_waits(curve, wear[states], limits, rounding.tolerance[states], cutoff)
    whole = BestWaits(
        wait=rest.wait + 1,
        value=np.where(rest.value <= cutoff, first + rest.value, np.inf),
        floor=np.where(rest.floor < cutoff, first + rest.floor, np.inf),
    )
    return _Offer(states, whole, curve.blind, treatment)


def _take_where_better(best: Keeping, offer: _Offer, rounding: Rounding) -> None:
    """Changes `best`."""
    states = offer.states
    best.floor[states] = np.minimum(best.floor[states], offer.runs.floor)
    is_better = offer.runs.value < best.advantage[states] - rounding.tolerance[states]
    chosen = states[is_better]
    best.interval[chosen] = offer.runs.wait[is_better]
    best.advantage[chosen] = offer.runs.value[is_better]
    best.blind[chosen] = offer.blind
    best.treatment[chosen] = offer.treatment
