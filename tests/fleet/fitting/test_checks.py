"""The tests behind a fit's warnings, against counts that are made here, and on both sides of each
rule."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from agency import STATES, as_log, simulated
from fleets import calls_of
from warned import facts, kinds

import qcontrol
from qcontrol.fleet.fitting import checking, diagnostics

NO_PAST, STAYED, WORSENED, ROSE_BY_ONE, ROSE_MORE, TREATED = range(6)
BETTER, SAME, ONE_WORSE, MORE_WORSE = range(4)


def log_of(*histories, states="abc", **options):
    """Each history is "count*" and a unit's "time:state" entries, with any "+work"."""
    rows = []
    for unit, history in enumerate(histories):
        count, _, entries = history.rpartition("*")
        for entry in entries.split():
            time, _, found = entry.partition(":")
            state, _, work = found.partition("+")
            rows.append((f"u{unit}", time, state, work, int(count or 1)))
    table = pd.DataFrame(rows, columns=["unit", "time", "state", "work", "n"])
    return qcontrol.load_log(table, list(states), work="work", count="n", **options)


def test_each_inspection_is_counted_by_its_gap_start_past_and_move(write):
    history = simulated(3, 300, 12, gaps=(1, 3))
    history.work[history.work == 1] = 0  # the revisions go unrecorded
    rises = np.random.default_rng(0).random(history.state.shape) < 0.03
    history = history._replace(state=history.state - (rises & (history.state > 0)))
    log = qcontrol.load_log(write("log.csv", as_log(history)), STATES, work="work")
    ((found, expected),) = calls_of(checking, "_misfit", lambda: qcontrol.fit(log))

    counted = np.zeros(found.shape)
    for state, work, is_seen in zip(*history, strict=True):
        past = NO_PAST
        for start, end in pairwise(np.flatnonzero(is_seen)):
            change = state[end] - state[start]
            is_treated = work[start:end].any()
            counted[
                end - start - 1,
                state[start],
                TREATED if is_treated else past,
                np.clip(1 + change, 0, 3),
            ] += 1
            past = WORSENED if change > 0 else STAYED
            if change < 0 and not is_treated:
                past = ROSE_BY_ONE if change == -1 else ROSE_MORE
    assert found.tolist() == counted.tolist()
    assert expected.sum(axis=-1) == pytest.approx(counted.sum(axis=-1))


def test_the_bands_hold_what_was_found_and_what_the_matrix_predicts():
    histories = "70*0:a 1:a", "20*0:a 1:b 3:b", "9*0:a 2:b 4:c", "6*0:b 1:c 2:c"
    fit = qcontrol.fit(log_of(*histories))
    once, twice = fit.transitions, fit.transitions @ fit.transitions
    short, long = fit.check.bands
    assert (short[:2], long[:2]) == ((1, 1), (2, 2))
    assert (short.observed.tolist(), long.observed.tolist()) == ([70, 20, 12], [0, 29, 9])
    assert short.predicted == pytest.approx([90, 6, 6] @ once)
    assert long.predicted == pytest.approx([9, 29, 0] @ twice)


def test_a_finding_of_several_states_is_shared_as_the_model_makes_them_likely():
    fit = qcontrol.fit(
        log_of("60*0:a 1:a", "15*0:a 1:b", "5*0:a 1:c", "20*0:a 1:b/c", "40*0:b 1:c")
    )
    assert fit.check.bands[0].observed == pytest.approx([60, 30, 50], abs=1e-3)


@pytest.mark.parametrize(
    ("counts", "bands"),
    [
        ([99, 1, 1, 1, 1], [0, 1, 2, 3, 4]),
        ([5] * 10, [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]),
        ([1, 1, 90, 2, 3, 3], [0, 0, 0, 1, 1, 1]),
    ],
)
def test_gaps_fall_in_five_bands_of_about_equal_weight(counts, bands):
    assert checking._bands(np.array(counts)).tolist() == bands


