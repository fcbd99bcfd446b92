"""Tables as owners export them: with units, limits, totals, codes, meters and time zones."""

import numpy as np
import pandas as pd
import pytest
from conftest import run, run_json
from warned import facts, kinds

import qcontrol

TWO_STATES = """
inspection_cost: 4
period: year
states: [{name: a, running_cost: 0}, {name: b, running_cost: 90, revision_cost: 100}]
transitions: [[0.9, 0.1], [0, 1]]
"""


def table(rows, header="unit,time,state"):
    return "\n".join([header, *rows.split(" / "), ""])


def by_year(*histories):
    rows = [
        f'U{unit},{2020 + year},"{cell}"'
        for unit, history in enumerate(histories)
        for year, cell in enumerate(history)
    ]
    return table(" / ".join(rows))


@pytest.fixture
def load(write):
    def load_text(text, states="abc", **options):
        return qcontrol.load_log(write("log.csv", text), list(states), **options)

    return load_text


@pytest.fixture
def refusal(load):
    def fault_of(*arguments, **options):
        with pytest.raises(qcontrol.QcontrolError) as failure:
            load(*arguments, **options)
        return failure.value.faults[0]

    return fault_of


@pytest.mark.parametrize(
    ("cells", "cuts", "states"),
    [
        (["11.4 mm", "9.8mm", "7,9 MM", "9"], [10, 8], [0, 1, 2, 1]),
        (["2 mm/s", "5 mm/s", "<1 mm/s", "-3 mm/s"], [3, 9], [0, 1, 0, 0]),
        (['0.4"', '0.2"'], [0.3, 0.1], [0, 1]),
        (["<2", "7", "> 10", "<5", "≤5", ">=11"], [5, 10], [0, 1, 2, 0, 0, 2]),
        (["<2", "7", ">10", "≥10"], [10, 5], [2, 1, 0, 0]),
        (["<2%", "7%", "14%"], [5, 10], [0, 1, 2]),
        (["980.5", "1,460.50", "2,500"], [1000, 2000], [0, 1, 2]),
        ([repr(0.1 + 0.7), repr(10.3 - 9.7), "0.5"], [0.8, 0.6], [0, 1, 2]),
    ],
)
def test_scores_as_gauges_and_laboratories_write_them(cells, cuts, states, load):
    log = load(by_year(cells).replace('""\n', '"""\n'), bands=cuts)
    assert (log.state.tolist(), log.warnings) == (states, ())


def test_a_limit_across_a_cut_is_one_of_two_states(load, refusal):
    log = load(by_year(["<7", "12"]), bands=[5, 10])
    assert log.findings[log.state[0] - 3].names == ("a", "b")
    assert len(log.warnings) == 1
    assert refusal(by_year(["3", ">7"]), bands=[5, 10], failure="c").place.line == 3


@pytest.mark.parametrize("cells", [["11 mm", "10 mm", "0.3 in"], ["900", "950", "1.2k"]])
def test_no_unit_is_converted_or_dropped_in_silence(cells, refusal):
    assert refusal(by_year(cells), bands=[10, 8]).place.line == 4


GRADES = by_year([1.5, 2.0, 2.0, 3.0], [1.8, 2.0, 2.5, 3.0], [1.2, 1.7, 2.3, 3.4])


@pytest.mark.parametrize(("side", "chance"), [(None, 3 / 7), ("better", 3 / 7), ("worse", 3 / 4)])
def test_a_score_on_a_cut_goes_to_the_side_that_is_asked_for(side, chance, write):
    options = "--states", "a,b,c", "--bands", "2,3", *(["--on-cut", side] if side else [])
    fitted = run_json("fit", write("log.csv", GRADES), *options)
    assert fitted["transitions"][0][1] == pytest.approx(chance)
    assert fitted["on_cut"] == {side or "better": 5}
    assert "5 scores" in run("fit", "log.csv", *options).stderr


