"""The rules that a problem must meet, checked once, when it is built."""

from dataclasses import replace

import numpy as np

from qcontrol.errors import listing
from qcontrol.model import problem_sentences as sentences
from qcontrol.model.arrays import Floats
from qcontrol.model.calendar import on_schedule
from qcontrol.model.checks import (
    FLOAT_NOISE,
    TOO_LARGE,
    Checks,
    Locator,
    is_whole,
    transposed_fault,
    without_negligible,
)
from qcontrol.model.limits import MAX_FINE_INTERVAL, MAX_INTERVAL, MAX_MAGNITUDE
from qcontrol.model.machine import Machine
from qcontrol.model.work_validation import check_for_chart, with_checked_work
from qcontrol.time.scale import Timescale


def validated(draft: Machine, locate: Locator | None, scale: Timescale, is_chosen: bool) -> Machine:
    """With its period, its transitions and any warnings. Raises with every fault.

    The draft's values are in periods of the `scale`. Its period `is_chosen` if qcontrol named it.
    """
    checks = Checks(draft.terms, locate)
    _check_names(draft, checks)
    _check_amounts(draft, checks)
    if draft.is_continuous:
        machine = on_schedule(draft, scale, is_chosen, checks)
        _check_limits(machine, checks)
    else:
        _check_limits(draft, checks)
        machine = replace(draft, transitions=_working_rows(draft, checks))
    if machine.treatments or machine.inspections or machine.readings:
        machine = with_checked_work(machine, checks)
    checks.raise_faults()
    if not machine.never_improves:
        _warn_if_reversed(machine, checks)
    if machine.needs_chart:
        check_for_chart(machine, checks)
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
        checks.amount(getattr(machine, field), terms.field(field), field)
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


def _working_rows(machine: Machine, checks: Checks) -> Floats:
    matrix = checks.chances(machine.transitions, None, "transitions")
    rows = matrix[: machine.size]
    sums = rows.sum(axis=1)
    largest_error = np.abs(sums - 1).max()  # NaN if an entry is no chance
    if largest_error > FLOAT_NOISE and (transposed := transposed_fault(matrix)):
        checks.fault(transposed.message, transposed.hint, "transitions")
        return rows
    if len(matrix) > machine.size:
        _check_failure_row(machine.transitions[-1], machine, checks)
    if largest_error <= FLOAT_NOISE:
        return without_negligible(rows / sums[:, None])
    return checks.distributions(rows, "transitions")


def _check_failure_row(row: Floats, machine: Machine, checks: Checks) -> None:
    total = row.sum()
    leads_elsewhere = np.count_nonzero(row[1:-1]) or (row[0] and row[-1])
    if leads_elsewhere or not (total % 1 == 0 or is_whole(total)):
        checks.fault(
            f"the row of the failure, {machine.label(machine.size)}, must be absorbing "
            "or lead to the best state",
            "leave this row out, or check that the states are not in reverse order",
            "transitions",
            machine.size,
        )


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
