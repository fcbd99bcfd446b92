"""The files that a name in a records file stands for. It may be a pattern with * or {time}."""

import glob
import os
import re

from qcontrol.reading.logs.spec import TableFile

_TIME = "{time}"
_WILDCARDS = re.compile(r"(\*|\{time\})")


def is_pattern(name: str) -> bool:
    return bool(_WILDCARDS.search(name))


def matching_files(folder: str, name: str) -> list[TableFile]:
    """In the order of their names. A spreadsheet's lock files are no tables."""
    path = os.path.join(folder, name)
    if not is_pattern(name) or os.path.isfile(path):
        # On its own, "-" would be standard input.
        return [TableFile("./-" if path == "-" else path)] if os.path.exists(path) else []
    pieces = _WILDCARDS.split(name)
    pattern = "".join("*" if is_pattern(piece) else glob.escape(piece) for piece in pieces)
    names = sorted(glob.glob(re.sub(r"\*+", "*", pattern), root_dir=folder or None))
    files = [TableFile(os.path.join(folder, each), _time_in(each, pieces)) for each in names]
    return [
        file
        for file in files
        if os.path.isfile(file.path) and not os.path.basename(file.path).startswith("~$")
    ]


def _time_in(name: str, pieces: list[str]) -> str | None:
    """Where a * before it leaves a choice, the time is what starts with a digit."""
    if _TIME not in pieces:
        return None
    at = pieces.index(_TIME)
    parts = [".*?" if is_pattern(each) else re.escape(os.path.normcase(each)) for each in pieces]
    for time in (r"(\d.*?)", "(.*?)"):
        pattern = "".join([*parts[:at], time, *parts[at + 1 :]])
        if found := re.fullmatch(pattern, os.path.normcase(name)):
            return found[1] or name
    return name
