"""In Python, a frame, a series or a mapping is matched by its labels."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import DECK
from warned import kinds

import qcontrol

STATES, FAILURE = ["good", "fair", "poor"], "down"
MATRIX = pd.DataFrame(
    [[0.9, 0.1, 0, 0], [0, 0.8, 0.15, 0.05], [0, 0, 0.7, 0.3], [0, 0, 0, 1]],
    [*STATES, FAILURE],
    [*STATES, FAILURE],
)
EFFECT = pd.DataFrame([[1, 0, 0], [0.9, 0.1, 0], [0.2, 0.5, 0.3]], STATES, STATES)
SHOWS = pd.DataFrame([[0.9, 0.1], [0.5, 0.5], [0.05, 0.95]], STATES, ["quiet", "loud"])


def by_state(*values):
    return pd.Series(values, STATES)


def plain(values):
    return values.to_numpy()


def shuffled(values):
    rng = np.random.default_rng(1)
    rows = values.iloc[np.roll(np.arange(len(values)), 1)]
    return rows if rows.ndim == 1 else rows.iloc[:, rng.permutation(rows.shape[1])[::-1]]


def as_mapping(values):
    values = shuffled(values)
    if values.ndim == 1:
        return values.to_dict()
    return {name: row[row > 0].to_dict() for name, row in values.iterrows()}


def without_index(values):
    return shuffled(values) if values.ndim == 1 else shuffled(values).reset_index()


def problem(form, **changes):
    treatments = [
        qcontrol.Treatment(
            "patch", form(by_state(9, 14, 40)), form(by_state(0, 1, 2)), form(EFFECT)
        ),
        qcontrol.Treatment("coat", form(by_state(1, 7, 9)), transitions=form(MATRIX.iloc[:3])),
    ]
    arguments = {
        "states": STATES,
        "transitions": form(MATRIX),
        "running_cost": form(by_state(1, 5, 30)),
        "revision_cost": form(by_state(50, 60, 90)),
        "revision_time": form(by_state(0, 1, 3)),
        "max_interval": form(by_state(9, 8, 7)),
        "inspection_cost": 4,
        "repair_cost": 400,
        "treatments": treatments,
    }
    return qcontrol.Problem(**arguments | changes)


def values_of(problem):
    arrays = [problem.transitions, problem.running_cost, problem.revision_cost]
    arrays += [problem.revision_time, problem.max_interval]
    arrays += [a for t in problem.treatments for a in (t.cost, t.time, t.matrix)]
    return [array.tolist() for array in arrays]


@pytest.mark.parametrize("form", [shuffled, as_mapping, without_index])
@pytest.mark.parametrize("failure", [{}, {"failure_state": FAILURE}])
def test_every_array_of_a_problem(form, failure):
    labelled = problem(form, **failure)
    assert values_of(labelled) == values_of(problem(plain))
    assert not labelled.warnings
    assert values_of(replace(labelled, name="copy")) == values_of(labelled)


@pytest.mark.parametrize("rows", [3, 4])
def test_without_states_the_rows_of_the_matrix_give_the_order(rows):
    frame = MATRIX.iloc[:rows, ::-1]
    found = problem(shuffled, states=None, transitions=frame)
    assert values_of(found) == values_of(problem(plain))
    assert found.states == ("1", "2", "3")
    mapping = frame.to_dict("index")
    assert problem(shuffled, states=None, transitions=mapping).states == tuple(STATES)


def test_a_mapping_may_leave_out_what_a_file_may():
    patch = qcontrol.Treatment("patch", {"poor": 40}, effect={"poor": {"fair": 1}})
    found = problem(plain, treatments=[patch], revision_cost={"poor": 90}, max_interval={})
    assert found.treatments[0].cost.tolist() == [np.inf, np.inf, 40]
    assert found.treatments[0].effect.tolist() == [[1, 0, 0], [0, 1, 0], [0, 1, 0]]
    assert found.revision_cost.tolist() == [np.inf, np.inf, 90]


def test_a_treatment_keeps_its_labels_when_it_is_copied():
    patch = qcontrol.Treatment("patch", shuffled(by_state(9, 14, 40)), effect=shuffled(EFFECT))
    for copy in (replace(patch, name="mend"), pickle.loads(pickle.dumps(patch))):
        (found,) = problem(plain, treatments=[copy]).treatments
        assert (found.cost.tolist(), found.effect.tolist()) == ([9, 14, 40], plain(EFFECT).tolist())


@pytest.mark.parametrize(
    "readings",
    [
        qcontrol.Readings(["quiet", "loud"], SHOWS.iloc[::-1, ::-1]),
        qcontrol.Readings(["quiet", "loud"], as_mapping(SHOWS)),
        SHOWS.iloc[::-1],
        SHOWS.T,
        SHOWS.to_dict("index"),
        (SHOWS * 100).round().assign(All=100),
    ],
)
def test_readings(readings):
    same_limit = {"max_interval": 9, "treatments": []}
    method = qcontrol.Inspection("listen", 4, readings=readings)
    for found in (
        problem(plain, readings=readings, **same_limit),
        problem(plain, inspections=[method], inspection_cost=None, **same_limit),
    ):
        assert found.readings_of(0).names == ("quiet", "loud")
        assert found.readings_of(0).chances == pytest.approx(plain(SHOWS))


def test_a_cross_table_with_margins():
    counts = (MATRIX.iloc[:3] * 200).round().astype(int).stack()
    pairs = pd.DataFrame(counts.index.repeat(counts).tolist(), columns=["from", "to"])
    for rows, columns in (("from", "to"), ("to", "from")):
        table = pd.crosstab(pairs[rows], pairs[columns], margins=True)
        assert problem(plain, transitions=table).transitions == pytest.approx(plain(MATRIX)[:3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"running_cost": {"good": 1, "fair": 5}}, "nothing for 'poor'"),
        ({"running_cost": {"a": 1, "b": 5, "c": 9}}, "unknown label 'a'"),
        ({"running_cost": pd.Series([1, 5, 9], ["fair", "good", "bad"])}, "unknown label 'bad'"),
        ({"running_cost": pd.Series([1, 5, 9], ["fair", "good", "good"])}, "'good' twice"),
        ({"transitions": MATRIX.iloc[1:]}, "nothing for 'good'"),
        ({"readings": {"good": 0.1, "fair": 0.5, "poor": 0.9}}, "for each reading"),
    ],
)
def test_labels_that_do_not_fit_are_named(changes, message):
    with pytest.raises(qcontrol.QcontrolError, match=message):
        problem(plain, **changes)


def test_labels_that_are_no_states_go_by_position():
    assert not problem(plain, running_cost=pd.Series([1, 5, 30])).warnings
    found = problem(plain, running_cost=pd.Series([1, 5, 30], list("xyz")))
    assert found.running_cost.tolist() == [1, 5, 30]
    assert kinds(found)[0] == "unrelated_labels"
    graded = problem(plain, states=["2", "1", "0"], running_cost=pd.Series([1, 5, 30]))
    assert kinds(graded)[0] == "default_labels"
    graded = problem(plain, states=[9, 8, 7], running_cost=pd.Series([30, 5, 1], [7, 8, 9]))
    assert (graded.running_cost.tolist(), graded.warnings) == ([1, 5, 30], ())


@pytest.mark.parametrize("form", [shuffled, as_mapping])
def test_a_policy(form):
    def policy(form):
        revise, interval = by_state(False, False, True), by_state(6, 2, 1)
        return qcontrol.Policy(form(revise), form(interval), treatment=form(by_state(1, 0, -1)))

    machine = problem(plain)
    expected = qcontrol.evaluate(machine, policy(plain))
    assert qcontrol.evaluate(machine, policy(form)).average_cost == expected.average_cost
    assert qcontrol.simulate(machine, policy(form), periods=99).exact_cost == expected.average_cost
    assert qcontrol.trace(machine, policy(form)).solution.steps[0].policy == policy(plain)
    mixed = qcontrol.Policy({"poor": True}, [6, 2, 1], treatment={"fair": 0, "good": 1})
    assert qcontrol.evaluate(machine, mixed).policy == policy(plain)


def test_fallback_rows_and_a_budget(write):
    path = write("log.csv", "unit,time,state\nA,2025,good\nA,2026,good\nB,2025,good\nB,2026,poor")
    log = qcontrol.load_log(path, STATES, failure=FAILURE)
    fitted = qcontrol.fit(log, fallback_rows=shuffled(MATRIX))
    assert fitted.transitions[1:3] == pytest.approx(plain(MATRIX)[1:3])
    machine = problem(plain, failure_state=FAILURE, max_interval=None)
    for budget in ({2027: 50, 2026: 99}, pd.Series([50, 99], [1, 0]), pd.Series([99, 50])):
        assert qcontrol.plan(machine, log, horizon=2, budget=budget).budget.caps == (99, 50)
    with pytest.raises(qcontrol.QcontrolError, match="labels of the budget"):
        qcontrol.plan(machine, log, horizon=2, budget={2027: 50, 2028: 99})


def test_overrides():
    deck = qcontrol.load(DECK)
    frame = pd.DataFrame(deck.transitions, deck.states, deck.all_states)
    for matrix in (shuffled(frame), as_mapping(frame), deck.transitions):
        found = qcontrol.load(DECK, {"transitions": matrix})
        assert found.transitions == pytest.approx(deck.transitions)


@pytest.mark.parametrize("states", [None, ["ok", "worn", "check"]])
def test_a_state_may_have_the_name_of_a_total(states):
    names = ["ok", "worn", "check", "total loss"]
    frame = pd.DataFrame(plain(MATRIX), names, names)
    for given in (frame, frame.iloc[:3], frame.iloc[:3, ::-1]):
        found = problem(plain, states=states, transitions=given)
        assert found.transitions.tolist() == plain(MATRIX)[:3].tolist()


def test_a_frames_own_row_numbers_are_no_names():
    assert not problem(plain, states=None, transitions=pd.DataFrame(plain(MATRIX))).warnings
    found = problem(plain, states=None, running_cost=pd.Series([1, 5, 30], [2, 4, 7]))
    assert found.running_cost.tolist() == [1, 5, 30]
    assert kinds(found)[0] == "unrelated_labels"


@pytest.mark.parametrize(("slip", "meant"), [("god", "good"), ("fiar", "fair")])
def test_a_mistyped_state_is_not_taken_for_the_failure(slip, meant):
    rows = {
        "good": {"good": 0.9, "fair": 0.1},
        "fair": {"poor": 0.8, slip: 0.2},
        "poor": {"poor": 1},
    }
    with pytest.raises(qcontrol.QcontrolError) as caught:
        problem(plain, transitions=rows)
    assert caught.value.faults[0].hint == f"did you mean '{meant}'?"
