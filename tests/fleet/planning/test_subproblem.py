"""One group's Markov decision process: its values, its nodes, and the grid of its beliefs."""

import numpy as np
import pytest
from conftest import ROAD
from fleets import SIZED, TWO_STATES, WORK, culvert_rows, first_subproblem, plan_of
from owner import CULVERT, PROBLEMS
from scipy.optimize import linprog
from scipy.stats import entropy

import qcontrol
from qcontrol.charts.conversion import controller_of
from qcontrol.fleet.planning.units import belief_grid, search
from qcontrol.fleet.planning.units.belief_grid import InterpolatingGrid
from qcontrol.fleet.planning.units.nodes import (
    FOUND,
    IN_RUN,
    NEW,
    TREATED,
    Commitment,
    InformationState,
    Nodes,
)
from qcontrol.fleet.planning.units.operations import NO_ACTION, Operations, whole_periods
from qcontrol.fleet.planning.units.search import NetworkSearch
from qcontrol.fleet.planning.units.unconstrained import unconstrained_plan

SLOW = {"inspection_time": 1, "states.poor.revision_time": 2, "states.failed.repair_time": 3}
LEFT_ALONE = """inspection_cost: 1
states:
  - {name: good, running_cost: 0, revision_cost: 400}
  - {name: fair, running_cost: 2, revision_cost: 400}
  - {name: poor, running_cost: 16, revision_cost: 400}
  - {name: severe, running_cost: 18, revision_cost: 400}
transitions: [[0.7, 0.3, 0, 0], [0, 0.8, 0.2, 0], [0, 0, 0.5, 0.5], [0, 0, 0, 1]]
"""
EXACT = {
    "plain": (CULVERT, {}),
    "limited": (CULVERT, {"max_interval": 2}),
    "treated": (PROBLEMS["treatments"], {"discount_rate": 0.1}),
    "slow": (PROBLEMS["treatments"], SLOW | {"treatments.overlay.time": 1}),
    "slow and discounted": (PROBLEMS["treatments"], SLOW | {"discount_rate": 0.1}),
    "left alone": (LEFT_ALONE, {}),
    "left alone, discounted": (LEFT_ALONE, {"discount_rate": 0.05}),
}


def subproblem_of(rows, problem, header="unit,time,state", **options):
    def plan():
        plan_of(rows, problem, header, today=0, horizon=1, **options)

    return first_subproblem(plan)


@pytest.mark.parametrize("name", EXACT)
def test_the_values_keep_to_bellmans_equation_in_every_node(name):
    problem = qcontrol.loads(*EXACT[name])
    subproblem = subproblem_of(culvert_rows(0, 40), problem, SIZED)
    values, operations = subproblem.value_function, subproblem.operations
    every_choice = NetworkSearch(values, operations, InterpolatingGrid(np.eye(4)))
    network = every_choice.network(subproblem.own_start.listed, periods=6)
    advice = values.advise(network.nodes)
    edges = network.edges
    assert np.bincount(edges.choice, edges.chance) == pytest.approx(1)
    later = np.bincount(edges.choice, edges.chance * advice.value[edges.target])
    worth = network.expected(operations.costs()) + np.where(
        network.ends_period, later / (1 + problem.discount_rate) - values.average_cost, later
    )
    for node in np.unique(network.node):
        own = network.node == node
        assert worth[own].min() == pytest.approx(advice.value[node], abs=1e-6)
        if not network.nodes.keys[node].down:
            action = NO_ACTION if advice.due_in[node] else advice.action[node]
            assert worth[own & (network.action == action)] == pytest.approx(
                [worth[own].min()], abs=1e-6
            )


@pytest.mark.parametrize("name", EXACT)
def test_the_total_cost_does_not_depend_on_where_the_forecast_ends(name):
    subproblem = subproblem_of(culvert_rows(0, 40), qcontrol.loads(*EXACT[name]), SIZED)
    costs = [unconstrained_plan(subproblem, periods).flow.total_cost() for periods in (1, 2, 9)]
    assert costs == pytest.approx([costs[0]] * 3)


@pytest.mark.parametrize("name", ["exact", "treatments", "fallible", "two methods"])
def test_a_delay_costs_what_is_lost_by_a_period_more(name):
    problem = qcontrol.loads(PROBLEMS[name])
    values = subproblem_of("A,-1,poor", problem).value_function
    beliefs = np.array([[0, 0.3, 0.4, 0.3], [0.1, 0.1, 0.8, 0]])
    now = values.in_run(beliefs, np.full(2, np.inf))
    ahead = beliefs @ problem.wear
    alive = ahead.sum(axis=1)
    running = beliefs @ problem.running_cost + (1 - alive) * 1500 - values.average_cost
    later = running + alive * values.in_run(ahead / alive[:, None], np.zeros(2)).value
    assert now.due_in.tolist() == [0, 0]
    assert now.delay_cost == pytest.approx(later - now.value)


