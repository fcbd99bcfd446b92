"""The options of a plan at their edges, and each warning on both sides of its rule."""

import re
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from fleets import SIZED, TWO_STATES, WORK, calls_of, culvert_rows, first_subproblem, plan_of
from owner import CULVERT, PROBLEMS
from pumps import BY_YEAR, PUMP, TODAY
from warned import facts, kinds

import qcontrol
from qcontrol.fleet.planning import doubts, lasting, scenarios, tuning
from qcontrol.fleet.planning.budget import limits, planner, shortfall, time_expanded
from qcontrol.fleet.planning.caps import Caps
from qcontrol.time.period import YEAR

PUMPS = f"A,{TODAY},worn B,{TODAY},worn C,{TODAY},good"


def refusal(*arguments, **options):
    with pytest.raises(qcontrol.QcontrolError) as failure:
        plan_of(*arguments, **options)
    return failure.value.faults[0]


def pumps(problem=None, **options):
    return plan_of(
        PUMPS, problem or PUMP.read_text(), **{"today": TODAY, "horizon": "1 year"} | options
    )


@pytest.mark.parametrize(
    ("options", "periods", "caps"),
    [
        ({}, 20, 0),
        ({"horizon": 1}, 1, 0),
        ({"horizon": 3.0}, 3, 0),
        ({"horizon": "30 months"}, 3, 0),
        ({"budget": [99] * 21}, 21, 21),
        ({"budget": [99, 99], "horizon": 2}, 2, 2),
        ({"budget": "99, 99 per 2 years", "horizon": 3}, 3, 4),
        ({"budget": "none", "horizon": 2}, 2, 0),
        ({"budget": [99] * 3, "horizon": 2, "budget_lasts": 3}, 2, 3),
        ({"budget": 99, "horizon": 2, "budget_lasts": 1}, 2, 1),
        ({"budget": 99, "horizon": 2, "budget_lasts": "3 years"}, 2, 3),
        # For ever is the horizon and a life of 7 years, or twice the horizon or the list.
        ({"budget": 99, "horizon": 3, "budget_lasts": "ever"}, 3, 10),
        ({"budget": 99, "horizon": 8, "budget_lasts": "ever"}, 8, 16),
        ({"budget": [99] * 9, "horizon": 2, "budget_lasts": "ever"}, 2, 18),
    ],
)
def test_how_long_a_forecast_and_a_budget_last(options, periods, caps):
    plan = plan_of("A,2026,b", **options)
    assert (len(plan.forecast), len(plan.budget.caps) if plan.budget else 0) == (periods, caps)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "must be 1 to"),
        ({"horizon": 5001}, "must be 1 to"),
        ({"horizon": 2.5}, "cannot read"),
        ({"horizon": "soon"}, "cannot read"),
        ({"budget": [9, 9, 9], "horizon": 2}, "cover the budget"),
        ({"budget": 9, "versus": [[9, 9]], "horizon": 1}, "cover the budget"),
        ({"budget": [9, 9, 9], "horizon": 5, "budget_lasts": 2}, "has 3 caps"),
        ({"budget": 9, "budget_lasts": 0}, "from 1 to"),
        ({"budget": 9, "budget_lasts": 5001}, "from 1 to"),
        ({"budget": 9, "budget_lasts": "long"}, "from 1 to"),
        ({"budget": 9, "budget_lasts": 1901}, "looks like a year"),
        ({"budget": -0.1}, "0 or more"),
        ({"budget": 1e100}, "0 or more"),
        ({"budget": "9 per 99e99 years"}, "out of range"),
        ({"budget": {2027: 9, 2028: 9}}, "labels of the budget"),
        ({"at_most": {"b": -0.1}}, "from 0 to 100%"),
        ({"at_most": {"b": 1.1}}, "from 0 to 100%"),
        ({"at_most": {"b": "5%"}}, "from 0 to 100%"),
        ({"at_most": {"b": 1}, "starting": 2025}, "within the forecast"),
        ({"at_most": {"b": 1}, "horizon": 1}, "within the forecast"),
        ({"at_most": {"b": 0.99}, "starting": 2026}, "100.0% of the fleet"),
        ({"span": "month"}, "span= is for"),
        ({"today": 2020}, "no unit has a finding"),
    ],
)
def test_what_is_refused(options, message):
    assert message in refusal("A,2026,b", **options).message


