"""Inspection records, ready to be fitted."""

from dataclasses import dataclass

from qcontrol.model.arrays import Flags, Floats, Indices

BLANK = -1
PERIOD_DAYS = {"day": 1.0, "week": 7.0, "month": 30.436875, "quarter": 91.310625, "year": 365.2425}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True, eq=False)
class Log:
    """One entry for each row that is not a repeat, sorted by unit and then by time.

    `states` are best first, and end with the failure if there is one. `state` indexes them, or is
    BLANK. `time` is in periods. `rows` counts the rows of the file, and `blank_rows` those without
    a state; these have an entry only if they record a revision.
    """

    source: str
    states: tuple[str, ...]
    has_failure: bool
    unit: Indices
    time: Floats
    state: Indices
    revised: Flags
    rows: int
    blank_rows: int
    warnings: tuple[str, ...]
