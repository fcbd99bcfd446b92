"""The units that a plan cannot be sure of: those never rated, and those that may be gone."""

import numpy as np

from qcontrol.fleet.logs.log import Log
from qcontrol.fleet.planning.units.fleet import Fleet
from qcontrol.model.arrays import Flags
from qcontrol.model.results import Solution
from qcontrol.time.rounding import SAME_TIME
from qcontrol.time.timeline import Timeline

_SURVEY_LASTS = 1 - 1e-6  # periods
_NEARLY_ALL = 0.8


def stale_units(solution: Solution, fleet: Fleet, log: Log, timeline: Timeline) -> Flags:
    """Overdue, and unseen for over three of the log's longer gaps; unseen for so long that the unit
    should have failed; or missed by the last survey. In a log without gaps, the policy's longest
    wait stands in for them."""
    if solution.chart:
        longest = max(step.interval for step in solution.chart.steps)
        due_after = np.full(len(fleet.elapsed), longest)
    else:
        waits = np.where(solution.decisions.revise, 0, solution.decisions.interval)
        longest = waits.max()
        due_after = waits[fleet.known]
    is_pair = ~log.fresh[1:] & ~log.implied[1:] & ~log.implied[:-1]
    gaps = np.diff(log.time)[is_pair]
    usual = np.quantile(gaps, 0.9) if len(gaps) else longest
    is_late = (fleet.elapsed > due_after) & (fleet.elapsed > max(3 * usual, 5))
    is_lost = (is_late | (fleet.survival < 0.01))[fleet.situation]
    return np.asarray(is_lost | _missed_by_last_survey(log, timeline.known_until)[fleet.unit])


def unrated_units(log: Log, timeline: Timeline) -> Flags:
    """For each unit of the log: whether it has no finding by today."""
    is_unrated = np.ones(len(log.unit_names), dtype=bool)
    for part in log.parts:
        is_finding = (part.state >= 0) & ~part.implied
        is_unrated[part.unit[is_finding & (part.time <= timeline.known_until + SAME_TIME)]] = False
    return is_unrated


def _missed_by_last_survey(log: Log, known_until: float) -> Flags:
    """For each unit of the log. The last period with findings is a survey if it saw again nearly
    all other units that were seen before. An inventory vouches for its units."""
    is_row = ~log.implied & (log.time <= known_until + SAME_TIME)
    last_found = log.time.max(where=is_row & (log.state >= 0), initial=-np.inf)
    is_recent = log.time > last_found - _SURVEY_LASTS
    seen_before = np.bincount(log.unit[is_row & ~is_recent], minlength=len(log.unit_names)) > 0
    seen_last = np.bincount(log.unit[is_row & is_recent], minlength=len(log.unit_names)) > 0
    again = np.count_nonzero(seen_before & seen_last)
    is_survey = again > 0 and again >= _NEARLY_ALL * (np.count_nonzero(seen_before) - 1)
    return np.asarray(seen_before & ~seen_last & (is_survey and not log.inventory))
