"""Units and groups that differ in just the way that a step of the planner must tell apart."""

import sys
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from fleets import SIZED, TWO_STATES, WORK, calls_of, culvert_rows, first_subproblem, plan_of
from owner import COAT, CULVERT, PROBLEMS
from pumps import PUMP, TODAY
from warned import facts, kinds

import qcontrol
from qcontrol import Effort
from qcontrol.fleet.planning import lasting, scenarios, spans, totals, tuning
from qcontrol.fleet.planning.budget import planner, refinement
from qcontrol.fleet.planning.budget.size_classes import size_classes
from qcontrol.fleet.planning.units.belief_grid import InterpolatingGrid
from qcontrol.fleet.planning.units.nodes import FOUND, IN_RUN, Commitment, InformationState
from qcontrol.fleet.planning.units.operations import Operations
from qcontrol.fleet.planning.units.search import NetworkSearch
from qcontrol.fleet.planning.units.subproblem import Subproblem
from qcontrol.fleet.planning.work_list import is_unaffordable


def grouped(texts, rows, header=SIZED, **options):
    """Each problem has all of these rows."""
    problems = [qcontrol.loads(f"{text}\ngroup: {at}") for at, text in enumerate(texts)]
    own = " ".join(f"{at}-{row},{at}" for at in range(len(texts)) for row in rows.split())
    return plan_of(own, problems, f"{header},kind", {"by": "kind"}, **options)


def test_one_group_with_readings_puts_the_plan_on_a_grid_and_only_its_own_is_refined():
    options = {"today": 0, "horizon": 3, "budget": 1200, "effort": Effort(1e-3)}
    work = partial(grouped, [CULVERT, PROBLEMS["fallible"]], culvert_rows(2, 20), **options)
    refined = calls_of(planner, "refined", work)
    assert {block for _, _, block, _ in refined} == {1}
    assert [len(grid.members) for grid, *_ in refined] == [4, 44, 132][: len(refined)]
    assert calls_of(planner, "roll_out", work)


@pytest.mark.parametrize(("aim", "refinements"), [(0.9, 0), (0.05, 1), (1e-3, 3)])
def test_the_grid_is_refined_until_the_gap_is_within_the_aim_or_three_times(
    aim, refinements, monkeypatch
):
    if refinements == 3:  # so that it stays too coarse
        monkeypatch.setattr(tuning, "FEWEST_NEW_MEMBERS", 2)
        monkeypatch.setattr(tuning, "GRID_GROWTH", 0)
    options = {"today": 0, "horizon": 3, "budget": 600, "effort": Effort(aim, max_steps=6)}
    work = partial(plan_of, culvert_rows(2, 20), PROBLEMS["fallible"], SIZED, **options)
    assert len(calls_of(planner, "refined", work)) == refinements


def test_refining_stops_once_it_has_added_its_steps_or_adds_nothing(monkeypatch):
    work = partial(
        plan_of, culvert_rows(2, 20), PROBLEMS["fallible"], SIZED, today=0, horizon=3, budget=600
    )
    monkeypatch.setattr(tuning, "STEPS_FOR_GRIDS", 1)
    assert len(calls_of(planner, "refined", work)) == 1
    monkeypatch.undo()
    monkeypatch.setattr(planner, "refined", lambda grid, *_: grid)
    assert len(calls_of(planner, "dual_ascent", work)) == 1 and work().budget.is_approximate


def test_a_gap_that_is_small_beside_the_spending_is_not_worth_a_finer_grid(monkeypatch):
    plan = partial(
        plan_of,
        culvert_rows(2, 20),
        PROBLEMS["fallible"],
        SIZED,
        today=0,
        horizon=3,
        budget=600,
        effort=Effort(0.02),
    )
    assert calls_of(planner, "refined", plan)
    monkeypatch.setattr(tuning, "SMALL_EXTRA", 20)
    assert not calls_of(planner, "refined", plan)


@pytest.mark.parametrize(("steps", "most"), [(6000, 100), (600, 50)])
def test_the_steps_for_todays_beliefs_are_shared_among_groups_and_periods(steps, most, monkeypatch):
    monkeypatch.setattr(tuning, "STEPS_FOR_TODAY", steps)
    asked = []
    start = Subproblem.start
    monkeypatch.setattr(
        Subproblem, "start", lambda own, most: asked.append(most) or start(own, most)
    )
    grouped([CULVERT] * 3, culvert_rows(2, 9), today=0, horizon=4, budget=600)
    assert asked == [3000] * 3 + [most] * 3


