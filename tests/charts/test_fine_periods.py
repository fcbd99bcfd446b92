"""Charts whose waits are too many to try: the bound must hold for those that it never looked at."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import CASES, run_json
from machines import misread_machine

import qcontrol
from qcontrol import Effort, Readings
from qcontrol.charts import waits
from qcontrol.charts.pomdp import Pomdp
from qcontrol.solver.dynamics import Dynamics

SLOW = CASES / "slow-wear"


def slowed(seed, times, **changes):
    """The same machine, on a period that is so many times shorter."""
    problem = qcontrol.Problem(**misread_machine(seed))
    staying = np.eye(*problem.transitions.shape)
    slow = {
        "transitions": staying + (problem.transitions - staying) / times,
        "running_cost": problem.running_cost / times,
        "discount_rate": problem.discount_rate / times,
        "max_interval": None if seed % 2 else problem.max_interval * times + 3,
    }
    return replace(problem, **slow | changes)


def test_the_sensor_is_not_run_until_it_fails():
    best = run_json("solve", SLOW / "sensor.yaml")
    five_steps = run_json("evaluate", SLOW / "sensor.yaml", "--policy", SLOW / "five-steps.policy")
    assert five_steps["average_cost"] == pytest.approx(0.0251, abs=5e-5)
    assert 0.0218 < best["lower_bound"] < best["average_cost"] < five_steps["average_cost"]
    assert best["gap"] <= 0.001
    assert not best["warnings"]


def test_the_weld_by_the_hour_closes_its_gap():
    best = run_json("solve", SLOW / "weld-by-the-hour.yaml")
    assert best["gap"] <= 0.001
    assert best["chart"][0]["interval"] > 3000


@pytest.mark.parametrize("seed", range(12))
def test_what_is_given_up_covers_every_wait_in_between(seed):
    problem = slowed(seed, 1 + 7 * (seed % 4), max_interval=300)
    grid = waits.WaitGrid.first(Pomdp(Dynamics(problem), horizon=300))
    wear = problem.wear / (1 + problem.discount_rate)
    powers = np.array([np.linalg.matrix_power(wear, n) for n in range(300)])
    slope = np.random.default_rng(seed).normal(size=problem.size)
    linear = np.vstack([np.zeros(problem.size), (powers @ slope).cumsum(axis=0)])
    rebated = linear[grid.waits] - grid.rebates(slope[None])[:, 0]
    assert len(grid) < 20
    for at, (first, last) in enumerate(zip(grid.waits, grid.waits[1:], strict=False)):
        for wait in range(first, last + 1):
            share = (wait - first) / (last - first)
            for curve, ends in ((powers, grid.hidden), (linear, rebated)):
                assert ((1 - share) * ends[at] + share * ends[at + 1] <= curve[wait] + 1e-10).all()


@pytest.mark.parametrize("seed", range(3, 13))
def test_a_bound_from_some_waits_is_below_a_chart_from_all(seed, monkeypatch):
    problem = slowed(seed, 15, max_interval=64)
    monkeypatch.setattr(waits, "_ALL_UP_TO", 2)
    from_some = qcontrol.solve(problem, effort=Effort(gap=0.005))
    monkeypatch.setattr(waits, "_ALL_UP_TO", 64)
    from_all = qcontrol.solve(problem, effort=Effort(gap=0.005))
    assert from_some.gap <= 0.005
    assert from_some.lower_bound <= min(each.cost for each in from_all.rounds) + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_nearly_exact_readings_give_the_exact_cost_at_any_fineness(seed):
    problem = slowed(seed, 10 ** (2 + seed % 5), treatments=(), max_interval=None)
    look = replace(problem.inspections[0], readings=None)
    least = qcontrol.solve(replace(problem, inspections=[look])).objective
    readings = Readings(problem.states, np.eye(problem.size) * (1 - problem.size * 1e-12) + 1e-12)
    chart = qcontrol.solve(replace(problem, inspections=[replace(look, readings=readings)]))
    assert chart.gap <= 0.001
    assert chart.lower_bound <= least * (1 + 1e-6) <= chart.objective * (1 + 2e-6)
