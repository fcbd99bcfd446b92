"""A matrix in a table file, as people save it."""

import csv
import io
import itertools
import sys

import numpy as np
import openpyxl
import pytest
from conftest import run
from warned import kinds

import qcontrol

MATRIX = np.array([[0.8, 0.15, 0.05, 0], [0, 0.7, 0.2, 0.1], [0, 0, 0.5, 0.5], [0, 0, 0, 1]])
WORDS = ["as new", "NA", "très usé", "down"]
CLEAN = ".8,.15,.05,0\n0,.7,.2,.1\n0,0,.5,.5\n"


def problem_text(names, table="m.csv"):
    states = [f"- {{name: '{name}', running_cost: 1, revision_cost: 9}}" for name in names[:-1]]
    failure = f"- {{name: '{names[-1]}', repair_cost: 50}}"
    return "\n".join(["inspection_cost: 1", f"transitions: {table}", "states:", *states, failure])


@pytest.fixture
def read(write):
    def read_matrix(content, names=WORDS, table="m.csv"):
        write(table, content)
        return qcontrol.load(write("p.yaml", problem_text(names, table)))

    return read_matrix


def table_text(rng, names, separator, header, labels, style, zero):
    comma = rng.random() < 0.4
    formats = {"plain": "{:g}", "percent sign": "{:.0%}", "percent": "{:g}", "fraction": "{:g}/100"}

    def cell(value):
        scaled = value * 100 if style in ("percent", "fraction") else value
        return formats[style].format(scaled).replace(".", ",."[not comma]) if value else zero

    rows, columns = list(range(rng.choice([3, 4]))), list(range(4))
    if header in ("names", "short") and labels == "names":
        rng.shuffle(rows)
        rng.shuffle(columns)
    other = ["S1", "S2", "S3", "S4"]
    grid = [[cell(MATRIX[row, column]) for column in columns] for row in rows]
    if labels:
        grid = [
            [(names if labels == "names" else other)[row], *cells]
            for row, cells in zip(rows, grid, strict=True)
        ]
    if header:
        corner = [rng.choice(["", "from/to"])] * bool(labels and header != "short")
        grid.insert(0, [*corner, *((other if header == "other" else names)[at] for at in columns)])
    if separator == " ":
        lines = ["  ".join(cells) for cells in grid]
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=separator, quoting=int(rng.random() < 0.2)).writerows(grid)
        trailing = separator * rng.choice([0, 0, 1, 3])
        lines = [line + trailing for line in text.getvalue().splitlines()]
    if rng.random() < 0.4:
        lines[:0] = [rng.choice(["Table 3", "Deck wear, 2020", "One-year transition matrix"]), ""]
    if rng.random() < 0.3:
        lines.insert(-1, separator * 4)
    if rng.random() < 0.3:
        lines += ["", "Source: own estimates"]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "names", [WORDS, ["9", "8", "7", "6"], ["0", "1", "2", "3"], ["3", "2", "1", "0"]]
)
@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_every_layout_gives_the_same_matrix(names, separator, read):
    rng = np.random.default_rng(0)
    for layout in itertools.product(
        [None, "names", "short", "other"],
        [None, "names", "other"],
        ["plain", "percent sign", "percent", "fraction"],
        ["0", "-"] + [""] * (separator != " "),
    ):
        text = table_text(rng, names, separator, *layout)
        try:
            problem = read(text, names)
        except qcontrol.QcontrolError as failure:
            pytest.fail(f"{failure}\n{text}")
        assert problem.transitions == pytest.approx(MATRIX[:3]), text
        assert not problem.warnings, text


@pytest.mark.parametrize("text", ["0,1\n.1,.9", ",0,1\n1,.1,.9", "1,0\n.1,.9", ".1,.9", "1;10;90"])
def test_the_labels_0_and_1_are_not_taken_for_chances(text, write):
    write("m.csv", text)
    problem = qcontrol.load(write("p.yaml", "{M: 1, J: 1, p: [1], R: [9], P: m.csv}"))
    assert problem.transitions.tolist() == [[0.9, 0.1]]


def test_the_header_row_with_names_decides_the_order(read):
    rows = [",".join(map(str, [WORDS[at], *MATRIX[at, ::-1]])) for at in range(3)]
    problem = read("\n".join([",".join(["", *WORDS[::-1]]), ",D,C,B,A", *rows]))
    assert problem.transitions == pytest.approx(MATRIX[:3])


