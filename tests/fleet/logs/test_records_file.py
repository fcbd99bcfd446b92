"""A records file: several tables as one log, or a located error."""

import json
import shutil
from datetime import date
from pathlib import Path

import agency
import jsonschema
import numpy as np
import openpyxl
import pytest
import yaml
from agency import STATES, WORK, as_log, simulated
from conftest import ROAD, ROOT, run, run_json, run_lines
from warned import facts, kinds

import qcontrol

SAMPLES = ROOT / "tests" / "format-1" / "records"
NAMES = "--states", ",".join(STATES)
FOUND = "unit,time,state\nA,2020,good\nA,2021,fair\nA,2022,good\nB,2020,poor\nB,2022,rutted\n"


def entries(log):
    names = [*log.finding_names, "running", ""]
    columns = log.unit, log.time, log.state, log.revised
    return [
        f"{log.unit_names[unit]}: {log.clock.text(time)} {names[state]}{'+' * bool(revised)}"
        for unit, time, state, revised in zip(*columns, strict=True)
    ]


def test_the_samples_of_format_1_open_whole():
    log = qcontrol.load_log(SAMPLES / "records.yaml", STATES[:3])
    main, side = log.groups.values()
    assert entries(main) == [
        *("A / 1: 1990 +", "A / 1: 2020 poor+", "A / 1: 2021 good", "A / 1: 2023 fair or poor"),
        *("A / 2: 2020 poor", "A / 2: 2021 poor", "A / 2: 2022 good", "A / 2: 2023 good"),
    ]
    assert entries(side) == ["B / 1: 1985 +", "B / 1: 2019 +"]
    assert (main.jobs.time.tolist(), main.treatments) == ([2020, 2022], ("overlay",))
    assert (log.committed.time.tolist(), log.since) == ([2027], 2020)
    assert log.sizes[:3].tolist() == [10, 20, 5]
    assert log.inventory.shown["street"][2] == "Mill Lane"
    assert log.unmatched == {
        "never_inspected": ["B / 1"],
        "not_in_inventory": ["D / 1"],
        "only_in_work": ["Z / 9"],
    }
    assert {Path(table.source).name: dict(table.fates) for table in log.tables} == {
        "survey_2021.csv": {"findings": 3, "blank": 1, "filtered": 1},
        "survey_2023.csv": {"findings": 3, "blank": 1},
        "older.csv": {"findings": 2},
        "jobs-north.csv": {"jobs": 1, "unmatched": 1, "no_work": 1},
        "contracts.csv": {"jobs": 1},
        "streets.csv": {"inspected": 2, "never_inspected": 1},
    }
    shapes = qcontrol.load_log(SAMPLES / "shapes.yaml", STATES[:3], failure="failed")
    assert entries(shapes)[2:4] == ["A: 2022-01-01 failed", "B: 2020-01-01 good"]
    assert entries(shapes)[-2:] == ["C: 2022-01-01 fair", "C: 2024-01-01 running"]
    assert qcontrol.fit(qcontrol.load_log(SAMPLES / "pairs.yaml", STATES[:2])).pairs == 2


