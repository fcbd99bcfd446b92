"""`fit --law`, against SciPy and against the laws that made the records."""

import csv
import io
import math

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, run, run_json
from oracles import lives
from oracles.lives import distribution
from scipy import optimize, stats
from stays import exponential, fixed, pf, weibull
from warned import facts, kinds

import qcontrol
from qcontrol.fleet.fitting.lives.estimates import kaplan_meier, turnbull

PART = ROOT / "problems" / "shock-absorber.yaml"
FAN = ROOT / "problems" / "fan-shaft.yaml"
TRUE = {
    "weibull": {"shape": 2.5, "scale": 40.0},
    "lognormal": {"sigma": 0.6, "median": 40.0},
    "gamma": {"shape": 3.0, "mean": 40.0},
    "gompertz": {"hazard": 0.002, "growth": 0.08},
    "exponential": {"mean": 40.0},
}
TABLE = "--age", "age", "--event", "event"


def life_table(law="weibull", count=400, seed=0, is_late=False):
    rng = np.random.default_rng(seed)
    life = distribution(law, **TRUE[law]).rvs(count, random_state=rng)
    entry = rng.uniform(0, 30, count) * is_late
    end = entry + rng.uniform(5, 60, count)
    table = pd.DataFrame({"age": np.minimum(life, end), "event": 1 * (life < end), "entry": entry})
    return table[life > entry]


def fitted(table, law="weibull", problem=None, shape=None, **columns):
    log = qcontrol.load_log(table, problem or (), age="age", event="event", **columns)
    return qcontrol.fit(log, problem, law=law, shape=shape)


def log_likelihood(table, law, **keys):
    life = distribution(law, **keys)
    terms = np.where(table.event, life.logpdf(table.age), life.logsf(table.age))
    return (terms - life.logsf(table.entry)).sum()


def inspected(rows, states, failure="failed"):
    names = [*states, failure]
    frame = pd.DataFrame(
        [(unit, age, names[state]) for unit, age, state in rows], columns=["unit", "age", "state"]
    )
    if failure == "failed":
        return qcontrol.load_log(frame, states=names, failure=failure, age="age")
    return qcontrol.load_log(frame, states=names, age="age")


@pytest.mark.parametrize("law", TRUE)
@pytest.mark.parametrize("is_late", [False, True])
def test_failures_suspensions_and_late_entries_match_a_search_in_scipy(law, is_late):
    table = life_table(law, is_late=is_late)
    result = fitted(table, law, entry="entry")
    keys = list(TRUE[law])
    theirs = optimize.minimize(
        lambda x: -log_likelihood(table, law, **dict(zip(keys, np.exp(x), strict=True))),
        np.log(list(TRUE[law].values())),
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9},
    )
    figures = result.laws["working"].figures
    assert [figures[key] for key in keys] == pytest.approx(np.exp(theirs.x), rel=1e-5)
    assert result.log_likelihood == pytest.approx(-theirs.fun, abs=1e-6)
    assert result.aic == pytest.approx(2 * len(keys) + 2 * theirs.fun)
    life = distribution(law, **{key: figures[key] for key in keys})
    assert (figures["mean"], figures["b10"]) == pytest.approx((life.mean(), life.ppf(0.1)))
    assert (result.lives, result.failures) == (len(table), table.event.sum())


def test_the_intervals_hold_the_truth_19_times_in_20():
    life = distribution("weibull", **TRUE["weibull"])
    truth = TRUE["weibull"] | {"mean": life.mean(), "b10": life.ppf(0.1)}
    hits = []
    for seed in range(400):
        intervals = fitted(life_table(count=150, seed=seed)).laws["working"].intervals
        hits.append([low < truth[key] < high for key, (low, high) in intervals.items()])
    assert np.mean(hits, axis=0) == pytest.approx([0.95] * 4, abs=0.04)


def test_counts_order_and_unit_change_nothing():
    table = life_table().round().query("age > 0")
    base = fitted(table).laws["working"]
    grouped = table.groupby(["age", "event"]).size().reset_index(name="n")
    same = fitted(grouped[::-1], count="n").laws["working"]
    assert same.figures == pytest.approx(base.figures, rel=1e-7)
    assert same.intervals["shape"] == pytest.approx(base.intervals["shape"], rel=1e-5)
    for factor in (1e-6, 1e7):
        other = fitted(table.assign(age=table.age * factor)).laws["working"].figures
        assert (other["shape"], other["b10"] / factor) == pytest.approx(
            (base.figures["shape"], base.figures["b10"]), rel=1e-6
        )


