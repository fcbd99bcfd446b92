"""The workbook for the crew, and the page for the board."""

import os
import re
import shutil
import subprocess
import sys
from datetime import datetime
from html.parser import HTMLParser
from pathlib import Path

import openpyxl
import pytest
from conftest import run, run_json
from owner import CULVERT

import qcontrol
from qcontrol.fleet.planning.output import webpage

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NAMES = ["=1+1", "<b>", "+cmd", "007", "</table><script>alert(1)</script>", "bell\x07"]
OPTIONS = ["--today", "2026-06-01", "--size", "km", "--show", "street", "--show", "built"]
OPTIONS += ["--budget", 1000, "--horizon", 6, "--versus", 2000, "--versus", "none"]


@pytest.fixture(scope="module")
def handed_over(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    problem = "name: R&D <i>$5$</i>\n" + CULVERT.replace("fair", "=<fair>")
    states = ["severe", "poor", "good", "severe", "=<fair>", "good"]
    sizes = [1, 2, 1, 9, 1, 1]
    rows = [
        f"{name},2025-03-0{at + 1},{states[at]},{sizes[at]},#REF!,199{at}"
        for at, name in enumerate(NAMES)
    ]
    lines = ["unit,time,state,km,street,built", *rows, "blank,2025-03-01,,1,,"]
    (folder / "p.yaml").write_text(problem)
    (folder / "log.csv").write_text("\n".join(lines))
    outputs = ["--output", folder / "plan.xlsx", "--output", folder / "plan.html"]
    return folder, run_json("plan", folder / "p.yaml", folder / "log.csv", *OPTIONS, *outputs)


def test_the_workbook_has_real_numbers_and_dates(handed_over):
    folder, result = handed_over
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    assert book.sheetnames == ["Jobs", "Forecast", "Other budgets", "Assumptions"]
    for sheet in book.worksheets[:3]:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)
    heading, *rows = book["Jobs"].values
    jobs = {row[0]: dict(zip(heading, row, strict=True)) for row in rows}
    due_now = [job for job in jobs.values() if job["Due"] == datetime(2026, 6, 1)]
    spending = result["forecast"][0]["spending"]
    assert sum(job["Expected cost"] for job in due_now) == pytest.approx(spending)
    assert spending > 0
    first = jobs["=1+1"]
    assert (first["street"], first["built"], first["Work"]) == ("#REF!", 1990, "revise")
    assert first["Found in"] == datetime(2025, 3, 1)
    assert (jobs["007"]["Due"], jobs["007"]["Status"]) == (None, "not funded: dearer than any cap")
    assert jobs["blank"]["Status"] == "left out: no finding"
    heading, *rows = book["Forecast"].values
    assert [row[0] for row in rows] == [datetime(year, 6, 1) for year in range(2026, 2032)]
    column = [row[heading.index("Spending")] for row in rows]
    assert column == pytest.approx([period["spending"] for period in result["forecast"]])
    assert ("Budget", "1,000 per year") in [row[:2] for row in book["Assumptions"].values]


def test_text_stays_text_in_the_workbook(handed_over):
    book = openpyxl.load_workbook(handed_over[0] / "plan.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "d"}
    assert {*NAMES[:-1], "bell\\x07", "=<fair>"} <= {cell.value for cell in cells}


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, text):
        self.texts.append(text.strip())


def assert_is_the_page(html):
    page = Parsed(html)
    assert not page.tags & {"script", "b", "i", "fair", "link", "img"}
    assert all(link.startswith("#") for link in page.links)
    assert {*NAMES[:-1], "=<fair>", "not funded", "no cap", "2031-06-01"} <= set(page.texts)
    assert "R&D <i>$5$</i>: the plan from 2026-06-01" in page.texts
    assert html.count("<svg") == 2


def test_the_page_stands_alone(handed_over):
    html = (handed_over[0] / "plan.html").read_text(encoding="utf-8")
    assert_is_the_page(html)
    assert "://" not in html


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_page_shows_and_prints_in_a_browser(handed_over):
    folder, _ = handed_over
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder}/profile"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")

    def browse(*task):
        command = [CHROMIUM, *flags, *task, (folder / "plan.html").as_uri()]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)

    shown = browse("--dump-dom", "--enable-logging=stderr", f"--print-to-pdf={folder}/plan.pdf")
    assert_is_the_page(shown.stdout)
    assert "Content Security Policy" not in shown.stderr  # so nothing was blocked
    assert 2 <= len(re.findall(rb"/Type /Page\b", (folder / "plan.pdf").read_bytes())) <= 4


