import codecs
import json

import numpy as np
import pytest
from conftest import DECK, EXAMPLE, ROOT, run, run_json
from warned import kinds

import qcontrol

PAPER = """\
M: 3
T: 25
J: 4
p: [9, 5, 3]
R: [130, 40, 35]
P:
  - [0.5, 0.5, 0, 0]
  - [0.1, 0.2, 0.7, 0]
  - [0, 0, 0.2, 0.8]
"""
NAMED = """\
inspection_cost: 4
max_interval: 25
states:
  - {name: good, running_cost: 3}
  - {name: fair, running_cost: 5, revision_cost: 35}
  - {name: poor, running_cost: 9, revision_cost: 40}
  - {name: down, repair_cost: 130}
transitions:
  good: {good: 0.8, fair: 0.2}
  fair: {fair: 0.7, poor: 0.2, down: 0.1}
  poor: {poor: 0.5, down: 0.5}
"""
PAPER_HEAD, NAMED_HEAD = PAPER.split("P:")[0], NAMED.split("transitions:")[0]


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)


def numbers(problem):
    arrays = problem.transitions, problem.running_cost, problem.revision_cost, problem.max_interval
    return np.hstack([*map(np.ravel, arrays), problem.inspection_cost, problem.repair_cost])


SAME = [
    NAMED,
    changed(PAPER, "T:", "T_i:")
    .replace("p:", "p(i):")
    .replace("R:", "R(i):")
    .replace("P:", "p_ij:"),
    changed(PAPER, "[130, 40, 35]", "{2: 35, 0: 130, 1: 40}"),
    changed(PAPER, "T: 25", "T: [25, 025, 2.5e1]"),
    changed(PAPER, "[0.5, 0.5, 0, 0]", "[1/2, 50%, 0e0, 0%]")
    .replace("0.1", "1e-1")
    .replace("0.7", ".7"),
    changed(PAPER, "P:\n", "P:\n  - [1, 0, 0, 0]\n"),
    changed(PAPER, "P:\n", "P:\n  - [0, 0, 0, 1]\n"),
    PAPER_HEAD + "P: {3: {2: .2, 3: .8}, 1: [.5, .5, 0, 0], 2: {0: .1, 1: .2, 2: .7}}",
    PAPER_HEAD + "P: [[50, 50, 0, 0], [10, 20, 70, 0], [0, 0, 20, 80]]",
    NAMED_HEAD + "transitions: [[.8, .2, 0, 0], [0, .7, .2, .1], [0, 0, .5, .5], [0, 0, 0, 1]]",
    NAMED + "  down: {good: 1}\nformat: 1\nblind_revision: no\n",
    changed(NAMED, "- {name: fair", "- &worn {name: fair").replace(
        "{name: poor", "{<<: *worn, name: poor"
    ),
    changed(NAMED, "good", "no")
    .replace("fair", "7")
    .replace("poor", "NA")
    .replace("down", "très usé"),
    json.dumps(
        {"M": 3, "T": 25, "J": 4, "p": [9, 5, 3], "R": [130, 40, 35, None], "blind_revision": False}
        | {"P": [[0.5, 0.5, 0, 0], [0.1, 0.2, 0.7, 0], [0, 0, 0.2, 0.8]], "name": "\U0001f527"},
        indent="\t",
    ),
]


@pytest.mark.parametrize("text", SAME)
def test_spellings_of_one_problem(text, write):
    problem = qcontrol.load(write("p.yaml", text))
    assert numbers(problem) == pytest.approx(numbers(qcontrol.loads(PAPER)), abs=1e-15)
    assert not problem.warnings


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(encoding, ending, write):
    data = NAMED.replace("poor", "très usé").replace("\n", ending).encode(encoding)
    for result in (run_json("solve", write("p.yaml", data)), run_json("solve", "-", stdin=data)):
        assert result["policy"][2]["state"] == "très usé"
        assert result["average_cost"] == pytest.approx(
            qcontrol.solve(qcontrol.loads(PAPER)).average_cost
        )
        assert len(result["warnings"]) == (encoding == "cp1252")