def tables(past, again, usual, seen=1000, elsewhere=0):
    """After this past, so many worsen `again` among those that are `seen`, and `usual` should."""
    found, expected = np.zeros((2, 1, 4, 6, 4))
    found[0, 1, past] = 0, seen - again, again / 2, again / 2
    expected[0, 1, past] = 0, seen - usual, usual, 0
    found[0, 0, STAYED, ONE_WORSE] = expected[0, 0, STAYED, ONE_WORSE] = elsewhere
    return found, expected


def rises(by_one=0, to_best=0, by_two=0):
    counts = np.zeros((4, 4))
    counts[2, 1], counts[1, 0], counts[3, 1] = by_one, to_best, by_two
    return counts


@pytest.mark.parametrize("past", [ROSE_BY_ONE, ROSE_MORE, WORSENED, TREATED])
@pytest.mark.parametrize(
    ("again", "usual", "is_far"),
    [(25, 8, True), (20.1, 8, True), (20, 8, False), (521, 400, True), (520, 400, False)],
)
def test_ratings_waver_if_rises_are_undone_far_more_often_and_beyond_chance(
    past, again, usual, is_far
):
    wavers = checking._wavers([rises()], *tables(past, again, usual))
    assert wavers == (is_far and past in (ROSE_BY_ONE, ROSE_MORE))


def test_small_rises_that_are_undone_are_not_hidden_by_large_ones_that_last():
    found, expected = np.add(tables(ROSE_BY_ONE, 25, 8), tables(ROSE_MORE, 100, 100))
    assert checking._wavers([rises()], found, expected)


@pytest.mark.parametrize(
    ("counts", "table", "wavers"),
    [
        ([rises(10)], {"seen": 9}, True),
        ([rises(9.999)], {"seen": 9}, True),
        ([rises(9.98)], {"seen": 9}, False),
        ([rises(9, to_best=50)], {"seen": 9}, False),
        ([rises(10, to_best=5, by_two=14)], {"seen": 9}, True),
        ([rises(10, to_best=5, by_two=15)], {"seen": 9}, False),
        ([rises(10) + 50 * np.eye(4)], {"seen": 9}, True),
        ([rises(10), rises(2)], {"seen": 9}, False),
        ([rises(20)], {"seen": 9, "elsewhere": 390}, True),
        ([rises(20)], {"seen": 9, "elsewhere": 410}, False),
        ([rises(10)], {"seen": 10}, False),
        ([rises(10)], {"again": 16, "usual": 8}, True),
        ([rises(10)], {"again": 15, "usual": 8}, False),
    ],
)
def test_many_rises_by_one_take_less_proof(counts, table, wavers):
    found, expected = tables(ROSE_BY_ONE, **{"again": 1, "usual": 1} | table)
    assert checking._wavers(counts, found, expected) == wavers


@pytest.mark.parametrize(
    ("again", "usual", "stays", "carried_for"),
    [
        (8, 36, [3] * 3 + [6] * 7, 3),
        (8, 36, [3] + [6] * 9, 6),
        (8, 36, [1] * 10, 2),
        (8, 36, [], 2),
        (12, 36, [3], None),
        (239, 400, [3], 3),
        (240, 400, [3], None),
    ],
)
def test_ratings_are_carried_forward_for_as_long_as_the_shorter_stays(
    again, usual, stays, carried_for
):
    """Each unit changes after a period, and again after its stay. A period has two ticks."""
    histories = [[0, 1] + [1] * (stay - 1) + [2] for stay in stays] + [[0, 1], [0, 0, 1]]
    start, end = (
        np.concatenate([each[own] for each in histories]) for own in (slice(-1), slice(1, None))
    )
    follows = np.concatenate([np.arange(len(each) - 1) > 0 for each in histories])
    pairs = SimpleNamespace(
        start=start, end=end, follows=follows, gap=np.full(len(end), 2), ticks=2, weight=None
    )
    assert (
        checking._carried_for(pairs, *tables(WORSENED, again, usual), np.ones(len(end), bool))
        == carried_for
    )


