"""Several findings of one unit at one time, as one."""

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Fault, QcontrolError, counted
from qcontrol.fleet.logs.log import BLANK, Log
from qcontrol.fleet.logs.reading.entries import AFTER_WORK, Entries
from qcontrol.fleet.logs.reading.joined import Joined
from qcontrol.model.arrays import Flags, Floats, Indices, numbered
from qcontrol.reading.values import shortened

_MOST_SHOWN = 5  # conflicts, since one option settles them all


def without_repeats(entries: Entries, log: Log, joined: Joined, rule: str | None) -> Entries:
    """The entries are in order. `log` has the states and the findings."""
    is_tied = entries.is_at_same_time & (np.diff(entries.turn, prepend=-1) == 0)
    is_tied &= entries.state >= 0
    (tied,) = (is_tied | np.roll(is_tied, -1)).nonzero()
    is_spare = np.zeros(len(is_tied), dtype=bool)
    if len(tied):
        # Readings by different methods are no repeats: both count.
        methods = [None] * len(log.states) + [finding.method for finding in log.findings]
        method = np.array([methods.index(each) for each in methods])[entries.state[tied]]
        _, group = numbered(np.cumsum(~is_tied[tied]) * len(methods) + method)
        _, first = np.unique(group, return_index=True)
        state = _combined(entries.take(tied), group, first, log, joined, rule)
        is_spare[tied] = True
        is_spare[tied[first]] = False
        entries.state[tied[first]] = state
        if joined.severity is not None:
            records = entries.record[tied]
            joined.severity[records[first]] = _one_score(joined.severity[records], group, rule)
        # A revision follows all that was found at its time.
        moment = np.cumsum(~is_tied[tied])
        is_revised = np.bincount(moment, entries.revised[tied]) > 0
        is_last = np.diff(moment[np.sort(first)], append=0) != 0
        entries.revised[tied] = False
        entries.revised[tied[np.sort(first)[is_last]]] = is_revised[1:]
    if is_spare.any():
        entries = entries.without(is_spare)
    return _with_revisions_joined(entries) if joined.names_work or log.inventory else entries


def _with_revisions_joined(entries: Entries) -> Entries:
    """A revision in a row of its own, as if it stood beside the finding of that time."""
    is_bare = (entries.state == BLANK) & entries.is_at_same_time & (entries.turn != AFTER_WORK)
    (bare,) = is_bare.nonzero()
    entries.revised[bare - 1] = True
    return entries.without(is_bare) if len(bare) else entries


def _combined(
    tied: Entries, group: Indices, first: Indices, log: Log, joined: Joined, rule: str | None
) -> Indices:
    """The one finding of each group."""
    leader = first[group]
    differs = tied.state != tied.state[leader]
    if rule is None and not joined.names_work:
        differs |= tied.revised != tied.revised[leader]
    rank = _ranks(log)[tied.state]
    if rule is not None:
        differs &= (np.isnan(rank) | np.isnan(rank[leader])) & (rule != "last")
    if differs.any():
        conflicts = np.flatnonzero(differs)
        *faults, last = (_conflict(joined, tied, at, leader[at]) for at in conflicts[:_MOST_SHOWN])
        if len(conflicts) > _MOST_SHOWN:
            more = counted(len(conflicts) - _MOST_SHOWN, "more row")
            last = last._replace(message=f"{last.message}; and likewise {more}")
        raise QcontrolError(*faults, last._replace(hint=_remedy(rule, log, joined)))

    chosen = np.empty(len(first), dtype=np.intp)
    order = np.arange(len(group)) if rule == "last" else np.lexsort((tied.state, rank))
    chosen[group[order]] = tied.state[order]  # the last one that is assigned stays
    if rule != "mean":
        return chosen
    # A failure is no opinion, and neither it nor a reading can be averaged.
    is_odd: Flags = tied.state >= len(log.working_states)
    of_states = np.floor(np.bincount(group, np.nan_to_num(rank)) / np.bincount(group) + 0.5)
    of_scores = joined.bands_of_means(tied.record, group)
    means = np.where(np.bincount(group, is_odd) > 0, chosen, of_states.astype(np.intp))
    return np.where((of_scores == BLANK) | (chosen >= len(log.states)), means, of_scores)


def _one_score(severity: Floats, group: Indices, rule: str | None) -> Floats:
    """The score that goes with the one finding of each group."""
    scores = np.bincount(group, severity) / np.bincount(group)
    if rule in ("worst", "last"):
        order = np.arange(len(group)) if rule == "last" else severity.argsort()
        scores[group[order]] = severity[order]
    return scores


def _ranks(log: Log) -> Floats:
    """How bad each finding is; NaN for a reading that is not among the states."""
    position = {name: float(at) for at, name in enumerate(log.states)}
    others = [np.mean([position.get(name, np.nan) for name in each.names]) for each in log.findings]
    return np.array([*position.values(), *others])


def _conflict(joined: Joined, tied: Entries, at: int, other: int) -> Fault:
    record = int(tied.record[at])
    place = joined.place("state", record)
    earlier = joined.place("state", int(tied.record[other])).seen_from(place)
    unit = shortened(joined.unit_names[tied.unit[at]], 80)
    time = joined.text("time", record) or joined.text("age", record)
    message = f"this row conflicts with {earlier}: both are unit '{unit}' at time {time}"
    return Fault(message, "", place)


def _remedy(rule: str | None, log: Log, joined: Joined) -> str:
    if rule is not None:
        return f"these readings have no order, so only {option('repeats', 'last')} can choose"
    hint = (
        f"to combine them, add {option('repeats', 'mean')}, worst or last; a failure or a revision "
        f"needs no second row; if they are different units, name each column in {option('unit')}"
    )
    if log.clock.kind in ("numbers", "ages") and any(part.renews.any() for part in joined.parts):
        hint += f"; if the times start again at each renewal, add {option('meter_restarts', True)}"
    return hint