@pytest.mark.parametrize(
    ("starting", "period"), [(None, 1), (2026, 0), (2026.5, 1), (2027, 1), (2028, 2)]
)
def test_a_target_starts_in_the_period_that_holds_its_time(starting, period):
    plan = plan_of("A,2026,b B,2026,a", at_most={"b": 0.5, "a": 1}, starting=starting, horizon=3)
    assert [tuple(target) for target in plan.targets] == [("b", 0.5, period), ("a", 1, period)]


def test_a_target_holds_from_its_start_to_the_horizon_and_no_further():
    def plan():
        plan_of("A,0,b", budget=[1, 30], budget_lasts=6, horizon=4, at_most={"b": 0.5}, starting=2)

    master = calls_of(planner, "dual_ascent", plan)[0][0]
    assert master.limits.tolist() == [
        [1, 30, 30, 30, 30, 30],
        [np.inf, 0.5, 0.5, np.inf, np.inf, np.inf],
    ]


def test_a_share_of_nothing_can_be_asked():
    problem = TWO_STATES.replace("[[0.9, 0.1], [0, 1]]", "[[1, 0], [0, 1]]") + "max_interval: 5"
    assert plan_of("A,0,b", problem, at_most={"b": 0}, horizon=3).forecast[1].states["b"] == 0


@pytest.mark.parametrize(
    ("budget", "caps", "is_doubted"),
    [
        ({1: 30, 0: 20}, (20, 30), False),
        ({2027: 30, 2026: 20}, (20, 30), False),
        (pd.Series([30, 20], ["x", "y"]), (30, 20), True),
        ("30, 20", (30, 20), False),
        ("60, 40 per 2 years", (30, 30, 20, 20), False),
    ],
)
def test_the_ways_to_give_caps(budget, caps, is_doubted):
    plan = plan_of("A,2026,b", budget=budget, horizon=len(caps))
    assert (plan.budget.caps, "taken_by_position" in kinds(plan)) == (caps, is_doubted)


def test_caps_are_written_as_the_user_would_have_to():
    bare, yearly = Caps(np.empty(0), YEAR), Caps(np.empty(0), YEAR, is_bare=False)
    written = [bare.written(np.array(each)) for each in ([5.0], [2.5], [5.0, 6])]
    assert list(map(repr, written)) == ["5", "2.5", "'5, 6'"]
    assert yearly.written(np.array([5.0])) == "5 per year"


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"budget": "9e4 per year", "budget_lasts": "ever"}, None),
        ({"horizon": None, "budget": "9e4 per year", "budget_lasts": "2 years"}, None),
        ({"horizon": 1}, ["horizon"]),
        ({"budget": 9e4, "budget_lasts": 2}, ["budget_lasts", "budget"]),
        ({"budget": [0, 9e4], "horizon": "2 years"}, ["budget"]),
        ({"budget": 0, "versus": [None, 0, "9e4 per year"]}, None),
        ({"versus": [None, [0, 9e4]], "horizon": "2 years"}, ["versus"]),
    ],
)
def test_bare_numbers_are_named_if_the_problem_has_no_period(options, names):
    plan = pumps(**options)
    assert (facts(plan, "went_by").names if "went_by" in kinds(plan) else None) == names


def test_options_that_have_their_subject_are_not_remarked():
    options = {"budget_lasts": 3, "outside_budget": "inspect", "at_most": {"b": 1}, "starting": 1}
    plan = plan_of("A,0,b", versus=99, horizon=3, **options)
    assert (plan.warnings, plan.outside_budget, plan.budget.caps) == ((), ("inspection",), ())


def test_a_clock_of_hours_has_got_as_far_as_its_last_row():
    rows = "A,2026-03-02T09:00,a B,2026-03-02T14:00,b C,2026-03-03T08:00,b"
    plan = plan_of(rows, TWO_STATES.replace("year", "hour"), today="2026-03-02", horizon=1)
    assert {unit.unit: unit.elapsed for unit in plan.units} == {"A": 5, "B": 0}


