"""`fit`, `backtest` and `plan` on large logs, and how often a clean log draws a warning.

DECKS may name a real register with the columns bridgeID, data_year and deck. Otherwise one of
about the same size is simulated.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import worst_first
from tables import PROGRAM, duration, header, row, usage

import qcontrol

COSTS = Path(__file__).with_name("decks.yaml")
RATINGS = list("9876543210")
COLUMNS = {"unit": "bridgeID", "time": "data_year", "state": "deck"}
OPTIONS = " ".join(f"--{role} {name}" for role, name in COLUMNS.items())
BUDGET = 40_000


def register(path: Path, units: int, rows: int, longest_gap: int = 1) -> Path:
    rng = np.random.default_rng(0)
    gaps = rng.integers(1, longest_gap + 1, (units, rows))
    worn = rng.binomial(gaps, 0.08 / longest_gap).cumsum(axis=1) + rng.binomial(7, 0.3, (units, 1))
    columns = np.arange(units).repeat(rows), gaps.cumsum(axis=1).ravel(), (9 - worn).clip(0).ravel()
    np.savetxt(
        path, np.column_stack(columns), "%d", ",", header=",".join(COLUMNS.values()), comments=""
    )
    return path


def use_simulators() -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))


def _with_work(folder: str) -> str:
    """Write 10 million rows of surveys and jobs, by year. Returns the command that fits them."""
    use_simulators()
    from agency import STATES, WORK, simulated

    state, work, is_seen = simulated(0, 600_000, 37)
    tables = {"state": (is_seen, state, STATES), "work": (work > 0, work, WORK)}
    for column, (has_row, values, names) in tables.items():
        with Path(folder, f"{column}.csv").open("w") as file:
            file.write(f"unit,time,{column}\n")
            for year in range(values.shape[1]):
                (units,) = has_row[:, year].nonzero()
                rows = zip(units.tolist(), values[units, year].tolist(), strict=True)
                file.writelines(f"{unit},{1985 + year},{names[value]}\n" for unit, value in rows)
    assert is_seen.sum() + np.count_nonzero(work) > 10_000_000
    Path(folder, "records.yaml").write_text("findings: state.csv\nwork: work.csv\n")
    return f"{PROGRAM} fit {folder}/records.yaml --states {','.join(STATES)}"


def _life_table(path: Path) -> Path:
    rng = np.random.default_rng(0)
    entry = rng.integers(30, size=100)
    columns = entry, entry + rng.integers(1, 25, 100), rng.random(100) < 0.3, np.full(100, 10_000)
    np.savetxt(path, np.column_stack(columns), "%d", ",", header="entry,age,event,n", comments="")
    return path


def timed(work: str, command: str) -> None:
    seconds, memory = usage(command)
    row(work, duration(seconds), memory)


def records() -> None:
    def fit(log: object, options: str = "") -> str:
        return f"{PROGRAM} fit {log} {OPTIONS} --problem {COSTS} {options}"

    def plan(log: object, budget: float) -> str:
        return f"{fit(log)} | {PROGRAM} plan - {log} {OPTIONS} --budget {budget} --format csv"

    header("Work", "Time", "Peak memory")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        timed("`fit`, 10 million rows", fit(register(path, 500_000, 20)))
        timed("`fit`, 10 million rows of surveys and jobs, in a records file", _with_work(folder))
        lives = f"{PROGRAM} fit {_life_table(path)} --age age --event event --entry entry"
        timed("`fit --bootstrap 200`, a life table of 100 rows", f"{lives} --bootstrap 200")
        timed("The same with `--count`, for a million units", f"{lives} --bootstrap 200 --count n")
        long_gaps = fit(register(path, 5000, 20, 5000), "--date-format numbers")
        timed("`fit`, 100,000 rows with gaps up to 5,000", long_gaps)
        million = register(path, 1_000_000, 3, 3)
        timed("`fit` and `plan --budget`, a million units in 3 million rows", plan(million, 8e6))
        decks = os.environ.get("DECKS") or register(path, 4000, 17)
        backtest = f"{PROGRAM} backtest {decks} {OPTIONS} --problem {COSTS}"
        timed("`fit` and then `backtest`, the decks", f"{fit(decks)} && {backtest}")
        timed("`fit --misread`, the decks", fit(decks, "--misread"))
        timed("`fit` and `plan --budget` over 20 years, the decks", plan(decks, BUDGET))
        _against_worst_first(qcontrol.load_log(decks, RATINGS, **COLUMNS))


def _against_worst_first(log) -> None:
    problem = qcontrol.load(COSTS, {"transitions": qcontrol.fit(log).transitions.tolist()})
    header("Budget", "The plan adds", "Worst first adds", "Saved")
    for budget in (BUDGET // 2, BUDGET, 2 * BUDGET):
        plan = qcontrol.plan(problem, log, budget=budget)
        own = plan.budget.whole_units_cost
        usual = worst_first.extra_cost(problem, log, plan.today, budget, 20)
        row(
            f"{budget:,}",
            f"{own:,.0f}",
            f"{usual:,.0f}",
            f"{usual - own:,.0f} ({1 - own / usual:.0%})",
        )


def alarms() -> None:
    use_simulators()
    from agency import STATES, as_log, simulated
    from logs import GEARBOX, GEARBOX_STATES, as_csv, simulated_rows

    header("Units", "Clean logs of each kind", "The gearbox", "Recorded work", "Unrecorded work")
    with tempfile.TemporaryDirectory() as folder:
        path, count = Path(folder, "log.csv"), 300
        for units in (20, 100, 500):
            warned = [0, 0, 0]
            for seed in range(count):
                rows = simulated_rows(GEARBOX, units, 80, seed, gaps=(1, 2 + seed % 10))
                path.write_text(as_csv(rows, GEARBOX_STATES))
                log = qcontrol.load_log(path, GEARBOX_STATES, failure="failed", until=80)
                warned[0] += _has_alarm(log)
                history = simulated(seed, units, 20, gaps=(1, 1 + seed % 5))
                for column, is_recorded in ((1, True), (2, False)):
                    path.write_text(as_log(history, is_recorded))
                    warned[column] += _has_alarm(qcontrol.load_log(path, STATES, work="work"))
            row(units, count, *warned)


def _has_alarm(log) -> bool:
    try:
        fit = qcontrol.fit(log)
    except qcontrol.QcontrolError:  # in a small fleet, a state may never occur
        return False
    doubts_age = any(warning.startswith("survival by age") for warning in fit.warnings)
    return any([*fit.check[1:], fit.check.drift, doubts_age])


def recovery() -> None:
    """The largest error in any chance of the wear, over ten fleets of 5,000 units."""
    use_simulators()
    from agency import STATES, WEAR, as_log, simulated

    idle = np.eye(4)[[0, 0, 0, 0]]
    on_finding = np.array([[1, 0, 0, 0], [0.8, 0, 0.2, 0], [0.3, 0.1, 0.6, 0], [0.1, 0.9, 0, 0]])
    owners = {
        "In any year": {},
        "Just after a finding": {"choices": idle, "on_finding": on_finding},
        "Both": {"on_finding": on_finding},
        "A year after a finding": {"choices": idle, "on_finding": on_finding, "delay": True},
    }
    header("The owner works", "Recorded", "Unrecorded", "Unrecorded, `--drop-improvements`")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")

        def error(history, is_recorded: bool, drops: bool) -> float:
            path.write_text(as_log(history, is_recorded))
            log = qcontrol.load_log(path, STATES, work="work")
            return np.abs(qcontrol.fit(log, drop_improvements=drops).transitions - WEAR).max()

        for name, owner in owners.items():
            fleets = [simulated(seed, 5000, 20, **owner) for seed in range(10)]
            ways = (True, False), (False, False), (False, True)
            row(name, *(f"{max(error(each, *way) for each in fleets):.3f}" for way in ways))