@pytest.mark.parametrize("law", ["weibull", "lognormal", "gompertz"])
def test_best_picks_by_aic_and_shows_the_others(law):
    table = life_table(law, count=4000)
    result = fitted(table, "best")
    own = result.laws["working"]
    assert own.law.name == law
    assert own.others["gamma"] == pytest.approx(fitted(table, "gamma").aic)
    assert min(own.others.values()) > result.aic
    few = fitted(table[:30], "best")
    is_close = min(few.laws["working"].others.values()) < few.aic + 2
    assert ("other_laws_as_good" in kinds(few)) == is_close == (law != "gompertz")


def test_units_that_were_seen_once_match_scipy():
    rng = np.random.default_rng(0)
    ages = rng.uniform(5, 70, 600)
    is_worn = distribution("weibull", **TRUE["weibull"]).rvs(600, random_state=rng) < ages
    log = inspected(list(zip(range(600), ages, 1 * is_worn, strict=True)), ["good"], "worn")
    result = qcontrol.fit(log, law="weibull")
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData(left=ages[is_worn], right=ages[~is_worn]), floc=0
    )
    assert (result.laws["good"].law.shape, result.laws["good"].law.scale) == pytest.approx(
        (shape, scale), rel=1e-4
    )
    # With one look at each, Turnbull's estimate is the isotonic regression of what was found.
    estimate = turnbull(result.records)
    isotonic = optimize.isotonic_regression(1.0 * is_worn[ages.argsort()]).x
    assert estimate.shares == pytest.approx(
        isotonic[np.sort(ages).searchsorted(estimate.ages)], abs=0.02
    )


def test_kaplan_meier_matches_scipy():
    table = life_table().round().query("age > 0")
    estimate = kaplan_meier(fitted(table).records)
    theirs = stats.ecdf(stats.CensoredData.right_censored(table.age, table.event == 0)).cdf
    assert estimate.shares == pytest.approx(theirs.evaluate(estimate.ages))


@pytest.mark.parametrize("delay", [weibull(2, 1), weibull(3, 0.15)], ids=str)
def test_a_log_of_inspections_fits_its_stays_together(delay):
    truth = [distribution(**weibull(3, 5)), distribution(**delay)]
    rows = lives.inspected_lives(truth, 300, gap=0.5, watched=7, seed=1)
    result = qcontrol.fit(inspected(rows, ["good", "worn"]), law="weibull")
    frozen = [distribution("weibull", **each.law.parameters()) for each in result.laws.values()]
    assert result.log_likelihood == pytest.approx(
        lives.two_stay_log_likelihood(rows, *frozen), abs=0.1
    )
    assert result.log_likelihood > lives.two_stay_log_likelihood(rows, *truth)
    for own, stay in zip(result.laws.values(), (weibull(3, 5), delay), strict=True):
        for key in ("shape", "mean"):
            low, high = own.intervals[key]
            assert abs(math.log(own.figures[key] / stay[key])) < 0.8 * math.log(high / low) < 0.7


def test_three_stays_are_recovered():
    stays = weibull(3, 4), weibull(2, 2), weibull(4, 1)
    rows = lives.inspected_lives([distribution(**each) for each in stays], 150, 0.5, 9, seed=2)
    result = qcontrol.fit(inspected(rows, ["good", "worn", "bad"]), law="weibull")
    for own, stay in zip(result.laws.values(), stays, strict=True):
        assert (own.figures["mean"], own.law.shape) == pytest.approx(
            (stay["mean"], stay["shape"]), rel=0.25
        )


def test_renewals_build_dates_and_since_give_the_ages():
    frame = pd.DataFrame(
        [
            ("A", 2004, "failed", 1990, ""),
            ("A", 2011, "", 1990, "yes"),
            ("A", 2019, "failed", 1990, ""),
            ("B", 2012, "failed", 2003, ""),
            ("C", 2015, "running", 1995, ""),
        ],
        columns=["unit", "time", "state", "built", "revised"],
    )
    log = qcontrol.load_log(
        frame, states=["ok", "failed"], failure="failed", built="built", since=2000, until=2020
    )
    ages = [(14, 1, 10), (7, 0, 0), (8, 1, 0), (1, 0, 0), (9, 1, 0), (8, 0, 0), (25, 0, 5)]
    table = pd.DataFrame(ages, columns=["age", "event", "entry"])
    result = qcontrol.fit(log, law="weibull")
    assert result.log_likelihood == pytest.approx(fitted(table, entry="entry").log_likelihood)
    assert kinds(result) == ["few_have_left", "may_not_age"]


def test_a_unit_without_a_start_is_taken_as_new_with_a_warning():
    rows = [
        (unit, 100 + age, state)
        for unit in range(30)
        for age, state in ((0, "ok"), (5 + unit, "failed"))
    ]
    frame = pd.DataFrame(rows, columns=["unit", "time", "state"])
    result = qcontrol.fit(
        qcontrol.load_log(frame, states=["ok", "failed"], failure="failed"), law="weibull"
    )
    assert result.laws["ok"].law.shape == pytest.approx(
        stats.weibull_min.fit(5 + np.arange(30), floc=0)[0], rel=1e-4
    )
    assert len(facts(result, "taken_as_new").units) == 30
    assert "running_lives_missing" in kinds(result)