def test_a_code_page_is_chosen_by_the_states_names(read):
    names = ["новый", "износ", "плохой", "отказ"]
    backwards = [";".join(map(str, [names[at], *MATRIX[at, ::-1]])) for at in (2, 1, 0)]
    text = "\n".join([";".join(names[::-1]), *backwards])
    problem = read(text.encode("cp1251"), names)
    assert problem.transitions == pytest.approx(MATRIX[:3])
    assert not problem.warnings


@pytest.mark.parametrize(
    "text",
    [
        "down,très usé,NA,as new\n1,0,0,0\n.5,.5,0,0\n.1,.2,.7,0\n0,.05,.15,.8",
        "down,très usé,NA,as new\n0,.05,.15,.8\n.1,.2,.7,0\n.5,.5,0,0",
        "NA,0,.7,.2,.1\nas new,.8,.15,.05,0\ntrès usé,0,0,.5,.5",
    ],
)
def test_a_side_without_names_is_ordered_so_that_nothing_improves(text, read):
    problem = read(text)
    assert problem.transitions == pytest.approx(MATRIX[:3])
    assert kinds(problem)[0] == "order_guessed"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("as new,NA,worn,down\n" + CLEAN, "m.csv:1:11: the label 'worn' is not a state's name"),
        ("as new,NA,NA,down\n" + CLEAN, "m.csv:1:11: the label 'NA' is repeated"),
        ("as new,NA,down\n" + CLEAN, "m.csv:1:1: the header has 3 labels"),
        (CLEAN.replace(".7", "x"), "m.csv:2:3: 'x' is not a number"),
        (CLEAN.replace(".8", "O.8"), "m.csv:1:1: 'O.8' is not a number"),
        (CLEAN.replace(".7", "nan"), "m.csv:2:3: 'nan' is not a number"),
        (CLEAN.replace(".7", ".6"), "m.csv:2:1: the row of 'NA' sums to 0.9"),
        (
            CLEAN.replace("0,.7", "-.1,.8"),
            "m.csv:2:1: the probability from 'NA' to 'as new' is -0.1",
        ),
        (CLEAN.replace(".", "0,"), "this row has 7 numbers, but needs 4"),
        (".8 .15 .05 0\n.7 .2 .1\n.5 .5", "m.csv:2:1: this row has 3 numbers, but needs 4"),
        (".8,.15,.05,0\n.7,.2,.1\n.5,.5", "m.csv:2:1: this row has 3 numbers, but needs 4"),
        ("as new,NA,très usé,down,rest\n" + CLEAN.replace("\n", ",.3\n"), "the label 'rest'"),
        (CLEAN + CLEAN, "the table has 6 rows"),
        (".8,0,0,0\n.15,.7,0,0\n.05,.2,.5,0\n0,.1,.5,1", "transposed"),
        (".8,0,0\n.15,.7,0\n.05,.2,.5\n0,.1,.5", "transposed"),
        ("NA,.1,.6,.2,.1\nas new,.8,.15,.05,0\ntrès usé,0,0,.5,.5", "the columns have none"),
        ("NA,0,.7,.2,.1\nas new,.8,.15,.05,0\ndown,0,0,0,1", "no row for 'très usé'"),
        (CLEAN.replace(".7", '".7'), "m.csv:2:3: a quote is opened here"),
        ("just words", "no rows of numbers"),
        ("\n\n", "the table is empty"),
        (b"PK\x03\x04 not a workbook", "cannot read the workbook"),
    ],
)
def test_an_unclear_table_is_refused(text, message, read):
    with pytest.raises(qcontrol.QcontrolError) as failure:
        read(text)
    assert message in str(failure.value)


def workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


def test_a_workbook_with_a_title_and_a_margin(read):
    body = [
        [None, name, *(value or None for value in row)]
        for name, row in zip(WORDS, MATRIX, strict=True)
    ]
    data = workbook([["Wear"], [], [None, None, *WORDS], *body])
    assert read(data, table="m.xlsx").transitions == pytest.approx(MATRIX[:3])


def test_a_workbook_without_the_extra_names_it(write, monkeypatch):
    write("m.xlsx", workbook(MATRIX.tolist()))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    result = run("solve", write("p.yaml", problem_text(WORDS, "m.xlsx")), status=1)
    assert "qcontrol[xlsx]" in result.stderr


def test_the_path_is_relative_to_the_problem(write, tmp_path):
    (tmp_path / "plant").mkdir()
    write("plant/m.csv", CLEAN)
    problem = qcontrol.load(write("plant/p.yaml", problem_text(WORDS)))
    assert problem.transitions == pytest.approx(MATRIX[:3])