def test_a_grid_is_refined_for_the_flow_in_the_money_of_today():
    problem = PROBLEMS["fallible"] + "discount_rate: 0.1"
    work = partial(plan_of, culvert_rows(2, 20), problem, SIZED, today=0, horizon=3, budget=300)
    master, optimum = calls_of(planner, "wide_flow", work)[0]
    running = refinement.wide_flow(master, optimum) * master.graph.is_idle
    assert np.bincount(master.graph.period, running) == pytest.approx(
        master.fleet_size * 2 / 1.1 ** np.arange(3)
    )


def test_the_most_urgent_beliefs_after_blind_work_are_followed_to_the_end():
    problem = qcontrol.loads(PROBLEMS["treatments"])
    operations = Operations(problem)
    beliefs = np.random.default_rng(0).dirichlet(np.ones(4), 8)
    action = np.array([0, *[operations.actions.names.index("seal")] * 6, 1])
    urgency = np.array([9, 1, 5, 0, 2, 4, 3, 9.0])
    more, urgencies = refinement._with_repeats(operations, action, beliefs, urgency, periods=2)
    sealed = problem.treatments[1].transitions[:, :4]
    later = np.vstack([beliefs[[2, 5, 6, 4]] @ each for each in (sealed, sealed @ sealed)])
    assert more[8:] == pytest.approx(later / later.sum(axis=1, keepdims=True))
    assert urgencies[8:].tolist() == [5, 4, 3, 2] * 2


def test_a_real_unit_is_not_lost_in_a_state_that_its_node_rules_out():
    """The node is sure that it is good. Its units are severe, and so fail or are found severe."""
    work = partial(plan_of, "A,0,good", PROBLEMS["fallible"], horizon=1)
    subproblem = first_subproblem(work)
    listed = subproblem.own_start.listed
    sure = type(listed)([listed.keys[0]._replace(origin=0)], np.eye(1, 4))
    network = NetworkSearch(
        subproblem.value_function, subproblem.operations, InterpolatingGrid(np.eye(4))
    ).network(sure, 3)
    edges, operations = network.edges, network.operations
    passing = np.einsum(
        "em,emn->em",
        operations.gates[edges.gate] * edges.weight[:, None],
        np.array(operations.moves)[edges.move],
    )
    by_choice = np.zeros((len(network.node), 4))
    np.add.at(by_choice, edges.choice, passing)
    assert by_choice == pytest.approx(1)


def test_failures_are_counted_in_units_and_their_repairs_paid_by_size():
    (period,) = plan_of("A,0,severe,4", CULVERT, SIZED, budget=0, horizon=1).forecast
    assert (period.failures, period.costs["repair"]) == pytest.approx((0.1, 4 * 150))


def test_each_state_has_its_own_limit_in_the_forecast():
    problem = TWO_STATES.replace("0.9, 0.1", "1, 0").replace(
        "revision_cost: 20", "revision_cost: 1e6, max_interval: 2"
    )
    plan = plan_of("A,0,a B,0,b", problem + "max_interval: 3\ndiscount_rate: 0.1", horizon=8)
    assert [period.spending for period in plan.forecast] == [0, 0, 1, 1, 1, 0, 2, 0]


def test_a_job_must_fit_with_its_cheapest_inspection_and_a_forced_one_is_never_ruled_out():
    options = {"today": 0, "horizon": 2, "effort": Effort(0.05)}
    plan = plan_of(
        "A,-1,severe B,-1,severe", CULVERT + "max_interval: 1", budget=[8, 383], **options
    )
    assert [period.costs["revision"] for period in plan.forecast] == [0, 0]
    assert plan.budget.unaffordable == ["A", "B"]


@pytest.mark.parametrize(
    ("budget", "lasts", "funded", "unaffordable"),
    [
        (400, 4, "11", "00"),
        (300, 4, "01", "10"),
        (200, 4, "00", "11"),
        (200, 1, "01", "10"),
        ([390, 0], 4, "10", "00"),
    ],
)
def test_a_unit_is_funded_if_it_gets_what_it_wants_while_the_budget_lasts(
    budget, lasts, funded, unaffordable
):
    """A wants 384 now. B is inspected in a year, and then probably wants about 220."""
    problem = qcontrol.loads(
        CULVERT.replace("fair: 0.9, poor: 0.1", "fair: 0.1, poor: 0.9"),
        {"states.fair.revision_cost": None},
    )
    work = plan_of(
        "A,-1,severe B,0,fair", problem, budget=budget, budget_lasts=lasts, horizon=4
    ).lists[0]
    assert [
        "".join(str(int(flag)) for flag in each) for each in (work.funded, work.unaffordable)
    ] == [funded, unaffordable]


