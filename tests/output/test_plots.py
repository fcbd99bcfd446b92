"""What the pictures show, read back from their figures."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from conftest import CASES, DECK, EXAMPLE, ROAD, ROOT, WELD, run
from matplotlib.colors import to_hex, to_rgb
from matplotlib.text import Text

import qcontrol
from qcontrol.output.plots import colours

PROBLEMS = ROOT / "problems"
BEARING = PROBLEMS / "bearing.yaml"

# Machado, Oliveira and Fernandes (2009), for linear RGB; as the package colorspacious lists them.
SEEN_BY = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.28, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def in_lab(colour, eye):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array(
        [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    )
    xyz = to_xyz @ (SEEN_BY[eye] @ linear).clip(0, 1) / to_xyz.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("eye", SEEN_BY)
def test_colours_that_meet_stay_apart_for_colour_blind_readers(eye):
    work = [*colours.CAUSES.values(), colours.BLIND_REVISION, "white"]
    for together in (work, colours.of_states(5)):
        for one, other in combinations(together, 2):
            assert np.linalg.norm(in_lab(one, eye) - in_lab(other, eye)) > 14, (one, other)


def texts_of(figure):
    figure.draw_without_rendering()
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def test_a_revision_is_no_wait():
    policy, _ = qcontrol.solve(qcontrol.load(EXAMPLE)).plot().axes
    assert [max(bar.get_width(), 0) for bar in policy.patches] == [0] * 8 + [10, 15]
    labels = [text.get_text() for text in policy.texts]
    assert labels == ["revise now"] * 8 + ["inspect after 10 periods", "inspect after 15 periods"]


def test_a_treatment_keeps_its_name():
    road = qcontrol.load(ROAD)
    renamed = [replace(each, name=f"{each.name} again") for each in road.treatments]
    policy, _ = qcontrol.solve(replace(road, treatments=renamed)).plot().axes
    assert policy.texts[1].get_text() == "seal again, then inspect after 1 year"


def test_a_sweep_may_end_at_no_limit():
    problem = qcontrol.load(EXAMPLE)
    limits = {"max_interval": [5, 25, np.inf]}
    figure = qcontrol.sweep(lambda settings: replace(problem, **settings), limits).plot()
    assert [label.get_text() for label in figure.axes[-1].get_xticklabels()] == ["5", "25", "inf"]


def test_the_iteration_shows_the_reports_tables():
    costs, decisions = qcontrol.trace(qcontrol.load(EXAMPLE)).plot().axes
    falling, bound = (line.get_ydata() for line in costs.lines)
    assert falling == pytest.approx([9.76, 8.96, 8.93], abs=0.005)
    assert bound[0] == pytest.approx(falling[-1])
    cells = np.reshape([text.get_text() for text in decisions.texts], (10, 3))
    assert cells[7:].tolist() == [
        ["(*) 25", "9", "(*) 8"],
        ["(*) 25", "11", "10"],
        ["25", "16", "15"],
    ]


def test_with_a_discount_the_iteration_falls_to_the_present_cost():
    trace = qcontrol.trace(qcontrol.load(ROAD))
    falling, bound = (line.get_ydata() for line in trace.plot().axes[0].lines)
    assert falling[-1] == pytest.approx(trace.solution.present_cost) == bound[0]


def test_the_search_for_a_chart_shows_both_bounds(write):
    trace = qcontrol.trace(qcontrol.load(WELD))
    upper, lower = (line.get_ydata() for line in trace.plot().axes[0].lines)
    assert list(zip(lower, upper, strict=True)) == [each[:2] for each in trace.solution.rounds]
    assert run("trace", WELD, "--plot", "t.svg").stdout == run("trace", WELD).stdout


def test_no_title_calls_a_chart_the_optimum():
    weld = qcontrol.load(WELD)
    title = qcontrol.compare(weld).plot().get_suptitle()
    assert title == "Crane weld: the best chart found and the usual rules"
    grid = qcontrol.sweep(lambda _: weld, {"x": [1], "y": [1]})
    assert grid.plot().get_suptitle() == "Crane weld: the cost, and the wait from new"
    assert "the optimum" in qcontrol.compare(qcontrol.load(DECK)).plot().get_suptitle()


def test_a_plot_spares_the_first_policy(write):
    start = write("start.svg", run("solve", DECK, "--json").stdout)
    assert "would replace" in run("trace", DECK, "--start", start, "--plot", start, status=1).stderr


def test_states_and_work_keep_their_colours_from_picture_to_picture():
    costs = qcontrol.load(PROBLEMS / "culvert.yaml", to_fit=True)
    log = qcontrol.load_log(PROBLEMS / "culvert-log.csv", costs, until=2026)
    fit = qcontrol.fit(log, costs)
    spending, condition = qcontrol.plan(fit.problem, log).plot().axes
    of_plan = [to_hex(area.get_facecolor()[0]) for area in condition.collections][::-1]
    of_fit = [to_hex(bar.get_facecolor()) for bar in fit.plot().axes[0].patches]
    of_test = [axes.lines[0].get_color() for axes in qcontrol.backtest(log, costs).plot().axes]
    assert of_plan == of_fit == of_test
    assert len(set(of_plan)) == 4

    def by_label(axes):
        return {bars.get_label(): to_hex(bars[0].get_facecolor()) for bars in axes.containers}

    undiscounted = replace(fit.problem, discount_rate=0)
    work = by_label(spending)
    assert work.items() <= by_label(qcontrol.compare(undiscounted).plot().axes[0]).items()
    bars = qcontrol.solve(undiscounted).plot().axes[0].patches
    assert [to_hex(bars[at].get_facecolor()) for at in (0, -1)] == list(work.values())


def test_a_sweep_of_many_ranges_has_no_mark_for_each():
    many = qcontrol.optimal_ranges(lambda cost: qcontrol.load(EXAMPLE, {"J": cost}), 0, 120)
    cost, waits, decisions = many.plot().axes
    assert len(many.results) > 40
    assert (len(cost.lines), len(cost.texts), len(waits.lines)) == (1, 0, 4)
    assert len(decisions.texts) <= 10
    first_waits = [piece.solution.policy.interval[0] for piece in many.results]
    assert waits.lines[0].get_ydata()[::2].tolist() == first_waits


def test_a_sweep_across_periods_shows_waits_in_one_unit():
    periods = {"period": ["day", "week"]}
    sweep = qcontrol.sweep(lambda settings: qcontrol.load(BEARING, settings), periods)
    cost, waits, _ = sweep.plot().axes
    assert cost.lines[0].get_ydata() == pytest.approx([2282.3] * 2, rel=1e-3)
    assert waits.lines[0].get_ydata() == pytest.approx([7.4] * 4, rel=0.02)


@pytest.mark.parametrize("path", [EXAMPLE, ROAD, WELD, BEARING])
@pytest.mark.parametrize("work", [qcontrol.solve, qcontrol.trace, qcontrol.compare])
def test_money_has_two_decimals_at_most(path, work):
    texts = texts_of(work(qcontrol.load(path)).plot())
    assert any(re.search(r"\d\d", text) for text in texts)
    assert not [text for text in texts if re.search(r"\d\.\d{3,}(?![\d%])", text)]


@pytest.mark.parametrize(
    "name", ["leave-it", "one-quality", "run-to-failure", "two-closed-classes", "blind-revision"]
)
def test_odd_problems_and_single_values_are_drawn(name):
    problem = replace(qcontrol.load(CASES / f"{name}.yaml"), name="$\\x$")
    results = [qcontrol.solve(problem), qcontrol.trace(problem)]
    for values in ({"_x": [1]}, {"_x": [1, 1], "y": ["$\\y$"]}):
        results.append(qcontrol.sweep(lambda _: problem, values))
    for result in results:
        assert any(text.startswith("$\\x$: ") for text in texts_of(result.plot()))
