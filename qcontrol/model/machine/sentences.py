"""The warnings about a problem's values, from a file or from Python."""

from collections.abc import Sequence

from qcontrol.errors import MOST_NAMED, Place, listing, warning
from qcontrol.model.machine import Machine
from qcontrol.time.wording import duration_text


def rate_may_be_factor(rate: float, place: Place | None) -> str:
    hint = f"if it is the factor by which a later cost shrinks, give discount_factor: {rate:g}"
    return warning(f"a discount_rate of {rate:g} is {100 * rate:g}%", hint, place)


def rate_may_be_percent(rate: float, may_be_growth: bool, place: Place | None) -> str:
    hint = f"write {rate:g}% if that was meant"
    if may_be_growth:
        hint += f", or {100 * (rate - 1):g}% if money grows by this factor"
    return warning(f"a discount_rate of {rate:g} is {100 * rate:g}%", hint, place)


def factor_may_be_rate(factor: float, rate: float, place: Place | None) -> str:
    hint = f"if it is the rate itself, give discount_rate: {factor:g}"
    return warning(f"a discount_factor of {factor:g} is a rate of {rate:.0%}", hint, place)


def taken_as_counts(place: Place | None) -> str:
    message = "the matrix holds whole numbers, which were taken as counts"
    return warning(message, "each row was divided by its total", place)


def row_rescaled(wrong_sum: str, place: Place | None) -> str:
    return warning(wrong_sum, "it was rescaled", place)


def more_rows_rescaled(count: int, place: Place | None) -> str:
    return warning(f"{count} more rows were rescaled", "", place)


def states_may_be_reversed(order_rule: str, place: Place | None) -> str:
    message = "the machine mostly improves by itself, as if the states are in reverse order"
    return warning(message, f"{order_rule}, and let each row say where one state goes next", place)


def reading_taken_as_total(name: str, place: Place | None) -> str:
    message = f"'{name}' is the sum of the other readings in every row"
    return warning(message, "it was taken as their total, and left out", place)


def number_taken_as_reading(number: object, state: str, chance: float, place: Place) -> str:
    message = f"{number} was taken as the name of a reading, not as a percentage"
    return warning(message, one_chance_hint(state, chance), place)


def one_chance_hint(state: str, chance: float) -> str:
    return (
        "give each state the chance of every reading; for a chance of detection, write "
        f"{state}: {{found: {chance:g}, missed: {1 - chance:g}}}, or use detects under inspections"
    )


def idle_revision_time(place: Place) -> str:
    return warning("revision_time has no effect without a revision_cost", "", place)


def no_running_cost(state: str, better: str, place: Place) -> str:
    message = f"'{state}' has no running_cost, and so costs 0, though the better '{better}' has one"
    return warning(message, "give it one, even if that is 0", place)


def axes_transposed(field: str) -> str:
    return f"{field} was transposed, as the names of its axes say"


def readings_transposed() -> str:
    return "the columns of the readings were taken as the true states"


def default_labels(field: str) -> str:
    return (
        f"{field} has the default labels 0, 1, ..., and was taken by position, though "
        "they are also names of states; label it with text to match by name"
    )


def unrelated_labels(field: str, labels: Sequence[str], names: Sequence[str]) -> str:
    return (
        f"the labels of {field} ({listing(labels, MOST_NAMED)}) are not those of "
        f"{listing(names, MOST_NAMED)}, so it was taken by position"
    )


def time_text(problem: Machine, periods: float) -> str:
    """A bare number, unless the period is only a matter of scheduling."""
    if problem.is_timed_in_units:
        return duration_text(periods, problem.own_period)
    return f"{periods:.0f}"


def interval_rounded(exact: float, rounded: float, period: str) -> str:
    message = f"an interval of {exact:.6g} periods ({period}) was rounded to {rounded:.0f}"
    return warning(message, "a shorter period would keep it as it is")
