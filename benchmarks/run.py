"""Print the tables of docs/performance.md. Arguments pick parts: peers, large, commands."""

import compileall
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import families
import numpy as np
import yaml
from measure import CAP, product_time, quickest

import qcontrol
from qcontrol.reading.tables.layout import Layout
from qcontrol.reading.tables.matrix_table import read_matrix_table

PROGRAM = str(Path(sys.executable).with_name("qcontrol"))
FAMILIES = ("wear", "banded", "dense")
AGREEMENT = 1e-5  # the peers stop at a tolerance of 1e-6


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def label(family: str, *sizes: int) -> str:
    return f"{family}{sizes or ''}"


def measured(solver: str, *problem: object) -> dict | None:
    """None if the solver ran into the time limit."""
    command = [sys.executable, Path(__file__).with_name("measure.py"), solver, *map(str, problem)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode == -signal.SIGALRM:
        return None
    done.check_returncode()
    return json.loads(done.stdout.splitlines()[-1])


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


def commands() -> None:
    header("Work", "Time", "Against")
    with tempfile.TemporaryDirectory() as name:
        for measurement in (_start_up, _matrix_reading, _fleets, _analyses, _fitting):
            measurement(Path(name))


def _process(*command: object, stdin: Path | None = None) -> tuple[float, str]:
    """The seconds that a command takes, and its peak memory as far as /proc shows it."""
    start, peak = time.perf_counter(), "unknown"
    with open(stdin or os.devnull) as source:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(list(map(str, command)), stdin=source, **quiet)
        status = Path(f"/proc/{process.pid}/status")
        while stdin and process.poll() is None:
            lines = status.read_text().splitlines() if status.exists() else []
            for kilobytes in (line.split()[1] for line in lines if line.startswith("VmHWM")):
                peak = f"{int(kilobytes) * 1024 / 1e6:.0f} MB"
            time.sleep(0.02)
        if process.wait():
            sys.exit(f"{command} failed")
    return time.perf_counter() - start, peak


def _start_up(folder: Path) -> None:
    compileall.compile_dir(Path(qcontrol.__file__).parent, quiet=1)  # as an install does
    (path := folder / "example.yaml").write_text(qcontrol.example("tijms-1971"))
    pair = [PROGRAM, "solve", path], [sys.executable, "-c", "import numpy"]
    own, bare = np.min([[_process(*command)[0] for command in pair] for _ in range(30)], axis=0)
    row("`qcontrol solve` on the example", duration(own), f"{own / bare:.2f}x importing numpy")


def _matrix_reading(folder: Path) -> None:
    text = {"M": 1000, "J": 3, "p": [1] * 1000, "R": [9] * 1000, "P": "matrix.csv"}
    (path := folder / "large.yaml").write_text(yaml.dump(text))
    table, layout = folder / "matrix.csv", Layout(tuple(map(str, range(1001))), 0)
    for family in (families.dense, families.banded):
        np.savetxt(table, family(1000, 500)["transitions"][::-1, ::-1], "%.12g", ",")
        works = (
            lambda: read_matrix_table(table, layout, None, []),
            lambda: qcontrol.load(path),
            lambda: np.loadtxt(table, delimiter=","),
        )
        own, whole, bare = np.min([[quickest(work, 1) for work in works] for _ in range(15)], 0)
        ratios = f"{own / bare:.2f}x `numpy.loadtxt`; {whole / bare:.2f}x to load the whole problem"
        row(f"Read a {family.__name__} 1000 x 1000 CSV", duration(own), ratios)


def _fleets(folder: Path) -> None:
    base, path = yaml.safe_load(qcontrol.example("tijms-1971")), folder / "fleet"
    as_yaml = "---\n" + qcontrol.example("tijms-1971").replace("J: 30", "J: {}")
    for count, form in ((10_000, "JSON Lines"), (10_000, "YAML"), (100_000, "JSON Lines")):
        with path.open("w") as file:
            for cost in np.linspace(5, 60, count).tolist():
                file.write(
                    as_yaml.format(cost)
                    if form == "YAML"
                    else json.dumps(base | {"J": cost}) + "\n"
                )
        seconds, peak = _process(PROGRAM, "solve", "-", "--json", stdin=path)
        row(f"{count:,} problems as {form}", duration(seconds), f"peak memory {peak}")


def _analyses(_: Path) -> None:
    problem = qcontrol.Problem(**families.wear(200, 200))
    row("`compare` on wear(200, 200)", duration(quickest(lambda: qcontrol.compare(problem), 3)), "")
    example = qcontrol.Problem(**families.example())
    row(
        "`simulate`, a million periods",
        duration(quickest(lambda: qcontrol.simulate(example), 3)),
        "",
    )


def _fitting(folder: Path) -> None:
    rng, path = np.random.default_rng(0), folder / "log.csv"
    for work, units, longest_gap in (("1 to 5", 50_000, 5), ("up to 5,000", 5_000, 5_000)):
        gaps = rng.integers(1, longest_gap + 1, (units, 20))
        states = rng.binomial(gaps, 0.4 / longest_gap).cumsum(axis=1).clip(max=9)
        columns = np.arange(units).repeat(20), gaps.cumsum(axis=1).ravel(), states.ravel()
        np.savetxt(path, np.column_stack(columns), "%d", ",", header="unit,time,state", comments="")
        seconds, peak = _process(PROGRAM, "fit", "-", "--states", "0,1,2,3,4,5,6,7,8,9", stdin=path)
        work = f"`fit`, {gaps.size:,} rows with gaps of {work}"
        row(work, duration(seconds), f"peak memory {peak}")


if __name__ == "__main__":
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "stormpy", "pymdptoolbox"))
    print(f"Python {sys.version.split()[0]}, {packages}; {os.cpu_count()} cores")
    for part in (peers, large, commands):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
