"""--format markdown and --format latex: the terminal's tables, with every name still text."""

import json
import random
import re
import shutil
import string
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest
from conftest import DECK, EXAMPLE, ROAD, ROOT, WELD, run
from markdown_it import MarkdownIt

from qcontrol.output.typesetting import new_page

LOG = ROOT / "problems" / "gearbox-log.csv"
COSTS = ROOT / "problems" / "gearbox.yaml"
NAMES = ["R&D 5%", "a|b", "$x_1$ {#} ~^\\ <b>", '*"très" -- `q` [1]*']
LIMITS = ["--horizon", 3, "--budget", 5000, "--versus", "none", "--at-most", "poor=90%"]
COMMANDS = {
    "solve": ["solve", EXAMPLE],
    "treated": ["solve", ROAD],
    "chart": ["solve", WELD],
    "trace": ["trace", EXAMPLE, "--detail", "--why", 9],
    "rounds": ["trace", WELD],
    "check": ["check", DECK],
    "evaluate": ["evaluate", DECK, "--every", 2],
    "compare": ["compare", DECK],
    "simulate": ["simulate", DECK, "--periods", 5000, "--horizon", 9],
    "fit": ["fit", LOG, "--problem", COSTS],
    "bootstrap": ["fit", LOG, "--problem", COSTS, "--bootstrap", 3],
    "backtest": ["backtest", LOG, "--problem", COSTS],
    "plan": ["plan", "deck.yaml", "log.csv", "--horizon", 3],
    "budget": ["plan", "deck.yaml", "log.csv", "--size", "km", "--show", "road", *LIMITS],
    "groups": ["fit", "kinds.csv", "--states", "good,poor", "--by", "kind"],
    "limit": ["solve", ROOT / "problems" / "bearing.yaml", "--at-most", "bad=0.1%"],
    "fleet": ["solve", EXAMPLE, DECK, "odd.yaml"],
    "checks": ["check", EXAMPLE, DECK],
    "grid": ["sweep", EXAMPLE, "--vary", "J=10,30", "--vary", "T=9,25"],
    "ranges": ["sweep", EXAMPLE, "--vary", "J=28:31"],
    "odd": ["solve", "odd.yaml"],
}


@pytest.fixture
def files(write):
    states = [
        {"name": name, "running_cost": 3 * at**2, "revision_cost": 40}
        for at, name in enumerate(NAMES)
    ]
    transitions = [[0.8, 0.2, 0, 0], [0, 0.7, 0.3, 0], [0, 0, 0.7, 0.3], [0, 0, 0, 1]]
    problem = {"name": NAMES[0], "inspection_cost": 3, "states": states, "transitions": transitions}
    write("odd.yaml", json.dumps(problem))
    write("deck.yaml", DECK.read_text())
    write("log.csv", "unit,time,state,km,road\nR&D,2020,good,2,A_1\na|b,2021,poor,1.5,#2\n")
    life = list(enumerate(["good", "good", "poor", "poor"]))
    rows = [f"{kind},{time},{state},{kind}\n" for kind in NAMES[:2] for time, state in life]
    write("kinds.csv", "unit,time,state,kind\n" + "".join(rows))


def parsed(markdown):
    """Each table's rows, and each paragraph's text, as another program reads them."""
    rows, paragraphs = [], []
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(markdown)
    for before, token in pairwise(tokens):
        assert before.tag in ("", "p", "table", "thead", "tbody", "tr", "th", "td")
        if before.type == "tr_open":
            rows.append([])
        if token.type == "inline":
            parts = [each for each in token.children if each.tag != "strong"]
            assert {each.type for each in parts} <= {"text", "hardbreak"}
            text = "".join(each.content if each.type == "text" else "\n" for each in parts)
            (paragraphs if before.tag == "p" else rows[-1]).append(text)
    return rows, paragraphs


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("name", COMMANDS)
def test_markdown_has_the_terminals_rows_and_sentences(name):
    terminal = squeezed(run(*COMMANDS[name], "--format", "table", columns=120).stdout)
    rows, paragraphs = parsed(run(*COMMANDS[name], "--format", "markdown").stdout)
    assert len(rows) > 2
    for text in [*map(" ".join, rows), *paragraphs]:
        assert squeezed(text) in terminal


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("name", COMMANDS)
def test_latex_has_the_same_rows(name):
    rows, _ = parsed(run(*COMMANDS[name], "--format", "markdown").stdout)
    latex = run(*COMMANDS[name], "--format", "latex").stdout
    tables = re.findall(r"\\begin\{tabular\}\{(\w+)\}\n(.*?)\\end\{tabular\}", latex, re.DOTALL)
    lines = [(align, line) for align, body in tables for line in body.splitlines() if "&" in line]
    for row, (align, line) in zip(rows, lines, strict=True):
        cells = re.split(r"(?<!\\)&", line.removesuffix(r"\\"))
        assert len(cells) == len(align)
        for cell, text in zip(cells, row, strict=True):
            if re.fullmatch(r"-?[\d.,]+", text):
                assert cell.strip().replace("$-$", "-") == text