@pytest.mark.parametrize(
    ("found", "expected", "share"),
    [
        ([0, 700, 300, 0], [0, 800, 200, 0], 100 / 200),
        ([3, 697, 298, 2], [4.5, 791, 200, 4.5], 98 / 200),  # rare moves go with the commonest
        ([40, 950, 5, 5], [5, 985, 5, 5], 1),
        ([0, 895_100, 104_900, 0], [0, 900_000, 100_000, 0], None),
        ([0, 894_900, 105_100, 0], [0, 900_000, 100_000, 0], 0.051),
        ([0, 0, 900, 0], [0, 896, 4, 0], None),
    ],
)
def test_a_misfit_is_the_share_of_the_changes_that_are_misplaced(found, expected, share):
    assert checking._misfit(np.array([found], float), np.array([expected], float)) == pytest.approx(
        share
    )


def by_year(worsened, units=1000):
    """In each year, so many of its own good units get worse."""
    return [
        f"{count}*{2000 + year}:a {2001 + year}:{state}"
        for year, own in enumerate(worsened)
        for count, state in ((units - own, "a"), (own, "b"))
        if count
    ]


def score_test(worsened, units):
    """The best split with 20 expected on each side: its year, its sigmas, and the ratio."""
    chance = np.sum(worsened) / units / len(worsened)
    splits = []
    for year in range(1, len(worsened)):
        before, after = np.mean(worsened[:year]) / units, np.mean(worsened[year:]) / units
        counts = units * np.array([year, len(worsened) - year])
        if counts.min() * chance * (1 - chance) >= 20:
            error = np.sqrt(chance * (1 - chance) * (1 / counts).sum())
            splits.append(
                (abs(after - before) / error, 2000 + year, after / max(before, 1 / counts[0]))
            )
    return max(splits, default=(0, 0, 1))


@pytest.mark.parametrize(
    ("worsened", "units", "drifts"),
    [
        ([100, 100, 100, 136, 136, 136], 1000, False),
        ([100, 100, 100, 138, 138, 138], 1000, True),
        ([400, 420, 300, 310, 290, 300], 1000, True),
        ([90, 110, 100, 95, 105, 200], 1000, True),
        ([10_000, 10_000, 12_400, 12_400], 100_000, False),
        ([10_000, 10_000, 12_600, 12_600], 100_000, True),
        ([10_000, 10_000, 8_100, 8_100], 100_000, False),
        ([10_000, 10_000, 7_900, 7_900], 100_000, True),
        ([0, 40], 1000, False),
        ([0, 42], 1000, True),
        ([10, 10, 10, 10, 10, 60], 1000, True),
    ],
)
def test_a_change_of_the_wear_is_found_by_the_score_test(worsened, units, drifts):
    fit = qcontrol.fit(log_of(*by_year(worsened, units), states="ab"))
    sigmas, year, ratio = score_test(worsened, units)
    assert (
        drifts == (sigmas >= 4.5 and not 0.8 < ratio < 1.25) == ("wear_has_changed" in kinds(fit))
    )
    if drifts:
        assert tuple(fit.check.drift) == pytest.approx((year, ratio))


def test_treated_and_uncertain_pairs_do_not_pass_for_a_change_of_the_wear():
    steady = by_year([100] * 4)
    others = "900*2003:a+seal 2004:b", "900*2003:a 2004:a/b"
    seal = qcontrol.Treatment("seal", 1, transitions=[[0.99, 0.01], [0, 1]])
    assert (
        qcontrol.fit(log_of(*steady, *others, states="ab"), treatments=[seal]).check.drift is None
    )


