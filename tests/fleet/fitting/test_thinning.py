"""Ratings that are copied between inspections, with failures in between."""

import numpy as np
import pytest
from logs import as_csv

STATES = ["a", "b", "c", "F"]
WEAR = np.array([[0.88, 0.12, 0, 0], [0, 0.8, 0.2, 0], [0, 0, 0.7, 0.3]])


def yearly_rows(counts_from_renewal):
    """Each row, and whether it is a real inspection or failure."""
    rng = np.random.default_rng(4)
    for unit in range(300):
        state = rating = due = 0
        for year in range(26):
            state = rng.choice(4, p=WEAR[state]) if year else 0
            is_real = year == due or state == 3
            rating = state if is_real else rating
            yield (unit, year, rating, False), is_real
            if year == due or (state == 3 and counts_from_renewal):
                due = year + 5
            if state == 3:
                state = rating = 0


@pytest.mark.parametrize("counts_from_renewal", [False, True])
@pytest.mark.parametrize("steps", [(), ("--max-step", 1)])
def test_thinning_keeps_the_real_inspections(counts_from_renewal, steps, fit):
    rows = list(yearly_rows(counts_from_renewal))
    options = "--failure", "F", "--until", 25, *steps
    real = as_csv([row for row, is_real in rows if is_real], STATES)
    expected = fit(real, *options, states="a,b,c,F")
    result = fit(as_csv([row for row, _ in rows], STATES), *options, "--thin", 5, states="a,b,c,F")
    assert result["log_likelihood"] == pytest.approx(expected["log_likelihood"])
    assert result["pairs"] == expected["pairs"]