@pytest.fixture
def inputs(write):
    return write("p.yaml", CULVERT), write("log.csv", "unit,time,state\nA,1,poor\n")


def test_a_failed_run_leaves_the_old_files(inputs, write, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    outputs = "--output", write("plan.xlsx", "old"), "--output", write("plan.html", "old")
    run("plan", *inputs, *outputs, "--at-most", "good=1%", "--horizon", 2, status=1)
    monkeypatch.setattr(webpage, "plan_webpage", interrupted)
    run("plan", *inputs, *outputs, status=130)
    assert sorted(os.listdir()) == ["log.csv", "p.yaml", "plan.html", "plan.xlsx"]
    assert Path("plan.xlsx").read_text() == Path("plan.html").read_text() == "old"


@pytest.mark.parametrize(
    ("output", "message"),
    [("plan.pdf", "end its name in .xlsx"), ("none/plan.html", "its folder does not exist")],
)
def test_a_file_that_cannot_be_made(output, message, inputs):
    assert message in run("plan", *inputs, "--output", output, status=1).stderr


def test_a_workbook_never_replaces_the_log(inputs):
    book = openpyxl.Workbook()
    for row in (["unit", "time", "state"], ["A", 1, "poor"]):
        book.active.append(row)
    book.save("log.xlsx")
    stderr = run("plan", inputs[0], "log.xlsx", "--output", "log.xlsx", status=1).stderr
    assert "would replace the input" in stderr


def test_a_missing_extra_is_named(inputs, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "qcontrol[xlsx]" in run("plan", *inputs, "--output", "plan.xlsx", status=1).stderr


def test_from_python_with_one_period_and_nothing_to_do(inputs, write):
    problem = qcontrol.load(inputs[0])
    log = qcontrol.load_log(write("log.csv", "unit,time,state\nA,1,good\n"), problem.states)
    qcontrol.save_plan(qcontrol.plan(problem, log, horizon=1), [Path("a.HTML"), "b.xlsx"])
    assert "Nothing is to be done this year." in Path("a.HTML").read_text(encoding="utf-8")
    assert openpyxl.load_workbook("b.xlsx")["Forecast"]["A2"].value == 1


@pytest.mark.parametrize("discount", ["", "discount_rate: 0.04\n"])
def test_groups_are_handed_over_together(write, tmp_path, discount):
    slow = CULVERT.replace("revision_cost: 220", "revision_cost: 220, revision_time: 1.5")
    fleet = write("fleet.yaml", f"{CULVERT}{discount}group: x\n---\n{slow}{discount}group: y\n")
    rows = [
        f"u{at},2025,{['good', 'fair', 'poor'][at % 3]},{1 + at % 4},{'xy'[at % 2]},street {at}"
        for at in range(24)
    ]
    log = write("log.csv", "\n".join(["unit,time,state,km,kind,street", *rows, "blank,2025,,1,x,"]))
    options = ["--by", "kind", "--size", "km", "--show", "street", "--today", 2026, "--horizon", 5]
    options += ["--budget", 1500, "--versus", 3000]
    outputs = ["--output", tmp_path / "plan.xlsx", "--output", tmp_path / "plan.html"]
    result = run_json("plan", fleet, log, *options, *outputs)

    heading, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Jobs"].values
    jobs = {row[0]: dict(zip(heading, row, strict=True)) for row in rows}
    for at in range(24):
        assert (jobs[f"u{at}"]["Group"], jobs[f"u{at}"]["street"]) == ("xy"[at % 2], f"street {at}")
    assert jobs["blank"]["Status"] == "left out: no finding"
    due_now = sum(job["Expected cost"] for job in jobs.values() if job["Due"] == 2026)
    assert 0 < due_now <= 1500
    assert due_now == pytest.approx(result["forecast"][0]["spending"])
    page = Parsed((tmp_path / "plan.html").read_text(encoding="utf-8"))
    assert {"u2", "street 2", "u5", "street 5"} <= set(page.texts)


def test_each_discount_of_a_fleet_is_named(write, tmp_path):
    groups = [f"{CULVERT}discount_rate: 0.0{rate}\ngroup: g{rate}\n" for rate in (5, 3)]
    fleet = write("fleet.yaml", "---\n".join(groups))
    log = write("log.csv", "unit,time,state,kind\nA,2025,poor,g5\nB,2025,fair,g3\n")
    run("plan", fleet, log, "--by", "kind", "--output", tmp_path / "plan.xlsx")
    rows = [row[:2] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Assumptions"].values]
    assert ("Discount", "3% or 5% per year, by group") in rows