def test_a_leading_zero_is_not_octal():
    assert qcontrol.loads(changed(PAPER, "J: 4", "J: 030")).inspection_cost == 30


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
FAULTS = [
    (changed(PAPER, "[9, 5, 3]", "[9, 5]"), "4:4: p has 2 entries, but M = 3 needs 3"),
    (changed(PAPER, "[130, 40, 35]", "[130, 40]"), "5:4: R has 2 entries"),
    (changed(PAPER, "0.2, 0.8]", "0.2]"), "9:5: the row of '3' has 3 entries, but needs 4"),
    (changed(PAPER, "  - [0, 0, 0.2, 0.8]\n", ""), "6:1: P has 2 rows, but needs 3 rows"),
    (changed(PAPER, "0.7, 0]", "0.6, 0]"), "8:5: the row of quality 2 sums to 0.9, not 1"),
    (
        changed(PAPER, "0.1, 0.2,", "-0.1, 0.4,"),
        "8:6: the probability from quality 2 to quality 0 is -0.1",
    ),
    (changed(PAPER, "J: 4", "J: -4"), "3:4: J is -4, but cannot be negative"),
    (changed(PAPER, "J: 4", "J: yes"), "3:4: J must be a finite number, not 'yes'"),
    (changed(PAPER, "J: 4", "J: .nan"), "3:4: J must be a finite number"),
    (changed(PAPER, "J: 4", "J: 1/inf"), "3:4: J must be a finite number"),
    (changed(PAPER, "J: 4", "J: 1:30"), "3:4: J must be a finite number"),
    (changed(PAPER, "J: 4", "J: 1e200"), "3:4: J must be a finite number, at most"),
    (
        changed(PAPER, "J: 4", "J: 4,5"),
        "3:4: J must be a finite number, not '4,5': is that a decimal comma?",
    ),
    (changed(PAPER, "0.7", "nan"), "8:16: a probability must be a finite number"),
    (changed(PAPER, "T: 25", "T: 2.5"), "2:4: T is 2.5, but must be a whole number"),
    (
        changed(PAPER, "T: 25", "T: 1000001"),
        "2:4: T is 1000001, but must be a whole number from 1 to 1,000,000",
    ),
    (changed(PAPER, "T: 25", "T: [25, 0, 25]"), "2:9: T_2 is 0"),
    (
        changed(PAPER, "M: 3", "M: 5001"),
        "1:4: M is 5001, but must be a whole number from 1 to 5,000",
    ),
    (changed(PAPER, "J: 4\n", ""), "1:1: the key 'J' is missing"),
    (changed(PAPER, "[130,", "[null,"), "5:5: the repair cost R(0) is missing"),
    (PAPER + "J: 5\n", "10:1: the key 'J' is repeated"),
    (PAPER + "T_i: 5\n", "10:1: the key 'T_i' is repeated"),
    (PAPER + "format: 2\n", "10:9: this file has format 2"),
    (PAPER + "blind_revision: true\n", "10:17: blind_revision needs a revision cost"),
    (PAPER + "name: [/bold]\n", "10:7: name must be text"),
    (
        changed(PAPER, "[0.5, 0.5,", "[0,5, 0,5,"),
        "7:5: the row of '1' has 6 entries, but needs 4 entries: is that a decimal comma?",
    ),
    (changed(PAPER, "40, 35", "40,5, 35"), "5:4: R seems to hold a decimal comma"),
    (changed(PAPER, "  - [0.1", "\t- [0.1"), "8:1: a tab is used for indentation"),
    (changed(PAPER, "[9, 5, 3]", "[9, 5, 3"), "5:2: not valid YAML"),
    (changed(PAPER, "J: 4", "J: !!python/name:os.system"), "3:4: the tag"),
    (changed(PAPER, "P:\n", "P:\n  - [0, 1, 0, 0]\n"), "7:5: the row of the failure"),
    (changed(NAMED, "inspection_cost", "inspection_cots"), "1:1: unknown key 'inspection_cots'"),
    (changed(NAMED, "revision_cost: 40", "revison_cost: 40"), "6:35: unknown key 'revison_cost'"),
    (changed(NAMED, "name: poor", "name: fair"), "6:12: two states are called 'fair'"),
    (changed(NAMED, "revision_cost: 35", "repair_cost: 35"), "5:5: the state with repair_cost"),
    (
        changed(NAMED, "repair_cost", "running_cost: 1, repair_cost"),
        "7:18: running_cost does not belong",
    ),
    (changed(NAMED, "fair: 0.2", "fiar: 0.2"), "9:21: unknown state 'fiar'"),
    (
        changed(NAMED, "  poor: {poor: 0.5, down: 0.5}\n", ""),
        "8:1: transitions has no row for 'poor'",
    ),
    (NAMED + "inspection_time: -1\n", "12:18: inspection_time is -1"),
    (NAMED_HEAD + "transitions: nowhere.csv", "8:1: cannot read 'nowhere.csv'"),
    (
        NAMED_HEAD + "transitions: [[.8, 0, 0, 0], [.2, .7, 0, 0], [0, .2, .5, 0], [0, .1, .5, 1]]",
        "8:1: the columns sum to 1 and the rows do not: the matrix looks transposed",
    ),
    (
        NAMED_HEAD + "transitions: [[.8, 0, 0], [.2, .7, 0], [0, .2, .5], [0, .1, .5]]",
        "8:1: the columns sum to 1",
    ),
    (
        changed(NAMED, "{poor: 0.5, down: 0.5}", "{poor: 1}").replace(", revision_cost: 40", ""),
        "6:5: a machine that reaches 'poor' never gets back",
    ),
    (
        NAMED_HEAD.replace("max_interval: 25", "")
        + "transitions: [[0, .5, .5, 0], [0, 1, 0, 0], [0, 0, 1, 0]]",
        "6:5: the machine can run for ever in several",
    ),
    ("```yaml\n" + PAPER + "```", "1:1: this is the fence of a Markdown code block"),
    (changed(PAPER, "J: 4", "J:\xa04"), "3:3: a no-break space"),
    ('// press\n{\n"M": 3\n}', "1:1: a comment starts with //"),
    ("# press\nname:\xa0Press\n" + PAPER, "2:6: a no-break space"),
    ("", "1:1: the file is empty"),
    ("# nothing\n", "1:1: the file is empty"),
    ("- 1\n", "1:1: expected a problem"),
    ("M: \x1b[31m", "1:4: the control character U+001B"),
    ("M: " + "[" * 50, "1:23: the nesting is too deep"),
    ('{"M": ' + "[" * 50, "1:26: the nesting is too deep"),
    ("M: &a [*a]", "1:8: the alias *a has no anchor"),
    (BOMB, "7:10: aliases expand past the limit"),
    (
        '{"M": 1, "J": 1, "J": 2, "p": [1], "R": [1], "P": [[1, 0]]}',
        "1:18: the key 'J' is repeated",
    ),
    (
        '{"M": 1, "J": 1, "p": [1], "R": [1], "P": [[true, 0]]}',
        "1:45: a probability must be a finite",
    ),
    (codecs.BOM_UTF16_LE + b"M\0\0\xd8M\0", "1:1: the file is not valid UTF-16"),
]