@pytest.mark.parametrize(
    ("rows", "today", "is_doubted"),
    [
        ("A,900,a B,300,a", None, True),
        ("A,900,a B,300,a", 900, False),
        ("A,900,a B,300,a B,900,a", None, False),
    ],
)
def test_units_whose_meters_end_apart_are_doubted(rows, today, is_doubted):
    problem = TWO_STATES.replace("period: year", "period: 100 km\ntime_unit: km")
    assert ("one_meter" in kinds(plan_of(rows, problem, today=today, horizon=1))) == is_doubted


def test_with_ages_work_keeps_its_distance_from_the_last_row():
    rows = "A,30,fair, A,32,,overlay B,7,fair, B,9,,overlay"
    plan = plan_of(rows, PROBLEMS["treatments"], "unit,age,state,work", {"age": "age"}, horizon=1)
    dated = plan_of("A,-2,fair, A,0,,overlay", PROBLEMS["treatments"], WORK, today=0, horizon=1)
    assert [unit.chances for unit in plan.units] == [pytest.approx(dated.units[0].chances)] * 2


def grouped(*texts, rows=f"A,{TODAY},good,0 B,{TODAY},good,1", **options):
    problems = [qcontrol.loads(f"{text}\ngroup: {at}") for at, text in enumerate(texts)]
    table = pd.DataFrame(
        [row.split(",") for row in rows.split()], columns=["unit", "time", "state", "kind"]
    )
    log = qcontrol.load_log(
        table, problems[0].states, by="kind", period="year" if TODAY in rows else None
    )
    return qcontrol.plan(
        problems, log, **{"today": TODAY if TODAY in rows else 0, "horizon": "1 year"} | options
    )


def test_a_matrix_sets_the_span_of_all_groups():
    assert "PeriodTooCoarse" in kinds(grouped(BY_YEAR, BY_YEAR))
    mixed = grouped(BY_YEAR, PUMP.read_text(), span="month")
    assert (len(mixed.forecast), sorted(kinds(mixed))) == (1, ["idle_span", "span_too_long"])
    assert kinds(grouped(BY_YEAR, PUMP.read_text(), span="12 months")) == ["span_too_long"]
    with pytest.raises(qcontrol.QcontrolError, match="different periods"):
        grouped(BY_YEAR, BY_YEAR.replace("year", "month"))


def test_groups_with_different_periods_go_by_the_longest():
    assert "went_by" not in kinds(
        grouped(PUMP.read_text(), "period: year\n" + PUMP.read_text(), horizon=1)
    )
    texts = [f"period: {period}\n{PUMP.read_text()}" for period in ("month", "quarter")]
    plan = grouped(*texts, horizon=3)
    assert (len(plan.forecast), facts(plan, "went_by").bare.name) == (3, "quarter")
    with pytest.raises(qcontrol.QcontrolError, match="plain numbers"):
        grouped(*texts, rows="A,0,good,0 B,0,good,1")


def test_the_span_is_the_longest_that_costs_within_two_percent():
    def off(span):
        plan = pumps(span=span)
        return facts(plan, "span_too_long").off if "span_too_long" in kinds(plan) else None

    least = qcontrol.solve(qcontrol.load(PUMP)).cost_per_time_unit
    by_year = pumps(span="year").solutions[0].average_cost
    assert off("year") == pytest.approx(abs(by_year / least - 1), abs=1e-3)
    assert (off("quarter"), len(pumps().forecast)) == (None, 4)
    assert len(pumps(PUMP.read_text() + "max_interval: 1 month").forecast) == 12
    assert "unknown span" in refusal(PUMPS, PUMP.read_text(), span="fortnightly").message
    assert (
        "shorter than the span"
        in refusal(PUMPS, PUMP.read_text() + "max_interval: 1 month", span="year").message
    )


def test_several_problems_need_their_groups():
    problem = qcontrol.loads(TWO_STATES)
    table = pd.DataFrame({"unit": ["A"], "time": 0, "state": "a", "kind": "x"})
    with pytest.raises(qcontrol.QcontrolError, match="several problems"):
        qcontrol.plan([problem, problem], qcontrol.load_log(table, problem, by="kind"))
    for problems in ([problem, problem], [problem, qcontrol.loads(TWO_STATES + "group: x")]):
        assert "several problems" in refusal("A,0,a", problems).message


