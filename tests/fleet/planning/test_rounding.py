"""From shares to whole units: first fit, the knapsack, the repair of a cap, and taking turns."""

from functools import partial
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from fleets import SIZED, TWO_STATES, calls_of, culvert_rows, plan_of
from owner import CULVERT, PROBLEMS
from warned import kinds

import qcontrol
from qcontrol.fleet.planning import tuning
from qcontrol.fleet.planning.budget import first_fit, knapsack, planner, rollout, rounding, turns
from qcontrol.fleet.planning.units.nodes import FOUND, IN_RUN, LISTED
from qcontrol.fleet.planning.units.operations import AMOUNTS, FROM_BUDGET, NO_ACTION


def relaxed(rows, problem=CULVERT, header="unit,time,state", **options):
    """The subproblems, their relaxation and the allowance, as rounding gets them."""
    calls = calls_of(
        planner, "round_today", lambda: plan_of(rows, problem, header, today=0, **options)
    )
    return calls[0][:3]


@pytest.mark.parametrize("seed", range(12))
def test_first_fit_is_that_of_a_plain_loop(seed):
    """Node 0 has the choices 0 to 2, and node 1 the choices 3 and 4."""
    rng = np.random.default_rng(seed)
    network = SimpleNamespace(node=np.array([0, 0, 0, 1, 1]), listed=2)
    nodes, sizes = rng.integers(2, size=30), rng.integers(1, 9, 30).astype(float)
    shares = np.append(rng.dirichlet([3, 3, 3]), [0, 1] if seed % 3 else [0.5, 0.5])
    spending = rng.permutation(5).astype(float)
    expected = {}
    for node in (0, 1):
        units = np.flatnonzero(nodes == node)
        in_use = np.flatnonzero((network.node == node) & (shares > 0))
        *dearer, cheapest = sorted(in_use, key=lambda choice: -spending[choice])
        room = {choice: shares[choice] * sizes[units].sum() for choice in dearer}
        for unit in units:
            choice = next((each for each in dearer if sizes[unit] <= room[each]), cheapest)
            room[choice] = room.get(choice, 0) - sizes[unit]
            expected[unit] = choice
    choices = first_fit._choices(network, shares, spending, nodes, sizes)
    assert dict(enumerate(choices)) == expected


def test_a_unit_that_just_fits_is_taken():
    assert first_fit._fitting(np.array([2.0, 4, 3, 1]), 5).tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("jobs", "is_short", "whole"),
    [
        (2.6, True, 2),
        (2.6, False, 3),
        (2.2, False, 3),
        (3 - 1e-12, True, 3),
        (0.4, True, 0),
        (7.2, False, 7.5),
    ],
)
def test_the_work_on_one_finding_is_a_whole_number_of_jobs(jobs, is_short, whole):
    """Of 7.5 units that are found in node 1, some get the dear choice. Node 0 is a listed one."""
    network = SimpleNamespace(
        layers={LISTED: slice(0, 2)},
        node=np.array([0, 0, 1, 1, 1, 2]),
        operations=SimpleNamespace(uses=lambda _: np.zeros((1, 1))),
        expected=lambda _: np.array([0, 1, 0, 50, 9, 5.0]),
    )
    flow = np.array([4.5, 4.5, 7.5 - jobs, jobs, 0, 1.5])
    shares = flow / [9, 9, 7.5, 7.5, 7.5, 1.5]
    first_fit._whole_jobs(network, shares, flow, is_short)
    assert shares == pytest.approx([0.5, 0.5, 1 - whole / 7.5, whole / 7.5, 0, 1])


@pytest.mark.parametrize("size", [1, 2])
def test_first_fit_leaves_the_money_that_makes_no_whole_job(size):
    """Each job costs 4 + 380, and the money is for 2.6 of them."""
    rows = " ".join(f"{at},-1,severe,{size}" for at in range(5))
    problem = CULVERT + "max_interval: 1"
    subproblems, relaxation, _ = relaxed(
        rows, problem, SIZED, budget=[1000 * size, 9000], horizon=3
    )
    batches = first_fit.first_fit(subproblems, relaxation.master, relaxation.optimum)
    today = rollout.whole_today(subproblems, relaxation.master.graph, batches)
    assert today.use[0, 0] == pytest.approx(size * (5 * 4 + 2 * 380))


