"""Every warning, in words. A warning is one line of text: where, what, and what to do about it.

The other layers find the facts, and call a function here. Results carry the text as `warnings`, so
it is made when they are. Options are spelled for the caller at hand, by `caller.option`.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, Context

import numpy as np

from qcontrol.caller import either, option
from qcontrol.errors import Fault, Place, counted, listing
from qcontrol.model import doubts
from qcontrol.model.arrays import Floats
from qcontrol.model.doubts import Doubt
from qcontrol.model.machine import Machine
from qcontrol.numerals import to_digits
from qcontrol.time.period import UNNAMED, Period
from qcontrol.time.wording import duration_text

_GAP_CAUSES = {
    "work": "the work allowed ran out",
    "time": "the time limit was reached",
    "steps": "that is the price of so few steps",
}
_WHY_LEFT_OUT = {
    "no finding": "without a usable finding",
    "failed": "that failed and stayed so",
    "no size": "without a size",
    "no problem": "in a group that has no problem",
    "unrated": "without a finding, as asked",
    "gone": "that may be gone, as asked",
    "not in inventory": "that the inventory does not list",
}
_MOST_NAMED = 4
_MOST_MOVES = 10


def _line(message: str, hint: str = "", place: Place | None = None) -> str:
    return Fault(message, hint, place).as_warning()


def quoted(names: Sequence[str]) -> str:
    return listing([f"'{name}'" for name in names])


# Results


def time_text(problem: Machine, periods: float) -> str:
    """A bare number, unless the period is only a matter of scheduling."""
    if problem.is_timed_in_units:
        return duration_text(periods, problem.own_period)
    return f"{periods:.0f}"


def interval_rounded(exact: float, rounded: float, period: str) -> str:
    message = f"an interval of {exact:.6g} periods ({period}) was rounded to {rounded:.0f}"
    return _line(message, "a shorter period would keep it as it is")


def gap_text(gap: float) -> str:
    """Two digits, rounded up so that it never claims more than was proved."""
    return f"{_rounded_up(100 * gap, 2)}%"


def _rounded_up(value: float, digits: int) -> str:
    rounded = Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}")
    return f"{float(rounded):g}"


def warnings_of(problem: Machine, facts: Iterable[Doubt]) -> tuple[str, ...]:
    return tuple(_sentence(problem, fact) for fact in facts)


def about_problem(problem: Machine) -> tuple[str, ...]:
    """For `check`: its own warnings, and any that a result would get from it alone."""
    facts = [] if problem.has_stakes else [doubts.NothingAtStake()]
    return (*problem.warnings, *warnings_of(problem, facts))


def _sentence(problem: Machine, doubt: Doubt) -> str:
    terms = problem.terms
    match doubt:
        case doubts.LimitsBind(states):
            names = [
                terms.limit(i, time_text(problem, problem.max_interval[i]))
                for i in states[:: terms.step]
            ]
            subject = "the limit {} binds" if len(names) == 1 else "the limits {} bind"
            return f"{subject.format(listing(names))}; a longer interval would cost less"
        case doubts.ChartLimitBinds(steps):
            numbers = listing([str(step + 1) for step in steps])
            return f"max_interval binds in step {numbers}; a longer interval would cost less"
        case doubts.FreeDowntime(work, cost, saved):
            return (
                f"downtime is free here: {work} costs {cost:.6g}, but standing still for it saves "
                f"{saved:.6g}, which the policy uses; add the lost production to its cost, or "
                "write what the machine earns as a negative running_cost"
            )
        case doubts.NotOptimised(states, can_be_reached):
            names = [terms.label(state) for state in states[:: terms.step]]
            who = "under this policy a new machine" if can_be_reached else "a new machine"
            return f"{who} never reaches {listing(names)}; the decision there is not optimised"
        case doubts.GapOpen(gap, asked, cause):
            return (
                f"the gap is {gap_text(gap)}, above the {100 * asked:.3g}% asked for: "
                f"{_GAP_CAUSES[cause]}, so a cheaper chart may exist"
            )
        case doubts.LimitsLeaveGap(gap):
            return _gap_under_limits(problem, gap)
        case doubts.PeriodTooCoarse():
            return _period_too_coarse(problem, doubt)
        case doubts.NothingAtStake():
            message = "nothing puts a price on bad condition, so it is cheapest to do nothing"
            limit = f"limit them with {option('at_most')}"
            return _line(message, f"give the worse states a higher running_cost, or {limit}")
        case doubts.DowntimeIgnored(state, reached, downtime):
            label = terms.mention(state) + ("" if state == problem.states[-1] else " or worse")
            message = (
                f"the limit on {label} leaves out downtime, which is {100 * downtime:.3g}% of the "
                f"time; with that, the machine is {label}, or down, for "
                f"{100 * (reached + downtime):.3g}%"
            )
            return _line(
                message, "if it must be able to act at any time, that is the share to judge"
            )
        case doubts.NoOptimum(reason):
            return f"there is no optimum to compare with: {reason}"
        case doubts.GridOfIntervals():
            return (
                "there are too many fixed intervals to try them all, so a grid was refined around "
                "its best; the cost shown is exact, but another fixed interval might be cheaper"
            )
        case doubts.OutsideModel(rule, is_blind):
            reason = f"it never inspects; allow that by leaving {terms.limit_key} out"
            if is_blind:
                reason = "it revises without inspecting; allow that with blind_revision: true"
            return f"{rule} beats the optimum because it is outside this file's model: {reason}"
        case doubts.UnfinishedCycles(machines):
            return (
                f"{machines} machines had not finished a cycle or settled when the run ended, so "
                "the simulated cost is biased; use a longer period"
            )
        case doubts.RareEvents(count):
            return (
                f"a rare event that matters to the cost is expected only {count:.2g} times in "
                "this run, so the interval may be too narrow; simulate more periods"
            )
        case doubts.NoPresentCost():
            return "the discount rate is too small to simulate the present cost"


def _gap_under_limits(problem: Machine, gap: float) -> str:
    cause = "the bound also holds for drawing lots between two policies; a finer period may help"
    if problem.discount_rate:
        cause = "with a discount, a limit on the long run proves no more than the cost without it"
    elif problem.has_chosen_period:
        cause = "the bound also holds for drawing lots between two policies"
    return f"a policy that keeps to the limits might be up to {gap_text(gap)} cheaper: {cause}"


def _period_too_coarse(problem: Machine, doubt: doubts.PeriodTooCoarse) -> str:
    own = doubt.by_matrix
    other = doubt.by_rates
    change = f"would cost {other:,.6g}, not {own:,.6g}"
    if doubt.risk in problem.states:
        change = f"would be at {problem.terms.mention(doubt.risk or '')} or worse"
        change += f" {100 * other:.4g}% of the time, not {100 * own:.4g}%"
    elif doubt.risk:
        change = f"would fail {other:.3g} times a period, not {own:.3g}"
    message = f"the period is too coarse: if wear goes on within it, this policy {change}"
    matrix = "use the named form, and replace P" if problem.paper_form else "replace transitions"
    hint = f"in that case {matrix} by {_as_continuous(problem, doubt.rates)}"
    if not problem.own_period.has_length:
        hint += ", in your own unit of time"
    elif problem.running_cost.any() or problem.has_downtime or problem.discount_rate:
        hint += "; give the other amounts their units, and leave the period out"
    else:
        hint += "; and leave the period out"
    return _line(message, hint)


def _as_continuous(problem: Machine, rates: Floats) -> str:
    """The wear as a file would have it."""
    names = problem.all_states
    own = problem.own_period
    unit = own.base if own.has_length else Period.of(UNNAMED)
    scale = own.periods_in(unit) if own.has_length else 1.0
    moves = [(start, end, rates[start, end] * scale) for start, end in np.argwhere(rates).tolist()]
    if all(end == start + 1 for start, end, _ in moves):
        parts = []
        for start, _, rate in moves:
            mean = to_digits(1 / rate, 4)
            units = unit.name if mean == 1 else unit.units
            parts.append(f"'lasts: {mean:.10g} {units}' in {names[start]}")
        return listing(parts, _MOST_MOVES)
    rows: dict[str, list[str]] = {}
    for start, end, rate in moves[:_MOST_MOVES]:
        rows.setdefault(names[start], []).append(f"{names[end]}: {rate:.4g} per {unit.name}")
    texts = [f"{name}: {{{', '.join(row)}}}" for name, row in rows.items()]
    texts += ["..."] if len(moves) > _MOST_MOVES else []
    return f"'rates: {{{', '.join(texts)}}}'"


def limits_out_of_reach(
    problem: Machine,
    least: Sequence[tuple[str, bool, float]],
    is_proved: bool,
    waits_one_period: bool,
) -> tuple[str, str]:
    """The message and the hint. `least` has each limit's name, whether it is a rate, and the
    risk."""
    unit = problem.own_period.reporting_unit
    values = []
    for name, is_rate, risk in least:
        text = f"{_rounded_up(100 * risk, 3)}%"
        if is_rate:
            text = _rounded_up(risk, 3)
        if is_rate and problem.is_timed_in_units:
            text = f"{_rounded_up(risk * problem.periods_per_time_unit, 3)} per {unit.label}"
        values.append(f"{name}={text}")
    subject = "no policy keeps" if is_proved else "no policy was found that keeps"
    limits = "the limit" if len(least) == 1 else "the limits"
    hint = "ask for that"
    if waits_one_period:
        hint = f"that takes an action in every period ({problem.period}); a shorter one allows less"
    best = "the best that can be met" if is_proved else "the best found"
    return f"{subject} to {limits}; {best} is {listing(values)}", hint


def why_no_values(problem: Machine) -> str:
    """Why the report's v(i; z) cannot be shown."""
    if problem.discount_rate:
        return "does not exist with a discount, where y(z) is the equivalent cost"
    if problem.closed_classes:
        return "does not exist, because the machine can run for ever without failing"
    return "would be noise, because the machine can run almost for ever without failing"


