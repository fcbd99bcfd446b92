"""A log's columns of numbers and dates, with a value for each record."""

from functools import partial
from typing import NamedTuple

import numpy as np

from qcontrol.caller import option
from qcontrol.errors import Fault
from qcontrol.fleet.logs import sentences
from qcontrol.fleet.logs.reading import strays
from qcontrol.fleet.logs.reading.cells import Cells
from qcontrol.fleet.logs.reading.majority import Tally
from qcontrol.fleet.logs.reading.measures import measures_in
from qcontrol.fleet.logs.reading.records import Records
from qcontrol.fleet.logs.reading.spec import LogSpec
from qcontrol.fleet.logs.reading.thousands import has_both_marks, with_thousands
from qcontrol.fleet.logs.reading.times import number, read_times, time_on
from qcontrol.model.arrays import Flags, Floats, Indices
from qcontrol.reading.values import UNSAVED_FORMULA, shortened
from qcontrol.time.clock import Clock
from qcontrol.time.date_formats import AS_NUMBERS
from qcontrol.time.period import YEAR

_LEAST_SURE_CODE = 999  # --missing 0,9,99 may be meant for the states alone


class Builds(NamedTuple):
    record: Indices
    time: Floats


NO_BUILDS = Builds(np.empty(0, dtype=np.intp), np.empty(0))


def times_of(
    records: Records,
    cells: Cells,
    used: Flags,
    asked: Clock,
    of_findings: Clock | None,
    period_of_dates: str | None,
) -> tuple[Floats, Clock]:
    """A table of work is read in the light of the clock `of_findings`."""
    if "time" not in records.texts:
        clock = for_column(asked, records, "age", used)._replace(kind="ages")
        return amounts_of(records, cells, "age", used, asked), clock
    cells.require("time", used)
    column = records.tally("time", used)
    column = column.where(lambda text: not cells.lacks_value(text) and text != UNSAVED_FORMULA)
    place = partial(records.place_of, "time")
    if of_findings and of_findings.kind == "years":
        asked = asked._replace(period=asked.period or YEAR.name)
    are_counts = column.mostly(lambda text: number(text) is not None) and not asked.date_format
    if of_findings and of_findings.kind == "numbers" and are_counts and not asked.time_unit:
        asked = asked._replace(date_format=AS_NUMBERS)  # a few of them may look like years
    periods, clock, doubts = read_times(column, asked, records.separator, place, period_of_dates)
    records.warnings += doubts
    by_code = np.array([periods.get(text, 0) for text in records.texts["time"]], dtype=float)
    return by_code[records.codes["time"]], clock


def for_column(clock: Clock, records: Records, role: str, used: Flags) -> Clock:
    """Of ages or gaps. Nothing is assumed about what they count, unless they are plain numbers."""
    if not clock.is_assumed:
        return clock
    are_plain = role in records.texts and records.tally(role, used).mostly(
        lambda text: number(text) is not None
    )
    return clock._replace(is_assumed=are_plain)


def amounts_of(
    records: Records,
    cells: Cells,
    role: str,
    among: Flags,
    clock: Clock | None = None,
    may_be_missing: bool = False,
) -> Floats:
    """Numbers of 0 or more, with NaN for one that is missing. With a clock, durations too."""
    column = records.tally(role, among)
    place = partial(records.place_of, role)
    numbers = numbers_of(records, role, column, may_have_unit=role == "size")
    amounts = {text: value for text, value in numbers.items() if 0 <= value < 1e100}
    if clock and column.mostly(lambda text: text not in numbers):
        durations = {text: clock.of_duration(text) for text in column.texts}
        amounts |= {text: value for text, value in durations.items() if value is not None}
    find_apart = strays.apart_sizes if role == "size" else strays.apart_amounts
    apart = find_apart(amounts, column.rows)
    if may_be_missing and cells.missing_codes:
        doubted = set(apart.texts if apart else ())
        for text in filter(cells.is_missing, list(amounts)):
            if text in doubted or amounts[text] >= _LEAST_SURE_CODE:
                del amounts[text]
        if apart:
            apart = find_apart(amounts, column.rows)
    if apart:
        advice = (
            strays.missing_hint(apart.texts, "unknown") if may_be_missing else sentences.CORRECT_IT
        )
        records.warnings.append(strays.warning(role, apart, column.rows, place, advice))

    def amount(text: str) -> float | None:
        if text in amounts:
            return amounts[text]
        is_unknown = cells.lacks_value(text) or cells.is_missing(text)
        return np.nan if may_be_missing and is_unknown else None

    def fault(text: str) -> Fault:
        hint = "give a number, 0 or more"
        if role == "entry":
            hint += "; it is 0 for a unit that was watched from new"
        if may_be_missing:
            hint += f"; if it means unknown, add it to {option('missing')}"
        return Fault(f"cannot read the {role} '{shortened(text)}'", hint)

    return records.read(role, amount, fault, among)[records.codes[role]]


