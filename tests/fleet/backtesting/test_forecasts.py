"""A back-test's figures, each worked out here on a few units."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from fleets import TWO_STATES
from scipy import stats
from warned import kinds

import qcontrol
from qcontrol.fleet.backtesting.backtest import usual_split
from qcontrol.fleet.backtesting.forecasts import _with_prompted_work, predictions
from qcontrol.fleet.backtesting.past import log_until
from qcontrol.fleet.backtesting.schedule import Schedule
from qcontrol.fleet.backtesting.survival import has_only_lives
from qcontrol.fleet.logs.filtering import last_entries

power = np.linalg.matrix_power


def log_of(rows, states="ab", header="unit,time,state", **options):
    table = pd.DataFrame([row.split(",") for row in rows.split()], columns=header.split(","))
    return qcontrol.load_log(table, list(states), **options)


def surveys(units):
    """A fifth wears by the second survey, and a quarter of the others by the fourth."""
    histories = [
        "abbb" if at % 5 == 0 else "aaab" if at % 5 == 1 else "aaaa" for at in range(units)
    ]
    return " ".join(
        f"{at},{time},{state}" for at, own in enumerate(histories) for time, state in enumerate(own)
    )


def test_the_margin_is_that_of_a_paired_test():
    test = qcontrol.backtest(log_of(surveys(50)), from_=1)
    forecast = 1 - 0.8**2
    model = np.repeat([0, (1 - forecast) ** 2, forecast**2], [10, 10, 30])
    no_change = np.repeat([0, 1, 0], [10, 10, 30])
    assert test.forecasts["usual-work"].score == pytest.approx(model.mean())
    assert test.margin == pytest.approx(1.96 * stats.sem(model - no_change))
    assert (test.from_, test.horizon, test.standard_error) == (1, 2, None)
    assert [(each.time, each.units, each.found["b"]) for each in test.over_time] == [
        (2, 50, 0.2),
        (3, 50, 0.4),
    ]
    assert [each.forecasts["no-work"]["b"] for each in test.over_time] == pytest.approx(
        [0.36, 0.488]
    )


def test_the_bootstrap_of_a_score_has_its_standard_error():
    test = qcontrol.backtest(log_of(surveys(400)), from_=1, bootstrap=400)
    assert test.forecasts["no-change"].interval == pytest.approx(
        0.2 + 1.96 * 0.02 * np.array([-1, 1]), abs=0.008
    )
    assert qcontrol.backtest(log_of(surveys(5)), from_=1).forecasts["no-change"].interval is None


@pytest.mark.parametrize("units", [1, 29, 30])
def test_under_thirty_units_say_little(units):
    test = qcontrol.backtest(log_of(surveys(units)), from_=1)
    assert ("few_forecasts" in kinds(test)) == (units < 30) == (units < 2 or test.units < 30)
    assert np.isfinite(test.margin)


def test_a_long_horizon_has_twenty_snapshots_of_each_units_last_finding():
    rows = surveys(5) + " 2,40,a 2,41,b 3,41,a 3,60,a 3,61,b 4,62,b"
    test = qcontrol.backtest(log_of(rows), from_=1, horizon=60)
    found = [(each.time, each.units, each.found["b"]) for each in test.over_time]
    assert found == [(4, 5, 0.4), (40, 1, 0), (43, 2, 0.5), (61, 1, 1)]
    assert (test.units, test.found["b"]) == (5, 0.8)


@pytest.mark.parametrize(
    ("times", "since", "split"),
    [
        ("10 11 12", None, "11"),
        ("10 12 15 17 19", None, "15"),
        ("10 11 12 40", None, "12"),
        ("10 20 22 24 26", 20, "24"),
        ("10 20 22 24", 20, "22"),
    ],
)
def test_the_usual_split_is_the_finding_nearest_to_two_thirds(times, since, split):
    rows = " ".join(f"A,{time},a" for time in times.split()) + " A,99,"
    assert usual_split([log_of(rows, since=since)]) == split


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (log_of(surveys(5)), {"horizon": 0}, "more than 0"),
        (
            log_of("A,0,a,x A,1,b,x", header="unit,time,state,kind", by="kind"),
            {},
            "split into groups",
        ),
        (
            log_of("A,3,a A,5,b", header="unit,age,state", age="age"),
            {},
            "findings with their times",
        ),
        (log_of("A,0,a A,1,b A,3,a"), {"from_": 1, "horizon": 1.5}, "no unit was rated both"),
    ],
)
def test_what_is_refused(log, options, message):
    with pytest.raises(qcontrol.QcontrolError, match=message):
        qcontrol.backtest(log, **options)


def test_only_surveys_of_units_that_were_rated_and_still_run_are_scored():
    others = (
        "Late,2,a Late,3,b Down,0,a Down,1,x Down,3,x Failing,0,a Failing,3,x Set,0,a Set,3,a/b"
    )
    log = log_of(f"{surveys(5)} {others}", "abx", failure="x", stays_failed=True)
    test = qcontrol.backtest(log, from_=1, fallback_rows=np.eye(3))
    assert (test.units, test.left_out, test.found["b"]) == (6, 3, pytest.approx(2.5 / 6))


def test_a_unit_that_failed_last_is_new_for_no_change():
    log = log_of(f"{surveys(5)} F,0,b F,1,x F,3,b", "abx", failure="x")
    assert qcontrol.backtest(log, from_=1).forecasts["no-change"].states["b"] == pytest.approx(
        1 / 6
    )


def test_the_past_is_the_log_of_the_earlier_rows():
    rows = "A,0,a, A,1,,seal A,2,b, A,3,,seal B,1,,revise B,2,, B,4,a, C,3,a,"
    earlier = " ".join(row for row in rows.split() if row[2] <= "2" and row != "B,2,,")
    whole, alone = (
        log_of(each, header="unit,time,state,work", work="work") for each in (rows, earlier)
    )
    past = log_until(whole, 2)
    for field in ("unit", "time", "state", "revised", "units_present"):
        assert getattr(past, field).tolist() == getattr(alone, field).tolist()
    assert past.jobs.time.tolist() == [1]
    assert (past.rows, past.work_rows, past.blank_rows, past.undated_rows, past.still_failed) == (
        3,
        1,
        0,
        0,
        0,
    )


FOUND = np.array([[0.9, 0.1, 0], [0.7, 0.25, 0.05], [0, 0, 1]])  # the last state is the failure
UNSEEN = np.array([[0.85, 0.15, 0], [0, 0.7, 0.3], [0, 0, 1]])


def schedule_of(gaps, after_failure=None, is_renewed=True):
    arrays = [
        np.array(list(part))
        for each in (gaps, after_failure or {})
        for part in (each, each.values())
    ]
    names = "gaps", "gap_counts", "gaps_after_failure", "counts_after_failure"
    habits = SimpleNamespace(
        finding_chance=np.array([0.02, 0.3, 0]), **dict(zip(names, arrays, strict=True))
    )
    return Schedule(habits, is_renewed)


def tick(scale, failure_scale=1.0):
    finding = np.minimum(scale * np.array([[0.02], [0.3], [0]]), 1)
    mixed = (finding * FOUND + (1 - finding) * UNSEEN)[:2]
    return mixed[:, :2] + failure_scale * np.outer(mixed[:, 2], [1, 0])


def renewals(gaps, steps):
    """The chance of a finding so many steps before another, by following every way back."""
    total = sum(gaps.values())
    return (
        float(steps == 0)
        if steps <= 0
        else sum(count / total * renewals(gaps, steps - gap) for gap, count in gaps.items())
    )


@pytest.mark.parametrize("failures", [0, 29, 30])
@pytest.mark.parametrize("is_renewed", [True, False])
def test_the_ticks_before_an_inspection_follow_the_renewal_sequence(failures, is_renewed):
    gaps = {2: 1.0, 3: 2.0, 5: 1.0}
    schedule = schedule_of(gaps, {1: failures - 20.0, 4: 20.0} if failures else None, is_renewed)
    found = schedule.at_inspection(np.tile([0.4, 0.6], (8, 1)), np.arange(8), FOUND, UNSEEN)
    for ticks, own in enumerate(found):
        chances = np.array([0.4, 0.6])
        for before in range(ticks, 0, -1):
            failing = 3.25 * (renewals(gaps, before - 2) / 3 + 2 * renewals(gaps, before - 5) / 3)
            chances = chances @ tick(
                3.25 * renewals(gaps, before), (failing if failures == 30 else 1) * is_renewed
            )
        assert own == pytest.approx(chances / chances.sum(), abs=1e-5)


@pytest.mark.parametrize("ticks", [1, 2, 40, 71, 72, 73, 74, 75])
def test_long_gaps_go_in_steps_of_several_ticks(ticks):
    """Findings are 36 ticks apart, which makes 12 steps of 3."""
    (found,) = schedule_of({36: 5.0}).at_inspection(
        np.array([[0.4, 0.6]]), np.array([ticks]), FOUND, UNSEEN
    )
    steps = max((ticks - 2) // 3, 0)
    chances = [0.4, 0.6] @ power(tick(1), ticks - 3 * steps)
    for before in range(3 * steps, 0, -1):
        chances = chances @ tick(36 * (before % 36 == 0))
    assert found == pytest.approx(chances)


@pytest.mark.parametrize(("gaps", "ticks"), [({}, 3), ({1: 9.0}, 300), ({1: 999.0, 5000: 1e-9}, 3)])
def test_without_a_round_every_tick_is_alike(gaps, ticks):
    (found,) = schedule_of(gaps).at_inspection(
        np.array([[0.0, 1]]), np.array([ticks]), FOUND, UNSEEN
    )
    assert found == pytest.approx(power(tick(1), ticks)[1])


WEAR = np.array([[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]])
MEND = np.array([[1, 0, 0], [0.9, 0.1, 0], [0.5, 0.5, 0]])
SEALED = np.array([[0.95, 0.05, 0], [0, 0.9, 0.1], [0, 0, 1]])
UNRECORDED = np.array([[1, 0, 0], [0.1, 0.9, 0], [0.2, 0, 0.8]])
PROMPTED = np.array([[1, 0, 0], [0.4, 0.6, 0], [0.5, 0, 0.5]])
MENDING = np.array([0.01, 0.1, 0.3])  # its chance in each state, in a tick without a finding
LATER = np.array([[0.85, 0.15, 0], [0.2, 0.6, 0.2], [0.4, 0.1, 0.5]])
IDLE = UNRECORDED @ WEAR
NOT_MENDED = (1 - MENDING)[:, None] * IDLE
A, B, C = np.eye(3)


@pytest.mark.parametrize(
    ("rows", "prompted", "usual", "no_work"),
    [
        ("0,b,", None, B @ NOT_MENDED @ NOT_MENDED @ IDLE, B @ power(WEAR, 3)),
        ("2,b,", None, B @ IDLE, B @ WEAR),
        ("2,c,revise", None, A @ IDLE, A @ WEAR),
        ("2,b,mend", None, B @ MEND @ IDLE, B @ MEND @ WEAR),
        ("2,b,seal", None, B @ SEALED, B @ SEALED),
        ("1,b,seal", None, B @ SEALED @ IDLE, B @ SEALED @ WEAR),
        ("1,b, 2,,mend", None, B @ NOT_MENDED * MENDING @ MEND @ IDLE, B @ WEAR @ MEND @ WEAR),
        ("2,b,", PROMPTED, B @ PROMPTED @ IDLE, B @ WEAR),
        ("2,c,revise", PROMPTED, A @ IDLE, A @ WEAR),
        ("2,c,mend", PROMPTED, C @ MEND @ IDLE, C @ MEND @ WEAR),
        (
            "1,b, 2,,mend",
            PROMPTED,
            B @ PROMPTED @ NOT_MENDED * MENDING @ MEND @ IDLE,
            B @ WEAR @ MEND @ WEAR,
        ),
    ],
)
def test_a_forecast_knows_the_work_up_to_the_split_and_then_takes_the_usual(
    rows, prompted, usual, no_work
):
    """The split is at 2. `usual` and `no_work` are the chances at 3, up to a factor."""
    others = "Y,0,c,mend Z,0,c,seal "
    past = log_of(
        others + " ".join(f"A,{row}" for row in rows.split()),
        "abc",
        "unit,time,state,work",
        work="work",
    )
    parameters = SimpleNamespace(
        wear=WEAR,
        unrecorded=UNRECORDED,
        readings=np.eye(3),
        choices=(1 - MENDING)[:, None],
        prompted=np.eye(3) if prompted is None else prompted,
    )
    habits = SimpleNamespace(
        parameters=parameters,
        ticks=1,
        shows=np.eye(3),
        treated=np.array([MEND, SEALED]),
        lasts=np.array([False, True]),
        chances=np.array([MENDING, [0.3, 0.2, 0.1], [0, 0, 0]]),
        with_finding=LATER,
        without_finding=LATER,
        finding_chance=np.zeros(3),
        gap_counts=np.zeros(0),
    )
    unit = np.full(3, past.unit_names.index("A"))
    for with_work, at_three, later in ((True, usual, LATER), (False, no_work, WEAR)):
        found = predictions(
            past, 2, habits, last_entries(past, 2), unit, np.array([3, 5, 3.0]), with_work
        )
        chances = at_three / at_three.sum()
        assert found.chances[found.row] == pytest.approx(
            np.array([chances, chances @ later @ later, chances])
        )


def lives(rows, **options):
    table = pd.DataFrame(
        [row.split(",") for row in rows.split()], columns=["age", "event", "entry", "n"]
    )
    return qcontrol.backtest(
        qcontrol.load_log(table, age="age", event="event", entry="entry", count="n"), **options
    )


LIVES = "4,1,0,10 12,1,0,10 14,0,0,20 16,1,0,12 30,0,0,48 30,0,16,5"


def test_the_figures_of_a_test_of_lives():
    test = lives(LIVES, from_=10, horizon=8, bootstrap=400)
    forecast = 1 - (1 - 10 / 940) ** 8
    found = 1 - (80 / 90) * (48 / 60)
    error = (1 - found) * np.sqrt(10 / (90 * 80) + 12 / (60 * 48))
    usual = test.forecasts["usual-work"]
    assert (test.found["failed"], test.standard_error) == pytest.approx((found, error))
    assert usual.score == pytest.approx(found * (1 - forecast) ** 2 + (1 - found) * forecast**2)
    # The two scores differ by forecast^2 - 2 forecast found.
    assert test.margin == pytest.approx(1.96 * 2 * forecast * error)
    assert test.forecasts["no-change"].interval == pytest.approx(
        found + np.array([-1.96, 1.96]) * error, abs=0.02
    )
    assert (test.horizon, test.units, test.left_out) == (8, 95, 10)
    assert [each.time for each in test.over_time] == list(range(11, 19))
    assert [each.units for each in test.over_time] == [90, 90, 80, 80, 60, 60, 53, 53]
    assert [each.found["failed"] for each in test.over_time] == pytest.approx(
        [0, *[1 / 9] * 4, *[found] * 3]
    )
    assert test.over_time[0].forecasts["no-work"]["failed"] == pytest.approx(10 / 940)


@pytest.mark.parametrize(("horizon", "tested"), [(None, 20), (99, 40), (5, 5)])
def test_a_test_of_lives_ends_with_nine_in_ten_of_the_watches_or_with_the_last(horizon, tested):
    assert lives(f"{LIVES} 50,1,0,1", from_=10, horizon=horizon).horizon == tested


def test_all_that_are_watched_may_fail():
    test = lives("4,1,0,10 12,1,0,10 13,1,0,1", from_=10, horizon=5)
    assert (test.found["failed"], test.standard_error) == (1, 0)


@pytest.mark.parametrize(
    ("from_", "message"), [(30, "under watch after 30"), (10, "under watch from 10 to 12")]
)
def test_a_time_without_lives_is_refused(from_, message):
    with pytest.raises(qcontrol.QcontrolError, match=message):
        lives("4,1,0,10 9,0,0,5 30,0,12,5", from_=from_, horizon=2)


def test_in_a_log_of_failures_only_a_units_first_one_counts():
    rows = "A,0,a A,2,x A,6,x A,8,x B,0,a B,7,x C,0,a D,0,a"
    test = qcontrol.backtest(log_of(rows, "ax", failure="x", until=10), from_=5, horizon=5)
    assert (test.units, test.found["x"]) == (4, pytest.approx(0.5))
    assert test.forecasts["usual-work"].states["a"] == pytest.approx(0.95**5)


def test_only_units_under_watch_are_taken_to_have_run_until_the_split():
    rows = "A,0,a A,1,a A,9,x B,0,a B,2,x C,0,a C,5,a D,7,a"
    past = log_until(log_of(rows, "ax", failure="x", until=10, stays_failed=True), 5)
    entries = zip(past.unit.tolist(), past.time.tolist(), past.implied.tolist(), strict=True)
    assert [(unit, time) for unit, time, is_implied in entries if is_implied] == [(0, 5)]
    assert (past.until, past.units_present.tolist(), past.rows) == (5, [0, 1, 2], 6)


@pytest.mark.parametrize("work", ["", "seal"])
def test_in_continuous_time_a_forecast_goes_by_the_exact_times(work):
    """A seal takes the place of a whole period's wear."""
    rows = surveys(50).replace(" ", ", ") + f", X,0,a, X,{1 if work else 0.75},a,{work} X,3.25,b,"
    seal = qcontrol.Treatment("seal", 1, transitions=[[0.99, 0.01], [0, 1]])
    log = log_of(rows, header="unit,time,state,work", work="work")
    test = qcontrol.backtest(log, from_=1, horizon=3, continuous=True, treatments=[seal])
    staying = test.fit.transitions[0, 0]
    expected = 0.99 * staying**1.25 if work else staying**2.5
    assert test.over_time[-1].units == 1
    assert test.over_time[-1].forecasts["no-work"]["a"] == pytest.approx(expected, rel=1e-4)


