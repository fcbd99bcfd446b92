"""The units that a plan leaves out, or cannot be sure of."""

from collections import Counter

import numpy as np

from qcontrol.errors import counted, listing
from qcontrol.model import sentences
from qcontrol.model.arrays import Flags
from qcontrol.model.log import SAME_TIME, Log
from qcontrol.model.results import Solution
from qcontrol.planning.fleet import Fleet

_REASONS = {
    "no finding": "without a usable finding",
    "failed": "that failed and stayed so",
    "no size": "without a size",
    "no problem": "in a group that has no problem",
    "not in inventory": "that the inventory does not list",
}


def stale_units(solution: Solution, fleet: Fleet, log: Log) -> Flags:
    """Overdue, and unseen for over three of the log's longer gaps; or unseen for so long that the
    unit should have failed. In a log without gaps, the policy's longest wait stands in."""
    if solution.chart:
        longest = max(step.interval for step in solution.chart.steps)
        due_after = np.full(len(fleet.elapsed), longest)
    else:
        waits = np.where(solution.decisions.revise, 0, solution.decisions.interval)
        longest, due_after = waits.max(), waits[fleet.known]
    is_pair = ~log.fresh[1:] & ~log.implied[1:] & ~log.implied[:-1]
    gaps = np.diff(log.time)[is_pair]
    usual = np.quantile(gaps, 0.9) if len(gaps) else longest
    is_late = (fleet.elapsed > due_after) & (fleet.elapsed > max(3 * usual, 5))
    return np.asarray((is_late | (fleet.survival < 0.01))[fleet.situation])


def about_units(
    log: Log, today: float, fleets: list[Fleet], skipped: dict[str, list[str]], stale: list[str]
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
    if repeated := _in_several_groups(log, fleets, skipped):
        warnings.append(
            f"the rows of {counted(len(repeated), 'unit')} are in several groups at once, and "
            f"count as another unit in each: {listing(repeated)}"
        )
    unseen = [unit for each in fleets for unit in each.unit[each.is_unseen[each.situation]]]
    if unseen:
        warnings.append(sentences.never_inspected([log.unit_names[unit] for unit in unseen]))
    if len(log.committed.kind):
        warnings.append(sentences.committed_ignored(len(log.committed.kind)))
    if later := sum(int((part.jobs.time > today + SAME_TIME).sum()) for part in log.parts):
        warnings.append(sentences.jobs_after_today(later, log.clock.text(today)))
    later = sum(int((part.time[~part.implied] > today + SAME_TIME).sum()) for part in log.parts)
    if later:
        warnings.append(f"left out {counted(later, 'row')} after {log.clock.text(today)}")
    return warnings


def _in_several_groups(log: Log, fleets: list[Fleet], skipped: dict[str, list[str]]) -> list[str]:
    if not log.groups:
        return []
    counts = Counter(log.unit_names[unit] for fleet in fleets for unit in fleet.unit.tolist())
    for names in skipped.values():
        counts.update(names)
    return [name for name, count in counts.items() if count > 1]
