"""The account of a records file: what became of each table's rows, and the units that differ."""

from collections import Counter
from itertools import groupby

from qcontrol.caller import option
from qcontrol.errors import counted, listing, quoted
from qcontrol.fleet.logs.log import SIDES_OF_A_CUT, Log, TableAccount

_HOLDS = {"inventory": "units", "committed": "committed work"}
_FATES = {
    "findings": "with a finding",
    "work": "with work alone",
    "blank": "without a state",
    "jobs": "with work",
    "no_work": "dropped as no work",
    "unmatched": "of a unit that is in no other table",
    "inspected": "with findings",
    "never_inspected": "never inspected",
    "filtered": "left out by 'where'",
    "summary": "left out as a total",
    "no_units": "with a count of 0",
    "undated": "without a time",
}
_UNMATCHED = {
    "never_inspected": "In the inventory, but never inspected",
    "not_in_inventory": "Inspected, but not in the inventory",
    "only_in_work": "Only in the work",
    "only_in_committed": "Only in the committed work",
}
_MOST_NAMED = 4


def account_lines(log: Log, is_brief: bool = False) -> list[str]:
    """A brief account has one line for all tables of a kind."""
    lines = [f"{log.source} names {counted(len(log.tables), 'table')}:"] if log.tables else []
    for source, holds, rows, fates in _summed(log) if is_brief else log.tables:
        parts = [f"{count:,} {_FATES[fate]}" for fate, count in fates.items()]
        detail = f": {listing(parts)}" if parts else ""
        lines.append(f"  {source}, {counted(rows, 'row')} of {_HOLDS.get(holds, holds)}{detail}")
    for why, names in log.unmatched.items():
        units = counted(len(names), "unit")
        lines.append(f"{_UNMATCHED[why]}: {units} ({listing(names, _MOST_NAMED)}).")
    return lines + reading_notes(log)


def reading_notes(log: Log) -> list[str]:
    """What is no flaw, but may not be what the user meant."""
    lines = []
    for side, rows in log.on_cut.items():
        other = next(each for each in SIDES_OF_A_CUT if each != side)
        lines.append(
            f"Exactly on a cut: {counted(rows, 'score')}, taken as the {side} state; "
            f"for the {other}, give {option('on_cut', other)}."
        )
    if log.unused_columns:
        lines.append(
            f"Numbers that were not used: {quoted(log.unused_columns)}. For units in a row, give "
            f"{option('count')}; for the age at which the watch began, {option('entry')}."
        )
    return lines


def _summed(log: Log) -> list[TableAccount]:
    accounts = []
    for holds, alike in groupby(log.tables, lambda table: table.holds):
        tables = list(alike)
        fates = sum((Counter(table.fates) for table in tables), Counter[str]())
        sources = listing([table.source for table in tables], most=2)
        accounts.append(TableAccount(sources, holds, sum(table.rows for table in tables), fates))
    return accounts
