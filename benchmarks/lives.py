"""Lives that age: replacement ages and fits beside ReLife and `reliability`, and schedules."""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from measure import quickest
from tables import PROGRAM, duration, header, row, usage

import qcontrol

AGREEMENT = 2e-3  # `reliability` picks its age from a grid
Work = Callable[[], float]


def lives() -> None:
    with tempfile.TemporaryDirectory() as name:
        header("Work", "qcontrol", "ReLife", "reliability")
        _beside_peers("Replacement age, shape 2.5", *_replacement(2.5, 1000, 1, 5))
        _beside_peers("Replacement age, shape 3.16", *_replacement(3.16047, 27718.7, 100, 1000))
        _beside_peers("Fit 38 lives", *_fits(Path(name), 38, is_late=False))
        _beside_peers("Fit 4,000 lives", *_fits(Path(name), 4_000, is_late=False))
        _beside_peers("Fit 4,000 lives, with entries", *_fits(Path(name), 4_000, is_late=True))
        _schedules()
        _million(Path(name))


def _beside_peers(name: str, own: Work, *peers: Work | None) -> None:
    seconds = quickest(own, 20)
    cells = []
    for peer in peers:
        if peer is None:
            cells.append("-")
            continue
        if abs(peer() / own() - 1) > AGREEMENT:
            sys.exit(f"{name}: a peer finds {peer()}, but qcontrol {own()}")
        theirs = quickest(peer, 20)
        cells.append(f"{duration(theirs)} ({theirs / seconds:.1f}x)")
    row(name, duration(seconds), *cells)


def _replacement(shape: float, scale: float, planned: float, failure: float) -> list[Work]:
    from reliability.Repairable_systems import optimal_replacement_time
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    def own() -> float:
        problem = qcontrol.Problem(
            time_unit="km",
            lasts=[{"law": "weibull", "shape": shape, "scale": f"{scale} km"}],
            revision_cost=planned,
            repair_cost=failure,
            blind_revision=True,
        )
        solution = qcontrol.solve(problem)
        return solution.chart.steps[0].interval / solution.problem.periods_per_time_unit

    def by_relife() -> float:
        policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
        return float(policy.compute_optimal_ar(cf=failure, cp=planned))

    def by_reliability() -> float:
        quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
        return optimal_replacement_time(planned, failure, scale, shape, **quiet).ORT

    return [own, by_relife, by_reliability]


def _life_table(path: Path, count: int, is_late: bool) -> list[np.ndarray]:
    """Weibull lives of shape 3, of which up to half have ended."""
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 40, count).round(3) * is_late
    life = 80 * ((entry / 80) ** 3 + rng.exponential(size=count)) ** (1 / 3)
    end = entry + rng.uniform(10, 90, count)
    columns = [np.minimum(life, end).round(3) + 0.001, life < end, entry]
    np.savetxt(path, np.transpose(columns), "%g", ",", header="age,event,entry", comments="")
    return columns


def _fits(folder: Path, count: int, is_late: bool) -> list[Work | None]:
    """Each starts from lives that are in memory, and gives the shape."""
    from reliability.Fitters import Fit_Weibull_2P
    from relife.lifetime_models import Weibull

    age, event, entry = _life_table(folder / "lives.csv", count, is_late)
    log = qcontrol.load_log(folder / "lives.csv", age="age", event="event", entry="entry")

    def own() -> float:
        return qcontrol.fit(log, law="weibull").laws["working"].law.shape

    def by_relife() -> float:
        fitted = Weibull().fit(age, event=event, entry=entry if is_late else None)
        return float(fitted.get_params()[0])

    def by_reliability() -> float:
        quiet = {"show_probability_plot": False, "print_results": False}
        return Fit_Weibull_2P(failures=age[event], right_censored=age[~event], **quiet).beta

    return [own, by_relife, None if is_late else by_reliability]


def _weibull(shape: float, years: float) -> dict:
    return {"law": "weibull", "shape": shape, "mean": f"{years} years"}


def _schedules() -> None:
    header("Good", "Then", "A failure", "Cost a year", "Gap", "Steps", "Time")
    eddy = {"inspections": [qcontrol.Inspection("eddy", 100, detects=[0.05, 0.8])]}
    three_months = {"law": "fixed", "mean": "3 months"}
    machines = [
        ("random", "Weibull 2, 3 months", 50_000, ["5 years", _weibull(2, 0.25)], {}),
        ("random", "Weibull 4, 3 months", 50_000, ["5 years", _weibull(4, 0.25)], {}),
        ("random", "fixed, 3 months", 50_000, ["5 years", three_months], {}),
        ("Weibull 3", "random, 6 months", 20_000, [_weibull(3, 5), "6 months"], {}),
        ("Weibull 2", "Weibull 3, 3 months", 50_000, [_weibull(2, 5), _weibull(3, 0.25)], {}),
        (
            "Weibull 3",
            "Weibull 3, 3 years; Weibull 2, 6 months",
            30_000,
            [_weibull(3, 5), _weibull(3, 3), _weibull(2, 0.5)],
            {},
        ),
        (
            "Weibull 3",
            "Weibull 3, 1 year; found 80% of the time, with 5% false alarms",
            30_000,
            [_weibull(3, 5), _weibull(3, 1)],
            eddy,
        ),
    ]
    for good, then, failure, lasts, looking in machines:
        costs = {"revision_cost": 2000, "repair_cost": failure, "blind_revision": True}
        work = partial(_solved, lasts=lasts, **costs, **looking or {"inspection_cost": 100})
        solution = work()
        answer = f"{solution.cost_per_time_unit:,.1f}", f"{solution.gap:.3%}"
        steps = len(solution.chart.steps)
        row(good, then, f"{failure:,}", *answer, steps, duration(quickest(work, 3)))


def _solved(**machine: object) -> qcontrol.Solution:
    return qcontrol.solve(qcontrol.Problem(**machine))


def _million(folder: Path) -> None:
    header("Work", "Time", "Peak memory")
    _life_table(folder / "million.csv", 1_000_000, is_late=True)
    command = f"{PROGRAM} fit {folder}/million.csv --age age --event event --entry entry"
    for law in ("weibull", "best"):
        seconds, peak = usage(f"{command} --law {law}")
        row(f"`fit --law {law}`, a million lives with ages at entry", duration(seconds), peak)
