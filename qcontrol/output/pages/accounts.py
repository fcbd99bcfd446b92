"""The account of a records file: what became of each table's rows, and the units that differ."""

from qcontrol.errors import counted, listing
from qcontrol.model.log import Log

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
}
_UNMATCHED = {
    "never_inspected": "In the inventory, but never inspected",
    "not_in_inventory": "Inspected, but not in the inventory",
    "only_in_work": "Only in the work",
    "only_in_committed": "Only in the committed work",
}
_MOST_NAMED = 4


def account_lines(log: Log) -> list[str]:
    lines = [f"{log.source} names {counted(len(log.tables), 'table')}:"] if log.tables else []
    for source, holds, rows, fates in log.tables:
        parts = [f"{count:,} {_FATES[fate]}" for fate, count in fates.items()]
        detail = f": {listing(parts)}" if parts else ""
        lines.append(f"  {source}, {counted(rows, 'row')} of {_HOLDS.get(holds, holds)}{detail}")
    for why, names in log.unmatched.items():
        units = counted(len(names), "unit")
        lines.append(f"{_UNMATCHED[why]}: {units} ({listing(names, _MOST_NAMED)}).")
    return lines
