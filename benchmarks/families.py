"""The benchmark's problems, as the keyword arguments of `Problem`."""

import json
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np
import yaml

import qcontrol

CASES = Path(__file__).parents[1] / "tests" / "cases"


def example() -> dict:
    return _arguments(qcontrol.loads(qcontrol.example("tijms-1971")))


def case(name: str) -> dict:
    """One of the tests' problem files, such as hard/glacial."""
    return _arguments(qcontrol.load(CASES / f"{name}.yaml"))


def _arguments(problem: qcontrol.Problem) -> dict:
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


def unlimited(size: int, life: int) -> dict:
    """As `wear`, for a machine that lasts about so many periods, and with no limit."""
    return wear(size, int(1.5 * life)) | {"max_interval": None}


def discounted(size: int, limit: int) -> dict:
    return wear(size, limit) | {"discount_rate": 0.005}


def treated(size: int, limit: int) -> dict:
    """As `wear`, with a small repair, a large one, and a coating that stops a period's wear."""
    states, certain = np.arange(size), np.eye(size)
    treatments = [
        qcontrol.Treatment("patch", 6, effect=certain[(states - size // 10).clip(min=0)]),
        qcontrol.Treatment("rebuild", 20, effect=certain[states // 2]),
        qcontrol.Treatment("coat", 0.5, transitions=np.eye(size, size + 1)),
    ]
    return wear(size, limit) | {"treatments": treatments}


def gauged(size: int, limit: int) -> dict:
    """As `wear`, but read as five classes, with an error of about half a class."""
    centres = (np.arange(5) + 0.5) * size / 5
    weights = np.exp(-0.5 * ((np.arange(size)[:, None] - centres) / (size / 10)) ** 2)
    readings = qcontrol.Readings(list("ABCDE"), weights / weights.sum(axis=1, keepdims=True))
    return wear(size, limit) | {"readings": readings}


def calendar(size: int) -> dict:
    """States that last from three years down to three months, with no period given."""
    worn = np.linspace(0, 1, size)
    return {
        "lasts": [f"{months:.3g} months" for months in np.geomspace(36, 3, size)],
        "running_cost": [f"{cost:.4g} per year" for cost in 300 + 700 * worn**2],
        "revision_cost": 3500 + 1000 * worn,
        "repair_cost": 40_000.0,
        "inspection_cost": 300.0,
    }


def chain(size: int, by_the_day: bool = False) -> dict:
    """A life of 8 years in equal steps: on the calendar, or as a matrix."""
    worn = np.arange(size) / size
    costs = {"revision_cost": 5000 + 3000 * worn, "repair_cost": 1e5, "inspection_cost": 500.0}
    if not by_the_day:
        running = [f"{cost} per year" for cost in 100 * worn]
        return costs | {"lasts": [f"{8 / size} years"] * size, "running_cost": running}
    step = size / (8 * 365.25)
    matrix = (1 - step) * np.eye(size, size + 1) + step * np.eye(size, size + 1, 1)
    return costs | {"period": "day", "transitions": matrix, "running_cost": 100 * worn / 365.25}


def fleet(count: int, form: str) -> Iterator[str]:
    """The example with so many inspection costs, each as a document in "YAML" or "JSON Lines"."""
    text = qcontrol.example("tijms-1971")
    values = yaml.safe_load(text)
    for cost in np.linspace(5, 60, count).tolist():
        if form == "YAML":
            yield "---\n" + text.replace("J: 30", f"J: {cost}")
        else:
            yield json.dumps(values | {"J": cost}) + "\n"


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
