"""The planner's heuristics change no bound, so a fault in them shows only as more work or a wider
gap. Work is counted in the steps that `progress` reports, and not in seconds."""

from dataclasses import replace

import pytest
from fleets import SIZED, culvert_rows, plan_of
from owner import PROBLEMS

import qcontrol

TARGET = {"at_most": {"poor": 0.1}, "starting": 2}
# The problem, the units and the options; then the steps and the gap that must not be passed,
# which leave about 15% of room.
PLANS = {
    "a short budget": ("exact", 300, {"budget": 5000, "horizon": 12}, 40, 0.0005),
    "a few units": ("treatments", 12, {"budget": 500, "horizon": 8}, 19, 0.018),
    "a pooled cap": ("treatments", 12, {"budget": "800 per 3 years", "horizon": 6}, 19, 0.0005),
    "a target": ("treatments", 100, {"budget": 6000, "horizon": 8, **TARGET}, 20, 0.0005),
    "a target for a few": ("exact", 12, {"horizon": 5, "at_most": {"poor": 0.04}}, 14, 0.065),
    "forced inspections": ("exact, with a limit", 40, {"budget": 800, "horizon": 10}, 44, 0.006),
    "the least budget": ("exact", 100, {"budget": "least", "horizon": 5, **TARGET}, 82, 0.003),
    "readings": ("fallible", 60, {"budget": 1500, "horizon": 4}, 37, 0.002),
    "blind work": ("blind, slowing the wear", 60, {"budget": 1200, "horizon": 6}, 38, 0.002),
    "both": ("fallible and blind", 60, {"budget": 1500, "horizon": 3}, 37, 0.001),
}


def counted_plan(problem, rows, **options):
    steps = []
    plan = plan_of(
        rows, problem, SIZED, today=0, progress=lambda done, _: steps.append(done), **options
    )
    assert steps == list(range(1, len(steps) + 1))
    return plan, len(steps)


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_takes_few_steps_to_a_small_gap(name):
    problem, units, options, most_steps, widest_gap = PLANS[name]
    plan, steps = counted_plan(PROBLEMS[problem], culvert_rows(2, units), **options)
    assert steps <= most_steps
    assert plan.budget.gap <= widest_gap


@pytest.mark.parametrize(
    "name", ["a short budget", "a target", "a target for a few", "forced inspections", "blind work"]
)
@pytest.mark.parametrize(("money", "size"), [(2.0**20, 1), (2.0**-6, 2.0**16)])
def test_the_units_of_money_and_size_change_no_step(name, money, size):
    """Powers of two scale a number without rounding it."""
    text, units, options, *_ = PLANS[name]
    problem = qcontrol.loads(PROBLEMS[text] + "discount_rate: 0.05")
    costs = ("running_cost", "inspection_cost", "revision_cost", "repair_cost")
    dearer = replace(
        problem,
        treatments=[replace(each, cost=each.cost * money) for each in problem.treatments],
        **{key: getattr(problem, key) * money for key in costs},
    )
    budget = {"budget": options["budget"] * money * size} if "budget" in options else {}
    plan, steps = counted_plan(problem, culvert_rows(2, units), **options)
    scaled, own_steps = counted_plan(dearer, culvert_rows(2, units, size), **options | budget)
    assert own_steps == steps
    assert scaled.budget.whole_units_cost == pytest.approx(
        plan.budget.whole_units_cost * money * size
    )
    assert [(unit.action, unit.due_in) for unit in scaled.units] == [
        (unit.action, unit.due_in) for unit in plan.units
    ]
