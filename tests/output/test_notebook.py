"""Results in a notebook: a short repr, a page, a frame and a picture. And the notebook itself."""

import copy
import io
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import nbformat
import pandas as pd
import pytest
from conftest import DECK, EXAMPLE, ROAD, ROOT, WELD, run
from nbclient import NotebookClient

import qcontrol

CULVERTS = ROOT / "problems" / "culvert-log.csv"
COSTS = ROOT / "problems" / "culvert.yaml"
BEARING = ROOT / "problems" / "bearing.yaml"
AGENCY = ROOT / "problems" / "agency"


@cache
def culverts():
    costs = qcontrol.load(COSTS, to_fit=True)
    log = qcontrol.load_log(CULVERTS, costs, until=2026)
    return log, costs, qcontrol.fit(log, costs)


def with_j(cost):
    return qcontrol.load(EXAMPLE, {"J": cost})


def guess():
    problem = qcontrol.load(EXAMPLE)
    return qcontrol.evaluate(problem, qcontrol.Policy.every(problem, 5, "5"))


# Each result, and the command that has the same rows.
RESULTS = {
    "solve": (lambda: qcontrol.solve(qcontrol.load(EXAMPLE)), ["solve", EXAMPLE]),
    "treated": (lambda: qcontrol.solve(qcontrol.load(ROAD)), ["solve", ROAD]),
    "chart": (lambda: qcontrol.solve(qcontrol.load(WELD)), ["solve", WELD]),
    "calendar": (
        lambda: qcontrol.solve(qcontrol.load(BEARING), at_most={"bad": 0.001}),
        ["solve", BEARING, "--at-most", "bad=0.001"],
    ),
    "evaluate": (guess, ["evaluate", EXAMPLE, "--every", 5, "--revise-at", 5]),
    "trace": (lambda: qcontrol.trace(qcontrol.load(DECK)), ["trace", DECK, "--detail"]),
    "why": (lambda: qcontrol.trace(qcontrol.load(EXAMPLE), why=9), ["trace", EXAMPLE, "--why", 9]),
    "rounds": (lambda: qcontrol.trace(qcontrol.load(WELD)), ["trace", WELD]),
    "compare": (lambda: qcontrol.compare(qcontrol.load(DECK)), ["compare", DECK]),
    "simulate": (
        lambda: qcontrol.simulate(qcontrol.load(DECK), periods=5000, horizon=9),
        ["simulate", DECK, "--periods", 5000, "--horizon", 9],
    ),
    "sweep": (
        lambda: qcontrol.sweep(lambda settings: with_j(settings["J"]), {"J": [10, 30]}),
        ["sweep", EXAMPLE, "--vary", "J=10,30"],
    ),
    "ranges": (
        lambda: qcontrol.optimal_ranges(with_j, 28, 31, key="J"),
        ["sweep", EXAMPLE, "--vary", "J=28:31"],
    ),
    "fit": (lambda: culverts()[2], ["fit", CULVERTS, "--problem", COSTS, "--until", 2026]),
    "backtest": (
        lambda: qcontrol.backtest(*culverts()[:2], from_=2020),
        ["backtest", CULVERTS, "--problem", COSTS, "--until", 2026, "--from", 2020],
    ),
}


class Cells(HTMLParser):
    """What a browser would show: all text, and that of each cell."""

    def __init__(self, html):
        super().__init__()
        self.text, self.cells, self.tags, self._is_in_cell = "", [], set(), False
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)
        if tag in ("td", "th"):
            self.cells.append("")
            self._is_in_cell = True

    def handle_endtag(self, tag):
        self._is_in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._is_in_cell:
            self.cells[-1] += data


