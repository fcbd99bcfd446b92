"""Inspections by a chance of detection or by a sample, against SciPy's distributions."""

import math
import re

import numpy as np
import pytest
from conftest import ROOT, run, run_json
from scipy import stats

import qcontrol
from qcontrol import Inspection

LINE = ROOT / "problems" / "filling-line.yaml"
PROCESS = """period: 10 minutes
states:
  - {name: steady, lasts: 20 hours, running_cost: 0, revision_cost: 50}
  - {name: shifted, running_cost: 100 per hour, revision_cost: 25}
inspections:
  - {name: look, cost: 1.5, %s}
"""


def readings_of(**keys):
    method = Inspection("look", 1, **keys)
    arguments = {"running_cost": 0, "revision_cost": 5, "transitions": [[0.9, 0.1], [0, 1]]}
    return qcontrol.Problem(**arguments, inspections=[method]).methods[0].readings


def test_detects_is_short_for_two_readings():
    short = run_json("solve", "-", stdin=PROCESS % "detects: {shifted: 90%, steady: 2%}")
    rows = "readings: {steady: {clear: 0.98, found: 0.02}, shifted: {clear: 0.1, found: 0.9}}"
    long = run_json("solve", "-", stdin=PROCESS % rows)
    assert short["chart"] == long["chart"]
    assert short["average_cost"] == pytest.approx(long["average_cost"])


@pytest.mark.parametrize(
    ("size", "defective"),
    [
        (1, [0, 1]),
        (50, [0.01, 0.1]),
        (199, [1e-9, 0.999]),
        (800, [0.01, 0.05]),
        (10**5, [1e-4, 5e-4]),
        (300, [0.4, 0.6]),
    ],
)
def test_the_count_of_defectives_is_binomial(size, defective):
    readings = readings_of(sample=size, defective=defective)
    for chances, chance in zip(readings.chances, defective, strict=True):
        count = stats.binom(size, chance)
        for name, own in zip(readings.names, chances, strict=True):
            number = int(name.split()[0])
            expected = count.pmf(number)
            if " or " in name:
                expected = count.sf(number - 1) if name.endswith("more") else count.cdf(number)
            assert own == pytest.approx(expected, rel=1e-6, abs=1e-19)


@pytest.mark.parametrize(
    ("size", "means", "sd"),
    [(5, [500, 504], 2), (4, [0.02, -0.01], [0.01, 0.03]), (10**6, [0, 1], 1), (3, [7, 7], [1, 2])],
)
def test_the_mean_is_normal(size, means, sd):
    readings = readings_of(sample=size, mean=means, sd=sd)
    for chances, mean, deviation in zip(
        readings.chances, means, np.broadcast_to(sd, 2), strict=True
    ):
        normal = stats.norm(mean, deviation / math.sqrt(size))
        for name, own in zip(readings.names, chances, strict=True):
            ends = [float(each) for each in re.findall(r"-?[\d.]+", name)]
            low, high = [-math.inf, *ends] if "under" in name else [*ends, math.inf][:2]
            assert own == pytest.approx(normal.cdf(high) - normal.cdf(low), abs=1e-9)
    # --revise-at takes a reading and all after it, so the worse side comes last.
    assert readings.names[-1].startswith("under") == (means[1] < means[0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("sample: 100000, defective: [1%, 10%]", "too large to tabulate"),
        ("sample: 1e12, defective: [1%, 10%]", "too large to tabulate"),
        ("sample: 1e40, mean: [500, 504], sd: 2", "too precise to tabulate"),
        ("sample: 0, defective: [1%, 10%]", "whole number of items"),
        ("sample: 2.5, mean: [1, 2], sd: 1", "whole number of items"),
        ("sample: 5", "needs what it measures"),
        ("defective: [1%, 10%]", "needs sample"),
        ("sample: 5, mean: [1, 2]", "needs sd"),
        ("sample: 5, mean: [1, 2], sd: 0", "more than 0"),
        ("sample: 5, defective: [1, 10]", "must be a chance"),
        ("detects: {shifted: 90%}", "nothing for 'steady'"),
        ("detects: {steady: 0, shiftd: 1}", "did you mean 'shifted'"),
        ("detects: [0, 1], readings: [a, b]", "cannot stand beside readings"),
        ("sample: 5, defective: [0, 1], mean: [1, 2], sd: 1", "cannot stand beside defective"),
    ],
)
def test_a_bad_sample_is_located(keys, message):
    stderr = run("solve", "-", stdin=PROCESS % keys, status=1).stderr
    assert stderr.startswith("<stdin>:6:")
    assert message in stderr


