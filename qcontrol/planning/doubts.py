"""The units that a plan leaves out, or cannot be sure of."""

import numpy as np

from qcontrol.errors import counted, listing
from qcontrol.model.arrays import Flags
from qcontrol.model.log import Log
from qcontrol.model.results import Solution
from qcontrol.planning.fleet import Fleet

_REASONS = {
    "no finding": "without a usable finding",
    "failed": "that failed and stayed so",
    "no size": "without a size",
    "no problem": "in a group that has no problem",
}


def stale_units(solution: Solution, fleet: Fleet) -> Flags:
    """Unseen for over three times the policy's longest wait, or so long that it should have
    failed."""
    if solution.chart:
        waits = np.array([step.interval for step in solution.chart.steps])
    else:
        waits = solution.decisions.interval[~solution.decisions.revise]
    is_stale = (fleet.elapsed > max(3 * waits.max(), 5)) | (fleet.survival < 0.01)
    return np.asarray(is_stale[fleet.situation])


def about_units(
    log: Log, today: float, skipped: dict[str, list[str]], stale: list[str]
) -> list[str]:
    warnings = [
        f"left out {counted(len(units), 'unit')} {_REASONS[reason]}: {listing(units)}"
        for reason, units in skipped.items()
    ]
    if stale:
        warnings.append(
            f"{counted(len(stale), 'unit')} went unseen for far too long, and may be gone or "
            f"renewed; the plan takes the records as they are: {listing(stale)}"
        )
    later = sum(
        int((part.time[~part.implied] > today + 1e-9).sum())
        for part in log.groups.values() or [log]
    )
    if later:
        warnings.append(f"left out {counted(later, 'row')} after {log.clock.text(today)}")
    return warnings
