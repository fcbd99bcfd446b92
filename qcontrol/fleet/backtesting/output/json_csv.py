"""A back-test as JSON and CSV."""

from collections.abc import Mapping

from qcontrol.fleet.backtesting.results import Backtest
from qcontrol.fleet.logs.output.json_csv import account_fields
from qcontrol.output.json_csv.csv_rows import with_header
from qcontrol.output.json_csv.json_objects import JsonObject


def backtest_json(group: str | None, test: Backtest) -> JsonObject:
    forecasts = {
        name: {key: value for key, value in forecast._asdict().items() if value is not None}
        for name, forecast in test.forecasts.items()
    }
    return {
        "format": 1,
        "source": test.source,
        **({} if group is None else {"group": group}),
        "from": test.clock.text(test.from_),
        "horizon": test.horizon,
        "units": test.units,
        "left_out": test.left_out,
        "found": test.found,
        "forecasts": forecasts,
        "margin": test.margin,
        **({} if test.standard_error is None else {"standard_error": test.standard_error}),
        "over_time": [
            each._asdict() | {"time": test.clock.text(each.time)} for each in test.over_time
        ],
        **account_fields(test.fit.log),
        "warnings": list(test.warnings),
    }


def backtest_csv(tests: Mapping[str | None, Backtest]) -> str:
    return with_header(backtest_rows(tests))


def backtest_rows(tests: Mapping[str | None, Backtest]) -> list[JsonObject]:
    """A row for what was found, and one for each forecast."""
    rows: list[JsonObject] = []
    for group, test in tests.items():
        lead = {} if group is None else {"group": group}
        forecasts = [(name, each.states, each.score) for name, each in test.forecasts.items()]
        for name, shares, score in [("found", test.found, None), *forecasts]:
            fixed = {"forecast": name, "from": test.clock.text(test.from_), "units": test.units}
            states = {f"share_{state}": share for state, share in shares.items()}
            rows.append({**lead, **fixed, "score": score, **states})
    return rows
