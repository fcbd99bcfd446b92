"""Plans in which a unit's age counts."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, run
from oracles import lives
from oracles.lives import distribution
from stays import exponential, machine, main_ages, part, pf, weibull
from warned import facts, kinds

import qcontrol

FAN = weibull(3, 5), weibull(2, 0.75)


def planned(tmp_path, problem, rows, header="unit,time,state,built", **options):
    """The times are years, and today is 2030."""
    path = tmp_path / "log.csv"
    path.write_text("\n".join([header, *rows]))
    built = {"built": "built"} if "built" in header else {}
    log = qcontrol.load_log(path, problem, period="year", **built)
    return qcontrol.plan(problem, log, **{"today": 2030, "span": "month"} | options)


def by_name(plan):
    return {unit.unit: unit for unit in plan.units}


def test_each_part_is_due_at_the_best_age_less_its_own(tmp_path):
    problem = part(weibull(3, 10), 100, 1000)
    age, _ = lives.best_age(distribution(**weibull(3, 10)), 100, 1000)
    rows = [f"{years},2030,running,{2030 - years}" for years in (0, 1, 3, 6, 40)]
    units = by_name(planned(tmp_path, problem, rows))
    for name, unit in units.items():
        assert unit.action == "revise"
        assert unit.due_in == pytest.approx(max(age - int(name), 0) * 12, abs=1)


def test_groups_sizes_and_a_discount_leave_each_part_its_own_best_age(tmp_path):
    means = {"soft": 10, "hard": 20}
    problems = [
        part(weibull(3, mean), 100, 1000, group=name, discount_rate="5% per year")
        for name, mean in means.items()
    ]
    rows = [f"{name}{size},2030,running,2029,{name},{size}" for name in means for size in (1, 3)]
    path = tmp_path / "log.csv"
    path.write_text("\n".join(["unit,time,state,built,kind,area", *rows]))
    log = qcontrol.load_log(path, problems[0], period="year", built="built", by="kind", size="area")
    units = by_name(qcontrol.plan(problems, log, today=2030, span="quarter"))
    for problem in problems:
        small, large = units[f"{problem.group}1"], units[f"{problem.group}3"]
        age = main_ages(qcontrol.solve(problem))[0]
        assert small.due_in == large.due_in == pytest.approx((age - 1) * 4, abs=1)
        assert (small.cost, large.cost) == (100, 300)


def test_an_old_unit_is_inspected_sooner_than_a_young_one(tmp_path):
    problem = pf(*FAN, 10_000)
    rows = ["young,2030,good,2029", "old,2030,good,2025", "worn,2030,worn,2026"]
    units = by_name(planned(tmp_path, problem, rows))
    assert units["young"].due_in > 2 * units["old"].due_in > 0
    assert units["old"].due_in == pytest.approx(
        12 * np.diff(main_ages(qcontrol.solve(problem)))[6], abs=1
    )
    assert (units["worn"].action, units["worn"].due_in) == ("revise", 0)
    assert (units["worn"].last_state, units["old"].last_state) == ("worn", "good")
    assert units["worn"].chances == pytest.approx({"worn": 1})


def test_the_chance_of_a_defect_today_follows_from_the_age(tmp_path):
    good, delay = (distribution(**stay) for stay in FAN)
    (unit,) = planned(tmp_path, pf(*FAN), ["A,2029,good,2025"]).units
    onsets = np.linspace(4, 5, 2001)[:-1] + 1 / 4000
    worn = (good.pdf(onsets) * delay.sf(5 - onsets)).mean()
    assert unit.chances["worn"] == pytest.approx(worn / (worn + good.sf(5)), rel=1e-3)


def test_a_revision_or_a_failure_starts_the_age_again(tmp_path):
    rows = ["A,2020,good,", "A,2029,worn,yes", "B,2029,failed,", "C,2029,good,", "D,2029,,yes"]
    plan = planned(tmp_path, pf(*FAN, 10_000), rows, "unit,time,state,revised")
    assert len({unit.due_in for unit in plan.units}) == 1
    assert facts(plan, "taken_as_new").units == ["C"]


@pytest.mark.parametrize(
    "problem",
    [pf(*FAN, 10_000), part(weibull(3, 4), 100, 1000), pf(weibull(3, 5), exponential(0.5), 20_000)],
    ids=["both age", "part", "delay without memory"],
)
def test_a_long_forecast_costs_what_solve_finds(problem, tmp_path):
    rows = [f"U{at},2030,good,{2030 - at / 12}" for at in range(40)]
    plan = planned(tmp_path, problem, rows, horizon="60 years")
    late = plan.forecast[240:]
    cost = sum(sum(period.costs.values()) for period in late) / len(late) * 12 / 40
    assert cost == pytest.approx(qcontrol.solve(problem).cost_per_time_unit, rel=0.025)
    assert sum(late[-1].states.values()) == pytest.approx(40)
    assert list(late[-1].states) == list(problem.states)


def test_the_forecast_of_failures_is_that_of_the_laws(tmp_path):
    problem = part(weibull(3, 10), 900, 1000)  # which runs on
    plan = planned(tmp_path, problem, ["A,2030,running,2026"], horizon=12)
    life = distribution(**weibull(3, 10))
    failures = sum(period.failures for period in plan.forecast)
    assert failures == pytest.approx(1 - life.sf(5) / life.sf(4), rel=1e-3)


def test_a_budget_and_a_target_are_kept_without_a_look_at_the_clock(tmp_path):
    rows = [f"U{at},2030,{'good' if at % 9 else 'worn'},{2029 - at % 6}" for at in range(90)]
    problem = pf(*FAN, 10_000)
    options = {"span": "quarter", "horizon": 12}
    free = planned(tmp_path, problem, rows, **options)
    short = planned(tmp_path, problem, rows, budget=12_000, **options)
    assert max(each.spending for each in free.forecast) > 20_000
    assert max(each.spending for each in short.forecast) <= 12_000 * (1 + 1e-9)
    assert short.budget.whole_units_cost > 0
    assert sum(x.failures for x in short.forecast) > sum(x.failures for x in free.forecast)
    aimed = planned(tmp_path, problem, rows, at_most={"worn": 0.03}, starting=2031, **options)
    assert max(each.states["worn"] for each in aimed.forecast[4:]) <= 2.7 * (1 + 1e-6)


def test_revising_a_later_stay_at_once_is_named_if_that_costs(tmp_path):
    costs = {"inspection_cost": 3, "revision_cost": 2000, "repair_cost": 30_000}
    problem = machine(exponential(3), weibull(6, 5), exponential(0.3), period="quarter", **costs)
    plan = planned(tmp_path, problem, ["A,2030,good,2028"], span="quarter")
    assert "revised_when_found" in kinds(plan)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"readings": qcontrol.Readings(["good", "worn"], [[0.9, 0.1], [0.2, 0.8]])},
            {},
            "with readings",
        ),
        (
            {"treatments": [qcontrol.Treatment("weld", 9, effect=[[1, 0], [1, 0]])]},
            {},
            "with treatments",
        ),
        ({}, {"span": "day"}, "over 600 ages"),
    ],
)
def test_what_a_plan_cannot_take_is_refused_by_name(changes, options, message, tmp_path):
    with pytest.raises(qcontrol.QcontrolError, match=message):
        planned(tmp_path, replace(pf(*FAN), **changes), ["A,2030,good,2028"], **options)


@pytest.mark.parametrize("output", ["plan.xlsx", "plan.html"])
def test_no_output_shows_a_cell(output, write, tmp_path):
    log = write(
        "log.csv",
        "unit,time,state,built\nA,2026-03-01,cracked,2020-01-01\nB,2026-02-01,good,2023-05-01",
    )
    problem = ROOT / "problems" / "fan-shaft.yaml"
    result = run(
        "plan", problem, log, "--built", "built", "--today", "2026-04-01", "--output", output
    )
    assert "\0" not in result.output
    content = (tmp_path / output).read_bytes()
    assert content
    assert output.endswith("xlsx") or not (
        b"\0" in content or b"\\u0000" in content or b"\\x00" in content
    )
