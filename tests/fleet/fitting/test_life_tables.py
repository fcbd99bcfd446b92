"""--count, --entry and --event, alone and with the older options."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from agency import STATES, as_log, simulated
from conftest import ROOT, run, run_json
from logs import GEARBOX, GEARBOX_STATES, as_csv, simulated_rows
from scipy import stats
from warned import kinds

import qcontrol

LIVES = "--age", "age", "--event", "event"
TABLE = "age,event,count,entry\n10,F,1,0\n20,F,2,5\n30,S,97,10\n"
COSTS = """
time_unit: km
inspection_cost: 1
states:
  - {name: working, running_cost: 0, lasts: 1 km}
  - {name: failed, repair_cost: 3000}
"""


def life_table(seed, rows=60, whole=True):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 30, rows) * (rng.random(rows) < 0.6)
    watched = rng.integers(1, 25, rows) if whole else rng.exponential(9, rows)
    columns = {"entry": entry, "age": entry + watched, "event": rng.random(rows) < 0.4}
    return pd.DataFrame(columns | {"count": rng.integers(0, 50, rows)})


def load(frame, *states, **options):
    named = {"age": "age", "event": "event", "entry": "entry", "count": "count"}
    return qcontrol.load_log(frame, *states, **named | options)


@pytest.mark.parametrize("seed", range(12))
def test_failures_over_exposure(seed):
    is_continuous, since = seed % 2 == 1, [None, 12, 25][seed % 3]
    table = life_table(seed, whole=not is_continuous)
    fitted = qcontrol.fit(load(table, since=since), continuous=is_continuous)
    watched = (table.age - table.entry.clip(lower=since)).clip(lower=0)
    exact = table["count"] @ (table.event & (watched > 0)) / (table["count"] @ watched)
    assert (fitted.rates if is_continuous else fitted.transitions)[0, 1] == pytest.approx(
        exact, rel=1e-5
    )
    assert fitted.units == table["count"] @ (watched > 0)
    assert fitted.states == ("working", "failed")


@pytest.mark.parametrize(
    ("failure", "none"),
    [
        ("1", "0"),
        ("YES", "No"),
        ("f", "s"),
        ("Failure", "Censored"),
        ("1.0", "suspended"),
        ("failed", "running"),
    ],
)
def test_every_word_for_an_event(failure, none, write):
    write("t.csv", TABLE.replace(",S,", f",{none},").replace(",F,", f",{failure},"))
    fitted = run_json("fit", "t.csv", *LIVES, "--count", "count", "--entry", "entry")
    assert fitted["transitions"][0][1] == pytest.approx(3 / (10 + 30 + 1940))
    assert (fitted["units"], fitted["rows"]["total"], fitted["warnings"]) == (100, 3, [])


def test_the_ages_may_be_headed_time_and_the_states_be_numbers(write):
    write("t.csv", "time,event,entry\n34,1,30\n28,0,22\n")
    options = "--age", "time", "--event", "event", "--entry", "entry"
    fitted = run_json("fit", "t.csv", *options, "--states", "1,0", "--failure", "0")
    assert (fitted["transitions"][0][1], fitted["times"]["kind"]) == (pytest.approx(0.1), "ages")


def test_the_sample_of_the_new_keys():
    fitted = run_json("fit", ROOT / "tests" / "format-1" / "records" / "lives.yaml")
    assert fitted["transitions"][0][1] == pytest.approx(3 / 1980)
    meter = qcontrol.load_log(ROOT / "tests" / "format-1" / "records" / "meter.yaml", ["a", "b"])
    assert (meter.time.tolist(), meter.state.tolist()) == ([0, 900, 1300], [0, 1, 0])


def test_dated_rows_with_ages_and_entries(write):
    rows = "unit,time,age,entry,event\nA,2010,20,15,1\nA,2020,10,0,0\nB,2020,50,35,0\n"
    options = write("t.csv", rows), *LIVES, "--entry", "entry"
    assert run_json("fit", *options)["transitions"][0][1] == pytest.approx(1 / 30)
    assert run_json("fit", *options, "--since", 2008)["transitions"][0][1] == pytest.approx(1 / 24)


def test_a_unit_may_have_several_lives_or_stretches(fit):
    lives = fit("unit,age,event\nA,100,1\nA,80,1\nA,20,0\n", *LIVES, "--failure", "b")
    assert lives["transitions"][0][1] == pytest.approx(2 / 200)
    assert "log.csv:4:1" in lives["warnings"][0]
    stretches = "unit,entry,age,event,state\nA,0,5,0,a\nA,5,8,0,a\nA,12,14,1,b\n"
    for options in (LIVES, LIVES[:2]):
        fitted = fit(stretches, *options, "--entry", "entry", "--failure", "b")
        assert fitted["transitions"][0][1] == pytest.approx(1 / 10)


def test_from_a_life_table_to_a_cost_and_to_a_plan(write):
    table = write("t.csv", "unit,age,event,entry\nA,9000,F,0\nB,31000,S,10000\n")
    options = *LIVES, "--entry", "entry"
    problem = run("fit", table, *options, "--problem", write("p.yaml", COSTS)).stdout
    assert run_json("solve", "-", stdin=problem)["cost_per_time_unit"] == pytest.approx(
        0.1, rel=1e-3
    )
    plan = run_json("plan", "-", table, *options, stdin=problem)
    assert [unit["unit"] for unit in plan["units"]] == ["B"]
    assert (
        "--count"
        in run("plan", "-", table, *LIVES, "--count", "entry", stdin=problem, status=1).stderr
    )


def test_an_unused_column_of_numbers_is_named(write):
    write(
        "t.csv", "age,state,Number of units,entry_age,weight,note\n10,b,1,0,3.5,x\n30,a,97,9,2,y\n"
    )
    options = "fit", "t.csv", "--states", "a,b", "--failure", "b", "--age", "age"
    fitted = run_json(*options)
    assert fitted["unused_columns"] == ["Number of units", "entry_age", "weight"]
    assert [each[:10] for each in fitted["warnings"][:2]] == ["t.csv:1:11", "t.csv:1:27"]
    named = run(*options, "--count", "number of units", "--entry", "entry_age").stderr
    assert ("'weight'" in named, "warning" in named) == (True, False)


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("20,F,2,5", "20,F,2,25", "t.csv:3:8"),
        ("20,F,2,5", "20,F,2,", "t.csv:3:8"),
        ("20,F,2,5", "20,F,-2,5", "t.csv:3:6"),
        ("20,F,2,5", "20,F,2.5,5", "t.csv:3:6"),
        ("20,F,2,5", "20,F,,5", "t.csv:3:6"),
        ("20,F,2,5", "20,F,1e30,5", "t.csv:3:6"),
        ("20,F,2,5", "20,F,2.000,5", "t.csv:3:6"),
        ("20,F", "20,2", "t.csv:3:4"),
        ("20,F", "20,", "t.csv:3:4"),
        ("count", "n", "t.csv:1:1"),
    ],
)
def test_bad_cells_get_their_place(old, new, place, write):
    options = (
        write("t.csv", TABLE.replace(old, new)),
        *LIVES,
        "--count",
        "count",
        "--entry",
        "entry",
    )
    assert run("fit", *options, status=1).stderr.startswith(place)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--event event", "--age"),
        ("--age age --event event --states a,b", "--failure"),
        ("--age age --event event --bands 1", "--bands"),
        ("--age age --event event --entry age --states a,b --failure c", "--entry"),
    ],
)
def test_what_cannot_be_combined_is_named(options, named, write):
    assert named in run("fit", write("t.csv", TABLE), *options.split(), status=1).stderr


def test_thousands_totals_and_a_column_that_may_say_the_reverse(write):
    write("t.csv", 'age,censored,count\n10,1,"1,250"\n30,0,"12,000"\n40,0,0\nTotal,,"13,250"\n')
    fitted = run_json("fit", "t.csv", "--age", "age", "--event", "censored", "--count", "count")
    assert fitted["transitions"][0][1] == pytest.approx(1250 / 372_500)
    assert [each[:9] for each in fitted["warnings"]] == ["t.csv:5:1", "t.csv:1:5"]


def test_a_unit_has_one_count(fit):
    text = "unit,time,state,n\nA,0,a,5\nA,1,b,4\n"
    assert fit(text, "--count", "n", status=1).startswith("log.csv:3:7")


def numbers_in(record):
    if isinstance(record, dict):
        left_out = ("rows", "iterations", "source")
        return numbers_in([value for key, value in record.items() if key not in left_out])
    if isinstance(record, list):
        return [leaf for each in record for leaf in numbers_in(each)]
    return [] if isinstance(record, str | None) else [float(record)]


GEARBOXES = as_csv(simulated_rows(GEARBOX, 25, 40, seed=3), GEARBOX_STATES)
OF_GEARBOXES = f"--states {','.join(GEARBOX_STATES)} --failure failed"
OF_ROADS = f"--states {','.join(STATES)} --work work"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (GEARBOXES, f"fit {OF_GEARBOXES}"),
        (GEARBOXES, f"fit {OF_GEARBOXES} --continuous --until 40 --since 5"),
        (GEARBOXES, f"fit {OF_GEARBOXES} --misread --max-step 1"),
        (GEARBOXES.replace(",worn,", ",good or worn,", 9), f"fit {OF_GEARBOXES} --thin 3"),
        (GEARBOXES, f"backtest {OF_GEARBOXES} --until 40"),
        (as_log(simulated(1, 40, 15), True), f"fit {OF_ROADS}"),
        (as_log(simulated(1, 40, 15), False), f"fit {OF_ROADS}"),
        (as_log(simulated(1, 40, 15), True), f"backtest {OF_ROADS}"),
    ],
    ids=range(8),
)
def test_a_count_is_as_so_many_copies(text, line, write):
    table = pd.read_csv(write("log.csv", text), dtype={"unit": str})
    table["count"] = 1 + table.unit.factorize()[0] ** 2 % 7
    copies = table.loc[table.index.repeat(table["count"])]
    copies = copies.assign(unit=copies.unit + "-" + copies.groupby(level=0).cumcount().astype(str))
    table.to_csv("counts.csv", index=False)
    copies.to_csv("copies.csv", index=False)
    command, *options = line.split()
    by_count = run_json(command, "counts.csv", *options, "--count", "count")
    by_copy = run_json(command, "copies.csv", *options)
    assert len(by_count["warnings"]) == len(by_copy["warnings"])
    assert numbers_in(by_count) == pytest.approx(numbers_in(by_copy), rel=1e-4, abs=1e-5)


def test_counts_of_pairs_and_of_groups(fit, write):
    pairs = "from,to,n,kind\na,a,90,x\na,b,10,x\na,a,1,y\na,b,1,y\n"
    options = "--before", "from", "--after", "to", "--gap", 1
    assert fit(pairs, *options)["unused_columns"] == ["n"]
    lines = run(
        "fit", "log.csv", "--states", "a,b", *options, "--count", "n", "--by", "kind", "--json"
    )
    chances = [json.loads(line)["transitions"][0][1] for line in lines.stdout.splitlines()]
    assert chances == pytest.approx([0.1, 0.5])


def test_the_bootstrap_draws_units_and_takes_no_memory_for_them():
    table = life_table(0, rows=100).assign(count=10_000_000)
    tracemalloc.start()
    fitted = qcontrol.fit(load(table), bootstrap=60)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (fitted.units, peak < 20e6) == (10**9, True)
    # The delta method, for a ratio of two means.
    chance, watched = fitted.transitions[0, 1], table.age - table.entry
    error = (table.event - chance * watched).std() / watched.mean() / 10**4.5
    width = fitted.bootstrap.high[0, 1] - fitted.bootstrap.low[0, 1]
    assert width == pytest.approx(2 * 1.96 * error, rel=0.35)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")  # SciPy's, at the end
@pytest.mark.parametrize("seed", range(4))
def test_a_backtest_of_lives_against_kaplan_and_meier(seed):
    table = life_table(seed).assign(entry=0)
    test = qcontrol.backtest(load(table), from_=15, horizon=12, bootstrap=20)
    lives = table.loc[table.index.repeat(table["count"])]
    later = lives[lives.age > 15]
    survival = stats.ecdf(stats.CensoredData.right_censored(later.age, ~later.event)).sf
    assert test.found["working"] == pytest.approx(survival.evaluate(27))
    high = survival.confidence_interval().high.evaluate(27)
    assert 1.959964 * test.standard_error == pytest.approx(high - survival.evaluate(27))
    chance = (lives.event & (lives.age <= 15)).sum() / lives.age.clip(upper=15).sum()
    assert test.forecasts["usual-work"].states["working"] == pytest.approx((1 - chance) ** 12)
    assert (test.units, test.units + test.left_out) == (len(later), len(lives))
    assert test.forecasts["no-change"].score == pytest.approx(test.found["failed"])


@pytest.mark.parametrize(("shape", "verdict"), [(1, "could be chance"), (3, "too few")])
def test_a_backtest_with_late_entries_shows_whether_lives_age(shape, verdict, write):
    rng = np.random.default_rng(0)
    life, entry = 40 * rng.weibull(shape, 9000), rng.uniform(0, 50, 9000)
    table = pd.DataFrame(
        {"entry": entry, "age": np.minimum(life, entry + 15), "event": life < entry + 15}
    )
    table[life > entry].to_csv(write("t.csv", ""), index=False)
    options = "t.csv", *LIVES, "--entry", "entry", "--from", 30, "--horizon", 10, "--continuous"
    true_share = 1 - np.exp(0.75**shape - 1)
    assert run_json("backtest", *options)["found"]["failed"] == pytest.approx(true_share, abs=0.03)
    assert verdict in run("backtest", *options).stdout


@pytest.mark.parametrize("entry", [10, 15, 18])
def test_a_backtest_does_not_say_that_the_lives_it_cut_short_are_left_out(entry, write):
    table = write("t.csv", TABLE.replace("97,10", f"97,{entry}"))
    options = *LIVES, "--count", "count", "--entry", "entry", "--from", 15, "--horizon", 10
    test = run_json("backtest", table, *options)
    chance = 1 / (10 + 2 * 10 + 97 * max(15 - entry, 0))
    assert test["forecasts"]["usual-work"]["states"]["working"] == pytest.approx((1 - chance) ** 10)
    assert "time_at_risk_unused" not in kinds(test) and "end_of_watch_unknown" not in kinds(test)


@pytest.mark.parametrize(
    "rows",
    [
        "240,F,1,0 / 480,F,2,120 / 720,S,97,240",
        "10 days,F,1,0 / 20 days,F,2,120 hours / 30 days,S,97,10 days",
    ],
)
def test_ages_and_entries_in_another_unit_of_time(rows, write):
    table = write("t.csv", "\n".join(["age,event,count,entry", *rows.split(" / ")]))
    options = table, *LIVES, "--count", "count", "--entry", "entry", "--period", "hour"
    assert run_json("fit", *options)["transitions"][0][1] == pytest.approx(3 / (24 * 1980))
    test = run_json("backtest", *options, "--from", 360, "--horizon", "10 days")
    assert test["found"]["failed"] == pytest.approx(2 / 99)


def test_a_backtest_of_lives_in_groups(write):
    rows = "10,F,1,0,x / 20,F,2,5,x / 30,S,97,10,x / 12,F,5,0,y / 25,F,5,3,y / 40,S,20,8,y"
    table = write("t.csv", "\n".join(["age,event,count,entry,kind", *rows.split(" / ")]))
    options = *LIVES, "--count", "count", "--entry", "entry", "--from", 15, "--horizon", 10
    lines = run("backtest", table, *options, "--by", "kind", "--json").stdout.splitlines()
    assert [json.loads(line)["found"]["failed"] for line in lines] == pytest.approx([2 / 99, 0.2])


def test_counts_in_a_wide_table_and_beside_tables_of_work_and_of_units(fit, write):
    wide = fit("unit,n,2020,2021,2022\nA,5,a,a,b\nB,1,a,b,b\n", "--wide", "--count", "n")
    assert wide["transitions"][0][1] == pytest.approx(6 / 11)
    write("log.csv", "unit,time,state,n\nA,0,a,5\nA,1,a,5\nA,2,b,5\nA,4,a,5\nB,0,a,1\nB,1,b,1\n")
    write("jobs.csv", "unit,time\nA,3\n")
    write("stock.csv", "unit\nA\nB\nC\n")
    parts = "findings: {file: log.csv, count: n}\nwork: jobs.csv\ninventory: stock.csv"
    fitted = run_json("fit", write("r.yaml", parts), "--states", "a,b")
    assert (fitted["transitions"][0][1], fitted["units"]) == (pytest.approx(6 / 16), 6)