def numbers_of(
    records: Records, role: str, column: Tally, may_have_unit: bool = False, are_whole: bool = False
) -> dict[str, float]:
    """The cells that are numbers. One whose mark is unclear is a fault, or gets a warning."""
    bare = {text: text for text in column.texts}
    if may_have_unit:
        bare = {text: each.number for text, each in measures_in(column).items() if not each.limit}
    numbers = {text: value for text in bare.values() if (value := number(text)) is not None}
    numbers, unclear = with_thousands(numbers, records.separator, are_whole)
    if unclear := has_both_marks(numbers) or unclear:
        cell = next(text for text, own in bare.items() if own == unclear.text)
        fault = sentences.unclear_separator(role, cell, records.place_of(role, cell))
        if unclear.may_be_decimal:
            records.warnings.append(fault.as_warning())
        else:
            records.faults.append(fault)
    return {text: numbers[own] for text, own in bare.items() if own in numbers}


def births_of(
    records: Records, cells: Cells, spec: LogSpec, used: Flags, times: Floats, clock: Clock
) -> tuple[Floats | None, Builds]:
    """When each record's unit was new, or NaN. Also the other build dates that add time at risk:
    those in rows without a finding, and those of earlier lives."""
    if clock.kind == "ages":
        return np.zeros(len(times)), NO_BUILDS
    if "age" in records.texts:
        ages = amounts_of(records, cells, "age", used, clock, may_be_missing=True)
        return times - ages, NO_BUILDS
    if "built" not in records.texts:
        return None, NO_BUILDS
    is_at_risk = ~used & (spec.only_fails or (spec.has_failure and spec.until is not None))
    for role in records.roles("unit"):
        is_at_risk &= ~records.holding(role, cells.lacks_value)
    among = used | is_at_risk
    dates = np.array(
        [build_dates(records, cells, role, among, clock) for role in records.roles("built")]
    )
    # The latest that has come round; or else one that has not, which is then warned of.
    latest = np.fmax.reduce(np.where(dates <= times, dates, np.nan))
    born: Floats = np.array(np.where(np.isnan(latest), np.fmin.reduce(dates), latest), float)
    is_other = (is_at_risk | (used & spec.only_fails & (len(dates) > 1))) & ~np.isnan(dates)
    return born, Builds(is_other.nonzero()[1], dates[is_other])


def build_dates(
    records: Records, cells: Cells, role: str, used: Flags, clock: Clock, zero_is_none: bool = False
) -> Floats:
    """NaN where there is none. On the calendar, 0 is always none."""
    zero_is_none = zero_is_none or clock.is_calendar
    unknown = {time_on(clock, code) for code in cells.missing_codes} - {None}

    def built(text: str) -> float | None:
        is_none = cells.is_missing(text) or (zero_is_none and number(text) == 0)
        time = np.nan if is_none else time_on(clock, text)
        return np.nan if time in unknown else time

    def fault(text: str) -> Fault:
        hint = f"write it like the times, or add it to {option('missing')}"
        return Fault(f"cannot read the build date '{shortened(text)}'", hint)

    by_code = records.read(role, built, fault, used)
    rows = records.tally(role, used).rows
    pairs = zip(records.texts[role], by_code.tolist(), strict=True)
    born = {text: time for text, time in pairs if text in rows and not np.isnan(time)}
    if not clock.is_calendar:
        apart = strays.apart_amounts(born, rows)
    else:
        apart = strays.apart_births({text: clock.day(time) for text, time in born.items()}, rows)
    if apart:
        place = partial(records.place_of, role)
        advice = strays.missing_hint(apart.texts, "unknown")
        records.warnings.append(strays.warning("build date", apart, rows, place, advice))
    return by_code[records.codes[role]]


def gaps_of(records: Records, cells: Cells, used: Flags, spec: LogSpec, clock: Clock) -> Floats:
    """Of pairs: from their column, or the one number that was given."""
    if "gap" in records.texts:
        return np.nan_to_num(amounts_of(records, cells, "gap", used, clock))
    return np.full(len(records), number(str(spec.gap)) or 0.0)
