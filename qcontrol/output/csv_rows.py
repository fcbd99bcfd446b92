"""Results as CSV. Each row is cut from the JSON record, so that the two cannot disagree."""

import csv
import io
from collections.abc import Iterable, Sequence

from qcontrol.model.results import Costs, Rates
from qcontrol.output.records import Record
from qcontrol.output.words import visible


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def with_header(rows: Sequence[Record]) -> str:
    return csv_text([list(rows[0]), *(list(row.values()) for row in rows)])


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    # A spreadsheet runs a cell that starts like a formula; an apostrophe keeps it text.
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + visible(value)


def _picked(record: Record, *keys: str) -> Record:
    return {key: record.get(key) for key in keys}


def _split(record: Record) -> Record:
    costs, rates = record.get("costs", {}), record.get("rates", {})
    row = {f"cost_{cause}": costs.get(cause) for cause in Costs._fields}
    return row | _picked(rates, *Rates._fields) | _picked(record, "availability")


def _policy_in_brief(record: Record, is_paper: bool) -> Record:
    policy = record.get("policy", [{}])
    new = policy[-1 if is_paper else 0]
    revised = "; ".join(entry["state"] for entry in policy if entry.get("revise"))
    return {"revise": revised, "interval_from_new": new.get("interval"), "then": new.get("then")}


def state_rows(record: Record) -> list[Record]:
    """`solve` and `evaluate`: a row for each state, with the totals repeated."""
    totals = ("average_cost", "lower_bound", "optimal_cost", "saving", "saving_percent")
    present = _picked(record, *(key for key in totals if key in record))
    return [entry | present for entry in record["policy"]]


def summary_row(record: Record, is_paper: bool) -> Record:
    """One solved problem."""
    row = _picked(record, "average_cost", "lower_bound", "iterations")
    row |= _policy_in_brief(record, is_paper) | _split(record)
    return row | {"warnings": "; ".join(record.get("warnings", ()))}


def check_row(record: Record) -> Record:
    states = len(record["states"]) if "states" in record else None
    row = {"valid": "error" not in record, "form": record.get("form"), "states": states}
    return row | {"warnings": "; ".join(record.get("warnings", ()))}


def fleet_row(record: Record, row: Record) -> Record:
    error = record.get("error", {}).get("message")
    return _picked(record, "source", "source_line", "name") | row | {"error": error}


def sweep_row(record: Record, is_paper: bool) -> Record:
    ends = _picked(record, "from", "to", "cost_from", "cost_to") if "from" in record else {}
    return dict(record["set"] | ends | summary_row(record, is_paper))


def trace_rows(record: Record) -> list[Record]:
    return [
        _picked(step, "step", "average_cost")
        | {"state": entry["state"], record["values_are"]: step["values"][at]}
        | entry
        | {f"{side}_cost": step[side][at] for side in ("keep", "revise") if side in step}
        for step in record["steps"]
        for at, entry in enumerate(step["next_policy"])
    ]


def comparison_rows(record: Record, is_paper: bool) -> list[Record]:
    return [
        _picked(rule, "rule", "average_cost", "extra_cost")
        | _policy_in_brief(rule, is_paper)
        | _split(rule)
        for rule in record["rules"]
    ]


def simulation_rows(record: Record) -> list[Record]:
    low, high = record["confidence_interval"]
    row = {"average_cost": record["average_cost"], "low": low, "high": high}
    row |= _picked(record, "exact_cost", "periods", "seed") | _split(record)
    for total in ("total_cost", "failures") if "horizon" in record else ():
        row |= {f"horizon_{total}_{key}": value for key, value in record["horizon"][total].items()}
    return [row]


def matrix_csv(record: Record) -> str:
    rows = zip(record["states"], record["transitions"], strict=True)
    return csv_text([["from", *record["states"]], *([name, *row] for name, row in rows)])


def streamed(row: Record, is_first: bool) -> str:
    return with_header([row]) if is_first else csv_text([list(row.values())])