def test_to_put_off_work_on_a_finding_costs_a_period_and_a_new_look():
    plan = plan_of("A,0,b")
    assert plan.units[0].delay_cost == pytest.approx(10 - plan.solutions[0].average_cost + 1)


def test_work_that_pays_for_itself_is_done_though_the_unit_is_left_alone_in_the_end():
    """A fair unit costs 16 less than a severe one for 5 years, so a patch for 30 pays."""
    problem = LEFT_ALONE + "treatments: [{name: patch, cost: {poor: 30}, effect: {poor: fair}}]"
    (unit,) = plan_of("A,0,poor", problem).units
    assert (unit.action, unit.due_in) == ("patch", 0)


@pytest.mark.parametrize("name", ["exact", "fallible", "blind, with an effect"])
def test_each_unit_stands_where_it_would_alone(name):
    """Units share a situation only if they are alike in everything."""
    problem = qcontrol.loads(PROBLEMS[name] + "max_interval: 5")
    jobs = ["", "revise"] + ["recoat"] * 2 * bool(problem.treatments)
    rng = np.random.default_rng(0)
    histories = {}
    for unit in range(30):
        first, last = sorted(rng.choice(range(-4, 1), 2, replace=False))
        state, work = rng.choice(["good", "fair", "poor"]), rng.choice(jobs)
        histories[unit] = f"{unit},{first},{state}, " + (f"{unit},{last},,{work}" if work else "")
    together = subproblem_of(" ".join(histories.values()), problem, WORK).fleet
    names = sorted(histories, key=str)
    assert len(together.chances) < 30
    for at in range(0, 30, 2):
        alone = subproblem_of(histories[names[at]], problem, WORK).fleet
        for field in ("chances", "elapsed", "age", "known", "is_open", "is_treated", "survival"):
            assert getattr(together, field)[together.situation[at]] == pytest.approx(
                getattr(alone, field)[0]
            )


@pytest.mark.parametrize(
    ("found", "chances"), [("A,0,a\nB,0,b\nC,0,b", [1 / 3, 2 / 3]), ("A,5,a", [0.5, 0.5])]
)
def test_a_unit_that_was_never_seen_is_like_the_others(found, chances, write):
    write("found.csv", f"unit,time,state\n{found}")
    write("units.csv", "unit\nA\nB\nC\nNew")
    problem = qcontrol.loads(TWO_STATES + "max_interval: 9")
    log = qcontrol.load_log(write("r.yaml", "findings: found.csv\ninventory: units.csv"), problem)
    new = qcontrol.plan(problem, log, today=0, horizon=1).units[-1]
    assert list(new.chances.values()) == pytest.approx(chances)
    assert (new.last_state, new.renewed, new.elapsed, new.action, new.due) == (
        None,
        False,
        0,
        "inspect",
        "0",
    )


def test_a_row_names_its_method_and_what_its_job_would_cost():
    work = plan_of("A,-9,fair B,0,severe", CULVERT, today=0).lists[0]
    chances = np.linalg.matrix_power(qcontrol.loads(CULVERT).wear, 9)[1]
    assert [(unit.action, unit.inspection) for unit in work] == [
        ("inspect", "inspection"),
        ("revise", None),
    ]
    if_done = chances[2:] @ [220, 380] / chances[2:].sum()
    assert work.wanted_jobs.job_cost == pytest.approx([4 + if_done, 380])
    assert work.wanted.tolist() == [0, 1] and [unit.last_state for unit in work] == [
        "fair",
        "severe",
    ]


@pytest.mark.parametrize(
    ("stage", "left", "committed", "expected"),
    [
        (IN_RUN, np.inf, (0, "revise"), ("revise", 0)),
        (FOUND, 3, (0, "revise"), ("revise", 0)),
        (NEW, 3, (0, "seal"), ("seal", 0)),
        (NEW, 3, (0, "revise"), ("revise", 1)),
        (TREATED, 3, (0, "seal"), ("seal", 1)),
        (IN_RUN, 3, (3, "seal"), ("seal", 3)),
        (IN_RUN, 3, (4, "seal"), ("inspect", 3)),
    ],
)
def test_committed_work_waits_only_for_work_of_the_same_period_and_for_the_limit(
    stage, left, committed, expected
):
    values = subproblem_of("A,0,good", ROAD.read_text()).value_function
    names = values.actions.names
    key = InformationState(
        stage, 0, left, committed=(Commitment(committed[0], names.index(committed[1])),)
    )
    advice = values.advise(Nodes([key], np.eye(1, 4)))
    assert (names[advice.action[0]], advice.due_in[0]) == expected
    assert np.isnan(advice.delay_cost[0])