@pytest.mark.parametrize(
    ("gap", "unseen", "is_stale"),
    [
        (1, 7, False),
        (1, 8, True),
        (3, 9, False),
        (3, 10, True),
        (None, 21, False),
        (None, 22, True),
    ],
)
def test_a_unit_is_stale_if_it_is_overdue_and_unseen_for_three_gaps(gap, unseen, is_stale):
    """A good unit waits for 7 years, which stand in for the gaps of a log that has none."""
    problem = TWO_STATES.replace("inspection_cost: 1", "inspection_cost: 60") + "max_interval: 7"
    plan = plan_of("A,0,a" + (f" A,{-gap},a" if gap else ""), problem, today=unseen, horizon=1)
    assert plan.solutions[0].policy.interval[0] == 7
    assert plan.stale == ["A"] * is_stale


@pytest.mark.parametrize(("unseen", "is_stale"), [(5, False), (6, True)])
def test_a_unit_is_never_stale_within_five_periods(unseen, is_stale):
    assert plan_of("A,-1,b A,0,b", today=unseen, horizon=1).stale == ["A"] * is_stale


@pytest.mark.parametrize(("unseen", "is_stale"), [(43, False), (44, True)])
def test_a_unit_is_stale_if_it_had_under_one_percent_chance_to_last(unseen, is_stale):
    plan = plan_of("A,-50,severe A,0,severe", CULVERT, today=unseen, horizon=1)
    assert plan.stale == ["A"] * is_stale


@pytest.mark.parametrize(
    ("units", "again", "stale"), [(11, 8, 3), (11, 7, 0), (1, 0, 0), (2, 1, 1)]
)
def test_a_last_survey_is_one_that_saw_four_in_five_of_the_others_again(units, again, stale):
    rows = [f"{at},0,a" for at in range(units)] + [f"{at},1,a" for at in range(again)]
    assert (
        len(plan_of(" ".join([*rows, "New,1,a", "Later,2,a"]), today=1, horizon=1).stale) == stale
    )


def test_what_is_logged_after_today_is_counted():
    rows = "A,0,fair,seal A,1,,seal A,2,,seal B,0,good, B,1,good, B,3,good, C,1,good,"
    plan = plan_of(rows, PROBLEMS["treatments"], WORK, today=0, horizon=1)
    assert (facts(plan, "jobs_after_today").jobs, facts(plan, "rows_after_today").rows) == (2, 3)
    assert (plan.skipped, plan.unrated) == ({"no finding": ["C"]}, [])


@pytest.mark.parametrize(("size", "is_large"), [(2.7, False), (3, True)])
def test_a_backlog_of_over_one_and_a_half_caps_is_warned_of(size, is_large):
    plan = plan_of(f"A,0,b,{size}", TWO_STATES, SIZED, budget=[1, 40], horizon=2)
    assert plan.budget.backlog == pytest.approx(21 * size)
    assert ("backlog_after_horizon" in kinds(plan)) == is_large
    ended = plan_of(f"A,0,b,{size}", TWO_STATES, SIZED, budget=[1, 40], horizon=2, budget_lasts=2)
    assert "backlog_after_horizon" not in kinds(ended)


def test_caps_that_do_not_suit_the_spans_are_warned_of():
    assert kinds(pumps(budget="9e4 per month")) == ["caps_added_up"]
    assert kinds(pumps(budget="9e5 per year", budget_lasts="6 months")) == []
    cut = pumps(budget="12000 per year", budget_lasts="6 months")
    assert facts(cut, "cap_cut_short").amount == 6000
    small = plan_of(
        "A,0,b,0.01 B,0,b,0.01", TWO_STATES, SIZED, budget="0.6 per 2 years", budget_lasts=1
    )
    assert facts(small, "cap_cut_short").amount == 0.3 and small.budget.whole_units_cost < 1


