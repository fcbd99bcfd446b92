"""From a log to its pairs, and the figures in the fit's warnings, on logs small enough to count."""

import numpy as np
import pytest
from scipy.stats import chi2, norm
from warned import facts, kinds

import qcontrol
from qcontrol.fleet.fitting.checking import _misfit
from qcontrol.fleet.fitting.pairs import Assumptions, pairs_of


@pytest.fixture
def log_of(write):
    """Each history is a unit's "time:state" entries. A + after the state is a revision."""

    def load(*histories, states="abc", **options):
        lines = ["unit,time,state,revised"]
        for unit, history in enumerate(histories):
            for entry in history.split():
                time, state = entry.removesuffix("+").split(":")
                lines.append(f"u{unit},{time},{state},{'yes' * entry.endswith('+')}")
        return qcontrol.load_log(write("log.csv", "\n".join(lines)), list(states), **options)

    return load


def listed(pairs):
    return list(zip(pairs.start.tolist(), pairs.gap.tolist(), pairs.end.tolist(), strict=True))


@pytest.mark.parametrize(
    ("histories", "expected"),
    [
        # Gaps under half a period lose no time.
        (["0:a 0.4:a 0.8:a 1.2:a 1.6:a"], [(0, 1, 0), (0, 1, 0)]),
        # A history without such a gap is rounded gap by gap, whatever the others have.
        (["0:a 1.4:a 2.8:a", "0:b 0.1:b"], [(0, 1, 0), (0, 1, 0)]),
        (["0:a 0:a 1.4:a 2.8:a", "0:b 0.1:b"], [(0, 1, 0), (0, 1, 0)]),
        # A worsening within a period borrows that period from the stay before it.
        (["0:a 3:a 3.2:b"], [(0, 2, 0), (0, 1, 1)]),
        (["0:a 2:a 3:a 3.2:b"], [(0, 2, 0), (0, 1, 1)]),
        # But not from another worsening, nor from another unit.
        (["0:a 3:b 3.2:c"], [(0, 3, 1), (1, 1, 2)]),
        (["0:a 3:a", "0:a 0.2:b"], [(0, 3, 0), (0, 1, 1)]),
    ],
)
def test_short_gaps_are_rounded(histories, expected, log_of):
    assert listed(pairs_of(log_of(*histories), Assumptions())) == expected


def test_a_pair_starts_new_after_a_renewal_that_was_confirmed_at_once(log_of):
    pairs = pairs_of(log_of("0:c+ 0.1:a 5:b", "0:c+ 1:a 5:b"), Assumptions())
    assert pairs.is_new.tolist() == [True, True, False]


def test_to_be_running_counts_only_at_the_end_of_a_life(log_of):
    log = log_of("0:a 2:running 4:b 6:running", "0:running 1:a 2:a", states="abx", failure="x")
    pairs = pairs_of(log, Assumptions())
    assert pairs.gap.tolist() == [4, 2, 1]
    assert pairs.rows.others == {"running": 2}


def test_every_row_is_counted_once_if_units_stay_failed(log_of):
    log = log_of("0:a 0:a 2:b 3:x 4:x 5:x", states="abx", failure="x", stays_failed=True)
    fates = pairs_of(log, Assumptions()).rows.by_fate()
    counted = {fate: rows for fate, rows in fates.items() if rows}
    assert counted == {"total": 6, "used": 2, "first": 1, "repeated": 1, "still_failed": 2}


def test_a_rise_that_no_misreading_explains_is_maintenance_and_wipes_out_the_past(log_of):
    log = log_of("0:e 1:d 2:a 3:b 4:a", "0:a 1:a", states="abcde")
    pairs = pairs_of(log, Assumptions(misread=True, drop_improvements=True))
    assert listed(pairs) == [(4, 1, 3), (0, 1, 1), (1, 1, 0), (0, 1, 0)]


@pytest.mark.parametrize("option", [{"max_step": 0}, {"thin": 0}, {"thin": -0.5}])
def test_an_option_out_of_range_is_refused(option, log_of):
    with pytest.raises(qcontrol.QcontrolError, match="1 or more"):
        qcontrol.fit(log_of("0:a 1:a 2:b", states="ab"), **option)


@pytest.mark.parametrize(("pairs", "is_little"), [(1, True), (29, True), (30, False)])
def test_under_thirty_pairs_are_little_data(pairs, is_little, log_of):
    log = log_of(*["0:a 1:a", "0:a 1:b"] * 20, *["0:b 1:c"] * pairs)
    result = qcontrol.fit(log)
    assert ("little_data" in kinds(result)) == is_little
    assert not is_little or facts(result, "little_data").states == "'b'"


def test_the_share_of_survival_that_is_not_logged(log_of):
    def warnings(*histories):
        return qcontrol.fit(log_of(*histories, states="ax", failure="x")).warnings

    to_the_end = ["0:a 2:x 4:a", "0:a 2:a 4:a"]
    assert "survival_not_logged" not in kinds(warnings(*to_the_end))
    assert "survival_not_logged" not in kinds(
        qcontrol.fit(log_of("0:a 4:b", "0:a 2:a", states="ab"))
    )
    # 4 periods are unseen, beside 12 that are seen.
    assert facts(warnings(*to_the_end, "0:a 2:a", "0:a 2:a"), "survival_not_logged").share == 0.25


def test_a_given_row_keeps_its_chance_of_staying_in_continuous_time(log_of):
    log = log_of(*["0:a 1:a", "0:a 1:a", "0:a 1.5:c"] * 20)
    given = [[0, 0, 0], [0, 0.6, 0.4], [0, 0, 1]]
    result = qcontrol.fit(log, fallback_rows=given, continuous=True)
    assert result.rates[1] == pytest.approx([0, np.log(0.6), -np.log(0.6)])


@pytest.mark.parametrize(
    ("rises", "wavers"),
    [
        (["0:c 1:b"] * 10, True),
        (["0:c 1:b"] * 9, False),
        (["0:b 1:a"] * 10, False),  # as good as new is maintenance
        (["0:c 1:b"] * 10 + ["0:c 1:a"] * 11, False),  # and so is most of this
    ],
)
def test_ratings_waver_if_many_rise_by_one_short_of_the_best(rises, wavers, log_of):
    log = log_of(*["0:a 1:a 2:b 3:b 4:c 5:c"] * 20, *rises)
    assert qcontrol.fit(log).check.wavers is wavers


def test_ratings_that_never_change_twice_in_a_row_look_carried_forward(log_of):
    log = log_of(*["0:a 1:a 2:b 3:b 4:c 5:c 6:d"] * 100, states="abcd")
    assert qcontrol.fit(log).check.carried_for == 2


@pytest.mark.parametrize(("sigmas", "misfits"), [(3.7, False), (4.3, True)])
def test_a_misfit_is_beyond_four_sigmas_of_the_chi_squared_distribution(sigmas, misfits):
    cells = 12  # each with two moves, and so one degree of freedom
    expected = np.tile([0, 50.0, 50, 0], (cells, 1))
    excess = np.sqrt(chi2.isf(norm.sf(sigmas), cells) / (2 * cells) * 50)
    found = expected + np.array([0, excess, -excess, 0])
    assert (_misfit(found, expected) is not None) is misfits
