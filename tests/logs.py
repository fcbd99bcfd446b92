"""Simulated inspection logs. Run this file with gearbox or culvert to print that bundled log."""

import sys
from datetime import date, timedelta

import numpy as np

GEARBOX_STATES = ["good", "worn", "pitted", "failed"]
GEARBOX = np.array([[0.95, 0.05, 0, 0], [0, 0.92, 0.075, 0.005], [0, 0, 0.88, 0.12]])
CULVERT_STATES = ["good", "fair", "poor", "severe", "collapsed"]
CULVERT = np.array(
    [[0.93, 0.07, 0, 0, 0], [0, 0.91, 0.09, 0, 0], [0, 0, 0.88, 0.115, 0.005], [0, 0, 0, 0.9, 0.1]]
)


def simulated_rows(matrix, units, periods, seed, gaps=(1, 9), revise_chance=0.5):
    """(unit, time, state, revised) rows. The worst working state may be revised when found."""
    rng, size = np.random.default_rng(seed), len(matrix)
    cumulative = np.cumsum(matrix, axis=1)
    for unit in range(units):
        state, due = 0, rng.integers(*gaps)
        yield unit, 0, 0, False
        for time, draw in enumerate(rng.random(periods), 1):
            state = int(cumulative[state].searchsorted(draw))
            if state == size or time == due:
                revised = state == size - 1 and rng.random() < revise_chance
                yield unit, time, state, revised
                state, due = 0 if revised or state == size else state, time + rng.integers(*gaps)


def as_csv(rows, states):
    lines = [
        f"{unit},{time},{states[state]},{'yes' * revised}" for unit, time, state, revised in rows
    ]
    return "\n".join(["unit,time,state,revised", *lines, ""])


def gearbox_log():
    def day(month):
        return date(2019, 1, 15) + timedelta(days=round(month * 30.436875))

    rows = simulated_rows(GEARBOX, units=30, periods=72, seed=1, gaps=(3, 10))
    dated = [(f"G{unit + 1:02}", day(time), state, revised) for unit, time, state, revised in rows]
    return "# Simulated inspections of 30 gearboxes; not real data\n" + as_csv(
        dated, GEARBOX_STATES
    )


def culvert_log():
    """The years 2010 to 2026 of a fleet that was short of money."""
    rows = list(
        simulated_rows(CULVERT, units=300, periods=40, seed=2, gaps=(2, 6), revise_chance=0.4)
    )
    recent = [(f"C{unit + 1:03}", 1986 + time, *rest) for unit, time, *rest in rows if time >= 24]
    return "# Simulated inspections of 300 culverts; not real data\n" + as_csv(
        recent, CULVERT_STATES
    )


if __name__ == "__main__":
    print({"gearbox": gearbox_log, "culvert": culvert_log}[sys.argv[1]](), end="")