@pytest.mark.parametrize(
    ("worse", "by_one", "to_best", "options", "outcome"),
    [
        (5, 20, 0, {}, None),
        (5, 21, 0, {}, "refused"),
        (5, 21, 0, {"allow_improvement": True}, None),
        (5, 21, 0, {"drop_improvements": True}, "warned"),
        (5, 10, 11, {}, "warned"),
        (5, 11, 11, {}, "refused"),
        (0, 0, 1, {}, "refused"),
        (0, 1, 0, {"drop_improvements": True}, "refused"),
    ],
)
def test_far_more_improvements_than_wear_are_refused_unless_they_look_like_renewals(
    worse, by_one, to_best, options, outcome
):
    counted = {"0:a 1:b": worse, "0:b 1:a": by_one, "0:c 1:a": to_best, "0:a 1:x": 30}
    staying = [f"0:{state} 1:{state}" for state in "abc"]
    log = log_of(
        *(f"{count}*{each}" for each, count in counted.items() if count),
        *staying,
        states="abcx",
        failure="x",
    )
    if outcome == "refused":
        with pytest.raises(
            qcontrol.QcontrolError, match=f"improve {by_one + to_best} .* worsen {worse} "
        ):
            qcontrol.fit(log, **options)
    else:
        assert ("work_or_reversed" in kinds(qcontrol.fit(log, **options))) == (outcome == "warned")


WELL_SEEN = "40*0:a 1:a", "40*0:a 1:b"
SEAL = qcontrol.Treatment("seal", 1, transitions=[[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 1]])


@pytest.mark.parametrize(
    ("histories", "options", "expected"),
    [
        (["30*0:b 1:b", "9*0:b 1:c", "0:c 1:c"], {}, {}),
        (["30*0:b 1:c"], {}, {"worst_stays_put": "'c'"}),
        (["30*0:b 1:b", "0:a 1:c"], {}, {"worst_stays_put": "'c'", "never_left": "'b'"}),
        (["0:b 1:c", "0:c 1:c"], {}, {"little_data": "'b'"}),
        (["0:c 1:c"], {"fallback_rows": np.eye(3)[[0, 2, 2]]}, {"own_row_kept": "'b'"}),
        (
            ["9*0:b 1:c", "9*0:b+seal 1:b", "0:c 1:c"],
            {"treatments": [SEAL]},
            {"little_data": "'b'"},
        ),
        (
            ["9*0:b 1:c", "10*0:b+seal 1:b", "0:c+seal 1:c"],
            {"treatments": [SEAL]},
            {"always_treated": "'b'"},
        ),
        (["30*0:b 1:c", "99*0:b+seal 1:b", "0:c 1:c"], {"treatments": [SEAL]}, {}),
    ],
)
def test_what_is_said_of_each_state(histories, options, expected):
    fit = qcontrol.fit(log_of(*WELL_SEEN, *histories), **options)
    about_fit = {"model_misfits"}
    assert {kind: facts(fit, kind).states for kind in set(kinds(fit)) - about_fit} == expected


@pytest.mark.parametrize(
    ("failures", "row", "is_named"), [(0, 0, True), (1, 0, False), (0, 0.5, False)]
)
def test_a_failure_that_never_came_is_named(failures, row, is_named):
    histories = [*WELL_SEEN, *["0:a 1:x"] * failures]
    rows = [[0, 0, 0], [0, 1 - row, row], [0, 0, 0]]
    fit = qcontrol.fit(log_of(*histories, states="abx", failure="x"), fallback_rows=rows)
    assert ("never_entered" in kinds(fit)) == is_named


def test_a_fit_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("qcontrol.fleet.fitting.em.MAX_ITERATIONS", 2)
    fit = qcontrol.fit(log_of("50*0:a 3:a", "30*0:a 2:b", "9*0:a 5:c", "40*0:b 4:b", "9*0:b 1:c"))
    assert facts(fit, "not_converged").iterations == fit.iterations


