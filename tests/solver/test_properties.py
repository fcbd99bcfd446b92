"""Seeded random machines, against the oracles."""

import families
import numpy as np
import pytest
from machines import any_policy, paper_machine, scaled, solvable
from oracles import report

import qcontrol


@pytest.mark.parametrize("seed", range(250))
def test_optimum_is_that_of_the_linear_program(seed):
    machine, problem = solvable(seed)
    solution, least = qcontrol.solve(problem), report.linear_program(machine)
    assert solution.average_cost == pytest.approx(least, abs=1e-7)
    assert solution.lower_bound == pytest.approx(least, abs=1e-7)
    assert report.policy_cost(machine, solution.policy) == pytest.approx(least, abs=1e-7)


@pytest.mark.parametrize("seed", range(120))
def test_without_a_limit_nothing_finite_is_cheaper(seed):
    machine, problem = solvable(seed, unlimited=True)
    solution = qcontrol.solve(problem)
    assert solution.average_cost <= report.linear_program(machine, horizon=20) + 1e-7
    assert solution.lower_bound == pytest.approx(solution.average_cost, abs=1e-7)
    far = qcontrol.Problem(**machine | {"max_interval": np.minimum(machine["max_interval"], 1e6)})
    assert -1e-7 < qcontrol.solve(far).average_cost - solution.average_cost < 1e-3
    used = solution.policy.interval[solution.visited & ~solution.policy.revise]
    if used[np.isfinite(used)].sum() < 60:
        assert report.policy_cost(machine, solution.policy) == pytest.approx(solution.average_cost)


# The seeds after the range once tripped the routing between recurrent classes, or a tie.
AWKWARD = [*range(100), 225, 240, 582, 1778, 1793, 2807, 3290, 3480, 4785]


@pytest.mark.parametrize("seed", AWKWARD)
@pytest.mark.parametrize("unlimited", [False, True])
def test_any_policy_is_costed_exactly_and_is_a_valid_start(seed, unlimited):
    machine, problem = solvable(seed, unlimited)
    policy = any_policy(seed, problem)
    result = qcontrol.evaluate(problem, policy)
    expected = report.policy_rates(machine, policy.revise, policy.interval, policy.blind)
    assert [*result.costs, *result.rates, result.availability] == pytest.approx(expected, abs=1e-8)
    assert result.saving >= 0
    assert qcontrol.solve(problem, policy).average_cost == pytest.approx(result.optimal_cost)


@pytest.mark.parametrize("seed", AWKWARD)
@pytest.mark.parametrize("unlimited", [False, True])
def test_the_unit_of_cost_changes_no_decision(seed, unlimited):
    machine, problem = solvable(seed, unlimited)
    policy = qcontrol.solve(problem).policy
    for factor in (1e-6, 1e9):
        assert qcontrol.solve(qcontrol.Problem(**scaled(machine, factor))).policy == policy


@pytest.mark.parametrize("seed", range(100))
def test_iterates_are_those_of_section_5(seed):
    paper, problem = paper_machine(seed)
    size = problem.size
    trace = qcontrol.trace(problem)
    literal = report.section_5(*paper)
    for step, values, (y, v, revised, waits) in zip(
        trace.solution.steps, trace.values, literal, strict=True
    ):
        assert step.average_cost == pytest.approx(y)
        assert values[::-1] == pytest.approx(v)
        assert set(size - np.flatnonzero(step.next_policy.revise)) == revised
        assert step.next_policy.interval[::-1].tolist() == waits


@pytest.mark.parametrize("family", [families.wear, families.banded, families.dense])
def test_large_models_meet_the_optimality_equations(family):
    """Large enough for products to skip zeros; checked one period at a time."""
    machine = family(300, 150)
    solution = qcontrol.solve(qcontrol.Problem(**machine))
    wear, fail = machine["transitions"][:, :-1], machine["transitions"][:, -1]
    period = machine["running_cost"] - solution.average_cost + fail * machine["repair_cost"]
    worth, least = machine["inspection_cost"] + solution.relative_cost, machine["revision_cost"]
    for _ in range(150):
        worth = period + wear @ worth
        least = np.minimum(least, worth)
    assert least == pytest.approx(solution.relative_cost, abs=1e-8)