def assert_is_the_csv(frame, text):
    """Both go through pandas' own reader, which types them alike."""
    written = pd.read_csv(io.StringIO(frame.to_csv(index=frame.index.name is not None)))
    pd.testing.assert_frame_equal(written, pd.read_csv(io.StringIO(text)), check_dtype=False)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_a_line_a_page_a_frame_and_a_picture(name):
    make, command = RESULTS[name]
    result = make()
    assert repr(result).startswith(f"<{type(result).__name__}: ")
    assert len(repr(result)) < 160
    assert_is_the_csv(result.to_frame(), run(*command, "--format", "csv").stdout)
    terminal = run(*command, "--format", "table").stdout.split()
    numbers = [cell for cell in Cells(result._repr_html_()).cells if re.match(r"\d+\.\d", cell)]
    assert numbers
    assert {cell.split()[0] for cell in numbers} <= set(terminal)
    if name in ("evaluate", "simulate"):
        assert not hasattr(result, "plot")
    else:
        assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_solution_has_a_row_for_each_working_state():
    solution = qcontrol.solve(qcontrol.load(EXAMPLE))
    frame = solution.to_frame().set_index("state")
    assert frame.interval.to_dict() == dict(
        zip(solution.problem.states, solution.policy.interval, strict=True)
    )
    assert frame.revise.dtype == bool
    assert repr(solution) == "<Solution: 8.92765 per period; inspect after 15 periods; revise 1-8>"
    never = qcontrol.solve(replace(solution.problem, inspection_cost=1e4, max_interval=None))
    assert never.to_frame().interval.dtype == float


@pytest.mark.parametrize("budget", [None, 6000])
def test_a_plan_has_a_row_for_each_unit(budget, write):
    costs = qcontrol.load(AGENCY / "costs.yaml", to_fit=True)
    log = qcontrol.load_log(AGENCY / "records.yaml", costs)
    plan = qcontrol.plan(qcontrol.fit(log, costs).problem, log, budget=budget, horizon=4)
    frame = plan.to_frame()
    assert frame.unit.tolist() == [unit.unit for unit in plan.units]
    assert frame.expected_cost.tolist() == [unit.expected_cost for unit in plan.units]
    fitted = run("fit", AGENCY / "records.yaml", "--problem", AGENCY / "costs.yaml").stdout
    options = "--horizon", 4, "--budget", budget or "none", "--format", "csv"
    text = run("plan", "-", AGENCY / "records.yaml", *options, stdin=fitted).stdout
    assert_is_the_csv(frame, "".join(x for x in text.splitlines(True) if "left out:" not in x))
    assert repr(plan).startswith(f"<Plan: {len(frame)} units. ")
    assert f"to_frame() lists all {len(frame)}" in plan._repr_html_()
    assert plan.plot().get_suptitle() == "Streets: the plan from 2025"
    assert (
        max(len(repr(each)) for each in (log, costs, plan.lists[0], plan.solutions[0].problem)) < 99
    )


def test_a_frame_with_groups_and_sizes_is_planned_as_its_csv(write):
    frame = pd.read_csv(CULVERTS, comment="#")
    number = pd.Series(pd.factorize(frame.unit)[0])
    frame["kind"] = pd.Categorical.from_codes(number % 2, ["steel", "concrete"])
    frame["metres"] = 1 + number % 4 / 2
    frame["road"] = "R&D " + (number % 7).astype(str)
    costs = qcontrol.load(COSTS, to_fit=True)
    log = qcontrol.load_log(frame, costs, by="kind", size="metres", show=["road"], until=2026)
    fleet = [
        replace(qcontrol.fit(part, costs).problem, group=name) for name, part in log.groups.items()
    ]
    plan = qcontrol.plan(fleet, log, budget=3000, horizon=4)

    path = write("log.csv", frame.to_csv(index=False))
    shared = "--by", "kind", "--until", 2026
    fitted = run("fit", path, "--problem", COSTS, *shared).stdout
    options = "--size", "metres", "--show", "road", "--budget", 3000, "--horizon", 4
    text = run("plan", "-", path, *shared, *options, "--format", "csv", stdin=fitted).stdout
    assert_is_the_csv(plan.to_frame(), text)
    assert {"group", "size", "road"} <= set(plan.to_frame())


def test_a_frame_of_readings_is_fitted_and_planned_as_its_csv(write):
    lives = [
        [("visual", "clean"), ("visual", "clean"), ("ultrasound", "intact")],
        [("ultrasound", "intact"), ("visual", "marked"), ("ultrasound", "nicked")],
        [("ultrasound", "nicked"), ("ultrasound", "cracked"), ("visual", "marked")],
        [("ultrasound", "cracked"), ("ultrasound", "cracked"), ("ultrasound", "fractured")],
    ]
    rows = [
        (f"weld {unit}", 6 * visit, *finding)
        for unit, life in enumerate(lives * 5)
        for visit, finding in enumerate(life)
    ]
    frame = pd.DataFrame(rows, columns=["unit", "time", "how", "state"])
    weld = qcontrol.load(WELD)
    log = qcontrol.load_log(frame.astype({"how": "category"}), weld, method="how")
    arguments = write("log.csv", frame.to_csv(index=False)), "--method", "how", "--format", "csv"
    assert_is_the_csv(
        qcontrol.fit(log, weld).to_frame(), run("fit", "--problem", WELD, *arguments).stdout
    )
    assert_is_the_csv(qcontrol.plan(weld, log).to_frame(), run("plan", WELD, *arguments).stdout)


