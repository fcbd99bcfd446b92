"""Print the tables of docs/performance.md. Arguments pick parts, by the names in PARTS."""

import compileall
import os
import shutil
import sys
import tempfile
from functools import partial
from importlib.metadata import version
from pathlib import Path

import families
import numpy as np
import sarsop
import yaml
from lives import lives
from measure import CAP, product_time, quickest
from plans import followed, plans
from records import alarms, records, recovery
from tables import PROGRAM, duration, header, label, measured, row, usage

import qcontrol
from qcontrol.reading.layout import Layout
from qcontrol.reading.tables.matrix_table import read_matrix_table
from qcontrol.reading.tables.table import Expected, read_table

FAMILIES = ("wear", "banded", "dense")
AGREEMENT = 1e-5  # the peers stop at a tolerance of 1e-6


def peers() -> None:
    header("Problem", "Cost", "qcontrol", "Storm", "pymdptoolbox")
    problems = [(family, *size) for size in ((50, 100), (200, 200)) for family in FAMILIES]
    for problem in [("example",), *problems]:
        own = measured("qcontrol", *problem)
        cells = [f"{duration(own['seconds'])}, {own['megabytes']:.0f} MB"]
        for name in ("storm", "pymdptoolbox"):
            peer = measured(name, *problem)
            if peer is None:
                cells.append(f"over {CAP} s")
                continue
            if abs(peer["cost"] / own["cost"] - 1) > AGREEMENT:
                sys.exit(f"{name} finds {peer['cost']} for {problem}, but qcontrol {own['cost']}")
            ratio = peer["seconds"] / own["seconds"]
            cells.append(f"{duration(peer['seconds'])} ({ratio:,.1f}x), {peer['megabytes']:.0f} MB")
        row(label(*problem), f"{own['cost']:.8f}", *cells)


def large() -> None:
    header("Problem", "Cost", "Time", "In products", "Peak memory")
    problems = [(family, 1000, 500) for family in FAMILIES]
    problems += [("wear", 10, 100_000), ("wear", 10, 1_000_000)]
    for problem in [*problems, ("wear", 1000, 5000), ("wear", 5000, 500)]:
        own, product = measured("qcontrol", *problem), product_time()
        products = f"{own['seconds'] / product:.1f} of {duration(product)}"
        cells = duration(own["seconds"]), products, f"{own['megabytes']:.0f} MB"
        row(label(*problem), f"{own['cost']:.8g}", *cells)


def variants() -> None:
    """Each beside the plain problem that it should keep up with."""
    header("Problem", "Cost", "Time", "Against")
    plain_problems = {
        ("example",): [("case", "hard/safety-valve"), ("case", "hard/glacial")],
        ("wear", 200, 200): [
            ("unlimited", 200, 100_000),
            ("treated", 200, 200),
            ("discounted", 200, 200),
        ],
    }
    for plain, problems in plain_problems.items():
        for problem in problems:
            base, own = measured("qcontrol", *plain), measured("qcontrol", *problem)
            against = f"{own['seconds'] / base['seconds']:.1f}x {label(*plain)}"
            if problem[0] == "discounted":
                peer = measured("quantecon", *problem)
                if abs(peer["cost"] / own["cost"] - 1) > AGREEMENT:
                    sys.exit(f"QuantEcon finds {peer['cost']}, but qcontrol {own['cost']}")
                ratio = peer["seconds"] / own["seconds"]
                against += f"; QuantEcon takes {duration(peer['seconds'])} ({ratio:.0f}x)"
            row(label(*problem), f"{own['cost']:.8g}", duration(own["seconds"]), against)


def calendar() -> None:
    """With building the problem, which is when its period is chosen."""
    header("Problem", "Cost a year", "Period", "Time", "Against")
    example = qcontrol.Problem(**families.example())
    for size in (3, 10, 30):
        work = partial(_solved, families.calendar(size))
        works = work, partial(qcontrol.solve, example)
        own, base = np.min([[quickest(each, 10) for each in works] for _ in range(10)], axis=0)
        _calendar_row(f"calendar({size})", work(), own, f"{own / base:.1f}x example")
    works = [partial(_solved, families.chain(1000, by_the_day)) for by_the_day in (False, True)]
    own, base = np.min([[quickest(each, 1) for each in works] for _ in range(3)], axis=0)
    _calendar_row("chain(1000)", works[0](), own, f"{own / base:.1f}x its matrix by the day")


def _solved(machine: dict) -> qcontrol.Solution:
    return qcontrol.solve(qcontrol.Problem(**machine))


def _calendar_row(name: str, solution: qcontrol.Solution, seconds: float, against: str) -> None:
    cost = f"{solution.cost_per_time_unit:,.2f}"
    row(name, cost, solution.problem.period, duration(seconds), against)