@pytest.mark.parametrize("seed", range(16))
def test_the_knapsack_is_solved_as_by_trying_everything(seed):
    """Row 1 has no limit, and in some seeds no option uses row 2."""
    rng = np.random.default_rng(seed)
    prices = np.array([[rng.uniform(0, 3)], [7.0], [rng.uniform(0, 500)]])
    master = SimpleNamespace(
        is_limited=np.array([[True], [False], [True]]),
        usual_use=np.array([[200.0], [1], [1]]),
        job_value=lambda _: 600.0,
    )
    scales = [100, 400, 1, seed % 4 > 0]
    margins = [
        knapsack._Margin(0, np.arange(units), np.arange(3), None, rng.random((3, 4)) * scales, None)
        for units in (1, 2, 3)
    ]
    left = np.array([1300, 0, 3.3 * scales[3]])
    waste = [1, 0.001][seed % 2]

    def loss(totals):
        slack = (left - totals[1:])[[0, 2]]
        return (
            totals[0] + slack @ (prices[[0, 2], 0] * [waste, 1]) if (slack >= 0).all() else np.inf
        )

    options = [each.quantities for each in margins for _ in each.places]
    least = min(loss(np.sum(chosen, axis=0)) for chosen in product(*options))
    counts = knapsack._knapsack(master, prices, margins, left, 1e-6, waste)
    assert [own.sum() for own in counts] == [1, 2, 3]
    found = loss(sum(own @ each.quantities for own, each in zip(counts, margins, strict=True)))
    assert found == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_todays_list_is_the_best_set_of_whole_jobs(seed):
    """Each revision saves the same for its size, so the best set is the fullest."""
    sizes = np.random.default_rng(seed).integers(10, 60, 8)
    rows = " ".join(f"{at},0,b,{size}" for at, size in enumerate(sizes))
    plan = plan_of(rows, TWO_STATES, SIZED, budget=[20 * 97.5, 1e6], horizon=3)
    fullest = max(total for chosen in product((0, 1), repeat=8) if (total := sizes @ chosen) <= 97)
    assert plan.forecast[0].spending == pytest.approx(20 * fullest)


@pytest.mark.parametrize("seed", range(6))
def test_of_alike_units_the_worse_score_goes_first_whichever_way_they_are_rounded(seed):
    rng = np.random.default_rng(seed)
    scores = rng.permutation(np.arange(10, 50))
    sizes = rng.choice([3, 7], 40)
    rows = " ".join(f"{at},0,{scores[at]},{sizes[at]}" for at in range(40))
    options = {"log": {"bands": [60]}, "budget": 20 * (25.5 + seed), "horizon": 12}
    units = {int(unit.unit): unit for unit in plan_of(rows, TWO_STATES, SIZED, **options).units}
    for size in (3, 7):
        due = [units[at].due_in for at in np.argsort(scores) if sizes[at] == size]
        assert due == sorted(due) and len(set(due)) > 2


def test_a_job_is_dated_when_the_money_for_all_of_it_has_come_together():
    """Each year has 42 for jobs of 1 + 20 for each unit of size, and the larger goes first."""
    rows = "s,-1,b,1 L,-1,b,2 m,-1,b,1.5 t,-1,b,0.5 XL,-1,b,2"
    problem = TWO_STATES.replace("0.9, 0.1", "0.9999, 0.0001")
    units = plan_of(rows, problem, SIZED, today=0, budget=[0, 42], horizon=8).units
    assert {unit.unit: unit.due_in for unit in units} == {"L": 1, "XL": 2, "m": 3, "s": 4, "t": 4}


def test_a_turn_is_the_share_of_its_queue_up_to_and_including_the_unit():
    queue, sizes = np.array([7, 2, 7, 7, 2, 4]), np.array([1.0, 3, 2, 5, 1, 0])
    turn = turns._turns(queue, sizes)
    assert turn == pytest.approx([1 / 8, 3 / 4, 3 / 8, 1, 1, 1], abs=1e-4)
    assert (turn < 1).all()  # so that the last unit is served by a share of 1