@pytest.mark.parametrize(("text", "start"), FAULTS, ids=[start for _, start in FAULTS])
def test_one_fault_gives_one_located_error(text, start, write):
    result = run("solve", write("p.yaml", text), status=1)
    errors = [line for line in result.stderr.splitlines() if not line.startswith(" ")]
    assert len(errors) == 1, result.stderr
    assert errors[0].startswith(f"p.yaml:{start}")
    assert not result.stdout


@pytest.mark.parametrize("start", ["M: ", '{"M": '])
def test_endless_nesting_is_refused(start):
    with pytest.raises(qcontrol.QcontrolError, match="nesting is too deep"):
        qcontrol.loads(start + "[" * 1_000_000)


def test_an_error_shows_the_line_and_a_hint(write):
    assert run(
        "check", write("p.yaml", NAMED + "peroid: year\n"), status=1
    ).stderr.splitlines() == [
        "p.yaml:12:1: unknown key 'peroid'",
        "    peroid: year",
        "    ^",
        "    hint: did you mean 'period'?",
    ]


def test_independent_faults_come_in_one_run():
    text = PAPER.replace("J: 4", "J: -4").replace("5, 3]", "x, 3]").replace("0.7", "0.5") + "K: 1"
    with pytest.raises(qcontrol.QcontrolError) as failure:
        qcontrol.loads(text)
    assert [fault.place.line for fault in failure.value.faults] == [3, 4, 8, 10]


def test_missing_and_oversized_files(write, monkeypatch):
    assert run("solve", "no.yaml", status=1).stderr.startswith("no.yaml:1:1: cannot read")
    assert run("solve", ".", status=1).stderr.startswith(".:1:1: cannot read")
    monkeypatch.setattr("qcontrol.reading.documents.stream.MAX_PROBLEM_SIZE", 50)
    assert "too large" in run("solve", write("p.yaml", PAPER), status=1).stderr