def setting_text(value: object) -> str:
    """The value of a key in a sweep."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return "null" if value is None else str(value)


def first_at(settings: Mapping[str, object], warning: str) -> str:
    where = ", ".join(f"{key}={setting_text(value)}" for key, value in settings.items())
    return f"first at {where}: {warning}"


def step_two_does_not_apply(problem: Machine, cause: str) -> str:
    limit = either("--set max_interval=25", "max_interval=25")
    reason, hint = {
        "chart": ("the state may be unknown, and the answer is a chart", ""),
        "treatments": ("it knows no treatments", ""),
        "values": (f"v(i; z) {why_no_values(problem)}", ""),
        "blind": (
            "it knows no blind revision",
            f"try {either('--set blind_revision=false', 'blind_revision=False')}",
        ),
        "sure failure": ("it assumes that no state is sure to fail within a period", ""),
        "no limit": (
            "it starts from a limit T_i, and this state has none",
            "give it a max_interval"
            if problem.is_timed_in_units
            else f"give it one, as in {limit}",
        ),
    }[cause]
    message = f"{option('why')} shows nothing, since the report's step II does not apply: {reason}"
    return _line(message, hint)


def step_two_too_long(rows: float, most: int) -> str:
    message = (
        f"{option('why')} shows nothing: step II has {rows:,.0f} rows, and the limit is {most:,}"
    )
    return _line(message, "give a shorter max_interval, or a longer period")


# Problems


def rate_may_be_factor(rate: float, place: Place | None) -> str:
    hint = f"if it is the factor by which a later cost shrinks, give discount_factor: {rate:g}"
    return _line(f"a discount_rate of {rate:g} is {100 * rate:g}%", hint, place)


def rate_may_be_percent(rate: float, may_be_growth: bool, place: Place | None) -> str:
    hint = f"write {rate:g}% if that was meant"
    if may_be_growth:
        hint += f", or {100 * (rate - 1):g}% if money grows by this factor"
    return _line(f"a discount_rate of {rate:g} is {100 * rate:g}%", hint, place)


def factor_may_be_rate(factor: float, rate: float, place: Place | None) -> str:
    hint = f"if it is the rate itself, give discount_rate: {factor:g}"
    return _line(f"a discount_factor of {factor:g} is a rate of {rate:.0%}", hint, place)


def taken_as_counts(place: Place | None) -> str:
    message = "the matrix holds whole numbers, which were taken as counts"
    return _line(message, "each row was divided by its total", place)


def row_rescaled(wrong_sum: str, place: Place | None) -> str:
    return _line(wrong_sum, "it was rescaled", place)


def more_rows_rescaled(count: int, place: Place | None) -> str:
    return _line(f"{count} more rows were rescaled", "", place)


def states_may_be_reversed(order_rule: str, place: Place | None) -> str:
    message = "the machine mostly improves by itself, as if the states are in reverse order"
    return _line(message, f"{order_rule}, and let each row say where one state goes next", place)


def reading_taken_as_total(name: str, place: Place | None) -> str:
    message = f"'{name}' is the sum of the other readings in every row"
    return _line(message, "it was taken as their total, and left out", place)


def number_taken_as_reading(number: object, state: str, chance: float, place: Place) -> str:
    message = f"{number} was taken as the name of a reading, not as a percentage"
    return _line(message, one_chance_hint(state, chance), place)


def one_chance_hint(state: str, chance: float) -> str:
    return (
        "give each state the chance of every reading; for a chance of detection, write "
        f"{state}: {{found: {chance:g}, missed: {1 - chance:g}}}, or use detects under inspections"
    )


def idle_revision_time(place: Place) -> str:
    return _line("revision_time has no effect without a revision_cost", "", place)


def revision_cost_borrowed(best: str, cost: float, second: str) -> str:
    message = f"'{best}' had no revision_cost, which a chart needs"
    return _line(message, f"it was given {cost:.15g}, that of '{second}'")


# Frames and mappings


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
        f"the labels of {field} ({listing(labels, _MOST_NAMED)}) are not those of "
        f"{listing(names, _MOST_NAMED)}, so it was taken by position"
    )


# Tables

_RECALCULATE = "open the workbook in Excel, or use Recalculate Hard in LibreOffice, and save it"
UNDER_TREATMENTS = (
    "keep only the rows for doing nothing here, and put each other action under treatments, "
    "as in - {name: patch, cost: 20, transitions: {poor: {fair: 0.6, poor: 0.4}}}"
)


def code_page_guessed(code_page: str, place: Place) -> str:
    message = f"the file is not UTF-8, and was read as {code_page}"
    return _line(message, "if names look wrong, save it as UTF-8", place)


def sheet_chosen(title: str, among: int, place: Place) -> str:
    return _line(f"the workbook has {among} sheets; '{title}' was read", "", place)


def formula_unsaved() -> Fault:
    return Fault("this cell is a formula with no stored value yet", _RECALCULATE)


def formulas_all_zero(place: Place) -> str:
    message = "every formula in this column stores 0, so they may never have been calculated"
    return _line(message, _RECALCULATE, place)


def order_guessed(side: str, place: Place) -> str:
    message = f"the {side} have no names, and were taken in the order in which nothing improves"
    return _line(message, "", place)


def actions_ignored(heading: str, place: Place) -> str:
    message = f"the column '{heading}' was ignored: every row was taken as wear without work"
    return _line(message, UNDER_TREATMENTS, place)


def rows_taken_as_readings(place: Place) -> str:
    return _line("the states head the columns, so each row was taken as a reading", "", place)


def side_of_true_states(corner: str, side: str, place: Place) -> str:
    message = f"the corner says '{corner}'; the {side} were taken as the true states"
    hint = "to be clear, give a row for each true state, and write true/reading in the corner"
    return _line(message, hint, place)


def other_separator(separator: str, place: Place) -> str:
    message = f"this row seems to be separated by {separator!r}, unlike the header"
    return _line(message, "separate all rows alike", place)


# Logs

CORRECT_IT = "correct it, or leave the row out"


def lies_apart(
    noun: str, texts: Sequence[str], core: Sequence[str], rows: int, advice: str, place: Place
) -> str:
    names = [f"'{text}'" for text in texts]
    subject = f"the {noun} {names[0]} lies"
    if len(names) > 1:
        subject = f"the {noun}s {listing(names, _MOST_NAMED)} lie"
    low, high = core
    others = low if low == high else f"{low} to {high}"
    message = f"{subject} apart from the others ({others}), in {counted(rows, 'row')}"
    return _line(message, advice, place)


def missing_hint(codes: Sequence[str], meaning: str) -> str:
    named = codes[:_MOST_NAMED]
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
    return _line(f"times like '{text}' were read as months", hint)


def taken_as_decimal_years(text: str, place: Place) -> str:
    hint = f"if they are quarters, add {option('date_format', '%Y.%q')}"
    return _line(f"times like '{text}' were read as years with a decimal", hint, place)


def taken_as_years(period: Period, place: Place) -> str:
    message = f"the times look like years, and were converted to the problem's {period.nouns}"
    hint = (
        f"confirm that by reading the log with {option('period', period.text, quoted=True)}; "
        f"if they count {period.nouns}, add {option('date_format', 'numbers')}"
    )
    return _line(message, hint, place)


def taken_as_periods(gap: float, period: Period, place: Place) -> str:
    message = (
        f"the times are plain numbers, so a gap of {gap:,.6g} is read as {gap:,.6g} {period.nouns}"
    )
    hint = (
        f"if they are {period.base.units}, add {option('period', period.base.name, quoted=True)}; "
        f"if this is right, add {option('period', period.text, quoted=True)}"
    )
    return _line(message, hint, place)


def idle_period(reason: str) -> str:
    return f"{option('period')} has no effect: {reason}"


def times_too_long(period: Period, years: float) -> str:
    hint = f"check the period, or say with {option('date_format')} how they are dates"
    return _line(f"as counts of {period.nouns}, the times reach {years:,.0f} years", hint)


def date_order_guessed(order: str, rows: int, text: str, place: Place) -> str:
    message = (
        f"all dates were read in the order {order}, on the evidence of only "
        f"{counted(rows, 'row')}, such as '{text}'"
    )
    hint = f"correct it if it is a slip, or confirm with {option('date_order', order)}"
    return _line(message, hint, place)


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
    return _line(message, "check that the cuts are on the scale of the scores", place)


def odd_percent_sign(score: str, has_one: bool, state: str, place: Place) -> str:
    message = (
        f"the score '{score}' has {'a' if has_one else 'no'} percent sign, unlike the others, "
        f"and counts as '{state}'"
    )
    return _line(message, "write them all alike", place)


def scores_heap_up(score: str, rows: int, advice: str, place: Place) -> str:
    message = f"the scores heap up on '{score}', in {counted(rows, 'row')}, unlike wear"
    return _line(message, advice, place)


def undated_left_out(rows: int, role: str, place: Place) -> str:
    message = f"left out {counted(rows, 'row')} whose {role} is in {option('missing')}"
    return _line(message, "any failure or work in such a row does not count", place)


def times_go_back(place: Place) -> str:
    message = (
        "the times go back after a revision or a failure, and the rows were sorted by time, "
        "which makes one life of several"
    )
    hint = f"if the meter restarts at each renewal, add {option('meter_restarts', True)}"
    return _line(message, hint, place)


def summaries_left_out(label: str, rows: int, place: Place) -> str:
    subject = f"the row '{label}'" + (f" and {rows - 1:,} more like it" if rows > 1 else "")
    return _line(
        f"left out {subject}, as a total or an average of others",
        "if it is a unit, rename it",
        place,
    )


def may_be_total(name: str, place: Place) -> str:
    message = f"the size of '{name}' is the sum of all others, but it counts as a unit"
    return _line(message, "if it is a total, remove the row", place)


def may_be_summary(name: str, place: Place) -> str:
    return _line(f"'{name}' counts as a unit", "if it sums up others, remove its rows", place)


def taken_as_struck_out(name: str, place: Place) -> str:
    message = f"the rows of '{name}' were taken as comments, since '{name[1:]}' is a unit too"
    return _line(message, "if it is a unit of its own, rename it", place)


def file_nearly_matches(names: Sequence[str], pattern: str, place: Place) -> str:
    message = f"'{pattern}' passes by {quoted(names)}, which nearly matches"
    return _line(message, "if that belongs to the log, rename it or add it to 'file:'", place)


def positions_as_names(lost: int, jobs: int, missed: Sequence[str], place: Place) -> str:
    message = (
        "the units are positions, which are matched only as names, so "
        f"{lost:,} of {counted(jobs, 'job')} here did not reach every section on the stretch"
    )
    if missed:
        message += f"; that loses the work of {counted(len(missed), 'section')}: {listing(missed)}"
    return _line(message, "give a job a row for each of its sections", place)


def units_look_alike(one: str, other: str, place: Place) -> str:
    return _line(f"'{one}' and '{other}' look alike, but count as different units", "", place)


def built_too_late(rows: int, place: Place) -> str:
    return _line(f"the build date is not used for {counted(rows, 'row')} before it", "", place)


def several_lives(unit: str, place: Place) -> str:
    message = f"'{unit}' has several rows, and each was taken as a life of its own, from new"
    return _line(
        message, f"if they follow one life, keep the last, or add {option('entry')}", place
    )


def events_may_be_reversed(heading: str, place: Place) -> str:
    message = f"1 or yes in the column '{heading}' was taken as a failure, despite its name"
    return _line(
        message, "for the reverse, give 'codes: {1: running, 0: failed}' in a records file", place
    )


def column_unused(heading: str, role: str, place: Place) -> str:
    taken, meaning = {
        "count": ("each row counts as one unit", "it says how many a row stands for"),
        "entry": ("each unit counts as watched from new", "it is the age at which the watch began"),
    }[role]
    hint = f"if {meaning}, add {option(role, heading, quoted=True)}"
    return _line(f"the column '{heading}' is not used, so {taken}", hint, place)


def taken_as_one_of(cells: Sequence[str], names: Sequence[str], place: Place) -> str:
    message = f"'{cells[0]}' was taken to mean one of {quoted(names)}"
    if len(cells) > 1:
        message += f", and likewise {quoted(cells[1:])}"
    return _line(message, "'codes:' in a records file can say so, or otherwise", place)


def wanted_but_absent(
    values: Sequence[str], column: str, present: Sequence[str], place: Place
) -> str:
    message = f"no row has {quoted(values)} in the column '{column}', which 'where:' asks for"
    return _line(message, f"it has {quoted(present)}", place)


def years_beside_dates(own: str, source: str) -> str:
    if own == "years":
        message = "this table has years where the findings have dates"
        return _line(message, "each year was taken as its 1 January", Place(source))
    message = "this table has dates where the findings have years"
    return _line(message, "work counts as done after that year's finding", Place(source))


def units_matched_loosely(count: int, theirs: str, ours: str, source: str) -> str:
    message = f"{counted(count, 'unit')} matched only despite case, spaces or zeros"
    return _line(message, f"'{theirs}' was taken to be '{ours}'", Place(source))


def work_of_strangers(holds: str, names: Sequence[str]) -> str:
    work = "work" if holds == "work" else "committed work"
    return (
        f"the {work} of {counted(len(names), 'unit')} is left out, since no other table has such a "
        f"unit: {listing(names)}"
    )


def units_without_group(names: Sequence[str]) -> str:
    return f"left out {counted(len(names), 'unit')} that no table gives a group: {listing(names)}"


# Fits. In these, `states` are names that are listed already.


def gaps_rounded(moved: int, gaps: int, by: float) -> str:
    message = f"rounding to whole periods moved {moved:,} of {counted(gaps, 'gap')}"
    hint = f"add {option('continuous', True)}, or use a shorter period and costs to match"
    return _line(f"{message} by more than {by:.0%}", hint)


def gaps_not_whole(period: Period) -> str:
    message = f"the gaps are not whole {period.nouns}, and to round them would distort the wear"
    return _line(message, f"they were fitted as they are, as with {option('continuous', True)}")


def own_row_kept(states: str) -> str:
    return f"there is no data for {states}, so the problem's own row was kept"


def worst_stays_put(states: str) -> str:
    return f"no pair starts in {states}; as the worst state, it stays put"


def estimated_indirectly(states: str) -> str:
    return f"no pair starts in {states}, so its row is estimated only indirectly"


def pace_is_loose(states: str) -> str:
    return f"the pace of leaving {states} could as well be half or twice the estimate"


def little_data(states: str, pairs: int) -> str:
    return f"little data: under {pairs} pairs start in {states}"


def row_left_open(states: str) -> str:
    hint = f"shorter gaps would, or {option('max_step')}"
    return _line(f"the records do not determine the row of {states}", hint)


def always_treated(states: str, is_fitted: bool) -> str:
    message = f"a unit found in {states} is (nearly) always treated"
    consequence = "its wear rests on what the problem says that the treatments do"
    if is_fitted:
        consequence = "a treatment that slows the wear there passes for slow wear"
    return _line(f"{message}, so the records cannot separate wear from treatment", consequence)


def wear_or_work(states: str, may_skip: bool) -> str:
    message = (
        f"the records cannot separate wear from work, and leave open the chances from {states}"
    )
    hint = "shorter gaps would settle them, or a record of the work"
    if may_skip:
        hint += f", or {option('max_step', 1)} if wear skips no state"
    return _line(message, hint)


def unrecorded_work_open(states: str) -> str:
    return f"the records leave open how much unrecorded work is done in {states}"


def time_of_work_assumed() -> str:
    message = "the gaps are all alike, so unrecorded work was taken to be as likely in any period"
    return _line(message, "if it mostly follows on a finding, this overstates the wear")


def effect_unknown(treatment: str, states: str) -> str:
    message = f"no unit was seen again after '{treatment}' in {states}"
    return _line(message, "it was given no effect there")


def effect_open(treatment: str, states: str) -> str:
    return f"the records leave open what '{treatment}' does in {states}"


def effects_on_few(states_by_treatment: Mapping[str, str]) -> list[str]:
    """A line for each treatment, unless those would bury the other warnings."""
    if len(states_by_treatment) <= _MOST_NAMED:
        return [
            f"little data: the effect of '{treatment}' in {states} rests on few jobs"
            for treatment, states in states_by_treatment.items()
        ]
    names = quoted(list(states_by_treatment))
    message = f"little data: in some states, the effects of {names} rest on few jobs"
    return [_line(message, "give like kinds of work one name, as with 'codes:' in a records file")]


def treatment_contradicted(treatment: str, findings: int, is_given: bool) -> str:
    message = f"after '{treatment}', {counted(findings, 'finding')} cannot be explained"
    hint = "work cannot make a unit worse, so check the times and the order of the rows"
    if is_given:
        hint = "check what the problem says that it does, or leave that out to have it fitted"
    return _line(f"{message}, and did not count", hint)


def not_new_after_revision(findings: int, place: Place) -> str:
    message = f"{counted(findings, 'revision')} left the unit short of the best state"
    return _line(message, "if such work does not make a unit new, name it as a treatment", place)


def wear_has_changed(time: str, ratio: float) -> str:
    message = f"the wear has changed: from {time} on, units worsen {ratio:.2g} times as often"
    return _line(f"{message} as before", f"add {option('since', time)} to fit only the later wear")


def never_entered(states: str) -> str:
    return f"no pair ends in {states}, so its estimated chance is 0"


def never_left(states: str) -> str:
    return f"no unit was seen to leave {states}, so the estimate is that none does"


def not_converged(iterations: int) -> str:
    return f"the fit did not converge in {iterations:,} iterations"


def survival_not_logged(share: float) -> str:
    message = (
        "failures are logged, but survival after each unit's last row is not (about "
        f"{share:.0%} of the time), which overstates the chance of failure"
    )
    return _line(
        message, f"add {either('--until', 'until= to load_log')}, or rows with the state 'running'"
    )


def until_is_for_running_units() -> str:
    return (
        f"{either('--until', 'until=')} is only for units that ran on after their last row; "
        "if that row is when they left service, no time is missing, and the estimate stands"
    )


def taken_as_in_service(names: Sequence[str], since: str) -> str:
    message = (
        f"{counted(len(names), 'unit')} had no build date and no earlier finding, and were taken "
        f"to be in service from {since} on: {listing(names, _MOST_NAMED)}"
    )
    return _line(message, f"if some came later, add {option('built')}")


def time_at_risk_unused(names: Sequence[str], has_one_state: bool) -> str:
    cause = "nothing says when their watch began"
    hint = f"add {option('built')}, or {option('since')} if all were in service then"
    if not has_one_state:
        cause = "their state is unknown where the watch begins"
        hint = "with several working states, a unit counts from its next finding or renewal"
    units = f"{counted(len(names), 'running unit')}, since {cause}: {listing(names, _MOST_NAMED)}"
    return _line(f"the fit leaves out {units}", hint)


def end_of_watch_unknown(names: Sequence[str]) -> str:
    message = (
        f"the fit leaves out {counted(len(names), 'unit')} without a finding or a failure, which "
        f"overstates the chance of failure if they ran at all: {listing(names, _MOST_NAMED)}"
    )
    return _line(message, f"if they ran all along, say until when with {option('until')}")


def state_at_entry_unknown() -> str:
    message = f"with several working states, the one at {option('entry')} is unknown"
    return _line(message, "such a unit counts from its first finding")


def only_failed_units(units: int, expected: float) -> str:
    message = (
        f"all {units:,} units have failed, where even this estimate expects {expected:,.0f} "
        "not to; if those that never failed are missing, it overstates the chance of failure"
    )
    return _line(message, "give each a row with its build date, or add an inventory")


def work_or_reversed(changes: str) -> str:
    message = f"{changes}, which looks like work that nobody recorded"
    return _line(message, "if it is not, the states are in reverse order: list the best first")


def only_survivors() -> str:
    return (
        "ages and build dates tell only of units that still exist; if worn ones were replaced, "
        "scrapped or repaired without a record, this understates the wear"
    )


def ratings_waver() -> str:
    return _line("the ratings waver, which overstates the wear", f"add {option('misread', True)}")


def ratings_carried_forward(periods: int) -> str:
    return (
        "the ratings look carried forward between inspections, since they seldom change twice "
        f"running; add {option('thin', periods)}, or whatever the real interval is"
    )


def model_misfits(share: float, is_continuous: bool, has_unrecorded_work: bool) -> str:
    message = f"the model does not fit: it misplaces {share:.0%} of the changes"
    hint = (
        f"if units differ, split them with {option('by')}; if wear depends on age, use more states"
    )
    if has_unrecorded_work:
        hint += "; if some rows are jobs rather than surveys, read them as work in a records file"
    if not is_continuous:
        hint += f"; {option('continuous', True)} may help with uneven gaps"
    return _line(f"{message}, far more than chance would", hint)


def few_forecasts(units: int) -> str:
    return f"only {counted(units, 'unit')} could be forecast, so the scores say little"


def scored_against_readings() -> str:
    message = "forecasts of the true state are scored against readings that can be wrong"
    return _line(message, "even a true model may then miss the shares that were found")


def few_units(units: int) -> str:
    return _too_narrow(f"the log has only {counted(units, 'unit')}")


def few_resamples(resamples: int) -> str:
    return _too_narrow(f"{resamples} resamples are few (use 200 or more)")


def resamples_not_converged(count: int) -> str:
    return _too_narrow(f"{counted(count, 'resample')} did not converge")


def resamples_unusable(count: int) -> str:
    return _too_narrow(f"{count} of the resamples lacked data for a state or could not be solved")


def _too_narrow(reason: str) -> str:
    return f"{reason}, so the intervals may be too narrow"


# Plans


def span_too_long(span: Period, off: float) -> str:
    message = (
        f"by the {span.noun}, the best policy's cost is {off:.0%} away from what solve finds; "
        "in a plan, all work waits for the end of such a period"
    )
    way = "a log of dates allows a shorter one" if span.is_calendar else "ask for a shorter one"
    return _line(message, f"{way}, with {either('--period', 'span=')}")


def idle_span(span: Period) -> str:
    return f"span= has no effect: a group has a matrix, so the plan goes by the {span.noun}"


def went_by(reason: str, names: Sequence[str], bare: Period) -> str:
    message = f"{reason}, so {listing(list(map(option, names)))} went by the {bare.noun}"
    hint = f"write a unit, as in '6000 per {bare.text}' or '{bare.times(10).text}'"
    return _line(message, hint)


def caps_added_up(per: Period, span: Period) -> str:
    return (
        f"the plan goes by the {span.noun}, so the caps per {per.label} were added up for each, "
        f"and one {per.noun} may need more than its own"
    )


def cap_cut_short(per: Period, amount: float) -> str:
    message = f"the budget ends within a {per.noun}, which gets only {amount:,.6g} of its cap"
    return _line(message, f"to give it all, let {option('budget_lasts')} be whole {per.nouns}")


def one_meter(today: str) -> str:
    message = f"every unit is taken to have reached {today}, the latest time in the log"
    hint = (
        f"confirm that with {option('today')}; if each unit has a meter of its own, "
        f"give that as {option('age')}, in a log without times"
    )
    return _line(message, hint)


def units_left_out(reason: str, names: Sequence[str]) -> str:
    return f"left out {counted(len(names), 'unit')} {_WHY_LEFT_OUT[reason]}: {listing(names)}"


def units_may_be_gone(names: Sequence[str]) -> str:
    return (
        f"{counted(len(names), 'unit')} went unseen for far too long, or in the last survey, and "
        f"may be gone or renewed; the plan takes the records as they are: {listing(names)}"
    )


def money_for_doubtful(kind: str, names: Sequence[str], now: float, later: float) -> str:
    """Their next jobs cost so much `now`, and so much `later` while the budget lasts."""
    units = (
        f"{counted(len(names), 'unit')} {'that may be gone' if kind == 'gone' else 'never rated'}"
    )
    pairs = (now, "now"), (later, "later")
    amounts = [f"{to_digits(amount, 3):,.10g} {when}" for amount, when in pairs if amount > 0]
    message = f"money is short, and the plan holds {listing(amounts)} for {units}: {listing(names)}"
    return _line(message, f"to plan without those, add {option('leave_out', kind)}")


def units_in_several_groups(names: Sequence[str]) -> str:
    return (
        f"the rows of {counted(len(names), 'unit')} are in several groups at once, and "
        f"count as another unit in each: {listing(names)}"
    )


def ages_seen_now() -> str:
    message = "the log has ages but no times, so each unit's last row is taken to be of today"
    return _line(message, f"if it is older, name a column of times with {option('time')}")


def committed_overdue(names: Sequence[str]) -> str:
    message = (
        f"work on {counted(len(names), 'unit')} was committed for an earlier period but is not in "
        f"the log, so it is due now: {listing(names)}"
    )
    return _line(message, "if it was done, log it; if it was dropped, remove its row")


def committed_left_out(names: Sequence[str]) -> str:
    return (
        f"the budget does not count the committed work on {counted(len(names), 'unit')} that the "
        f"plan left out: {listing(names)}"
    )


def rows_after_today(rows: int, today: str) -> str:
    return f"left out {counted(rows, 'row')} after {today}"


def taken_by_position(message: str) -> str:
    return f"{message}, so it was taken by position"


def idle_without(name: str, needed: str) -> str:
    return f"{option(name)} has no effect without {option(needed)}"


def plan_gap_open(gap: float) -> str:
    return (
        "the budget's plan is approximate: its forecast holds, but another plan might save up to "
        f"{gap_text(gap)} of what the limits add"
    )


def caps_overrun(amount: float) -> str:
    rounded = to_digits(amount, 4)
    return (
        f"with today's work in whole units, the plan needs up to {rounded:,.10g} more than the "
        "budget in some periods"
    )


def target_overrun(state: str, share: float) -> str:
    return (
        f"with today's work in whole units, the plan misses its target: up to {100 * share:.4g}% "
        f"is {state} or worse"
    )


def about_other_budget(written: str | float, warning: str) -> str:
    return f"{option('versus', str(written), quoted=True)}: {warning}"


def jobs_unaffordable(names: Sequence[str], cap: float) -> str:
    message = (
        f"no period's budget can pay for the work on {counted(len(names), 'unit')}, since each job "
        f"costs more than {cap:,.10g}: {listing(names)}"
    )
    return _line(message, "give one period a higher cap, or find other money for it")


def backlog_after_horizon(end: str, backlog: float) -> str:
    message = (
        f"the plan counts on spending about {to_digits(backlog, 2):,.10g} {end}, when the "
        "budget has ended, which may flatter it"
    )
    return _line(message, f"if the budget goes on, add {option('budget_lasts', 'ever')}")


def never_inspected(names: Sequence[str]) -> str:
    return (
        f"{counted(len(names), 'unit')} had no finding and no build date, so they count as due "
        f"now, with the chances of the others: {listing(names)}"
    )


def jobs_after_today(jobs: int, today: str) -> str:
    return f"left out {counted(jobs, 'treatment')} after {today}"


# The command line

IDLE_SEED = "--seed has no effect without --bootstrap"
IDLE_EFFORT = "--gap, --max-steps and --time-limit have no effect: this problem is solved exactly"
LETTERS_LACKING = "the plot's font lacks some letters of the names; an SVG plot keeps them"
IDLE_START_FOR_CHART = "a first policy has no effect on the search for a chart"
IDLE_START_WITH_LIMITS = "a first policy has no effect with --at-most"
IDLE_FOR_CHART = "--start and --detail have no effect on the search for a chart"


def needs_unicode_engine(letters: Sequence[str]) -> str:
    message = f"pdfLaTeX cannot set {listing(letters, _MOST_NAMED)} without a package"
    return _line(message, "use XeLaTeX or LuaLaTeX, with a font that has them")


def option_repeated(flag: str) -> str:
    return f"{flag} is given more than once; the last one counts"


def period_assumed(own: str, asked: Period) -> str:
    length = asked.text if asked.is_multiple else f"one {asked.text}"
    return f"the problem's period, '{own}', was taken to be {length}, as {option('period')} says"


def budget_may_be_one_amount(flag: str, text: str, caps: Sequence[float], amount: str) -> str:
    read = ", then ".join(f"{cap:.10g}" for cap in caps)
    hint = f"if {amount} was meant, write that"
    if "," in text:
        hint += "; to confirm a list, put a space after each comma"
    return _line(f"{flag} {text} looks like one amount, but was read as {read}", hint)


def values_may_be_one_amount(key: str, text: str) -> str:
    message = f"--vary {key}={text} looks like one amount, but commas separate the values"
    return _line(message, "write numbers with a decimal point, and without thousands separators")


def columns_lost(names: Sequence[str]) -> str:
    return f"the CSV has no column for {', '.join(names)}; use --json, or a file"
