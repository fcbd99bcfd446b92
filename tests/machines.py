"""Seeded random machines, as the keyword arguments of `Problem`."""

import numpy as np

from qcontrol import Policy, Problem, QcontrolError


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