def test_the_side_of_a_cut_holds_for_means_for_limits_and_after_work(write):
    write("log.csv", table("A,1,6 / A,1,8 / A,2,<=7 / B,1,7"))
    write("jobs.csv", table("B,2,4,patch", "unit,time,state,work"))
    findings = "{file: log.csv, bands: [7, 4], on_cut: worse, repeats: mean}"
    records = write("r.yaml", f"findings: {findings}\nwork: jobs.csv")
    log = qcontrol.load_log(records, list("abc"))
    assert [log.finding_names[state] for state in log.state] == ["b", "b or c", "b", "c"]


@pytest.mark.parametrize(
    ("cells", "sizes"),
    [
        (["1,460.50", "980.25", "2,300"], [1460.5, 980.25, 2300]),
        (["1.460,50", "980,25", "2.300"], [1460.5, 980.25, 2300]),
        (["1,234,567", "300,000"], [1234567, 300000]),
        (["12,34,567.5", "300,000"], [1234567.5, 300000]),
        (["1'460.50", "980.25"], [1460.5, 980.25]),
        (["1,460.5 m²", "980 m²"], [1460.5, 980]),
    ],
)
def test_a_number_with_both_marks_settles_its_column(cells, sizes, load):
    rows = " / ".join(f'U{at},1,a,"{cell}"' for at, cell in enumerate(cells))
    assert load(table(rows, "unit,time,state,area"), size="area").sizes.tolist() == sizes


def test_times_with_both_marks(load, refusal):
    assert load(table('A,"980.5",a / A,"1,460.5",a / A,"3,300",b')).time[-1] == 3300
    assert refusal(table('A,"980,5",a / A,"1,460.5",a')).place.line == 2


ZEROS = [
    *([9, 8, 0, 7], [8, 0, 6, 5], [7, 6, 0, 4], [5, 4, 3, 2], [3, 0, 2, 1]),
    *([9, 0, 8, 7], [8, 7, 0, 6], [6, 0, 5, 3], [9, 9, 8, 0], [7, 7, 6, 0]),
]


@pytest.mark.parametrize(
    ("histories", "cuts"),
    [
        (ZEROS, [7, 4]),
        ([[score and 10 - score for score in each] for each in ZEROS], [3, 6]),
        ([[score] for each in ZEROS for score in each], [7, 4]),
    ],
    ids=["at the bad end", "at the good end", "one survey"],
)
def test_a_heap_of_zeros_beside_real_scores_is_named(histories, cuts, load):
    (warning,) = load(by_year(*histories), bands=cuts).warnings
    assert facts([warning], "scores_heap_up").rows == 9
    assert "missing='0'" in warning
    assert load(by_year(*histories), bands=cuts, missing=["0"]).warnings == ()


@pytest.mark.parametrize("seed", range(40))
def test_real_zeros_and_logs_in_any_order_get_no_warning(seed, load):
    """Units wear down to 0, are misread, and are renewed with or without a record."""
    rng = np.random.default_rng(seed)
    top, pace, renewal = rng.choice([5, 9, 100]), rng.uniform(0.05, 0.2), rng.choice([0, 0.1, 0.6])
    rows = []
    for unit in range(rng.choice([10, 60])):
        score = rng.integers(1, top + 1)
        for time in range(rng.choice([1, 12]) if seed % 2 else 12):
            read = np.clip(score + rng.choice([-1, 0, 0, 0, 1]), 0, top)
            is_renewed = score < top / 4 and rng.random() < renewal
            rows.append(f"U{unit},{time},{read},{'yes' if is_renewed and seed % 3 else ''}")
            score = top if is_renewed else max(score - rng.poisson(pace * top), 0)
    for order in (rows, rows[::-1], rng.permutation(rows)):
        text = table(" / ".join(order), "unit,time,state,revised")
        assert load(text, bands=[0.7 * top, 0.3 * top]).warnings == ()


METER = "A,0,a, / A,1000,a, / A,2000,b,yes / A,1100,a, / A,2100,b,yes / A,1200,a, / A,2200,b,"
IN_ONE_RUN = "A,0,a, / A,1000,a, / A,2000,b,yes / A,3100,a, / A,4100,b,yes / A,5300,a, / A,6300,b,"