def charts() -> None:
    header("Problem", "Cost", "Gap", "Steps", "Time", "SARSOP")
    cases = [
        ("case", f"{folder}/{path.stem}")
        for folder in ("charts", "slow-wear")
        for path in sorted((families.CASES / folder).glob("*.yaml"))
    ]
    for problem in [*cases, ("gauged", 50, 50)]:
        machine = qcontrol.Problem(**getattr(families, problem[0])(*problem[1:]))
        solution, seconds = qcontrol.solve(machine), measured("qcontrol", *problem)["seconds"]
        peer_text = "-"
        if machine.discount_rate and machine.blind_revision and shutil.which("pomdpsol"):
            peer = sarsop.solve(machine, 0.001 * solution.objective, CAP)
            peer_text = f"gap {peer.gap:.1%} after {CAP} s"
            if peer.seconds < CAP:
                peer_text = f"{duration(peer.seconds)} ({peer.seconds / seconds:.0f}x)"
            peer_text += f", {peer.vectors:,} vectors"
        answer = f"{solution.objective:.6g}", f"{solution.gap:.3%}", len(solution.chart.steps)
        row(label(*problem), *answer, duration(seconds), peer_text)


def commands() -> None:
    header("Work", "Time", "Against")
    with tempfile.TemporaryDirectory() as name:
        for measurement in (_start_up, _matrix_reading, _fleets, _analyses):
            measurement(Path(name))


def _start_up(folder: Path) -> None:
    compileall.compile_dir(Path(qcontrol.__file__).parent, quiet=1)  # as an install does
    (path := folder / "example.yaml").write_text(qcontrol.example("tijms-1971"))
    pair = f"{PROGRAM} solve {path}", f"{sys.executable} -c 'import numpy'"
    own, bare = np.min([[usage(command).seconds for command in pair] for _ in range(30)], axis=0)
    row("`qcontrol solve` on the example", duration(own), f"{own / bare:.2f}x importing numpy")


def _matrix_reading(folder: Path) -> None:
    text = {"M": 1000, "J": 3, "p": [1] * 1000, "R": [9] * 1000, "P": "matrix.csv"}
    (path := folder / "large.yaml").write_text(yaml.dump(text))
    table, layout = folder / "matrix.csv", Layout(tuple(map(str, range(1001))), 0)
    for family in (families.dense, families.banded):
        np.savetxt(table, family(1000, 500)["transitions"][::-1, ::-1], "%.12g", ",")
        works = (
            lambda: read_matrix_table(read_table(table, Expected()), layout, []),
            lambda: qcontrol.load(path),
            lambda: np.loadtxt(table, delimiter=","),
        )
        own, whole, bare = np.min([[quickest(work, 1) for work in works] for _ in range(15)], 0)
        ratios = f"{own / bare:.2f}x `numpy.loadtxt`; {whole / bare:.2f}x to load the whole problem"
        row(f"Read a {family.__name__} 1000 x 1000 CSV", duration(own), ratios)


def _fleets(folder: Path) -> None:
    path = folder / "fleet"
    for count, form in ((10_000, "JSON Lines"), (10_000, "YAML"), (100_000, "JSON Lines")):
        with path.open("w") as file:
            file.writelines(families.fleet(count, form))
        seconds, peak = usage(f"{PROGRAM} solve - --json < {path}")
        row(f"{count:,} problems as {form}", duration(seconds), f"peak memory {peak}")


def _analyses(_: Path) -> None:
    large = qcontrol.Problem(**families.wear(1000, 500))
    own = quickest(lambda: qcontrol.compare(large), 3)
    solves = own / quickest(lambda: qcontrol.solve(large), 3)
    row("`compare` on wear(1000, 500)", duration(own), f"{solves:.1f} solves")
    valve = families.CASES / "hard" / "safety-valve.yaml"
    seconds, _ = usage(f"{PROGRAM} sweep {valve} --vary J=400:600")
    row("`sweep` of safety-valve, exactly, over J = 400 to 600", duration(seconds), "")
    example = qcontrol.Problem(**families.example())
    seconds = quickest(lambda: qcontrol.simulate(example), 3)
    row("`simulate`, a million periods of the example", duration(seconds), "")


PARTS = peers, large, variants, calendar, lives, charts, commands, records, plans
PARTS += followed, recovery, alarms

if __name__ == "__main__":
    names = "numpy", "stormpy", "pymdptoolbox", "quantecon", "highspy", "relife", "reliability"
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    print(f"Python {sys.version.split()[0]}, {packages}; {os.cpu_count()} cores")
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
