"""The loop closes: a fleet that follows its lists costs what the first plan forecast.

The benchmark has the full set, with larger fleets.
"""

import numpy as np
import pytest
from owner import PROBLEMS, Owner, forecast_cost

import qcontrol

YEARS = 12


@pytest.mark.parametrize(
    ("name", "cap"), [("treatments", None), ("exact", 12_000), ("fallible", None)]
)
def test_what_was_forecast_comes_true(name, cap, tmp_path):
    owner = Owner(qcontrol.loads(PROBLEMS[name]), 1000, tmp_path)
    first, years = owner.follow(YEARS, horizon=YEARS + 1, cap=cap)
    assert years.cost.sum() == pytest.approx(forecast_cost(first, YEARS), rel=0.03)
    if cap:
        assert first.budget.extra_cost > 0.1 * years.cost.sum()
        assert 0.95 * cap < np.mean(years.spending) <= cap
