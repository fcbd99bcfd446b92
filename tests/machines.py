"""Seeded random machines, as the keyword arguments of `Problem`."""

import numpy as np

from qcontrol import Inspection, Policy, Problem, QcontrolError, Readings, Treatment


def _matrix(rng, size, columns):
    shape = rng.choice(["dense", "triangular", "sparse", "deterministic", "absorbing"])
    weights = rng.random((size, columns)) + 0.05
    if shape in ("triangular", "absorbing"):
        weights = np.triu(weights) * (rng.random(weights.shape) < 0.8)
        weights += np.eye(size, columns) * rng.uniform(0, 4)
    if shape == "sparse":
        weights *= rng.random(weights.shape) < 0.35
    if shape == "deterministic":
        weights = np.eye(columns)[rng.integers(columns, size=size)]
    if shape == "absorbing":
        stuck = rng.random(size) < 0.3
        weights[stuck] = np.eye(size, columns)[stuck]
    weights += np.eye(size, columns) * (weights.sum(axis=1, keepdims=True) == 0)
    return weights / weights.sum(axis=1, keepdims=True)


def any_machine(rng, unlimited=False):
    """Any mix of the model's features; a third of them have small whole costs, and so ties."""
    size, fails, blind = rng.integers(1, 7), rng.random() < 0.6, rng.random() < 0.3
    tied, downtime = rng.random() < 0.33, rng.random() < 0.3

    def costs(high, count=None):
        return rng.integers(0, 3, count) * 1.0 if tied else rng.uniform(0, high, count)

    revision_cost = costs(30, size)
    if not blind:
        revision_cost[rng.random(size) < 0.2] = np.inf
    limits = rng.integers(1, 10, size).astype(float)
    if unlimited:
        limits[rng.random(size) < rng.choice([0.5, 1, 1])] = np.inf
    running_cost = costs(20, size) - rng.choice([0, 0, 10])
    return {
        "transitions": _matrix(rng, size, size + fails),
        "running_cost": np.sort(running_cost) if rng.random() < 0.7 else running_cost,
        "inspection_cost": float(costs(4)),
        "revision_cost": revision_cost,
        "repair_cost": float(costs(150)) if fails else None,
        "max_interval": limits,
        "blind_revision": blind,
        "inspection_time": float(costs(1)) * downtime,
        "revision_time": costs(3, size) * downtime,
        "repair_time": float(costs(5)) * downtime * fails,
    }


def solvable(seed, unlimited=False):
    """A random machine outside the two corners that are refused, and its problem."""
    rng = np.random.default_rng(seed)
    while True:
        machine = any_machine(rng, unlimited)
        try:
            return machine, Problem(**machine)
        except QcontrolError as refusal:
            assert "never gets back" in str(refusal) or "closed classes" in str(refusal)