def test_a_forced_inspection_does_not_fund_the_work_and_unlikely_work_is_not_unaffordable():
    plan = plan_of(
        "A,-1,severe B,-1,good", CULVERT + "max_interval: 1", today=0, budget=100, horizon=2
    )
    assert [(unit.due_in, unit.funded, unit.last_state) for unit in plan.units] == [
        (0, False, "severe"),
        (0, True, "good"),
    ]
    assert plan.budget.unaffordable == ["A"]


def test_the_loss_by_a_delay_counts_only_if_the_unit_gets_there():
    problem = CULVERT.replace("good: 0.92,", "good: 0.91, failed: 0.01,")
    now, later = plan_of("A,0,good B,-1,good", problem, horizon=1).units
    assert (now.due_in, now.delay_cost) == pytest.approx(
        (later.due_in + 1, 0.99 * later.delay_cost)
    )


def test_a_unit_that_was_just_revised_may_be_treated_at_once():
    coat = COAT.replace("cost: 2, blind: true", "cost: {good: 0.5, fair: 9}")
    new, old = plan_of("A,0,poor,revise B,0,poor,", CULVERT + coat, WORK, horizon=1).units
    assert (new.action, new.due_in, old.action, old.expected_cost) == ("coat", 0, "revise", 220.5)


@pytest.mark.parametrize("work", ["seal", "overlay"])
def test_only_blind_work_by_today_starts_a_run_anew(work):
    problem = (
        PROBLEMS["treatments"]
        .replace("name: seal, cost: {fair: 4}", "name: seal, blind: true, cost: 4")
        .replace("{fair: 60, poor: 120}", "90")
    )
    plan = partial(
        plan_of,
        f"A,-3,fair, A,-1,,{work} A,1,,seal",
        problem,
        WORK,
        today=0,
        horizon=1,
        effort=Effort(0.1),
    )
    fleet = first_subproblem(plan).fleet
    assert (fleet.age.tolist(), fleet.run_began.tolist()) == (
        ([1], [-1]) if work == "seal" else ([3], [-3])
    )


def test_chances_age_by_each_units_own_pending_treatment():
    problem = qcontrol.loads(PROBLEMS["treatments"])
    subproblem = first_subproblem(partial(plan_of, "A,0,good", problem, horizon=1))
    overlay, seal = (
        problem.treatments[0].effect @ problem.wear,
        problem.treatments[1].transitions[:, :4],
    )
    fair = np.tile(np.eye(4)[1], (6, 1))
    aged = subproblem.aged(fair, np.array([-1, 0, 1, 1, 1, -1]), np.array([2, 1, 2, 0, 1, np.inf]))
    expected = [
        problem.wear @ problem.wear,
        overlay,
        seal @ problem.wear,
        np.eye(4),
        seal,
        np.eye(4),
    ]
    assert aged == pytest.approx(np.array(expected)[:, 1])


def test_work_that_takes_time_under_a_discount_is_valued_as_the_solver_does():
    settings = {
        "discount_rate": 0.1,
        "treatments.overlay.time": 2,
        "treatments.overlay.cost.poor": 60,
    }
    problem = qcontrol.loads(PROBLEMS["treatments"], settings)
    plan = partial(plan_of, "A,0,good B,0,fair C,0,poor D,0,severe", problem, horizon=1)
    subproblem = first_subproblem(plan)
    assert plan().units[2].action == "overlay"
    assert subproblem.advice.value[subproblem.own_start.node] == pytest.approx(
        subproblem.solution.relative_cost, abs=1e-8
    )


def test_the_span_must_suit_every_group():
    quick = PUMP.read_text()
    slow = quick.replace(" years", "0 years").replace("1 year", "10 years")
    rows = f"A,{TODAY},good,1"
    counts = [
        len(grouped(texts, rows, today=TODAY, horizon="1 year").forecast)
        for texts in ([slow] * 2, [slow, quick])
    ]
    assert counts == [1, 4]


