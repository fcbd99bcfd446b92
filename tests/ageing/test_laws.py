"""Stating a law: its numbers against SciPy, and its keys in a file and in Python."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, run, run_json
from oracles.lives import distribution
from scipy import integrate, special, stats
from stays import in_years, machine, part, weibull

import qcontrol
from qcontrol.model.lives.special import log_gamma_tail, log_normal_tail
from qcontrol.model.lives.stating import stated_law

LAWS = [
    *({"law": "weibull", "shape": shape, "scale": 7.0} for shape in (0.3, 1.0, 3.0, 60.0)),
    *({"law": "lognormal", "sigma": sigma, "median": 7.0} for sigma in (0.05, 0.5, 2.0)),
    *({"law": "gamma", "shape": shape, "mean": 7.0} for shape in (0.3, 2.5, 400.0)),
    *({"law": "gompertz", "hazard": hazard, "growth": 0.08} for hazard in (1e-9, 3e-4, 0.5)),
    {"law": "exponential", "mean": 7.0},
]
FILE = """\
blind_revision: true
states:
  - name: good
    lasts: LASTS
    revision_cost: 1
  - {name: failed, repair_cost: 5}
"""


def law_of(law, **keys):
    return stated_law(law, keys).law()


def loaded(lasts, **overrides):
    return qcontrol.loads(FILE.replace("LASTS", lasts), overrides)


def in_year_units(problem):
    return problem.laws[0].scaled(1 / problem.periods_per_time_unit)


@pytest.mark.parametrize("keys", LAWS, ids=str)
def test_all_that_is_derived_from_a_law_agrees_with_scipy(keys):
    law, theirs = law_of(**keys), distribution(**keys)
    shares = np.array([1e-9, 0.01, 0.1, 0.5, 0.9, 1 - 1e-9])
    ages = theirs.ppf(shares)
    assert law.cumulative_hazard(ages) == pytest.approx(-theirs.logsf(ages), rel=1e-8)
    assert law.log_density(ages) == pytest.approx(theirs.logpdf(ages), rel=1e-8, abs=1e-9)
    assert [law.quantile(share) for share in shares[:-1]] == pytest.approx(ages[:-1], rel=1e-7)
    assert law.mean == pytest.approx(theirs.mean(), rel=1e-7)
    for age in ages[1:5]:
        spent = integrate.quad(theirs.sf, 0, age, points=ages[ages < age])[0]
        assert law.time_left(np.array([age]))[0] == pytest.approx(theirs.mean() - spent, rel=2e-6)
    assert stats.kstest(law.draw(np.random.default_rng(1), 3000), theirs.cdf).pvalue > 1e-3


def test_the_tails_keep_their_digits_far_out():
    z = np.array([-30.0, -5, 0, 5, 34, 36, 300])
    assert log_normal_tail(z) == pytest.approx(special.log_ndtr(-z), rel=1e-8)
    for shape in (0.05, 1.0, 7.5, 9000.0):
        x = shape * np.array([1e-6, 0.9, 1, 1.05, 1.2]) + [0, 0, 0, 1, 100]
        tail = np.exp(log_gamma_tail(shape, x))
        assert tail == pytest.approx(special.gammaincc(shape, x), rel=1e-8)


@pytest.mark.parametrize(
    ("law", "shape"),
    [("weibull", {"shape": 2.5}), ("lognormal", {"sigma": 0.7}), ("gamma", {"shape": 4})],
)
def test_every_way_to_state_a_law_gives_the_same_one(law, shape):
    theirs = distribution(law, **shape, mean=5)
    ways = [shape | {"mean": 5}, {"mean": 5, "sd": theirs.std()}]
    if law != "gamma":
        ways += [shape | {"median": theirs.median()}, shape | {"b10": theirs.ppf(0.1)}]
    for keys in ways:
        own = law_of(law, **keys)
        assert (own.quantile(0.2), own.quantile(0.9)) == pytest.approx(theirs.ppf([0.2, 0.9]))


@pytest.mark.parametrize(
    "lasts",
    [
        "{law: Weibull, mean: 60 months, shape: 3}",
        "{shape: 3, law: weibull, mean: 43830 h, scale: }",
        "\n      law: weibull\n      shape: 6/2\n      mean: 5 yr",
    ],
)
def test_another_unit_or_spelling_is_the_same_law(lasts):
    law = in_year_units(loaded(lasts))
    assert (law.name, law.shape, law.mean) == ("weibull", 3, pytest.approx(5))


@pytest.mark.parametrize(
    ("lasts", "column", "message"),
    [
        ("{law: weibull, shape: 0, mean: 5 years}", 34, "shape must be more than 0"),
        ("{law: weibull, shape: -2, mean: 5 years}", 34, "shape must be more than 0"),
        ("{law: weibull, shape: 900, mean: 5 years}", 34, "from 0.1 to 200"),
        ("{law: weibull, shape: 3, scale: 6 years, mean: 5 years}", 59, "mean cannot stand beside"),
        ("{law: weibull, shape: 3}", 12, "lacks scale"),
        ("{law: weibul, shape: 3, mean: 5 years}", 18, "did you mean 'weibull'"),
        ("{shape: 3, mean: 5 years}", 12, "'law' is missing"),
        ("{law: lognormal, shape: 3, mean: 5 years}", 36, "has no 'shape'"),
        ("{law: weibull, beta: 3, mean: 5 years}", 27, "unknown key 'beta'"),
        ("{law: weibull, shape: 3, mean: 5}", 43, "no period to count it in"),
        ("{law: gompertz, hazard: 2 years, growth: 1 per year}", 36, "an amount per time"),
        ("{law: gamma, mean: 5 years, sd: 0 years}", 44, "law: fixed"),
    ],
)
def test_a_bad_law_gets_one_located_error(lasts, column, message):
    with pytest.raises(qcontrol.QcontrolError) as raised:
        loaded(lasts)
    (fault,) = raised.value.faults
    assert message in f"{fault.message} {fault.hint}"
    assert (fault.place.line, fault.place.column) == (4, column)


def test_set_reaches_a_key_and_replaces_its_rival():
    stated = "{law: weibull, shape: 3, scale: 6 years}"
    law = in_year_units(loaded(stated, **{"states.good.lasts.mean": "2 years"}))
    assert (law.shape, law.mean) == (3, pytest.approx(2))
    changes = {"states.good.lasts.law": "gamma", "states.good.lasts.shape": 4}
    law = in_year_units(loaded("5 years", **changes))
    assert (law.name, law.shape, law.mean) == ("gamma", 4, pytest.approx(5))
    with pytest.raises(qcontrol.QcontrolError, match="cannot stand beside"):
        loaded(stated, **{f"states.good.lasts.{key}": "2 years" for key in ("mean", "b10")})


@pytest.mark.parametrize("law", ["exponential", "weibull, shape: 1", "gamma, shape: 1"])
def test_a_law_without_memory_is_the_plain_mean_and_is_proved(law):
    problem = loaded(f"{{law: {law}, mean: 5 years}}")
    assert not problem.ages
    assert problem.rates == pytest.approx(loaded("5 years").rates)


def test_python_takes_laws_by_position_by_name_or_for_all():
    stay = in_years(weibull(3, 5))
    costs = {"inspection_cost": 1, "revision_cost": 2, "repair_cost": 30, "states": ["law", "b"]}
    listed = qcontrol.Problem(lasts=[stay, "1 year"], **costs)
    named = qcontrol.Problem(lasts={"b": "1 year", "law": stay}, **costs)
    assert named.laws == listed.laws
    assert [law.shape for law in qcontrol.Problem(lasts=stay, **costs).laws] == [3, 3]
    assert not qcontrol.Problem(lasts={"law": "5 years", "b": "1 year"}, **costs).ages


def test_a_copy_keeps_its_laws_unless_it_gets_other_wear():
    problem = part(weibull(3, 5))
    assert replace(problem, repair_cost=9).laws == problem.laws
    assert in_year_units(replace(problem, period="week")).mean == pytest.approx(5)
    assert replace(problem, lasts=[in_years(weibull(2, 4))]).laws[0].shape == 2
    assert not replace(problem, lasts=["5 years"]).ages
    assert not replace(problem, rates=problem.rates * 2).ages


@pytest.mark.parametrize(
    ("stays", "arguments", "message"),
    [
        (
            2,
            {"max_interval": ["1 year", "2 years"]},
            "max_interval for each state cannot be combined",
        ),
        (2, {"repair_cost": None}, "no state follows it"),
    ],
)
def test_what_cannot_be_combined_is_refused_by_name(stays, arguments, message):
    costs = {"inspection_cost": 1, "revision_cost": 2, "repair_cost": 30}
    with pytest.raises(qcontrol.QcontrolError, match=message):
        machine(*[weibull(2, 3)] * stays, **costs | arguments)


def test_check_gives_the_laws_and_no_matrix_that_would_mislead():
    path = ROOT / "problems" / "fan-shaft.yaml"
    data = run_json("check", path)
    good = data["laws"]["good"]
    assert (data["transitions"], data["rates"]) == (None, None)
    assert good["b10"] / data["periods_per_year"] == pytest.approx(
        distribution(**weibull(3, 5)).ppf(0.1)
    )
    assert "Weibull, shape 3" in run("check", path).stdout


def test_the_samples_of_each_key_open():
    folder = ROOT / "tests" / "format-1"
    problem = qcontrol.load(folder / "laws.yaml")
    means = [law.mean / problem.periods_per_time_unit for law in problem.laws[:-1]]
    assert means == pytest.approx([5.35788, 2, 1.22140, 1.8189, 1, 0.5, 2.01464, 0.25, 0.1], 1e-5)
    assert problem.down.tolist() == [False] * 9 + [True]
    blind = qcontrol.load(folder / "blind.yaml")
    chart = qcontrol.load_policy(folder / "blind-policy.json", blind)
    assert qcontrol.evaluate(blind, chart).cost_per_time_unit == pytest.approx(0.0135534, rel=1e-5)
