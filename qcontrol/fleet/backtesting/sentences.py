"""The warnings of a back-test, beside those of its fit."""

from qcontrol.errors import Fault, counted, warning


def few_forecasts(units: int) -> str:
    return f"only {counted(units, 'unit')} could be forecast, so the scores say little"


def scored_against_readings() -> str:
    message = "forecasts of the true state are scored against readings that can be wrong"
    return warning(message, "even a true model may then miss the shares that were found")


NO_LAWS = Fault(
    "a back-test cannot take a stay that has a law",
    "judge that by the probability plot of its fit; or give each stay a mean time alone",
)
