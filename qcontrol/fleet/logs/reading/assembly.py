"""From the parts that were read to one log, or one for each group, with an account of each row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Place, error
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.log import (
    BLANK,
    NO_JOBS,
    NO_WORK,
    SIDES_OF_A_CUT,
    Finding,
    Inventory,
    Jobs,
    Log,
    TableAccount,
    kinds_to_leave_out,
)
from qcontrol.fleet.logs.reading.entries import (
    build_entries,
    entries_of,
    history,
    in_order,
    jobs_in_order,
    spare_builds,
    with_births,
    with_watch_starts,
)
from qcontrol.fleet.logs.reading.inventory import InventoryPart, cells_by_unit
from qcontrol.fleet.logs.reading.joined import NO_GROUP, Joined, number_units
from qcontrol.fleet.logs.reading.parts import LogPart
from qcontrol.fleet.logs.reading.positions import position_warnings
from qcontrol.fleet.logs.reading.repeats import without_repeats
from qcontrol.fleet.logs.reading.spec import Description, LogSpec
from qcontrol.fleet.logs.reading.times import option_time
from qcontrol.fleet.logs.reading.units import UNKNOWN
from qcontrol.model.arrays import Flags
from qcontrol.time.clock import Clock

_MOST_GROUPS = 10_000


def assembled(
    description: Description,
    parts: Sequence[LogPart],
    inventories: Sequence[InventoryPart],
    clock: Clock,
    findings: tuple[Finding, ...],
    treatments: Sequence[str],
) -> Log:
    spec = description.whole
    found = [part for part in parts if part.spec.holds == "findings"]
    index, strangers = number_units(found, inventories, parts[len(found) :])
    joined = Joined([part for part in parts if part.spec.holds != "committed"], index.names)
    read: list[LogPart | InventoryPart] = [*parts, *inventories]
    warnings = [*description.warnings, *(text for part in read for text in part.records.warnings)]
    warnings += [*index.warnings, *map(sentences.work_of_strangers, strangers, strangers.values())]
    for part in parts[len(found) :]:
        warnings += position_warnings(part, index.names)
    if spec.until is not None and not spec.has_failure:
        warnings.append(sentences.idle_until())

    # A row of work counts only if it has work, and a unit that is known.
    is_counted = joined.is_used | ~joined.is_job
    no_indices = np.empty(0, dtype=np.intp)
    no_flags = np.empty(0, dtype=bool)
    inventory = _inventory(inventories, len(index.names))
    whole = Log(
        source=description.records_file or found[0].records.source,
        states=spec.all_states,
        has_failure=spec.has_failure,
        unit=no_indices,
        time=np.empty(0),
        state=no_indices,
        revised=no_flags,
        rows=int(is_counted.sum()),
        blank_rows=0,
        warnings=tuple(warnings),
        fresh=no_flags,
        implied=no_flags,
        clock=clock,
        unit_names=index.names,
        units_present=no_indices,
        sizes=joined.sizes(inventories),
        stays_failed=spec.stays_failed or all(part.are_lives for part in found),
        findings=findings,
        treatments=tuple(treatments),
        committed=_committed(parts),
        since=None if spec.since is None else option_time(clock, "since", spec.since),
        until=_end_of(joined, spec, clock),
        inventory=inventory,
        leave_out=kinds_to_leave_out(spec.leave_out),
        shown={**(inventory.shown if inventory else {}), **joined.shown()},
        on_cut=_on_cut(found),
        counts=joined.counts(),
        unused_columns=tuple(dict.fromkeys(name for part in found for name in part.unused_columns)),
    )
    if description.records_file:
        whole = _with_accounts(whole, joined, read, strangers)
    with description.tables[0].reporting():
        if description.has_groups:
            return _in_groups(is_counted, whole, joined, inventories, spec)
        every_unit = np.ones(len(index.names), dtype=bool)
        return _log_of(is_counted, every_unit, whole, joined, inventories, spec)


def _in_groups(
    is_counted: Flags,
    whole: Log,
    joined: Joined,
    inventories: Sequence[InventoryPart],
    spec: LogSpec,
) -> Log:
    names, of_record, of_unit = joined.groups(inventories)
    present = np.union1d(of_record[is_counted], of_unit).tolist()
    if len(present) > _MOST_GROUPS:
        message = f"{option('by')} makes {len(present):,} groups; the limit is {_MOST_GROUPS:,}"
        raise error(message)
    is_lost = np.zeros(len(of_unit), dtype=bool)
    is_lost[joined.unit[joined.is_used & (of_record == NO_GROUP)]] = True
    if whole.inventory:
        is_lost |= whole.inventory.is_listed & (of_unit == NO_GROUP)
    if is_lost.any():
        lost = [whole.unit_names[unit] for unit in np.flatnonzero(is_lost).tolist()]
        whole = replace(whole, warnings=(*whole.warnings, sentences.units_without_group(lost)))
    numbers = {names[group]: group for group in present if group != NO_GROUP}
    groups = {
        name: _log_of(
            is_counted & (of_record == group), of_unit == group, whole, joined, inventories, spec
        )
        for name, group in sorted(numbers.items())
    }
    return replace(whole, groups=groups)


def _log_of(
    members: Flags,
    units: Flags,
    whole: Log,
    joined: Joined,
    inventories: Sequence[InventoryPart],
    spec: LogSpec,
) -> Log:
    """The log of some of the records, and of these `units` of the inventory."""
    entries = entries_of(joined, members)
    spare = spare_builds(joined, members, all_ran_on=whole.until is not None)
    entries = in_order(entries.followed_by(build_entries(inventories, units, spare, entries)))
    entries = without_repeats(entries, whole, joined, spec.repeats)
    warnings = list(whole.warnings)
    pairs = joined.parts[0]
    if pairs.earlier_state is not None and pairs.gap is not None:
        starts = pairs.earlier_state[entries.record]
        if whole.has_failure:
            starts[starts == len(whole.states) - 1] = 0  # a repair makes the unit new
        each = np.arange(len(starts))
        began = entries.time - pairs.gap[entries.record]
        entries = entries.inserted(each, entries.implied(each, began, starts))
    if joined.born is not None:
        entries = with_births(entries, joined, joined.born, spec.only_fails, warnings)
    if joined.entered is not None:
        entries = with_watch_starts(entries, joined.entered)

    is_present = np.bincount(joined.unit[members], minlength=len(units)) > 0
    is_present &= ~joined.is_nameless
    if whole.inventory:
        is_present |= whole.inventory.is_listed & units
    is_treated = members & (joined.work >= 0)
    has_no_state = members & (joined.state == BLANK)
    work_rows = int(np.count_nonzero(has_no_state & (joined.work != NO_WORK)))
    undated_rows = int(np.count_nonzero(members & joined.is_undated))
    part = replace(
        whole,
        rows=int(members.sum()),
        blank_rows=int(has_no_state.sum()) - work_rows - undated_rows,
        undated_rows=undated_rows,
        work_rows=work_rows,
        warnings=tuple(warnings),
        units_present=np.flatnonzero(is_present),
        jobs=jobs_in_order(
            joined.unit[is_treated], joined.time[is_treated], joined.work[is_treated]
        ),
    )
    return history(entries, part, joined)


def _end_of(joined: Joined, spec: LogSpec, clock: Clock) -> float | None:
    """The time until which every unit ran, if that was given."""
    if spec.until is None:
        return None
    end = option_time(clock, "until", spec.until)
    last = joined.time[joined.is_used].max(initial=end)
    if clock.end_of_day(end, spec.until) < last:
        message = f"the log goes on until {clock.text(last)}"
        raise error(message, "give a later time", Place(option("until", spec.until)))
    return float(last)


def _on_cut(parts: Sequence[LogPart]) -> dict[str, int]:
    rows: Counter[str] = Counter()
    for part in parts:
        if part.findings and part.findings.scored.rows_on_cut:
            rows[part.spec.on_cut or SIDES_OF_A_CUT[0]] += part.findings.scored.rows_on_cut
    return dict(rows)


def _committed(parts: Sequence[LogPart]) -> Jobs:
    tables = [
        Jobs(part.unit, part.time, part.work.astype(np.intp)).take(
            part.is_used & (part.unit != UNKNOWN)
        )
        for part in parts
        if part.spec.holds == "committed"
    ]
    return jobs_in_order(*map(np.concatenate, zip(NO_JOBS, *tables, strict=True)))


def _inventory(parts: Sequence[InventoryPart], units: int) -> Inventory | None:
    if not parts:
        return None
    is_listed = np.zeros(units, dtype=bool)
    for part in parts:
        is_listed[part.unit] = True
    return Inventory(is_listed, cells_by_unit(parts, units))


def _with_accounts(
    log: Log,
    joined: Joined,
    parts: Sequence[LogPart | InventoryPart],
    strangers: dict[str, list[str]],
) -> Log:
    is_inspected = np.zeros(len(log.unit_names), dtype=bool)
    is_inspected[joined.unit[joined.is_used & (joined.state >= 0)]] = True
    units = {"never_inspected": np.zeros(len(is_inspected), dtype=bool)}
    if log.inventory:
        units["never_inspected"] = log.inventory.is_listed & ~is_inspected
        units["not_in_inventory"] = is_inspected & ~log.inventory.is_listed
    unmatched = {
        why: [log.unit_names[unit] for unit in np.flatnonzero(flags).tolist()]
        for why, flags in units.items()
        if flags.any()
    }
    unmatched |= {f"only_in_{holds}": names for holds, names in strangers.items()}
    tables = [account for part in parts for account in _accounts(part, is_inspected)]
    return replace(log, tables=tuple(tables), unmatched=unmatched)


def _accounts(part: LogPart | InventoryPart, is_inspected: Flags) -> list[TableAccount]:
    if isinstance(part, InventoryPart):
        fates = {"inspected": is_inspected[part.unit], "never_inspected": ~is_inspected[part.unit]}
    elif part.spec.holds == "findings":
        has_state = part.state != BLANK
        fates = {"findings": has_state, "work": part.is_used & ~has_state, "blank": ~part.is_used}
    else:
        is_known = part.unit != UNKNOWN
        fates = {"jobs": part.is_used & is_known, "unmatched": part.is_used & ~is_known}
        fates["no_work"] = ~part.is_used
    if isinstance(part, LogPart) and part.is_undated is not None:
        fates = {fate: flags & ~part.is_undated for fate, flags in fates.items()}
        fates["undated"] = part.is_undated
    records = part.records
    counts = {fate: records.count_by_table(flags) for fate, flags in fates.items()}
    counts |= records.left_out
    accounts = []
    for at, (table, rows) in enumerate(zip(records.tables, records.rows_by_table, strict=True)):
        own = {fate: by_table[at] for fate, by_table in counts.items()}
        present = {fate: count for fate, count in own.items() if count}
        accounts.append(TableAccount(table.source, part.spec.holds, rows, present))
    return accounts