def test_unrecorded_work_follows_each_finding_that_has_no_recorded_work_in_its_tick():
    rows = "A,0,a, A,0.125,,seal A,2,b, A,2.5,,seal A,4,b,revise A,6,a,"
    log = log_of(rows, header="unit,time,state,work", work="work")
    for ticks, prompted in ((1, [2, 6]), (8, [0, 2, 6])):
        jobs = _with_prompted_work(log, ticks).jobs
        assert jobs.time[jobs.kind == 1] == pytest.approx(prompted)


def test_a_last_survey_counts_even_if_all_that_it_found_was_as_new():
    assert qcontrol.backtest(log_of(f"{surveys(5)} 2,5,a"), from_=1).horizon == 4


def test_a_finding_as_new_may_prompt_work_and_a_row_without_one_may_not():
    log = log_of("A,0,a A,1,running A,2,b", "abx", failure="x")
    assert _with_prompted_work(log, 1).jobs.time == pytest.approx([0, 2])


@pytest.mark.parametrize(("rows", "only_lives"), [("A,0,a B,0,a", True), ("A,0,a B,1,a", False)])
def test_a_log_has_only_lives_unless_units_were_seen_working_at_two_times(rows, only_lives):
    assert has_only_lives(log_of(f"{rows} A,5,x", "ax", failure="x")) == only_lives


