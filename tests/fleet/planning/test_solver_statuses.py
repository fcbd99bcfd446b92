"""A budget with costs that are far apart, and with each way in which HiGHS can stop."""

import highspy
import pytest
from conftest import ROOT, run, run_json

COSTS, LOG = ROOT / "problems" / "culvert.yaml", ROOT / "problems" / "culvert-log.csv"
COATED = """period: year
inspection_cost: 25
states:
  - {name: sound, running_cost: 1, revision_cost: 200}
  - {name: rusty, running_cost: 30, revision_cost: 220}
  - {name: holed, repair_cost: 600}
transitions: {sound: {sound: 0.8, rusty: 0.2}, rusty: {rusty: 0.8, holed: 0.2}}
treatments:
  - {name: paint, cost: 4, blind: true, transitions: {sound: {sound: 0.98, rusty: 0.02}}}
"""


@pytest.fixture(scope="module")
def planned():
    problem = run("fit", LOG, "--problem", COSTS, "--until", 2026).stdout

    def plan(*settings, status=0):
        options = [part for setting in settings for part in ("--set", setting)]
        arguments = "plan", "-", LOG, "--budget", 6000, "--horizon", 8, *options
        if status:
            return run(*arguments, stdin=problem, status=status).stderr
        return run_json(*arguments, stdin=problem)

    return plan


def test_a_ruinous_failure_scales_the_extra_cost(planned):
    plans = {cost: planned(f"states.collapsed.repair_cost={cost}") for cost in (3e8, 1e12, 1e30)}
    ratios = [plan["budget"]["extra_cost"] / cost for cost, plan in plans.items()]
    assert ratios == pytest.approx([ratios[0]] * 3, rel=1e-3)
    for plan in plans.values():
        assert max(period["spending"] for period in plan["forecast"]) <= 6000 * (1 + 1e-6)


@pytest.mark.parametrize("cost", [1e12, 1e20])
def test_a_prohibitive_treatment_changes_nothing(cost, planned):
    gilded = planned(f"treatments=[{{name: gild, cost: {cost}, effect: {{poor: good}}}}]")
    assert gilded["budget"]["extra_cost"] == pytest.approx(planned()["budget"]["extra_cost"])


@pytest.mark.parametrize("status", ["kNotset", "kSolveError", "kIterationLimit", "kUnknown"])
def test_only_infeasible_means_that_the_budget_is_too_small(status, planned, monkeypatch):
    stopped = getattr(highspy.HighsModelStatus, status)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: stopped)
    stderr = planned(status=1)
    assert "HiGHS could not solve" in stderr
    assert "max_interval" not in stderr


def test_a_blind_treatment_is_left_out_when_there_is_no_money(write):
    log = write("log.csv", "unit,time,state\nA,2025,rusty\nB,2024,sound\n")
    plan = run_json("plan", write("p.yaml", COATED), log, "--budget", 0)
    assert max(period["spending"] for period in plan["forecast"]) == pytest.approx(0, abs=1e-9)
    assert plan["budget"]["extra_cost"] > 0


@pytest.mark.parametrize("readings", ["", "readings: {sound: {ok: 0.9, bad: 0.1}, rusty: bad}"])
@pytest.mark.parametrize("budget", [0, 3])
def test_what_treatments_left_out_cost_with_a_discount_and_sizes(readings, budget, write):
    log = write("log.csv", "unit,time,state,len\nA,2025,rusty,2\nB,2024,sound,5\n")
    problem = write("p.yaml", f"{COATED}discount_factor: 0.8\n{readings}")
    arguments = "plan", problem, log, "--size", "len", "--horizon", 60

    def present_cost(plan):
        """A repair is paid at the end of its period."""
        costs = [period["costs"] for period in plan["forecast"]]
        return sum(0.8**at * (sum(c.values()) - 0.2 * c["repair"]) for at, c in enumerate(costs))

    free, capped = run_json(*arguments), run_json(*arguments, "--budget", budget)
    assert max(period["spending"] for period in capped["forecast"]) <= budget + 1e-9
    extra = present_cost(capped) - present_cost(free)
    assert capped["budget"]["extra_cost"] == pytest.approx(extra, rel=1e-3)