@pytest.mark.parametrize(("limit", "longest"), [(None, 20_000), ("3000 km", 2000)])
def test_a_span_in_use_is_at_most_an_eighth_of_a_life_and_within_the_limit(limit, longest):
    lasts = ["150000 km", "50000 km"]
    problem = qcontrol.Problem(
        lasts=lasts,
        running_cost=0,
        inspection_cost=1,
        revision_cost=9,
        repair_cost=99,
        time_unit="km",
        max_interval=limit,
    )
    assert spans._spans_in_use([problem])[0].text == f"{longest} km"


@pytest.mark.parametrize(
    ("running", "downtime", "left"),
    [([5, 7], 0, [0, 2]), ([5, 7], 1, [0, 2]), ([-5, 7], 0, [0, 12]), ([-5, 7], 1, [-5, 7])],
)
def test_what_all_states_cost_does_not_count_for_the_span_unless_it_prices_downtime(
    running, downtime, left
):
    problem = replace(qcontrol.loads(TWO_STATES), running_cost=running, inspection_time=downtime)
    assert spans._without_shared_cost(problem).running_cost.tolist() == left


def test_a_problem_with_its_period_needs_no_word_on_bare_numbers():
    plan = plan_of(f"A,{TODAY},good", "period: month\n" + PUMP.read_text(), today=TODAY, horizon=12)
    assert "went_by" not in kinds(plan)


def test_for_ever_allows_for_the_group_with_most_size_classes():
    cheap = TWO_STATES.replace("revision_cost: 20", "revision_cost: 2")
    work = partial(
        grouped, [cheap, TWO_STATES], "A,0,b,0.5 B,0,b,4", budget=30, horizon=2, budget_lasts="ever"
    )
    assert calls_of(lasting, "most_periods", work)[0][2] == 1e6 / 2


def test_a_target_is_for_a_state_of_every_group():
    with pytest.raises(qcontrol.QcontrolError, match="of the problem"):
        plan_of("A,0,a", at_most={"c": 0.1})
    with pytest.raises(qcontrol.QcontrolError, match="'b' is no working state of every problem"):
        grouped(
            [TWO_STATES, TWO_STATES.replace("name: b", "name: c")], "A,0,a,1", at_most={"b": 0.1}
        )


def test_progress_counts_steps_without_a_total():
    calls = []
    grouped([TWO_STATES] * 2, "A,0,a,1", horizon=1, progress=lambda *call: calls.append(call))
    assert calls == [(1, 0), (2, 0)]


def test_a_cap_that_is_just_enough_is_ample():
    assert not calls_of(
        planner, "dual_ascent", partial(plan_of, "A,0,b B,0,b", budget=40, horizon=1)
    )


def test_every_units_meter_counts_whichever_comes_last():
    problem = TWO_STATES.replace("period: year", "period: 100 km\ntime_unit: km")
    for rows in ("A,300,a", "A,900,a B,300,a", "A,300,a B,900,a"):
        assert ("one_meter" in kinds(plan_of(rows, problem, horizon=1))) == ("B" in rows)


@pytest.mark.parametrize(
    ("budget", "amount"), [("2 per year", "10 per year"), ("4 per 2 years", "20 per 2 years")]
)
def test_the_amount_that_would_do_is_in_the_budgets_own_unit(budget, amount):
    rows = " ".join(f"{at},-1,a" for at in range(10))
    with pytest.raises(qcontrol.QcontrolError, match=amount.replace(" per", r"(\.0\d)? per")):
        plan_of(rows, TWO_STATES + "max_interval: 1", today=0, budget=budget, horizon=2)


@pytest.mark.parametrize(("caps", "least"), [([15, 5], [31, 21]), ("5 per 2 years", [21])])
def test_the_least_budget_lets_a_job_into_the_period_that_needs_it(caps, least):
    """The unit is new now, and may have to be found and revised in period 1."""
    with pytest.raises(qcontrol.QcontrolError) as failure:
        plan_of("A,0,a", at_most={"b": 0.15}, budget=caps, horizon=3)
    named = failure.value.faults[0].hint.partition("budget=")[2].partition(" would")[0]
    amounts = named.strip("'").partition(" per")[0].split(",")
    assert list(map(float, amounts)) == pytest.approx(least, rel=0.01)


def test_one_groups_treatments_add_their_column_to_the_forecast():
    plan = grouped([CULVERT, PROBLEMS["treatments"]], "A,0,fair,1", horizon=1)
    treated = plan_of("A,0,fair", PROBLEMS["treatments"], horizon=1).forecast[0].costs
    assert plan.forecast[0].costs["treatment"] == treated["treatment"] > 0


