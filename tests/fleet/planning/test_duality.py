"""Pricing, dual ascent and column generation, each against the linear program that it is for."""

from dataclasses import replace
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pytest
from fleets import SIZED, calls_of, culvert_rows, plan_of
from oracles.master import flow_matrix, optimum, use_matrix
from owner import PROBLEMS

from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget import column_generation as generation
from qcontrol.fleet.planning.budget import dual_ascent as ascent
from qcontrol.fleet.planning.budget import planner
from qcontrol.fleet.planning.budget.highs import LinearProgram, SparseMatrix
from qcontrol.fleet.planning.budget.pricing import backward_induction, forward_flow, used
from qcontrol.fleet.planning.scenarios import Scenarios
from qcontrol.fleet.planning.units.nodes import FOUND
from qcontrol.fleet.planning.units.unconstrained import unconstrained_plan

DISCOUNTED = PROBLEMS["treatments"] + "discount_rate: 0.2"
TARGET = {"at_most": {"poor": 0.12}, "starting": 2}
REQUESTS = {
    "caps": (PROBLEMS["exact"], {"budget": [500, 2500, 700, 2500]}),
    "pooled": (DISCOUNTED, {"budget": "3000 per 3 years"}),
    "target": (DISCOUNTED, {"budget": 5000, "at_most": {"poor": 0.05}, "starting": 2}),
    "phase one": (PROBLEMS["exact"], {"budget": "least", **TARGET}),
}
each_request = pytest.mark.parametrize("name", REQUESTS)


@cache
def master_of(name):
    problem, options = REQUESTS[name]

    def plan():
        plan_of(culvert_rows(0, 60), problem, SIZED, today=0, horizon=6, **options)

    return calls_of(planner, "dual_ascent", plan)[0][0]


def any_prices(master):
    prices = np.random.default_rng(0).uniform(0.5, 2, master.limits.shape) * master.is_limited
    return master.normalised(prices * master.usual_use[0] / master.usual_use)


class Counter:
    count = 0

    def __call__(self):
        self.count += 1


def cold_start(master):
    return ascent.DualPoint(np.zeros(master.limits.shape), np.zeros(len(master.costs), bool), 0.02)


@each_request
def test_pricing_gives_a_flow_whose_priced_cost_is_the_least(name):
    master = master_of(name)
    graph, prices = master.graph, any_prices(master)
    priced = backward_induction(graph, master.costs, prices)
    flow = forward_flow(graph, master.supply, priced.share)
    reduced = (
        master.costs + np.tensordot(prices, use_matrix(graph)) - priced.value @ flow_matrix(graph)
    )
    assert flow_matrix(graph) @ flow == pytest.approx(master.supply, abs=1e-9)
    assert used(graph, flow) == pytest.approx(use_matrix(graph) @ flow)
    assert priced.advantage == pytest.approx(reduced, abs=1e-9)
    assert reduced.min() > -1e-9 and reduced @ flow == pytest.approx(0, abs=1e-7)


@each_request
def test_a_soft_share_falls_with_the_advantage_in_the_money_of_its_period(name):
    master = master_of(name)
    graph = master.graph
    temperature = 0.3 * master.job_value(any_prices(master))
    priced = backward_induction(graph, master.costs, any_prices(master), temperature)
    rate = 0.2 if REQUESTS[name][0] == DISCOUNTED else 0
    shares = np.exp(-priced.advantage * (1 + rate) ** graph.period / temperature)
    assert priced.share == pytest.approx(shares, abs=1e-12)
    assert np.bincount(graph.node, priced.share) == pytest.approx(1)


@each_request
def test_the_gradient_of_the_smoothed_dual_is_its_slope(name):
    master = master_of(name)
    prices = 1.1 * any_prices(master)
    multiplier = 300 * (master.direction is not None)
    dual = ascent._SmoothedDual(master, 0.1 * master.job_value(prices), multiplier, Counter())
    point = dual.at(prices)
    for limit in np.argwhere(master.is_limited):
        step = np.zeros(prices.shape)
        step[tuple(limit)] = 1e-5 * prices[tuple(limit)]
        rise = dual.at(prices + step).value - dual.at(prices - step).value
        assert rise == pytest.approx(2 * np.vdot(point.gradient, step), rel=1e-4)
    assert not point.gradient[~master.is_limited].any()
    if multiplier:  # it moves only for prices that break p . d = 1
        assert dual.at(prices / 1.1).multiplier == pytest.approx(multiplier)
        assert point.multiplier > 1.1 * multiplier