@pytest.mark.parametrize("rows", [METER, METER.replace("A,1100", "A,0,a, / B,5,a, / A,1100")])
def test_a_meter_that_restarts(rows, fit):
    def fitted(rows, *options):
        return fit(table(rows, "unit,time,state,revised"), "--period", "hour", *options)

    chance = fitted(rows, "--meter-restarts")["transitions"][0][1]
    assert chance == pytest.approx(fitted(IN_ONE_RUN)["transitions"][0][1])
    assert chance == pytest.approx(0.00065, abs=5e-6)
    assert str(facts(fitted(rows), "times_go_back").place).endswith("log.csv:5:3")


@pytest.mark.parametrize(
    "line",
    [
        "fit log.csv --states a,b",
        "fit log.csv --states a,b --period hour --by kind",
        "fit log.csv --problem km.yaml --misread",
        "plan km.yaml log.csv",
    ],
)
def test_a_meter_restarts_at_a_revision_and_not_at_a_treatment(line, write):
    states = "{name: a, running_cost: 0, lasts: 9 km}, {name: b, running_cost: 1 per km}"
    states = states.replace("{name", "{revision_cost: 5, name")
    patch = "{name: patch, cost: 2, effect: {b: {a: 1}}}"
    write(
        "km.yaml", f"time_unit: km\ninspection_cost: 1\nstates: [{states}]\ntreatments: [{patch}]"
    )
    rows = "A,0,a,,x / A,4,b,patch,x / A,6,a,,x / A,8,b,revise,x / A,{},a,,x / A,{},b,,x"

    def result(readings, *options):
        write("log.csv", table(rows.format(*readings), "unit,time,state,work,kind"))
        return run_json(*line.split(), "--work", "work", *options)

    assert result((3, 5), "--meter-restarts") == result((11, 13))


def test_ages_that_start_again_after_each_failure(fit):
    lives = table("A,100,b / A,80,b / A,120,running", "unit,age,state")
    options = "--failure", "b", "--age", "age"
    assert "times_go_back" in kinds(fit(lives, *options))
    assert fit(lives, *options, "--meter-restarts")["transitions"][0][1] == pytest.approx(2 / 300)


def test_a_meter_goes_back_only_at_a_renewal(refusal):
    assert refusal(table("A,5,a / A,9,a / A,3,b"), meter_restarts=True).place.line == 4


@pytest.mark.parametrize(
    ("times", "codes"),
    [
        ("2020-05-01 2021-05-01 2022-05-01 1900-01-01 unknown", "1900-01-01,unknown"),
        ("20/05/2020 20/05/2021 20/05/2022 01/01/1900 0", "1900-01-01,0"),
        ("2020 2021 2022 0 9999", "0,9999"),
        ("2020 2021 2022 1900 NA", "1900,NA"),
        ("0 1 2 999 ?", "0,999,?"),
    ],
)
def test_rows_whose_time_is_missing_are_left_out_and_counted(times, codes, fit):
    rows = "A,{0},a / A,{1},a / A,{2},b / B,{0},a / B,{3},b / B,{4},a / B,{2},a"
    fitted = fit(table(rows.format(*times.split())), "--period", "year", "--missing", codes)
    assert fitted["transitions"][0][1] == pytest.approx(0.25)
    rows = {fate: count for fate, count in fitted["rows"].items() if count}
    assert rows == {"total": 7, "used": 3, "first": 2, "undated": 2}


def test_a_code_may_stand_for_running(write):
    write("log.csv", table("A,0,ok / A,4,F / B,0,ok / B,6,S"))
    records = write("r.yaml", "findings: {file: log.csv, codes: {F: failed, S: Running}}")
    fitted = run_json("fit", records, "--states", "ok", "--failure", "failed")
    assert fitted["transitions"][0][1] == pytest.approx(0.1)


def with_inventory(write, rows, seen="A,2025,a / B,2025,b"):
    write("seen.csv", table(seen))
    write("stock.csv", table(rows, "unit,length"))
    records = write("r.yaml", "findings: seen.csv\ninventory: {file: stock.csv, size: length}")
    return run_json("plan", write("p.yaml", TWO_STATES), records, "--today", 2026, "--horizon", 1)