def test_any_name_stays_text_in_markdown():
    rng = random.Random(1)
    pieces = [*string.punctuation, "a", "é", "1", " ", "__", "**", "amp;", "1. ", "www.a.b"]
    for _ in range(1500):
        name = "".join(rng.choices(pieces, k=rng.randint(1, 7))).strip() or "x"
        page = new_page("markdown", name)
        page.paragraph(name, name)
        page.table([name, "b"], "lr", [[name, name]])
        assert parsed(page.text()) == ([[name, "b"], [name, name]], [name, f"{name}\n{name}"])


@pytest.mark.usefixtures("files")
def test_names_stay_text_in_latex_and_only_our_own_symbols_are_formulas():
    latex = run("trace", "odd.yaml", "--format", "latex").stdout
    assert "\nR\\&D 5\\% & " in latex
    assert "\na\\textbar{}b & " in latex
    assert r"\$x\_1\$ \{\#\} \textasciitilde{}\textasciicircum{}\textbackslash{} \textless" in latex
    assert r"$i$ & $h(i; z_{1})$ & $R_{z_{2}}$ & $t_{i}(z_{2})$ & changed \\" in latex
    named = run("trace", EXAMPLE, "--format", "latex", "--set", "period=%s $z_1$").stdout
    assert r"at 8.92765 per \%s \$z\_1\$." in named


@pytest.mark.usefixtures("files")
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles_without_a_package_and_fits_the_page():
    long = ["sweep", ROAD, "--vary", "inspection_cost=1:50:1"]
    parts = [run(*command, "--format", "latex").stdout for command in [*COMMANDS.values(), long]]
    body = "\n".join(parts)
    Path("all.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], capture_output=True)
    assert done.returncode == 0
    assert b"Overfull" not in done.stdout


def test_a_long_table_comes_in_parts_that_fit_a_page():
    latex = run("sweep", EXAMPLE, "--vary", "J=1:100:1", "--format", "latex").stdout
    parts = latex.count(r"\begin{tabular}")
    assert parts >= 3
    assert latex.count("Cost per period") == parts
    assert latex.count("\\\\\n") == 100 + parts


@pytest.mark.parametrize(("form", "end"), [("latex", "\\end{tabular}}\n"), ("markdown", " |\n")])
def test_a_table_is_whole_even_if_the_work_stops_or_a_problem_fails(form, end):
    stopped = run("sweep", EXAMPLE, "--vary", "J=10,-1,30", "--format", form, status=1).stdout
    assert stopped.endswith(end)
    assert "wait 11, 8, 6" in stopped
    fleet = run("solve", "none.yaml", EXAMPLE, "--format", form, status=1).stdout
    assert fleet.endswith(end)
    assert "error: cannot read" in fleet
    assert "8.92765" in fleet


@pytest.mark.parametrize("command", ["fit", "backtest"])
def test_an_outputs_name_picks_the_format(command, write):
    options = (
        command,
        LOG,
        "--states",
        "good,worn,pitted",
        "--failure",
        "failed",
        "--period",
        "month",
    )
    for name, form in (("out.md", "markdown"), ("out.tex", "latex")):
        to_paste = run(*options, "--format", form).stdout
        run(*options, "--output", name, "--format", form)
        assert Path(name).read_text() == to_paste
        # A released fit wrote its plain table under such a name, and scripts may rely on that.
        run(*options, "--output", "out.txt")
        run(*options, "--output", name)
        plain = Path("out.txt").read_text()
        assert Path(name).read_text() == (plain if command == "fit" else to_paste)
    run(*options, "--output", "out.csv", "--format", "latex", status=1)