@each_request
def test_the_first_curvature_is_symmetric_and_couples_near_periods_most(name):
    master = master_of(name)
    dual = ascent._SmoothedDual(master, 1.0, 0.0, Counter())
    units = np.eye(master.limits.size).reshape(-1, *master.limits.shape)
    matrix = np.array([dual.preconditioned(True, each).ravel() for each in units])
    assert matrix == pytest.approx(matrix.T)
    scales = np.sqrt(matrix.diagonal())
    assert (matrix[0] / scales / scales[0])[:6] == pytest.approx(np.exp(-np.arange(6) / 1.5))
    assert matrix.diagonal()[:6] / matrix[0, 0] == pytest.approx(master.graph.discount)


class Quadratic:
    """In the place of the dual. Among prices of 0 or more, its top is at 2, 0 and 5."""

    master = SimpleNamespace(job_value=lambda prices: 1.0)
    limit_scale = 1e-4

    def __init__(self, scale=1.0):
        self.scale = scale
        self.tried = []

    def at(self, prices):
        self.tried.append(prices)
        way = prices - [2, -3, 5]
        return ascent._Iterate(prices, -(way**2) @ [1, 4, 30] / 2, -way * [1, 4, 30], 0, None, None)

    def preconditioned(self, is_free, gradient):
        return self.scale * gradient * is_free


@pytest.mark.parametrize("scale", [1e-3, 0.1, 10])
@pytest.mark.parametrize("start", [(0, 0, 0), (9, 9, 9)])
def test_lbfgs_finds_the_top_of_a_quadratic_in_a_few_steps(scale, start):
    dual = Quadratic(scale)
    top = ascent._projected_lbfgs(dual, np.array(start, float))
    assert top.prices == pytest.approx([2, 0, 5], abs=1e-5)
    assert len(dual.tried) <= 25


@pytest.mark.parametrize(
    ("step", "tried", "taken"),
    [
        (1, [1], 1),
        (32, [32, 8, 2], 2),
        (1 / 32, [1 / 32, 1 / 8, 1 / 2], 1 / 2),
        (4, [4, 1], 1),
        (-1, [0] * 8, None),
    ],
)
def test_a_line_search_shortens_a_step_that_loses_and_lengthens_a_steep_one(step, tried, taken):
    dual = Quadratic()
    found = ascent._line_search(dual, dual.at(np.array([0.0, 0, 5])), np.array([step, 0, 0]))
    assert [prices[0] for prices in dual.tried[1:]] == tried
    assert (found and found.prices[0]) == taken


@pytest.mark.parametrize("name", ["caps", "pooled", "target"])
def test_dual_ascent_comes_near_the_optimum_and_column_generation_settles_it(name):
    master = master_of(name)
    least, free = optimum(master), master.bound(np.zeros(master.limits.shape))
    passes, rounds = Counter(), Counter()
    dual = ascent.dual_ascent(master, passes)
    solved = generation.column_generation(master, dual, rounds)
    assert 0.9 * (least - free) < master.bound(dual.prices) - free <= least - free
    assert solved.cost == pytest.approx(least) == master.costs @ solved.flow
    assert master.bound(solved.dual.prices) == pytest.approx(least)
    assert forward_flow(master.graph, master.supply, solved.share) == pytest.approx(
        solved.flow, abs=1e-7
    )
    assert dual.is_close[solved.flow > 1].mean() > 0.95 and dual.is_close.mean() < 0.75
    assert 0 < passes.count <= 40 and 0 < rounds.count <= 4

    again = Counter()
    generation.column_generation(master, solved.dual, again)
    assert again.count == 1


@each_request
def test_column_generation_needs_no_good_start(name):
    master = master_of(name)
    rounds = Counter()
    solved = generation.column_generation(master, cold_start(master), rounds)
    if master.direction is None:
        assert solved.cost == pytest.approx(optimum(master))
    else:
        assert used(master.graph, solved.flow)[0].max() == pytest.approx(optimum(master), rel=1e-3)
    assert not solved.overrun.any() and rounds.count <= 20


def test_in_phase_one_the_prices_bound_the_least_raise():
    master = master_of("phase one")
    prices = ascent.dual_ascent(master, Counter()).prices
    assert np.vdot(master.normalised(prices), master.direction) == pytest.approx(1)
    assert master.bound(master.normalised(prices)) == pytest.approx(optimum(master), rel=0.05)


