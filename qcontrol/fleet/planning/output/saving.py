"""Which file a name asks for, and writing it whole."""

import os
from collections.abc import Sequence
from importlib.util import find_spec

from qcontrol.errors import Place, error, missing_extra
from qcontrol.fleet.planning.results import Plan
from qcontrol.model.progress import Progress, silent
from qcontrol.output.files import write_all

_NEEDS = {".xlsx": ("xlsx", "openpyxl"), ".html": ("plot", "matplotlib")}  # an extra, a package


def checked_kind(path: str) -> str:
    """The file's suffix, if such a file can be made."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in _NEEDS:
        hint = "end its name in .xlsx for a workbook, or in .html for a page"
        raise error("a plan cannot be written to this kind of file", hint, Place(path))
    extra, package = _NEEDS[suffix]
    if not find_spec(package):
        raise missing_extra(f"a plan as {suffix}", extra, package, Place(path))
    return suffix


def save_plan(
    plan: Plan,
    output: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    progress: Progress = silent,
) -> None:
    """Write a plan to hand over. All of its files are written, or none.

    Args:
        plan: From `plan`.
        output: One file or several: a workbook if the name ends in .xlsx, a page if in .html.
        progress: Called with the rows of a workbook that are done, and their total.

    Raises:
        QcontrolError: If a file cannot be written, or needs a missing extra: qcontrol[xlsx] for a
            workbook, and qcontrol[plot] for a page.
    """
    paths = [
        os.fspath(each) for each in ([output] if isinstance(output, str | os.PathLike) else output)
    ]
    write_all(plan_files(plan, paths, progress))


def plan_files(plan: Plan, paths: Sequence[str], progress: Progress) -> dict[str, bytes]:
    """What each of these files holds."""
    kinds = [checked_kind(path) for path in paths]
    contents = {}
    if ".xlsx" in kinds:
        from qcontrol.fleet.planning.output.workbook import plan_workbook

        contents[".xlsx"] = plan_workbook(plan, progress)
    if ".html" in kinds:
        from qcontrol.fleet.planning.output.webpage import plan_webpage

        contents[".html"] = plan_webpage(plan).encode(errors="backslashreplace")
    return {path: contents[kind] for path, kind in zip(paths, kinds, strict=True)}
