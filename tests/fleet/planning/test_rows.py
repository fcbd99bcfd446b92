"""Each unit's value and next job, on random machines, against what must follow from them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from fleets import SIZED, TWO_STATES, WORK, calls_of, culvert_rows, plan_of
from oracles.horizon import least_costs
from owner import CULVERT, PROBLEMS

import qcontrol
from qcontrol import Treatment
from qcontrol.fleet.planning import scenarios
from qcontrol.fleet.planning.units.nodes import FOUND, InformationState, Nodes

STATES = list("abcd")


def never_failing(seed, **changes):
    """For some seeds no work pays in the long run, and the machine is left alone in the end."""
    rng = np.random.default_rng([seed, 32])
    chances = rng.uniform(0.15, 0.4, 3)
    wear = np.diag(np.append(1 - chances, 1)) + np.diag(chances, 1)
    patch = Treatment("patch", [None, *rng.uniform(2, 40, 2), None], effect=np.eye(4)[[0, 0, 1, 3]])
    values = {
        "states": STATES,
        "transitions": wear,
        "running_cost": np.cumsum(rng.uniform(0, 8, 4)),
        "inspection_cost": rng.uniform(0.5, 4),
        "revision_cost": rng.choice([30, 500]) + np.arange(4),
        "treatments": [patch] * (seed % 2),
        "blind_revision": seed % 3 == 0,
    }
    return qcontrol.Problem(**values | changes)


def value_function_of(problem):
    calls = calls_of(scenarios, "unconstrained_plan", partial(plan_of, "A,0,a", problem, horizon=1))
    return calls[0][0].value_function


BELIEFS = np.vstack([np.eye(4), np.random.default_rng(0).dirichlet(np.ones(4), 8)])


@pytest.mark.parametrize("seed", range(24))
def test_the_values_are_those_of_a_long_finite_future(seed):
    problem = never_failing(seed, discount_rate=0.05 * (seed >= 18))
    values = value_function_of(problem)
    found, in_run = least_costs(problem, BELIEFS)
    if (
        values.average_cost < 0.99 * problem.running_cost[-1]
    ):  # a sudden end favours some phases of a cycle
        found, in_run = (
            np.mean(each, axis=0)
            for each in zip(
                *(least_costs(problem, BELIEFS, 200 + more) for more in range(0, 60, 7)),
                strict=True,
            )
        )
    nodes = Nodes([InformationState(FOUND, state, np.inf) for state in range(4)], np.eye(4))
    assert values.advise(nodes).value == pytest.approx(found, abs=0.02)
    assert values.in_run(BELIEFS, np.full(12, np.inf)).value == pytest.approx(in_run, abs=0.05)


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_nearly_exact_readings_give_nearly_those_values(seed):
    readings = qcontrol.Readings(STATES, np.eye(4) * (1 - 4e-9) + 1e-9)
    problem = never_failing(seed, discount_rate=0.1, revision_cost=[30, 500][seed % 4 == 0])
    exact, nearly = (
        value_function_of(each).in_run(BELIEFS, np.full(12, np.inf))
        for each in (problem, replace(problem, readings=readings))
    )
    assert nearly.value == pytest.approx(exact.value, abs=0.1)
    assert (nearly.due_in == np.inf).tolist() == (exact.due_in == np.inf).tolist()


def test_a_unit_that_is_stuck_where_a_new_one_never_gets_is_revised():
    """A new machine fails before it is worth a look, and one in c would cost more for ever."""
    wear = [[0.9, 0.1, 0, 0], [0, 0.8, 0, 0.2], [0, 0, 1, 0]]
    costs = {"running_cost": [1, 2, 9], "revision_cost": 100, "repair_cost": 10}
    problem = qcontrol.Problem(states=list("abc"), transitions=wear, inspection_cost=1, **costs)
    units = plan_of("A,-1,a B,-1,b C,-1,c D,0,c", problem, today=0, horizon=1).units
    assert [(unit.action, unit.due_in) for unit in units] == [
        (None, None),
        (None, None),
        ("inspect", 0),
        ("revise", 0),
    ]


def with_every_kind_of_work(seed, is_exact):
    slow = np.array([[0.97, 0.03, 0, 0], [0, 0.95, 0.05, 0], [0] * 4, [0] * 4])
    treatments = [
        Treatment("seal", [0.3, 0.9, 50, 50], transitions=slow, blind=not is_exact and seed % 2),
        Treatment("patch", [40, 14, 19, 40], effect=np.eye(4)[[0, 0, 1, 3]]),
    ]
    readings = None if is_exact else qcontrol.Readings(STATES, 0.88 * np.eye(4) + 0.03)
    limit = [[5, 3, 2, 1], None][seed % 2] if is_exact else 6
    return never_failing(
        seed,
        treatments=treatments,
        revision_cost=[25, 28, 31, 34],
        readings=readings,
        max_interval=limit,
        inspection_cost=2,
    )


HISTORIES = [
    "A,0,a,",
    "A,-1,b,",
    "A,0,d,",
    "A,0,b,seal",
    "A,0,a,seal",
    "A,-1,b,seal",
    "A,0,c,patch",
    "A,0,d,revise",
    "A,-3,a, A,-1,,patch",
    "A,-2,a, A,0,,seal",
]


@pytest.mark.parametrize(
    ("seed", "is_exact"), [(0, True), (1, True), (2, True), (3, True), (4, False), (5, False)]
)
def test_without_failures_the_forecast_spends_what_the_row_says_and_when(seed, is_exact):
    problem = with_every_kind_of_work(seed, is_exact)
    options = {"today": 0, "horizon": 8, "effort": qcontrol.Effort(0.02)}
    for rows in HISTORIES if is_exact else HISTORIES[2::2]:
        plan = plan_of(rows, problem, WORK, **options)
        (unit,) = plan.units
        spending = [period.spending for period in plan.forecast]
        assert spending[: unit.due_in + 1] == pytest.approx(
            [0] * unit.due_in + [unit.expected_cost]
        )
        assert unit.need_chance == unit.work_chance


def test_the_next_job_after_a_seal_goes_by_the_sealed_wear():
    problem = with_every_kind_of_work(0, is_exact=True)
    (unit,) = plan_of("A,0,b,seal", problem, WORK, horizon=1).units
    chances = problem.treatments[0].transitions[1] @ np.linalg.matrix_power(
        problem.wear, unit.due_in - 1
    )
    assert unit.due_in <= 3 and unit.work_chance in [
        pytest.approx(each) for each in (*chances, chances[2:].sum(), chances[1:].sum())
    ]


def test_a_state_that_may_be_there_brings_its_limit():
    problem = never_failing(
        0, max_interval=[9, 9, 2, 1], inspection_cost=900, revision_cost=1e5, blind_revision=False
    )
    units = plan_of("A,0,a B,0,c C,0,a/c", problem, today=0, horizon=1).units
    assert [unit.due_in for unit in units] == [9, 2, 2]


def test_the_need_of_a_row_is_the_work_that_it_would_get_with_money():
    problem = PROBLEMS["treatments"] + "max_interval: 1"
    rows = "A,-1,poor B,-1,severe C,-1,good"
    wanted, short = (
        plan_of(rows, problem, today=0, horizon=2, **each).units
        for each in ({}, {"budget": [12, 9999]})
    )
    assert [(unit.work, unit.work_chance) for unit in wanted[:2]] == [
        ("overlay", 0.85),
        ("revise", 1),
    ]
    assert [(unit.work, unit.need_chance) for unit in short] == [
        (unit.work, pytest.approx(unit.work_chance)) for unit in wanted
    ]
    assert [(unit.work_chance, unit.put_off) for unit in short[:2]] == [(0, True)] * 2


def test_a_budget_says_what_each_period_would_spend_without_it():
    plan = partial(plan_of, culvert_rows(0, 20), PROBLEMS["treatments"], SIZED, horizon=4)
    free = [period.spending for period in plan().forecast]
    assert plan(budget=300).budget.wanted == pytest.approx(free)
    assert plan(budget=300, budget_lasts=2).budget.wanted == pytest.approx(free[:2])
    assert plan(at_most={"severe": 0.001}).budget.wanted == pytest.approx(free)


def test_a_cap_that_holds_the_mean_spending_may_still_be_too_low_for_the_job():
    plan = plan_of("A,0,a", TWO_STATES + "max_interval: 1", budget=[99, 15, 99], horizon=3)
    assert plan.forecast[1].spending == 1 and plan.budget.extra_cost > 0


def test_at_a_corner_the_price_is_what_more_money_saves_and_not_what_less_loses():
    """The money is just enough for the 5 severe culverts, and more would go to the poor ones."""
    rows = " ".join(f"{at},0,{'severe' if at < 5 else 'poor'}" for at in range(10))
    corner, richer, poorer = (
        plan_of(rows, CULVERT, budget=[cap, 1e4], horizon=3).budget for cap in (1900, 1901, 1899)
    )
    assert corner.prices[0] == pytest.approx(corner.extra_cost - richer.extra_cost)
    assert corner.prices[0] < 0.5 * (poorer.extra_cost - corner.extra_cost)


@pytest.fixture
def committed(write):
    def plan(found, ahead, problem, **options):
        write("found.csv", "\n".join([WORK, *found.split()]))
        write("ahead.csv", "\n".join(["unit,time,work", *ahead.split()]))
        records = write("r.yaml", "findings: {file: found.csv, work: work}\ncommitted: ahead.csv")
        return qcontrol.plan(problem, qcontrol.load_log(records, problem), today=0, **options)

    return plan


@pytest.mark.parametrize("budget", [None, [33, 999]])
def test_committed_jobs_follow_each_other_through_downtime_and_forced_inspections(
    budget, committed
):
    problem = replace(
        with_every_kind_of_work(1, is_exact=True),
        max_interval=2,
        revision_time=2,
        inspection_cost=3,
    )
    plan = committed(
        "A,-1,b, B,-1,b,",
        "A,0,revise A,3,seal A,6,patch B,2,seal",
        problem,
        horizon=7,
        budget=budget,
    )
    only_a = committed("A,-1,b,", "A,0,revise A,3,seal A,6,patch", problem, horizon=7)
    wear, (seal, patch) = problem.wear, problem.treatments
    at_six = wear[0] @ seal.transitions @ wear @ wear
    expected = [
        wear[1] @ problem.revision_cost,
        0,
        0,
        wear[0] @ seal.cost,
        0,
        3,
        at_six @ patch.cost,
    ]
    assert [period.spending for period in only_a.forecast] == pytest.approx(expected)
    of_b = [
        both.spending - one.spending
        for both, one in zip(plan.forecast, only_a.forecast, strict=True)
    ]
    assert of_b[:3] == pytest.approx([0, 3, np.linalg.matrix_power(wear, 3)[1] @ seal.cost])
    assert plan.units[0].cost == pytest.approx(expected[0])


def test_a_unit_that_was_never_seen_is_inspected_rather_than_revised_blind(write):
    write("found.csv", "unit,time,state\nA,-1,d")
    write("units.csv", "unit\nA\nNew")
    problem = never_failing(0, revision_cost=5, blind_revision=True)
    log = qcontrol.load_log(write("r.yaml", "findings: found.csv\ninventory: units.csv"), problem)
    assert [unit.action for unit in qcontrol.plan(problem, log, today=0).units] == [
        "revise",
        "inspect",
    ]


def test_units_alike_but_for_one_thing_do_not_share_a_row():
    problem = PROBLEMS["blind, with an effect"] + "max_interval: 4"
    histories = [
        f"{first},{state}, {last},,recoat"
        for state in ("good", "poor")
        for first, last in ((-3, -2), (-3, -1), (-2, -1), (-2, 0))
    ]
    histories += [
        f"{time},{state}," for time in (0, -1, -2) for state in ("good", "fair", "poor")
    ] + ["0,poor,revise", "-1,poor,revise"]
    rows = " ".join(f"{at:02},{row}" for at, own in enumerate(histories) for row in own.split())
    calls = calls_of(
        scenarios, "unconstrained_plan", partial(plan_of, rows, problem, WORK, today=0, horizon=1)
    )
    fleet = calls[0][0].fleet
    assert fleet.elapsed[fleet.situation].tolist() == [3, 3, 2, 2] * 2 + [0] * 3 + [1] * 3 + [
        2
    ] * 3 + [0, 1]
    assert fleet.age[fleet.situation].tolist() == [2, 1, 1, 0] * 2 + [0] * 3 + [1] * 3 + [2] * 3 + [
        0,
        1,
    ]
    assert fleet.known[fleet.situation].tolist() == [0] * 4 + [2] * 4 + [0, 1, 2] * 3 + [0, 0]
    assert fleet.last_state.tolist() == [0] * 4 + [2] * 4 + [0, 1, 2] * 3 + [2, 2]
    assert np.flatnonzero(fleet.is_open[fleet.situation]).tolist() == [8, 9, 10]