def test_a_failure_at_age_0_is_kept_with_a_warning():
    table = pd.concat([life_table(), pd.DataFrame({"age": [0], "event": [1], "entry": [0]})])
    result = fitted(table)
    assert (result.failures, facts(result, "left_at_age_zero").count) == (table.event.sum(), 1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("10,0\n20,0", "has no failures.*lower bound.*--shape 2"),
        ("10,1\n20,0", "1 failure, which is too few to settle a shape.*--shape 2"),
        ("10,1\n10,1\n5,0", "do not settle the shape.*--shape 2"),
    ],
)
def test_too_few_failures_are_named_and_a_given_shape_then_fits(rows, message, write):
    path = write("lives.csv", f"age,event\n{rows}")
    refused = run("fit", path, *TABLE, "--law", "weibull", status=1, columns=500).stderr
    assert pd.Series([refused.replace("\n", " ")]).str.contains(message).all()
    data = run_json("fit", path, *TABLE, "--law", "weibull", "--shape", 2)
    table = pd.read_csv(path)
    scale = math.sqrt((table.age**2).sum() / max(table.event.sum(), 1))
    assert data["laws"]["working"]["scale"] == pytest.approx(scale, rel=1e-6)
    assert ("life_is_lower_bound" in kinds(data)) == (not table.event.any())


def test_fit_then_solve_needs_no_edit(write):
    table = life_table().assign(age=lambda table: table.age * 700)
    path = write("lives.csv", table[["age", "event"]].to_csv(index=False))
    completed = run("fit", path, *TABLE, "--problem", PART).stdout
    life = distribution("weibull", **fitted(table).laws["working"].law.parameters())
    solved = run_json("solve", "-", stdin=completed)
    assert solved["cost_per_time_unit"] == pytest.approx(
        lives.best_age(life, 100, 1000)[1], rel=1e-5
    )
    assert "# A Weibull life" in completed
    in_python = qcontrol.solve(fitted(table, None, qcontrol.load(PART)).problem)
    assert in_python.cost_per_time_unit == pytest.approx(solved["cost_per_time_unit"], rel=1e-6)


@pytest.mark.parametrize(
    "state",
    [
        "{name: working, revision_cost: 1}",
        "{name: working, lasts: 9 years, revision_cost: 1}",
        "{name: working, lasts: {law: gompertz}, revision_cost: 1}",
        "name: working  # a note\n    revision_cost: 1",
        "name: working\n    lasts:\n      law: gompertz\n    revision_cost: 1",
    ],
)
@pytest.mark.parametrize("period", ["year", "500 hours"])
def test_the_law_goes_into_a_state_however_that_is_written(state, period, write):
    failed = "{name: failed, repair_cost: 9}"
    text = f"# costs\nblind_revision: true\nstates:\n  - {state}\n  - {failed}\n"
    table = life_table("gompertz")
    arguments = (
        write("lives.csv", table[["age", "event"]].to_csv(index=False)),
        *TABLE,
        "--period",
        period,
    )
    completed = run(
        "fit", *arguments, "--law", "gompertz", "--problem", write("p.yaml", text)
    ).stdout
    problem = qcontrol.loads(completed)
    years = fitted(table, "gompertz").laws["working"].law.mean * (
        1 if period == "year" else 500 / 8766
    )
    assert problem.laws[0].mean / problem.periods_per_time_unit == pytest.approx(years, rel=1e-5)
    assert completed.startswith("# costs")


def test_a_key_that_is_given_is_kept(write):
    rows = lives.inspected_lives(
        [distribution(**weibull(3, 5)), distribution(**weibull(2, 0.75))], 150, 0.5, 7, 3
    )
    log = write(
        "log.csv",
        "unit,age,state\n"
        + "".join(f"{u},{a},{('good', 'cracked', 'failed')[s]}\n" for u, a, s in rows),
    )
    changes = "--set", "states.good.lasts={law: weibull, b10: 30 months}"
    arguments = "fit", log, "--age", "age", "--period", "year", "--problem", FAN, *changes
    good, cracked = run_json(*arguments)["laws"].values()
    assert (good["b10"], cracked["mean"], cracked["shape"]) == pytest.approx((2.5, 0.75, 2))
    assert (list(good["intervals"]), cracked["intervals"]) == (["shape", "scale", "mean"], {})
    assert qcontrol.loads(run(*arguments).stdout).laws[0].shape == pytest.approx(good["shape"])


