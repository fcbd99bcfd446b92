"""The benchmark's problems, as the keyword arguments of `Problem`."""

from dataclasses import fields

import numpy as np

import qcontrol


def example() -> dict:
    problem = qcontrol.loads(qcontrol.example("tijms-1971"))
    return {field.name: getattr(problem, field.name) for field in fields(problem)}


def wear(size: int, limit: int) -> dict:
    """Each period the machine drops a geometric number of levels, 1.5 M / T on average."""
    mean = 1.5 * size / limit
    ratio = mean / (1 + mean)
    levels = np.arange(size)
    chances = (1 - ratio) * ratio**levels
    matrix = np.zeros((size, size + 1))
    for state in levels:
        matrix[state, state:size] = chances[: size - state]
    matrix[:, size] = ratio ** (size - levels)
    return _with_costs(matrix, limit)


def banded(size: int, limit: int) -> dict:
    """The same mean wear, but never more than a few levels in a period."""
    mean = 1.5 * size / limit
    widest = int(2 * mean) + 2
    moves = mean / ((widest + 1) / 2)
    matrix = np.zeros((size, size + 1))
    levels = np.arange(size)
    matrix[levels, levels] = 1 - moves
    for drop in range(1, widest + 1):
        matrix[levels, np.minimum(levels + drop, size)] += moves / widest
    return _with_costs(matrix, limit)


def dense(size: int, limit: int) -> dict:
    """As `wear`, but once in T periods the machine jumps to any working state, better or worse."""
    matrix = wear(size, limit)["transitions"]
    jumps = np.random.default_rng(0).random((size, size)) + 0.5
    matrix *= 1 - 1 / limit
    matrix[:, :size] += jumps / (limit * jumps.sum(axis=1, keepdims=True))
    return _with_costs(matrix, limit)


def _with_costs(matrix: np.ndarray, limit: int) -> dict:
    worn = np.linspace(0, 1, len(matrix))
    return {
        "transitions": matrix,
        "running_cost": (3 + 7 * worn**2) * 25 / limit,
        "revision_cost": 35 + 10 * worn,
        "repair_cost": 400.0,
        "inspection_cost": 3.0,
        "max_interval": limit,
    }
