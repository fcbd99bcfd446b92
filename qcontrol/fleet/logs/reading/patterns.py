"""The files that a name in a records file stands for. It may be a pattern with * or {time}."""

import glob
import os
import re
from collections.abc import Sequence

from qcontrol.fleet.logs.reading.spec import TableFile

_TIME = "{time}"
_WILDCARDS = re.compile(r"(\*|\{time\})")
_SUFFIX = re.compile(r"\.(csv|tsv|txt|xls[xmb]?|ods)(\.gz)?$", re.IGNORECASE)


def is_pattern(name: str) -> bool:
    return bool(_WILDCARDS.search(name))


def matching_files(folder: str, name: str) -> list[TableFile]:
    """In the order of their names, with a suffix in any case. A spreadsheet's lock files are no
    tables."""
    path = os.path.join(folder, name)
    if not is_pattern(name) or os.path.isfile(path):
        # On its own, "-" would be standard input.
        return [TableFile("./-" if path == "-" else path)] if os.path.exists(path) else []
    stem, suffix = _split(name)
    return [
        TableFile(os.path.join(folder, each), _time_in(_split(each)[0] if suffix else each, stem))
        for each in _found(folder, _glob(stem, in_any_case=False) + _glob(suffix, in_any_case=True))
    ]


def near_misses(folder: str, name: str, read: Sequence[str]) -> list[str]:
    """The files that only their letter case or their format keeps out, unless they are copies of
    some that are `read`."""
    stem, suffix = _split(name)
    if not suffix:
        return []
    taken = {_split(os.path.normpath(path))[0] for path in read}
    misses = []
    for each in _found(folder, _glob(stem, in_any_case=True) + ".*"):
        own_stem, own_suffix = _split(each)
        is_like = os.path.basename(stem) not in ("*", _TIME) or os.path.basename(each)[0].isdigit()
        if own_suffix and is_like and os.path.normpath(os.path.join(folder, own_stem)) not in taken:
            misses.append(each)
    return misses


def _split(name: str) -> tuple[str, str]:
    """Before and from the suffix of a table, if it has one."""
    found = _SUFFIX.search(name)
    return (name[: found.start()], found[0]) if found else (name, "")


def _glob(name: str, in_any_case: bool) -> str:
    pieces = _WILDCARDS.split(name)
    pattern = "".join("*" if is_pattern(each) else glob.escape(each) for each in pieces)
    if in_any_case:  # but not the letter of a drive, as in C:
        pattern = re.sub(r"[a-zA-Z](?!:)", lambda at: f"[{at[0]}{at[0].swapcase()}]", pattern)
    return re.sub(r"\*+", "*", pattern)


def _found(folder: str, pattern: str) -> list[str]:
    names = sorted(glob.glob(pattern, root_dir=folder or None))
    return [
        name
        for name in names
        if os.path.isfile(os.path.join(folder, name))
        and not os.path.basename(name).startswith("~$")
    ]


def _time_in(name: str, written: str) -> str | None:
    """Where a * before it leaves a choice, the time is what starts with a digit."""
    pieces = _WILDCARDS.split(written)
    if _TIME not in pieces:
        return None
    at = pieces.index(_TIME)
    parts = [".*?" if is_pattern(each) else re.escape(os.path.normcase(each)) for each in pieces]
    for time in (r"(\d.*?)", "(.*?)"):
        pattern = "".join([*parts[:at], time, *parts[at + 1 :]])
        if found := re.fullmatch(pattern, os.path.normcase(name)):
            return found[1] or name
    return name
