"""Limits on a sample's mean that can shift either way."""

from statistics import NormalDist

import numpy as np
import pytest
from conftest import run, run_json

TWO_SIDED = """period: hour
max_interval: 50
states:
  - {name: in control, running_cost: 0, revision_cost: 50}
  - {name: up, running_cost: 100, revision_cost: 25}
  - {name: down, running_cost: 100, revision_cost: 25}
transitions: [[0.98, 0.01, 0.01], [0, 1, 0], [0, 0, 1]]
inspections:
  - {name: five, cost: 1.5, sample: 4, mean: {in control: 500, up: 504, down: 496}, sd: 2}
"""
HOURLY = "evaluate", "-", "--every", 1


def cost_of_chain(low, high):
    """Of the three states, as an hour starts."""
    means = [NormalDist(mean, 1) for mean in (500, 504, 496)]
    alarm = np.array([mean.cdf(low) + 1 - mean.cdf(high) for mean in means])
    wear = np.array([[0.98, 0.01, 0.01], [0, 1, 0], [0, 0, 1]])
    hour = wear @ (np.diag(1 - alarm) + np.outer(alarm, [1, 0, 0]))
    shares = np.linalg.matrix_power(hour, 10**6)[0]
    return shares @ (np.array([0, 100, 100]) + 1.5 + wear @ (alarm * [50, 25, 25]))


@pytest.mark.parametrize(("low", "high"), [(497, 503), (496.5, 502), (497.5, 503.5)])
def test_two_limits_cost_what_a_chain_of_three_states_says(low, high):
    limits = "--revise-at", f"<{low}", "--revise-at", f">{high}"
    result = run_json(*HOURLY, *limits, stdin=TWO_SIDED)
    assert result["average_cost"] == pytest.approx(cost_of_chain(low, high), rel=1e-6)


@pytest.mark.parametrize("reading", ["503 to 503.5", "496.5 to 497"])
def test_one_reading_is_no_limit(reading):
    refusal = run(*HOURLY, "--revise-at", reading, stdin=TWO_SIDED, status=1).stderr
    assert "--revise-at '<497' --revise-at '>503'" in refusal.replace("496.5", "497").replace(
        "503.5", "503"
    )