def test_the_schema_takes_the_samples_and_refuses_a_slip():
    schema = json.loads(run("schema", "--records").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    for path in [*SAMPLES.glob("*.yaml"), agency.FOLDER / "records.yaml"]:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    for wrong in ({"work": "a.csv"}, {"findings": {"file": "a", "show": "b"}}, {"findings": {}}):
        assert not jsonschema.Draft7Validator(schema).is_valid(wrong)


def test_the_bundled_agency_is_the_simulated_one(write):
    run("example", "agency", "--into", "here")
    for name, text in agency.bundled_tables().items():
        assert Path("here", name).read_text() == text
    assert "exists already" in run("example", "agency", "--into", "here", status=1).stderr


def test_yearly_surveys_and_a_workbook_of_jobs_fit_as_one_table_does(write):
    history = simulated(0, 300, 10, gaps=(1, 3))
    state, work, is_seen = history
    expected = run_json("fit", write("all.csv", as_log(history)), "--work", "work", *NAMES)
    for year in range(10):
        rows = [f"{u:04},{STATES[state[u, year]]}\n" for u in np.flatnonzero(is_seen[:, year])]
        write(f"survey [{2000 + year}].csv", "id,state\n" + "".join(rows))
    book = openpyxl.Workbook()
    book.active.append(["ID", "Done", "What"])
    for unit, year in np.argwhere(work).tolist():
        book.active.append([unit, date(2000 + year, 9, 1), WORK[work[unit, year]].upper()])
    book.save("jobs.xlsx")
    write("~$jobs.xlsx", "a lock file")
    text = "findings: {file: 'survey [{time}].csv', unit: id}\n"
    text += "work: {file: '*.xlsx', time: Done, work: What}"
    result = run_json("fit", write("records.yml", text), *NAMES)
    assert result["log_likelihood"] == pytest.approx(expected["log_likelihood"])
    assert result["rows"]["used"] == expected["rows"]["used"]
    assert facts(result, "years_beside_dates").own != "years"
    assert kinds(result)[1] == "units_matched_loosely"


def test_a_job_with_the_score_after_it(write):
    """Jobs fall between the surveys, so such a score shows only what the job left."""
    state, work, is_seen = simulated(1, 4000, 13, (3, 3), on_finding=np.eye(4)[[0] * 4])
    rows = [f"{u},{2000 + y},{STATES[state[u, y]]},Survey" for u, y in np.argwhere(is_seen)]
    rows += [f"{u},{2000 + y},good,Rebuild" for u, y in np.argwhere(work == 1)]
    rows += [f"{u},{2000 + y},,Overlay" for u, y in np.argwhere(work == 2)]
    write("all.csv", "\n".join(["unit,time,state,kind", *rows]))
    text = "findings: {file: all.csv, where: {kind: survey}}\n"
    text += (
        "work: {file: all.csv, work: kind, codes: {Survey: null, Rebuild: new, Overlay: overlay}}"
    )
    result = run_json("fit", write("records.yaml", text), *NAMES)
    assert result["transitions"] == pytest.approx(agency.WEAR, abs=0.02)
    assert np.array(result["effects"]["new"])[2:, 0] == pytest.approx(1)
    assert result["rows"]["after_last_survey"] > 0
    assert result["rows"].pop("total") == sum(result["rows"].values())


def test_a_revision_that_leaves_a_worn_unit_is_questioned(write):
    write("found.csv", FOUND + "B,2025,poor\nC,2020,fair\nC,2021,poor\n")
    write("jobs.csv", "unit,time,state\nB,2023,fair\n")
    records = write("records.yaml", "findings: found.csv\nwork: jobs.csv")
    assert "not_new_after_revision" in kinds(run("fit", records, *NAMES))


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.45", "1.55"], {"repeats": "mean"}, "good"),
        (["1.45", "1.57"], {"repeats": "mean"}, "fair"),
        (["1.0", "1.0", "2.2"], {"repeats": "mean"}, "good"),
        (["1.55", "1.45"], {"repeats": "worst"}, "fair"),
        (["1.55", "1.45"], {"repeats": "last"}, "good"),
        (["good", "poor", "good"], {"repeats": "mean"}, "fair"),
        (["good", "fair"], {"repeats": "mean"}, "fair"),
        (["1.0", "x"], {"repeats": "mean", "failure": "x"}, "x+"),
    ],
)
def test_several_findings_at_one_time(cells, options, expected, write):
    path = write("log.csv", "unit,time,state\n" + "".join(f"A,1,{cell}\n" for cell in cells))
    log = qcontrol.load_log(path, STATES[:3], bands=[1.5, 2], **options)
    assert entries(log) == [f"A: 1 {expected}"]


def test_a_conflict_names_the_whole_unit_and_the_remedy(fit):
    text = "state,site,time,iri\n48,0001,3,1.45\n48,0001,3,1.55\n"
    options = "--unit", "state", "--unit", "site", "--state", "iri", "--bands", "1.5,2"
    stderr = fit(text, *options, states="a,b,c", status=1)
    assert "both are unit '48 / 0001' at time 3" in stderr
    assert "--repeats mean" in stderr