@pytest.fixture
def register(write):
    def plan(found, units, ahead="", problem=CULVERT, **options):
        write("found.csv", "\n".join([WORK, *found.split()]))
        write("units.csv", "\n".join(["unit,size,built", *units.split()]))
        write("ahead.csv", "\n".join(["unit,time,work", *ahead.split()]))
        records = (
            "findings: {file: found.csv, work: work}\ninventory: {file: units.csv, size: size}"
        )
        own = qcontrol.loads(problem)
        log = qcontrol.load_log(
            write("r.yaml", records + "\ncommitted: ahead.csv" * bool(ahead)), own
        )
        return qcontrol.plan(own, log, **{"today": 2026, "horizon": 4} | options)

    return plan


def test_the_money_for_doubtful_units_is_that_of_their_next_jobs(register):
    found = "A,2025,severe, A,2026,severe, G,2000,severe, G,2001,severe, H,2000,poor, H,2001,poor,"
    plan = register(found, "A,1, G,1, H,1,", budget=800)
    jobs = {unit.unit: unit for unit in plan.units}
    said = facts(plan, "money_for_doubtful")
    assert sorted(jobs[name].due_in for name in "GH") == [0, 1]
    assert (said.kind, said.names) == ("gone", ["G", "H"])
    assert [said.now, said.later] == [
        unit.expected_cost for unit in sorted((jobs["G"], jobs["H"]), key=lambda unit: unit.due_in)
    ]
    assert "money_for_doubtful" not in kinds(register(found, "A,1, G,1, H,1,", budget=9000))
    assert "money_for_doubtful" not in kinds(register(found, "A,3, G,0.005, H,0.005,", budget=800))


@pytest.mark.parametrize(
    ("done", "ahead", "due"),
    [
        ("2026", "2026", []),
        ("2025", "2026", [0]),
        ("2026", "2025", []),
        ("2026", "2027", [1]),
        ("2027", "2026", [0]),
        ("2026", "2026 2026", []),
        ("2026", "2025 2026", []),
        ("2025", "2025 2026 2028", [0, 2]),
        ("2024", "2025 2027", [0, 1]),
        ("2026", "2026.5 2026.75", [0]),
        ("2025.9 2026", "2026.5 2026.75", []),
    ],
)
@pytest.mark.parametrize("work", ["revise", "overlay"])
def test_committed_work_is_over_once_the_log_has_it(work, done, ahead, due, register):
    found = "A,2023,good, B,2023,good, " + " ".join(f"A,{time},,{work}" for time in done.split())
    jobs = " ".join(f"A,{time},{work}" for time in ahead.split()) + f" B,2029,{work}"

    def plan():
        register(found, "A,1, B,1,", jobs, PROBLEMS["treatments"])

    committed = first_subproblem(plan).committed
    assert [job.due_in for job in committed.jobs.get(0, ())] == due
    assert [job.due_in for job in committed.jobs[1]] == [3]
    assert committed.overdue == [0] * (done == "2024")
    assert committed.first_time.get(0, 2026) >= 2026


def test_other_work_does_not_end_a_commitment(register):
    plan = register(
        "A,2025,fair,seal A,2026,,revise", "A,1,", "A,2025,overlay", PROBLEMS["treatments"]
    )
    assert (plan.units[0].action, plan.units[0].due_in, plan.units[0].committed) == (
        "overlay",
        0,
        True,
    )


def test_committed_work_that_cannot_be_counted_is_named(register):
    plan = register("A,2026,good, B,2026,good,", "A,1, B,,", "B,2027,revise")
    assert (facts(plan, "committed_left_out").names, plan.skipped) == (["B"], {"no size": ["B"]})
    never_revised = (
        CULVERT.replace("revision_cost: 180", "")
        .replace("revision_cost: 220", "")
        .replace("revision_cost: 380", "")
    )
    with pytest.raises(qcontrol.QcontrolError, match="no state has a revision_cost"):
        register("A,2026,good,", "A,1,", "A,2027,revise", never_revised)


