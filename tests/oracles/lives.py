"""Stays that age, by SciPy's distributions, adaptive quadrature and a plain simulation.

A stay is a frozen distribution, or a number if it is fixed. Times are in years.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, stats


def distribution(law, **keys):
    if law == "weibull":
        scale = keys.get("scale") or keys["mean"] / math.gamma(1 + 1 / keys["shape"])
        return stats.weibull_min(keys["shape"], scale=scale)
    if law == "lognormal":
        median = keys.get("median") or keys["mean"] * math.exp(-(keys["sigma"] ** 2) / 2)
        return stats.lognorm(keys["sigma"], scale=median)
    if law == "gamma":
        return stats.gamma(keys["shape"], scale=keys["mean"] / keys["shape"])
    if law == "gompertz":
        return stats.gompertz(keys["hazard"] / keys["growth"], scale=1 / keys["growth"])
    return stats.expon(scale=keys["mean"]) if law == "exponential" else keys["mean"]


def age_replacement(life, age, planned, failure, force=0.0):
    """The cost a year; or with a force of interest, the present cost."""

    def discounted(function):
        return integrate.quad(lambda t: function(t) * math.exp(-force * t), 0, age, epsabs=0)[0]

    cost = failure * discounted(life.pdf) + planned * life.sf(age) * math.exp(-force * age)
    return cost / discounted(life.sf) / (force or 1)


def best_age(life, planned, failure, force=0.0):
    found = optimize.minimize_scalar(
        lambda x: age_replacement(life, math.exp(x), planned, failure, force),
        bounds=(math.log(life.ppf(1e-12)), math.log(life.isf(1e-6))),
        options={"xatol": 1e-7},
    )
    return math.exp(found.x), found.fun


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def _points(start, end):
    """Nodes and weights between these, along a new last axis."""
    start, end = np.asarray(start)[..., None], np.asarray(end)[..., None]
    return start + (end - start) * (_NODES + 1) / 2, (end - start) * _WEIGHTS / 2


def delay_time(good, delay, ages, look, revise, repair, wait=0.0):
    """The cost a year of inspecting at each age but the last, and revising blind then. A defect
    that is found is revised after the `wait`."""
    ends = np.asarray(ages)
    onsets, weights = _points(np.append(0, ends[:-1]), ends)
    chances = good.pdf(onsets) * weights
    is_last = np.arange(len(ends)) == len(ends) - 1
    seen = ends[:, None] - onsets
    until = seen + np.where(is_last, 0, wait)[:, None]
    if isinstance(delay, float):
        is_found, lasts, lived = seen <= delay, until <= delay, np.minimum(until, delay)
    else:
        times, spans = _points(0 * until, until)
        is_found, lasts, lived = delay.sf(seen), delay.sf(until), (delay.sf(times) * spans).sum(-1)
    looks = np.arange(len(ends))[:, None] + is_found * ~is_last[:, None]
    cost = (chances * (look * looks + repair + (revise - repair) * lasts)).sum()
    cost += good.sf(ends[-1]) * (look * (len(ends) - 1) + revise)
    return cost / ((chances * (onsets + lived)).sum() + good.sf(ends[-1]) * ends[-1])


def hidden_failure(good, ages, look, revise, per_year):
    """Inspections at these ages, by the last of which it has all but surely failed."""
    ends = np.asarray(ages)
    onsets, weights = _points(np.append(0, ends[:-1]), ends)
    chances = good.pdf(onsets) * weights
    looks = np.arange(1, len(ends) + 1)[:, None]
    cost = (chances * (look * looks + revise + per_year * (ends[:, None] - onsets))).sum()
    return cost / (chances * ends[:, None]).sum()


def cheapest_near(cost_of, ages):
    """The least cost that a local search finds from these ages."""
    waits = np.log(np.diff(ages, prepend=0))
    return optimize.minimize(lambda x: cost_of(np.exp(x).cumsum()), waits, method="L-BFGS-B").fun


def simulated(stays, steps, costs, lives, seed):
    """One machine after another, to its renewal. Returns the cost a year and its standard error.

    A step is (treatment or None, wait, method or None, targets by reading), where the target None
    revises. A method is (cost, chances), and a treatment (cost, effect). `costs` has the running
    and revision cost of each state, and the repair.
    """
    rng = np.random.default_rng(seed)
    running, revision, repair = costs
    supplies = [_supply(stay, rng) for stay in stays]

    def pick(chances):
        return int(np.searchsorted(np.cumsum(chances), rng.random()))

    def life():
        cost = time = 0.0
        state, left, step = 0, next(supplies[0]), 0
        while step is not None:
            treatment, wait, method, targets = steps[step]
            if treatment:
                cost += treatment[0]
                if (after := pick(treatment[1][state])) != state:
                    state, left = after, next(supplies[after])
            while left < wait - 1e-9:
                cost, time, wait = cost + left * running[state], time + left, wait - left
                state += 1
                if state == len(stays):
                    return cost + repair, time
                left = next(supplies[state])
            cost, time, left = cost + wait * running[state], time + wait, left - wait
            cost += method[0] if method else 0
            step = targets[pick(method[1][state]) if method else 0]
        return cost + revision[state], time

    cost, time = np.array([life() for _ in range(lives)]).T
    ratio = cost.sum() / time.sum()
    return ratio, (cost - ratio * time).std() / time.mean() / math.sqrt(lives)


def _supply(stay, rng):
    while True:
        if stay is None or isinstance(stay, float):
            yield stay or math.inf
        else:
            yield from stay.rvs(1000, random_state=rng)


def inspected_lives(stays, count, gap, watched, seed):
    """Rows (unit, age, state) for units that are seen every `gap` or so, and never revised. The
    last state is a failure, which has a row at its own age."""
    rng = np.random.default_rng(seed)
    changes = np.column_stack([stay.rvs(count, random_state=rng) for stay in stays]).cumsum(axis=1)
    rows = []
    for unit, own in enumerate(changes):
        ages = np.cumsum(rng.uniform(0.5, 1.5, round(watched / gap)) * gap)
        rows += [(unit, age, int((own < age).sum())) for age in ages if age < own[-1]]
        rows += [(unit, own[-1], len(stays))] if own[-1] < ages[-1] else []
    return rows


def two_stay_log_likelihood(rows, good, delay):
    total = 0.0
    for unit in sorted({row[0] for row in rows}):
        own = [(0.0, 0), *((age, state) for each, age, state in rows if each == unit)]
        end, last = own[-1]
        if last == 0:
            total += good.logsf(end)
            continue
        start, stop = next((a[0], b[0]) for a, b in pairwise(own) if b[1] > 0)
        rest = delay.pdf if last == 2 else delay.sf
        onsets, weights = _points(start, stop)
        total += math.log((good.pdf(onsets) * rest(end - onsets)) @ weights)
    return total
