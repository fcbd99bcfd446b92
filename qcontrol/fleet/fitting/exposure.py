"""Time at risk. With one working state, the chance of failure is failures over exposure:

    p = (the failures under watch) / (the periods under watch, summed over the units).

A unit that has not failed can then only be in that state. So its watch may begin at any time, as at
`since` or at its age of entry (left truncation), and end at any time (right censoring). This module
says so in the log's entries, from which `pairs` follow as usual.

With several working states, the state at such a time is unknown. A unit then counts from its first
finding or renewal after it, which loses records but needs no guess at the state.
"""

from dataclasses import replace

import numpy as np

from qcontrol.fleet.fitting import sentences
from qcontrol.fleet.fitting.successive import are_before_since, has_had, has_had_a_row
from qcontrol.fleet.logs.log import BLANK, RUNNING, Log
from qcontrol.model.arrays import Flags, Indices
from qcontrol.time.rounding import SAME_TIME

_WORKING = 0


def only_fails(log: Log) -> bool:
    return log.has_failure and len(log.working_states) == 1 and log.clock.kind != "pairs"


def under_watch(log: Log) -> Log:
    """With a finding where each watch begins, if the state then can only be one."""
    if not only_fails(log):
        return log
    if (since := log.since) is not None:
        log = with_entries_at(_with_undated_units(log, since), since, _WORKING)
    # A watch may begin with a history, at `since`, or as the first sign of a life that is renewed.
    precedes_renewal = np.roll((log.state == BLANK) & ~log.fresh, -1)
    begins = log.fresh | np.roll(are_before_since(log), 1) | precedes_renewal
    begins &= (log.state == RUNNING) & ~log.revised
    return replace(log, state=np.where(begins, _WORKING, log.state))


def with_entries_at(log: Log, time: float, state: int) -> Log:
    """For each life that is under watch both before and after that time."""
    spans = (log.time[:-1] < time - SAME_TIME) & (log.time[1:] > time + SAME_TIME)
    after = np.flatnonzero(spans & ~log.fresh[1:]) + 1
    return log.with_implied(after, log.unit[after], time, state)


def survived_until_renewal(log: Log) -> Flags:
    """The renewals without a finding, up to which the unit is known not to have failed.

    A life that ended before the unit's first row counts only if the log has failures from such
    lives. Otherwise the log may be of today's units alone, and the latest build date counts.
    """
    is_renewal = (log.state == BLANK) & ~log.fresh
    is_built = is_renewal & log.implied
    end = log.time[~log.implied].max(initial=-np.inf) if log.until is None else log.until
    is_renewal &= ~is_built | (log.time <= end)
    follows_failure = has_had(log, log.failed)
    if (is_built & follows_failure).any():
        return np.asarray(is_renewal)
    return np.asarray(is_renewal & (~is_built | has_had_a_row(log)))


def _with_undated_units(log: Log, since: float) -> Log:
    """Those whose start nothing tells were in service then. But if all units have failed, they may
    be in the log for that reason, and must count only from their first failure."""
    if have_all_failed(log):
        return log
    if log.until is not None and log.until > since:
        unseen = units_without_entries(log)
        log = log.with_implied(log.unit.searchsorted(unseen), unseen, log.until, RUNNING)
    is_first = np.diff(log.unit, prepend=-1) != 0
    is_undated = is_first & (log.failed | (log.state == RUNNING)) & (log.time > since + SAME_TIME)
    (first,) = is_undated.nonzero()
    if not len(first):
        return log
    undated = [log.unit_names[unit] for unit in log.unit[first].tolist()]
    warning = sentences.taken_as_in_service(undated, log.clock.text(since))
    log = replace(log, fresh=log.fresh & ~is_undated, warnings=(*log.warnings, warning))
    return log.with_implied(first, log.unit[first], since, _WORKING, fresh=True)


def have_all_failed(log: Log) -> bool:
    return len(np.unique(log.unit[log.failed])) == len(log.units_present)


def units_without_entries(log: Log) -> Indices:
    has_entries = np.bincount(log.unit, minlength=len(log.unit_names)) > 0
    return np.asarray(log.units_present[~has_entries[log.units_present]])
