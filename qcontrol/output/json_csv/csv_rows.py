"""Results as CSV. Each row is cut from the JSON object, so that the two cannot disagree."""

import csv
import io
from collections.abc import Iterable, Sequence

from qcontrol.errors import visible
from qcontrol.model.results import Costs, Rates
from qcontrol.output.json_csv.json_objects import JsonObject

EXTENSIONS = (
    "group",
    "present_cost",
    "equivalent_cost",
    "gap",
    "steps",
    "treatments",
    "cost_treatment",
)
CALENDAR = ("period", "periods_per_year")
LIMITS = ("gap", "limit_cost")
_PER_TIME_UNIT = ("time_unit", "cost_per_time_unit", "periods_per_time_unit")


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def columns_of(rows: Iterable[JsonObject]) -> list[str]:
    """Those that came with a later release follow all the others, whichever row has them."""
    columns = dict.fromkeys(key for row in rows for key in row)
    return sorted(columns, key=lambda column: column in _PER_TIME_UNIT)


def with_header(rows: Sequence[JsonObject]) -> str:
    columns = columns_of(rows)
    return csv_text([columns, *([row.get(key) for key in columns] for row in rows)])


class Stream:
    """Rows that are written as they come, under the columns of the first."""

    def __init__(self, extra: Iterable[str]) -> None:
        """`extra` are the columns that only some problems fill."""
        self._extra = dict.fromkeys(extra)
        self._columns: list[str] = []

    def text(self, row: JsonObject) -> str:
        if not self._columns:
            self._columns = columns_of([row, self._extra])
            return csv_text([self._columns]) + self.text(row)
        return csv_text([[row.get(key) for key in self._columns]])

    def lost(self, row: JsonObject) -> list[str]:
        return [key for key in row if key not in self._columns]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    # A spreadsheet runs a cell that starts like a formula; an apostrophe keeps it text.
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{visible(value)}" if is_formula else visible(value)


def _picked(data: JsonObject, *keys: str) -> JsonObject:
    return {key: data.get(key) for key in keys}


def _present(data: JsonObject, *keys: str) -> JsonObject:
    return {key: data[key] for key in keys if key in data}


def _last_columns(data: JsonObject) -> JsonObject:
    """What the figures count in, where the file does not fix that; and what limits on risk cost."""
    calendar = _present(data, *CALENDAR) if data.get("continuous") else {}
    return calendar | _present(data, "limit_cost")


def _split(data: JsonObject) -> JsonObject:
    costs = data.get("costs", {})
    rates = data.get("rates", {})
    row = {f"cost_{cause}": costs.get(cause) for cause in Costs._fields}
    row |= _picked(rates, *Rates._fields) | _picked(data, "availability")
    if "treatment" in costs:
        used = [f"{name}: {rate:.6g}" for name, rate in rates["treatments"].items() if rate]
        row |= {"cost_treatment": costs["treatment"], "treatments": "; ".join(used)}
    return row | _present(data, "present_cost", "equivalent_cost", "gap")


def _policy_in_brief(data: JsonObject, step: int) -> JsonObject:
    if "chart" in data:
        first = data["chart"][0]
        row = {"revise": None, "interval_from_new": first["interval"], "then": first["inspection"]}
        return row | {"steps": len(data["chart"])}
    policy = data.get("policy", [{}])
    new = policy[::step][0]
    revised = "; ".join(entry["state"] for entry in policy if entry.get("revise"))
    return {"revise": revised, "interval_from_new": new.get("interval"), "then": new.get("then")}


def state_rows(data: JsonObject) -> list[JsonObject]:
    """`solve` and `evaluate`: a row for each state or outcome, with the totals repeated."""
    totals = ("average_cost", "lower_bound", "optimal_cost", "saving", "saving_percent")
    present = _present(data, *totals, "present_cost", "equivalent_cost", "gap", *_PER_TIME_UNIT)
    if "policy" in data:
        shares = data["time_in_state"]
        return [
            entry | present | {"time_in_state": shares[entry["state"]]} | _last_columns(data)
            for entry in data["policy"]
        ]
    no_outcome = dict.fromkeys(["reading", "revise", "next"])
    return [
        _picked(step, "step", "treatment", "interval", "inspection")
        | outcome
        | {"rate": rate}
        | present
        | _last_columns(data)
        for step, rate in zip(data["chart"], data["rates"]["steps"], strict=True)
        for outcome in step["outcomes"] or [no_outcome]
    ]


def summary_row(data: JsonObject, step: int) -> JsonObject:
    """One solved problem. `step` is -1 if its file lists the best state last."""
    row = _picked(data, "average_cost", "lower_bound", "iterations", *_PER_TIME_UNIT)
    row |= _policy_in_brief(data, step) | _split(data)
    return row | {"warnings": "; ".join(data.get("warnings", ()))}


def check_row(data: JsonObject) -> JsonObject:
    states = len(data["states"]) if "states" in data else None
    row = {"valid": "error" not in data, "form": data.get("form"), "states": states}
    return row | {"warnings": "; ".join(data.get("warnings", ()))}


def fleet_row(data: JsonObject, row: JsonObject) -> JsonObject:
    error = data.get("error", {}).get("message")
    return (
        _picked(data, "source", "source_line", "name")
        | row
        | {"error": error}
        | _present(data, "group")
        | _last_columns(data)
    )


def sweep_row(data: JsonObject, step: int) -> JsonObject:
    ends = _picked(data, "from", "to", "cost_from", "cost_to") if "from" in data else {}
    return dict(data["set"] | ends | summary_row(data, step) | _last_columns(data))


def trace_rows(data: JsonObject) -> list[JsonObject]:
    if "rounds" in data:
        return [each | _last_columns(data) for each in data["rounds"]]
    if data["steps"][0].get("why"):
        return [
            {"step": step["step"], "state": data["why_state"]} | row | _last_columns(data)
            for step in data["steps"]
            for row in step["why"]
        ]
    return [
        _picked(step, "step", "average_cost", *_PER_TIME_UNIT)
        | {"state": entry["state"], data["values_are"]: step["values"][at]}
        | entry
        | {f"{side}_cost": step[side][at] for side in ("keep", "revise") if side in step}
        | _last_columns(data)
        for step in data["steps"]
        for at, entry in enumerate(step["next_policy"])
    ]


def comparison_rows(data: JsonObject, step: int) -> list[JsonObject]:
    return [
        _picked(rule, "rule", "average_cost", "extra_cost", *_PER_TIME_UNIT)
        | _policy_in_brief(rule, step)
        | _split(rule)
        | _last_columns(data)
        for rule in data["rules"]
    ]


def simulation_rows(data: JsonObject) -> list[JsonObject]:
    low, high = data["confidence_interval"]
    row = {"average_cost": data["average_cost"], "low": low, "high": high}
    row |= _picked(data, "exact_cost", "periods", "seed", *_PER_TIME_UNIT) | _split(data)
    if horizon := data.get("horizon"):
        for total in ("total_cost", "failures"):
            row |= {f"horizon_{total}_{key}": value for key, value in horizon[total].items()}
    return [row | _present(data, "exact_present_cost") | _last_columns(data)]
