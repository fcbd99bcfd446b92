"""What the user wrote reaches a workbook, paper, LaTeX and a terminal whole."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
from conftest import EXAMPLE, run

from qcontrol.reading.tables.table import Expected, read_table

CHROMIUM = shutil.which("chromium")


def problem(write, name="poor"):
    states = (
        f"[{{name: good, running_cost: 0}}, {{name: {name}, running_cost: 9, revision_cost: 5}}]"
    )
    return write("p.yaml", f"inspection_cost: 1\nstates: {states}\ntransitions: [[.9, .1], [0, 1]]")


def plan_showing(write, columns, output):
    """`columns` has the cells of each, by its heading."""
    rows = [
        f"U{at},1,poor,{','.join(row)}"
        for at, row in enumerate(zip(*columns.values(), strict=True))
    ]
    log = write("log.csv", "\n".join([f"unit,time,state,{','.join(columns)}", *rows]))
    shown = [f"--show={heading}" for heading in columns]
    run("plan", problem(write), log, *shown, "--horizon", 2, "--output", output)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["1.10", "1.11"], ["1.10", "1.11"]),
        (["1", "1.0"], ["1", "1.0"]),
        (["007", "12"], ["007", "12"]),
        (["1.25", "12"], [1.25, 12]),
        (["1.0", "2.5"], [1, 2.5]),
    ],
)
def test_a_shown_cell_is_a_number_only_if_it_then_looks_the_same(cells, values, write):
    plan_showing(write, {"section": cells}, "plan.xlsx")
    column = openpyxl.load_workbook("plan.xlsx")["Jobs"]["B"][1:]
    assert [cell.value for cell in column] == values
    assert (column[0].number_format == "0.0") == (cells[0] == "1.0")


def test_a_name_that_looks_like_an_escape_comes_back_from_a_workbook(write):
    plan_showing(write, {"code": ["a_x000D_b"]}, "plan.xlsx")
    table = read_table("plan.xlsx", Expected(sheet="Jobs"))
    assert table.cells(table.rows[1])[1] == "a_x000D_b"


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_every_column_fits_on_paper(write, tmp_path):
    """The pages are laid out with their styles for print, as wide as A4 within its margins."""
    frames = []
    for count, cell in ((5, "Reinforced_concrete_box"), (4, "WM_NORTH_MAIN"), (16, "Kingsbridge")):
        plan_showing(write, {f"column_{at}": [cell] for at in range(count)}, "plan.html")
        page = Path("plan.html").read_text().replace("@media print", "@media all")
        frames.append(page.replace("&", "&amp;").replace('"', "&quot;"))
    measure = "[...document.all].filter(e => e.srcdoc).map(e => e.contentDocument.body.scrollWidth)"
    body = "".join(f'<iframe width=672 height=9999 srcdoc="{each}"></iframe>' for each in frames)
    write("all.html", f'<body onload="document.body.textContent = {measure}">{body}')
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path}/profile"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [CHROMIUM, *flags, "--dump-dom", (tmp_path / "all.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert re.search(r">([\d,]+)\s*</body>", shown)[1] == "672,672,672"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("preamble", ["", r"\usepackage[T1]{fontenc}"])
def test_latin_letters_compile(preamble, write):
    result = run("solve", problem(write, "pęknięty ąųĮ đĐðÐþÞŋ «łřș» „ő“"), "--format", "latex")
    body = result.stdout * 2
    write(
        "all.tex",
        f"\\documentclass{{article}}{preamble}\\begin{{document}}\n{body}\\end{{document}}",
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], capture_output=True)
    assert done.returncode == 0
    assert "LaTeX" not in result.stderr


@pytest.mark.parametrize(("name", "letter"), [("ħażin", "ħ"), ("hỏng", "ỏ"), ("плох", "п")])
def test_latex_says_what_other_letters_need(name, letter, write):
    log = write("log.csv", f"unit,time,state\nA,1,good\nA,2,good\nA,3,{name}\n")
    for command in (["solve", problem(write, name)], ["fit", log, "--states", f"good,{name}"]):
        result = run(*command, "--format", "latex")
        for text in (result.stdout.splitlines()[0], result.stderr):
            assert letter in text
            assert "XeLaTeX" in text
        assert result.stdout.startswith("%")


@pytest.mark.parametrize("columns", [0, 1, 7])
def test_a_terminal_without_a_usable_width_gets_the_usual_one(columns):
    assert run("solve", EXAMPLE, columns=columns).stdout == run("solve", EXAMPLE).stdout