def test_turns_go_to_the_dearest_choice_first_and_to_running_last():
    amounts = np.zeros((3, len(AMOUNTS), 2))
    amounts[:, FROM_BUDGET] = [[0, 0], [9, 4], [1, 30]]
    network = SimpleNamespace(
        node=np.array([0, 1, 1, 1, 2, 2]),
        action=np.array([NO_ACTION, NO_ACTION, 0, 1, NO_ACTION, 0]),
        operation=np.array([0, 0, 1, 2, 0, 1]),
        operations=SimpleNamespace(amounts=amounts),
    )
    shares = np.array([1, 0.5, 0.3, 0.2, 0, 1])
    nodes, turn = np.array([1, 1, 1, 1, 2, 0]), np.array([0.1, 0.35, 0.6, 1, 0.4, 0.7])
    choices, later = turns._taking_turns(network, shares, nodes, turn)
    assert choices.tolist() == [3, 2, 1, 1, 5, 0]
    assert later == pytest.approx([0.5, 0.5, 0.2, 1, 0.4, 0.7])


@pytest.mark.parametrize(
    ("excess", "put_off"),
    [(0.25, [0, 0, 0.5]), (20.5, [0, 0.2, 1]), (115.5, [0.5, 1, 1]), (999, [1, 1, 1])],
)
def test_the_work_that_loses_least_for_its_money_is_put_off_first(excess, put_off):
    """The first three nodes lose 2, 0.6 and 0.2 for each unit of money. The last cannot wait."""
    graph = SimpleNamespace(
        node=np.arange(4).repeat(2), is_idle=np.array([1, 0, 1, 0, 1, 0, 0, 0], bool)
    )
    before = np.array([0, 1, 0.2, 0.8, 0, 1, 0, 1])
    share = before.copy()
    advantage = np.array([3, 0, 6, 0, 10, 0, 0, 0.0])
    size = np.array([0, 20, 0, 10, 0, 0.01, 0, 1])
    spending = np.array([0, 30, 0, 100, 0, 0.5, 0, 50])
    rollout._put_off(graph, share, advantage, size, spending, excess)
    assert share[1::2] == pytest.approx(before[1::2] * (1 - np.append(put_off, 0)))
    assert share[::2] + share[1::2] == pytest.approx(1)


def test_what_a_layer_spends_adds_up_to_the_forecast():
    subproblems, relaxation, _ = relaxed(
        culvert_rows(1, 40), CULVERT, SIZED, budget=2000, horizon=4
    )
    graph, share = relaxation.master.graph, relaxation.optimum.share
    before = rollout.split_today(subproblems, graph)
    spending, size = rollout._spending(graph, before, share, LISTED)
    assert spending.sum() == pytest.approx(2000)
    assert size.sum() == pytest.approx(subproblems[0].fleet.size.sum())
    assert not rollout._spending(graph, before, share, IN_RUN)[1].any()
    on_findings, found = rollout._spending(graph, before, share, FOUND)
    assert found == pytest.approx(relaxation.optimum.flow * (found > 0))
    assert on_findings == pytest.approx(found * graph.use[0])


@pytest.mark.parametrize("budget", [1500, "4500 per 3 years"])
def test_a_rollout_keeps_to_a_cap_that_its_shares_would_pass(budget):
    subproblems, relaxation, _ = relaxed(
        culvert_rows(1, 40), CULVERT, SIZED, budget=budget, horizon=6
    )
    master = relaxation.master
    lower = type(master)(master.graph, master.supply, 0.97 * master.limits)
    rolled, _ = rollout.roll_out(
        lower, rollout.split_today(subproblems, master.graph), relaxation.optimum
    )
    by_cap = rolled.use[0].reshape(-1, 1 if budget == 1500 else 3).sum(axis=1)
    cap = lower.limits[0, 0]
    assert by_cap[0] == pytest.approx(cap) and by_cap.max() <= cap * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_with_readings_the_real_units_meet_a_target_and_only_just(seed):
    options = {"at_most": {"poor": 0.03}, "starting": 2, "effort": qcontrol.Effort(0.05)}
    plan = plan_of(
        culvert_rows(seed, 30), PROBLEMS["fallible"], SIZED, today=0, horizon=4, **options
    )
    sizes = np.array([list(period.states_by_size.values()) for period in plan.forecast[2:]])
    assert 0.0295 < (sizes[:, 2:].sum(axis=1) / sizes.sum(axis=1)).max() <= 0.03 + 1e-9
    assert "target_overrun" not in kinds(plan)