@pytest.mark.parametrize(
    ("gap", "is_approximate", "overrun", "expected"),
    [
        (0.011, True, [[0, 0], [0, 0]], ["plan_gap_open"]),
        (0.009, True, [[0, 0], [0, 0]], []),
        (0.5, False, [[0, 7], [0, 0]], ["caps_overrun"]),
        (0.5, False, [[0, 0], [2, 0]], ["target_overrun"]),
    ],
)
def test_an_open_gap_and_an_overrun_are_warned_of(gap, is_approximate, overrun, expected):
    scenario = SimpleNamespace(
        budget=SimpleNamespace(gap=gap, is_approximate=is_approximate),
        overrun=np.array(overrun),
        limits=SimpleNamespace(fleet_size=50, lasts=0),
    )
    request = SimpleNamespace(targets=[SimpleNamespace(state="poor", share=0.1)])
    warnings = list(doubts.about_limits(scenario, [], request))
    assert kinds(warnings) == expected
    if expected == ["caps_overrun"]:
        assert facts(warnings, "caps_overrun").amount == 7
    if expected == ["target_overrun"]:
        assert facts(warnings, "target_overrun").share == pytest.approx(0.14)


@pytest.mark.parametrize(
    "name", ["exact", "exact, with a limit", "treatments", "fallible and blind"]
)
def test_the_size_of_a_plan_is_known_beforehand(name, monkeypatch):
    options = {"budget": 2500, "horizon": 12}
    monkeypatch.setattr(tuning, "MOST_REFINEMENTS", 0)
    work = partial(plan_of, culvert_rows(0, 30), PROBLEMS[name], SIZED, **options)
    (subproblem,), relaxation, *_ = calls_of(planner, "round_today", work)[0]
    graph = relaxation.master.graph
    problem = subproblem.problem
    assert limits.steps_of_node(problem) == (13 if problem.needs_chart else 5)
    assert limits.steps_needed([subproblem], 12) == pytest.approx(graph.edge_count, rel=0.6)
    assert limits.steps_needed([subproblem] * 2, 12) == 2 * limits.steps_needed([subproblem], 12)
    assert limits.most_periods([subproblem], 12, limits.steps_needed([subproblem], 12)) == 12
    assert limits.most_periods([subproblem], 12, limits.steps_needed([subproblem], 7)) == 7
    assert limits.most_periods([subproblem], 12, 0) == 1


@pytest.mark.parametrize(
    "options", [{"budget": 5}, {"versus": [5]}, {"at_most": {"b": 0.9}}, {"budget": "least"}]
)
def test_a_plan_that_is_too_large_is_refused_before_it_is_forecast(options):
    forecasts = calls_of(
        scenarios, "unconstrained_plan", lambda: refusal("A,0,b", horizon=4000, **options)
    )
    assert [periods for _, periods in forecasts] == [10]


def test_a_small_plan_is_forecast_once_for_all_its_budgets():
    forecasts = calls_of(
        scenarios,
        "unconstrained_plan",
        lambda: plan_of("A,0,b", horizon=3, budget=5, versus=[7, None]),
    )
    assert [periods for _, periods in forecasts] == [3]


def test_too_many_size_classes_are_refused(monkeypatch):
    def plan():
        return plan_of(culvert_rows(0, 30), CULVERT, SIZED, budget=600, horizon=6)

    edges = calls_of(planner, "dual_ascent", plan)[0][0].graph.edge_count
    monkeypatch.setattr(time_expanded, "MAX_PLAN_STEPS", 0.7 * edges)
    assert plan().budget.extra_cost > 0
    monkeypatch.setattr(time_expanded, "MAX_PLAN_STEPS", 0.49 * edges)
    with pytest.raises(qcontrol.QcontrolError, match="a copy for each size"):
        plan()


@pytest.mark.parametrize(
    ("budget", "classes"),
    [(30, 2), (80, 1), ("1 per 4 months", 2), ("80 per 2 years", 1), ([99, 20], 2), (0.5, 1)],
)
def test_for_ever_is_shorter_where_sizes_make_the_plan_larger(budget, classes):
    """The jobs cost 1 and 20, for units of the sizes 1 and 4."""

    def plan():
        plan_of("A,0,b,1 B,0,b,4", TWO_STATES, SIZED, budget=budget, horizon=2, budget_lasts="ever")

    _, periods, steps = calls_of(lasting, "most_periods", plan)[0]
    assert (periods, steps) == (2 + 7, 1e6 / classes)


