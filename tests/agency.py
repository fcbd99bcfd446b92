"""Simulated fleets whose owners pick their worse units for work.

Run this file to write the tables of the bundled agency.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

FOLDER = Path(__file__).parents[1] / "problems" / "agency"
STATES = ["good", "fair", "poor", "rutted"]
WEAR = np.array([[0.86, 0.14, 0, 0], [0, 0.9, 0.1, 0], [0, 0, 0.82, 0.18], [0, 0, 0, 1]])
OVERLAY = np.array([[1, 0, 0, 0], [0.9, 0.1, 0, 0], [0.6, 0.4, 0, 0], [0.2, 0.5, 0.3, 0]])
SLOWED = np.array([[0.95, 0.05, 0, 0], [0, 0.97, 0.03, 0], [0, 0, 0.82, 0.18], [0, 0, 0, 1]])
NOTHING, REVISE, OVERLAID, SEALED = range(4)
WORK = ["", "revise", "overlay", "seal"]
# For each state, the chance of each kind of work in a year.
CHOICES = np.array([[1, 0, 0, 0], [0.96, 0, 0.04, 0], [0.8, 0.03, 0.17, 0], [0.65, 0.3, 0.05, 0]])


class History(NamedTuple):
    """At [unit, year]. The state is that before the year's work."""

    state: np.ndarray
    work: np.ndarray
    is_seen: np.ndarray


def drawn(rng, rows):
    return (rng.random((len(rows), 1)) > rows.cumsum(axis=1)[:, :-1]).sum(axis=1)


def simulated(
    seed, units, years, gaps=(1, 4), choices=CHOICES, on_finding=None, wear=WEAR, delay=False
):
    """`on_finding` has other choices for the years with an inspection. With a `delay`, that
    work is done a year later, whatever has happened to the unit by then."""
    rng = np.random.default_rng(seed)
    after = np.array([wear, np.tile(wear[0], (4, 1)), OVERLAY @ wear, SLOWED])
    state = rng.choice(4, units, p=[0.4, 0.3, 0.2, 0.1])
    due = rng.integers(gaps[1], size=units)
    ordered = np.zeros(units, int)
    columns = []
    for year in range(years):
        is_seen = due == year
        due = np.where(is_seen, year + rng.integers(gaps[0], gaps[1] + 1, units), due)
        chances = choices[state]
        if on_finding is not None:
            chances = np.where(is_seen[:, None], on_finding[state], chances)
        work = drawn(rng, chances)
        if delay:
            work, ordered = ordered, work * (ordered == 0)
        columns.append((state, work, is_seen))
        state = drawn(rng, after[work, state])
    return History(*(np.transpose(each) for each in zip(*columns, strict=True)))


def as_log(history, with_work=True, time=lambda year: 2000 + year, extra=lambda unit: ""):
    """One table. A row may have work and no finding."""
    state, work, is_seen = history
    work = work * with_work
    rows = [
        f"U{unit},{time(year)},{STATES[state[unit, year]] * bool(is_seen[unit, year])},"
        f"{WORK[work[unit, year]]},{extra(unit)}\n"
        for unit, year in np.argwhere(is_seen | (work > 0)).tolist()
    ]
    return "unit,time,state,work,extra\n" + "".join(rows)


def bundled_tables():
    """800 sections, each surveyed every one to three years from 2012 to 2025."""
    units = 800
    state, work, is_seen = simulated(7, units, 14, gaps=(1, 3))
    rng = np.random.default_rng(7)
    sections = [f"R{unit // 8 + 1:03},{unit % 8 + 1}" for unit in range(units + 3)]
    lowest = np.array([85, 70, 55, 25, 101])
    scores = rng.integers(lowest[state], lowest[state - 1])
    scores[rng.random(scores.shape) < 0.01] = -1
    tables = {
        f"survey_{2012 + year}.csv": ["road,section,pci"]
        + [f"{sections[unit]},{scores[unit, year]}" for unit in np.flatnonzero(is_seen[:, year])]
        for year in range(14)
    }

    jobs = ["Year,Road,Section,Activity"]
    for year, unit in np.ndindex(14, units):
        names = {REVISE: "Rebuild", OVERLAID: ("Mill and fill", "Thin overlay")[unit % 2]}
        if work[unit, year]:
            jobs.append(f"{2012 + year},{sections[unit]},{names[work[unit, year]]}")
        elif rng.random() < 0.02 * state[unit, year]:
            jobs.append(f"{2012 + year},{sections[unit]},Pothole ({rng.integers(1, 5)})")

    # Two sections have been closed, and three are too new to have been surveyed.
    trees = [
        "Alder",
        "Ash",
        "Beech",
        "Birch",
        "Cedar",
        "Elm",
        "Hazel",
        "Larch",
        "Oak",
        "Pine",
        "Yew",
    ]
    kinds = ["Road", "Street", "Lane", "Way", "Avenue", "Drive", "Row", "Hill", "Walk", "Close"]
    streets = ["road,section,street,km,opened"] + [
        f"{section},{trees[unit // 8 % 11]} {kinds[unit // 88]},{rng.integers(2, 20) / 10},"
        f"{2024 if unit >= units else ''}"
        for unit, section in enumerate(sections)
        if unit not in (100, 101)
    ]
    tables |= {"jobs.csv": jobs, "streets.csv": streets}
    return {name: "\n".join(lines) + "\n" for name, lines in tables.items()}


if __name__ == "__main__":
    for name, text in bundled_tables().items():
        (FOLDER / name).write_text(text)