@pytest.mark.parametrize(
    "rows",
    [
        "A,120 / B,80 / Total,200",
        "TOTAL:,200 / A,120 / B,80",
        "A,120 / North total,120 / B,80 / South total,80 / Grand Total,200",
        "A,120 / B,80 / All assets,200 / Average,100",
        "A,120 / B,80 / Totaal,",
    ],
)
def test_totals_are_left_out_of_an_inventory(rows, write):
    plan, clean = with_inventory(write, rows), with_inventory(write, "A,120 / B,80")
    assert (plan["units"], plan["forecast"]) == (clean["units"], clean["forecast"])
    assert plan["tables"][1]["rows"]["summary"] == rows.count("/") - 1
    assert len(plan["warnings"]) == len(clean["warnings"]) + 1


def test_a_unit_may_be_called_total(write):
    plan = with_inventory(write, "A,120 / Total,120 / Total garage,7", "A,2025,a / Total,2025,b")
    assert {unit["unit"] for unit in plan["units"]} == {"A", "Total", "Total garage"}


def test_a_total_under_another_name_is_doubted(write):
    plan = with_inventory(write, "A,120 / B,80 / Zusammen,200")
    assert [each for each in plan["warnings"] if each.startswith("stock.csv:4:1")]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("A,2020,9 / B,2020,3 / Total,,12"), {}),
        (table("A,9,8 / B,3,3 / Average,6,5.5", "unit,2020,2021"), {"wide": True}),
        (table("A,9 / B,3 / Mean,6", "unit,state"), {"at": 2020}),
        (table("5,9 / 20,3 / Total,12", "age,state"), {"age": "age"}),
    ],
)
def test_totals_are_left_out_of_findings(text, options, load):
    log = load(text, bands=[7, 4], **options)
    assert len(log.units_present) == 2
    assert [each[:12] for each in log.warnings] == ["log.csv:4:1:"]


def test_a_pattern_takes_a_suffix_in_any_case_and_names_near_misses(write):
    for name, state in {"2020.csv": "a", "2021.csv": "b", "2022.CSV": "b"}.items():
        write(f"survey_{name}", table(f"A,a / B,{state}", "unit,state"))
    records = write("r.yaml", "findings: survey_{time}.csv")
    write("survey_2020.xlsx", "the same survey")
    log = qcontrol.load_log(records, ["a", "b"])
    assert (qcontrol.fit(log).transitions[0, 1], log.warnings) == (pytest.approx(1 / 3), ())
    misses = [write(name, "") for name in ("Survey_2023.csv", "survey_2024.csv.gz")]
    (warning,) = qcontrol.load_log(records, ["a", "b"]).warnings
    assert all(name in warning for name in misses)


@pytest.mark.parametrize(
    ("unit", "jobs", "lost"),
    [
        ("road, from, to", "N1,0,2,2021 / N1,2,3,2021", ["1 of 2 jobs", "2 sections"]),
        ("road, from", "N1,0,2,2021", ["1 of 1 job", "1 section: N1 / 1"]),
        ("road, from", "N1,0.2,0.7,2021", ["1 of 1 job"]),
        ("road, from", "N1,0,1,2021 / N9,0,5,2021", []),
    ],
)
def test_work_along_a_road_says_what_was_lost(unit, jobs, lost, write):
    sections = " / ".join(f"N1,{km},{km + 1},2020,a" for km in range(3))
    write("sections.csv", table(sections, "road,from,to,time,state"))
    write("jobs.csv", table(jobs, "road,from,to,time"))
    records = write("r.yaml", f"findings: {{file: sections.csv, unit: [{unit}]}}\nwork: jobs.csv")
    warnings = [each for each in qcontrol.load_log(records, "ab").warnings if "positions" in each]
    assert len(warnings) == bool(lost)
    assert all(part in warnings[0] for part in lost)


