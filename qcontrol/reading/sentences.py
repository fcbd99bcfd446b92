"""The warnings about how a file or a table was read."""

from qcontrol.errors import Fault, Place, warning

_RECALCULATE = "open the workbook in Excel, or use Recalculate Hard in LibreOffice, and save it"
UNDER_TREATMENTS = (
    "keep only the rows for doing nothing here, and put each other action under treatments, "
    "as in - {name: patch, cost: 20, transitions: {poor: {fair: 0.6, poor: 0.4}}}"
)


def code_page_guessed(code_page: str, place: Place) -> str:
    message = f"the file is not UTF-8, and was read as {code_page}"
    return warning(message, "if names look wrong, save it as UTF-8", place)


def sheet_chosen(title: str, among: int, place: Place) -> str:
    return warning(f"the workbook has {among} sheets; '{title}' was read", "", place)


def formula_unsaved() -> Fault:
    return Fault("this cell is a formula with no stored value yet", _RECALCULATE)


def formulas_all_zero(place: Place) -> str:
    message = "every formula in this column stores 0, so they may never have been calculated"
    return warning(message, _RECALCULATE, place)


def order_guessed(side: str, place: Place) -> str:
    message = f"the {side} have no names, and were taken in the order in which nothing improves"
    return warning(message, "", place)


def actions_ignored(heading: str, place: Place) -> str:
    message = f"the column '{heading}' was ignored: every row was taken as wear without work"
    return warning(message, UNDER_TREATMENTS, place)


def rows_taken_as_readings(place: Place) -> str:
    return warning("the states head the columns, so each row was taken as a reading", "", place)


def side_of_true_states(corner: str, side: str, place: Place) -> str:
    message = f"the corner says '{corner}'; the {side} were taken as the true states"
    hint = "to be clear, give a row for each true state, and write true/reading in the corner"
    return warning(message, hint, place)
