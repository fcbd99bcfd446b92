"""The long run of a policy or a chart, by cause: each amount times how often its node occurs."""

from functools import partial
from typing import Any

import numpy as np

from qcontrol.model.arrays import Floats
from qcontrol.model.machine.work import NO_TREATMENT
from qcontrol.model.results import Costs, LongRun, Outcome, Rates, TimeShares
from qcontrol.model.results.deferred import Deferred
from qcontrol.model.strategies import Strategy
from qcontrol.model.strategies.policy import Policy
from qcontrol.solver import amounts
from qcontrol.solver.chains.embedded import EmbeddedChain
from qcontrol.solver.chains.policy_chain import PolicyChain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.intervals.powers import MANY_STATES
from qcontrol.solver.iteration.policy_iteration import determine_values


def evaluate_policy(dynamics: Dynamics, policy: Policy) -> Outcome:
    """The long run of any policy, whether or not the problem allows it."""
    chain = PolicyChain(dynamics, policy)
    if len(chain.reached_classes) == 1:
        relative_cost = determine_values(chain).relative_cost
    else:  # only that of a new machine has a meaning
        relative_cost = np.full(dynamics.size, np.nan)
        relative_cost[0] = 0
    return Outcome(**outcome_fields(chain, policy, relative_cost))


def outcome_fields(chain: EmbeddedChain, policy: Strategy, relative_cost: Floats) -> dict[str, Any]:
    """The arguments of an `Outcome`, or of a result that builds on one."""
    problem = chain.dynamics.problem
    is_discounted = chain.dynamics.rate > 0
    return dict(
        problem=problem,
        policy=policy,
        relative_cost=relative_cost,
        visited=chain.visited_states(),
        warnings=problem.warnings,
        present_cost=chain.objective if is_discounted else None,
        time_in_state=_time_shares_when_asked(chain),
        **(_long_run_when_asked(chain) if is_discounted else _long_run(chain)._asdict()),
    )


def _long_run_when_asked(discounted: EmbeddedChain) -> dict[str, Any]:
    """It takes the powers of another matrix, which a caller who wants the policy can do without."""
    # Not the chain itself, whose powers would then live as long as the result.
    rebuild = discounted.same_decisions()
    undiscounted = discounted.dynamics.make_undiscounted
    deferred = Deferred(lambda: _long_run(rebuild(undiscounted())))
    return dict.fromkeys(LongRun._fields, deferred)


def _time_shares_when_asked(chain: EmbeddedChain) -> Deferred:
    dynamics = chain.dynamics
    if not dynamics.rate and dynamics.size <= MANY_STATES:
        return Deferred(partial(_time_shares, chain))
    rebuild = chain.same_decisions()  # as above
    undiscounted = dynamics.make_undiscounted
    return Deferred(lambda: _time_shares(rebuild(undiscounted())))


def _time_shares(chain: EmbeddedChain) -> TimeShares:
    shares = np.minimum(chain.runs.time_in_states(chain.visits), 1)
    return TimeShares(dict(zip(chain.dynamics.problem.states, shares.tolist(), strict=True)))


def _long_run(chain: EmbeddedChain) -> LongRun:
    per_period = (chain.visits @ chain.amounts).tolist()
    rates = _rates(chain, per_period)
    costs = _costs(chain, per_period, rates)
    problem = chain.dynamics.problem
    availability = min(1.0, per_period[amounts.UPTIME]) if problem.has_downtime else 1.0
    if problem.down is not None:
        down = chain.runs.time_in_states(chain.visits) @ problem.down
        availability = max(availability - float(down), 0.0)
    return LongRun(costs.total, costs, rates, availability)


def _costs(chain: EmbeddedChain, per_period: list[float], rates: Rates) -> Costs:
    methods = chain.dynamics.problem.methods
    by_treatment = _by_treatment(chain, amounts.TREATMENT_COST)
    # Adding 0.0 turns -0.0 into 0.0.
    return Costs(
        running=per_period[amounts.RUNNING_COST] + 0.0,
        inspection=sum(rates.methods[method.name] * method.cost for method in methods),
        revision=per_period[amounts.REVISION_COST] + 0.0,
        repair=per_period[amounts.FAILURES] * chain.dynamics.repair_cost + 0.0,
        treatment=sum(by_treatment.values(), 0.0),
        treatments=by_treatment,
    )


def _rates(chain: EmbeddedChain, per_period: list[float]) -> Rates:
    names = [method.name for method in chain.dynamics.problem.methods]
    by_method = dict(zip(names, chain.inspections_by_method().tolist(), strict=True))
    return Rates(
        inspections=sum(by_method.values()),
        revisions=per_period[amounts.REVISIONS],
        failures=per_period[amounts.FAILURES],
        treatments=_by_treatment(chain, amounts.TREATMENTS),
        methods=by_method,
        steps=chain.step_rates(),
    )


def _by_treatment(chain: EmbeddedChain, column: int) -> dict[str, float]:
    """One of the amounts per period, split by the name of the treatment."""
    names = [treatment.name for treatment in chain.dynamics.problem.treatments]
    if not names:
        return {}
    treated = chain.runs.treatments != NO_TREATMENT
    per_period = (chain.visits * chain.amounts[:, column])[treated]
    totals = np.bincount(chain.runs.treatments[treated], per_period, len(names))
    return dict(zip(names, totals.astype(float).tolist(), strict=True))