def test_for_ever_is_as_long_as_the_longest_life_of_any_group():
    slow = TWO_STATES.replace("0.9, 0.1", "0.98, 0.02")

    def lasts(*texts):
        work = partial(grouped, texts, "A,0,a,1", budget=1e6, horizon=2, budget_lasts="ever")
        return calls_of(scenarios, "period_totals", work)[0][1].lasts

    assert lasts(TWO_STATES, slow) == lasts(slow, slow) > lasts(TWO_STATES, TWO_STATES)


def test_one_groups_committed_work_is_named_as_what_forces_the_spending(write):
    problems = [qcontrol.loads(f"{TWO_STATES}group: {at}") for at in range(2)]
    write("log.csv", "unit,time,state,kind\nA,0,b,0\nB,0,b,1")
    write("ahead.csv", "unit,time,work\nA,1,revise")
    records = write("records.yaml", "findings: {file: log.csv, by: kind}\ncommitted: ahead.csv")
    with pytest.raises(qcontrol.QcontrolError, match=r"^committed work forces"):
        qcontrol.plan(problems, qcontrol.load_log(records, problems[0]), budget=1, horizon=2)


def test_a_cap_that_fails_by_itself_is_blamed_before_a_target():
    problem = TWO_STATES + "max_interval: 1"
    with pytest.raises(qcontrol.QcontrolError, match=r"^max_interval forces"):
        plan_of("A,-1,a", problem, today=0, budget=0.5, at_most={"b": 0.9}, horizon=2)


@pytest.mark.parametrize(
    ("periods", "spans"), [(["month"], 12), (["month", "quarter"], 4), (["2 years"], 1)]
)
def test_no_span_is_shorter_than_the_longest_period_that_a_group_gives(periods, spans):
    quick = PUMP.read_text().replace(" years", " months").replace("1 year", "1 month")
    texts = [f"period: {period}\n{quick}" for period in periods]
    assert len(grouped(texts, f"A,{TODAY},good,1", today=TODAY, horizon="1 year").forecast) == spans


def test_plain_times_suit_groups_with_one_period_but_not_with_two():
    yearly, monthly = (f"period: {period}\n{PUMP.read_text()}" for period in ("year", "month"))
    assert len(grouped([yearly] * 2, "A,0,good,1", horizon=3).forecast) == 3
    with pytest.raises(qcontrol.QcontrolError, match="different periods"):
        grouped([yearly, monthly], "A,0,good,1", horizon=3)


def test_a_span_keeps_the_tightest_limit_of_any_state():
    def span(**settings):
        problem = qcontrol.loads(PUMP.read_text(), settings)
        return len(plan_of(f"A,{TODAY},good", problem, today=TODAY, horizon="1 year").forecast)

    assert (span(), span(**{"states.good.max_interval": "1 month"})) == (4, 12)


def test_today_is_the_last_row_even_if_that_is_a_revision_but_never_a_build_date():
    header = "unit,time,state,work,built"
    rows = "A,3,a,,0 A,5,b,revise,0 B,,,,9"
    assert plan_of(rows, header=header, log={"built": "built"}, horizon=1).today == 5


def test_a_unit_that_stays_failed_is_left_out_by_name():
    log = {"stays_failed": True}
    plan = plan_of("A,0,good B,0,failed", CULVERT, log=log, horizon=1)
    assert ([unit.unit for unit in plan.units], plan.skipped) == (["A"], {"failed": ["B"]})


def test_with_readings_a_unit_is_overdue_only_after_the_charts_longest_wait():
    problem = PROBLEMS["fallible"].replace("inspection_cost: 4", "inspection_cost: 9")
    plan = partial(plan_of, "A,-1,good A,0,good", problem, horizon=1, effort=Effort(0.05))
    longest = max(step.interval for step in plan().solutions[0].chart.steps)
    assert [plan(today=longest + more).stale for more in (0, 1)] == [[], ["A"]]


def test_a_unit_without_size_takes_nothing_from_the_others():
    rows = culvert_rows(1, 20)
    options = {"today": 0, "budget": 500, "horizon": 3}
    without, among = (
        plan_of(each, CULVERT, SIZED, **options) for each in (rows, f"{rows} Z,0,poor,0")
    )
    assert [period.spending for period in among.forecast] == pytest.approx(
        [period.spending for period in without.forecast]
    )


