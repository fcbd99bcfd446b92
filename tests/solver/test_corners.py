"""Parts of the solver that random small machines seldom reach, or whose faults they would hide."""

from dataclasses import replace

import numpy as np
import pytest
from machines import any_policy, any_treatment, solvable, treated_machine, wearing_machine
from oracles import report
from oracles.work import least_cost
from warned import facts

import qcontrol
from qcontrol import Problem, Treatment
from qcontrol.model.results.doubts import FreeDowntime, NotOptimised
from qcontrol.solver.chains.multichain import unichain
from qcontrol.solver.dynamics import Dynamics
from qcontrol.solver.iteration.policy_iteration import determine_values, improve_policy
from qcontrol.solver.iteration.start import first_policy


@pytest.mark.parametrize("seed", range(30))
def test_the_visited_states_are_those_that_an_inspection_can_find(seed):
    _, problem = solvable(seed)
    policy = any_policy(seed, problem)
    expected = {0}
    for _ in range(problem.size):
        for state in sorted(expected):
            if policy.revise[state] or policy.blind[state] or policy.interval[state] == np.inf:
                continue
            run = np.linalg.matrix_power(problem.wear, int(policy.interval[state]))
            expected |= set(np.flatnonzero(run[state]).tolist())
    assert set(np.flatnonzero(qcontrol.evaluate(problem, policy).visited).tolist()) == expected


@pytest.mark.parametrize(
    ("costs", "free"),
    [
        ({}, []),
        ({"revision_cost": 5}, ["a revision"]),
        ({"repair_cost": 8}, ["a repair"]),
        ({"inspection_cost": 0.1}, ["an inspection"]),
    ],
)
def test_work_is_called_free_only_if_its_downtime_saves_more_than_it_costs(costs, free):
    machine = {
        "transitions": [[0.9, 0.099, 0.001], [0, 0.8, 0.2]],
        "running_cost": [10, 40],
        "inspection_cost": 5,
        "revision_cost": 30,
        "repair_cost": 500,
        "inspection_time": 0.01,
        "revision_time": 1,
        "repair_time": 1,
    }
    doubts = qcontrol.solve(Problem(**machine | costs)).doubts
    assert [doubt.work for doubt in doubts if isinstance(doubt, FreeDowntime)] == free


@pytest.mark.parametrize("leaving", [2e-4, 1e-3])
def test_a_long_wait_is_found_for_a_machine_that_ends_up_going_round_in_step(leaving):
    machine = {
        "transitions": np.array([[1 - leaving, leaving, 0], [0, 0, 1], [0, 1, 0]]),
        "running_cost": np.array([0, 1, 3.0]),
        "inspection_cost": 20,
        "revision_cost": [np.inf, 30, 30],
        "repair_cost": None,
        "max_interval": 600,
    }
    solution = qcontrol.solve(Problem(**machine))
    assert 100 < solution.policy.interval[0] < 600
    assert solution.average_cost == pytest.approx(report.linear_program(machine), rel=1e-7)


def test_a_treatment_that_pays_only_over_a_long_wait_is_found():
    patch = Treatment("patch", [np.inf, 100, np.inf], np.zeros(3), effect=np.eye(3)[[0, 0, 2]])
    machine = {
        "transitions": np.array([[0.999, 0.001, 0], [0, 0.999, 0.001], [0, 0, 1]]),
        "running_cost": np.array([0, 0.05, 1]),
        "inspection_cost": 30,
        "revision_cost": np.array([np.inf, 500, 500]),
        "repair_cost": None,
        "max_interval": 700,
        "treatments": [patch],
    }
    solution = qcontrol.solve(Problem(**machine))
    assert solution.policy.treatment[1] == 0
    assert solution.policy.interval[1] > 200
    assert solution.average_cost == pytest.approx(least_cost(machine), rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_other_work_is_weighed_when_the_search_stops_before_the_limit(seed):
    rng = np.random.default_rng(seed)
    machine = wearing_machine(rng, size=12) | {"max_interval": 100, "inspection_cost": 1.0}
    machine["treatments"] = [any_treatment(rng, "work", machine)]
    solution = qcontrol.solve(Problem(**machine))
    assert solution.objective == pytest.approx(least_cost(machine), rel=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_the_floor_of_step_two_lies_under_the_run_that_it_picks(seed):
    problem = Problem(**treated_machine(seed) | {"discount_rate": 0.05})
    chain = unichain(Dynamics(problem), first_policy(problem))
    keeping = improve_policy(chain, determine_values(chain)).keeping
    assert (keeping.floor <= keeping.advantage + 1e-9).all()


@pytest.mark.parametrize("leads_to", [[0, 1, 0, 0], [0, 0, 0, 1]])
def test_a_cheap_state_that_a_new_machine_never_reaches_does_not_set_the_cost(leads_to):
    """The spare is left at once, unless it is coated. The last state is the failure."""
    stays = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0]])
    used = {"inspection_cost": 1, "repair_cost": 50, "max_interval": 10}
    whole = Problem(
        transitions=[[0.8, 0.2, 0, 0], [0, 0.7, 0, 0.3], leads_to],
        running_cost=[5, 9, 0],
        revision_cost=10,
        treatments=[Treatment("coat", [None, None, 0.1], transitions=stays)],
        **used,
    )
    reached = Problem(
        transitions=[[0.8, 0.2, 0], [0, 0.7, 0.3]], running_cost=[5, 9], revision_cost=10, **used
    )
    solution = qcontrol.solve(whole)
    assert solution.average_cost == pytest.approx(qcontrol.solve(reached).average_cost)
    assert NotOptimised((2,)) in solution.doubts


@pytest.mark.parametrize("leads_to", [[0, 1, 0, 0], [0, 0, 0, 1]])
def test_an_unreached_state_that_nothing_can_hold_is_optimised(leads_to):
    patch = Treatment("patch", [None, 3, None], effect=np.eye(3)[[0, 0, 2]])
    problem = Problem(
        transitions=[[0.8, 0.2, 0, 0], [0, 0.7, 0, 0.3], leads_to],
        running_cost=[5, 9, 0],
        revision_cost=10,
        inspection_cost=1,
        repair_cost=50,
        treatments=[patch],
    )
    solution = qcontrol.solve(problem)
    assert not solution.warnings
    assert np.isfinite(solution.relative_cost[2])


def test_a_dead_end_that_the_optimum_avoids_is_named():
    """Only the gamble leads to the third state, and nothing leads out of it."""
    gamble = Treatment("gamble", [None, 1, None], effect=[[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]])
    problem = Problem(
        transitions=[[0.9, 0.1, 0], [0, 1, 0], [0, 0, 1]],
        running_cost=[0, 5, 50],
        revision_cost=[None, 10, None],
        inspection_cost=1,
        max_interval=20,
        treatments=[gamble],
    )
    solution = qcontrol.solve(problem)
    assert solution.policy.revise.tolist() == [False, True, False]
    assert np.isnan(solution.relative_cost[2])
    assert facts(solution, "NotOptimised").can_be_reached


def test_the_reports_values_if_a_repair_is_free():
    problem = replace(qcontrol.loads(qcontrol.example("tijms-1971")), repair_cost=0)
    trace = qcontrol.trace(problem)
    cost, time = trace.functions["k_0"][0], trace.functions["t_0"][0]
    # The report's (13) and (14): a repair leads to a new machine, and v(0) = 0.
    assert trace.values[-1][0] == pytest.approx(trace.solution.average_cost * time - cost)
    assert trace.functions["k"][-1] == pytest.approx(cost)
