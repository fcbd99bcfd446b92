"""A table is read for what it means, or is said to be something else."""

import numpy as np
import pytest
from conftest import run_json
from warned import facts, kinds

import qcontrol

STATES = ["none", "small", "large"]
CRACK = """inspection_cost: 5
states:
  - {name: none, running_cost: 0, revision_cost: 60}
  - {name: small, running_cost: 0, revision_cost: 60}
  - {name: large, running_cost: 0, revision_cost: 60}
  - {name: broken, repair_cost: 2000}
"""
WEAR = np.array([[0.96, 0.04, 0, 0], [0, 0.85, 0.15, 0], [0, 0, 0.8, 0.2]])
SHOWS = np.array([[0.98, 0.02], [0.6, 0.4], [0.1, 0.9]])
MISREADS = np.array([[0.9, 0.1, 0], [0.3, 0.6, 0.1], [0, 0.2, 0.8]])
WITH_WEAR = f"{CRACK}transitions: {WEAR.tolist()}\n"


@pytest.fixture
def load(write):
    def load_table(key, table):
        write("t.csv", table.replace(" / ", "\n"))
        return qcontrol.loads(f"{WITH_WEAR if key == 'readings' else CRACK}{key}: t.csv")

    return load_table


def refusal(action, *arguments):
    with pytest.raises(qcontrol.QcontrolError) as caught:
        action(*arguments)
    return "\n".join(fault.as_warning() for fault in caught.value.faults)


@pytest.mark.parametrize(
    "table",
    [
        *(
            f"size,miss,hit,{total} / none,98,2,100 / small,60,40,100 / large,10,90,100"
            for total in ("Total", "All", "Sum", "n", "Row totals", "Trials")
        ),
        "size,n,miss,hit / none,50,49,1 / small,50,30,20 / large,50,5,45",
        "size,miss,hit,n / none,98%,2%,50 / small,60%,40%,25 / large,10%,90%,10",
        "size,miss,hit,All / none,49,1,50 / small,3,2,5 / large,1,9,10 / All,53,12,65",
        "size,miss,hit / none,49,1 / small,3,2 / large,1,9 / Total,53,12",
        "result,large,small,none / miss,.1,.6,.98 / hit,.9,.4,.02",
        ",none,small,large,All / miss,49,3,1,53 / hit,1,2,9,12 / All,50,5,10,65",
    ],
)
def test_totals_are_no_readings(table, load):
    readings = load("readings", table).readings
    assert readings.names == ("miss", "hit")
    assert readings.chances == pytest.approx(SHOWS)


def test_the_cost_with_a_chance_of_detection():
    rows = "{none: {found: .02, missed: .98, Total: 1}, small: {found: .4, missed: .6, Total: 1}, "
    rows += "large: {found: .9, missed: .1, Total: 1}}"
    result = run_json("solve", "-", stdin=f"{WITH_WEAR}readings: {rows}")
    assert result["average_cost"] == pytest.approx(7.68, abs=0.01)


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ("s,y,n / none,2,98 / small,20,30 / large,9,10", ("y", "n")),
        ("s,part,total / none,.9,.1 / small,.5,.5 / large,.1,.9", ("part", "total")),
        ("s,ok,check / none,49,1 / small,3,2 / large,1,9", ("ok", "check")),
    ],
)
def test_a_reading_may_have_the_name_of_a_total(table, names, load):
    assert load("readings", table).readings.names == names


@pytest.mark.parametrize("corner", ["Prediction/Reference", "found\\true", "Predicted"])
def test_a_confusion_matrix_with_the_truth_in_its_columns(corner, load):
    rows = "none,180,15,0 / small,20,30,4 / large,0,5,16"
    problem = load("readings", f"{corner},none,small,large / {rows}")
    assert problem.readings.chances == pytest.approx(MISREADS)
    assert facts(problem, "side_of_true_states").side == "columns"
    if corner == "Predicted":
        assert qcontrol.solve(problem).average_cost == pytest.approx(6.615, abs=0.005)


@pytest.mark.parametrize("corner", ["true/reading", "Actual\\Predicted", "observed/predicted", ""])
def test_a_confusion_matrix_with_the_truth_in_its_rows(corner, load):
    rows = "none,180,20,0 / small,15,30,5 / large,0,4,16"
    problem = load("readings", f"{corner},none,small,large / {rows}")
    assert problem.readings.chances == pytest.approx(MISREADS)
    assert len(problem.warnings) == 1  # about the counts


@pytest.mark.parametrize(
    "readings", ["{none: 0.02, small: 0.4, large: 0.9}", "[0, 40%, 90%]", "[[2], [40], [90]]"]
)
def test_one_chance_for_each_state_is_refused_with_the_way_to_write_it(readings):
    assert "large: {found: 0.9, missed: 0.1}" in refusal(
        qcontrol.loads, f"{WITH_WEAR}readings: {readings}"
    )


