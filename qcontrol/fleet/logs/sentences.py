"""The warnings about a log's cells, rows and tables."""

from collections.abc import Sequence

from qcontrol.caller import option
from qcontrol.errors import MOST_NAMED, Fault, Place, counted, listing, quoted, warning
from qcontrol.time.period import Period

CORRECT_IT = "correct it, or leave the row out"


def other_separator(separator: str, place: Place) -> str:
    message = f"this row seems to be separated by {separator!r}, unlike the header"
    return warning(message, "separate all rows alike", place)


def lies_apart(
    noun: str, texts: Sequence[str], core: Sequence[str], rows: int, advice: str, place: Place
) -> str:
    names = [f"'{text}'" for text in texts]
    subject = f"the {noun} {names[0]} lies"
    if len(names) > 1:
        subject = f"the {noun}s {listing(names, MOST_NAMED)} lie"
    low, high = core
    others = low if low == high else f"{low} to {high}"
    message = f"{subject} apart from the others ({others}), in {counted(rows, 'row')}"
    return warning(message, advice, place)


def missing_hint(codes: Sequence[str], meaning: str) -> str:
    named = codes[:MOST_NAMED]
    if any("," in code for code in named):  # a comma separates the codes of the option
        return f"correct it, or blank it if it means {meaning}"
    addition = option("missing", ",".join(named), quoted=True)
    return f"correct it, or if it means {meaning}, add {addition}"


def counts_as(score: str, state: str, hint: str) -> str:
    return f"'{score}' counts as '{state}': {hint}"


def unclear_separator(role: str, text: str, place: Place) -> Fault:
    """An error, or a warning where other cells speak for a decimal."""
    hint = "remove thousands separators, and write all decimals alike"
    if role == "time":
        as_numbers = option("date_format", "numbers")
        hint = f"remove thousands separators; if it is a decimal, add {as_numbers}"
    return Fault(f"the {role} '{text}' could have a decimal or a thousands separator", hint, place)


def taken_as_months(text: str) -> str:
    hint = f"if they are weeks, add {option('date_format', '%Y%V')}"
    return warning(f"times like '{text}' were read as months", hint)


def taken_as_decimal_years(text: str, place: Place) -> str:
    hint = f"if they are quarters, add {option('date_format', '%Y.%q')}"
    return warning(f"times like '{text}' were read as years with a decimal", hint, place)


def taken_as_years(period: Period, place: Place) -> str:
    message = f"the times look like years, and were converted to the problem's {period.nouns}"
    hint = (
        f"confirm that by reading the log with {option('period', period.text, quoted=True)}; "
        f"if they count {period.nouns}, add {option('date_format', 'numbers')}"
    )
    return warning(message, hint, place)


def taken_as_periods(gap: float, period: Period, place: Place) -> str:
    message = (
        f"the times are plain numbers, so a gap of {gap:,.6g} is read as {gap:,.6g} {period.nouns}"
    )
    hint = (
        f"if they are {period.base.units}, add {option('period', period.base.name, quoted=True)}; "
        f"if this is right, add {option('period', period.text, quoted=True)}"
    )
    return warning(message, hint, place)


def idle_period(reason: str) -> str:
    return f"{option('period')} has no effect: {reason}"


def times_too_long(period: Period, years: float) -> str:
    hint = f"check the period, or say with {option('date_format')} how they are dates"
    return warning(f"as counts of {period.nouns}, the times reach {years:,.0f} years", hint)


def date_order_guessed(order: str, rows: int, text: str, place: Place) -> str:
    message = (
        f"all dates were read in the order {order}, on the evidence of only "
        f"{counted(rows, 'row')}, such as '{text}'"
    )
    hint = f"correct it if it is a slip, or confirm with {option('date_order', order)}"
    return warning(message, hint, place)


def idle_date_order(are_numbers: bool) -> str:
    reason = "the times are numbers" if are_numbers else "these dates can be read in one way only"
    return f"{option('date_order')} has no effect: {reason}"


def idle_bands() -> str:
    return f"{option('bands')} has no effect: the states are not scores"


def idle_missing(state: str) -> str:
    return f"{option('missing')} has no effect on '{state}', which is a state"


def idle_until() -> str:
    return f"{option('until')} has no effect without a failure, since it shows no state"


def scores_in_one_band(low: str, high: str, state: str, place: Place) -> str:
    message = f"{option('bands')} puts all scores, {low} to {high}, in '{state}'"
    return warning(message, "check that the cuts are on the scale of the scores", place)


def odd_percent_sign(score: str, has_one: bool, state: str, place: Place) -> str:
    message = (
        f"the score '{score}' has {'a' if has_one else 'no'} percent sign, unlike the others, "
        f"and counts as '{state}'"
    )
    return warning(message, "write them all alike", place)


def scores_heap_up(score: str, rows: int, advice: str, place: Place) -> str:
    message = f"the scores heap up on '{score}', in {counted(rows, 'row')}, unlike wear"
    return warning(message, advice, place)


def undated_left_out(rows: int, role: str, place: Place) -> str:
    message = f"left out {counted(rows, 'row')} whose {role} is in {option('missing')}"
    return warning(message, "any failure or work in such a row does not count", place)