def test_the_ascent_cools_until_few_choices_are_close(monkeypatch):
    master = master_of("caps")

    def cooled(rivals):
        monkeypatch.setattr(tuning, "FEW_RIVALS", rivals)
        return ascent.dual_ascent(master, Counter())

    warm, cold, coldest = map(cooled, (10_000, 30, -1))
    assert warm.softness == 0.02 > cold.softness > coldest.softness == 0.02 / 4**6
    assert warm.is_close.sum() > cold.is_close.sum() > coldest.is_close.sum()
    monkeypatch.undo()
    passes = Counter()
    assert ascent.dual_ascent(master, passes, cold).softness == cold.softness
    assert passes.count <= 10


def test_limits_that_no_plan_keeps_are_refuted_and_no_others():
    master = master_of("target")
    tight = replace(master, limits=master.limits * [[0.2], [1]])
    assert optimum(tight) is None
    assert ascent.dual_ascent(tight, Counter()) is None
    rounds = Counter()
    solved = generation.column_generation(tight, cold_start(tight), rounds)
    assert solved.overrun == pytest.approx(
        (used(tight.graph, solved.flow) - tight.limits).clip(0), abs=1e-6
    )
    assert tight.is_refuted_by(solved.dual.prices) and not master.is_refuted_by(solved.dual.prices)
    assert rounds.count <= 20

    without_money = replace(master, limits=np.where([[True], [False]], 0.0, np.inf) + np.zeros(6))
    assert not without_money.is_refuted_by(np.array([[1.0], [0]]) * np.ones(6))


def test_a_usual_job_is_the_one_on_which_the_money_would_go():
    def master(rows, **options):
        return calls_of(
            planner, "dual_ascent", lambda: plan_of(rows, today=0, horizon=1, **options)
        )[0][0]

    # 3 revisions for 20, and one inspection for 1 that finds a revision.
    found = master("A,0,b B,0,b C,0,b D,-1,b", budget=30)
    assert found.usual_use[0, 0] == pytest.approx((80 * 20 + 1) / 81)
    assert found.usual_limit[0, 0] == 30
    assert found.job_value(np.array([[2.0]])) == pytest.approx(3 * found.usual_use[0, 0])
    assert master("A,0,b B,0,b", budget=0).usual_limit[0, 0] == 2e-3


@pytest.mark.parametrize("rate", [0, 0.2])
def test_without_prices_the_graph_costs_what_the_plan_without_limits_does(rate):
    """No job passes these caps, so there is one size class."""
    problem = PROBLEMS["treatments"] + f"discount_rate: {rate}"
    work = partial(plan_of, culvert_rows(0, 60), problem, SIZED, budget=1500, horizon=5)
    (subproblem,), relaxation, *_ = calls_of(planner, "round_today", work)[0]
    free = unconstrained_plan(subproblem, 5).flow.total_cost()
    assert relaxation.master.bound(np.zeros((1, 5))) == pytest.approx(free)
    assert relaxation.cost == pytest.approx(relaxation.bound) and relaxation.is_settled


@pytest.mark.parametrize("caps", [[900, 300, 600, 300], [300, 900, 200, 2000], [200, 700]])
def test_each_size_class_has_the_jobs_that_it_can_pay_and_keeps_its_units(caps, monkeypatch):
    monkeypatch.setattr(Scenarios, "_is_ample", lambda *_: False)
    work = partial(plan_of, culvert_rows(0, 60), PROBLEMS["exact"], SIZED, budget=caps, horizon=4)
    (subproblem,), relaxation, *_ = calls_of(planner, "round_today", work)[0]
    graph, sizes = relaxation.master.graph, subproblem.fleet.size
    network = graph.blocks[0].network
    running = relaxation.optimum.flow * graph.is_idle
    assert np.bincount(graph.period, running) == pytest.approx([sizes.sum()] * 4)
    on_findings = network.layers[FOUND]
    for period, cap in enumerate([*caps, caps[-1], caps[-1]][:4]):
        for size, size_class in set(zip(sizes, graph.classes[0], strict=True)):
            offered = graph.of_network(graph.use[0], 0, period, size_class)[on_findings]
            payable = {price for price in (180, 220, 380) if (4 + price) * size <= cap}
            assert set(offered) - {0} == payable
    # Without prices the sizes are apart, unless a class gets another's choices later on.
    by_size = 0
    for size in set(sizes):
        rows = " ".join(
            row for row in culvert_rows(0, 60).split() if float(row.split(",")[3]) == size
        )
        own = partial(plan_of, rows, PROBLEMS["exact"], SIZED, today=0, budget=caps, horizon=4)
        by_size += calls_of(planner, "dual_ascent", own)[0][0].bound(np.zeros((1, 4)))
    assert relaxation.master.bound(np.zeros((1, 4))) == pytest.approx(by_size)


