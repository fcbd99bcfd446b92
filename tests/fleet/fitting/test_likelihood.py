"""The fit against likelihoods that are computed here, and the parts of the climb."""

from itertools import pairwise

import numpy as np
import pytest
from logs import GEARBOX, GEARBOX_STATES, as_csv, simulated_rows
from scipy.linalg import expm
from scipy.optimize import minimize

import qcontrol
from qcontrol.fleet.fitting.estimator import Estimator


def generator(rates):
    """Two working states and a failure, which either can lead to."""
    wears, fails_at_once, fails = rates
    return np.array([[-wears - fails_at_once, wears, fails_at_once], [0, -fails, fails], [0, 0, 0]])


def continuous_rows(rates, units, seed):
    """Inspections at uneven times, until a failure at its exact moment or the time 12."""
    rng = np.random.default_rng(seed)
    for unit in range(units):
        first_move = rng.exponential(1 / (rates[0] + rates[1]))
        wears = rng.random() < rates[0] / (rates[0] + rates[1])
        failure = first_move + wears * rng.exponential(1 / rates[2])
        times = np.append(0, np.cumsum(rng.uniform(0.3, 3, 20)))
        for time in times[times < min(failure, 12)]:
            yield unit, time, int(time > first_move), False
        if failure < 12:
            yield unit, failure, 2, False


def test_a_failure_at_a_known_moment_counts_by_its_density(fit):
    rows = list(continuous_rows([0.3, 0.05, 0.25], units=60, seed=0))
    pairs = [(a[2], b[1] - a[1], b[2]) for a, b in pairwise(rows) if a[0] == b[0]]
    starts, gaps, ends = map(np.array, zip(*pairs, strict=True))

    def log_likelihood(rates):
        matrix = generator(rates)
        chances = expm(gaps[:, None, None] * matrix)[np.arange(len(gaps)), starts]
        density = chances[:, :2] @ matrix[:2, 2]
        return np.log(np.where(ends == 2, density, chances[np.arange(len(gaps)), ends])).sum()

    direct = minimize(lambda logs: -log_likelihood(np.exp(logs)), np.log([0.2, 0.1, 0.2]))
    result = fit(as_csv(rows, "abx"), "--failure", "x", "--continuous")
    assert (ends == 2).sum() > 30
    assert result["log_likelihood"] == pytest.approx(-direct.fun, abs=1e-3)
    assert result["rates"] == pytest.approx(generator(np.exp(direct.x)), abs=1e-3)


@pytest.mark.parametrize("spoiled", [0, 1])
def test_the_likelier_of_the_two_climbs_is_kept(spoiled, write, monkeypatch):
    text = as_csv(simulated_rows(GEARBOX, 40, 60, seed=3), GEARBOX_STATES)
    log = qcontrol.load_log(write("log.csv", text), GEARBOX_STATES, failure="failed")
    expected = qcontrol.fit(log)
    climb = Estimator.estimate
    climbs = []

    def stuck_once(self, counts, start, fixed=None):
        found = climb(self, counts, start, fixed)
        climbs.append(found)
        if len(climbs) - 1 == spoiled:
            return found._replace(matrix=start, log_likelihood=found.log_likelihood - 5)
        return found

    monkeypatch.setattr(Estimator, "estimate", stuck_once)
    result = qcontrol.fit(log)
    assert result.log_likelihood == pytest.approx(expected.log_likelihood)
    assert result.transitions == pytest.approx(expected.transitions, abs=1e-4)
