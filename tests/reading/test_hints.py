"""A hint that is followed leads to what was meant."""

import pytest
from conftest import ROOT, run, run_json

import qcontrol
from qcontrol.errors import slip_of
from qcontrol.model.machine import keys

WORN = """inspection_cost: 0
states: [{name: ok, running_cost: 0}, {name: worn, running_cost: 3, revision_cost: 10}]
transitions: [[0.9, 0.1], [0, 1]]
"""
KEY_NAMES = [
    [key.name for key in group] for group in (keys.NAMED, keys.STATE, keys.TREATMENT, keys.PAPER)
]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Running Cost", "running_cost"),
        ("running-cost", "running_cost"),
        ("runningCost", "running_cost"),
        ("runing_cost", "running_cost"),
        ("revison_time", "revision_time"),
        ("repiar_cost", "repair_cost"),
        ("mean_time", None),
        ("min_interval", None),
        ("replacement_cost", None),
        ("failure_cost", None),
        ("repair_rate", None),
        ("revision_interval", None),
    ],
)
def test_only_a_slip_is_suggested(typed, meant):
    assert slip_of(typed, [key.name for key in keys.STATE]) == meant


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("fail", ["fair", "good"]),
        ("very poor", ["poor", "good"]),
        ("not good", ["good"]),
        ("unsatisfactory", ["satisfactory"]),
        ("state 12", ["state 1", "state 3"]),
        ("-1", ["1", "2"]),
        ("A-", ["A", "B"]),
        ("rates", ["states"]),
        ("discount", ["discount_rate", "discount_factor"]),
    ],
)
def test_a_word_with_another_meaning_is_not_suggested(typed, known):
    assert slip_of(typed, known) is None


@pytest.mark.parametrize("names", KEY_NAMES[:3])
def test_no_key_is_a_slip_of_another(names):
    assert not any(slip_of(name, set(names) - {name}) for name in names)


def test_an_unknown_key_lists_the_known_ones():
    stderr = run("check", "-", stdin=WORN + "rates: [0.1]", status=1).stderr
    assert "did you mean" not in stderr
    assert "transitions" in stderr


def test_an_option_is_suggested_only_for_a_slip():
    assert "--budget" in run("plan", "a", "b", "--budgte", 1, status=2).stderr
    assert "--state" not in run("fit", "a", "--rate", 1, status=2).stderr


def test_a_discount_factor():
    # Revising whenever worn costs 10 with chance 0.1, from the second period on.
    result = run_json("solve", "-", stdin=WORN + "discount_factor: 0.95")
    assert result["present_cost"] == pytest.approx(0.95 / 0.05)
    assert not result["warnings"]
    sample = ROOT / "tests" / "format-1" / "discount-factor.yaml"
    assert run_json("solve", sample)["present_cost"] == pytest.approx(25)


def test_a_discount_factor_with_the_other_ways_to_give_a_discount():
    monthly = qcontrol.loads(WORN + "period: month\ndiscount_factor: 0.9 per year")
    assert (1 + monthly.discount_rate) ** -12 == pytest.approx(0.9)
    assert qcontrol.loads(WORN + "discount_rate: 4%", {"discount_factor": 0.8}).discount_rate == (
        pytest.approx(0.25)
    )
    assert qcontrol.loads(WORN + "discount_factor: 0.8", {"discount_rate": 0}).discount_rate == 0
    assert qcontrol.loads(WORN + "discount_factor: 1").discount_rate == 0
    arrays = {"transitions": [[1]], "running_cost": 1, "inspection_cost": 1}
    assert qcontrol.Problem(**arrays, discount_factor=0.8).discount_rate == pytest.approx(0.25)
    assert "discount_factor: 0.95" in qcontrol.Problem(**arrays, discount_rate=0.95).warnings[0]
    with pytest.raises(qcontrol.QcontrolError, match="both"):
        qcontrol.Problem(**arrays, discount_factor=0.8, discount_rate=0.1)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("discount_rate: 0.95", "discount_factor: 0.95"),
        ("discount_rate: 97%", "discount_factor: 0.97"),
        ("discount_rate: 1.05", "or 5%"),
        ("discount_factor: 0.04", "discount_rate: 0.04"),
        ("discount_factor: 4%", "discount_rate: 0.04"),
    ],
)
def test_a_rate_and_a_factor_that_look_swapped(line, hint):
    (warning,) = qcontrol.loads(WORN + line).warnings
    assert warning.startswith("<text>:4:")
    assert hint in warning


@pytest.mark.parametrize(
    "lines",
    [
        "discount_factor: 0",
        "discount_factor: 1.05",
        "discount_factor: soon",
        "discount_factor: 0.9\ndiscount_rate: 4%",
    ],
)
def test_a_bad_discount_factor_is_one_located_fault(lines):
    with pytest.raises(qcontrol.QcontrolError) as caught:
        qcontrol.loads(WORN + lines)
    (fault,) = caught.value.faults
    assert "discount_factor" in fault.message
    assert fault.place.line == 4
