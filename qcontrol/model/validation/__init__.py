"""The rules that a problem must meet, checked once, when it is built.

Those for its wear are with each law, in `model.wear`. `work` has those for treatments and
inspections, with the help of `readings` and `sampling`.
"""

from dataclasses import replace

import numpy as np

from qcontrol.errors import listing
from qcontrol.model.limits import MAX_AGEING_STATES, MAX_FINE_INTERVAL, MAX_INTERVAL, MAX_MAGNITUDE
from qcontrol.model.machine import Machine, sentences
from qcontrol.model.machine.checks import (
    FLOAT_NOISE,
    TOO_LARGE,
    Checks,
    Locator,
)
from qcontrol.model.wear import WearLaw
from qcontrol.time.scale import Timescale


def validated(
    draft: Machine, law: WearLaw, locate: Locator | None, scale: Timescale, is_chosen: bool
) -> Machine:
    """With its period, its transitions and any warnings. Raises with every fault.

    `scale` and `is_chosen` are for `WearLaw.discretised`.
    """
    checks = Checks(draft.terms, locate)
    _check_names(draft, checks)
    _check_amounts(draft, checks)
    if not draft.can_inspect:
        _check_without_inspection(draft, checks)
    machine = law.discretised(draft, scale, is_chosen, checks)
    _check_limits(machine, checks)
    if machine.treatments or machine.inspections or machine.readings:
        from qcontrol.model.validation.work import with_checked_work

        machine = with_checked_work(machine, checks)
    checks.raise_faults()
    if not machine.never_improves:
        _warn_if_reversed(machine, checks)
    if machine.has_hidden_state:
        from qcontrol.model.validation.work import check_for_chart

        check_for_chart(machine, checks)
    if machine.ages:
        _check_for_ages(machine, checks)
    if not machine.discount_rate:
        _check_structure(machine, checks)
    checks.raise_faults()
    warnings = tuple(dict.fromkeys([*machine.warnings, *checks.warnings]))
    return machine if warnings == machine.warnings else replace(machine, warnings=warnings)


def _check_names(machine: Machine, checks: Checks) -> None:
    seen = set()
    for state, name in enumerate(machine.all_states):
        if name in seen:
            checks.fault(f"two states are called '{name}'", "rename one", "states", state)
        seen.add(name)


def _check_amounts(machine: Machine, checks: Checks) -> None:
    terms = machine.terms
    for field in ("inspection_cost", "inspection_time", "repair_time", "discount_rate"):
        checks.amount(getattr(machine, field) or 0, terms.field(field), field)
    checks.amount(abs(machine.repair_cost or 0), terms.field("repair_cost"), "repair_cost")
    running = machine.running_cost
    checks.each(running, np.abs(running) <= MAX_MAGNITUDE, TOO_LARGE, "running_cost")
    checks.costs(machine.revision_cost, "revision_cost")
    checks.times(machine.revision_time, "revision_time")
    if machine.blind_revision and np.inf in machine.revision_cost:
        missing = np.flatnonzero(machine.revision_cost == np.inf).tolist()
        checks.fault(
            "blind_revision needs a revision cost for every working state, the best included",
            f"add {listing([terms.field('revision_cost', state) for state in missing])}",
            "blind_revision",
        )


def _check_without_inspection(machine: Machine, checks: Checks) -> None:
    for field in ("inspection_time", "readings", "treatments"):
        if getattr(machine, field):
            checks.fault(
                f"{field} cannot do without a way to inspect", "add inspection_cost", field
            )


def _check_for_ages(machine: Machine, checks: Checks) -> None:
    if machine.size > MAX_AGEING_STATES:
        message = f"there are {machine.size:,} states; with a stay that ages the limit is "
        checks.fault(f"{message}{MAX_AGEING_STATES}", "merge states", "states")
    limits = machine.max_interval
    if (limits != limits[0]).any() and not machine.has_hidden_state:
        message = "a max_interval for each state cannot be combined with a stay that ages"
        checks.fault(message, "give it at the top only", "max_interval", int(limits.argmin()))


def _check_limits(machine: Machine, checks: Checks) -> None:
    limits = machine.max_interval
    most = MAX_FINE_INTERVAL if machine.is_continuous else MAX_INTERVAL
    if all(_is_limit(limit, most) for limit in set(limits.tolist())):
        return
    rule = f"must be a whole number from 1 to {most:,}"
    if machine.has_chosen_period:
        rule = f"must be from 1 to {most:.0e} periods of {machine.period}"
    valid = np.array([_is_limit(limit, most) for limit in limits.tolist()])
    if not valid[0] and (limits == limits[0]).all():
        message = f"{machine.terms.limit_key} is {limits[0]:.10g}, but {rule}"
        checks.fault(message, "leave it out for no limit", "max_interval", 0)
    else:
        checks.each(limits, valid, rule, "max_interval")


def _is_limit(periods: float, most: float) -> bool:
    return periods == np.inf or (1 <= periods <= most and periods.is_integer())


def _warn_if_reversed(machine: Machine, checks: Checks) -> None:
    states = np.arange(machine.size, dtype=float)
    drift = machine.wear @ states - states * (1 - machine.failure_chance)
    improving = np.count_nonzero(drift < -FLOAT_NOISE)
    if improving and improving > 2 * np.count_nonzero(drift > FLOAT_NOISE):
        place = checks.place("transitions")
        checks.warnings.append(sentences.states_may_be_reversed(machine.terms.order_rule, place))


def _check_structure(machine: Machine, checks: Checks) -> None:
    """Refuse the two corners in which there is no single optimal average cost to give."""
    classes = [group for group in machine.closed_classes if machine.reachable[group[0]]]
    for group in classes:
        first = int(group[0])
        if first != 0 and not machine.revisable[group].any() and not machine.treatments:
            names = listing([machine.label(state) for state in group])
            checks.fault(
                f"a machine that reaches {names} never gets back to the best state: "
                "it cannot fail there, and cannot be revised",
                f"give {machine.terms.field('revision_cost', first)}, or make it the failure",
                "states",
                first,
            )
    if len(classes) > 1:
        unlimited = machine.reachable & (machine.max_interval == np.inf)
        if (unlimited & machine.treated_graph.leading_into(classes)).any():
            names = listing([machine.label(group[0]) for group in classes])
            checks.fault(
                f"the machine can run for ever in several separate closed classes ({names}), "
                "so the intervals need a limit",
                f"set {machine.terms.limit_key}",
                "states",
                int(classes[1][0]),
            )