@pytest.mark.parametrize(
    ("outcomes", "tries", "chosen"),
    [
        ([(0.5, 0, 0)], 1, 0),
        ([(3, 0, 0), (0.5, 0, 0)], 2, 1),
        ([(2, 0, 0), (3, 0, 0)], 2, 0),
        ([(0, 0, 1), (3, 0, 0)], 2, 1),
        ([(0, 1, 0), (0, 0, 9), (0, 0, 5), (0, 0, 7)], 4, 2),
        ([(0, 0, 2), (0, 0, 1), (0.5, 0, 0)], 3, 2),
    ],
)
def test_roundings_are_tried_until_one_is_good_enough(outcomes, tries, chosen, monkeypatch):
    """Each has its loss in allowances, and its overruns today and later. Today's counts most."""
    subproblems, relaxation, allowance = relaxed(
        culvert_rows(1, 40), CULVERT, SIZED, budget=2000, horizon=3
    )
    made = []

    def after_today(*_):
        loss, today, later = outcomes[len(made)]
        rolled = SimpleNamespace(total_cost=relaxation.cost + loss * allowance)
        prices = relaxation.optimum.dual.prices
        made.append(rounding.RoundedPlan([], rolled, None, prices, np.array([[today, later, 0.0]])))
        return made[-1]

    monkeypatch.setattr(rounding, "_after_today", after_today)
    assert rounding.round_today(subproblems, relaxation, allowance, lambda: None) is made[chosen]
    assert len(made) == tries


@pytest.mark.parametrize(("first_cap", "searches"), [(200, 0), (200.001, 0), (210, 1)])
def test_the_knapsack_is_only_for_money_that_first_fit_leaves(first_cap, searches):
    rows = " ".join(f"{at},0,b" for at in range(30))
    calls = calls_of(
        rounding, "knapsack_at_margin", lambda: plan_of(rows, budget=[first_cap, 999], horizon=3)
    )
    assert len(calls) == searches


def test_rounding_may_add_half_of_the_gap_that_is_aimed_for():
    options = {"budget": 2000, "horizon": 3, "effort": qcontrol.Effort(0.02)}
    *_, allowance = relaxed(culvert_rows(1, 40), CULVERT, SIZED, **options)
    extra_cost = plan_of(culvert_rows(1, 40), CULVERT, SIZED, today=0, **options).budget.extra_cost
    assert allowance == pytest.approx(0.01 * extra_cost, rel=1e-3)


def margins_of(rows, problem, **options):
    """The units that the knapsack may move, and the order in which they were taken."""
    work = partial(plan_of, rows, problem, SIZED, today=0, **options)
    subproblems, master, batches, tables = calls_of(knapsack, "_margins", work)[0]
    margins = knapsack._margins(subproblems, master, batches, tables)
    return [batches[each.batch].units[each.places].tolist() for each in margins], margins


def test_the_margin_has_the_last_ten_that_get_work_and_the_first_ten_that_wait():
    rows = " ".join(f"{at:03},0,b,1" for at in range(60))
    (units,), (margin,) = margins_of(rows, TWO_STATES, budget=[20 * 25.5, 9999], horizon=3)
    assert units == list(range(15, 35))
    assert margin.quantities[:, 1].tolist() == [20, 0] and margin.present[1] == 200


@pytest.mark.parametrize("money", [1, 1e-4])
def test_the_margin_starts_with_the_choices_that_are_closest_for_their_use(money, monkeypatch):
    """The money ends among the poor units. A fair one is nearer to that line than a severe one."""
    monkeypatch.setattr(tuning, "MOST_IN_KNAPSACK", 30)
    states = ["good"] * 30 + ["fair"] * 30 + ["poor"] * 30 + ["severe"] * 30
    rows = " ".join(f"{at:03},0,{state},{money}" for at, state in enumerate(states))
    budget = np.array([30 * 380 + 15.5 * 220, 1e5]) * money
    units, _ = margins_of(rows, CULVERT, budget=budget, horizon=3)
    assert units == [list(range(65, 85)), list(range(30, 40))]


