"""Timing whole processes, and printing Markdown tables."""

import json
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

PROGRAM = str(Path(sys.executable).with_name("qcontrol"))
# A child inherits its parent's peak memory, so a small parent stands between.
_WATCHER = """
import resource, subprocess, sys, time
start, quiet = time.perf_counter(), subprocess.DEVNULL
subprocess.run(sys.argv[1], shell=True, check=True, stdout=quiet, stderr=quiet)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Usage(NamedTuple):
    seconds: float
    memory: str


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def label(family: str, *sizes: object) -> str:
    if family == "case":
        return str(sizes[0]).rpartition("/")[2]
    return f"{family}{sizes or ''}"


def measured(solver: str, *problem: object) -> dict | None:
    """None if the solver ran into the time limit."""
    command = [sys.executable, Path(__file__).with_name("measure.py"), solver, *map(str, problem)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode == -signal.SIGALRM:
        return None
    done.check_returncode()
    return json.loads(done.stdout.splitlines()[-1])


def usage(command: str) -> Usage:
    """The time and the peak memory of a shell command."""
    seconds, peak = subprocess.check_output([sys.executable, "-c", _WATCHER, command]).split()
    megabytes = int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Usage(float(seconds), f"{megabytes:,.0f} MB")