def test_only_the_kept_rivals_with_the_least_advantage_go_on(monkeypatch):
    monkeypatch.setattr(tuning, "RIVALS_KEPT", 2)
    priced = SimpleNamespace(share=np.array([1, 0, 0, 0, 0]), advantage=np.array([0, 5, 1, 3, 2]))
    is_kept = np.array([1, 1, 0, 1, 1], bool)
    assert np.flatnonzero(generation._closest(is_kept, priced)).tolist() == [3, 4]


def test_the_penalty_rises_until_an_overrun_is_proved_to_be_needed():
    master = master_of("target")
    tight = replace(master, limits=master.limits * [[0.2], [1]])
    work = partial(generation.column_generation, tight, cold_start(tight), Counter())
    penalties = np.array([call[-1] for call in calls_of(generation, "solve_restricted", work)])
    assert set(np.round(penalties[1:] / penalties[:-1], 6)) == {2, 30}
    assert penalties[0] == 0.1 and 1e3 <= penalties[-1] < 1e5


def test_highs_tries_other_methods_if_the_first_fails(monkeypatch):
    program = LinearProgram(
        np.array([1.0, 3]), SparseMatrix.of([([0, 0], [0, 1], [1.0, 2])]), *[np.array([4.0])] * 2
    )
    tried = []
    run = program._run

    def only_the_third():
        tried.append([program._highs.getOptionValue(name)[1] for name in ("solver", "presolve")])
        if len(tried) == 3:
            run()

    monkeypatch.setattr(program, "_run", only_the_third)
    assert program.solve() == pytest.approx([4, 0])
    assert tried == [["choose", "choose"], ["simplex", "off"], ["ipm", "off"]]
    assert (
        program.duals() == pytest.approx([1])
        and program._highs.getOptionValue("solver")[1] == "choose"
    )


@pytest.mark.parametrize("name", ["caps", "target"])
def test_the_restricted_master_has_few_choices_and_hands_on_those_it_used(name):
    master = master_of(name)
    work = partial(generation.column_generation, master, cold_start(master), Counter())
    kept = [call[3] for call in calls_of(generation, "solve_restricted", work)]
    assert kept[0].sum() == master.graph.node_count and kept[-1].mean() < 0.95
    solved = work()
    assert (
        solved.dual.is_close[solved.flow > 0].all()
        and not solved.dual.is_close[~kept[-1] & (solved.advantage == 0)].any()
    )
    assert (solved.dual.is_close & (solved.advantage > 1)).any()


def test_column_generation_stops_when_pricing_finds_nothing_new(monkeypatch):
    master = master_of("caps")
    monkeypatch.setattr(generation, "_EXACT", -1)
    rounds = Counter()
    solved = generation.column_generation(master, cold_start(master), rounds)
    assert solved.cost == pytest.approx(optimum(master)) and rounds.count <= 20


def test_in_phase_one_the_dearest_delay_weighs_at_most_a_thousandth_of_a_job():
    master = master_of("phase one")
    delays = backward_induction(master.graph, master.graph.cost, np.zeros(master.limits.shape))
    job = master.usual_use[0, 0]
    dearest = max(delays.advantage[master.graph.is_idle].max(), job)
    assert dearest * master.cost_weight == pytest.approx(1e-3 * job / 6)  # the prices add up to 1
    assert ascent._SmoothedDual(master, 1, -50, Counter()).limit_scale == pytest.approx(
        master.usual_limit + 50 * master.direction
    )


def test_even_prices_are_normalised_and_a_usual_limit_is_their_mean():
    phase_one = master_of("phase one")
    assert np.vdot(phase_one.even_prices, phase_one.direction) == pytest.approx(1)
    caps = master_of("caps")
    assert caps.usual_limit[0, 0] == pytest.approx(caps.limits[caps.is_limited].mean())


def test_later_periods_weigh_less_in_the_graph_by_the_discount():
    graph = master_of("pooled").graph
    assert graph.discount[:3] == pytest.approx([1, 1 / 1.2, 1 / 1.2**2])


@pytest.mark.parametrize("name", ["caps", "target"])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_column_generation_takes_as_many_rounds_for_a_fleet_in_another_unit(name, scale):
    def solved(master):
        rounds = Counter()
        return generation.column_generation(master, cold_start(master), rounds).cost, rounds.count

    master = master_of(name)
    cost, rounds = solved(master)
    scaled = replace(master, supply=master.supply * scale, limits=master.limits * scale)
    assert solved(scaled) == (pytest.approx(cost * scale), pytest.approx(rounds, abs=2))