@pytest.mark.parametrize(
    ("least", "needed"), [(100, 100), (100, 100.3), (100, 131), (0, 0.5), (100, 1e9)]
)
def test_the_least_amount_that_works_is_found_to_half_a_percent(least, needed):
    tried = []

    def within(amount):
        tried.append(amount)
        return (
            SimpleNamespace(overrun=np.array([0, amount < needed]))
            if amount > 0.99 * needed
            else None
        )

    found = shortfall._first_workable(
        SimpleNamespace(within=within), float, least, scale=least or 1
    )
    if needed == 1e9:
        assert (found, len(tried)) == (None, 12)
    else:
        assert needed <= found.limits <= needed + 0.0041 * max(needed, 1)
        assert len(tried) <= {100: 1, 100.3: 2}.get(needed, 15)


@pytest.mark.parametrize(
    ("amount", "digits", "rounded"),
    [(0, 4, 0), (0.31234, 4, 0.3124), (123_401, 4, 123_500), (0.1011, 3, 0.102)],
)
def test_an_amount_that_would_do_is_rounded_up(amount, digits, rounded):
    assert shortfall._rounded_up(amount, digits) == rounded


@pytest.mark.parametrize("horizon", [1, 2])
def test_every_cap_is_raised_alike_for_what_is_forced(horizon):
    caps = [2, 3][:horizon]
    rows = " ".join(f"{at},-1,a" for at in range(10))
    fault = refusal(rows, TWO_STATES + "max_interval: 1", today=0, budget=caps, horizon=horizon)
    amounts = fault.message.partition("budget=")[2].removesuffix(" would do").strip("'").split(",")
    assert list(map(float, amounts)) == pytest.approx([10, 11][:horizon], rel=0.005)
    assert fault.hint == "or raise the limit"


def test_the_best_share_that_can_be_met_is_that_of_revising_every_unit():
    rows = " ".join(f"{at},0,b" for at in range(10))
    assert "is b=10.1%; a later" in refusal(rows, at_most={"b": 0.05}, horizon=2).hint
    assert "is b=55.1%; budget=200" in refusal(rows, at_most={"b": 0.1}, horizon=2, budget=100).hint


@pytest.mark.parametrize(("per", "caps"), [("121 years", 121), ("122 years", 1)])
def test_a_budget_is_lengthened_to_the_end_of_its_cap_by_at_most_120_periods(per, caps):
    assert len(plan_of("A,0,b", budget=f"1e6 per {per}", horizon=1).budget.caps) == caps


def test_a_limit_in_any_state_is_named_as_what_forces_the_spending():
    problem = TWO_STATES.replace("running_cost: 0}", "running_cost: 0, max_interval: 1}")
    assert refusal("A,0,a", problem, budget=0.5, horizon=2).message.startswith(
        "max_interval forces"
    )


def test_even_caps_are_named_once():
    fault = refusal("A,0,a", TWO_STATES + "max_interval: 1", budget=[0.5, 0.5], horizon=2)
    assert re.search(r"budget=1(\.00\d)? would do", fault.message)


@pytest.mark.parametrize(
    ("needs", "least"),
    [
        (lambda room: 300, 200),  # whichever jobs fit
        (lambda room: 40 if room >= 450 else np.inf, 350),  # only the job of 450 helps
        (lambda room: 40 if room >= 900 else 600, 500),
        (lambda room: 40 if room >= 450 else 600, 350),
        (lambda room: 1200, 1100),
        (lambda room: 0, 0),
    ],
)
def test_the_least_raise_lets_in_the_jobs_that_it_needs(needs, least):
    """The cap is 100, and the dearest job 900. `needs` gives the cap for the jobs that fit."""
    own = calls_of(scenarios, "period_totals", partial(plan_of, "A,0,b", budget=100, horizon=2))[0][
        1
    ]
    planner = SimpleNamespace(
        dearest_job=lambda: 900, least_raise=lambda _, __, caps: max(needs(caps[0]) - 100, 0)
    )
    assert least <= shortfall._least_money(planner, own) <= 1.005 * least
