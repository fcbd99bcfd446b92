"""The rules for treatments and for ways to inspect."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcontrol.errors import error, listing
from qcontrol.model import limits
from qcontrol.model.arrays import per_state
from qcontrol.model.machine import Machine
from qcontrol.model.machine.checks import Checks
from qcontrol.model.machine.work import RESERVED_NAMES, Inspection, Treatment
from qcontrol.model.validation.readings import checked_readings
from qcontrol.model.validation.sampling import tabulated

_WHY = "since the state may be unknown when work is done"


def with_checked_work(machine: Machine, checks: Checks) -> Machine:
    """Each kind of work then has a whole matrix, and a value for each state."""
    most = min(limits.MAX_TREATMENTS, limits.MAX_TREATMENT_VALUES // machine.size**2)
    _check_list("treatments", machine.treatments, most, checks)
    _check_list("inspections", machine.inspections, limits.MAX_METHODS, checks)
    if machine.inspections:
        for field in ("inspection_cost", "inspection_time", "readings"):
            if getattr(machine, field):
                message = f"{field} cannot stand beside inspections"
                checks.fault(message, "give it in each method instead", field)
    treatments = [_treatment(machine, index, checks) for index in range(len(machine.treatments))]
    methods = []
    for index, method in enumerate(machine.inspections):
        checks.amount(method.cost, f"the cost of '{method.name}'", "inspections", index, "cost")
        checks.amount(method.time, f"the time of '{method.name}'", "inspections", index, "time")
        where = "inspections", index, "readings"
        given = tabulated(method, machine.size, checks, *where[:2])
        readings = checked_readings(given, machine.size, checks, *where)
        sample = int(method.sample) if given and method.sample else None
        methods.append(Inspection(method.name, method.cost, method.time, readings, sample=sample))
    return replace(
        machine,
        treatments=tuple(treatments),
        inspections=tuple(methods),
        readings=checked_readings(machine.readings, machine.size, checks, "readings"),
    )


def check_for_chart(machine: Machine, checks: Checks) -> None:
    """What must hold if work is decided without knowing the state."""
    if machine.size > limits.MAX_CHART_STATES:
        message = f"there are {machine.size:,} states; with imperfect inspection the limit is "
        checks.fault(f"{message}{limits.MAX_CHART_STATES}", "merge states", "states")
    missing = np.flatnonzero(machine.revision_cost == np.inf).tolist()
    if 0 < len(missing) < machine.size:
        names = listing([machine.label(state) for state in missing])
        message = f"a revision cost is needed for all states or none, {_WHY}"
        checks.fault(message, f"add a revision_cost to {names}", "states", missing[0])
    for index, treatment in enumerate(machine.treatments):
        if not treatment.allowed.all():
            names = listing([machine.label(at) for at in np.flatnonzero(~treatment.allowed)])
            message = f"'{treatment.name}' needs a cost for every state, {_WHY}"
            checks.fault(message, f"add one for {names}", "treatments", index, "cost")
    different = np.flatnonzero(machine.max_interval != machine.max_interval[0])
    if len(different):
        message = f"max_interval must be the same for all states, {_WHY}"
        checks.fault(message, "give it at the top only", "max_interval", int(different[0]))


def _check_list(
    field: str, items: Sequence[Treatment | Inspection], most: int, checks: Checks
) -> None:
    if len(items) > most:
        checks.fault(f"there are {len(items):,} {field}; the limit is {most}", "", field)
        checks.raise_faults()
    seen = set()
    for index, item in enumerate(items):
        where = field, index, "name"
        if not item.name.strip():
            checks.fault("this entry has no name", "add 'name:'", *where)
        elif item.name in seen:
            checks.fault(f"two {field} are called '{item.name}'", "rename one", *where)
        elif field == "treatments" and item.name.strip().lower() in RESERVED_NAMES:
            checks.fault(f"the name '{item.name}' is reserved", "choose another", *where)
        seen.add(item.name)


def _treatment(machine: Machine, index: int, checks: Checks) -> Treatment:
    given = machine.treatments[index]
    size = machine.size
    where = "treatments", index
    cost = per_state(f"the cost of '{given.name}'", given.cost, size)
    time = per_state(f"the time of '{given.name}'", given.time, size)
    checks.costs(cost, *where, "cost")
    checks.times(time, *where, "time")
    if (given.effect is None) == (given.transitions is None):
        found = "neither effect nor" if given.effect is None else "both effect and"
        hint = "give one of the two"
        if given.effect is None:
            hint += "; or have fit find the effect, from records of that work"
        checks.fault(f"'{given.name}' has {found} transitions", hint, *where)
        return given
    key = "transitions" if given.effect is None else "effect"
    usual = machine.transitions if given.effect is None else np.eye(size)
    shape = given.matrix.shape
    if shape not in (usual.shape, (usual.shape[1],) * 2):
        raise error(f"the {key} of '{given.name}' has the shape {shape}, but needs {usual.shape}")
    rows = checks.chances(given.matrix[:size], None, *where, key)
    matrix = checks.distributions(rows, *where, key, usual=usual)
    if given.effect is None:
        return Treatment(given.name, cost, time, transitions=matrix, blind=given.blind)
    return Treatment(given.name, cost, time, effect=matrix, blind=given.blind)