def test_the_latest_of_several_build_dates_counts(write):
    rows = "id,time,built,rebuilt,state\nA,2023,1996,0,poor\nB,2023,1970,2010,fair\nC,2023,,,good\n"
    log = qcontrol.load_log(write("log.csv", rows), STATES, unit="id", built=["built", "rebuilt"])
    assert [each for each in entries(log) if "+" in each] == ["A: 1996 +", "B: 2010 +"]


def test_a_build_date_after_the_first_finding_is_a_revision(write):
    write("found.csv", FOUND)
    write("units.csv", "unit,built,rebuilt\nA,1990,2021\nB,2020,0\n")
    text = "findings: found.csv\ninventory: {file: units.csv, built: [built, rebuilt]}"
    assert entries(qcontrol.load_log(write("records.yaml", text), STATES)) == [
        *("A: 1990 +", "A: 2020 good", "A: 2021 fair+", "A: 2022 good"),
        *("B: 2020 +", "B: 2020 poor", "B: 2022 rutted"),
    ]


def test_a_column_is_work_or_a_method_only_if_it_is_named(write):
    path = write("log.csv", "unit,time,state,work,method\nA,0,good,?,?\nA,1,fair,seal,eye\n")
    log = qcontrol.load_log(path, STATES)
    assert (log.treatments, log.findings) == ((), ())


def test_options_win_over_the_file_and_find_their_table(write):
    shutil.copytree(agency.FOLDER, "agency")
    records = "agency/records.yaml"
    assert run_json("fit", records, *NAMES, "--since", 2020)["times"]["first"] == "2020"
    assert len(run_json("fit", records, "--states", "a,b", "--bands", 70)["transitions"]) == 2
    write("found.csv", as_log(simulated(0, 200, 10, choices=np.eye(4)[[0] * 4])))
    write("units.csv", "unit,kind\n" + "".join(f"U{at},{'xy'[at % 2]}\n" for at in range(198)))
    records = write("records.yaml", "findings: found.csv\ninventory: units.csv")
    groups = run_lines("fit", records, *NAMES, "--by", "kind")
    assert [(each["group"], each["units"]) for each in groups] == [("x", 99), ("y", 99)]
    assert list(facts(groups[0], "units_without_group").names) == ["U198", "U199"]


def test_work_goes_to_the_group_that_its_unit_is_in(write):
    write("found.csv", "unit,time,state,kind\nA,1,good,x\nA,5,good,y\nB,3,good,y\n")
    write("jobs.csv", "unit,time,work\nA,2,seal\nA,6,seal\nB,1,seal\n")
    text = "findings: {file: found.csv, by: kind}\nwork: jobs.csv"
    groups = qcontrol.load_log(write("records.yaml", text), STATES).groups
    assert {name: log.jobs.time.tolist() for name, log in groups.items()} == {"x": [2], "y": [6, 1]}


def test_work_finds_its_unit_however_it_is_spelled_or_is_named(write):
    write("found.csv", FOUND)
    write("jobs.csv", "unit,time,work\nA,2020,seal\na,2021,seal\nAA,2021,seal\n")
    records = write("records.yaml", "findings: found.csv\nwork: jobs.csv")
    assert qcontrol.load_log(records, STATES).jobs.time.tolist() == [2020, 2021]
    stderr = run("fit", records, "--states", "new,good,fair,poor,rutted", status=1).stderr
    assert list(facts(stderr, "work_of_strangers").names) == ["AA"]


def test_a_table_of_work_may_be_empty(write):
    write("found.csv", FOUND)
    write("jobs.csv", "unit,time,work,state\n")
    text = "findings: found.csv\nwork: jobs.csv\ncommitted: jobs.csv"
    assert len(run_json("plan", ROAD, write("records.yaml", text))["units"]) == 2


