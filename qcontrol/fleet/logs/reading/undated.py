"""The rows whose time is one of the user's codes for "unknown"."""

from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading.apart import values_apart
from qcontrol.fleet.logs.reading.cells import Cells
from qcontrol.fleet.logs.reading.majority import Tally
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.strays import apart_amounts
from qcontrol.fleet.logs.reading.times import number
from qcontrol.model.arrays import Flags
from qcontrol.time.dates import day

_LEAST_YEAR = 1800


def undated_rows(records: Records, cells: Cells, used: Flags) -> Flags | None:
    """None if there are none. They get a warning."""
    role = records.time_role
    if not cells.missing_codes or role not in records.texts:
        return None
    column = records.tally(role, used)
    days = set().union(*map(_days, cells.missing_codes))
    coded = {
        text
        for text in column.texts
        if cells.is_asked_missing(text) or (days and days & _days(text))
    }
    coded -= _ordinary_numbers(column, coded)
    if not coded:
        return None
    is_undated = records.holding(role, coded.__contains__) & used
    place = records.place(role, int(is_undated.argmax()))
    records.warnings.append(sentences.undated_left_out(int(is_undated.sum()), role, place))
    return is_undated


def _days(text: str) -> set[float]:
    readings = (day(text, order, False) for order in ("dmy", "mdy"))
    return {each for each in readings if each is not None}


def _ordinary_numbers(column: Tally, coded: set[str]) -> set[str]:
    """A code such as 0 or 9 may be meant for the states, and be a real time too."""
    doubtful = {text for text in coded if number(text) is not None}
    others = column.where(lambda text: text not in coded)
    if not doubtful or (others.texts and not others.mostly(lambda text: number(text) is not None)):
        return set()
    numbers = {text: value for text in column.texts if (value := number(text)) is not None}
    if others.mostly(lambda text: numbers.get(text, 0) >= _LEAST_YEAR) and others.texts:
        apart = values_apart(numbers, column.rows, doubtful.__contains__, least_span=1)
    else:
        apart = apart_amounts(numbers, column.rows)
    return doubtful - set(apart.texts if apart else ())
