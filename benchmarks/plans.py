"""Plans under a budget: how long they take, and whether they come true when they are followed.

DECKS and BRIDGES may name a real register, and an inventory with bridgeID and area.
"""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import one_program
from records import COLUMNS, COSTS, register, timed, use_simulators
from tables import PROGRAM, duration, header, row, usage

import qcontrol

YEARS = 12
HORIZON = 20
UNITS = 5_000
SHORT = 0.8  # of the mean spending without a budget


def _problem(states: int, wear: float, period: str = "year", **others: object) -> str:
    """Costs rise with the cube of the state, and each state is left for the next."""
    per_year = 12 if period == "month" else 1
    worn = np.linspace(0, 1, states)
    costs = [
        {
            "name": f"s{at}",
            "running_cost": (1 + 65 * each**3) / per_year,
            "revision_cost": 180 + 180 * each,
        }
        for at, each in enumerate(worn.tolist())
    ]
    chance = wear / per_year
    matrix = (1 - chance) * np.eye(states, states + 1) + chance * np.eye(states, states + 1, 1)
    problem = {"period": period, "inspection_cost": 4, "transitions": matrix.tolist()}
    failure = {"name": "failed", "repair_cost": 1500}
    return json.dumps(problem | {"states": [*costs, failure]} | others) + "\n"


def _fleet(path: Path, units: int, states: int, groups: int, oldest: int) -> Path:
    """Three findings of each unit, of which the last is up to so many periods old."""
    rng = np.random.default_rng(0)
    state = rng.binomial(states - 1, 0.4, units)
    seen = 100 - rng.integers(0, oldest + 1, units)
    columns = range(units), seen, state, rng.integers(groups, size=units), rng.lognormal(size=units)
    with path.open("w") as file:
        file.write("unit,time,state,group,size\n")
        for back in (4, 2, 0):
            file.writelines(
                f"U{unit},{time - back},s{own},g{group},{size:.3f}\n"
                for unit, time, own, group, size in zip(
                    *map(np.ndarray.tolist, map(np.array, columns)), strict=True
                )
            )
    return path


def plans() -> None:
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "problem")
        log = Path(folder, "log.csv")

        def side_by_side(work: str, options: str) -> None:
            arguments = f"plan {problem} {log} {options} --json"
            whole = min(usage(f"{PROGRAM} {arguments}").seconds for _ in range(3))
            choices, own, at_once = one_program.compared(arguments)
            times = map(duration, (whole, own, at_once))
            row(work, f"{choices:,}", *times, f"{at_once / own:.1f}")

        header("Plan", "Choices", "The command", "Its optimum", "As one program", "Times quicker")
        problem.write_text(_problem(10, 0.25))
        _fleet(log, 3_000, states=10, groups=10, oldest=8)
        side_by_side("3,000 units in 10 groups of 10 states, 20 years", "--by group --budget 25000")
        problem.write_text(_problem(4, 0.1, "month"))
        _fleet(log, 300, states=4, groups=1, oldest=48)
        side_by_side("300 units of 4 states, 120 months", "--budget 500 --horizon 120")

        header("Work", "Time", "Peak memory")
        problem.write_text(
            "".join(_problem(10, 0.12 + 0.003 * at, group=f"g{at}") for at in range(50))
        )
        _fleet(log, 600_000, states=10, groups=50, oldest=3)
        options = "--by group --size size --horizon 30 --budget 8e6 --format csv"
        timed("600,000 units in 50 groups, 30 years", f"{PROGRAM} plan {problem} {log} {options}")
        records = _decks(Path(folder))
        pipeline = (
            f"{PROGRAM} fit {records} --problem {COSTS} | {PROGRAM} plan - {records} --budget 4e7"
        )
        timed("`fit` and `plan`, the decks by area", pipeline)
        outputs = f"--output {folder}/plan.xlsx --output {folder}/plan.html"
        timed("The same, with a workbook and a page", f"{pipeline} {outputs}")


def _decks(folder: Path) -> Path:
    decks = os.environ.get("DECKS") or register(folder / "decks.csv", 4000, 17)
    bridges = os.environ.get("BRIDGES")
    if not bridges:
        bridges = folder / "bridges.csv"
        areas = enumerate(np.random.default_rng(0).lognormal(5.8, 1.2, 4000))
        bridges.write_text("bridgeID,area\n" + "".join(f"{at},{area:.0f}\n" for at, area in areas))
    records = {
        "findings": {"file": str(decks), **COLUMNS},
        "inventory": {"file": str(bridges), "size": "area"},
    }
    path = folder / "records.yaml"
    path.write_text(json.dumps(records))
    return path


def followed() -> None:
    use_simulators()
    from owner import PROBLEMS, Owner, forecast_cost

    header("Inspection and work", "No budget", "A short budget", "Spent, of the caps", "Gap")
    with tempfile.TemporaryDirectory() as folder:
        for name, text in PROBLEMS.items():
            problem = qcontrol.loads(text)
            free, years = Owner(problem, UNITS, folder).follow(YEARS, HORIZON)
            cap = SHORT * np.mean([period.spending for period in free.forecast])
            first, capped = Owner(problem, UNITS, folder).follow(YEARS, HORIZON, cap)
            row(
                name,
                f"{years.cost.sum() / forecast_cost(free, YEARS) - 1:+.1%}",
                f"{capped.cost.sum() / forecast_cost(first, YEARS) - 1:+.1%}",
                f"{capped.spending.mean() / cap:.1%}",
                f"{first.budget.gap:.3%}",
            )