def test_a_rounded_row_is_rescaled_with_a_warning():
    problem = qcontrol.loads(changed(PAPER, "0.7", "0.699"))
    assert problem.transitions[1].tolist() == pytest.approx(np.array([0, 0.699, 0.2, 0.1]) / 0.999)
    assert problem.warnings == (
        "<text>:8:5: the row of quality 2 sums to 0.999, not 1; it was rescaled",
    )


def test_slow_wear_does_not_hide_a_transposed_matrix():
    with pytest.raises(qcontrol.QcontrolError, match="transposed"):
        qcontrol.Problem(
            transitions=[[0.995, 0], [0.005, 1]], running_cost=[0, 1], inspection_cost=1
        )


def test_states_in_reverse_order_get_a_warning():
    matrix = [[1, 0, 0], [0.3, 0.7, 0], [0, 0.2, 0.8]]
    problem = qcontrol.Problem(transitions=matrix, running_cost=[9, 5, 3], inspection_cost=1)
    assert kinds(problem)[0] == "states_may_be_reversed"


@pytest.mark.parametrize(
    ("text", "overrides", "old", "new"),
    [
        (PAPER, {"J": 20}, "J: 4", "J: 20"),
        (PAPER, {"inspection_cost": "20"}, "J: 4", "J: 20"),
        (PAPER, {"T.2": 7}, "T: 25", "T: [25, 7, 25]"),
        (PAPER, {"R.0": 150, "R.3": 30}, "[130, 40, 35]", "[150, 40, 35, 30]"),
        (PAPER, {"p.1": 8}, "[9,", "[8,"),
        (PAPER, {"p": "[1, 2, 3]"}, "[9, 5, 3]", "[1, 2, 3]"),
        (PAPER, {"P.3.2": 0.3, "P.3.3": 0.7}, "0.2, 0.8", "0.3, 0.7"),
        (NAMED, {"states.poor.revision_cost": 900}, ": 40", ": 900"),
        (NAMED, {"T": None}, "max_interval: 25", ""),
        (
            NAMED,
            {"transitions.good": "{good: .9, poor: .1}"},
            "good: 0.8, fair: 0.2",
            "good: .9, poor: .1",
        ),
        (NAMED.replace("poor", "1.5"), {"states.1.5.running_cost": 7}, ": 9", ": 7"),
    ],
)
def test_an_override_is_like_an_edit(text, overrides, old, new):
    edited = qcontrol.loads(changed(text, old, new))
    assert numbers(qcontrol.loads(text, overrides)).tolist() == numbers(edited).tolist()


@pytest.mark.parametrize(
    ("source", "setting", "message"),
    [
        (EXAMPLE, "K=1", "with K=1: unknown key 'K'"),
        (EXAMPLE, "J=x", "with J=x: J must be a finite number"),
        (EXAMPLE, "J=-1", "with J=-1: J is -1"),
        (EXAMPLE, "R.11=1", "unknown state '11'"),
        (EXAMPLE, "p.0=1", "unknown state '0'"),
        (DECK, "states.pour.revision_cost=1", "did you mean 'poor'?"),
        (DECK, "states.poor.cost=1", "unknown key 'cost'"),
        (DECK, "states.poor=1", "names no single value"),
    ],
)
def test_a_bad_override_is_named(source, setting, message):
    assert message in run("solve", source, "--set", setting, status=1).stderr


def test_arrays_are_validated_and_frozen():
    arguments = {"transitions": np.array([[0.9, 0.1]]), "running_cost": [2], "inspection_cost": 1}
    problem = qcontrol.Problem(**arguments, repair_cost=10)
    assert qcontrol.solve(problem).average_cost == pytest.approx(3)
    with pytest.raises(ValueError, match="read-only"):
        problem.transitions[0, 0] = 1
    with pytest.raises(qcontrol.QcontrolError, match="shape"):
        qcontrol.Problem(**arguments)
    with pytest.raises(qcontrol.QcontrolError, match="finite"):
        qcontrol.Problem(**arguments | {"running_cost": [np.nan]}, repair_cost=10)


def test_files_of_format_1_stay_readable():
    folder = ROOT / "tests" / "format-1"
    expected = qcontrol.solve(qcontrol.loads(PAPER)).average_cost
    for name in ("paper.yaml", "named.yaml", "table.yaml"):
        assert run_json("solve", folder / name)["average_cost"] == pytest.approx(expected)
    for name in ("policy.json", "policy.yaml"):
        result = run_json("evaluate", folder / "named.yaml", "--policy", folder / name)
        assert result["average_cost"] == pytest.approx(expected)