def test_whole_numbers_may_name_readings():
    assert not qcontrol.loads(WITH_WEAR + "readings: {none: 1, small: 1, large: 2}").warnings
    percent = qcontrol.loads(WITH_WEAR + "readings: {none: 2, small: 40, large: 90}")
    assert kinds(percent)[0] == "number_taken_as_reading"


@pytest.mark.parametrize(
    ("key", "table", "message"),
    [
        ("readings", "size,pod / none,2 / small,40 / large,90", "one number for each state"),
        ("readings", "size,hit,n / none,1,50 / small,20,50 / large,9,10", "a miss as well"),
        ("readings", ",none,small,large / none,90,30,0 / small,10,60,20 / large,0,10,80", "transp"),
        (
            "transitions",
            "State,Action,none,small,large,broken / none,Wait,.9,.1,0,0 / small,Wait,0,.9,.1,0"
            " / small,Patch,.6,.4,0,0 / large,Wait,0,0,.8,.2",
            "under treatments",
        ),
        (
            "transitions",
            "from,to,p / none,none,.9 / none,small,.1 / small,small,.9 / small,large,.1"
            " / large,large,.8 / large,broken,.2",
            "a row for each pair of states",
        ),
        ("transitions", "180,20,0,200 / 0,30,10,40 / 0,0,15,15", "seems to hold totals"),
        (
            "transitions",
            "to\\from,none,small,large,broken / none,180,0,0,0 / small,20,30,0,0"
            " / large,0,10,15,0 / broken,0,0,5,7",
            "transposed",
        ),
    ],
)
def test_a_table_with_another_meaning_is_said_to_be_one(key, table, message, load):
    assert message in refusal(load, key, table)


def test_a_column_of_actions_is_not_ignored_in_silence(load):
    table = "State,Action,none,small,large,broken / none,Wait,.9,.1,0,0 / small,Patch,.6,.4,0,0"
    (warning,) = load("transitions", table + " / large,Wait,0,0,.8,.2").warnings
    assert facts([warning], "actions_ignored").heading == "Action"


def grid_of(chances, columns, rng):
    """The table in one of its ordinary spellings."""
    style = rng.choice(["share", "comma", "percent", "sign", "counts"])
    scale = {"share": 1, "comma": 1, "counts": 100 * rng.integers(2, 9, (3, 1))}.get(style, 100)
    numbers, header = chances * scale, list(columns)
    if rng.random() < 0.5:
        numbers = np.column_stack([numbers, numbers.sum(axis=1)])
        header.append(rng.choice(["Total", "All", "Sum", "n"]))

    def cell(number):
        text = f"{number:.6g}" + "%" * (style == "sign")
        return text.replace(".", ",") if style == "comma" else text

    rows = [[STATES[at], *map(cell, numbers[at])] for at in rng.permutation(3)]
    return [["state", *header], *rows], rng.choice(
        [";", "\t"] if style == "comma" else list(",;\t")
    )


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.parametrize(
    ("key", "chances", "columns"),
    [
        ("transitions", WEAR, [*STATES, "broken"]),
        ("readings", SHOWS, ["miss", "hit"]),
        ("readings", MISREADS, STATES),
    ],
    ids=["matrix", "detection", "confusion"],
)
def test_a_spoiled_cell_changes_only_its_row_or_is_named(key, chances, columns, seed, load):
    def read():
        problem = load(key, "\n".join(separator.join(cells) for cells in grid))
        return problem.transitions if key == "transitions" else problem.readings.chances

    rng = np.random.default_rng(seed)
    grid, separator = grid_of(chances, columns, rng)
    assert read() == pytest.approx(chances)
    row, column = rng.integers(1, 4), rng.integers(len(grid[0]))
    others, text = [at for at in range(3) if STATES[at] != grid[row][0]], grid[row][column]
    slips = [text[1:], text + "0", "1" + text, text + "x", "-1", "999", "0.5", "", "n/a"]
    grid[row][column] = slips[rng.integers(len(slips))]
    try:
        found = read()
    except qcontrol.QcontrolError as failure:
        assert {fault.place.line for fault in failure.faults} == {row + 1}, (grid, failure)
    else:
        assert found[others] == pytest.approx(chances[others]), grid


def test_a_title_above_a_table_with_a_column_of_notes(load):
    rows = "none,.96,.04,0,0,new / small,0,.85,.15,0, / large,0,0,.8,.2,guessed"
    problem = load("transitions", f"Wear in a year / ,none,small,large,broken,Remarks / {rows}")
    assert problem.transitions == pytest.approx(WEAR)
