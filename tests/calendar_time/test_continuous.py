"""Wear on the calendar, against a search and a simulation in continuous time."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from oracles import clock
from scipy.linalg import expm

import qcontrol
from qcontrol import Inspection, Policy, Problem, Treatment
from qcontrol.model.wear.continuous import one_period

HOURS_IN = {"hour": 1, "day": 24, "week": 168, "month": 730.5, "year": 8766}


def seeded_machine(seed):
    """Lives from hours to centuries; in one of four, within the same machine."""
    rng = np.random.default_rng([seed, 21])
    size = int(rng.integers(2, 6))
    life = 10 ** rng.uniform(-3.5, 2.3)
    lives = life * 10 ** rng.uniform(-0.5, 0.3, size)
    if seed % 4 == 3:
        lives = np.geomspace(300, 1e-3, size)
        life = lives[0]
    rates = np.eye(size, size + 1, 1) + np.triu(rng.random((size, size + 1)), 2) * 0.1 * (seed % 2)
    machine = {
        "rates": rates / lives[:, None],
        "running": (np.sort(rng.uniform(0, 300, size)) - 3000 * (seed % 7 == 0)) / life,
        "revision": np.sort(rng.uniform(500, 2000, size)),
        "repair": 10 ** rng.uniform(3.5, 5),
        "inspection": 10 ** rng.uniform(0, 2.5),
    }
    if seed % 3 == 1:
        times = life * rng.uniform(0, [1e-4, 0.02, 0.05])
        machine |= dict(
            zip(("inspection_time", "revision_time", "repair_time"), times, strict=True)
        )
    if seed % 5 == 2:
        machine["force"] = min(rng.uniform(0.1, 1) / life, 5)
    if seed % 3 == 2:
        effect = 0.6 * np.eye(size, k=-1) + 0.4 * np.eye(size)
        effect[0, 0] = 1
        machine |= {"effect": effect, "treatment": rng.uniform(50, 300)}
    return machine


def problem_of(machine, unit="year", **more):
    years = HOURS_IN[unit] / HOURS_IN["year"]

    def rate(value):
        return f"{float(value * years)!r} per {unit}"

    arguments = {
        "rates": [[rate(each) for each in row] for row in machine["rates"]],
        "running_cost": list(map(rate, machine["running"])),
        "revision_cost": machine["revision"],
        "repair_cost": machine["repair"],
        "inspection_cost": machine["inspection"],
    }
    for name in ("inspection_time", "revision_time", "repair_time"):
        arguments[name] = f"{float(machine.get(name, 0) / years)!r} {unit}s"
    if "force" in machine:
        arguments["discount_rate"] = f"{math.expm1(machine['force'] * years)!r} per {unit}"
    if "effect" in machine:
        arguments["treatments"] = [Treatment("patch", machine["treatment"], 0, machine["effect"])]
    return Problem(**arguments | more)


def in_years(outcome):
    policy = outcome.policy
    waits = np.minimum(policy.interval / outcome.problem.periods_per_year, 1e5)
    rows = zip(policy.revise, waits, policy.treatment, strict=True)
    return [None if revise else (wait, treatment == 0) for revise, wait, treatment in rows]


def yearly(outcome):
    return outcome.present_cost or outcome.average_cost * outcome.problem.periods_per_year


@pytest.mark.parametrize("seed", range(36))
def test_a_search_in_continuous_time_agrees(seed):
    machine = seeded_machine(seed)
    solution = qcontrol.solve(problem_of(machine))
    assert yearly(solution) == pytest.approx(clock.cost_of(machine, in_years(solution)), rel=1e-6)
    assert yearly(solution) == pytest.approx(clock.least_cost(machine), rel=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 8])
def test_both_simulations_agree_with_the_cost_and_the_time_in_each_state(seed):
    machine = seeded_machine(seed)
    solution = qcontrol.solve(problem_of(machine))
    per_year = solution.problem.periods_per_year
    shares = list(solution.time_in_state.values())
    gross = solution.costs.gross * per_year
    years = 60_000 / (sum(solution.rates) * per_year)
    cost, simulated_shares = clock.simulated(machine, in_years(solution), years, seed)
    assert cost == pytest.approx(solution.average_cost * per_year, abs=0.05 * gross)
    assert simulated_shares == pytest.approx(shares, rel=0.1, abs=0.001)
    assert sum(shares) == pytest.approx(solution.availability)

    own = qcontrol.simulate(solution.problem)
    assert abs(own.average_cost - own.exact_cost) <= np.ptp(own.confidence_interval)
    assert list(own.time_in_state.values()) == pytest.approx(shares, rel=0.05, abs=0.001)
    if own.present_cost_interval:
        assert abs(own.present_cost - solution.present_cost) <= np.ptp(own.present_cost_interval)


@pytest.mark.parametrize("seed", range(10))
def test_other_units_give_the_same_answer(seed):
    machine = seeded_machine(seed)
    first, *others = (qcontrol.solve(problem_of(machine, unit)) for unit in HOURS_IN)
    for other in others:
        assert other.problem.period == first.problem.period
        assert other.objective == pytest.approx(first.objective, rel=1e-9)
        assert other.policy.first_interval == pytest.approx(first.policy.first_interval, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_policy_costs_the_same_on_any_period_that_it_fits(seed):
    machine = seeded_machine(seed)
    machine["rates"] = machine["rates"] / machine["rates"][0].sum()  # a year in the best state
    outcomes = []
    for period in ("quarter", "month", "30 minutes", None):
        problem = problem_of(machine, period=period)
        outcomes.append(qcontrol.evaluate(problem, Policy.every(problem, "6 months", "2")))
    for outcome in outcomes:
        assert not any("rounded" in warning for warning in outcome.warnings)
        assert yearly(outcome) == pytest.approx(yearly(outcomes[0]), rel=1e-8)
        assert outcome.time_in_state == pytest.approx(outcomes[0].time_in_state, rel=1e-7)
        if outcome.present_cost:
            per_year = outcome.equivalent_cost * outcome.problem.periods_per_year
            assert per_year == pytest.approx(outcome.present_cost * machine["force"])


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_with_readings_the_chosen_period_is_as_good_as_a_finer_one(seed):
    machine = seeded_machine(seed)
    machine = {name: value for name, value in machine.items() if name != "inspection_time"}
    machine["inspection"] = max(machine["inspection"], 60)
    size = len(machine["rates"])
    look = Inspection("look", machine["inspection"], detects=[0.02, *[0.95] * (size - 1)])
    problem = problem_of(machine, inspection_cost=0, inspections=[look])
    seconds = 365.25 * 86400 / problem.periods_per_year
    finer = replace(problem, period=f"{seconds / 16!r} seconds")
    effort = qcontrol.Effort(gap=0.003)
    chosen, fine = (qcontrol.solve(each, effort=effort) for each in (problem, finer))
    same_chart = qcontrol.evaluate(finer, chosen.policy, effort=qcontrol.Effort(gap=0.5))
    assert yearly(same_chart) == pytest.approx(yearly(chosen), rel=1e-7)
    assert max(chosen.gap, fine.gap) <= 0.003
    assert yearly(chosen) == pytest.approx(yearly(fine), rel=0.003)


@pytest.mark.parametrize(("rate", "hours"), [(1e-5, 2191.5), (1e-9, 8766), (0.3, 0.25), (2, 100)])
def test_a_proof_test_matches_its_closed_form(rate, hours):
    problem = Problem(
        states=["working", "stuck"],
        rates={"working": {"stuck": f"{rate} per hour"}},
        running_cost=[0, "7 per hour"],
        inspection_cost=2000,
        revision_cost={"stuck": 5000},
    )
    result = qcontrol.evaluate(problem, Policy.every(problem, f"{hours} hours", "stuck"))
    found = -math.expm1(-rate * hours)
    stuck = 1 - found / (rate * hours)
    assert result.time_in_state["stuck"] == pytest.approx(stuck, rel=1e-8)
    assert yearly(result) / 8766 == pytest.approx((2000 + 5000 * found) / hours + 7 * stuck)


@pytest.mark.parametrize("scale", [1e-14, 1e-6, 1, 40, 1e6])
def test_one_period_keeps_its_digits_at_any_scale(scale):
    rates = scale * np.array([[0, 1e-7, 0, 0], [0.5, 0, 1, 0], [0, 0, 0, 3.0]])
    transitions, time = one_period(rates)
    generator = np.vstack([rates, np.zeros(4)])
    generator -= np.diag(generator.sum(axis=1))
    assert transitions == pytest.approx(expm(generator)[:3], rel=1e-6, abs=1e-19)
    assert transitions.sum(axis=1) == pytest.approx(1, abs=1e-14)
    assert time @ rates[:, -1] == pytest.approx(transitions[:, -1])


def test_a_free_inspection_gets_the_cost_of_watching_all_the_time():
    lasts = ["5 years", "2 years"]
    problem = Problem(
        lasts=lasts, running_cost=0, inspection_cost=0, revision_cost=5e3, repair_cost=1e5
    )
    assert yearly(qcontrol.solve(problem)) == pytest.approx(5000 / 5, rel=1e-3)


def test_a_copy_is_the_same_machine():
    problem = problem_of(seeded_machine(1), max_interval="2 years")
    cost = yearly(qcontrol.solve(problem))
    for same in (
        replace(problem),
        pickle.loads(pickle.dumps(problem)),
        replace(problem, period=None),
    ):
        assert replace(same, name="copy").has_chosen_period
        assert yearly(qcontrol.solve(same)) == pytest.approx(cost)
    finer = replace(problem, period="0.5 seconds")
    assert not finer.has_chosen_period
    assert finer.max_interval[0] == 2 * 365.25 * 86400 * 2
    assert yearly(qcontrol.solve(finer)) == pytest.approx(cost, rel=1e-3)
    with pytest.raises(qcontrol.QcontrolError, match="rates cannot stand beside transitions"):
        replace(problem, transitions=problem.transitions.copy())


def test_a_copy_with_other_costs_gets_the_period_that_they_need():
    machine = seeded_machine(0)
    cheaper = replace(problem_of(machine | {"inspection": 900}), inspection_cost=1e-3)
    least = clock.least_cost(machine | {"inspection": 1e-3})
    assert yearly(qcontrol.solve(cheaper)) == pytest.approx(least, rel=1e-3)


def test_bare_intervals_keep_their_times_when_a_copy_needs_a_finer_period():
    bearing = qcontrol.loads(qcontrol.example("bearing"))
    cheaper = replace(bearing, inspection_cost=1)
    policy = qcontrol.Policy([False, False, True], [226, 6, 1])
    by_the_day = qcontrol.loads(
        qcontrol.example("bearing"), {"inspection_cost": 1, "period": "day"}
    )
    expected = yearly(qcontrol.evaluate(by_the_day, policy))
    assert cheaper.period == "day"
    for outcome in (
        qcontrol.evaluate(cheaper, policy),
        qcontrol.simulate(cheaper, policy, periods=1000).exact,
    ):
        assert outcome.problem.period == "hour"
        assert yearly(outcome) == pytest.approx(expected, rel=1e-9)
    first_step = qcontrol.trace(cheaper, policy).solution.steps[0]
    assert first_step.policy.interval[0] == 226 * 24


def test_simulate_and_exact_ranges_give_a_copy_the_period_that_solve_does():
    bearing = qcontrol.loads(qcontrol.example("bearing"))

    def copy(cost):
        return replace(bearing, inspection_cost=cost)

    optimum = qcontrol.solve(copy(1))
    assert qcontrol.simulate(copy(1), periods=1000).exact_cost == optimum.average_cost
    first_piece = next(qcontrol.optimal_ranges(copy, 1, 1.01))
    assert first_piece.cost_at_low == pytest.approx(optimum.average_cost)


def test_a_state_that_is_never_reached_is_set_aside():
    problem = Problem(
        states=["good", "worn", "spare"],
        rates={"good": {"worn": "1 per year"}},
        running_cost=[0, "50 per year", "1 per year"],
        inspection_cost=1,
        revision_cost=9,
    )
    solution = qcontrol.solve(problem)
    assert solution.time_in_state["spare"] == 0
    assert sum(solution.time_in_state.values()) == pytest.approx(1)
    assert solution.policy.period == problem.period