def test_a_fixed_delay_is_kept_while_the_first_stay_is_fitted():
    rows = lives.inspected_lives(
        [distribution(**weibull(3, 5)), stats.uniform(0.9999, 2e-4)], 200, 0.4, 7, 4
    )
    problem = pf(weibull(2, 9), fixed(1))
    frame = pd.DataFrame(
        [(u, a, ("good", "worn", "failed")[s]) for u, a, s in rows],
        columns=["unit", "age", "state"],
    )
    result = qcontrol.fit(qcontrol.load_log(frame, problem, age="age", period="year"), problem)
    assert result.laws["good"].figures["mean"] == pytest.approx(5, rel=0.06)
    assert result.problem.laws[1].name == "fixed"


def test_groups_csv_and_the_picture(write, tmp_path):
    table = pd.concat([life_table().assign(make="$a$"), life_table("lognormal").assign(make="=b")])
    path = write("lives.csv", table.drop(columns="entry").to_csv(index=False))
    result = run(
        "fit", path, *TABLE, "--by", "make", "--law", "best", "--format", "csv", "--plot", "p.svg"
    )
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert {row["group"] for row in rows} == {"$a$", "'=b"}
    assert all(float(row["low"]) < float(row["value"]) < float(row["high"]) for row in rows)
    assert (tmp_path / "p.svg").read_text().count("Kaplan-Meier") == 2


def test_the_points_of_the_plot_lie_along_the_law():
    result = fitted(life_table(count=3000))
    line, points, _ = result.plot().axes[0].lines
    along = np.interp(np.log(points.get_xdata()), np.log(line.get_xdata()), line.get_ydata())
    assert points.get_ydata()[30:] == pytest.approx(along[30:], abs=0.3)
    assert list(result.to_frame().figure) == ["shape", "scale", "mean", "b10"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--bootstrap", 9), "cannot be combined with --bootstrap"),
        (("--misread",), "cannot be combined with --misread"),
        (("--law", "fixed"), "cannot fit the law 'fixed'"),
        (("--shape", -1), "--shape: shape must be more than 0"),
        (("--law", "gompertz", "--shape", 2), "has no 'shape'"),
        (("--entry", "entry"), "lives.csv:3:6"),
    ],
)
def test_bad_options_and_rows_are_refused_by_name(options, message, write):
    path = write("lives.csv", "age,event,entry\n10,1,0\n20,1,25\n30,1,0")
    assert (
        message
        in run("fit", path, *TABLE, "--law", "weibull", *options, status=1, columns=200).stderr
    )


def test_an_improvement_without_work_is_located_or_ends_that_life():
    rows = lives.inspected_lives(
        [distribution(**weibull(3, 5)), distribution(**exponential(2))], 60, 1, 7, 5
    )
    odd = [*rows, (99, 1.0, 0), (99, 2.0, 1), (99, 3.0, 0), (99, 4.0, 1)]
    with pytest.raises(qcontrol.QcontrolError, match="99 is better than it was"):
        qcontrol.fit(inspected(odd, ["good", "worn"]), law="weibull")
    dropped = qcontrol.fit(inspected(odd, ["good", "worn"]), law="weibull", drop_improvements=True)
    cut = qcontrol.fit(inspected(odd[:-2], ["good", "worn"]), law="weibull")
    assert dropped.log_likelihood == pytest.approx(cut.log_likelihood)
    assert facts(dropped, "lives_cut_off").count == 1


def test_a_back_test_refuses_laws(write):
    path = write("lives.csv", life_table().to_csv(index=False))
    assert "cannot take a stay" in run("backtest", path, *TABLE, "--problem", PART, status=1).stderr


@pytest.mark.parametrize("rounded", [False, True])
def test_a_fit_without_a_law_says_when_age_contradicts_it(rounded):
    def plain(law, seed):
        table = life_table(law, count=1000, seed=seed)
        table = table.assign(age=np.ceil(table.age / 20)) if rounded else table
        return fitted(table, None)

    result = plain("weibull", 0)
    assert facts(result, "stay_has_memory").shape == pytest.approx(2.5, rel=0.25)
    assert len(result.plot().axes[0].lines) >= 2
    if not rounded:
        assert not any("stay_has_memory" in kinds(plain("exponential", seed)) for seed in range(20))


@pytest.mark.parametrize(("first", "warns"), [(weibull(3, 5), True), (exponential(5), False)])
def test_a_log_of_inspections_is_tested_for_age_too(first, warns):
    rows = lives.inspected_lives(
        [distribution(**first), distribution(**exponential(0.5))], 2000, 1, 8, 6
    )
    result = qcontrol.fit(inspected(rows, ["good", "worn"]), continuous=True)
    assert ("stay_has_memory" in kinds(result)) == warns
