"""States that are down, a limit on downtime, and the costs that may be left out."""

import math
from dataclasses import replace

import numpy as np
import pytest
from conftest import run, run_json
from fleets import plan_of
from warned import facts, kinds

import qcontrol

VALVE = """\
inspection_cost: 400
inspection_time: 12 hours
states:
  - {name: free, lasts: 20 years}
  - {name: stuck, down: true, revision_cost: 1500}
"""


def downtime(interval):
    """With a test after so many years of running."""
    test = 0.5 / 365.25
    return 1 - 20 * -math.expm1(-interval / 20) / (interval + test)


def test_availability_leaves_out_a_state_that_is_down():
    problem = qcontrol.loads(VALVE)
    own = qcontrol.evaluate(problem, qcontrol.Policy.every(problem, "1 year", "stuck"))
    assert 1 - own.availability == pytest.approx(downtime(1), rel=1e-9)
    assert qcontrol.simulate(problem, own.policy).availability == pytest.approx(
        own.availability, abs=3e-4
    )
    assert run_json("check", "-", stdin=VALVE)["down"] == [False, True]


def test_a_limit_on_downtime_counts_the_proof_test():
    data = run_json("solve", "-", "--at-most", "downtime=1.5%", stdin=VALVE)
    interval = data["policy"][0]["interval"] / data["periods_per_year"]
    assert downtime(interval) == pytest.approx(data["limits"][0]["reached"])
    assert downtime(interval) <= 0.015 < downtime(1.002 * interval)
    assert data["gap"] < 1e-3
    assert "DowntimeIgnored" not in kinds(data)
    assert "Downtime: 1.5%" in run("solve", "-", "--at-most", "downtime=1.5%", stdin=VALVE).stdout


def test_too_many_tests_are_downtime_too_so_some_limits_cannot_be_met():
    least = min(map(downtime, np.linspace(0.1, 0.5, 400)))
    with pytest.raises(qcontrol.QcontrolError, match=r"downtime=1\.1[67]%"):
        qcontrol.solve(qcontrol.loads(VALVE), at_most={"downtime": 0.01})
    assert least == pytest.approx(0.0116, abs=1e-4)


def test_a_limit_on_the_state_alone_names_what_it_leaves_out():
    solution = qcontrol.solve(qcontrol.loads(VALVE), at_most={"stuck": 0.01})
    tests = solution.rates.inspections * solution.problem.inspection_time
    assert facts(solution, "DowntimeIgnored").downtime == pytest.approx(tests)


def test_a_machine_that_is_never_down_has_no_downtime_to_limit():
    with pytest.raises(qcontrol.QcontrolError, match="never down"):
        qcontrol.solve(qcontrol.loads(qcontrol.example("bearing")), at_most={"downtime": 0.01})


@pytest.mark.parametrize(
    ("first", "warns"),
    [("", False), (", running_cost: 0", False), (", running_cost: 3 a day", True)],
)
def test_a_running_cost_that_is_left_out_is_0(first, warns):
    problem = qcontrol.loads(VALVE.replace("20 years", f"20 years{first}"))
    assert problem.running_cost[1] == 0
    assert ("no_running_cost" in kinds(problem)) == warns


def random_machine(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 6))
    fails = size == 1 or rng.random() < 0.6
    wear = np.triu(rng.random((size, size + fails)) ** 2 + 3 * np.eye(size, size + fails))
    return {
        "transitions": wear / wear.sum(axis=1, keepdims=True),
        "running_cost": np.sort(rng.random(size)) * 40,
        "revision_cost": np.sort(rng.uniform(10, 40, size)),
        "repair_cost": 200 * rng.random() if fails else None,
        "max_interval": rng.choice([3, 40, np.inf]),
        "discount_rate": rng.choice([0, 0, 0.05]),
        "revision_time": rng.choice([0, 0.5]),
        "blind_revision": True,
    }


@pytest.mark.parametrize("seed", range(40))
def test_no_way_to_inspect_is_as_an_inspection_that_never_pays(seed):
    own = qcontrol.solve(qcontrol.Problem(**random_machine(seed)))
    dear = qcontrol.solve(qcontrol.Problem(**random_machine(seed), inspection_cost=1e5))
    assert own.objective == pytest.approx(dear.objective, rel=1e-9)
    assert own.lower_bound == pytest.approx(own.objective, rel=1e-8)
    assert own.rates.inspections == 0


def test_every_command_does_without_an_inspection():
    problem = qcontrol.Problem(
        lasts=["5 years", "2 years", "2 years"],
        revision_cost=10,
        repair_cost=200,
        blind_revision=True,
    )
    rules = {rule.rule: rule.objective for rule in qcontrol.compare(problem).rules}
    assert list(rules) == ["optimal", "run-to-failure", "age-based"]
    assert rules["optimal"] == pytest.approx(rules["age-based"])
    assert (
        qcontrol.evaluate(problem, qcontrol.Policy.every(problem, "2 years")).rates.inspections == 0
    )
    with pytest.raises(qcontrol.QcontrolError, match="has no way to"):
        qcontrol.evaluate(problem, qcontrol.Policy([False, True, True], [9, 9, 9]))
    yearly = replace(problem, period="year")
    for budget in (None, 12):
        plan = plan_of("A,2020,1\nB,2020,3\nC,2010,2", yearly, budget=budget)
        assert {unit.action for unit in plan.units} == {"revise"}
        assert not any(period.costs["inspection"] for period in plan.forecast)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VALVE.replace("inspection_cost: 400\n", ""), "'inspection_cost' is missing"),
        (
            VALVE.replace("inspection_cost: 400", "blind_revision: true"),
            "inspection_time cannot do",
        ),
        (VALVE + "  - {name: burst, down: true, repair_cost: 9}", "down does not belong here"),
    ],
)
def test_faults(text, message):
    with pytest.raises(qcontrol.QcontrolError, match=message):
        qcontrol.loads(text)