@pytest.mark.parametrize(
    ("histories", "options", "message", "hint"),
    [
        (
            ["0:a 1:a"],
            {},
            "no data for 1 state: no pair of observations starts in 'b'$",
            "leave such",
        ),
        (["9*0:a 1:b"], {}, "leave open how fast", "try max_step=1"),
        (["9*0:a 1:b"], {"max_step": 1}, "leave open how fast", "add records"),
        (["9*0:a 1:a", "9*0:b+seal 1:b"], {"treatments": [SEAL]}, "'b' without a treatment", ""),
        (
            ["0:b 1:b", "0:a 1:a 2:a 3:c"],
            {"max_step": 1},
            "'u1' goes from 'a' at 2 to 'c' at 3, which is too fast for max_step=$",
            "raise it",
        ),
        (
            ["0:b 1:b", "0:a 1:c", "0:a 1:c", "0:a 1:c"],
            {"max_step": 1},
            "'u1' goes .*; and likewise 2 more pairs",
            "raise it",
        ),
    ],
)
def test_a_refusal_names_its_state_or_its_pair(histories, options, message, hint):
    with pytest.raises(qcontrol.QcontrolError, match=message) as failure:
        qcontrol.fit(log_of(*histories, "0:c 1:c"), **options)
    assert failure.value.faults[0].hint.startswith(hint)


@pytest.mark.parametrize(("jobs", "expected"), [(29, {"mend": "'b'"}), (31, None)])
def test_an_effect_on_under_thirty_jobs_is_named(jobs, expected):
    usual = "300*0:a 1:a", "30*0:a 1:b", "300*0:b 1:b", "30*0:b 1:c", "30*0:c 1:c"
    fit = qcontrol.fit(log_of(*usual, f"{jobs - 9}*0:b+mend 1:a", "9*0:b+mend 1:b", "0:a+mend 1:a"))
    said = (
        facts(fit, "effects_on_few").states_by_treatment if "effects_on_few" in kinds(fit) else None
    )
    assert (said, "effect_unknown" in kinds(fit), "effect_open" in kinds(fit)) == (
        expected,
        False,
        False,
    )


@pytest.mark.parametrize(
    ("gaps", "improvements", "is_hidden"),
    [
        ({3: 100}, 3, True),
        ({3: 100}, 2, False),
        ({1: 100}, 9, False),
        ({2: 99, 5: 1}, 9, True),
        ({2: 97, 3: 3}, 9, False),
        ({1.75: 50, 2: 40, 2.125: 10}, 9, True),
    ],
)
def test_gaps_that_are_all_alike_hide_when_work_was_done(gaps, improvements, is_hidden):
    estimator = SimpleNamespace(
        evidence=SimpleNamespace(gap=8 * np.array(list(gaps))),
        counts=SimpleNamespace(triples=np.array(list(gaps.values()))),
        ticks=8,
        improvements=improvements,
    )
    assert diagnostics._hides_when_work_was_done(estimator) == is_hidden


@pytest.mark.parametrize(
    ("histories", "options", "share"),
    [
        (["0:a 3:x 10:a", "3*0:a 8:a"], {}, 6 / (34 + 6)),
        (["0:a 3:x 6:a 10:a", "0:a 2:a"], {}, 4 / (12 + 4)),  # no longer than the longest gap
        (["0:a 3:x", "0:a 4:a", "0:a 3:a"], {"stays_failed": True}, 1 / (10 + 1)),
        (["0:a 3:x 10:a", "0:a 8:a 9:running"], {}, None),
    ],
)
@pytest.mark.parametrize("continuous", [False, True])
def test_the_time_after_the_last_rows_is_counted(histories, options, share, continuous):
    fit = qcontrol.fit(
        log_of(*histories, states="ax", failure="x", **options), continuous=continuous
    )
    said = facts(fit, "survival_not_logged").share if "survival_not_logged" in kinds(fit) else None
    assert said == pytest.approx(share)


