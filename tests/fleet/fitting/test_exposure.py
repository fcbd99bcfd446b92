"""With one working state, the exact answer is failures over the time under watch."""

import numpy as np
import pytest
from conftest import run, run_json
from warned import facts, kinds

import qcontrol

END = 2020


def fleet(rng, units, whole_years):
    """For each main: when it was built, and what happened to it. A renewal is no failure."""
    mains = {}
    for unit in range(units):
        built = time = int(rng.integers(1990, END))
        events = []
        while (time := time + (rng.geometric(0.12) if whole_years else rng.exponential(8))) <= END:
            kind = rng.choice(["broken", "ok", "running", "renewed"], p=[0.5, 0.2, 0.15, 0.15])
            events.append((time, kind))
        mains[f"M{unit}"] = built, events if rng.random() < 0.7 else []
    return mains


def failures_over_exposure(mains, since, until, stays_failed):
    failures = exposure = 0
    for built, events in mains.values():
        breaks = [time for time, kind in events if kind == "broken"]
        end = until or max([built, *(time for time, _ in events)])
        if stays_failed and breaks:
            end = breaks[0]
        start = max(built, since or 0)
        exposure += max(end - start, 0)
        failures += sum(start < time <= end for time in breaks)
    return failures / exposure


def records_of(mains, write, rng, built_in, work_in):
    """The same fleet, in one of the shapes that owners have."""
    rows, jobs = [], []
    for name, (built, events) in mains.items():
        own = [f"{name},{built},ok,,"] if built_in == "a row" else []
        cell = built if built_in == "a column" else ""
        for time, kind in events:
            if kind != "renewed":
                own.append(f"{name},{time},{kind},,{cell}")
            elif work_in == "a table":
                jobs.append(f"{name},{time}")
            else:
                own.append(f"{name},{time},,yes,{cell}")
        rows += own or ([f"{name},,,,{built}"] if built_in == "a column" else [])
    rng.shuffle(rows)
    write("log.csv", "\n".join(["unit,time,state,revised,built", *rows]))
    write("jobs.csv", "\n".join(["unit,time", *jobs]))
    listed = [f"{name},{built}" for name, (built, _) in mains.items()]
    write("stock.csv", "\n".join(["unit,built", *listed]))
    parts = ["findings: {file: log.csv, built: built}", "work: jobs.csv"]
    parts += ["inventory: {file: stock.csv, built: built}"] if built_in == "an inventory" else []
    return write("records.yaml", "\n".join(parts))


@pytest.mark.parametrize("built_in", ["a row", "a column", "an inventory"])
@pytest.mark.parametrize("seed", range(24))
def test_the_chance_of_failure_is_failures_over_exposure(seed, built_in, write):
    rng = np.random.default_rng(seed)
    since, until = rng.choice([None, 1950, 2003, 2012]), rng.choice([None, END, END + 4])
    stays_failed, is_continuous = seed % 3 == 0, seed % 4 == 0
    mains = fleet(rng, 40, whole_years=not is_continuous)
    if stays_failed:
        for _, events in mains.values():
            kinds = [kind for _, kind in events]
            del events[kinds.index("broken") + 1 if "broken" in kinds else len(kinds) :]
    records = records_of(mains, write, rng, built_in, rng.choice(["a table", "a column"]))
    options = {"since": since, "until": until, "stays_failed": stays_failed, "period": "year"}
    log = qcontrol.load_log(records, ["ok"], failure="broken", **options)
    fitted = qcontrol.fit(log, continuous=is_continuous)
    estimate = (fitted.rates if is_continuous else fitted.transitions)[0, 1]
    assert estimate == pytest.approx(
        failures_over_exposure(mains, since, until, stays_failed), rel=1e-5
    )
    total, *fates = fitted.rows.by_fate().values()
    assert (sum(fates), min(fates) >= 0) == (total, True)


BREAKS = "A,2012,broken,1990\nA,2016,broken,1990\nB,2014,broken,1990\n"
WINDOW = "--failure", "broken", "--since", 2010, "--until", END


def mains(others="", breaks=BREAKS):
    return f"unit,time,state,built\n{breaks}" + "".join(
        f"{unit},{others}\n" for unit in "CDEFGHIJ" if others
    )


@pytest.mark.parametrize("others", ["2020,running,1990", ",,1990", "2015,,1990", "2005,ok,1990"])
def test_mains_that_never_broke_count(others, fit):
    fitted = fit(mains(others), *WINDOW, "--built", "built", states="ok")
    assert (fitted["transitions"][0][1], fitted["units"]) == (pytest.approx(0.03), 10)
    assert len(fitted["warnings"]) == 1  # that of little data


@pytest.mark.parametrize("others", ["2020,running,", ",,"])
def test_units_without_a_build_date_are_watched_since_the_start_with_a_warning(others, fit):
    fitted = fit(mains(others), *WINDOW, states="ok")
    assert fitted["transitions"][0][1] == pytest.approx(0.03)
    assert len(facts(fitted, "taken_as_in_service").names) == 10
    unknown = fit(mains(others), "--failure", "broken", "--until", END, states="ok")
    assert len(facts(unknown, "time_at_risk_unused").names) == 8


