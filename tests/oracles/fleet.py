"""A fleet under a budget as one linear program in real money, and a fleet drawn period by period.

Neither knows of relative costs or regrets. Downtime is whole periods here.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def _choices(machine, state, age, treatment):
    """From a unit that was known to be in a state so long ago, to the same a period later.

    Each choice is (spending, other cost, {next situation: chance}, the chance of starting the next
    period in the worst state). `treatment` is the index of the one that began the run, or -1.
    """
    size, matrix = len(machine["running_cost"]), machine["transitions"]
    treatments, new = machine.get("treatments", []), (0, 0, -1)

    def period(chances, work):
        rows = matrix
        if work >= 0 and treatments[work].effect is None:
            rows = treatments[work].transitions
        elif work >= 0:
            chances = chances @ treatments[work].effect
        return chances @ machine["running_cost"], chances @ rows

    chances = np.eye(size)[state]
    for at in range(age):
        ahead = period(chances, -1 if at else treatment)[1][:size]
        chances = ahead / ahead.sum()
    discount = 1 / (1 + machine.get("discount_rate", 0))

    def running(work, price):
        cost, ahead = period(chances, -1 if age else work)
        failed = ahead[size:].sum()
        following = {((state, age + 1, work), 1): 1 - failed, (new, 1): failed}
        cost += discount * failed * (machine["repair_cost"] or 0)
        return price, cost, following, ahead[size - 1]

    if age < machine["max_interval"]:
        yield running(treatment, 0)
    if age:
        found = {((at, 0, -1), 0): chance for at, chance in enumerate(chances)}
        yield machine["inspection_cost"], 0, found, 0
    else:
        for work, each in enumerate(treatments):
            if each.cost[state] < np.inf:
                yield running(work, each.cost[state])
    if (machine["blind_revision"] and age) or (state and not age):
        yield chances @ machine["revision_cost"], 0, {(new, 0): 1}, 0


def least_fleet_cost(
    machine, units, caps, periods, worst_shares=(), whole_jobs=False, periods_per_cap=1
):
    """The total cost of so many periods, of which the first have a cap. A unit is (state, age).

    `worst_shares` limit the share in the worst state, as periods 1, 2, ... start. With
    `whole_jobs`, which needs a machine without treatments and units with an age, no job may pass a
    cap by itself.
    """
    discount = 1 / (1 + machine.get("discount_rate", 0))
    choices, waiting = {}, [(state, age, -1) for state, age in units]
    while waiting:
        if (situation := waiting.pop()) not in choices:
            choices[situation] = list(_choices(machine, *situation))
            waiting += [to for _, _, following, _ in choices[situation] for to, _ in following]
    index = {situation: at for at, situation in enumerate(choices)}
    columns = [(situation, *choice) for situation in choices for choice in choices[situation]]
    now, later = np.zeros((2, len(index), len(columns)))
    for column, (situation, _, _, following, _) in enumerate(columns):
        now[index[situation], column] += 1
        for (to, delay), chance in following.items():
            (later if delay else now)[index[to], column] -= chance
    spending, other, worst = (np.array([column[at] for column in columns]) for at in (1, 2, 4))
    flows = sparse.kron(sparse.eye(periods), now) + sparse.kron(sparse.eye(periods, k=-1), later)
    supply = np.bincount([index[*unit, -1] for unit in units], minlength=flows.shape[0])
    held = np.arange(periods) // periods_per_cap == np.arange(len(caps))[:, None]
    uses = [(held, spending), (np.eye(len(worst_shares), periods), worst)]
    rows = [sparse.kron(sparse.csr_array(when), use[None]) for when, use in uses if len(when)]
    limits = sparse.vstack(rows) if rows else None
    most = [*caps, *(share * len(units) for share in worst_shares)]
    upper = np.full((periods, len(columns)), np.inf)
    if whole_jobs:
        is_found = np.array([age == 0 for (_, age, _), *_ in columns])
        price = (spending + machine["inspection_cost"] * is_found) * (spending > 0)
        upper[: len(caps)][price > np.array(caps)[:, None]] = 0
    # A sudden end would favour the units whose next inspection falls just after it.
    fading = np.sin(np.pi / 2 * np.linspace(1.5, 0, periods).clip(max=1)) ** 2
    costs = np.kron(fading * discount ** np.arange(periods), spending + other)
    bounds = np.column_stack([np.zeros(upper.size), upper.ravel()])
    result = linprog(costs, limits, most or None, flows, supply, bounds)
    return result.fun if result.status == 0 else None


def drawn_fleet(machine, steps, units, periods, rng):
    """Mean spending, failures and units in each state, by period, for units that follow a chart.

    A unit is (chances of its true state, step, periods left); a step that is about to start has
    None left. A policy is a chart with a step for each state.
    """
    size, matrix = len(machine["running_cost"]), machine["transitions"]
    treatments = {each.name: each for each in machine.get("treatments", ())}
    methods = {each.name: each for each in machine["inspections"]}
    totals = np.zeros((periods, 2 + size))

    def draw(chances):
        return int(np.cumsum(chances).searchsorted(rng.random() * np.sum(chances)))

    for chances, step, left in units:
        state = draw(chances)
        for row in totals:
            row[2 + state] += 1
            if left == 0:
                reading = None
                if method := methods.get(step["inspection"]):
                    row[0] += method.cost
                    reading = str(state + 1)
                    if method.readings:
                        reading = method.readings.names[draw(method.readings.chances[state])]
                (outcome,) = [each for each in step["outcomes"] if each["reading"] == reading]
                if outcome["revise"]:
                    row[0] += machine["revision_cost"][state]
                    state = 0
                step, left = steps[outcome["next"] - 1], None
            rows = matrix
            if left is None:
                left = step["interval"] or np.inf
                if work := treatments.get(step["treatment"]):
                    row[0] += work.cost[state]
                    if work.effect is None:
                        rows = work.transitions
                    else:
                        state = draw(work.effect[state])
            state, left = draw(rows[state]), left - 1
            if state == size:
                row[1] += 1
                state, step, left = 0, steps[0], None
    return totals
