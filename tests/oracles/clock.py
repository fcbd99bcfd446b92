"""A machine in continuous time, with waits that are real numbers. Time is in years here.

It shares nothing with the package: the exponentials are SciPy's, the optimum comes from a search
over each wait, and the simulation draws one event after another.

A machine is a dict with `rates` (M x M+1, the failure last), `running`, `revision`, `repair`,
`inspection`, and optionally the three downtimes, a `force` of interest and an `effect` with its
`treatment` cost. A policy is a list with, for each state, None to revise or (wait, treat).
"""

import math
import random

import numpy as np
from scipy.linalg import expm
from scipy.optimize import minimize_scalar


def _run(machine, wait):
    """The chances at the end of a wait, and the time in each state until then; both discounted."""
    rates = machine["rates"]
    size = len(rates)
    block = np.zeros((2 * size, 2 * size))
    block[:size, :size] = rates[:, :size] - np.diag(rates.sum(axis=1) + machine.get("force", 0))
    block[:size, size:] = np.eye(size)
    whole = expm(block * wait)
    return whole[:size, :size], whole[:size, size:]


def _pause(machine, name):
    """What is left of the future after a downtime, and how long that lasts."""
    time, force = machine.get(f"{name}_time", 0), machine.get("force", 0)
    return math.exp(-force * time), -math.expm1(-force * time) / force if force else time


def _step(machine, state, decision):
    """Cost, duration, and the weight of each state that is known next."""
    size = len(machine["rates"])
    new = np.eye(size)[0]
    if decision is None:
        left, time = _pause(machine, "revision")
        return machine["revision"][state], time, left * new
    wait, treat = decision
    start = machine["effect"][state] if treat else np.eye(size)[state]
    ends, spent = (start @ each for each in _run(machine, wait))
    failing = spent @ machine["rates"][:, -1]
    after_look, look_time = _pause(machine, "inspection")
    after_repair, repair_time = _pause(machine, "repair")
    cost = spent @ machine["running"] + failing * machine["repair"]
    cost += ends.sum() * machine["inspection"] + (machine["treatment"] if treat else 0)
    time = spent.sum() + failing * repair_time + ends.sum() * look_time
    return cost, time, ends * after_look + failing * after_repair * new


def values(machine, policy):
    """The cost per year and the relative costs; with interest, 0 and the present costs."""
    steps = [_step(machine, state, decision) for state, decision in enumerate(policy)]
    cost, time, following = map(np.array, zip(*steps, strict=True))
    equations = np.eye(len(cost)) - following
    if machine.get("force"):
        return 0.0, np.linalg.solve(equations, cost)
    equations[:, 0] = time
    unknowns = np.linalg.solve(equations, cost)
    return unknowns[0], np.append(0, unknowns[1:])


def cost_of(machine, policy):
    average, relative = values(machine, policy)
    return relative[0] if machine.get("force") else average


def least_cost(machine):
    """Policy iteration, in which each wait is sought on a grid and then by Brent's method."""
    lives = 1 / machine["rates"].sum(axis=1)
    grid = np.linspace(math.log(lives.min() * 1e-6), math.log(lives.sum() * 30), 60)
    policy = [(lives[0], False), *[None] * (len(lives) - 1)]
    before = np.inf
    for _ in range(50):
        average, relative = values(machine, policy)
        if np.allclose([average, *relative], before, rtol=1e-6):
            break
        before = [average, *relative]

        def worth(state, decision, average=average, relative=relative):
            cost, time, following = _step(machine, state, decision)
            return cost - average * time + following @ relative

        for state in range(len(lives)):
            options = [policy[state], *([None] if state else [])]
            for treat in (False, True) if "effect" in machine else (False,):

                def at(log, state=state, treat=treat, worth=worth):
                    return worth(state, (math.exp(log), treat))

                best = int(np.argmin([at(log) for log in grid]))
                ends = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
                options.append((math.exp(minimize_scalar(at, bounds=ends).x), treat))
            policy[state] = min(options, key=lambda each, state=state: worth(state, each))
    return cost_of(machine, policy)


def simulated(machine, policy, years, seed):
    """The cost per year, and the share of time in each state."""
    rng = random.Random(seed)
    rates = machine["rates"].tolist()
    size = len(rates)
    clock = cost = 0.0
    spent = [0.0] * size
    state = 0
    while clock < years:
        if policy[state] is None:
            cost += machine["revision"][state]
            clock += machine.get("revision_time", 0)
            state = 0
        left, treat = policy[state]
        if treat:
            cost += machine["treatment"]
            (state,) = rng.choices(range(size), machine["effect"][state])
        while left and state < size:
            stay = min(rng.expovariate(sum(rates[state])), left)
            spent[state] += stay
            clock += stay
            left -= stay
            if left:
                (state,) = rng.choices(range(size + 1), rates[state])
        action = "repair" if state == size else "inspection"
        cost += machine[action]
        clock += machine.get(f"{action}_time", 0)
        state %= size
    return (cost + np.dot(spent, machine["running"])) / clock, np.array(spent) / clock