def test_a_log_of_only_failed_units_counts_from_each_first_failure(fit):
    assert fit(mains(), *WINDOW, states="ok")["transitions"][0][1] == pytest.approx(1 / 14)


def test_a_list_of_breaks_without_the_other_mains_is_doubted(fit):
    breaks = "".join(f"M{at},{2011 + at % 10},broken,1990\n" for at in range(40))
    warnings = fit(mains(breaks=breaks), *WINDOW, "--built", "built", states="ok")["warnings"]
    assert facts(warnings, "only_failed_units").units == 40


@pytest.mark.parametrize("is_inventory", [False, True])
@pytest.mark.parametrize(("broke", "exposure"), [(2012, 30), (2017, 5 + 5 + 10)])
def test_earlier_lives_count_if_the_log_has_their_failures(broke, exposure, is_inventory, write):
    """A and B were rebuilt in 2015, and C is to be in 2030."""
    rows = [f"A,{broke},broken,1990,2015", "A,2020,running,1990,2015", "B,2020,running,1990,2015"]
    rows += ["C,2018,running,1990,2030"]
    write("log.csv", "\n".join(["unit,time,state,built,rebuilt", *rows]))
    write("stock.csv", "\n".join(["unit,time,state,built,rebuilt", *rows[1:]]))
    records = write("r.yaml", "findings: log.csv" + "\ninventory: stock.csv" * is_inventory)
    fitted = run_json("fit", records, "--states", "ok", *WINDOW, "--built=built", "--built=rebuilt")
    assert fitted["transitions"][0][1] == pytest.approx(1 / exposure)


def test_with_several_working_states_the_units_that_are_left_out_are_named(fit):
    seen = "A,2011,ok,\nA,2012,worn,\nA,2014,broken,\nA,2015,ok,\n"
    fitted = fit(mains("2020,running,1990", seen), *WINDOW, "--built", "built", states="ok,worn")
    assert len(facts(fitted, "time_at_risk_unused").names) == 8


def test_until_is_not_urged_without_saying_what_it_is_for(fit):
    text = "unit,time,state\nA,0,ok\nA,4,failed\nB,0,ok\nB,6,ok\nC,0,running\nC,20,ok\n"
    assert fit(text, "--failure", "failed", states="ok")["transitions"][0][1] == pytest.approx(
        1 / 30
    )
    warnings = fit(text.replace("running", "ok"), "--failure", "failed", states="ok")["warnings"]
    assert "until_is_for_running_units" in kinds(warnings)
    summary = run("fit", "log.csv", "--states", "ok", "--failure", "failed", "--until", 20).stderr
    assert "2 ran on" in summary


def backlog(mended_to="good"):
    good, fair, poor = "good", "fair", "poor"
    pairs = [(poor, mended_to)] * 15 + [(good, fair), (fair, poor), (good, good), (fair, fair)]
    rows = [f"U{at},0,{first}\nU{at},1,{second}" for at, (first, second) in enumerate(pairs)]
    return "\n".join(["unit,time,state", *rows])


def test_an_owner_who_clears_a_backlog_is_not_read_backwards(fit):
    fitted = fit(backlog(), states="good,fair,poor")
    assert fitted["unrecorded_work"][2][0] == pytest.approx(1)
    assert np.tril(fitted["transitions"], -1).max() == 0
    assert "--drop-improvements" in fit(backlog("fair"), states="good,fair,poor", status=1)
    dropped = fit(backlog("fair"), "--drop-improvements", states="good,fair,poor")
    assert dropped["transitions"][0][1] == pytest.approx(0.5)


@pytest.mark.parametrize("options", [[], ["--misread"]])
def test_a_change_that_is_too_fast_is_named_with_its_row(options, write):
    write(
        "a.csv",
        "unit,time,state\n" + "".join(f"A,{at},{each}\n" for at, each in enumerate("aabcdee")),
    )
    write("b.csv", "unit,time,state\nB,9,a\n\nB,0,a\nB,10,e\n")
    errors = run(
        "fit", "a.csv", "b.csv", "--states", "a,b,c,d,e", "--max-step", 1, *options, status=1
    )
    assert "b.csv:5:1: 'B' goes from 'a' at 9 to 'e' at 10" in errors.stderr


def test_units_without_a_row_are_named_if_nothing_says_how_long_they_ran(fit):
    text = mains(",,1990", f"{BREAKS}A,2020,running,1990\n")
    warnings = fit(text, "--failure", "broken", "--built", "built", states="ok")["warnings"]
    assert len(facts(warnings, "end_of_watch_unknown").names) == 8


@pytest.mark.parametrize("rebuilt", ["", 2030])
def test_a_backtest_watches_no_unit_up_to_a_build_date_that_is_still_to_come(rebuilt, write):
    """C is last seen before B breaks, so B is one of two."""
    rows = ["A,2005,broken,1990,", "A,2020,running,1990,", "B,2016,broken,1990,"]
    rows += [f"C,2012,running,1990,{rebuilt}"]
    log = write("log.csv", "\n".join(["unit,time,state,built,rebuilt", *rows]))
    options = "--states", "ok", "--failure", "broken", "--built=built", "--built=rebuilt"
    test = run_json("backtest", log, *options, "--from", 2010, "--horizon", 8)
    assert test["found"]["broken"] == pytest.approx(1 / 2)