ZONES = ["Europe/Amsterdam", "America/New_York", "Asia/Kolkata", "Pacific/Auckland"]


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize(
    ("clock", "period"), [("00:00", "hour"), ("00:00", "month"), ("23:30", "day")]
)
def test_a_date_is_a_day_on_the_logs_own_clock(zone, clock, period):
    days = pd.to_datetime([f"{day} {clock}" for day in ("2020-01-01", "2020-07-01", "2021-01-01")])

    def read(times):
        frame = pd.DataFrame({"unit": "A", "time": times, "state": "a", "built": times[0]})
        options = {"built": "built", "since": times[1], "until": "2021-01-01", "failure": "b"}
        log = qcontrol.load_log(frame, ["a"], period=period, **options)
        return [*log.time, log.since, log.until]

    assert read(days.tz_localize(zone)) == pytest.approx(read(days), rel=1e-14)


@pytest.mark.parametrize("zone", ZONES)
def test_where_hours_count_summer_time_adds_none(zone):
    moments = pd.date_range("2020-01-01 09:00", periods=5, freq="1999h", tz="UTC").tz_convert(zone)
    frames = [
        pd.DataFrame({"unit": "A", "time": each, "state": "a"})
        for each in (moments[:2], moments[2:])
    ]
    log = qcontrol.load_log(frames, ["a", "b"], period="hour")
    assert np.diff(log.time) == pytest.approx([1999] * 4)


def test_a_unit_found_poor_today_in_new_york_is_revised_now(write):
    log = write("log.csv", table("A,2021-01-01T00:00-05:00,a / A,2022-01-01T21:00-05:00,b"))
    plan = run_json("plan", write("p.yaml", TWO_STATES), log, "--today", "2022-01-01")
    assert (plan["units"][0]["action"], plan["units"][0]["due"]) == ("revise", "2022-01-01")


@pytest.mark.parametrize("text", ["```csv\n{}```\n", "{},(year),\n"])
def test_a_fence_or_a_row_of_units_is_no_unit(text, load):
    log = load(text.format(table("A,2020,a / A,2021,b")))
    assert [log.unit_names[unit] for unit in log.units_present] == ["A"]


@pytest.mark.parametrize("period", ["month.", "\uff4d\uff4f\uff4e\uff54\uff48"])
def test_a_period_as_it_was_pasted_has_its_length(period, write):
    solved = run_json("solve", write("p.yaml", TWO_STATES), "--set", f"period={period}")
    assert solved["cost_per_time_unit"] == pytest.approx(12 * solved["average_cost"])


@pytest.mark.parametrize("row", ["Average,2020,6", "#A,2022,3", "B,2020,1e308"])
def test_a_row_that_may_be_no_finding_is_named(row, load):
    log = load(table(f"A,2020,9 / A,2021,6 / C,2020,3 / C,2021,2 / {row}"), bands=[7, 4])
    assert [each[:10] for each in log.warnings] == ["log.csv:6:"]


def test_a_table_of_totals_alone(refusal):
    assert refusal(table("Total,5", "age,state"), age="age").place.line == 1


@pytest.mark.parametrize("unit", [["county"], ["county", "road"]])
def test_places_may_be_called_all_or_sum(unit, load):
    text = table("ALL,1,9 / SUM,1,3 / WAY,1,6", "county,road,state")
    log = load(text, unit=unit, bands=[7, 4], at=2020)
    assert (len(log.units_present), log.warnings) == (3, ())


def test_absurd_numbers_overflow_nothing(load, write):
    assert load(by_year(*ZEROS, [9, 1.7e308, 0, -1.7e308]), bands=[7, 4]).rows == 44
    with pytest.raises(qcontrol.QcontrolError, match="a gap is 1e"):
        qcontrol.backtest(load(table("A,1,a / A,2,b / A,3,b / A,1e308,c")), from_=2)


@pytest.mark.parametrize("unseen", ["\u200b", "\0\0", " _x000D_", "\u200e\xa0"])
def test_what_cannot_be_seen_makes_no_other_unit_or_state(unseen, load):
    log = load(table(f"A,2020,a / A{unseen},2021,{unseen}b{unseen}"))
    assert (list(log.unit_names), log.state.tolist()) == (["A"], [0, 1])


def test_a_limit_without_a_number_is_not_called_missing(refusal):
    assert "missing" not in refusal(by_year(["7", "9", "<LOD"]), bands=[5, 10]).hint
