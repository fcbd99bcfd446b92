"""The account of a records file as JSON."""

from qcontrol.fleet.logs.log import Log
from qcontrol.output.json_csv.json_objects import JsonObject


def account_fields(log: Log) -> JsonObject:
    notes: JsonObject = {"on_cut": dict(log.on_cut)} if log.on_cut else {}
    if log.unused_columns:
        notes["unused_columns"] = list(log.unused_columns)
    if not log.tables:
        return notes
    tables = [
        {"source": table.source, "holds": table.holds, "rows": {"total": table.rows, **table.fates}}
        for table in log.tables
    ]
    return {"tables": tables, "unmatched": dict(log.unmatched)} | notes