def test_names_in_a_frame_are_not_changed_as_for_a_spreadsheet():
    log = pd.DataFrame({"unit": ["007", "=A1", "NA x"], "time": 1, "state": "good"})
    problem = qcontrol.load(DECK)
    plan = qcontrol.plan(problem, qcontrol.load_log(log, problem))
    assert sorted(plan.to_frame().unit) == ["007", "=A1", "NA x"]


def test_a_page_keeps_names_as_text_and_shows_the_warnings():
    name = "<script>R&D</script> $5 to $6"
    problem = replace(qcontrol.load(EXAMPLE), name=name, max_interval=5)
    results = qcontrol.solve(problem), qcontrol.sweep(lambda _: problem, {"<i>": [1, 2]})
    for result in results:
        page = Cells(result._repr_html_())
        assert name in page.text
        assert not page.tags & {"script", "i"}
        assert f"Warning: {result.warnings[0]}" in page.text
    assert "tex2jax_ignore" in problem._repr_html_()
    assert repr(results[0]).endswith("; 1 warning>")


def test_the_parts_of_a_result_show_too():
    rule = qcontrol.compare(qcontrol.load(DECK)).rules[1]
    assert repr(rule).startswith("<Rule: run-to-failure, ")
    assert "never inspect" in Cells(rule._repr_html_()).cells
    assert rule.to_frame().average_cost.tolist() == [rule.average_cost] * 4


def test_a_sweep_is_still_a_generator_that_solves_as_it_goes():
    asked = []

    def problem_with(settings):
        asked.append(settings["J"])
        return with_j(settings["J"])

    sweep = qcontrol.sweep(problem_with, {"J": [10, 20, 30]})
    assert repr(sweep) == "<Sweep: over J>"
    assert asked == []
    assert next(sweep).settings == {"J": 10}
    assert asked == [10]
    assert sweep.to_frame().J.tolist() == [10, 20, 30]
    sweep.plot()
    assert asked == [10, 10, 20, 30]
    assert next(sweep).settings == {"J": 20}
    sweep.close()
    assert list(sweep) == []


def test_a_grid_that_is_too_large_is_refused_before_it_is_listed():
    with pytest.raises(qcontrol.QcontrolError, match="the grid has 1,000,000,000,000,000 points"):
        next(qcontrol.sweep(with_j, {"J": range(10**15)}))


def test_results_still_copy_and_pickle():
    trace = qcontrol.trace(qcontrol.load(EXAMPLE), why=9)
    for twin in (copy.deepcopy(trace), pickle.loads(pickle.dumps(trace))):
        assert twin._repr_html_() == trace._repr_html_()


@pytest.mark.parametrize(
    ("method", "package", "extra"),
    [("to_frame", "pandas", "pandas"), ("plot", "matplotlib", "plot")],
)
def test_a_missing_extra_is_named(method, package, extra, monkeypatch):
    solution = qcontrol.solve(qcontrol.load(DECK))
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(qcontrol.QcontrolError, match=rf"qcontrol\[{extra}\]"):
        getattr(solution, method)()


def test_pandas_is_imported_only_for_a_frame_and_a_plot_leaves_the_backend_alone():
    code = f"""
import os, sys, qcontrol
os.environ["MPLBACKEND"] = "svg"
costs = qcontrol.load({str(COSTS)!r}, to_fit=True)
fit = qcontrol.fit(qcontrol.load_log({str(CULVERTS)!r}, costs), costs)
repr(fit), fit._repr_html_()
assert "matplotlib" not in sys.modules
fit.plot()
assert os.environ["MPLBACKEND"] == "svg"
assert not {{"pandas", "matplotlib.pyplot"}} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        (output,) = cell.outputs
        assert ("image/png" in output.data) == cell.source.endswith(".plot()")
    assert "8.92765 per period" in cells[0].outputs[0].data["text/html"]
    assert "revise" in cells[-1].outputs[0].data["text/plain"]