def test_blind_work_is_open_to_a_unit_in_a_run_under_a_cap_too():
    """The caps pay for no revision, so it is no use to look first."""
    problem = PROBLEMS["blind, slowing the wear"]
    capped = plan_of("A,-3,good B,-3,good", problem, today=0, budget=[100, 100, 0], horizon=3)
    assert [unit.action for unit in capped.units] == ["coat", "coat"]
    assert capped.forecast[0].costs["treatment"] == pytest.approx(4)


def test_of_two_treatments_that_are_cheapest_the_first_is_taken():
    twins = [f"{{name: {name}, cost: {{b: 5}}, effect: {{b: a}}}}" for name in ("x", "y")]
    dear = "{name: dear, cost: {b: 15}, effect: {b: a}}"
    plan = plan_of("A,0,b", f"{TWO_STATES}treatments: [{dear}, {', '.join(twins)}]", horizon=1)
    assert (plan.units[0].action, plan.units[0].expected_cost) == ("x", 5)


def test_a_revision_that_is_certain_has_its_whole_price_beside_units_that_are_inspected():
    units = plan_of("A,0,severe B,-9,fair", CULVERT, budget=500, horizon=2).units
    assert (units[0].action, units[0].work, units[0].work_chance) == ("revise", "revise", 1)
    assert units[1].action == "inspect" and units[1].work_chance < 1