def paper_machine(seed):
    """One within the report's model: the arguments of `report.section_5`, and its problem."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 8)
    matrix = np.tril(rng.random((size + 1, size + 1)), rng.choice([0, 1])) + np.eye(size + 1)
    matrix[0, 1:], matrix[1:, 0] = 0, matrix[1:, 0] / 5
    matrix /= matrix.sum(axis=1, keepdims=True)
    limits, inspection = rng.integers(1, 13, size + 1), rng.uniform(0.1, 5)
    running, renewal = np.sort(rng.uniform(0, 20, size + 1))[::-1], rng.uniform(5, 30, size)
    renewal[0] += 80
    problem = Problem(
        states=[str(quality) for quality in range(size, 0, -1)],
        transitions=matrix[:0:-1, ::-1],
        running_cost=running[:0:-1],
        revision_cost=[None, *renewal[:0:-1]],
        repair_cost=renewal[0],
        inspection_cost=inspection,
        max_interval=limits[:0:-1],
    )
    return (limits, inspection, running, renewal, matrix), problem


def any_policy(seed, problem):
    rng = np.random.default_rng([seed, 1])
    interval = np.minimum(rng.choice([1, 2, 3, 5, np.inf], problem.size), problem.max_interval)
    return Policy(
        problem.revisable & (rng.random(problem.size) < 0.5),
        interval,
        problem.blind_revision & (rng.random(problem.size) < 0.3),
    )


def scaled(machine, factor):
    costs = ("running_cost", "inspection_cost", "revision_cost", "repair_cost")
    return machine | {key: machine[key] * factor for key in costs if machine[key] is not None}


def extreme_machine(seed):
    """States that recover, rates from 1e-3 to 1e-12, costs over twelve orders, and no limit."""
    rng = np.random.default_rng([seed, 2])
    size, fails = rng.integers(2, 5), rng.random() < 0.7
    slowest = rng.choice([4, 7, 12])
    matrix = np.zeros((size, size + fails))
    for state in range(size + fails - 1):
        matrix[state, state + 1] = 10 ** -rng.uniform(3, slowest)
    for state in range(1, size):
        if rng.random() < 0.4:
            matrix[state, state - 1] = 10 ** -rng.uniform(1, slowest)
    matrix += np.eye(*matrix.shape) * (1 - matrix.sum(axis=1, keepdims=True))
    spread = rng.choice([3, 12])
    running_cost = np.sort(10 ** rng.uniform(-3, spread - 3, size)) * (rng.random(size) < 0.8)
    return {
        "transitions": matrix,
        "running_cost": running_cost - rng.choice([0, 0, 1000]),
        "inspection_cost": 10 ** rng.uniform(-1, 3),
        "revision_cost": np.sort(10 ** rng.uniform(0, spread - 1, size)),
        "repair_cost": 10 ** rng.uniform(2, spread) if fails else None,
        "blind_revision": rng.random() < 0.3,
    }


def any_treatment(rng, name, machine, everywhere=False):
    size, columns = machine["transitions"].shape
    cost = rng.uniform(0, 8, size)
    cost[(rng.random(size) < 0.3) & (not everywhere)] = np.inf
    time = rng.random(size) * (rng.random() < 0.3)
    blind = everywhere and rng.random() < 0.5
    if rng.random() < 0.5:
        return Treatment(name, cost, time, effect=_matrix(rng, size, size)[::-1, ::-1], blind=blind)
    return Treatment(name, cost, time, transitions=_matrix(rng, size, columns), blind=blind)


def treated_machine(seed):
    """With a discount, or else with a revision in every state, so that the optimum is one cost."""
    rng = np.random.default_rng([seed, 3])
    machine = any_machine(rng)
    count = rng.integers(0, 4)
    machine["treatments"] = [any_treatment(rng, f"work {at}", machine) for at in range(count)]
    if rng.random() < 0.5:
        return machine | {"discount_rate": rng.choice([0.002, 0.05, 1.0])}
    return machine | {"revision_cost": np.minimum(machine["revision_cost"], 25)}


def wearing_machine(rng, size, fails=True):
    """One that mostly moves a state at a time, so that it pays to inspect."""
    matrix = np.eye(size, size + fails) * rng.uniform(4, 12) + np.eye(size, size + fails, 1)
    matrix += np.triu(rng.random(matrix.shape), 2) * 0.1
    downtime = rng.random() < 0.3
    return {
        "transitions": matrix / matrix.sum(axis=1, keepdims=True),
        "running_cost": np.sort(rng.uniform(0, 4, size) ** 2),
        "revision_cost": np.sort(rng.uniform(10, 30, size)),
        "repair_cost": rng.uniform(60, 200) if fails else None,
        "max_interval": int(rng.integers(4, 15)),
        "blind_revision": rng.random() < 0.4,
        "revision_time": rng.random(size) * downtime,
        "repair_time": rng.uniform(0, 3) * downtime * fails,
        "discount_rate": rng.choice([0, 0.05]),
    }


def any_readings(rng, size):
    count = rng.integers(2, 4)
    distance = np.linspace(0, 1, size)[:, None] - np.linspace(0, 1, count)
    weights = np.exp(-rng.uniform(2, 6) * distance**2) * rng.uniform(0.5, 1, distance.shape)
    return Readings(list("abc"[:count]), weights / weights.sum(axis=1, keepdims=True))


def misread_machine(seed):
    rng = np.random.default_rng([seed, 4])
    size = rng.integers(2, 5)
    machine = wearing_machine(rng, size, fails=rng.random() < 0.7)
    time = 0.1 * (rng.random() < 0.3)
    methods = [Inspection("look", rng.uniform(0.1, 1), time, any_readings(rng, size))]
    if rng.random() < 0.4:
        methods.append(Inspection("test", rng.uniform(1, 5)))
    count = rng.choice([0, 0, 1, 2])
    treatments = [any_treatment(rng, f"work {at}", machine, True) for at in range(count)]
    return machine | {"inspections": methods, "treatments": treatments}