def times_go_back(place: Place) -> str:
    message = (
        "the times go back after a revision or a failure, and the rows were sorted by time, "
        "which makes one life of several"
    )
    hint = f"if the meter restarts at each renewal, add {option('meter_restarts', True)}"
    return warning(message, hint, place)


def summaries_left_out(label: str, rows: int, place: Place) -> str:
    subject = f"the row '{label}'" + (f" and {rows - 1:,} more like it" if rows > 1 else "")
    return warning(
        f"left out {subject}, as a total or an average of others",
        "if it is a unit, rename it",
        place,
    )


def may_be_total(name: str, place: Place) -> str:
    message = f"the size of '{name}' is the sum of all others, but it counts as a unit"
    return warning(message, "if it is a total, remove the row", place)


def may_be_summary(name: str, place: Place) -> str:
    return warning(f"'{name}' counts as a unit", "if it sums up others, remove its rows", place)


def taken_as_struck_out(name: str, place: Place) -> str:
    message = f"the rows of '{name}' were taken as comments, since '{name[1:]}' is a unit too"
    return warning(message, "if it is a unit of its own, rename it", place)


def file_nearly_matches(names: Sequence[str], pattern: str, place: Place) -> str:
    message = f"'{pattern}' passes by {quoted(names)}, which nearly matches"
    return warning(message, "if that belongs to the log, rename it or add it to 'file:'", place)


def positions_as_names(lost: int, jobs: int, missed: Sequence[str], place: Place) -> str:
    message = (
        "the units are positions, which are matched only as names, so "
        f"{lost:,} of {counted(jobs, 'job')} here did not reach every section on the stretch"
    )
    if missed:
        message += f"; that loses the work of {counted(len(missed), 'section')}: {listing(missed)}"
    return warning(message, "give a job a row for each of its sections", place)


def units_look_alike(one: str, other: str, place: Place) -> str:
    return warning(f"'{one}' and '{other}' look alike, but count as different units", "", place)


def built_too_late(rows: int, place: Place) -> str:
    return warning(f"the build date is not used for {counted(rows, 'row')} before it", "", place)


def several_lives(unit: str, place: Place) -> str:
    message = f"'{unit}' has several rows, and each was taken as a life of its own, from new"
    return warning(
        message, f"if they follow one life, keep the last, or add {option('entry')}", place
    )


def events_may_be_reversed(heading: str, place: Place) -> str:
    message = f"1 or yes in the column '{heading}' was taken as a failure, despite its name"
    return warning(
        message, "for the reverse, give 'codes: {1: running, 0: failed}' in a records file", place
    )


def column_unused(heading: str, role: str, place: Place) -> str:
    taken, meaning = {
        "count": ("each row counts as one unit", "it says how many a row stands for"),
        "entry": ("each unit counts as watched from new", "it is the age at which the watch began"),
    }[role]
    hint = f"if {meaning}, add {option(role, heading, quoted=True)}"
    return warning(f"the column '{heading}' is not used, so {taken}", hint, place)


def taken_as_one_of(cells: Sequence[str], names: Sequence[str], place: Place) -> str:
    message = f"'{cells[0]}' was taken to mean one of {quoted(names)}"
    if len(cells) > 1:
        message += f", and likewise {quoted(cells[1:])}"
    return warning(message, "'codes:' in a records file can say so, or otherwise", place)


def wanted_but_absent(
    values: Sequence[str], column: str, present: Sequence[str], place: Place
) -> str:
    message = f"no row has {quoted(values)} in the column '{column}', which 'where:' asks for"
    return warning(message, f"it has {quoted(present)}", place)


def years_beside_dates(own: str, source: str) -> str:
    if own == "years":
        message = "this table has years where the findings have dates"
        return warning(message, "each year was taken as its 1 January", Place(source))
    message = "this table has dates where the findings have years"
    return warning(message, "work counts as done after that year's finding", Place(source))


def units_matched_loosely(count: int, theirs: str, ours: str, source: str) -> str:
    message = f"{counted(count, 'unit')} matched only despite case, spaces or zeros"
    return warning(message, f"'{theirs}' was taken to be '{ours}'", Place(source))


def work_of_strangers(holds: str, names: Sequence[str]) -> str:
    work = "work" if holds == "work" else "committed work"
    return (
        f"the {work} of {counted(len(names), 'unit')} is left out, since no other table has such a "
        f"unit: {listing(names)}"
    )


def units_without_group(names: Sequence[str]) -> str:
    return f"left out {counted(len(names), 'unit')} that no table gives a group: {listing(names)}"


def idle_without(name: str, needed: str) -> str:
    return f"{option(name)} has no effect without {option(needed)}"


def period_assumed(own: str, asked: Period) -> str:
    length = asked.text if asked.is_multiple else f"one {asked.text}"
    return f"the problem's period, '{own}', was taken to be {length}, as {option('period')} says"


def taken_as_new(units: Sequence[str]) -> str:
    message = (
        f"nothing says when {counted(len(units), 'unit')} began ({listing(units, MOST_NAMED)}), so "
        "each was taken as new at its first row"
    )
    return warning(message, f"its age counts here, so give {option('built')} or {option('age')}")