@pytest.mark.parametrize("continuous", [False, True])
def test_a_test_does_not_depend_on_when_the_clock_began(continuous):
    def scores(start):
        rows = [row.split(",") for row in surveys(20).split()]
        later = " ".join(f"{unit},{int(time) + start},{state}," for unit, time, state in rows)
        work = f"0,{start + 1},,mend 5,{start + 1},,mend 10,{start + 2},,mend"
        log = log_of(f"{later} {work}", header="unit,time,state,work", work="work")
        test = qcontrol.backtest(log, from_=start + 1.6, continuous=continuous)
        return [each.states["b"] for each in test.forecasts.values()]

    assert scores(-100) == pytest.approx(scores(0)) == scores(2000)


@pytest.mark.parametrize("gap", [36, 72, 120])
def test_a_round_of_any_length_is_found_where_it_was_seen(gap):
    """The finding before this one was a whole gap earlier, in the first tick."""
    (found,) = schedule_of({gap: 5.0}).at_inspection(
        np.array([[0.4, 0.6]]), np.array([gap + 2]), FOUND, UNSEEN
    )
    chances = [0.4, 0.6] @ power(tick(1), 2) @ tick(gap) @ power(tick(0), gap - 1)
    assert found == pytest.approx(chances)


def test_the_problem_of_a_test_says_how_its_log_is_read():
    problem = qcontrol.loads(TWO_STATES)
    with pytest.raises(qcontrol.QcontrolError) as failure:
        qcontrol.backtest(log_of(surveys(5).replace(",b", ",z"), "az"), problem=problem, from_=1)
    assert not failure.value.faults[0].message.startswith("up to")


def test_a_log_of_ratings_is_not_told_that_readings_cannot_be_scored():
    with pytest.raises(qcontrol.QcontrolError) as failure:
        qcontrol.backtest(log_of(f"{surveys(5)} S,0,a/b"), from_=3, horizon=1)
    assert "0 to 3" in failure.value.faults[0].hint
