"""The best schedule and its cost, against quadrature, a local search and a simulation."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from oracles import lives
from oracles.lives import distribution
from stays import exponential, fixed, machine, main_ages, part, pf, simulated_cost, weibull, years
from warned import facts, kinds

import qcontrol
from qcontrol import Branch, Chart, ChartStep, Inspection, Treatment
from qcontrol.model.strategies import REVISE, ChartArrays

BREAKER = {"law": "gompertz", "hazard": 0.00029619, "growth": 0.075796}
LOGNORMAL = {"law": "lognormal", "sigma": 0.5, "mean": 4}
GAMMA = {"law": "gamma", "shape": 3, "mean": 4}


def assert_is_best(solution, cost, least):
    """The printed cost is that of the printed schedule, and the bound is under the best nearby."""
    scale = solution.problem.periods_per_time_unit
    assert solution.cost_per_time_unit == pytest.approx(cost, rel=3e-5)
    assert solution.lower_bound * scale <= least * (1 + 1e-6)
    assert solution.gap < 1e-3
    assert not solution.warnings


@pytest.mark.parametrize(
    ("stay", "failure"),
    [
        *((weibull(2.5, 1), failure) for failure in (1.5, 5, 1e3, 1e7)),
        *((stay, 20) for stay in (weibull(1.2, 1), weibull(40, 1), LOGNORMAL, GAMMA, BREAKER)),
        (weibull(3, 1e-5), 20),
        (weibull(3, 1e5), 20),
    ],
    ids=str,
)
def test_age_replacement(stay, failure):
    solution = qcontrol.solve(part(stay, 1, failure))
    age, least = lives.best_age(distribution(**stay), 1, failure)
    (own,) = main_ages(solution)
    assert own == pytest.approx(age, rel=0.01)
    assert_is_best(
        solution, lives.age_replacement(distribution(**stay), own, 1, failure), least * 1.0001
    )
    assert solution.cost_per_time_unit == pytest.approx(least, rel=1e-4)


def test_age_replacement_in_use():
    stay = {"law": "weibull", "shape": 2.5, "scale": "1000 hours"}
    solution = qcontrol.solve(
        qcontrol.Problem(
            lasts=stay, time_unit="hours", revision_cost=1, repair_cost=5, blind_revision=True
        )
    )
    assert solution.cost_per_time_unit == pytest.approx(0.00346204, rel=2e-6)
    assert main_ages(solution) == pytest.approx([493.0], abs=0.25)


@pytest.mark.parametrize(("failure", "age"), [(900, 20.9), (500, 25.6), (100, 41.6)])
def test_age_replacement_with_a_discount(failure, age):
    rate = f"{math.expm1(0.04)} per year"
    solution = qcontrol.solve(part(BREAKER, 10, failure, discount_rate=rate))
    _, least = lives.best_age(distribution(**BREAKER), 10, failure, force=0.04)
    assert main_ages(solution) == pytest.approx([age], abs=0.06)
    assert solution.present_cost == pytest.approx(least, rel=1e-5)


def test_a_fixed_life_is_replaced_just_in_time():
    solution = qcontrol.solve(part(fixed(3), 10, 100))
    assert (solution.cost_per_time_unit, solution.rates.failures) == (pytest.approx(10 / 3), 0)
    later = Chart.every(solution.problem, solution.policy.first_interval + 1)
    assert qcontrol.evaluate(solution.problem, later).cost_per_time_unit == pytest.approx(100 / 3)


@pytest.mark.parametrize(
    "stay", [weibull(0.7, 5), weibull(0.2, 5), GAMMA | {"shape": 0.5}], ids=str
)
def test_a_falling_hazard_runs_to_failure_and_says_why(stay):
    solution = qcontrol.solve(part(stay, 1, 1000))
    assert solution.policy.first_interval == np.inf
    assert solution.cost_per_time_unit == pytest.approx(1000 / stay["mean"], rel=1e-6)
    assert "hazard falls with age" in solution._repr_html_()


def test_two_falling_hazards_in_a_row_are_not_said_to_make_a_falling_one():
    solution = qcontrol.solve(pf(weibull(0.8, 5), weibull(0.8, 0.75), 10_000, inspection_cost=5000))
    assert solution.cost_per_time_unit == pytest.approx(10_000 / 5.75)
    assert "hazard falls" not in solution._repr_html_()


@pytest.mark.parametrize(
    ("delay", "days", "cost"),
    [
        (weibull(2, 0.25), 40.5, 1766.6),
        (weibull(4, 0.25), 55.5, 1223.4),
        (fixed(0.25), 91.3, 790.17),
    ],
    ids=str,
)
def test_a_random_defect_with_a_delay_that_ages(delay, days, cost):
    solution = qcontrol.solve(pf(exponential(5), delay))
    (step,) = solution.chart.steps
    wait = float(years(solution, step.interval))

    def cost_of(wait):
        ages = wait * np.arange(1, round(80 / wait))
        return lives.delay_time(
            distribution(**exponential(5)), distribution(**delay), ages, 100, 2000, 50_000
        )

    assert wait * 365.25 == pytest.approx(days, rel=0.01)
    assert solution.cost_per_time_unit == pytest.approx(cost, rel=1e-4)
    assert_is_best(solution, cost_of(wait), min(cost_of(wait * each) for each in (0.995, 1, 1.005)))


def test_the_schedule_by_age_of_a_machine_that_wears_out():
    solution = qcontrol.solve(pf(weibull(3, 5), exponential(0.5), 20_000))
    assert main_ages(solution) == pytest.approx([1.70, 2.14, 2.47, 2.75, 2.99, 3.22], abs=0.011)
    assert solution.cost_per_time_unit == pytest.approx(1075.6, abs=0.1)


@pytest.mark.parametrize(
    ("good", "delay", "repair"),
    [
        (weibull(3, 5), exponential(0.5), 20_000),
        (weibull(3, 5), weibull(2, 0.75), 10_000),
        (LOGNORMAL, GAMMA | {"mean": 1}, 20_000),
        (weibull(8, 5), weibull(2, 0.2), 50_000),
    ],
    ids=str,
)
def test_no_nearby_schedule_is_under_the_bound(good, delay, repair):
    solution = qcontrol.solve(pf(good, delay, repair))
    frozen = distribution(**good), distribution(**delay)
    cost_of = partial(lives.delay_time, *frozen, look=100, revise=2000, repair=repair)
    ages = main_ages(solution, until=frozen[0].isf(1e-7))
    least = lives.cheapest_near(cost_of, ages) if len(ages) < 20 else cost_of(ages)
    assert_is_best(solution, cost_of(ages), least)


def test_two_stays_that_age_with_many_inspections():
    good, delay = weibull(2, 5), weibull(3, 0.25)
    solution = qcontrol.solve(pf(good, delay))
    ages = main_ages(solution, until=30)
    cost = lives.delay_time(distribution(**good), distribution(**delay), ages, 100, 2000, 50_000)
    assert_is_best(solution, cost, cost)
    assert cost == pytest.approx(1311.4, abs=0.3)


@pytest.mark.parametrize("good", [weibull(2, 5), weibull(5, 5), GAMMA], ids=str)
def test_a_hidden_failure(good):
    costs = {"running_cost": [0, "20000 per year"], "revision_cost": [None, 2000]}
    solution = qcontrol.solve(machine(good, None, inspection_cost=400, **costs))
    life = distribution(**good)
    cost_of = partial(lives.hidden_failure, life, look=400, revise=2000, per_year=20_000)
    ages = main_ages(solution, until=life.isf(1e-8))
    nearby = [cost_of(ages * each) for each in (0.98, 0.99, 1, 1.01, 1.02)]
    assert_is_best(solution, cost_of(ages), min(nearby))
    assert np.diff(ages)[0] > np.diff(ages)[5]


def test_a_defect_that_is_slow_to_fail_is_left_for_a_while_without_seeing_its_clock():
    good, delay = exponential(5), weibull(6, 3)
    solution = qcontrol.solve(pf(good, delay, 10_000))
    looking, waiting = solution.chart.steps
    gap, wait = years(solution, [looking.interval, waiting.interval])

    def cost_of(gap, wait):
        ages = gap * np.arange(1, round(90 / gap))
        frozen = distribution(**good), distribution(**delay)
        return lives.delay_time(*frozen, ages, 100, 2000, 10_000, wait)

    grid = [cost_of(gap * a, wait + b) for a in (0.95, 1, 1.05) for b in (-0.05, 0, 0.05)]
    assert_is_best(solution, cost_of(gap, wait), min(grid))
    assert min(cost_of(each, 0) for each in np.linspace(1, 3, 9)) > 1.001 * cost_of(gap, wait)


PATCH = Treatment("patch", 900, effect=[[1, 0, 0], [0, 1, 0], [0, 0.8, 0.2]])
EDDY = Inspection("eddy", 100, detects=[0.05, 0.8])
COSTS = {"revision_cost": 2000, "repair_cost": 30_000, "blind_revision": True}
HARDER = {
    "three stays": ([weibull(3, 5), weibull(3, 3), weibull(2, 0.5)], {"inspection_cost": 100}),
    "readings": ([weibull(3, 5), weibull(3, 1.5)], {"inspections": [EDDY]}),
    "a treatment": (
        [weibull(3, 5), weibull(3, 3), exponential(1)],
        {"inspection_cost": 200, "revision_cost": 8000, "treatments": [PATCH]},
    ),
    "fixed stays in a row": (
        [fixed(1.37), fixed(0.413), weibull(1.5, 2), exponential(0.5)],
        {"inspection_cost": 100, "running_cost": [0, 0, "100 per year", "500 per year"]},
    ),
    "a limit and a coarse period": (
        [weibull(2, 5), weibull(3, 2.65)],
        {"inspection_cost": 30, "max_interval": "6 months", "period": "month"},
    ),
}


@pytest.mark.parametrize("case", HARDER)
def test_a_harder_machine_costs_what_is_printed_and_no_rule_beats_it(case):
    stays, arguments = HARDER[case]
    comparison = qcontrol.compare(machine(*stays, **COSTS | arguments))
    solution = comparison.optimum
    cost, error = simulated_cost(solution, stays, count=8_000)
    assert abs(solution.cost_per_time_unit - cost) < 3.5 * error < 0.12 * cost
    assert ("GapOpen" in kinds(solution)) == (solution.gap > 1e-3)
    assert min(rule.objective for rule in comparison.rules) >= solution.objective * (1 - 2e-4)


def test_readings_leave_a_gap_whose_cause_is_named_and_pay_for_a_second_look():
    problem = machine(exponential(5), weibull(3, 1), inspections=[EDDY], **COSTS)
    comparison = qcontrol.compare(problem)
    rules = {rule.rule: rule.objective for rule in comparison.rules}
    assert facts(comparison.optimum, "GapOpen").cause == "clock"
    assert rules["optimal"] < 0.9 * rules["fixed-interval"]


@pytest.mark.parametrize(
    "arguments",
    [
        {"inspection_cost": 100, "blind_revision": False},
        {"inspection_cost": 100, "discount_rate": "8% per year", "repair_time": "1 month"},
        {"inspection_cost": 300, "revision_time": "9 days", "inspection_time": "1 day"},
        {"inspection_cost": 100, "treatments": [PATCH], "discount_rate": "5% per year"},
        {"inspection_cost": 100, "max_interval": "2 months"},
    ],
    ids=lambda arguments: "+".join(arguments),
)
def test_a_law_that_all_but_lacks_memory_agrees_with_the_exact_solver(arguments):
    arguments = COSTS | {"running_cost": [0, "200 per year", "900 per year"]} | arguments
    later = exponential(2), exponential(0.7)
    exact = qcontrol.solve(machine(exponential(5), *later, **arguments))
    problem = machine(weibull(1 + 1e-9, 5), *later, **arguments)
    policy = replace(exact.policy, period=exact.problem.period)
    own = qcontrol.evaluate(problem, policy)
    scale = 1 if problem.discount_rate else own.problem.periods_in_one_of(exact.problem)
    assert own.objective * scale == pytest.approx(exact.objective, rel=3e-5)
    assert own.cost_per_time_unit == pytest.approx(exact.cost_per_time_unit, rel=3e-5)
    assert own.time_in_state == pytest.approx(exact.time_in_state, rel=1e-3, abs=1e-7)
    assert own.optimal_cost * scale == pytest.approx(exact.objective, rel=1e-3)
    assert own.optimum.lower_bound * scale <= exact.objective * (1 + 1e-5)


def test_what_should_not_matter_does_not():
    stays = weibull(3, 5), weibull(2, 0.75)
    base = qcontrol.solve(pf(*stays, 10_000))
    shared = qcontrol.solve(pf(*stays, 10_000, running_cost="1e6 per year"))
    dear = qcontrol.solve(pf(*stays, 1e13, inspection_cost=1e11, revision_cost=2e12))
    quick = qcontrol.solve(pf(weibull(3, 5e-4), weibull(2, 0.75e-4), 10_000))
    assert shared.cost_per_time_unit - 1e6 == pytest.approx(base.cost_per_time_unit, rel=5e-4)
    assert dear.cost_per_time_unit == pytest.approx(1e9 * base.cost_per_time_unit, rel=1e-9)
    assert quick.cost_per_time_unit == pytest.approx(1e4 * base.cost_per_time_unit, rel=3e-4)


def test_a_limit_is_kept_and_said_to_bind():
    solution = qcontrol.solve(pf(weibull(3, 5), exponential(0.5), 20_000, max_interval="1 year"))
    assert main_ages(solution)[0] == pytest.approx(1)
    assert facts(solution, "ChartLimitBinds").steps == (0,)


def test_a_smaller_gap_and_fewer_steps_can_be_asked():
    problem = pf(weibull(3, 5), weibull(2, 0.75), 10_000)
    assert qcontrol.solve(problem, effort=qcontrol.Effort(gap=1e-4)).gap < 1e-4
    short = qcontrol.solve(problem, effort=qcontrol.Effort(max_steps=3))
    assert len(short.chart.steps) <= 3
    assert facts(short, "GapOpen").cause == "steps"
    assert 0.001 < short.gap < 0.1


def test_a_machine_that_is_never_renewed_costs_its_last_state():
    costs = {"running_cost": [0, "70 per year"], "revision_cost": [None, 2000]}
    problem = machine(weibull(2, 5), None, inspection_cost=10, **costs)
    assert qcontrol.solve(problem).cost_per_time_unit == pytest.approx(70)
    looking = qcontrol.evaluate(problem, Chart.every(problem, "1 year"))
    assert looking.cost_per_time_unit == pytest.approx(80)
    assert qcontrol.simulate(problem, looking.policy).cost_per_time_unit == pytest.approx(
        80, rel=0.01
    )


def test_waits_that_share_no_cell_are_costed_as_closely():
    good, delay = weibull(3, 5), weibull(2, 0.75)
    problem = pf(good, delay, period="second")
    seconds = [60_000_001, 17_000_003, 11_000_027]
    steps = [
        ChartStep(
            None, wait, "inspection", (Branch("good", False, at + 2), Branch("worn", True, 1))
        )
        for at, wait in enumerate(seconds[:-1])
    ]
    chart = Chart((*steps, ChartStep(None, seconds[-1], None, (Branch(None, True, 1),))))
    own = qcontrol.evaluate(problem, chart)
    frozen = distribution(**good), distribution(**delay)
    cost = lives.delay_time(*frozen, main_ages(own), 100, 2000, 50_000)
    assert own.cost_per_time_unit == pytest.approx(cost, rel=1e-4)


def test_scales_that_no_grid_can_hold_are_refused():
    with pytest.raises(qcontrol.QcontrolError, match="too many ages"):
        qcontrol.solve(pf(weibull(2, 30), fixed(1e-4), 1e9, inspection_cost=1e-3))
    problem = pf(weibull(2, 30), weibull(2, 1))
    with pytest.raises(qcontrol.QcontrolError, match="too many to cost"):
        qcontrol.evaluate(problem, Chart.every(problem, "1 hour", "worn"))


def test_a_random_defect_may_be_any_number_of_times_rarer_than_its_delay():
    solution = qcontrol.solve(pf(exponential(30), fixed(1e-4), 1e9, inspection_cost=1e-3))
    assert solution.cost_per_time_unit == pytest.approx(10 + 2000 / 30, rel=1e-3)


@pytest.mark.parametrize("period", ["day", "6 hours", "5 minutes"])
def test_a_look_just_after_a_fixed_stay_finds_what_has_just_begun(period):
    costs = {"running_cost": [0, "20000 per year"], "revision_cost": [None, 3000]}
    problem = machine(fixed(4), None, inspection_cost=100, period=period, **costs)
    late = 1 / problem.periods_per_time_unit
    best = (3100 + 20_000 * late) / (4 + late)
    solution = qcontrol.solve(problem)
    age = main_ages(solution)[0]
    assert solution.cost_per_time_unit == pytest.approx((3100 + 20_000 * (age - 4)) / age)
    assert solution.lower_bound * problem.periods_per_time_unit <= best
    assert solution.cost_per_time_unit < 1.01 * best


def test_a_treatment_that_may_fail_is_found_to_pay_although_it_hides_the_clock():
    stays = fixed(5), weibull(2, 4), fixed(3)
    patch = Treatment("patch", 900, effect=[[1, 0, 0], [0, 1, 0], [0.8, 0, 0.2]])
    costs = {"inspection_cost": 30, "revision_cost": [1000, 2000, 3000], "repair_cost": 60_000}
    problem = machine(*stays, treatments=[patch], period="year", **costs)
    solution = qcontrol.solve(problem, effort=qcontrol.Effort(max_steps=20))
    drawn = qcontrol.simulate(problem, solution.chart, periods="100000 years")
    assert solution.average_cost == pytest.approx(drawn.average_cost, rel=0.02)
    revising_in_time = 1030 / 5
    assert solution.cost_per_time_unit < 0.7 * revising_in_time


def test_blind_work_may_follow_just_after_a_fixed_stay():
    patch = Treatment("patch", 300, effect=[[1, 0], [1, 0]], blind=True)
    costs = {"inspection_cost": 500, "revision_cost": 2000, "running_cost": [0, "1200 per year"]}
    solution = qcontrol.solve(machine(fixed(5), None, treatments=[patch], period="month", **costs))
    assert solution.cost_per_time_unit == pytest.approx((300 + 100) / (5 + 1 / 12))


def test_waits_that_no_grid_holds_beside_a_fixed_stay_are_refused_but_spoil_no_answer():
    problem = pf(fixed(5), weibull(2, 1), max_interval="2 years", period="minute")
    table = Chart.every(problem, 1, "worn").table(problem)
    waits = np.array([1_000_003.0, 999_983.0])
    following = np.array([[1, REVISE], [0, REVISE]])
    odd = ChartArrays(table.treatment.repeat(2), waits, table.method.repeat(2), following)
    with pytest.raises(qcontrol.QcontrolError, match="common part"):
        qcontrol.evaluate(problem, Chart.from_table(problem, odd))
    solution = qcontrol.solve(problem)
    assert solution.cost_per_time_unit <= 2200 / 5
    assert solution.plot().axes


def test_a_quick_loop_after_long_waits_is_costed_as_finely_as_it_needs():
    good, delay = weibull(8, 5), exponential(0.75)
    problem = pf(good, delay, 1e6, inspection_cost=0.1, period="hour")
    table = Chart.every(problem, "1 day", "worn").table(problem)
    chart = Chart.from_table(
        problem,
        ChartArrays(
            treatment=table.treatment.repeat(3),
            interval=np.array([4381.0, 4385.0, 25.0]),
            method=table.method.repeat(3),
            following=np.array([[1, REVISE], [2, REVISE], [2, REVISE]]),
        ),
    )
    ages = np.cumsum([4381, 4385, *[25] * 3000]) / 8766
    expected = lives.delay_time(distribution(**good), distribution(**delay), ages, 0.1, 2000, 1e6)
    assert qcontrol.evaluate(problem, chart).cost_per_time_unit == pytest.approx(expected, rel=1e-3)


def test_a_chart_may_not_do_work_that_has_no_price_in_the_state_found():
    problem = pf(weibull(3, 5), fixed(1), blind_revision=False, revision_cost=[None, 2000])
    with pytest.raises(qcontrol.QcontrolError, match="'good' has no cost for a revision"):
        qcontrol.evaluate(problem, Chart.every(problem, "1 year", "good"))
