"""Any period with a length works against any log."""

import numpy as np
import pytest
from conftest import ROOT, run, run_json, run_lines
from fleets import CULVERT_COSTS, CULVERT_LOG
from pumps import CULVERT, PUMP, PUMPS, TODAY, pump_plan
from warned import facts, kinds

import qcontrol
from qcontrol.time.period import Period

TRUCK = ROOT / "tests" / "format-1" / "time-unit.yaml"
SPINDLE = """period: 500 hours
inspection_cost: 4
states: [{name: good, running_cost: 1}, {name: worn, running_cost: 20, revision_cost: 100}]
transitions: [[0.75, 0.25], [0, 1]]
"""


def spindle_log(time):
    """Three of four gaps of 500 end in good."""
    states = "good", "good", "good", "good", "worn"
    rows = [f"A,{time(500 * at)},{state}" for at, state in enumerate(states)]
    return "\n".join(["unit,time,state", *rows])


def stays_good(*arguments):
    return run_json("fit", *arguments)["transitions"][0][0]


@pytest.mark.parametrize(
    ("period", "years"), [("1 month", 1 / 12), ("6 months", 0.5), ("2 years", 2), ("5 years", 5)]
)
def test_a_fit_for_another_period_is_a_power_of_the_yearly_one(period, years):
    costs = CULVERT_LOG, "--problem", CULVERT_COSTS
    yearly = stays_good(*costs)
    assert stays_good(*costs, "--set", f"period={period}") == pytest.approx(yearly**years, rel=2e-3)


def test_python_converts_a_log_that_was_read_without_the_problem():
    costs = qcontrol.loads(CULVERT.replace("year", "1 month"))
    states = costs.states
    fits = [
        qcontrol.fit(qcontrol.load_log(CULVERT_LOG, costs)),
        qcontrol.fit(qcontrol.load_log(CULVERT_LOG, states, failure="collapsed", period="1 month")),
    ]
    assert [fit.transitions[0, 0] for fit in fits] == pytest.approx([0.99288] * 2, abs=1e-5)
    plans = [
        qcontrol.plan(costs, qcontrol.load_log(CULVERT_LOG, *how, **more), horizon=2)
        for how, more in [([costs], {}), ([states], {"failure": "collapsed"})]
    ]
    assert [unit.elapsed for unit in plans[0].units] == [unit.elapsed for unit in plans[1].units]


