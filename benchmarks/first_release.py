"""A plain problem should not pay for later features: today's code against the first release.

That is taken from this repository's history. The two take turns, and the quickest run counts.
"""

import compileall
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import families
import numpy as np
from tables import duration, header, measured, row, usage

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "7792b14"
_TURNS = 5


def beside(release: str, folder: str) -> list[Path]:
    """Today's source and that of a release, which is unpacked in this folder."""
    unpack = f"git archive {release} qcontrol | tar -x -C {folder}"
    subprocess.run(unpack, shell=True, cwd=ROOT, check=True)
    sources = [ROOT, Path(folder)]
    for source in sources:
        compileall.compile_dir(source / "qcontrol", quiet=1)
    return sources


def first_release() -> None:
    header("Work", "Now", f"At {FIRST_RELEASE}", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        sources = beside(FIRST_RELEASE, folder)
        fleet = Path(folder, "fleet")
        fleet.write_text("".join(families.fleet(10_000, "JSON Lines")))

        def one_solve(source: Path) -> float:
            return measured("qcontrol", "wear", 50, 100, source=source)["seconds"]

        def pipe(source: Path) -> float:
            command = f"cd {source} && {sys.executable} -m qcontrol solve - --json < {fleet}"
            return usage(command).seconds

        _side_by_side("wear(50, 100)", one_solve, sources)
        _side_by_side("10,000 problems as JSON Lines", pipe, sources)


def _side_by_side(work: str, seconds_of: Callable[[Path], float], sources: list[Path]) -> None:
    turns = [[seconds_of(source) for source in sources] for _ in range(_TURNS)]
    now, then = np.min(turns, axis=0)
    row(work, duration(now), duration(then), f"{now / then:.2f}")