def fixed_chart_cost(hours, size, limit):
    """An X-bar chart on the line, by a cycle from one correction to the next."""
    false_alarm, power = stats.norm.sf(limit, [500, 504], 2 / math.sqrt(size))
    in_control = 1 / math.expm1(hours / 20)  # the samples before the shift
    samples = in_control + 1 / power
    cost = samples * (1 + 0.1 * size) + 50 * false_alarm * in_control + 25
    return (cost + 100 * (samples * hours - 20)) / (samples * hours)


def test_the_lines_chart_saves_on_the_best_fixed_control_chart():
    result = run_json("compare", LINE)
    hourly = {rule["rule"]: rule["average_cost"] * 12 for rule in result["rules"]}
    rules = [
        (n / 12, size, limit)
        for n in range(5, 15)
        for size in (2, 5, 10)
        for limit in np.arange(501, 504, 0.25)
    ]
    assert hourly["fixed-interval"] == pytest.approx(min(fixed_chart_cost(*rule) for rule in rules))
    assert 1 - hourly["optimal"] / hourly["fixed-interval"] == pytest.approx(0.036, abs=0.001)


def test_a_chart_reads_as_a_sampling_plan():
    page = " ".join(run("solve", LINE).stdout.split())
    assert re.search(
        r"Step 1: run \d+ minutes, then sample 5 items. Mean under 50[\d.]+: step 1", page
    )
    assert re.search(r"Mean 50[\d.]+ or more: revise", page)
    counted = run("solve", "-", stdin=PROCESS % "sample: 50, defective: [1%, 10%]").stdout
    assert re.search(r"With \d or more defective: revise", " ".join(counted.split()))


def test_a_process_that_shifts_either_way_gets_a_limit_on_each_side():
    problem = qcontrol.Problem(
        period="10 minutes",
        states=["steady", "low", "high"],
        rates={"steady": {"low": "0.02 per hour", "high": "0.02 per hour"}},
        running_cost=[0, "100 per hour", "100 per hour"],
        revision_cost=40,
        max_interval="8 hours",
        inspections=[Inspection("look", 1.5, sample=5, mean=[0, -2, 2], sd=1)],
    )
    rules = {
        rule.rule: rule for rule in qcontrol.compare(problem, effort=qcontrol.Effort(0.01)).rules
    }
    revises = [branch.revise for branch in rules["fixed-interval"].chart.steps[0].outcomes]
    assert revises == revises[::-1]
    assert revises[0]
    assert not all(revises)


def log_of(names):
    """Units that are read every few hours, and whose readings get worse."""
    rng = np.random.default_rng(3)
    rows = ["unit,time,state,method"]
    for unit in range(40):
        shift = rng.exponential(120)
        for time in range(0, 200, 20):
            is_wrong = rng.random() < 0.1
            rows.append(f"u{unit},{time},{names[int((time > shift) != is_wrong)]},look")
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    ("keys", "table", "names"),
    [
        (
            "detects: [0.1, 0.9]",
            "{clear: 0.9, found: 0.1}, shifted: {clear: 0.1, found: 0.9}",
            ["clear", "found"],
        ),
        (
            "sample: 1, defective: [0.1, 0.9]",
            "{0: 0.9, 1: 0.1}, shifted: {0: 0.1, 1: 0.9}",
            ["0", "1"],
        ),
    ],
)
def test_fit_reads_such_a_log_as_it_does_with_the_readings_written_out(write, keys, table, names):
    log = write("log.csv", log_of(names))
    fit = "fit", log, "--method", "method", "--problem"
    short, long = (
        run_json(*fit, write("costs.yaml", PROCESS % method))["rates"]
        for method in (keys, f"readings: {{steady: {table}}}")
    )
    assert np.array(short) == pytest.approx(np.array(long))
    assert short[0][1] == pytest.approx(1 / 120, rel=0.3)


def test_fit_locates_a_fault_in_a_sample(write):
    problem = write("costs.yaml", PROCESS % "sample: 5")
    result = run("fit", write("log.csv", log_of(["0", "1"])), "--problem", problem, status=1)
    assert "costs.yaml:6:" in result.stderr
    assert "a sample needs what it measures" in result.stderr


@pytest.mark.parametrize("keys", ["detects: [0.1, 0.9]", "sample: 5, mean: [500, 504], sd: 2"])
def test_fitted_misreadings_take_the_place_of_a_sample(write, keys):
    log = write("log.csv", log_of(["steady", "shifted"]))
    text = run("fit", log, "--problem", write("costs.yaml", PROCESS % keys), "--misread").stdout
    (method,) = qcontrol.loads(text).inspections
    assert method.sample is None
    assert method.readings.names == ("steady", "shifted")
    assert method.readings.chances[0, 1] == pytest.approx(0.1, abs=0.05)
