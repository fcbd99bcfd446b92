"""The warnings of a plan."""

from collections.abc import Sequence

from qcontrol.caller import either, option
from qcontrol.errors import counted, listing, warning
from qcontrol.numerals import gap_text, to_digits
from qcontrol.time.period import Period

_WHY_LEFT_OUT = {
    "no finding": "without a usable finding",
    "failed": "that failed and stayed so",
    "no size": "without a size",
    "no problem": "in a group that has no problem",
    "unrated": "without a finding, as asked",
    "gone": "that may be gone, as asked",
    "not in inventory": "that the inventory does not list",
}


def span_too_long(span: Period, off: float) -> str:
    message = (
        f"by the {span.noun}, the best policy's cost is {off:.0%} away from what solve finds; "
        "in a plan, all work waits for the end of such a period"
    )
    way = "a log of dates allows a shorter one" if span.is_calendar else "ask for a shorter one"
    return warning(message, f"{way}, with {either('--period', 'span=')}")


def revised_when_found(span: Period, off: float) -> str:
    return (
        f"the plan's cost is {off:.0%} away from what solve finds: all its work waits for the end "
        f"of a {span.noun}, and a later stay that ages is revised as soon as it is found"
    )


def idle_span(span: Period) -> str:
    return f"span= has no effect: a group has a matrix, so the plan goes by the {span.noun}"


def went_by(reason: str, names: Sequence[str], bare: Period) -> str:
    message = f"{reason}, so {listing(list(map(option, names)))} went by the {bare.noun}"
    hint = f"write a unit, as in '6000 per {bare.text}' or '{bare.times(10).text}'"
    return warning(message, hint)


def caps_added_up(per: Period, span: Period) -> str:
    return (
        f"the plan goes by the {span.noun}, so the caps per {per.label} were added up for each, "
        f"and one {per.noun} may need more than its own"
    )


def cap_cut_short(per: Period, amount: float) -> str:
    message = f"the budget ends within a {per.noun}, which gets only {amount:,.6g} of its cap"
    return warning(message, f"to give it all, let {option('budget_lasts')} be whole {per.nouns}")


def one_meter(today: str) -> str:
    message = f"every unit is taken to have reached {today}, the latest time in the log"
    hint = (
        f"confirm that with {option('today')}; if each unit has a meter of its own, "
        f"give that as {option('age')}, in a log without times"
    )
    return warning(message, hint)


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
    return warning(message, f"to plan without those, add {option('leave_out', kind)}")


def units_in_several_groups(names: Sequence[str]) -> str:
    return (
        f"the rows of {counted(len(names), 'unit')} are in several groups at once, and "
        f"count as another unit in each: {listing(names)}"
    )


def ages_seen_now() -> str:
    message = "the log has ages but no times, so each unit's last row is taken to be of today"
    return warning(message, f"if it is older, name a column of times with {option('time')}")


def committed_overdue(names: Sequence[str]) -> str:
    message = (
        f"work on {counted(len(names), 'unit')} was committed for an earlier period but is not in "
        f"the log, so it is due now: {listing(names)}"
    )
    return warning(message, "if it was done, log it; if it was dropped, remove its row")


def committed_left_out(names: Sequence[str]) -> str:
    return (
        f"the budget does not count the committed work on {counted(len(names), 'unit')} that the "
        f"plan left out: {listing(names)}"
    )


def rows_after_today(rows: int, today: str) -> str:
    return f"left out {counted(rows, 'row')} after {today}"


def taken_by_position(message: str) -> str:
    return f"{message}, so it was taken by position"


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


def about_other_budget(written: str | float, text: str) -> str:
    return f"{option('versus', str(written), quoted=True)}: {text}"


def jobs_unaffordable(names: Sequence[str], cap: float) -> str:
    message = (
        f"no period's budget can pay for the work on {counted(len(names), 'unit')}, since each job "
        f"costs more than {cap:,.10g}: {listing(names)}"
    )
    return warning(message, "give one period a higher cap, or find other money for it")


def backlog_after_horizon(end: str, backlog: float) -> str:
    message = (
        f"the plan counts on spending about {to_digits(backlog, 2):,.10g} {end}, when the "
        "budget has ended, which may flatter it"
    )
    return warning(message, f"if the budget goes on, add {option('budget_lasts', 'ever')}")


def never_inspected(names: Sequence[str]) -> str:
    return (
        f"{counted(len(names), 'unit')} had no finding and no build date, so they count as due "
        f"now, with the chances of the others: {listing(names)}"
    )


def jobs_after_today(jobs: int, today: str) -> str:
    return f"left out {counted(jobs, 'treatment')} after {today}"