@pytest.mark.parametrize(("units", "since"), [(10, None), (20, None), (20, 2015)])
def test_a_list_of_only_failures_is_doubted_if_five_should_have_lasted(units, since):
    table = pd.DataFrame({"unit": range(units), "time": 2018, "state": "x", "built": 2010})
    log = qcontrol.load_log(table, ["a", "x"], failure="x", built="built", since=since, until=2020)
    fit = qcontrol.fit(log)
    years = 2020 - (since or 2010)
    lasting = units * (1 - 1 / years) ** years
    assert ("only_failed_units" in kinds(fit)) == (lasting >= 5)
    if lasting >= 5:
        assert tuple(vars(facts(fit, "only_failed_units")).values()) == pytest.approx(
            (units, lasting)
        )


@pytest.mark.parametrize(
    ("signs", "expected"),
    [
        ("", []),
        ("wavers misfit drift", ["ratings_waver", "wear_has_changed"]),
        ("carried_for misfit drift", ["ratings_carried_forward"]),
        ("misfit drift", ["wear_has_changed", "model_misfits"]),
    ],
)
def test_a_sign_that_another_explains_is_not_named_too(signs, expected):
    values = {"wavers": True, "carried_for": 3.0, "misfit": 0.2, "drift": checking.Drift(1.0, 2.0)}
    check = SimpleNamespace(
        **{name: value if name in signs else None for name, value in values.items()}
    )
    warnings = diagnostics.about_fit(
        log_of("0:a 1:a"), check, SimpleNamespace(continuous=False), False
    )
    assert kinds(list(warnings)) == expected


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("loose", ["pace_is_loose"]),
        ("open", ["row_left_open"]),
        ("loose open", ["pace_is_loose", "row_left_open"]),
        ("loose work", ["wear_or_work"]),
        ("open work", ["wear_or_work"]),
        ("work", []),
    ],
)
def test_a_row_that_is_not_firm_is_put_down_to_the_work_if_there_is_any(
    flags, expected, monkeypatch
):
    log = log_of(*WELL_SEEN, "30*0:b 1:b", "30*0:b 1:c", "0:c 1:c")
    ((_, found),) = calls_of(diagnostics, "about_states", lambda: qcontrol.fit(log))
    in_b = np.array([False, True, False])
    monkeypatch.setattr(type(found.estimator), "has_work", "work" in flags)
    doubted = found._replace(
        losses=np.where(in_b & ("loose" in flags), 1.9, 1.93), left_open=in_b & ("open" in flags)
    )
    warnings = list(diagnostics.about_states(log, doubted))
    assert kinds(warnings) == expected
    assert all(facts(warnings, kind).states == "'b'" for kind in expected)


def test_units_with_only_a_build_date_are_named_if_nothing_ends_their_watch():
    rows = [
        ("A", 3, "x", 1),
        ("A", 9, "a", 1),
        ("B", None, None, 1),
        ("C", None, None, 2),
    ]
    table = pd.DataFrame(rows, columns=["unit", "time", "state", "built"])
    fit = qcontrol.fit(qcontrol.load_log(table, ["a", "x"], failure="x", built="built"))
    assert facts(fit, "end_of_watch_unknown").names == ["B", "C"]


def test_an_impossible_pair_is_placed_at_its_end(write):
    rows = "A,0,a\nA,1,a\nA,2,x\nB,0,b\nB,1,b\nC,0,a\nC,0.2,running\nC,1,c\nC,2,c\nC,3,running"
    log = qcontrol.load_log(write("log.csv", f"unit,time,state\n{rows}"), list("abcx"), failure="x")
    with pytest.raises(
        qcontrol.QcontrolError,
        match=r"'C' goes from 'a' at 0 to 'c' at 1, which is too fast for max_step=$",
    ) as failure:
        qcontrol.fit(log, max_step=1)
    assert failure.value.faults[0].place.line == 9