def test_later_periods_are_planned_for_what_today_leaves():
    for budget, left in ((2000, np.inf), ("3000 per 2 years", 3000)):
        subproblems, relaxation, _ = relaxed(
            culvert_rows(1, 40), CULVERT, SIZED, budget=budget, horizon=4
        )
        batches = first_fit.first_fit(subproblems, relaxation.master, relaxation.optimum)
        work = partial(rounding._after_today, subproblems, relaxation, batches, lambda: None)
        ((later, *_),) = calls_of(rounding, "column_generation", work)
        today = work().rollout.use[0, 0]
        assert later.limits[0] == pytest.approx([left - today, *relaxation.master.limits[0, 1:]])
        assert later.supply.sum() == pytest.approx(subproblems[0].fleet.size.sum())


def test_a_target_that_real_units_miss_is_tightened_by_ever_more(monkeypatch):
    """Here they miss it by 0.1 in period 1 and by 0.3 in period 2, whatever is planned."""
    options = {"budget": 90_000, "horizon": 4, "at_most": {"poor": 0.04}, "starting": 2}
    subproblems, relaxation, _ = relaxed(culvert_rows(1, 400), CULVERT, SIZED, **options)
    limits = relaxation.master.limits
    use = np.nan_to_num(limits, posinf=0) + np.array([[0] * 4, [0, 0.1, 0.3, 0]])
    monkeypatch.setattr(rounding, "roll_out", lambda *_: (SimpleNamespace(use=use), None))
    batches = first_fit.first_fit(subproblems, relaxation.master, relaxation.optimum)
    work = partial(rounding._after_today, subproblems, relaxation, batches, lambda: None)
    later = np.array([call[0].limits for call in calls_of(rounding, "column_generation", work)])
    assert (later[:, 0, 1:] == 90_000).all()
    by = [[0, 0], [0.1, 0.3], [0.35, 0.75], [0.75, 1.35], [1.3, 2.1], [2, 3]]
    assert limits[1, 1:3] - later[:, 1, 1:3] == pytest.approx(np.array(by))


@pytest.mark.parametrize(
    ("budget", "tries", "wastes"), [(2000, 4, [1, 1, 1]), ("6500 per 3 years", 5, [1, 0.001, 1, 1])]
)
def test_a_later_overrun_sends_the_knapsack_back_at_the_highest_prices(
    budget, tries, wastes, monkeypatch
):
    """With a shared cap, it also tries to leave the money to the rest of the cap's time."""
    subproblems, relaxation, allowance = relaxed(
        culvert_rows(1, 40), CULVERT, SIZED, budget=budget, horizon=4
    )
    prices = relaxation.optimum.dual.prices
    made, searches = [], []

    def after_today(*_):
        made.append(
            rounding.RoundedPlan(
                [], SimpleNamespace(total_cost=0), None, prices * (2 + len(made)), np.eye(1, 4, 2)
            )
        )
        return made[-1]

    def search(_, __, batches, used, gap, own_prices, waste=1):
        searches.append((used[0], gap, own_prices, waste))
        return batches

    monkeypatch.setattr(rounding, "_after_today", after_today)
    monkeypatch.setattr(rounding, "knapsack_at_margin", search)
    rounding.round_today(subproblems, relaxation, allowance, lambda: None)
    used, gaps, own_prices, own_wastes = zip(*searches, strict=True)
    assert (len(made), sorted(own_wastes)) == (tries, sorted(wastes))
    assert gaps == pytest.approx([0.2 * allowance] * len(gaps))
    assert own_prices[-1] == pytest.approx(tries * prices)
    later = rollout.planned_later(relaxation.master.graph, relaxation.optimum)[0]
    assert max(used) - min(used) == pytest.approx(later) and (later > 0) == (tries == 5)


def test_units_that_can_only_get_more_or_only_less_are_at_the_margin_from_their_own_end():
    states = ["fair"] * 30 + ["poor"] * 30 + ["severe"] * 30
    rows = " ".join(f"{at:03},0,{state},1" for at, state in enumerate(states))
    units, _ = margins_of(rows, CULVERT, budget=[30 * 380 + 15.5 * 220, 1e5], horizon=3)
    assert sorted(units) == [list(range(10)), list(range(35, 55)), list(range(80, 90))]