@pytest.mark.parametrize(
    ("time", "lengths"), [(0, [(0, 1)]), (2, [(2, 1)]), (1.25, [(1, 0.75), (2, 0.25)])]
)
def test_downtime_in_whole_periods_keeps_its_mean(time, lengths):
    assert whole_periods(time) == lengths


def test_what_each_operation_uses_of_the_limits():
    operations = Operations(qcontrol.loads(PROBLEMS["treatments"]), outside_budget=["seal"])
    money, any_state, poor = operations.uses([0, 2]).swapaxes(0, 1)
    assert money[:4].tolist() == [[4] * 4, [180, 180, 220, 380], [60, 60, 120, 120], [0] * 4]
    assert any_state == pytest.approx(operations.ends_period[:, None] * np.ones(4))
    assert poor[operations.stand].tolist() == [0, 0, 1, 1]
    assert poor[operations.run()] == pytest.approx([0, 0.1, 1, 0.9])
    assert poor[operations.run(0)] == pytest.approx([0, 0, 0.04, 0.9])


@pytest.mark.parametrize("seed", range(4))
def test_a_belief_is_interpolated_so_as_to_give_least_away(seed):
    rng = np.random.default_rng(seed)
    members = np.vstack([np.eye(3), rng.dirichlet([2, 2, 2], 9)])
    beliefs = rng.dirichlet([1, 1, 1], 6)
    found = InterpolatingGrid(members).interpolate(beliefs)
    weights = np.zeros((6, 12))
    weights[found.row, found.member] = found.weight
    assert belief_grid.entropy(members) == pytest.approx(entropy(members, axis=1))
    assert weights @ members == pytest.approx(beliefs)
    for belief, own in zip(beliefs, weights, strict=True):
        most = -linprog(-entropy(members, axis=1), A_eq=members.T, b_eq=belief).fun
        assert own @ entropy(members, axis=1) == pytest.approx(most, abs=1e-6)


def test_a_grid_gains_the_urgent_beliefs_once_each():
    beliefs = np.array([[0.1, 0.9], [0.2, 0.8], [0.1, 0.9], [0.3, 0.7], [0.4, 0.6]])
    urgency = np.array([1e9, 0, 1e9, 1e-9, 1])
    for count, added in ((1, [0.1]), (2, [0.1, 0.4]), (9, [0.1, 0.4, 0.3])):
        assert (
            InterpolatingGrid(np.eye(2)).refined(beliefs, urgency, count).members[2:, 0].tolist()
            == added
        )


def test_after_blind_work_a_chart_goes_on_with_a_step_that_starts_with_it():
    values = subproblem_of("A,0,good", PROBLEMS["fallible and blind"]).value_function
    grid, steps = values.grid(), values._controller.steps
    beliefs = np.vstack([np.random.default_rng(0).dirichlet(np.ones(4), 20), np.eye(4)])
    treated, found = grid.interpolate(beliefs, 0).member, grid.interpolate(beliefs).member
    assert (steps.start[treated[:20] - 4] == 1).all() and treated[20:].tolist() == [0, 1, 2, 3]
    assert grid.revised in found and grid.members.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("most", [14, 25])
def test_merged_nodes_keep_the_mean_belief_and_each_belief_as_a_mixture(most):
    rng = np.random.default_rng(0)
    rows = [
        f"{unit},{time},{rng.choice(['good', 'fair', 'poor'])},{1 + unit % 3}"
        for unit in range(150)
        for time in rng.choice(range(-6, 0), 3, replace=False)
    ]
    subproblem = subproblem_of(" ".join(rows), PROBLEMS["fallible"], SIZED)
    own, merged = subproblem.own_start, subproblem.start(most)
    assert subproblem.start(len(own.listed.keys)) is own
    assert 0.5 * most < len(set(merged.node)) <= most
    sizes = subproblem.fleet.size
    for node in set(merged.node):
        units = merged.node == node
        mean = np.average(own.listed.beliefs[own.node[units]], 0, sizes[units])
        assert merged.listed.beliefs[node] == pytest.approx(mean)
        assert len(set(subproblem.advice.due_in[own.node[units]])) == 1
    row, member, weight = merged.information_relaxation
    mixed = np.zeros(own.listed.beliefs.shape)
    np.add.at(mixed, row, weight[:, None] * merged.listed.beliefs[member])
    assert mixed == pytest.approx(own.listed.beliefs)
    assert [key.origin for key in merged.listed.keys] == [
        -1 - at for at in range(len(merged.listed.keys))
    ]