def test_a_table_that_is_merely_named_yaml_is_still_a_table(write):
    assert len(entries(qcontrol.load_log(write("log.yaml", FOUND), STATES))) == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("findings: {file: lost.csv}", "records.yaml:1:18: there is no file 'lost.csv'"),
        ("findings:\n  file: [found.csv, 's_{time}.csv']", ":2:21: no file matches 's_{time}.csv'"),
        ("work: jobs.csv", "the key 'findings' is missing"),
        ("findings:", "findings names no table"),
        ("findings: {unit: id}", "the key 'file' is missing"),
        ("findings: {file: found.csv, band: [1]}", "did you mean 'bands'?"),
        ("findings: {file: found.csv, bands: [1, x]}", ":1:40: a cut must be a finite number"),
        ("findings: {file: found.csv, bands: [1]}", ":1:1: 4 states need 3 cuts in 'bands:'"),
        ("findings: {file: found.csv, repeats: most}", "unknown repeats 'most'"),
        ("findings: {file: found.csv, period: moth}", ":1:37: unknown period 'moth'"),
        ("findings: {file: found.csv, where: x}", "where must be a mapping"),
        ("findings: {file: found.csv, where: {unit: Q}}", "no row has the values that 'where:'"),
        (
            "findings: {file: found.csv, where: {kind: Q}}",
            "found.csv:1:1: there is no column 'kind'",
        ),
        ("findings: {file: found.csv, state: pci}", "name it with 'state:'"),
        ("findings: {file: found.csv, codes: {good: god}}", ":1:43: 'god' is no state"),
        ("findings: {file: found.csv, at: 2020, time: unit}", "gives all rows one time"),
        ("findings: {file: 'fou{time}.csv'}", "cannot read the time 'nd'"),
        ("findings: {file: jobs.csv, state: work, codes: {x: good}}", "jobs.csv:2:8: unknown code"),
        ("findings: found.csv\nwork: jobs.csv", "jobs.csv:2:8: unknown kind of work 'Mill'"),
        (
            "findings: found.csv\nwork: {file: jobs.csv, codes: {Rebuild: revise}}",
            "jobs.csv:2:8: unknown code or kind of work 'Mill'",
        ),
        (
            "findings: found.csv\nwork: {file: jobs.csv, codes: {Mill: overlya}}",
            ":2:38: 'overlya' is no state or kind of work",
        ),
        ("findings: found.csv\nwork: counts.csv", "counts.csv:2:3: the times here are counts"),
        (
            "findings: found.csv\ninventory: found.csv",
            "found.csv:3:1: the unit 'A' is in the inventory twice: here and in line 2",
        ),
        (
            "findings: found.csv\ninventory: [{file: jobs.csv}, {file: counts.csv}]",
            "the unit 'A' is in the inventory twice: here and in line 2 of jobs.csv",
        ),
        ("findings: [{file: found.csv, since: 1}, {file: found.csv, since: 2}]", "give it once"),
        ("format: 2\nfindings: found.csv", "upgrade qcontrol"),
        ("states: []", "this is a problem file, where a log was expected"),
    ],
)
def test_a_fault_is_located(text, message, write):
    write("found.csv", FOUND)
    write("jobs.csv", "unit,time,work\nA,2021,Mill\n")
    write("counts.csv", "unit,time\nA,3\n")
    stderr = run("fit", write("records.yaml", text), "--problem", ROAD, status=1).stderr
    assert message in stderr


def test_a_records_file_is_no_problem_and_stands_alone(write):
    records = agency.FOLDER / "records.yaml"
    assert "this is a records file" in run("check", records, status=1).stderr
    assert "stands alone" in run("fit", records, write("a.csv", FOUND), *NAMES, status=1).stderr


@pytest.mark.parametrize("command", ["fit", "backtest"])
@pytest.mark.parametrize("name", ["survey_2015.csv", "jobs.csv", "streets.csv"])
def test_no_output_replaces_a_table_that_is_named(command, name, write):
    shutil.copytree(agency.FOLDER, "agency")
    arguments = command, "agency/records.yaml", *NAMES, "--output", f"agency/../agency/{name}"
    assert "would replace the input" in run(*arguments, status=1).stderr
    assert Path("agency", name).read_bytes() == (agency.FOLDER / name).read_bytes()


@pytest.mark.parametrize("command", [("plan", ROAD), ("fit", *NAMES), ("backtest", *NAMES)])
def test_no_plot_replaces_one_either(command, write):
    records = write("records.yaml", f"findings: {write('found.svg', FOUND)}")
    assert (
        "would replace the input" in run(*command, records, "--plot", "found.svg", status=1).stderr
    )