@pytest.mark.parametrize("option", ["budget", "at_most"])
def test_a_missing_solver_is_named_at_once_even_if_the_limits_are_ample(option, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    limit = {"budget": 1e6, "at_most": {"b": 0.99}}[option]
    with pytest.raises(qcontrol.QcontrolError, match=f"{option}="):
        plan_of("A,0,a", horizon=2, **{option: limit})


def test_rounding_past_a_shared_cap_comes_off_its_largest_part():
    limits = SimpleNamespace(charged_in=np.array([0, 0, 0, 3]), periods=4, money=np.full(4, 6.0))
    spending = np.array([1, 3 + 1e-10, 2, 7])
    totals._keep_to_caps(spending, limits)
    assert spending == pytest.approx([1, 3, 2, 7], abs=1e-11)
    assert spending[:3].sum() < 6


def test_work_that_is_overdue_stays_due_as_time_passes():
    key = InformationState(IN_RUN, 0, 9, committed=(Commitment(0, 1), Commitment(3, 2)))
    assert [due for due, _ in key.committed_after(2)] == [0, 1]


def test_one_groups_limit_is_named_as_what_forces_the_spending():
    with pytest.raises(qcontrol.QcontrolError, match=r"^max_interval forces"):
        grouped([TWO_STATES, TWO_STATES + "max_interval: 1"], "A,0,a,1", budget=0.5, horizon=3)


def test_a_cap_is_not_ample_if_one_groups_job_cannot_fit():
    """What the units are expected to need fits, but no whole revision of the dearer one does."""
    dear = TWO_STATES.replace("revision_cost: 20", "revision_cost: 40")
    plan = grouped([TWO_STATES, dear], "A,-9,a,1", today=0, budget=[39, 39], horizon=2)
    assert plan.budget.unaffordable == ["1-A"]


def test_a_job_need_only_fit_with_the_cheapest_method_of_inspection():
    work = partial(plan_of, "A,-1,severe", PROBLEMS["two methods"], today=0, budget=384, horizon=1)
    assert work().budget.unaffordable == []


def test_groups_with_their_own_discounts_are_priced_by_the_lowest():
    texts = [f"{TWO_STATES}discount_rate: {rate}" for rate in (0.25, 0.05)]
    work = partial(grouped, texts, "A,0,b,1 B,0,b,1", budget=30, horizon=2)
    assert calls_of(planner, "dual_ascent", work)[0][0].graph.discount[1] == pytest.approx(1 / 1.05)


def test_a_unit_that_is_planned_in_one_group_and_left_out_of_another_is_named():
    problems = [qcontrol.loads(f"{CULVERT}group: {at}") for at in range(2)]
    rows = "A,-2,good,0 A,0,good,0 A,-1,failed,1 A,-3,good,1 B,0,good,1"
    log = {"by": "kind", "stays_failed": True}
    plan = plan_of(rows, problems, "unit,time,state,kind", log, horizon=1)
    assert facts(plan, "units_in_several_groups").names == ["A"]


def test_a_unit_with_only_work_is_unrated_whatever_its_build_date():
    rows = "A,0,a,,-9 B,-1,,revise,-9"
    plan = plan_of(rows, header=f"{WORK},built", log={"built": "built"}, today=0, horizon=1)
    assert plan.unrated == ["B"]


def test_a_budget_per_something_that_is_no_time_is_refused():
    with pytest.raises(qcontrol.QcontrolError, match="a budget"):
        plan_of("A,0,a", budget="5 years")


def test_a_span_in_use_keeps_the_tightest_limit_of_any_state():
    problem = qcontrol.Problem(
        lasts=["150000 km", "50000 km"],
        running_cost=0,
        inspection_cost=1,
        revision_cost=9,
        repair_cost=99,
        time_unit="km",
        max_interval=["90000 km", "3000 km"],
    )
    assert spans._spans_in_use([problem])[0].text == "2000 km"


def test_sizes_that_can_pay_for_other_jobs_are_in_other_classes():
    classes, largest, _ = size_classes(
        np.array([1.0, 2, 4]), np.array([1.0, 2, 2, 4]), np.array([4.0])
    )
    assert (classes.tolist(), largest.tolist()) == ([0, 1, 1, 2], [1, 2, 4])


def test_the_gap_since_a_build_date_or_another_units_row_is_no_usual_gap():
    rows = "A,-1,b,-90 A,0,b,-90 B,-40,b,-90 B,-39,b,-90 C,-1,b,-90 C,0,b,-90"
    log = {"built": "built"}
    plan = plan_of(rows, header="unit,time,state,built", log=log, today=6, horizon=1)
    assert plan.stale == ["A", "B", "C"]


def test_work_that_is_needed_but_not_paid_is_named_beside_a_unit_that_is_revised():
    rows = "A,0,severe,1 B,-1,severe,2"
    plan = plan_of(rows, CULVERT + "max_interval: 1", SIZED, budget=390, horizon=2)
    revised, looked_at = sorted(plan.units, key=lambda unit: unit.unit)
    assert (revised.action, revised.work_chance) == ("revise", 1)
    assert (looked_at.action, looked_at.work, looked_at.funded) == ("inspect", "revise", False)


def test_a_unit_that_was_never_seen_is_inspected_now_whatever_the_others_wait(write):
    write("log.csv", "unit,time,state\nA,0,a")
    write("all.csv", "unit\nA\nB")
    problem = qcontrol.loads(TWO_STATES)
    records = write("records.yaml", "findings: log.csv\ninventory: all.csv")
    seen, unseen = qcontrol.plan(problem, qcontrol.load_log(records, problem), horizon=1).units
    assert (unseen.unit, unseen.action, unseen.due_in) == ("B", "inspect", 0) and seen.due_in > 0


def test_a_cap_is_not_ample_if_the_largest_units_job_cannot_fit():
    plan = plan_of("A,-9,a,2", TWO_STATES, SIZED, today=0, budget=39, horizon=2)
    assert plan.budget.unaffordable == ["A"] and plan.forecast[0].costs["revision"] == 0


def test_work_that_is_wanted_just_after_the_budget_ends_is_not_unaffordable():
    limits = SimpleNamespace(lasts=2, largest_cap=10)
    jobs = SimpleNamespace(work_chance=np.ones(2), due_in=np.array([1, 2]), job_cost=np.full(2, 11))
    assert is_unaffordable(jobs, limits).tolist() == [True, False]


def test_a_span_in_use_suits_the_shortest_life_of_any_group():
    costs = {"running_cost": 0, "inspection_cost": 1, "revision_cost": 9, "repair_cost": 99}
    problems = [
        qcontrol.Problem(lasts=[life, life], time_unit="km", **costs)
        for life in ("9e5 km", "9e4 km")
    ]
    assert spans._spans_in_use(problems)[0].text == "20000 km"


def test_a_revision_must_be_allowed_in_every_state_that_the_unit_may_be_in():
    problem = qcontrol.loads(CULVERT, {"states.fair.revision_cost": None})
    work = partial(plan_of, "A,0,good", problem, horizon=1)
    values = first_subproblem(work).value_function
    beliefs = np.array([[0, 0.5, 0.5, 0], [0, 0, 0.5, 0.5]])
    allowed = values.may_follow_finding(beliefs, np.full(2, FOUND))
    assert allowed[:, values.actions.revise].tolist() == [False, True]