def test_a_chart_gets_steps_that_suit_a_neglected_fleet():
    subproblem = subproblem_of("A,-9,poor B,-6,fair C,-1,severe D,-20,good", PROBLEMS["fallible"])
    extended = subproblem.value_function._controller
    as_solved = controller_of(subproblem.value_function.dynamics, subproblem.solution)
    after = (subproblem.fleet.chances[:, None] * subproblem.problem.readings.chances.T).reshape(
        -1, 4
    )
    after = after[after.any(axis=1)] / after[after.any(axis=1)].sum(axis=1, keepdims=True)
    is_blind = np.zeros(len(after), bool)
    before, now = (each.worth(after, is_blind).min(axis=1) for each in (as_solved, extended))
    small = 0.01 * extended.average_cost
    assert len(as_solved) < len(extended) <= len(as_solved) + 6
    assert (now <= before + 1e-9).all() and (before - now).max() > small
    assert (now - extended.backup(after, is_blind)[1]).max() <= small


def test_a_network_that_grows_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(search, "_MOST_VALUES", 4 * 30)
    assert plan_of("A,0,good", CULVERT, horizon=2).units
    with pytest.raises(qcontrol.QcontrolError, match="situations"):
        plan_of(culvert_rows(0, 40), CULVERT, SIZED, horizon=30, budget=500)


def test_nodes_with_other_choices_are_never_mixed():
    """Those that were found today can be acted on, and the others cannot."""
    rng = np.random.default_rng(1)
    rows = [
        f"{unit},{time},{rng.choice(['good', 'fair', 'poor'])}"
        for unit in range(80)
        for time in (-6, rng.integers(-5, -1), -(unit % 2))
    ]
    subproblem = subproblem_of(" ".join(rows), PROBLEMS["fallible"] + "max_interval: 4")
    merged = subproblem.start(12)
    row, member, weight = merged.information_relaxation
    assert np.bincount(row, weight) == pytest.approx(1)
    before, after = (
        [(key.stage, key.left) for key in each.listed.keys]
        for each in (subproblem.own_start, merged)
    )
    assert [before[at] for at in row] == [after[at] for at in member] and len(set(before)) == 2


def test_work_may_pay_only_through_the_work_that_it_makes_possible():
    """A poor unit costs 4 less than a severe one in all, and a fair one 84 less. So a lift for 10
    pays only since a patch for 30 can follow."""
    problem = f"""{LEFT_ALONE}treatments:
  - {{name: patch, cost: {{poor: 30}}, effect: {{poor: fair}}}}
  - {{name: lift, cost: {{severe: 10}}, effect: {{severe: poor}}}}
"""
    assert [unit.action for unit in plan_of("A,0,poor B,0,severe", problem).units] == [
        "patch",
        "lift",
    ]


@pytest.mark.parametrize("name", ["exact", "fallible"])
def test_time_lost_by_an_inspection_counts_in_the_cost_of_a_delay(name):
    problem = qcontrol.loads(PROBLEMS[name], {"inspection_time": 1})
    values = subproblem_of("A,-1,poor", problem).value_function
    belief = np.array([[0, 0.3, 0.4, 0.3]])
    ahead = belief @ problem.wear
    alive = ahead.sum()
    running = belief @ problem.running_cost + (1 - alive) * 1500 - values.average_cost
    now, then = (values.in_run(each, np.zeros(1)) for each in (belief, ahead / alive))
    assert now.delay_cost == pytest.approx(running + alive * then.value - now.value)


def test_merging_leaves_the_nodes_that_are_known_for_sure_as_they_are():
    rng = np.random.default_rng(0)
    rows = [
        f"{unit},{time},{rng.choice(['good', 'fair', 'poor'])},"
        for unit in range(150)
        for time in rng.choice(range(-6, 0), 3, replace=False)
    ]
    revised = [f"R{age},{-age},poor,revise" for age in range(8, 16)]
    subproblem = subproblem_of(" ".join(rows + revised), PROBLEMS["fallible"], WORK)
    own, merged = subproblem.own_start, subproblem.start(25)
    assert len(set(merged.node[-8:])) == 8 and 12 < len(set(merged.node[:-8])) <= 25
    assert merged.listed.beliefs[merged.node[-8:]] == pytest.approx(
        own.listed.beliefs[own.node[-8:]]
    )


def test_a_failure_counts_against_a_target_only_if_a_new_unit_does():
    operations = Operations(qcontrol.loads(CULVERT))
    uses = operations.uses([0, 1])[operations.run()]
    assert uses[1:] == pytest.approx(np.array([[1, 1, 1, 1], [0.08, 1, 1, 0.9]]))