@pytest.mark.parametrize(
    ("entries", "is_named"),
    [("5:running", True), ("5:running 6:a", False), ("5:running 6:+revise", False)],
)
def test_a_running_unit_is_named_only_if_nothing_else_is_known_of_it(entries, is_named):
    fit = qcontrol.fit(log_of("0:a 2:x 9:a", entries, states="ax", failure="x"))
    assert ("time_at_risk_unused" in kinds(fit)) == is_named


def test_in_continuous_time_the_bands_are_in_periods():
    log = log_of("40*0:a 0.5:a", "9*0:a 0.5:b", "30*0:a 2:a", "20*0:a 2:b", states="ab")
    bands = qcontrol.fit(log, continuous=True).check.bands
    assert [tuple(band)[:2] for band in bands] == [(0.5, 0.5), (2, 2)]


def test_one_unit_with_a_single_row_does_not_make_a_life_table():
    rows = [("A", 3, "x"), ("A", 10, "a"), ("B", 8, "a")]
    table = pd.DataFrame(rows, columns=["unit", "age", "state"])

    def said(rows):
        return kinds(qcontrol.fit(qcontrol.load_log(rows, ["a", "x"], failure="x", age="age")))

    assert "survival_not_logged" in said(table)
    assert "survival_not_logged" not in said(table.assign(unit=list("ABC")))


def test_a_change_of_the_wear_is_found_beside_pairs_that_cannot_be_judged():
    log = log_of(*by_year([100, 100, 200, 200]), "2000:a 2001:a/b", states="ab")
    assert tuple(qcontrol.fit(log).check.drift) == pytest.approx((2002, 2))


@pytest.mark.parametrize("cells", [1, 3])
def test_a_misfit_needs_four_sigmas_by_the_wilson_hilferty_transform(cells):
    least = cells * (1 - 2 / (9 * cells) + 4 * np.sqrt(2 / (9 * cells))) ** 3
    expected = np.tile([0, 800.0, 200, 0], (cells, 1))
    excess = np.sqrt(least / cells / (1 / 800 + 1 / 200)) * np.array([0, -1, 1, 0])
    shares = [checking._misfit(expected + factor * excess, expected) for factor in (0.999, 1.001)]
    assert shares == [None, pytest.approx(1.001 * excess[2] / 200)]


def test_an_impossible_return_to_the_best_state_is_placed_too():
    log = log_of("0:a 1:b", "0:c 1:a", "0:b 1:c")
    with pytest.raises(qcontrol.QcontrolError, match="'u1' goes from 'c' at 0 to 'a' at 1"):
        qcontrol.fit(log, allow_improvement=True, max_step=1)


def test_a_state_without_any_data_is_not_said_to_have_little():
    fit = qcontrol.fit(
        log_of(*WELL_SEEN, "160*0:a 2:a", "300*0:a 2:b", "150*0:a 2:c", "40*0:c 1:c")
    )
    assert "little_data" not in kinds(fit)


def test_the_end_of_a_watch_is_only_missed_where_failures_are_all_that_is_logged():
    rows = [("A", 3, "b", 1), ("A", 9, "x", 1), ("B", 4, "a", 1), ("C", None, None, 2)]
    table = pd.DataFrame(rows, columns=["unit", "time", "state", "built"])
    fit = qcontrol.fit(qcontrol.load_log(table, list("abx"), failure="x", built="built"))
    assert "end_of_watch_unknown" not in kinds(fit)


def test_an_effect_that_the_findings_cannot_tell_apart_is_named():
    usual = *WELL_SEEN, "300*0:b 1:b", "30*0:b 1:c", "30*0:c 1:c"
    fit = qcontrol.fit(log_of(*usual, "30*0:c+mend 1:a/b", "30*0:c+mend 1:c"))
    assert facts(fit, "effect_open").states == "'c'"