@pytest.mark.parametrize(
    ("time", "options"),
    [
        (lambda hours: f"{hours}:00", []),
        (lambda hours: f"{hours} hours", []),
        (lambda hours: hours, ["--period", "hour"]),
        (lambda hours: hours * 60, ["--period", "minute"]),
        (lambda hours: hours // 500, []),
        (lambda hours: np.datetime64("2025-01-01T00:00") + np.timedelta64(hours, "h"), []),
    ],
    ids=["durations", "units", "hours", "minutes", "periods", "dates"],
)
def test_a_period_of_500_hours_against_each_kind_of_log(time, options, write):
    log, problem = write("log.csv", spindle_log(time)), write("spindle.yaml", SPINDLE)
    assert stays_good(log, "--problem", problem, *options) == pytest.approx(0.75)
    today = "--today", time(3000)
    assert run_json("plan", problem, log, *options, *today)["units"][0]["elapsed"] == 2


def test_plain_numbers_that_look_like_hours_are_doubted(write):
    arguments = "fit", write("log.csv", spindle_log(str)), "--problem", write("p.yaml", SPINDLE)
    assert facts(run(*arguments), "taken_as_periods").gap == 500
    assert "taken_as_periods" not in kinds(run(*arguments, "--period", "500 hours"))


@pytest.mark.parametrize(
    ("period", "seen", "today", "elapsed", "times"),
    [
        ("2 years", "2024", "2026", 1, ["2026", "2028", "2030"]),
        ("6 months", "2025-01-01", TODAY, 2, [TODAY, "2026-07-01", "2027-01-01"]),
        ("month", "2025", "2026", 12, ["2026-01", "2026-02", "2026-03"]),
    ],
)
def test_a_plan_counts_in_the_matrixs_period(period, seen, today, elapsed, times, write):
    log = write("log.csv", f"unit,time,state\nA,{seen},good")
    options = "--today", today, "--horizon", 3, "--set", f"period={period}"
    result = run_json("plan", "-", log, *options, stdin=CULVERT)
    assert result["units"][0]["elapsed"] == elapsed
    if elapsed < 3:  # too soon for a failure
        assert result["units"][0]["chances"]["good"] == pytest.approx(0.92**elapsed)
    rows = run("plan", "-", log, *options, stdin=CULVERT).stdout.splitlines()[-3:]
    assert [row.split()[0] for row in rows] == times


@pytest.mark.parametrize("command", ["plan", "fit", "backtest"])
def test_a_records_file_takes_its_period_from_the_calendar_as_a_table_does(command, write):
    rows = [
        f"U{at},{2020 + year}-0{1 + at % 9}-01,{'worn' if year > at % 5 else 'good'}"
        for at in range(20)
        for year in range(5)
    ]
    table = write("found.csv", "\n".join(["unit,time,state", *rows]))
    costs = write(
        "pump.yaml", PUMP.read_text().partition("  - {name: bad")[0].replace("lasts: 2 years, ", "")
    )

    def output(log):
        arguments = (
            [costs, log, "--today", TODAY] if command == "plan" else [log, "--problem", costs]
        )
        return run(command, *arguments, "--format", "csv").stdout.replace(log, "")

    assert output(write("records.yaml", f"findings: {table}")) == output(table)


def test_a_fleets_costs_add_up_in_one_unit(write):
    cheap = write(
        "cheap.yaml", PUMP.read_text().replace("inspection_cost: 500", "inspection_cost: 5")
    )
    first, second = run_lines("solve", PUMP, cheap)
    assert (first["period"], second["period"]) == ("day", "hour")
    assert first["time_unit"] == second["time_unit"] == "year"
    assert first["cost_per_time_unit"] + second["cost_per_time_unit"] == pytest.approx(
        3373.41, abs=0.01
    )
    assert second["cost_per_time_unit"] == pytest.approx(second["average_cost"] * 365.25 * 24)


@pytest.mark.parametrize(
    ("lines", "unit", "periods"),
    [
        ("period: 3 months", "year", 4),
        ("period: shift", "shift", 1),
        ("period: 500 cycles\ntime_unit: cycles", "cycles", 1 / 500),
        ("period: 500 hours\ntime_unit: hours", "hours", 1 / 500),
    ],
)
@pytest.mark.parametrize("command", [["solve"], ["evaluate", "--every", 2, "--revise-at", "worn"]])
def test_the_unit_of_a_cost(lines, unit, periods, command):
    text = SPINDLE.replace("period: 500 hours", lines)
    result = run_json(command[0], "-", *command[1:], stdin=text)
    assert result["time_unit"] == unit
    assert result["cost_per_time_unit"] == pytest.approx(result["average_cost"] * periods)


def test_policies_for_other_periods_differ():
    def policy(period):
        return qcontrol.Policy([False, True], [3, 1], period=period)

    assert policy("day") != policy("year")
    assert policy("quarter") == policy("3 months")


def test_a_period_is_as_long_as_its_parts():
    assert Period.of("12 months") == Period.of("365.25 days") == Period.of("year")
    assert Period.of("1000 km", "km") != Period.of("1000 hours")


def test_a_truck_costs_per_km_what_the_pump_does_per_20000():
    """The pump lasts as many years as the truck lasts times 20,000 km."""
    truck = qcontrol.solve(qcontrol.load(TRUCK))
    assert truck.time_unit == "km"
    assert truck.cost_per_time_unit * 20_000 == pytest.approx(2301.76, rel=1e-3)


def test_a_log_in_km_is_fitted_in_km(write):
    text = SPINDLE.replace("period: 500 hours", "period: 500 km\ntime_unit: km")
    problem = write("p.yaml", text)
    for time in (str, lambda km: f"{km} km"):
        assert stays_good(
            write("log.csv", spindle_log(time)), "--problem", problem
        ) == pytest.approx(0.75)


@pytest.mark.parametrize(
    "arguments",
    [
        ["plan", TRUCK, PUMPS],
        ["fit", PUMPS, "--problem", TRUCK],
        ["solve", TRUCK, "--set", "max_interval=2 years"],
        ["solve", TRUCK, "--set", "period=month"],
        ["evaluate", TRUCK, "--every", "3 months", "--revise-at", "worn"],
    ],
)
def test_units_that_cannot_be_converted_are_both_named(arguments):
    message = run(*arguments, status=1, columns=300).stderr.replace(str(TRUCK), "")
    assert "km" in message
    assert any(word in message for word in ("dates", "years", "month"))


def test_a_policy_in_other_units_gets_one_error(write):
    policy = write("policy.json", run("solve", PUMP, "--json").stdout)
    message = run("evaluate", TRUCK, "--policy", policy, status=1, columns=300).stderr
    assert "'day'" in message and "km" in message
    assert message.count("hint") == 1


def test_a_saved_policy_in_km_is_read_back(write):
    solved = run("solve", TRUCK, "--json").stdout
    result = run_json("evaluate", TRUCK, "--policy", write("policy.json", solved))
    assert result["cost_per_time_unit"] == pytest.approx(
        qcontrol.solve(qcontrol.load(TRUCK)).cost_per_time_unit
    )


def test_a_budget_in_years_is_refused_for_a_clock_in_km(write):
    with pytest.raises(qcontrol.QcontrolError, match=r"year.*km"):
        pump_plan(
            write, TRUCK.read_text(), ["A,5000,worn"], today=6000, horizon=2, budget="9 per year"
        )


def test_a_long_chain_gets_a_period_that_a_finer_one_does_not_beat():
    def chain(period):
        count = 150
        states = [
            f"  - {{name: s{at}, lasts: {8 / count} years, running_cost: {at} per year, "
            f"revision_cost: {5000 + 20 * at}}}"
            for at in range(count)
        ]
        lines = [
            period,
            "inspection_cost: 500",
            "states:",
            *states,
            "  - {name: failed, repair_cost: 1e5}",
        ]
        return qcontrol.solve(qcontrol.loads("\n".join(lines)))

    chosen, finer = chain(""), chain("period: hour")
    assert not chosen.problem.own_period.is_shorter_than(Period.of("day"))
    assert chosen.cost_per_time_unit == pytest.approx(finer.cost_per_time_unit, rel=1e-4)


@pytest.mark.parametrize("time", [TODAY, 5000])
@pytest.mark.parametrize("order", [(PUMP, TRUCK), (TRUCK, PUMP)], ids=["pump", "truck"])
def test_groups_on_other_clocks_get_an_error_that_names_both(time, order, write):
    fleet = "---\n".join(f"group: g{at}\n{path.read_text()}" for at, path in enumerate(order))
    log = write("log.csv", f"unit,time,state,site\nA,{time},good,g0\nB,{time},worn,g1")
    refusal = run("plan", "-", log, "--by", "site", stdin=fleet, status=1, columns=200).stderr
    assert "'km' and 'year'" in refusal
